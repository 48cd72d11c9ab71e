"""The steps of a run, and the kinds of step there are.

A `Step` is plain data for the operator. Its kind answers all that differs between steps, so no other module compares
`step.kind`. A new kind of step is one subclass of `StepKind`, with its place in `KINDS`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from ...calibration.correct.delta_match import with_switch_terms
from ...core.absolute import dbm
from ...core.arrays import Complex
from ...core.thru import Pair
from ...core.waves import Waves
from ...findings import Finding
from ...frozen import frozen
from ...kits.selection import widest_load
from ...run import Plan, Run, comb
from ...run.harmonics import HarmonicSweep
from ...run.run import Need
from ...run.unit import UNIT
from ...units import hertz, listed, ports_named, seconds
from .. import simulated
from ..analyser import Analyser, Progress
from . import combs
from .equipment import Equipment
from .order import Connection, connections_of, instruction_for, reflect_order, unit_of
from .review import Review, decibel_span


@frozen
class Step:
    """One connection that an operator is asked to make.

    Attributes
    ----------
    kind : str
        "reflect" or "thru", and with a power sensor also "zero" and "power". A run with a comb adds
        "comb-reflection", "comb", "comb-other-port", "comb-as-device" and "drive". With an electronic unit, "unit"
        takes the place of the reflects and thrus. A run that names such a standard adds "offset_load", or a
        "sliding_load" for each position, whose connections are "sliding_load_1", "sliding_load_2" and so on.
        A cross-check adds "cross-check", and a check may ask for "device".
    connections : dict of int to str
        What goes on each port: a standard's name, "thru", "unit", "sensor", "comb", "idle comb",
        "comb input", "device", or "shorted thru" for the thru with a short on its free end.
    title : str
        A few words for a list of steps, such as "female short on port 1".
    instruction : str
        What to do, as a sentence without its full stop.
    number : int
        The step's place in the run, from 1.
    total : int
        How many steps the run has.
    """

    kind: str
    connections: dict[int, str]
    title: str
    instruction: str
    number: int = 0
    total: int = 0

    @property
    def ports(self) -> tuple[int, ...]:
        """The analyser ports that something is connected to."""
        return tuple(self.connections)

    def is_done(self, run: Run) -> bool:
        """Tell whether a run already holds this step's reading.

        Parameters
        ----------
        run : Run
            The run as the operator was last handed it.
        """
        return all(need.met_by(run.readings) is not None for need in kind_of(self).needs(self))

    def __str__(self) -> str:
        return f"Step {self.number} of {self.total}: {self.title}"


@frozen(kw_only=True)
class UnitStep(Step):
    """A step in which an electronic unit is connected. Its `position` says what is measured there."""

    position: Connection


@frozen(kw_only=True)
class CombStep(Step):
    """A step of the combs. It takes these `sweeps`, one for each fundamental, and keeps them under these `keys`."""

    sweeps: tuple[HarmonicSweep, ...]
    keys: tuple[str, ...]


@frozen(kw_only=True)
class FarShortStep(Step):
    """A step of the cross-check. Its `ends` are the port that the thru is on, and the one that it has left."""

    ends: tuple[int, int]


class StepKind(ABC):
    """Everything that differs from one kind of step to another."""

    # What the operator is offered, and is told during and after the step.
    verb, doing, done = "measure", "Measuring…", "Measured and saved."
    # Whether the ports may be swept while the operator is still connecting. That suits passive standards only.
    allows_live_sweeps = False
    # Whether it is a plain thru, whose trace shows transmission and through which a push can be proved.
    is_thru = False
    # Whether an external generator of harmonic sweeps has its RF on.
    is_driven = False
    # Whether it goes through several readings by itself, and saves each.
    is_automatic = False

    @abstractmethod
    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield the steps of this kind that `plan` needs, without their numbers."""

    @abstractmethod
    def needs(self, step: Step) -> list[Need]:
        """Return those of the plan's needs that `step` meets, in the order in which it takes them."""

    @abstractmethod
    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Iterator[Run]:
        """Measure what the operator has connected, and yield the run whenever there is more to save."""

    def wiring(self, plan: Plan) -> Sequence[str]:
        """Return the sentences on what steps of this kind need wired before the run begins."""
        return ()

    def is_waiting(self, step: Step, run: Run, equipment: Equipment) -> bool:
        """Tell whether `step` has still to be taken."""
        return not step.is_done(run)

    def taken_at(self, step: Step, run: Run) -> datetime | None:
        """Return when `step` was measured, if that is known."""
        reading = self.needs(step)[-1].met_by(run.readings)
        return reading.taken if reading else None

    def figures(self, step: Step, review: Review) -> str:
        """Return one line of figures about what `step` has measured, or "" if there are none."""
        return ""

    def trace(self, step: Step, run: Run) -> Waves | None:
        """Return what `step` has measured as one sweep of its ports, or None if that is not worth drawing."""
        return None

    def simulate(self, step: Step, plan: Plan, simulator: Analyser) -> None:
        """Make the connections of `step` on a simulated bench."""
        for port, name in step.connections.items():
            simulated.connect_device(simulator, name, [port])

    def end_simulating(self, plan: Plan, simulator: Analyser) -> None:  # noqa: B027
        """Switch off whatever `simulate` has switched on."""


