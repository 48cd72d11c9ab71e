"""What the names of columns say: which parameter or wave each holds, and which part of the complex number."""

import itertools
import re
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from ...core.arrays import Complex, Real


class Part(Enum):
    """One of the two real numbers that make a complex one."""

    REAL = "real part"
    IMAGINARY = "imaginary part"
    LINEAR = "linear magnitude"
    DECIBELS = "magnitude in dB"
    MAGNITUDE = "magnitude"  # linear on some analysers and in dB on others
    DEGREES = "angle in degrees"
    RADIANS = "angle in radians"
    ANGLE = "angle"  # in degrees on every analyser


MAGNITUDES = (Part.DECIBELS, Part.LINEAR, Part.MAGNITUDE)
ANGLES = (Part.DEGREES, Part.RADIANS, Part.ANGLE)
# The pairs of parts that make a complex number, with the most exact first.
COMPLEX_FORMS = ((Part.REAL, Part.IMAGINARY), *itertools.product(MAGNITUDES, ANGLES))
# The parts that each of Touchstone's format words stands for.
TOUCHSTONE_FORMATS = {
    "ri": (Part.REAL, Part.IMAGINARY),
    "ma": (Part.LINEAR, Part.DEGREES),
    "db": (Part.DECIBELS, Part.DEGREES),
}
# The first part that has a word in a name is meant, so that a unit settles "Mag(dB)" and "Phase(rad)".
_PART_WORDS = {
    Part.RADIANS: {"rad", "radian", "radians"},
    Part.DEGREES: {"deg", "degree", "degrees", "°"},
    Part.DECIBELS: {"db", "log", "logmag", "mlog", "dbmag"},
    Part.LINEAR: {"lin", "linear", "linmag", "mlin", "abs"},
    Part.REAL: {"re", "real"},
    Part.IMAGINARY: {"im", "imag", "imaginary"},
    Part.ANGLE: {"ang", "angle", "phase", "arg", "pha", "ph"},
    Part.MAGNITUDE: {"mag", "magnitude", "amplitude"},
}
# Words that make a column something other than the parameter that it names, such as its impedance or uncertainty.
_DERIVED = frozenset({"z", "y", "ohm", "ohms", "impedance", "admittance", "impulse", "step", "dbm", "dbuv"})
_STATISTICS = frozenset({"unc", "uncertainty", "std", "error", "err"})

_ANY_PART = "|".join(word for words in _PART_WORDS.values() for word in sorted(words))
_START = rf"(?<![a-z])(?:{_ANY_PART})?"
S_PARAMETER = re.compile(rf"{_START}(?P<name>s[\[(_]?(?P<row>[1-9])[,_]? ?(?P<column>[1-9])[\])]?)(?!\d)")
_WAVE = re.compile(
    rf"{_START}(?P<name>(?P<kind>[ab])(?P<port>[1-9]\d?)(?:(?:[_ ]?d|[_ ]?\(p|[,_] ?)(?P<drive>[1-9]\d?))?)(?!\d)"
)
# A PNA calls the receivers of b1 to b4 A to D, and those of a1 to a4 R1 to R4. The driving port follows a comma.
_PNA_RECEIVER = re.compile(r"^(?P<name>(?:(?P<letter>[a-d])|r(?P<port>[1-4]))[,_] ?(?P<drive>[1-4]))(?!\d)")


@dataclass(frozen=True, order=True)
class Parameter:
    """An S-parameter: the `row` is the port that receives, and the `column` the port that drives."""

    row: int
    column: int

    def __str__(self) -> str:
        return f"S{self.row}{self.column}"


@dataclass(frozen=True)
class Wave:
    """The a or b wave (`kind`) at a `port`, while the port `drive` drives. That is None if the name does not say."""

    kind: str
    port: int
    drive: int | None

    def __str__(self) -> str:
        return f"{self.kind}{self.port}" + (f" with port {self.drive} driving" if self.drive else "")


