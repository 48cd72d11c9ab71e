"""The command `nvna-cal check`."""

from pathlib import Path
from typing import Annotated

from click.exceptions import Exit

from ..errors import warn
from . import options as o
from .options import Connection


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
    force: Annotated[bool, o.option("--force", help="Accept an analyser with another serial number.")] = False,
    overwrite: Annotated[bool, o.option("--overwrite", help="Replace the log.")] = False,
) -> None:
    """Find out in seconds whether a calibration still holds.

    The result is added to the calibration's file.
    """
    ports = o.port_list(port, "--port")

    from ..bench.checking import Device, check_and_record
    from ..bench.simulated import connects_standards
    from ..calibration import keeping
    from ..files.measurements.formats import read_sweeps
    from ..report.terminal import STYLES, Screen
    from .check_prompts import AtTheTerminal
    from .results import warn_of_faults

    cal, screen = keeping.opened(cal_path), Screen()
    known: Device = None
    if device in ("thru", "short"):
        known = "thru" if device == "thru" else "short"
    elif device:
        known = list(read_sweeps([Path(device)], None).values())
    with connection.open_analyser(address, overwrite) as analyser:
        operator = None if connects_standards(analyser) else AtTheTerminal(screen, is_ready=yes)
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
        for name, instrument in dict.fromkeys(
            (push.name, push.instrument) for push in recorded.cal.origin.record.pushes
        ):
            screen.say(f"It was pushed as {name} to {instrument}, which may still be using it.", "bold")
    elif not recorded.cal.ok:
        screen.say(f"This check does not clear the calibration. {recorded.cal.verdict.sentence}", "bold")
    if not recorded.cal.ok:
        raise Exit(3)
    raise Exit(0 if result.passed and not recorded.has_failed else 1)
