"""The commands `nvna-cal bench` and `calibrate`. The work is imported only when it starts, so the help is quick."""

from typing import Annotated

import click
from click.exceptions import Exit

from .. import options as o
from ..calibrate_options import Absolute, CommandLine, Earlier, Electronic, Outcome, Standards, Stimulus
from ..options import Connection, Lab, Thru


def bench(
    address: Annotated[
        str | None, o.argument("ADDRESS", "A VISA address, a host name, or sim:pnax. Default: the one in bench.toml.")
    ] = None,
) -> None:
    """Set up, calibrate, measure and file, on a page in the browser."""
    from ..page_run import a_day_on_the_page

    a_day_on_the_page(address)


def calibrate(
    address: o.Address,
    standards: Standards,
    electronic: Electronic,
    stimulus: Stimulus,
    thru: Thru,
    absolute: Absolute,
    earlier: Earlier,
    result: Outcome,
    lab: Lab,
    connection: Connection,
    yes: Annotated[bool, o.option("--yes", "-y", help="Ask nothing, except to connect real standards.")] = False,
    web: Annotated[bool, o.option("--web", help="Work on a page in the browser, with a live trace.")] = False,
) -> None:
    """Calibrate an analyser, step by step."""
    if stimulus.stated() and stimulus.channel:
        raise click.BadParameter("give a channel to copy, or sweep settings, not both.", param_hint="--channel")
    if result.activate and not result.push:
        raise click.BadParameter("it needs --push.", param_hint="--activate")
    if not electronic.unit and (electronic.characterisation or electronic.check_adapters):
        raise click.BadParameter("--characterisation and --check-adapters need it.", param_hint="--unit")
    if electronic.unit and (standards.kit or standards.standards or standards.paired):
        raise click.BadParameter("it is the kit, so leave --kit, --standards and --paired out.", param_hint="--unit")
    o.require_kind(result.path, ".nvcal")

    from ..guided_run import run_guided

    code = run_guided(
        CommandLine(
            address, standards, electronic, stimulus, thru, absolute, earlier, result, lab, connection, yes, web
        )
    )
    raise Exit(code)
