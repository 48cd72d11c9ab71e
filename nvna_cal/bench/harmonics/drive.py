"""Testing the drive of harmonic sweeps: that it is possible, that it keeps its phase, and what a generator sends."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...checks.absolute.drive import NO_LINE, WEAKEST_DRIVE, reference_noise, references, relative_noise
from ...core.absolute import dbm
from ...errors import InstrumentError
from ...run.harmonics import CombPlan, HarmonicReading, HarmonicRepeats, HarmonicSweep
from ...run.history import now
from ...units import hertz
from ..analyser import Progress, no_progress
from ..capabilities import HarmonicMode
from ..channel import OpenChannel

REPEATS = 10
SLOW_REPEATS = 3
NARROW_BANDWIDTHS = (10.0, 2.0)  # Hz; every analyser has these and their halves, which the slow sweeps need
AIM_OF_A_SWEEP = 0.7  # degrees of noise at the worst harmonic
WEAKEST_DBM = float(dbm(np.square(WEAKEST_DRIVE)))
QUIET_DB = 60.0  # how far a generator that is off lies below the channel's power


def require_harmonics(channel: OpenChannel, sweep: HarmonicSweep, ports: Sequence[int]) -> None:
    """Set a `channel` up for a harmonic `sweep` at `ports` with RF off, so that a refusal comes before any step."""
    with channel.harmonics().harmonic_mode(sweep, ports, None):
        pass


def require_generator_off(channel: OpenChannel, plan: CombPlan) -> None:
    """Raise an InstrumentError if the generator of a `plan` would disturb an ordinary sweep of `channel`.

    A channel without the generator's port may hear it through the device.
    """
    ports = [plan.sweep.drive] if plan.sweep.drive in channel.ports else channel.ports
    for sweep in plan.sweeps:
        for port in ports:
            level = _heard_dbm(channel, sweep, port)
            if level > max(WEAKEST_DBM, channel.sweep.lowest_power(port) - QUIET_DB):
                raise InstrumentError(
                    f"The generator sends about {level:z.0f} dBm into port {port}, which would spoil an ordinary "
                    "sweep. Switch its RF off, and try again."
                )


def require_generator_at(channel: OpenChannel, plan: CombPlan, chosen: HarmonicSweep) -> None:
    """Raise an InstrumentError if the generator is at a lower fundamental of a `plan` than the `chosen` one.

    Its harmonic would pass for the drive, while the device and the receivers have far more at a frequency not swept.
    """
    for sweep in plan.sweeps:
        if sweep.fundamental >= chosen.fundamental:
            return
        level = _heard_dbm(channel, sweep, sweep.drive)
        if level > WEAKEST_DBM and level > _heard_dbm(channel, chosen, chosen.drive):
            channel.keep_rf_off()
            raise InstrumentError(
                f"The generator sends about {level:z.0f} dBm at {hertz(sweep.fundamental)}. Set it to "
                f"{hertz(chosen.fundamental)}, or choose its frequency with --fundamental."
            )


def _heard_dbm(channel: OpenChannel, sweep: HarmonicSweep, port: int) -> float:
    """What arrives at the fundamental of a `sweep` while the analyser sends nothing, as a `port` reads it."""
    listening = replace(sweep, harmonics=1, drive=port, reference=None, external=False)
    with channel.harmonics().harmonic_mode(listening, [port], None) as mode:
        waves = mode.sweep(None).waves
    arriving = waves.a if port == sweep.drive else waves.b
    return float(dbm(np.abs(arriving[0, 0, 0]) ** 2))


def swept(
    mode: HarmonicMode, power: float | None, ifbw: float | None, count: int, progress: Progress
) -> tuple[HarmonicReading, ...]:
    sweeps = []
    for done in range(1, count + 1):
        sweeps.append(mode.sweep(power, ifbw))
        progress(done / count)
    return tuple(sweeps)


def quiet_repeats(
    mode: HarmonicMode,
    setup: HarmonicSweep,
    power: float | None,
    excess: Callable[[Sequence[HarmonicReading]], float],
    progress: Progress,
) -> HarmonicRepeats:
    """Sweep often enough to tell noise from a fault, and again with less bandwidth if the lines are weak.

    `excess` says how many times too noisy some sweeps are.
    """
    sweeps = swept(mode, power, None, REPEATS, progress)
    has_reference = setup.reference and np.median(relative_noise(references(sweeps))) < NO_LINE
    times = excess(sweeps) if has_reference else 0.0
    if times <= 1:
        return HarmonicRepeats(sweeps, taken=now())
    ifbw = next((each for each in NARROW_BANDWIDTHS if each <= setup.ifbw / times**2), NARROW_BANDWIDTHS[-1])
    return HarmonicRepeats(swept(mode, power, ifbw, REPEATS, progress), taken=now(), ifbw=ifbw)


def at_two_speeds(
    mode: HarmonicMode, setup: HarmonicSweep, power: float | None, progress: Progress = no_progress
) -> HarmonicRepeats:
    """Take the sweeps that test a drive at `power` in dBm, with a bandwidth that suits the reference comb."""
    first = REPEATS / (REPEATS + SLOW_REPEATS)

    def excess(sweeps: Sequence[HarmonicReading]) -> float:
        return float(reference_noise(sweeps).max()) / AIM_OF_A_SWEEP

    repeats = quiet_repeats(mode, setup, power, excess, lambda done: progress(first * done))
    slow_ifbw = (repeats.ifbw or setup.ifbw) / 2
    slow = swept(mode, power, slow_ifbw, SLOW_REPEATS, lambda done: progress(1 - (1 - first) * (1 - done)))
    return replace(repeats, slow_sweeps=slow)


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
        repeats = at_two_speeds(mode, sweep, power, progress)
    times_noisier = (channel.sweep.ifbw / (repeats.ifbw or sweep.ifbw)) ** 0.5
    return replace(repeats, ordinary=ordinary, ordinary_noise=times_noisier)
