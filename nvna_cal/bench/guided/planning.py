"""From a request to the run that is guided: a new one, or one that goes on from an earlier one."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...calibration.correct.delta_match import DeltaMatch, with_delta_match
from ...calibration.solve.continuing import NOTHING, Redo, continued
from ...core.arrays import Real
from ...core.thru import Pair
from ...errors import InputError, InstrumentError
from ...files.tables import read_column_at
from ...kits.assignment import KitAssignment
from ...kits.kit import standard_name
from ...run import Plan, Record, Run
from ...run.harmonics import CombPlan, HarmonicSweep, frequencies_of
from ...run.history import now, same_instrument
from ...run.plan import DEFAULT_PORTS, Method, checked_ports, ordered
from ...run.sweep import Sweep, SweepOptions
from ...units import listed, ports_named
from ..analyser import Analyser, require_ports, spare_receiver
from ..capabilities import derive_sweep
from ..channel import require_averages
from ..discovery import is_simulated
from ..unit.power import lowered
from .request import BenchRequest, Comb

USUAL_HARMONICS = 5
SIMULATED_TABLE = "sim:comb"


def chosen_ports(request: BenchRequest, analyser: Analyser, earlier: Run | None) -> tuple[int, ...]:
    """Return the ports of the run, or raise an InputError if the analyser lacks one."""
    ports = checked_ports(request.ports or (earlier.ports if earlier else DEFAULT_PORTS))
    require_ports(analyser, ports)
    return ports


def chosen_sweep(request: BenchRequest, analyser: Analyser, earlier: Run | None) -> Sweep:
    """Return the sweep that a request asks for. No other place chooses that of a guided run.

    It is the whole sweep that was stated, or else the stated changes to the user's channel or to the `earlier` run's
    sweep. A resumed run that copied a channel reads it again, in case the user has changed it since.
    """
    ports = chosen_ports(request, analyser, earlier)
    stated = request.sweep
    if isinstance(stated, Sweep):
        sweep = derive_sweep(analyser, ports, stated)
    elif earlier is None or earlier.sweep is None or request.channel:
        sweep = _from_channel(request, analyser, ports, stated.stated() if stated else {})
    else:
        sweep = earlier.sweep
        if request.resume and sweep.copied_from:
            sweep = derive_sweep(analyser, ports, channel=sweep.copied_from)
        if stated:
            sweep = derive_sweep(analyser, ports, stated.applied_to(sweep))
    return sweep if request.most_power is None else lowered(sweep, ports, request.most_power)


def planned_run(request: BenchRequest, analyser: Analyser, earlier: Run | None) -> Run:
    """Return the run that a request asks for, with the readings of an `earlier` one that it keeps.

    An InputError is raised if the request does not fit the analyser, or those readings.
    """
    if request.power_port and not request.power_sensor:
        raise InputError("A port for the power sensor was given, but no sensor. Add --power-sensor.")
    if earlier is None:
        return Run(_plan(request, analyser, None), record=Record(analyser.identity))
    _require_made_on(analyser, earlier)
    if request.resume or request.redo is None:
        return _going_on(request, analyser, earlier, NOTHING)
    request.redo.require_in(earlier.plan)
    # A paired step would take the kept ports again too.
    plan = replace(earlier.plan, paired=request.paired)
    if request.has_callers_operator:  # it may not know a step that only the earlier run asked for
        plan = replace(plan, cross_check=False)
    run = _going_on(request, analyser, replace(earlier, plan=plan), request.redo)
    return replace(run, record=replace(run.record, instrument=analyser.identity, started=now()))


def _require_made_on(analyser: Analyser, earlier: Run) -> None:
    if earlier.sweep is None or earlier.instrument is None:
        origin = "solved from files"
    elif not same_instrument(earlier.instrument, analyser.identity):
        origin = f"started on {earlier.instrument}"
    else:
        return
    raise InputError(
        f"The earlier run was {origin}, so its readings do not hold for {analyser.identity}. Start a new run."
    )


def _going_on(request: BenchRequest, analyser: Analyser, earlier: Run, redo: Redo) -> Run:
    """Only what changes no kept reading may differ: the standards of a port in `redo`, and the comb's table."""
    old = earlier.plan
    asked = _plan(_completed_from(old, request, redo), analyser, earlier)
    if differences := asked.differences(old, ignored_ports=redo.ports):
        if request.resume:
            raise InputError(
                f"The run cannot be resumed, because it would now have other {listed(differences)}. "
                "Put that back as it was, or start again with --overwrite in place of --resume."
            )
        raise InputError(
            f"The earlier readings cannot be kept, because this run would have other {listed(differences)}. "
            "Leave that as it was, or start a new run without --reuse."
        )
    plan = replace(old, kits=asked.kits, standards=asked.standards, comb=asked.comb)
    return continued(earlier, replace(plan, cross_check=old.cross_check or asked.cross_check), redo)


