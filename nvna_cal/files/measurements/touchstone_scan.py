"""Sorting the lines of a Touchstone file into options, keywords, rows and comments.

One of the comments may name the columns, as in ``! freq[Hz] ReS11 ImS11 ReS21 ImS21 ...``.
"""

import re
from collections.abc import Mapping
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ..delimited import Heading, names_frequency
from ..rows import RowCollector, looks_like_data, numbers
from ..text import blocks, problem
from .columns import ANGLES, S_PARAMETER, TOUCHSTONE_FORMATS, Parameter, Part, part_named
from .source import Source

_REAL_AS_COMPLEX = re.compile(r"^\(?(.+?)[+-]0(?:[.,]0*)?j\)?$")  # (50+0j), as some versions of scikit-rf wrote it
_OPTION_WORDS = {
    "unit": ("hz", "khz", "mhz", "ghz"),
    "parameter": ("s", "y", "z", "g", "h"),
    "format": ("ri", "ma", "db"),
}
_KEYWORDS = {
    "version": "version",
    "number of ports": "ports",
    "two-port data order": "order",
    "two-port order": "order",
    "number of frequencies": "points",
    "reference": "reference",
    "matrix format": "matrix",
    "number of noise frequencies": "ignored",
    "network data": "ignored",
}
_PORT_IMPEDANCE = "port impedance"
_INTRODUCTION = re.compile(r"^\W*(s\d+p file\W+)?(measurements?|columns?|parameters|(data |column )?order|format) *:")
_FREQUENCY = re.compile(r"^\W*(freq[a-z]*|f|stimulus)?[\W_]*(in )?(?P<unit>[kmg]?hz)?(?![a-z\d])")
_BRACKETED_STATE = re.compile(r"(?<=:)(\w+/\w+)?\w*\([^()]*\)")  # the correction in S11:SOLT1(ON) and S11:dB/Ang(F2)


class Options(NamedTuple):
    """What an option line such as ``# GHz S RI R 50`` says, in lower case. What it leaves out is None."""

    unit: str | None = None
    parameter: str | None = None
    format: str | None = None
    resistance: float | None = None


def parse_options(text: str, path: Path, line: int) -> Options:
    """Read the `text` after the ``#`` of an option line, whose words may come in any order."""
    spaced = re.sub(r";|,(?!\d)", " ", text.lower())
    words = iter(re.sub(r"\br(?=\d)", "r ", spaced).split())
    found: dict[str, str] = {}
    resistance = None
    for word in words:
        kind = next((kind for kind, choices in _OPTION_WORDS.items() if word in choices), None)
        if word == "r":
            value = _REAL_AS_COMPLEX.sub(r"\1", next(words, ""))
            if not value or "j" in value:
                raise problem(path, line, "R must be followed by one real impedance. Export it renormalised.")
            resistance = numbers(value.replace(",", "."), path, line)[0]
            if resistance <= 0:
                raise problem(path, line, "the reference impedance after R must be above 0.")
        elif kind and kind not in found:
            found[kind] = word
        else:
            raise problem(path, line, f"{word!r} does not belong in the option line. Write it like '# GHz S RI R 50'.")
    return Options(found.get("unit"), found.get("parameter"), found.get("format"), resistance)


class Scan:
    """The lines of a Touchstone file, sorted but not yet interpreted.

    Attributes
    ----------
    options : Options or None
        None if there is no option line.
    keywords : dict
        The values of version 2 keywords, under short names such as "ports" and "order".
    comments : dict
        The comments ahead of the data, under their line numbers.
    data : RowCollector
        The numbers on each line of data.
    port_impedances : RowCollector
        The impedances that HFSS notes after each row.
    """

    def __init__(self, source: Source):
        self.path = source.path
        self.options: Options | None = None
        self.keywords: dict[str, str] = {}
        self.comments: dict[int, str] = {}
        self.data = RowCollector(source.path)
        self.port_impedances = RowCollector(source.path)
        self._last_keyword = ""
        self._in_information = False
        self._ended = False
        self._read(source.text)

    @property
    def is_version_2(self) -> bool:
        """Whether the file has a [Version] line."""
        return "version" in self.keywords

    def _read(self, text: str) -> None:
        for block in blocks(text):
            in_data = self.data and not self._in_information and not self._reference_goes_on()
            if in_data and self.data.add_if_plain(block):
                continue
            for number, line in block.lines():
                self._read_line(number, line)
                if self._ended:
                    return

    def _read_line(self, number: int, line: str) -> None:
        text, _, comment = line.partition("!")
        text = text.strip()
        if comment:
            self._read_comment(number, comment.strip())
        if text.startswith("["):
            self._read_keyword(number, text)
        elif self._in_information or not text.strip(',;" \t'):
            return
        elif text.startswith("#"):
            self._read_options(number, text)
        elif self._reference_goes_on():
            self.keywords["reference"] += f" {text}"
        elif self.data or self._starts_data(text):
            self.data.add(number, numbers(text, self.path, number, minus_infinity=True))
        else:
            self.comments[number] = text  # a title or a heading that lacks its "!"

    def _starts_data(self, text: str) -> bool:
        if self.options is None:
            return looks_like_data(text)
        return not text.lower().startswith("freq")

    def _read_comment(self, number: int, comment: str) -> None:
        if not self.data:
            self.comments[number] = comment
        elif comment.lower().startswith(_PORT_IMPEDANCE):
            self.port_impedances.add(number, numbers(comment[len(_PORT_IMPEDANCE) :], self.path, number))

    def _read_keyword(self, number: int, text: str) -> None:
        name, _, value = text[1:].partition("]")
        name = " ".join(name.lower().split())
        if name in ("end", "noise data"):
            self._ended = True
        elif name.endswith(" information"):
            self._in_information = name.startswith("begin")
        elif not self._in_information:
            if name not in _KEYWORDS:
                raise problem(self.path, number, f"[{name}] is not supported. Export plain single-ended S-parameters.")
            self._last_keyword = _KEYWORDS[name]
            self.keywords[self._last_keyword] = value.strip()

    def _read_options(self, number: int, text: str) -> None:
        options = parse_options(text[1:], self.path, number)
        if options != self.options and (self.options is not None or self.data):
            raise problem(self.path, number, "a second or late option line. Keep one, ahead of the data.")
        self.options = options

    def _reference_goes_on(self) -> bool:
        """[Reference] may spread its impedances over several lines."""
        ports = self.keywords.get("ports", "")
        if self._last_keyword != "reference" or not re.fullmatch(r"[0-9]{1,8}", ports):
            return False
        return len(self.keywords["reference"].split()) < int(ports)


