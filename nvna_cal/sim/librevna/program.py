"""The LibreVNA's PC program, version 1.6.5, as its programming guide describes it, and with its habits.

It has no error queue and no channels, clamps values in silence, and answers each query on a line of its own.
"""

import json
import time
from dataclasses import replace

import numpy as np

from ..analyser import Analyser
from ..analyser.capabilities import Capabilities
from ..analyser.sweeping import OVERLOAD, UNLEVELLED
from ..channel import Channel, Trace, s_parameter
from ..error_boxes import PORTS
from ..physics import Bench
from ..scpi import Call, Handler, Reply, ScpiError, command, setting
from ..status import COMMAND_ERROR
from .servers import StreamServer

LIMITS = Capabilities(
    lowest=0.0, highest=6e9, most_points=4501, least_power=-40.0, most_power=0.0, shares_reference=True
)
BANDWIDTHS = (6, 50_000)  # Hz
MOST_SPLIT_POINTS = 65_535
LINGERING = 0.05  # seconds for which a finished single sweep still counts as running
SINGLE_SWEEP = 2  # the number under which single sweeps are recorded, as those of a private channel are elsewhere
_KNOWN = ("VNA:", "DEV", "SIM:", "*IDN", "*RST", "*CLS", "*ESE", "*ESR", "*OPC", "*WAI")
_BOTH_PORTS = "Acquisition.alwaysExciteBothPorts"
_STREAM = "StreamingServers.VNARawData"


def _clamped(spelling: str, name: str, low: float, high: float, *, whole: bool = True) -> Handler:
    """Make the handler of a number of the sweep, which is cut to a `whole` one and to its range without an error."""

    @command(spelling, f"{spelling}?")
    def handle(program: "LibreVNA", call: Call) -> Reply:
        if call.is_query:
            value = getattr(program.sweep, name)
            return f"{value:.0f}" if name in ("start", "stop") else f"{value:g}"
        number = int(call.number(0, 0)) if whole else call.number()
        kind = type(getattr(program.sweep, name))
        setattr(program.sweep, name, kind(min(max(number, low), high)))
        program.settle(name)
        return None

    return handle


def _limit(spelling: str, value: float) -> Handler:
    return command(f"DEVice:INFo:LIMits:{spelling}?")(lambda program, call: f"{value:.0f}")


class Sweep(Channel):
    """The program's one sweep. Its source has one level, and both ports drive unless it is told otherwise."""

    drives_both = True

    @property
    def level(self) -> float:
        return self.power[0]

    @level.setter
    def level(self, dbm: float) -> None:
        self.power = [dbm] * PORTS

    def drives(self) -> list[int]:
        """Return the ports that drive."""
        return [1, 2] if self.drives_both else super().drives()

    def frequency(self) -> np.ndarray:
        """Return the frequency of each point, in whole Hz."""
        return np.floor(super().frequency())


