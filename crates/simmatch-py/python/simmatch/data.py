"""Seeded streams, each with the answer that a network should find.

>>> from simmatch import data
>>> stream = data.Gaussian([3, 2, 1], n_features=10, noise=0.01, seed=7)
>>> stream.rows(500).shape, stream.components.shape
((500, 10), (3, 10))

A seed gives the same rows as it does in Rust and in ``simmatch generate``.
"""

from collections.abc import Sequence

from . import _native
from ._parameters import whole_number
from ._rows import Array

__all__ = [
    "Circle",
    "Gaussian",
    "Rotating",
    "SignalInNoise",
    "SlowSources",
    "SparseSources",
    "Stream",
    "Switching",
    "TwoViews",
]


class Stream:
    """An endless source of samples. Use one of its subclasses."""

    _native: _native.Stream

    @property
    def n_features(self) -> int:
        """The number of values in a sample."""
        return self._native.width()

    @property
    def covariance(self) -> Array:
        """The expected outer product of the next sample with itself. The mean is not subtracted."""
        return self._native.covariance()

    def rows(self, count: int) -> Array:
        """The next ``count`` samples."""
        return self._native.rows(whole_number("count", count))


class _WithComponents(Stream):
    @property
    def components(self) -> Array:
        """The true components of the next sample, as rows. The largest comes first."""
        return self._native.directions()


class Gaussian(_WithComponents):
    """Gaussian samples of zero mean, whose covariance has the eigenvalues ``spectrum``.

    The eigenvectors are random. If ``n_features`` is more than the length of ``spectrum``, the
    other eigenvalues are ``noise``.
    """

    def __init__(
        self,
        spectrum: Sequence[float],
        *,
        n_features: int | None = None,
        noise: float = 0.0,
        seed: int = 0,
    ) -> None:
        width = len(spectrum) if n_features is None else whole_number("n_features", n_features)
        self._native = _native.Stream.gaussian(width, list(spectrum), noise, _seed(seed))


class Switching(_WithComponents):
    """A stream that changes abruptly: it takes ``period`` samples from each source in turn.

    After the last source it starts again with the first. It works on copies of the sources.
    """

    def __init__(self, sources: Sequence[Gaussian], period: int) -> None:
        natives = [_source(source) for source in sources]
        self._native = _native.Stream.switching(natives, whole_number("period", period))


class Rotating(_WithComponents):
    """A stream that changes slowly: each pair of columns turns by ``speed`` radians a sample.

    It works on a copy of ``source``.
    """

    def __init__(self, source: Gaussian, speed: float) -> None:
        self._native = _native.Stream.rotating(_source(source), speed)


class SignalInNoise(Stream):
    """A fixed unit vector plus white noise of variance ``noise``."""

    def __init__(self, n_features: int, noise: float, *, seed: int = 0) -> None:
        width = whole_number("n_features", n_features)
        self._native = _native.Stream.signal_in_noise(width, noise, _seed(seed))

    @property
    def signal(self) -> Array:
        """The fixed vector."""
        return self._native.directions().ravel()


class SparseSources(Stream):
    """An orthogonal mixture of nonnegative sources of variance 1, each 0 half the time."""

    def __init__(self, n_features: int, *, seed: int = 0) -> None:
        width = whole_number("n_features", n_features)
        self._native = _native.Stream.sparse_sources(width, _seed(seed))

    @property
    def unmixing(self) -> Array:
        """The matrix U for which ``X @ U.T`` gives the sources."""
        return self._native.directions()


class Circle(Stream):
    """Points uniform on the unit circle."""

    def __init__(self, *, seed: int = 0) -> None:
        self._native = _native.Stream.circle(_seed(seed))


class TwoViews(Stream):
    """Two Gaussian sets of columns, or views, with these canonical correlations between them.

    A sample has the first view and then the second, and ``widths`` has their numbers of columns.
    ``condition`` is the condition number of the matrix that mixes each view.
    """

    def __init__(
        self,
        widths: tuple[int, int],
        correlations: Sequence[float],
        *,
        condition: float = 2.0,
        seed: int = 0,
    ) -> None:
        sizes = [whole_number("each of widths", width) for width in widths]
        self._native = _native.Stream.two_views(sizes, list(correlations), condition, _seed(seed))

    @property
    def canonical_directions(self) -> Array:
        """A row for each correlation, strongest first, with both views' directions end to end."""
        return self._native.directions()


class SlowSources(Stream):
    """A mixture of sources of variance 1, with these correlations from one sample to the next.

    ``condition`` is the condition number of the mixing.
    """

    def __init__(
        self, correlations: Sequence[float], *, condition: float = 2.0, seed: int = 0
    ) -> None:
        self._native = _native.Stream.slow_sources(list(correlations), condition, _seed(seed))

    @property
    def unmixing(self) -> Array:
        """The matrix U for which ``X @ U.T`` gives the sources, slowest first."""
        return self._native.directions()


def _seed(seed: int) -> int:
    return whole_number("seed", seed, least=0)


def _source(source: object) -> _native.Stream:
    if not isinstance(source, Gaussian):
        raise ValueError(f"a source must be a Gaussian, but it is a {type(source).__name__}")
    return source._native
