"""An analyser's state: its channels, its preset, and the checks on a command's channel, port and value."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Generic, TypeVar

from ..channel import Channel
from ..error_boxes import PORTS
from ..instrument import Instrument
from ..nvna import Nvna
from ..physics import Bench
from ..scpi import Call, ScpiError, command
from ..unit.unit import SimulatedUnit
from .capabilities import Capabilities, begins_with

ChannelT = TypeVar("ChannelT", bound=Channel)


class AnalyserState(Instrument, Generic[ChannelT]):
    """The state on which all of an analyser's commands act.

    It starts as a user might have left it: channel 1 sweeps at -10 dBm and 1 kHz, from 100 MHz to 20 GHz or
    the model's top.

    Attributes
    ----------
    nvna : Nvna
        The combs and nonlinear devices of the bench, with their faults.
    units : list of SimulatedUnit
        The electronic calibration units of the bench.
    sweeps : list of (int, int)
        The channel and driving port of each triggered sweep.
    emitted : set of (int, float)
        Each channel that ever drove a port, with the level of its source in dBm.
    highest_power : dict
        By port, the highest level in dBm at which it has ever been driven, with the gain of any booster on the bench.
        Clear it to begin a new record; a source that is on at that moment enters it again with the next command.
    realtime : bool
        Whether a sweep takes the time that the analyser reports.
    hands : str
        What a client should connect by itself, as set by SIM:HANDs: NONE, the STANdards, or ALL.
    single_precision : bool
        Whether data is held in 32 bits, as on real analysers.
    """

    channel_type: type[ChannelT]
    no_channel = ScpiError(-114)

    def __init__(self, bench: Bench, capabilities: Capabilities):
        super().__init__(threading.RLock())
        self.bench = bench
        self.nvna = Nvna(bench)
        self.capabilities = capabilities
        self.sweeps: list[tuple[int, int]] = []
        self.emitted: set[tuple[int, float]] = set()
        self.highest_power: dict[int, float] = {}
        self.realtime = False
        self.hands = "STAN"
        self.single_precision = False
        self.supply_address: Callable[[], str] | None = None
        self.sensor_address: Callable[[str], str] | None = None
        self.units: list[SimulatedUnit] = []
        self.librecal_address: Callable[[], str] | None = None
        self.hardware_events = 0
        self.hardware_condition = 0
        self.reset()
        stop = min(20e9, capabilities.highest)
        self.channels[1] = replace(self.channels[1], start=100e6, stop=stop, power=[-10.0] * PORTS, ifbw=1e3)

    def reset(self) -> None:
        """Do what *RST does: a preset, and the default format for transfers."""
        self.data_format = "ASC"
        self.byte_order = self.default_byte_order()
        self.preset()

    def default_byte_order(self) -> str:
        """Return the short form of the byte order after a reset."""
        return "NORM"

    def preset(self) -> None:
        """Return to the factory set-up. A vendor extends this with its first trace and its own settings."""
        self.output = True
        self.channels: dict[int, ChannelT] = {}
        self.channels[1] = self.new_channel()

    def new_channel(self) -> ChannelT:
        """Return a channel with the factory settings and no traces."""
        model = self.capabilities
        return self.channel_type(start=model.lowest, stop=model.highest, power=[model.default_power] * PORTS, ifbw=10e3)

    def before(self, header: str) -> None:
        """Refuse the commands that this model lacks."""
        if self.capabilities.absent and begins_with(header, self.capabilities.absent):
            raise ScpiError(-113)

    def channel(self, call: Call) -> ChannelT:
        """Return the channel that the first suffix of `call` names, or raise the vendor's ScpiError."""
        return self.numbered(call.suffixes[0])

    def numbered(self, number: int) -> ChannelT:
        """Return the channel with this `number`, or raise the vendor's ScpiError."""
        if number not in self.channels:
            raise ScpiError(*self.no_channel.args)
        return self.channels[number]

    def port_index(self, port: int) -> int:
        """Return the zero-based index of the `port` that a suffix names, or raise ScpiError -114."""
        if not 1 <= port <= PORTS:
            raise ScpiError(-114)
        return port - 1

    def value_or_limit(self, call: Call, value: float, low: float, high: float) -> str:
        """Answer a query, which asks for a limit if its argument is MINimum or MAXimum.

        `value`, `low`, `high`: the setting and its range, in its own unit. Integers are sent as integers.
        """
        if not call.has(0):
            return self.show(value)
        return self.show(low if call.choice(("MINimum", "MAXimum")) == "MIN" else high)

    def limited(self, call: Call, low: float, high: float) -> float:
        """Read a command's first argument, which may be MINimum or MAXimum.

        Raises
        ------
        ScpiError
            If the value is out of range. While the "clamp" fault is due, the nearest limit is returned instead.
        """
        if call.word(0).upper().startswith("M"):
            return call.number(0, low, high)
        value = call.number()
        if not low <= value <= high and not self.strikes(("clamp",)):
            raise ScpiError(-222)
        return min(max(value, low), high)

    @command("SYSTem:PRESet")
    def _preset(self, call: Call) -> None:
        """Return to the factory set-up, but keep the format for transfers."""
        self.preset()
