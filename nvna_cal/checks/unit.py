"""The checks of a run with an electronic unit, whose states are neither an open, a short nor a load."""

import re
from collections.abc import Iterator

import numpy as np

from ..core.arrays import Complex, Real, median
from ..core.grid import dominant_delay
from ..core.sol import correct_reflection
from ..findings import Finding
from ..run import Run
from ..run.solving import stored_thru
from ..run.stages import PortData
from ..run.unit import THRU, UNIT, UnitRecord, stored_two_port
from ..units import hertz, listed, seconds
from .quality import GOOD_KIT, NO_KIT, AssessedPort, AssessedThru
from .solution.port import alike_pairs
from .solution.sign import check_sign

# An adapter that the characterisation lacks becomes part of the error box, so every state, the thru and the confidence
# state still fit. Only something from outside the unit can show it: a bare cable end, a connector's gender, or an
# earlier calibration.
HIGHEST_BARE = 12e9  # Hz; above this, a bare connector radiates
# One way. A bare connector ends closer than this to its reference plane, and every adapter is longer.
SHORTEST_ADAPTER = 30e-12  # s
# How far a bare connector may lie from an open with a pure delay, which includes an adapter's loss and mismatch.
BARE_WITHIN = 0.3
# Seen back through an adapter, a bare cable has no loss. A long line with an open end has some, and a coarse sweep
# could take its delay for a negative one.
LEAST_BARE = 0.97
_ADAPTER_ADVICE = "Leave the adapter on the cable when you measure, or choose a characterisation that includes it."


def check_unit(run: Run) -> Iterator[Finding]:
    """Check the temperature of the unit of a `run`, and say where its reference planes lie. No reading is needed."""
    unit = run.plan.unit
    assert unit is not None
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
    yield from _check_reference_planes(run, unit)


def check_states_switch(sample: PortData) -> Iterator[Finding]:
    """Find states that read alike, in the `sample` of a port at its `strong_points`."""
    alike = list(alike_pairs(sample))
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


def check_sign_unless_stored(run: Run, thru: AssessedThru) -> list[Finding]:
    """Check the sign of S21, unless the unit's own data for the `thru` gave it."""
    if stored_thru(run.plan, thru.pair) and not run.thru.estimate:
        return []
    return check_sign(run, thru)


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


def _check_reference_planes(run: Run, unit: UnitRecord) -> Iterator[Finding]:
    """Say where the `unit` of a `run` puts the reference planes, and warn of each sign of an adapter."""
    yield _reference_planes(unit)
    for number, port in unit.ports.items():
        end = run.kits.cable_ends.get(number)
        if end and re.search(rf"\b{end}\b", port.connector, re.IGNORECASE):
            yield Finding(
                "warning",
                "unit-adapter",
                f"Port {number}: the {end} cable end cannot mate with the unit's port {port.name} ({port.connector}), "
                f"so there is an adapter that characterisation {unit.characterisation} lacks. {_ADAPTER_ADVICE}",
            )
        if port.adapter is not None:
            yield Finding(
                "warning",
                "unit-adapter",
                f"Port {number}: when the run began, the bare cable ended {seconds(port.adapter)} before the reference "
                f"plane, so the unit had an adapter that its characterisation lacks. {_ADAPTER_ADVICE}",
            )
    if unit.other_characterisations and not unit.is_chosen and not set(run.ports) <= set(run.readings.empty):
        yield Finding(
            "warning",
            "unit-adapter",
            f"The {unit.model} also holds {listed(unit.other_characterisations)}: such data is usually made with "
            f"adapters fitted, and {unit.characterisation} was taken by default. If the unit has adapters on, the "
            "reference planes are wrong for a device without them. Name the data that fits with --characterisation, "
            f"even if that is {unit.characterisation}.",
        )


def _reference_planes(unit: UnitRecord) -> Finding:
    connectors = list(dict.fromkeys(port.connector for port in unit.ports.values() if port.connector))
    named = f" ({listed(connectors)})" if connectors else ""
    others = f" The unit also holds {listed(unit.other_characterisations)}." if unit.other_characterisations else ""
    return Finding(
        "info",
        "unit-planes",
        f"The reference planes are the connectors of characterisation {unit.characterisation}{named}. An adapter that "
        f"it lacks counts as part of the cable, and must stay on when you measure.{others}",
    )


def added_adapter(frequency: Real, data: PortData, as_found: Complex) -> float | None:
    """Look for an adapter in a sweep of a port from before the unit was connected, when anything may have been on it.

    Nothing that is connected at the reference plane can reflect from in front of it, so an open there is a bare cable.

    `as_found` is the raw reflection in that sweep, and `data` has all the states. Returns the one-way delay in seconds,
    or None.
    """
    low = (frequency <= HIGHEST_BARE) & ~data.singular
    if low.sum() < 3:
        return None
    seen = correct_reflection(data.matrix[low], as_found[low])
    round_trip = dominant_delay(frequency[low], seen)
    miss = np.abs(seen - np.exp(-2j * np.pi * frequency[low] * round_trip))
    is_bare = np.mean(miss < BARE_WITHIN) >= 0.8 and median(np.abs(seen)) > LEAST_BARE
    return -round_trip / 2 if is_bare and round_trip / 2 < -SHORTEST_ADAPTER else None


def moved_plane(frequency: Real, data: PortData, seen: list[Complex]) -> float | None:
    """Find by how much a unit's reference plane lies further out than that of an earlier calibration.

    `seen` has each state of `data` as the earlier calibration corrects it. Returns the one-way delay in seconds, or
    None if it is shorter than any adapter.
    """
    turned = np.sum(np.array(seen) * np.conj(data.ideal), axis=0)
    delay = dominant_delay(frequency, turned) / 2
    return delay if abs(delay) > SHORTEST_ADAPTER else None


def check_adapter(run: Run, data: PortData, assessed: AssessedPort | None) -> Iterator[Finding]:
    """Find how far the bare cable end lies from the reference plane, once the port is solved and `assessed`."""
    port = data.port
    if assessed is None or port not in run.readings.empty:
        return
    low = run.frequency <= HIGHEST_BARE
    bare = correct_reflection(data.matrix, run.readings.empty[port].mean.b[:, 0, 0])[low]
    if low.sum() < 3 or median(np.abs(bare)) < 0.5:
        yield Finding(
            "warning",
            "unit-adapter",
            f"Port {port}: no adapter could be looked for, because that needs a bare cable end and three points "
            f"below {hertz(HIGHEST_BARE)}. See for yourself that there is none which the characterisation lacks.",
        )
        return
    delay = dominant_delay(run.frequency[low], bare) / 2
    if delay < -SHORTEST_ADAPTER:
        problem = f"ends {seconds(-delay)} before the reference plane, so the unit had an adapter"
        message = f"Port {port}: the bare cable {problem} that its characterisation lacks. {_ADAPTER_ADVICE}"
        yield Finding("warning", "unit-adapter", message)
    elif delay > SHORTEST_ADAPTER:
        yield Finding(
            "warning",
            "unit-adapter",
            f"Port {port}: the bare cable ends {seconds(delay)} beyond the reference plane, so the characterisation "
            "includes an adapter that was not on the unit. Fit it, or choose another characterisation.",
        )
    else:
        yield Finding("info", "empty-port-agrees", f"Port {port}: the bare cable ends at the unit's reference plane.")
