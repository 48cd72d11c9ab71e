"""Reading and writing files without the product's help."""

import json
import zipfile
from pathlib import Path

import numpy as np


def manifest(path):
    """The table of contents of a .nvcal file, which is empty if there is no such file."""
    if not Path(path).exists():
        return {}
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("manifest.json"))


def terms(path):
    with zipfile.ZipFile(path) as archive:
        return np.load(archive.open(manifest(path)["solution"]["matrices"]))


def frequency(path):
    with zipfile.ZipFile(path) as archive:
        return np.load(archive.open(manifest(path)["frequency"]))


def is_solved(path):
    return bool(manifest(path).get("solution"))


def write_touchstone(path, frequency, s):
    s = s.transpose(0, 2, 1) if s.shape[1] == 2 else s
    lines = ["# Hz S RI R 50"]
    for hertz, matrix in zip(frequency, s, strict=True):
        rows = [" ".join(f"{value.real:.12g} {value.imag:.12g}" for value in row) for row in matrix]
        lines.append(f"{hertz:.15g} " + (" " if len(rows) <= 2 else "\n").join(rows))
    Path(path).write_text("\n".join(lines) + "\n", encoding="ascii")


def read_touchstone(path):
    """The frequencies and S-parameters of a file in Hz, with real and imaginary parts."""
    ports = int(Path(path).suffix[2:-1])
    lines = [line for line in text(path).splitlines() if not line.startswith(("!", "#"))]
    table = np.array(" ".join(lines).split(), dtype=float).reshape(-1, 1 + 2 * ports**2)
    s = np.ascontiguousarray(table[:, 1:]).view(complex).reshape(-1, ports, ports)
    return table[:, 0], s.transpose(0, 2, 1) if ports == 2 else s


def read_table(path):
    heading, *rows = (line.split(",") for line in text(path).splitlines())
    return dict(zip(heading, np.array(rows, dtype=float).T, strict=True))


def text(path):
    return Path(path).read_text(encoding="utf-8-sig")
