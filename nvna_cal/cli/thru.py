"""The options that describe the thru, which `calibrate` and `solve` share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, ClassVar

from . import options as o


@dataclass(frozen=True)
class Thru:
    """What is known of the thru."""

    TITLE: ClassVar[str] = "The thru"

    thru_delay: Annotated[
        list[str] | None, o.option(metavar="80ps", help="SOLR: a rough delay. For one thru: 1-3=80ps."), o.delays
    ] = None
    cutoff: Annotated[
        float | None, o.option(metavar="6.557GHz", parser=o.hertz, help="SOLR: a waveguide thru's cutoff.")
    ] = None
    thru_estimate: Annotated[Path | None, o.option(metavar="FILE", help="SOLR: a rough .s2p of the thru.")] = None
    thru_definition: Annotated[str | None, o.option(metavar="FILE|flush", help="SOLT: the thru, if not the kit's.")] = (
        None
    )
    fit: Annotated[o.Fit | None, o.option(help="SOLT: how the thru is used. Default: least-squares."), o.word] = None
