"""What the sign of a thru's S21 rests on, and what its phase tells about the standards and the user's delay."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.grid import describe_ranges, name_ranges, ranges_of
from ...core.sign import Root
from ...core.sign.choice import SLOPE_RIPPLE, slope_confirms, slope_disagrees
from ...core.sign.trust import cable_bound, is_quarter_turn
from ...core.thru import Pair
from ...findings import Finding, leave_sign_open
from ...run import Run
from ...run.stages import SolvedThru
from ...units import hertz, seconds
from ..quality import AssessedThru

# A delay from a length and a velocity factor is good to 15%. It settles the sign only if twice that error would do no
# harm. One that merely lies near an alias may have met it by chance, so it needs twice the margin again.
ROUGH_DELAY = 0.15
MOST_MISMATCH = 45.0  # degrees: halfway to where the other sign is as near
MOST_CONTRADICTED = 0.02  # the share of points that may be bad
# Kit errors of 0.05 turn S21 by 3°. A phase that rises by three times that across the sweep is no such error.
MOST_ADVANCE = 10.0  # degrees

_REASONS = {
    "one point": "one frequency shows no phase slope",
    "narrow band": "the band is too narrow to follow the phase down to DC",
    "aliasing": "the points are too far apart to rule out another length ({alias} would look the same)",
    "dispersion": "the thru's phase is not a straight line (waveguide, a filter, noise, or too few points)",
    "offset": "the thru's phase meets DC at {offset:+z.0f}°, not 0° (waveguide, a filter, a wrong kit, or the open "
    "and short swapped on one port)",
}


class _Case(NamedTuple):
    """One thru, with the phrases that its findings share."""

    run: Run
    pair: Pair
    thru: SolvedThru

    @property
    def root(self) -> Root:
        return self.thru.root

    @property
    def top(self) -> float:
        return float(self.run.frequency[-1])

    @property
    def where(self) -> str:
        return f"Ports {self.pair[0]} and {self.pair[1]}"

    @property
    def reason(self) -> str:
        assert self.root.doubt is not None
        return _REASONS[self.root.doubt].format(alias=seconds(self.root.alias_delay), offset=self.root.offset)

    @property
    def slope(self) -> str:
        """A sentence on the measured slope with a space before it, or nothing for one point."""
        if self.root.doubt == "one point":
            return ""
        is_vague = self.root.delay_error > max(SLOPE_RIPPLE * abs(self.root.delay), 1e-12)
        error = f" ± {seconds(self.root.delay_error)}" if is_vague else ""
        return f" The phase slope shows {seconds(self.root.delay)}{error}."

    @property
    def advances(self) -> bool:
        """Whether the phase clearly rises with frequency."""
        if self.root.doubt == "one point":
            return False
        lowest = 0.0 if self.root.basis == "witness" else float(self.run.frequency[0])
        return -360 * (self.root.delay + self.root.delay_error) * (self.top - lowest) > MOST_ADVANCE

    @property
    def is_contradicted(self) -> bool:
        """Whether the user's delay or estimate points at the other sign, at more than a few bad points."""
        return self.root.contradicted is not None and bool(self.root.contradicted.mean() > MOST_CONTRADICTED)

    @property
    def shorts_and_opens(self) -> tuple[tuple[int, str], ...]:
        return tuple((port, name) for port in self.pair for name in ("short", "open"))


def check_sign(run: Run, assessed: AssessedThru) -> list[Finding]:
    """What the sign of a thru's S21 rests on, and the faults that its phase shows.

    An error among the findings explains whatever else is wrong with the thru.
    """
    pair, thru = assessed.pair, assessed.solved
    case = _Case(run, pair, thru)
    if thru.root.swapped:
        return [_swapped(case)]
    if thru.definition is not None:
        return []
    if thru.root.basis == "estimate":
        return [_from_estimate(case)]
    return [*_negative_delay(case), *_sign(case, run.thru.delays.get(pair)), *_unsettled_points(case)]


