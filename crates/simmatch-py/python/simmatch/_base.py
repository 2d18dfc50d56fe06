"""What the two estimators share: learning a block at a time, and a lazy read-out."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import validate_data

from . import _native
from ._rows import Array, DType, Rows, flag, optional_whole_number


@dataclass(eq=False)
class State:
    """A native model, with what is known of it."""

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
            self.cache["attributes"] = self.snapshot().attributes()
        return self.cache["attributes"][name]


class StreamingEstimator(TransformerMixin, BaseEstimator):
    """The base of :class:`StreamingPCA` and :class:`StreamingWhitener`."""

    _FIXED: ClassVar[tuple[str, ...]]
    memory: int | None
    center: bool
    standardize: bool
    missing: str
    n_features_in_: int
    _state: State

    def fit(self, X: Any, y: object = None) -> Self:
        """Forget what was learned, and learn from the rows of ``X`` in one pass."""
        self._learn(Rows(X), restart=True, respond=False)
        return self

    def partial_fit(self, X: Any, y: object = None, check_input: bool = True) -> Self:
        """Learn from more rows: any number, from the first call on. A 1-D ``X`` is one row.

        How the stream is cut into calls changes nothing beyond rounding. After an error or Ctrl-C
        the estimator is as it was. The input is always checked, whatever ``check_input`` says.
        """
        self._learn(Rows(X, allow_vector=True), restart=False, respond=False)
        return self

    def step(self, X: Any) -> Array:
        """Learn from the rows of ``X`` and return each one's causal output.

        An output depends only on its own row and those before it. A 1-D ``X`` is one row, and
        gives a 1-D output.
        """
        return self._step(X)[0]

    def transform(self, X: Any) -> Array:
        """Apply the model, as it stands, to the rows of ``X``."""
        return self._apply("transform", self._known_rows(X))

    def inverse_transform(self, X: Any) -> Array:
        """Return the rows that the outputs ``X`` stand for."""
        return self._apply("inverse", Rows(X))

    def merge(self, *others: Self) -> Self:
        """Take in what ``others`` have learned, as if their rows had been part of this stream."""
        if not all(isinstance(other, StreamingEstimator) for other in others):
            raise ValueError("merge takes fitted simmatch estimators")
        state = self._fitted()
        merged = state.model.merged([other._fitted().model for other in others])
        self._adopt(replace(state, model=merged, cache={}))
        return self

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model file that :func:`simmatch.load` and the ``simmatch`` command open."""
        self._fitted().model.save(path)

    @property
    def n_samples_seen_(self) -> int:
        """The rows learned."""
        return self._fitted().model.counts()[0]

    @property
    def n_rows_skipped_(self) -> int:
        """The rows left out under ``missing="skip"``."""
        return self._fitted().model.counts()[1]

    @property
    def n_values_imputed_(self) -> int:
        """The values filled in under ``missing="mean"``."""
        return self._fitted().model.counts()[2]

    @property
    def mean_(self) -> Array:
        """Each column's mean, or zeros without centring."""
        return self._array("mean")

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

    def _new_state(self, dtype: DType, width: int, n_rows: int | None, names: Any = None) -> State:
        stream: _native._Stream = {
            "single": dtype is np.float32,
            "n_features": width,
            "feature_names": None if names is None else list(names),
            "memory": optional_whole_number("memory", self.memory, least=2),
            "center": flag("center", self.center),
            "standardize": flag("standardize", self.standardize),
        }
        return self._configured(self._state_of(self._build(stream, n_rows)))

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

    def _known_rows(self, X: Any) -> Rows:
        self._fitted()
        rows = Rows(X)
        self._check_columns(rows)
        return rows

    def _check_columns(self, rows: Rows) -> None:
        # scikit-learn's check costs more than learning a row, so skip it where it has no work.
        nameless = type(rows.source) is np.ndarray and not hasattr(self, "feature_names_in_")
        if not (nameless and rows.width == self.n_features_in_):
            validate_data(self, rows.source, reset=False, skip_check_array=True)

    def _learn(self, rows: Rows, *, restart: bool, respond: bool) -> list[Array]:
        is_new = restart or not self.__sklearn_is_fitted__()
        if is_new:
            # The names are read through a stand-in, so that a failure changes nothing here.
            probe = BaseEstimator()
            validate_data(probe, rows.source, skip_check_array=True)
            names = getattr(probe, "feature_names_in_", None)
            n_rows = rows.count if restart or rows.count > 1 else None
            state = self._new_state(rows.dtype, rows.width, n_rows, names)
        else:
            state = self._fitted()
            self._check_columns(rows)
            for name, was in zip(self._FIXED, state.fixed, strict=True):
                if getattr(self, name) != was:
                    raise ValueError(f"{name} was {was!r} and cannot change mid-stream; call fit")
        model, outputs = state.model, []
        for first, block in rows.blocks(state.dtype, state.neurons):
            if first == 0 and len(block) < rows.count and not is_new:
                model = model.copy()
            # One block changes the model in place, and Ctrl-C may come right after it.
            state.cache = {}
            if respond:
                outputs.append(model.step(block, first))
            else:
                model.partial_fit(block, first)
        if restart and model.counts()[0] == 0:
            raise ValueError("every row has a missing value, so there is nothing to learn from")
        state.model, state.cache = model, {}
        if is_new:
            self._adopt(state)
        return [_joined(parts) for parts in zip(*outputs, strict=True)]

    def _step(self, X: Any) -> list[Array]:
        rows = Rows(X, allow_vector=True)
        outputs = self._learn(rows, restart=False, respond=True)
        return [output[0] for output in outputs] if rows.is_vector else outputs

    def _apply(self, operation: Literal["transform", "inverse", "errors"], rows: Rows) -> Array:
        state = self._fitted()
        snapshot, blocks = state.snapshot(), rows.blocks(state.dtype, state.neurons)
        results = ((first, snapshot.apply(operation, block, first)) for first, block in blocks)
        return _gathered(results, rows.count, np.result_type(state.dtype, rows.dtype))

    def _array(self, name: str) -> Array:
        array: Array = self._fitted().attribute(name)
        return array


def _joined(parts: Sequence[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _gathered(results: Iterable[tuple[int, Array]], count: int, dtype: np.dtype[Any]) -> Array:
    """Blocks of results in one array, without holding them all twice."""
    whole = np.empty((count, 0), dtype)
    for first, part in results:
        if first == 0:
            whole = np.empty((count, part.shape[1]), dtype)
        whole[first : first + len(part)] = part
    return whole
