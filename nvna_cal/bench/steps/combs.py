"""What is measured in each step of a phase calibration."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from ...checks.absolute import combs as comb_checks
from ...core.waves import Waves
from ...run import Plan, comb
from ...run.harmonics import CombPlan, HarmonicReading, HarmonicRepeats, HarmonicSweep
from ...run.history import now
from ..analyser import Progress
from ..capabilities import HarmonicMode
from ..channel import OpenChannel, shares_of
from ..harmonics.drive import REPEATS, driven_repeats, quiet_repeats, require_generator_off, require_harmonics, swept

MOST_REPEATS = 200
# The noise that is aimed for at the worst harmonic, in degrees.
AIM_OF_THE_PHASE = 0.6
AIM_OF_A_TEST = 2.0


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


def _comb_repeats(
    mode: HarmonicMode, setup: HarmonicSweep, power: float | None, port: int, aim: float, progress: Progress
) -> HarmonicRepeats:
    """Sweep the standard comb on a `port`, until the phases of the mean have no more noise than the `aim`."""

    def excess(sweeps: Sequence[HarmonicReading]) -> float:
        return float(comb_checks.receiver_noise_of_mean(sweeps, port).max()) / aim

    repeats = quiet_repeats(mode, setup, power, excess, progress)
    sweeps = repeats.sweeps
    while len(sweeps) < MOST_REPEATS:
        noise = comb_checks.noise_of_mean(sweeps, port).max()
        is_hopeless = noise * np.sqrt(len(sweeps) / MOST_REPEATS) > comb_checks.MOST_TEST_NOISE
        if noise <= aim or is_hopeless:
            break
        sweeps += swept(mode, power, repeats.ifbw, REPEATS, progress)
    return replace(repeats, sweeps=sweeps)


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
            return HarmonicRepeats(swept(mode, None, None, REPEATS, progress), taken=now())
        port = next(port for port, name in connections.items() if name == "comb")
        return _comb_repeats(
            mode, sweep, power, port, AIM_OF_THE_PHASE if kind == comb.PHASE else AIM_OF_A_TEST, progress
        )


def _gentle_reflection(channel: OpenChannel, port: int) -> Waves:
    """Sweep the comb's output, at less than the run's power if that is high."""
    with channel.limited("a comb's output stands", comb.MOST_DBM_INTO_COMB, [port]):
        return channel.acquire([port]).waves
