"""Adapters on an electronic unit that its characterisation lacks.

Such an adapter becomes part of the error box, so every state, the thru and the confidence state still fit. Only
something from outside the unit can show it: a bare cable end, a connector's gender, or an earlier calibration.
"""

import re
from collections.abc import Iterator

import numpy as np

from ..core.arrays import Complex, Real, median
from ..core.grid import dominant_delay
from ..core.sol import correct_reflection
from ..findings import Finding
from ..run import Run
from ..run.stages import PortData
from ..run.unit import UnitRecord
from ..units import hertz, listed, seconds

HIGHEST_BARE = 12e9  # Hz; above this, a bare connector radiates
# One way. A bare connector ends closer than this to its reference plane, and every adapter is longer.
SHORTEST_ADAPTER = 30e-12  # s
# How far a bare connector may lie from an open with a pure delay, which includes an adapter's loss and mismatch.
BARE_WITHIN = 0.3
# Seen back through an adapter, a bare cable has no loss. A long line with an open end has some, and a coarse sweep
# could take its delay for a negative one.
LEAST_BARE = 0.97
_ADAPTER_ADVICE = "Leave the adapter on the cable when you measure, or choose a characterisation that includes it."


def check_reference_planes(run: Run, unit: UnitRecord) -> Iterator[Finding]:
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

    Parameters
    ----------
    frequency : real, shape (points,)
        In Hz.
    data : PortData
        The port with all of its states.
    as_found : complex, shape (points,)
        The raw reflection in that sweep.

    Returns
    -------
    float or None
        The adapter's one-way delay in seconds, or None if the sweep shows none.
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

    Parameters
    ----------
    frequency : real, shape (points,)
        In Hz.
    data : PortData
        Today's port.
    seen : list of complex, shape (points,)
        Each of its states, as the earlier calibration corrects it.

    Returns
    -------
    float or None
        The one-way delay in seconds, or None if it is shorter than any adapter.
    """
    turned = np.sum(np.array(seen) * np.conj(data.ideal), axis=0)
    delay = dominant_delay(frequency, turned) / 2
    return delay if abs(delay) > SHORTEST_ADAPTER else None


def check_adapter(run: Run, data: PortData) -> Iterator[Finding]:
    """Find how far the bare cable end lies from the reference plane, for the solved port `data` of a `run`."""
    port = data.port
    if port not in run.readings.empty:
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
