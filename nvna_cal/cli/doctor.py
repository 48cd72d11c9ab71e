"""The command `nvna-cal doctor`."""

from pathlib import Path
from typing import Annotated

import click
from click.exceptions import Exit

from . import options as o
from .options import Connection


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

    from ..bench.analyser import require_ports, usable_ports
    from ..bench.doctor import Trial, examine
    from ..bench.simulated import connect_device, connects_devices
    from ..report.terminal import STYLES, Screen
    from .doctor_parts import bundling, unit_trials

    screen = Screen()
    if repair:
        connection.open_analyser(address, overwrite, repair=True).close()
        screen.say("The analyser is free for a new run.")
        return
    styles = {"pass": STYLES["info"], "fail": STYLES["error"], "unproved": STYLES["warning"]}
    trials: list[Trial] = []
    with bundling(bundle, connection, port_list, trials, overwrite) as recorded:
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
