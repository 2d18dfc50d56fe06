"""Checks of parameters, whose errors name them."""

import os
from numbers import Integral, Real

import numpy as np


def whole_number(name: str, value: object, least: int = 1) -> int:
    """``value`` as an int, or a ``ValueError`` that names the parameter."""
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) < 2**63:
        return int(value)
    raise ValueError(f"{name} must be a whole number of at least {least}, but it is {value!r}")


def optional_whole_number(name: str, value: object, least: int = 1) -> int | None:
    return None if value is None else whole_number(name, value, least)


def flag(name: str, value: object) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise ValueError(f"{name} must be True or False, but it is {value!r}")


def is_fraction(value: object) -> bool:
    """Whether ``n_components`` is a share of the variance, as scikit-learn allows."""
    return isinstance(value, Real) and not isinstance(value, Integral) and 0 < float(value) < 1


def thread_count(n_jobs: object) -> int:
    """The threads that ``n_jobs`` stands for: -1 is every core, -2 all but one, and so on."""
    if n_jobs is None:
        return 1
    if isinstance(n_jobs, Integral) and int(n_jobs) < 0:
        return max(_cores() + 1 + int(n_jobs), 1)
    return whole_number("n_jobs", n_jobs)


def default_thread_count() -> int:
    """One for each core that this process may run on, and at most ``OMP_NUM_THREADS``."""
    limit = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(_cores(), int(limit)) if limit.isdecimal() and int(limit) > 0 else _cores()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