class Reflect(StepKind):
    """A reflect standard on one port, or in a paired run a different one on each port."""

    allows_live_sweeps = True

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield one step for each reflect, or for each set that can be connected at once."""
        several_kits = len({kit.name for kit in plan.kits.kits.values()}) > 1
        for connections in reflect_order(plan):
            titles, actions = [], []
            for port, name in connections.items():
                piece = _piece(plan, port, name)
                of_kit = f" of kit {plan.kits.kits[port].name}" if several_kits else ""
                titles.append(f"{piece} on port {port}")
                actions.append(f"the {piece}{of_kit} to {_cable_end(plan, port)}")
            yield Step("reflect", connections, ", ".join(titles), f"Connect {listed(actions)}")

    def needs(self, step: Step) -> list[Need]:
        """Return a reflect for each port."""
        return [Need("reflects", connection) for connection in step.connections.items()]

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Iterator[Run]:
        """Sweep the step's ports, and keep each port's reflection as a reading of its own."""
        readings = equipment.read_reflects(step.ports, run.plan, progress)
        taken = {(port, name): readings[port] for port, name in step.connections.items()}
        yield _with_readings(run, reflects=run.reflects | taken)

    def figures(self, step: Step, review: Review) -> str:
        """Return the raw levels, and for a single port its terms as soon as they are known."""
        first, *others = step.connections.items()
        if not others:
            return review.reflect_line(*first)
        levels = zip(step.connections.values(), self._reflections(step, review.run).T, strict=True)
        return f"Raw {', '.join(f'{name} {decibel_span(level)}' for name, level in levels)}."

    def trace(self, step: Step, run: Run) -> Waves:
        """Return the reflections, with no transmission between the ports."""
        return Waves.from_raw(run.frequency, self._reflections(step, run)[:, :, None] * np.eye(len(step.ports)), None)

    def _reflections(self, step: Step, run: Run) -> Complex:
        """Raw, shaped (points, ports)."""
        return np.stack([run.reflects[each].mean.s()[:, 0, 0] for each in step.connections.items()], axis=1)

    def simulate(self, step: Step, plan: Plan, simulator: Analyser) -> None:
        """Connect the kit's standards."""
        for port, name in step.connections.items():
            simulated.connect_reflect(simulator, plan, port, name)


class SlidingLoad(Reflect):
    """One position of a sliding load. It stays connected for all of them, so these steps are never paired."""

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield one step for each position on each port."""
        for port, planned in plan.standards.items():
            names = [name for name in planned if plan.kits.reflect(port, name).positions]
            for number, name in enumerate(names, 1):
                piece, position = _piece(plan, port, name), f"position {number} of {len(names)}"
                if number == 1:
                    instruction = f"Connect the {piece} to {_cable_end(plan, port)}, with its slide at the first mark"
                else:
                    instruction = (
                        f"With the {piece} on port {port}, move its slide to {position}. Without marks, take uneven "
                        "steps over the whole travel"
                    )
                yield Step("sliding_load", {port: name}, f"{piece} on port {port}, {position}", instruction)


class OffsetLoad(Reflect):
    """The port's fixed load once more, behind the kit's offset line."""

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield one step for each port that has an offset load."""
        for port, name in plan.reflects:
            standard = plan.kits.reflect(port, name)
            if standard.is_moved_load and not standard.positions:
                load = widest_load((plan.kits.reflect(port, each) for each in plan.standards[port]), plan.frequency)
                piece = _piece(plan, port, name)
                instruction = (
                    f"Connect the line of the {piece} to {_cable_end(plan, port)}, and on its end the same "
                    f"{load.title} that was measured on that port"
                )
                yield Step("offset_load", {port: name}, f"{piece} on port {port}", instruction)