class Column(NamedTuple):
    """The meaning of a column's name.

    Attributes
    ----------
    quantity : Parameter, Wave or None
        None for anything else, such as a ratio of waves or an impedance.
    part : Part or None
        None if the name does not say.
    trace : str
        The name without its part, which the two columns of one trace share.
    """

    quantity: Parameter | Wave | None
    part: Part | None
    trace: str

    @property
    def is_derived(self) -> bool:
        """Whether the column holds an impedance, an uncertainty or the like, and so is no measured ratio or wave."""
        return not (_DERIVED | _STATISTICS).isdisjoint(re.findall("[a-z]+", self.trace))


def parse_column(name: str) -> Column:
    """Find out what a column holds.

    Parameters
    ----------
    name : str
        Such as ``S21(REAL)``, ``re:Trc3_S21``, ``S21_Imaginary``, ``magS21``, ``reA1_D2`` or ``A,1(DEG)``.

    Returns
    -------
    Column
    """
    name = name.lower()
    # R&S put the part first, and what follows is the user's name for the trace, which may hold any word.
    if prefix := re.match(rf"({_ANY_PART}):", name):
        trace = name[prefix.end() :]
        return _column(_find_quantity(trace)[0], part_named([prefix[1]]), trace)
    quantity, rest = _find_quantity(name)
    words = re.findall(r"[a-z]+|°|\d+|/", rest)
    others = [word for word in words if part_named([word]) is None and word != "u"]  # a PNA's unit for no unit
    trace = " ".join([*others, str(quantity)] if quantity else others)
    return _column(quantity, part_named(words), trace)


def _column(quantity: Parameter | Wave | None, part: Part | None, trace: str) -> Column:
    column = Column(quantity, part, trace)
    return Column(None, part, trace) if column.is_derived else column


def _find_quantity(name: str) -> tuple[Parameter | Wave | None, str]:
    """The quantity, and the name without it."""
    quantity: Parameter | Wave
    if parameters := list(S_PARAMETER.finditer(name)):
        found = parameters[-1]
        quantity = Parameter(int(found["row"]), int(found["column"]))
    elif "/" in name:
        return None, name
    elif wave := _WAVE.search(name):
        found = wave
        quantity = Wave(found["kind"], int(found["port"]), int(found["drive"]) if found["drive"] else None)
    elif receiver := _PNA_RECEIVER.match(name):
        found = receiver
        if found["letter"]:
            quantity = Wave("b", "abcd".index(found["letter"]) + 1, int(found["drive"]))
        else:
            quantity = Wave("a", int(found["port"]), int(found["drive"]))
    else:
        return None, name
    return quantity, f"{name[: found.start('name')]} {name[found.end('name') :]}"


def part_named(words: list[str]) -> Part | None:
    """Give the part that the lower-case `words` of one column's name stand for, or None if they name none."""
    for part, own in _PART_WORDS.items():
        if not own.isdisjoint(words):
            return part
    return None


def complex_from(first: Real, second: Real, parts: tuple[Part, Part]) -> Complex:
    """Join two arrays of parts into complex numbers.

    Parameters
    ----------
    first, second : ndarray
        Real and imaginary parts, or magnitudes and angles.
    parts : tuple of Part
        What they are. A magnitude is linear unless it is `Part.DECIBELS`, and an angle is in degrees unless it is
        `Part.RADIANS`.

    Returns
    -------
    ndarray of complex
        Not finite where a value overflows.
    """
    if parts[0] is Part.REAL:
        values = np.empty(first.shape, dtype=complex)
        values.real = first
        values.imag = second
        return values
    with np.errstate(all="ignore"):
        magnitude = 10 ** (first / 20) if parts[0] is Part.DECIBELS else first
        exponent = 1j * second if parts[1] is Part.RADIANS else 1j * second * np.pi / 180
        return np.asarray(magnitude * np.exp(exponent), dtype=complex)
