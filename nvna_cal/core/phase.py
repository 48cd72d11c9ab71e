"""Following the phase of S21², which has no sign ambiguity, and fitting a line to it.

Angles here belong to S21² and are twice those of S21, except in `PhaseFit`.
"""

import math
from dataclasses import dataclass

import numpy as np

from .arrays import Complex, Real, evenly, median, wrap

# Mismatch ripple and kit errors bend a real thru's phase by about this much, unseen inside a narrow band.
UNSEEN_BEND = np.radians(1.0)


@dataclass(frozen=True, eq=False)
class PhaseFit:
    """A line through the phase of S21. Angles are in radians, and all known only up to half a turn."""

    phase: Real  # one continuous root of S21, the one whose line meets DC nearest to 0
    delay: float
    offset: float  # where the line meets DC
    bend: float  # how far the phase strays from the line, noise aside
    lever: float  # how much a bend is magnified on the way to DC
    step: float  # the finest spacing of the sweep, in Hz
    followed: bool  # False when a gap, noise or fast dispersion broke the thread

    @property
    def spread(self) -> float:
        """How far `offset` could be off. A bend is systematic, so more points do not reduce it."""
        return float((self.bend + UNSEEN_BEND) * self.lever)


def fit_phase(axis: Real, angle: Real, s21: Complex, delay_hint: float | None) -> PhaseFit:
    """Fit `angle`, twice that of `s21`, against `axis` (Hz).

    Of the delays that the grid cannot tell apart, it takes the hinted or the shortest one.
    """
    if axis[-1] == axis[0]:
        return PhaseFit(wrap(angle) / 2, delay_hint or 0.0, 0.0, 0.0, np.inf, np.inf, followed=True)
    slope, step, bridged = _slope(axis, angle, delay_hint)
    some = evenly(len(axis), 240)
    x, level = axis[some], angle[some] - slope * axis[some]
    centre = _mean_direction(level)
    tilt, lift, bend = _robust_line(x, wrap(level - centre))
    slope, offset = slope + tilt, float(wrap(np.array(centre + lift)))
    line = slope * axis + offset
    residual, followed = _follow(axis, wrap(angle - line), s21)
    lever = float(np.hypot(1, x.mean() / x.std()))
    line += residual
    line *= 0.5
    return PhaseFit(line, -slope / (4 * np.pi), offset / 2, bend / 2, lever, step, bridged and followed)


def _mean_direction(angles: Real) -> float:
    return math.atan2(np.sin(angles).sum(), np.cos(angles).sum())


def _slope(axis: Real, angle: Real, delay_hint: float | None) -> tuple[float, float, bool]:
    """Refine the slope on ever wider pairs of points, so that no turn is miscounted on the way.

    Medians ignore bad points and resonances; starting at the finest spacing serves log and segmented sweeps.
    """
    first, span = evenly(len(axis) - 1, 128), float(axis[-1] - axis[0])
    first = axis.searchsorted(axis[first], "right") - 1  # the last of any points that share a frequency
    first = first[first < len(axis) - 1]
    start, start_angle, stagger = axis[first], angle[first], np.arange(len(first)) % 3
    finest = reach = float(np.sort(axis[first + 1] - start)[len(first) // 20])
    slope, error, bridged = -4 * np.pi * (delay_hint or 0.0), 0.0, True
    while reach <= span:
        # Staggered, so that one bad point beyond a gap is not in every pair.
        second = np.minimum(axis.searchsorted(start + 0.99 * reach) + stagger * (reach > finest), len(axis) - 1)
        width, safe = axis[second] - start, 0.0
        usable = (width > 0.98 * reach) & (width <= (2 if reach > finest else 1.3) * reach)
        if reach == finest or np.count_nonzero(usable) >= 5:
            width = width[usable]
            turn, typical = (angle[second] - start_angle)[usable] - slope * width, width.sum() / len(width)
            centre = _mean_direction(turn)
            if reach == finest and delay_hint is None and centre > np.pi / 4:
                centre -= 2 * np.pi  # a thru delays; it does not advance
            rate = (centre + wrap(turn - centre)) / width
            change = median(rate)
            bridged &= bool(error * typical < np.pi / 2)
            slope, scatter, bend = slope + change, median(np.abs(rate - change)), 2 * UNSEEN_BEND / typical
            error, safe = 2 * scatter / math.sqrt(len(rate)) + bend, 0.5 / (3 * scatter + bend)
        reach = max(3 * reach, min(safe, span / 2))
    return slope, finest, bridged


def _robust_line(x: Real, y: Real) -> tuple[float, float, float]:
    """Slope, value at 0 and typical misfit of a Theil-Sen line through the medians of twelve blocks."""
    blocks = min(len(x), 12)
    kept = evenly(len(x), len(x) // blocks * blocks)
    ordered = np.sort(np.array([x[kept], y[kept]]).reshape(2, blocks, -1))
    x, y = (ordered[..., ordered.shape[2] // 2] + ordered[..., (ordered.shape[2] - 1) // 2]) / 2
    across, rise = x[:, None] - x, y[:, None] - y
    slope = median(rise[across > 0] / across[across > 0]) if across.any() else 0.0
    lift = median(y - slope * x)
    return slope, lift, float(np.sort(np.abs(y - slope * x - lift))[3 * len(x) // 4])


def _follow(axis: Real, residual: Real, s21: Complex) -> tuple[Real, bool]:
    """Unwrap along each stretch where S21² moves smoothly, and start each stretch on the line.

    A notch or a bad point ends a stretch, so it cannot flip everything that follows it.
    """
    if np.abs(residual).max() < np.pi / 2:
        return residual, True
    change = np.diff(residual)
    jump = np.hypot(wrap(change), 2 * np.diff(np.log(np.abs(s21)))) > 1
    # A zero between two points can look smooth there, but not at its neighbours.
    broken = np.convolve(jump, [1, 1, 1])[1:-1] > 0
    stretch = np.concatenate([[0], np.cumsum(broken)])
    turns = np.concatenate([[0], np.cumsum(-np.rint(change / (2 * np.pi)))])
    on_line = np.abs(residual) < np.pi / 4
    order = np.lexsort((np.where(on_line, 0, np.abs(residual)), stretch))
    anchor = order[np.flatnonzero(np.diff(stretch, prepend=-1))][stretch]
    turns -= turns[anchor]
    adrift = (np.abs(residual) > np.pi / 2) & ~on_line[anchor]
    slipped_at_a_break = (broken & ((turns[1:] % 2 == 1) | (turns[:-1] % 2 == 1))).any()
    lost = (
        adrift.mean() > 0.1
        or np.convolve(adrift, np.ones(6)).max() == 6
        or np.gradient(axis)[adrift].sum() > 0.1 * (axis[-1] - axis[0])
    )
    return residual + 2 * np.pi * turns, not (lost or slipped_at_a_break)