def _completed_from(old: Plan, request: BenchRequest, redo: Redo) -> BenchRequest:
    """The request with all that it leaves open taken from an earlier plan."""
    kit, ends = request.kit or {}, request.cable_ends or {}
    old_ends = {port: end for port, end in old.kits.cable_ends.items() if port in (request.ports or old.ports)}
    # Another kit may call its standards by other names.
    standards = {port: names for port, names in old.standards.items() if not (kit and port in redo.ports)}
    return replace(
        request,
        kit={**old.kits.kits, **kit} if isinstance(kit, Mapping) else kit,
        cable_ends={**old_ends, **ends} if isinstance(ends, Mapping) else ends,
        standards=request.standards or standards,
        method=request.method or old.method,
        averages=old.averages if request.averages is None else request.averages,
        paired=request.paired or old.paired,
        thrus=request.thrus or old.pairs,
        power_port=request.power_port or old.power_port,
    )


def _plan(request: BenchRequest, analyser: Analyser, earlier: Run | None) -> Plan:
    if request.kit is None:
        raise InputError("A new calibration needs a kit. Give one with --kit; 'nvna-cal kits' lists the built-in ones.")
    ports = chosen_ports(request, analyser, earlier)
    default_method: Method = "solr" if len(ports) > 1 else "sol"
    method = request.method or default_method
    averages = 1 if request.averages is None else request.averages
    require_averages(averages)
    sweep = chosen_sweep(request, analyser, earlier)
    frequency = sweep.frequency()
    kits = KitAssignment.of(request.kit, ports, request.cable_ends)
    return Plan(
        method=method,
        frequency=frequency,
        kits=kits,
        standards={port: _standards(request, kits, port, frequency) for port in ports},
        pairs=_pairs(request, method, ports),
        sweep=sweep,
        averages=averages,
        paired=request.paired,
        cross_check=request.cross_check,
        power_port=request.power_port or (ports[0] if request.power_sensor else None),
        comb=_comb_plan(request, analyser, ports, kits.z0, earlier.plan.comb if earlier else None),
    )


def _standards(request: BenchRequest, kits: KitAssignment, port: int, frequency: Real) -> tuple[str, ...]:
    names = request.standards.get(port) if isinstance(request.standards, Mapping) else request.standards
    if not names:
        return kits.default_reflects(port, frequency)
    named = kits.names_for(port, tuple(dict.fromkeys(standard_name(name) for name in names)), frequency)
    return kits.connections_for(port, named, frequency)


def _pairs(request: BenchRequest, method: Method, ports: Sequence[int]) -> tuple[Pair, ...]:
    if request.thrus:
        return tuple(dict.fromkeys(ordered(pair) for pair in request.thrus))
    if method == "sol":
        return ()
    return tuple((ports[0], port) for port in ports[1:])


def require_cross_check_possible(plan: Plan, request: BenchRequest) -> None:
    """Raise an InputError if the `plan` has no thru or no short for the cross-check of a `request`."""
    if request.cross_check and not plan.pairs:
        raise InputError("The cross-check puts a short on the thru, and SOL has none. Leave --cross-check out.")
    for _, far in plan.far_shorts:
        try:
            plan.far_short(far)
        except InputError as error:
            raise InputError(f"The cross-check needs a short of the cable's own gender. {error}") from error


def _from_channel(request: BenchRequest, analyser: Analyser, ports: Sequence[int], changes: dict[str, Any]) -> Sweep:
    """The user's channel with the stated `changes`, on the harmonics of any fundamentals unless those say otherwise."""
    channel = None if request.channel is None else int(request.channel)
    if request.fundamental is None:
        return derive_sweep(analyser, ports, SweepOptions(**changes) if changes else None, channel)
    frequency = frequencies_of(_harmonic_sweeps(request, request.fundamental, None))
    span: dict[str, Any] = {
        "start": float(frequency[0]),
        "stop": float(frequency[-1]),
        "points": len(frequency),
        "spacing": "linear",
    }
    sweep = derive_sweep(analyser, ports, SweepOptions(**span | changes), channel)
    return sweep if span.keys() & changes.keys() else sweep.on_grid(frequency)


