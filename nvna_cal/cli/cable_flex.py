"""The option --cable-flex, which every command takes that states an uncertainty."""

from typing import Annotated

import click

from ..errors import InputError
from ..units import parse_cable_flex
from .options import option


def _cable_delay(text: str) -> float:
    try:
        return parse_cable_flex(text)
    except InputError as error:
        raise click.BadParameter(str(error)) from error


# The value is the standard uncertainty of the one-way delay, in seconds.
CableFlex = Annotated[
    float | None,
    option(
        "--cable-flex",
        metavar="1deg@40GHz",
        parser=_cable_delay,
        help="Standard uncertainty of each cable's one-way phase.",
    ),
]


def require_uncertainty(uncertainty: bool, repeatability: float | None, cable_flex: float | None) -> None:
    """Refuse the figures of an uncertainty that is not asked for."""
    for flag, figure in (("--repeatability", repeatability), ("--cable-flex", cable_flex)):
        if figure is not None and not uncertainty:
            raise click.BadParameter("it needs --uncertainty.", param_hint=flag)
