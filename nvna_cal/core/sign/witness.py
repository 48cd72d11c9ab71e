"""Following a thru's phase along the witness: a short log-spaced sweep from near DC to the top of the user's band.

Its low points are close together, so they show the delay without aliasing and tell where the phase meets DC. Each
higher point is only a few percent above the last, so its phase can be foretold however many turns lie between them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Complex, Mask, Real, median, wrap
from ..grid import within
from .phase import UNSEEN_BEND, lever_to_dc, robust_line, unwrap_about_line
from .root import Root
from .trust import LONGEST_THRU, MOST_OFFSET, MOST_SPREAD, could_turn_by_itself, is_quarter_turn, level_exponent

# The delay is first found on this many points in a row. Noise alone reaches this coherence at one trial delay in
# 10^8, and a search has at most some 10^4. A thru reaches it with up to 9° of scatter.
LOCK_POINTS = 12
LEAST_LOCK_COHERENCE = 0.95
MOST_NEGATIVE_DELAY = -2e-9  # s, from a kit that is taken as shorter than it is

# A point is passed over when it misses the forecast by a third of the way to the other root's half of the circle,
# or when its level jumps. Ends that reflect 0.3 give a ripple of ±5° and ±0.8 dB.
MOST_MISS = np.radians(30)
MOST_LEVEL_JUMP = np.sqrt(2)
WIDEST_GAP = 1.5  # ratio of frequencies, across points that were passed over
POINTS_AFTER_GAP = 3  # fewer could have met the forecast by chance

# The line to DC is fitted over a decade in which the level is flat. Ends that reflect 0.3 can make it rise this
# steeply, and by Bode's relation that is worth 14°. A cable's level falls, and its skin effect bends the phase visibly.
ANCHOR_BAND = 10.0
FLAT_EXPONENTS = (-0.3, 0.15)
MOST_LEVEL_RIPPLE = 1.5
MOST_PHASE_RIPPLE = np.radians(10)
# Points that are lost in noise read about 1. Points far below the thru's level are its own stop band.
STOP_BAND_LEVEL = 0.25


class Transmission(NamedTuple):
    """A thru's S21, with either sign at each point, on rising frequencies in Hz."""

    frequency: Real
    s21: Complex


class WitnessCurve(NamedTuple):
    """The thru's S21 along the witness, with its sign settled and its turns counted.

    Attributes
    ----------
    frequency : (points,) array
        The points that could be followed, in Hz.
    phase, level : (points,) arrays
        The unwrapped phase of S21 in radians, and its size.
    offset, spread : float
        Where the phase meets DC, and how far that could be off, in radians. An offset near ±π/2 is a swap.
    """

    frequency: Real
    phase: Real
    level: Real
    offset: float
    spread: float

    def phase_at(self, frequency: Real) -> Real:
        """The phase in radians at any `frequency` from DC to the top. It is exact for a pure delay."""
        phase: Real = np.interp(frequency, np.append(0.0, self.frequency), np.append(self.offset, self.phase))
        return phase


def follow_witness(witness: Transmission) -> WitnessCurve | None:
    """Follow the phase from the lowest points that stand clear of noise to the top, and tie it to DC.

    S21 is finite and not zero. Returns None when the phase cannot be followed to the top, or the thru is no line.
    """
    frequency, level = witness.frequency, np.abs(witness.s21)
    for locked in _locks(witness):
        phases = _extended(witness, locked, step=1)
        if max(phases) == len(frequency) - 1:
            phases = _extended(witness, phases, step=-1)
            points = sorted(phases)
            lowest = points[0]
            if lowest and median(level[:lowest]) < STOP_BAND_LEVEL * level[lowest]:
                return None
            return _tied_to_dc(frequency[points], np.array([phases[point] for point in points]), level[points])
    return None


def root_from_witness(frequency: Real, s21: Complex, curve: WitnessCurve) -> Root | None:
    """The root of the user's own sweep that is nearest to the witness's `curve`, if the two show the same thru.

    Returns None when the curve ends below the sweep's top, or they disagree at more than a tenth of the points.
    """
    covered = within(frequency, curve.frequency[0], curve.frequency[-1])
    if not covered[-1]:
        return None
    phase = curve.phase_at(frequency)
    miss = wrap(2 * (np.angle(s21) - phase)) / 2
    # A resonance can lie between two points of the witness. The user's own points follow the phase through it.
    unwrapped = unwrap_about_line(frequency[covered], 2 * miss[covered], s21[covered])
    miss[covered] = unwrapped.residual / 2
    level_ratio = np.abs(s21) / np.interp(frequency, curve.frequency, curve.level)
    agrees = (np.abs(miss) < MOST_MISS) & (np.abs(np.log(level_ratio)) < np.log(MOST_LEVEL_JUMP))
    agrees &= ~_in_gap(frequency, curve)
    # Below the witness, the phase is tied to it only through the points above. After leaving it, it may meet it anew.
    below = frequency < curve.frequency[0]
    agrees[below] = np.logical_and.accumulate(agrees[below][::-1])[::-1]
    if not unwrapped.followed or agrees[covered].mean() < 0.9:
        return None

    # On even steps the delay is the one that a broadband sweep would give.
    even = np.linspace(curve.frequency[0], curve.frequency[-1], 120)
    line = robust_line(even, curve.phase_at(even))
    swapped = abs(curve.offset) > MOST_OFFSET
    return Root(
        flipped=np.abs(wrap(np.angle(s21) - phase - miss)) > np.pi / 2,
        line=line.intercept + line.slope * frequency,
        delay=-line.slope / (2 * np.pi),
        offset=float(np.degrees(curve.offset)),
        spread=float(np.degrees(curve.spread)),
        doubt="offset" if swapped else None,
        basis="witness",
        alias_delay=np.inf,
        delay_error=line.misfit / (np.pi * even[-1]),
        swapped=swapped,
        unsettled=~agrees,
    )


