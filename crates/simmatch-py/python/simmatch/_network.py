"""The class behind every published network."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _native
from ._history import record_run
from ._parameters import optional_whole_number, whole_number
from ._rows import Array, Rows
from ._setting_text import from_text, precision, to_text

#: A number, text such as ``"1/(100+t)"``, or a function of the sample count t, from 1.
Rate = float | str | Callable[[int], float]

# These have one value for each neuron or input.
_VECTORS = {
    "bias",
    "cumulative_activity",
    "gains",
    "interneuron_cumulative_activity",
    "last_input",
    "peak_activity",
    "self_inhibition",
}


class Network:
    """A network that learns from a stream of samples. Use one of its subclasses.

    For each sample, the neurons' activity first *settles* to a fixed point while the weights stay
    as they are. That gives the output. The weights then learn from the sample and the activity.

    Parameters
    ----------
    n_inputs : int
        The number of values in a sample.
    n_outputs : int, optional
        The number of principal neurons, which are those that give the output. Each network has its
        own default.
    solver : str, optional
        How the activity settles: one of ``SOLVERS``. The default finds the exact fixed point
        directly.
    dtype : float32 or float64
        The precision of the weights and of the arithmetic.
    weights : mapping, optional
        Weights to start from, as for :meth:`set_weights`.
    **parameters
        The network's own parameters, which its class lists. All networks also take ``seed`` for the
        random initial weights, and the solver's ``tolerance``, ``max_cycles``, ``step`` or
        ``omega``. A learning rate is a number, or text such as ``"1/(100+t)"``, where t counts the
        samples from 1. ``eta`` may also be a function of t. Some defaults are a paper's and some
        are ours, and the manual's page "Networks" says which.
    """

    name: ClassVar[str] = ""

    # The rate, if it is a function. The native network then gets its value for each row.
    _rate: Callable[[int], float] | None = None

    def __init__(
        self,
        n_inputs: int,
        n_outputs: int | None = None,
        *,
        solver: str | None = None,
        dtype: DTypeLike = np.float64,
        weights: Mapping[str, ArrayLike] | None = None,
        **parameters: Rate | bool | Sequence[float] | Array,
    ) -> None:
        self.dtype = precision(dtype)
        if callable(eta := parameters.get("eta")):
            self._rate = eta
            parameters["eta"] = 0.0
        settings = parameters if solver is None else {"solver": solver, **parameters}
        self._native, self._parameters = _native.Network.build(
            self.name,
            self.dtype is np.float32,
            whole_number("n_inputs", n_inputs),
            optional_whole_number("n_outputs", n_outputs),
            [(name, to_text(name, value)) for name, value in settings.items()],
        )
        self.n_inputs, self.n_outputs = self._native.shape()
        self.set_weights(**(weights or {}))

    def step(self, x: ArrayLike) -> Array:
        """Settle on one sample, learn from it, and return the output."""
        if np.ndim(x) != 1:
            raise ValueError("step takes one sample, as a 1-D array; run takes many")
        output: Array = self.run(np.asanyarray(x)[np.newaxis])[0]
        return output

    def run(self, X: Any) -> Array:
        """Do :meth:`step` for each row of ``X``, and return the outputs.

        Where the learning rule allows it, many rows share one matrix product, which is faster.

        Bad input raises ``ValueError``, and a sample that does not settle raises ``UnstableError``.
        The network is then as it was before the call.
        """
        rows = Rows(X)
        native = self._native.copy() if rows.count > 1 else self._native
        outputs = [self._learn(native, block, first) for first, block in self._blocks(rows)]
        self._native = native
        return np.concatenate(outputs)

    def transform(self, X: Any) -> Array:
        """The output for each row of ``X``, with the weights as they are. Nothing is learned."""
        blocks = self._blocks(Rows(X))
        return np.concatenate([self._native.transform(block, first) for first, block in blocks])

    def record(
        self, X: Any, *names: str, every: int | None = None, at: ArrayLike | None = None
    ) -> dict[str, NDArray[Any]]:
        """Do :meth:`run`, and return a history of the weights and attributes in ``names``.

        A name is a key of :attr:`weights`, or ``filter``, ``activity``, ``interneuron_activity``,
        ``n_cycles`` or ``n_active``. If no names are given, all the weights are recorded. By
        default they are recorded after each row. ``every=100`` records after every hundredth row,
        and ``at=[10, 100, 1000]`` after those numbers of rows of ``X``.

        In the result, each name maps to an array whose first axis is time. ``t`` has
        :attr:`n_samples_seen` at those times, and ``outputs`` has what :meth:`run` returns.
        """
        rows = Rows(X)
        trial = copy.copy(self)
        trial._native = self._native.copy()
        learn = partial(self._learn, trial._native)
        history = record_run(trial, learn, self._blocks(rows), rows.count, names, every, at)
        self._native = trial._native
        return history

    def set_rate(self, eta: Rate) -> None:
        """Change the learning rate. The weights are kept, and the sample count t is not reset."""
        solver = [] if self.solver is None else [("solver", self.solver)]
        settings = [(name, text) for name, text in self._parameters if text != "auto"]
        text = "0" if callable(eta) else to_text("eta", eta)
        self._parameters = self._native.set_rate(text, self.name, solver + settings)
        self._rate = eta if callable(eta) else None

    @property
    def weights(self) -> Mapping[str, Array]:
        """A read-only copy of all that the network learns, by name.

        Each row of a matrix has the weights that lead to one neuron.
        """
        weights = self._native.weights()
        for array in weights.values():
            array.flags.writeable = False
        return MappingProxyType({n: w[0] if n in _VECTORS else w for n, w in weights.items()})

    def set_weights(self, **weights: ArrayLike) -> None:
        """Replace some of :attr:`weights`, by name. After an error, none has been replaced."""
        arrays: list[tuple[str, Any]] = [
            (name, np.array(w, self.dtype, ndmin=2)) for name, w in weights.items()
        ]
        if any(array.ndim != 2 for _, array in arrays):
            raise ValueError("weights have at most two dimensions")
        self._native.set_weights(arrays)

    @property
    def filter(self) -> Array:
        """The matrix F with ``y = F @ x`` at the fixed point.

        ``nsm`` has none, and raises ``ValueError``: use :meth:`transform`.
        """
        return self._native.filter()

    @property
    def activity(self) -> Array:
        """The principal neurons' activity for the last sample."""
        return self._native.activities()[0]

    @property
    def interneuron_activity(self) -> Array:
        """The interneurons' activity for the last sample. It is empty if there are none."""
        return self._native.activities()[1]

    @property
    def n_cycles(self) -> int | None:
        """The number of cycles that the last sample took to settle, if the solver is iterative."""
        return self._native.cycles()

    @property
    def parameters(self) -> dict[str, Any]:
        """Each parameter's value, except those whose default depends on the network's size."""
        values = {name: from_text(name, text) for name, text in self._parameters if text != "auto"}
        return values if self._rate is None else {**values, "eta": self._rate}

    @property
    def solver(self) -> str | None:
        """The solver's name, or ``None`` if there is nothing to settle."""
        return self._native.solver()

    @property
    def n_samples_seen(self) -> int:
        """The number of samples learned."""
        return self._native.samples_seen()

    @property
    def n_active(self) -> int:
        """The number of neurons whose feedforward weights have over a tenth of the largest norm."""
        return self._native.active_neurons()

    def __repr__(self) -> str:
        settings = {"solver": self.solver, **self.parameters}
        listed = ", ".join(f"{name}={value!r}" for name, value in settings.items())
        return f"{type(self).__name__}({self.n_inputs}, {self.n_outputs}, {listed})"

    def _blocks(self, rows: Rows) -> Iterator[tuple[int, Array]]:
        # Settling may take hundreds of cycles of k² work, so the blocks are short.
        cost = self.n_outputs * (1 + 200 * self.n_outputs // self.n_inputs)
        return rows.dense_blocks(self.dtype, cost)

    def _learn(self, native: _native.Network, block: Array, first_row: int) -> Array:
        if self._rate is None:
            return native.run(block, first_row)
        first = native.samples_seen() + 1
        rates = [float(self._rate(t)) for t in range(first, first + len(block))]
        return native.run_at_rates(block, first_row, rates)
