"""Streaming PCA as a scikit-learn estimator."""

from __future__ import annotations

import warnings
from numbers import Real

from . import _native
from ._components import Components, stream_components
from ._parameters import flag, optional_whole_number


class StreamingPCA(Components):
    """Principal components of a stream, as a replacement for scikit-learn's ``IncrementalPCA``.

    It sees each row once. For n columns and k components, it needs memory in proportion to nk. The
    result is exact if there are few columns: up to 256, or more if k is large, unless ``memory`` is
    set. With more columns it comes from a similarity matching network and is approximate, and
    ``residual_`` estimates the error. If the rows can be read again, :class:`PCA` gives the exact
    components.

    float32 input is learned in float32, and anything else in float64. The fitted attributes are
    computed when you first ask for them, so ``partial_fit`` is cheap even on single rows.

    Parameters
    ----------
    n_components : int or float, optional
        The number of components, k. A float between 0 and 1 is the share of the variance that they
        must explain. The default is the number of rows or of columns in the first call, whichever
        is less, or all the columns if that call has one row. With a share or the default, each row
        can cost time in proportion to n².
    whiten : bool
        Whether to scale the scores to unit variance. A component with no variance gives the score
        0.
    memory : int, optional
        Forget old rows gradually, so that about this many recent rows count. Use this if the data
        change over time. By default all rows count equally.
    center : bool
        Whether to subtract each column's running mean.
    standardize : bool
        Whether to divide each column by its standard deviation. Use this if the columns have
        different units.
    variance : float, optional
        Keep the fewest components that explain this share of the variance, but at most
        ``n_components``.
    missing : {"error", "skip", "mean", "model"}
        What to do with NaN and infinity. "error" raises ``ValueError``. "skip" leaves the row out,
        and its outputs are NaN. "mean" fills in the column's mean, which makes the variances too
        low. "model" estimates the value from the components and the rest of its row, and corrects
        the variances.
    n_neurons : int, optional
        The number of neurons in the network, from k to n. More are slower and more accurate, and
        with n the result is exact.
    n_jobs : int, optional
        The number of threads. Several help only on rows of thousands of values. -1 means every
        core, and -2 all but one.
    copy, batch_size
        Accepted so that code written for ``IncrementalPCA`` runs unchanged. They have no effect:
        the input is never changed, and the result does not depend on a batch size.

    Examples
    --------
    >>> from simmatch import StreamingPCA, data
    >>> stream = data.Gaussian([9, 4], n_features=50, noise=0.1, seed=1)
    >>> pca = StreamingPCA(n_components=2)
    >>> for _ in range(100):
    ...     pca = pca.partial_fit(stream.rows(100))
    >>> pca.explained_variance_.round().tolist()
    [9.0, 4.0]
    """

    _FIXED = ("n_components", "memory", "center", "standardize", "variance", "n_neurons")

    def __init__(
        self,
        n_components: float | None = None,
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

    @property
    def batch_size_(self) -> int:
        """The batch size that ``IncrementalPCA`` would use. It has no effect here."""
        self._fitted()
        return self.batch_size or 5 * self.n_features_in_

    def _build(self, stream: _native._Stream, n_rows: int | None) -> _native.Model:
        flag("copy", self.copy)
        optional_whole_number("batch_size", self.batch_size)
        if not (self.variance is None or isinstance(self.variance, Real)):
            raise ValueError(f"variance must be a number, but it is {self.variance!r}")
        components = stream_components(self.n_components, stream["n_features"], n_rows)
        if self.variance is not None:
            if components["variance"] is not None:
                raise ValueError("give the share as n_components or as variance, but not as both")
            components["variance"] = self.variance
        components["neurons"] = optional_whole_number("n_neurons", self.n_neurons)
        return _native.Model.pca(stream, components)

    def _warn_of_shortfalls(self) -> None:
        state = self._fitted()
        if not state.attribute("reaches_variance_target"):
            warnings.warn(
                f"n_components={self.n_components_} is too low for variance={self.variance}: "
                f"they explain only {self.explained_variance_ratio_.sum():.4f}",
                stacklevel=3,
            )
        self._warn_of_inaccuracy()
