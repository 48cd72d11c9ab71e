"""The keys of a TOML kit: their types and units, and what is said about a wrong one."""

import difflib
import math
import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic_core import ValidationError

from ...errors import InputError
from ...kits.circuit import Kind, LineModel
from ...kits.kit import Gender, Medium, standard_name
from ...units import HERTZ, SECONDS, parse_quantity
from ..schema import Schema, limited, read_by
from ..text import problem
from ..toml_text import parse_toml

_ONE_LINE_KEYS = ("file", "certificate")
_ON_QUOTES = 'Values with a unit go in quotes: delay = "29.2 ps".'
_OHMS = {"ohm": 1.0, "ohms": 1.0}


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


class StandardKeys(Schema):
    """One [[standard]] table. Quantities are in SI units, but `loss` and the coefficients are still as typed."""

    STRICT = True

    type: Annotated[Kind, _any_case]
    name: Annotated[str, _any_case] = ""
    label: _Identifier = ""
    serial: _Identifier = ""
    gender: Annotated[list[Annotated[Gender, _any_case]], _one_or_more] = []
    port: Annotated[list[Annotated[int, limited(gt=0)]], _one_or_more] = []
    min_frequency: _Hertz | None = None
    max_frequency: _Hertz | None = None
    uncertainty: Annotated[_Finite, limited(ge=0, le=0.5)] | None = None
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


def parse_keys(path: Path, text: str) -> KitKeys:
    """Parse a TOML kit and check each key by itself.

    Parameters
    ----------
    path : Path
        The file, for error messages.
    text : str
        Its content.

    Returns
    -------
    KitKeys

    Raises
    ------
    InputError
        If the text is not TOML, or a key is unknown, missing or of the wrong type or unit.
    """
    try:
        return KitKeys.of(_in_small_letters(parse_toml(path, text, _ONE_LINE_KEYS, _ON_QUOTES), path))
    except RecursionError as error:
        raise problem(path, None, "its keys are nested too deeply. Check that it is the right file.") from error
    except ValidationError as error:
        raise _explained(error, path, text) from error


def line_of(text: str, index: int | None, key: str = "") -> int | None:
    """Find where something stands in a TOML kit.

    Parameters
    ----------
    text : str
        The file's content.
    index : int or None
        Which [[standard]] table, from 0. None stands for the keys of the kit itself.
    key : str, optional
        A key in that table. Without it, the table's heading is meant.

    Returns
    -------
    int or None
        The line's number, from 1, if it was found.
    """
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
        return problem(path, line_of(text, index), f"{key!r} is missing. See 'nvna-cal kits --template keysight'.")
    if fault["type"] == "extra_forbidden":
        message = _unknown_key(key, KitKeys if index is None else StandardKeys)
    elif key == "loss":
        message = 'loss: give it with its unit, in quotes, like "2.2 Gohm/s" or "0.011 dB/sqrt(GHz)".'
    else:
        message = f"{key}: {fault['msg'].removeprefix('Value error, ')}."
    return problem(path, line_of(text, index, key), message)


def _unknown_key(key: str, table: type[Schema]) -> str:
    known = table.known_keys()
    close = difflib.get_close_matches(key, known, 1)
    advice = f"Did you mean {close[0]!r}?" if close else f"Known: {', '.join(known)}."
    return f"unknown key {key!r}. {advice}"
