"""Quantities and text as people type and read them."""

import math
import numbers
import re
from collections.abc import Collection, Iterable, Mapping
from datetime import timedelta
from typing import TypeGuard

from .errors import InputError

SPEED_OF_LIGHT = 299_792_458.0

HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}
SECONDS = {"fs": 1e-15, "ps": 1e-12, "ns": 1e-9, "us": 1e-6, "s": 1.0}
DEGREES = {"deg": 1.0, "degree": 1.0, "degrees": 1.0, "°": 1.0}
DBM = {"dBm": 1.0}

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)")


def _spelling(unit: str) -> str:
    return re.sub(r"\s", "", unit.casefold().replace("ω", "ohm").replace("μ", "u"))


def parse_quantity(text: str, units: Mapping[str, float], *, bare: bool = False) -> float:
    """Return the SI value of a quantity that a person typed.

    Parameters
    ----------
    text : str
        A number and its unit, such as "80 ps", in any letter case.
    units : dict of str to float
        The allowed units, each with its value in SI.
    bare : bool
        Whether a number without a unit is accepted, as SI.

    Raises
    ------
    InputError
        If the text is not such a quantity.
    """
    scales = {_spelling(unit): scale for unit, scale in units.items()}
    if bare:
        scales[""] = 1.0
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if match and _spelling(match[2]) in scales:
        value = float(match[1]) * scales[_spelling(match[2])]
        if math.isfinite(value):
            return value
    point = " Use a decimal point, not a comma." if "," in text else ""
    raise InputError(f"Cannot read {text!r}: write a number and one of these units: {', '.join(units)}.{point}")


def parse_cable_flex(text: str) -> float:
    """Return a one-way delay in s from a phase at a frequency, as a cable's data sheet gives it, or from itself."""
    phase, at, frequency = text.partition("@")
    try:
        if not at:
            delay = 0.0 if text.strip() == "0" else parse_quantity(text, SECONDS)
        else:
            degrees, hz = parse_quantity(phase, DEGREES), parse_quantity(frequency, HERTZ)
            delay = degrees / 360 / hz if hz > 0 else -1.0
    except InputError:
        delay = -1.0
    if not 0 <= delay <= 1e-9:
        raise InputError(f"Cannot use {text!r}. Write it like 1deg@40GHz or 70fs, or 0 if no cable moves.")
    return delay


def _scaled(value: float, units: Mapping[str, float], smallest: str, digits: int) -> str:
    fitting = [unit for unit, scale in units.items() if units[smallest] <= scale <= abs(value)]
    unit = fitting[-1] if fitting else smallest
    return f"{value / units[unit]:.{digits}g} {unit}"


def is_number(value: object) -> TypeGuard[float]:
    """Tell whether a `value` that a user passed is one finite, real number."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def hertz(value: float) -> str:
    """Return a `value` in Hz as text with a fitting unit, such as "2.45 GHz"."""
    return _scaled(value, HERTZ, "Hz", 7)


def seconds(value: float) -> str:
    """Return a `value` in seconds as text with a fitting unit, such as "80 ps"."""
    rounded = round(value, 14) + 0.0  # adding zero turns -0 into 0
    return _scaled(rounded, SECONDS, "ps", 4)


def duration(span: timedelta) -> str:
    """Return a `span` of time in the words of a person at a bench, such as "3 hours"."""
    minutes = span / timedelta(minutes=1)
    if minutes < 1:
        return "less than a minute"
    if minutes < 120:
        return f"{minutes:.0f} min"
    hours = minutes / 60
    return f"{hours:.0f} hours" if hours < 48 else f"{hours / 24:.0f} days"


def listed(items: Iterable[object]) -> str:
    """Join `items` as in a sentence: "short, open and load"."""
    *most, last = [str(item) for item in items] or ["none"]
    return f"{', '.join(most)} and {last}" if most else last


def ports_named(ports: Collection[int]) -> str:
    """Name `ports` as in a sentence: "port 1", or "ports 1 and 2"."""
    noun = "ports" if len(ports) > 1 else "port"
    return f"{noun} {listed(ports)}"


def one_line(text: str) -> str:
    """Return `text` with a space for each line break or control character."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else " " for character in text)
