"""Streaming PCA as a scikit-learn estimator."""

from __future__ import annotations

import os
import warnings
from numbers import Real
from typing import Any, Literal, Self, overload

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin
from sklearn.decomposition import IncrementalPCA

from . import _native
from ._base import StreamingEstimator
from ._rows import Array, flag, optional_whole_number, whole_number


class StreamingPCA(ClassNamePrefixFeaturesOutMixin, StreamingEstimator):
    """Principal components in one pass and O(nk) memory, in place of ``IncrementalPCA``.

    float32 input is learned in float32, and anything else in float64. The fitted attributes are
    computed when first asked for, so ``partial_fit`` stays cheap on single rows.

    Parameters
    ----------
    n_components : int, optional
        The number of components, k. ``None`` means the lesser of the first call's rows and
        columns, or all the columns if that call has one row. It can cost O(n²) a row.
    whiten : bool
        Whether scores have unit variance. A direction with no variance scores 0.
    memory : int, optional
        Forget, so that about this many recent rows count.
    center : bool
        Whether to subtract the running mean.
    standardize : bool
        Whether to divide each column by its standard deviation.
    variance : float, optional
        Keep the fewest components that explain this share, and at most ``n_components``.
    missing : {"error", "skip", "mean"}
        What to do with NaN and infinity. A skipped row's outputs are NaN.
    n_neurons : int, optional
        The neurons to run, from k to n. More are slower and more accurate, and n is exact.
    n_jobs : int, optional
        Threads, which pay on rows of thousands of values. -1 means one for each core.
    copy, batch_size
        Accepted for ``IncrementalPCA``'s sake. The input is never changed, and the result does
        not depend on any batch size.
    """

    _FIXED = ("n_components", "memory", "center", "standardize", "variance", "n_neurons")

    def __init__(
        self,
        n_components: int | None = None,
        *,
        whiten: bool = False,
        memory: int | None = None,
        center: bool = True,
        standardize: bool = False,
        variance: float | None = None,
        missing: str = "error",
        n_neurons: int | None = None,
        n_jobs: int | None = None,
        copy: bool = True,
        batch_size: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.whiten = whiten
        self.memory = memory
        self.center = center
        self.standardize = standardize
        self.variance = variance
        self.missing = missing
        self.n_neurons = n_neurons
        self.n_jobs = n_jobs
        self.copy = copy
        self.batch_size = batch_size

    def fit(self, X: Any, y: object = None) -> Self:
        """Forget what was learned, and learn from the rows of ``X`` in one pass."""
        super().fit(X)
        if self.variance is not None and not self._fitted().attribute("reaches_variance_target"):
            warnings.warn(
                f"n_components={self.n_components_} is too low for variance={self.variance}: "
                f"they explain only {self.explained_variance_ratio_.sum():.4f}",
                stacklevel=2,
            )
        if self._fitted().dtype is np.float32:
            resolved = self._fitted().attribute("n_resolved")
            if self.explained_variance_[resolved:].any():
                warnings.warn(
                    f"beyond the first {resolved} components the variances are too small for "
                    "float32 to resolve; use float64 or standardize=True",
                    stacklevel=2,
                )
        return self

    @overload
    def step(self, X: Any, *, return_error: Literal[False] = False) -> Array: ...
    @overload
    def step(self, X: Any, *, return_error: Literal[True]) -> tuple[Array, Array]: ...
    def step(self, X: Any, *, return_error: bool = False) -> Array | tuple[Array, Array]:
        """Learn from the rows of ``X`` and return each one's k causal scores.

        Scores depend only on their own row and those before it, and keep their signs as the
        components drift. A 1-D ``X`` is one row. With ``return_error``, also return each row's
        distance from its reconstruction.
        """
        scores, errors = self._step(X)
        return (scores, errors[..., 0]) if return_error else scores

    def reconstruction_error(self, X: Any) -> Array:
        """Each row's distance from its reconstruction. A large one marks an anomaly."""
        return self._apply("errors", self._known_rows(X))[:, 0]

    def get_covariance(self) -> Array:
        """The covariance of the probabilistic PCA model, as ``IncrementalPCA`` computes it.

        Under ``standardize`` it is that of the standardised columns.
        """
        covariance: Array = IncrementalPCA.get_covariance(self)
        return covariance

    def get_precision(self) -> Array:
        """The inverse of :meth:`get_covariance`."""
        precision: Array = IncrementalPCA.get_precision(self)
        return precision

    @property
    def components_(self) -> Array:
        """The components as orthonormal rows, in order of variance."""
        return self._array("components")

    @property
    def explained_variance_(self) -> Array:
        """The variance along each component."""
        return self._array("explained_variance")

    @property
    def explained_variance_ratio_(self) -> Array:
        """Each component's share of the total variance."""
        return self._array("explained_variance_ratio")

    @property
    def singular_values_(self) -> Array:
        """The singular values of the centred data."""
        return self._array("singular_values")

    @property
    def var_(self) -> Array:
        """Each column's variance, dividing by the number of rows."""
        return self._array("var")

    @property
    def scale_(self) -> Array:
        """What each centred column is divided by: 1, unless ``standardize`` is set."""
        return self._array("scale")

    @property
    def noise_variance_(self) -> float:
        """The mean variance along the directions that are left out."""
        return float(self._fitted().attribute("noise_variance"))

    @property
    def n_components_(self) -> int:
        """The number of components."""
        return len(self.components_)

    @property
    def batch_size_(self) -> int:
        """What ``IncrementalPCA`` would use. It has no effect here."""
        self._fitted()
        return self.batch_size or 5 * self.n_features_in_

    @property
    def _n_features_out(self) -> int:
        return self.n_components_

    def _build(self, stream: _native._Stream, n_rows: int | None) -> _native.Model:
        flag("copy", self.copy)
        optional_whole_number("batch_size", self.batch_size)
        if not (self.variance is None or isinstance(self.variance, Real)):
            raise ValueError(f"variance must be a number, but it is {self.variance!r}")
        width, k = stream["n_features"], optional_whole_number("n_components", self.n_components)
        if k is not None and k > width:
            raise ValueError(f"n_components={k} must be at most n_features={width}")
        neurons = optional_whole_number("n_neurons", self.n_neurons)
        return _native.Model.pca(stream, k or min(width, n_rows or width), self.variance, neurons)

    def _options(self) -> tuple[str, bool, int]:
        jobs = (os.cpu_count() or 1) if self.n_jobs == -1 else self.n_jobs
        threads = 1 if jobs is None else whole_number("n_jobs", jobs)
        return str(self.missing), flag("whiten", self.whiten), threads
