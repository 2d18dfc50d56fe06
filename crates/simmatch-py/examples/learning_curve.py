"""Redraw figure 5 of Pehlevan, Sengupta and Chklovskii (2018), in a set-up of ours.

At one rate, similarity matching finds the subspace sooner than Oja's and Sanger's networks do.
It needs matplotlib, and writes learning_curve.png.
"""

import matplotlib.pyplot as plt
import numpy as np

from simmatch import data, metrics, networks

SAMPLES = np.unique(np.geomspace(1, 10_000, 60).astype(int))


def learning_curve(name: str, seed: int) -> list[float]:
    stream = data.Gaussian([3, 2, 1], n_features=10, noise=0.003, seed=seed)
    network = networks.create(name, 10, 3, eta=1e-3, seed=seed)
    history = network.record(stream.rows(SAMPLES[-1]), "filter", at=SAMPLES)
    return [metrics.subspace_error(F, stream.components) ** 0.5 for F in history["filter"]]


for name in ["psp", "subspace", "gha"]:
    errors = np.mean([learning_curve(name, seed) for seed in range(10)], axis=0)
    plt.loglog(SAMPLES, errors, label=name)
    print(f"{name}: {np.interp(3000, SAMPLES, errors):.3f} after 3,000 samples")

plt.xlabel("Samples")
plt.ylabel("‖FᵀF − UᵀU‖, mean of 10 runs")
plt.legend()
plt.savefig("learning_curve.png")
