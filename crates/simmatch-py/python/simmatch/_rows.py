"""Whatever holds rows, as blocks that the native code can read in place."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils import check_array

Array = NDArray[np.floating[Any]]
DType = type[np.float32] | type[np.float64]

# A block that has to be converted holds about this many values.
_CONVERTED_VALUES = 1 << 19
# Python hears Ctrl-C between blocks, so one takes about this many multiplications at most.
_PRODUCTS = 1 << 32


class Rows:
    """A two-dimensional input. Arrays, DataFrames and sparse matrices are not converted whole."""

    def __init__(self, source: Any, *, allow_vector: bool = False) -> None:
        self.is_vector = False
        if allow_vector and not sparse.issparse(source) and np.ndim(source) == 1:
            self.is_vector = True
            # The labels of a pandas row are the columns' names.
            labelled = hasattr(source, "to_frame") and hasattr(source, "iloc")
            source = source.to_frame().T if labelled else np.asanyarray(source)[np.newaxis]
        self.source = source
        self._is_frame = hasattr(source, "iloc") and source.ndim == 2 and source.size > 0
        if self._is_frame:
            for name, dtype in source.dtypes.items():
                if dtype.kind in "mM":
                    raise ValueError(f"column {name!r} holds times, not numbers")
        is_plain = (
            isinstance(source, np.ndarray)
            and not isinstance(source, np.matrix)
            and source.ndim == 2
            and source.size > 0
            and source.dtype.kind in "biuf"
        )
        self._data = source if is_plain or self._is_frame else _checked(source)
        self.count: int = self._data.shape[0]
        self.width: int = self._data.shape[1]

    @property
    def dtype(self) -> DType:
        """float32 for data that are all float32, and float64 for any other."""
        dtypes = set(self._data.dtypes) if self._is_frame else {self._data.dtype}
        single = all(dtype.kind == "f" and dtype.itemsize == 4 for dtype in dtypes)
        return np.float32 if single else np.float64

    def blocks(self, dtype: DType, neurons: int) -> Iterator[tuple[int, Array]]:
        """Each block, with the number of its first row."""
        data = self._data
        in_place = (
            type(data) in (np.ndarray, np.memmap)
            and data.dtype == dtype
            and data.flags.c_contiguous
            and data.flags.aligned
        )
        size = _PRODUCTS // ((self.width + 64) * (neurons + 16))
        if not in_place:
            size = min(size, _CONVERTED_VALUES // self.width)
        size = max(size, 32)
        for first in range(0, self.count, size):
            block = (data.iloc if self._is_frame else data)[first : first + size]
            yield first, block if in_place else self._converted(block, dtype)

    def _converted(self, block: Any, dtype: DType) -> Array:
        if self._is_frame:
            block = _checked(block, dtype=np.float64)
        if sparse.issparse(block):
            block = block.toarray()
        if isinstance(block, np.ma.MaskedArray):
            block = np.where(np.ma.getmaskarray(block), np.nan, block.data)
        try:
            with np.errstate(over="raise"):
                return np.require(block, dtype, ["C_CONTIGUOUS", "ALIGNED"])
        except FloatingPointError:
            raise ValueError(
                f"a value is too large for this model's {dtype.__name__}; fit on float64"
            ) from None


def _checked(source: Any, dtype: Any = "numeric") -> Any:
    # NaN and infinity are left for the native code, which knows their row and column.
    return check_array(source, accept_sparse="csr", dtype=dtype, ensure_all_finite=False)


def whole_number(name: str, value: object, least: int = 1) -> int:
    """``value`` as an int, or a ``ValueError`` that names the parameter."""
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) < 2**63:
        return int(value)
    raise ValueError(f"{name} must be a whole number of at least {least}, but it is {value!r}")


def optional_whole_number(name: str, value: object, least: int = 1) -> int | None:
    return None if value is None else whole_number(name, value, least)


def flag(name: str, value: object) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise ValueError(f"{name} must be True or False, but it is {value!r}")
