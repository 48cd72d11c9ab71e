"""Writing TOML kits: any kit in the units of a Keysight data sheet, and a template to start from."""

import math
from dataclasses import replace

import numpy as np
import tomli_w

from ...kits.circuit import Circuit
from ...kits.data_sheet import COEFFICIENTS, implausible, missing_cutoff
from ...kits.kit import BandLimit, Kit, Standard
from ...kits.table import Table
from ..measurements.headers import finding_lines

Keys = dict[str, object]

# An 85052D's figures, so that each line shows a plausible size.
_KEYSIGHT_COEFFICIENTS = {"short": (2.0765, -108.54, 2.1705, -0.01), "open": (49.433, -310.13, 23.168, -0.15966)}
_OFFSET_AS_DELAY = {
    "short": 'delay = "31.785 ps"\nloss = "2.36 Gohm/s"',
    "open": 'delay = "29.243 ps"\nloss = "2.2 Gohm/s"',
}
_OFFSET_AS_LENGTH = {
    "short": 'length = "9.5289 mm"\nloss = "0.01303 dB/sqrt(GHz)"',
    "open": 'length = "8.7668 mm"\nloss = "0.01118 dB/sqrt(GHz)"',
}

_KIT = """\
# Replace every figure with those of your data sheet; these are an 85052D's.
name = "my kit"
impedance = "50 ohm"
max_frequency = "26.5 GHz"
units = "{vendor}"

{short}

{open}

[[standard]]
type = "load"
# resistance = "50.1 ohm"  # if not the impedance above
# limits = [{{ up_to = "2 GHz", return_loss = "42 dB" }}]  # one for each band of your data sheet
# Or, for any standard, measured data in place of a model: file = "load.s1p"

[[standard]]  # used by SOLT only
type = "thru"
delay = "0 ps"
"""

_REFLECT = """\
[[standard]]
type = "{kind}"
# gender = "female"  # of the standard, where the two differ
{coefficients}
{offset}
# limits = [{{ up_to = "3 GHz", phase = "0.65 deg" }}]  # one for each band of your data sheet
# uncertainty = 0.003  # or else the standard uncertainty of the real and of the imaginary part"""


def kit_as_toml(kit: Kit) -> str:
    """Make a TOML kit that stands alone. It reads back with the same tables, and other figures to 15 digits."""
    tables = [tomli_w.dumps(_kit_keys(kit))]
    for standard in _told_apart(kit.standards):
        tables.append("[[standard]]\n" + tomli_w.dumps(_standard_keys(standard, kit), multiline_strings=True))
        tables += [f"[[standard.limits]]\n{tomli_w.dumps(_limit_keys(limit))}" for limit in standard.limits]
    return "\n".join(tables)


def _kit_keys(kit: Kit) -> Keys:
    # The reader raises this doubt by itself, and drops it once the user adds the cutoff.
    about_cutoff = missing_cutoff(kit, kit.standards)
    keys: Keys = {
        "name": kit.name,
        "description": kit.description,
        "source": kit.source,
        "evidence": kit.evidence,
        "serial": kit.serial,
        "certificate": kit.certificate,
        "due": kit.due,
        "medium": kit.medium,
        "cutoff": _quantity(kit.cutoff, 1e9, "GHz"),
        "impedance": _quantity(kit.z0, 1, "ohm"),
        "units": "keysight",
        "declined": list(kit.declined),
        "doubts": [doubt for doubt in kit.doubts if doubt not in about_cutoff],
    }
    return {key: value for key, value in keys.items() if value}


def _told_apart(standards: tuple[Standard, ...]) -> list[Standard]:
    """A TOML kit refuses two standards that nothing tells apart, so the later one gets a number in its label."""
    seen = []
    distinct = []
    for standard in standards:
        marks = (standard.name, standard.genders, standard.ports, standard.label, standard.serial)
        seen.append(marks)
        number = seen.count(marks)
        distinct.append(standard if number == 1 else replace(standard, label=f"{standard.label} ({number})".strip()))
    return distinct


def _standard_keys(standard: Standard, kit: Kit) -> Keys:
    kind = _kind(standard)
    keys: Keys = {
        "type": kind,
        "name": None if standard.name == kind else standard.name,
        "label": standard.label or None,
        "serial": standard.serial or None,
        "gender": _one_or_list(standard.genders),
        "port": _one_or_list(standard.ports),
        "min_frequency": _quantity(standard.low, 1e9, "GHz"),
        "max_frequency": _quantity(standard.high, 1e9, "GHz"),
        "uncertainty": standard.uncertainty,
    }
    if isinstance(standard.definition, Table):
        keys["data"] = _data_rows(standard.definition)
    else:
        keys |= _termination_keys(standard.definition)
        keys |= _offset_keys(standard.definition)
        keys["cutoff"] = _own_cutoff(standard, kit)
        keys["checked"] = True if implausible(standard, kit.z0) else None
    return {key: value for key, value in keys.items() if value is not None}


