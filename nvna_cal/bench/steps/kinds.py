"""The steps of a run, and the kinds of step there are.

A `Step` is plain data for the operator. Its kind knows which steps a plan needs, whether one is done, and how it is
taken. A new kind of step is one subclass of `StepKind`, with its place in `KINDS`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

from ...calibration.delta_match import with_switch_terms
from ...run import Plan, Readings, Run, comb
from ...run.unit import UNIT
from ...units import listed, ports_named, seconds
from .. import comb_steps
from ..analyser import Progress
from .equipment import Equipment
from .order import Connection, connections_of, instruction_for, reflect_order


@dataclass(frozen=True)
class Step:
    """One connection that an operator is asked to make.

    Attributes
    ----------
    kind : str
        "reflect" or "thru", and with a power sensor also "zero" and "power". A run with a comb adds
        "comb-reflection", "comb", "comb-other-port", "comb-as-device" and "drive". With an electronic unit, "unit"
        takes the place of the reflects and thrus.
    connections : dict of int to str
        What goes on each port: a standard's name, "thru", "unit", "sensor", "comb", "idle comb" or
        "comb input".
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
        return KINDS[self.kind].is_done(self, run.readings)

    def __str__(self) -> str:
        return f"Step {self.number} of {self.total}: {self.title}"


@dataclass(frozen=True, kw_only=True)
class UnitStep(Step):
    """A step in which an electronic unit is connected. Its `position` says what is measured there."""

    position: Connection


class StepKind(ABC):
    """Everything that differs from one kind of step to another.

    Attributes
    ----------
    allows_live_sweeps : bool
        Whether the step's ports may be swept while the operator is still connecting. That suits passive standards only.
    """

    allows_live_sweeps = False

    @abstractmethod
    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield the steps of this kind that `plan` needs, without their numbers."""

    @abstractmethod
    def is_done(self, step: Step, readings: Readings) -> bool:
        """Tell whether `readings` hold what `step` measures."""

    @abstractmethod
    def taken_at(self, step: Step, readings: Readings) -> datetime | None:
        """Return when a `step` that is done in `readings` was measured, if that is known."""

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Readings:
        """Measure what the operator has connected.

        Parameters
        ----------
        step : Step
            The step that was connected.
        run : Run
            The run so far.
        equipment : Equipment
            The open channel and the other instruments.
        progress : callable
            Called with the share of the work that is done, from 0 to 1.

        Returns
        -------
        Readings
            The run's readings, with this step's added or replaced.
        """
        raise NotImplementedError

    def take_in_parts(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Iterator[Run]:
        """Yield the run whenever there is more to save. A kind overrides either this or `take`, with its parameters."""
        readings = self.take(step, run, equipment, progress)
        if readings is not run.readings:
            yield replace(run, readings=readings)

    def is_waiting(self, step: Step, readings: Readings, equipment: Equipment) -> bool:
        """Tell whether `step` has still to be taken, given the `readings` and the state of the `equipment`."""
        return not self.is_done(step, readings)


class Reflect(StepKind):
    """A reflect standard on one port, or in a paired run a different one on each port."""

    allows_live_sweeps = True

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield one step for each reflect, or for each set that can be connected at once."""
        several_kits = len({kit.name for kit in plan.kits.kits.values()}) > 1
        for connections in [] if plan.unit else reflect_order(plan):
            titles, actions = [], []
            for port, name in connections.items():
                gender = plan.kits.gender(port)
                piece = f"{gender} {name}" if gender else name
                piece += plan.kits.reflect(port, name).marking
                of_kit = f" of kit {plan.kits.kits[port].name}" if several_kits else ""
                titles.append(f"{piece} on port {port}")
                actions.append(f"the {piece}{of_kit} to {_cable_end(plan, port)}")
            yield Step("reflect", connections, ", ".join(titles), f"Connect {listed(actions)}")

    def is_done(self, step: Step, readings: Readings) -> bool:
        """Tell whether each of the step's standards has a reading."""
        return all(connection in readings.reflects for connection in step.connections.items())

    def taken_at(self, step: Step, readings: Readings) -> datetime | None:
        """Return the time of the first port's reading."""
        port = step.ports[0]
        return readings.reflects[port, step.connections[port]].taken

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Readings:
        """Sweep the step's ports, and keep each port's reflection as a reading of its own."""
        reading = equipment.read(step.ports, run.plan, progress)
        taken = {connection: reading.select([position]) for position, connection in enumerate(step.connections.items())}
        return replace(run.readings, reflects=run.readings.reflects | taken)


class Thru(StepKind):
    """A thru between two ports."""

    allows_live_sweeps = True

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield one step for each pair of ports that the plan joins."""
        for first, second in () if plan.unit else plan.pairs:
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

    def is_done(self, step: Step, readings: Readings) -> bool:
        """Tell whether this thru has a reading."""
        return step.ports in readings.thrus

    def taken_at(self, step: Step, readings: Readings) -> datetime | None:
        """Return the time of this thru's reading."""
        first, second = step.ports
        return readings.thrus[first, second].taken

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Readings:
        """Sweep from both ports."""
        first, second = step.ports
        reading = equipment.read(step.ports, run.plan, progress)
        if equipment.switch_terms:
            reading = with_switch_terms(reading, step.ports, equipment.switch_terms)
        return replace(run.readings, thrus=run.readings.thrus | {(first, second): reading})


