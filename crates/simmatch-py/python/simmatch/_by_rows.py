"""A sparse matrix that is stored by columns, turned into rows through temporary files."""

from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
from scipy import sparse

from ._tables import in_memory, is_dask, is_sparse

# About this many entries are in memory at once, if a twentieth of the matrix is filled.
_ENTRIES = 1 << 22
_SPARSENESS = 20


@contextmanager
def by_rows(matrix: Any) -> Iterator[Any]:
    """``matrix``, unless it lies by columns outside memory: any slice of its rows reads it all."""
    if is_dask(matrix):
        is_by_columns = is_sparse(matrix._meta) and len(matrix.chunks[1]) > len(matrix.chunks[0])
    else:
        is_by_columns = getattr(matrix, "format", None) == "csc" and not sparse.issparse(matrix)
    if not is_by_columns:
        yield matrix
        return
    with TemporaryFile() as indices, TemporaryFile() as data:
        yield _turned(matrix, indices, data)


def _turned(matrix: Any, index_file: IO[bytes], data_file: IO[bytes]) -> Any:
    counts = sum(np.diff(band.indptr).astype(np.int64) for _, band in _bands(matrix))
    offsets = np.concatenate([[0], np.cumsum(counts)])
    if offsets[-1] == 0:
        return sparse.csr_matrix(matrix.shape, dtype=matrix.dtype)

    # SciPy would copy indices that are wider than it needs.
    index_type = np.int32 if offsets[-1] < 2**31 else np.int64
    indices = np.memmap(index_file, index_type, "w+", shape=offsets[-1])
    data = np.memmap(data_file, matrix.dtype, "w+", shape=offsets[-1])
    filled = offsets[:-1].copy()
    for first, band in _bands(matrix):
        lengths = np.diff(band.indptr)
        places = np.repeat(filled - band.indptr[:-1], lengths) + np.arange(band.nnz)
        indices[places] = band.indices + first
        data[places] = band.data
        filled += lengths
    return sparse.csr_matrix((data, indices, offsets.astype(index_type)), matrix.shape)


def _bands(matrix: Any) -> Iterator[tuple[int, Any]]:
    """Some columns at a time as CSR, with the number of the first."""
    count, width = matrix.shape
    step = matrix.chunks[1][0] if is_dask(matrix) else max(_ENTRIES * _SPARSENESS // count, 1)
    for first in range(0, width, step):
        band = matrix[:, first : first + step]
        yield first, in_memory(band.compute() if is_dask(matrix) else band)
