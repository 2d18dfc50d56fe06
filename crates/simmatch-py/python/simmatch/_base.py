"""What the estimators share: learning in blocks, and computing fitted attributes on demand."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import validate_data

from . import _native
from ._chunks import map_chunks
from ._files import FileRows, rows_of
from ._parameters import flag, optional_whole_number
from ._rows import Array, DType, Rows, checked_weights, row_count
from ._tables import is_dask

Operation = Literal["transform", "inverse", "errors", "impute"]


@dataclass(eq=False)
class State:
    """A Rust model, with the fitted values that have been computed from it so far."""

    model: _native.Model
    dtype: DType
    neurons: int
    #: The values, when the model was built, of the parameters that cannot change after.
    fixed: tuple[object, ...]
    #: The values of the others that the model has now.
    options: tuple[str, bool, int] | None = None
    #: The read-out, until the model next changes.
    cache: dict[str, Any] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "options": None, "cache": {}}

    def snapshot(self) -> _native.Snapshot:
        if "snapshot" not in self.cache:
            self.cache["snapshot"] = self.model.snapshot()
        snapshot: _native.Snapshot = self.cache["snapshot"]
        return snapshot

    def attribute(self, name: str) -> Any:
        if "attributes" not in self.cache:
            attributes = self.snapshot().attributes()
            # These are copies, so a change to one would have no effect on the model.
            for value in attributes.values():
                if isinstance(value, np.ndarray):
                    value.flags.writeable = False
            self.cache["attributes"] = attributes
        return self.cache["attributes"][name]

    def apply(self, operation: Operation, rows: Rows, first_row: int = 0) -> Array:
        snapshot, blocks = self.snapshot(), rows.blocks(self.dtype, self.neurons)
        results = ((at, snapshot.apply(operation, block, first_row + at)) for at, block in blocks)
        whole = _gathered(results, rows.known_count, np.result_type(self.dtype, rows.dtype))
        if operation == "impute" and whole.dtype != self.dtype:
            # A model in float32 has rounded the values that were there.
            for at, given in rows.dense_blocks(np.float64, self.neurons):
                np.copyto(whole[at : at + len(given)], given, where=np.isfinite(given))
        return whole


class StreamingEstimator(TransformerMixin, BaseEstimator):
    """The base of :class:`PCA`, :class:`StreamingPCA` and :class:`StreamingWhitener`."""

    _FIXED: ClassVar[tuple[str, ...]]
    memory: int | None
    center: bool
    standardize: bool
    missing: str
    n_features_in_: int
    _state: State

    def fit(self, X: Any, y: object = None, sample_weight: Any = None) -> Self:
        """Forget what was learned, and learn from the rows of ``X`` in one pass.

        In this method and the others, ``X`` may also be a path or a :class:`File`.

        ``sample_weight`` gives each row a weight. The covariance is then that of
        ``numpy.cov(aweights=...)``: only the ratios of the weights matter, and a weight of 0 leaves
        its row out.
        """
        self._learn(rows_of(X, self.missing), sample_weight, restart=True, respond=False)
        self._warn_of_shortfalls()
        return self

    def partial_fit(
        self, X: Any, y: object = None, check_input: bool = True, sample_weight: Any = None
    ) -> Self:
        """Update the model with more rows. Any number will do, and a 1-D ``X`` is one row.

        How the stream is divided into calls changes the result only by rounding. After an error or
        Ctrl-C, the estimator is as it was before the call. The input is always checked, whatever
        ``check_input`` says.

        Weights must be on the same scale in every call. Without them, each row has the weight 1.
        """
        self._learn(self._rows(X, allow_vector=True), sample_weight, restart=False, respond=False)
        return self

    def step(self, X: Any) -> Array:
        """Learn from the rows of ``X``, and return the output for each row as it was learned.

        An output depends only on its own row and those before it, as it would in a live system. A
        1-D ``X`` is one row, and gives a 1-D output.
        """
        return self._step(X)[0]

    def transform(self, X: Any) -> Array:
        """Apply the model to the rows of ``X``, without learning from them."""
        return self._apply("transform", X)

    def inverse_transform(self, X: Any) -> Array:
        """Map outputs of :meth:`transform` back to the columns of the input."""
        return self._apply("inverse", X)

    def merge(self, *others: Self) -> Self:
        """Add what ``others`` have learned to this estimator, as if it had seen their rows too.

        Use this to fit parts of the data separately. The estimators must have the same columns and
        settings. For PCA the result is exact if there are few columns, and approximate otherwise.
        """
        if not all(isinstance(other, StreamingEstimator) for other in others):
            raise ValueError("merge takes fitted simmatch estimators")
        state = self._fitted()
        merged = state.model.merged([other._fitted().model for other in others])
        self._adopt(replace(state, model=merged, cache={}))
        return self

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file, which :func:`simmatch.load` and the command can open."""
        self._fitted().model.save(path)

    @property
    def n_samples_seen_(self) -> int:
        """The number of rows learned."""
        return self._fitted().model.counts()[0]

    @property
    def n_rows_skipped_(self) -> int:
        """The number of rows that ``missing="skip"`` has left out."""
        return self._fitted().model.counts()[1]

    @property
    def n_values_imputed_(self) -> int:
        """The number of values that ``missing="mean"`` or ``"model"`` has filled in."""
        return self._fitted().model.counts()[2]

    @property
    def mean_(self) -> Array:
        """Each column's mean, or zeros if ``center`` is false."""
        return self._array("mean")

    def __copy__(self) -> Self:
        """An independent copy: updating it leaves this estimator unchanged."""
        copy = type(self).__new__(type(self))
        copy.__dict__.update(self.__dict__)
        if self.__sklearn_is_fitted__():
            copy._state = replace(self._state, model=self._state.model.copy(), cache={})
        return copy

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_state")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing != "error"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _build(self, stream: _native._Stream, n_rows: int | None) -> _native.Model:
        """A new model, for a first call of ``n_rows`` rows or for rows that come one by one."""
        raise NotImplementedError

    def _warn_of_shortfalls(self) -> None:
        """Called at the end of ``fit``, to which its warnings must point."""

    def _options(self) -> tuple[str, bool, int]:
        """``missing``, ``whiten`` and the number of threads, which may change between calls."""
        return str(self.missing), False, 1

    @classmethod
    def _around(cls, model: _native.Model) -> Self:
        settings = model.settings()
        names = set(cls().get_params()) & set(settings)
        estimator = cls(**{name: settings[name] for name in names})
        estimator._adopt(estimator._state_of(model))
        return estimator

    def _stream(self, dtype: DType, width: int, names: Any) -> _native._Stream:
        return {
            "single": dtype is np.float32,
            "n_features": width,
            "feature_names": None if names is None else list(names),
            "memory": optional_whole_number("memory", self.memory, least=2),
            "center": flag("center", self.center),
            "standardize": flag("standardize", self.standardize),
        }

    def _new_state(self, dtype: DType, width: int, n_rows: int | None, names: Any = None) -> State:
        model = self._build(self._stream(dtype, width, names), n_rows)
        return self._configured(self._state_of(model))

    def _state_of(self, model: _native.Model) -> State:
        settings = model.settings()
        dtype = np.float32 if settings["single"] else np.float64
        neurons = 2 * settings.get("n_components", settings["n_features"])
        return State(model, dtype, neurons, tuple(getattr(self, name) for name in self._FIXED))

    def _adopt(self, state: State) -> None:
        settings = state.model.settings()
        self._state = state
        self.n_features_in_ = settings["n_features"]
        if settings["feature_names"] is None:
            self.__dict__.pop("feature_names_in_", None)
        else:
            self.feature_names_in_ = np.array(settings["feature_names"], dtype=object)

    def _fitted(self) -> State:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet. Call fit or partial_fit first."
            )
        return self._configured(self._state)

    def _configured(self, state: State) -> State:
        options = self._options()
        if options != state.options:
            state.model.configure(*options)
            state.options, state.cache = options, {}
        return state

    def _rows(self, X: Any, *, allow_vector: bool = False) -> Rows:
        names = getattr(self, "feature_names_in_", None)
        return rows_of(X, self.missing, names, allow_vector=allow_vector)

    def _depends_on_row_count(self) -> bool:
        """Whether the size of a new model depends on the number of rows in the first call."""
        return False

    def _learn(
        self, rows: Rows, sample_weight: Any, *, restart: bool, respond: bool
    ) -> list[Array]:
        weights = None if sample_weight is None else checked_weights(sample_weight, rows.count)
        is_new = restart or not self.__sklearn_is_fitted__()
        if is_new:
            count = rows.count if self._depends_on_row_count() else rows.known_count
            n_rows = count if restart or count != 1 else None
            state = self._new_state(rows.dtype, rows.width, n_rows, column_names(rows))
        else:
            state = self._fitted()
            check_columns(self, rows)
            for name, was in zip(self._FIXED, state.fixed, strict=True):
                if getattr(self, name) != was:
                    raise ValueError(f"{name} was {was!r} and cannot change mid-stream; call fit")
        model, outputs = state.model, []
        for first, block in rows.weighted_blocks(state.dtype, state.neurons, weights):
            if first == 0 and row_count(block) != rows.known_count and not is_new:
                model = model.copy()
            # One block changes the model in place, and Ctrl-C may come right after it.
            state.cache = {}
            if respond:
                outputs.append(model.step(block, first))
            else:
                model.partial_fit(block, first)
        if restart and model.counts()[0] == 0:
            cause = "a missing value" if weights is None else "a missing value or the weight zero"
            raise ValueError(f"every row has {cause}, so there is nothing to learn from")
        state.model, state.cache = model, {}
        if is_new:
            self._adopt(state)
        return [_joined(parts) for parts in zip(*outputs, strict=True)]

    def _step(self, X: Any) -> list[Array]:
        rows = self._rows(X, allow_vector=True)
        outputs = self._learn(rows, None, restart=False, respond=True)
        return [output[0] for output in outputs] if rows.is_vector else outputs

    def _apply(self, operation: Operation, X: Any) -> Array:
        state = self._fitted()
        if is_dask(X):
            # The rows stay where they are, and only their results come back.
            parts = map_chunks(partial(_apply_to_chunk, operation), state, X)
            return _joined([part for part in parts if part is not None])
        if operation == "inverse":
            return state.apply(operation, rows_of(X, self.missing))
        rows = self._rows(X)
        check_columns(self, rows)
        return state.apply(operation, rows)

    def _array(self, name: str) -> Array:
        array: Array = self._fitted().attribute(name)
        return array


