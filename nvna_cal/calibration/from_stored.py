"""A run from the readings of a stored one, with another kit, method or choice of ports."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..checks.run import examine
from ..core.thru import spanning_thrus
from ..errors import InputError, warn
from ..files.archive import Stored
from ..findings import Finding, errors, worst_first
from ..kits.assignment import KitAssignment
from ..kits.kit import Kit
from ..run import Plan, Reading, Readings, Run
from ..run.history import standing_failures
from ..run.plan import Method, ThruKnowledge, checked_ports
from ..units import ports_named
from .calibration import Calibration
from .from_memory import CableEnds, Kits
from .planes import require_same_impedance

_FOUND_BY_COMPARING = ("open-short-swapped", "root-changed")
_ADVICE = " To clear this, solve with --compare again."


def run_again(
    run: Run, kit: Kits | None, method: Method | None, ports: Sequence[int] | None, cable_ends: CableEnds
) -> Run:
    """Make a run of stored readings, with whatever is given here in place of what was stored.

    Parameters
    ----------
    run : Run
        The stored run.
    kit : Kit, dict of int to Kit, or None
        The kit of all ports, or of some.
    method : {"solr", "solt", "sol"} or None
    ports : sequence of int, or None
        Some of the stored ports.
    cable_ends : {"male", "female"}, dict of int to those, or None

    Returns
    -------
    Run

    Raises
    ------
    InputError
        If the stored readings do not cover these ports, or its thrus do not join them.
    """
    ports = checked_ports(ports or run.ports)
    if not set(ports) <= set(run.ports):
        raise InputError(f"The stored run has {ports_named(run.ports)}, not {ports_named(ports)}.")
    method = method or (run.method if len(ports) > 1 else "sol")
    pairs = () if method == "sol" else tuple(pair for pair in run.pairs if set(pair) <= set(ports))
    _, unreached = spanning_thrus(ports, pairs)
    if unreached and "sol" not in (method, run.method):
        raise InputError(f"The stored thrus do not connect {ports_named(ports)}. Add the port that they start from.")
    kits = kit if isinstance(kit, Kit) else {**run.kits.kits, **(kit or {})}
    ends = cable_ends or {port: end for port, end in run.kits.cable_ends.items() if port in ports}
    delays = {pair: delay for pair, delay in run.thru.delays.items() if pair in pairs}
    plan = replace(
        run.plan,
        method=method,
        kits=KitAssignment.of(kits, ports, ends),
        standards={port: run.standards[port] for port in ports},
        pairs=pairs,
        thru=replace(run.thru, delays=delays) if method == run.method else ThruKnowledge(),
    )
    require_same_impedance(run.plan, plan.kits)
    if not _reaches_all_ports(run.power_port, plan):
        plan = replace(plan, power_port=None)
    readings = run.readings
    if plan.comb and (plan.ports, plan.pairs) != (run.ports, run.pairs):
        warn("The combs were measured and tested with other ports or thrus, so their phase was left out.")
        plan = replace(plan, comb=None)
        readings = replace(readings, phase=None, harmonics={})
    return Run(plan, _readings_for(plan, readings), run.record)


def _reaches_all_ports(port: int | None, plan: Plan) -> bool:
    """A power or phase reference on one port serves the others only through a thru."""
    return port in plan.ports and (len(plan.ports) == 1 or plan.method != "sol")


def _readings_for(plan: Plan, stored: Readings) -> Readings:
    power = stored.power if stored.power and _reaches_all_ports(stored.power.port, plan) else None
    phase = stored.phase if stored.phase and _reaches_all_ports(stored.phase.port, plan) else None
    if power is not stored.power or phase is not stored.phase:
        warn("The power or phase reference does not reach these ports with this method, and was left out.")
    return replace(
        stored,
        reflects={(port, name): reading for (port, name), reading in stored.reflects.items() if port in plan.ports},
        thrus={pair: reading for pair, reading in stored.thrus.items() if pair in plan.pairs},
        empty={port: reading for port, reading in stored.empty.items() if port in plan.ports},
        power=power,
        phase=phase,
    )


def with_compared_errors(cal: Calibration, stored: Stored) -> Calibration:
    """Carry over the errors that a comparison found, unless the readings at fault have been taken again.

    Parameters
    ----------
    cal : Calibration
        The new solution.
    stored : Stored
        The calibration that its readings, or some of them, came from.

    Returns
    -------
    Calibration
    """
    compared = [finding for finding in errors(stored.findings) if finding.code in _FOUND_BY_COMPARING]
    if not compared or not isinstance(stored.origin, Run) or cal.run is None:
        return cal
    own = {(finding.code, finding.suspects) for finding in examine(stored.origin).findings}
    kept = []
    for finding in compared:
        if (finding.code, finding.suspects) in own or not _has_readings_of(finding, stored.origin, cal.run):
            continue
        message = finding.message.removesuffix(_ADVICE) + _ADVICE
        # A finding without suspects is about the sign of S21, which another delay may have cured.
        kept.append(replace(finding, severity="error" if finding.suspects else "warning", message=message))
    return replace(cal, findings=worst_first([*cal.findings, *kept]))


def _has_readings_of(finding: Finding, earlier: Run, run: Run) -> bool:
    """Whether `run` still has the readings of an `earlier` one that a `finding` blames: its suspects, or the thrus."""
    if finding.suspects:
        return all(_is_same(earlier.reflects.get(key), run.reflects.get(key)) for key in finding.suspects)
    return any(_is_same(reading, run.thrus.get(pair)) for pair, reading in earlier.thrus.items())


def _is_same(first: Reading | None, second: Reading | None) -> bool:
    return first is not None and second is not None and np.array_equal(first.mean.b, second.mean.b)


def note_failures_left_behind(cal: Calibration, stored: Stored) -> None:
    """Warn of each failed verification of the `stored` calibration that `cal`, made from its readings, has lost."""
    kept = {each.time for each in cal.origin.record.verifications}
    for failed in standing_failures(stored.origin.record.verifications):
        if failed.time not in kept:
            warn(
                f"The earlier calibration failed verification with {failed.title}. That entry belongs to its error "
                "terms, so this one does not hold it, but may have the same fault. Verify it."
            )
