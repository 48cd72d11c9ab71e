"""Reading our own kit format, a data sheet typed into TOML: its keys and the standards that they define."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic_core import ErrorDetails, ValidationError

from ...core.arrays import Real
from ...errors import InputError
from ...kits.circuit import FEWEST_POSITIONS, MOST_POSITIONS, MOVED_LOADS, USUAL_POSITIONS, Circuit, Kind, LineModel
from ...kits.data_sheet import COEFFICIENTS, decibels_per_loss, implausible, missing_cutoff
from ...kits.kit import BandLimit, Gender, Kit, Medium, Standard, standard_name
from ...kits.table import Table
from ...units import DEGREES, HERTZ, SECONDS, SPEED_OF_LIGHT, listed, parse_quantity
from ..measurements.headers import stated_origin
from ..schema import Schema, limited, read_by
from ..text import problem, readable
from ..toml_text import parse_toml

_ONE_LINE_KEYS = ("file", "certificate")
_ON_QUOTES = 'Values with a unit go in quotes: delay = "29.2 ps".'
_OHMS = {"ohm": 1.0, "ohms": 1.0}

_OHMS_PER_SECOND = {"Gohm/s": 1e9, "Mohm/s": 1e6, "ohm/s": 1.0}
_DECIBELS = {"dB/sqrt(GHz)": 1.0, "dB/√GHz": 1.0}
_OFFSET_KEYS = {"delay", "length", "loss", "offset_z0", "line_model", "cutoff", "height_to_width"}
_TERMINATION_KEYS = {
    "open": {"c0", "c1", "c2", "c3"},
    "short": {"l0", "l1", "l2", "l3"},
    "load": {"resistance", "inductance", "capacitance", "capacitance_first"},
    "thru": set(),
    "sliding_load": {"positions"},
    "offset_load": set(),
}
_CIRCUIT_KEYS = _OFFSET_KEYS.union(*_TERMINATION_KEYS.values())

_REFLECT_WIDTH = 3
_COVARIANCE_WIDTH = 6
_THRU_WIDTH = 9


def _with_unit(units: Mapping[str, float]) -> object:
    """Read text such as "29.2 ps" as an SI value. The first of `units` is the one that an error suggests."""

    def parse(value: object) -> float:
        if value == 0:
            return 0.0
        if not isinstance(value, str):
            raise ValueError(f'give it with its unit, in quotes, like "{value} {next(iter(units))}"')
        try:
            return parse_quantity(value, units)
        except InputError as error:
            raise ValueError(str(error).rstrip(".")) from error

    return read_by(parse)


def _as_text(value: object) -> object:
    """A serial number may well be typed without quotes."""
    return str(value) if type(value) is int else value


def _as_number(value: object) -> object:
    """Quantities go in quotes, so a coefficient may well be typed in them too."""
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError as error:
        raise ValueError("give the bare number, with a decimal point, in the scaling that 'units' names") from error


def _without_plus_minus(value: object) -> object:
    """Data sheets print a deviation as ±0.65°."""
    return re.sub(r"^\s*(±|\+/?-)", "", value) if isinstance(value, str) else value


def _as_kind(value: object) -> object:
    return re.sub(r"[ -]", "_", standard_name(value)) if isinstance(value, str) else value


def _as_date(value: object) -> date:
    try:
        return date.fromisoformat(str(value).strip())
    except ValueError as error:
        raise ValueError("write the day as year-month-day, like 2027-03-31") from error


_any_case = read_by(lambda value: standard_name(value) if isinstance(value, str) else value)
_one_or_more = read_by(lambda value: value if isinstance(value, list) else [value])
_Hertz = Annotated[float, limited(ge=0), _with_unit({"GHz": 1e9} | HERTZ)]
_Ohms = Annotated[float, limited(gt=0), _with_unit(_OHMS)]
_Finite = Annotated[float, limited(allow_inf_nan=False)]
_Ratio = Annotated[float, limited(gt=0, le=1)]
_Coefficient = Annotated[_Finite, read_by(_as_number)]
_Identifier = Annotated[str, read_by(_as_text)]


class LimitKeys(Schema):
    """One band of a standard's `limits`, with the fields of `BandLimit`."""

    STRICT = True

    up_to: _Hertz | None = None
    return_loss: Annotated[float, limited(ge=6, le=120), _with_unit({"dB": 1.0})] | None = None
    phase: Annotated[float, limited(gt=0, le=45), _with_unit(DEGREES), read_by(_without_plus_minus)] | None = None
    magnitude: Annotated[_Finite, limited(ge=0, le=0.5)] | None = None


