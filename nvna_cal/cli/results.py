"""Writing a command's results and telling of them. One file that cannot be written must not cost the others."""

import os
import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..calibration import keeping
from ..calibration.calibration import Calibration
from ..calibration.correct.correction import corrected
from ..calibration.correct.device import Ports, ports_for
from ..calibration.correct.inputs import Raw, SwitchTerms
from ..core.waves import Waves
from ..devices.figures import Corrected, line_of_figures, taken_in
from ..devices.judged import Judged, tables_beside
from ..errors import InputError, warn
from ..files.atomic import NotSaved, require_writable, together
from ..files.measurements.formats import numbered_paths, set_older_sweeps_aside, write
from ..files.measurements.measured import Measured
from ..findings import faults
from ..frozen import frozen
from ..report.terminal import STYLES, Screen
from ..units import one_line
from .options import PICTURES

if TYPE_CHECKING:
    from ..devices.limits import Limits


class Saving:
    """The files of one command, whose names were checked before anything was measured.

    Attributes
    ----------
    written : set of Path
        Those that have their names.
    has_failed : bool
        Whether any other was kept under another name, or printed.
    has_no_room : bool
        Whether any could only be printed.
    """

    def __init__(self, overwrite: bool):
        self._overwrite = overwrite
        self._amended: set[Path] = set()
        self.written: set[Path] = set()
        self.has_failed = False
        self.has_no_room = False

    @contextmanager
    def files(self, *paths: Path, overwrite: bool = False) -> Iterator[None]:
        """Write these files in the block, all or none. A failure is told at once, and the command goes on."""
        self.written.difference_update(paths)  # which a retake writes again
        try:
            with together(overwrite=overwrite or self._overwrite or self._amended.issuperset(paths)):
                yield
        except NotSaved as error:
            self.has_failed = True
            self.has_no_room |= bool(error.lost)
            print(f"Error: {one_line(str(error))}", file=sys.stderr, flush=True)
            for path, content in error.lost.items():
                if path.suffix.lower() not in PICTURES:
                    print(f"This is what {path} was to hold:\n{content.decode(errors='replace')}", flush=True)
        else:
            self.written.update(paths)

    @contextmanager
    def amending(self) -> Iterator[None]:
        """Let the block replace files that this command has written, to add to what they say of the same sweeps."""
        self._amended = set(self.written)
        try:
            yield
        finally:
            self._amended = set()

    def raw(self, sweeps: Sequence[Waves], path: Path, others: Collection[Path] = ()) -> str:
        """Write repeated `sweeps`, and return a sentence on them. `others` are this command's other files."""
        files = numbered_paths(path, len(sweeps))
        with self.files(*files):
            for sweep, file in zip(sweeps, files, strict=True):
                write(sweep, file, overwrite=True)
        if files[0] not in self.written:
            return ""
        if self._overwrite:
            set_older_sweeps_aside(path, len(sweeps), others)
        return f"Kept the raw waves in {files[0]}{f' to {files[-1]}' if len(files) > 1 else ''}."

    def wrote(self, *paths: Path | None) -> str:
        """Return those of the `paths` that have their names, with commas between them."""
        return ", ".join(str(path) for path in paths if path in self.written)

    def require_all_written(self) -> None:
        """Raise an InputError if a file is not under its name."""
        if self.has_failed:
            raise InputError("Not every file could be written under its name. The lines above say where the data is.")


def require_distinct(files: Sequence[Path]) -> None:
    """Raise a usage error if two of one command's `files` are the same, as Windows sees them."""
    seen = set()
    for file in files:
        name = str(file.resolve()).lower()
        if name in seen:
            raise click.BadParameter(f"{file} would be written twice. Choose another name for one.")
        seen.add(name)