def _harmonic_sweeps(request: BenchRequest, fundamentals: Sequence[float], old: CombPlan | None) -> list[HarmonicSweep]:
    usual = old.sweep.harmonics if old else USUAL_HARMONICS
    return [HarmonicSweep(each, usual if request.harmonics is None else request.harmonics) for each in fundamentals]


def _comb_plan(
    request: BenchRequest, analyser: Analyser, ports: Sequence[int], z0: float, old: CombPlan | None
) -> CombPlan | None:
    """None if the run has no comb. The first of the `ports` drives."""
    has_wiring = request.reference_receiver is not None or request.external_drive
    fundamentals = request.fundamental or (old.fundamentals if old else ())
    if not fundamentals:
        if has_wiring or request.comb or request.harmonics is not None:
            raise InputError("Harmonics and combs need their fundamental. Give it with --fundamental.")
        return None
    sweep = _harmonic_sweeps(request, fundamentals, old)[0]
    if request.comb in (False, "none") or sweep.harmonics == 1:
        if has_wiring or request.comb not in (None, False, "none"):
            raise InputError("Only a run with a comb and two harmonics or more takes the comb's options.")
        return None

    sweep = replace(
        sweep,
        drive=ports[0],
        reference=_reference_receiver(request, analyser, ports, old),
        external=request.external_drive or bool(old and old.sweep.external),
    )
    if sweep.reference_port in ports or (sweep.reference_port or 0) > analyser.port_count:
        raise InputError(
            f"The reference comb cannot have the receiver {sweep.reference}. Name one of a port that this analyser "
            f"has and that is not calibrated (it has {analyser.port_count}, and the run uses {ports_named(ports)})."
        )
    plan = CombPlan(sweep, higher_fundamentals=fundamentals[1:], has_own_level=old is None or old.has_own_level)
    if request.comb is None and old and np.array_equal(old.frequency, plan.frequency):
        return replace(plan, phase=old.phase, table=old.table)
    return _with_table(request.comb, plan, analyser, z0)


def _reference_receiver(
    request: BenchRequest, analyser: Analyser, ports: Sequence[int], old: CombPlan | None
) -> str | None:
    if request.reference_receiver is not None:
        return request.reference_receiver.lower()
    if old:
        return old.sweep.reference
    spare = spare_receiver(analyser, ports)
    if spare is None:
        raise InputError(
            "The reference comb needs the receiver of a port that is not calibrated. Calibrate fewer ports, "
            "name one with --reference-receiver, or give --comb none for power without phase."
        )
    return spare


def _with_table(table: Comb, plan: CombPlan, analyser: Analyser, z0: float) -> CombPlan:
    if table in (None, "nominal"):
        return plan
    if table == SIMULATED_TABLE:
        if not is_simulated(analyser):
            raise InputError(f"{SIMULATED_TABLE} is the simulator's comb. Give your own comb's table as a CSV file.")
        phase = [float(analyser.query(f"SIM:COMB:PHAS? {hz:.15g},{z0:.15g}")) for hz in plan.frequency]
        return replace(plan, phase=tuple(phase), table=SIMULATED_TABLE)
    if not isinstance(table, str | os.PathLike):
        raise InputError(f"comb takes the path of the comb's table, not a {type(table).__name__}.")
    path = Path(table)
    column, values = read_column_at(path, ("phase_deg", "phase_rad"), plan.frequency)
    radians = np.radians(values) if column == "phase_deg" else values
    return replace(plan, phase=tuple(radians.tolist()), table=path.name)


def with_switch_source(run: Run, analyser: Analyser, delta_match: DeltaMatch | None) -> Run:
    """Settle, before the first step, where the switch terms of a guided run come from.

    SOLR without a way to them raises an InstrumentError, and a needless or unfit `delta_match` an InputError.
    """
    if analyser.measures_switch_terms or not run.has_transmission:
        if delta_match:
            reason = "This analyser measures its own" if run.has_transmission else "SOL needs no"
            raise InputError(f"{reason} switch terms. Leave --switch-terms out.")
        return run
    ratios_only = replace(run, readings=replace(run.readings, switch_source="solved", delta_match=""))
    if delta_match:
        return with_delta_match(ratios_only, delta_match)
    if run.readings.delta_match:
        raise InputError(
            f"This run takes its switch terms from the {run.readings.delta_match}. Give that again with --switch-terms."
        )
    if run.method == "solr":
        raise InstrumentError(
            f"{analyser.identity} shares one reference receiver between its ports, so it cannot measure the switch "
            "terms that SOLR needs. Calibrate once with --method solt and a known thru. Then give that calibration "
            "to each SOLR with --switch-terms."
        )
    ratios_only.validate()
    return ratios_only
