"""A straight line through the phase of a thru, whose S21 is known only up to its sign, and the turns about that line.

S21² has no such ambiguity, so its phase is the one that is followed and fitted. The result is halved. It is unwrapped
about the line, so that a notch or a bad point cannot flip the rest of the sweep.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Complex, Index, Mask, Real, evenly, median, wrap

FITTED_POINTS = 240
BLOCKS = 12
_SHARES_OF_SPAN = np.linspace(0, 1, FITTED_POINTS)

# Mismatch ripple and kit errors bend the phase of a real thru's S21 by about this much, unseen inside a narrow band.
UNSEEN_BEND = np.radians(1.0)
MOST_PAIRS = 128
FEWEST_PAIRS = 5  # for a median that one or two bad points cannot move

LARGEST_SMOOTH_STEP = 1.0  # of ln(S21²), from one point to the next
ON_THE_LINE = np.pi / 4
OFF_THE_LINE = np.pi / 2
MOST_ADRIFT = 0.1  # as a share of the points, and of the span
LONGEST_ADRIFT = 5  # points in a row
END_POINTS = 3  # beyond a point that has left the line, this few could be back on it by chance
# Well above its edge, a high-pass filter leads the line by an angle that falls as 1/f. This many points show it.
LEAD_POINTS = 6
LEAST_LEAD = np.radians(6)  # of S21², at the second point: more than a kit's errors bend the phase
LEAD_MISFIT = 0.07  # as a share of that lead; a skin effect misses by twice this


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
    """The slope of the phase of S21², whose `value` is in radians per Hz.

    `step` is the sweep's finest spacing in Hz. It is not `bridged` if a gap was too wide to count the turns across it.
    """

    value: float
    step: float
    bridged: bool


def fit_phase(axis: Real, s21: Complex, delay_hint: float | None = None) -> PhaseFit:
    """Fit a line to the phase of `s21`.

    Of the delays that the grid cannot tell apart, it takes the nearest to `delay_hint` in seconds, or the shortest.
    """
    angle = np.arctan2(s21.imag.copy(), s21.real.copy())  # on copies, twice as quick as np.angle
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
    """How much a line's error at these points, which are not all the same, is magnified when it is extended to DC.

    That is √(1 + (mean/standard deviation)²).
    """
    mean = frequency.sum() / len(frequency)
    centred = frequency - mean
    return float(np.hypot(1, mean / np.sqrt(centred @ centred / len(frequency))))


def robust_line(x: Real, y: Real) -> Line:
    """A Theil-Sen line through the medians of twelve blocks of points, which bad points do not move. `x` rises."""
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
    """The mean of `angles` on the circle, in radians from −π to π."""
    return math.atan2(np.sin(angles).sum(), np.cos(angles).sum())


def find_slope(axis: Real, angle: Real, delay_hint: float | None) -> Slope:
    """Refine the slope of S21²'s `angle` on ever wider pairs of points, so that no turn is miscounted on the way.

    Medians ignore bad points and resonances, and starting at the finest spacing serves log and segmented sweeps. The
    frequencies are not all the same. Without a `delay_hint`, the delay is the shortest that does not clearly run
    backwards.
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


class Unwrapped(NamedTuple):
    """The phase of S21² less its line.

    Attributes
    ----------
    residual : (points,) array
        In radians, with its whole turns.
    followed : bool
        False when noise or fast dispersion leaves the number of turns in doubt.
    unsettled : (points,) bool array
        The points at a filter's edge or notch, whose phase may be a whole turn from where it seems to be.
    """

    residual: Real
    followed: bool
    unsettled: Mask


