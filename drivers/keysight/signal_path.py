"""The attenuators, power offsets and RF path of a channel on a Keysight analyser."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import TypeVar

from nvna_cal.driver import SAME_LEVEL, InputError, InstrumentError, Sweep, listed, warn

from ..scpi.identity import Model, look_up
from ..scpi.link import quote, unquote
from ..scpi.settings.reader import Reader, plain
from ..scpi.settings.signal_path import Attenuators, ByPort, Refused, SignalPath, settings_of
from .channel_settings import COPIED, GLOBAL_SOURCE, MODULES, RECEIVER_GAIN, REFUSED, WITH_DC_SOURCES, Module, dc_source
from .models import AnalyserModel

_ALL_IF_PATHS = "IFSigPathAll"  # it only sets the elements of the single receivers, which are copied
FIXED_GAIN = "LOW"  # the range that takes the most power
RECEIVERS = {1: "AREC", 2: "BREC", 3: "CREC", 4: "DREC"}
_Key = TypeVar("_Key")


def names_listed(catalogue: str | None) -> list[str]:
    """Return the names in the reply to a query for a `catalogue`, and none if that was refused."""
    return [name.strip() for name in (catalogue or "").replace('"', "").split(",") if name.strip()]


class Fitted:
    """What a unit of some `model` has. That cannot change, so each question goes to the `reader` once a connection."""

    def __init__(self, reader: Reader, model: AnalyserModel):
        self._reader = reader
        self._model = model
        self._known: dict[str, float | None] = {}  # by query, with None for a refusal

    def source_attenuators(self, channel: int, ports: Sequence[int]) -> list[int]:
        """Return those of `ports` that have one. Firmware that cannot list its hardware is asked through `channel`."""
        most = self._listed("ATT:SOUR:MAX?", ports)
        most |= self._numbers({port: f"SOUR{channel}:POW{port}:ATT? MAX" for port in ports if port not in most})
        return [port for port in ports if most.get(port)]

    def receiver_attenuators(self, channel: int, ports: Sequence[int]) -> list[int]:
        """Return those of `ports` that have one. Firmware that cannot list its hardware is asked through `channel`."""
        ports = [port for port in ports if port in RECEIVERS and self._model.receiver_attenuators]
        exists = self._listed("ATT:REC:EXIS?", ports)
        probes = {port: f"SENS{channel}:POW:ATT? {RECEIVERS[port]}" for port in ports if port not in exists}
        answered = self._numbers(probes)
        return [port for port in ports if exists.get(port) or port in answered]

    def _listed(self, query: str, ports: Sequence[int]) -> dict[int, float]:
        if self._model.old_commands:
            return {}
        return self._numbers({port: f"SYST:CAP:HARD:{query} {port}" for port in ports})

    def modules(self, model_name: str) -> list[tuple[Module, int]]:
        """Return the kind and the number of each module that the analyser, a `model_name`, controls."""
        kinds = [kind for kind in MODULES if look_up([kind], model_name)]
        counts = self._numbers({kind: kind.count_query for kind in kinds})
        return [(kind, number) for kind, count in counts.items() for number in range(1, int(count) + 1)]

    def _numbers(self, queries: Mapping[_Key, str]) -> dict[_Key, float]:
        """Return the replies under the same keys, without those that the analyser refuses."""
        new = {query: query for query in queries.values() if query not in self._known}
        numbers = self._reader.optional_numbers(new)
        self._known |= {query: numbers.get(query) for query in new}
        return {key: number for key, query in queries.items() if (number := self._known[query]) is not None}


class KeysightSignalPath(SignalPath):
    """The hardware of one channel, on a Keysight analyser of some `model` that is `fitted` with its options."""

    copied_table = COPIED
    refused_table = REFUSED

    def __init__(self, reader: Reader, channel: int, ports: Sequence[int], model: AnalyserModel, fitted: Fitted):
        super().__init__(reader, channel, ports)
        self._model = model
        self._fitted = fitted
        self._source = f"SOUR{channel}:POW"
        for kind, number in fitted.modules(self.model_name):
            self.copied |= settings_of(kind.copied, self.model_name, channel, ports, number)
            self._refused |= settings_of(kind.refused, self.model_name, channel, ports, number)

    @cached_property
    def _path_elements(self) -> list[str]:
        if not self._model.path_elements:
            return []
        catalogue = self.link.try_query(f"SENS{self.channel}:PATH:CONF:ELEM:CAT?")
        return [name for name in names_listed(catalogue) if name != _ALL_IF_PATHS]

    def _refusals(self) -> list[Refused]:
        if not look_up([Model(WITH_DC_SOURCES)], self.model_name):
            return super()._refusals()
        dc = self.refusal_reader.optional_texts({each: f"SOUR{self.channel}:DC:{each}?" for each in ("CAT", "ENAB")})
        # A DC source is live only if the channel's master switch is on too.
        sources = names_listed(dc.get("CAT")) if plain(dc.get("ENAB", "1")) != "0" else []
        names = [*sources, *(f"{source},Port {port}" for source, port in product(sources, self.ports))]
        return [*super()._refusals(), *(dc_source(self.channel, name) for name in names)]

    def _receiver_query(self, port: int) -> str:
        return f"SENS{self.channel}:POW:ATT? {RECEIVERS[port]}"

    def _receiver_attenuator_command(self, port: int, db: float) -> str:
        if port not in RECEIVERS:
            raise InstrumentError(f"Port {port} has no receiver attenuator. Leave it out of the sweep.")
        return f"SENS{self.channel}:POW:ATT {RECEIVERS[port]},{db:g}"

    def read_attenuators(self) -> Attenuators:
        """Return the attenuators of the ports that have them."""
        sources = self._fitted.source_attenuators(self.channel, self.ports)
        receivers = self._fitted.receiver_attenuators(self.channel, self.ports)
        switches = {port: f"{self._source}{port}:ATT:AUTO?" for port in sources}
        at_source = {port: f"{self._source}{port}:ATT?" for port in sources}
        at_receiver = {port: self._receiver_query(port) for port in receivers}
        with self.reader.together([*switches.values(), *at_source.values(), *at_receiver.values()]):
            automatic = {port for port, is_on in self.reader.optional_numbers(switches).items() if is_on}
            return Attenuators(self.reader.numbers(at_source), self.reader.numbers(at_receiver), automatic)

    def read_offsets(self) -> ByPort:
        """Return each port's power offset in dB, or nothing if the analyser has none."""
        return self.reader.optional_numbers({port: f"{self._source}{port}:CORR:OFFS?" for port in self.ports})

    def read_rf_path(self) -> dict[str, str]:
        """Return the setting of each element of the RF path. One that cannot be read is left out."""
        queries = {name: f"SENS{self.channel}:PATH:CONF:ELEM? {quote(name)}" for name in self._path_elements}
        return {name: unquote(reply) for name, reply in self.reader.optional_texts(queries).items()}

    def read_copied(self) -> dict[str, str]:
        """Return the copied settings by name. A gain that must not range is given as the one that replaces it."""
        ranging = self.ranging_gains()
        return super().read_copied() | dict.fromkeys(ranging, FIXED_GAIN)

    def require_copyable(self) -> None:
        """Also refuse a receiver whose gain depends on the driving port, which breaks the 8-term model."""
        super().require_copyable()
        if not settings_of([RECEIVER_GAIN], self.model_name, self.channel, self.ports):
            return
        copied = self.read_copied()
        for port in self.ports:
            gains = {copied.get(RECEIVER_GAIN.name.format(port=port, source=source)) for source in self.ports}
            if len(gains) > 1:
                raise InputError(
                    f"Channel {self.channel} uses a receiver gain of port {port} that depends on the driving port. "
                    "This calibration cannot describe that. Give the receiver one gain for all source ports."
                )

    def ranging_gains(self) -> dict[str, str]:
        """Return the header of each receiver gain, by its name, that ranges on a model where it must not."""
        if not self._model.needs_fixed_gain:
            return {}
        gains = settings_of([RECEIVER_GAIN], self.model_name, self.channel, self.ports)
        replies = self.reader.optional_texts({name: f"{gain.header}?" for name, gain in gains.items()})
        return {name: gains[name].header for name, reply in replies.items() if plain(reply) == "AUTO"}

    def fix_receiver_gains(self) -> None:
        """End the ranging of each receiver's gain, on a model that has no switch for it."""
        self.link.write_all([f"{header} {quote(FIXED_GAIN)}" for header in self.ranging_gains().values()])
        if self.ranging_gains():
            raise InstrumentError(
                f"The receivers of channel {self.channel} keep ranging their gain, which no calibration can "
                "correct. Run 'nvna-cal doctor'."
            )

    def factory_settings(self) -> dict[str, str]:
        """Return what switches factory correction and gain ranging off. Both break the 8-term model."""
        settings = {}
        if self._model.factory_correction:
            settings[f"SYST:FCOR:CHAN{self.channel}:COUP"] = "OFF"
        if self._model.gain_ranging:
            settings[f"SYST:FCOR:CHAN{self.channel}:RFR"] = "0"
        if self._model.factory_settings_optional:
            return {header: off for header, off in settings.items() if self.link.try_query(f"{header}?")}
        return settings

    def settings_for_cal_set(self) -> dict[str, str]:
        """Return each header, with its value, that makes this channel take its raw data as a private one does."""
        gains = self.ranging_gains().values()
        return self.factory_settings() | dict.fromkeys(gains, quote(FIXED_GAIN))

    def warn_of_global_sources(self, sources: Sequence[str]) -> None:
        """Warn of each of `sources` that is global and is not measured. One that is measured is refused."""
        ports = {name: port for port, name in enumerate(sources, 1) if port not in self.ports}
        queries = {name: f"{GLOBAL_SOURCE.format(port=port)}?" for name, port in ports.items()}
        replies = self.reader.fresh().optional_numbers(queries)
        if names := [name for name, is_global in replies.items() if is_global]:
            warn(
                f"The analyser has a global source at {listed(names)}. It keeps its own frequency and power during "
                "this run, and may stay on when RF is switched off. See that it reaches nothing that it could harm."
            )

    def for_channel(self, channel: int) -> "KeysightSignalPath":
        """Return the hardware of another `channel`, at the same ports."""
        return KeysightSignalPath(self.reader.fresh(), channel, self.ports, self._model, self._fitted)

    def _prepare_vendors_own(self, sweep: Sweep) -> None:
        self.fix_receiver_gains()
        self.link.write(f"{self._source}:COUP OFF")
        present = self.read_rf_path()
        for element, setting in sweep.rf_path.items():
            if present.get(element) != setting:
                self.link.write(f"SENS{self.channel}:PATH:CONF:ELEM {quote(element)},{quote(setting)}")
                self.departures.append(f"the RF path element {element} set to {setting}")
        offsets = self.read_offsets()
        for port in self.ports:
            wanted = sweep.power_offset.get(port, 0.0)
            if wanted != offsets.get(port, 0.0):
                self.write_offset(port, wanted, offsets.get(port, 0.0))

    def write_offset(self, port: int, db: float, former: float) -> None:
        """Change the power offset of `port` from `former` to `db`, and see that a gain shows in the port's power.

        The manual only implies that it does, and otherwise a booster would give that much more than the power set.
        """
        queries = [f"{self._source}{port}?", f"{self._source}{port}? MAX"]
        before = self.link.number_all(queries)
        self.link.write(f"{self._source}{port}:CORR:OFFS {db:.15g}")
        shifts = [now - then for now, then in zip(self.link.number_all(queries), before, strict=True)]
        if db > former and not any(abs(shift - (db - former)) <= SAME_LEVEL for shift in shifts):
            raise InstrumentError(
                f"The power offset of port {port} does not show in the port's power on this analyser, so the level "
                "behind a booster is not certain. Set the offset to 0, and state the power of the source itself."
            )
