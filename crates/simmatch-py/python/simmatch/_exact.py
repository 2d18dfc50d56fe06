"""Exact PCA as a scikit-learn estimator."""

from __future__ import annotations

from numbers import Real
from typing import Any, Self

import numpy as np

from . import _native
from ._base import State, check_columns
from ._components import FEW_COLUMNS, Components, stream_components
from ._likelihood import likeliest_rank, log_likelihoods
from ._parameters import (
    byte_count,
    flag,
    is_fraction,
    optional_whole_number,
    whole_number,
)
from ._passes import Data, data_of
from ._rows import Array

_METHODS = ("auto", "covariance", "gram", "lanczos")
# Under a share of the variance, a model of wide rows starts with room for this many components.
_FIRST_COUNT = 64


class PCA(Components):
    """Exact principal component analysis, as a replacement for scikit-learn's ``PCA``.

    The data do not have to fit in memory. They are read a block at a time, as often as necessary,
    and each reading is called a pass. For n columns and k components, a fit needs memory in
    proportion to nk, and at most ``max_memory`` more.

    The data may be dense or sparse. Give an array, a data frame, an object that can be sliced by
    rows, a Dask array, or any file that the command reads, by its path or as a :class:`File`. The
    fitted model can be saved, merged and updated, as a :class:`StreamingPCA` can.

    Parameters
    ----------
    n_components : int, float or "mle", optional
        The number of components. A float between 0 and 1 is the share of the variance that they
        must explain, and "mle" chooses the number by the method of Minka (2000). The default is the
        number of rows or of columns, whichever is less.
    whiten : bool
        Whether to scale the scores to unit variance. A component with no variance gives the score
        0.
    tol : float
        The fit stops once ``residual_`` is this small. 0 selects the default, which is 0.001, or
        0.01 if ``missing="model"`` has values to fill in.
    max_passes : int, optional
        The limit on the number of passes, by default 100. ``fit`` warns if it has not converged by
        then.
    method : {"auto", "covariance", "gram", "lanczos"}
        How to find the components. "covariance" sums the covariance matrix in one pass, and suits
        data with few columns. "gram" keeps the rows in memory, and suits data with few rows.
        "lanczos" makes several passes, in little memory. "auto" picks the cheapest that fits in
        ``max_memory``, and ``method_`` says which it was.
    max_memory : int or str, optional
        The working memory, as a number of bytes or as text such as "2GB". The default is 256 MB.
        Asking for a ``method`` that needs more is an error. If no method fits, "auto" uses
        "lanczos".
    center : bool
        Whether to subtract each column's mean. Without that, the components are those of
        scikit-learn's ``TruncatedSVD``.
    standardize : bool
        Whether to divide each column by its standard deviation. Use this if the columns have
        different units.
    missing : {"error", "skip", "mean", "model"}
        What to do with NaN and infinity. "error" raises ``ValueError``. "skip" leaves the row out,
        and its outputs are NaN. "mean" fills in the column's mean, which makes the variances too
        low. "model" estimates the value from the components and the rest of its row, and corrects
        the variances.
    n_jobs : int, optional
        The number of threads. The default is one for each core, but at most ``OMP_NUM_THREADS``. -1
        means every core, and -2 all but one.
    copy, svd_solver, iterated_power, n_oversamples, power_iteration_normalizer, random_state
        Accepted so that code written for scikit-learn runs unchanged. They have no effect: the
        input is never changed, and the result is the same every time.

    Examples
    --------
    >>> from simmatch import PCA, data
    >>> X = data.Gaussian([9, 4], n_features=50, noise=0.1, seed=1).rows(10_000)
    >>> pca = PCA(n_components=2).fit(X)
    >>> pca.explained_variance_.round().tolist(), pca.converged_
    ([9.0, 4.0], True)
    >>> pca.transform(X).shape
    (10000, 2)
    """

    _FIXED = ("n_components", "center", "standardize")
    memory = None
    # An estimator that an earlier release pickled has neither of these.
    method = "auto"
    max_memory: int | str | None = None

    def __init__(
        self,
        n_components: float | str | None = None,
        *,
        copy: bool = True,
        whiten: bool = False,
        svd_solver: str = "auto",
        tol: float = 0.0,
        iterated_power: int | str = "auto",
        n_oversamples: int = 10,
        power_iteration_normalizer: str = "auto",
        random_state: Any = None,
        max_passes: int | None = None,
        method: str = "auto",
        max_memory: int | str | None = None,
        center: bool = True,
        standardize: bool = False,
        missing: str = "error",
        n_jobs: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.copy = copy
        self.whiten = whiten
        self.svd_solver = svd_solver
        self.tol = tol
        self.iterated_power = iterated_power
        self.n_oversamples = n_oversamples
        self.power_iteration_normalizer = power_iteration_normalizer
        self.random_state = random_state
        self.max_passes = max_passes
        self.method = method
        self.max_memory = max_memory
        self.center = center
        self.standardize = standardize
        self.missing = missing
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: object = None, sample_weight: Any = None) -> Self:
        """Find the components of the rows of ``X``. After an error, the estimator is unchanged.

        ``sample_weight`` gives each row a weight. The covariance is then that of
        ``numpy.cov(aweights=...)``: only the ratios of the weights matter, and a weight of 0 leaves
        its row out.
        """
        flag("copy", self.copy)
        if not (isinstance(self.tol, Real) and 0 <= self.tol <= 1):
            raise ValueError(f"tol must be a number from 0 to 1, but it is {self.tol!r}")
        if self.method not in _METHODS:
            raise ValueError(f"method must be one of {_METHODS}, but it is {self.method!r}")
        depends_on_rows = self.n_components is None or isinstance(self.n_components, str)
        data = data_of(
            X,
            sample_weight,
            missing=self.missing,
            in_one_place=self.method == "gram",
            counted=depends_on_rows,
        )
        if self.n_components is None:
            state = self._solve(data, data.most_components)
        elif isinstance(self.n_components, str) and self.n_components == "mle":
            state = self._solve_for_likelihood(data)
        elif is_fraction(self.n_components):
            k = data.most_components if data.width <= FEW_COLUMNS else _FIRST_COUNT
            state = self._solve(data, min(k, data.most_components), float(self.n_components))
        else:
            k = whole_number("n_components", self.n_components)
            _require_at_most(k, data.most_components)
            state = self._solve(data, k)
            if data.n_rows is None:
                _require_at_most(k, sum(state.model.counts()[:2]))
        # A read-out can fail too, and must not leave the estimator half fitted.
        state.snapshot()
        self._adopt(state)
        self._warn_of_shortfalls()
        return self

    def score_samples(self, X: Any) -> Array:
        """Each row's log-likelihood under probabilistic PCA (Tipping and Bishop 1999)."""
        self._fitted()
        rows = self._rows(X)
        check_columns(self, rows)
        return log_likelihoods(rows, self.mean_, self.scale_, self.get_precision())

    def score(self, X: Any, y: object = None) -> float:
        """The mean of :meth:`score_samples`."""
        return float(np.mean(self.score_samples(X)))

    @property
    def n_samples_(self) -> int:
        """The number of rows learned."""
        return self.n_samples_seen_

    def _options(self) -> tuple[str, bool, int]:
        missing, whiten, threads = super()._options()
        return missing, whiten, _native.default_thread_count() if self.n_jobs is None else threads

    def _solve(self, data: Data, k: int, share: float | None = None) -> State:
        missing, _, threads = self._options()
        fit: _native._Fit = {
            "missing": missing,
            "tolerance": float(self.tol) or None,
            "max_passes": optional_whole_number("max_passes", self.max_passes),
            "method": None if self.method == "auto" else self.method,
            "max_memory": byte_count("max_memory", self.max_memory),
            "max_components": None if share is None else data.most_components,
            "threads": threads,
            "n_rows": data.n_rows,
            "density": data.density,
            "read_nanoseconds": data.read_nanoseconds,
            "read": data.read,
            "n_parts": data.n_parts,
            "array": data.array,
            "file": None if data.file is None else data.file.reader,
        }
        stream = self._stream(data.dtype, data.width, data.names)
        model = _native.Model.fitted_pca(stream, self._components(k, share), fit)
        if data.file is not None:
            data.file.warn_of_notes()
        return self._configured(self._state_of(model))

    def _components(self, k: int, share: float | None) -> _native._Components:
        return {"k": k, "variance": share, "neurons": None}

    def _solve_for_likelihood(self, data: Data) -> State:
        if data.most_components < data.width:
            raise ValueError("n_components='mle' is only supported if n_samples >= n_features")
        whole = self._solve(data, data.width)
        variances, n_rows = whole.attribute("explained_variance"), whole.model.counts()[0]
        return self._solve(data, likeliest_rank(variances, n_rows))

    def _build(self, stream: _native._Stream, n_rows: int | None) -> _native.Model:
        components = stream_components(self.n_components, stream["n_features"], n_rows)
        return _native.Model.pca(stream, components)

    def _warn_of_shortfalls(self) -> None:
        self._warn_of_inaccuracy()


def _require_at_most(k: int, most: int) -> None:
    if k > most:
        raise ValueError(
            f"n_components={k} must be between 1 and min(n_samples, n_features)={most}"
        )
