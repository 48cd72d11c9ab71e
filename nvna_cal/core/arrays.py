"""Array types, and small-matrix algebra written out so that it runs along frequency.

Frequency is always the first axis. Arrays are kept in Fortran order, which makes it the fastest
axis in memory; numpy is several times slower when its inner loop runs over two ports instead.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]
Mask = NDArray[np.bool_]
Index = NDArray[np.intp]

BLOCK = 5120  # points; the temporaries of a block this size stay in the processor's cache


def in_blocks(function: Callable[..., Complex], *arrays: NDArray[Any]) -> Complex:
    """Return `function(*arrays)`, computed on a few thousand points at a time, which is quicker on long sweeps.

    The `function` must treat each point on its own. The points are the first axis of the `arrays` and of its result.
    """
    count = len(arrays[0])
    if count <= 2 * BLOCK:
        return function(*arrays)
    first = function(*(array[:BLOCK] for array in arrays))
    result = np.empty((count, *first.shape[1:]), first.dtype, order="F")
    result[:BLOCK] = first
    for start in range(BLOCK, count, BLOCK):
        block = slice(start, start + BLOCK)
        result[block] = function(*(array[block] for array in arrays))
    return result


def zeros(*shape: int) -> Complex:
    """Return complex zeros of the given `shape`, in Fortran order."""
    return np.zeros(shape, dtype=complex, order="F")


def two_by_two(m11: Complex | float, m12: Complex, m21: Complex, m22: Complex) -> Complex:
    """Return the matrices [[m11, m12], [m21, m22]], shaped (..., 2, 2), from elements shaped (...)."""
    matrix = np.empty((*m22.shape, 2, 2), dtype=complex, order="F")
    matrix[..., 0, 0] = m11
    matrix[..., 0, 1] = m12
    matrix[..., 1, 0] = m21
    matrix[..., 1, 1] = m22
    return matrix


def determinant(matrix: Complex) -> Complex:
    """Return the determinant of each `matrix`, from shape (..., 2, 2) to shape (...)."""
    return matrix[..., 0, 0] * matrix[..., 1, 1] - matrix[..., 0, 1] * matrix[..., 1, 0]


def diagonal(matrix: Complex) -> Complex:
    """Return a read-only view of the diagonal of each `matrix`, from shape (points, n, n) to (points, n)."""
    return np.diagonal(matrix, axis1=1, axis2=2)


def right_divide(b: Complex, a: Complex) -> Complex:
    """Return B·A⁻¹ at every point, all shaped (points, n, n). It is NaN or infinite where A is singular."""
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


def largest_gain(s11: Complex, s21: Complex, s22: Complex, sizes: Sequence[Real] = ()) -> Real:
    """Return the larger singular value of a reciprocal two-port. Above 1, it can give out more power than it takes.

    The sign of S21 does not matter. `sizes` are the magnitudes of the three, where they are at hand.
    """
    size11, size21, size22 = sizes or (np.abs(s11), np.abs(s21), np.abs(s22))
    mean_square = (size11**2 + size22**2) / 2 + size21**2
    discriminant = np.abs(mean_square**2 - np.abs(s11 * s22 - s21**2) ** 2)  # rounding can make it negative
    gain: Real = np.sqrt(mean_square + np.sqrt(discriminant))
    return gain


def wrap(angle: Real) -> Real:
    """Bring each `angle`, in radians, into the range from −π to π."""
    return angle - 2 * np.pi * np.rint(angle / (2 * np.pi))


def from_parts(real: Real | float, imaginary: Real) -> Complex:
    """Return `real` + j·`imaginary`, without first converting both to complex as that expression does."""
    values = np.empty(imaginary.shape, dtype=complex)
    values.real = real
    values.imag = imaginary
    return values


def either_root(values: Complex) -> Complex:
    """Return either square root of each value, in a quarter of the time of `np.sqrt`.

    It comes from the half-angle rule, and zero gives NaN.
    """
    larger = np.sqrt((np.abs(values) + np.abs(values.real)) / 2)
    smaller = values.imag / (2 * larger)
    # On the left half plane |z| + Re z would cancel, so there the two parts change places.
    root, left = from_parts(larger, smaller), values.real < 0
    np.copyto(root.real, smaller, where=left)
    np.copyto(root.imag, larger, where=left)
    return root


@lru_cache(maxsize=64)
def evenly(count: int, most: int) -> Index:
    """Return at most `most` indices spread evenly over `count` points, for statistics that need no more."""
    indices = np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
    indices.flags.writeable = False
    return indices


def quantile(values: Real, share: float) -> float:
    """Return the value at a `share` from 0 to 1 of the way through the `values`, or the mean of the two beside that.

    They have any shape, and are not empty. On short arrays this is ten times quicker than `np.quantile`.
    """
    ordered = values.flatten()
    ordered.sort()
    position = share * (values.size - 1)
    return float(ordered.item(math.floor(position)) + ordered.item(math.ceil(position))) / 2


def median(values: Real) -> float:
    """Return the median of all `values`, which must not be empty."""
    return quantile(values, 0.5)


def not_finite(matrices: Complex) -> Mask:
    """Mark the points at which any element of `matrices`, shaped (points, n, m), is NaN or infinite."""
    return np.asarray(~np.isfinite(matrices).all(axis=(1, 2)))


def all_finite(values: Complex) -> bool:
    """Tell whether none of the `values` is NaN or infinite."""
    flat = values.ravel("K")
    if flat.dtype == complex:
        flat = flat.view(float)  # twice as quick
    return bool(np.isfinite(flat).all())
