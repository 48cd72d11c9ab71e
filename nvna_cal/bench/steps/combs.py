"""What is measured in each step of a phase calibration."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from ...checks import combs as comb_checks
from ...checks.drive import NO_LINE, WEAKEST_DRIVE, reference_noise, references, relative_noise
from ...core.waves import Waves
from ...errors import InstrumentError
from ...run import Plan, comb
from ...run.harmonics import CombPlan, HarmonicReading, HarmonicRepeats, HarmonicSweep
from ...run.lab_record import now
from ..analyser import Progress, no_progress
from ..capabilities import HarmonicMode
from ..channel import OpenChannel, shares_of

REPEATS = 10
SLOW_REPEATS = 3
MOST_REPEATS = 200
NARROW_BANDWIDTHS = (10.0, 2.0)  # Hz; every analyser has these and their halves, which the slow sweeps need
# The noise that is aimed for at the worst harmonic, in degrees.
AIM_OF_A_SWEEP = 0.7
AIM_OF_THE_PHASE = 0.6
AIM_OF_A_TEST = 2.0
QUIET_DB = 60.0  # how far a generator that is off lies below the channel's power


def comb_plan(plan: Plan) -> CombPlan:
    """Return the combs of a `plan` that is known to have them."""
    assert plan.comb is not None
    return plan.comb


def generator_of(plan: Plan) -> CombPlan | None:
    """Return the combs of a `plan` if an external generator drives their sweeps."""
    return plan.comb if plan.comb and plan.comb.sweep.external else None


def require_combs_possible(channel: OpenChannel, plan: Plan) -> None:
    """Raise an InputError if a `plan` has combs that this analyser cannot measure."""
    for sweep in plan.comb.sweeps if plan.comb else ():
        require_harmonics(channel, sweep, plan.ports)


def require_harmonics(channel: OpenChannel, sweep: HarmonicSweep, ports: Sequence[int]) -> None:
    """Set a `channel` up for a harmonic `sweep` at `ports` with RF off, so that a refusal comes before any step."""
    with channel.harmonics().harmonic_mode(sweep, ports, None):
        pass


def require_generator_off(channel: OpenChannel, plan: CombPlan) -> None:
    """Raise an InstrumentError if the generator of a `plan` would disturb an ordinary sweep of `channel`."""
    for sweep in plan.sweeps:
        _require_silence(channel, sweep)


def _require_silence(channel: OpenChannel, sweep: HarmonicSweep) -> None:
    listening = replace(sweep, harmonics=1, reference=None, external=False)
    with channel.harmonics().harmonic_mode(listening, [sweep.drive], None) as mode:
        arriving = abs(mode.sweep(None).waves.a[0, 0, 0])
    if arriving > max(WEAKEST_DRIVE, 10 ** ((channel.sweep.lowest_power(sweep.drive) - QUIET_DB - 30) / 20)):
        raise InstrumentError(
            f"The generator sends about {20 * np.log10(arriving) + 30:.0f} dBm into port {sweep.drive}, which would "
            "spoil an ordinary sweep. Switch its RF off, and try again."
        )


def _swept(
    mode: HarmonicMode, power: float | None, ifbw: float | None, count: int, progress: Progress
) -> tuple[HarmonicReading, ...]:
    sweeps = []
    for done in range(1, count + 1):
        sweeps.append(mode.sweep(power, ifbw))
        progress(done / count)
    return tuple(sweeps)


def _quiet_repeats(
    mode: HarmonicMode,
    setup: HarmonicSweep,
    power: float | None,
    excess: Callable[[Sequence[HarmonicReading]], float],
    progress: Progress,
) -> HarmonicRepeats:
    """Sweep often enough to tell noise from a fault, and again with less bandwidth if the lines are weak.

    `excess` says how many times too noisy some sweeps are.
    """
    sweeps = _swept(mode, power, None, REPEATS, progress)
    has_reference = setup.reference and np.median(relative_noise(references(sweeps))) < NO_LINE
    times = excess(sweeps) if has_reference else 0.0
    if times <= 1:
        return HarmonicRepeats(sweeps, taken=now())
    ifbw = next((each for each in NARROW_BANDWIDTHS if each <= setup.ifbw / times**2), NARROW_BANDWIDTHS[-1])
    return HarmonicRepeats(_swept(mode, power, ifbw, REPEATS, progress), taken=now(), ifbw=ifbw)


def at_two_speeds(
    mode: HarmonicMode, setup: HarmonicSweep, power: float | None, progress: Progress = no_progress
) -> HarmonicRepeats:
    """Take the sweeps that test a drive at `power` in dBm, with a bandwidth that suits the reference comb."""
    first = REPEATS / (REPEATS + SLOW_REPEATS)

    def excess(sweeps: Sequence[HarmonicReading]) -> float:
        return float(reference_noise(sweeps).max()) / AIM_OF_A_SWEEP

    repeats = _quiet_repeats(mode, setup, power, excess, lambda done: progress(first * done))
    slow_ifbw = (repeats.ifbw or setup.ifbw) / 2
    slow = _swept(mode, power, slow_ifbw, SLOW_REPEATS, lambda done: progress(1 - (1 - first) * (1 - done)))
    return replace(repeats, slow_sweeps=slow)


def _comb_repeats(
    mode: HarmonicMode, setup: HarmonicSweep, power: float | None, port: int, aim: float, progress: Progress
) -> HarmonicRepeats:
    """Sweep the standard comb on a `port`, until the phases of the mean have no more noise than the `aim`."""

    def excess(sweeps: Sequence[HarmonicReading]) -> float:
        return float(comb_checks.receiver_noise_of_mean(sweeps, port).max()) / aim

    repeats = _quiet_repeats(mode, setup, power, excess, progress)
    sweeps = repeats.sweeps
    while len(sweeps) < MOST_REPEATS:
        noise = comb_checks.noise_of_mean(sweeps, port).max()
        is_hopeless = noise * np.sqrt(len(sweeps) / MOST_REPEATS) > comb_checks.MOST_TEST_NOISE
        if noise <= aim or is_hopeless:
            break
        sweeps += _swept(mode, power, repeats.ifbw, REPEATS, progress)
    return replace(repeats, sweeps=sweeps)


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


def take(
    channel: OpenChannel, plan: Plan, kind: str, sweeps: Sequence[HarmonicSweep], progress: Progress
) -> dict[str, HarmonicRepeats]:
    """Measure a step of this `kind` with each of the `sweeps`, and return the readings under their keys in `plan`."""
    combs = comb_plan(plan)
    if kind == comb.REFLECTION and combs.sweep.external:
        require_generator_off(channel, combs)
    ordinary = _gentle_reflection(channel, combs.sweep.drive) if kind == comb.REFLECTION else None
    taken = {}
    for sweep, share in zip(sweeps, shares_of(progress, len(sweeps)), strict=True):
        repeats = _take_one(channel, plan, kind, sweep, share)
        taken[combs.key(kind, sweep)] = replace(repeats, ordinary=ordinary) if ordinary else repeats
    return taken


def _take_one(channel: OpenChannel, plan: Plan, kind: str, sweep: HarmonicSweep, progress: Progress) -> HarmonicRepeats:
    connections = comb.connections(plan)[kind]
    ports = sorted(connections)
    if kind == comb.DRIVE:
        return driven_repeats(channel, sweep, ports, progress)
    power = comb.level_as_device(plan, sweep) if kind == comb.AS_DEVICE and not sweep.external else None
    limit = nullcontext() if power is None else channel.limited("the comb's input is to get", power, [sweep.drive])
    # With the sources off, the driving port only names the traces.
    with limit, channel.harmonics().harmonic_mode(replace(sweep, drive=ports[0]), ports, power) as mode:
        if kind == comb.REFLECTION:
            return HarmonicRepeats(_swept(mode, None, None, REPEATS, progress), taken=now())
        port = next(port for port, name in connections.items() if name == "comb")
        return _comb_repeats(
            mode, sweep, power, port, AIM_OF_THE_PHASE if kind == comb.PHASE else AIM_OF_A_TEST, progress
        )


def _gentle_reflection(channel: OpenChannel, port: int) -> Waves:
    """Sweep the comb's output, at less than the run's power if that is high."""
    with channel.limited("a comb's output stands", comb.MOST_DBM_INTO_COMB, [port]):
        return channel.acquire([port]).waves