def unwrap_about_line(axis: Real, residual: Real, s21: Complex) -> Unwrapped:
    """Unwrap along each stretch where S21² moves smoothly, and start each stretch on the line.

    `residual` is the phase of S21² less the line, in radians from −π to π. Of `s21`, only the size is used.
    """
    distance = np.abs(residual)
    ends_on_line = max(distance[:END_POINTS].max(), distance[-END_POINTS:].max()) < ON_THE_LINE
    unsettled = np.zeros(len(axis), dtype=bool)
    unsettled[0] = _starts_at_high_pass_edge(axis, residual)
    if len(axis) == 1 or (distance.max() < OFF_THE_LINE and ends_on_line):
        return Unwrapped(residual, followed=True, unsettled=unsettled)
    change = np.diff(residual)
    breaks = _breaks(change, s21)
    anchor = _anchors(distance, breaks)
    turns = np.concatenate([[0], np.cumsum(-np.rint(change / (2 * np.pi)))])
    turns -= turns[anchor]

    loose = distance[anchor] >= ON_THE_LINE
    adrift = loose & (distance > OFF_THE_LINE)
    unsettled |= _loose_start(loose) | _loose_start(loose[::-1])[::-1] | _in_notch(distance, breaks)
    other_root = turns % 2 == 1
    slipped_at_a_break = (breaks & (other_root[1:] | other_root[:-1])).any()
    followed = not (slipped_at_a_break or _is_lost(axis, adrift))
    return Unwrapped(residual + 2 * np.pi * turns, followed, unsettled)


def _starts_at_high_pass_edge(axis: Real, residual: Real) -> bool:
    """Whether the next points lead the line as 1/f, by so much that the first lies a turn beyond where it seems to."""
    if len(axis) <= LEAD_POINTS or residual[1] - residual[LEAD_POINTS] < LEAST_LEAD or not 0 < axis[0] < axis[1] / 2:
        return False
    points = slice(1, LEAD_POINTS + 1)
    shape = axis[1] / axis[points]
    if shape[-1] > 0.5:  # too short a range to tell 1/f from a slope
        return False
    lead, rest = np.polyfit(shape, residual[points], 1)
    fits = np.abs(lead * shape + rest - residual[points]).max() < LEAD_MISFIT * lead
    return bool(fits and lead * axis[1] / axis[0] + rest - residual[0] > np.pi)


def _in_notch(distance: Real, breaks: Mask) -> Mask:
    """The runs of points between which the phase cannot be followed, if more than one bad point leaves the line."""
    run = np.concatenate([[0], np.cumsum(~breaks)])
    off_the_line = np.bincount(run, weights=distance > OFF_THE_LINE)
    in_notch: Mask = off_the_line[run] > 1
    return in_notch


def _breaks(change: Real, s21: Complex) -> Mask:
    """The steps across which the phase cannot be followed."""
    jumps = np.hypot(wrap(change), 2 * np.diff(np.log(np.abs(s21)))) > LARGEST_SMOOTH_STEP
    # A zero between two points can look smooth there, but not at its neighbours.
    return np.convolve(jumps, [1, 1, 1])[1:-1] > 0


def _anchors(distance: Real, breaks: Mask) -> Index:
    """For each point, the first point of its stretch that is on the line, or else the nearest to it."""
    stretch = np.concatenate([[0], np.cumsum(breaks)])
    best_first = np.lexsort((np.where(distance < ON_THE_LINE, 0, distance), stretch))
    starts = np.flatnonzero(np.diff(stretch, prepend=-1))
    anchors: Index = best_first[starts][stretch]
    return anchors


def _loose_start(loose: Mask) -> Mask:
    """The points before the first few in a row that are tied to the line."""
    loose_ahead = np.convolve(loose, np.ones(END_POINTS))[END_POINTS - 1 :] > 0
    return np.logical_and.accumulate(loose_ahead)


def _is_lost(axis: Real, adrift: Mask) -> bool:
    """Whether more is adrift than a few bad points explain."""
    most_in_a_row = np.convolve(adrift, np.ones(LONGEST_ADRIFT + 1)).max()
    hertz_adrift = np.gradient(axis)[adrift].sum()
    return bool(
        adrift.mean() > MOST_ADRIFT
        or most_in_a_row > LONGEST_ADRIFT
        or hertz_adrift > MOST_ADRIFT * (axis[-1] - axis[0])
    )
