"""nvna-cal export --readings"""

import re
from pathlib import Path

from ..calibration.export.to_folder import (
    DEFINITION_FILE,
    ESTIMATE_FILE,
    fixture_file_name,
    kit_file_names,
    write_folder,
)
from ..errors import warn_of
from ..files import archive
from ..findings import Verdict, verdict
from ..kits.table import Table
from ..report.terminal import Screen
from ..run import Run
from ..run.blame import doubts_of
from ..units import listed


def export_readings(cal_path: Path, folder: Path, touchstone: bool, overwrite: bool) -> Verdict:
    """Write the readings of the file at `cal_path` into `folder`, and print the command that solves them again.

    Returns the calibration's verdict, or for an unfinished run that on its doubts.
    """
    stored = archive.load(cal_path)
    run = archive.run_in(stored, cal_path)
    count = write_folder(run, folder, touchstone=touchstone, overwrite=overwrite)
    _say_how_to_solve(run, folder, count)
    findings = stored.findings if stored.model else [doubt.finding for doubt in doubts_of(run)]
    warn_of(findings)
    return verdict(findings)


def _say_how_to_solve(run: Run, folder: Path, count: int) -> None:
    screen = Screen()
    if missing := run.missing():
        screen.say(f"Wrote {count} files to {folder}. The run is unfinished, and lacks the {listed(missing)}.")
        return
    words = ["nvna-cal", "solve", str(folder), *_standard_options(run, folder), *_thru_options(run, folder)]
    commands = [words]
    if moves := _fixture_options(run, folder):
        commands = [[*words, "-o", "unmoved.nvcal"], ["nvna-cal", "deembed", "unmoved.nvcal", *moves]]
    commands[-1] += ["-o", "again.nvcal"]
    subject = "These commands solve" if moves else "This command solves"
    screen.say(f"Wrote {count} files to {folder}. {subject} them to the same calibration:")
    for command in commands:
        print(*map(_quoted, command))  # never wrapped, so that it can be copied


def _standard_options(run: Run, folder: Path) -> list[str]:
    kits = kit_file_names(run)
    words = []
    if len(set(kits.values())) == 1:
        words += ["--kit", str(folder / kits[run.ports[0]])]
    else:
        for port, name in kits.items():
            words += ["--kit", f"{port}={folder / name}"]
    for port, end in run.kits.cable_ends.items():
        words += ["--cable-end", f"{port}={end}"]
    words += ["--method", run.method]
    if run.thrus and run.switch_source == "none":
        words.append("--no-switch-terms")
    return words


def _thru_options(run: Run, folder: Path) -> list[str]:
    known = run.thru
    words = []
    for (first, second), delay in known.delays.items():
        words += ["--thru-delay", f"{first}-{second}={delay * 1e12:.12g}ps"]
    if known.cutoff is not None:
        words += ["--cutoff", f"{known.cutoff / 1e9:.12g}GHz"]
    if known.estimate:
        words += ["--thru-estimate", str(folder / ESTIMATE_FILE)]
    if known.definition:
        is_flush = not isinstance(known.definition.definition, Table)
        words += ["--thru-definition", "flush" if is_flush else str(folder / DEFINITION_FILE)]
    if known.fit != "least-squares":
        words += ["--fit", known.fit]
    return words


def _fixture_options(run: Run, folder: Path) -> list[str]:
    words = []
    for port in run.ports:
        if any(fixture.port == port for fixture in run.fixtures):
            words += ["--fixture", f"{port}={folder / fixture_file_name(port)}"]
    return words


def _quoted(word: str) -> str:
    """Double quotes serve on Windows and elsewhere."""
    return word if re.fullmatch(r"[\w./\\:=+-]+", word) else f'"{word}"'
