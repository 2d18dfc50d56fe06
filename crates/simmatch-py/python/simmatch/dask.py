"""Fitting on a Dask array. It needs the extra ``simmatch[dask]``."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ._base import State, StreamingEstimator
from ._chunks import known_rows, reduce_chunks
from ._exact import PCA
from ._rows import Rows, Weights, checked_weights
from ._tables import checked_dask

__all__ = ["fit"]

_Estimator = TypeVar("_Estimator", bound=StreamingEstimator)


def fit(estimator: _Estimator, array: Any, sample_weight: Any = None) -> _Estimator:
    """Fit ``estimator`` on the rows of a Dask array, and return it.

    A streaming estimator makes one pass: each chunk of rows is fitted on the worker that has it,
    and the models are then merged. A :class:`PCA` makes as many passes as it needs, just as in its
    own ``fit``. ``sample_weight`` is as for the estimator's ``fit``.

    The array may be chunked in any way. The work runs on the current Dask scheduler, and no cluster
    is started.
    """
    try:
        import dask.array
    except ImportError as error:
        raise ImportError("simmatch.dask needs Dask: pip install 'simmatch[dask]'") from error
    if not isinstance(estimator, StreamingEstimator):
        raise TypeError("the estimator must be a PCA, a StreamingPCA or a StreamingWhitener")
    if not isinstance(array, dask.array.Array | np.ndarray):
        raise TypeError("the data must be a Dask array; a DataFrame has to_dask_array()")
    array = checked_dask(dask.array.asarray(array))
    if isinstance(estimator, PCA):
        return estimator.fit(array, sample_weight=sample_weight)
    if estimator.memory is not None:
        raise ValueError("memory needs the rows in order, so it cannot be fitted in parallel")
    if getattr(estimator, "method", "covariance") != "covariance":
        raise ValueError("only method='covariance' can be fitted in parallel")

    if sample_weight is not None and known_rows(array) is None:
        array = array.copy().compute_chunk_sizes()
    weights = checked_weights(sample_weight, known_rows(array))
    dtype = Rows(np.zeros((1, 1), array.dtype)).dtype
    # Building a model here raises a bad parameter's error before any work starts.
    empty = estimator._new_state(dtype, array.shape[1], known_rows(array))
    model = reduce_chunks(_fit_chunk, _merge, empty, array, weights)
    if model.counts()[0] == 0:
        raise ValueError("the array has no rows to learn from")
    estimator._adopt(replace(empty, model=model, options=None, cache={}))
    estimator._warn_of_shortfalls()
    return estimator


def _fit_chunk(empty: State, chunk: Any, first_row: int, weights: Weights | None) -> Any:
    model = empty.model.copy()
    if chunk.shape[0] > 0:
        for first, block in Rows(chunk).weighted_blocks(empty.dtype, empty.neurons, weights):
            model.partial_fit(block, first_row + first)
    return model


def _merge(first: Any, *others: Any) -> Any:
    return first.merged(list(others)) if others else first
