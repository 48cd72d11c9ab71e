"""A straight line through the phase of a thru, whose S21 is known only up to its sign.

S21² has no such ambiguity, so its phase is the one that is followed and fitted. The result is halved.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Complex, Index, Mask, Real, evenly, median, wrap
from .unwrap import OFF_THE_LINE, ON_THE_LINE, unwrap_about_line

FITTED_POINTS = 240
BLOCKS = 12
_SHARES_OF_SPAN = np.linspace(0, 1, FITTED_POINTS)

# Mismatch ripple and kit errors bend the phase of a real thru's S21 by about this much, unseen inside a narrow band.
UNSEEN_BEND = np.radians(1.0)
MOST_PAIRS = 128
FEWEST_PAIRS = 5  # for a median that one or two bad points cannot move


class PhaseFit(NamedTuple):
    """A line through the phase of S21. Angles are in radians, and all known only up to half a turn.

    Attributes
    ----------
    phase : (points,) array
        One continuous root of S21: the one whose line meets DC nearest to 0.
    flipped : (points,) bool array
        Where that is not the root that was handed in.
    delay : float
        The line's slope, in seconds.
    offset : float
        Where the line meets DC.
    bend : float
        How far the phase strays from the line, noise aside.
    lever : float
        How much a bend is magnified on the way to DC.
    step : float
        The finest spacing of the sweep, in Hz.
    followed : bool
        False when a gap, noise or fast dispersion leaves the number of turns in doubt.
    unsettled : (points,) bool array
        The points at a filter's edge or notch, which may have the other root.
    """

    phase: Real
    flipped: Mask
    delay: float
    offset: float
    bend: float
    lever: float
    step: float
    followed: bool
    unsettled: Mask

    @property
    def spread(self) -> float:
        """How far `offset` could be off. A bend is systematic, so more points do not reduce it."""
        return float((self.bend + UNSEEN_BEND) * self.lever)

    @property
    def scatter(self) -> float:
        """The part of `spread` that shows in the data: about four standard errors, where the bend is noise."""
        return self.bend * self.lever if np.isfinite(self.lever) else np.inf


class Line(NamedTuple):
    """A fitted line, y = slope·x + intercept, and the distance within which three quarters of the data lie."""

    slope: float
    intercept: float
    misfit: float


class Slope(NamedTuple):
    """The slope of the phase of S21².

    Attributes
    ----------
    value : float
        In radians per Hz.
    step : float
        The finest spacing of the sweep, in Hz.
    bridged : bool
        False when a gap in the sweep was too wide to count the turns across it.
    """

    value: float
    step: float
    bridged: bool


def fit_phase(axis: Real, s21: Complex, delay_hint: float | None = None) -> PhaseFit:
    """Fit a line to the phase of S21.

    Parameters
    ----------
    axis : (points,) array
        Rising frequencies in Hz.
    s21 : (points,) complex array
        Either root at each point.
    delay_hint : float, optional
        In seconds. Of the delays that the grid cannot tell apart, the fit takes the nearest to this, or else the
        shortest.

    Returns
    -------
    PhaseFit
    """
    angle = np.angle(s21)
    doubled = 2 * angle
    if axis[-1] == axis[0]:
        phase = wrap(doubled) / 2
        return PhaseFit(
            phase=phase,
            flipped=_is_other_root(phase, angle),
            delay=delay_hint or 0.0,
            offset=0.0,
            bend=0.0,
            lever=np.inf,
            step=np.inf,
            followed=True,
            unsettled=np.zeros(len(axis), dtype=bool),
        )

    rough = find_slope(axis, doubled, delay_hint)
    fit = _fit_about(rough, axis, s21, angle)
    if delay_hint is None or fit.followed:
        return fit
    # On a few uneven points, ripple or noise can mislead the slope. The hint is kept if it alone passes every point.
    hinted = -4 * np.pi * delay_hint
    strays = np.abs(wrap(doubled - 2 * fit.offset + 4 * np.pi * fit.delay * axis)).max()
    if np.abs(wrap(doubled - hinted * axis)).max() < ON_THE_LINE and strays > OFF_THE_LINE:
        return _fit_about(Slope(hinted, rough.step, bridged=False), axis, s21, angle)
    return fit


def _fit_about(rough: Slope, axis: Real, s21: Complex, angle: Real) -> PhaseFit:
    """Refine a `rough` slope, which settles the number of turns. `angle` is that of `s21`."""
    doubled = 2 * angle
    sample = evenly(len(axis), FITTED_POINTS)
    x = axis[sample]
    levelled = doubled[sample] - rough.value * x
    centre = mean_direction(levelled)
    rest = robust_line(x, wrap(levelled - centre))
    slope = rough.value + rest.slope
    offset = float(wrap(np.array(centre + rest.intercept)))

    line = slope * axis + offset
    unwrapped = unwrap_about_line(axis, wrap(doubled - line), s21)
    phase = 0.5 * (line + unwrapped.residual)
    return PhaseFit(
        phase=phase,
        flipped=_is_other_root(phase, angle),
        delay=-slope / (4 * np.pi),
        offset=offset / 2,
        bend=max(rest.misfit, _misfit_over_span(axis, unwrapped.residual)) / 2,
        lever=lever_to_dc(x),
        step=rough.step,
        followed=rough.bridged and unwrapped.followed,
        unsettled=unwrapped.unsettled,
    )


def lever_to_dc(frequency: Real) -> float:
    """How much a line's error at these points is magnified when it is extended to DC.

    Parameters
    ----------
    frequency : (points,) array
        In Hz, not all the same.

    Returns
    -------
    float
        √(1 + (mean/standard deviation)²).
    """
    return float(np.hypot(1, frequency.mean() / frequency.std()))


def robust_line(x: Real, y: Real) -> Line:
    """A Theil-Sen line through the medians of twelve blocks of points, which bad points do not move.

    Parameters
    ----------
    x, y : (points,) arrays
        `x` rises.

    Returns
    -------
    Line
    """
    x, y = _block_medians(np.array([x, y]))
    run = x[:, None] - x
    rise = y[:, None] - y
    slope = median(rise[run > 0] / run[run > 0]) if run.any() else 0.0
    intercept = median(y - slope * x)
    distances = np.sort(np.abs(y - slope * x - intercept))
    return Line(slope, intercept, misfit=float(distances[3 * len(x) // 4]))


def _is_other_root(phase: Real, angle: Real) -> Mask:
    """Where the two differ by an odd number of half turns."""
    half_turns = np.rint((phase - angle) / np.pi).astype(int)
    return (half_turns & 1).astype(bool)


def _misfit_over_span(axis: Real, residual: Real) -> float:
    """The distance within which three quarters of the span lie, so that a dense segment cannot outvote the rest."""
    even = axis[0] + (axis[-1] - axis[0]) * _SHARES_OF_SPAN
    distances = np.sort(np.abs(_block_medians(np.interp(even, axis, residual)[None])[0]))
    return float(distances[3 * BLOCKS // 4])


def _block_medians(rows: Real) -> Real:
    points = rows.shape[1]
    blocks = min(points, BLOCKS)
    size = points // blocks
    ordered = np.sort(rows[:, evenly(points, size * blocks)].reshape(len(rows), blocks, size))
    return (ordered[..., size // 2] + ordered[..., (size - 1) // 2]) / 2


class _Pairs(NamedTuple):
    """Pairs of points that lie about equally far apart."""

    width: Real  # Hz
    turn: Real  # radians, up to whole turns

    @property
    def typical_width(self) -> float:
        return float(self.width.sum() / len(self.width))


def mean_direction(angles: Real) -> float:
    """The mean of angles on the circle.

    Parameters
    ----------
    angles : (points,) array
        In radians.

    Returns
    -------
    float
        In radians, from −π to π.
    """
    return math.atan2(np.sin(angles).sum(), np.cos(angles).sum())


def find_slope(axis: Real, angle: Real, delay_hint: float | None) -> Slope:
    """Refine the slope on ever wider pairs of points, so that no turn is miscounted on the way.

    Medians ignore bad points and resonances, and starting at the finest spacing serves log and segmented sweeps.

    Parameters
    ----------
    axis : (points,) array
        Rising frequencies in Hz, not all the same.
    angle : (points,) array
        The phase of S21², in radians.
    delay_hint : float or None
        In seconds. Of the delays that the grid cannot tell apart, the one nearest to this is taken. Without a hint
        it is the shortest that does not clearly run backwards.

    Returns
    -------
    Slope
    """
    span = float(axis[-1] - axis[0])
    first = _starting_points(axis)
    finest = float(np.sort(axis[first + 1] - axis[first])[len(first) // 20])
    slope = -4 * np.pi * (delay_hint or 0.0)
    slope_error = 0.0
    bridged = True
    reach = finest
    while reach <= span:
        closest = reach == finest
        pairs = _pairs(axis, angle, first, reach, closest=closest)
        safe_reach = 0.0
        if closest or len(pairs.width) >= FEWEST_PAIRS:
            width = pairs.typical_width
            if slope_error * width >= np.pi / 2:
                bridged = False
            corrections = _corrections(pairs, slope, must_delay=closest and delay_hint is None)
            correction = median(corrections)
            scatter = median(np.abs(corrections - correction))
            bend = 2 * UNSEEN_BEND / width
            slope += correction
            slope_error = 2 * scatter / math.sqrt(len(corrections)) + bend
            safe_reach = 0.5 / (3 * scatter + bend)  # where the slope could be off by half a radian
        reach = max(3 * reach, min(safe_reach, span / 2))
    return Slope(slope, finest, bridged)


def _starting_points(axis: Real) -> Index:
    """Points spread over the sweep, each with a higher frequency after it."""
    spread = evenly(len(axis) - 1, MOST_PAIRS)
    last_at_that_frequency = axis.searchsorted(axis[spread], "right") - 1
    return last_at_that_frequency[last_at_that_frequency < len(axis) - 1]


def _pairs(axis: Real, angle: Real, first: Index, reach: float, *, closest: bool) -> _Pairs:
    """Pair each of the `first` points with one about `reach` above it, where there is one."""
    start = axis[first]
    second = axis.searchsorted(start + 0.99 * reach)
    if not closest:
        second += np.arange(len(first)) % 3  # so that one bad point beyond a gap is not in every pair
    second = np.minimum(second, len(axis) - 1)
    width = axis[second] - start
    widest = 1.3 * reach if closest else 2 * reach
    usable = (width > 0.98 * reach) & (width <= widest)
    return _Pairs(width[usable], (angle[second] - angle[first])[usable])


def _corrections(pairs: _Pairs, slope: float, *, must_delay: bool) -> Real:
    """What each pair would add to the slope."""
    left_over = pairs.turn - slope * pairs.width
    centre = mean_direction(left_over)
    if must_delay and centre > np.pi / 4:
        centre -= 2 * np.pi  # a thru delays; it does not advance
    return (centre + wrap(left_over - centre)) / pairs.width
