"""The command `nvna-cal push`."""

from typing import Annotated

from ..errors import RunStopped
from . import options as o
from .connection import Connection


def push(
    cal_path: o.Cal,
    address: o.Address,
    connection: Connection,
    name: Annotated[
        str | None, o.option("--name", metavar="NAME", help="Its name on the analyser. Default: that of CAL.")
    ] = None,
    channel: Annotated[
        int | None, o.option(metavar="N", min=1, help="Switch it on in this channel. Default: only store it.")
    ] = None,
    yes: Annotated[bool, o.option("--yes", "-y", help="Do not ask first.")] = False,
    overwrite: o.Overwrite = False,
    force: o.Force = False,
) -> None:
    """Store a calibration on the analyser, and prove it there.

    The proof takes a test sweep at the calibration's power, so connect a thru first.
    """
    from ..bench import pushing
    from ..bench.simulated import connect_device, connects_devices
    from ..calibration import keeping
    from ..findings import faults
    from ..report.terminal import Screen
    from .prompts import confirm

    cal = keeping.opened(cal_path)
    if name is None:
        name = cal_path.stem
    pushing.require_name(name)
    screen = Screen()
    doubts = faults(cal.findings)
    screen.findings(doubts)
    will_be_refused = not (cal.ok or force)
    with connection.open_analyser(address, overwrite) as analyser:
        if connects_devices(analyser):
            connect_device(analyser, "dut", cal.ports)
        elif not yes and not will_be_refused:
            screen.say(f"This stores {name} on {analyser.identity}, after a test sweep. Connect a thru for it.")
            if not confirm(screen, "Go on?"):
                raise RunStopped("Nothing was pushed.")
            if keeping.opened(cal_path).fingerprint != cal.fingerprint:
                raise RunStopped(f"Nothing was pushed, because {cal_path} holds another calibration by now.")
        findings = pushing.push(analyser, cal, name, channel=channel, overwrite=overwrite, force=force)
    screen.findings(finding for finding in findings if finding not in doubts)
    screen.say(outcome(name, channel), "bold")


def outcome(name: str, channel: int | None) -> str:
    """Return the last line after a push as `name`, which says whether it is on: in `channel`, or in none."""
    if channel is not None:
        return f"Pushed as {name}, and switched on in channel {channel}."
    return (
        f"Pushed as {name}: stored, not switched on. To switch it on, recall {name} on the analyser, or run "
        f"'nvna-cal push' with --name {name} --channel N --overwrite."
    )