def _sign(case: _Case, given: float | None) -> Iterator[Finding]:
    root = case.root
    if root.doubt is None:
        yield _settled(case)
        is_far_off = abs(root.slope_apart) > ROUGH_DELAY * abs(root.delay)
        if given is not None and is_far_off and (case.is_contradicted or slope_disagrees(root, case.top)):
            yield _overruled(case, given)
    elif root.doubt == "offset" and is_quarter_turn(np.radians(root.offset), np.radians(root.spread)):
        yield _quarter_turn(case)
    elif given is None:
        yield _undecided(case)
    elif root.doubt == "aliasing":
        yield _from_alias(case, given)
    else:
        yield _from_delay(case, given)


def _swapped(case: _Case) -> Finding:
    return Finding(
        "error",
        "open-short-swapped",
        f"{case.where}: the thru's phase meets DC at {abs(case.root.offset):.0f}° instead of 0°, so the open and short "
        "are swapped on one of these ports. The thru cannot tell which: measure the short again on each.",
        case.shorts_and_opens,
    )


def _quarter_turn(case: _Case) -> Finding:
    return Finding(
        "warning",
        "root-unconfirmed",
        f"{case.where}: the thru's phase meets DC at {abs(case.root.offset):.0f}° instead of 0°.{case.slope} If it is "
        "a line or a pad, the open and short are swapped on one of these ports: measure the short again on each. If "
        "it is a hybrid, a coupler or a DC block, the sign of S21 may be wrong by 180°: give an approximate thru "
        "file (--thru-estimate).",
        case.shorts_and_opens,
    )


def like_a_hybrid(thru: AssessedThru) -> Finding:
    """Return what stands in for a swap of open and short that the empty ports have ruled out."""
    return Finding(
        "warning",
        "root-unconfirmed",
        f"{thru.where}: S21 and S12 may be wrong by 180°, because the thru's phase meets DC near 90°, as a hybrid's "
        "does. Give an approximate thru file (--thru-estimate), or use a plain line as the thru.",
    )


def _negative_delay(case: _Case) -> Iterator[Finding]:
    root = case.root
    if case.advances and root.doubt not in ("aliasing", "dispersion"):
        yield Finding(
            "warning",
            "negative-delay",
            f"{case.where}: the thru's delay is negative ({seconds(root.delay)}), which no line has. The standards are "
            "longer than the kit says, so the reference planes lie beyond each other. Check that the kit is the one "
            "on the bench. If you meant the planes to lie there, nothing is amiss.",
        )


def _settled(case: _Case) -> Finding:
    root = case.root
    delay = f"{case.where}: the thru's delay is {seconds(root.delay)}"
    if root.basis == "kit":
        source = f"It reads like the kit's own thru, within {root.mismatch:.1f}°, and takes the sign of S21 from that."
        return Finding("info", "root", f"{delay}. {source}")
    seen = " along the witness sweep" if root.basis == "witness" else ""
    return Finding(
        "info",
        "root",
        f"{delay}, and its phase{seen} settles the sign of S21. That holds for a thru that does not invert, so not "
        "for a balun or a transformer.",
    )


def _overruled(case: _Case, given: float) -> Finding:
    root = case.root
    harm = ""
    if root.contradicted is not None and root.contradicted.any():
        harm = f"; the given delay would flip S21 at {describe_ranges(case.run.frequency, root.contradicted, 2)}"
    return Finding(
        "warning",
        "delay-disagrees",
        f"{case.where}: the given delay, {seconds(given)}, looks wrong. The data shows {seconds(root.delay)} and was "
        f"followed{harm}. Check that this is the thru you meant.",
    )


def _undecided(case: _Case) -> Finding:
    doubt = f"{case.where}: the sign of S21 may be wrong by 180°, because {case.reason}.{case.slope}"
    if case.advances and case.root.doubt == "aliasing":
        doubt += " If the thru is short, its delay is negative because the standards are longer than the kit says."
    if case.root.basis == "kit":
        advice = (
            "The sign is that of the kit's own thru, which reads alike here. If that is the thru you connected, it "
            "is right. Otherwise give the thru's delay (--thru-delay)."
        )
    else:
        advice = (
            "Give the thru's delay (--thru-delay), a waveguide's cutoff (--cutoff) or an approximate thru file "
            "(--thru-estimate)."
        )
    return Finding("warning", "root-undecided", f"{doubt} {advice}")