class Thru(StepKind):
    """A thru between two ports."""

    allows_live_sweeps = True
    is_thru = True

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield one step for each pair of ports that the plan joins."""
        for first, second in plan.pairs:
            between = f"between ports {first} and {second}"
            instruction = f"Connect {self._piece(plan, first, second)} {between}"
            if plan.thru.definition and not plan.thru.definition.is_flush:
                instruction += f", with its own port 1 on port {first}"
            yield Step("thru", {first: "thru", second: "thru"}, f"thru {between}", instruction)

    def _piece(self, plan: Plan, first: int, second: int) -> str:
        genders = plan.kits.gender(first), plan.kits.gender(second)
        thru = f"{genders[0]}-{genders[1]} thru" if all(genders) else "thru"
        if plan.method == "solr":
            # What was said of the thru decides the sign of S21, and outlasts a --resume or a --redo.
            if plan.thru.estimate:
                return f"the {thru} that the given estimate describes"
            delay = plan.thru.delays.get((first, second))
            return f"any reciprocal {thru}" if delay is None else f"the {thru} of about {seconds(delay)}"
        if plan.thru_definition((first, second)).is_flush:
            return "the cable ends directly (a flush thru)"
        if plan.thru.definition:
            return f"the {thru} that the given definition describes"
        return f"the kit's {thru}{plan.thru_definition((first, second)).marking}"

    def needs(self, step: Step) -> list[Need]:
        """Return the thru."""
        return [Need("thrus", _pair(step))]

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Iterator[Run]:
        """Sweep from both ports."""
        reading = equipment.read(step.ports, run.plan, progress)
        if equipment.switch_terms:
            reading = with_switch_terms(reading, step.ports, equipment.switch_terms)
        # This may be another thru than the one that the shorts were behind.
        far_shorts = {ends: each for ends, each in run.readings.far_shorts.items() if set(ends) != set(step.ports)}
        yield _with_readings(run, thrus=run.thrus | {_pair(step): reading}, far_shorts=far_shorts)

    def figures(self, step: Step, review: Review) -> str:
        """Return the loss, the delay and the match."""
        return review.thru_line(_pair(step))

    def trace(self, step: Step, run: Run) -> Waves:
        """Return the mean of the sweeps."""
        return run.thrus[_pair(step)].mean

    def simulate(self, step: Step, plan: Plan, simulator: Analyser) -> None:
        """Connect a thru that suits the method and the kit."""
        simulated.connect_thru(simulator, plan, *step.ports)


class FarShort(StepKind):
    """The thru on one of its ports, with a short on its free end."""

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield a step for each side of each thru, if the plan has a cross-check."""
        for near, far in plan.far_shorts:
            short = f"{plan.kits.cable_ends.get(far, '')} short".strip()
            instruction = (
                f"With the same thru on port {near} as before, connect the {short} to its end that was on port {far}"
            )
            title = f"short behind the thru on port {near}"
            yield FarShortStep("cross-check", {near: "shorted thru"}, title, instruction, ends=(near, far))

    def needs(self, step: Step) -> list[Need]:
        """Return the short from this side."""
        assert isinstance(step, FarShortStep)
        return [Need("far_shorts", step.ends)]

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Iterator[Run]:
        """Sweep the port that the thru is on."""
        assert isinstance(step, FarShortStep)
        reading = equipment.read(step.ports, replace(run.plan, witness=None), progress)
        yield _with_readings(run, far_shorts=run.readings.far_shorts | {step.ends: reading})

    def simulate(self, step: Step, plan: Plan, simulator: Analyser) -> None:
        """Connect the thru, and the short in place of one cable."""
        assert isinstance(step, FarShortStep)
        simulated.connect_shorted_thru(simulator, plan, *step.ends)


