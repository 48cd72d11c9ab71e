"""The command `nvna-cal apply`."""

import os
import re
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar

import click
from click.exceptions import Exit

from ...errors import CalibrationToolError, InputError
from ...frozen import frozen
from ...units import listed
from .. import options as o

if TYPE_CHECKING:
    from ...calibration.correct.inputs import SwitchTerms
    from ...devices.judged import Judged
    from ...report.terminal import Screen
    from ..results import Output


class Form(StrEnum):
    """The choices of --as."""

    s = "s"
    waves = "waves"
    pair = "pair"


@frozen
class RawFiles:
    """What the raw files hold. Each field is the option of the same name."""

    TITLE: ClassVar[str] = "The raw files"

    port: o.Port = None
    average: Annotated[bool, o.option("--average", help="The files are repeated sweeps of one device.")] = False
    switch_terms: Annotated[
        Path | None, o.option(metavar="FILE", help="A switch.s2p to use in place of the calibration's.")
    ] = None
    no_switch_terms: o.NoSwitchTerms = False
    wave_pairs: o.WavePairs = None

    def read_switch_terms(self) -> "SwitchTerms":
        """Return the switch terms as the library takes them, or None for the calibration's own."""
        if self.switch_terms is None:
            return "none" if self.no_switch_terms else None

        from ...files.measurements.folder import read_switch_terms

        return read_switch_terms([self.switch_terms])


@frozen
class Results:
    """What is written for each device. The field `form` is the option --as."""

    TITLE: ClassVar[str] = "The results"

    form: Annotated[
        Form | None, o.option("--as", help="S-parameters, a .wNp file or an A/B pair. Default: by OUT's name.")
    ] = None
    uncertainty: o.WithUncertainty = False
    repeatability: o.Repeatability = None
    cable_flex: o.CableFlex = None
    limits: o.LimitsFile = None
    plot: Annotated[Path | None, o.option(metavar="FILE", help="Also draw the devices: .png, .svg or .pdf.")] = None


def apply(
    cal_path: o.Cal,
    raw: Annotated[list[Path], o.argument("RAW...", "Raw measurements: Touchstone, wave files or trace exports.")],
    output: Annotated[Path, o.option("-o", "--output", metavar="OUT", help="A file, or a folder for several.")],
    files: RawFiles,
    results: Results,
    overwrite: o.Overwrite = False,
) -> None:
    """Correct raw files.

    With a folder as OUT, each result gets the name of its raw file. A file that cannot be corrected is skipped with
    its reason, and the others are still written.
    """
    uncertainty = o.wants_uncertainty(results.uncertainty, results.repeatability, results.cable_flex)
    if files.switch_terms and files.no_switch_terms:
        raise click.BadParameter("give switch terms or say that there are none, not both.", param_hint="--switch-terms")
    o.require_picture(results.plot)
    ports = o.port_list(files.port, "--port")

    from ...calibration.calibration import load
    from ...files.atomic import require_writable, together
    from ...files.measurements.source import wave_ports
    from ...report.terminal import Screen
    from ..results import Output, draw_devices, read_limits, warn_of_faults

    cal = load(cal_path)
    form = results.form or (Form.waves if wave_ports(output) else Form.s)
    if results.plot and form != Form.s:
        raise click.BadParameter("it draws S-parameters, not waves.", param_hint="--plot")
    writer = Output(
        cal,
        cal_path.name,
        ports,
        form,
        uncertainty,
        results.repeatability,
        overwrite,
        files.read_switch_terms(),
        results.cable_flex,
        read_limits(results.limits),
    )
    is_one_file = not output.is_dir() and re.fullmatch(r"\.([sw]\d+p|ts|csv)", output.suffix.lower())
    if not is_one_file:
        output.mkdir(parents=True, exist_ok=True)
    if results.plot:
        require_writable(results.plot, overwrite)
    warn_of_faults(cal)
    screen, drawn, refused = Screen(), {}, []

    def note(name: str, result: "Judged | None") -> None:
        if result and results.plot:
            drawn[name] = result
        if result and result.is_refused:
            refused.append(name)

    complaint = ""
    if is_one_file:
        note(output.stem, _correct_into_file(screen, writer, raw, files, output))
    else:
        complaint = _correct_into_folder(screen, writer, raw, files, output, note)
    if results.plot and drawn:
        with together(overwrite=overwrite):
            draw_devices(results.plot, drawn)
        screen.say(f"Wrote {results.plot}.")
    if refused and not is_one_file:
        screen.say(f"Not passed: {listed(refused)}.", "bold")
    if complaint:
        raise InputError(complaint)
    raise Exit(3) if refused else o.exit_code_for(cal)


def _identities(raw: list[Path], files: RawFiles) -> list[os.stat_result]:
    """What tells the raw files from all others, under any name. Asked once, since there may be thousands."""
    from ...files.measurements.formats import with_partners

    return [path.stat() for path in (*with_partners(raw), files.switch_terms) if path and path.exists()]


def _correct_into_file(
    screen: "Screen", writer: "Output", raw: list[Path], files: RawFiles, output: Path
) -> "Judged | None":
    from ...files.measurements.formats import read_sweeps

    sweeps = list(read_sweeps(raw, files.wave_pairs).values())
    if len(sweeps) > 1 and not files.average:
        raise click.BadParameter(
            "name a folder for several devices, or pass --average for repeats of one.", param_hint="-o"
        )
    return writer.write(screen, sweeps, output, _identities(raw, files))


def _correct_into_folder(
    screen: "Screen",
    writer: "Output",
    raw: list[Path],
    files: RawFiles,
    folder: Path,
    note: "Callable[[str, Judged | None], None]",
) -> str:
    """`note` gets each result with its name. Return a sentence on the files that were skipped, if any were."""
    from ...calibration.correct.device import ports_for
    from ...files.measurements.formats import read_sweeps

    inputs = _identities(raw, files)
    sources: dict[str, Path] = {}  # by the name of their result, in lower case as Windows sees it

    def correct(device: list[Path]) -> None:
        sweeps = read_sweeps(device, files.wave_pairs)
        source, first = next(iter(sweeps.items()))
        target = folder / (source.stem + writer.suffix(ports_for(writer.cal.origin, first, writer.port)))
        earlier = sources.get(target.name.lower())
        if earlier is None:
            sources[target.name.lower()] = source
            note(target.stem, writer.write(screen, list(sweeps.values()), target, inputs, quiet=len(sources) > 1))
        elif earlier != source:  # the B file of a pair has the same source as its A file
            raise InputError(f"{target} is already the result of {earlier}. Rename one of them.")

    devices = [raw] if files.average else [[path] for path in raw]
    failures = 0
    with screen.progress("Correcting") as report:
        for count, device in enumerate(devices, 1):
            try:
                correct(device)
            except CalibrationToolError as error:
                if len(devices) == 1:
                    raise
                failures += 1
                screen.say(f"Skipped {device[0]}: {error}", "red")
            report(count / len(devices))
    return f"{failures} of {len(devices)} files could not be corrected; the reasons are above." if failures else ""
