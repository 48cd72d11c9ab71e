"""The comment that names a Touchstone file's columns, such as ``! freq[Hz] ReS11 ImS11 ReS21 ImS21 ...``."""

import re
from collections.abc import Mapping
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ..delimited import Heading, names_frequency
from ..text import problem
from .columns import ANGLES, S_PARAMETER, TOUCHSTONE_FORMATS, Parameter, Part, part_named

_INTRODUCTION = re.compile(r"^\W*(s\d+p file\W+)?(measurements?|columns?|parameters|(data |column )?order|format) *:")
_FREQUENCY = re.compile(r"^\W*(freq[a-z]*|f|stimulus)?[\W_]*(in )?(?P<unit>[kmg]?hz)?(?![a-z\d])")
_BRACKETED_STATE = re.compile(r"(?<=:)(\w+/\w+)?\w*\([^()]*\)")  # the correction in S11:SOLT1(ON) and S11:dB/Ang(F2)


class ColumnComment(NamedTuple):
    """What the comment says of the columns.

    Attributes
    ----------
    line : int
        Where it starts.
    unit : str or None
        The frequency's unit in lower case, if it names one.
    parameters : tuple of Parameter
        In the order of the columns.
    parts : tuple of Part
        The parts that it names, in their order.
    """

    line: int
    unit: str | None
    parameters: tuple[Parameter, ...]
    parts: tuple[Part, ...]

    def formats(self, path: Path) -> list[str]:
        """List the format words of an option line that fit the comment.

        Parameters
        ----------
        path : Path
            The file, for errors.

        Returns
        -------
        list of str
            Among "ri", "ma" and "db". All of them fit a comment that names no parts.

        Raises
        ------
        InputError
            If the parts are none of Touchstone's.
        """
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
    """Find the heading nearest to the data. Earlier ones may be left from before the file was converted.

    Parameters
    ----------
    comments : mapping
        The comments ahead of the data, under their line numbers.

    Returns
    -------
    ColumnComment or None
    """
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


def parse_comment(line: int, text: str) -> ColumnComment | None:
    """Read a comment as a heading, if it holds nothing but names of columns.

    Parameters
    ----------
    line : int
        The comment's line.
    text : str
        The comment without its mark.

    Returns
    -------
    ColumnComment or None
        None for any other comment.
    """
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
