"""Wave files: .w1p, .w2p and so on.

Unless a header says otherwise, a row holds the frequency in GHz, and then the real and imaginary parts of a1, b1, a2,
b2, … for each driving port in turn.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.waves import Waves
from ...errors import InputError
from ...units import one_line
from ..atomic import replacing
from ..delimited import Heading, hertz_per_unit, is_comment, names_frequency
from ..rows import RowCollector, Rows, format_rows, in_frequency_order, looks_like_data, numbers, require_finite
from ..text import blocks, problem
from .columns import (
    COMPLEX_FORMS,
    MAGNITUDES,
    TOUCHSTONE_FORMATS,
    Column,
    Part,
    Wave,
    complex_from,
    parse_column,
    part_named,
)
from .headers import stated_coherence, stated_origin, wave_lines
from .measured import Measured
from .source import Source, wave_ports
from .touchstone import parse_options

_UNIT = re.compile(r"(?<![a-z\d])[kmgt]?hz(?![a-z])")
_FORMAT_LINE = re.compile(r"\W*(?:data |number )?format\b(.*)")
_HIGHEST_FREQUENCY = 2e12  # Hz; anything above means that the unit is wrong


class WaveColumns(NamedTuple):
    """Where one wave stands: the `positions` of its two columns in a row, and which `parts` they hold."""

    positions: tuple[int, int]
    parts: tuple[Part, Part]


@dataclass
class _Statements:
    scales: dict[float, int] = field(default_factory=dict)  # each with the line that states it
    formats: dict[str, int] = field(default_factory=dict)
    heading: Heading | None = None


def usual_order(ports: int, drives: int) -> list[Wave]:
    """List the waves of a file with these numbers of `ports` and `drives`: a1, b1, a2, b2, … for each drive in turn."""
    return [Wave(kind, port + 1, drive + 1) for drive in range(drives) for port in range(ports) for kind in "ab"]


def read_header(
    path: Path, header: Mapping[int, str], ports: int, drives: int
) -> tuple[float | None, list[WaveColumns]]:
    """Follow all that the lines ahead of a wave file's data say of its columns.

    Return the factor from the frequency's unit to Hz, if one is named, and the columns of each wave of `usual_order`.
    """
    waves = usual_order(ports, drives)
    stated = _Statements()
    for number, line in header.items():
        _read_line(path, number, line, 1 + 2 * len(waves), stated)
    for what, lines in (("frequency unit", stated.scales), ("number format", stated.formats)):
        if len(lines) > 1:
            raise problem(path, max(lines.values()), f"this line names another {what} than an earlier one. Keep one.")
    parts = TOUCHSTONE_FORMATS[next(iter(stated.formats), "ri")]
    columns = [WaveColumns((1 + 2 * k, 2 + 2 * k), parts) for k in range(len(waves))]
    if stated.heading:
        columns = _follow(path, stated.heading, waves, parts)
        if stated.formats and any(_touchstone_format(each.parts) not in stated.formats for each in columns):
            raise problem(path, stated.heading.line, "this heading names another number format than an earlier line.")
    return next(iter(stated.scales), None), columns


def _read_line(path: Path, number: int, line: str, width: int, stated: _Statements) -> None:
    text = line.lower().strip(' \t!",;')
    if text.startswith("note:"):
        return
    heading = Heading.split(number, line.lstrip(" !"))
    if _is_heading(heading, line, width):
        if stated.heading and stated.heading.names != heading.names:
            raise problem(path, number, "a second heading names the columns differently. Keep one.")
        stated.heading = heading
        _read_unit(number, heading.names[0].lower(), stated)
    elif re.match(r"#\s*([kmg]?hz|ri|ma|db)\b", text):
        options = parse_options(re.sub(r"\b(w|waves?)\b", "", text[1:].partition("!")[0]), path, number)
        _read_unit(number, options.unit or "", stated)
        if options.format:
            stated.formats[options.format] = number
    elif found := _FORMAT_LINE.match(text):
        _read_format(number, found[1], stated)
        _read_unit(number, found[1], stated)
    elif re.search(r"\bfreq|\bunits?\b|^\W*f\b", text) and not re.search(r"(?<![a-z])\d", text):
        _read_unit(number, text, stated)  # "Frequency in MHz", but not "Start frequency 50 GHz"


def _is_heading(heading: Heading, line: str, width: int) -> bool:
    names = heading.names
    if sum(1 for name in names if isinstance(parse_column(name).quantity, Wave)) > max(1, len(names) / 2):
        return True
    one_name_a_column = len(names) in (width, (width + 1) // 2)
    if not one_name_a_column or any(re.fullmatch(r"[-+.\d]+", name) for name in names):
        return False
    if heading.separator:
        return names_frequency(names[0]) or (not is_comment(line) and len(names) == width)
    return names_frequency(names[0]) and (len(names) == width or bool(parse_column(names[1]).part))


def _read_unit(number: int, text: str, stated: _Statements) -> None:
    for unit in _UNIT.findall(text) or [text]:
        if scale := hertz_per_unit(unit):
            stated.scales[scale] = number


def _read_format(number: int, text: str, stated: _Statements) -> None:
    words = re.findall("[a-z]+", text)
    parts = {part_named([word]) for word in words}
    if "db" in words:
        stated.formats["db"] = number
    elif "ma" in words or not parts.isdisjoint(MAGNITUDES):
        stated.formats["ma"] = number
    elif "ri" in words or Part.REAL in parts:
        stated.formats["ri"] = number


def _touchstone_format(parts: tuple[Part, Part]) -> str:
    return {Part.REAL: "ri", Part.DECIBELS: "db"}.get(parts[0], "ma")


def _follow(path: Path, heading: Heading, waves: list[Wave], parts: tuple[Part, Part]) -> list[WaveColumns]:
    names = list(heading.names)
    if names_frequency(names[0]):
        del names[0]
    columns = [parse_column(name) for name in names]
    if len(columns) == len(waves) and not any(column.part for column in columns):
        columns = [Column(column.quantity, part, column.trace) for column in columns for part in parts]
    if len(columns) == 2 * len(waves) and not any(column.trace for column in columns):
        columns = [Column(waves[k // 2], column.part, "") for k, column in enumerate(columns)]
    positions = _positions_by_wave(columns, single_drive=waves[-1].drive == 1)
    found = [_two_parts(positions.get(wave, {})) for wave in waves]
    if len(columns) != 2 * len(waves) or None in found:
        raise _not_understood(path, heading, waves)
    return [each for each in found if each]


def _positions_by_wave(columns: list[Column], single_drive: bool) -> dict[Wave, dict[Part | None, int]]:
    """A wave that does not name its drive belongs to the first drive, then to the second, and so on."""
    positions: dict[Wave, dict[Part | None, int]] = {}
    seen: Counter[tuple[Wave, Part | None]] = Counter()
    for position, column in enumerate(columns, 1):
        wave = column.quantity
        if isinstance(wave, Wave):
            seen[wave, column.part] += 1
            drive = 1 if single_drive else wave.drive or seen[wave, column.part]
            positions.setdefault(Wave(wave.kind, wave.port, drive), {})[column.part] = position
    return positions


def _two_parts(positions: Mapping[Part | None, int]) -> WaveColumns | None:
    for first, second in COMPLEX_FORMS:
        if first in positions and second in positions:
            return WaveColumns((positions[first], positions[second]), (first, second))
    return None


def _not_understood(path: Path, heading: Heading, waves: list[Wave]) -> InputError:
    last = waves[-1]
    message = f"the header does not name the columns Frequency and reA1_D1 to imB{last.port}_D{last.drive} once each."
    return problem(path, heading.line, f"{message} Correct it, or delete it if the columns are in that order.")


def read(source: Source) -> Measured:
    """Read a wave file, following its header. Every port drives in turn, or there is a single drive."""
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
    """Write a wave file in the usual layout, with a header that names it."""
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
