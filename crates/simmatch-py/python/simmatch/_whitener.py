"""Streaming ZCA whitening as a scikit-learn estimator."""

from __future__ import annotations

import warnings
from typing import Any, Self

from sklearn.base import OneToOneFeatureMixin

from . import _native
from ._base import StreamingEstimator
from ._rows import Array


class StreamingWhitener(OneToOneFeatureMixin, StreamingEstimator):
    """ZCA whitening of a stream, in one pass.

    Whitening transforms the rows so that their columns are uncorrelated and have unit variance. ZCA
    is the whitening whose outputs stay nearest to the centred inputs. A direction with no variance
    gives the output 0.

    For n columns, the memory and the time for each row are in proportion to n². For more than 8,192
    columns, use ``StreamingPCA(whiten=True)``.

    Parameters
    ----------
    memory : int, optional
        Forget old rows gradually, so that about this many recent rows count. Use this if the data
        change over time. By default all rows count equally.
    center : bool
        Whether to subtract each column's running mean.
    standardize : bool
        Whether to divide each column by its standard deviation first.
    method : {"covariance", "zca-direct", "zca-interneuron", "zca-decoupled"}
        "covariance" uses the running covariance. It is the most robust, and the only one that can
        be merged. The others are the networks of Lipshutz, Pehlevan and Chklovskii (2023).
    missing : {"error", "skip", "mean"}
        What to do with NaN and infinity: raise ``ValueError``, leave the row out, or fill in the
        column's mean. The outputs of a row that is left out are NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from simmatch import StreamingWhitener, data
    >>> X = data.Gaussian([9, 4, 1], seed=1).rows(1000)
    >>> white = StreamingWhitener().fit_transform(X)
    >>> np.allclose(np.cov(white.T), np.eye(3))
    True
    """

    _FIXED = ("memory", "center", "standardize", "method")

    def __init__(
        self,
        *,
        memory: int | None = None,
        center: bool = True,
        standardize: bool = False,
        method: str = "covariance",
        missing: str = "error",
    ) -> None:
        self.memory = memory
        self.center = center
        self.standardize = standardize
        self.method = method
        self.missing = missing

    # scikit-learn takes a named `sample_weight` to mean that weights are supported.
    def fit(self, X: Any, y: object = None, **params: Any) -> Self:  # type: ignore[override]
        """Forget what was learned, and learn from the rows of ``X``. Weights are not supported."""
        return super().fit(X, y, **params)

    def partial_fit(  # type: ignore[override]
        self, X: Any, y: object = None, check_input: bool = True, **params: Any
    ) -> Self:
        """Update the model with more rows. After an error, the estimator is unchanged."""
        return super().partial_fit(X, y, check_input, **params)

    def transform(self, X: Any) -> Array:
        """Whiten the rows of ``X``, without learning from them."""
        self._warn_of_shortfalls()
        return super().transform(X)

    @property
    def whitening_(self) -> Array:
        """The whitening matrix: ``transform(X)`` is ``(X - mean_) @ whitening_.T``."""
        return self._array("whitening")

    def _build(self, stream: _native._Stream, n_rows: int | None) -> _native.Model:
        return _native.Model.whitener(stream, str(self.method))

    def _warn_of_shortfalls(self) -> None:
        state = self._fitted()
        # Once for each state of the model is enough.
        if "is_checked" not in state.cache and state.model.needs_standardizing():
            warnings.warn(
                "some columns vary so much less than the others that whitening loses them; "
                "use standardize=True",
                stacklevel=3,
            )
        state.cache["is_checked"] = True
