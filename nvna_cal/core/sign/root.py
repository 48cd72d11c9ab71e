"""The sign of a thru's S21 from its own sweep: by the phase at DC, a given delay or an estimate.

Reciprocity gives S21² alone. Its two roots are the two signs.
"""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from ...frozen import frozen
from ..arrays import Complex, Mask, Real, evenly, median, wrap
from ..solr import ReciprocalThru
from .phase import PhaseFit, fit_phase
from .trust import WhyUndecided, find_rivals, is_quarter_turn, proves_swap, settling_low_end, why_undecided

Basis = Literal["phase", "delay", "estimate", "kit", "witness"]

COMPARED_POINTS = 512


@frozen(eq=False)
class Root:
    """The choice of sign for one thru.

    Attributes
    ----------
    flipped : (points,) bool array
        Where the root that was handed in is the wrong one.
    line : (points,) array
        The fitted phase of S21, in radians.
    delay : float
        The thru's delay, in seconds.
    offset : float
        Where the phase meets DC, in degrees. A thru that conducts DC gives 0. An estimate's phase is taken out first.
    spread : float
        How far `offset` could be off, in degrees.
    doubt : str or None
        Why the data alone cannot decide: "one point", "narrow band", "aliasing", "dispersion" or "offset".
    basis : str
        What decided: the "phase" at DC, the "witness" sweep, the "kit"'s thru, or the user's "delay" or "estimate".
    alias_delay : float
        Another delay that looks the same on this grid, in seconds: the nearest that the thru could have, or else
        the next longer one.
    mismatch : float
        The typical angle between the chosen root and the user's delay or estimate, in degrees.
    contradicted : (points,) bool array or None
        Where the user's delay or estimate points at the other root. None when there is neither.
    delay_error : float
        How far the scatter of the phase could move `delay`, in seconds. It is infinite for one point.
    slope_apart : float
        By how much `delay` exceeds that of the user's delay or estimate, in seconds.
    is_delay_witnessed : bool
        Whether `delay` and `slope_apart` come from the witness, although an estimate has decided.
    swapped : bool
        Whether the phase proves that open and short are swapped on one port.
    unsettled : (points,) bool array or None
        The points whose sign is in doubt, even where that of the rest is settled.
    """

    flipped: Mask
    line: Real
    delay: float
    offset: float
    spread: float
    doubt: WhyUndecided | None
    basis: Basis
    alias_delay: float
    mismatch: float = 0.0
    contradicted: Mask | None = None
    delay_error: float = 0.0
    slope_apart: float = 0.0
    is_delay_witnessed: bool = False
    swapped: bool = False
    unsettled: Mask | None = None

    @property
    def confidence(self) -> float:
        """The share of the 90° margin that is left, from 0 (the data cannot decide) to 1."""
        return 0.0 if self.doubt else 1 - (abs(self.offset) + self.spread) / 90


class Estimate(NamedTuple):
    """Data for a thru, from the user or from a kit: its `s21` at the points of the sweep, and roughly its `delay`.

    That is in seconds, as the data's own points show it. The sweep's may lie too far apart for that.
    """

    s21: Complex
    delay: float | None


def root_from_phase(axis: Real, thru: ReciprocalThru) -> Root:
    """The root whose phase meets DC nearest to 0, with the shortest delay that fits the points."""
    fit = fit_phase(axis, thru.s21)
    root = _along(axis, thru.s21, fit)
    if root.doubt == "offset" and proves_swap(axis, thru, fit):
        return replace(root, swapped=True)
    if root.doubt in (None, "offset") and (rivals := find_rivals(axis, thru, fit)):
        return replace(root, doubt="aliasing", alias_delay=rivals[0])
    # A thru that turns this fast from point to point is close to folding over, whatever its loss says.
    if axis[0] < axis[-1] and fit.delay * fit.step > 0.25:
        return replace(root, doubt="aliasing")
    return root


