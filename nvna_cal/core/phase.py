"""Following the phase of S21², which has no sign ambiguity, and fitting a line to it.

Angles here belong to S21² and are twice those of S21, except in `PhaseFit`.
"""

from dataclasses import dataclass

import numpy as np

from .arrays import Complex, Real, evenly, wrap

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


def fit_phase(axis: Real, square: Complex, delay_hint: float | None) -> PhaseFit:
    """Fit S21² against `axis` (Hz). Of the delays that the grid cannot tell apart, take the hinted or shortest."""
    angle = np.angle(square)
    if axis[-1] == axis[0]:
        return PhaseFit(angle / 2, delay_hint or 0.0, 0.0, 0.0, np.inf, np.inf, followed=True)
    slope, step, bridged = _slope(axis, angle, delay_hint)
    some = evenly(len(axis), 512)
    x, level = axis[some], angle[some] - slope * axis[some]
    centre = float(np.angle(np.exp(1j * level).sum()))
    tilt, lift, bend = _robust_line(x, wrap(level - centre))
    slope, offset = slope + tilt, float(wrap(np.array(centre + lift)))
    line = slope * axis + offset
    residual, followed = _follow(axis, wrap(angle - line), np.abs(square))
    lever = float(np.hypot(1, x.mean() / x.std()))
    return PhaseFit(
        (line + residual) / 2, -slope / (4 * np.pi), offset / 2, bend / 2, lever, step, bridged and followed
    )


def _slope(axis: Real, angle: Real, delay_hint: float | None) -> tuple[float, float, bool]:
    """Refine the slope on ever wider pairs of points, so that no turn is miscounted on the way.

    Medians ignore bad points and resonances; starting at the finest spacing serves log and segmented sweeps.
    """
    rising = np.flatnonzero(np.diff(axis) > 0)
    first = rising[evenly(len(rising), 256)]
    finest = reach = float(np.sort(axis[first + 1] - axis[first])[len(first) // 20])
    slope, error, bridged = -4 * np.pi * (delay_hint or 0.0), 0.0, True
    while reach <= axis[-1] - axis[0]:
        second = np.searchsorted(axis, axis[first] + 0.99 * reach)
        if reach > finest:
            second += np.arange(len(first)) % 3  # so that one bad point beyond a gap is not in every pair
        second = np.minimum(second, len(axis) - 1)
        width = axis[second] - axis[first]
        usable = (width > 0.98 * reach) & (width <= (2 if reach > finest else 1.3) * reach)
        if reach == finest or usable.sum() >= 5:
            width = width[usable]
            turn = wrap((angle[second] - angle[first])[usable] - slope * width)
            centre = float(np.angle(np.exp(1j * turn).sum()))
            if reach == finest and delay_hint is None and centre > np.pi / 4:
                centre -= 2 * np.pi  # a thru delays; it does not advance
            rate = (centre + wrap(turn - centre)) / width
            change = _median(rate)
            bridged &= bool(error * width.mean() < np.pi / 2)
            slope += change
            error = 2 * _median(np.abs(rate - change)) / np.sqrt(len(rate)) + 2 * UNSEEN_BEND / width.mean()
        reach *= 3
    return slope, finest, bridged


def _median(values: Real) -> float:
    ordered = np.sort(values)  # several times quicker than np.median on short arrays
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def _robust_line(x: Real, y: Real) -> tuple[float, float, float]:
    """Slope, value at 0 and typical misfit of a Theil-Sen line through the medians of twelve blocks."""
    edges = np.linspace(0, len(x), min(len(x), 12) + 1).round().astype(int)
    x, y = (np.array([_median(block) for block in np.split(values, edges[1:-1])]) for values in (x, y))
    across, rise = x[:, None] - x, y[:, None] - y
    slope = _median(rise[across > 0] / across[across > 0]) if across.any() else 0.0
    lift = _median(y - slope * x)
    return slope, lift, float(np.sort(np.abs(y - slope * x - lift))[3 * len(x) // 4])


def _follow(axis: Real, residual: Real, size: Real) -> tuple[Real, bool]:
    """Unwrap along each stretch where S21² moves smoothly, and start each stretch on the line.

    A notch or a bad point ends a stretch, so it cannot flip everything that follows it.
    """
    if np.abs(residual).max() < np.pi / 2:
        return residual, True
    change = np.diff(residual)
    jump = np.hypot(wrap(change), np.diff(np.log(np.maximum(size, 1e-300)))) > 1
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
