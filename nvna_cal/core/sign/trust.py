"""What a thru's line at DC is worth: when it settles the sign of S21, and when it proves a swap of open and short.

Two things can deceive. By Bode's relation, where |S21| goes as fⁿ, the phase of an ordinary network is turned by
n·90°. And on points a step apart, a delay longer by 1/(2·step) leaves S21² as it is and flips every second S21: such
an alias is ruled out only if a real cable of that length would lose more.
"""

from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Complex, Real, evenly, median, wrap
from ..solr import ReciprocalThru
from .phase import BLOCKS, UNSEEN_BEND, PhaseFit, fit_phase

WhyUndecided = Literal["one point", "narrow band", "aliasing", "dispersion", "offset"]

# The wrong root lies 180° away. A waveguide that moves the line that far shows a spread of at least 23°.
# In a band-pass filter two bends partly cancel, so the limit is half of that.
MOST_SPREAD = np.radians(12)
MOST_OFFSET = np.radians(30)
# A filter's skirt of second order has a straight phase that meets DC at 180°. This is halfway there.
STEEPEST_EXPONENT = 1.0
NEAR_DC = 0.05  # of the highest frequency
MOST_LEVEL_CHANGE = 1.15  # nepers, or 10 dB: more than a line that serves as a thru loses across its band

# A swap gives 90°. An error takes more certainty than a choice of sign does.
LEAST_SWAP_OFFSET = np.radians(60)
MOST_SWAP_SPREAD = np.radians(7)
# A DC block or a band-pass filter that turns the phase by 60° rises by more than this, and mismatch ripple by less.
LEAST_RISE_DB = 0.3
LEAST_RISE_EXPONENT = 0.1
# A hybrid or a coupler turns the phase by 90° too. It passes half the power at most, give or take 1 dB of
# imbalance, and holds its level over little more than a decade.
LEAST_HYBRID_LOSS_DB = 2.0
WIDEST_HYBRID_BAND = 20.0  # highest frequency over lowest

LEVEL_POINTS = 96

# The least loss of a coaxial line, in dB per second of delay at 1 GHz. It is that of a copper air line of 7 mm, and
# grows with √f. A line for higher frequencies must be thinner, and loses more in proportion. The 7 mm line has one
# mode up to 18 GHz; twice that allows for a cable that is used beyond its band.
LEAST_CABLE_LOSS = 0.03e9
THICKEST_CABLE_REACHES = 36e9  # Hz
LOSS_RESOLUTION = 0.05  # dB: what a kit error of 0.005 does to a thru's loss
LONGEST_ADAPTER = 1e-9  # s: up to 30 cm of air line, whose loss a kit error can hide
LONGEST_THRU = 100e-9  # s, or over 20 m
MOST_ALIASES = 200
ALIAS_POINTS = 64
# A delay is an alias when about nine tenths of the points agree, because a fit forgives the rest as bad points.
LEAST_COHERENCE = 0.75


def why_undecided(axis: Real, s21: Complex, fit: PhaseFit) -> WhyUndecided | None:
    """Why the line cannot be trusted down to DC, given that it has the right number of turns. None if it can."""
    if axis[0] == axis[-1]:
        return "one point"
    if not fit.followed:
        return "dispersion"
    if fit.spread > MOST_SPREAD:
        return "dispersion" if fit.bend > UNSEEN_BEND else "narrow band"
    if abs(fit.offset) > MOST_OFFSET:
        return "offset"
    if abs(level_exponent(axis, s21)) > STEEPEST_EXPONENT:
        return "dispersion"
    return None


