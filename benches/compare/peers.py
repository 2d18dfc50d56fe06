"""The other ways to get principal components."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from gensim.models import LsiModel
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, svds
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.utils.extmath import randomized_svd

from .real import RealSet
from .truth import Truth

#: Fits the rows. The result has ``components_`` and ``singular_values_``.
Fit = Callable[[Any], Any]

# Beyond this many columns `covariance_eigh` takes minutes and gigabytes.
MOST_COVARIANCE_COLUMNS = 4096
ARPACK_TOLERANCES = (0.3, 0.1, 0.03, 0.01, 1e-3, 0.0)


@dataclass(frozen=True)
class Found:
    components_: Any
    singular_values_: Any


def answer(fitted: Any, X: Any) -> tuple[Any, Any]:
    """The components, and the variances about the origin that the method used."""
    return fitted.components_, fitted.singular_values_.astype(float) ** 2 / (X.shape[0] - 1)


def exact(k: int, shape: tuple[int, int], *, center: bool = True) -> dict[str, Fit]:
    """scikit-learn's exact solvers."""
    solvers: dict[str, Fit] = {"arpack": partial(_arpack, k, center, 0.0)}
    if center and shape[1] <= MOST_COVARIANCE_COLUMNS:
        solvers["covariance_eigh"] = lambda X: PCA(k, svd_solver="covariance_eigh").fit(X)
    return solvers


def others(real: RealSet, X: Any, truth: Truth) -> dict[str, Fit]:
    """Those that take tuning, or that are approximate."""
    k, center = real.k, real.center
    for tolerance in ARPACK_TOLERANCES:
        loose = partial(_arpack, k, center, tolerance)
        if truth.judge(*answer(loose(X), X)).is_right:
            break
    field: dict[str, Fit] = {
        f"arpack, tol={tolerance:g}": loose,
        "PROPACK": partial(_propack, k, center),
        "randomized": partial(_randomized, k, center),
    }
    # It cannot centre.
    return field if center else field | {"gensim LSI": partial(_lsi, k)}


def _arpack(k: int, center: bool, tolerance: float, X: Any) -> Any:
    if center:
        return PCA(k, svd_solver="arpack", tol=tolerance, random_state=0).fit(X)
    return TruncatedSVD(k, algorithm="arpack", tol=tolerance, random_state=0).fit(X)


def _propack(k: int, center: bool, X: Any) -> Found:
    rows = _centred(X) if center else X
    _, values, vectors = svds(rows, k, solver="propack", maxiter=20 * k, random_state=0)
    order = np.argsort(-values)
    return Found(vectors[order], values[order])


def _randomized(k: int, center: bool, X: Any) -> Any:
    if not center:
        return TruncatedSVD(k, random_state=0).fit(X)
    if not sparse.issparse(X):
        return PCA(k, svd_solver="randomized", random_state=0).fit(X)
    # scikit-learn has no randomized solver that centres sparse rows, so they are written out.
    rows = X.toarray()
    rows -= rows.mean(axis=0)
    _, values, vectors = randomized_svd(rows, k, random_state=0)
    return Found(vectors, values)


def _lsi(k: int, X: Any) -> Found:
    words = dict.fromkeys(range(X.shape[1]), "")
    model = LsiModel(sparse.csc_matrix(X.T), k, words, dtype=X.dtype, random_seed=0)
    return Found(model.projection.u[:, :k].T, model.projection.s[:k])


def _centred(X: Any) -> Any:
    mean = np.ravel(X.mean(axis=0)).astype(X.dtype)
    if not sparse.issparse(X):
        return X - mean
    return LinearOperator(
        X.shape,
        matvec=lambda vector: X @ vector - mean @ vector,
        rmatvec=lambda vector: X.T @ np.ravel(vector) - mean * vector.sum(),
        dtype=X.dtype,
    )