class StandardKeys(Schema):
    """One [[standard]] table. Quantities are in SI units, but `loss` and the coefficients are still as typed."""

    STRICT = True

    type: Annotated[Kind, read_by(_as_kind)]
    name: Annotated[str, _any_case] = ""
    label: _Identifier = ""
    serial: _Identifier = ""
    gender: Annotated[list[Annotated[Gender, _any_case]], _one_or_more] = []
    port: Annotated[list[Annotated[int, limited(gt=0)]], _one_or_more] = []
    min_frequency: _Hertz | None = None
    max_frequency: _Hertz | None = None
    uncertainty: Annotated[_Finite, limited(ge=0, le=0.5)] | None = None
    limits: Annotated[list[LimitKeys], _one_or_more] = []
    checked: bool = False
    file: str | None = None
    data: str | None = None
    delay: Annotated[float, _with_unit({"ps": 1e-12} | SECONDS)] = 0.0
    length: Annotated[float, _with_unit({"mm": 1e-3, "um": 1e-6, "cm": 1e-2, "m": 1.0})] = 0.0
    loss: str | Literal[0] = 0
    offset_z0: _Ohms | None = None
    line_model: Annotated[LineModel, _any_case] | None = None
    cutoff: _Hertz | None = None
    height_to_width: _Ratio | None = None
    c0: _Coefficient = 0.0
    c1: _Coefficient = 0.0
    c2: _Coefficient = 0.0
    c3: _Coefficient = 0.0
    l0: _Coefficient = 0.0
    l1: _Coefficient = 0.0
    l2: _Coefficient = 0.0
    l3: _Coefficient = 0.0
    resistance: Annotated[float, limited(ge=0), _with_unit(_OHMS)] | None = None
    inductance: Annotated[float, _with_unit({"pH": 1e-12, "nH": 1e-9, "H": 1.0})] = 0.0
    capacitance: Annotated[float, _with_unit({"fF": 1e-15, "pF": 1e-12, "F": 1.0})] = 0.0
    capacitance_first: bool = True
    positions: Annotated[int, limited(ge=FEWEST_POSITIONS, le=MOST_POSITIONS)] = USUAL_POSITIONS


class KitKeys(Schema):
    """A whole kit file, with quantities in SI units."""

    STRICT = True

    name: str = ""
    description: str = ""
    source: str = ""
    evidence: str = ""
    serial: _Identifier = ""
    certificate: _Identifier = ""
    due: Annotated[date, read_by(_as_date)] | None = None
    medium: Annotated[Medium, _any_case] | None = None
    cutoff: _Hertz | None = None
    height_to_width: _Ratio = 0.5
    impedance: _Ohms = 50.0
    min_frequency: _Hertz = 0.0
    max_frequency: _Hertz = math.inf
    units: Annotated[Literal["keysight", "rs", "anritsu", "si"], _any_case] | None = None
    line_model: Annotated[LineModel, _any_case] = "full"
    declined: list[str] = []
    doubts: list[str] = []
    standard: list[StandardKeys]


def _parse_keys(path: Path, text: str) -> KitKeys:
    """Parse a kit, and check each key by itself for its name, type and unit."""
    try:
        return KitKeys.of(_in_small_letters(parse_toml(path, text, _ONE_LINE_KEYS, _ON_QUOTES), path))
    except RecursionError as error:
        raise problem(path, None, "its keys are nested too deeply. Check that it is the right file.") from error
    except ValidationError as error:
        raise _explained(error, path, text) from error


def _line_of(text: str, index: int | None, key: str = "") -> int | None:
    """Find the line of a `key`, or else of the heading, in the [[standard]] of this `index`. None is the kit itself."""
    headings = [match.end() for match in re.finditer(r"(?im)^[ \t]*\[\[\s*standard", text)]
    position = headings[index] if index is not None and index < len(headings) else 0
    if key and (found := re.compile(rf"(?im)^[ \t\[]*{re.escape(key)}\b").search(text, position)):
        position = found.end()
    return text.count("\n", 0, position) + 1 if position else None


def _in_small_letters(value: Any, path: Path) -> Any:
    """Data sheets print C0 and L0 in capitals, so keys may come in either case."""
    if isinstance(value, list):
        return [_in_small_letters(item, path) for item in value]
    if not isinstance(value, dict):
        return value
    lowered = {key.lower(): _in_small_letters(item, path) for key, item in value.items()}
    if len(lowered) < len(value):
        raise problem(path, None, "a key is given twice, in capitals and in small letters. Keep one.")
    return lowered


