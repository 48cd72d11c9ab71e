"""Options and groups of options that several commands share, and turning their text into values."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, replace
from enum import StrEnum
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple, TypeVar, get_args

import click
from click.exceptions import Exit

from ..errors import InputError
from ..frozen import frozen
from ..units import DBM, HERTZ, SECONDS, parse_cable_flex, parse_quantity

if TYPE_CHECKING:
    from ..bench.analyser import Analyser, PowerSensor
    from ..calibration.calibration import Calibration
    from ..calibration.solve.request import Kits
    from ..findings import Verdict
    from ..run.history import LabDetails

_K = TypeVar("_K")
_V = TypeVar("_V")

DEFAULT_PREFIX = "nvna-cal-"  # of a file that is named by the time
PICTURES = (".png", ".svg", ".pdf")

_DATA_SUFFIX = re.compile(r"\.(nvcal|[sw]\d+p|ts|csv|cti|toml|xkt|calkit)", re.IGNORECASE)


class Declared(NamedTuple):
    """What `option` and `argument` put into an annotation."""

    help: str
    metavar: str | None = None
    names: tuple[str, ...] = ()
    is_argument: bool = False
    min: float | None = None
    max: float | None = None
    parser: Callable[[str], Any] | None = None
    case_sensitive: bool = True


class Method(StrEnum):
    """The choices of --method."""

    solr = "solr"
    solt = "solt"
    sol = "sol"


class Fit(StrEnum):
    """The choices of --fit."""

    least_squares = "least-squares"
    direct = "direct"


@contextmanager
def as_usage_error(name: str | None = None) -> Iterator[None]:
    """Lay an InputError of the block on the option called `name`. An option's own parser need not name it."""
    try:
        yield
    except InputError as error:
        raise click.BadParameter(str(error), param_hint=name) from error


def quantity(units: Mapping[str, float], name: str | None = None) -> Callable[[str], float]:
    """Return what reads a number with one of these `units`, for the option called `name`."""

    def parse(text: str) -> float:
        with as_usage_error(name):
            return parse_quantity(text, units, bare=True)

    return parse


hertz = quantity(HERTZ)
dbm = quantity(DBM)
seconds = quantity(SECONDS)


def frequencies(text: str, name: str) -> list[float]:
    """Return the Hz in a `text` such as "2GHz,2.5GHz", which was given to the option called `name`."""
    return [quantity(HERTZ, name)(part.strip()) for part in text.split(",")]


def _cable_delay(text: str) -> float:
    with as_usage_error():
        return parse_cable_flex(text)


def _delay(text: str) -> float:
    value = seconds(text)
    if abs(value) > 1e-3:
        raise click.BadParameter(
            f"{text!r} is too long for a thru. Give its unit, like 80ps.", param_hint="--thru-delay"
        )
    return value


def option(*names: str, help: str, metavar: str | None = None, **more: Any) -> Any:
    """Declare an option whose `help` names its default itself. Without `names`, it is called as its parameter is."""
    return Declared(help, metavar, names, **more)


def argument(metavar: str, help: str) -> Any:
    """Declare an argument that is shown as `metavar` and explained by `help`."""
    return Declared(help, metavar, is_argument=True)


def stated_in(*groups: Any) -> dict[str, Any]:
    """Return the options of some `groups` by name, as the library's `Request.of` takes them.

    Where an option's text is not yet its value, its annotation ends with the function that turns it into that.
    """
    stated = {}
    for group in groups:
        for field in fields(group):
            _, _, *conversion = get_args(field.type)
            value = getattr(group, field.name)
            stated[field.name] = conversion[0](value) if conversion else value
    return stated


def word(choice: StrEnum | None) -> Any:
    """Return the plain string of an option's `choice`, or None if it was not given."""
    return None if choice is None else choice.value


def port_list(text: str | None, name: str = "--ports") -> list[int] | None:
    """Return the ports in a `text` such as "1,2", or None if the option called `name` was not given."""
    if text is None:
        return None
    ports = text.replace(" ", "").split(",")
    if not all(re.fullmatch(r"[1-9]\d?", port) for port in ports) or len(set(ports)) < len(ports):
        raise click.BadParameter(f"{text!r} is not a list of different ports. Write it like 1,2.", param_hint=name)
    return [int(port) for port in ports]


def pair(text: str, name: str) -> tuple[int, int]:
    """Return the two ports in a `text` such as "1-3", which was given to the option called `name`."""
    if not (match := re.fullmatch(r"\s*([1-9]\d?)-([1-9]\d?)\s*", text)):
        raise click.BadParameter(f"{text!r} does not name two ports. Write it like 1-3.", param_hint=name)
    return int(match[1]), int(match[2])