def root_from_delay(axis: Real, thru: ReciprocalThru, delay: float) -> Root:
    """The root with the alias nearest to a rough `delay` in seconds, which decides the sign where the line cannot."""
    fit = fit_phase(axis, thru.s21, delay)
    root = _along(axis, thru.s21, fit)
    # A delay that drifts a quarter turn from the data across the band does not describe this thru.
    describes_thru = abs(fit.delay - delay) * (axis[-1] - axis[0]) < 0.25
    if root.doubt == "offset" and proves_swap(axis, thru, fit):
        root = replace(root, swapped=True)
    if root.doubt and describes_thru:
        root = replace(_nearer(root, fit.phase, -2 * np.pi * delay * axis), basis="delay")
    elif not root.doubt and (rivals := find_rivals(axis, thru, fit, up_to=2 * delay)):
        nearest = min(rivals, key=lambda rival: abs(rival - delay))
        root = replace(root, basis="delay", doubt="aliasing", alias_delay=nearest)
    return held_against_delay(root, axis, thru.s21, delay)


def root_from_estimate(axis: Real, s21: Complex, estimate: Estimate) -> Root:
    """The root that leaves the least phase when an `estimate` of S21 is divided out."""
    rest = s21 / estimate.s21
    fit = fit_phase(axis, rest, delay_hint=0.0)
    root = _nearer(_along(axis, rest, fit), fit.phase, np.zeros(len(axis)))
    root = _held_against(root, np.angle(rest))

    known_delay = fit_phase(axis, estimate.s21, estimate.delay).delay
    known_line = -2 * np.pi * known_delay * axis
    return replace(
        root,
        basis="estimate",
        line=root.line + known_line + np.unwrap(np.angle(estimate.s21) - known_line),
        delay=fit.delay + known_delay,
        alias_delay=root.alias_delay + known_delay,
        slope_apart=fit.delay,
        swapped=root.doubt == "offset" and is_quarter_turn(fit.offset, fit.spread),
    )


def held_against_delay(root: Root, axis: Real, s21: Complex, delay: float) -> Root:
    """The same `root` of `s21`, with how far it lies from the user's `delay` in seconds."""
    return replace(_held_against(root, np.angle(s21) + 2 * np.pi * delay * axis), slope_apart=root.delay - delay)


def _held_against(root: Root, angle_from_expected: Real) -> Root:
    apart = np.abs(wrap(angle_from_expected + np.pi * root.flipped))
    typical = median(apart[evenly(len(apart), COMPARED_POINTS)])
    return replace(root, mismatch=float(np.degrees(typical)), contradicted=apart > np.pi / 2)


def _along(axis: Real, s21: Complex, fit: PhaseFit) -> Root:
    """The root that `fit` follows."""
    middle = (axis[0] + axis[-1]) / 2
    doubt = why_undecided(axis, s21, fit)
    at_dc = fit
    if doubt == "dispersion" and (low_end := settling_low_end(axis, s21, fit)):
        doubt, at_dc = None, low_end
    return Root(
        flipped=fit.flipped,
        line=fit.offset - 2 * np.pi * fit.delay * axis,
        delay=fit.delay,
        offset=float(np.degrees(at_dc.offset)),
        spread=float(np.degrees(at_dc.spread)),
        doubt=doubt,
        basis="phase",
        alias_delay=fit.delay + 1 / (2 * fit.step),
        delay_error=float(fit.scatter / (2 * np.pi * middle)) if middle else np.inf,
        unsettled=fit.unsettled,
    )


def _nearer(root: Root, phase: Real, expected: Real) -> Root:
    """This root, whose phase is `phase`, or the other one if that lies nearer to the expected phase."""
    sample = evenly(len(phase), COMPARED_POINTS)
    # An error in the user's delay matters least where the phase has turned least.
    agreement = (np.cos(phase[sample] - expected[sample]) / (1 + expected[sample] ** 2)).sum()
    if agreement >= 0:
        return root
    return replace(root, flipped=~root.flipped, line=root.line + np.pi)
