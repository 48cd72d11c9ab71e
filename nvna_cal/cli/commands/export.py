"""The command `nvna-cal export`."""

import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import click

from ...errors import warn_of
from ...units import listed
from .. import options as o

if TYPE_CHECKING:
    from ...findings import Verdict
    from ...run import Run


class Terms(StrEnum):
    """The choices of --terms."""

    eight = "8"
    twelve = "12"
    waves = "waves"


def export(
    cal_path: o.Cal,
    output: Annotated[
        Path | None, o.option("-o", "--output", metavar="OUT", help="terms.csv; or box.s2p, for box_p1.s2p and so on.")
    ] = None,
    terms: Annotated[Terms, o.option(help="The e-terms (default), the 12 terms, or the wave matrices.")] = Terms.eight,
    readings: Annotated[
        Path | None, o.option(metavar="FOLDER", help="Write the raw readings and the kit, as solve reads them.")
    ] = None,
    touchstone: Annotated[
        bool, o.option("--touchstone", help="Write the readings as raw S-parameters and switch terms, not as waves.")
    ] = False,
    overwrite: o.Overwrite = False,
) -> None:
    """Write out the error terms or the raw readings.

    The terms are written as CSV, the error boxes as .s2p, and the readings as a folder.
    """
    if touchstone and not readings:
        raise click.BadParameter("it needs --readings.", param_hint="--touchstone")
    if readings and (output or terms != Terms.eight):
        raise click.BadParameter("write the error terms with a command of their own.", param_hint="--readings")
    if readings:
        raise o.exit_code_for(_export_readings(cal_path, readings, touchstone, overwrite))
    if output is None:
        raise click.BadParameter("name the file to write, or give --readings FOLDER.", param_hint="-o")
    as_boxes = output.suffix.lower() == ".s2p"
    o.require_kind(output, ".s2p" if as_boxes else ".csv")
    if as_boxes and terms != Terms.eight:
        raise click.BadParameter("error boxes hold the 8 terms; write the others to a .csv file.", param_hint="--terms")

    from ...calibration.calibration import load
    from ...calibration.export.tables import error_boxes, term_columns
    from ...files.atomic import require_writable
    from ...files.measurements.formats import write
    from ...files.tables import write_csv
    from ...report.terminal import Screen
    from ..results import warn_of_faults

    cal = load(cal_path)
    files = [output.with_stem(f"{output.stem}_p{port}") for port in cal.ports] if as_boxes else [output]
    for file in files:
        require_writable(file, overwrite)
    warn_of_faults(cal)
    if as_boxes:
        for file, (port, box) in zip(files, error_boxes(cal).items(), strict=True):
            about = (
                f"Error box of port {port}. Its port 1 faces the analyser and its port 2 the device; switch terms "
                "are not in it."
            )
            write(box, file, comments=[about, f"From {cal_path.name}: {cal.title}"], overwrite=True)
    else:
        write_csv(output, term_columns(cal, o.word(terms)))
    Screen().say(f"Wrote {', '.join(map(str, files))}.")
    raise o.exit_code_for(cal)


def _export_readings(cal_path: Path, folder: Path, touchstone: bool, overwrite: bool) -> "Verdict":
    """Write the readings of the file at `cal_path` into `folder`, and print the command that solves them again.

    Returns the calibration's verdict, or for an unfinished run that on its doubts.
    """
    from ...calibration.export.to_folder import write_folder
    from ...files import archive
    from ...findings import verdict
    from ...run.blame import doubts_of

    stored = archive.load(cal_path)
    run = archive.run_in(stored, cal_path)
    count = write_folder(run, folder, touchstone=touchstone, overwrite=overwrite)
    _say_how_to_solve(run, folder, count)
    findings = stored.findings if stored.model else [doubt.finding for doubt in doubts_of(run)]
    warn_of(findings)
    return verdict(findings)


def _say_how_to_solve(run: "Run", folder: Path, count: int) -> None:
    from ...report.terminal import Screen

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


def _standard_options(run: "Run", folder: Path) -> list[str]:
    from ...calibration.export.to_folder import kit_file_names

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


def _thru_options(run: "Run", folder: Path) -> list[str]:
    from ...calibration.export.to_folder import DEFINITION_FILE, ESTIMATE_FILE
    from ...kits.table import Table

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


def _fixture_options(run: "Run", folder: Path) -> list[str]:
    from ...calibration.export.to_folder import fixture_file_name

    words = []
    for port in run.ports:
        if any(fixture.port == port for fixture in run.fixtures):
            words += ["--fixture", f"{port}={folder / fixture_file_name(port)}"]
    return words


def _quoted(word: str) -> str:
    """Double quotes serve on Windows and elsewhere."""
    return word if re.fullmatch(r"[\w./\\:=+-]+", word) else f'"{word}"'