def _by_key(
    texts: list[str] | None, name: str, key: Callable[[str], _K], value: Callable[[str], _V]
) -> _V | dict[_K, _V] | None:
    """One value for all, or KEY=VALUE once for each."""
    if not texts:
        return None
    matches = [re.fullmatch(r"([\d-]+)=(.+)", text) for text in texts]
    if len(texts) == 1 and not matches[0]:
        return value(texts[0])
    keyed = {key(match[1]): value(match[2]) for match in matches if match}
    if len(keyed) < len(matches):
        raise click.BadParameter(
            "give it once for all, or once for each with a prefix like 1= (for thrus, 1-2=).", param_hint=name
        )
    return keyed


def _one_port(name: str) -> Callable[[str], int]:
    return lambda text: (port_list(text, name) or [])[0]


def kits(texts: list[str] | None, load: "Callable[[str], Any] | None" = None) -> "Kits | None":
    """Load the kit that the `texts` of --kit name: one for all ports, one for each port, or None."""
    from functools import cache

    from ..files.kits.loading import load_kit

    return _by_key(texts, "--kit", _one_port("--kit"), cache(load or load_kit))


def cable_ends(texts: list[str] | None) -> Any:
    """Return the genders in the `texts` of --cable-end: one for all ports, one for each port, or None."""

    def gender(text: str) -> str:
        found = {"m": "male", "f": "female"}.get(text.lower(), text.lower())
        if found not in ("male", "female"):
            raise click.BadParameter(f"{text!r} is not male or female.", param_hint="--cable-end")
        return found

    parts = [part for text in texts or () for part in text.split(",")]
    return _by_key(parts, "--cable-end", _one_port("--cable-end"), gender)


def delays(texts: list[str] | None) -> float | dict[tuple[int, int], float] | None:
    """Return the `texts` of --thru-delay in seconds: one for all thrus, one for each thru, or None."""
    return _by_key(texts, "--thru-delay", lambda text: pair(text, "--thru-delay"), _delay)


Cal = Annotated[Path, argument("CAL", "A .nvcal file.")]
Address = Annotated[
    str, argument("ADDRESS", "A VISA address, a host name, or sim:pnax (zna, znb, znl, zva, librevna).")
]
Overwrite = Annotated[bool, option("--overwrite", help="Replace what already exists.")]
NewCal = Annotated[Path, option("-o", "--output", metavar="CAL", help="The .nvcal file to write.")]
OtherAnalyser = Annotated[bool, option("--force", help="Accept an analyser with another serial number.")]
Raw = Annotated[Path | None, option("--raw", metavar="FILE", help="Also keep the uncorrected waves, as .wNp.")]
Kit = Annotated[
    list[str] | None,
    option("--kit", metavar="KIT", help="A built-in name, a file, a folder or analyser:NAME. For one port: 2=KIT."),
    kits,
]
CableEnds = Annotated[
    list[str] | None,
    option("--cable-end", metavar="GENDER", help="The cables' ends: male or female. For one port: 2=female."),
    cable_ends,
]
MethodOption = Annotated[
    Method | None, option("--method", case_sensitive=False, help="Default: solr, or sol for one port."), word
]
Ports = Annotated[str | None, option("--ports", metavar="1,2", help="The analyser's ports."), port_list]
Port = Annotated[str | None, option("--port", metavar="N", help="The port that the device is on, or several: 1,3.")]
Compare = Annotated[
    Path | None,
    option("--compare", metavar="OLD", help="An earlier or pulled .nvcal of this bench: shows drift and swaps."),
]
Averages = Annotated[int, option("--averages", metavar="N", min=1, max=1000, help="Sweep N times.")]
WithUncertainty = Annotated[bool, option("--uncertainty", help="Also write the uncertainties as CSV, beside OUT.")]
Repeatability = Annotated[
    float | None,
    option(
        "--repeatability", metavar="0.001", min=0, max=0.1, help="Standard uncertainty of a connection's reflection."
    ),
]
# The value is the standard uncertainty of the one-way delay, in seconds.
CableFlex = Annotated[
    float | None,
    option(
        "--cable-flex",
        metavar="1deg@40GHz",
        parser=_cable_delay,
        help="Standard uncertainty of each cable's one-way phase. Implies --uncertainty.",
    ),
]
MaxReceiver = Annotated[
    float | None, option(metavar="5dBm", parser=dbm, help="Stop before a receiver would read more. Default: 15dBm.")
]
Fundamental = Annotated[
    float | None, option(metavar="2GHz", parser=hertz, help="The one to drive, if the calibration has several.")
]
Plot = Annotated[
    Path | None, option("--plot", metavar="FILE", help="Also draw the waveforms and the load line: .png, .svg or .pdf.")
]
LimitsFile = Annotated[
    Path | None, option("--limits", metavar="FILE", help="Judge each device by these limit lines, as TOML.")
]
NoSwitchTerms = Annotated[bool, option("--no-switch-terms", help="The switch terms are already removed.")]
WavePairs = Annotated[
    bool | None, option("--wave-pairs/--no-wave-pairs", help="Whether x_A.s2p and x_B.s2p are the waves of one device.")
]


