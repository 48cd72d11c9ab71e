"""The laboratory's details, from a TOML file or from a dict with the same keys."""

import re
import reprlib
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

from ..errors import InputError
from ..run.history import LabDetails, LabItem
from ..units import is_number, listed
from . import PathLike, as_path
from .text import read_decoded
from .toml_text import parse_toml

RecordSource = LabDetails | Mapping[str, Any] | PathLike | None

_TEXT_KEYS = ("operator", "laboratory", "approver", "report_number", "notes")
_ITEM_TEXT_KEYS = ("name", "model", "serial", "certificate")
_ONE_LINE_KEYS = {*_TEXT_KEYS, *_ITEM_TEXT_KEYS} - {"notes"}
_LARGEST_FILE = 1_000_000  # bytes


def read_details(source: RecordSource) -> LabDetails:
    """Read who did a piece of work, where, and with which equipment. `Calibration.with_record` lists the keys."""
    if source is None:
        return LabDetails()
    if isinstance(source, LabDetails):
        return source
    if isinstance(source, Mapping):
        where, keys = "The record", source
    else:
        where, keys = str(source), _parse(source)
    try:
        return _details(keys)
    except ValueError as error:
        raise InputError(f"{where}: {error}.") from error


def _parse(source: PathLike) -> dict[str, Any]:
    path = as_path(source)
    decoded = read_decoded(path, _LARGEST_FILE)
    keys = parse_toml(path, decoded.text, _ONE_LINE_KEYS, 'Text goes in quotes, like operator = "A. Smith".')
    equipment = keys.get("equipment")
    tables = [keys, *(each for each in equipment if isinstance(each, dict))] if isinstance(equipment, list) else [keys]
    texts = [table.get(key) for table in tables for key in (*_TEXT_KEYS, *_ITEM_TEXT_KEYS)]
    decoded.warn_of_guess(path, (text for text in texts if isinstance(text, str)))
    return keys


def _details(keys: Mapping[str, Any]) -> LabDetails:
    _require_known(keys, (*_TEXT_KEYS, "temperature", "humidity", "equipment"))
    equipment = keys.get("equipment", [])
    if not isinstance(equipment, list | tuple) or not all(isinstance(entry, Mapping) for entry in equipment):
        raise ValueError("equipment is a list. Start each entry with the line [[equipment]]")
    return LabDetails(
        **{key: _text(keys, key) for key in _TEXT_KEYS},
        temperature=_number(keys, "temperature", r"(?:°|º|deg ?)?C|℃", (-273.15, 200), "in °C, like 23.0"),
        humidity=_number(keys, "humidity", r"% ?(?:RH)?", (0, 100), "in percent, like 45"),
        equipment=tuple(_item(entry) for entry in equipment),
    )


def _item(keys: Mapping[str, Any]) -> LabItem:
    _require_known(keys, (*_ITEM_TEXT_KEYS, "due"))
    if not _text(keys, "name"):
        raise ValueError('each piece of equipment needs a name, like name = "cable on port 1"')
    return LabItem(**{key: _text(keys, key) for key in _ITEM_TEXT_KEYS}, due=_day(keys.get("due")))


def _require_known(keys: Mapping[str, Any], known: tuple[str, ...]) -> None:
    for key in keys:
        if key not in known:
            raise ValueError(f"there is no key {key!r} here. The keys are {listed(known)}")


def _text(keys: Mapping[str, Any], key: str) -> str:
    value = keys.get(key)
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"{key} must be text. Put it in quotes")
    # A name from the command line can hold bytes that are no characters, and those could not be stored.
    return str(value).strip().encode("utf-8", "replace").decode("utf-8")


def _number(keys: Mapping[str, Any], key: str, unit: str, limits: tuple[float, float], hint: str) -> float | None:
    value = keys.get(key)
    if value is None:
        return None
    if isinstance(value, str):
        match = re.fullmatch(rf"\s*([-+]?\d+(?:[.,]\d+)?)\s*(?:{unit})?\s*", value.replace("−", "-"), re.IGNORECASE)
        value = float(match[1].replace(",", ".")) if match else value
    if not is_number(value) or not limits[0] <= value <= limits[1]:
        raise ValueError(f"give the {key} {hint}, not {reprlib.repr(keys[key])}")
    return float(value)


def _day(value: object) -> date | None:
    if isinstance(value, datetime):
        return value.date()
    if value is None or isinstance(value, date):
        return value
    try:
        return date.fromisoformat(str(value).strip() if isinstance(value, str | int) else "")
    except ValueError as error:
        raise ValueError(f"write the due date as year-month-day, like 2027-03-31, not {reprlib.repr(value)}") from error
