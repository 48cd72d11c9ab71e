"""The command `nvna-cal export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import click

from . import options as o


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
        from .readings import export_readings

        raise o.exit_code_for(export_readings(cal_path, readings, touchstone, overwrite))
    if output is None:
        raise click.BadParameter("name the file to write, or give --readings FOLDER.", param_hint="-o")
    as_boxes = output.suffix.lower() == ".s2p"
    o.require_kind(output, ".s2p" if as_boxes else ".csv")
    if as_boxes and terms != Terms.eight:
        raise click.BadParameter("error boxes hold the 8 terms; write the others to a .csv file.", param_hint="--terms")

    from ..calibration.calibration import load
    from ..calibration.export.tables import error_boxes, term_columns
    from ..files.atomic import require_writable
    from ..files.measurements.formats import write
    from ..files.tables import write_csv
    from ..report.terminal import Screen
    from .results import warn_of_faults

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
