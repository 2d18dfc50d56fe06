"""What a fitted PCA offers, however it was fitted."""

from __future__ import annotations

import copy
import warnings
from types import SimpleNamespace
from typing import Any, Literal, overload

from sklearn.base import ClassNamePrefixFeaturesOutMixin
from sklearn.decomposition import IncrementalPCA
from sklearn.exceptions import ConvergenceWarning

from . import _native
from ._base import StreamingEstimator
from ._parameters import flag, is_fraction, optional_whole_number, thread_count
from ._rows import Array

#: Up to this many columns, it costs little to find every component.
FEW_COLUMNS = 1024


class Components(ClassNamePrefixFeaturesOutMixin, StreamingEstimator):
    """The base of :class:`PCA` and :class:`StreamingPCA`."""

    n_components: Any
    whiten: bool
    n_jobs: int | None

    @overload
    def step(self, X: Any, *, return_error: Literal[False] = False) -> Array: ...
    @overload
    def step(self, X: Any, *, return_error: Literal[True]) -> tuple[Array, Array]: ...
    def step(self, X: Any, *, return_error: bool = False) -> Array | tuple[Array, Array]:
        """Learn from the rows of ``X``, and return each row's scores as it was learned.

        A row's scores are its coordinates along the components. They depend only on that row and
        those before it, and keep their signs as the components drift. A 1-D ``X`` is one row. With
        ``return_error``, also return each row's :meth:`reconstruction_error` at that time.
        """
        scores, errors = self._step(X)
        return (scores, errors[..., 0]) if return_error else scores

    def reconstruction_error(self, X: Any) -> Array:
        """The distance between each row and its reconstruction from the components.

        A large distance means that the row is unlike those that were learned.
        """
        return self._apply("errors", X)[:, 0]

    def impute(self, X: Any) -> Array:
        """Return the rows of ``X`` with their NaNs and infinities filled in.

        Each gets the value that is most likely, given the components and the rest of its row. With
        ``missing="mean"`` it gets its column's mean instead. The other values are unchanged, and
        the result is dense.
        """
        estimator = self
        if self.missing not in ("mean", "model"):
            estimator = copy.copy(self)
            estimator.missing = "model"
        return estimator._apply("impute", X)

    def get_covariance(self) -> Array:
        """The covariance of the data under the probabilistic PCA model.

        With ``standardize``, it is that of the standardised columns. ``whiten`` has no effect on
        it.
        """
        covariance: Array = IncrementalPCA.get_covariance(self._unwhitened())
        return covariance

    def get_precision(self) -> Array:
        """The inverse of :meth:`get_covariance`."""
        precision: Array = IncrementalPCA.get_precision(self._unwhitened())
        return precision

    @property
    def components_(self) -> Array:
        """The components, as orthonormal rows. The one with the largest variance comes first."""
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
        """Each column's variance, with the number of rows as the divisor."""
        return self._array("var")

    @property
    def scale_(self) -> Array:
        """What each centred column is divided by: 1, unless ``standardize`` is set."""
        return self._array("scale")

    @property
    def noise_variance_(self) -> float:
        """The mean variance along the directions that the components leave out."""
        return float(self._fitted().attribute("noise_variance"))

    @property
    def n_components_(self) -> int:
        """The number of components."""
        return len(self.components_)

    @property
    def residual_(self) -> float | None:
        """The relative error of the least accurate component, or ``None`` if it is unknown.

        For the covariance ``C`` and a component ``u`` of variance ``v``, this is ``norm(C @ u - v *
        u) / v``, which is 0 for an exact component. An exact fit measures it, and a stream
        estimates it.
        """
        residual: float | None = self._fitted().attribute("residual")
        return residual

    @property
    def converged_(self) -> bool:
        """Whether ``residual_`` is known to be within the tolerance.

        For an exact fit, that is ``tol``. For a stream it is 0.001, or 0.01 with
        ``missing="model"``.
        """
        return bool(self._fitted().attribute("converged"))

    @property
    def method_(self) -> str | None:
        """The method that an exact fit ended with: "covariance", "gram" or "lanczos".

        It is ``None`` for a stream, and after an exact fit has been updated or merged.
        """
        method: str | None = self._fitted().attribute("method")
        return method

    @property
    def n_passes_(self) -> int:
        """The number of times that an exact fit read the rows.

        It is 1 for a stream, and after an exact fit has been updated or merged.
        """
        return int(self._fitted().attribute("passes"))

    @property
    def _n_features_out(self) -> int:
        return self.n_components_

    def _options(self) -> tuple[str, bool, int]:
        return str(self.missing), flag("whiten", self.whiten), thread_count(self.n_jobs)

    def _depends_on_row_count(self) -> bool:
        return self.n_components is None or is_fraction(self.n_components)

    def _unwhitened(self) -> SimpleNamespace:
        """What scikit-learn's formulas read. Under ``whiten`` they would rescale the components."""
        names = ("components_", "explained_variance_", "noise_variance_", "n_components_")
        fitted = {name: getattr(self, name) for name in names}
        return SimpleNamespace(whiten=False, get_covariance=self.get_covariance, **fitted)

    def _warn_of_inaccuracy(self) -> None:
        inaccuracy = self._fitted().attribute("inaccuracy")
        if inaccuracy is not None:
            warnings.warn(self._explanation(*inaccuracy), ConvergenceWarning, stacklevel=4)
        share = self._fitted().attribute("excessive_mean_filling")
        if share is not None:
            warnings.warn(
                f"{share:.0%} of the values were filled in with the mean, so the variances are too "
                'low; missing="model" avoids that',
                stacklevel=4,
            )

    def _explanation(self, cause: str, column: int | None) -> str:
        residual = "unknown" if self.residual_ is None else f"{self.residual_:.2g}"
        if cause == "passes":
            return (
                f"PCA did not converge in {self.n_passes_} pass(es), so the components are "
                f"approximate (residual {residual}); raise max_passes"
            )
        if cause == "one pass":
            exact = "use simmatch.PCA for the exact ones, or " if self.memory is None else ""
            return (
                "after one pass the components are only approximate, and their variances too low "
                f"(estimated residual {residual}); {exact}raise n_neurons"
            )
        dtype = self._fitted().dtype.__name__
        problem = f"the later components are too small for {dtype} to resolve to the tolerance"
        remedy = "use float64 or standardize=True" if dtype == "float32" else "use standardize=True"
        if column is None:
            return f"{problem} (residual {residual}); ask for fewer, raise tol, or {remedy}"
        name = self.feature_names_in_[column] if hasattr(self, "feature_names_in_") else column
        return f"column {name!r} varies so much more than others that {problem}; {remedy}"


def stream_components(n_components: Any, width: int, n_rows: int | None) -> _native._Components:
    """What ``n_components`` means for a stream whose first call has ``n_rows`` rows."""
    every = min(width, n_rows or width)
    if is_fraction(n_components):
        ceiling = width if width <= FEW_COLUMNS else every
        return {"k": ceiling, "variance": float(n_components), "neurons": None}
    k = optional_whole_number("n_components", n_components)
    if k is not None and k > width:
        raise ValueError(f"n_components={k} must be at most n_features={width}")
    return {"k": k or every, "variance": None, "neurons": None}
