"""R&S's names for what a trace measures."""

import re

from ..channel import Parameter, Wave, s_parameter
from ..scpi import ScpiError

_WAVE = r"[AB][1-4](?:D[1-4])?"


def parse_parameter(text: str) -> Parameter:
    """Read the name of a parameter.

    `text`: an S-parameter such as "S21", a wave with its driving port such as "A1D1", or a ratio such as "B2D1/A1D1".
    The last two may end in the detector SAM or AVG. Without a driving port, as in "B2/A1", the port of the last a-wave
    drives, or else port 1.

    Raises
    ------
    ScpiError
        If it is none of these.
    """
    text = text.upper()
    if match := re.fullmatch(r"S([1-4])([1-4])", text):
        return s_parameter(int(match[1]), int(match[2]))
    match = re.fullmatch(rf"({_WAVE})(?:/({_WAVE}))?(SAM|AVG)?", text)
    if match is None:
        raise ScpiError(-151)
    names = [name for name in match.group(1, 2) if name]
    usual_drive = next((name[1] for name in reversed(names) if name[0] == "A"), "1")
    waves = [Wave(kind=name[0].lower(), port=int(name[1]), drive=int(name[3:] or usual_drive)) for name in names]
    spelt_out = "/".join(f"{wave.kind.upper()}{wave.port}D{wave.drive}" for wave in waves) + (match[3] or "SAM")
    return Parameter(spelt_out, waves[0], waves[1] if match[2] else None)
