"""The command `nvna-cal doctor`: the analyser's trials, those of electronic units, and the bundle to send back."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import click
from click.exceptions import Exit

from ...errors import InputError, InstrumentError
from ...units import one_line, ports_named
from .. import options as o
from ..options import Connection

if TYPE_CHECKING:
    from ...bench.analyser import Analyser
    from ...bench.doctor import Trial
    from ...report.terminal import Screen

PACKAGES = ("nvna-cal", "numpy", "scikit-rf", "pyvisa", "pyvisa-py")
CONTENTS = (
    "It holds the results, every command and reply, and the versions of the software. "
    "The log shows the analyser's address, serial number and settings, and the names of its traces and calibrations."
)


def doctor(
    address: o.Address,
    connection: Connection,
    ports: o.Ports = None,
    unit: Annotated[
        str | None,
        o.option(metavar="auto|SERIAL|ADDRESS", help="Also test this electronic unit. Default: those on the analyser."),
    ] = None,
    bundle: Annotated[
        Path | None,
        o.option(metavar="FILE.zip", help="Write the results, the SCPI log and the versions, to send back."),
    ] = None,
    overwrite: Annotated[bool, o.option("--overwrite", help="Replace the log or the bundle.")] = False,
    repair: Annotated[
        bool, o.option("--repair", help="Only remove what a crashed run has left, even one from another computer.")
    ] = False,
) -> None:
    """Test the driver against a real analyser.

    Connect a thru first. It switches RF on and sweeps 11 points in a channel of its own, at -20 dBm or as near as the
    source gets, never above the active channel's power, and then puts everything back. An electronic unit that is
    found on the ports is tested at the channel's power, up to the unit's limit.
    """
    port_list = sorted(o.port_list(ports) or (1, 2))
    if repair and bundle:
        raise click.BadParameter("--repair tests nothing, so run it first by itself.", param_hint="--bundle")

    from ...bench.analyser import require_ports, usable_ports
    from ...bench.doctor import Trial, examine
    from ...bench.simulated import connect_device, connects_devices
    from ...report.terminal import STYLES, Screen

    screen = Screen()
    if repair:
        connection.open_analyser(address, overwrite, repair=True).close()
        screen.say("The analyser is free for a new run.")
        return
    styles = {"pass": STYLES["info"], "fail": STYLES["error"], "unproved": STYLES["warning"]}
    trials: list[Trial] = []
    with _bundling(bundle, connection, port_list, trials, overwrite) as recorded:
        with recorded.open_analyser(address, overwrite) as analyser, screen.console.status("Testing"):
            if not ports:
                port_list[:] = usable_ports(analyser)[:2]  # in place, for the bundle
            require_ports(analyser, port_list)
            if connects_devices(analyser):
                connect_device(analyser, "dut", port_list)
            for trial in examine(analyser, port_list):
                trials.append(trial)
            trials += unit_trials(analyser, unit, port_list[:2], connection.timeout, screen)
        screen.table(
            [(t.outcome, t.assumption, t.detail) for t in trials],
            ("Result", "Assumption", "Detail"),
            styles,
        )
        counts = {outcome: sum(trial.outcome == outcome for trial in trials) for outcome in styles}
        screen.say(f"{counts['pass']} passed, {counts['fail']} failed, {counts['unproved']} unproved.")
    if counts["fail"]:
        screen.say("Do not rely on what failed.")
    if counts["fail"] and not bundle:
        screen.say("Run this again with --bundle doctor.zip, which writes one file for a bug report.")
    raise Exit(1 if counts["fail"] else 0)


@contextmanager
def _bundling(
    path: Path | None, connection: Connection, ports: Sequence[int], trials: list["Trial"], overwrite: bool
) -> Iterator[Connection]:
    """Record the exchange inside the block, and write the zip file however the block ends.

    A doctor that cannot finish is the one that most needs reporting.
    Without a `path`, nothing is recorded or written.
    """
    import zipfile
    from tempfile import TemporaryDirectory

    from ...files.atomic import replacing, require_writable
    from ...report.terminal import Screen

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


def _results(trials: Sequence["Trial"], ending: str) -> str:
    entries = [f"{trial.outcome:<10}{trial.assumption}\n{'':<10}{one_line(trial.detail)}\n" for trial in trials]
    return "".join(entries) + one_line(ending) + "\n"


def _versions(connection: Connection, ports: Sequence[int]) -> str:
    """The options are listed too, because the log replays only with the same ones."""
    import platform
    from importlib.metadata import version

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
    analyser: "Analyser", named: str | None, ports: Sequence[int], timeout: float, screen: "Screen"
) -> list["Trial"]:
    """Test the unit that is named, or else each one that is plugged into the analyser and is on the ports."""
    from ...bench.doctor import Trial
    from ...bench.doctor.unit import examine_unit
    from ...bench.simulated import connect_simulated_unit, connects_devices
    from ...bench.unit.power import harmful_channels
    from ...bench.unit.unit import connect_unit, units_behind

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
