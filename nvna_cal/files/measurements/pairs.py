"""Waves kept as two Touchstone files, such as thru_A.s2p for the a waves and thru_B.s2p for the b waves."""

import re
from collections.abc import Sequence
from pathlib import Path

from ...core.grid import same_grid
from ...core.waves import Waves
from ...errors import InputError
from .headers import stated_coherence, stated_origin, wave_lines
from .measured import Measured
from .touchstone import write_touchstone
from .wave_file import wave_ports

_LETTER_IN_NAME = re.compile(r"(?P<start>.*_)(?P<letter>[AaBb])(?P<end>(?:_\d+)?\.\w+)")
_COMMENTS_SEARCHED = 4000  # characters


def pair_of(path: Path) -> tuple[Path, Path] | None:
    """Name the A and B files that a file such as thru_A_01.s2p belongs to, whether or not they exist.

    Parameters
    ----------
    path : Path

    Returns
    -------
    tuple of Path, or None
        The A file and the B file, or None if the name has no such letter.
    """
    name = _LETTER_IN_NAME.fullmatch(path.name)
    if not name or wave_ports(path):
        return None
    a, b = "AB" if name["letter"].isupper() else "ab"
    return path.with_name(name["start"] + a + name["end"]), path.with_name(name["start"] + b + name["end"])


def with_partners(paths: Sequence[Path]) -> list[Path]:
    """List `paths` together with the other file of each pair that one of them may belong to."""
    return [*paths, *(member for path in paths for member in pair_of(path) or ())]


def marked_as_waves(text: str) -> bool:
    """Tell whether a file says that it holds a waves or b waves.

    Parameters
    ----------
    text : str
        The file's text, or its comments.

    Returns
    -------
    bool
    """
    return bool(re.search(r"parameter type\W+[ab]\b", text[:_COMMENTS_SEARCHED], re.IGNORECASE))


def join_pair(a: Measured, b: Measured, a_path: Path, b_path: Path) -> Measured:
    """Make Waves of the two files of a pair.

    Parameters
    ----------
    a, b : Measured
        What the files hold. Element ij is receiver i with port j driving.
    a_path, b_path : Path
        The files, for errors.

    Returns
    -------
    Waves

    Raises
    ------
    InputError
        If the files are not of one sweep, or were given the wrong way round.
    """
    if a.b.shape != b.b.shape or not same_grid(a.frequency, b.frequency):
        raise InputError(f"{a_path} and {b_path} differ in ports or frequencies. Give both files of one sweep.")
    if re.search(r"parameter type\W+b\b", a.comments, re.IGNORECASE):
        raise InputError(f"{a_path} says that it holds the b waves. Give the A file first.")
    return Measured.of(Waves(a.frequency, a.b, b.b, stated_coherence(a.comments), origin=stated_origin(a.comments)))


def write_pair(a_path: Path, b_path: Path, waves: Waves, comments: Sequence[str]) -> None:
    """Write waves as an A file and a B file.

    Parameters
    ----------
    a_path, b_path : Path
        The files to write or replace.
    waves : Waves
        With a sweep from every port.
    comments : sequence of str
        Text for the head of both files.

    Raises
    ------
    InputError
        If a port did not drive, or a file cannot be written.
    """
    if not waves.is_square:
        raise InputError(f"An A/B pair needs a sweep from every port. Write a .w{waves.port_count}p file instead.")
    notes = wave_lines(waves, comments)
    write_touchstone(a_path, waves.frequency, waves.a, 50.0, ["Parameter type: A", *notes])
    write_touchstone(b_path, waves.frequency, waves.b, 50.0, ["Parameter type: B", *notes])