def check_columns(estimator: Any, rows: Rows) -> None:
    """Raise an error unless the rows have the columns that the estimator was fitted on."""
    if isinstance(rows, FileRows):
        # The reader has matched the names.
        return rows.check_width(estimator.n_features_in_)
    # scikit-learn's check costs more than learning a row, so skip it where it has no work.
    nameless = type(rows.source) is np.ndarray and not hasattr(estimator, "feature_names_in_")
    if not (nameless and rows.width == estimator.n_features_in_):
        validate_data(estimator, rows.source, reset=False, skip_check_array=True)


def column_names(rows: Rows) -> Any:
    """The names in a file or those that scikit-learn would take, or ``None``."""
    if isinstance(rows, FileRows):
        return rows.names
    # They are read through a stand-in, so that a failure changes no estimator.
    probe = BaseEstimator()
    validate_data(probe, rows.source, skip_check_array=True)
    return getattr(probe, "feature_names_in_", None)


def _apply_to_chunk(
    operation: Operation, state: State, chunk: Any, first_row: int, _: None
) -> Array | None:
    return state.apply(operation, Rows(chunk), first_row) if chunk.shape[0] > 0 else None


def _joined(parts: Sequence[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _gathered(
    results: Iterable[tuple[int, Array]], count: int | None, dtype: np.dtype[Any]
) -> Array:
    """Blocks of results in one array. If their ``count`` is known, they are never held twice."""
    if count is None:
        return np.concatenate([part for _, part in results], dtype=dtype)
    whole = np.empty((count, 0), dtype)
    for first, part in results:
        if first == 0:
            whole = np.empty((count, part.shape[1]), dtype)
        whole[first : first + len(part)] = part
    return whole
