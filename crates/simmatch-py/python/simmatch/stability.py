"""The largest τ at which the principal subspace is a linearly stable fixed point.

These are theorems 1 and 2 of Pehlevan, Sengupta and Chklovskii (2018). Both take the top k
eigenvalues of the input's covariance, and are infinite if no two of them differ.
"""

from numpy.typing import ArrayLike

from . import _native
from ._matrices import as_numbers

__all__ = ["psp_bound", "psw_bound"]


def psp_bound(eigenvalues: ArrayLike) -> float:
    """The bound for ``psp``. It is always above ½."""
    return _native.psp_bound(as_numbers(eigenvalues))


def psw_bound(eigenvalues: ArrayLike) -> float:
    """The bound for ``psw``."""
    return _native.psw_bound(as_numbers(eigenvalues))
