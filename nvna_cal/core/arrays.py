"""Array types, and small-matrix algebra written out so that it runs along frequency.

Frequency is always the first axis. Arrays are kept in Fortran order, which makes it the fastest
axis in memory; numpy is several times slower when its inner loop runs over two ports instead.
"""

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]
Mask = NDArray[np.bool_]
Index = NDArray[np.intp]


def zeros(*shape: int) -> Complex:
    return np.zeros(shape, dtype=complex, order="F")


def two_by_two(m11: Complex | float, m12: Complex, m21: Complex, m22: Complex) -> Complex:
    matrix = np.empty((*m22.shape, 2, 2), dtype=complex, order="F")
    matrix[..., 0, 0], matrix[..., 0, 1], matrix[..., 1, 0], matrix[..., 1, 1] = m11, m12, m21, m22
    return matrix


def determinant(matrix: Complex) -> Complex:
    return matrix[..., 0, 0] * matrix[..., 1, 1] - matrix[..., 0, 1] * matrix[..., 1, 0]


def diagonal(matrix: Complex) -> Complex:
    return np.diagonal(matrix, axis1=1, axis2=2)


def right_divide(b: Complex, a: Complex) -> Complex:
    """B·A⁻¹ at every point. Singular points come out as NaN or infinity."""
    size = a.shape[1]
    with np.errstate(all="ignore"):
        if size == 1:
            return b / a
        if size == 2:
            inverse = 1 / determinant(a)
            return two_by_two(
                (b[:, 0, 0] * a[:, 1, 1] - b[:, 0, 1] * a[:, 1, 0]) * inverse,
                (b[:, 0, 1] * a[:, 0, 0] - b[:, 0, 0] * a[:, 0, 1]) * inverse,
                (b[:, 1, 0] * a[:, 1, 1] - b[:, 1, 1] * a[:, 1, 0]) * inverse,
                (b[:, 1, 1] * a[:, 0, 0] - b[:, 1, 0] * a[:, 0, 1]) * inverse,
            )
        return _eliminate(b, a)


def _eliminate(b: Complex, a: Complex) -> Complex:
    """Gauss-Jordan on columns. No pivoting: each column's largest incident wave is the driving one."""
    size = a.shape[1]
    both = np.asfortranarray(np.concatenate([a, b], axis=1))
    for pivot in range(size):
        both[:, :, pivot] *= 1 / both[:, pivot, pivot, None]
        for column in range(size):
            if column != pivot:
                both[:, :, column] -= both[:, :, pivot] * both[:, pivot, column, None]
    return both[:, size:]


def largest_gain(s: Complex) -> Real:
    """The larger singular value of a two-port: above 1, it gives out more power than it takes."""
    total = (np.abs(s) ** 2).sum(axis=(1, 2))
    gain: Real = np.sqrt((total + np.sqrt(np.maximum(total**2 - 4 * np.abs(determinant(s)) ** 2, 0))) / 2)
    return gain


def wrap(angle: Real) -> Real:
    return angle - 2 * np.pi * np.rint(angle / (2 * np.pi))


def evenly(count: int, most: int) -> Index:
    """At most `most` indices spread over `count` points, for statistics that need no more."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def not_finite(matrices: Complex) -> Mask:
    """The points at which any element is NaN or infinite."""
    return np.asarray(~np.isfinite(matrices).all(axis=(1, 2)))