def _from_alias(case: _Case, given: float) -> Finding:
    """The given delay chose among lengths that look the same on this grid."""
    root = case.root
    margin = abs(root.alias_delay - given)
    if root.mismatch <= MOST_MISMATCH and not case.is_contradicted:
        return _rests_on_delay(case, given, margin / 2, is_safe=margin > 2 * ROUGH_DELAY * given)
    is_near = abs(root.slope_apart) < ROUGH_DELAY * root.delay
    loses_enough = root.delay < cable_bound(case.thru.unknown).longest
    if is_near and loses_enough:
        return _rests_on_delay(case, given, margin / 2, is_safe=margin > 4 * ROUGH_DELAY * given)
    return _disagrees(case, given)


def _from_delay(case: _Case, given: float) -> Finding:
    """The given delay chose between the two signs, which lie half a period apart."""
    root = case.root
    if root.mismatch > MOST_MISMATCH or case.is_contradicted or slope_disagrees(root, case.top):
        return _disagrees(case, given)
    is_straight = root.doubt in ("one point", "narrow band")
    margin = (180 - root.mismatch) / 360 / case.top
    is_safe = margin > 2 * ROUGH_DELAY * abs(given) or slope_confirms(root, case.top)
    return _rests_on_delay(case, given, 1 / (4 * case.top), is_safe=is_safe and is_straight)


def _rests_on_delay(case: _Case, given: float, needed: float, *, is_safe: bool) -> Finding:
    rests = (
        f"{case.where}: the sign of S21 rests on the given delay, {seconds(given)}, because {case.reason}.{case.slope} "
        f"The given delay must be right within {seconds(needed)} for this sweep to {hertz(case.top)}."
    )
    if is_safe:
        return Finding("info", "root", rests)
    return Finding("warning", "root-unconfirmed", f"{rests} Make sure that it is, or give --thru-estimate.")


def _disagrees(case: _Case, given: float) -> Finding:
    root = case.root
    followed = "The given delay" if root.basis == "delay" else "The slope"
    return Finding(
        "warning",
        "delay-disagrees",
        f"{case.where}: the given delay, {seconds(given)}, does not fit the thru, whose phase lies "
        f"{root.mismatch:.0f}° from it.{case.slope} {followed} was followed, but the sign of S21 may be wrong "
        f"by 180°, because {case.reason}. Check the delay first, then that open and short are not swapped.",
    )


def _from_estimate(case: _Case) -> Finding:
    root, estimate = case.root, case.run.thru.estimate
    if root.mismatch > MOST_MISMATCH or case.is_contradicted:
        difference = f"the thru lies {root.mismatch:.0f}° from its estimate"
    elif slope_disagrees(root, case.top):
        estimated = root.delay - root.slope_apart
        difference = f"the thru's phase slope shows {seconds(root.delay)} and its estimate {seconds(estimated)}"
    elif estimate and not root.is_delay_witnessed and leave_sign_open(estimate.findings):
        return Finding(
            "warning",
            "root-unconfirmed",
            f"{case.where}: the sign of S21 comes from the estimate, so it may be wrong by 180°: the calibration that "
            "measured that file had an error, or was itself unsure of the sign. Give the thru's delay instead.",
        )
    else:
        source = f"the sign of S21 comes from the estimate, which lies {root.mismatch:.0f}° from the solved thru"
        return Finding("info", "root", f"{case.where}: {source}.{case.slope}")
    return Finding(
        "warning",
        "estimate-disagrees",
        f"{case.where}: {difference}, so the sign of S21 may be wrong by 180°. "
        "Check that the file describes this thru.",
    )


def _unsettled_points(case: _Case) -> Iterator[Finding]:
    unsettled = case.root.unsettled
    if unsettled is None or not unsettled.any() or case.root.doubt not in (None, "aliasing"):
        return
    ranges = ranges_of(case.run.frequency, unsettled)
    yield Finding(
        "warning",
        "root-unconfirmed",
        f"{case.where}: the sign of S21 may be wrong by 180° at {name_ranges(ranges)}, where the thru is lost in "
        "noise or leaves its line, as at a resonance or a filter's edge. Do not rely on those frequencies, or give "
        "--thru-estimate.",
        ranges=ranges,
    )
