"""The option --cable-flex, which every command takes that states an uncertainty."""

from typing import Annotated

import click

from ..errors import InputError
from ..units import DEGREES, HERTZ, SECONDS, parse_quantity
from .options import option


def _cable_delay(text: str) -> float:
    """A phase at a frequency, as a cable's data sheet gives it, or the one-way delay itself."""
    phase, at, frequency = text.partition("@")
    try:
        if not at:
            delay = 0.0 if text.strip() == "0" else parse_quantity(text, SECONDS)
        else:
            degrees, hz = parse_quantity(phase, DEGREES), parse_quantity(frequency, HERTZ)
            delay = degrees / 360 / hz if hz > 0 else -1.0
    except InputError:
        delay = -1.0
    if not 0 <= delay <= 1e-9:
        raise click.BadParameter(f"cannot use {text!r}. Write it like 1deg@40GHz or 70fs, or 0 if no cable moves.")
    return delay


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
