"""Unwrapping a phase about a line, so that a notch or a bad point cannot flip the rest of the sweep."""

from typing import NamedTuple

import numpy as np

from ..arrays import Complex, Index, Mask, Real, wrap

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

    Parameters
    ----------
    axis : (points,) array
        Rising frequencies in Hz.
    residual : (points,) array
        The phase of S21² less the line, in radians from −π to π.
    s21 : (points,) complex array
        Either root. Only its size is used.

    Returns
    -------
    Unwrapped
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