@frozen
class Output:
    """How corrected devices are written.

    `form` is "s" for S-parameters, "waves" for a wave file, or "pair" for an A file and a B file. `cal_name` is for the
    comments. `port`, `repeatability`, `switch_terms` and `cable_delay` are as for `Calibration.uncertainty`.
    """

    cal: Calibration
    cal_name: str
    port: Ports
    form: str
    uncertainty: bool
    repeatability: float | None
    overwrite: bool
    switch_terms: SwitchTerms = None
    cable_delay: float | None = None
    limits: "Limits | None" = None

    def suffix(self, ports: Sequence[int]) -> str:
        """Return the extension of a result with these `ports`, such as ".s2p"."""
        letter = "w" if self.form == "waves" else "s"
        return f".{letter}{len(ports)}p"

    def files(self, path: Path, ports: Sequence[int], with_power: bool) -> dict[str, Path]:
        """Name all that a result at `path` is written to, by "data" (or "A" and "B"), "uncertainty" and "power"."""
        suffix = self.suffix(ports)
        if path.suffix.lower() != suffix:
            raise InputError(f"The result has {len(ports)} port(s). Name it {path.stem}{suffix}, not {path.name}.")
        if self.uncertainty and self.form != "s":
            raise InputError("Uncertainty is given for S-parameters, not for waves. Write a Touchstone file.")
        if self.limits and self.form != "s":
            raise InputError("Limits are on S-parameters, not on waves. Write a Touchstone file.")
        files = {"data": path}
        if self.form == "pair":
            files = {letter: path.with_stem(f"{path.stem}_{letter}") for letter in "AB"}
        if self.uncertainty:
            files["uncertainty"] = tables_beside(path).uncertainty
        if with_power:
            files["power"] = tables_beside(path).power
        return files

    def write(
        self,
        screen: Screen,
        sweeps: Sequence[Raw],
        path: Path,
        inputs: Sequence[os.stat_result] = (),
        *,
        quiet: bool = False,
        saving: Saving | None = None,
        enter: Callable[[Judged], object] = lambda result: None,
    ) -> Judged | None:
        """Correct the raw `sweeps` of one device, and write all of its files or none. Waves return None.

        `inputs` are the raw files, which must not be replaced, and `quiet` leaves out the tables on the screen.
        `saving` is for sweeps that have just been measured: without it, a name that cannot be written is refused.
        `enter` gets S-parameters that are under their name, before anything is shown of them.
        """
        waves = [each for sweep in sweeps if (each := Measured.of(sweep).waves)]
        has_level = self.cal.level != "relative" and bool(waves) and not waves[0].is_ratio
        files = self.files(path, ports_for(self.cal.origin, sweeps[0], self.port), has_level)
        if saving is None:
            for file in files.values():
                require_writable(file, self.overwrite)
            _refuse_to_replace(inputs, files)
        is_replaced = path.exists()
        power = self.cal.power(waves, self.port) if has_level else None
        result = None
        with saving.files(*files.values()) if saving else together(overwrite=self.overwrite):
            if self.form == "s":
                result = Judged.by(self.limits, self._s_parameters(sweeps))
                result.write(path, [f"Calibration file: {self.cal_name}"])
            else:
                self._write_waves(waves, files, has_level)
            if power:
                from ..calibration.export.tables import power_columns
                from ..files.tables import write_csv

                write_csv(files["power"], power_columns(power))
        is_written = not saving or bool(saving.wrote(*files.values()))
        if result and is_written:
            enter(result)
        if result and not quiet and (uncertainty := taken_in(result.device)[1]):
            screen.budget(uncertainty)
        if power and not quiet:
            # Of harmonics, the fundamental says the most.
            screen.power(power, 0 if waves[0].coherent else len(power.frequency) // 2)
        if is_written:
            if is_replaced:
                _note_outdated_tables(path, files)
            screen.say(f"Wrote {', '.join(map(str, files.values()))}.")
        if result:
            _show(screen, result)
        return result

    def _s_parameters(self, sweeps: Sequence[Raw]) -> Corrected:
        if not self.uncertainty:
            return corrected(self.cal, sweeps, self.port, self.switch_terms)
        return self.cal.uncertainty(
            sweeps,
            self.port,
            switch_terms=self.switch_terms,
            repeatability=self.repeatability,
            cable_delay=self.cable_delay,
        )

    def _write_waves(self, sweeps: Sequence[Waves], files: dict[str, Path], has_level: bool) -> None:
        if not sweeps:
            raise InputError("Corrected waves need raw waves, and these are S-parameters. Write S-parameters instead.")
        unit = "Waves in sqrt(W), RMS" if has_level else "Waves in relative units"
        comments = [f"Calibration file: {self.cal_name}", f"{unit}, at {self.cal.z0:g} ohm"]
        waves = self.cal.correct_waves(sweeps, self.port)
        write(waves, files.get("data") or files["A"], files.get("B"), comments=comments, overwrite=True)


def _show(screen: Screen, result: Judged) -> None:
    screen.say(line_of_figures(result.device))
    if result.judgement is not None:
        from ..devices.limits import SEVERITIES  # which a run without limits need not wait for

        screen.say(str(result.judgement), STYLES[SEVERITIES[result.judgement.outcome]])
        screen.findings(each for each in result.judgement.findings if each.code.startswith("limit-"))


def read_limits(path: Path | None) -> "Limits | None":
    """Load the file of --limits at `path`, if one was given."""
    if path is None:
        return None
    from ..devices.limits_file import load_limits

    return load_limits(path)


def draw_devices(path: Path, results: dict[str, Judged]) -> None:
    """Draw the `results` by their names, with their limits, into the picture at `path`."""
    from ..report.drawing import save_devices  # matplotlib is slow to load

    [(name, first), *others] = results.items()
    title = f"{len(results)} devices" if others else name if first.judgement is None else f"{name}. {first.judgement}"
    refused = frozenset(name for name, result in results.items() if result.is_refused)
    save_devices(path, {name: result.device for name, result in results.items()}, first.limits, refused, title)


def save_and_show(cal: Calibration, path: Path, overwrite: bool) -> Calibration:
    """Save `cal`, print its facts and findings, and return it with what a replaced file had recorded about it."""
    cal = keeping.save_as(cal, path, overwrite)
    screen = Screen()
    screen.calibration(cal)
    screen.say(f"Saved {path}.")
    return cal


def push_outcome(name: str, channel: int | None) -> str:
    """Return the last line after a push as `name`, which says whether it is on: in `channel`, or in none."""
    if channel is not None:
        return f"Pushed as {name}, and switched on in channel {channel}."
    return (
        f"Pushed as {name}: stored, not switched on. To switch it on, recall {name} on the analyser, or run "
        f"'nvna-cal push' with --name {name} --channel N --overwrite."
    )


def warn_of_faults(cal: Calibration, apart_from: str = "") -> None:
    """Repeat each warning and error of `cal` as a CalibrationWarning, but for those with the code `apart_from`."""
    for finding in faults(cal.findings):
        if finding.code == apart_from:
            continue
        if finding.severity == "error":
            warn(f"The calibration has an error, so these results are probably wrong. {finding.message}")
        else:
            warn(f"From the calibration: {finding.message}")


def _refuse_to_replace(inputs: Sequence[os.stat_result], files: dict[str, Path]) -> None:
    for file in files.values():
        if not file.exists():
            continue
        own = file.stat()
        if any(os.path.samestat(own, raw) for raw in inputs):
            raise InputError(f"{file} is a raw measurement, and would be lost. Write the result elsewhere.")


def _note_outdated_tables(path: Path, written: dict[str, Path]) -> None:
    beside = tables_beside(path)
    for table in (beside.uncertainty, beside.power):
        if table.exists() and table not in written.values():
            warn(f"{table} was not written again, so it does not belong to the new {path.name}. Delete it.")
