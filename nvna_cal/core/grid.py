"""Frequency grids: comparing them, naming parts of them, and interpolating from one to another.

Frequencies are in Hz and never fall from one point to the next.
"""

from typing import TypeVar

import numpy as np

from ..errors import InputError
from ..units import hertz
from .arrays import Complex, Index, Mask, Real

_Hertz = TypeVar("_Hertz", float, Real)
Ranges = tuple[tuple[float, float], ...]  # the lowest and the highest frequency of each, in Hz

# Linear interpolation is trusted while its estimated error stays below -50 dB.
INTERPOLATION_LIMIT = 0.003


def tolerance(frequency: _Hertz) -> _Hertz:
    """Return how many Hz from `frequency` still count as equal, since analysers and files both round."""
    return 1.0 + 1e-7 * frequency


def same_grid(first: Real, second: Real) -> bool:
    """Tell whether the grids `first` and `second` have the same points, within `tolerance`."""
    if first.shape != second.shape:
        return False
    if first is second or (first == second).all():
        return True
    return bool((np.abs(first - second) <= tolerance(first)).all())


def describe(frequency: Real) -> str:
    """Put the grid `frequency` into words: "201 points from 10 MHz to 20 GHz"."""
    if len(frequency) == 1:
        return f"1 point at {hertz(frequency[0])}"
    return f"{len(frequency)} points from {hertz(frequency[0])} to {hertz(frequency[-1])}"


def ranges_of(frequency: Real, where: Mask) -> Ranges:
    """Return the first and the last frequency of each unbroken run of points that `where` marks."""
    edges = np.flatnonzero(np.diff(where, prepend=False, append=False))
    firsts, lasts = frequency[edges[::2]], frequency[edges[1::2] - 1]
    return tuple(zip(firsts.tolist(), lasts.tolist(), strict=True))


def name_ranges(ranges: Ranges, most: int = 4) -> str:
    """Put the first `most` of the `ranges`, in Hz, into words, and count the rest: "1 GHz to 2 GHz, 5 GHz"."""
    names = [hertz(low) if low == high else f"{hertz(low)} to {hertz(high)}" for low, high in ranges[:most]]
    text = ", ".join(names)
    if len(ranges) > most:
        text += f" and {len(ranges) - most} more ranges"
    return text


def describe_ranges(frequency: Real, where: Mask, most: int = 4) -> str:
    """Put the points of `frequency` that `where` marks into words, naming at most `most` ranges."""
    return name_ranges(ranges_of(frequency, where), most)


def within(frequency: Real, low: float, high: float) -> Mask:
    """Mark the points of `frequency` from `low` to `high`, both in Hz and both included within `tolerance`."""
    inside = np.zeros(len(frequency), dtype=bool)
    first = frequency.searchsorted(low - tolerance(low))
    end = frequency.searchsorted(high + tolerance(high), "right")
    inside[first:end] = True
    return inside


def locate(grid: Real, target: Real) -> tuple[Index, Mask]:
    """Return for each `target` the index of the nearest point of `grid`, and whether it is within `tolerance`."""
    if same_grid(grid, target):
        return np.arange(len(grid)), np.ones(len(grid), dtype=bool)
    above = np.minimum(np.searchsorted(grid, target), len(grid) - 1)
    below = np.maximum(above - 1, 0)
    nearest = np.where(np.abs(grid[below] - target) < np.abs(grid[above] - target), below, above)
    return nearest, np.abs(grid[nearest] - target) <= tolerance(target)


def require_inside(grid: Real, target: Real, what: str) -> None:
    """Raise an InputError if a `target` lies outside the `grid`, which is that of `what`, such as "The calibration"."""
    outside = ~within(target, grid[0], grid[-1])
    if outside.any():
        raise InputError(
            f"{what} covers {hertz(grid[0])} to {hertz(grid[-1])}, but is needed at "
            f"{describe_ranges(target, outside)}. Nothing is extrapolated: keep the sweep inside that range."
        )


def dominant_delay(frequency: Real, values: Complex) -> float:
    """Estimate a trace's delay in seconds from the median of its phase slope. A single frequency gives 0."""
    step = np.diff(frequency)
    if not step.any():
        return 0.0
    turn = np.angle(values[1:] * values[:-1].conj())
    slope = np.median(turn[step > 0] / step[step > 0])
    return float(-slope / (2 * np.pi))


def interpolate(grid: Real, values: Complex, target: Real) -> Complex:
    """Interpolate each trace linearly, with its delay taken out so that it turns as little as possible.

    `values` is shaped (points, ...), and the `target` lies inside the `grid`. Points of both are copied exactly.
    """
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
    """Estimate the error of `interpolate` for one trace, from how well each point's neighbours predict it.

    It is in the trace's own units: zero at shared points, and infinite elsewhere if the grid has under three points.
    """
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
    """Tell whether a trace's phase turns by over 90° a step, or runs backwards, as a faster turn would seem to."""
    if len(grid) < 2:
        return False
    turn = np.degrees(np.median(np.angle(column[1:] * column[:-1].conj())))
    return not -90 < turn < 5