class LibreVNA(Analyser[Sweep]):
    """A LibreVNA and its program, which starts with the stream of raw data ticked. `output` is whether it sweeps.

    Attributes
    ----------
    mode : {"VNA", "GEN", "SA"}
        The tab that is active.
    calibration : str
        The type of the user's calibration, or "None".
    preferences : dict of str to str
        By their names in the program.
    forward_gain : complex
        What a switch in the receivers adds to S21 alone. Any value but 1 fits 12 terms, and spoils a delta match.
    """

    channel_type = Sweep
    continues_after_error = True

    def __init__(self, bench: Bench, serial: str):
        super().__init__(bench, LIMITS)
        self.reset()
        self.identity = f"LibreVNA,LibreVNA-GUI,{serial},1.6.5"
        self.calibration = "SOLT_12"
        self.forward_gain: complex = 1.0
        self.stream = StreamServer()
        self.preferences = {_BOTH_PORTS: "true", f"{_STREAM}.enabled": "true", f"{_STREAM}.port": str(self.stream.port)}

    @property
    def sweep(self) -> Sweep:
        """The settings."""
        return self.channels[1]

    def preset(self) -> None:
        """Take the program's default sweep."""
        super().preset()
        traces = {f"S{i}{j}": Trace(s_parameter(i, j)) for i in (1, 2) for j in (1, 2)}
        self.channels[1] = replace(self.sweep, start=1e6, points=501, ifbw=1e3, power=[-10.0] * PORTS, traces=traces)
        self.sweep.power_sweep = {"start": -30.0, "stop": -10.0}
        self.mode, self.calibration, self._spacing = "VNA", "None", "LIN"
        self._is_finished = False
        self._stops_at = np.inf

    def execute(self, message: bytes) -> bytes | None:
        """Carry out a message, and return each reply on a line of its own."""
        reply = super().execute(message)
        return reply and reply.replace(b";", b"\n")

    def queue_error(self, error: ScpiError, detail: str = "") -> None:
        """Set the bit of a command error, which is all that tells of any."""
        self._event_status |= COMMAND_ERROR

    def show(self, value: object) -> str:
        """Write a value as the program does."""
        return str(value).upper() if isinstance(value, bool) else super().show(value)

    def before(self, header: str) -> None:
        """Refuse what other analysers have and this one lacks, and end a single sweep that is over."""
        super().before(header)
        if time.monotonic() > self._stops_at:
            self._halt()
        if not header.upper().startswith(_KNOWN):
            raise ScpiError(-113)

    def after(self) -> None:
        """Finish a sweep whose time has passed. One that runs on sends the stream a sweep for each message."""
        super().after()
        if not self.busy() and self.output and self.sweep.continuous and self.stream.has_clients():
            self.measure(self.sweep)

    def emitting(self) -> dict[int, Sweep]:
        """Return the sweep if its source is on."""
        if not self.output or self.mode != "VNA":
            return {}
        return {1 if self.sweep.continuous else SINGLE_SWEEP: self.sweep}

    def settle(self, changed: str = "") -> None:
        """Keep the span in order after the setting `changed`, and begin a running sweep again."""
        sweep = self.sweep
        if sweep.spacing == "LOG":
            sweep.start = max(sweep.start, 1.0)
        if sweep.start > sweep.stop:
            sweep.start = sweep.stop = sweep.stop if changed == "stop" else sweep.start
        if self.output:
            self._begin()

    def _begin(self) -> None:
        self.output, self._is_finished, self._stops_at = True, False, np.inf
        self.sweep.ends = None
        if not self.sweep.continuous and self.mode == "VNA":
            self.start_sweep(self.sweep)

    def _halt(self) -> None:
        self.output, self.sweep.ends, self._stops_at = False, None, np.inf

    def measure(self, channel: Sweep) -> None:
        """Take a sweep, and send it to the stream. It is raw whatever calibration is on."""
        super().measure(channel)
        self._is_finished = True
        if not channel.continuous:
            self._stops_at = time.monotonic() + LINGERING
        ratios: dict[str, list[float]] = {}
        for drive, (a, b) in channel.data.items():
            for port in (1, 2):
                with np.errstate(invalid="ignore"):
                    ratio = b[:, port - 1] / a[:, drive - 1] * (self.forward_gain if (port, drive) == (2, 1) else 1)
                ratios |= {f"S{port}{drive}_real": ratio.real.tolist(), f"S{port}{drive}_imag": ratio.imag.tolist()}
        lines = []
        for number, (hz, dbm) in enumerate(zip(channel.frequency(), channel.source_levels(1), strict=True)):
            values = {name: column[number] for name, column in ratios.items()}
            point = {"Z0": 50.0, "dBm": dbm, "frequency": hz, "measurements": values, "pointNum": number}
            lines.append(json.dumps(point, separators=(",", ":")).replace("NaN", "null") + "\n")
        if self.preferences[f"{_STREAM}.enabled"] == "true":
            self.stream.send(lines if channel.continuous else lines * channel.average_count)

    def _status(self, bit: int) -> str:
        """A sweep's status comes after its last point, and goes when the device stops, so the next sweep must run."""
        return self.show(
            bool(self.hardware_condition & bit) and (self.sweep.continuous or self.sweep.average_count > 1)
        )

    _clamped_start = _clamped("VNA:FREQuency:START", "start", LIMITS.lowest, LIMITS.highest)
    _clamped_stop = _clamped("VNA:FREQuency:STOP", "stop", LIMITS.lowest, LIMITS.highest)
    _clamped_points = _clamped("VNA:ACQuisition:POINTS", "points", 2, MOST_SPLIT_POINTS)
    _clamped_bandwidth = _clamped("VNA:ACQuisition:IFBW", "ifbw", *BANDWIDTHS)
    _averages = _clamped("VNA:ACQuisition:AVG", "average_count", 1, 99)
    _level = _clamped("VNA:STIMulus:LVL", "level", LIMITS.least_power, LIMITS.most_power, whole=False)
    _mode = setting("DEVice:MODE", "mode", lambda call: call.choice(("VNA", "GEN", "SA")))
    _lowest = _limit("MINFrequency", LIMITS.lowest)
    _highest = _limit("MAXFrequency", LIMITS.highest)
    _most_points = _limit("MAXPoints", LIMITS.most_points)
    _least_power = _limit("MINPOWer", LIMITS.least_power)
    _most_power = _limit("MAXPOWer", LIMITS.most_power)
    _narrowest = _limit("MINIFBW", BANDWIDTHS[0])
    _widest = _limit("MAXIFBW", BANDWIDTHS[1])

    @command("VNA:SWEEP", "VNA:SWEEP?")
    def _kind(self, call: Call) -> Reply:
        if call.is_query:
            return "POWER" if self.sweep.spacing == "POW" else "FREQUENCY"
        self.sweep.spacing = "POW" if call.choice(("FREQUENCY", "POWER")) == "POWER" else self._spacing
        self.settle()
        return None

    @command("VNA:SWEEPTYPE", "VNA:SWEEPTYPE?")
    def _type(self, call: Call) -> Reply:
        if call.is_query:
            return self._spacing
        self._spacing = call.choice(("LIN", "LOG"))
        if self.sweep.spacing != "POW":
            self.sweep.spacing = self._spacing
        self.settle()
        return None

    @command("VNA:POWer:START", "VNA:POWer:START?")
    def _first_power(self, call: Call) -> Reply:
        return self._end_of_power_sweep(call, "start")

    @command("VNA:POWer:STOP", "VNA:POWer:STOP?")
    def _last_power(self, call: Call) -> Reply:
        return self._end_of_power_sweep(call, "stop")

    def _end_of_power_sweep(self, call: Call, end: str) -> Reply:
        if call.is_query:
            return f"{self.sweep.power_sweep[end]:g}"
        self.sweep.power_sweep[end] = call.number()
        return None

    @command("VNA:ACQuisition:RUN", "VNA:ACQuisition:RUN?")
    def _run(self, call: Call) -> Reply:
        if call.is_query:
            return self.show(self.output)
        self._begin()
        return None

    @command("VNA:ACQuisition:STOP")
    def _stop_sweeping(self, call: Call) -> None:
        self._halt()

    @command("VNA:ACQuisition:SINGLE", "VNA:ACQuisition:SINGLE?")
    def _single(self, call: Call) -> Reply:
        """TRUE starts a sweep, unless a single one still counts as running."""
        was_single = not self.sweep.continuous
        if call.is_query:
            return self.show(was_single)
        self.sweep.continuous = call.choice(("TRUE", "ON", "1", "FALSE", "OFF", "0")) in ("FALSE", "OFF", "0")
        if self.sweep.continuous:
            self._stops_at = np.inf
        elif not (was_single and self.output):
            self._begin()
        return None

    @command("VNA:ACQuisition:FINished?")
    def _finished(self, call: Call) -> Reply:
        return self.show(self._is_finished or (self.output and self.sweep.continuous))

    @command("VNA:CALibration:ACTIVE?")
    def _active_calibration(self, call: Call) -> Reply:
        return self.calibration

    @command("VNA:CALibration:RESET")
    def _delete_calibration(self, call: Call) -> None:
        self.calibration = "None"

    @command("DEVice:STAtus:ADCOVERload?")
    def _overloaded(self, call: Call) -> Reply:
        return self._status(OVERLOAD)

    @command("DEVice:STAtus:UNLEVel?")
    def _unlevelled(self, call: Call) -> Reply:
        return self._status(UNLEVELLED)

    @command("DEVice:STAtus:UNLOcked?")
    def _unlocked(self, call: Call) -> Reply:
        return self.show(False)

    @command("DEVice:CONNect?")
    def _serial(self, call: Call) -> Reply:
        return self.identity.split(",")[2]

    @command("DEVice:PREFerences", "DEVice:PREFerences?")
    def _preference(self, call: Call) -> Reply:
        """The name and the value are split at a space."""
        name, *value = call.word().split()
        if name not in self.preferences or len(value) != (not call.is_query):
            raise ScpiError(-224)
        if call.is_query:
            return self.preferences[name]
        self.preferences[name] = value[0]
        self.sweep.drives_both = self.preferences[_BOTH_PORTS] == "true"
        return None
