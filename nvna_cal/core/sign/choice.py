"""Choosing the sign of an unknown thru's S21: which evidence decides when there is more than one kind.

The user's estimate comes first, then the kit's data for this very thru, then the witness, then the phase at DC. A
given delay decides only where none of those can.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Complex, Real, evenly, quantile, wrap
from ..solr import ReciprocalThru
from .root import (
    COMPARED_POINTS,
    Estimate,
    Root,
    held_against_delay,
    root_from_delay,
    root_from_estimate,
    root_from_phase,
)
from .trust import MOST_OFFSET
from .witness import WitnessCurve, root_from_witness

LONGEST_BENCH_CABLE = 20e-9  # s, or over 4 m
# Ends that reflect 0.19 each make the group delay ripple by this share. A narrow band sees one point of the ripple.
SLOPE_RIPPLE = 0.07
# A thru is the one in a kit when its S21 is within twice what a poor kit does to it.
MOST_KIT_MISS = 0.1

# A sweep may start far below the couplers' band, where the thru is only noise. On a log sweep those points are many
# and lie closest together, so a line through all points would rest on them. They are looked for in blocks.
BLOCK_POINTS = 12
# The median size of the second differences of ln|S21|. Pure noise gives about 0.7, and 4° of scatter gives 0.1.
MOSTLY_NOISE = 0.25
CLEAR_OF_NOISE = 0.1


class Hints(NamedTuple):
    """What is known of a thru besides its reading.

    Attributes
    ----------
    delay : float, optional
        The user's rough delay, in seconds. In waveguide it is the length over the speed of light.
    cutoff : float, optional
        A waveguide's cutoff fc, in Hz. Its phase is a line against √(f² − fc²).
    estimate : Estimate, optional
        The user's rough S21.
    witness : WitnessCurve, optional
        The thru along the witness sweep.
    kit_thrus : sequence of Estimate
        Each thru that the kit defines. The operator may have used none of them.
    kit_thrus_witnessed : bool
        Whether the witness sweep showed `kit_thrus` to be the thru that was used.
    """

    delay: float | None = None
    cutoff: float | None = None
    estimate: Estimate | None = None
    witness: WitnessCurve | None = None
    kit_thrus: Sequence[Estimate] = ()
    kit_thrus_witnessed: bool = False


def choose_root(thru: ReciprocalThru, hints: Hints) -> Root:
    """Choose the sign of S21 at each point of a `thru` that is finite and not zero throughout."""
    axis = np.sqrt(np.maximum(thru.frequency**2 - hints.cutoff**2, 0)) if hints.cutoff else thru.frequency
    witnessed = root_from_witness(axis, thru.s21, hints.witness) if hints.witness else None
    if hints.estimate is not None:
        return _with_true_delay(root_from_estimate(axis, thru.s21, hints.estimate), witnessed)

    root = witnessed or _from_clear_points(axis, thru, hints.delay)
    from_kit = _from_kit(axis, thru.s21, hints)
    if from_kit and _is_better(from_kit, root):
        root = from_kit
    if hints.delay is not None and root.basis in ("witness", "kit"):
        return held_against_delay(root, axis, thru.s21, hints.delay)
    return root


def slope_disagrees(root: Root, top: float) -> bool:
    """Whether the phase slope lies nearer to a thru of the other sign than to the user's delay or estimate.

    That is beyond a quarter of a period at the `top` frequency in Hz, unless the scatter of the phase explains it.
    """
    return abs(root.slope_apart) > max(1 / (4 * top), root.delay_error)


def slope_confirms(root: Root, top: float) -> bool:
    """Whether the phase slope rules out a thru that is half a period at `top` Hz from the user's delay or estimate."""
    # Data for the thru has the same ripple as the thru. Of the half period, the phase may take up an eighth.
    ripple = 0.0 if root.basis == "kit" else SLOPE_RIPPLE * abs(root.delay)
    return abs(root.slope_apart) + root.delay_error + ripple < 3 / (8 * top)


def is_same_thru(s21: Complex, defined: Complex) -> bool:
    """Whether a measured `s21` is the one that a kit has `defined`, at three quarters of the points or more."""
    if not defined.all():
        return False
    sample = evenly(len(s21), COMPARED_POINTS)
    ratio = s21[sample] / defined[sample]
    return quantile(np.minimum(np.abs(ratio - 1), np.abs(ratio + 1)), 0.75) < MOST_KIT_MISS


def _from_clear_points(axis: Real, thru: ReciprocalThru, delay: float | None) -> Root:
    """The sweep's own root, with a start that is only noise left out of the choice."""
    root = _from_sweep_alone(axis, thru, delay)
    start = _first_clear_point(thru.s21) if root.doubt else 0
    if not start:
        return root
    return _extended_down(_from_sweep_alone(axis[start:], thru.above(start), delay), axis, thru.s21)


