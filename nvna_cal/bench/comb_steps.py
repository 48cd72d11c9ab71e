"""What is measured in each step of a phase calibration."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..checks.drive import WEAKEST_DRIVE
from ..core.waves import Waves
from ..errors import InputError, InstrumentError
from ..run import Plan, comb
from ..run.harmonics import HarmonicRepeats, HarmonicSweep
from ..run.lab_record import now
from ..run.sweep import has_segment_power
from ..run.sweep_options import SweepOptions
from .analyser import Channel, Progress, no_progress
from .capabilities import AdjustableChannel, HarmonicChannel, HarmonicMode

REPEATS = 10
SLOW_REPEATS = 3
MOST_DBM_INTO_COMB = 0.0  # its output is not made to take power
QUIET_DB = 60.0  # how far a generator that is off lies below the channel's power


def harmonic_channel(channel: Channel) -> HarmonicChannel:
    """Return the `channel`, or raise an InputError if its driver has no harmonic sweeps."""
    if not isinstance(channel, HarmonicChannel):
        raise InputError("This analyser's driver cannot measure harmonics. Use a PNA-X, a ZNA or a ZVA.")
    return channel


def require_harmonics(channel: Channel, sweep: HarmonicSweep, ports: Sequence[int]) -> None:
    """Set a `channel` up for a harmonic `sweep` at `ports` with RF off, so that a refusal comes before any step."""
    with harmonic_channel(channel).harmonic_mode(sweep, ports, None):
        pass


def require_generator_off(channel: Channel, sweep: HarmonicSweep) -> None:
    """Raise an InstrumentError if the generator of a harmonic `sweep` would disturb an ordinary one of `channel`."""
    listening = replace(sweep, harmonics=1, reference=None, external=False)
    with harmonic_channel(channel).harmonic_mode(listening, [sweep.drive], None) as mode:
        arriving = abs(mode.sweep(None).waves.a[0, 0, 0])
    if arriving > max(WEAKEST_DRIVE, 10 ** ((channel.sweep.lowest_power(sweep.drive) - QUIET_DB - 30) / 20)):
        raise InstrumentError(
            f"The generator sends about {20 * np.log10(arriving) + 30:.0f} dBm into port {sweep.drive}, which would "
            "spoil an ordinary sweep. Switch its RF off, and try again."
        )


def repeated(
    mode: HarmonicMode, power: float | None, slow_ifbw: float | None, progress: Progress = no_progress
) -> HarmonicRepeats:
    """Sweep often enough to tell noise from a fault.

    Parameters
    ----------
    mode : HarmonicMode
        The channel.
    power : float or None
        In dBm, or None for all sources off.
    slow_ifbw : float or None
        Half the usual IF bandwidth in Hz, if slow sweeps are wanted as well.
    progress : callable
        Called with the share of the work that is done, from 0 to 1.
    """
    bandwidths = [None] * REPEATS + [slow_ifbw] * (SLOW_REPEATS if slow_ifbw else 0)
    sweeps = []
    for ifbw in bandwidths:
        sweeps.append(mode.sweep(power, ifbw))
        progress(len(sweeps) / len(bandwidths))
    return HarmonicRepeats(tuple(sweeps[:REPEATS]), tuple(sweeps[REPEATS:]), taken=now())


def driven_repeats(
    channel: Channel, sweep: HarmonicSweep, ports: Sequence[int], progress: Progress = no_progress
) -> HarmonicRepeats:
    """Take all that the checks of a drive need, at the power of the `channel`, and report the `progress`.

    That is the harmonic `sweep` at these `ports`, at two speeds. The analyser's own source gives an ordinary sweep too.
    """
    power = None if sweep.external else channel.sweep.lowest_power(sweep.drive)
    # The fundamental's segment may have more power than the harmonic sweeps, which this one is compared with.
    level = power if has_segment_power(channel.sweep) else None
    ordinary = None if sweep.external else _acquire_at(level, channel, ports, absolute=True)
    with harmonic_channel(channel).harmonic_mode(sweep, ports, power) as mode:
        repeats = repeated(mode, power, sweep.ifbw / 2, progress)
    return replace(repeats, ordinary=ordinary, ordinary_noise=(channel.sweep.ifbw / sweep.ifbw) ** 0.5)


def take(channel: Channel, plan: Plan, kind: str, progress: Progress) -> HarmonicRepeats:
    """Measure the step of this `kind` in a `plan`, on its `channel`, and report the `progress`."""
    assert plan.comb is not None
    sweep = plan.comb.sweep
    ports = sorted(comb.connections(plan)[kind])
    if kind == comb.DRIVE:
        return driven_repeats(channel, sweep, ports, progress)
    if kind == comb.REFLECTION and sweep.external:
        require_generator_off(channel, sweep)
    ordinary = _gentle_reflection(channel, plan) if kind == comb.REFLECTION else None
    power = channel.sweep.lowest_power(sweep.drive) if kind == comb.AS_DEVICE and not sweep.external else None
    # With the sources off, the driving port only names the traces.
    with harmonic_channel(channel).harmonic_mode(replace(sweep, drive=ports[0]), ports, power) as mode:
        return replace(repeated(mode, power, None, progress), ordinary=ordinary)


def _gentle_reflection(channel: Channel, plan: Plan) -> Waves:
    """Sweep the comb's output, at less than the run's power if that is high."""
    assert plan.comb is not None
    port, usual = plan.comb.sweep.drive, channel.sweep
    levels = [usual.power_at(port), *(segment.power for segment in usual.segments if segment.power is not None)]
    lowest = min(MOST_DBM_INTO_COMB, *(usual.lowest_power(each) for each in plan.ports))
    return _acquire_at(None if max(levels) <= MOST_DBM_INTO_COMB else lowest, channel, [port])


def _acquire_at(power: float | None, channel: Channel, ports: Sequence[int], *, absolute: bool = False) -> Waves:
    """Take one ordinary sweep at `power` in dBm, if that is given and the channel can be changed."""
    if power is None or not isinstance(channel, AdjustableChannel):
        return channel.acquire(ports, absolute=absolute).waves
    usual = channel.sweep
    channel.adjust(SweepOptions(power=power).applied_to(usual))
    waves = channel.acquire(ports, absolute=absolute).waves
    channel.adjust(usual)
    return waves
