"""Measuring every state of a unit in one of its positions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ...checks.unit import added_adapter
from ...core.arrays import Complex
from ...core.thru import Pair
from ...errors import InputError, InstrumentError
from ...run import Reading, Run
from ...run.stages import port_data
from ...run.unit import CONFIDENCE, THRU, UnitPort
from ..analyser import Progress
from ..channel import OpenChannel, shares_of
from ..live import LiveSweeps
from ..steps.equipment import Equipment
from ..steps.positions import Position, unit_of
from ..steps.step import with_readings
from .definitions import with_kit, with_reflects, with_two_port
from .driver import Characterisation, UnitDriver
from .switching import Switch, find_orientation, raw_ratios


class UnitSweeps:
    """Takes a unit's readings for a run, with its `stored` data at the run's frequencies."""

    def __init__(
        self,
        driver: UnitDriver,
        stored: Characterisation,
        equipment: Equipment,
        checks_adapters: bool,
        may_sweep_unasked: bool,
    ):
        self.checks_adapters = checks_adapters
        self._may_sweep_unasked = may_sweep_unasked
        self._as_found: dict[int, Complex] = {}  # each port's raw reflection before the first step
        self._driver = driver
        self._stored = stored
        self._equipment = equipment
        self._switch = Switch(driver)
        self._last: dict[tuple[int, ...], Complex] = {}  # the raw ratios in the present state, by the ports swept

    def look_at_ports(self, run: Run) -> None:
        """Sweep the ports that the `run` has not begun, whatever is on them, in case they are bare."""
        begun = {port for port, _ in run.reflects}
        ports = [port for port in run.ports if port not in begun]
        if ports and self._may_sweep_unasked:
            self._as_found = _reflections_as_found(self._equipment.channel, ports)

    def take(self, position: Position, run: Run, progress: Progress) -> Iterator[Run]:
        """Find the orientation, and measure what a position lacks, or all of it again if it lacks nothing."""
        wanted = position.left_to_do(run.readings) or position
        sides = find_orientation(self._switch, self._stored.name, self._equipment.channel, wanted.ports)
        self._last = {}
        reflects = self._reflects_to_take(wanted, run, sides)
        shares = iter(shares_of(progress, len(reflects) + 2 * len(wanted.pairs)))
        is_whole = {port: all((port, state) in reflects for state in run.standards[port]) for port, _ in reflects}
        for port, state in reflects:
            select = partial(self._driver.set_reflect, sides[port], state)
            reading = self._measure(select, (port,), run, next(shares))
            run = self._on_side(run, port, sides[port], is_first=is_whole.pop(port, False))
            run = with_readings(run, reflects=run.reflects | {(port, state): reading})
            if port in self._as_found and state == run.standards[port][-1]:
                run = self._with_adapter(run, port)
            yield run
        for pair in wanted.pairs:
            # The thru comes last, so that it is still set when a push proves the transmission terms.
            run = self._with_confidence(run, pair, sides, next(shares))
            run = self._with_thru(run, pair, sides, next(shares))
            yield run

    def _reflects_to_take(self, wanted: Position, run: Run, sides: Mapping[int, str]) -> list[tuple[int, str]]:
        """A port that was begun on another side of the unit starts again."""
        turned = {port for port, _ in wanted.reflects if unit_of(run.plan).ports[port].name != sides[port]}
        return [reflect for reflect in run.plan.reflects if reflect in wanted.reflects or reflect[0] in turned]

    def _on_side(self, run: Run, port: int, side: str, *, is_first: bool) -> Run:
        """The run with the data and the temperature of the side that a port has just been measured on."""
        unit = unit_of(run.plan)
        temperature, warmth = self._driver.temperature()
        if not is_first and unit.ports[port].warmth in ("cold", "hot"):
            return run  # which holds for the port's earlier readings
        if unit.ports[port].name != side:
            kept = {key: reading for key, reading in run.reflects.items() if key[0] != port}
            run = with_readings(run, reflects=kept)
        record = UnitPort(side, self._stored.connectors.get(side, ""), temperature, warmth)
        plan = with_kit(run.plan, port, with_reflects(run.kits.kits[port], self._stored, side))
        return replace(run, plan=replace(plan, unit=replace(unit, ports=unit.ports | {port: record})))

    def _with_adapter(self, run: Run, port: int) -> Run:
        unit = unit_of(run.plan)
        adapter = added_adapter(run.frequency, port_data(run)[port], self._as_found[port])
        record = replace(unit.ports[port], adapter=adapter)
        return replace(run, plan=replace(run.plan, unit=replace(unit, ports=unit.ports | {port: record})))

    def _with_confidence(self, run: Run, pair: Pair, sides: Mapping[int, str], progress: Progress) -> Run:
        path = self._stored.path(sides[pair[0]], sides[pair[1]])
        readings = {other: reading for other, reading in run.readings.confidence.items() if other != pair}
        if path in self._stored.confidence:
            readings[pair] = self._measure(partial(self._driver.set_confidence, path), pair, run, progress)
        plan = with_two_port(run.plan, self._stored, CONFIDENCE, pair, sides)
        return replace(run, plan=plan, readings=replace(run.readings, confidence=readings))

    def _with_thru(self, run: Run, pair: Pair, sides: Mapping[int, str], progress: Progress) -> Run:
        path = self._stored.path(sides[pair[0]], sides[pair[1]])
        reading = self._measure(partial(self._driver.set_thru, path), pair, run, progress)
        reading = self._equipment.with_switch_terms(reading, pair)
        plan = with_two_port(run.plan, self._stored, THRU, pair, sides)
        return replace(run, plan=plan, readings=replace(run.readings, thrus=run.thrus | {pair: reading}))

    def _measure(self, select: Callable[[], None], ports: Sequence[int], run: Run, progress: Progress) -> Reading:
        ports = tuple(ports)
        if ports not in self._last:
            self._last = {ports: raw_ratios(self._equipment.channel, ports)}
        read = partial(self._equipment.read, ports, run.plan, progress)
        reading = self._switch.measure(select, read, self._last[ports])
        self._last = {ports: reading.mean.b}
        return reading


def _reflections_as_found(channel: OpenChannel, ports: Sequence[int]) -> dict[int, Complex]:
    """The raw reflection of each port, unless that is unwise. A bare cable shows an adapter at no further key."""
    sweeps = LiveSweeps(channel, ports)
    if sweeps.reason_to_ask():
        return {}
    waves = None
    with suppress(InputError, InstrumentError):  # a device may overload the receivers, which is no fault of the run
        waves = sweeps.take(give_up=lambda: False)
    sweeps.close()
    if waves is None:
        return {}
    raw = waves.ratios().b
    return {port: raw[:, index, index] for index, port in enumerate(ports)}
