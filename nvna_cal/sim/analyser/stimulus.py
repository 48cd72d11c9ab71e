"""A channel's frequencies, points, IF bandwidth, sweep type and averaging."""

from ..channel import Channel, Segment
from ..scpi import Call, Reply, ScpiError, command
from .settings import channel_setting
from .state import AnalyserState, ChannelT

_BANDWIDTHS = [step * 10.0**decade for decade in range(7) for step in (1, 1.5, 2, 3, 5, 7)]  # Hz
LONGEST_SWEEP = 86400.0  # seconds
_LEAST_BANDWIDTH = 1.0
_MOST_BANDWIDTH = 1e6


class Stimulus(AnalyserState[ChannelT]):
    """The stimulus commands. Those that a segment has too are served by methods that take either as `target`."""

    spacings: tuple[str, ...] = ("LINear", "LOGarithmic", "SEGMent", "CW", "POWer")

    def swept_channel(self, call: Call) -> ChannelT:
        """Return the channel whose frequency range `call` addresses. A vendor may refuse that in CW mode."""
        return self.channel(call)

    def serve_frequency(self, call: Call, target: Channel | Segment, name: str) -> Reply:
        """Set or read a frequency. A start above the stop, or the reverse, takes the other along.

        `call`: the command or query, in Hz.
        """
        lowest, highest = self.capabilities.lowest, self.capabilities.highest
        if call.is_query:
            return self.value_or_limit(call, getattr(target, name), lowest, highest)
        frequency = self.limited(call, lowest, highest)
        setattr(target, name, frequency)
        if target.start > target.stop:
            target.start = target.stop = frequency
        return None

    def serve_points(self, call: Call, target: Channel | Segment) -> Reply:
        """Set or read, as `call` asks, the number of points of `target`."""
        if call.is_query:
            return self.value_or_limit(call, target.points, 1, self.capabilities.most_points)
        target.points = round(self.limited(call, 1, self.capabilities.most_points))
        return None

    def serve_bandwidth(self, call: Call, target: Channel | Segment) -> Reply:
        """Set or read, as `call` asks, the IF bandwidth of `target` in Hz. It is rounded up to the next filter."""
        if call.is_query:
            return self.value_or_limit(call, target.ifbw, _LEAST_BANDWIDTH, _MOST_BANDWIDTH)
        asked = self.limited(call, _LEAST_BANDWIDTH, _MOST_BANDWIDTH)
        target.ifbw = next(bandwidth for bandwidth in _BANDWIDTHS if bandwidth >= asked)
        return None

    @command("[SENSe#:]FREQuency:STARt", "[SENSe#:]FREQuency:STARt?")
    def _start(self, call: Call) -> Reply:
        """The first frequency of a linear or logarithmic sweep."""
        return self.serve_frequency(call, self.swept_channel(call), "start")

    @command("[SENSe#:]FREQuency:STOP", "[SENSe#:]FREQuency:STOP?")
    def _stop(self, call: Call) -> Reply:
        """The last frequency of a linear or logarithmic sweep."""
        return self.serve_frequency(call, self.swept_channel(call), "stop")

    @command("[SENSe#:]FREQuency:CENTer", "[SENSe#:]FREQuency:CENTer?")
    def _centre(self, call: Call) -> Reply:
        """The middle of the sweep. The span is kept as far as the analyser's range allows."""
        channel = self.swept_channel(call)
        lowest, highest = self.capabilities.lowest, self.capabilities.highest
        if call.is_query:
            return self.value_or_limit(call, (channel.start + channel.stop) / 2, lowest, highest)
        centre = self.limited(call, lowest, highest)
        half_span = min((channel.stop - channel.start) / 2, centre - lowest, highest - centre)
        channel.start = centre - half_span
        channel.stop = centre + half_span
        return None

    @command("[SENSe#:]FREQuency:SPAN", "[SENSe#:]FREQuency:SPAN?")
    def _span(self, call: Call) -> Reply:
        """The width of the sweep. The centre is kept as far as the analyser's range allows."""
        channel = self.swept_channel(call)
        lowest, highest = self.capabilities.lowest, self.capabilities.highest
        if call.is_query:
            return self.value_or_limit(call, channel.stop - channel.start, 0.0, highest - lowest)
        span = self.limited(call, 0.0, highest - lowest)
        centred_start = (channel.start + channel.stop - span) / 2
        channel.start = min(max(centred_start, lowest), highest - span)
        channel.stop = channel.start + span
        return None

    @command("[SENSe#:]FREQuency:CW|FIXed", "[SENSe#:]FREQuency:CW|FIXed?")
    def _cw(self, call: Call) -> Reply:
        """The frequency of a CW or power sweep."""
        return self.serve_frequency(call, self.channel(call), "cw")

    @command("[SENSe#:]SWEep:POINts", "[SENSe#:]SWEep:POINts?")
    def _points(self, call: Call) -> Reply:
        """The number of points, except in a segmented sweep."""
        return self.serve_points(call, self.channel(call))

    @command("[SENSe#:]BANDwidth|BWIDth[:RESolution]", "[SENSe#:]BANDwidth|BWIDth[:RESolution]?")
    def _bandwidth(self, call: Call) -> Reply:
        """The IF bandwidth."""
        return self.serve_bandwidth(call, self.channel(call))

    @command("[SENSe#:]SWEep:TYPE", "[SENSe#:]SWEep:TYPE?")
    def _sweep_type(self, call: Call) -> Reply:
        """The sweep type. A segmented sweep needs a segment that is on."""
        channel = self.channel(call)
        if call.is_query:
            return channel.spacing
        spacing = call.choice(self.spacings)
        if spacing == "SEGM" and not channel.active_segments():
            raise ScpiError(-221)
        channel.spacing = spacing
        return None

    @command("[SENSe#:]SWEep:TIME", "[SENSe#:]SWEep:TIME?")
    def _sweep_time(self, call: Call) -> Reply:
        """The sweep time. A longer one is accepted, but the simulated sweep always runs at its fastest."""
        if call.is_query:
            return self.show(self.channel(call).sweep_time())
        call.number(0, 0, LONGEST_SWEEP)
        return None

    _averaging = channel_setting("[SENSe#:]AVERage[:STATe]", "averaging", Call.flag)
    _average_count = channel_setting("[SENSe#:]AVERage:COUNt", "average_count", lambda call: call.integer(0, 1, 65536))
    _generation = channel_setting(
        "[SENSe#:]SWEep:GENeration", "generation", lambda call: call.choice(("STEPped", "ANALog"))
    )
