"""The command on files: its overhead, its CSV parser, and how it scales with the rows."""

import gzip
import struct
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from . import data, meters
from .data import Array
from .fitting import fit_turn
from .session import Session


def run(session: Session) -> None:
    overhead(session)
    parsing(session)
    scaling(session)


def overhead(session: Session) -> None:
    X, path = np.tile(data.fashion_mnist(), (4, 1)).astype(np.float64), session.scratch / "big.npy"
    np.save(path, X)
    command = partial(
        meters.command, [session.simmatch, "fit", path, "-k", 16, "--passes", 1, "--threads", 1]
    )
    results = session.take_turns({"command": command, "library": fit_turn(X, 16)})
    ratio = results["command"][0] / results["library"][0]
    session.target(
        "`simmatch fit` on a 1.5 GB .npy: time over the library's", ratio, 1.2, at_most=True
    )
    path.unlink()


def parsing(session: Session) -> None:
    path, rows = session.scratch / "table.csv", []
    tables = {
        "Doubles in full": data.generated(20_000, 100, 4),
        "Small integers": data.fashion_mnist()[:15_000],
    }
    for name, X in tables.items():
        pd.DataFrame(X).to_csv(path, index=False)
        results = session.take_turns(
            {
                "ours": lambda: [session.native("read", path)["seconds"]],
                "pandas": lambda: [meters.in_process(lambda: pd.read_csv(path))[1]],
            }
        )
        ours, peer = (path.stat().st_size / 1e6 / own[0] for own in results.values())
        rows.append([name, f"{ours:.0f}", f"{peer:.0f}"])
        session.target(
            f"CSV of {name.lower()}: MB/s (150, or pandas's)", ours, min(150, round(peer))
        )
    session.section("Parsing CSV, in MB/s", ["Cells", "simmatch", "pandas.read_csv"], rows)


def write(path: Path, X: Array, copies: int) -> None:
    """``X``, so many times over, in the format that the file's name says."""
    if ".csv" in path.name:
        text = pd.DataFrame(X).to_csv(index=False, header=False).encode()
        path.write_bytes((gzip.compress(text, 1) if path.suffix == ".gz" else text) * copies)
    elif path.suffix == ".idx":
        header = struct.pack(">4B2I", 0, 0, 8, 2, len(X) * copies, X.shape[1])
        path.write_bytes(header + X.tobytes() * copies)
    elif path.suffix == ".parquet":
        frame = pd.DataFrame(np.tile(X, (copies, 1))).rename(columns=str)
        frame.to_parquet(path, row_group_size=len(X))
    else:
        np.save(path, np.tile(X, (copies, 1)).astype(np.float32))


def scaling(session: Session) -> None:
    X, rows = np.ascontiguousarray(np.tile(data.fashion_mnist()[:, 300:400], (3, 1))), []
    for suffix in ["csv", "csv.gz", "npy", "idx", "parquet"]:
        commands = {}
        for copies in (1, 10):
            write(path := session.scratch / f"{copies}.{suffix}", X, copies)
            commands[str(path)] = partial(meters.command, [session.simmatch, "fit", path, "-k", 8])
        short, long = session.take_turns(commands).values()
        rows.append([suffix, f"{long[0] / short[0]:.1f}", f"{short[1]:.0f}", f"{long[1]:.0f}"])
        for name in commands:
            Path(name).unlink()
    header = ["Format", "Ratio of times", "Peak MB, short", "Peak MB, long"]
    session.section("`simmatch fit -k 8` on 180,000 and 1,800,000 rows of 100", header, rows)
