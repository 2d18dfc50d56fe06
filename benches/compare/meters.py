"""Time and peak memory. Memory is read from Linux's /proc, and is NaN elsewhere."""

import ctypes
import math
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, TypeVar

Result = TypeVar("Result")


def megabytes(key: str, process: int | str = "self") -> float:
    with suppress(OSError):
        for line in Path(f"/proc/{process}/status").read_text().splitlines():
            if line.startswith(key):
                return int(line.split()[1]) * 1024 / 1e6
    return math.nan


def in_process(work: Callable[[], Result]) -> tuple[Result, float, float]:
    """The result, the seconds, and the peak memory beyond what was in use before."""
    with suppress(OSError, AttributeError):
        # Return freed memory, so that reusing it shows, and reset the peak.
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
    before, started = megabytes("VmRSS"), time.perf_counter()
    result = work()
    return result, time.perf_counter() - started, megabytes("VmHWM") - before


def command(words: Sequence[object], output: IO[bytes] | None = None) -> tuple[float, float]:
    """The seconds and the peak memory of a whole process."""
    started, peak = time.perf_counter(), 0.0
    # The kernel's own account of a child's peak starts from this process's size, so watch it.
    with subprocess.Popen(
        [str(word) for word in words], stdout=output or subprocess.DEVNULL
    ) as process:
        while process.poll() is None:
            peak = max(peak, megabytes("VmHWM", process.pid))
            time.sleep(0.005)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return time.perf_counter() - started, peak or math.nan
