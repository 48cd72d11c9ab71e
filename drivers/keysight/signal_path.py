"""The attenuators, power offsets and RF path of a channel on a Keysight analyser."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product

from nvna_cal.errors import InputError, InstrumentError
from nvna_cal.run.sweep import SAME_LEVEL, Sweep

from ..scpi.identity import Model, look_up
from ..scpi.link import quote, unquote
from ..scpi.reader import Reader, plain
from ..scpi.setting_table import Refused, settings_of
from ..scpi.signal_path import Attenuators, ByPort, SignalPath
from .channel_settings import COPIED, RECEIVER_GAIN, REFUSED, WITH_DC_SOURCES, dc_source
from .fitted import RECEIVERS, Fitted
from .models import AnalyserModel

_ALL_IF_PATHS = "IFSigPathAll"  # it only sets the elements of the single receivers, which are copied
FIXED_GAIN = "LOW"  # the range that takes the most power


def names_listed(catalogue: str | None) -> list[str]:
    """Return the names in the reply to a query for a `catalogue`, and none if that was refused."""
    return [name.strip() for name in (catalogue or "").replace('"', "").split(",") if name.strip()]


class KeysightSignalPath(SignalPath):
    """The hardware of one Keysight channel.

    Parameters
    ----------
    reader, channel, ports
        As for `SignalPath`.
    model : AnalyserModel
        What the analyser can do.
    fitted : Fitted
        What this unit has.
    """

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
        is_automatic = self.reader.optional_numbers({port: f"{self._source}{port}:ATT:AUTO?" for port in sources})
        return Attenuators(
            source=self.reader.numbers({port: f"{self._source}{port}:ATT?" for port in sources}),
            receiver=self.reader.numbers({port: self._receiver_query(port) for port in receivers}),
            automatic={port for port, is_on in is_automatic.items() if is_on},
        )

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
        """Change the power offset of `port` from `former` to `db`, both in dB.

        Raises
        ------
        InstrumentError
            If a gain does not show in the port's power. The manual only implies that it does, and otherwise a
            booster would give that much more than the power that is set.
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
