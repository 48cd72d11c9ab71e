"""The stimulus commands that both vendors spell alike."""

from collections.abc import Callable
from typing import Any

from .analyser import Analyser
from .channel import Channel, Segment
from .physics import PORTS
from .scpi import Call, Handler, Reply, ScpiError, command, setting

_STEPS = [step * 10.0**decade for decade in range(7) for step in (1, 1.5, 2, 3, 5, 7)]


def channel_setting(spelling: str, name: str, parse: Callable[[Call], object]) -> Handler:
    return setting(spelling, name, parse, Analyser.channel)


def own_setting(spelling: str, default: object, parse: Callable[[Call], object], name: str = "") -> Handler:
    """A channel setting that only one vendor has. Further suffixes, such as a port, are kept apart."""

    @command(spelling, f"{spelling}?")
    def handle(analyser: Any, call: Call) -> Reply:
        own, key = analyser.channel(call).own, (name or spelling) + "".join(map(str, call.suffixes[1:]))
        if call.is_query:
            return str(analyser.show(own.get(key, default)))
        own[key] = parse(call)
        return None

    return handle


class Stimulus(Analyser):
    most_points = 100_001
    power_range = (-90.0, 13.0)
    spacings: tuple[str, ...] = ("LINear", "LOGarithmic", "SEGMent", "CW", "POWer")

    def limited(self, call: Call, low: float, high: float) -> float:
        value = call.number(0, low, high) if call.word(0)[:1] in "mM" else call.number()
        if not low <= value <= high and not self.strikes(("clamp",)):
            raise ScpiError(-222)
        return min(max(value, low), high)

    def port(self, number: int) -> int:
        """Zero-based."""
        if not 1 <= number <= PORTS:
            raise ScpiError(-114)
        return number - 1

    def _edge(self, call: Call, target: Channel | Segment, edge: str) -> Reply:
        if call.is_query:
            return self.show(getattr(target, edge))
        setattr(target, edge, value := self.limited(call, self.lowest, self.highest))
        if target.start > target.stop:
            target.start = target.stop = value
        return None

    def _swept(self, call: Call) -> Channel:
        if (channel := self.channel(call)).is_cw() and not self.signed:
            raise ScpiError(-221)  # an R&S has no start or stop in CW mode
        return channel

    def _points(self, call: Call, target: Channel | Segment) -> Reply:
        if call.is_query:
            return self.show(target.points)
        target.points = round(self.limited(call, 1, self.most_points))
        return None

    def _bandwidth(self, call: Call, target: Channel | Segment) -> Reply:
        if call.is_query:
            return self.show(target.ifbw)
        asked = self.limited(call, 1, 1e6)
        target.ifbw = next(step for step in _STEPS if step >= asked)
        return None

    def _power(self, call: Call, levels: list[float]) -> Reply:
        at = self.port(call.suffixes[-1])
        if call.is_query:
            return self.show(call.number(0, *self.power_range) if call.has(0) else levels[at])
        value = self.limited(call, *self.power_range)
        for index in range(PORTS) if self.channel(call).own.get("coupled", True) else [at]:
            levels[index] = value
        return None

    @command("[SENSe#:]FREQuency:STARt", "[SENSe#:]FREQuency:STARt?")
    def _start(self, call: Call) -> Reply:
        return self._edge(call, self._swept(call), "start")

    @command("[SENSe#:]FREQuency:STOP", "[SENSe#:]FREQuency:STOP?")
    def _stop(self, call: Call) -> Reply:
        return self._edge(call, self._swept(call), "stop")

    @command("[SENSe#:]FREQuency:CW|FIXed", "[SENSe#:]FREQuency:CW|FIXed?")
    def _cw(self, call: Call) -> Reply:
        if call.is_query:
            return self.show(self.channel(call).cw)
        self.channel(call).cw = self.limited(call, self.lowest, self.highest)
        return None

    @command("[SENSe#:]SWEep:POINts", "[SENSe#:]SWEep:POINts?")
    def _channel_points(self, call: Call) -> Reply:
        return self._points(call, self.channel(call))

    @command("[SENSe#:]BANDwidth|BWIDth[:RESolution]", "[SENSe#:]BANDwidth|BWIDth[:RESolution]?")
    def _channel_bandwidth(self, call: Call) -> Reply:
        return self._bandwidth(call, self.channel(call))

    @command("SOURce#:POWer#[:LEVel][:IMMediate][:AMPLitude]", "SOURce#:POWer#[:LEVel][:IMMediate][:AMPLitude]?")
    def _channel_power(self, call: Call) -> Reply:
        return self._power(call, self.channel(call).power)

    @command("SOURce#:POWer#:ATTenuation", "SOURce#:POWer#:ATTenuation?")
    def _source_attenuation(self, call: Call) -> Reply:
        channel, at = self.channel(call), self.port(call.suffixes[1])
        if call.is_query:
            return self.show(channel.source_attenuation[at])
        for index in range(PORTS) if self.signed and channel.own.get("coupled", True) else [at]:
            channel.source_attenuation[index] = call.number(0, 0, 60) // 10 * 10
        return None

    def receiver_attenuation(self, call: Call, port: int) -> Reply:
        levels, at = self.channel(call).receiver_attenuation, self.port(port)
        if call.is_query:
            return self.show(levels[at])
        levels[at] = call.number(1, 0, 35) // 5 * 5
        return None

    @command("[SENSe#:]SWEep:TYPE", "[SENSe#:]SWEep:TYPE?")
    def _spacing(self, call: Call) -> Reply:
        channel = self.channel(call)
        if call.is_query:
            return channel.spacing
        if (spacing := call.choice(self.spacings)) == "SEGM" and not any(s.on for s in channel.segments):
            raise ScpiError(-221)
        channel.spacing = spacing
        return None

    @command("[SENSe#:]SWEep:TIME", "[SENSe#:]SWEep:TIME?")
    def _sweep_time(self, call: Call) -> Reply:
        """A longer time is accepted, but the simulated sweep always runs at its fastest."""
        if call.is_query:
            return self.show(self.channel(call).sweep_time())
        call.number(0, 0, 86400)
        return None

    _averaging = channel_setting("[SENSe#:]AVERage[:STATe]", "averaging", Call.flag)
    _average_count = channel_setting("[SENSe#:]AVERage:COUNt", "average_count", lambda c: c.integer(0, 1, 65536))
    _generation = channel_setting("[SENSe#:]SWEep:GENeration", "generation", lambda c: c.choice(("STEPped", "ANALog")))
    _segment_power_on = channel_setting("[SENSe#:]SEGMent:POWer[:LEVel]:CONTrol", "segment_power", Call.flag)
    _segment_ifbw_on = channel_setting("[SENSe#:]SEGMent:BWIDth[:RESolution]:CONTrol", "segment_ifbw", Call.flag)

    def _segment(self, call: Call) -> Segment:
        segments = self.channel(call).segments
        if not 1 <= call.suffixes[1] <= len(segments):
            raise ScpiError(-114)
        return segments[call.suffixes[1] - 1]

    @command("[SENSe#:]SEGMent#:ADD")
    def _add_segment(self, call: Call) -> None:
        channel, at = self.channel(call), call.suffixes[1] - 1
        if not 0 <= at <= len(channel.segments):
            raise ScpiError(-114)
        start = channel.segments[at - 1].stop if at else self.lowest
        channel.segments.insert(at, Segment(start, start, channel.ifbw, list(channel.power), on=not self.signed))

    @command("[SENSe#:]SEGMent:DELete:ALL")
    def _delete_segments(self, call: Call) -> None:
        self.channel(call).segments.clear()

    def after(self) -> None:
        for channel in self.channels.values():
            if channel.spacing == "SEGM" and not any(segment.on for segment in channel.segments):
                channel.spacing = "LIN"
        super().after()

    @command("[SENSe#:]SEGMent:COUNt?")
    def _segment_count(self, call: Call) -> Reply:
        return self.show(len(self.channel(call).segments))

    _segment_on = setting("[SENSe#:]SEGMent#[:STATe]", "on", Call.flag, _segment)

    @command("[SENSe#:]SEGMent#:FREQuency:STARt", "[SENSe#:]SEGMent#:FREQuency:STARt?")
    def _segment_start(self, call: Call) -> Reply:
        return self._edge(call, self._segment(call), "start")

    @command("[SENSe#:]SEGMent#:FREQuency:STOP", "[SENSe#:]SEGMent#:FREQuency:STOP?")
    def _segment_stop(self, call: Call) -> Reply:
        reply, segment = self._edge(call, self._segment(call), "stop"), self._segment(call)
        if segment.points == 1:
            segment.start = segment.stop
        return reply

    @command("[SENSe#:]SEGMent#:SWEep:POINts", "[SENSe#:]SEGMent#:SWEep:POINts?")
    def _segment_points(self, call: Call) -> Reply:
        return self._points(call, self._segment(call))

    @command("[SENSe#:]SEGMent#:BWIDth[:RESolution]", "[SENSe#:]SEGMent#:BWIDth[:RESolution]?")
    def _segment_bandwidth(self, call: Call) -> Reply:
        return self._bandwidth(call, self._segment(call))

    @command("[SENSe#:]SEGMent#:POWer#[:LEVel]", "[SENSe#:]SEGMent#:POWer#[:LEVel]?")
    def _segment_level(self, call: Call) -> Reply:
        return self._power(call, self._segment(call).power)
