"""The base class of networks that are written in NumPy."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _native
from ._custom_checks import Backup, check_rows, check_weights, checked_weights, linear_map
from ._history import record_run
from ._parameters import flag, whole_number
from ._rows import Array, Rows
from ._setting_text import precision

Result = TypeVar("Result")


class Custom(ABC):
    """A network of your own. Subclass it, and write :meth:`system` and :meth:`learn` in NumPy.

    It has the solvers, the checks and the methods of the built-in networks. Set the class attribute
    ``nonnegative`` to ``True`` for rectified neurons.

    After an error in :meth:`step`, :meth:`run` or :meth:`record`, the weights, the activity and the
    sample count are as they were before the call. Attributes of your own are not put back, so keep
    all that the network learns in :attr:`weights`.

    Parameters
    ----------
    n_inputs : int
        The number of values in a sample.
    n_outputs : int
        The number of principal neurons, which are those that give the output.
    weights : mapping
        The initial weights, as arrays of any shape under names of your choice. They are copied.
    solver : str, optional
        One of ``SOLVERS``, but not ``tracked-inverse``. The default is exact: ``lu``, or for
        rectified neurons ``active-set``, which needs a symmetric system.
    interneurons : int
        The number of further neurons, whose rows follow the principal neurons' in the system.
    dtype : float32 or float64
        The precision of the weights and of the arithmetic.
    tolerance, max_cycles, step, omega : optional
        The settings of an iterative solver.
    """

    #: Whether the activity is kept from falling below zero.
    nonnegative: bool = False

    def __init__(
        self,
        n_inputs: int,
        n_outputs: int,
        *,
        weights: Mapping[str, ArrayLike] | None = None,
        solver: str | None = None,
        interneurons: int = 0,
        dtype: DTypeLike = np.float64,
        tolerance: float | None = None,
        max_cycles: int | None = None,
        step: float | None = None,
        omega: float | None = None,
    ) -> None:
        self.n_inputs = whole_number("n_inputs", n_inputs)
        self.n_outputs = whole_number("n_outputs", n_outputs)
        self.dtype = precision(dtype)
        #: All that the network learns. :meth:`learn` changes these arrays, or replaces them.
        self.weights = checked_weights(weights or {}, self.dtype)
        #: The samples learned.
        self.n_samples_seen = 0

        self._interneurons = whole_number("interneurons", interneurons, least=0)
        cycles = None if max_cycles is None else whole_number("max_cycles", max_cycles)
        settings = {"tolerance": tolerance, "max_cycles": cycles, "step": step, "omega": omega}
        self._solver = self._new_solver(
            "direct" if solver is None else solver,
            {name: value for name, value in settings.items() if value is not None},
        )
        self._backup = Backup()
        self._cycles = self._solver.cycles()
        self._activity: Array = np.zeros(self.n_outputs + self._interneurons, self.dtype)

    @abstractmethod
    def system(self, x: Array) -> tuple[ArrayLike | None, ArrayLike]:
        """Return the matrix A and the drive b for the sample x.

        The activity y settles to ``A @ y = b``, or is b itself if A is ``None``. :meth:`transform`
        calls this too, so it must not change the weights.
        """

    @abstractmethod
    def learn(self, x: Array, y: Array, t: int) -> None:
        """Change :attr:`weights`, given a sample, its output, and its number counting from 1.

        The interneurons' activity for this sample is in :attr:`interneuron_activity`.
        """

    def step(self, x: ArrayLike) -> Array:
        """Settle on one sample, learn from it, and return the output."""
        if type(x) is np.ndarray and x.dtype == self.dtype and x.ndim == 1:
            # `Rows` would cost more than a small network's whole step.
            block = check_rows(x[np.newaxis], self.n_inputs, 0)
            outputs = self._all_or_nothing(lambda: self._learn_block(block))
        elif np.ndim(x) == 1:
            outputs = self.run(np.asanyarray(x)[np.newaxis])
        else:
            raise ValueError("step takes one sample, as a 1-D array; run takes many")
        output: Array = outputs[0]
        return output

    def run(self, X: Any) -> Array:
        """Do :meth:`step` for each row of ``X``, and return the outputs.

        Bad input raises ``ValueError``. A sample that does not settle, or weights that diverge,
        raise ``UnstableError``. An exception in your own code passes through as it is.
        """
        blocks = self._blocks(Rows(X))
        return self._all_or_nothing(
            lambda: np.concatenate([self._learn_block(block) for _, block in blocks])
        )

    def transform(self, X: Any) -> Array:
        """The output for each row of ``X``, with the weights as they are. Nothing is learned."""
        blocks = self._blocks(Rows(X))
        return np.concatenate([self._respond(self._solver, block) for _, block in blocks])

    def record(
        self, X: Any, *names: str, every: int | None = None, at: ArrayLike | None = None
    ) -> dict[str, NDArray[Any]]:
        """Do :meth:`run`, and return a history as :meth:`Network.record` does."""
        rows = Rows(X)
        blocks = self._blocks(rows)

        def learn(block: Array, first_row: int) -> Array:
            return self._learn_block(block)

        return self._all_or_nothing(
            lambda: record_run(self, learn, blocks, rows.count, names, every, at)
        )

    def set_weights(self, **weights: ArrayLike) -> None:
        """Replace some of :attr:`weights`, by name. After an error, none has been replaced."""
        arrays = checked_weights(weights, self.dtype)
        for name, array in arrays.items():
            if name not in self.weights:
                known = ", ".join(self.weights)
                raise ValueError(f"a name must be one of {known}, but it is {name!r}")
            if array.shape != (shape := np.shape(self.weights[name])):
                raise ValueError(f"the shape of {name} must be {shape}, but it is {array.shape}")
        self.weights.update(arrays)

    @property
    def filter(self) -> Array:
        """The matrix F with ``y = F @ x`` at the exact fixed point.

        It is found by trying :meth:`system` on inputs of both signs and several sizes. If the
        outputs are not linear in the input, this raises ``ValueError``: use :meth:`transform`.
        """
        exact = self._new_solver("direct", {})
        return linear_map(lambda X: self._respond(exact, X), self.n_inputs, self.dtype)

    @property
    def activity(self) -> Array:
        """The principal neurons' activity for the last sample."""
        return self._activity[: self.n_outputs].copy()

    @property
    def interneuron_activity(self) -> Array:
        """The interneurons' activity for the last sample. It is empty if there are none."""
        return self._activity[self.n_outputs :].copy()

    @property
    def n_cycles(self) -> int | None:
        """The number of cycles that the last sample took to settle, if the solver is iterative."""
        return self._cycles

    @property
    def n_active(self) -> int:
        """The number of neurons whose ``feedforward`` weights are not negligible.

        That means over a tenth of the largest norm. If no weights have that name, all neurons
        count.
        """
        if "feedforward" not in self.weights:
            return self.n_outputs
        norms = np.linalg.norm(np.atleast_2d(self.weights["feedforward"]), axis=1)
        return int(np.count_nonzero(norms > 0.1 * norms.max()))

    @property
    def solver(self) -> str:
        """The solver's name."""
        return self._solver.name()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.n_inputs}, {self.n_outputs}, solver={self.solver!r})"

    def _new_solver(self, name: str, settings: dict[str, float]) -> _native.Solver:
        is_single, nonnegative = self.dtype is np.float32, flag("nonnegative", self.nonnegative)
        sizes = self.n_outputs, self._interneurons
        return _native.Solver(name, settings, is_single, nonnegative, *sizes)

    def _blocks(self, rows: Rows) -> Iterator[tuple[int, Array]]:
        for first, block in rows.dense_blocks(self.dtype, self.n_outputs):
            yield first, check_rows(block, self.n_inputs, first)

    def _respond(self, solver: _native.Solver, block: Array) -> Array:
        t = self.n_samples_seen + 1
        return np.array([solver.settle(self.system(x), t)[: self.n_outputs] for x in block])

    def _learn_block(self, block: Array) -> Array:
        outputs = np.empty((len(block), self.n_outputs), self.dtype)
        for row in range(len(block)):
            x, t = block[row], self.n_samples_seen + 1
            self._activity = self._solver.settle(self.system(x), t)
            outputs[row] = y = self._activity[: self.n_outputs]
            self.learn(x, y, t)
            self.n_samples_seen = t
        self._cycles = self._solver.cycles()
        return outputs

    def _all_or_nothing(self, work: Callable[[], Result]) -> Result:
        """Do ``work`` and check the weights that it leaves. If either fails, undo it."""
        arrays = dict(self.weights)
        values = self._backup.copy_of(arrays)
        state = self.n_samples_seen, self._activity, self._cycles
        try:
            result = work()
            check_weights(self.weights, values, self.n_samples_seen)
        except BaseException:
            self.n_samples_seen, self._activity, self._cycles = state
            self.weights.clear()
            for name, array in arrays.items():
                # A subclass may hold these arrays under other names too, so they stay the same.
                if isinstance(array, np.ndarray) and array.flags.writeable:
                    array[...] = values[name]
                self.weights[name] = array
            raise
        return result