def _explained(error: ValidationError, path: Path, text: str) -> InputError:
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    match fault["loc"]:
        case ("standard", int(number), name, *_):
            index: int | None = number
        case (name, *_):
            index = None
    key = str(name)
    if fault["type"] == "missing":
        return problem(path, _line_of(text, index), f"{key!r} is missing. See 'nvna-cal kits --template keysight'.")
    if key == "limits" and index is not None:
        message = _fault_in_limits(fault)
    elif fault["type"] == "extra_forbidden":
        message = _unknown_key(key, KitKeys if index is None else StandardKeys)
    elif key == "loss":
        message = 'loss: give it with its unit, in quotes, like "2.2 Gohm/s" or "0.011 dB/sqrt(GHz)".'
    else:
        message = f"{key}: {fault['msg'].removeprefix('Value error, ')}."
    return problem(path, _line_of(text, index, key), message)


def _fault_in_limits(fault: ErrorDetails) -> str:
    match fault["loc"]:
        case (*_, int(band), str(key)) if len(fault["loc"]) > 3:
            if fault["type"] == "extra_forbidden":
                return f"limits, band {band + 1}: {_unknown_key(key, LimitKeys)}"
            return f"limits, band {band + 1}, {key}: {fault['msg'].removeprefix('Value error, ')}."
    return 'limits: write them like [{ up_to = "8 GHz", return_loss = "38 dB" }].'


def _unknown_key(key: str, table: type[Schema]) -> str:
    import difflib

    known = table.known_keys()
    close = difflib.get_close_matches(key, known, 1)
    advice = f"Did you mean {close[0]!r}?" if close else f"Known: {', '.join(known)}."
    return f"unknown key {key!r}. {advice}"


def is_toml_kit(text: str) -> bool:
    """Tell whether `text` lists standards as a TOML kit does."""
    return bool(re.search(r"(?im)^[ \t]*(\[\[[ \t]*standard[ \t]*\]\]|standard[ \t]*=[ \t]*\[)", text))


def read_toml_kit(path: Path, text: str) -> Kit:
    """Read a TOML kit. An error names the line of a wrong or idle key, or of an implausible figure."""
    sheet = _parse_keys(path, text)
    if sheet.cutoff and sheet.medium == "coaxial":
        raise problem(path, _line_of(text, None, "cutoff"), "only waveguide has a cutoff. Remove it, or the medium.")
    standards: list[Standard] = []
    without_cutoff: list[Standard] = []
    for index, entry in enumerate(sheet.standard):
        try:
            found = _standards(entry, sheet, path)
            for standard in found:
                _require_usable(standard, entry, sheet)
                _require_distinct(standard, standards)
        except InputError as error:
            raise problem(path, _line_of(text, index), f"the {entry.name or entry.type}: {error}") from error
        standards += found
        if entry.cutoff is None:
            without_cutoff += found
    kit = Kit(
        name=sheet.name or readable(path.stem),
        z0=sheet.impedance,
        standards=tuple(standards),
        description=sheet.description,
        source=sheet.source,
        evidence=sheet.evidence,
        declined=tuple(sheet.declined),
        serial=sheet.serial,
        certificate=sheet.certificate,
        due=sheet.due,
        cutoff=sheet.cutoff or None,
        medium=sheet.medium,
    )
    return replace(kit, doubts=(*missing_cutoff(kit, without_cutoff), *sheet.doubts))


def _require_distinct(standard: Standard, earlier: list[Standard]) -> None:
    for other in earlier:
        same_use = (other.name, other.genders, other.ports) == (standard.name, standard.genders, standard.ports)
        if same_use and (other.label, other.serial) == (standard.label, standard.serial):
            raise InputError("it is defined twice. Give each its own name, gender or port.")


def _standards(entry: StandardKeys, sheet: KitKeys, kit_file: Path) -> list[Standard]:
    """One standard, or one for each port if its file holds several reflects."""
    _require_fitting_keys(entry)
    name = entry.name or entry.type
    ports = tuple(entry.port)
    if entry.file:
        found = _from_file(_file_beside(kit_file, entry.file), entry, sheet)
    elif entry.data is not None:
        found = [Standard(name, _parse_data(entry.data, entry.type == "thru", sheet.impedance), ports=ports)]
    else:
        found = [Standard(name, _circuit(entry, sheet), ports=ports)]
    return [_with_stated_keys(standard, entry, sheet) for standard in found]


