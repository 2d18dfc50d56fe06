"""Two per-sample methods in NumPy, as research code would have them."""

import numpy as np

from .data import Array


class Psp:
    """The psp network with τ = ½, η = 1/(1000 + t) and a Sherman–Morrison inverse."""

    def __init__(self, width: int, k: int) -> None:
        self.feedforward = np.random.default_rng(0).standard_normal((k, width)) / np.sqrt(width)
        self.inverse = np.eye(k)
        self.t = 0

    def step(self, x: Array) -> Array:
        self.t += 1
        rate = 2 / (1000 + self.t)
        y: Array = self.inverse @ (self.feedforward @ x)
        self.feedforward *= 1 - rate
        self.feedforward += np.outer(rate * y, x)
        self.inverse /= 1 - rate
        image = self.inverse @ y
        self.inverse -= np.outer(image, image) * (rate / (1 + rate * (y @ image)))
        return y


class Opast:
    """Orthonormal projection approximation subspace tracking, with exponential forgetting."""

    def __init__(self, width: int, k: int, memory: int) -> None:
        self.basis = np.linalg.qr(np.random.default_rng(0).standard_normal((width, k)))[0].T
        self.inverse = np.eye(k)
        self.keep = 1 - 1 / memory

    def step(self, x: Array) -> None:
        y = self.basis @ x
        gain = self.inverse @ y / self.keep
        weight = 1 / (1 + y @ gain)
        self.inverse = self.inverse / self.keep - weight * np.outer(gain, gain)
        # PAST adds outer(gain, residual). Dividing by the root of the new Gram matrix, which is
        # the identity plus one outer product, makes the rows orthonormal again.
        residual = weight * (x - y @ self.basis)
        stretch = 1 / np.sqrt(1 + (residual @ residual) * (gain @ gain))
        shrink = (stretch - 1) / (gain @ gain)
        self.basis += np.outer(gain, stretch * residual + shrink * (gain @ self.basis))
