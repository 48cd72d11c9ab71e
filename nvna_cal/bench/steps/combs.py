"""What is measured in each step of a phase calibration."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...checks.drive import WEAKEST_DRIVE
from ...core.waves import Waves
from ...errors import InstrumentError
from ...run import Plan, comb
from ...run.harmonics import CombPlan, HarmonicRepeats, HarmonicSweep
from ...run.lab_record import now
from ..analyser import Progress, no_progress
from ..capabilities import HarmonicMode
from ..channel import OpenChannel

REPEATS = 10
SLOW_REPEATS = 3
MOST_DBM_INTO_COMB = 0.0  # its output is not made to take power
QUIET_DB = 60.0  # how far a generator that is off lies below the channel's power


def comb_plan(plan: Plan) -> CombPlan:
    """Return the combs of a `plan` that is known to have them."""
    assert plan.comb is not None
    return plan.comb


def generator_of(plan: Plan) -> HarmonicSweep | None:
    """Return the harmonic sweep of a `plan` if an external generator drives it."""
    return plan.comb.sweep if plan.comb and plan.comb.sweep.external else None


def require_combs_possible(channel: OpenChannel, plan: Plan) -> None:
    """Raise an InputError if a `plan` has combs that this analyser cannot measure."""
    if plan.comb:
        require_harmonics(channel, plan.comb.sweep, plan.ports)


def require_harmonics(channel: OpenChannel, sweep: HarmonicSweep, ports: Sequence[int]) -> None:
    """Set a `channel` up for a harmonic `sweep` at `ports` with RF off, so that a refusal comes before any step."""
    with channel.harmonics().harmonic_mode(sweep, ports, None):
        pass


def require_generator_off(channel: OpenChannel, sweep: HarmonicSweep) -> None:
    """Raise an InstrumentError if the generator of a harmonic `sweep` would disturb an ordinary one of `channel`."""
    listening = replace(sweep, harmonics=1, reference=None, external=False)
    with channel.harmonics().harmonic_mode(listening, [sweep.drive], None) as mode:
        arriving = abs(mode.sweep(None).waves.a[0, 0, 0])
    if arriving > max(WEAKEST_DRIVE, 10 ** ((channel.sweep.lowest_power(sweep.drive) - QUIET_DB - 30) / 20)):
        raise InstrumentError(
            f"The generator sends about {20 * np.log10(arriving) + 30:.0f} dBm into port {sweep.drive}, which would "
            "spoil an ordinary sweep. Switch its RF off, and try again."
        )


def repeated(
    mode: HarmonicMode, power: float | None, slow_ifbw: float | None, progress: Progress = no_progress
) -> HarmonicRepeats:
    """Sweep often enough to tell noise from a fault, at `power` in dBm or with none, and also at any `slow_ifbw`."""
    bandwidths = [None] * REPEATS + [slow_ifbw] * (SLOW_REPEATS if slow_ifbw else 0)
    sweeps = []
    for ifbw in bandwidths:
        sweeps.append(mode.sweep(power, ifbw))
        progress(len(sweeps) / len(bandwidths))
    return HarmonicRepeats(tuple(sweeps[:REPEATS]), tuple(sweeps[REPEATS:]), taken=now())


def driven_repeats(
    channel: OpenChannel, sweep: HarmonicSweep, ports: Sequence[int], progress: Progress = no_progress
) -> HarmonicRepeats:
    """Take all that the checks of a drive need, at the power of the `channel`, and report the `progress`.

    That is the harmonic `sweep` at these `ports`, at two speeds. The analyser's own source gives an ordinary sweep too.
    """
    power = None if sweep.external else channel.sweep.lowest_power(sweep.drive)
    ordinary = None
    if power is not None:
        # The fundamental's segment may have more power than the harmonic sweeps, which this one is compared with.
        with channel.limited("the harmonic sweeps have", power, [sweep.drive]):
            ordinary = channel.acquire(ports, absolute=True).waves
    with channel.harmonics().harmonic_mode(sweep, ports, power) as mode:
        repeats = repeated(mode, power, sweep.ifbw / 2, progress)
    return replace(repeats, ordinary=ordinary, ordinary_noise=(channel.sweep.ifbw / sweep.ifbw) ** 0.5)


def take(channel: OpenChannel, plan: Plan, kind: str, progress: Progress) -> HarmonicRepeats:
    """Measure the step of this `kind` in a `plan`, on its `channel`, and report the `progress`."""
    sweep = comb_plan(plan).sweep
    ports = sorted(comb.connections(plan)[kind])
    if kind == comb.DRIVE:
        return driven_repeats(channel, sweep, ports, progress)
    if kind == comb.REFLECTION and sweep.external:
        require_generator_off(channel, sweep)
    ordinary = _gentle_reflection(channel, sweep.drive) if kind == comb.REFLECTION else None
    power = channel.sweep.lowest_power(sweep.drive) if kind == comb.AS_DEVICE and not sweep.external else None
    # With the sources off, the driving port only names the traces.
    with channel.harmonics().harmonic_mode(replace(sweep, drive=ports[0]), ports, power) as mode:
        return replace(repeated(mode, power, None, progress), ordinary=ordinary)


def _gentle_reflection(channel: OpenChannel, port: int) -> Waves:
    """Sweep the comb's output, at less than the run's power if that is high."""
    with channel.limited("a comb's output stands", MOST_DBM_INTO_COMB, [port]):
        return channel.acquire([port]).waves
