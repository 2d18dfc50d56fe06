"""Exact PCA of an AnnData, into the fields that scanpy uses."""

from __future__ import annotations

import os
import warnings
from numbers import Real
from typing import Any, Final

import numpy as np
from numpy.typing import DTypeLike, NDArray
from sklearn.exceptions import ConvergenceWarning

from . import _native
from ._by_rows import by_rows
from ._exact import PCA
from ._parameters import flag, optional_whole_number
from ._rows import DType
from ._survey import batch_numbers, survey, total_as_text

__all__ = ["pca"]

_USUAL_COMPONENTS = 50
_USUAL_MASK = "highly_variable"
_AUTOMATIC: Final[Any] = object()


def pca(
    adata: Any,
    n_comps: int | None = None,
    *,
    min_cells: int | None = None,
    normalize: float | str | None = None,
    log1p: bool = False,
    n_top_genes: int | None = None,
    flavor: str = "seurat",
    batch_key: str | None = None,
    scale: bool = False,
    max_value: float | None = None,
    layer: str | None = None,
    mask_var: str | NDArray[np.bool_] | None = _AUTOMATIC,
    key_added: str | None = None,
    zero_center: bool = True,
    n_jobs: int | None = None,
    model: str | os.PathLike[str] | None = None,
    dtype: DTypeLike = "float32",
    copy: bool = False,
    use_highly_variable: bool | None = None,
    svd_solver: str | None = None,
    random_state: object = 0,
    chunked: bool = False,
    chunk_size: int | None = None,
    return_info: bool = False,
) -> Any:
    """Exact PCA of an AnnData, as a replacement for ``scanpy.pp.pca``.

    The AnnData may be in memory, be backed by a file, or hold Dask arrays. The parameters from
    ``min_cells`` to ``max_value`` prepare raw counts as scanpy's steps do, in the order listed.

    It fills ``obsm["X_pca"]``, ``varm["PCs"]`` and ``uns["pca"]``. The matrix is read a block at a
    time, and is never loaded whole or changed. After an error ``adata`` is as it was.

    Parameters
    ----------
    n_comps : int, optional
        The number of components: by default 50, or one less than the cells or the genes.
    min_cells : int, optional
        First leave out the genes that are above zero in fewer cells. They stay in ``adata``.
    normalize : float or "median", optional
        Then scale each cell to this sum, or to the median sum, as ``normalize_total`` does.
    log1p : bool
        Then take ``log(1 + x)``.
    n_top_genes : int, optional
        Then keep this many variable genes. Their scores go to ``var`` under scanpy's names, and
        replace any earlier ``highly_variable``.
    flavor : {"seurat", "seurat_v3"}
        How to score them: from the normalised values, or from the raw counts.
    batch_key : str, optional
        The column of ``obs`` within whose batches they are scored.
    scale : bool
        Then give each gene unit variance.
    max_value : float, optional
        Then limit each value to this many standard deviations.
    layer : str, optional
        The layer to read in place of ``X``.
    mask_var : str, array of bool or None
        The genes to keep after that, or the column of ``var`` that marks them. By default it is
        ``highly_variable``, if there is one. ``None`` keeps all.
    key_added : str, optional
        The key for all three results, in place of the usual ones.
    zero_center : bool
        Whether to subtract each gene's mean. Without that, the variances reported are still those
        of the scores around their means, as in scanpy.
    n_jobs : int, optional
        The number of threads, as for :class:`simmatch.PCA`.
    model : path, optional
        Also save the model here. ``simmatch transform`` then projects new cells from their raw
        counts. ``scanpy.tl.ingest`` cannot, as it does not repeat the steps above.
    dtype : dtype
        The type of the scores.
    copy : bool
        Fill a copy of ``adata``, and return that. The copy of a backed AnnData is in memory.
    use_highly_variable : bool, optional
        scanpy's older way to say ``mask_var="highly_variable"`` or ``mask_var=None``.
    svd_solver, random_state, chunked, chunk_size, return_info
        Accepted, so that a call to scanpy runs unchanged. They have no effect: the fit is always
        exact, repeatable and read in blocks.
    """
    if not hasattr(adata, "isbacked"):
        raise TypeError(f"adata must be an AnnData, such as read_h5ad gives, but it is {adata!r}")
    scale, zero_center = flag("scale", scale), flag("zero_center", zero_center)
    if scale and not zero_center:
        raise ValueError("scale=True centres each gene, so it needs zero_center=True")
    if max_value is not None and not (scale and isinstance(max_value, Real)):
        raise ValueError(f"max_value must be a number, with scale=True, but it is {max_value!r}")
    if batch_key is not None and n_top_genes is None:
        raise ValueError("batch_key is for choosing variable genes, so it needs n_top_genes")
    if adata.isbacked and adata.is_view:
        raise ValueError("a view of a backed AnnData would be loaded; pass the whole, and mask_var")
    score_type, copy = np.dtype(dtype), flag("copy", copy)
    if use_highly_variable is not None:
        if mask_var is not _AUTOMATIC:
            raise ValueError("give mask_var or use_highly_variable, but not both")
        mask_var = _USUAL_MASK if flag("use_highly_variable", use_highly_variable) else None
    if mask_var is _AUTOMATIC:
        mask_var = _USUAL_MASK if _USUAL_MASK in adata.var or n_top_genes is not None else None
    is_usual_mask = isinstance(mask_var, str) and mask_var == _USUAL_MASK
    if n_top_genes is not None and not is_usual_mask:
        raise ValueError("n_top_genes chooses the genes, so leave out mask_var")
    is_masked = mask_var is not None and n_top_genes is None
    recipe: _native._Recipe = {
        "min_cells": optional_whole_number("min_cells", min_cells, least=0) or 0,
        "normalize": total_as_text(normalize),
        "log1p": flag("log1p", log1p),
        "n_top_genes": optional_whole_number("n_top_genes", n_top_genes),
        "flavor": str(flavor),
        "mask": _mask(adata, mask_var).tolist() if is_masked else None,
        "clip": None if max_value is None else float(max_value),
    }
    genes, n_comps = (
        [str(name) for name in adata.var_names],
        optional_whole_number("n_comps", n_comps),
    )
    with by_rows(_matrix(adata, layer)) as rows:
        findings = survey(rows, recipe, genes, batch_numbers(adata.obs, batch_key))
        mask = findings.chosen
        k = _component_count(n_comps, min(adata.n_obs, int(mask.sum())))
        standardize = scale and max_value is None
        fit = _PreparedPCA(k, center=zero_center, standardize=standardize, n_jobs=n_jobs)
        fit.findings, fit.genes = findings, genes
        fit.fit(rows)
        # The names are for the model file. The matrix has none to check against them.
        del fit.feature_names_in_
        scores = fit.transform(rows)
        variance, ratio = fit.explained_variance_.copy(), fit.explained_variance_ratio_.copy()
        if not zero_center:
            variance = scores.var(axis=0, dtype=np.float64).astype(variance.dtype)
            ratio = variance / (_total_variance(rows, findings, n_jobs) or 1.0)
    if model is not None:
        fit.save(model)

    if copy:
        adata = adata.to_memory(copy=True) if adata.isbacked else adata.copy()
    loadings = np.zeros((adata.n_vars, k))
    loadings[mask] = fit.components_.T
    for name, column in _gene_columns(findings, fit if scale else None).items():
        adata.var[name] = column
    if n_top_genes is not None:
        adata.uns["hvg"] = {"flavor": flavor.replace("-", "_")}
    settings = {"layer": layer, "normalize": findings.total, "log1p": log1p or None}
    settings |= {"min_cells": min_cells, "scale": scale or None, "max_value": max_value}
    adata.obsm[key_added or "X_pca"] = scores.astype(score_type, copy=False)
    adata.varm[key_added or "PCs"] = loadings
    adata.uns[key_added or "pca"] = {
        "variance": variance,
        "variance_ratio": ratio,
        "params": {
            "zero_center": zero_center,
            "use_highly_variable": is_usual_mask,
            "mask_var": mask_var if mask_var is None or isinstance(mask_var, str) else mask,
            **{name: value for name, value in settings.items() if value is not None},
        },
    }
    return adata if copy else None


