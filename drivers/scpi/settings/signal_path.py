"""Reading and setting a channel's hardware: attenuators, power offsets, the RF path, and the vendor's table."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TypeVar

from nvna_cal.driver import InputError, InstrumentError, Sweep, listed, power

from ..identity import Identity, Model, look_up
from ..link import quote, unquote
from .reader import Reader, plain

ByPort = dict[int, float]


@dataclass(frozen=True)
class Setting:
    """A setting that each channel has.

    Attributes
    ----------
    name : str
        What an operator calls it. Calibration files store a copied setting under this name, so it never changes.
    header : str
        The command without its value. In both, {channel}, {port}, {source} and {module} stand for numbers.
    models : str
        The models that may have it, with wildcards. A unit that refuses the query does not have it.
    """

    name: str
    header: str
    models: str = "*"


@dataclass(frozen=True)
class Copied(Setting):
    """A setting that the private channel takes from the user's, and that is read back and compared.

    Attributes
    ----------
    is_timing : bool
        Whether it changes only how the sweep is taken, and so is harmless at any frequency.
    is_string : bool
        Whether its value is sent in quotes.
    """

    is_timing: bool = False
    is_string: bool = False


@dataclass(frozen=True)
class Refused(Setting):
    """A setting that cannot be copied, so that a channel which uses it cannot be calibrated.

    Attributes
    ----------
    allowed : str
        The reply, as `plain` gives it, that means that it is not in use.
    advice : str
        What the operator should do, in a sentence.
    protects : bool
        Whether a device may rely on it, so that a measurement with an earlier calibration is refused too.
    argument : str
        What follows the question mark of its query.
    """

    allowed: str = "0"
    advice: str = "Switch it off, or select a channel without it."
    protects: bool = False
    argument: str = ""

    @property
    def query(self) -> str:
        """The query that reads it."""
        return f"{self.header}? {self.argument}".strip()


# For a setting that holds the power down, so that switching it off is no harmless step.
LOWER_THE_POWER_FIRST = (
    "Select a channel without it. If you switch it off instead, lower the power first, because the source may rise."
)


_Row = TypeVar("_Row", bound=Setting)


def settings_of(
    table: Iterable[_Row], model: str, channel: int, ports: Sequence[int], module: int = 1
) -> dict[str, _Row]:
    """Fill in the rows of a vendor's `table` that a `model` may have, for one `channel` and `module`, by their names.

    A row that names a port is repeated for each of `ports`.
    """
    settings: dict[str, _Row] = {}
    for row in table:
        if look_up([Model(row.models)], model) is None:
            continue
        headers = {}
        for source, port in product(ports, repeat=2):
            name = row.name.format(source=source, port=port, module=module)
            headers[name] = row.header.format(channel=channel, source=source, port=port, module=module)
        settings |= {name: replace(row, name=name, header=header) for name, header in headers.items()}
    return settings


@dataclass(frozen=True)
class Attenuators:
    """A channel's step attenuators.

    Attributes
    ----------
    source, receiver : dict of int to float
        In dB, for each port that has one.
    automatic : set of int
        The ports whose source attenuator the analyser chooses to suit the power.
    """

    source: ByPort
    receiver: ByPort
    automatic: set[int]

    def manual_source(self) -> ByPort:
        """Return the source attenuators that the user has set, in dB by port."""
        return {port: db for port, db in self.source.items() if port not in self.automatic}


class SignalPath(ABC):
    """The hardware of one `channel` at some `ports`, through a `reader` of its own. A vendor adds its commands.

    Attributes
    ----------
    refusal_reader : Reader
        It has the replies that show the refused settings not to be in use.
    departures : list of str
        The settings, in words, that `prepare` had to change from those of a new channel. Timing does not count.
    """

    copied_table: Sequence[Copied]
    refused_table: Sequence[Refused]

    def __init__(self, reader: Reader, channel: int, ports: Sequence[int]):
        self.reader = reader
        self.refusal_reader = reader.fresh()
        self.link = reader.link
        self.channel = channel
        self.ports = ports
        self.departures: list[str] = []
        self.model_name = Identity.parse(self.link.identity).model
        self.copied = settings_of(self.copied_table, self.model_name, channel, ports)
        self._refused = settings_of(self.refused_table, self.model_name, channel, ports)

    @abstractmethod
    def read_attenuators(self) -> Attenuators:
        """Return the attenuators of the ports that have them."""

    @abstractmethod
    def _receiver_attenuator_command(self, port: int, db: float) -> str:
        """Return the command that sets the receiver attenuator of `port` to `db`."""

    @abstractmethod
    def read_offsets(self) -> ByPort:
        """Return each port's power offset in dB, or nothing if the analyser has none."""

    @abstractmethod
    def _prepare_vendors_own(self, sweep: Sweep) -> None:
        """Set the RF path and the power offsets of `sweep`."""

    def read_rf_path(self) -> dict[str, str]:
        """Return the setting of each switch that the analyser lists for its RF path."""
        return {}

    def read_copied(self) -> dict[str, str]:
        """Return, by name, the value of each copied setting that this unit has."""
        return self._read(self.copied)

    def read_level_settings(self) -> dict[str, str]:
        """Return those of the copied settings that change only the level, such as a slope."""
        return self._read(filter(power.is_level_setting, self.copied))

    def change_level_settings(self, wanted: Mapping[str, str]) -> dict[str, str]:
        """Send the `wanted` level settings, and return all of them as they read back."""
        self.link.write_all(
            [f"{self.copied[name].header} {_argument(self.copied[name], value)}" for name, value in wanted.items()]
        )
        return self.read_level_settings()

    def _read(self, names: Iterable[str]) -> dict[str, str]:
        queries = {name: f"{self.copied[name].header}?" for name in names}
        values = {name: plain(reply) for name, reply in self.reader.optional_texts(queries).items()}
        for name in power.needed_beside(values, self.ports):
            values[name] = plain(self.reader.texts([queries[name]])[0])  # which raises why it cannot be read
        return values

    def require_copyable(self) -> None:
        """Raise an InputError that names each setting which is in use and cannot be copied."""
        self._refuse(self._refusals())

    def require_unprotected(self) -> None:
        """Raise an InputError that names each setting which cannot be copied, and on which a device may rely."""
        self._refuse([setting for setting in self._refusals() if setting.protects])

    def _refusals(self) -> list[Refused]:
        return list(self._refused.values())

    def _refuse(self, settings: Sequence[Refused]) -> None:
        replies = self.refusal_reader.optional_texts({setting: setting.query for setting in settings})
        in_use = [setting for setting, reply in replies.items() if plain(reply) != setting.allowed]
        if in_use:
            named = [f"{setting.name} ({setting.header} is {unquote(replies[setting])})" for setting in in_use]
            advice = " ".join(dict.fromkeys(setting.advice for setting in in_use))
            raise InputError(
                f"Channel {self.channel} uses {listed(named)}. That cannot be copied, so the measurement would not "
                f"describe the channel or keep to its power. {advice}"
            )

    def added_to(self, sweep: Sweep) -> Sweep:
        """Return `sweep` with all of this channel's hardware in place of its own."""
        with self.reader.again():
            attenuators = self.read_attenuators()
            return replace(
                sweep,
                source_attenuation=attenuators.source,
                receiver_attenuation=attenuators.receiver,
                rf_path=self.read_rf_path(),
                power_offset=self.read_offsets(),
                hardware=self.read_copied(),
            )

    def prepare(self, sweep: Sweep) -> None:
        """Set the hardware of `sweep` that must come before the power: all but the source attenuators.

        Only what differs is sent, because an analyser may answer for an option that it cannot set.
        """
        self._prepare_vendors_own(sweep)
        self._write_copied(sweep.hardware)
        present = self.read_attenuators()
        for port in self.ports:
            wanted = sweep.receiver_attenuation.get(port)
            if wanted is not None and wanted != present.receiver.get(port, 0):
                self.link.write(self._receiver_attenuator_command(port, wanted))
            if port in present.manual_source() and port not in sweep.source_attenuation:
                self._range_automatically(port)

    def fix_source_attenuators(self, stated: Mapping[int, float] | None = None) -> None:
        """Set the source attenuators to `stated`, in dB by port, or else hold all where they are.

        An attenuator that ranged with the power would change the error terms.
        """
        with self.reader.again():
            present = self.read_attenuators()
        for port, db in (present.source if stated is None else stated).items():
            if port in self.ports and (port in present.automatic or db != present.source.get(port, 0)):
                self._fix_source_attenuator(port, db)

    def _fix_source_attenuator(self, port: int, db: float) -> None:
        self.link.write(f"SOUR{self.channel}:POW{port}:ATT {db:g}")

    def _range_automatically(self, port: int) -> None:
        header = f"SOUR{self.channel}:POW{port}:ATT:AUTO"
        if self.reader.optional_texts({port: f"{header}?"}):
            self.link.write(f"{header} 1")

    def _write_copied(self, hardware: Mapping[str, str]) -> None:
        present = self.read_copied()
        for name, setting in self.copied.items():
            value = hardware.get(name)
            if value is None or value == present.get(name):
                continue
            if name not in present:
                raise InstrumentError(f"The sweep sets the {name}, which this analyser lacks. Calibrate on this one.")
            self.link.write(f"{setting.header} {_argument(setting, value)}")
            if not setting.is_timing:
                self.departures.append(f"the {name} set to {value}")


def _argument(setting: Copied, value: str) -> str:
    """Return `value` as it is sent for `setting`. It may come from a file, so it must not carry a command."""
    if setting.is_string:
        return quote(value)
    if not value.replace(".", "").replace("-", "").replace("+", "").isalnum():
        raise InputError(f"{value!r} is not a value for the {setting.name}. Take the sweep from the analyser again.")
    return value
