"""One run of the comparison: how turns are taken, and what has been measured."""

import json
import platform
import subprocess
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import Any

from threadpoolctl import threadpool_info

from .truth import Accuracy

# A contender stops taking turns once it has used this many seconds.
ALLOWANCE = 8.0

#: One turn's measurements. The first is its time in seconds.
Turn = Callable[[], Sequence[float]]


@dataclass
class Session:
    turns: int
    xtask: Path
    simmatch: Path
    rust_peer: Path
    scratch: Path
    races: list[dict[str, Any]] = field(default_factory=list)
    targets: list[list[str]] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)

    def take_turns(
        self, contenders: Mapping[str, Turn], allowance: float = ALLOWANCE
    ) -> dict[str, list[float]]:
        """The median of each measurement of each contender."""
        results: dict[str, list[Sequence[float]]] = {name: [] for name in contenders}
        for _ in range(self.turns):
            for name, turn in contenders.items():
                if sum(result[0] for result in results[name]) < allowance:
                    results[name].append(turn())
        return {
            name: [median(values) for values in zip(*own, strict=True)]
            for name, own in results.items()
        }

    def native(self, *arguments: object) -> dict[str, Any]:
        command = [str(word) for word in (self.xtask, "measure", *arguments)]
        result: dict[str, Any] = json.loads(subprocess.check_output(command))
        return result

    def target(self, what: str, measured: float, goal: float, *, at_most: bool = False) -> None:
        met = measured <= goal if at_most else measured >= goal
        bound = f"{'≤' if at_most else '≥'} {goal:g}"
        self.targets.append([what, bound, f"{measured:.3g}", "met" if met else "**not met**"])

    def chart(self, title: str, results: Mapping[str, tuple[float, Accuracy]]) -> None:
        """Adds a panel of seconds against the worst error in a variance."""
        entries = [
            {
                "family": name.split("=")[0].replace(", tol", ", loosened"),
                "seconds": seconds,
                "error": own.variance_error,
            }
            for name, (seconds, own) in results.items()
            if "threads" not in name
        ]
        self.races.append({"title": title, "entries": entries})

    def section(self, title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self.sections.append(f"### {title}\n\n{table(header, rows)}")

    def write(self, folder: Path) -> None:
        targets = table(["Measure", "Target", "Measured", ""], self.targets)
        report = "\n\n".join([machine(), targets, *self.sections])
        (folder / "report.md").write_text(report + "\n")
        (folder / "results.json").write_text(json.dumps({"races": self.races}, indent=1))
        self.native("chart", folder)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def machine() -> str:
    processor = platform.processor()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        names = [line for line in cpuinfo.read_text().splitlines() if line.startswith("model name")]
        processor = f"{len(names)} cores of {names[0].split(': ')[1]}" if names else processor
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    kernels = {f"{p['internal_api']} {p['version']} ({p.get('architecture')})" for p in pools}
    packages = [f"{name} {version(name)}" for name in ["numpy", "scikit-learn", "pandas"]]
    return f"{processor}. {', '.join(packages)}. BLAS: {', '.join(sorted(kernels))}."
