"""Turning a unit's stored data into the kits of a run, and refusing data that cannot be right."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...core.arrays import Real
from ...core.grid import describe_ranges, within
from ...core.thru import Pair
from ...errors import InputError, InstrumentError
from ...kits.kit import Kit, Standard
from ...kits.table import Table
from ...run import Plan
from ...run.unit import CONFIDENCE, THRU
from ...units import hertz
from .driver import Characterisation, UnitDriver

# A state is passive, but was measured with a kit whose errors can lift a full reflection this far.
MOST_GAIN = 1.05


def whole_kit(driver: UnitDriver, stored: Characterisation) -> Kit:
    """Return all the `stored` states of the unit of a `driver`, named by the unit's own ports."""
    standards = tuple(Standard(name, table) for name, table in _named_tables(stored))
    dated = f" of {stored.date}" if stored.date else ""
    return Kit(
        name=f"{driver.model} {driver.serial}",
        z0=stored.z0,
        standards=standards,
        description="Electronic calibration unit",
        source=f"Characterisation {stored.name}{dated}, read from the unit's memory",
        serial=driver.serial,
    )


def _named_tables(stored: Characterisation) -> Iterator[tuple[str, Table]]:
    for port, states in stored.reflects.items():
        for state, table in states.items():
            yield f"{state} of port {port}", table
    for name, tables in ((THRU, stored.thrus), (CONFIDENCE, stored.confidence)):
        for (first, second), table in tables.items():
            yield f"{name} of ports {first} and {second}", table


def with_reflects(kit: Kit, stored: Characterisation, unit_port: str) -> Kit:
    """Return a `kit` whose reflects are the `stored` states of one `unit_port`."""
    reflects = [Standard(state, stored.reflects[unit_port][state]) for state in stored.states]
    return replace(kit, standards=(*reflects, *(each for each in kit.standards if each.is_thru and each.ports)))


def with_two_port(plan: Plan, stored: Characterisation, name: str, pair: Pair, sides: Mapping[int, str]) -> Plan:
    """Put the data of the state `name`, "thru" or "confidence", into a plan, turned as the unit's `sides` are."""
    first, second = pair
    path = stored.path(sides[first], sides[second])
    table = (stored.thrus if name == THRU else stored.confidence).get(path)
    kit = plan.kits.kits[first]
    standards = [each for each in kit.standards if (each.name, each.ports) != (name, pair)]
    if table is not None:
        if path[0] != sides[first]:
            table = replace(table, s=table.s[:, ::-1, ::-1])
        standards.append(Standard(name, table, ports=pair))
    standards.sort(key=lambda each: each.name == CONFIDENCE)  # SOLT takes a kit's first two-port as its thru
    return with_kit(plan, first, replace(kit, standards=tuple(standards)))


def with_kit(plan: Plan, port: int, kit: Kit) -> Plan:
    """Return a `plan` in which one `port` has another `kit`."""
    return replace(plan, kits=replace(plan.kits, kits=plan.kits.kits | {port: kit}))


def require_in_range(stored: Characterisation, frequency: Real) -> None:
    """Raise an InputError unless the `stored` data covers every `frequency`, in Hz."""
    outside = ~within(frequency, *stored.band)
    if outside.any():
        low, high = stored.band
        raise InputError(
            f"The unit's characterisation {stored.name} covers {hertz(low)} to {hertz(high)}, and the sweep is outside "
            f"that range at {describe_ranges(frequency, outside)}. Narrow the sweep (--start and --stop)."
        )


def require_usable(stored: Characterisation) -> None:
    """Raise an InstrumentError unless the `stored` data has three states on each port."""
    if len(stored.states) < 3:
        raise InstrumentError(
            f"The unit's characterisation {stored.name} has fewer than three reflection states for its ports. "
            "Choose another characterisation."
        )


def require_passive(stored: Characterisation, frequency: Real) -> None:
    """Raise an InstrumentError if a `stored` state gives out more than it takes at some `frequency`, in Hz."""
    for name, table in _named_tables(stored):
        covered = frequency[within(frequency, table.frequency[0], table.frequency[-1])]
        if not len(covered):
            continue
        s = table.at(covered, f"The {name}")
        gain = np.linalg.norm(s, 2, axis=(1, 2)) if np.isfinite(s).all() else np.full(len(s), np.inf)
        if gain.max() > MOST_GAIN:
            raise InstrumentError(
                f"In the unit's characterisation {stored.name}, the {name} is not passive at "
                f"{describe_ranges(covered, gain > MOST_GAIN)} (a gain of up to {gain.max():.3g}). The data is damaged "
                "or was misread. Choose another characterisation, or run 'nvna-cal doctor'."
            )
