"""Measures of how far a network is from the right answer, as the papers plot them.

Samples, filters and eigenvectors are given as rows, and a vector counts as one row. A *filter* is
the matrix F for which a network's output is ``F @ x``. ‖·‖ is the Frobenius norm. Shapes that do
not match, and values that are not finite, raise ``ValueError``.

Give a subspace error only the eigenvectors that the network should find, such as
``stream.components[:k]``. With more eigenvectors than the filter has rows, the error cannot reach
0, and the function warns.
"""

import warnings

from numpy.typing import ArrayLike

from . import _native
from ._matrices import as_matrix, as_numbers

__all__ = [
    "component_error",
    "decorrelation_error",
    "eigenvalue_error",
    "largest_angle_sine",
    "missed_variance",
    "nonorthonormality",
    "singular_subspace_error",
    "source_error",
    "span_error",
    "spectral_whitening_error",
    "square_root_error",
    "strain",
    "strongest_subspace_error",
    "subspace_error",
    "tiling_error",
    "whitening_error",
]


def subspace_error(filter: ArrayLike, principal: ArrayLike) -> float:
    """How far a filter F is from projecting onto the eigenvectors U: ‖FᵀF − UᵀU‖²."""
    return _subspace_metric("subspace_error", filter, principal)


def span_error(weights: ArrayLike, principal: ArrayLike) -> float:
    """:func:`subspace_error` of an orthonormal basis of the rows of ``weights``.

    It depends only on the subspace that the rows span, and not on their lengths or angles.
    """
    return _subspace_metric("span_error", weights, principal)


def singular_subspace_error(filter: ArrayLike, principal: ArrayLike) -> float:
    """:func:`subspace_error` of the filter's leading right singular vectors."""
    return _subspace_metric("singular_subspace_error", filter, principal)


def strongest_subspace_error(
    filter: ArrayLike, output_covariance: ArrayLike, principal: ArrayLike
) -> float:
    """:func:`span_error` of the filters of the output's strongest directions."""
    return _subspace_metric("strongest_subspace_error", filter, output_covariance, principal)


def largest_angle_sine(weights: ArrayLike, target: ArrayLike) -> float:
    """The sine of the largest angle between a direction of the target and the span of the weights.

    It is 0 if the rows of ``weights`` span every row of ``target``.
    """
    return _subspace_metric("largest_angle_sine", weights, target)


def component_error(filter: ArrayLike, target: ArrayLike) -> float:
    """The error of the worst row of a filter, relative to the same row of ``target``.

    The error is the distance between the two rows, with whichever sign makes it smaller, divided by
    the length of the target's row.
    """
    return _metric("component_error", filter, target)


def nonorthonormality(filter: ArrayLike) -> float:
    """How far the rows of a filter F are from being orthonormal: ‖FFᵀ − I‖²."""
    return _metric("nonorthonormality", filter)


def missed_variance(components: ArrayLike, covariance: ArrayLike) -> float:
    """The variance that k orthonormal components miss, as a share of what the best k hold."""
    return _metric("missed_variance", components, covariance)


def decorrelation_error(covariance: ArrayLike) -> float:
    """The sum of the squared covariances between different outputs."""
    return _metric("decorrelation_error", covariance)


def whitening_error(covariance: ArrayLike) -> float:
    """How far an output covariance C is from the identity: ‖C − I‖."""
    return _metric("whitening_error", covariance)


def spectral_whitening_error(covariance: ArrayLike) -> float:
    """The distance of an output covariance from the identity in the spectral norm."""
    return _metric("spectral_whitening_error", covariance)


def square_root_error(lateral: ArrayLike, covariance: ArrayLike) -> float:
    """How far lateral weights M are from the square root of the input covariance C: ‖C − M²‖."""
    return _metric("square_root_error", lateral, covariance)


def strain(inputs: ArrayLike, outputs: ArrayLike) -> float:
    """The similarity matching cost of T inputs X and their outputs Y: ‖XXᵀ − YYᵀ‖²/T²."""
    return _metric("strain", inputs, outputs)


def source_error(outputs: ArrayLike, sources: ArrayLike) -> float:
    """The mean squared difference between the sources and the outputs that recover them.

    Each source is paired with a different output, in the way that makes the error smallest.
    """
    return _metric("source_error", outputs, sources)


def eigenvalue_error(covariance: ArrayLike, optimal: ArrayLike) -> float:
    """The sum of the squared differences between a covariance's eigenvalues and ``optimal``.

    The eigenvalues are taken largest first.
    """
    return _native.metric("eigenvalue_error", [as_matrix(covariance)], as_numbers(optimal))


def tiling_error(inputs: ArrayLike, outputs: ArrayLike, alpha: float) -> float:
    """‖YYᵀ − K‖/‖K‖, where K = max(XXᵀ − α, 0) holds the similarities that tiling seeks."""
    return _native.metric("tiling_error", [as_matrix(inputs), as_matrix(outputs)], [alpha])


def _subspace_metric(name: str, *matrices: ArrayLike) -> float:
    """A metric of the filters, which come first, against the directions that come last."""
    value = _metric(name, *matrices)
    filters, directions = len(as_matrix(matrices[0])), len(as_matrix(matrices[-1]))
    if directions > filters:
        warnings.warn(
            f"{name} is comparing {filters} filters with {directions} directions, so it cannot "
            f"reach 0; pass only those that the network should find, as in components[:{filters}]",
            stacklevel=3,
        )
    return value


def _metric(name: str, *matrices: ArrayLike) -> float:
    return _native.metric(name, [as_matrix(matrix) for matrix in matrices], [])
