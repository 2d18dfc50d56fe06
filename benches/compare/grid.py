"""The exact fit at many shapes, beside the faster of scikit-learn's exact solvers."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

import simmatch

from . import data, peers
from .meters import in_process
from .session import Session

#: Rows, columns and the values of k. Dense ones are tried in both precisions.
DENSE = [
    (200_000, 32, (2, 16)),
    (50_000, 256, (2, 32, 128)),
    (20_000, 1024, (2, 32, 256)),
    (6000, 4096, (2, 32)),
    (300, 2048, (2, 128)),
    (2000, 16_384, (2, 32)),
    (400, 65_536, (2, 32, 256)),
]
#: The same, with the entries in a row.
SPARSE = [
    (200_000, 32, 4, (2, 16)),
    (50_000, 512, 30, (2, 32, 256)),
    (30_000, 4096, 100, (2, 32, 128)),
    (1000, 16_384, 500, (2, 32)),
    (30_000, 65_536, 60, (2, 32, 256)),
]


def run(session: Session) -> None:
    rows = []
    for count, width, ks in DENSE:
        X = data.generated(count, width, 16)
        for dtype in ("float64", "float32"):
            rows += [_race(session, X.astype(dtype), k, dtype) for k in ks]
    for count, width, entries, ks in SPARSE:
        X = _topics(count, width, entries)
        rows += [_race(session, X, k, "sparse") for k in ks]

    speeds = [speed for _, speed in rows]
    session.target(f"The slowest of {len(rows)} shapes, over the exact peer", min(speeds), 1)
    header = ["Shape", "Kind", "k", "Passes", "Seconds", "Peer", "Speed-up", "Variances differ by"]
    session.section("The exact fit by shape", header, [row for row, _ in rows])


def _race(session: Session, X: Any, k: int, kind: str) -> tuple[list[object], float]:
    field = peers.exact(k, X.shape)
    fitted: dict[str, Any] = {}

    def turn(name: str, fit: peers.Fit) -> list[float]:
        fitted[name], seconds, _ = in_process(lambda: fit(X))
        return [seconds]

    def ours(X: Any) -> Any:
        return simmatch.PCA(k, n_jobs=1).fit(X)

    turns = {name: partial(turn, name, fit) for name, fit in {"ours": ours, **field}.items()}
    seconds = {name: own[0] for name, own in session.take_turns(turns, allowance=1).items()}
    peer = min(field, key=seconds.__getitem__)
    speed = seconds[peer] / seconds["ours"]
    gap = np.abs(fitted["ours"].explained_variance_ / fitted[peer].explained_variance_ - 1).max()
    case = [f"{X.shape[0]:,} × {X.shape[1]:,}", kind, k, fitted["ours"].n_passes_]
    return [*case, f"{seconds['ours']:.3g}", peer, f"{speed:.2f}", f"{gap:.0e}"], speed


def _topics(count: int, width: int, entries: int) -> Any:
    """Counts of words, where each row has one of 100 topics, and both follow Zipf's law."""
    random = np.random.default_rng(0)

    def zipf(size: int, shape: tuple[int, ...]) -> Any:
        chances = 1 / np.arange(2, size + 2)
        return random.choice(size, shape, p=chances / chances.sum())

    vocabularies = np.array([random.permutation(width) for _ in range(100)])
    columns = vocabularies[zipf(100, (count, 1)), zipf(width, (count, entries))]
    places = (np.repeat(np.arange(count), entries), columns.ravel())
    return sparse.csr_matrix((np.ones(columns.size, np.float32), places), (count, width)).log1p()
