"""A kit in words, with every figure in the units of the data sheets, for the terminal and the HTML report alike.

Units are spelled in ASCII, as a kit file takes them, so that they survive any code page.
"""

import math
from typing import NamedTuple

from ..kits.circuit import Circuit
from ..kits.data_sheet import COEFFICIENTS, decibels_per_loss
from ..kits.kit import FROM_ANALYSER, Kit, Standard
from ..kits.selection import names_with
from ..kits.table import Table
from ..run import Plan
from ..units import SPEED_OF_LIGHT, hertz, ports_named, seconds

STANDARD_HEADINGS = ("Standard", "For", "Range", "Equivalent delay", "Definition")
DATA_SHEET_HEADINGS = ("Standard", "Figure", "Value", "In R&S units")


class Figure(NamedTuple):
    """One line of a standard's data sheet, with its `value` as Keysight prints it, and as R&S does if that differs."""

    name: str
    value: str
    alternative: str = ""


def facts(kit: Kit) -> list[tuple[str, str]]:
    """Return a heading and a text for each thing that `kit` states about itself as a whole."""
    stated = {
        "Kit": f"{kit.name}, {kit.z0:g} ohm",
        "About": kit.description,
        "Medium": kit.medium or "",
        "Cutoff": hertz(kit.cutoff) if kit.cutoff else "",
        "Serial number": kit.serial,
        "Certificate": kit.certificate,
        "Due": kit.due.isoformat() if kit.due else "",
        "Source": kit.source,
        "Checked": kit.evidence,
    }
    return [(heading, text) for heading, text in stated.items() if text]


def standards(kit: Kit) -> list[tuple[str, ...]]:
    """Return a row for each standard of `kit`, with the columns of `STANDARD_HEADINGS`."""
    rows: list[tuple[str, ...]] = []
    for standard in kit.standards:
        definition = "\n".join(f"{figure.name}: {figure.value}" for figure in _figures(standard, kit.z0))
        rows.append((standard.title, _use(standard) or "any", _band(standard), _delay(standard, kit.z0), definition))
    return rows


def data_sheet(kit: Kit) -> list[tuple[str, ...]]:
    """Return a row for each figure of each standard of `kit`, with the columns of `DATA_SHEET_HEADINGS`."""
    rows: list[tuple[str, ...]] = []
    for standard in kit.standards:
        which = _which(standard)
        for figure in _figures(standard, kit.z0):
            rows.append((which, figure.name, figure.value, figure.alternative))
            which = ""
    return rows


def remarks(kit: Kit) -> list[str]:
    """Return a sentence for each load that `kit` uses only on request, each thing declined, and each doubt."""
    moved = dict.fromkeys(standard.name for standard in kit.standards if standard.is_moved_load)
    return [
        *(f"The {name} is used only on request: --standards {names_with(kit.standards, name)}." for name in moved),
        *(f"Declined: {text}." for text in kit.declined),
        *(f"Check this: {text}." for text in kit.doubts),
    ]


def files_taken(plan: Plan) -> str:
    """Say which file defines each data-based standard that `plan` uses."""
    used = [plan.kits.reflect(port, name) for port, name in plan.reflects]
    if plan.method == "solt":
        used += [plan.thru_definition(pair) for pair in plan.pairs]
    taken = [f"{_which(standard)}: {standard.file}" for standard in used if standard.file]
    return "; ".join(dict.fromkeys(taken))


def analysers_read(plan: Plan) -> str:
    """Say where each kit of `plan` came from that was read from an analyser."""
    sources = dict.fromkeys(kit.source for kit in plan.kits.kits.values())
    return "; ".join(source for source in sources if source.startswith(FROM_ANALYSER))


def _which(standard: Standard) -> str:
    return f"{standard.name} ({_use(standard)})" if _use(standard) else standard.name


