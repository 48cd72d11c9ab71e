"""The commands that test a calibration, and record the outcome: `nvna-cal verify` and `check`."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import click
from click.exceptions import Exit

from ...errors import RunStopped, warn
from ...frozen import frozen
from ...units import one_line, ports_named
from .. import options as o
from ..options import Connection, Lab

if TYPE_CHECKING:
    from ...bench.analyser import Analyser
    from ...calibration.calibration import Calibration
    from ...core.waves import Waves
    from ...report.terminal import Screen
    from ..results import Saving


@frozen
class Limits:
    """What a verification allows. Each field is the option of the same name."""

    TITLE: ClassVar[str] = "Limits and uncertainty"

    tolerance: Annotated[
        float | None, o.option(metavar="0.01", help="The largest vector error, in place of the certificate's.")
    ] = None
    tolerance_db: Annotated[
        float | None, o.option(metavar="0.3", help="The largest error of a transmission's magnitude, in dB.")
    ] = None
    tolerance_deg: Annotated[
        float | None, o.option(metavar="2", help="The largest error of a transmission's phase, in degrees.")
    ] = None
    repeatability: o.Repeatability = None
    cable_flex: o.CableFlex = None

    def arguments(self) -> dict[str, Any]:
        """Return these options as keyword arguments of `Calibration.verify`."""
        arguments = asdict(self)
        arguments["cable_delay"] = arguments.pop("cable_flex")
        return arguments


@frozen
class Live:
    """How the device is measured on an analyser. Each field is the option of the same name."""

    TITLE: ClassVar[str] = "On an analyser"

    averages: o.Averages = 1
    raw: o.Raw = None
    force: o.OtherAnalyser = False
    yes: Annotated[bool, o.option("--yes", "-y", help="Do not ask for the device first.")] = False
    overwrite: Annotated[bool, o.option("--overwrite", help="Replace the log and the raw file.")] = False


def verify(
    cal_path: o.Cal,
    source: Annotated[str, o.argument("SOURCE", "The verification device's raw file, or the analyser's address.")],
    reference: Annotated[Path, o.option(metavar="FILE", help="Its certificate: Touchstone, or CSV with covariance.")],
    limits: Limits,
    live: Live,
    lab: Lab,
    connection: Connection,
    port: o.Port = None,
    wave_pairs: o.WavePairs = None,
) -> None:
    """Check a calibration against a known device.

    The result is added to the calibration's file.
    """
    ports = o.port_list(port, "--port")

    from ...calibration import keeping
    from ...calibration.calibration import load
    from ...calibration.verify.limits import Tolerances
    from ...calibration.verify.verification import independent_certificate
    from ...files.measurements.formats import read_sweeps
    from ...report.terminal import Screen
    from ..results import Saving, warn_of_faults

    # All that can be refused is refused before anything is measured.
    cal, details, screen, saving = load(cal_path), lab.details(), Screen(), Saving(live.overwrite)
    independent_certificate(cal, reference)
    Tolerances(limits.tolerance, limits.tolerance_db, limits.tolerance_deg)
    if _is_file(source):
        _refuse_live_options(live, connection)
        sweeps = list(read_sweeps([Path(source)], wave_pairs).values())
        result = cal.verify(sweeps, reference, ports, record=details, **limits.arguments())
        recorded = keeping.record(cal, replace(result, device=one_line(Path(source).name)))
    else:
        from ...bench.checking import verify_live

        keep_raw = _raw_keeper(cal, reference, ports, live, saving, screen)
        with ExitStack() as stack:
            analyser = stack.enter_context(connection.open_analyser(source, live.overwrite))
            if not live.yes:
                _have_connected(screen, analyser, cal, reference, ports)
            report = stack.enter_context(screen.progress("Sweeping"))
            recorded = verify_live(
                analyser,
                cal,
                reference,
                ports,
                limits=limits.arguments(),
                details=details,
                averages=live.averages,
                force=live.force,
                progress=report,
                device=live.raw.name if live.raw else "a live sweep",
                keep_raw=keep_raw,
            )
    # After a pass, any failure that still stands is news.
    warn_of_faults(recorded.cal, apart_from="" if recorded.result.passed else "verification-failed")
    screen.verification(recorded.result)
    if recorded.problem:
        warn(recorded.problem)
    else:
        screen.say(f"Recorded in {cal_path}.")
    if not recorded.result.passed:
        _tell_of_pushes(screen, recorded.cal)
        raise Exit(3)
    if not recorded.cal.ok:
        screen.say(f"This pass does not clear the calibration. {recorded.cal.verdict.sentence}", "bold")
        raise Exit(3)
    raise Exit(1 if recorded.has_failed or saving.has_failed else 0)


def _have_connected(
    screen: "Screen", analyser: "Analyser", cal: "Calibration", reference: Path, ports: list[int] | None
) -> None:
    """Ask a person for the device, since a sweep of anything else would stay in the record as a failure."""
    from ...bench.checking import ports_to_verify
    from ...bench.simulated import connects_devices
    from ..prompts import ask, is_somebody_there

    # A script that was started from a terminal shares its keyboard, but nobody sees a question that it captures.
    if is_somebody_there() and screen.is_terminal and not connects_devices(analyser):
        screen.say(f"Connect the device of {reference.name} to {ports_named(ports_to_verify(cal, reference, ports))}.")
        if ask(screen, "Enter measure | q quit", ("", "q")) == "q":
            raise RunStopped("Stopped. Nothing was measured or recorded.")


def _is_file(source: str) -> bool:
    looks_like_one = re.search(r"\.([sw]\d+p|ts|txt|csv|cti)$|[/\\]", source.lower())
    return Path(source).is_file() or (bool(looks_like_one) and not source.startswith("replay:"))


def _refuse_live_options(live: Live, connection: Connection) -> None:
    for option, is_given in (("--log", connection.log), ("--averages", live.averages > 1), ("--raw", live.raw)):
        if is_given:
            raise click.BadParameter("it is for an analyser, not for a file.", param_hint=option)


def _raw_keeper(
    cal: "Calibration", reference: Path, ports: list[int] | None, live: Live, saving: "Saving", screen: "Screen"
) -> "Callable[[list[Waves]], None]":
    """Check the ports and the name of --raw, and return what keeps the sweeps there."""
    from ...bench.checking import ports_to_verify
    from ...files.atomic import require_writable
    from ...files.measurements.formats import numbered_paths

    o.require_raw_name(live.raw, len(ports_to_verify(cal, reference, ports)))
    for file in numbered_paths(live.raw, live.averages) if live.raw else []:
        require_writable(file, live.overwrite)

    def keep_raw(sweeps: "list[Waves]") -> None:
        if live.raw and (sentence := saving.raw(sweeps, live.raw)):
            screen.say(sentence)

    return keep_raw


def check(
    cal_path: o.Cal,
    address: o.Address,
    connection: Connection,
    device: Annotated[
        str | None,
        o.option(
            metavar="thru|short|RAW",
            help="In place of the empty ports: the run's thru, the kit's short, or a device's raw file from that day.",
        ),
    ] = None,
    port: o.Port = None,
    power: Annotated[
        float | None, o.option(metavar="-20dBm", parser=o.dbm, help="The source power for a thru or a device.")
    ] = None,
    yes: Annotated[bool, o.option("--yes", "-y", help="The bench is ready, so do not ask for it.")] = False,
    force: o.OtherAnalyser = False,
    overwrite: Annotated[bool, o.option("--overwrite", help="Replace the log.")] = False,
) -> None:
    """Find out in seconds whether a calibration still holds.

    The result is added to the calibration's file.
    """
    ports = o.port_list(port, "--port")

    from ...bench.checking import Device, check_and_record
    from ...bench.simulated import connects_standards
    from ...calibration import keeping
    from ...dialogue.attended import Checking
    from ...files.measurements.formats import read_sweeps
    from ...report.terminal import STYLES, Screen
    from ..results import warn_of_faults
    from ..wizard import Wizard

    cal, screen = keeping.opened(cal_path), Screen()
    known: Device = None
    if device in ("thru", "short"):
        known = "thru" if device == "thru" else "short"
    elif device:
        known = list(read_sweeps([Path(device)], None).values())
    with connection.open_analyser(address, overwrite) as analyser:
        operator = None if connects_standards(analyser) else Checking(Wizard(screen), is_ready=yes)
        recorded = check_and_record(analyser, cal, operator, device=known, port=ports, power=power, force=force)

    result = recorded.result
    warn_of_faults(recorded.cal, apart_from="check-failed" if result.has_failed else "")
    screen.say(str(result), STYLES["info" if result.passed else "error" if result.has_failed else "warning"])
    screen.findings(result.findings)
    if recorded.problem:
        warn(recorded.problem)
    elif result.tests:
        screen.say(f"Recorded in {cal_path}.")
    if result.has_failed:
        _tell_of_pushes(screen, recorded.cal)
    elif not recorded.cal.ok:
        screen.say(f"This check does not clear the calibration. {recorded.cal.verdict.sentence}", "bold")
    if not recorded.cal.ok:
        raise Exit(3)
    raise Exit(0 if result.passed and not recorded.has_failed else 1)


def _tell_of_pushes(screen: "Screen", failed: "Calibration") -> None:
    for name, instrument in dict.fromkeys((push.name, push.instrument) for push in failed.origin.record.pushes):
        screen.say(f"It was pushed as {name} to {instrument}, which may still be using it.", "bold")