def _from_sweep_alone(axis: Real, thru: ReciprocalThru, delay: float | None) -> Root:
    """The phase at DC decides where it can, and a given delay where it cannot or where it names another alias."""
    free = root_from_phase(axis, thru)
    if delay is None:
        return free
    free = held_against_delay(free, axis, thru.s21, delay)
    hinted = root_from_delay(axis, thru, delay)
    top = axis[-1]
    if abs(hinted.delay - free.delay) < (free.alias_delay - free.delay) / 2 and _slope_overrules(free, top):
        return free
    if free.doubt:
        return hinted
    same_alias = abs(free.delay - delay) < 0.4 * (free.alias_delay - free.delay)
    fits_no_alias = hinted.doubt not in (None, "aliasing")
    # A delay that is far off (77 ns for 77 ps) must not overrule data that decides by itself.
    far_off = delay > LONGEST_BENCH_CABLE + 20 * abs(free.delay) and slope_disagrees(hinted, top)
    if same_alias or fits_no_alias or far_off:
        return free
    return hinted


def _slope_overrules(root: Root, top: float) -> bool:
    """Whether a narrow band shows a plain line, with a slope that is a better guide than the given delay."""
    is_sharp = root.delay_error + SLOPE_RIPPLE * abs(root.delay) < 1 / (4 * top)
    meets_dc = abs(np.radians(root.offset)) < MOST_OFFSET
    return root.doubt == "narrow band" and is_sharp and meets_dc and slope_disagrees(root, top)


def _from_kit(axis: Real, s21: Complex, hints: Hints) -> Root | None:
    """The root of the kit's thru that matches the measured one. It is in doubt where another thru could match too."""
    for defined in hints.kit_thrus:
        if not is_same_thru(s21, defined.s21):
            continue
        root = replace(root_from_estimate(axis, s21, defined), basis="kit", swapped=False)
        if hints.kit_thrus_witnessed or slope_confirms(root, axis[-1]):
            return replace(root, doubt=None, offset=0.0, spread=root.mismatch)
        if not slope_disagrees(root, axis[-1]):
            return root
    return None


def _is_better(from_kit: Root, root: Root) -> bool:
    """Whether the kit's thru adds anything. While it is in doubt itself, it replaces only a guess."""
    if from_kit.doubt:
        return root.doubt is not None and root.contradicted is None
    return root.doubt is not None or bool((root.flipped != from_kit.flipped).any())


def _with_true_delay(root: Root, witnessed: Root | None) -> Root:
    """The estimate's root, held against the witness's delay where the two choose different signs."""
    if witnessed is None or witnessed.doubt:
        return root
    estimates_delay = root.delay - root.slope_apart
    same_sign = (root.flipped == witnessed.flipped).all()
    apart = 0.0 if same_sign else witnessed.delay - estimates_delay
    return replace(root, delay=witnessed.delay, slope_apart=apart, delay_error=0.0, is_delay_witnessed=True)


def _first_clear_point(s21: Complex) -> int:
    """Where a thru rises out of the noise. It is 0 unless the start is noise, and two blocks or more come after it."""
    blocks = len(s21) // BLOCK_POINTS
    if blocks < 3 or _roughness(s21[None, :BLOCK_POINTS])[0] < MOSTLY_NOISE:
        return 0
    is_clear = _roughness(s21[: blocks * BLOCK_POINTS].reshape(blocks, BLOCK_POINTS)) < CLEAR_OF_NOISE
    twice_clear = is_clear[:-1] & is_clear[1:]
    return int(twice_clear.argmax()) * BLOCK_POINTS


def _roughness(rows: Complex) -> Real:
    sizes: Real = np.sort(np.abs(np.diff(np.log(np.abs(rows)), n=2)))[:, BLOCK_POINTS // 2 - 1]
    return sizes


def _extended_down(root: Root, axis: Real, s21: Complex) -> Root:
    """Extend a `root` to the noisy points below it, which take the sign nearer to its line and stay unsettled.

    `axis` and `s21` are those of the whole sweep.
    """
    start = len(axis) - len(root.flipped)
    line = root.line[0] - 2 * np.pi * root.delay * (axis[:start] - axis[start])
    flipped = np.abs(wrap(np.angle(s21[:start]) - line)) > np.pi / 2
    assert root.unsettled is not None
    return replace(
        root,
        flipped=np.append(flipped, root.flipped),
        line=np.append(line, root.line),
        unsettled=np.pad(root.unsettled, (start, 0), constant_values=True),
        contradicted=None if root.contradicted is None else np.pad(root.contradicted, (start, 0)),
    )
