"""The options that name DC supplies and their limits, for `power-sweep` and `waveforms`."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Annotated, ClassVar

import click

from ..errors import InputError
from ..frozen import frozen
from ..units import parse_quantity
from . import options as o

if TYPE_CHECKING:
    from ..bench.analyser import Analyser, Supply
    from ..bench.harmonics.supplies import CurrentLimit, Dc

_AMPERES = {"A": 1.0, "mA": 1e-3, "uA": 1e-6}
# A VISA address may have a comma of its own, but "::" follows that.
_SUPPLY = re.compile(r"(?P<name>[^=]+)=(?P<address>.+?)(?:,\s*(?P<channel>\w+))?")


@frozen
class Bias:
    """The supplies that are read. Each field is the option of the same name."""

    TITLE: ClassVar[str] = "Supplies (only read, never set)"

    supply: Annotated[
        list[str] | None,
        o.option(metavar="drain=ADDRESS[,CHANNEL]", help="A supply, such as drain or gate. Try sim:supply."),
    ] = None
    max_current: Annotated[
        list[str] | None, o.option(metavar="drain=0.8A", help="Stop, with RF off, once this supply gives so much.")
    ] = None

    def outputs(self) -> dict[str, tuple[str, str]]:
        """Return the address and the channel of each supply, by its name."""
        from ..core.amplifier import require_supply_names

        found = [_SUPPLY.fullmatch(text.strip()) for text in self.supply or ()]
        outputs = {each["name"].strip(): (each["address"].strip(), each["channel"] or "1") for each in found if each}
        if len(set(outputs.values())) < len(found):
            raise click.BadParameter(
                "give each a name and an output of its own, like drain=ADDRESS,1 and gate=ADDRESS,2.",
                param_hint="--supply",
            )
        with o.as_usage_error("--supply"):
            require_supply_names(list(outputs))
        return outputs

    def limits(self) -> "CurrentLimit":
        """Return the limits in A, by name, after checking both options. A lone supply's limit needs no name."""
        from ..bench.harmonics.supplies import require_current_limits

        names, limits = list(self.outputs()), {}
        with o.as_usage_error("--max-current"):
            for part in (part for text in self.max_current or () for part in text.split(",")):
                name, _, amps = (word.strip() for word in part.rpartition("="))
                name = name or (names[0] if len(names) == 1 else "")
                if not name or name in limits:
                    raise InputError("Give it once for each --supply that it is for, like drain=0.8A,gate=2mA.")
                limits[name] = parse_quantity(amps, _AMPERES, bare=True)
            require_current_limits(names, limits)
        return limits or None

    @contextmanager
    def opened(self, connection: o.Connection, analyser: "Analyser", overwrite: bool) -> Iterator["Dc"]:
        """Connect to each address once, and yield the `dc` of a measurement. Logs lie beside the analyser's."""
        from ..bench.discovery import connect_supply
        from ..files.atomic import require_writable

        supplies: dict[str, Supply] = {}
        with ExitStack() as stack:
            for name, (address, _) in self.outputs().items():
                if address not in supplies:
                    log = connection.log and connection.log.with_stem(f"{connection.log.stem}-{name}")
                    if log:
                        require_writable(log, overwrite)
                    supply = connect_supply(address, analyser, timeout=connection.timeout, log=log)
                    supplies[address] = stack.enter_context(supply)
            dc = {name: supplies[address].output(channel) for name, (address, channel) in self.outputs().items()}
            yield dc or None
