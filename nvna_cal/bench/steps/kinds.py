"""The kinds of step, and the steps that a plan needs. Those of the combs have a module of their own."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...core.absolute import dbm
from ...core.arrays import Complex
from ...core.thru import Pair
from ...core.waves import Waves
from ...findings import Finding
from ...frozen import frozen
from ...kits.assignment import KitAssignment
from ...kits.selection import widest_load
from ...run import Plan, Run, comb
from ...run.run import Need
from ...run.unit import UNIT
from ...units import listed, ports_named, seconds
from .. import simulated
from ..analyser import Analyser, Progress
from .combs import Comb, with_generator
from .equipment import Equipment
from .positions import Position, instruction_for, positions_of, unit_of
from .review import Review, decibel_span
from .step import Step, StepKind, with_readings


@frozen(kw_only=True)
class UnitStep(Step):
    """A step in which an electronic unit is connected. Its `position` says what is measured there."""

    position: Position

    @property
    def _needs(self) -> list[Need]:
        reflects = [Need("reflects", reflect) for reflect in self.position.reflects]
        return reflects + [Need("thrus", pair) for pair in self.position.pairs]


@frozen(kw_only=True)
class FarShortStep(Step):
    """A step of the cross-check. Its `ends` are the port that the thru is on, and the one that it has left."""

    ends: tuple[int, int]

    @property
    def _needs(self) -> list[Need]:
        return [Need("far_shorts", self.ends)]


class Reflect(StepKind):
    """A reflect standard on one port, or in a paired run a different one on each port."""

    allows_live_sweeps = True

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield one step for each reflect, or for each set that can be connected at once."""
        several_kits = len({kit.name for kit in plan.kits.kits.values()}) > 1
        for connections in _reflect_order(plan):
            titles, actions = [], []
            for port, name in connections.items():
                piece = _piece(plan, port, name)
                of_kit = f" of kit {plan.kits.kits[port].name}" if several_kits else ""
                titles.append(f"{piece} on port {port}")
                actions.append(f"the {piece}{of_kit} to {_cable_end(plan, port)}")
            yield Step("reflect", connections, ", ".join(titles), f"Connect {listed(actions)}")

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Iterator[Run]:
        """Sweep the step's ports, and keep each port's reflection as a reading of its own."""
        readings = equipment.read_reflects(step.ports, run.plan, progress)
        taken = {(port, name): readings[port] for port, name in step.connections.items()}
        yield with_readings(run, reflects=run.reflects | taken)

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


def _reflect_order(plan: Plan) -> list[dict[int, str]]:
    """Return the connections of each reflect step, as {port: standard's name}, but for sliding and offset loads."""
    fixed = {
        port: [name for name in names if not plan.kits.reflect(port, name).is_moved_load]
        for port, names in plan.standards.items()
    }
    if not plan.paired:
        return [{port: name} for port, names in fixed.items() for name in names]
    # Each port starts one standard further on, so that the ports seldom want the same piece.
    waiting = {}
    for position, (port, names) in enumerate(fixed.items()):
        first = position % len(names)
        waiting[port] = [*names[first:], *names[:first]]
    steps = []
    while any(waiting.values()):
        step = _next_step(plan.kits, waiting)
        for port, name in step.items():
            waiting[port].remove(name)
        steps.append(step)
    return steps


def _next_step(kits: KitAssignment, waiting: dict[int, list[str]]) -> dict[int, str]:
    """Ports with the most standards still to go choose first."""
    step = {}
    pieces_in_use = []
    for port in sorted(waiting, key=lambda port: len(waiting[port]), reverse=True):
        free = [name for name in waiting[port] if kits.identity(port, name) not in pieces_in_use]
        if free:
            step[port] = free[0]
            pieces_in_use.append(kits.identity(port, free[0]))
    return dict(sorted(step.items()))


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

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Iterator[Run]:
        """Sweep from both ports."""
        reading = equipment.with_switch_terms(equipment.read(step.ports, run.plan, progress), step.ports)
        # This may be another thru than the one that the shorts were behind.
        far_shorts = {ends: each for ends, each in run.readings.far_shorts.items() if set(ends) != set(step.ports)}
        yield with_readings(run, thrus=run.thrus | {_pair(step): reading}, far_shorts=far_shorts)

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

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Iterator[Run]:
        """Sweep the port that the thru is on."""
        assert isinstance(step, FarShortStep)
        reading = equipment.read(step.ports, replace(run.plan, witness=None), progress)
        yield with_readings(run, far_shorts=run.readings.far_shorts | {step.ends: reading})

    def simulate(self, step: Step, plan: Plan, simulator: Analyser) -> None:
        """Connect the thru, and the short in place of one cable."""
        assert isinstance(step, FarShortStep)
        simulated.connect_shorted_thru(simulator, plan, *step.ends)


class CheckDevice(StepKind):
    """The user's own device in a later check. No run has such a step."""

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield nothing."""
        yield from ()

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

    def take(self, step: Step, run: Run, equipment: Equipment, progress: Progress) -> Iterator[Run]:
        """Step the source through the frequencies, and read the sensor at each."""
        yield with_readings(run, power=equipment.read_power(step.ports[0], progress))

    def figures(self, step: Step, review: Review) -> str:
        """Return the range of the sensor's readings."""
        assert review.run.power is not None
        levels = dbm(review.run.power.watts)
        return f"The sensor reads {levels.min():.2f} to {levels.max():.2f} dBm."


class ElectronicUnit(StepKind):
    """An electronic unit on some ports, where it goes through all of its states by itself."""

    is_automatic = True

    def steps(self, plan: Plan) -> Iterator[Step]:
        """Yield one step for each position of the plan's unit."""
        previous = None
        for position in positions_of(plan):
            title = f"electronic unit on {ports_named(position.ports)}"
            connections = dict.fromkeys(position.ports, UNIT)
            yield UnitStep(UNIT, connections, title, instruction_for(plan, position, previous), position=position)
            previous = position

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


def unnumbered_steps(plan: Plan) -> Iterator[Step]:
    """Yield the connections of a valid `plan`. A unit takes the place of the loose reflects and thrus."""
    left_out = ("reflect", "thru") if plan.unit else (UNIT,)
    for name, kind in KINDS.items():
        if name not in left_out:
            yield from kind.steps(plan)


def steps_of(plan: Plan) -> list[Step]:
    """Return the numbered steps that carry out a valid `plan`."""
    steps = [with_generator(plan, step, is_on=kind_of(step).is_driven) for step in unnumbered_steps(plan)]
    return [replace(step, number=number, total=len(steps)) for number, step in enumerate(steps, 1)]


def short_step(plan: Plan, port: int) -> Step | None:
    """Return the step of a `port`'s first short alone and without a number, if a `plan` has one to connect."""
    steps = unnumbered_steps(replace(plan, paired=False))
    return next((step for step in steps if step.kind == "reflect" and "short" in step.connections.get(port, "")), None)


def thru_steps(plan: Plan) -> list[Step]:
    """Return the steps of the thrus that a `plan` has to connect, without their numbers."""
    return [step for step in unnumbered_steps(plan) if kind_of(step).is_thru]


def steps_of_suspects(finding: Finding, steps: Sequence[Step]) -> list[Step]:
    """Return those of the `steps` that take the suspects of a `finding` again, the likeliest first."""
    if any(name == "thru" for _, name in finding.suspects):
        return [step for step in steps if kind_of(step).is_thru and step.connections == dict(finding.suspects)]
    return [step for suspect in finding.suspects for step in steps if suspect in step.connections.items()]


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