def _from_file(path: Path, entry: StandardKeys, sheet: KitKeys) -> list[Standard]:
    from .data_based import read_standard, reflects_in  # which a kit of circuits does not wait for

    standard = read_standard(path, entry.name or entry.type, tuple(entry.port))
    table = standard.definition
    assert isinstance(table, Table)
    if table.z0 not in (None, sheet.impedance):
        raise InputError(
            f"{standard.file} is referred to {table.z0:g} Ω, and the kit to {sheet.impedance:g} Ω. "
            "Correct the kit's impedance, or renormalise the file."
        )
    if entry.type != "thru":
        return reflects_in(standard)
    if not standard.is_thru:
        raise InputError(f"{standard.file} must be a 2-port. Check that it is the right file.")
    return [standard]


def _with_stated_keys(standard: Standard, entry: StandardKeys, sheet: KitKeys) -> Standard:
    """What the kit states goes before what a standard's file says about itself."""
    return replace(
        standard,
        genders=tuple(entry.gender) or standard.genders,
        low=max(sheet.min_frequency, standard.low) if entry.min_frequency is None else entry.min_frequency,
        high=min(sheet.max_frequency, standard.high) if entry.max_frequency is None else entry.max_frequency,
        uncertainty=entry.uncertainty,
        limits=_limits(entry),
        label=entry.label or standard.label,
        serial=entry.serial or standard.serial,
    )


def _limits(entry: StandardKeys) -> tuple[BandLimit, ...]:
    if not entry.limits:
        return ()
    if entry.type == "thru":
        raise InputError("limits are for reflects. Give a thru its uncertainty.")
    if entry.uncertainty is not None:
        raise InputError("give its uncertainty or its limits, not both.")
    needed, optional = ("phase", {"magnitude"}) if entry.type in ("open", "short") else ("return_loss", set())
    for number, band in enumerate(entry.limits, 1):
        if band.given_keys() - {"up_to"} - optional != {needed}:
            raise InputError(f"band {number} of its limits must give {needed}, and no figure of another standard.")
    ends = [math.inf if band.up_to is None else band.up_to for band in entry.limits]
    if any(lower >= upper for lower, upper in pairwise([0.0, *ends])):
        raise InputError("the bands of its limits must rise. Give each its up_to; only the last may have none.")
    return tuple(BandLimit(**vars(band)) for band in entry.limits)


def _require_usable(standard: Standard, entry: StandardKeys, sheet: KitKeys) -> None:
    low, high = standard.band
    if low > high:
        raise InputError("its frequency range is empty. Check min_frequency, max_frequency and any cutoff.")
    if sheet.medium == "waveguide" and standard.has_coaxial_offset and entry.cutoff is None:
        raise InputError('an offset in waveguide needs its cutoff. Add it to the kit, like cutoff = "6.557 GHz".')
    if not entry.checked and (doubts := implausible(standard, sheet.impedance)):
        raise InputError(f"it has {listed(doubts)}. Check the units; if the figure is right, add 'checked = true'.")


def _require_fitting_keys(entry: StandardKeys) -> None:
    if entry.file and entry.data is not None:
        raise InputError("give its file or its data, not both.")
    is_data_based = entry.file or entry.data is not None
    if is_data_based and entry.type in MOVED_LOADS:
        raise InputError("its line defines it, and not a file or data. Remove that key.")
    if entry.type == "offset_load" and not (entry.delay or entry.length):
        raise InputError("give the delay or the length of its offset.")
    allowed = set() if is_data_based else _OFFSET_KEYS | _TERMINATION_KEYS[entry.type]
    if stray := sorted((entry.given_keys() & _CIRCUIT_KEYS) - allowed):
        reason = "beside a file or data" if is_data_based else f"on a standard of type {entry.type}"
        raise InputError(f"{listed(stray)} would have no effect {reason}. Remove it.")
    if entry.type == "thru":
        counts_fit = len(entry.gender) in (0, 2) and len(entry.port) in (0, 2)
    else:
        counts_fit = len(entry.gender) <= 1
    if not counts_fit:
        raise InputError("a reflect has one gender, and a thru has a list of two genders or two ports.")
    if {"delay", "length"} <= entry.given_keys():
        raise InputError("give its delay or its length, not both.")


