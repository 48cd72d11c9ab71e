"""The facts of a calibration in words and curves, for the terminal, the page and the HTML report alike."""

from collections.abc import Iterable
from dataclasses import asdict
from datetime import datetime

import numpy as np

from ..calibration.calibration import Calibration
from ..calibration.correct.absolute import comb_plan
from ..core.arrays import Complex, Real
from ..core.grid import describe
from ..kits.assignment import USUAL
from ..run import Record, Run
from ..run.history import LabDetails, LabItem, Verification
from ..run.imported import CalibrationOrigin, Imported
from ..units import HERTZ, hertz, listed, ports_named, seconds
from .kit import analysers_read, files_taken

_LEVELS = {
    "relative": "relative (S-parameters)",
    "power": "power-calibrated (S-parameters and watts)",
    "absolute": "fully absolute (S-parameters, watts and waveforms)",
}
_SWITCH_TERMS = {
    "waves": "measured with the waves",
    "given": "given separately",
    "solved": "solved from the known thru (12-term SOLT)",
    "none": "declared already removed",
}
Row = tuple[str, ...]


def moment(time: datetime | None) -> str:
    """Return a `time` in UTC as text."""
    return f"{time:%Y-%m-%d %H:%M:%S} UTC" if time else "not recorded"


def lab_facts(details: LabDetails) -> list[Row]:
    """Return a heading and a text for each thing that `details` states, but for the equipment."""
    stated = {
        "Report number": details.report_number,
        "Laboratory": details.laboratory,
        "Operator": details.operator,
        "Approver": details.approver,
        "Temperature": "" if details.temperature is None else f"{details.temperature:g} °C",
        "Humidity": "" if details.humidity is None else f"{details.humidity:g} %",
        "Notes": details.notes,
    }
    return [(heading, text) for heading, text in stated.items() if text]


def equipment(origin: CalibrationOrigin) -> list[LabItem]:
    """Return the kits of `origin` that say which they are, and then the equipment that its record lists."""
    kits = origin.kits.kits.values() if isinstance(origin, Run) else []
    identified = [kit for kit in kits if kit.serial or kit.certificate or kit.due]
    items = [LabItem("kit", kit.name, kit.serial, kit.certificate, kit.due) for kit in identified]
    return [*dict.fromkeys(items), *origin.record.details.equipment]


def _equipment_facts(items: Iterable[LabItem]) -> list[Row]:
    rows: list[Row] = []
    for item in items:
        stated = {"": item.model, "serial number ": item.serial, "certificate ": item.certificate, "due ": item.due}
        parts = [f"{label}{value}" for label, value in stated.items() if value]
        rows.append(("Equipment", ", ".join([item.name, *parts])))
    return rows


def history(record: Record) -> list[Row]:
    """Return a heading and a text for each verification in a `record`, and then for each check and each push."""
    rows: list[Row] = []
    for each in record.verifications:
        by = f" by {each.details.operator}" if each.details.operator else ""
        outcome = "PASS" if each.passed else "FAIL"
        rows.append(("Verified", f"{moment(each.time)}{by}: {outcome}, {each.title}, margin {each.margin:.0%}"))
        rows += [("", remark) for remark in each.remarks]
    for check in record.checks:
        rows.append(("Checked", f"{moment(check.time)}, with {check.device}: {check}"))
    for push in record.pushes:
        text = f"{moment(push.time)}: as {push.name} on {push.instrument}"
        if push.channel:
            text += f", switched on in channel {push.channel}"
        if push.forced:
            text += ", forced despite an error or a failed verification"
        rows.append(("Pushed", text))
    return rows


def facts(origin: CalibrationOrigin) -> list[Row]:
    """Return a heading and a text for each thing that is known of a run, or of imported terms, in `origin`."""
    stated = _run_facts(origin) if isinstance(origin, Run) else _import_facts(origin)
    moves = [f"port {fixture.port} through {fixture.description}" for fixture in origin.fixtures]
    stated["Planes moved"] = "; ".join(moves)
    if origin.power:
        stated["Power sensor"] = f"{origin.power.sensor or 'from files'}, on port {origin.power.port}"
    if origin.phase:
        stated["Phase reference"] = f"{describe(origin.phase.waves.frequency)}, on port {origin.phase.port}"
    if origin.power and origin.power.transfer:
        stated["Power sensor"] += ", in coax, and carried through the probe"
    comb = comb_plan(origin)
    if comb:
        stated["Phase reference"] = str(comb)
        stated["Wiring"] = " ".join(comb.wiring())
    return [(heading, text) for heading, text in stated.items() if text]


