"""Tables: definitions and certificates with their uncertainty, power and phase tables, and results as CSV."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..core.arrays import Real
from ..core.grid import describe_ranges, locate
from ..kits.table import Table
from . import PathLike, as_path
from .atomic import replacing
from .delimited import Heading, find_heading, in_hertz, plain_name, read_columns
from .measurements import citi
from .measurements.formats import s_parameters_in
from .measurements.measured import Measured, is_network
from .measurements.source import Source
from .rows import format_rows, in_frequency_order, require_finite
from .text import problem, read_text

if TYPE_CHECKING:
    import skrf

_COVARIANCE_COLUMNS = ("S[1,1]re", "S[1,1]im", "CV[1,1]", "CV[2,1]", "CV[1,2]", "CV[2,2]")
# How the end of a column's name may be written out in full.
_LONG_ENDINGS = {"degrees": "deg", "degree": "deg", "radians": "rad", "radian": "rad", "real": "re", "imag": "im"}


def read_table(source: "PathLike | skrf.Network") -> Table:
    """Read a definition or a certificate: S-parameters in any format, or a one-port as CSV with covariance."""
    if is_network(source):
        return _table_of(Measured.of(source))
    file = Source(as_path(source), read_text(as_path(source)))
    if file.is_citifile:
        return citi.read_definition(file)
    if _is_covariance_table(file):
        return _read_covariance_table(file)
    return _table_of(s_parameters_in(file))


def _table_of(measured: Measured) -> Table:
    z0 = measured.impedance(measured.name or "The network")
    return Table(measured.frequency, measured.b, z0, findings=measured.origin.findings)


def _is_covariance_table(file: Source) -> bool:
    """A CSV of bare numbers counts too, so that its error asks for this header."""
    preamble = file.preamble
    if re.search(r"\bCV\W*\d", preamble, re.IGNORECASE) and not file.has_option_line:
        return True
    return file.path.suffix.lower() == ".csv" and not re.search("[a-z]", preamble, re.IGNORECASE)


def _read_covariance_table(file: Source) -> Table:
    example = ", ".join(["Freq", *_COVARIANCE_COLUMNS])
    frequency, columns = _read_named_columns(file, _COVARIANCE_COLUMNS, example)
    if missing := [name for name in _COVARIANCE_COLUMNS if name not in columns]:
        raise problem(file.path, 1, f"the column {missing[0]} is missing. The header should be '{example}'.")
    real, imaginary, *entries = (columns[name] for name in _COVARIANCE_COLUMNS)
    covariance = np.stack(entries, axis=-1).reshape(-1, 2, 2)
    _require_covariance(file.path, frequency, covariance)
    return Table(frequency, (real + 1j * imaginary)[:, None, None], covariance=covariance)


def _require_covariance(path: Path, frequency: Real, covariance: Real) -> None:
    variances = np.diagonal(covariance, axis1=1, axis2=2)
    bound = np.sqrt(np.abs(variances)).prod(axis=1)
    negative = (variances < 0).any(axis=1)
    too_correlated = np.abs(covariance[:, 1, 0]) > 1.001 * bound
    asymmetric = np.abs(covariance[:, 1, 0] - covariance[:, 0, 1]) > 1e-3 * bound
    if (bad := negative | too_correlated | asymmetric).any():
        raise problem(
            path, None, f"the CV columns at {frequency[bad][0]:g} Hz are not a covariance. Check their order."
        )


def read_column_at(path: Path, choices: Sequence[str], frequency: Real) -> tuple[str, Real]:
    """Return the one of the `choices` that a CSV has as a column, and its values at each `frequency` (Hz).

    Letter case and punctuation do not matter. The file must have a row for each frequency: nothing is interpolated.
    """
    own, columns = _read_named_columns(Source(path, read_text(path)), choices, f"frequency_hz, {choices[0]}")
    if len(columns) != 1:
        raise problem(path, 1, f"name one column {' or '.join(choices)}, so that its meaning is clear.")
    nearest, shared = locate(own, frequency)
    if not shared.all():
        raise problem(path, None, f"there is no row for {describe_ranges(frequency, ~shared)}. Add the missing rows.")
    name, values = columns.popitem()
    return name, values[nearest]


def _read_named_columns(file: Source, wanted: Sequence[str], example: str) -> tuple[Real, dict[str, Real]]:
    """The frequencies in Hz, and those of the wanted columns that the file has."""
    heading = find_heading(file.text, lambda line: len(line.names) > 1 and bool(line.frequency_columns()))
    positions = {name: _positions(heading, name) for name in wanted} if heading else {}
    if not heading or any(len(found) > 1 for found in (heading.frequency_columns(), *positions.values())):
        raise problem(file.path, 1, f"a header that names each column once is missing. Add one like '{example}'.")
    present = {name: found[0] for name, found in positions.items() if found}
    used = [*heading.frequency_columns(), *present.values()]
    rows = read_columns(file.path, file.text, heading, used)
    require_finite(rows, len(used), [])
    table = in_frequency_order(rows, len(used))
    return in_hertz(file.path, heading.names[used[0]], table[:, 0]), dict(zip(present, table[:, 1:].T, strict=True))


def _positions(heading: Heading, wanted: str) -> list[int]:
    return [index for index, name in enumerate(heading.names) if _short_name(name) == plain_name(wanted)]


def _short_name(name: str) -> str:
    """The name without the words that add nothing, as in "Incident power in dBm" and "phase_deg (degrees)"."""
    words = re.findall(r"[^\W_]+", re.sub("[°º]", " deg", name.lower()))
    plain = "".join(word for word in words if word not in ("in", "power"))
    for long, short in _LONG_ENDINGS.items():
        if plain.endswith(long):
            plain = plain.removesuffix(long) + short
    return re.sub(r"(dbm|deg|rad)\1$", r"\1", plain)


def write_csv(path: Path, columns: Mapping[str, Real]) -> None:
    """Write columns of numbers, shaped (rows,), as CSV in UTF-8 at full precision."""
    heading = io.StringIO()
    csv.writer(heading, lineterminator="\n").writerow(_as_text(name) for name in columns)
    with replacing(path) as file:
        file.write(heading.getvalue().encode())
        file.write(format_rows(np.column_stack(list(columns.values())), ","))


def _as_text(heading: str) -> str:
    """A spreadsheet would run a heading that starts like a formula."""
    return f"'{heading}" if heading.lstrip().startswith(("=", "+", "-", "@")) else heading
