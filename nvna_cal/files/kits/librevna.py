"""LibreVNA .calkit kits: JSON with mixed units, such as delays in ps but a load's parts in farads and henries."""

import json
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...kits.circuit import Circuit, Kind
from ...kits.data_sheet import COEFFICIENTS
from ...kits.kit import Kit, Standard
from ...kits.selection import ports_in
from ...kits.table import Table
from ..rows import RowCollector, in_frequency_order
from ..text import problem

_KINDS: dict[str, Kind] = {"open": "open", "short": "short", "load": "load", "through": "thru"}
_UNNAMED = "Default"
_Z0 = 50.0  # LibreVNA knows no other system impedance


def is_calkit(text: str) -> bool:
    """Tell whether `text` is JSON with a list of standards, as LibreVNA writes it."""
    return bool(re.search(r'[{,]\s*"standards"\s*:\s*\[', text))


def read_calkit(path: Path, text: str) -> Kit:
    """Read a LibreVNA kit. A standard whose name mentions a port serves only that port. TRL ones are declined."""
    try:
        return kit_in(path, json.loads(text))
    except json.JSONDecodeError as error:
        raise problem(path, error.lineno, f"this is not valid JSON ({error.msg}). Save the kit again.") from error
    except KeyError as error:
        raise problem(path, None, f"a standard has no {error}. Save the kit again in LibreVNA.") from error
    except (TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise problem(path, None, f"a standard is damaged ({error}). Save the kit again in LibreVNA.") from error


def kit_in(path: Path, content: dict[str, Any]) -> Kit:
    """Make the kit from the parsed `content` of a kit file, or from that part of a calibration."""
    if "measurements" in content:
        raise problem(path, None, "this is a LibreVNA calibration, not a kit. Save its kit as .calkit in LibreVNA.")
    if "standards" not in content:
        raise problem(path, None, "this is an old LibreVNA kit. Open it in a current LibreVNA and save it again.")
    standards = []
    declined = []
    for entry in content["standards"] or ():
        if kind := _KINDS.get(entry["type"].strip().lower()):
            standards.append(_standard(path, kind, entry["params"]))
        else:
            declined.append(f"{_text(entry['params'], 'name')} ({entry['type']}): this type is not modelled")
    return Kit(
        name=f"{_text(content, 'Manufacturer')} {_text(content, 'Serialnumber')}".strip(),
        z0=_Z0,
        standards=tuple(standards),
        description=_text(content, "Description"),
        declined=tuple(declined),
        serial=_text(content, "Serialnumber"),
    )


def standards_by_id(path: Path, content: dict[str, Any]) -> dict[object, Standard]:
    """Read the standards in the `content` of a kit, under the numbers by which a calibration names them."""
    kinds = [(_KINDS.get(entry["type"].strip().lower()), entry["params"]) for entry in content["standards"] or ()]
    return {params["id"]: _standard(path, kind, params) for kind, params in kinds if kind and "id" in params}


def _standard(path: Path, kind: Kind, params: dict[str, Any]) -> Standard:
    measured = params.get("touchstone")
    definition = _table(path, kind, measured["datapoints"]) if measured else _circuit(kind, params)
    label = _text(params, "name")
    if label == _UNNAMED:
        label = ""
    return Standard(kind, definition, ports=ports_in(label, is_thru=kind == "thru"), label=label)


def _table(path: Path, kind: Kind, points: list[dict[str, Any]]) -> Table:
    ports = 2 if kind == "thru" else 1
    rows = RowCollector(path)
    for point in points:
        row = [finite(point["frequency"])]
        for parameter in point["Sparams"]:
            row += [finite(parameter["real"]), finite(parameter["imag"])]
        rows.add(0, row)
    table = in_frequency_order(rows.rows(), 1 + 2 * ports**2)
    s = table[:, 1::2] + 1j * table[:, 2::2]
    return Table(table[:, 0], np.reshape(s, (-1, ports, ports)), _Z0)


def _circuit(kind: Kind, params: dict[str, Any]) -> Circuit:
    circuit = Circuit(
        kind,
        polynomial=tuple(finite(params[each.name]) * each.keysight_scale for each in COEFFICIENTS.get(kind, ())),
        delay=finite(params["delay"]) * 1e-12,
        loss=finite(params["loss"]) * 1e9,
        offset_z0=finite(params["Z0"]),
    )
    if kind != "load":
        return circuit
    if not isinstance(params["Cfirst"], bool):
        raise ValueError("Cfirst must be true or false")
    return replace(
        circuit,
        resistance=finite(params["resistance"]),
        inductance=finite(params["Lseries"]),
        capacitance=finite(params["Cparallel"]),
        capacitance_first=params["Cfirst"],
    )


def _text(table: dict[str, Any], key: str) -> str:
    return str(table.get(key) or "").strip()


def finite(value: Any) -> float:
    """Return a JSON `value` as a number, or raise a ValueError or a TypeError."""
    if isinstance(value, bool) or not math.isfinite(float(value)):
        raise ValueError(f"{value!r} is not a number")
    return float(value)
