"""What a network was like at chosen times of a run."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._parameters import whole_number
from ._rows import Array

_ATTRIBUTES = ("filter", "activity", "interneuron_activity", "n_cycles", "n_active")


class Watched(Protocol):
    """A network, which has each of ``_ATTRIBUTES`` too."""

    @property
    def weights(self) -> Mapping[str, Array]: ...
    @property
    def n_samples_seen(self) -> int: ...
    @property
    def n_cycles(self) -> int | None: ...


class History:
    """Some of a network's weights and attributes, read again at each :meth:`append`."""

    def __init__(self, network: Watched, names: Sequence[str]) -> None:
        known = [*network.weights, *_ATTRIBUTES]
        for name in names:
            if name not in known:
                raise ValueError(f"a name must be one of {', '.join(known)}, but it is {name!r}")
        if "n_cycles" in names and network.n_cycles is None:
            raise ValueError("n_cycles needs an iterative solver")

        self._network = network
        self._needs_weights = any(name not in _ATTRIBUTES for name in names)
        self._times: list[int] = []
        self._values: dict[str, list[Any]] = {name: [] for name in names}

    def append(self) -> None:
        weights = self._network.weights if self._needs_weights else {}
        self._times.append(self._network.n_samples_seen)
        for name, values in self._values.items():
            values.append(weights[name] if name in weights else getattr(self._network, name))

    def arrays(self) -> dict[str, NDArray[Any]]:
        stacked = {name: np.array(values) for name, values in self._values.items()}
        return {"t": np.array(self._times, np.int64), **stacked}


def checked_times(count: int, every: int | None, at: ArrayLike | None) -> NDArray[np.int64]:
    """The numbers of rows, out of ``count``, after which to record."""
    if at is None:
        step = 1 if every is None else whole_number("every", every)
        return np.arange(1, count // step + 1, dtype=np.int64) * step
    if every is not None:
        raise ValueError("give every or at, but not both")

    times = np.asarray(at)
    if times.ndim != 1 or times.size == 0 or times.dtype.kind not in "iu":
        raise ValueError("at must be a list of whole numbers")
    if times[0] < 1 or times[-1] > count or np.any(times[1:] <= times[:-1]):
        raise ValueError(f"at must rise, from at least 1 to at most the {count} rows")
    return times.astype(np.int64)