class CheckDevice(StepKind):
    """The user's own device in a later check. No run has such a step."""

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield nothing."""
        yield from ()

    def needs(self, step: Step) -> list[Need]:
        """Return nothing."""
        return []

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Iterator[Run]:
        """Yield nothing, since the check measures it as any device."""
        yield from ()

    def simulate(self, step: Step, plan: Plan, simulator: Analyser) -> None:
        """Leave on whatever the bench has."""


class Zero(StepKind):
    """Zeroing the power sensor."""

    verb, doing, done = "zero", "Zeroing…", "Zeroed."

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield one step if the plan has a power sensor."""
        if plan.power_port:
            yield Step("zero", {}, "zero the power sensor", "Leave the power sensor unconnected")

    def needs(self, step: Step) -> list[Need]:
        """Return the sensor's reading. Zeroing leaves none of its own, so it is done once the sensor is read."""
        return [Need("power")]

    def is_waiting(self, step: Step, run: Run, equipment: Equipment) -> bool:
        """Tell whether the sensor has still to be read, and has not been zeroed since it was opened."""
        return not step.is_done(run) and not equipment.sensor_is_zeroed

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Iterator[Run]:
        """Zero the sensor with the source off."""
        equipment.zero_sensor()
        yield from ()


class Power(StepKind):
    """A power sensor on one port."""

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield one step if the plan has a power sensor."""
        port = plan.power_port
        if port:
            instruction = f"Connect the power sensor to {_cable_end(plan, port)}"
            yield Step("power", {port: "sensor"}, f"power sensor on port {port}", instruction)

    def needs(self, step: Step) -> list[Need]:
        """Return the sensor's reading."""
        return [Need("power")]

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Iterator[Run]:
        """Step the source through the frequencies, and read the sensor at each."""
        yield _with_readings(run, power=equipment.read_power(step.ports[0], progress))

    def figures(self, step: Step, review: Review) -> str:
        """Return the range of the sensor's readings."""
        assert review.run.power is not None
        levels = dbm(review.run.power.watts)
        return f"The sensor reads {levels.min():.2f} to {levels.max():.2f} dBm."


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
        comb_plan, sweeps = combs.comb_plan(plan), tuple(comb.sweeps_in(plan, self._name))
        keys = tuple(comb_plan.key(self._name, sweep) for sweep in sweeps)
        if not (self.is_driven and comb_plan.sweep.external and comb_plan.higher_fundamentals):
            yield CombStep(self._name, connections, title, instruction, sweeps=sweeps, keys=keys)
            return
        for sweep, key in zip(sweeps, keys, strict=True):
            at = hertz(sweep.fundamental)
            words = f"{title}, at {at}", f"{instruction}. Set the generator to {at}"
            yield CombStep(self._name, connections, *words, sweeps=(sweep,), keys=(key,))
            instruction = "Leave the connections as they are"

    def wiring(self, plan: Plan) -> Sequence[str]:
        """Return how both combs are wired."""
        return combs.comb_plan(plan).wiring()

    def needs(self, step: Step) -> list[Need]:
        """Return this step's harmonic sweeps."""
        assert isinstance(step, CombStep)
        return [Need("harmonics", key) for key in step.keys]

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Iterator[Run]:
        """Sweep the receivers over the harmonics. While the comb is the standard, all sources are off."""
        assert isinstance(step, CombStep)
        taken = combs.take(equipment.channel, run.plan, self._name, step.sweeps, progress)
        # They are kept together or not at all: the combs may have another time origin after a pause.
        yield _with_readings(run, harmonics=run.readings.harmonics | taken)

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
        simulated.wire_harmonics(simulator, combs.comb_plan(plan).sweep, None)


