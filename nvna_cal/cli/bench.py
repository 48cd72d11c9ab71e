"""The command `nvna-cal bench`."""

from typing import Annotated

from . import options as o


def bench(
    address: Annotated[
        str | None, o.argument("ADDRESS", "A VISA address, a host name, or sim:pnax. Default: the one in bench.toml.")
    ] = None,
) -> None:
    """Set up, calibrate, measure and file, on a page in the browser."""
    from .page_run import a_day_on_the_page

    a_day_on_the_page(address)
