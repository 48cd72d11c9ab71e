"""The checks of a run with an electronic unit, whose states are neither an open, a short nor a load."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import median
from ..findings import Finding
from ..run import Run
from ..run.stages import PortData
from ..run.unit import THRU, UNIT, stored_two_port
from ..units import listed
from .adapters import check_reference_planes
from .connections import repeated_pairs
from .quality import GOOD_KIT, NO_KIT, AssessedThru


def check_unit(run: Run) -> Iterator[Finding]:
    """Check the temperature of the unit of a `run`, and say where its reference planes lie. No reading is needed."""
    unit = run.plan.unit
    if unit is None:
        return
    for warmth, advice in (("cold", "Let it warm up"), ("hot", "Let it cool down")):
        if affected := {number: port for number, port in unit.ports.items() if port.warmth == warmth}:
            temperature = next(iter(affected.values())).temperature
            reading = "" if temperature is None else f" ({temperature:.1f} °C)"
            yield Finding(
                "warning",
                "unit-temperature",
                f"The {unit.model}: it reports that it is {warmth}{reading}, so its states may differ from their "
                f"stored data. {advice} until it shows that it is ready, and calibrate then.",
                tuple((number, UNIT) for number in affected),
            )
    yield from check_reference_planes(run, unit)


def check_states_switch(sample: PortData) -> Iterator[Finding]:
    """Find states that read alike, in the `sample` of a port at its `strong_points`."""
    alike = list(repeated_pairs(sample))
    if alike:
        names = [name for position, name in enumerate(sample.names) if any(position in pair for pair in alike)]
        yield Finding(
            "error",
            "unit-not-switching",
            f"Port {sample.port}: the unit's {listed(names)} read alike, although their stored data differs. A state "
            "does not switch, or the cable came off. Check the cable and measure again. If this stays, have the unit "
            "repaired.",
            ((sample.port, UNIT),),
        )


def check_stored_thru(run: Run, thru: AssessedThru) -> Iterator[Finding]:
    """Hold a `thru` that was solved as an unknown against the data that the unit of a `run` stores for it."""
    standard = stored_two_port(run.kits, THRU, thru.pair)
    if standard is None or not standard.covers(run.frequency).any():
        return
    covered = standard.covers(run.frequency)
    miss = np.abs(thru.solved.s - standard.response(run.frequency, run.z0)).max(axis=(1, 2)) * covered
    if band := thru.beyond(miss, GOOD_KIT):
        yield Finding(
            "error" if thru.beyond(miss, NO_KIT).is_wide else "warning",
            "unit-thru-differs",
            f"{thru.where}: the unit's thru differs from its stored data by up to {miss[band.marked].max():.2g} at "
            f"{band}. A state does not switch or has drifted, a connection moved, or the data is not this unit's. "
            "Tighten the cables and measure again. If this stays, have the unit checked.",
            ((thru.pair[1], UNIT),),
            band.ranges,
        )
    else:
        figures = f"{median(miss[covered]):.2g} of its stored data (at most {miss.max():.2g})"
        yield Finding(
            "info", "thru-agrees", f"{thru.where}: solved as an unknown, the unit's thru is within {figures}."
        )
