"""The commands `nvna-cal push` and `nvna-cal pull`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import click
from click.exceptions import Exit

from ...errors import RunStopped
from .. import options as o
from ..options import Connection

if TYPE_CHECKING:
    from ...calibration.calibration import Calibration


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
    force: Annotated[
        bool,
        o.option(
            "--force", help="Go on with another serial number, or push despite an error or a failed verification."
        ),
    ] = False,
) -> None:
    """Store a calibration on the analyser, and prove it there.

    The proof takes a test sweep at the calibration's power, so connect a thru first.
    """
    from ...bench.simulated import connect_device, connects_devices
    from ...bench.terms import pushing
    from ...calibration import keeping
    from ...findings import faults
    from ...report.terminal import Screen
    from ..prompts import confirm
    from ..results import push_outcome

    cal = keeping.opened(cal_path)
    if name is None:
        name = cal_path.stem
    pushing.require_name(name)
    screen = Screen()
    doubts = faults(cal.findings)
    screen.findings(doubts)
    will_be_refused = not (cal.ok or force)
    with connection.open_analyser(address, overwrite) as analyser:
        pushing.require_can_push(analyser)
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
    screen.say(push_outcome(name, channel), "bold")


def pull(
    address: o.Address,
    output: o.NewCal,
    connection: Connection,
    name: Annotated[str | None, o.option("--name", metavar="NAME", help="A stored calibration.")] = None,
    channel: Annotated[int | None, o.option(metavar="N", min=1, help="The calibration of this channel.")] = None,
    compare: Annotated[
        Path | None, o.option(metavar="OURS", help="A .nvcal of the same bench, to set the analyser's beside.")
    ] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Read a calibration from the analyser into a file.

    No power is sent, and the analyser is left as it was.
    """
    if (name is None) == (channel is None):
        raise click.BadParameter("give one of the two.", param_hint="--name or --channel")
    o.require_kind(output, ".nvcal")

    from ...bench.terms import pulling
    from ...calibration.calibration import load
    from ...files.atomic import require_writable
    from ..results import save_and_show

    require_writable(output, overwrite)
    ours = load(compare) if compare else None
    if compare and output.exists() and output.samefile(compare):
        raise click.BadParameter("it would replace the calibration that is compared.", param_hint="-o")
    with connection.open_analyser(address, overwrite) as analyser:
        theirs = pulling.pull(analyser, name, channel=channel)
    theirs = save_and_show(theirs, output, overwrite)
    if ours and not _show_comparison(ours, theirs):
        raise Exit(3)
    raise o.exit_code_for(theirs)


def _show_comparison(ours: "Calibration", theirs: "Calibration") -> bool:
    """Print how differently the two read each of our standards, and tell whether that shows no error."""
    import numpy as np

    from ...findings import errors
    from ...report.terminal import Screen
    from ...units import hertz

    drift = ours.drift_from(theirs)
    rows = []
    for title, difference in drift.curves.items():
        worst = int(np.nanargmax(difference))
        rows.append(
            (title, f"{np.nanmedian(difference):.4f}", f"{difference[worst]:.4f}", hertz(drift.frequency[worst]))
        )
    screen = Screen()
    screen.say()
    screen.say("The analyser's calibration beside ours: how differently it reads our standards", "bold")
    screen.table(rows, ("Standard", "Median", "Largest", "At"))
    screen.findings(drift.findings)
    return not errors(drift.findings)
