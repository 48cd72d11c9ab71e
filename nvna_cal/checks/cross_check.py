"""A known short on the free end of the thru.

With T the solved thru and G the corrected reading, Γ = (G − T11)/(T12·T21 + T22·(G − T11)) must be the short's
definition. The errors of the port that is connected cancel, so this tests the other port and the switch terms.
"""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Mask, Real
from ..core.sol import correct_reflection
from ..errors import InputError
from ..findings import Finding
from ..kits.kit import Standard
from ..run import Run
from .closing import MOST_TURN, Change
from .quality import AssessedPort, AssessedThru

GOOD_REST = 0.04  # what a sound bench with a good kit stays under, once a delay is taken out
CONNECTION = 0.006  # the most that two connections differ by
# A load's error shows twice over. That and the short's own stay under this many standard uncertainties.
KIT_PEAK = 8.0
LEAST_ROUND_TRIP = 0.03  # |T12·T21|; behind more than 15 dB, the limit would let every fault pass


def check_far_shorts(run: Run, thru: AssessedThru) -> Iterator[Finding]:
    """Judge the short behind a `thru` from each side that the `run` has a reading of."""
    for near, far in ((thru.first, thru.second), (thru.second, thru.first)):
        if (near.data.port, far.data.port) in run.readings.far_shorts:
            yield _judged(run, thru, near, far)


def _judged(run: Run, thru: AssessedThru, near: AssessedPort, far: AssessedPort) -> Finding:
    port, tested = near.data.port, far.data.port
    where = f"Port {tested}: the short behind the thru on port {port}"
    try:
        short = run.plan.far_short(tested)
    except InputError:  # the readings were solved again with another kit
        return Finding("info", "cross-check-unused", f"{where} was not used, because the kit does not define it.")
    s = thru.solved.s if near is thru.first else thru.solved.s[:, ::-1, ::-1]
    round_trip = thru.transmission**2
    usable = short.covers(run.frequency) & thru.quality.can_be_judged & (round_trip > LEAST_ROUND_TRIP)
    if not usable.any():
        return Finding("info", "cross-check-unused", f"{where} was not used, because too little comes back from it.")

    reading = run.readings.far_shorts[port, tested]
    extra = correct_reflection(near.data.matrix, reading.mean.b[:, 0, 0]) - s[:, 0, 0]
    behind = extra / (s[:, 0, 1] * s[:, 1, 0] + s[:, 1, 1] * extra)
    defined = short.response(run.frequency, run.z0)[:, 0, 0]
    noise = np.sqrt(2) * thru.quality.noise / round_trip
    change = Change(run.frequency[usable], behind[usable], defined[usable], noise[usable])

    of_kit = KIT_PEAK * _stated_uncertainty(run, tested, short, usable)
    error_gain = np.maximum(thru.quality.error_gain[usable], 1)
    limit = np.maximum(GOOD_REST, of_kit) * error_gain + CONNECTION / round_trip[usable]
    most_turn = max(MOST_TURN, of_kit.max()) + CONNECTION / round_trip[usable][-1]
    top = float(change.frequency[-1])
    if change.has_turned(top, most_turn):
        problem = f"is turned by {720 * top * abs(change.delay):.0f}°: the kit is another, or a cable moved"
    elif band := change.beyond(limit):
        problem = (
            f"is off by up to {change.rest[band.marked].max():.2g} at {band.bridged()}: the load or another standard "
            "fails there, or the switch terms are wrong"
        )
    else:
        extent = "" if usable.all() else f", at the {usable.sum()} of {len(usable)} points that can tell"
        return Finding("info", "cross-check-agrees", f"{where} meets its definition{extent}.")
    return Finding(
        "warning",
        "cross-check-differs",
        f"{where} {problem}. Check that it was the same thru, the same way round. Then check the kit, and take port "
        f"{tested} again.",
        tuple((tested, name) for name in reversed(far.data.names)),
    )


def _stated_uncertainty(run: Run, port: int, short: Standard, usable: Mask) -> Real:
    """The largest standard uncertainty that the kit states for the `short` and a port's standards, or else 0."""
    frequency = run.frequency[usable]
    largest = np.zeros(len(frequency))
    for standard in (short, *(run.kits.reflect(port, name) for name in run.standards[port])):
        covered = standard.covers(frequency)
        if covered.any() and (covariance := standard.covariance(frequency[covered], run.z0)) is not None:
            largest[covered] = np.fmax(largest[covered], np.sqrt(np.trace(covariance, axis1=1, axis2=2) / 2))
    return largest
