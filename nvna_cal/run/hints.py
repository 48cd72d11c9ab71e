"""Gathering what a run knows about a thru besides its reading: the user's word, the kit's data and the witness."""

import math

import numpy as np

from ..core.arrays import Complex, evenly, median
from ..core.sign import Estimate, Hints, Transmission, follow_witness, is_same_thru
from ..core.thru import Pair
from ..kits.circuit import Circuit
from ..kits.kit import Standard
from ..kits.table import Table
from .plan import Plan
from .run import Run
from .unit import THRU, stored_two_port

SLOPE_POINTS = 32


def gather_hints(run: Run, pair: Pair, witness: Transmission | None) -> Hints:
    """Everything that can help to choose the sign of an unknown thru's S21.

    Parameters
    ----------
    run : Run
        A SOLR run.
    pair : (int, int)
        The thru's ports.
    witness : Transmission or None
        The thru as the witness sweep saw it.

    Returns
    -------
    Hints
    """
    cutoff = thru_cutoff(run, pair)
    curve = follow_witness(witness) if witness and not cutoff else None
    if run.thru.estimate:
        s = run.thru.estimate.at(run.frequency, "The thru's estimate")
        return Hints(cutoff=cutoff, estimate=estimate_from(run.thru.estimate, s, cutoff), witness=curve)

    def defined(standard: Standard) -> Estimate:
        return estimate_from(standard.definition, standard.response(run.frequency, run.kits.z0), cutoff)

    if stored := stored_thru(run.plan, pair):
        return Hints(estimate=defined(stored))

    candidates = [] if run.plan.unit else _defined_thrus(run, pair)
    recognised = [standard for standard in candidates if witness and _seen_by(witness, standard, run.kits.z0)]
    if recognised or curve:
        candidates = recognised  # a witness that could be followed shows the others not to be this thru
    return Hints(
        delay=run.thru.delays.get(pair),
        cutoff=cutoff,
        witness=curve,
        kit_thrus=[defined(standard) for standard in candidates],
        kit_thrus_witnessed=bool(recognised),
    )


def estimate_from(source: Circuit | Table, s: Complex, cutoff: float | None) -> Estimate:
    """A thru's data at the points of the sweep, with the delay that its source shows.

    Parameters
    ----------
    source : Circuit or Table
        The thru's definition, or the user's estimate.
    s : (points, 2, 2) complex array
        Its values along the sweep.
    cutoff : float or None
        A waveguide's cutoff in Hz. The slope of a table is then not the delay, and is left out.

    Returns
    -------
    Estimate
    """
    if isinstance(source, Circuit):
        return Estimate(s[:, 1, 0], source.delay)
    steps = np.diff(source.frequency)
    if cutoff or not steps.any():
        return Estimate(s[:, 1, 0], None)
    at = np.flatnonzero(steps)[evenly(np.count_nonzero(steps), SLOPE_POINTS)]
    turns = np.angle(source.s[at, 1, 0] * source.s[at + 1, 1, 0].conj()) / (2 * np.pi)
    delay = median(turns / steps[at])
    return Estimate(s[:, 1, 0], delay if delay >= 0 else None)  # a table that seems to advance is too coarse itself


def stored_thru(plan: Plan, pair: Pair) -> Standard | None:
    """Return the data that the electronic unit of a `plan` has for the thru of a `pair`, if it covers the sweep."""
    standard = stored_two_port(plan.kits, THRU, pair) if plan.unit else None
    return standard if standard and standard.covers(plan.frequency).all() else None


def thru_cutoff(run: Run, pair: Pair) -> float | None:
    """The cutoff of the waveguide that a thru is made of.

    Parameters
    ----------
    run : Run
        It names the kits.
    pair : (int, int)
        The thru's ports.

    Returns
    -------
    float or None
        In Hz: the user's, or else the one that the kits of both ports share. None for coax, and for a transition.
    """
    if run.thru.cutoff is not None:
        return run.thru.cutoff
    first, second = (run.kits.cutoff(port) for port in pair)
    if first and second and math.isclose(first, second, rel_tol=1e-3):
        return first
    return None


def _defined_thrus(run: Run, pair: Pair) -> list[Standard]:
    """The thrus of either port's kit that have a length, and are defined over the whole sweep."""
    kits = dict.fromkeys(run.kits.kits[port] for port in pair)
    return [
        standard
        for kit in kits
        for standard in kit.standards
        if standard.is_thru
        and not standard.is_flush
        and set(standard.ports) <= set(pair)
        and standard.covers(run.frequency).all()
    ]


def _seen_by(witness: Transmission, standard: Standard, z0: float) -> bool:
    """Whether the witness saw this thru. Only its upper third counts, since at low frequencies all thrus are alike."""
    covered = standard.covers(witness.frequency)
    count = covered.sum() // 3
    if count < 5:
        return False
    frequency = witness.frequency[covered][-count:]
    return is_same_thru(witness.s21[covered][-count:], standard.response(frequency, z0)[:, 1, 0])
