"""nvna-cal apply"""

import os
import re
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar

import click

from ..errors import CalibrationToolError, InputError
from . import options as o
from .cable_flex import CableFlex, require_uncertainty

if TYPE_CHECKING:
    from ..calibration.correct.inputs import SwitchTerms
    from ..report.terminal import Screen
    from .results import Output


class Form(StrEnum):
    """The choices of --as."""

    s = "s"
    waves = "waves"
    pair = "pair"


@dataclass(frozen=True)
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

        from ..files.measurements.folder import read_switch_terms

        return read_switch_terms([self.switch_terms])


@dataclass(frozen=True)
class Results:
    """What is written for each device. The field `form` is the option --as."""

    TITLE: ClassVar[str] = "The results"

    form: Annotated[
        Form | None, o.option("--as", help="S-parameters, a .wNp file or an A/B pair. Default: by OUT's name.")
    ] = None
    uncertainty: o.WithUncertainty = False
    repeatability: o.Repeatability = None
    cable_flex: CableFlex = None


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
    require_uncertainty(results.uncertainty, results.repeatability, results.cable_flex)
    if files.switch_terms and files.no_switch_terms:
        raise click.BadParameter("give switch terms or say that there are none, not both.", param_hint="--switch-terms")
    ports = o.port_list(files.port, "--port")

    from ..calibration.calibration import load
    from ..files.measurements.wave_file import wave_ports
    from ..report.terminal import Screen
    from .results import Output, warn_of_faults

    cal = load(cal_path)
    form = results.form or (Form.waves if wave_ports(output) else Form.s)
    writer = Output(
        cal,
        cal_path.name,
        ports,
        form,
        results.uncertainty,
        results.repeatability,
        overwrite,
        files.read_switch_terms(),
        results.cable_flex,
    )
    warn_of_faults(cal)
    if not output.is_dir() and re.fullmatch(r"\.([sw]\d+p|ts|csv)", output.suffix.lower()):
        _correct_into_file(Screen(), writer, raw, files, output)
    else:
        _correct_into_folder(Screen(), writer, raw, files, output)
    raise o.exit_code_for(cal)


def _identities(raw: list[Path], files: RawFiles) -> list[os.stat_result]:
    """What tells the raw files from all others, under any name. Asked once, since there may be thousands."""
    from ..files.measurements.formats import with_partners

    return [path.stat() for path in (*with_partners(raw), files.switch_terms) if path and path.exists()]


def _correct_into_file(screen: "Screen", writer: "Output", raw: list[Path], files: RawFiles, output: Path) -> None:
    from ..files.measurements.formats import read_sweeps

    sweeps = list(read_sweeps(raw, files.wave_pairs).values())
    if len(sweeps) > 1 and not files.average:
        raise click.BadParameter(
            "name a folder for several devices, or pass --average for repeats of one.", param_hint="-o"
        )
    writer.write(screen, sweeps, output, _identities(raw, files))


def _correct_into_folder(screen: "Screen", writer: "Output", raw: list[Path], files: RawFiles, folder: Path) -> None:
    from ..calibration.correct.device import ports_for
    from ..files.measurements.formats import read_sweeps
    from .prompts import progress

    inputs = _identities(raw, files)
    sources: dict[str, Path] = {}  # by the name of their result, in lower case as Windows sees it

    def correct(device: list[Path]) -> None:
        sweeps = read_sweeps(device, files.wave_pairs)
        source, first = next(iter(sweeps.items()))
        target = folder / (source.stem + writer.suffix(ports_for(writer.cal.origin, first, writer.port)))
        earlier = sources.get(target.name.lower())
        if earlier is None:
            sources[target.name.lower()] = source
            writer.write(screen, list(sweeps.values()), target, inputs, quiet=len(sources) > 1)
        elif earlier != source:  # the B file of a pair has the same source as its A file
            raise InputError(f"{target} is already the result of {earlier}. Rename one of them.")

    folder.mkdir(parents=True, exist_ok=True)
    devices = [raw] if files.average else [[path] for path in raw]
    failures = 0
    with progress(screen, "Correcting") as report:
        for count, device in enumerate(devices, 1):
            try:
                correct(device)
            except CalibrationToolError as error:
                if len(devices) == 1:
                    raise
                failures += 1
                screen.say(f"Skipped {device[0]}: {error}", "red")
            report(count / len(devices))
    if failures:
        raise InputError(f"{failures} of {len(devices)} files could not be corrected; the reasons are above.")