class ColumnComment(NamedTuple):
    """What the comment that starts on `line` says: the frequency's `unit` in lower case, and the columns in order."""

    line: int
    unit: str | None
    parameters: tuple[Parameter, ...]
    parts: tuple[Part, ...]

    def formats(self, path: Path) -> list[str]:
        """List those of "ri", "ma" and "db" that fit the comment. All fit one that names no parts."""
        parts = set(self.parts)
        if not parts:
            return list(TOUCHSTONE_FORMATS)
        if self.parts[0] is Part.REAL and parts <= {Part.REAL, Part.IMAGINARY}:
            return ["ri"]
        if self.parts[0] in ANGLES or parts & {Part.REAL, Part.IMAGINARY, Part.RADIANS}:
            raise self.disagrees(path, "parts that Touchstone does not have, or has in another order")
        if Part.DECIBELS in parts:
            return ["db"]
        return ["ma"] if Part.LINEAR in parts else ["ma", "db"]

    def disagrees(self, path: Path, what: str) -> InputError:
        """Make the error for a comment in the file at `path` that names `what`, against the rest of the file."""
        return problem(path, self.line, f"this heading names {what}. Correct or delete the line that is wrong.")


def find_column_comment(comments: Mapping[int, str]) -> ColumnComment | None:
    """Find the heading nearest to the data. Earlier ones may be left from before the file was converted."""
    found = None
    last_line = 0
    for number, text in comments.items():
        own = parse_comment(number, text)
        if own is None:
            continue
        if found and number == last_line + 1 and _carries_on(found, own, text):
            own = ColumnComment(found.line, found.unit, found.parameters + own.parameters, found.parts + own.parts)
        if own.parameters or not (found and found.parameters):
            found = own
            last_line = number
    return found


def _carries_on(first: ColumnComment, second: ColumnComment, text: str) -> bool:
    """With more than two ports, each row of the matrix is named on a line of its own."""
    starts_anew = names_frequency(Heading.split(second.line, text).names[0])
    return bool(first.parameters) and not starts_anew and set(first.parameters).isdisjoint(second.parameters)


@lru_cache(maxsize=256)  # the files of a batch have the same comments
def parse_comment(line: int, text: str) -> ColumnComment | None:
    """Read a comment without its mark as a heading, if it holds nothing but names of columns."""
    text = _INTRODUCTION.sub("", text.lower())
    text = _BRACKETED_STATE.sub(lambda state: state[1] or "", text)
    text = re.sub(r"(?<=:)[^\s,;:]*_(?=s\d\d)", "", text)  # the trace's name in re:Trc1_S11
    frequency = _FREQUENCY.match(text)
    unit = frequency["unit"] if frequency else None
    text = text[frequency.end() :] if frequency else text
    names = [Parameter(int(found["row"]), int(found["column"])) for found in S_PARAMETER.finditer(text)]
    words = re.findall(r"[^\W_]+|°", S_PARAMETER.sub(_without_name, text))
    # Anritsu write S11M and S11A for magnitude and angle.
    words = [{"m": "mag", "a": "ang"}.get(word, word) for word in words if word != "u"]
    if not (names or (frequency and frequency[1] and (unit or words))):
        return None
    parts = [part_named([word]) for word in words]
    if None in parts:
        return None
    return ColumnComment(line, unit, tuple(name for name, _ in groupby(names)), tuple(filter(None, parts)))


def _without_name(found: re.Match[str]) -> str:
    return found[0].removesuffix(found["name"]) + " "