def _use(standard: Standard) -> str:
    """Return the genders and ports that `standard` is for, or nothing if it serves all."""
    parts = []
    if standard.genders:
        parts.append("-".join(standard.genders))
    if standard.ports:
        parts.append(ports_named(standard.ports))
    return ", ".join(parts)


def _band(standard: Standard) -> str:
    """Return the range of frequencies in which `standard` may be used."""
    low, high = standard.band
    return f"{hertz(low)} to {hertz(high)}" if math.isfinite(high) else f"from {hertz(low)}"


def _delay(standard: Standard, z0: float) -> str:
    """Return the equivalent one-way delay of `standard` in a system of `z0` Ω, or nothing for a load."""
    equivalent = standard.equivalent_delay(z0)
    return "" if equivalent is None else seconds(equivalent)


def _figures(standard: Standard, z0: float) -> list[Figure]:
    """List everything that defines a `standard` in a kit of `z0` Ω."""
    definition = standard.definition
    if isinstance(definition, Table):
        found = _table_figures(definition, standard.file)
    else:
        found = [*_termination_figures(definition, z0), *_offset_figures(definition, z0)]
    if standard.uncertainty is not None:
        found.append(Figure("Uncertainty", f"{standard.uncertainty:g}"))
    return found + [Figure("Data sheet's limit", str(limit)) for limit in standard.limits]


def _table_figures(table: Table, file: str) -> list[Figure]:
    found = [Figure("File", file)] if file else []
    covariance = "" if table.covariance is None else ", with covariance"
    return [*found, Figure("Table", f"{len(table.frequency)} points{covariance}")]


def _termination_figures(circuit: Circuit, z0: float) -> list[Figure]:
    if circuit.kind == "load":
        return _load_figures(circuit, z0)
    if circuit.kind == "sliding_load":
        return [Figure("Positions", str(circuit.positions))]
    if circuit.kind in ("thru", "offset_load"):
        return []
    if not any(circuit.polynomial):
        return [Figure("Termination", f"ideal {circuit.kind}")]
    return [
        Figure(
            coefficient.name,
            f"{value / coefficient.keysight_scale:.10g} x {coefficient.keysight_unit}",
            f"{value / coefficient.rs_scale:.10g} {coefficient.rs_unit}",
        )
        for coefficient, value in zip(COEFFICIENTS[circuit.kind], circuit.polynomial, strict=False)
    ]


def _load_figures(circuit: Circuit, z0: float) -> list[Figure]:
    resistance = z0 if circuit.resistance is None else circuit.resistance
    found = [Figure("Resistance", f"{resistance:.10g} ohm")]
    if circuit.inductance:
        found.append(Figure("Series L", f"{circuit.inductance * 1e12:.10g} pH"))
    if circuit.capacitance:
        found.append(Figure("Shunt C", f"{circuit.capacitance * 1e15:.10g} fF"))
    if circuit.inductance and circuit.capacitance:
        found.append(Figure("Nearer the port", "shunt C" if circuit.capacitance_first else "series L"))
    return found


def _offset_figures(circuit: Circuit, z0: float) -> list[Figure]:
    if not circuit.delay:
        return [Figure("Offset", "flush" if circuit.kind == "thru" else "none")]
    decibels = "" if circuit.cutoff else f"{circuit.loss * decibels_per_loss(circuit, z0):.4g} dB/sqrt(GHz)"
    found = [
        Figure("Offset delay", f"{circuit.delay * 1e12:.8g} ps", f"{circuit.delay * SPEED_OF_LIGHT * 1e3:.6g} mm"),
        Figure("Offset loss", f"{circuit.loss / 1e9:.6g} Gohm/s", decibels),
        Figure("Offset Z0", f"{circuit.offset_z0 or z0:.10g} ohm"),
    ]
    if circuit.cutoff:
        found.append(Figure("Cutoff", hertz(circuit.cutoff)))
        found.append(Figure("Height to width", f"{circuit.height_to_width:g}"))
    elif circuit.line_model != "full":
        found.append(Figure("Line model", circuit.line_model))
    return found
