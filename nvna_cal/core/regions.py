"""Coverage regions of complex values: ellipses drawn from the covariance of the real and imaginary parts."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Real


def coverage_factor(freedom: Real | float, probability: float = 0.95) -> Real:
    """Return the size, in standard uncertainties, of the ellipse that holds a complex value with this `probability`.

    The covariance is itself estimated with these degrees of `freedom` (Hotelling's T²). They are infinite if it is
    known exactly, and 95% then gives 2.45.
    """
    limited = np.clip(freedom, 2, 1e9)
    factor: Real = np.sqrt(limited * np.expm1(-2 * np.log(1 - probability) / (limited - 1)))
    return factor


def distance(error: ArrayLike, covariance: Real) -> Real:
    """Return how many standard uncertainties an `error` is long, in its own direction (the Mahalanobis distance).

    The `covariance` is shaped like the complex `error`, with (2, 2) added.
    """
    x, y = np.real(error), np.imag(error)
    # The small floor keeps a covariance of rank one, or none, invertible.
    floor = 1e-9 * total_variance(covariance) + 1e-24
    real = covariance[..., 0, 0] + floor
    imaginary = covariance[..., 1, 1] + floor
    mixed = covariance[..., 0, 1]
    determinant = np.maximum(real * imaginary - mixed**2, floor**2)
    squared: Real = (imaginary * x**2 - 2 * mixed * x * y + real * y**2) / determinant
    return np.sqrt(np.abs(squared))


def total_variance(covariance: Real) -> Real:
    """The variance of the real part plus that of the imaginary part, from a covariance shaped (..., 2, 2)."""
    return covariance[..., 0, 0] + covariance[..., 1, 1]


def polar_variances(values: ArrayLike, covariance: Real) -> tuple[Real, Real]:
    """Split a `covariance`, shaped like `values` with (2, 2) added, into the variances along each and across it."""
    angle = np.angle(np.asarray(values))
    cos, sin = np.cos(angle), np.sin(angle)
    radial = cos**2 * covariance[..., 0, 0] + 2 * cos * sin * covariance[..., 0, 1] + sin**2 * covariance[..., 1, 1]
    return np.abs(radial), np.abs(total_variance(covariance) - radial)