def settling_low_end(axis: Real, s21: Complex, fit: PhaseFit) -> PhaseFit | None:
    """The line through the lowest quarter of a sweep, if that settles the sign and the rest bends smoothly from it.

    A microstrip's delay grows with frequency, so one line through all of its phase says little about DC. A filter
    bends the phase too, but changes the level with it.
    """
    low = axis <= axis[-1] / 4
    if not fit.followed or fit.unsettled.any() or low.sum() < BLOCKS or axis[0] > NEAR_DC * axis[-1]:
        return None
    bend = fit.phase + 2 * np.pi * fit.delay * axis
    level = np.log(np.abs(s21))
    is_smooth = np.abs(np.diff(bend)).max() < MOST_SPREAD and np.ptp(level) < MOST_LEVEL_CHANGE
    if not is_smooth:
        return None
    low_end = fit_phase(axis[low], s21[low], fit.delay)
    agrees = (low_end.flipped == fit.flipped[low]).all()
    return low_end if agrees and why_undecided(axis[low], s21[low], low_end) is None else None


def level_exponent(frequency: Real, s21: Complex | Real) -> float:
    """The n for which |S21| goes as fⁿ, from the lowest third of the points to the highest.

    It is 0 for a pad, 1 for a DC block below its corner, and a little below 0 for a cable.
    """
    sample = evenly(len(frequency), LEVEL_POINTS)
    third = max(len(sample) // 3, 1)
    low, high = sample[:third], sample[-third:]
    low_frequency, high_frequency = frequency[low[third // 2]], frequency[high[third // 2]]
    if not 0 < low_frequency < high_frequency:
        return 0.0
    growth = median(np.abs(s21[high])) / median(np.abs(s21[low]))
    return float(np.log(growth) / np.log(high_frequency / low_frequency))


def is_quarter_turn(offset: float, spread: float) -> bool:
    """Whether a line that meets DC at `offset` ± `spread`, in radians, clearly does so near ±90°."""
    return bool(abs(offset) > LEAST_SWAP_OFFSET and spread < MOST_SWAP_SPREAD)


def could_turn_by_itself(frequency: Real, s21: Complex | Real) -> bool:
    """Whether the thru's level is that of a network with a 90° turn of its own: a DC block, a filter or a hybrid.

    The quarter turn of a line or a pad can only come from the standards.
    """
    blocks = np.array_split(evenly(len(frequency), LEVEL_POINTS), min(len(frequency), 12))
    centres = [median(frequency[block]) for block in blocks]
    levels = [20 * np.log10(median(np.abs(s21[block]))) for block in blocks]
    strongest = int(np.argmax(levels))
    rise = levels[strongest] - levels[0]
    if rise > LEAST_RISE_DB and centres[strongest] < centres[0] * 10 ** (rise / 20 / LEAST_RISE_EXPONENT):
        return True
    return bool(levels[strongest] < -LEAST_HYBRID_LOSS_DB and frequency[-1] < WIDEST_HYBRID_BAND * frequency[0])


class CableBound(NamedTuple):
    """What a thru's loss allows, if it is a cable.

    `longest` is its delay in seconds, and the skin effect can make its line meet DC `skin_offset` radians from 0.
    """

    longest: float
    skin_offset: float


def cable_bound(thru: ReciprocalThru, points: int | None = None) -> CableBound:
    """Bound a thru's length by its loss: a long cable gives itself away by a loss that grows with √f.

    It has two frequencies or more. Only so many of its lowest `points` count, or else all.
    """
    sample = evenly(points or len(thru.frequency), ALIAS_POINTS)
    s = thru.s_at(sample)
    # Leaving out what is reflected takes the mismatch ripple away.
    accepted = np.maximum(1 - np.abs(s[:, 0, 0]) ** 2, 0.01)
    loss = -10 * np.log10(np.abs(s[:, 1, 0]) ** 2 / accepted)
    root_ghz = np.sqrt(thru.frequency[sample] / 1e9)

    third = max(len(sample) // 3, 1)
    low_loss, high_loss = median(loss[:third]), median(loss[-third:])
    low_root, high_root = median(root_ghz[:third]), median(root_ghz[-third:])
    db_at_1ghz = (max(high_loss, 0) + LOSS_RESOLUTION) / high_root
    if high_root > low_root:  # the growth leaves out a pad's flat loss
        db_at_1ghz = min(db_at_1ghz, (max(high_loss - low_loss, 0) + LOSS_RESOLUTION) / (high_root - low_root))

    thinner = max(1.0, thru.frequency[-1] / THICKEST_CABLE_REACHES)
    longest = max(db_at_1ghz / LEAST_CABLE_LOSS, LONGEST_ADAPTER) / thinner
    # The skin effect adds a radian of phase for each neper. A tangent to √f meets DC at half its value.
    nepers_mid_band = db_at_1ghz / 8.686 * median(root_ghz)
    return CableBound(longest=min(longest, LONGEST_THRU), skin_offset=nepers_mid_band / 2)


def find_rivals(axis: Real, thru: ReciprocalThru, fit: PhaseFit, up_to: float = 0.0) -> list[float]:
    """The other delays that fit the same points, meet DC near 0, and are no longer than the thru's loss allows.

    They are in seconds, with the nearest to the line's own first, and those `up_to` a delay count whatever the loss.
    The frequencies are not all the same. A log sweep has no rivals, unless it is nearly linear.
    """
    if 1 / (2 * fit.step) > max(LONGEST_THRU, up_to):
        return []
    bound = cable_bound(thru)
    if fit.spread > MOST_SPREAD:  # a planar line, whose dielectric loss would pass for that of a cable higher up
        bound = min(bound, cable_bound(thru, max(len(axis) // 8, min(len(axis), BLOCKS))))
    return _aliases(axis, fit, max(bound.longest, up_to), MOST_OFFSET + bound.skin_offset)


def proves_swap(axis: Real, thru: ReciprocalThru, fit: PhaseFit) -> bool:
    """Whether the line meets DC near 90°, and neither an alias nor the thru itself can explain that.

    Swapping open and short negates one port's tracking, which turns S21 by 90° everywhere.
    """
    if not is_quarter_turn(fit.offset, fit.spread) or could_turn_by_itself(axis, thru.s21):
        return False
    if len(axis) < 3:  # two points lie on a line, whatever the thru is
        return False
    if len(axis) < BLOCKS:  # so few points show neither the ripple nor the loss
        return not _aliases(axis, fit, LONGEST_THRU, MOST_OFFSET)
    bound = cable_bound(thru)
    return not _aliases(axis, fit, bound.longest, fit.spread + bound.skin_offset)


def _aliases(axis: Real, fit: PhaseFit, longest: float, most_offset: float) -> list[float]:
    """The delays from 0 to `longest` that fit the points too, and meet DC within `most_offset` radians of 0."""
    steps = np.diff(axis)
    shortest = -1 / (8 * axis[-1])  # a flush thru can come out a little negative
    shifts = np.concatenate(
        [
            _multiples(1 / (2 * step), shortest - fit.delay, longest - fit.delay)
            for step in (fit.step, median(steps[steps > 0]))
        ]
    )
    shifts = shifts[np.argsort(np.abs(shifts))]
    # A shift is an alias when it turns S21² by the same angle at every point.
    turns = np.exp(4j * np.pi * shifts[:, None] * axis[evenly(len(axis), ALIAS_POINTS)]).mean(axis=1)
    offsets = wrap(2 * fit.offset + np.angle(turns)) / 2
    fitting = (np.abs(turns) > LEAST_COHERENCE) & (np.abs(offsets) < most_offset)
    return [float(fit.delay + shift) for shift in shifts[fitting]]


def _multiples(period: float, low: float, high: float) -> Real:
    """The whole multiples of `period` from `low` to `high`, without 0."""
    counts = np.arange(max(np.ceil(low / period), -MOST_ALIASES), min(np.floor(high / period), MOST_ALIASES) + 1)
    multiples: Real = counts[counts != 0] * period
    return multiples
