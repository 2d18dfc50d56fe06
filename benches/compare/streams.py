"""Accuracy as a stream goes by: tracking a moving subspace, and whitening."""

import subprocess
import time

import numpy as np
from sklearn.datasets import load_breast_cancer, load_wine

from simmatch import StreamingPCA, StreamingWhitener

from . import data, numpy_peers
from .data import Array
from .session import Session

WIDTH, K, MEMORY, ROWS, EVERY = 64, 4, 200, 20_000, 50


def tracking(session: Session) -> None:
    rows = []
    for kind, flags in [("switching", ["--period", "2000"]), ("rotating", ["--speed", "0.001"])]:
        generate = [str(session.simmatch), "generate", kind, "--rows", str(ROWS), *flags]
        X, clean = (generated(session, [*generate, "--noise", noise]) for noise in ("0.25", "0"))
        pca, opast = StreamingPCA(K, memory=MEMORY), numpy_peers.Opast(WIDTH, K, MEMORY)
        errors, seconds = [], np.zeros(2)
        for end in range(EVERY, ROWS + 1, EVERY):
            started = time.perf_counter()
            pca.partial_fit(X[end - EVERY : end])
            between = time.perf_counter()
            for row in X[end - EVERY : end]:
                opast.step(row)
            seconds += [between - started, time.perf_counter() - between]
            # One seed gives one subspace, so the last few rows without noise span the true one.
            truth = np.linalg.svd(clean[end - 2 * K : end], full_matrices=False)[2][:K]
            errors.append([distance(basis, truth) for basis in (pca.components_, opast.basis)])
        means = np.mean(errors[2000 // EVERY :], axis=0)
        rows.append([kind, *(f"{mean:.3f}" for mean in means), f"{seconds[1] / seconds[0]:.1f}"])
    header = ["Stream", "simmatch", "OPAST", "OPAST's time over ours"]
    session.section(
        f"Tracking: mean ‖UᵀU − VᵀV‖², n = {WIDTH}, k = {K}, memory {MEMORY}", header, rows
    )


def generated(session: Session, command: list[str]) -> Array:
    subprocess.check_call([*command, "-o", str(session.scratch / "stream.npy")])
    rows: Array = np.load(session.scratch / "stream.npy")
    return rows


def distance(basis: Array, truth: Array) -> float:
    return float(np.sum((basis.T @ basis - truth.T @ truth) ** 2))


def whitening(session: Session) -> None:
    random = np.random.default_rng(0)
    images = data.fashion_mnist()[:30_000].reshape(-1, 7, 4, 7, 4).mean(axis=(2, 4))
    tables = {
        "Fashion-MNIST at 7 × 7": images.reshape(-1, 49),
        "Wine, resampled": random.choice(load_wine().data, 30_000),
        "Breast cancer, resampled": random.choice(load_breast_cancer().data, 30_000),
    }
    methods, rows = ["covariance", "zca-interneuron", "zca-decoupled", "zca-direct"], []
    for name, X in tables.items():
        cells = []
        for method in methods:
            started = time.perf_counter()
            try:
                white = StreamingWhitener(method=method).step(X)[10_000:]
            except ValueError:
                cells.append("unstable")
                continue
            each = (time.perf_counter() - started) / len(X)
            error = np.linalg.norm(np.cov(white.T) - np.eye(X.shape[1]), 2)
            cells.append(f"{error:.2g} ({1e6 * each:.1f} µs)")
        rows.append([name, f"{np.linalg.cond(np.cov(X.T)):.0e}", *cells])
    title = "Whitening: spectral distance from I over the last 20,000 of 30,000 rows (time a row)"
    session.section(title, ["Data", "Condition number", *methods], rows)
