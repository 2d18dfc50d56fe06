"""PCA, subspace tracking and whitening for data too large or too live for memory.

:class:`PCA` finds the exact principal components of data that can be read more than once.
:class:`StreamingPCA` and :class:`StreamingWhitener` learn from rows that arrive only once, and
:class:`Monitor` raises an alarm when such rows become abnormal. All four are scikit-learn
estimators.

:mod:`simmatch.networks` has the published neural networks. The modules ``data``, ``metrics``,
``offline``, ``optimum`` and ``stability`` are for studying them.
"""

import os

from . import _native, anndata, dask, data, metrics, networks, offline, optimum, stability
from ._exact import PCA
from ._files import File
from ._monitor import Monitor
from ._native import __version__
from ._pca import StreamingPCA
from ._verdicts import Verdicts
from ._whitener import StreamingWhitener

__all__ = [
    "File",
    "Monitor",
    "PCA",
    "StreamingPCA",
    "StreamingWhitener",
    "Verdicts",
    "__version__",
    "anndata",
    "dask",
    "data",
    "load",
    "metrics",
    "networks",
    "offline",
    "optimum",
    "stability",
]


def load(path: str | os.PathLike[str]) -> StreamingPCA | StreamingWhitener | Monitor:
    """Open a model file, and return it as a fitted estimator.

    The file may come from an estimator's ``save`` or from the ``simmatch`` command. A PCA model
    opens as a :class:`StreamingPCA`, whichever way it was fitted. A file that is truncated, is
    corrupted or is not a model raises ``ValueError``.
    """
    model = _native.load_model(path)
    if isinstance(model, _native.Monitor):
        return Monitor._around(model)
    if "method" in model.settings():
        return StreamingWhitener._around(model)
    return StreamingPCA._around(model)
