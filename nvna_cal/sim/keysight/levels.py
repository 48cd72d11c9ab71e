"""A Keysight analyser's levels: port coupling, power offsets, the slope, and the attenuators with their ranging."""

import math
from collections.abc import Sequence

from ..analyser.settings import channel_setting, hardware_setting, port_setting, stored_setting
from ..scpi import Call, Reply, ScpiError, command, setting
from .state import GlobalSource, KeysightChannel, KeysightState

_RECEIVERS = ("ARECeiver", "BRECeiver", "CRECeiver", "DRECeiver")
_ATTENUATOR_STEP = 10.0  # dB
_LOWEST_UNATTENUATED = -30.0  # dBm; automatic ranging adds attenuation below this
_NO_ATTENUATOR = (1876, "No source attenuator is installed")
_GLOBAL = "SYSTem:PREFerences:SOURce#:GLOBal"


def _global_source(analyser: KeysightState, call: Call) -> GlobalSource:
    if call.suffixes[0] not in analyser.global_sources:
        raise ScpiError(-114)
    return analyser.global_sources[call.suffixes[0]]


class LevelCommands(KeysightState):
    """The settings that decide how much power leaves a port.

    Attributes
    ----------
    clips_power : bool
        Whether an attenuator that puts the power out of reach lowers it, or else is refused. The manual does not say.
    """

    clips_power = True

    _is_global = setting(f"{_GLOBAL}[:STATe]", "is_global", Call.flag, _global_source)
    _global_output = setting(f"{_GLOBAL}:OUTPut[:STATe]", "is_on", Call.flag, _global_source)
    _global_ignores_rf_off = setting(f"{_GLOBAL}:POFF:IGNore[:STATe]", "ignores_rf_off", Call.flag, _global_source)
    _global_power = setting(f"{_GLOBAL}:POWer", "power", Call.number, _global_source)
    _global_frequency = setting(f"{_GLOBAL}:FREQuency", "frequency", Call.number, _global_source)

    def after(self) -> None:
        """Also count each global source's power as sent. What it would do to the data is not modelled."""
        super().after()
        for port, source in self.global_sources.items():
            if source.is_global and source.is_on and (self.output or source.ignores_rf_off):
                at_port = source.power + self.bench.boosters.get(port, 0.0)
                self.highest_power[port] = max(at_port, self.highest_power.get(port, at_port))

    def coupled_attenuators(self, channel: KeysightChannel, index: int) -> Sequence[int]:
        """Coupled ports share their attenuation as well as their power."""
        return self.coupled_ports(channel, index)

    def source_range(self, channel: KeysightChannel, index: int) -> tuple[float, float]:
        """A fixed attenuator leaves a window of the source's range, which sinks with the attenuation."""
        least, most = super().source_range(channel, index)
        if channel.automatic_attenuation[index]:
            return least, most
        low, high = self.capabilities.power_window
        attenuation = channel.source_attenuation[index]
        return max(least, low - attenuation), min(most, high - attenuation)

    def serve_power(self, call: Call, levels: list[float]) -> Reply:
        """Also let the automatic attenuators follow the power."""
        reply = super().serve_power(call, levels)
        if not call.is_query:
            self._range_attenuators(self.channel(call))
        return reply

    def _range_attenuators(self, channel: KeysightChannel) -> None:
        for index, is_automatic in enumerate(channel.automatic_attenuation):
            if is_automatic:
                shortfall = _LOWEST_UNATTENUATED - max(channel.distinct_source_levels(index + 1))
                steps = max(0, math.ceil(shortfall / _ATTENUATOR_STEP))
                channel.source_attenuation[index] = min(
                    steps * _ATTENUATOR_STEP, float(self.capabilities.most_source_attenuation)
                )

    @command("SOURce#:POWer#:PORT:STARt?")
    def _port_start_power(self, call: Call) -> Reply:
        """The first level of a power sweep at one port."""
        return self.serve_power_sweep(call, "start")

    @command("SOURce#:POWer#:PORT:STOP?")
    def _port_stop_power(self, call: Call) -> Reply:
        """The last level of a power sweep at one port."""
        return self.serve_power_sweep(call, "stop")

    _ports_coupled = channel_setting("SOURce#:POWer#:COUPle", "ports_coupled", Call.flag)
    _power_offset = port_setting(
        "SOURce#:POWer#:CORRection:OFFSet[:MAGNitude]", "power_offset", lambda call: call.number(0, -200.0, 200.0)
    )
    _slope = channel_setting("SOURce#:POWer[:LEVel]:SLOPe", "slope", lambda call: call.number(0, -2.0, 2.0))
    _slope_on = channel_setting("SOURce#:POWer[:LEVel]:SLOPe:STATe", "slope_on", Call.flag)
    _levelling_mode = hardware_setting(
        "SOURce#:POWer#:ALC[:MODE]", "INT", lambda call: call.choice(("INTernal", "OPENloop"))
    )
    # These are kept and read back, but what they would do to the source is not modelled.
    _receiver_levelling = stored_setting("SOURce#:POWer#:ALC[:MODE]:RECeiver[:STATe]", False, Call.flag)
    _source_power_calibration = stored_setting("SOURce#:POWer#:CORRection[:STATe]", False, Call.flag)

    @command("SOURce#:POWer#:ATTenuation", "SOURce#:POWer#:ATTenuation?")
    def _source_attenuation(self, call: Call) -> Reply:
        """A port's source attenuator. Setting it ends automatic ranging, and limits the power."""
        if call.is_query:
            return super()._source_attenuation(call)
        if not self.capabilities.most_source_attenuation:
            raise ScpiError(*_NO_ATTENUATOR)
        channel = self.channel(call)
        attenuation = call.number(0, 0, 60) // _ATTENUATOR_STEP * _ATTENUATOR_STEP
        indices = self.coupled_attenuators(channel, self.port_index(call.suffixes[1]))
        most = self.capabilities.power_window[1] - attenuation
        if not self.clips_power and any(channel.power[index] > most for index in indices):
            raise ScpiError(-222)
        for index in indices:
            channel.power[index] = min(channel.power[index], most)
            channel.source_attenuation[index] = attenuation
            channel.automatic_attenuation[index] = False
        return None

    @command("SOURce#:POWer#:ATTenuation:AUTO", "SOURce#:POWer#:ATTenuation:AUTO?")
    def _automatic_attenuation(self, call: Call) -> Reply:
        """Whether the analyser chooses a port's source attenuator to suit its power."""
        channel = self.channel(call)
        index = self.port_index(call.suffixes[1])
        if call.is_query:
            return self.show(channel.automatic_attenuation[index])
        for coupled in self.coupled_attenuators(channel, index):
            channel.automatic_attenuation[coupled] = call.flag()
        self._range_attenuators(channel)
        return None

    @command("SENSe#:POWer:ATTenuator", "SENSe#:POWer:ATTenuator?")
    def _receiver_attenuator(self, call: Call) -> Reply:
        """The attenuator of receiver A, B, C or D."""
        letter = call.choice(_RECEIVERS)[0]
        return self.serve_receiver_attenuation(call, "ABCD".index(letter) + 1)
