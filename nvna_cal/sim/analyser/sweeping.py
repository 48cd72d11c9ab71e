"""Sweeps: when they start and end, what they measure, and the hardware status that they leave."""

import time

import numpy as np

from ..channel import LEAKAGE
from ..scpi import Call, Reply, command
from .state import AnalyserState, ChannelT

# Bits of STATus:QUEStionable:INTegrity:HARDware.
UNLEVELLED = 4
OVERLOAD = 8

_LONG_TONE = 30  # seconds


class Sweeping(AnalyserState[ChannelT]):
    """Takes sweeps on the bench. The commands that trigger them are each vendor's own."""

    _follows_a_query = False

    def free_running(self, channel: ChannelT) -> bool:
        """Tell whether `channel` sweeps again and again without a trigger."""
        return channel.continuous

    def emitting(self) -> dict[int, ChannelT]:
        """Return, by number, the channels whose source is on at this moment."""
        if not self.output:
            return {}
        return {
            number: channel
            for number, channel in self.channels.items()
            if self.free_running(channel) or channel.ends is not None
        }

    def before(self, header: str) -> None:
        """Record what the previous command of the message left, and finish the sweeps whose time has passed."""
        if not self._follows_a_query:  # which changes no level, and starts no sweep
            self._record_levels()
            self._finish_sweeps()
        self._follows_a_query = header.endswith("?")
        super().before(header)

    def after(self) -> None:
        """Record what the last command of the message left."""
        super().after()
        self._follows_a_query = False
        self._record_levels()

    def _record_levels(self) -> None:
        for number, channel in self.emitting().items():
            for port in channel.drives():
                highest = channel.highest_source_level(port)
                if highest < LEAKAGE / 2:  # a source that is switched off sends nothing
                    continue
                self.emitted |= {(number, level) for level in channel.distinct_source_levels(port)}
                at_port = highest + self.bench.boosters.get(port, 0.0)
                self.highest_power[port] = max(at_port, self.highest_power.get(port, at_port))

    def busy(self) -> bool:
        """Tell whether a triggered sweep is still under way."""
        self._finish_sweeps()
        return any(channel.ends is not None for channel in self.channels.values())

    def start_sweep(self, channel: ChannelT) -> None:
        """Trigger `channel` once. The sweep ends at once, unless the analyser runs in real time."""
        seconds = channel.sweep_time() * len(channel.drives()) * channel.count
        # A long tone always takes its time, so that a power sensor can see it.
        is_long_tone = channel.is_cw() and seconds > _LONG_TONE
        if self.strikes(("endless-sweep",)):
            channel.ends = np.inf
        elif self.realtime or is_long_tone:
            channel.ends = time.monotonic() + seconds
        else:
            channel.ends = time.monotonic()

    def _finish_sweeps(self) -> None:
        for number, channel in self.channels.items():
            if channel.ends is not None and channel.ends <= time.monotonic():
                channel.ends = None
                self.measure(channel)
                self.sweeps += [(number, port) for port in channel.drives()]

    def measure(self, channel: ChannelT) -> None:
        """Fill the data of `channel` with one sweep from each driving port, spoilt by any fault that is due."""
        frequency = channel.frequency()
        channel.data = {}
        for port in channel.drives():
            dbm = channel.source_levels(port)
            if not self.output:
                dbm = dbm + LEAKAGE
            if self.nvna.is_needed(channel):
                channel.data[port] = self.nvna.sweep(channel, port, dbm)
            else:
                channel.data[port] = self.bench.sweep(frequency, port, dbm, channel.bandwidths(), channel.signal_path())

        fault = self.strikes(("overload", "unlevelled", "missing-values"))
        for a, b in channel.data.values():
            if fault == "overload":
                b *= 0.7
            elif fault == "missing-values":
                a[len(a) // 2] = b[len(b) // 2] = np.nan
        self.set_condition(UNLEVELLED, fault == "unlevelled")
        self.report_overload(fault == "overload")

    def set_condition(self, bit: int, present: bool) -> None:
        """Set or clear a hardware condition. The event register latches only a change from false to true.

        `bit`: the bit's weight, such as `UNLEVELLED`.
        `present`: whether the condition holds.
        """
        if present:
            self.hardware_events |= bit & ~self.hardware_condition
            self.hardware_condition |= bit
        else:
            self.hardware_condition &= ~bit

    def clear_events(self) -> None:
        """Clear the hardware's event register, as *CLS does."""
        self.hardware_events = 0

    def report_overload(self, present: bool) -> None:
        """Report, in the vendor's way, whether an overload was `present` in the last sweep."""
        self.set_condition(OVERLOAD, present)

    @command("ABORt")
    def _abort(self, call: Call) -> None:
        """Stop every triggered sweep."""
        for channel in self.channels.values():
            channel.ends = None

    @command("STATus:QUEStionable:INTegrity:HARDware[:EVENt]?")
    def _read_hardware_events(self, call: Call) -> Reply:
        """Read the event register, which clears it."""
        events = self.hardware_events
        self.hardware_events = 0
        return self.show(events)

    @command("STATus:QUEStionable:INTegrity:HARDware:CONDition?")
    def _read_hardware_condition(self, call: Call) -> Reply:
        """Read the conditions of the last sweep."""
        return self.show(self.hardware_condition)