def _import_facts(imported: Imported) -> dict[str, str]:
    reach = "" if imported.has_transmission else ", for reflection only"
    return {
        "Method": f"imported terms on {ports_named(imported.ports)}{reach}",
        "Imported from": imported.description,
        "Analyser": imported.record.instrument or "not recorded",
        "Impedance": f"{imported.z0:g} Ω",
        "Sweep": str(imported.sweep or describe(imported.frequency)),
    }


def _run_facts(run: Run) -> dict[str, str]:
    stated = {
        "Method": f"{run.method.upper()} on {ports_named(run.ports)}",
        "Analyser": run.instrument or "not recorded (solved from files)",
        "Kit": f"{run.kits}, {run.z0:g} Ω",
        "Kit source": analysers_read(run.plan),
        "Unit": str(run.plan.unit or ""),
        "Definitions": files_taken(run.plan),
        "Standards": _unusual_standards(run),
        "Cable ends": ", ".join(f"port {port} {end}" for port, end in run.kits.cable_ends.items()),
        "Sweep": str(run.sweep or describe(run.frequency)),
    }
    if run.sweep and run.sweep.copied_from:
        stated["Copied from"] = f"channel {run.sweep.copied_from}"
    if run.plan.witness:
        purpose = "to settle the sign of S21" if run.method == "solr" else "if the empty ports are swept"
        stated["Witness"] = f"{run.plan.witness.span()}, at each connection, {purpose}"
    elif run.plan.no_witness_reason and run.method == "solr":
        stated["Witness"] = f"left out, because {run.plan.no_witness_reason}"
    if run.averages > 1:
        stated["Averages"] = str(run.averages)
    if run.pairs and run.readings.delta_match:
        stated["Switch terms"] = f"delta match, from the {run.readings.delta_match}"
    elif run.pairs and (run.switch_source != "waves" or not run.instrument):
        stated["Switch terms"] = _SWITCH_TERMS[run.switch_source]
    if run.thru.delays:
        stated["Given delay"] = listed(map(seconds, run.thru.delays.values()))
    if run.thru.cutoff:
        stated["Cutoff"] = hertz(run.thru.cutoff)
    stated["Swapped"] = "; ".join(
        f"port {port}: the {name} was measured as the {reading.measured_as}"
        for (port, name), reading in run.reflects.items()
        if reading.measured_as
    )
    return stated


def _unusual_standards(run: Run) -> str:
    if run.plan.unit:
        return f"all {len(run.standards[run.ports[0]])} reflection states of the unit"
    if all(names == USUAL for names in run.standards.values()):
        return ""
    return "; ".join(f"{listed(_pieces(run, port))} on port {port}" for port in run.ports)


def _pieces(run: Run, port: int) -> list[str]:
    standards = {name: run.kits.reflect(port, name) for name in run.standards[port]}
    positions = [standard.name for standard in standards.values() if standard.positions]
    slides = [f"{name} at {len(positions)} positions" for name in positions[:1]]
    return [name for name, standard in standards.items() if not standard.positions] + slides


def result_facts(cal: Calibration) -> list[Row]:
    """Return the `facts` of `cal`, with what it can give and when it was made."""
    return [*facts(cal.origin), ("Level", _LEVELS[cal.level]), ("Made", moment(cal.origin.record.started))]


def terms_by_port(cal: Calibration) -> dict[str, Complex]:
    """Return the error terms of `cal` by their names, each shaped (points, ports)."""
    e = cal.model.e_terms()
    terms = {"Directivity": e.directivity, "Port match": e.match, "Reflection tracking": e.tracking}
    if cal.model.switch_terms is not None:
        terms["Switch term"] = cal.model.switch_terms
    if cal.origin.has_transmission:
        twelve = cal.model.twelve_terms()
        receivers = np.arange(len(cal.ports))
        sources = np.where(receivers == 0, 1, 0)
        terms["Load match"] = twelve.load_match[:, receivers, sources]
        terms["Transmission tracking"] = twelve.transmission_tracking[:, receivers, sources]
    return terms


