"""Generic MDIF, the format of swept data in circuit simulators, with one point in each block.

A file is a series of blocks. ``VAR name(type) = value`` gives a block's place in the outer sweep. Between ``BEGIN`` and
``END``, the lines that start with % name the columns with their types, and the numbers follow in the same layout. The
first column is the inner sweep, and a complex value is its real and its imaginary part.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..units import one_line
from .atomic import replacing
from .rows import numbers, separated_numbers
from .text import numbered_lines, problem

BLOCK_NAME = "PowerSweep"
_USUAL_Z0 = 50.0
_VARIABLE = re.compile(r"VAR\s+(\w+)\s*(?:\(\w+\))?\s*=\s*(.*)", re.IGNORECASE)
_COLUMN = re.compile(r"(\S+?)\s*\((\w+)\)")


class Block(NamedTuple):
    """One block: the `comments` ahead of it, its `variables`, its values by name in `rows`, and its `z0` in Ω."""

    comments: Sequence[str]
    variables: Mapping[str, float]
    rows: Sequence[Mapping[str, complex]]
    z0: float


def write_mdif(path: Path, blocks: Iterable[Block]) -> None:
    """Write `blocks` in ASCII."""
    lines = []
    for block in blocks:
        lines += [f"! {one_line(text)}" for text in block.comments]
        lines += ["", *(f"VAR {name}(real) = {float(value)!r}" for name, value in block.variables.items())]
        lines.append(f"BEGIN {BLOCK_NAME}")
        if block.z0 != _USUAL_Z0:
            lines.append(f"# Hz S RI R {block.z0!r}")  # scikit-rf overlooks PortZ, and would take the data for 50 Ω
        lines += ["% " + " ".join(_heading(name, value) for name, value in row.items()) for row in block.rows]
        lines += [" ".join(map(_as_text, row.values())) for row in block.rows]
        lines.append("END")
    text = "\n".join(lines).replace("°", " deg").replace("Ω", "ohm")
    with replacing(path) as file:
        file.write(f"{text}\n".encode("ascii", "replace"))


def _heading(name: str, value: complex) -> str:
    return f"{name}(complex)" if np.iscomplexobj(value) else f"{name}(real)"


def _as_text(value: complex) -> str:
    parts = (value.real, value.imag) if np.iscomplexobj(value) else (value.real,)
    return " ".join(repr(float(part)) for part in parts)


def read_mdif(path: Path, text: str) -> list[Block]:
    """Read the `text` of a file that `write_mdif` wrote. Each block comes with all its values in one row."""
    blocks = []
    comments: list[str] = []
    variables: dict[str, float] = {}
    body: list[tuple[int, str]] | None = None
    for number, padded in numbered_lines(text):
        line = padded.strip()
        words = line.upper().split()
        if line.startswith("!"):
            comments.append(line[1:].strip())
        elif not words:
            continue
        elif body is not None and words[0] == "END":
            blocks.append(Block(comments, variables, *_read_body(path, number, body)))
            comments, variables, body = [], {}, None
        elif body is not None:
            body.append((number, line.partition("!")[0]))
        elif words == ["BEGIN", BLOCK_NAME.upper()]:
            body = []
        elif (variable := _VARIABLE.fullmatch(line)) and len(values := numbers(variable[2], path, number)) == 1:
            variables[variable[1]] = values[0]
        else:
            raise problem(path, number, "this line is no part of a power sweep as nvna-cal writes it. Check the file.")
    if body is not None or variables or not blocks:
        raise problem(path, None, "the file ends before its last block does. Copy it again.")
    return blocks


def _read_body(path: Path, end: int, body: Sequence[tuple[int, str]]) -> tuple[list[dict[str, complex]], float]:
    columns: list[tuple[str, str]] = []
    values: list[float] = []
    z0 = _USUAL_Z0
    for number, line in body:
        if line.startswith("%"):
            columns += _COLUMN.findall(line[1:])
        elif option := re.fullmatch(r"#\s*Hz\s+S\s+RI\s+R\s+(\S+)\s*", line, re.IGNORECASE):
            z0 = numbers(option[1], path, number)[0]
        else:  # a figure that does not exist is nan
            values += [np.nan if word.lower() == "nan" else _number(word, path, number) for word in line.split()]
    widths = [2 if kind.lower() == "complex" else 1 for _, kind in columns]
    if sum(widths) != len(values):
        raise problem(path, end, f"this block has {len(values)} numbers, and names {sum(widths)}. Copy the file again.")
    remaining = iter(values)
    row = {
        name: complex(*(next(remaining) for _ in range(width)))
        for (name, _), width in zip(columns, widths, strict=True)
    }
    return [row], row.get("PortZ[1]", z0).real


def _number(word: str, path: Path, line: int) -> float:
    return separated_numbers([word], path, line)[0]
