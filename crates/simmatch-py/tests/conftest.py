import numpy as np
import pytest
from sklearn.datasets import load_digits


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
