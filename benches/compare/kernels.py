"""The two fast paths of the bare psp network."""

import time

import numpy as np

from . import data, numpy_peers
from .session import Session


def run(session: Session) -> None:
    def block() -> list[float]:
        speeds = session.native("block", 4096, 64)
        return [0, speeds["block"], speeds["matmul"], speeds["block"] / speeds["matmul"]]

    def native_step() -> list[float]:
        latency = session.native("step", 784, 16)
        return [0, latency["median"], latency["tail"]]

    X = data.generated(1000, 784, 16) - 3

    def numpy_step() -> list[float]:
        network, latencies = numpy_peers.Psp(784, 16), []
        for row in list(X) * 20:
            started = time.perf_counter()
            network.step(row)
            latencies.append(time.perf_counter() - started)
        return [0, *np.quantile(latencies, [0.5, 0.999])]

    results = session.take_turns({"block": block, "simmatch": native_step, "NumPy": numpy_step})
    _, ours, matmul, share = results.pop("block")
    rows = [["Block path", f"{ours:.1f}"], ["faer, 2048 × 2048 product", f"{matmul:.1f}"]]
    session.section("n = 4096, 64 neurons, at 4nK flops a sample", ["Work", "GFLOP/s"], rows)
    session.target("Block path: share of faer's large product", share, 0.75)
    rows = [[name, f"{1e6 * own[1]:.1f}", f"{1e6 * own[2]:.1f}"] for name, own in results.items()]
    header = ["psp", "Median µs", "99.9th percentile µs"]
    session.section("One step, n = 784, 16 neurons", header, rows)
    session.target(
        "Per-sample step: speed over NumPy", results["NumPy"][1] / results["simmatch"][1], 10
    )