def _circuit(entry: StandardKeys, sheet: KitKeys) -> Circuit:
    cutoff = sheet.cutoff if entry.cutoff is None else entry.cutoff
    lossless = Circuit(
        kind=entry.type,
        polynomial=_polynomial(entry, sheet),
        delay=entry.delay or entry.length / SPEED_OF_LIGHT,
        offset_z0=entry.offset_z0,
        line_model=entry.line_model or sheet.line_model,
        resistance=entry.resistance,
        inductance=entry.inductance,
        capacitance=entry.capacitance,
        capacitance_first=entry.capacitance_first,
        cutoff=cutoff or None,
        height_to_width=entry.height_to_width or sheet.height_to_width,
        positions=entry.positions,
    )
    if not entry.loss:
        return lossless
    return replace(lossless, loss=_ohms_per_second(entry.loss, lossless, sheet.impedance))


def _ohms_per_second(loss: str, circuit: Circuit, z0: float) -> float:
    value = parse_quantity(loss, _OHMS_PER_SECOND | _DECIBELS)
    if "db" not in loss.lower() or value == 0:
        return value
    if circuit.cutoff:
        raise InputError("a loss in dB/sqrt(GHz) does not hold in waveguide. Give it in Gohm/s, or remove it.")
    if not circuit.delay:
        raise InputError("a loss in dB needs a length. Give one, or remove the loss.")
    return value / decibels_per_loss(circuit, z0)


def _polynomial(entry: StandardKeys, sheet: KitKeys) -> tuple[float, ...]:
    polynomial = []
    for coefficient in COEFFICIENTS.get(entry.type, ()):
        typed = getattr(entry, coefficient.name.lower())
        if typed and sheet.units is None:
            raise InputError('say how its coefficients are scaled: units = "keysight", "rs", "anritsu" or "si".')
        if sheet.units == "si":
            polynomial.append(typed)
        elif sheet.units == "rs":
            polynomial.append(typed * coefficient.rs_scale)
        else:
            polynomial.append(typed * coefficient.keysight_scale)
    return tuple(polynomial)


def _parse_data(text: str, is_thru: bool, z0: float) -> Table:
    """Read the `data` key, which holds a data-based standard as rows of numbers.

    A row starts with the frequency in Hz. A reflect goes on with its real and imaginary part, and may end in their
    covariance as CV[1,1], CV[2,1] and CV[2,2]. A thru goes on with S11, S21, S12 and S22, as in Touchstone.
    A line that starts with "!" is a comment, and may state a finding.
    """
    rows = _rows(text, (_THRU_WIDTH,) if is_thru else (_REFLECT_WIDTH, _COVARIANCE_WIDTH))
    ports = 2 if is_thru else 1
    end = 1 + 2 * ports**2
    s = (rows[:, 1:end:2] + 1j * rows[:, 2:end:2]).reshape(-1, ports, ports).transpose(0, 2, 1)
    table = Table(rows[:, 0], s, z0, findings=stated_origin(text).findings)
    if rows.shape[1] != _COVARIANCE_WIDTH:
        return table
    real, mixed, imaginary = rows[:, end:].T
    if (real < 0).any() or (imaginary < 0).any() or (mixed**2 > 1.01 * real * imaginary).any():
        raise InputError("the last three columns of its data are not CV[1,1], CV[2,1] and CV[2,2]. Check their order.")
    return replace(table, covariance=np.column_stack([real, mixed, mixed, imaginary]).reshape(-1, 2, 2))


def _rows(text: str, widths: tuple[int, ...]) -> Real:
    rows: list[list[float]] = []
    lines = [line for line in map(str.strip, text.splitlines()) if line and not line.startswith("!")]
    for number, line in enumerate(lines, 1):
        try:
            row = [float(field) for field in line.split()]
        except ValueError:
            row = []
        if len(row) not in widths or not np.isfinite(row).all():
            expected = " or ".join(map(str, widths))
            raise InputError(f"row {number} of its data must be {expected} numbers, with spaces between. Correct it.")
        if row[0] < (rows[-1][0] if rows else 0):
            raise InputError(f"row {number} of its data is out of order. Let the frequencies rise from 0 Hz or more.")
        rows.append(row)
        widths = (len(row),)
    if not rows:
        raise InputError("its data has no rows. Add them, or remove the key.")
    return np.array(rows)


def _file_beside(kit_file: Path, name: str) -> Path:
    """Find the file that a kit names: by an absolute path or one from its folder, with either kind of slash."""
    name = name.replace("\\", "/")
    # In an ASCII locale, a name in UTF-8 can be reached only through its bytes.
    for spelling in (name, os.fsdecode(name.encode())):
        path = kit_file.parent / spelling
        if os.path.exists(path):  # noqa: PTH110 (Path.exists raises for a name that is too long)
            return path
    raise InputError(f"Cannot read {kit_file.parent / name}: there is no such file. Check the path.")
