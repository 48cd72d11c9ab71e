"""What `nvna-cal doctor` adds to the analyser's trials: those of electronic units, and the bundle to send back."""

import os
import platform
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from ..bench.analyser import Analyser
from ..bench.doctor import Trial
from ..bench.doctor.unit import examine_unit
from ..bench.simulated import connect_simulated_unit, connects_devices
from ..bench.unit.power import harmful_channels
from ..bench.unit.unit import connect_unit, units_behind
from ..errors import InputError, InstrumentError
from ..files.atomic import replacing, require_writable
from ..report.terminal import Screen
from ..units import one_line, ports_named
from .options import Connection

PACKAGES = ("nvna-cal", "numpy", "scikit-rf", "pyvisa", "pyvisa-py")
CONTENTS = (
    "It holds the results, every command and reply, and the versions of the software. "
    "The log shows the analyser's address, serial number and settings, and the names of its traces and calibrations."
)


@contextmanager
def bundling(
    path: Path | None, connection: Connection, ports: Sequence[int], trials: list[Trial], overwrite: bool
) -> Iterator[Connection]:
    """Record the exchange inside the block, and write the zip file however the block ends.

    A doctor that cannot finish is the one that most needs reporting.
    Without a `path`, nothing is recorded or written.

    Raises
    ------
    InputError
        If the file cannot be written.
    """
    if path is None:
        yield connection
        return
    if path.suffix.lower() != ".zip":
        raise InputError(f"The bundle is a zip file, so give it a name such as doctor.zip in place of {path}.")
    if connection.log:
        raise InputError("The bundle holds the log, so leave --log out.")
    require_writable(path, overwrite)
    ending = "The doctor ran to its end."
    with TemporaryDirectory() as folder:
        try:
            yield replace(connection, log=Path(folder) / "scpi.log")
        except BaseException as error:
            ending = f"The doctor stopped early. {type(error).__name__}: {error}"
            raise
        finally:
            with replacing(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr("results.txt", _results(trials, ending))
                archive.writestr("versions.txt", _versions(connection, ports))
                for log in sorted(Path(folder).iterdir()):
                    archive.write(log, log.name)
            Screen().say(f"Wrote {path}, to be sent back. {CONTENTS}")


def _results(trials: Sequence[Trial], ending: str) -> str:
    entries = [f"{trial.outcome:<10}{trial.assumption}\n{'':<10}{one_line(trial.detail)}\n" for trial in trials]
    return "".join(entries) + one_line(ending) + "\n"


def _versions(connection: Connection, ports: Sequence[int]) -> str:
    """The options are listed too, because the log replays only with the same ones."""
    options = f"--ports {','.join(map(str, ports))} --timeout {connection.timeout:g}"
    if connection.ascii:
        options += " --ascii"
    if connection.one_command:
        options += " --one-command"
    lines = [f"{package} {version(package)}" for package in PACKAGES]
    lines.append(f"Python {platform.python_version()} on {platform.platform()}")
    lines.append(f"PYVISA_LIBRARY: {os.environ.get('PYVISA_LIBRARY', 'not set')}")
    lines.append(f"Options: {options}")
    return "\n".join(lines) + "\n"


def unit_trials(
    analyser: Analyser, named: str | None, ports: Sequence[int], timeout: float, screen: Screen
) -> list[Trial]:
    """Test the unit that is named, or else each one that is plugged into the analyser and is on the ports."""
    trials = []
    try:
        for name in [named] if named else [driver.serial for driver in units_behind(analyser)]:
            with connect_unit(analyser, name, timeout=timeout) as unit:
                if danger := harmful_channels(unit.driver, analyser, ports):
                    advice = f"{danger} Take the unit off the cables, and lower that power."
                    trials.append(Trial(f"The analyser's channels cannot harm the {unit}", "unproved", advice))
                    continue
                if connects_devices(analyser):
                    connect_simulated_unit(analyser, unit.serial, ports)
                found = list(examine_unit(analyser, unit, ports))
            advice = f"Connect the {unit} to {ports_named(ports)} to have it tested."
            if not found and named:
                found = [Trial("The ports follow the unit's states", "fail", advice)]
            elif not found:
                screen.say(advice)
            trials += found
    except InstrumentError as error:
        trials.append(Trial("The electronic unit answers", "fail", str(error)))
    return trials