class Power(StepKind):
    """A power sensor on one port."""

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield one step if the plan has a power sensor."""
        port = plan.power_port
        if port:
            instruction = f"Connect the power sensor to {_cable_end(plan, port)}"
            yield Step("power", {port: "sensor"}, f"power sensor on port {port}", instruction)

    def is_done(self, step: Step, readings: Readings) -> bool:
        """Tell whether the sensor has been read."""
        return readings.power is not None

    def taken_at(self, step: Step, readings: Readings) -> datetime | None:
        """Return the time of the sensor's reading."""
        return readings.power.taken if readings.power else None

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Readings:
        """Step the source through the frequencies, and read the sensor at each."""
        return replace(run.readings, power=equipment.read_power(step.ports[0], progress))


class Zero(Power):
    """Zeroing the power sensor. It leaves no reading of its own, so it counts as done once the sensor is read."""

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield one step if the plan has a power sensor."""
        if plan.power_port:
            yield Step("zero", {}, "zero the power sensor", "Leave the power sensor unconnected")

    def is_waiting(self, step: Step, readings: Readings, equipment: Equipment) -> bool:
        """Tell whether the sensor has still to be read, and has not been zeroed since it was opened."""
        return not self.is_done(step, readings) and not equipment.sensor_is_zeroed

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Readings:
        """Zero the sensor with the source off."""
        equipment.zero_sensor()
        return run.readings


class Comb(StepKind):
    """One of the steps that calibrate and prove the phase of the harmonics, by the name of its `kind`."""

    def __init__(self, kind: str):
        self._kind = kind

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield one step if the plan has a comb that needs it."""
        connections = comb.connections(plan).get(self._kind)
        if connections:
            yield Step(self._kind, connections, *comb_steps.words(plan, self._kind))

    def is_done(self, step: Step, readings: Readings) -> bool:
        """Tell whether this step has its sweeps."""
        return self._kind in readings.harmonics

    def taken_at(self, step: Step, readings: Readings) -> datetime | None:
        """Return the time of this step's sweeps."""
        return readings.harmonics[self._kind].taken

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Readings:
        """Sweep the receivers over the harmonics. While the comb is the standard, all sources are off."""
        repeats = comb_steps.take(equipment.channel, run.plan, self._kind, progress)
        return replace(run.readings, harmonics=run.readings.harmonics | {self._kind: repeats})


class ElectronicUnit(StepKind):
    """An electronic unit on some ports, where it goes through all of its states by itself."""

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield one step for each position of the plan's unit."""
        previous = None
        for position in connections_of(plan) if plan.unit else ():
            title = f"electronic unit on {ports_named(position.ports)}"
            connections = dict.fromkeys(position.ports, UNIT)
            yield UnitStep(UNIT, connections, title, instruction_for(plan, position, previous), position=position)
            previous = position

    def is_done(self, step: Step, readings: Readings) -> bool:
        """Tell whether every state of this position has a reading."""
        assert isinstance(step, UnitStep)
        return step.position.left_to_do(readings) is None

    def taken_at(self, step: Step, readings: Readings) -> datetime | None:
        """Return the time of the position's last reading."""
        assert isinstance(step, UnitStep)
        if step.position.pairs:
            return readings.thrus[step.position.pairs[-1]].taken
        return readings.reflects[step.position.reflects[-1]].taken

    def take_in_parts(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Iterator[Run]:
        """Find the unit's orientation, and yield the run after each state."""
        assert isinstance(step, UnitStep) and equipment.unit is not None
        return equipment.unit.take(step.position, run, progress)


# In the order of a run. Thrus come last, so that one is still connected when a push proves the transmission terms.
KINDS: dict[str, StepKind] = {
    "reflect": Reflect(),
    "zero": Zero(),
    "power": Power(),
    **{kind: Comb(kind) for kind in (comb.REFLECTION, comb.PHASE, comb.OTHER_PORT, comb.AS_DEVICE)},
    "thru": Thru(),
    UNIT: ElectronicUnit(),
    comb.DRIVE: Comb(comb.DRIVE),
}


def steps_of(plan: Plan) -> list[Step]:
    """Return the numbered steps that carry out a plan.

    Parameters
    ----------
    plan : Plan
        A valid plan.
    """
    steps = [step for kind in KINDS.values() for step in kind.steps(plan)]
    if plan.comb and plan.comb.sweep.external:
        steps = [replace(step, instruction=comb_steps.with_generator(step.kind, step.instruction)) for step in steps]
    return [replace(step, number=number, total=len(steps)) for number, step in enumerate(steps, 1)]


def _cable_end(plan: Plan, port: int) -> str:
    gender = plan.kits.cable_ends.get(port)
    return f"the {gender} cable end at port {port}" if gender else f"port {port}"
