"""Wave files: .w1p, .w2p and so on.

Unless a header says otherwise, a row holds the frequency in GHz, and then the real and imaginary parts of a1, b1, a2,
b2, … for each driving port in turn.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...core.waves import Waves
from ...errors import InputError
from ...units import one_line
from ..atomic import replacing
from ..delimited import is_comment
from ..digits import format_rows
from ..fields import looks_like_data, numbers
from ..limits import MOST_PORTS
from ..rows import RowCollector, Rows, in_frequency_order, require_finite
from ..text import blocks, problem
from .columns import Part, complex_from
from .headers import stated_coherence, stated_origin, wave_lines
from .measured import Measured
from .source import Source
from .wave_heading import WaveColumns, read_header, usual_order

_HIGHEST_FREQUENCY = 2e12  # Hz; anything above means that the unit is wrong


def wave_ports(path: Path) -> int | None:
    """Give the number of ports in an extension such as .w2p, or None if `path` has another."""
    found = re.fullmatch(r"\.w([1-9]\d?)p", path.suffix.lower())
    return int(found[1]) if found and int(found[1]) <= MOST_PORTS else None


def recognises(source: Source) -> bool:
    """Tell whether `source` is named as a wave file, which needs no header."""
    return wave_ports(source.path) is not None


def read(source: Source) -> Measured:
    """Read a wave file, following its header.

    Parameters
    ----------
    source : Source

    Returns
    -------
    Measured
        With every port driving in turn, or with a single drive.

    Raises
    ------
    InputError
        If a row is faulty, or the header is not understood.
    """
    ports = wave_ports(source.path) or 1
    header, rows = _scan(source)
    drives = 1 if rows and rows.widths[0] == 1 + 4 * ports else ports
    width = 1 + 4 * ports * drives
    table = in_frequency_order(rows, width)
    scale, columns = read_header(source.path, header, ports, drives)
    _require_fitting_values(rows, width, columns)
    scale = scale or 1e9
    if table[-1, 0] > _HIGHEST_FREQUENCY / scale:
        message = "the frequencies are too high for GHz. Name the unit: '!Frequency (Hz)'."
        raise problem(source.path, rows.lines[-1], message)
    values = [complex_from(table[:, each.positions[0]], table[:, each.positions[1]], each.parts) for each in columns]
    a, b = np.array(values).reshape(drives, ports, 2, -1).transpose(2, 3, 1, 0)
    comments = "\n".join(header.values())
    return Measured.of(Waves(table[:, 0] * scale, a, b, stated_coherence(comments), origin=stated_origin(comments)))


def _scan(source: Source) -> tuple[dict[int, str], Rows]:
    """The lines ahead of the data under their numbers, and the data."""
    header = {}
    data = RowCollector(source.path)
    for block in blocks(source.text):
        if data and data.add_if_plain(block):
            continue
        for number, line in block.lines():
            text = line.partition("!")[0].strip()
            if text.strip(',;" \t') and (data or _is_first_row(line)):
                data.add(number, numbers(text, source.path, number, minus_infinity=True))
            elif not data:
                header[number] = line
    return header, data.rows()


def _is_first_row(line: str) -> bool:
    """The "!" of a spreadsheet's #DIV/0! starts no comment, so the whole line is looked at too."""
    return not is_comment(line) and (looks_like_data(line.partition("!")[0]) or looks_like_data(line))


def _require_fitting_values(rows: Rows, width: int, columns: list[WaveColumns]) -> None:
    require_finite(rows, width, [each.positions[0] for each in columns if each.parts[0] is Part.DECIBELS])
    linear = [each.positions[0] for each in columns if each.parts[0] in (Part.LINEAR, Part.MAGNITUDE)]
    negative = (rows.table(width)[:, linear] < 0).any(axis=1)
    if negative.any():
        message = "a magnitude is negative. If it is in dB, say so in the header: 'dbA1_D1'."
        raise problem(rows.path, rows.lines[np.argmax(negative)], message)


def write_waves(path: Path, waves: Waves, comments: Sequence[str]) -> None:
    """Write a wave file in the usual layout, with a header that names it.

    Parameters
    ----------
    path : Path
        The file to write or replace.
    waves : Waves
    comments : sequence of str
        Text for the head of the file.

    Raises
    ------
    InputError
        If the extension does not fit the ports, or the file cannot be written.
    """
    points, ports, drives = waves.a.shape
    if wave_ports(path) != ports:
        raise InputError(f"These are the waves of {ports} port(s). Name the file .w{ports}p, not {path.name}.")
    names = ["Frequency"]
    for wave in usual_order(ports, drives):
        names += [f"{part}{wave.kind.upper()}{wave.port}_D{wave.drive}" for part in ("re", "im")]
    lines = ["!" + ",".join(names), *(f"! {one_line(note)}" for note in wave_lines(waves, comments))]
    by_drive = np.stack([waves.a, waves.b], axis=-1).transpose(0, 2, 1, 3)
    values = np.ascontiguousarray(by_drive).view(float).reshape(points, -1)
    with replacing(path) as file:
        file.write("\n".join(lines).encode() + b"\n")
        file.write(format_rows(np.column_stack([waves.frequency / 1e9, values])))
