"""The facts of a calibration in words, for the terminal and the HTML report alike."""

from dataclasses import asdict
from datetime import datetime

import numpy as np

from ..calibration.calibration import Calibration
from ..calibration.uncertainty import Uncertainty
from ..core.grid import describe
from ..kits.assignment import USUAL
from ..kits.circuit import Circuit
from ..kits.kit import Kit
from ..run.record import Run
from ..units import hertz, listed, ports_named, seconds

_LEVELS = {
    "relative": "relative (S-parameters)",
    "power": "power-calibrated (S-parameters and watts)",
    "absolute": "fully absolute (S-parameters, watts and waveforms)",
}
_SWITCH_TERMS = {"waves": "measured with the waves", "given": "given separately", "none": "declared already removed"}
Row = tuple[str, ...]


def moment(time: datetime | None) -> str:
    return f"{time:%Y-%m-%d %H:%M:%S} UTC" if time else "not recorded"


def verdict(cal: Calibration) -> tuple[str, str]:
    """The worst severity, and a sentence."""
    errors, warnings = (sum(f.severity == severity for f in cal.findings) for severity in ("error", "warning"))
    if errors:
        return "error", f"Do not use this calibration: {errors} error{'s' * (errors > 1)}."
    if warnings:
        return "warning", f"Usable with care: {warnings} warning{'s' * (warnings > 1)}."
    return "info", "No fault found."


def facts(run: Run) -> list[Row]:
    rows = [
        ("Method", f"{run.method.upper()} on {ports_named(run.ports)}"),
        ("Analyser", run.instrument or "not recorded (solved from files)"),
        ("Kit", f"{run.kits}, {run.kits.z0:g} Ω"),
        ("Standards", _unusual_standards(run)),
        ("Cable ends", ", ".join(f"port {port} {end}" for port, end in run.kits.cable_ends.items())),
        ("Sweep", str(run.sweep) if run.sweep else describe(run.frequency)),
        ("Copied from", f"channel {run.sweep.copied_from}" if run.sweep and run.sweep.copied_from else ""),
        ("Averages", str(run.averages) if run.averages > 1 else ""),
        ("Switch terms", _SWITCH_TERMS[run.switch_source] if run.pairs and not run.instrument else ""),
        ("Given delay", listed(map(seconds, run.thru.delays.values())) if run.thru.delays else ""),
        ("Cutoff", hertz(run.thru.cutoff) if run.thru.cutoff else ""),
        ("Power sensor", f"{run.power.sensor or 'from files'}, on port {run.power.port}" if run.power else ""),
        ("Phase reference", f"{describe(run.phase.waves.frequency)}, on port {run.phase.port}" if run.phase else ""),
    ]
    return [row for row in rows if row[1]]


def _unusual_standards(run: Run) -> str:
    if all(names == USUAL for names in run.standards.values()):
        return ""
    return "; ".join(f"{listed(names)} on port {port}" for port, names in run.standards.items())


def result_facts(cal: Calibration) -> list[Row]:
    return [*facts(cal.run), ("Level", _LEVELS[cal.level]), ("Made", moment(cal.run.started))]


def readings(run: Run) -> list[Row]:
    named = {f"{name} on port {port}": reading for (port, name), reading in run.reflects.items()}
    named |= {f"thru {p}-{q}": reading for (p, q), reading in run.thrus.items()}
    return [(name, str(len(reading.sweeps)), moment(reading.taken)) for name, reading in named.items()]


STANDARD_HEADINGS = ("Standard", "For", "Range", "Equivalent delay", "Definition")


def standards(kit: Kit) -> list[Row]:
    rows: list[Row] = []
    for standard in kit.standards:
        definition, (low, high), delay = standard.definition, standard.band, standard.equivalent_delay(kit.z0)
        text = (
            _circuit(definition, kit.z0)
            if isinstance(definition, Circuit)
            else f"table of {len(definition.frequency)} points"
        )
        if standard.covariance(np.array([low])) is not None:
            text += ", with covariance" if standard.uncertainty is None else f", uncertainty {standard.uncertainty:g}"
        use = ["-".join(standard.genders), f"port {listed(standard.ports)}" if standard.ports else ""]
        band = f"{hertz(low)} to {hertz(high)}" if np.isfinite(high) else f"from {hertz(low)}"
        rows.append(
            (standard.name, ", ".join(filter(None, use)) or "any", band, "" if delay is None else seconds(delay), text)
        )
    return rows


def _circuit(circuit: Circuit, z0: float) -> str:
    parts = []
    if any(circuit.polynomial):
        parts.append(
            f"C0 {circuit.polynomial[0] * 1e15:g} fF"
            if circuit.kind == "open"
            else f"L0 {circuit.polynomial[0] * 1e12:g} pH"
        )
    if circuit.kind == "load":
        parts.append(f"{z0 if circuit.resistance is None else circuit.resistance:g} Ω")
    if circuit.delay:
        parts.append(
            f"offset {circuit.delay * 1e12:.5g} ps, {circuit.loss / 1e9:.4g} GΩ/s, {circuit.offset_z0 or z0:g} Ω"
        )
    return "; ".join(parts) or ("flush" if circuit.kind == "thru" else "ideal")


def omissions(uncertainty: Uncertainty) -> str:
    text = f"Not included: {'; '.join(uncertainty.not_included)}."
    if uncertainty.budget and any(source.startswith("definition") for source in uncertainty.not_included):
        text += " The definitions usually dominate, so the true uncertainty is probably much larger."
    return text


def as_json(run: Run, cal: Calibration | None) -> dict[str, object]:
    return {
        "finished": cal is not None,
        "missing": run.missing(),
        "ok": bool(cal and cal.ok),
        "method": run.method,
        "ports": run.ports,
        "level": run.level,
        "kit": str(run.kits),
        "z0": run.kits.z0,
        "instrument": run.instrument,
        "sweep": asdict(run.sweep) if run.sweep else None,
        "points": len(run.frequency),
        "start_hz": float(run.frequency[0]),
        "stop_hz": float(run.frequency[-1]),
        "averages": run.averages,
        "started": run.started.isoformat(),
        "thrus": [
            {"ports": pair, "delay_s": thru.root.delay, "confidence": thru.root.confidence, "doubt": thru.root.doubt}
            for pair, thru in (cal.thrus if cal else {}).items()
        ],
        "findings": [
            {"severity": f.severity, "code": f.code, "message": f.message} for f in (cal.findings if cal else ())
        ],
    }
