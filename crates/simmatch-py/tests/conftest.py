import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import load_digits

from benches.compare.truth import Truth


@pytest.fixture(scope="session")
def digits():
    return load_digits().data


@pytest.fixture(scope="session")
def missed_variance():
    def measure(components, X):
        covariance = np.cov(X.T)
        basis = np.linalg.qr(components.T.astype(float))[0]
        best = np.linalg.eigvalsh(covariance)[-len(components) :].sum()
        return 1 - np.trace(basis.T @ covariance @ basis) / best

    return measure


@pytest.fixture(scope="session")
def counts():
    """Sparse counts with a slowly falling spectrum, too many and too wide for a single pass."""
    random = np.random.default_rng(0)
    topics = random.gamma(0.1, size=(30, 6000)) / np.arange(3, 33)[:, np.newaxis]
    rates = random.gamma(0.5, size=(3200, 30)) @ topics
    return sparse.csr_matrix(np.log1p(random.poisson(rates / 4)))


@pytest.fixture(scope="session")
def counts_truth(counts):
    return Truth(counts, 8)
