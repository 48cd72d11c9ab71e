"""An R&S analyser's traces."""

import re

from ..scpi import Call, Reply, ScpiError, command
from .parameters import parse_parameter
from .state import RohdeSchwarzState, quoted


class Traces(RohdeSchwarzState):
    """Makes, selects, lists and deletes traces. A name is unique across all channels, whatever its case."""

    def _name_argument(self, call: Call) -> str:
        """The trace that a command names, which must be in the command's channel."""
        name = self.channel(call).find_trace(call.string())
        if not name:
            raise ScpiError(-151)
        return name

    @command("CALCulate#:PARameter:SDEFine")
    def _define_trace(self, call: Call) -> None:
        """Make and select a trace."""
        name = call.string(0)
        parameter = parse_parameter(call.string(1))
        if not re.fullmatch(r"[A-Za-z_\[\]][\w\[\]]*", name):
            raise ScpiError(-151)
        self.add_trace(call.suffixes[0], name, parameter)

    @command("CALCulate#:PARameter:MEASure", "CALCulate#:PARameter:MEASure?")
    def _trace_parameter(self, call: Call) -> Reply:
        """What an existing trace measures."""
        trace = self.channel(call).traces[self._name_argument(call)]
        if call.is_query:
            return quoted([trace.parameter.text])
        trace.parameter = self.measurable(parse_parameter(call.string(1)))
        return None

    @command("CALCulate#:PARameter:SELect", "CALCulate#:PARameter:SELect?")
    def _select_trace(self, call: Call) -> Reply:
        """The channel's active trace."""
        if call.is_query:
            return quoted([self.channel(call).selected])
        if self.defers_selection:
            self.deferred_selections.append((self.channel(call), self._name_argument(call)))
        else:
            self.channel(call).selected = self._name_argument(call)
        return None

    def after(self) -> None:
        """Make the selections that have waited for the end of the message."""
        for channel, name in self.deferred_selections:
            channel.selected = name
        self.deferred_selections.clear()
        super().after()

    @command("CALCulate#:PARameter:DELete")
    def _delete_trace(self, call: Call) -> None:
        """Delete a trace."""
        self.channel(call).delete_trace(self._name_argument(call))

    @command("CALCulate#:PARameter:DELete:ALL")
    def _delete_all_traces(self, call: Call) -> None:
        """Delete the traces of every channel."""
        for channel in self.channels.values():
            channel.traces.clear()
            channel.selected = ""
            channel.group = ()

    @command("CALCulate#:PARameter:CATalog?")
    def _trace_catalogue(self, call: Call) -> Reply:
        """List a channel's traces with their parameters."""
        catalogue = quoted(f"{name},{trace.parameter.text}" for name, trace in self.channel(call).traces.items())
        return catalogue.upper() if self.capabilities.lists_traces_in_capitals else catalogue

    @command("CONFigure:TRACe#:CATalog?")
    def _all_traces(self, call: Call) -> Reply:
        """List the numbers and names of all channels' traces."""
        return quoted(f"{number},{name}" for number, name in sorted(self.trace_names().items()))

    @command("CONFigure:TRACe#:NAME:ID?")
    def _trace_number(self, call: Call) -> Reply:
        """Give the number of a named trace."""
        _, name = self.find_trace(call.string())
        return self.show(next(number for number, known in self.trace_names().items() if known == name))

    @command("CONFigure:TRACe#:CHANnel:NAME:ID?")
    def _channel_number_of_trace(self, call: Call) -> Reply:
        """Give the number of a named trace's channel."""
        number, _ = self.find_trace(call.string())
        return self.show(number)

    @command("CONFigure:TRACe#:CHANnel:NAME?")
    def _channel_name_of_trace(self, call: Call) -> Reply:
        """Give the name of a named trace's channel."""
        number, _ = self.find_trace(call.string())
        return quoted([self.channel_name(number)])
