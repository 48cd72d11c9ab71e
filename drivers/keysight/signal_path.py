"""The signal path of a Keysight channel: the settings that are copied, and those that are refused.

The commands and their models come from the VNA Series Help, A.19.30. docs/keysight.md lists what is ignored, and why.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TypeVar

from nvna_cal.driver import SAME_LEVEL, InputError, InstrumentError, Sweep, listed, power, warn

from ..scpi.identity import Model, look_up
from ..scpi.link import items_in, quote, unquote
from ..scpi.settings.reader import Reader, plain
from ..scpi.settings.signal_path import (
    LOWER_THE_POWER_FIRST,
    Attenuators,
    ByPort,
    Copied,
    Refused,
    SignalPath,
    settings_of,
)
from .models import AnalyserModel

_PNA = "N52* E836*"
_PNA_AND_PNA_X = "N52[249]* E836*"
_WITH_RECEIVER_GAIN = "M98??A P50??[AB] P93??B E5080B E5081A"
_DISCONNECT_FIRST = "Disconnect any device that relies on it. Then undo it, or select a channel without it."
_SET_BY_HAND = "Switch that control off, and set the equipment yourself, so that it stays the same in every channel."
_WITH_TEST_SETS = f"{_PNA} E508* M980?A"
WITH_DC_SOURCES = "N52[24]* E5080B E5081A M9* P*"
GLOBAL_SOURCE = "SYST:PREF:SOUR{port}:GLOB"

RECEIVER_GAIN = Copied(
    "receiver gain of port {port} with source {source}",
    "SENS{channel}:SOUR{source}:REC{port}:GAIN",
    _WITH_RECEIVER_GAIN,
    is_string=True,
)

# They are set in this order.
COPIED = (
    Copied("low-frequency extension", "SENS{channel}:SWE:LFEX:STAT", "N52[249]?B N529?A"),
    Copied("reference switch", "ROUT{channel}:PATH:LOOP:R1", _PNA_AND_PNA_X),
    Copied("levelling mode of port {port}", "SOUR{channel}:POW{port}:ALC:MODE", "N52* M9485A M983?A"),
    Copied(power.SLOPE, "SOUR{channel}:POW:SLOP"),
    Copied(power.SLOPE_SWITCH, "SOUR{channel}:POW:SLOP:STAT"),
    Copied("receiver gain coupling", "SENS{channel}:SOUR:REC:GAIN:COUP:ALL", "M983?A"),
    RECEIVER_GAIN,
    Copied("test receiver attenuator of port {port}", "SOUR{channel}:POW{port}:ATT:REC:TEST", "M9485A M983?A"),
    Copied("reference receiver attenuator of port {port}", "SOUR{channel}:POW{port}:ATT:REC:REF", "M9485A M983?A"),
    Copied("LO shift", "SENS{channel}:SWE:SLOC:STAT", f"N52??B M9485A E5080A {_WITH_RECEIVER_GAIN}"),
    Copied("LO shift limit", "SENS{channel}:SWE:SLOC:MAX", f"N52??B M9485A E5080A {_WITH_RECEIVER_GAIN}"),
    Copied("IF filter shape", "SENS{channel}:IF:BAND:FILT", "N52[24]?B", is_timing=True),
    Copied("PLL bandwidth", "SENS{channel}:SOUR:PLLB", _WITH_RECEIVER_GAIN, is_timing=True),
    Copied("low-frequency bandwidth reduction", "SENS{channel}:BWID:TRAC", _PNA, is_timing=True),
    Copied("dwell time", "SENS{channel}:SWE:DWEL", is_timing=True),
    Copied("sweep delay", "SENS{channel}:SWE:DWEL:SDEL", is_timing=True),
)

REFUSED = (
    Refused(
        "another measurement class", "SENS{channel}:CLAS:NAME", allowed="STANDARD", advice="Select a standard channel."
    ),
    Refused("frequency offset", "SENS{channel}:FOM:STAT"),
    Refused(
        "pulsed measurement", "SENS{channel}:SWE:PULS:MODE", allowed="OFF", advice=_DISCONNECT_FIRST, protects=True
    ),
    Refused(
        "a pulse modulator on port {port}", "SOUR{channel}:PULS{port}:MOD:STAT", advice=_DISCONNECT_FIRST, protects=True
    ),
    Refused("a modulated source on port {port}", "SOUR{channel}:MOD{port}:STAT", f"N52??B {_WITH_RECEIVER_GAIN}"),
    Refused("phase control on port {port}", "SOUR{channel}:PHAS{port}:MODE", allowed="OFF"),
    Refused(
        "receiver levelling on port {port}",
        "SOUR{channel}:POW{port}:ALC:MODE:REC",
        advice=LOWER_THE_POWER_FIRST,
        protects=True,
    ),
    Refused(
        "a source power calibration on port {port}", "SOUR{channel}:POW{port}:CORR:STAT", advice=LOWER_THE_POWER_FIRST
    ),
    Refused(
        "a source that is always on or off at port {port}",
        "SOUR{channel}:POW{port}:MODE",
        allowed="AUTO",
        advice=_DISCONNECT_FIRST,
        protects=True,
    ),
    # It is a preference of the whole analyser, which keeps its own frequency and power whatever a channel says.
    Refused(
        "a global source on port {port}",
        GLOBAL_SOURCE,
        advice="Disconnect any device that relies on it. Then untick Global for that port in the Global Source dialog.",
        protects=True,
    ),
    Refused("a manual IF frequency", "SENS{channel}:IF:FREQ:AUTO", "N52[24]*", allowed="1"),
    Refused("a manual IF filter", "SENS{channel}:IF:FILT:AUTO", "N52[24]*", allowed="1"),
    Refused("receiver gain by segment", "SENS{channel}:SEGM:SOUR:REC:GAIN:CONT", "M98??A P50??[AB] E5080B E5081A"),
    Refused("receiver attenuation by segment", "SENS{channel}:SEGM:POW:ATT:REC:CONT", "N52??B M9485A"),
    Refused("LO shift by segment", "SENS{channel}:SEGM:SHLO:CONT", "N52??B E508* M98??A"),
    # These two are switched on for all channels, and each channel sends settings of its own.
    Refused("interface control", "CONT:CHAN:INT:CONT:STAT", f"{_PNA} E508*", advice=_SET_BY_HAND),
    *(
        Refused(
            f"external test set {number}", f"SENS{{channel}}:MULT{number}:STAT", _WITH_TEST_SETS, advice=_SET_BY_HAND
        )
        for number in (1, 2)
    ),
    Refused("device control by an M9341 module", "SENS{channel}:DUTC:M9341:STAT", "M9*", advice=_SET_BY_HAND),
    *(
        Refused(
            f"the M9168 attenuator in module {module}",
            f"SENS{{channel}}:ATT:M91X:MOD{module}:ATT1",
            "M9*",
            advice=LOWER_THE_POWER_FIRST,
            protects=True,
        )
        for module in (1, 2)
    ),
)


def dc_source(channel: int, name: str) -> Refused:
    """Return the row for the DC source `name` in `channel`. A name such as "AO1,Port 1" follows one driving port."""
    return Refused(
        f"the DC source {name}",
        f"SOUR{channel}:DC:STAT",
        advice="Switch it off, and give your device its bias from a supply that no channel controls.",
        protects=True,
        argument=quote(name),
    )


@dataclass(frozen=True)
class Module(Model):
    """A kind of PXI or USB module that each channel sets for itself. `names` are the analysers that can control it.

    Attributes
    ----------
    count_query : str
        It tells how many there are.
    copied, refused : tuple of Setting
        The rows for one of them, in which {module} stands for its number.
    """

    count_query: str
    copied: tuple[Copied, ...] = ()
    refused: tuple[Refused, ...] = ()


def _switch_module(kind: str, switches: int, analysers: str = "M9*") -> Module:
    """Return the row for a `kind` of module with one or two `switches`, which `analysers` can control."""
    module = f"SENS{{channel}}:SWIT:{kind}:MOD{{module}}"
    paths = [Copied(f"switch of {kind} module {{module}}", f"{module}:SWIT:PATH")]
    if switches == 2:
        paths.append(Copied(f"second switch of {kind} module {{module}}", f"{module}:SWIT2:PATH"))
    return Module(analysers, f"SENS:SWIT:{kind}:COUN?", tuple(paths))


_AMPLIFIER = "SENS{channel}:AMPL:M9379:MOD{module}"
MODULES = (
    *(_switch_module(kind, 1) for kind in ("M9155", "M9156", "M9157", "M9161")),
    *(_switch_module(kind, 2) for kind in ("M9164", "M9165")),
    *(_switch_module(kind, 2, "M9* P*") for kind in ("P9164", "P9165")),
    Module(
        "M9*",
        "SENS:AMPL:M9379:COUN?",
        copied=(
            Copied("attenuator of M9379 amplifier {module}", f"{_AMPLIFIER}:ATT"),
            Copied("path of M9379 amplifier {module}", f"{_AMPLIFIER}:PATH"),
            Copied("switch of M9379 amplifier {module}", f"{_AMPLIFIER}:SWIT:PATH"),
            Copied("supply of M9379 amplifier {module}", f"{_AMPLIFIER}:POW"),
        ),
    ),
    Module(
        "M98??A",
        "SOUR:M9810:COUN?",
        refused=(
            Refused(
                "a manual attenuator in M9810 module {module}", "SOUR{channel}:M9810:MOD{module}:ATT:AUTO", allowed="1"
            ),
        ),
    ),
)


_ALL_IF_PATHS = "IFSigPathAll"  # it only sets the elements of the single receivers, which are copied
FIXED_GAIN = "LOW"  # the range that takes the most power
RECEIVERS = {1: "AREC", 2: "BREC", 3: "CREC", 4: "DREC"}
_Key = TypeVar("_Key")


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
        return [name for name in items_in(catalogue) if name != _ALL_IF_PATHS]

    def _refusals(self) -> list[Refused]:
        if not look_up([Model(WITH_DC_SOURCES)], self.model_name):
            return super()._refusals()
        dc = self.refusal_reader.optional_texts({each: f"SOUR{self.channel}:DC:{each}?" for each in ("CAT", "ENAB")})
        # A DC source is live only if the channel's master switch is on too.
        sources = items_in(dc.get("CAT")) if plain(dc.get("ENAB", "1")) != "0" else []
        names = [*sources, *(f"{source},Port {port}" for source, port in product(sources, self.ports))]
        return [*super()._refusals(), *(dc_source(self.channel, name) for name in names)]

    def _receiver_query(self, port: int) -> str:
        return f"SENS{self.channel}:POW:ATT? {RECEIVERS[port]}"

    def _receiver_attenuator_command(self, port: int, db: float) -> str:
        if port not in RECEIVERS:
            raise InstrumentError(f"Port {port} has no receiver attenuator. Leave it out of the sweep.")
        return f"SENS{self.channel}:POW:ATT {RECEIVERS[port]},{db:g}"

    def read_attenuators(self) -> Attenuators:
        sources = self._fitted.source_attenuators(self.channel, self.ports)
        receivers = self._fitted.receiver_attenuators(self.channel, self.ports)
        switches = {port: f"{self._source}{port}:ATT:AUTO?" for port in sources}
        at_source = {port: f"{self._source}{port}:ATT?" for port in sources}
        at_receiver = {port: self._receiver_query(port) for port in receivers}
        with self.reader.together([*switches.values(), *at_source.values(), *at_receiver.values()]):
            automatic = {port for port, is_on in self.reader.optional_numbers(switches).items() if is_on}
            return Attenuators(self.reader.numbers(at_source), self.reader.numbers(at_receiver), automatic)

    def read_offsets(self) -> ByPort:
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
