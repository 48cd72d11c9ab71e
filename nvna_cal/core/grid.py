"""Frequency grids: comparing them, and moving data from one to another."""

from typing import TypeVar

import numpy as np

from ..errors import InputError
from ..units import hertz
from .arrays import Complex, Index, Mask, Real

_Hertz = TypeVar("_Hertz", float, Real)

# Linear interpolation is trusted while its estimated error stays below -50 dB.
INTERPOLATION_LIMIT = 0.003


def tolerance(frequency: _Hertz) -> _Hertz:
    """Analysers round their steps and files round their digits; this much still counts as equal."""
    return 1.0 + 1e-7 * frequency


def same_grid(first: Real, second: Real) -> bool:
    if first.shape != second.shape:
        return False
    return first is second or bool((first == second).all() or (np.abs(first - second) <= tolerance(first)).all())


def describe(frequency: Real) -> str:
    if len(frequency) == 1:
        return f"1 point at {hertz(frequency[0])}"
    return f"{len(frequency)} points from {hertz(frequency[0])} to {hertz(frequency[-1])}"


def describe_ranges(frequency: Real, where: Mask, most: int = 4) -> str:
    edges = np.flatnonzero(np.diff(where, prepend=False, append=False)).reshape(-1, 2)
    ranges = [
        hertz(frequency[first]) + (f" to {hertz(frequency[end - 1])}" if end - first > 1 else "")
        for first, end in edges[:most]
    ]
    return ", ".join(ranges) + (f" and {len(edges) - most} more ranges" if len(edges) > most else "")


def within(frequency: Real, low: float, high: float) -> Mask:
    """`frequency` rises."""
    inside = np.zeros(len(frequency), dtype=bool)
    first, end = frequency.searchsorted(low - tolerance(low)), frequency.searchsorted(high + tolerance(high), "right")
    inside[first:end] = True
    return inside


def locate(grid: Real, target: Real) -> tuple[Index, Mask]:
    """The grid point nearest to each target frequency, and whether it is the same frequency."""
    if same_grid(grid, target):
        return np.arange(len(grid)), np.ones(len(grid), dtype=bool)
    above = np.minimum(np.searchsorted(grid, target), len(grid) - 1)
    below = np.maximum(above - 1, 0)
    nearest = np.where(np.abs(grid[below] - target) < np.abs(grid[above] - target), below, above)
    return nearest, np.abs(grid[nearest] - target) <= tolerance(target)


def require_inside(grid: Real, target: Real, what: str) -> None:
    outside = ~within(target, grid[0], grid[-1])
    if outside.any():
        raise InputError(
            f"{what} covers {hertz(grid[0])} to {hertz(grid[-1])}, but is needed at "
            f"{describe_ranges(target, outside)}. Nothing is extrapolated: keep the sweep inside that range."
        )


def dominant_delay(frequency: Real, values: Complex) -> float:
    step = np.diff(frequency)
    turn = np.angle(values[1:] * values[:-1].conj())
    return float(-np.median(turn[step > 0] / step[step > 0]) / (2 * np.pi)) if step.any() else 0.0


def interpolate(grid: Real, values: Complex, target: Real) -> Complex:
    """Linear interpolation of each column with its delay taken out. Shared points are copied."""
    nearest, shared = locate(grid, target)
    result = np.asfortranarray(values[nearest])
    if not shared.all():
        between = target[~shared]
        for element in np.ndindex(values.shape[1:]):
            column = values[:, *element]
            rate = 2j * np.pi * dominant_delay(grid, column)
            flat = np.interp(between, grid, column * np.exp(rate * grid))
            result[~shared, *element] = flat * np.exp(-rate * between)
    return result


def interpolation_error(grid: Real, column: Complex, target: Real) -> Real:
    """Estimated error of `interpolate` at each target, from how well the neighbours predict each point."""
    _, shared = locate(grid, target)
    grid, first = np.unique(grid, return_index=True)
    column = column[first]
    if len(grid) < 3:
        return np.where(shared, 0.0, np.inf)
    delay = dominant_delay(grid, column)
    flat = column * np.exp(2j * np.pi * delay * grid)
    share = (grid[1:-1] - grid[:-2]) / (grid[2:] - grid[:-2])
    missed = np.abs(flat[1:-1] - flat[:-2] - share * (flat[2:] - flat[:-2]))
    # Leaving a point out doubles the step, which quadruples the error.
    return np.where(shared, 0.0, np.interp(target, grid[1:-1], missed) / 4)


def may_be_aliased(grid: Real, column: Complex) -> bool:
    """True when the phase turns over 90° a step, or runs backwards, as a faster turn would look."""
    turn = np.degrees(np.median(np.angle(column[1:] * column[:-1].conj()))) if len(grid) > 1 else 0.0
    return not -90 < turn < 5