class ElectronicUnit(StepKind):
    """An electronic unit on some ports, where it goes through all of its states by itself."""

    is_automatic = True

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield one step for each position of the plan's unit."""
        previous = None
        for position in connections_of(plan):
            title = f"electronic unit on {ports_named(position.ports)}"
            connections = dict.fromkeys(position.ports, UNIT)
            yield UnitStep(UNIT, connections, title, instruction_for(plan, position, previous), position=position)
            previous = position

    def needs(self, step: Step) -> list[Need]:
        """Return the reflects and thrus of this position."""
        assert isinstance(step, UnitStep)
        reflects = [Need("reflects", reflect) for reflect in step.position.reflects]
        return reflects + [Need("thrus", pair) for pair in step.position.pairs]

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Iterator[Run]:
        """Find the unit's orientation, and yield the run after each state."""
        assert isinstance(step, UnitStep) and equipment.unit is not None
        return equipment.unit.take(step.position, run, progress)

    def figures(self, step: Step, review: Review) -> str:
        """Return the way round in which the unit was found."""
        sides = unit_of(review.run.plan).ports
        return f"The unit's {listed(f'port {sides[port].name} served port {port}' for port in step.ports)}."

    def simulate(self, step: Step, plan: Plan, simulator: Analyser) -> None:
        """Put the plan's unit on the ports."""
        simulated.connect_simulated_unit(simulator, unit_of(plan).serial, step.ports)


# In the order of a run. Thrus come last, so that one is still connected when a push proves the transmission terms.
KINDS: dict[str, StepKind] = {
    "reflect": Reflect(),
    "sliding_load": SlidingLoad(),
    "offset_load": OffsetLoad(),
    "zero": Zero(),
    "power": Power(),
    comb.REFLECTION: Comb(
        comb.REFLECTION,
        "undriven comb on port {port}",
        "Take the 10 MHz off the combs' splitter, and connect the output of the powered standard comb to port {port}",
    ),
    comb.PHASE: Comb(
        comb.PHASE,
        "comb on port {port}",
        "Put the 10 MHz back on the combs' splitter, with the standard comb's output on port {port}",
    ),
    comb.OTHER_PORT: Comb(
        comb.OTHER_PORT, "comb on port {other}, as a check", "Move the standard comb's output to port {other}"
    ),
    comb.AS_DEVICE: Comb(
        comb.AS_DEVICE,
        "comb as a device, as a check",
        "Take the standard comb off the splitter, and connect its input to port {port} and its output to port {other}",
        is_driven=True,
    ),
    "thru": Thru(),
    "cross-check": FarShort(),
    "device": CheckDevice(),
    UNIT: ElectronicUnit(),
    comb.DRIVE: Comb(comb.DRIVE, "check of the drive", "Connect {passive}, or leave it there", is_driven=True),
}


def kind_of(step: Step) -> StepKind:
    """Return what answers for a `step`."""
    return KINDS[step.kind]


def steps_of(plan: Plan) -> list[Step]:
    """Return the numbered steps that carry out a valid `plan`."""
    left_out = ("reflect", "thru") if plan.unit else (UNIT,)
    steps = [step for name, kind in KINDS.items() if name not in left_out for step in kind.steps(plan)]
    if combs.generator_of(plan):
        steps = [_with_generator(step) for step in steps]
    return [replace(step, number=number, total=len(steps)) for number, step in enumerate(steps, 1)]


def steps_of_suspects(finding: Finding, steps: Sequence[Step]) -> list[Step]:
    """Return those of the `steps` that take the suspects of a `finding` again, the likeliest first."""
    if any(name == "thru" for _, name in finding.suspects):
        return [step for step in steps if kind_of(step).is_thru and step.connections == dict(finding.suspects)]
    return [step for suspect in finding.suspects for step in steps if suspect in step.connections.items()]


def _with_generator(step: Step) -> Step:
    if kind_of(step).is_driven:
        addition = ". Then switch the generator's RF on, for about -10 dBm at the port"
    else:
        addition = ", with the generator's RF off"
    return replace(step, instruction=step.instruction + addition)


def _with_readings(run: Run, **taken: Any) -> Run:
    return replace(run, readings=replace(run.readings, **taken))


def _pair(step: Step) -> Pair:
    first, second = step.ports
    return first, second


def _piece(plan: Plan, port: int, name: str) -> str:
    standard, gender = plan.kits.reflect(port, name), plan.kits.gender(port)
    words = standard.name.replace("_", " ") if standard.is_moved_load else name
    return (f"{gender} {words}" if gender else words) + standard.marking


def _cable_end(plan: Plan, port: int) -> str:
    gender = plan.kits.cable_ends.get(port)
    return f"the {gender} cable end at port {port}" if gender else f"port {port}"
