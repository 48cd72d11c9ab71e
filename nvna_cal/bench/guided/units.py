"""What a unit adds to a guided run: its plan, and the checks before the first sweep."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from ...errors import InputError, InstrumentError
from ...run import Run
from ...run.unit import THRU, UnitPort, UnitRecord
from ..analyser import Analyser
from ..steps.equipment import Equipment
from ..steps.positions import positions_of, unit_of
from ..unit import definitions, power
from ..unit.driver import Characterisation
from ..unit.states import UnitSweeps
from ..unit.unit import Unit
from .planning import chosen_ports
from .request import BenchRequest


def characterisation_of(earlier: Run | None) -> str | None:
    """Return the name of the unit's data with which an `earlier` run was made, if it was made with a unit."""
    return earlier.plan.unit.characterisation if earlier and earlier.plan.unit else None


def with_unit_as_kit(unit: Unit | None, request: BenchRequest, analyser: Analyser, earlier: Run | None) -> BenchRequest:
    """Return a request whose standards are the states of the `unit`, if there is one.

    An InputError is raised if the request or the `earlier` run does not go with this unit, or with having none.
    """
    if earlier:
        _require_same_unit(unit, earlier.plan.unit)
    if unit is None:
        return request
    if request.kit is not None and request.kit is not unit.kit:
        raise InputError("An electronic unit is its own kit. Leave --kit out, or in Python pass unit.kit.")
    if request.standards or request.paired:
        raise InputError("A unit measures all of its states, one port at a time. Leave --standards and --paired out.")
    if request.cross_check or request.closing_short:
        raise InputError("An electronic unit has no loose short. Leave --cross-check and --closing-short out.")
    if earlier:
        return replace(request, kit=None)
    definitions.require_usable(unit.stored)
    any_side = next(iter(unit.stored.reflects))
    kit = definitions.with_reflects(unit.kit, unit.stored, any_side)
    has_thru = len(chosen_ports(request, analyser, None)) > 1
    if has_thru and not (request.method or request.switch_terms or analyser.measures_switch_terms):
        request = replace(request, method="solt")  # a unit's thru is known
    return replace(request, kit=kit, standards=unit.stored.states)


def _require_same_unit(unit: Unit | None, used: UnitRecord | None) -> None:
    if used is None:
        if unit:
            raise InputError("The earlier run was made without an electronic unit. Leave --unit out, or start anew.")
    elif unit is None or (unit.serial, unit.characterisation) != (used.serial, used.characterisation):
        raise InputError(
            f"The earlier run was made with the {used.model} of serial number {used.serial} and its characterisation "
            f"{used.characterisation}. Go on with that unit (--unit, --characterisation), or start a new run."
        )


def planned(unit: Unit, run: Run) -> Run:
    """Return a `run` that names its `unit`, or raise an InputError if the sweep's range or power does not suit it."""
    plan = run.plan
    assert plan.sweep is not None
    definitions.require_in_range(unit.stored, plan.frequency)
    power.require_safe_power(unit.driver, plan.sweep, plan.ports)
    if plan.comb:
        raise InputError("A unit cannot be used in a run with comb generators. Use a mechanical kit for that.")
    if plan.unit:
        return run
    stored = unit.stored
    others = tuple(name for name in unit.driver.characterisations() if name != stored.name)
    record = UnitRecord(
        unit.model,
        unit.serial,
        len(stored.reflects),
        stored.name,
        stored.date,
        others,
        is_chosen=unit.is_characterisation_chosen,
    )
    return _until_oriented(replace(run, plan=replace(plan, unit=record)), unit, stored)


@contextmanager
def in_use(
    unit: Unit | None, analyser: Analyser, run: Run, equipment: Equipment, *, may_sweep_unasked: bool
) -> Iterator[Run]:
    """Read and check the unit's data for the open channel, and give the equipment the unit.

    The run that is yielded has the unit's data and temperature for whatever is still to be measured. If a channel of
    the analyser could damage the unit, RF stays off afterwards. `may_sweep_unasked` is whether the ports may be swept
    before anybody has said what is on them.
    """
    if unit is None:
        yield run
        return
    channel = equipment.channel
    power.require_safe_power(unit.driver, channel.sweep, run.ports)
    danger = power.harmful_channels(unit.driver, analyser, run.ports)
    try:
        stored = unit.driver.read(unit.characterisation, channel.driver)
        definitions.require_passive(stored, run.frequency)
        equipment.unit = UnitSweeps(unit.driver, stored, equipment, unit.check_adapters, may_sweep_unasked)
        yield _until_oriented(run, unit, stored)
    finally:
        if danger:
            with suppress(InstrumentError):  # the analyser is out of reach, as the run's own error says
                power.leave_rf_off(channel, danger)


def _until_oriented(run: Run, unit: Unit, stored: Characterisation) -> Run:
    """Give what has no reading yet the data of a unit that is connected in order, so that the plan can be checked."""
    plan = run.plan
    unmeasured = UnitPort("", "", *unit.driver.temperature())
    ports = dict(unit_of(plan).ports)
    started = {port for port, _ in run.reflects}
    for position in positions_of(plan):
        sides = dict(zip(position.ports, stored.reflects, strict=False))
        for port in sorted({port for port, _ in position.reflects} - started):
            plan = definitions.with_kit(
                plan, port, definitions.with_reflects(plan.kits.kits[port], stored, sides[port])
            )
            ports[port] = unmeasured
        for pair in position.pairs:
            if pair not in run.thrus:
                plan = definitions.with_two_port(plan, stored, THRU, pair, sides)
    return replace(run, plan=replace(plan, unit=replace(unit_of(plan), ports=ports)))