def _limit_keys(limit: BandLimit) -> Keys:
    keys: Keys = {
        "up_to": _quantity(limit.up_to, 1e9, "GHz"),
        "return_loss": _quantity(limit.return_loss, 1, "dB"),
        "phase": _quantity(limit.phase, 1, "deg"),
        "magnitude": limit.magnitude,
    }
    return {key: value for key, value in keys.items() if value is not None}


def _data_rows(table: Table) -> str:
    """The rows of a `data` key, at full precision, below a comment for each of the table's findings."""
    columns = [table.frequency]
    for parameter in table.s.transpose(2, 1, 0).reshape(-1, len(table.frequency)):
        columns += [parameter.real, parameter.imag]
    if table.covariance is not None:
        columns += [table.covariance[:, 0, 0], table.covariance[:, 1, 0], table.covariance[:, 1, 1]]
    comments = [f"! {line}" for line in finding_lines(table.findings)]
    rows = [" ".join(map(repr, row)) for row in np.column_stack(columns).tolist()]
    return "".join(f"{line}\n" for line in comments + rows)


def _kind(standard: Standard) -> str:
    if isinstance(standard.definition, Circuit):
        return standard.definition.kind
    if standard.is_thru:
        return "thru"
    if standard.limits:  # the reader takes them only on the type that they suit
        return "load" if standard.limits[0].phase is None else "open" if "open" in standard.name else "short"
    return next((kind for kind in ("short", "open") if kind in standard.name), "load")


def _termination_keys(circuit: Circuit) -> Keys:
    keys: Keys = {}
    for coefficient, value in zip(COEFFICIENTS.get(circuit.kind, ()), circuit.polynomial, strict=False):
        keys[coefficient.name.lower()] = float(f"{value / coefficient.keysight_scale:.15g}")
    if circuit.kind == "sliding_load":
        keys["positions"] = circuit.positions
    if circuit.kind == "load":
        keys["resistance"] = None if circuit.resistance is None else f"{circuit.resistance:.15g} ohm"
        keys["inductance"] = _quantity(circuit.inductance, 1e-12, "pH")
        keys["capacitance"] = _quantity(circuit.capacitance, 1e-15, "fF")
        keys["capacitance_first"] = None if circuit.capacitance_first else False
    return keys


def _offset_keys(circuit: Circuit) -> Keys:
    return {
        "delay": _quantity(circuit.delay, 1e-12, "ps"),
        "loss": _quantity(circuit.loss, 1e9, "Gohm/s"),
        "offset_z0": _quantity(circuit.offset_z0, 1, "ohm"),
        "line_model": None if circuit.line_model == "full" else circuit.line_model,
        "height_to_width": circuit.height_to_width if circuit.cutoff else None,
    }


def _own_cutoff(standard: Standard, kit: Kit) -> str | None:
    """A cutoff of 0 says that an offset is coaxial, in a kit that would suggest otherwise."""
    if standard.cutoff != kit.cutoff:
        return _quantity(standard.cutoff, 1e9, "GHz") or "0 GHz"
    is_queried = any(doubt in kit.doubts for doubt in missing_cutoff(kit, kit.standards))
    if (
        standard.has_coaxial_offset
        and not is_queried
        and (kit.medium == "waveguide" or missing_cutoff(kit, [standard]))
    ):
        return "0 GHz"
    return None


def _quantity(value: float | None, scale: float, unit: str) -> str | None:
    """None for zero and for no limit, which are what a missing key means."""
    return f"{value / scale:.15g} {unit}" if value and math.isfinite(value) else None


def _one_or_list(values: tuple[object, ...]) -> object:
    return values[0] if len(values) == 1 else list(values) or None


def kit_template(vendor: str) -> str:
    """Make a kit for the user to fill in, in the units of a `vendor`: "keysight", "rs" or "anritsu"."""
    return _KIT.format(vendor=vendor, short=_reflect("short", vendor), open=_reflect("open", vendor))


def _reflect(kind: str, vendor: str) -> str:
    lines = []
    for coefficient, value in zip(COEFFICIENTS[kind], _KEYSIGHT_COEFFICIENTS[kind], strict=True):
        unit = coefficient.keysight_unit
        if vendor == "rs":
            value *= coefficient.keysight_scale / coefficient.rs_scale
            unit = coefficient.rs_unit
        lines.append(f"{coefficient.name.lower()} = {value:.6g}  # {unit}")
    offsets = _OFFSET_AS_DELAY if vendor == "keysight" else _OFFSET_AS_LENGTH
    return _REFLECT.format(kind=kind, coefficients="\n".join(lines), offset=offsets[kind])
