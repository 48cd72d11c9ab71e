"""The command `nvna-cal deembed`."""

import re
from pathlib import Path
from typing import Annotated

import click

from ...units import SECONDS
from .. import options as o


def deembed(
    cal_path: o.Cal,
    output: Annotated[Path, o.option("-o", "--output", metavar="NEW", help="The .nvcal file to write.")],
    fixture: Annotated[
        list[str] | None,
        o.option(metavar="1=left.s2p", help="A port's fixture. Its own port 1 faces the analyser, on every port."),
    ] = None,
    extend: Annotated[
        list[str] | None, o.option(metavar="2=12ps", help="A port's extension: one way, and after its fixture.")
    ] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Move the reference planes through fixtures or delays."""
    fixtures = {port: Path(text) for port, text in _by_port(fixture, "--fixture", "1=left.s2p").items()}
    read_delay = o.quantity(SECONDS, "--extend")
    delays = {port: read_delay(text) for port, text in _by_port(extend, "--extend", "2=12ps").items()}
    if not fixtures and not delays:
        raise click.BadParameter("say how far to move a plane.", param_hint="--fixture or --extend")
    o.require_kind(output, ".nvcal")

    from ...calibration.calibration import load
    from ..results import save_and_show

    cal = load(cal_path)
    if fixtures:
        cal = cal.deembed(fixtures)
    if delays:
        cal = cal.extend(delays)
    raise o.exit_code_for(save_and_show(cal, output, overwrite))


def _by_port(texts: list[str] | None, option: str, example: str) -> dict[int, str]:
    values: dict[int, str] = {}
    for text in texts or ():
        match = re.fullmatch(r"(\d{1,2})=(.+)", text)
        if not match or int(match[1]) in values:
            raise click.BadParameter(f"give it once for each port, like {example}.", param_hint=option)
        values[int(match[1])] = match[2]
    return values
