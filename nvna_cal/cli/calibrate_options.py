"""The options of `nvna-cal calibrate`, in the groups of its help."""

from pathlib import Path
from typing import Annotated, Any, ClassVar

from ..frozen import frozen
from . import options as o
from .options import Connection, Lab, Thru


def _names(text: str | None) -> list[str] | None:
    return text.split(",") if text else None


def _pairs(text: str | None) -> list[tuple[int, int]]:
    return [o.pair(part, "--thrus") for part in _names(text) or ()]


def _ports_and_pairs(texts: list[str] | None) -> list[int | tuple[int, int]]:
    parts: list[int | tuple[int, int]] = []
    for text in texts or ():
        for part in text.split(","):
            parts += [o.pair(part, "--redo")] if "-" in part else o.port_list(part, "--redo") or []
    return parts


def _frequencies(text: str | None) -> list[float] | None:
    return None if text is None else o.frequencies(text, "--fundamental")


def _unless_given(is_given: bool) -> bool:
    return not is_given


@frozen
class Standards:
    """What is connected."""

    TITLE: ClassVar[str] = "Kit, ports and method"

    kit: o.Kit = None
    cable_ends: o.CableEnds = None
    ports: o.Ports = None
    method: o.MethodOption = None
    standards: Annotated[str | None, o.option(metavar="short,open,load", help="The kit's reflects to use."), _names] = (
        None
    )
    thrus: Annotated[
        str | None, o.option(metavar="1-2,2-3", help="The thrus. Default: from the first port to each other."), _pairs
    ] = None
    paired: Annotated[bool, o.option("--paired", help="Measure different standards on all ports at once.")] = False
    cross_check: Annotated[
        bool, o.option("--cross-check", help="Also measure a short on the thru's free end, from each side.")
    ] = False
    closing_short: Annotated[
        bool, o.option("--closing-short", help="End with each port's short again, in place of the empty ports.")
    ] = False


@frozen
class Electronic:
    """The electronic unit."""

    TITLE: ClassVar[str] = "An electronic unit in place of a kit"

    unit: Annotated[
        str | None,
        o.option(metavar="auto|SERIAL|ADDRESS", help="An ECal, an R&S unit or a LibreCAL (COM3, sim:librecal)."),
    ] = None
    characterisation: Annotated[
        str | None, o.option(metavar="NAME", help="The unit's stored data to use. Default: the factory's.")
    ] = None
    check_adapters: Annotated[
        bool, o.option("--check-adapters", help="Sweep the bare cables first, to find an adapter that the data lacks.")
    ] = False


@frozen
class Stimulus:
    """How it is swept."""

    TITLE: ClassVar[str] = "Sweep (whatever is not given is copied from the analyser)"

    channel: Annotated[
        int | None, o.option(metavar="N", min=1, help="Copy this channel's sweep. Default: the active one.")
    ] = None
    start: Annotated[float | None, o.option(metavar="100MHz", parser=o.hertz, help="The first frequency.")] = None
    stop: Annotated[float | None, o.option(metavar="20GHz", parser=o.hertz, help="The last frequency.")] = None
    points: Annotated[int | None, o.option(metavar="201", min=1, help="The number of points.")] = None
    log_sweep: Annotated[bool, o.option("--log-sweep", help="Space the points logarithmically.")] = False
    ifbw: Annotated[float | None, o.option(metavar="1kHz", parser=o.hertz, help="The IF bandwidth.")] = None
    power: Annotated[float | None, o.option(metavar="-10dBm", parser=o.dbm, help="The source power.")] = None
    averages: Annotated[
        int | None, o.option(metavar="N", min=1, max=1000, help="Sweep each step N times, and keep all.")
    ] = None
    witness: Annotated[
        bool,
        o.option("--no-witness", help="Leave out the short sweep from 10 MHz that settles the sign of S21."),
        _unless_given,
    ] = False

    def stated(self) -> dict[str, Any]:
        """Return the settings that were given, under the names that `Sweep` has for them."""
        settings = {
            "start": self.start,
            "stop": self.stop,
            "points": self.points,
            "ifbw": self.ifbw,
            "power": self.power,
            "spacing": "log" if self.log_sweep else None,
        }
        return {name: value for name, value in settings.items() if value is not None}


@frozen
class Absolute:
    """What makes the waves absolute."""

    TITLE: ClassVar[str] = "Absolute waves"

    sensor_address: Annotated[
        str | None,
        o.option("--power-sensor", metavar="ADDRESS", help="Also calibrate power. Simulated: sim:u2000, sim:nrp."),
    ] = None
    power_port: Annotated[int | None, o.option(metavar="N", min=1, help="The sensor's port. Default: the first.")] = (
        None
    )
    fundamental: Annotated[
        str | None,
        o.option(metavar="2GHz,2.5GHz", help="One or several. Calibrate their harmonics with combs, for waveforms."),
        _frequencies,
    ] = None
    harmonics: Annotated[
        int | None, o.option(metavar="5", min=1, help="How many, the fundamental included. Default: 5.")
    ] = None
    comb: Annotated[
        str | None,
        o.option(
            metavar="TABLE.csv", help="The comb's phases, sim:comb, or none for no combs. Default: a nominal 180°."
        ),
    ] = None
    reference_receiver: Annotated[
        str | None, o.option(metavar="b4", help="The spare receiver that the reference comb feeds. Default: b4.")
    ] = None
    external_drive: Annotated[
        bool, o.option("--external-drive", help="A generator that you set drives the harmonic sweeps.")
    ] = False


@frozen
class Earlier:
    """An earlier calibration of this bench."""

    TITLE: ClassVar[str] = "An earlier calibration"

    compare: o.Compare = None
    reuse: Annotated[Path | None, o.option(metavar="OLD", help="Keep its readings, apart from those in --redo.")] = None
    redo: Annotated[
        list[str] | None,
        o.option(metavar="2|1-2", help="Take this port and its thrus again, or this thru alone."),
        _ports_and_pairs,
    ] = None
    switch_terms: Annotated[
        Path | None,
        o.option(metavar="CAL", help="SOLR with one reference receiver: a SOLT that gives the switch terms."),
    ] = None


@frozen
class Outcome:
    """What becomes of the calibration."""

    TITLE: ClassVar[str] = "The result"

    path: Annotated[
        Path | None,
        o.option("-o", "--output", metavar="CAL", help="Saved after every step. Default: named by the time."),
    ] = None
    resume: Annotated[bool, o.option("--resume", help="Continue the run in CAL. Default: the last unfinished one.")] = (
        False
    )
    overwrite: o.Overwrite = False
    push: Annotated[str | None, o.option(metavar="NAME", help="Store the result on the analyser under this name.")] = (
        None
    )
    activate: Annotated[
        bool, o.option("--activate", help="With --push: switch it on in the copied or active channel.")
    ] = False
    force: Annotated[bool, o.option("--force", help="Push despite an error finding.")] = False


@frozen
class CommandLine:
    """The whole command line of `calibrate`."""

    address: str
    standards: Standards
    electronic: Electronic
    stimulus: Stimulus
    thru: Thru
    absolute: Absolute
    earlier: Earlier
    result: Outcome
    lab: Lab
    connection: Connection
    yes: bool
    web: bool
