"""The steps that calibrate and prove the phase of the harmonics, and what is measured in each."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from ...checks.absolute import combs as comb_checks
from ...core.waves import Waves
from ...frozen import frozen
from ...run import Plan, Run, comb
from ...run.harmonics import CombPlan, HarmonicReading, HarmonicRepeats, HarmonicSweep
from ...run.history import now
from ...run.run import Need
from ...units import hertz
from .. import simulated
from ..analyser import Analyser, Progress
from ..capabilities import HarmonicMode
from ..channel import OpenChannel, shares_of
from ..harmonics.drive import REPEATS, driven_repeats, quiet_repeats, require_generator_off, require_harmonics, swept
from .equipment import Equipment
from .step import Step, StepKind, with_readings

MOST_REPEATS = 200
# The noise that is aimed for at the worst harmonic, in degrees.
AIM_OF_THE_PHASE = 0.6
AIM_OF_A_TEST = 2.0


def _combs_of(plan: Plan) -> CombPlan:
    """Return the combs of a `plan` that is known to have them."""
    assert plan.comb is not None
    return plan.comb


@frozen(kw_only=True)
class CombStep(Step):
    """A step of the combs. It takes these `sweeps`, one for each fundamental, and keeps them under these `keys`."""

    sweeps: tuple[HarmonicSweep, ...]
    keys: tuple[str, ...]

    @property
    def _needs(self) -> list[Need]:
        return [Need("harmonics", key) for key in self.keys]


class Comb(StepKind):
    """One of the steps that calibrate and prove the phase of the harmonics.

    Its `title` and `instruction` may name the driving {port}, the {other} one, and what is {passive} on them.
    """

    def __init__(self, name: str, title: str, instruction: str, *, is_driven: bool = False):
        self._name = name
        self._words = title, instruction
        self.is_driven = is_driven

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield one step if the plan has a comb that needs it, or one for each frequency of a hand-set generator."""
        connections = comb.connections(plan).get(self._name)
        if not connections:
            return
        port, other = plan.ports[0], comb.other_port(plan)
        passive = f"the same thru between ports {port} and {other}" if other else f"a load to port {port}"
        title, instruction = (text.format(port=port, other=other, passive=passive) for text in self._words)
        combs, sweeps = _combs_of(plan), tuple(comb.sweeps_in(plan, self._name))
        keys = tuple(combs.key(self._name, sweep) for sweep in sweeps)
        if not (self.is_driven and combs.sweep.external and combs.higher_fundamentals):
            yield CombStep(self._name, connections, title, instruction, sweeps=sweeps, keys=keys)
            return
        for sweep, key in zip(sweeps, keys, strict=True):
            at = hertz(sweep.fundamental)
            words = f"{title}, at {at}", f"{instruction}. Set the generator to {at}"
            yield CombStep(self._name, connections, *words, sweeps=(sweep,), keys=(key,))
            instruction = "Leave the connections as they are"

    def wiring(self, plan: Plan) -> Sequence[str]:
        """Return how both combs are wired."""
        return _combs_of(plan).wiring()

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Iterator[Run]:
        """Sweep the receivers over the harmonics. While the comb is the standard, all sources are off."""
        assert isinstance(step, CombStep)
        taken = _take(equipment.channel, run.plan, self._name, step.sweeps, progress)
        # They are kept together or not at all: the combs may have another time origin after a pause.
        yield with_readings(run, harmonics=run.readings.harmonics | taken)

    def simulate(self, step: Step, plan: Plan, simulator: Analyser) -> None:
        """Connect the comb, or for the check of the drive the run's thru."""
        assert isinstance(step, CombStep)
        generator_dbm = simulated.GENERATOR_DBM if self.is_driven else None
        simulated.wire_harmonics(simulator, step.sweeps[0], generator_dbm)
        if "thru" in step.connections.values():
            simulated.connect_thru(simulator, plan, *step.ports)
        else:
            super().simulate(step, plan, simulator)

    def end_simulating(self, plan: Plan, simulator: Analyser) -> None:
        """Switch any generator off."""
        simulated.wire_harmonics(simulator, _combs_of(plan).sweep, None)


def prepare_for_combs(equipment: Equipment, plan: Plan) -> None:
    """Raise an InputError if a `plan` has combs that the analyser cannot measure, and take note of their generator."""
    if plan.comb:
        for sweep in plan.comb.sweeps:
            require_harmonics(equipment.channel, sweep, plan.ports)
        equipment.generator = plan.comb if plan.comb.sweep.external else None


def with_generator(plan: Plan, step: Step, *, is_on: bool) -> Step:
    """Return any `step` with what it asks of the external generator, if a `plan` has one."""
    if not (plan.comb and plan.comb.sweep.external):
        return step
    if is_on:
        addition = ". Then switch the generator's RF on, for about -10 dBm at the port"
    else:
        addition = ", with the generator's RF off"
    return replace(step, instruction=step.instruction + addition)


def _take(
    channel: OpenChannel, plan: Plan, kind: str, sweeps: Sequence[HarmonicSweep], progress: Progress
) -> dict[str, HarmonicRepeats]:
    """Measure a step of this `kind` with each of the `sweeps`, and return the readings under their keys in `plan`."""
    combs = _combs_of(plan)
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


def _gentle_reflection(channel: OpenChannel, port: int) -> Waves:
    """Sweep the comb's output, at less than the run's power if that is high."""
    with channel.limited("a comb's output stands", comb.MOST_DBM_INTO_COMB, [port]):
        return channel.acquire([port]).waves
