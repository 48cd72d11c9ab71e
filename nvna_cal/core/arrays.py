"""Array types, and small-matrix algebra written out so that it runs along frequency.

Frequency is always the first axis. Arrays are kept in Fortran order, which makes it the fastest
axis in memory; numpy is several times slower when its inner loop runs over two ports instead.
"""

import math
from collections.abc import Callable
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
    """`function(*arrays)`, for a function that treats each point alone."""
    count = len(arrays[0])
    if count <= 2 * BLOCK:
        return function(*arrays)
    result = None
    for start in range(0, count, BLOCK):
        part = function(*(array[start : start + BLOCK] for array in arrays))
        result = np.empty((count, *part.shape[1:]), part.dtype, order="F") if result is None else result
        result[start : start + BLOCK] = part
    assert result is not None
    return result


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


def from_parts(real: Real | float, imaginary: Real) -> Complex:
    """Quicker than real + 1j * imaginary, which converts both to complex first."""
    values = np.empty(imaginary.shape, dtype=complex)
    values.real, values.imag = real, imaginary
    return values


def either_root(values: Complex) -> Complex:
    """A square root whose sign does not matter, by the half-angle rule. It takes a quarter of the time of np.sqrt."""
    size, left = np.abs(values), values.real < 0
    # On the left half plane |z| + Re z would cancel, so there the two parts change places.
    halfway, rise = size + np.abs(values.real), values.imag
    scale = 1 / np.sqrt(2 * halfway)
    return from_parts(np.where(left, rise, halfway) * scale, np.where(left, halfway, rise) * scale)


@lru_cache(maxsize=64)
def evenly(count: int, most: int) -> Index:
    """At most `most` indices spread over `count` points, for statistics that need no more."""
    indices = np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
    indices.flags.writeable = False
    return indices


def quantile(values: Real, share: float) -> float:
    """Ten times quicker than np.quantile on the short arrays that the checks use."""
    ordered, position = values.flatten(), share * (values.size - 1)
    ordered.sort()
    return float(ordered.item(math.floor(position)) + ordered.item(math.ceil(position))) / 2


def median(values: Real) -> float:
    return quantile(values, 0.5)


def not_finite(matrices: Complex) -> Mask:
    """The points at which any element is NaN or infinite."""
    return np.asarray(~np.isfinite(matrices).all(axis=(1, 2)))


def all_finite(values: Complex) -> bool:
    flat = values.ravel("K")
    return bool(np.isfinite(flat.view(float) if flat.dtype == complex else flat).all())