def require_kind(output: Path | None, suffix: str) -> None:
    """Refuse an `output` name that belongs to another kind of file than `suffix`.

    With --overwrite, a slip here would replace a calibration or a measurement.
    """
    if output is None:
        return
    own = output.suffix.lower()
    if own != suffix and re.fullmatch(r"\.(nvcal|[sw]\d+p|ts|csv|toml|xkt|calkit)", own):
        raise click.BadParameter(f"this is not a {own} file. Name it {output.with_suffix(suffix)}.", param_hint="-o")


def wants_uncertainty(uncertainty: bool, repeatability: float | None, cable_flex: float | None) -> bool:
    """Tell whether these options ask for an uncertainty. The cables' figure does, but a repeatability is refused."""
    if uncertainty or cable_flex is not None:
        return True
    if repeatability is not None:
        raise click.BadParameter("it needs --uncertainty.", param_hint="--repeatability")
    return False


def require_picture(plot: Path | None) -> None:
    """Refuse a name for --plot, `plot`, that is not that of a picture."""
    if plot and plot.suffix.lower() not in PICTURES:
        raise click.BadParameter("its name must end in .png, .svg or .pdf.", param_hint="--plot")


def require_raw_name(raw: Path | None, port_count: int) -> None:
    """Refuse a name for --raw, `raw`, that is not that of a wave file with so many ports."""
    if raw and raw.suffix.lower() != f".w{port_count}p":
        raise click.BadParameter(f"give it a name that ends in .w{port_count}p.", param_hint="--raw")


def default_name(suffix: str) -> Path:
    """Return a file name made of the present time and a `suffix`."""
    from datetime import datetime

    return Path(f"{DEFAULT_PREFIX}{datetime.now():%Y%m%d-%H%M%S}{suffix}")


def exit_code_for(cal: "Calibration | Verdict") -> Exit:
    """Return the exit of a command that made or used `cal`: 3 if it has an error finding, and otherwise 0."""
    return Exit(0 if cal.ok else 3)


@frozen
class Lab:
    """Who does the work, and with what."""

    TITLE: ClassVar[str] = "The record"

    operator: Annotated[str | None, option("--operator", metavar="NAME", help="Who does this work.")] = None
    record: Annotated[
        Path | None, option(metavar="lab.toml", help="The laboratory, temperature, notes and equipment.")
    ] = None

    def details(self) -> "LabDetails":
        """Read the record's file, and put the operator that is named here in place of its own."""
        from ..files.lab_file import read_details

        return read_details(self.record).updated(read_details({"operator": self.operator}))


@frozen
class Thru:
    """What is known of the thru."""

    TITLE: ClassVar[str] = "The thru"

    thru_delay: Annotated[
        list[str] | None, option(metavar="80ps", help="SOLR: a rough delay. For one thru: 1-3=80ps."), delays
    ] = None
    cutoff: Annotated[
        float | None, option(metavar="6.557GHz", parser=hertz, help="SOLR: a waveguide thru's cutoff.")
    ] = None
    thru_estimate: Annotated[Path | None, option(metavar="FILE", help="SOLR: a rough .s2p of the thru.")] = None
    thru_definition: Annotated[str | None, option(metavar="FILE|flush", help="SOLT: the thru, if not the kit's.")] = (
        None
    )
    fit: Annotated[Fit | None, option(help="SOLT: how the thru is used. Default: least-squares."), word] = None


@frozen
class Connection:
    """How an instrument is talked to."""

    TITLE: ClassVar[str] = "Connection"

    log: Annotated[Path | None, option(metavar="FILE", help="Record the SCPI exchange. Replay it as replay:FILE.")] = (
        None
    )
    ascii: Annotated[bool, option("--ascii", help="Transfer data as text.")] = False
    timeout: Annotated[float, option(metavar="SECONDS", min=0.01, max=1e5, help="For one reply. Default: 10.")] = 10.0
    one_command: Annotated[bool, option("--one-command", help="Send one command a message. Slower.")] = False

    def open_analyser(self, address: str, overwrite: bool, *, repair: bool = False) -> "Analyser":
        """Connect as `nvna_cal.connect` does. An existing log is replaced only with `overwrite`."""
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
        """Connect to a power sensor. Its log lies beside the analyser's, with "-sensor" in its name."""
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
