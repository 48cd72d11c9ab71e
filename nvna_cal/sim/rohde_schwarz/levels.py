"""An R&S analyser's levels and attenuators."""

from ..analyser.settings import port_setting, stored_setting
from ..error_boxes import PORTS
from ..scpi import Call, Reply, ScpiError, command
from .channel import PortLevel
from .state import RohdeSchwarzState


class LevelCommands(RohdeSchwarzState):
    """A channel has one power, from which each port's may differ by an offset."""

    _slope = port_setting("SOURce#:POWer#[:LEVel][:IMMediate]:SLOPe", "slope", lambda call: call.number(0, -40.0, 40.0))
    _source_on = port_setting("SOURce#:POWer#:STATe", "source_on", Call.flag)
    _cal_power_offset = port_setting(
        "SOURce#:POWer#:CORRection:LEVel:OFFSet", "cal_power_offset", lambda call: call.number(0, -300.0, 300.0)
    )
    _automatic_attenuation = stored_setting("SOURce#:POWer#:ATTenuation:AUTO", False, Call.flag)
    _permanent = stored_setting("SOURce#:POWer#:PERManent[:STATe]", False, Call.flag)
    _levelling = stored_setting("SOURce#:POWer:ALC:CSTate", False, Call.flag)
    _port_levelling = stored_setting("SOURce#:POWer#:ALC[:STATe]", False, Call.flag)
    _electronic_attenuation = stored_setting(
        "SOURce#:POWer#:EATTenuation:MODE", "AUTO", lambda call: call.choice(("AUTO", "MANual"))
    )
    _sloped = stored_setting("SOURce#:POWer#[:LEVel][:IMMediate]:SLOPe:STATe", True, Call.flag)
    _limited = stored_setting("SOURce#:POWer#[:LEVel][:IMMediate]:LLIMit[:STATe]", False, Call.flag)
    _limit = stored_setting(
        "SOURce#:POWer#[:LEVel][:IMMediate]:LLIMit:VALue", 0.0, lambda call: call.number(0, -300.0, 30.0)
    )

    @command("OUTPut[:STATe]", "OUTPut[:STATe]?", "OUTPut#[:STATe]", "OUTPut#[:STATe]?")
    def _output(self, call: Call) -> Reply:
        """The RF switch takes a suffix, which is ignored."""
        return super()._output(call)

    @command("SOURce#:POWer#:CORRection:STATe", "SOURce#:POWer#:CORRection:STATe?")
    def _source_corrected(self, call: Call) -> Reply:
        """The switch of a port's source power calibration. None can be measured here, so ON makes one of 0 dB."""
        channel = self.channel(call)
        index = self.port_index(call.suffixes[1])
        if call.is_query:
            return self.show(channel.source_corrected[index])
        channel.source_corrected[index] = call.flag()
        if call.flag():
            channel.source_correction.setdefault(index + 1, 0.0)
        return None

    @command("SOURce#:POWer#:CORRection:DATA:PARameter:COUNt?")
    def _source_calibration_count(self, call: Call) -> Reply:
        """Count the channel's source power calibrations."""
        return self.show(len(self.channel(call).source_correction))

    @command("SOURce#:POWer#:ATTenuation", "SOURce#:POWer#:ATTenuation?")
    def _source_attenuation(self, call: Call) -> Reply:
        """A port's source attenuator, which can be read even if it is not fitted."""
        if not call.is_query and not self.source_attenuators_fitted:
            raise ScpiError(-200)
        return super()._source_attenuation(call)

    @command("SOURce#:POWer#[:LEVel][:IMMediate][:AMPLitude]", "SOURce#:POWer#[:LEVel][:IMMediate][:AMPLitude]?")
    def _power(self, call: Call) -> Reply:
        """The channel's power, whichever port the suffix names."""
        channel = self.channel(call)
        powers = [channel.base_power] * PORTS
        if self.capabilities.clamps_power and not call.is_query:
            least, most = self.source_range(channel, 0)
            call.arguments = [repr(min(max(call.number(), least), most)), *call.arguments[1:]]
        reply = self.serve_power(call, powers)
        if not call.is_query:
            channel.base_power = powers[0]
            channel.update_port_powers()
        return reply

    @command("SOURce#:POWer#[:LEVel][:IMMediate]:OFFSet", "SOURce#:POWer#[:LEVel][:IMMediate]:OFFSet?")
    def _port_level(self, call: Call) -> Reply:
        """A port's power, either added to the channel's (CPADd) or in its place (ONLY)."""
        channel = self.channel(call)
        index = self.port_index(call.suffixes[1])
        if call.is_query:
            level = channel.port_levels[index]
            return f"{level.db:g},{level.mode}"
        channel.port_levels[index] = PortLevel(call.number(0, -300, 300), call.choice(("ONLY", "CPADd"), 1))
        channel.update_port_powers()
        return None

    @command("SOURce#:POWer#:ATTenuation:AUTO:VALue?")
    def _automatic_attenuation_value(self, call: Call) -> Reply:
        """Give the automatic attenuation, which grows by 10 dB for each 10 dB that the power is below -20 dBm."""
        power = self.channel(call).power[self.port_index(call.suffixes[1])]
        attenuation = (-20 - power) // 10 * 10
        return self.show(min(max(attenuation, 0.0), 60.0))

    @command("[SENSe#:]POWer:ATTenuation", "[SENSe#:]POWer:ATTenuation?")
    def _receiver_attenuator(self, call: Call) -> Reply:
        """The receiver attenuator of a port that has one."""
        port = call.integer(0, 1, PORTS)
        if port not in self.attenuated_ports:
            raise ScpiError(-200)
        return self.serve_receiver_attenuation(call, port)
