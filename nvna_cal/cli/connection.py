"""The options of every command that talks to an instrument."""

import re
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar

from ..errors import InputError
from . import options as o

if TYPE_CHECKING:
    from ..bench.analyser import Analyser, PowerSensor

_DATA_SUFFIX = re.compile(r"\.(nvcal|[sw]\d+p|ts|csv|cti|toml|xkt|calkit)", re.IGNORECASE)


@dataclass(frozen=True)
class Connection:
    """How an instrument is talked to. Each field is the option of the same name."""

    TITLE: ClassVar[str] = "Connection"

    log: Annotated[
        Path | None, o.option(metavar="FILE", help="Record the SCPI exchange. Replay it as replay:FILE.")
    ] = None
    ascii: Annotated[bool, o.option("--ascii", help="Transfer data as text.")] = False
    timeout: Annotated[float, o.option(metavar="SECONDS", min=0.01, max=1e5, help="For one reply. Default: 10.")] = 10.0
    one_command: Annotated[bool, o.option("--one-command", help="Send one command a message. Slower.")] = False

    def open_analyser(self, address: str, overwrite: bool, *, repair: bool = False) -> "Analyser":
        """Connect to an analyser.

        Parameters
        ----------
        address : str
            As for `nvna_cal.connect`.
        overwrite : bool
            Whether an existing log may be replaced.
        repair : bool
            As for `nvna_cal.connect`.

        Raises
        ------
        InputError
            If the log cannot be written.
        """
        from ..bench.discovery import connect
        from ..files.atomic import require_writable

        if self.log:
            require_writable(self.log, overwrite)
            if self.log.exists() and _DATA_SUFFIX.fullmatch(self.log.suffix):
                raise InputError(f"The log would replace {self.log}, which holds data. Choose another name.")
            if address == f"replay:{self.log}":
                raise InputError("The log cannot replace the one that is being replayed. Choose another name.")
        return connect(
            address, timeout=self.timeout, ascii=self.ascii, log=self.log, repair=repair, one_command=self.one_command
        )

    def open_sensor(self, address: str, analyser: "Analyser", overwrite: bool) -> "PowerSensor":
        """Connect to a power sensor. Its log lies beside the analyser's, with "-sensor" in its name.

        Parameters
        ----------
        address : str
            As for `nvna_cal.connect_sensor`.
        analyser : Analyser
            The analyser on whose bench a simulated sensor sits.
        overwrite : bool
            Whether an existing log may be replaced.
        """
        from ..bench.discovery import connect_sensor
        from ..files.atomic import require_writable

        log = None
        if self.log:
            log = self.log.with_stem(f"{self.log.stem}-sensor")
            require_writable(log, overwrite)
        return connect_sensor(address, analyser, timeout=self.timeout, log=log)

    def with_unused_log(self) -> "Connection":
        """Return these options with a number added to the log's name, if a log of that name exists."""
        if self.log is None or not self.log.exists():
            return self
        names = (self.log.with_stem(f"{self.log.stem}-{number}") for number in count(2))
        return replace(self, log=next(name for name in names if not name.exists()))
