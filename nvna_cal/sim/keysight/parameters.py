"""Keysight's names for what a trace measures."""

import re

from ..channel import Parameter, Wave, s_parameter
from ..scpi import ScpiError

# The logical name of each physical receiver.
_LOGICAL = {"A": "b1", "B": "b2", "C": "b3", "D": "b4", "R1": "a1", "R2": "a2", "R3": "a3", "R4": "a4"}
_RECEIVER = "[ABR][1-4]|[A-D]"
_RECEIVERS = re.compile(
    rf"(?P<numerator>{_RECEIVER})(?:/?(?P<denominator>{_RECEIVER}))?(?:[,_](?P<source>[1-4]))?", re.IGNORECASE
)


def parse_parameter(text: str) -> Parameter:
    """Read the name of a parameter.

    `text`: an S-parameter such as "S21", or a receiver or ratio with its source port, such as "R1,1" or "b2/a1,1". The
    slash and a source port of 1 may be left out, and an underscore may stand for the comma.

    Raises
    ------
    ScpiError
        If it is neither, or mixes physical and logical receivers.
    """
    if match := re.fullmatch(r"S([1-4])_?([1-4])", text):
        return s_parameter(int(match[1]), int(match[2]))
    match = _RECEIVERS.fullmatch(text.replace(" ", ""))
    if not match:
        raise ScpiError(202, "Parameter not valid")
    names = [name for name in match.group("numerator", "denominator") if name]
    physical = [_LOGICAL[name.upper()] for name in names if name.upper() in _LOGICAL]
    if physical and len(physical) != len(names):
        raise ScpiError(202, "Parameter not valid")
    drive = int(match["source"] or 1)
    waves = [Wave(kind=name[0].lower(), port=int(name[1]), drive=drive) for name in physical or names]
    return Parameter(f"{'/'.join(names)},{drive}", waves[0], waves[1] if len(waves) > 1 else None)