def axis_of(frequency: Real) -> tuple[str, bool]:
    """Return the unit in which to draw a sweep's `frequency` in Hz, and whether its points crowd at the low end."""
    unit = max((unit for unit, scale in HERTZ.items() if scale <= max(frequency[-1], 1)), key=HERTZ.__getitem__)
    return unit, bool(frequency[0] > 0 and np.median(frequency) < frequency[-1] / 10)


def readings(run: Run) -> list[Row]:
    """Return a row for each connection of `run`: its name, how often it was swept, and when."""
    named = {f"{name} on port {port}": reading for (port, name), reading in run.reflects.items()}
    named |= {f"thru {p}-{q}": reading for (p, q), reading in run.thrus.items()}
    return [(name, str(len(reading.sweeps)), moment(reading.taken)) for name, reading in named.items()]


def record_facts(origin: CalibrationOrigin) -> list[Row]:
    """Return all that the record of `origin` holds: the details, the identified equipment and the history."""
    return [*lab_facts(origin.record.details), *_equipment_facts(equipment(origin)), *history(origin.record)]


def _details_as_json(details: LabDetails, items: Iterable[LabItem]) -> dict[str, object]:
    listed_items = [asdict(item) | {"due": item.due and item.due.isoformat()} for item in items]
    return asdict(details) | {"equipment": listed_items}


def _verification_as_json(each: Verification) -> dict[str, object]:
    return {
        "time": each.time.isoformat(),
        "passed": each.passed,
        "margin": each.margin,
        "worst": each.worst(),
        "parameters": each.parameters,
        "limit": each.basis,
        "remarks": each.remarks,
        "device": each.device,
        "certificate": each.certificate,
        "certificate_sha256": each.checksum,
        "record": _details_as_json(each.details, each.details.equipment),
    }


def as_json(origin: CalibrationOrigin, cal: Calibration | None) -> dict[str, object]:
    """Return what ``show --json`` prints of an `origin`, and of its calibration `cal` once it is finished."""
    run = origin if isinstance(origin, Run) else None
    thrus = cal.thrus if cal else {}
    findings = cal.findings if cal else ()
    return {
        "finished": cal is not None,
        "missing": run.missing() if run else [],
        "ok": bool(cal and cal.ok),
        "verdict": cal.verdict.sentence if cal else None,
        "method": origin.method,
        "imported_from": origin.description if isinstance(origin, Imported) else None,
        "planes_moved": [{"port": each.port, "through": each.description} for each in origin.fixtures],
        "ports": origin.ports,
        "level": origin.level,
        "kit": str(run.kits) if run else None,
        "kit_sources": list(dict.fromkeys(kit.source for kit in run.kits.kits.values())) if run else [],
        "z0": origin.z0,
        "instrument": origin.record.instrument,
        "sweep": asdict(origin.sweep) if origin.sweep else None,
        "points": len(origin.frequency),
        "start_hz": float(origin.frequency[0]),
        "stop_hz": float(origin.frequency[-1]),
        "averages": run.averages if run else None,
        "started": origin.record.started.isoformat(),
        "fingerprint": cal.fingerprint if cal else None,
        "record": _details_as_json(origin.record.details, equipment(origin)),
        "verifications": [_verification_as_json(each) for each in origin.record.verifications],
        "checks": [
            {"time": each.time.isoformat(), "device": each.device, "passed": each.passed, "verdict": str(each)}
            for each in origin.record.checks
        ],
        "pushes": [asdict(push) | {"time": push.time.isoformat()} for push in origin.record.pushes],
        "thrus": [
            {"ports": pair, "delay_s": thru.root.delay, "confidence": thru.root.confidence, "doubt": thru.root.doubt}
            for pair, thru in thrus.items()
        ],
        "findings": [
            {"severity": each.severity, "code": each.code, "message": each.message, "ranges_hz": each.ranges}
            for each in findings
        ],
    }
