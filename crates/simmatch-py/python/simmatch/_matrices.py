"""Small arguments, in the form that the native code takes."""

import numpy as np
from numpy.typing import ArrayLike

from ._rows import Array


def as_matrix(values: ArrayLike) -> Array:
    """A float64 matrix. A vector becomes one row."""
    matrix = np.array(values, np.float64, ndmin=2)
    if matrix.ndim != 2 or matrix.size == 0:
        raise ValueError(f"a matrix is needed, but the shape is {np.shape(values)}")
    if not np.isfinite(matrix).all():
        raise ValueError("a matrix holds NaN or infinity")
    return matrix


def as_numbers(values: ArrayLike) -> list[float]:
    if np.ndim(values) != 1:
        raise ValueError(f"a list of numbers is needed, but the shape is {np.shape(values)}")
    return [float(value) for value in np.asarray(values, np.float64)]
