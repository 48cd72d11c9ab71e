"""A private channel on a Keysight analyser."""

from collections.abc import Mapping, Sequence

from nvna_cal.errors import warn
from nvna_cal.units import listed

from ..scpi.harmonics import OffsetChannel
from ..scpi.inventory import Inventory
from ..scpi.link import quote
from ..scpi.reader import plain
from ..scpi.saved_setup import SavedSetup
from ..scpi.stimulus import Stimulus
from ..scpi.trigger import EVENT_STATUS, HardwareFault, Trigger
from .channel_settings import GLOBAL_SOURCE
from .frequency_offset import KeysightOffset
from .models import AnalyserModel
from .signal_path import FIXED_GAIN, KeysightSignalPath, names_listed
from .traces import KeysightTraces, NumberedTraces

_TRIAL_OFFSET = 3.0  # dB
_HARDWARE_FAULTS = {
    1: HardwareFault("a lost phase lock", "Check the reference loops on the front panel, and try again."),
    2: HardwareFault("an unlevelled source", "Lower the power or the source attenuator, and try again."),
}


class KeysightTrigger(Trigger):
    """Single sweeps on a Keysight analyser. The channel falls back to HOLD after each."""

    hardware_faults = _HARDWARE_FAULTS

    def _start_command(self) -> str:
        return f"SENS{self.channel}:SWE:MODE SING"

    def _progress_queries(self) -> list[str]:
        return [f"SENS{self.channel}:SWE:MODE?", EVENT_STATUS]

    def _is_done(self, replies: Mapping[str, str]) -> bool:
        if replies[f"SENS{self.channel}:SWE:MODE?"] != "HOLD":
            return False
        # The manual leaves open whether *OPC waits for this command, so an earlier poll may have taken its bit.
        return super()._is_done(replies) or bool(self.link.number("*OPC?"))

    def stop(self) -> None:
        """End the sweep that is under way, if any."""
        super().stop()
        self.link.write(f"SENS{self.channel}:SWE:MODE HOLD")


class KeysightChannel(OffsetChannel):
    """A private channel on a Keysight analyser.

    Parameters
    ----------
    analyser : Inventory
        The analyser.
    model : AnalyserModel
        What it can do.
    saved : SavedSetup
        The user's set-up, which the traces' names record.
    stimulus, path
        The commands for the channel's stimulus and hardware. They know its number and its ports.
    """

    root_watts = 1e-3**0.5
    path: KeysightSignalPath
    traces: KeysightTraces

    def __init__(
        self, analyser: Inventory, model: AnalyserModel, saved: SavedSetup, stimulus: Stimulus, path: KeysightSignalPath
    ):
        traces_type = KeysightTraces if model.old_commands else NumberedTraces
        traces = traces_type(analyser, path.channel, saved, path.ports)
        super().__init__(stimulus, path, traces, KeysightTrigger(analyser.link, path.channel))
        self._model = model

    def offset_commands(self) -> KeysightOffset:
        """Return the commands that hold the source at one frequency."""
        return KeysightOffset(self.link, self.number)

    def _factory_settings(self, channel: int) -> dict[str, str]:
        """Return what switches factory correction and gain ranging off in `channel`. Both break the 8-term model."""
        settings = {}
        if self._model.factory_correction:
            settings[f"SYST:FCOR:CHAN{channel}:COUP"] = "OFF"
        if self._model.gain_ranging:
            settings[f"SYST:FCOR:CHAN{channel}:RFR"] = "0"
        if self._model.factory_settings_optional:
            return {header: off for header, off in settings.items() if self.link.try_query(f"{header}?")}
        return settings

    def settings_for_cal_set(self, channel: int) -> dict[str, str]:
        """Return each header, with its value, that makes `channel` take its raw data as this one does."""
        gains = self.path.for_channel(channel).ranging_gains().values()
        return self._factory_settings(channel) | dict.fromkeys(gains, quote(FIXED_GAIN))

    def _prepare(self) -> None:
        sense = f"SENS{self.number}"
        self.link.write(f"{sense}:SWE:MODE HOLD")
        self.traces.select(self.traces.present[0])
        self.impose({f"{sense}:CORR:STAT": "0", f"{sense}:SWE:GEN": "STEP"} | self._factory_settings(self.number))
        reports_overloads, sources = self.link.try_query_all(["SYST:PREF:ITEM:REC:CERR?", f"SOUR{self.number}:CAT?"])
        self._warn_of_global_sources(names_listed(sources))
        if plain(reports_overloads or "1") == "0":
            warn(
                "The analyser is set not to report receiver overloads, so an overloaded sweep would pass unnoticed. "
                "Switch the overload warnings on in its preferences."
            )

    def _warn_of_global_sources(self, sources: Sequence[str]) -> None:
        """Warn of each of `sources` that is global and is not measured. One that is measured is refused."""
        ports = {name: port for port, name in enumerate(sources, 1) if port not in self.ports}
        queries = {name: f"{GLOBAL_SOURCE.format(port=port)}?" for name, port in ports.items()}
        replies = self.path.reader.fresh().optional_numbers(queries)
        if names := [name for name, is_global in replies.items() if is_global]:
            warn(
                f"The analyser has a global source at {listed(names)}. It keeps its own frequency and power during "
                "this run, and may stay on when RF is switched off. See that it reaches nothing that it could harm."
            )

    def _try_power_offset(self) -> str:
        """Raise an offset for the doctor, with RF off, and put it back."""
        port = self.ports[0]
        former = self.sweep.power_offset[port]
        self.rf_off()
        try:
            self.path.write_offset(port, former + _TRIAL_OFFSET, former)
        finally:
            self.link.write(f"SOUR{self.number}:POW{port}:CORR:OFFS {former:.15g}")
            self.restore_stimulus(self.sweep)
        return f"an offset of {_TRIAL_OFFSET:g} dB moves the port's power or its range by as much"

    def _take_the_trigger(self) -> None:
        self.impose({"TRIG:SOUR": "IMM"})
        # Not ALL, which would switch point triggering off in every channel.
        if self.link.query("TRIG:SCOP?") == "ACT":
            self.impose({"TRIG:SCOP": "CURR"})
