"""Columns that are known by name: which part of which parameter or wave each holds, and what they make together."""

import itertools
import re
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from ...core.arrays import Complex, Real, from_parts
from ...core.waves import Waves
from ...errors import warn
from ...frozen import frozen
from ...units import listed
from ..text import problem
from .headers import stated_coherence, stated_origin
from .measured import Measured
from .source import Source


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
# These two are compiled when first needed, since a Touchstone file has no waves.
_WAVE = rf"{_START}(?P<name>(?P<kind>[ab])(?P<port>[1-9]\d?)(?:(?:[_ ]?d|[_ ]?\(p|[,_] ?)(?P<drive>[1-9]\d?))?)(?!\d)"
# A PNA calls the receivers of b1 to b4 A to D, and those of a1 to a4 R1 to R4. The driving port follows a comma.
_PNA_RECEIVER = r"^(?P<name>(?:(?P<letter>[a-d])|r(?P<port>[1-4]))[,_] ?(?P<drive>[1-4]))(?!\d)"


class Parameter(NamedTuple):
    """An S-parameter: the `row` is the port that receives, and the `column` the port that drives."""

    row: int
    column: int

    def __str__(self) -> str:
        return f"S{self.row}{self.column}"


@frozen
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
    """Find what a column holds from a `name` such as ``S21(REAL)``, ``re:Trc3_S21``, ``reA1_D2`` or ``A,1(DEG)``."""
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
    elif wave := re.search(_WAVE, name):
        found = wave
        quantity = Wave(found["kind"], int(found["port"]), int(found["drive"]) if found["drive"] else None)
    elif receiver := re.match(_PNA_RECEIVER, name):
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
    """Join real and imaginary parts, or magnitudes and angles, as `parts` says.

    A magnitude is linear unless it is `Part.DECIBELS`, and an angle is in degrees unless it is `Part.RADIANS`. What
    overflows is not finite.
    """
    if parts[0] is Part.REAL:
        return from_parts(first, second)
    with np.errstate(all="ignore"):
        magnitude = 10 ** (first / 20) if parts[0] is Part.DECIBELS else first
        exponent = 1j * second if parts[1] is Part.RADIANS else 1j * second * np.pi / 180
        return np.asarray(magnitude * np.exp(exponent), dtype=complex)


class Trace(NamedTuple):
    """One complex quantity, shaped (points,). Its `quantity` is None for such things as a ratio of waves."""

    name: str
    quantity: Parameter | Wave | None
    values: Complex


def assemble(source: Source, frequency: Real, traces: Sequence[Trace], z0: float = 50.0) -> Measured:
    """Put each trace where its name says.

    The ports that the names mention become ports 1, 2, … in rising order. A lone trace that is neither an S-parameter
    nor a wave becomes a one-port, which is how a switch term is saved.

    It gives waves if the file has a and b waves, and no S-parameter.
    """
    if not (np.isfinite(frequency).all() and all(np.isfinite(trace.values).all() for trace in traces)):
        raise problem(source.path, None, "its numbers give no finite values. Check the header against them.")
    by_quantity = _by_quantity(source, traces)
    parameters = {key: values for key, values in by_quantity.items() if isinstance(key, Parameter)}
    waves = {key: values for key, values in by_quantity.items() if isinstance(key, Wave)}
    if parameters:
        return _s_parameters(source, frequency, parameters, z0)
    if len(waves) > 1:
        return Measured.of(_waves(source, frequency, waves))
    if len(traces) != 1:
        names = listed(trace.name for trace in traces)
        raise problem(source.path, None, f"its traces ({names}) name no S-parameter. Name them S11 and so on.")
    if traces[0].name and not source.expect_filler:
        warn(f"{source.path}: its one trace, {traces[0].name}, names no S-parameter, and was read as S11.")
    return Measured.of_s_parameters(frequency, traces[0].values, z0, source.path.stem, source.comments())


def _by_quantity(source: Source, traces: Sequence[Trace]) -> dict[Parameter | Wave, Complex]:
    found: dict[Parameter | Wave, Trace] = {}
    for trace in traces:
        if trace.quantity is None:
            continue
        first = found.setdefault(trace.quantity, trace)
        # One trace may be shown twice, in formats that round differently.
        if first is not trace and not np.allclose(first.values, trace.values, rtol=1e-4, atol=1e-6):
            message = f"two traces, {first.name} and {trace.name}, give different values for {trace.quantity}."
            raise problem(source.path, None, f"{message} Export only one of them.")
    return {quantity: trace.values for quantity, trace in found.items()}


def _s_parameters(source: Source, frequency: Real, parameters: dict[Parameter, Complex], z0: float) -> Measured:
    ports = sorted({port for parameter in parameters for port in (parameter.row, parameter.column)})
    s = np.zeros((len(frequency), len(ports), len(ports)), dtype=complex)
    for parameter, values in parameters.items():
        s[:, ports.index(parameter.row), ports.index(parameter.column)] = values
    missing = [Parameter(row, column) for row in ports for column in ports if Parameter(row, column) not in parameters]
    if missing and not source.expect_filler:
        warn(f"{source.path} has no trace of {listed(missing)}. What was not measured was taken as zero.")
    comments = f"{source.comments()}\nMeasurements: {', '.join(map(str, sorted(parameters)))}".strip()
    return Measured.of_s_parameters(frequency, s, z0, source.path.stem, comments)


def _waves(source: Source, frequency: Real, waves: dict[Wave, Complex]) -> Waves:
    ports = sorted({wave.port for wave in waves})
    named_drives = {wave.drive for wave in waves}
    drives = list(named_drives) if len(named_drives) == 1 else list(ports)
    needed = [Wave(kind, port, drive) for kind in "ab" for port in ports for drive in drives]
    if missing := [wave for wave in needed if wave not in waves]:
        message = f"it holds waves, but not {missing[0]}. Export the a and b wave of every port, for every drive."
        raise problem(source.path, None, message)
    a, b = np.array([waves[wave] for wave in needed]).reshape(2, len(ports), len(drives), -1).transpose(0, 3, 1, 2)
    return Waves(frequency, a, b, stated_coherence(source.preamble), origin=stated_origin(source.preamble))
