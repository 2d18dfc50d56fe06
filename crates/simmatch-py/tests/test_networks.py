"""The published networks against the test vectors."""

import doctest
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simmatch import networks

VECTORS = sorted((Path(__file__).parents[2] / "simmatch-networks/tests/vectors").glob("*.json"))
NAMES = {
    "feedforward": ["W", "V", "Wyx"],
    "lateral": ["M", "Wyy"],
    "from_interneurons": ["A", "Wyz"],
    "to_interneurons": ["B", "Wzy"],
    "interneuron_lateral": ["Wzz"],
    "cumulative_activity": ["D", "Dy"],
    "interneuron_cumulative_activity": ["Dz"],
    "bias": ["b"],
    "gains": ["g"],
}


def named(weights, case):
    names = {symbol: name for name, symbols in NAMES.items() for symbol in symbols}
    if case.endswith("interneuron") or case == "gain-whitening":
        names["W"] = "from_interneurons"
    return {names[symbol]: np.array(values) for symbol, values in weights.items()}


@pytest.mark.parametrize("path", VECTORS, ids=lambda path: path.stem)
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-10), (np.float32, 2e-4)])
def test_vectors(path, dtype, tolerance):
    case = json.loads(path.read_text())
    weights, settings = named(case["initial"], path.stem), case["params"]
    if "from_interneurons" in weights:
        settings["interneurons"] = weights["from_interneurons"].shape[1]
    if path.stem == "oja-whitened.direct":
        settings["direct"] = True
    inputs, expected = np.array(case["inputs"]), np.array(case["outputs"])
    network = networks.create(
        case["network"], 5, expected.shape[1], dtype=dtype, weights=weights, **settings
    )
    if case["network"] == "nsm":
        with pytest.raises(ValueError, match="use transform"):
            _ = network.filter
    else:
        assert_allclose(network.filter @ inputs[0], expected[0], atol=tolerance)
    assert_allclose(network.transform(inputs)[0], expected[0], atol=tolerance)
    assert_allclose(network.step(inputs[0]), expected[0], atol=tolerance)
    network = pickle.loads(pickle.dumps(network))
    outputs = network.run(inputs[1:])
    assert outputs.dtype == dtype
    assert_allclose(outputs, expected[1:], atol=tolerance)
    for name, final in named(case["final"], path.stem).items():
        assert_allclose(network.weights[name], final, atol=tolerance)


def test_every_network_has_a_class_and_a_vector():
    assert {path.stem.split(".")[0] for path in VECTORS} == set(networks.NAMES)
    assert doctest.testmod(networks) == (0, 5)


def test_solvers_and_parameters():
    X = np.random.default_rng(0).normal(size=(50, 6))
    flow = networks.Psp(6, 2, tau=0.25, solver="gradient-flow", tolerance=1e-12)
    assert_allclose(flow.run(X), networks.Psp(6, 2, tau=0.25).run(X), atol=1e-9)
    assert (flow.solver, flow.parameters["tau"], flow.n_samples_seen) == ("gradient-flow", 0.25, 50)
    with pytest.raises(ValueError, match="symmetric"):
        networks.Apex(6, solver="cholesky")
    with pytest.raises(ValueError, match="eta, tau"):
        networks.Psp(6, gamma=1)
    with pytest.raises(ValueError, match="read-only"):
        flow.weights["lateral"][0, 0] = 1

    unstable = networks.Psw(6, eta=0.1, tau=0.01)
    with pytest.raises(networks.UnstableError, match="tau"):
        unstable.run(X)
    assert unstable.n_samples_seen == 0


def test_networks_pickled_by_the_first_release_go_on_as_they_did():
    records = pickle.loads((Path(__file__).parent / "networks-0.1.0.pickle").read_bytes())
    assert {network.name for network, _, _ in records} == set(networks.NAMES[:15])
    for network, x, y in records:
        assert_allclose(network.step(x), y, atol=1e-12)
        network.set_rate(0.125)
        assert (network.n_samples_seen, network.parameters["eta"]) == (7, 0.125)
