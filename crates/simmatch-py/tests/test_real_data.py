"""The seven real sets, against exact PCA in float64."""

import json
import warnings

import command
import pytest

from benches.compare.real import SETS
from benches.compare.truth import Truth
from simmatch import PCA, StreamingPCA

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=SETS)
def real(request):
    real = SETS[request.param]
    return real, real.load(), Truth.of(real)


def test_the_exact_fit_is_right(real):
    real, X, truth = real
    pca = PCA(real.k, center=real.center).fit(X)
    accuracy = truth.judge(pca.components_, pca.explained_variance_)
    assert accuracy.is_right and pca.n_passes_ <= 15, (accuracy, pca.n_passes_)
    assert pca.residual_ <= 1e-3 and accuracy.residual <= 1e-3


def test_the_command_is_right(real):
    real, _, truth = real
    flags = [] if real.center else ["--no-center"]
    done = command.run("fit", real.path, "-k", real.k, "--json", *flags, check=True)
    fit = json.loads(done.stdout)
    accuracy = truth.judge(fit["components"], fit["explained_variance"])
    assert accuracy.is_right and fit["passes"] <= 15 and not done.stderr, accuracy


def test_a_stream_is_right_or_knows_its_error(real):
    real, X, truth = real
    stream = StreamingPCA(real.k, center=real.center)
    for first in range(0, X.shape[0], 1000):
        stream.partial_fit(X[first : first + 1000])
    accuracy = truth.judge(stream.components_, stream.explained_variance_)
    if real.name in ("embeddings", "sorted-images"):
        assert accuracy.is_right and stream.residual_ == 0
    else:
        assert accuracy.residual / 3 < stream.residual_ < 3 * accuracy.residual

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        StreamingPCA(real.k, center=real.center).fit(X)
    assert bool(caught) == (real.name not in ("images", "sorted-images", "embeddings"))
