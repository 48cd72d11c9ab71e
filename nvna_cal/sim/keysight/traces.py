"""A Keysight analyser's channels and traces, which its manual calls measurements."""

from itertools import count
from typing import cast

from ..channel import Channel, Parameter
from ..error_boxes import PORTS
from ..scpi import Call, Reply, ScpiError, command
from .parameters import parse_parameter
from .state import NO_TRACE, KeysightChannel, KeysightState, KeysightTrace, quoted


class Traces(KeysightState):
    """Makes, selects, lists and deletes traces. Their names and numbers are unique across all channels."""

    def addressed(self, call: Call) -> tuple[KeysightChannel, KeysightTrace]:
        """Return the channel and trace that `call` acts on: that of its MEASure suffix, or else the selected one."""
        channel = self.channel(call)
        name = self._name_in(channel, call.suffixes[1]) if len(call.suffixes) > 1 else self.selected_name(channel)
        return channel, cast(KeysightTrace, channel.traces[name])

    def add_trace(self, channel_number: int, parameter: Parameter, name: str = "", number: int = 0) -> str:
        """Make a trace that is neither shown nor selected, and return its name.

        `name`: the default is the analyser's own, such as "CH1_S21_2".
        `number`: its measurement number. The default is the lowest that is free.
        """
        number = number or next(free for free in count(1) if free not in self.numbers.values())
        name = name or f"CH{channel_number}_{parameter.text.replace(',', '_')}_{number}"
        if name in self.numbers or number in self.numbers.values():
            raise ScpiError(104, "Duplicate measurement name")
        channel = self.channels.setdefault(channel_number, self.new_channel())
        channel.traces[name] = KeysightTrace(parameter)
        self.numbers[name] = number
        return name

    def remove_trace(self, channel: Channel, name: str) -> None:
        """Delete the trace `name` from `channel`, and from the windows and selections that hold it."""
        del channel.traces[name]
        del self.numbers[name]
        for number, window in self.windows.items():
            self.windows[number] = {place: shown for place, shown in window.items() if shown != name}
        if channel.selected == name:
            channel.selected = next(iter(channel.traces), "")
        if self.active == name:
            self.active = next(iter(self.numbers), "")

    def _name_of(self, number: int) -> str:
        for name, known in self.numbers.items():
            if known == number:
                return name
        raise ScpiError(*NO_TRACE)

    def _name_in(self, channel: Channel, number: int) -> str:
        name = self._name_of(number)
        if name not in channel.traces:
            raise ScpiError(118, "Measurement is in another channel")
        return name

    def _name_argument(self, call: Call) -> str:
        name = call.string()
        if name not in self.channel(call).traces:
            raise ScpiError(*NO_TRACE)
        return name

    def select(self, channel: Channel, name: str) -> None:
        """Select the trace `name` of `channel`. Only a trace that is shown can become the active one."""
        channel.selected = name
        if any(name in window.values() for window in self.windows.values()):
            self.active = name

    @command("SYSTem:CHANnels:CATalog?")
    def _channel_catalogue(self, call: Call) -> Reply:
        """List the channels' numbers."""
        return quoted(sorted(self.channels))

    @command("SYSTem:CHANnels:DELete")
    def _delete_channel(self, call: Call) -> None:
        """Delete a channel with its traces."""
        number = call.integer()
        channel = self.numbered(number)
        for name in list(channel.traces):
            self.remove_trace(channel, name)
        del self.channels[number]

    @command("CALCulate#:PARameter[:DEFine]:EXTended")
    def _define_trace(self, call: Call) -> None:
        """Make a trace with a name."""
        self.add_trace(call.suffixes[0], parse_parameter(call.word(1)), call.string(0))

    @command("CALCulate#:PARameter:DEFine")
    def _define_trace_with_port(self, call: Call) -> None:
        """Make a trace with a name. The source port of a receiver or ratio is an argument of its own."""
        parameter = parse_parameter(call.word(1))
        if call.has(2):
            port = call.integer(2, 1, PORTS)
            if not parameter.is_s_parameter:
                parameter = parse_parameter(f"{call.word(1)},{port}")
        self.add_trace(call.suffixes[0], parameter, call.string(0))

    @command("CALCulate#:MEASure#:DEFine")
    def _define_numbered_trace(self, call: Call) -> None:
        """Make a trace with a number. A new channel takes the measurement class that follows a colon."""
        number, trace_number = call.suffixes
        parameter, _, measurement_class = call.string().partition(":")
        is_new = number not in self.channels
        self.add_trace(number, parse_parameter(parameter), number=trace_number)
        if is_new and measurement_class:
            self.channels[number].measurement_class = measurement_class

    @command("CALCulate#:MEASure#:PARameter", "CALCulate#:MEASure#:PARameter?", "CALCulate#:PARameter:MODify:EXTended")
    def _parameter(self, call: Call) -> Reply:
        """What a trace measures."""
        _, trace = self.addressed(call)
        if call.is_query:
            return quoted([trace.parameter.text])
        trace.parameter = parse_parameter(call.word(0))
        return None

    @command("CALCulate#:MEASure#:DELete")
    def _delete_numbered_trace(self, call: Call) -> None:
        """Delete the trace with this number."""
        channel = self.channel(call)
        self.remove_trace(channel, self._name_in(channel, call.suffixes[1]))

    @command("CALCulate#:PARameter:DELete:ALL", "CALCulate#:MEASure:DELete:ALL")
    def _delete_all_traces(self, call: Call) -> None:
        """Delete the traces of every channel."""
        for channel in self.channels.values():
            for name in list(channel.traces):
                self.remove_trace(channel, name)

    @command("CALCulate#:PARameter:DELete[:NAME]")
    def _delete_trace(self, call: Call) -> None:
        """Delete a trace. The channel must have a selection."""
        channel = self.channel(call)
        self.selected_name(channel)
        self.remove_trace(channel, self._name_argument(call))

    @command("CALCulate#:PARameter:SELect", "CALCulate#:PARameter:SELect?")
    def _select_by_name(self, call: Call) -> Reply:
        """The selected trace, by its name."""
        if call.is_query:
            return quoted([self.channel(call).selected])
        if call.has(1):
            call.choice(("FAST",), 1)
        self.select(self.channel(call), self._name_argument(call))
        return None

    @command("CALCulate#:PARameter:MNUMber[:SELect]", "CALCulate#:PARameter:MNUMber[:SELect]?")
    def _select_by_number(self, call: Call) -> Reply:
        """The selected trace, by its number."""
        channel = self.channel(call)
        if call.is_query:
            return self.show(self.numbers[self.selected_name(channel)])
        if call.has(1):
            call.choice(("FAST",), 1)
        self.select(channel, self._name_in(channel, call.integer()))
        return None

    @command("CALCulate#:PARameter:CATalog:EXTended?")
    def _trace_catalogue(self, call: Call) -> Reply:
        """List a channel's traces with their parameters, in which an underscore stands for the comma."""
        if call.has(0):
            call.choice(("NORMal", "DISPlay", "DEFine"))
        traces = self.channel(call).traces
        entries = [f"{name},{trace.parameter.text.replace(',', '_')}" for name, trace in traces.items()]
        return quoted(entries or ["NO CATALOG"])

    @command("CALCulate#:PARameter:CATalog?")
    def _old_trace_catalogue(self, call: Call) -> Reply:
        """List a channel's traces with their parameters, which keep their commas."""
        entries = [f"{name},{trace.parameter.text}" for name, trace in self.channel(call).traces.items()]
        return quoted(entries or ["NO CATALOG"])

    @command("SYSTem:MEASure:CATalog?")
    def _number_catalogue(self, call: Call) -> Reply:
        """List the numbers of one channel's traces, or of all."""
        if not call.has(0):
            return quoted(self.numbers.values())
        return quoted(self.numbers[name] for name in self.numbered(call.integer()).traces)

    @command("SYSTem:MEASure#:NAME?")
    def _trace_name(self, call: Call) -> Reply:
        """Give the name of the trace with this number."""
        return quoted([self._name_of(call.suffixes[0])])

    @command("SYSTem:ACTive:CHANnel?")
    def _active_channel(self, call: Call) -> Reply:
        """Give the active trace's channel, or 0."""
        owners = (number for number, channel in self.channels.items() if self.active in channel.traces)
        return self.show(next(owners, 0))

    @command("SYSTem:ACTive:MEASurement?")
    def _active_name(self, call: Call) -> Reply:
        """Give the active trace's name."""
        return quoted([self.active])

    @command("SYSTem:ACTive:MEASurement:NUMBer?")
    def _active_number(self, call: Call) -> Reply:
        """Give the active trace's number, or 0. Its channel must have a selection."""
        for channel in self.channels.values():
            if self.active in channel.traces:
                self.selected_name(channel)
        return self.show(self.numbers.get(self.active, 0))