class _PreparedPCA(PCA):
    findings: _native.Findings
    genes: list[str] | None = None

    def _stream(self, dtype: DType, width: int, names: Any) -> _native._Stream:
        return super()._stream(dtype, width, self.genes)

    def _components(self, k: int, share: float | None) -> _native._Components:
        return {**super()._components(k, share), "findings": self.findings}


def _component_count(n_comps: int | None, most: int) -> int:
    k = n_comps or max(min(_USUAL_COMPONENTS, most - 1), 1)
    if k > most:
        raise ValueError(f"n_comps={k} must be at most {most}, the cells or the genes in use")
    return k


def _gene_columns(findings: _native.Findings, scaled: PCA | None) -> dict[str, NDArray[Any]]:
    """What scanpy's steps add to ``var``. Genes that a step did not reach have NaN."""
    columns = findings.var()
    if scaled is not None:
        moments = findings.scaling or (scaled.mean_, scaled.scale_)
        for name, values in zip(("mean", "std"), moments, strict=True):
            columns[name] = np.full(len(findings.chosen), np.nan)
            columns[name][findings.chosen] = values
    return columns


def _total_variance(rows: Any, findings: _native.Findings, n_jobs: int | None) -> float:
    """The sum of the prepared genes' variances, which a fit without centring does not know."""
    fit = _PreparedPCA(1, max_passes=1, n_jobs=n_jobs)
    fit.findings = findings
    # One pass gives these exactly, however approximate its component is.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return float(fit.fit(rows).var_.sum(dtype=np.float64))


def _matrix(adata: Any, layer: str | None) -> Any:
    layers = [name for name in adata.layers if name is not None]
    if layer is not None and layer not in layers:
        raise ValueError(f"there is no layer {layer!r}; the layers are {layers}")
    matrix = adata.X if layer is None else adata.layers[layer]
    if matrix is None:
        raise ValueError(f"there is no X; the layers are {layers}")
    return matrix


def _mask(adata: Any, mask_var: Any) -> NDArray[np.bool_]:
    if mask_var is None:
        return np.ones(adata.n_vars, bool)
    if isinstance(mask_var, str):
        if mask_var not in adata.var:
            raise ValueError(f"var has no column {mask_var!r}; it has {list(adata.var.columns)}")
        mask_var = adata.var[mask_var]
    if str(getattr(mask_var, "dtype", "")) == "boolean":
        mask_var = mask_var.fillna(False).astype(bool)

    mask = np.asarray(mask_var)
    if mask.dtype != bool or mask.shape != (adata.n_vars,):
        raise ValueError(f"mask_var must be one boolean for each of the {adata.n_vars} genes")
    if not mask.any():
        raise ValueError("mask_var marks no gene")
    return mask
