"""Says when a row of a stream is abnormal, and which column caused it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.utils.validation import check_is_fitted

from . import _native
from ._base import check_columns, column_names
from ._files import rows_of
from ._parameters import flag, optional_whole_number, whole_number
from ._rows import Array, Block, Rows, row_count
from ._verdicts import Verdicts


class Monitor(OutlierMixin, BaseEstimator):
    """Detects faults in a stream of rows, such as the readings of a plant's sensors.

    It learns the principal components of normal rows, and gives each new row two statistics.
    Hotelling's T² says how far the row lies from the mean along the components, and Q how far it
    lies off them. A row *exceeds* if either is over its limit, and several such rows in succession
    start an *alarm*. The limits are quantiles of the values that normal rows have had, so the data
    need not be Gaussian.

    Every method that takes rows also takes a path or a :class:`File`.

    Parameters
    ----------
    n_components : int
        The number of components that describe normal rows.
    false_alarm_rate : float
        The share of normal rows that may exceed.
    memory : int or None
        About how many recent rows count, in the components and in the limits. With ``None``, all
        rows count equally.
    standardize : bool
        Whether to divide each column by its standard deviation.
    missing : {"model", "error"}
        What to do with NaN and infinity: estimate the value from the rest of its row, or raise
        ``ValueError``. With "model", a sensor that stops reporting raises no alarm.
    raise_after : int
        The number of rows in succession that must exceed to start an alarm.
    clear_after : int
        The number of rows in succession that must be within the limits to end an alarm.

    Examples
    --------
    >>> from simmatch import Monitor, data
    >>> plant = data.Gaussian([9, 4], n_features=20, noise=0.1, seed=1)
    >>> monitor = Monitor(n_components=2).fit(plant.rows(2000))
    >>> faulty = plant.rows(5)
    >>> faulty[:, 7] += 5
    >>> verdicts = monitor.check(faulty)
    >>> verdicts.alarm.tolist(), verdicts.cause.tolist()
    ([False, False, True, True, True], [7, 7, 7, 7, 7])
    """

    #: A row exceeds where :meth:`score_samples` is below this.
    offset_: float
    n_features_in_: int
    _monitor: _native.Monitor
    #: The parameters with which it was built.
    _built_with: dict[str, Any]

    def __init__(
        self,
        n_components: int = 2,
        *,
        false_alarm_rate: float = 0.01,
        memory: int | None = None,
        standardize: bool = True,
        missing: str = "model",
        raise_after: int = 3,
        clear_after: int = 10,
    ) -> None:
        self.n_components = n_components
        self.false_alarm_rate = false_alarm_rate
        self.memory = memory
        self.standardize = standardize
        self.missing = missing
        self.raise_after = raise_after
        self.clear_after = clear_after

    def fit(self, X: Any, y: object = None) -> Self:
        """Forget what was learned, and learn the model and the limits from normal rows."""
        rows = rows_of(X, self.missing)
        monitor = self._build(rows)
        for first, block in _blocks(rows, self.n_components):
            monitor.learn(block, first)
        if rows.count == 1:
            raise ValueError("a monitor cannot learn what is normal from 1 sample")
        monitor.arm()
        self._adopt(monitor)
        self._warn_of_approximate_limits()
        return self

    def calibrate(self, X: Any) -> Self:
        """Set the limits again from other normal rows, and end any alarm.

        The components do not change. If they are to stay fixed, this gives more accurate limits
        than ``fit`` alone.
        """
        blocks = self._rows(X).dense_blocks(np.float64, neurons=1)
        self._monitor.calibrate(np.concatenate([block for _, block in blocks]))
        self._warn_of_approximate_limits()
        return self

    def check(self, X: Any) -> Verdicts:
        """Test each row against the limits, without learning from it, and return :class:`Verdicts`.

        A 1-D ``X`` is one row. The rows are taken to continue those of the last ``check`` or
        ``watch``, so an alarm carries over. If they do not, call :meth:`reset_alarm` first.
        """
        return self._judge(self._rows(X, allow_vector=True), learns=False)

    def watch(self, X: Any) -> Verdicts:
        """Test each row as :meth:`check` does, and then learn it unless it is part of an alarm.

        If the monitor has not been fitted, it takes the first rows to be normal and learns from
        them. :attr:`armed_` says when it has had enough.
        """
        if self.__sklearn_is_fitted__():
            return self._judge(self._rows(X, allow_vector=True), learns=True)
        rows = rows_of(X, self.missing, allow_vector=True)
        started = self._around(self._build(rows))
        verdicts = started._judge(rows, learns=True)
        self._adopt(started._monitor)
        return verdicts

    def contributions(self, X: Any) -> Array:
        """How much each column contributes to each row's abnormality, as rows by columns.

        In a normal row, each contribution is about 1. The largest one points to the likely cause of
        a fault.
        """
        rows = self._rows(X, allow_vector=True)
        # A native monitor serves one thread at a time, and calls that change nothing may overlap.
        monitor, blocks = self._monitor.copy(), _blocks(rows, self.n_components)
        return np.concatenate([monitor.contributions(block, first) for first, block in blocks])

    def accept(self) -> Self:
        """Accept a lasting change as the new normal state.

        The monitor forgets what it has learned, and learns again from the rows that it watches
        next. If you already have rows of the new state, ``fit`` them instead.
        """
        self._fitted().accept()
        return self

    def reset_alarm(self) -> Self:
        """End any alarm. Call this before rows that do not continue the earlier ones."""
        self._fitted().reset_alarm()
        return self

    def score_samples(self, X: Any) -> Array:
        """A score for each row, which is lower if the row is more abnormal.

        It is ``-max(t2 / t2_limit, q / q_limit)``. The monitor and its alarm do not change.
        """
        rows = self._rows(X)
        if not self.armed_:
            raise ValueError(f"there are no limits yet: watch {self.rows_needed_} more rows")
        verdicts = self.__copy__()._judge(rows, learns=False)
        with np.errstate(over="ignore"):
            return -np.maximum(verdicts.t2 / verdicts.t2_limit, verdicts.q / verdicts.q_limit)

    def decision_function(self, X: Any) -> Array:
        """:meth:`score_samples`, shifted so that it is negative for the rows that exceed."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: Any) -> NDArray[np.int64]:
        """-1 for each row that exceeds, and 1 for the others."""
        return np.where(self.decision_function(X) < 0, -1, 1)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the monitor to a file, which :func:`simmatch.load` and the command can open."""
        self._fitted().save(path)

    @property
    def t2_limit_(self) -> float:
        """The limit on T² for the next row."""
        return self._fitted().limits()[0]

    @property
    def q_limit_(self) -> float:
        """The limit on Q for the next row."""
        return self._fitted().limits()[1]

    @property
    def armed_(self) -> bool:
        """Whether the limits are in use. Until then they are infinite, and no row exceeds."""
        return self._fitted().is_armed()

    @property
    def rows_needed_(self) -> int:
        """About how many more normal rows the limits need to meet the false-alarm rate."""
        return self._fitted().rows_needed()

    @property
    def alarm_(self) -> bool:
        """Whether an alarm is on."""
        return self._fitted().is_in_alarm()

    @property
    def n_samples_seen_(self) -> int:
        """The number of rows learned."""
        return self._fitted().n_samples()

    def __copy__(self) -> Self:
        """An independent copy: using it leaves this monitor unchanged."""
        copy = type(self).__new__(type(self))
        copy.__dict__.update(vars(self))
        if self.__sklearn_is_fitted__():
            copy._monitor = self._monitor.copy()
        return copy

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_monitor")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing != "error"
        return tags

    @classmethod
    def _around(cls, monitor: _native.Monitor) -> Self:
        settings: dict[str, Any] = dict(monitor.settings())
        del settings["n_features"], settings["feature_names"]
        estimator = cls(**settings)
        estimator._adopt(monitor)
        return estimator

    def _build(self, rows: Rows) -> _native.Monitor:
        rate: object = self.false_alarm_rate
        if not isinstance(rate, Real):
            raise ValueError(f"false_alarm_rate must be a number, but it is {rate!r}")
        names = column_names(rows)
        return _native.Monitor.build(
            {
                "n_features": rows.width,
                "feature_names": None if names is None else list(names),
                "n_components": whole_number("n_components", self.n_components),
                "false_alarm_rate": float(rate),
                "memory": optional_whole_number("memory", self.memory, least=2),
                "standardize": flag("standardize", self.standardize),
                "missing": str(self.missing),
                "raise_after": whole_number("raise_after", self.raise_after),
                "clear_after": whole_number("clear_after", self.clear_after),
            }
        )

    def _adopt(self, monitor: _native.Monitor) -> None:
        settings = monitor.settings()
        self._monitor, self._built_with = monitor, self.get_params()
        self.n_features_in_, self.offset_ = settings["n_features"], -1.0
        self.__dict__.pop("feature_names_in_", None)
        if settings["feature_names"] is not None:
            self.feature_names_in_ = np.array(settings["feature_names"], dtype=object)

    def _fitted(self) -> _native.Monitor:
        if not self.__sklearn_is_fitted__():
            check_is_fitted(self)
        return self._monitor

    def _rows(self, X: Any, *, allow_vector: bool = False) -> Rows:
        """``X`` as rows that suit the fitted monitor."""
        self._fitted()
        for name, was in self._built_with.items():
            if getattr(self, name) != was:
                raise ValueError(f"{name} was {was!r} and cannot change mid-stream; call fit")
        names = getattr(self, "feature_names_in_", None)
        rows = rows_of(X, self.missing, names, allow_vector=allow_vector)
        check_columns(self, rows)
        return rows

    def _judge(self, rows: Rows, *, learns: bool) -> Verdicts:
        monitor, parts = self._monitor, []
        for first, block in _blocks(rows, self.n_components):
            if first == 0 and row_count(block) != rows.known_count:
                # A bad value in a later block must leave this monitor as it was.
                monitor = monitor.copy()
            parts.append(monitor.judge(block, first, learns))
        self._monitor = monitor
        fields = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        return Verdicts(*fields)

    def _warn_of_approximate_limits(self) -> None:
        if self.rows_needed_ > 0:
            warnings.warn(
                f"the limits are only approximate: they need {self.rows_needed_} more normal rows"
                f" to meet a false-alarm rate of {self.false_alarm_rate}",
                stacklevel=3,
            )


def _blocks(rows: Rows, n_components: int) -> Iterator[tuple[int, Block]]:
    # Rows are taken one by one, which is several times slower than a product of blocks.
    return rows.blocks(np.float64, neurons=8 * n_components)
