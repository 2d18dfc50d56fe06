"""Fitting on a Dask array. It needs the extra ``simmatch[dask]``."""

import math
from dataclasses import replace
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np

from ._base import State, StreamingEstimator
from ._rows import Rows

__all__ = ["fit"]

_Estimator = TypeVar("_Estimator", bound=StreamingEstimator)
_MERGED_AT_ONCE = 8


def fit(estimator: _Estimator, array: Any) -> _Estimator:
    """Fit ``estimator`` afresh on the rows of a Dask array, and return it.

    Each chunk of rows is fitted where it lives, and the models are merged in a tree. Any chunking
    will do. It runs on whichever scheduler is current, and starts nothing of its own.
    """
    try:
        import dask.array
        from dask.delayed import delayed
    except ImportError as error:
        raise ImportError("simmatch.dask needs Dask: pip install 'simmatch[dask]'") from error
    if not isinstance(estimator, StreamingEstimator):
        raise TypeError("the estimator must be a StreamingPCA or a StreamingWhitener")
    if not isinstance(array, dask.array.Array | np.ndarray):
        raise TypeError("the data must be a Dask array; a DataFrame has to_dask_array()")
    array = dask.array.asarray(array)
    if array.ndim != 2 or math.isnan(array.shape[1]) or 0 in array.shape:
        raise ValueError(f"the array must be 2-D, not empty and of known width, not {array.shape}")
    if estimator.memory is not None:
        raise ValueError("memory needs the rows in order, so it cannot be fitted in parallel")
    if getattr(estimator, "method", "covariance") != "covariance":
        raise ValueError("only method='covariance' can be fitted in parallel")

    n_rows, width = array.shape
    dtype = Rows(np.zeros((1, 1), array.dtype)).dtype
    # Building a model here raises a bad parameter's error before any work starts.
    empty = estimator._new_state(dtype, width, None if math.isnan(n_rows) else n_rows)
    template = delayed(empty, traverse=False)
    array = array.rechunk({1: -1})
    # Where the chunks' lengths are not known, an error counts rows within its chunk.
    firsts = [0 if math.isnan(row) else row for row in accumulate(array.chunks[0], initial=0)]
    models = [
        delayed(_fit_chunk)(template, chunk, first)
        for chunk, first in zip(array.to_delayed()[:, 0], firsts, strict=False)
    ]
    while len(models) > 1:
        groups = range(0, len(models), _MERGED_AT_ONCE)
        models = [delayed(_merge)(*models[at : at + _MERGED_AT_ONCE]) for at in groups]
    model = models[0].compute()
    if model.counts()[0] == 0:
        raise ValueError("the array has no rows to learn from")
    estimator._adopt(replace(empty, model=model, options=None, cache={}))
    return estimator


def _fit_chunk(empty: State, chunk: Any, first_row: int) -> Any:
    model = empty.model.copy()
    if chunk.shape[0] > 0:
        for first, block in Rows(chunk).blocks(empty.dtype, empty.neurons):
            model.partial_fit(block, first_row + first)
    return model


def _merge(first: Any, *others: Any) -> Any:
    return first.merged(list(others)) if others else first
