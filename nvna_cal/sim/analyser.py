"""What both vendors' analysers do alike: sweeping, transferring data, and the SIM: commands."""

import threading
import time
from collections.abc import Callable

import numpy as np

from . import devices
from .channel import Channel, Parameter, Wave
from .correction import apply_terms, group_of
from .devices import Complex, Real
from .instrument import Instrument
from .physics import PORTS, Bench
from .scpi import Call, Reply, ScpiError, command, setting

NOT_A_NUMBER = 9.91e37
UNLEVELLED = 4  # in STATus:QUEStionable:INTegrity:HARDware


class Analyser(Instrument):
    lowest, highest = 10e6, 50e9
    default_power = 0.0
    no_channel = ScpiError(-114)
    before_first_sweep = 0.0

    def __init__(self, bench: Bench):
        super().__init__(threading.RLock())
        self.bench = bench
        self.channels = {1: Channel(100e6, 20e9, [-10.0] * PORTS, 1e3)}
        self.output, self.data_format, self.byte_order = True, "ASC", "NORM"
        self.realtime = False  # whether a sweep takes the time that the analyser reports
        self.hands = "STAN"  # what a client should connect by itself: NONE, the STANdards, or ALL
        self.single_precision = False  # real analysers hold data in 32 bits
        self.sweeps: list[tuple[int, int]] = []  # the channel and driving port of each triggered sweep
        self.emitted: set[tuple[int, float]] = set()  # each channel and power that ever reached a port
        self.sensor_address: Callable[[str], str] | None = None
        self._questionable = self._condition = 0

    def new_channel(self) -> Channel:
        return Channel(self.lowest, self.highest, [self.default_power] * PORTS, 10e3)

    def channel(self, call: Call) -> Channel:
        return self.numbered(call.suffixes[0])

    def numbered(self, number: int) -> Channel:
        if number not in self.channels:
            raise ScpiError(*self.no_channel.args)
        return self.channels[number]

    def free_running(self, channel: Channel) -> bool:
        return channel.continuous

    def emitting(self) -> dict[int, Channel]:
        return {n: c for n, c in self.channels.items() if self.output and (self.free_running(c) or c.ends is not None)}

    def after(self) -> None:
        for number, channel in self.emitting().items():
            for port in channel.drives():
                individual = channel.spacing == "SEGM" and channel.segment_power
                powers = [s.power for s in channel.segments if s.on] if individual else [channel.power]
                self.emitted |= {(number, power[port - 1]) for power in powers}

    def start_sweep(self, channel: Channel) -> None:
        seconds = channel.sweep_time() * len(channel.drives()) * channel.count
        # A long tone always takes its time, so that a power sensor can see it.
        takes = seconds if self.realtime or (channel.is_cw() and seconds > 30) else 0.0
        channel.ends = np.inf if self.strikes(("endless-sweep",)) else time.monotonic() + takes

    def before(self, header: str) -> None:
        self.busy()

    def busy(self) -> bool:
        for number, channel in self.channels.items():
            if channel.ends is not None and channel.ends <= time.monotonic():
                channel.ends = None
                self.measure(channel)
                self.sweeps += [(number, port) for port in channel.drives()]
        return any(channel.ends is not None for channel in self.channels.values())

    def measure(self, channel: Channel) -> None:
        frequency, off = channel.frequency(), 0 if self.output else -200
        channel.data = {
            port: self.bench.sweep(
                frequency, port, channel.powers(port) + off, channel.bandwidths(), channel.attenuators()
            )
            for port in channel.drives()
        }
        fault = self.strikes(("overload", "unlevelled", "missing-values"))
        self.set_condition(UNLEVELLED, fault == "unlevelled")
        for a, b in channel.data.values():
            if fault == "overload":
                b *= 0.7
            elif fault == "missing-values":
                a[len(a) // 2] = b[len(b) // 2] = np.nan
        self.report_overload(fault == "overload")

    def set_condition(self, bit: int, present: bool) -> None:
        """The event register latches only a change from false to true."""
        self._questionable |= bit & ~self._condition if present else 0
        self._condition = self._condition | bit if present else self._condition & ~bit

    def report_overload(self, present: bool) -> None:
        self.set_condition(8, present)

    def receivers(self, channel: Channel, drive: int, stage: str) -> tuple[Complex, Complex]:
        """The waves at one stage of the data flow."""
        return channel.data[drive]

    def _wave(self, channel: Channel, wave: Wave, stage: str) -> Complex:
        return self.receivers(channel, wave[2], stage)["ab".index(wave[0])][:, wave[1] - 1]

    def raw_matrix(self, channel: Channel, ports: list[int], stage: str, wave: str) -> Complex:
        """Each wave over the driving reference, shaped (points, receiver, driver)."""
        return np.array(
            [
                [self._wave(channel, (wave, i, j), stage) / self._wave(channel, ("a", j, j), stage) for j in ports]
                for i in ports
            ]
        ).transpose(2, 0, 1)

    def terms_input(self, channel: Channel, ports: list[int]) -> Complex:
        """What the user's error terms are applied to."""
        return self.raw_matrix(channel, ports, "", "b")

    def trace_data(self, channel: Channel, trace: Parameter, stage: str, wave_unit: float) -> Complex:
        if self.free_running(channel):
            self.measure(channel)
        frequency = channel.frequency()
        if not set(channel.drives()) <= set(channel.data) or any(
            len(a) != len(frequency) for a, _ in channel.data.values()
        ):
            return np.full(len(frequency), self.before_first_sweep * (1 + 1j))
        (_, receiver, source), correction = trace.top, channel.correction
        with np.errstate(all="ignore"):
            group = (
                group_of(correction, receiver, source) if correction and channel.correcting and trace.corrected else []
            )
            if correction and group and np.array_equal(correction.frequency, frequency):
                s = apply_terms(correction, group, self.terms_input(channel, group))
                values = s[:, group.index(receiver), group.index(source)]
            else:
                bottom = self._wave(channel, trace.bottom, stage) if trace.bottom else 1 / wave_unit
                values = self._wave(channel, trace.top, stage) / bottom
        if self.single_precision:
            values = values.astype(np.complex64).astype(complex)
        return np.where(np.isfinite(values), values, NOT_A_NUMBER * (1 + 1j))

    def _binary_type(self) -> str:
        return (">" if self.byte_order == "NORM" else "<") + ("f8" if self.data_format == "REAL,64" else "f4")

    def encode(self, values: Real | Complex) -> Reply:
        flat = np.ascontiguousarray(values).view(float)
        if self.data_format == "ASC":
            return ",".join(map(self.show, flat.tolist()))
        body = flat.astype(self._binary_type()).tobytes()
        return f"#{len(str(len(body)))}{len(body)}".encode() + body

    def decode(self, call: Call, first: int, *, text_only: bool = False) -> Real:
        """The numbers from one argument on, as FORMat says they must come."""
        block, call.used = call.raw(first), len(call.arguments)
        if isinstance(block, bytes) != (self.data_format != "ASC" and not text_only):
            raise ScpiError(-104)
        try:
            if isinstance(block, bytes):
                return np.frombuffer(block, self._binary_type()).astype(float)
            return np.array(call.arguments[first:], dtype=float)
        except ValueError as error:
            raise ScpiError(-161 if isinstance(block, bytes) else -104) from error

    _output = setting("OUTPut[:STATe]", "output", Call.flag)
    _byte_order = setting("FORMat:BORDer", "byte_order", lambda call: call.choice(("NORMal", "SWAPped")))
    _realtime = setting("SIM:REALtime", "realtime", Call.flag)
    _hands = setting("SIM:HANDs", "hands", lambda call: call.choice(("NONE", "STANdards", "ALL")))

    @command("FORMat[:DATA]", "FORMat[:DATA]?")
    def _format(self, call: Call) -> Reply:
        if call.is_query:
            kind, _, bits = self.data_format.partition(",")
            return f"{kind},{self.show(int(bits or 0))}"
        if call.choice(("ASCii", "REAL")) == "ASC":
            self.data_format = "ASC" if not call.has(1) or call.choice(("0",), 1) else ""
        else:
            self.data_format = f"REAL,{call.choice(('32', '64'), 1) if call.has(1) else 32}"
        return None

    @command("ABORt")
    def _abort(self, call: Call) -> None:
        for channel in self.channels.values():
            channel.ends = None

    @command("STATus:QUEStionable:INTegrity:HARDware[:EVENt]?")
    def _read_questionable(self, call: Call) -> Reply:
        status, self._questionable = self._questionable, 0
        return self.show(status)

    @command("STATus:QUEStionable:INTegrity:HARDware:CONDition?")
    def _read_condition(self, call: Call) -> Reply:
        return self.show(self._condition)

    @command("SIM:CONNect")
    def _connect(self, call: Call) -> None:
        try:
            self.bench.connect(call.string(0).lower(), *(call.integer(i) for i in range(1, len(call.arguments))))
        except ValueError as error:
            raise ScpiError(-224) from error

    @command("SIM:DEFine")
    def _define(self, call: Call) -> None:
        """A name, the port count, then for each point its frequency and S-parameters, row by row."""
        name, size, numbers = (call.string(0).lower(), call.integer(1, 1, PORTS), self.decode(call, 2, text_only=True))
        if len(numbers) % (1 + 2 * size**2) or not np.isfinite(numbers).all():
            raise ScpiError(-224)
        table = numbers.reshape(-1, 1 + 2 * size**2)
        values = np.ascontiguousarray(table[:, 1:]).view(complex).reshape(-1, size, size)
        self.bench.catalogue[name] = size, devices.tabulated(table[:, 0], values)

    @command("SIM:SENSor?")
    def _sensor(self, call: Call) -> Reply:
        assert self.sensor_address
        return self.sensor_address(call.choice(("U2000", "NRP")).lower())
