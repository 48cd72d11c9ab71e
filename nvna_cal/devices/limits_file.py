"""Reading limits from a TOML file. Whatever is not understood is refused, since a limit that is skipped passes."""

import difflib
import re
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError, warn
from ..files import PathLike, as_path
from ..files.text import problem, read_decoded, readable
from ..files.toml_text import parse_toml
from ..units import HERTZ, SECONDS, is_number, listed, parse_quantity
from .limits import Bounds, Limits

_UNITS: dict[str, Mapping[str, float]] = {
    "db": {"dB": 1.0},
    "vswr": {":1": 1.0},
    "phase": {"deg": 1.0, "°": 1.0},
    "delay": SECONDS,
}
_BOUND_KEYS = tuple(f"{side}_{quantity}" for quantity in _UNITS for side in ("min", "max"))
_KEYS = ("parameter", "start", "stop", *_BOUND_KEYS)
_PARAMETER = re.compile(r"S(?:([1-9])([1-9])|([1-9]\d?)[_,]([1-9]\d?))", re.IGNORECASE)
_LARGEST_FILE = 1_000_000  # bytes
_LONGEST_DELAY = 1e-3  # s, so that a number of nanoseconds without its unit is refused
_MOST_DB = 400


def load_limits(path: PathLike) -> Limits:
    """Read limit lines from a TOML file.

    Each ``[[limit]]`` has a `parameter` such as "S21", and may have a `start` and a `stop` such as "2GHz". Its bounds
    are `min_db` and `max_db`, `min_vswr` and `max_vswr`, `min_phase` with `max_phase` in degrees, and `min_delay` and
    `max_delay` for the group delay, such as "1.2ns".

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    Limits

    Raises
    ------
    InputError
        If the file cannot be read, has an unknown key, or has a limit that bounds nothing or that nothing can meet.

    Examples
    --------
    >>> limits = nc.load_limits("limits.toml")
    >>> print(limits.judge(cal.correct(raw)))
    PASS: S21 is -3.21 dB at 2 GHz, and must be at least -3.50 dB.
    """
    file = as_path(path)
    text = read_decoded(file, _LARGEST_FILE).text
    content = _by_plain_key(parse_toml(file, text, (), 'Text goes in quotes, like stop = "2GHz".'))
    tables = content.get("limit")
    if not tables or not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise problem(file, None, "it has no limit. Start each one with the line [[limit]].")
    if stray := next((key for key in content if key != "limit"), None):
        raise problem(file, None, f"there is no key {stray!r} outside a limit. Start each one with [[limit]].")
    bounds = []
    for number, table in enumerate(tables, 1):
        try:
            bounds += _bounds_in(_by_plain_key(table))
        except InputError as error:
            raise InputError(f"{file}, limit {number}: {error}") from error
    for each in bounds:
        if each.quantity == "db" and each.row == each.column and (each.highest or 0) > 3:
            warn(f"{file} allows {each}, which any passive device meets. A return loss of 15 dB is max_db = -15.")
    return Limits(readable(file.name), tuple(bounds))


def _by_plain_key(table: dict[str, Any]) -> dict[str, Any]:
    """People write min_dB. Keys that differ only so stay apart, and the odd one is then refused as unknown."""
    plain = {key.lower(): value for key, value in table.items()}
    return plain if len(plain) == len(table) else table


def _bounds_in(table: dict[str, Any]) -> list[Bounds]:
    _require_known(table, _KEYS)
    name = table.get("parameter")
    match = _PARAMETER.fullmatch(name.strip()) if isinstance(name, str) else None
    if not match:
        given = "" if name is None else f", not {reprlib.repr(name)}"
        raise InputError(f'name one parameter, like parameter = "S21"{given}.')
    row, column = (int(port) - 1 for port in match.groups() if port)
    start, stop = _value(table, "start", HERTZ), _value(table, "stop", HERTZ)
    if min(start or 0, stop or 0) < 0 or (start is not None and stop is not None and start > stop):
        raise InputError("start must lie below stop, and neither may be negative.")
    found = []
    for quantity, units in _UNITS.items():
        lowest, highest = _value(table, f"min_{quantity}", units), _value(table, f"max_{quantity}", units)
        if lowest is not None or highest is not None:
            found.append(_sensible(Bounds(row, column, quantity, lowest, highest, start, stop)))
    if not found:
        raise InputError(f"it bounds nothing. Give it any of {listed(_BOUND_KEYS)}.")
    return found


def _require_known(table: dict[str, Any], known: Sequence[str]) -> None:
    for key in table:
        if key not in known:
            guess = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(key, known, n=1))
            raise InputError(f"there is no key {key!r}.{guess} The keys are {listed(known)}.")


def _value(table: dict[str, Any], key: str, units: Mapping[str, float]) -> float | None:
    value = table.get(key)
    if value is None:
        return None
    if isinstance(value, str):
        try:
            return parse_quantity(value, units, bare=True)
        except InputError as error:
            advice = "write a plain number, like 1.5." if key.endswith("vswr") else error
            raise InputError(f"{key}: {advice}") from error
    if (isinstance(value, int) and abs(value) > 1e30) or not is_number(value):
        raise InputError(f"{key} must be one finite number, not {reprlib.repr(value)}.")
    return float(value)


def _sensible(bounds: Bounds) -> Bounds:
    quantity, values = bounds.quantity, [value for value, _ in bounds.sides()]
    if values != sorted(values):
        raise InputError(f"min_{quantity} lies above max_{quantity}, so nothing could pass. Exchange them.")
    if quantity == "db" and max(map(abs, values)) > _MOST_DB:
        raise InputError(f"no analyser measures {max(values, key=abs):g} dB. Check the number.")
    if quantity == "vswr" and bounds.row != bounds.column:
        raise InputError(f"{bounds.parameter} is a transmission, and has no VSWR. Use min_db or max_db.")
    if quantity == "vswr" and values[0] < 1:
        raise InputError("a VSWR is at least 1. For a return loss, use max_db.")
    if quantity == "phase" and not (len(values) == 2 and values[1] - values[0] < 360):
        raise InputError("a phase goes round, so give both min_phase and max_phase, less than 360° apart.")
    if quantity == "delay" and (longest := max(map(abs, values))) > _LONGEST_DELAY:
        raise InputError(f'a group delay of {longest:g} s is too long. Give its unit, like max_delay = "1.2ns".')
    return bounds
