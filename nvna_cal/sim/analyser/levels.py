"""Source power, attenuators and the RF switch."""

from collections.abc import Sequence

from ..error_boxes import PORTS
from ..scpi import Call, Reply, command
from .state import AnalyserState, ChannelT


class Levels(AnalyserState[ChannelT]):
    """The commands that set how much power leaves a port and reaches a receiver."""

    def coupled_ports(self, channel: ChannelT, index: int) -> Sequence[int]:
        """Return the indices of the ports of `channel` whose power changes with that of the port at `index`."""
        return range(PORTS) if channel.ports_coupled else [index]

    def coupled_attenuators(self, channel: ChannelT, index: int) -> Sequence[int]:
        """Return the indices of the ports of `channel` whose source attenuator changes with that at `index`."""
        return [index]

    def source_range(self, channel: ChannelT, index: int) -> tuple[float, float]:
        """Return the lowest and highest level in dBm to which `channel` can set the source of the port at `index`."""
        return self.capabilities.least_power, self.capabilities.most_power

    def serve_power(self, call: Call, levels: list[float]) -> Reply:
        """Set or read a port's power, which is the source's level plus the port's offset.

        `call`: the command or query, in dBm. Its first suffix is the channel, and its last the port.
        `levels`: the channel's or a segment's source level for each port, in dBm. It is changed in place.
        """
        channel = self.channel(call)
        index = self.port_index(call.suffixes[-1])
        offset = channel.power_offset[index]
        least, most = self.source_range(channel, index)
        if call.is_query:
            return self.value_or_limit(call, levels[index] + offset, least + offset, most + offset)
        dbm = self.limited(call, least + offset, most + offset)
        for coupled in self.coupled_ports(channel, index):
            # A coupled port with another offset may be unable to follow all the way.
            levels[coupled] = min(max(dbm - channel.power_offset[coupled], least), most)
        return None

    def serve_receiver_attenuation(self, call: Call, port: int) -> Reply:
        """Set or read a test receiver's attenuator, which rounds down to a step of 5 dB.

        `call`: the command or query. The attenuation, in dB, is its second argument.
        """
        attenuation = self.channel(call).receiver_attenuation
        index = self.port_index(port)
        if call.is_query:
            return self.show(attenuation[index])
        attenuation[index] = call.number(1, 0, 35) // 5 * 5
        return None

    @command("OUTPut[:STATe]", "OUTPut[:STATe]?")
    def _output(self, call: Call) -> Reply:
        """The RF switch of the whole analyser."""
        if call.is_query:
            return self.show(self.output)
        self.output = call.flag()
        return None

    @command("SOURce#:POWer#[:LEVel][:IMMediate][:AMPLitude]", "SOURce#:POWer#[:LEVel][:IMMediate][:AMPLitude]?")
    def _power(self, call: Call) -> Reply:
        """The power at a port."""
        return self.serve_power(call, self.channel(call).power)

    def serve_power_sweep(self, call: Call, end: str) -> Reply:
        """Set or read, as `call` asks, the level in dBm at one `end` of a power sweep: "start" or "stop"."""
        channel = self.channel(call)
        offset = channel.power_offset[self.port_index(call.suffixes[1])]
        if call.is_query:
            return self.show(channel.power_sweep[end] + offset)
        least, most = self.capabilities.least_power, self.capabilities.most_power
        channel.power_sweep[end] = self.limited(call, least + offset, most + offset) - offset
        return None

    @command("SOURce#:POWer#:STARt", "SOURce#:POWer#:STARt?")
    def _start_power(self, call: Call) -> Reply:
        """The first level of a power sweep."""
        return self.serve_power_sweep(call, "start")

    @command("SOURce#:POWer#:STOP", "SOURce#:POWer#:STOP?")
    def _stop_power(self, call: Call) -> Reply:
        """The last level of a power sweep."""
        return self.serve_power_sweep(call, "stop")

    @command("SOURce#:POWer#:ATTenuation", "SOURce#:POWer#:ATTenuation?")
    def _source_attenuation(self, call: Call) -> Reply:
        """A port's source attenuator, which rounds down to a step of 10 dB."""
        channel = self.channel(call)
        index = self.port_index(call.suffixes[1])
        if call.is_query:
            most = float(self.capabilities.most_source_attenuation)
            return self.value_or_limit(call, channel.source_attenuation[index], 0.0, most)
        for coupled in self.coupled_attenuators(channel, index):
            channel.source_attenuation[coupled] = call.number(0, 0, 60) // 10 * 10
        return None
