"""Sorting the lines of a Touchstone file into options, keywords, comments and rows."""

import re
from pathlib import Path
from typing import NamedTuple

from ..fields import looks_like_data, numbers
from ..rows import RowCollector
from ..text import blocks, problem
from .source import Source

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


class Options(NamedTuple):
    """What an option line such as ``# GHz S RI R 50`` says, in lower case. What it leaves out is None."""

    unit: str | None = None
    parameter: str | None = None
    format: str | None = None
    resistance: float | None = None


def parse_options(text: str, path: Path, line: int) -> Options:
    """Read an option line, whose words may come in any order.

    Parameters
    ----------
    text : str
        The line after its ``#``.
    path : Path
        The file, for errors.
    line : int
        The line's number, for errors.

    Returns
    -------
    Options

    Raises
    ------
    InputError
        If a word is unknown or comes twice.
    """
    spaced = re.sub(r";|,(?!\d)", " ", text.lower())
    words = iter(re.sub(r"\br(?=\d)", "r ", spaced).split())
    found: dict[str, str] = {}
    resistance = None
    for word in words:
        kind = next((kind for kind, choices in _OPTION_WORDS.items() if word in choices), None)
        if word == "r":
            value = next(words, "")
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

    Parameters
    ----------
    source : Source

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

    Raises
    ------
    InputError
        If a line cannot be read.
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
