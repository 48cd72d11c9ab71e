"""Writing a run's readings as a folder from which `FolderRun` makes the same run."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import skrf

from ...checks.record import check_due_dates
from ...core.arrays import Complex, two_by_two, zeros
from ...core.leakage import Leakage
from ...core.waves import Origin, Waves
from ...errors import InputError, warn
from ...files.atomic import replacing, require_writable
from ...files.kits.toml_writer import kit_as_toml
from ...files.measurements.formats import numbered_paths, write
from ...files.measurements.headers import finding_lines, origin_lines
from ...files.measurements.measured import make_network
from ...files.measurements.names import find_candidates, measurement_files, reflect_spellings, spell
from ...findings import Check
from ...kits.kit import Kit
from ...kits.table import Table
from ...run import Reading, Run
from ...run.blame import with_doubts
from ...run.doubt import Doubt, as_lines
from ...run.solving import solve, thru_without
from ..correct.inputs import Raw
from ..correct.result_checks import bench_of
from ..planes import whole_fixtures
from ..solve.from_folder import WITNESS_FOLDER

ESTIMATE_FILE = "thru_estimate.s2p"
DEFINITION_FILE = "thru_definition.s2p"


def write_folder(run: Run, folder: Path, *, touchstone: bool = False, overwrite: bool = False) -> int:
    """Write each sweep of a `run` with its doubts, and its kits, fixtures and thru files. Return the number of files.

    With `touchstone`, waves are written as raw S-parameters and switch terms. A folder that holds standards which would
    be mixed with these is refused.
    """
    # The folder has no record that would show again which equipment was overdue.
    run = with_doubts(run, [Doubt(finding, Check.IMPORT) for finding in check_due_dates(run)])
    as_waves = run.switch_source == "waves" and not touchstone
    files = _measurements(run, folder, as_waves) | _thru_descriptions(run, folder)
    for port, s in whole_fixtures(run.fixtures).items():
        findings = [finding for fixture in run.fixtures if fixture.port == port for finding in fixture.findings]
        files[folder / fixture_file_name(port)] = _two_port(Table(run.frequency, s, findings=tuple(findings)), run.z0)
    if witness := run.at_witness():
        files |= _measurements(witness, folder / WITNESS_FOLDER, as_waves)
    kits = {folder / name: run.kits.kits[port] for port, name in kit_file_names(run).items()}
    for place in (folder, folder / WITNESS_FOLDER):
        _require_no_other_standards(run, place, list(files))
    for path in (*files, *kits):
        path.parent.mkdir(parents=True, exist_ok=True)
        require_writable(path, overwrite)
    for path, measurement in files.items():
        write(measurement, path, overwrite=True)
    for path, kit in kits.items():
        with replacing(path) as file:
            file.write(kit_as_toml(kit).encode())
    if run.power or run.phase:
        warn("The readings of the power sensor and the phase reference were left out, because solve takes none.")
    return len(files) + len(kits)


def kit_file_names(run: Run) -> dict[int, str]:
    """Name the file that `write_folder` gives the kit of each port of `run`."""
    kits: set[Kit] = set(run.kits.kits.values())
    return {port: "kit.toml" if len(kits) == 1 else f"kit_p{port}.toml" for port in run.ports}


def fixture_file_name(port: int) -> str:
    """Name the file that `write_folder` gives all the fixtures and extensions of a `port`."""
    return f"fixture_p{port}.s2p"


def _measurements(run: Run, folder: Path, as_waves: bool) -> dict[Path, Raw]:
    readings: dict[str, tuple[tuple[int, ...], Reading]] = {}
    for (port, name), reading in run.reflects.items():
        readings[f"{spell(name)}_p{port}"] = (port,), reading
    for port, reading in run.readings.empty.items():
        readings[f"empty_p{port}"] = (port,), reading
    for pair, reading in run.thrus.items():
        readings["thru" if len(run.ports) == 2 else f"thru_{pair[0]}_{pair[1]}"] = pair, reading

    files: dict[Path, Raw] = {}
    leakage = solve(run).inputs.leakage if any(reading.leaked for reading in run.reflects.values()) else None
    for stem, (ports, reading) in readings.items():
        if leakage and reading.leaked:
            ports, reading = run.ports, _with_leaked(run, ports[0], reading)
        doubts = as_lines(doubt for doubt in reading.doubts if not doubt.cleared)
        origin = replace(bench_of(run), ports=ports, taken=reading.taken, notes=tuple(doubts))
        suffix = f".{'w' if as_waves else 's'}{len(ports)}p"
        paths = numbered_paths(folder / f"{stem}{suffix}", len(reading.sweeps))
        for path, sweep in zip(paths, reading.sweeps, strict=True):
            files[path] = replace(sweep, origin=origin) if as_waves else _raw_s_parameters(run, sweep, origin)
    if run.thrus and not as_waves and run.switch_source in ("waves", "given"):
        files |= _switch_term_files(run, leakage, folder)
    return files


def _with_leaked(run: Run, port: int, reading: Reading) -> Reading:
    """The reading of a reflect on a `port`, as sweeps of all ports that hold what leaked."""
    own, count = run.ports.index(port), len(run.ports)
    sweeps = []
    for sweep in reading.sweeps:
        a, b = zeros(len(run.frequency), count, count) + np.eye(count), zeros(len(run.frequency), count, count)
        for other in reading.leaked.keys() & set(run.ports):
            at = np.array([own, run.ports.index(other)])
            a[:, at[:, None], at], b[:, at[:, None], at] = reading.leaked[other].a, reading.leaked[other].b
        b[:, own, own] = sweep.ratios().b[:, 0, 0]
        sweeps.append(Waves(run.frequency, a, b, coherent=False))
    return replace(reading, sweeps=tuple(sweeps))


def _raw_s_parameters(run: Run, sweep: Waves, origin: Origin) -> skrf.Network:
    network = make_network(sweep.frequency, sweep.ratios().b, run.z0)
    network.comments = "\n".join([run.record.correction, *origin_lines(origin)]).strip()
    return network


def _switch_term_files(run: Run, leakage: Leakage | None, folder: Path) -> dict[Path, Raw]:
    terms = {port: _switch_term(run, leakage, port) for port in run.ports}
    if len(terms) > 2:
        return {folder / f"switch_p{port}.s1p": make_network(run.frequency, terms[port], run.z0) for port in terms}
    reverse, forward = terms.values()
    nothing = np.zeros_like(forward)
    return {folder / "switch.s2p": make_network(run.frequency, two_by_two(nothing, reverse, forward, nothing), run.z0)}


def _switch_term(run: Run, leakage: Leakage | None, port: int) -> Complex:
    """The port's a/b while it is idle, from the first thru that reaches it."""
    pair = next(pair for pair in run.thrus if port in pair)
    idle = pair.index(port)
    waves = thru_without(leakage, run, pair)
    term: Complex = waves.a[:, idle, 1 - idle] / waves.b[:, idle, 1 - idle]
    return term


def _thru_descriptions(run: Run, folder: Path) -> dict[Path, Raw]:
    tables = {ESTIMATE_FILE: run.thru.estimate}
    if run.thru.definition and isinstance(run.thru.definition.definition, Table):
        tables[DEFINITION_FILE] = run.thru.definition.definition
    return {folder / name: _two_port(table, run.z0) for name, table in tables.items() if table}


def _two_port(table: Table, z0: float) -> skrf.Network:
    network = make_network(table.frequency, table.s, table.z0 or z0)
    network.comments = "\n".join(finding_lines(table.findings))
    return network


def _require_no_other_standards(run: Run, folder: Path, own: Sequence[Path]) -> None:
    if not folder.is_dir():
        return
    others = [path for path in measurement_files(folder) if path not in own]
    for files in find_candidates(others, reflect_spellings(run.kits.kits)):
        if files.is_exact:
            raise InputError(f"{folder} holds {files}, which solve would mix with these readings. Use a new folder.")