def _in_gap(frequency: Real, curve: WitnessCurve) -> Mask:
    """The frequencies next to a point of the witness that was passed over."""
    steps = np.diff(np.log(curve.frequency))
    is_gap = np.concatenate([[False], steps > 1.5 * median(steps), [False]])
    in_gap: Mask = is_gap[curve.frequency.searchsorted(frequency)]
    return in_gap


def _locks(witness: Transmission) -> Iterator[dict[int, float]]:
    """From the low end up, each run of points that one delay explains, as the phase of S21 by index."""
    for start in range(0, len(witness.frequency) - LOCK_POINTS + 1, LOCK_POINTS // 2):
        points = range(start, start + LOCK_POINTS)
        frequency, doubled = witness.frequency[points], 2 * np.angle(witness.s21[points])
        span = frequency[-1] - frequency[0]
        if span == 0:
            continue
        # Beyond one turn of S21² between the closest points, the run is blind to its own aliases.
        longest = min(LONGEST_THRU, 4 * LOCK_POINTS / span)
        delays = np.arange(MOST_NEGATIVE_DELAY, longest, 1 / (32 * span))
        sums = np.exp(1j * (doubled + 4 * np.pi * delays[:, None] * frequency)).mean(axis=1)
        best = np.abs(sums).argmax()
        if abs(sums[best]) > LEAST_LOCK_COHERENCE:
            line = np.angle(sums[best]) - 4 * np.pi * delays[best] * frequency
            yield dict(zip(points, (line + wrap(doubled - line)) / 2, strict=True))


def _extended(witness: Transmission, phases: dict[int, float], step: int) -> dict[int, float]:
    """Go on from these points, upwards or downwards, for as long as the next phase can be foretold."""
    frequency, angle, level = witness.frequency, np.angle(witness.s21), np.abs(witness.s21)
    phases = dict(phases)
    followed = sorted(phases)[::step]
    confirmed = len(followed)
    end = len(frequency) if step > 0 else -1
    for point in range(followed[-1] + step, end, step):
        last, earlier = followed[-1], followed[-LOCK_POINTS]
        if not 1 / WIDEST_GAP < frequency[point] / frequency[last] < WIDEST_GAP:
            break
        slope = (phases[last] - phases[earlier]) / (frequency[last] - frequency[earlier])
        forecast = phases[last] + slope * (frequency[point] - frequency[last])
        miss = (angle[point] - forecast + np.pi / 2) % np.pi - np.pi / 2  # to the nearer root
        if abs(miss) < MOST_MISS and 1 / MOST_LEVEL_JUMP < level[point] / level[last] < MOST_LEVEL_JUMP:
            phases[point] = forecast + miss
            followed.append(point)
            if abs(point - followed[-POINTS_AFTER_GAP]) == POINTS_AFTER_GAP - 1:
                confirmed = len(followed)
    return {point: phases[point] for point in followed[:confirmed]}


def _tied_to_dc(frequency: Real, phase: Real, level: Real) -> WitnessCurve | None:
    """Take the root that meets DC nearest to 0, as seen from the lowest decade, if the thru is a line."""
    low = frequency <= ANCHOR_BAND * frequency[0]
    if not (_has_level_of_line(frequency, level, low) and _has_phase_of_line(frequency, phase)):
        return None
    line = robust_line(frequency[low], phase[low])
    half_turns = np.pi * np.rint(line.intercept / np.pi)
    offset = float(line.intercept - half_turns)
    spread = float((line.misfit + UNSEEN_BEND) * lever_to_dc(frequency[low]))
    settled = abs(offset) < MOST_OFFSET and spread < MOST_SPREAD
    swapped = is_quarter_turn(offset, spread) and not could_turn_by_itself(frequency, level)
    return WitnessCurve(frequency, phase - half_turns, level, offset, spread) if settled or swapped else None


def _has_level_of_line(frequency: Real, level: Real, low: Mask) -> bool:
    """Flat at the low end, and nowhere much higher. A waveguide below its cutoff is flat too, but weak."""
    is_flat = FLAT_EXPONENTS[0] < level_exponent(frequency[low], level[low]) < FLAT_EXPONENTS[1]
    return is_flat and bool(level.max() < MOST_LEVEL_RIPPLE * median(level[low]))


def _has_phase_of_line(frequency: Real, phase: Real) -> bool:
    """A delay and a skin effect explain all of it. Across a filter's edge, half a turn could have been miscounted."""
    root_of_frequency = np.sqrt(frequency)
    model = np.polynomial.Polynomial.fit(root_of_frequency, phase, deg=2)
    residual = phase - model(root_of_frequency)
    # An edge at the very top has few points to show in, so there the limit follows the scatter.
    top = residual[-LOCK_POINTS:]
    top_limit = MOST_PHASE_RIPPLE + 3 * median(np.abs(np.diff(residual[-3 * LOCK_POINTS :])))
    return bool(np.abs(residual).max() < MOST_MISS and np.abs(top).max() < top_limit)
