"""Reading power sweeps back from their CSV and MDIF files. Every figure is worked out afresh from the waves."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, groupby, takewhile
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from ..core.amplifier import Basis, Gain, Reference
from ..core.arrays import Complex, Real
from ..errors import warn
from ..files import PathLike, as_path
from ..files.delimited import find_heading, read_columns
from ..files.mdif import BLOCK_NAME, Block, read_mdif
from ..files.measurements import headers
from ..files.rows import require_finite
from ..files.text import problem, read_text
from ..findings import CODES, Finding
from ..findings.finding import Severity
from .power_curve import COMMON_ORIGIN, FUNDAMENTAL, LEVEL, SUMMARY, SWEEP, PowerCurve

_WAVES = ("a1", "a2", "b1", "b2")
_BASIS = re.compile(
    r"compression_db is of the (power|transducer) gain from its (?:(small-signal|peak)|value at (\S+) dBm)",
    re.IGNORECASE,
)
_OF_CALIBRATION = re.compile(r"The calibration has an? (error|warning): (.*) \[([\w-]+)\]")
_STOPPED = "The sweep stopped after"
_USED_COLUMNS = re.compile(
    r"level_dbm|frequency_hz|source_dbm|receiver_dbm|z0_ohms|(in|out)put_port|has_phase|\w+_(volts|amperes)|"
    r"[ab][12]_rms_h\d+_(re|im)|var_\w+|(note|warning|error) .*",
    re.IGNORECASE,
)


class _Columns(NamedTuple):
    """The `values` of one sweep in the file at `path`, each shaped (levels,), by their names in lower case."""

    path: Path
    values: Mapping[str, Complex | Real]
    names: Sequence[str]

    @classmethod
    def of(cls, path: Path, values: Mapping[str, Complex | Real]) -> "_Columns":
        return cls(path, {name.lower(): column for name, column in values.items()}, list(values))

    def complex(self, name: str) -> Complex:
        if name.lower() not in self.values or not np.isfinite(self.values[name.lower()]).all():
            raise problem(self.path, None, f"{name} is missing or not a number. Give the file as nvna-cal wrote it.")
        return np.asarray(self.values[name.lower()], dtype=complex)

    def real(self, name: str, default: float | None = None) -> Real:
        if default is None:
            return self.complex(name).real
        any_column = next(iter(self.values.values()))
        return np.real(self.values.get(name.lower(), np.full(len(any_column), default)))

    def matching(self, pattern: str) -> list[str]:
        """What the group of a `pattern` matches in each name."""
        return [found[1] for name in self.names if (found := re.fullmatch(pattern, name, re.IGNORECASE))]

    def orders(self, pattern: str) -> list[int]:
        """The harmonics that have a column whose name is the `pattern` with their number. The first is required."""
        return [1, *takewhile(lambda order: pattern.format(order) in self.values, count(2))]


def read_power_sweeps(path: PathLike) -> list[PowerCurve]:
    """Read the power sweeps in a CSV or MDIF file that nvna-cal wrote.

    Parameters
    ----------
    path : str or path
        A file of `power-sweep`, `PowerCurve.save` or `save_power_sweeps`.

    Returns
    -------
    list of PowerCurve
        One for each fundamental and each place in an outer loop, with its supplies and warnings. A CSV file holds only
        the words of a sweep's warnings, and only the codes of the calibration's.

    Raises
    ------
    InputError
        If the file is no such file, or is damaged.

    Warns
    -----
    CalibrationWarning
        If a CSV file does not state its impedance.

    Examples
    --------
    >>> (curve,) = nc.read_power_sweeps("amplifier.mdf")
    >>> curve.compression_point(1, gain="transducer")
    """
    file = as_path(path)
    text = read_text(file)
    is_mdif = re.search(rf"(?im)^\s*BEGIN\s+{BLOCK_NAME}\b", text)
    curves = list(_from_mdif(file, text) if is_mdif else _from_csv(file, text))
    if not all((np.diff(curve.level_dbm) > 0).all() for curve in curves):
        raise problem(file, None, "the levels of a sweep do not rise. Sort them as they were measured.")
    return curves


def _from_mdif(path: Path, text: str) -> Iterator[PowerCurve]:
    def place(block: Block) -> dict[str, float]:
        return {name: value for name, value in block.variables.items() if name.lower() != LEVEL.lower()}

    for variables, group in groupby(read_mdif(path, text), place):
        blocks = list(group)
        rows = [{**block.rows[0], **block.variables} for block in blocks]
        columns = _Columns.of(path, {name: np.array([row.get(name, np.nan) for row in rows]) for name in rows[0]})
        comments = [line for block in blocks for line in block.comments]
        orders = columns.orders("a1_h{}")
        waves = np.array([[columns.complex(f"{name}_h{order}") for order in orders] for name in _WAVES])
        supplies = {each.lstrip("_"): (f"Vdc{each}", f"Idc{each}") for each in columns.matching(r"Vdc(_\w+|\d+)")}
        idle = {name: (f"Vq_{name}", f"Iq_{name}") for name in columns.matching(r"Vq_(\w+)")}
        stated = headers.stated_origin("\n".join(comments).replace("Analyser ports, in order", "Analyser ports"))
        own = [each for each in stated.findings if each.code != headers.EARLIER_CALIBRATION]
        earlier = [found for line in comments if (found := _OF_CALIBRATION.fullmatch(line))]
        curve = replace(
            _curve(columns, "freq", waves, supplies, idle, variables),
            ports=stated.ports if len(stated.ports) == 2 else (1, 2),
            z0=blocks[0].z0,
            has_phase=len(orders) > 1 and COMMON_ORIGIN in comments,
            notes=tuple(takewhile(lambda line: line != SUMMARY and not line.startswith("Small-signal"), comments)),
        )
        of_calibration = [Finding(cast(Severity, found[1]), found[3], found[2]) for found in earlier]
        yield _with_basis(_with_findings(curve, of_calibration, own), comments)


def _from_csv(path: Path, text: str) -> Iterator[PowerCurve]:
    heading = find_heading(text, lambda line: {"level_dbm", "a1_rms_h1_re"} <= {name.lower() for name in line.names})
    if heading is None:
        raise problem(
            path, None, "this is no power sweep of nvna-cal. Give a .csv or .mdf file that power-sweep wrote."
        )
    used = {name: position for position, name in enumerate(heading.names) if _USED_COLUMNS.fullmatch(name)}
    rows = read_columns(path, text, heading, list(used.values()))
    require_finite(rows, len(used), [])
    table = rows.values.reshape(-1, len(used))
    whole = _Columns.of(path, dict(zip(used, table.T, strict=True)))
    if "z0_ohms" not in whole.values:
        warn(f"{path} does not state its impedance, ports or comb. It is read as 50 Ω, ports 1 and 2, and no comb.")
    names = whole.matching(r"var_(\w+)")
    places = np.column_stack([whole.real("frequency_hz"), *(whole.real(f"var_{name}") for name in names)])
    for part in np.split(table, np.flatnonzero(np.diff(places, axis=0).any(axis=1)) + 1):
        yield _csv_curve(_Columns.of(path, dict(zip(used, part.T, strict=True))))


def _csv_curve(columns: _Columns) -> PowerCurve:
    def wave(name: str) -> Complex:
        return columns.real(f"{name}_re") + 1j * columns.complex(f"{name}_im")

    def pairs(pattern: str, infix: str) -> dict[str, tuple[str, str]]:
        return {name: (f"{name}{infix}_volts", f"{name}{infix}_amperes") for name in columns.matching(pattern)}

    orders = columns.orders("a1_rms_h{}_re")
    waves = np.array([[wave(f"{name}_rms_h{order}") for order in orders] for name in _WAVES])
    supplies, idle = pairs(r"([^\W_]+)_volts", ""), pairs(r"(\w+)_quiescent_volts", "_quiescent")
    variables = {name: float(columns.real(f"var_{name}")[0]) for name in columns.matching(r"var_(\w+)")}
    flags = [name for name in columns.matching(r"(\w+ .*)") if columns.real(name).any()]
    of_calibration, own = [], []
    for kind, _, words in (flag.partition(" ") for flag in flags if not flag.lower().startswith("note")):
        severity: Severity = "error" if kind.lower() == "error" else "warning"
        if " " in words:
            own.append(Finding(severity, "sweep-stopped" if words.startswith(_STOPPED) else "while-measuring", words))
        else:
            of_calibration.append(Finding(severity, words, CODES[words].meaning if words in CODES else words))
    curve = replace(
        _curve(columns, "frequency_hz", waves, supplies, idle, variables),
        ports=(int(columns.real("input_port", 1)[0]), int(columns.real("output_port", 2)[0])),
        z0=float(columns.real("z0_ohms", 50)[0]),
        has_phase=bool(columns.real("has_phase", 0)[0]),
    )
    ports = f"Analyser ports, in order: {curve.ports[0]} and {curve.ports[1]}"
    curve = replace(curve, notes=(ports, *headers.calibration_lines(of_calibration), *headers.finding_lines(own)))
    return _with_basis(_with_findings(curve, of_calibration, own), flags)


def _curve(
    columns: _Columns,
    fundamental: str,
    waves: Complex,
    supplies: Mapping[str, tuple[str, str]],
    idle: Mapping[str, tuple[str, str]],
    variables: Mapping[str, float],
) -> PowerCurve:
    """What both formats hold alike. `waves` are shaped (4, harmonics, levels), and each supply names two columns."""
    level = columns.real(LEVEL)
    names = tuple(name for name in supplies if not re.fullmatch(r"(?i)(dc)?\d+", name))
    if not names:  # their numbers tell the ports, wherever the columns stand
        supplies = dict(sorted(supplies.items(), key=lambda each: (len(each[0]), each[0])))
    dc = np.reshape([[columns.real(name) for name in pair] for pair in supplies.values()], (-1, 2, len(level)))
    return PowerCurve(
        frequency=columns.real(fundamental)[0] * np.arange(1.0, waves.shape[1] + 1),
        level_dbm=level,
        a=waves[:2].T,
        b=waves[2:].T,
        dc_volts=dc[:, 0].T,
        dc_amps=dc[:, 1].T,
        supplies=names,
        source_dbm=columns.real("source_dbm", np.nan),
        receiver_dbm=columns.real("receiver_dbm", np.nan),
        ports=(1, 2),
        z0=50.0,
        has_phase=False,
        quiescent={name: (columns.real(volts)[0], columns.real(amps)[0]) for name, (volts, amps) in idle.items()},
        variables={name: value for name, value in variables.items() if name not in (FUNDAMENTAL, SWEEP)},
    )


def _with_findings(curve: PowerCurve, of_calibration: Sequence[Finding], own: Sequence[Finding]) -> PowerCurve:
    stopped = next((each.message for each in own if each.code == "sweep-stopped"), "")
    warnings = tuple(each.message for each in own if each.message != stopped)
    return replace(curve, findings=(*of_calibration, *own), stopped=stopped, warnings=warnings)


def _with_basis(curve: PowerCurve, lines: Sequence[str]) -> PowerCurve:
    """A basis that the waves would not get by themselves was the user's choice."""
    found = _BASIS.search("\n".join(lines))
    if found is None:
        return curve
    stated = Basis(cast(Gain, found[1].lower()), cast(Reference, found[2].lower() if found[2] else float(found[3])))
    if stated.gain != curve.basis.gain:
        curve = replace(curve, gain=stated.gain)
    return curve if stated == curve.basis else replace(curve, gain=stated.gain, compression_from=stated.reference)
