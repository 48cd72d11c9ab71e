"""Power sensors on the simulated bench."""

import numpy as np

from . import devices
from .analyser import Analyser
from .instrument import Instrument
from .scpi import Call, Reply, ScpiError, command, setting


def _efficiency(frequency: float) -> float:
    return 1 - 0.15 * frequency / 50e9


class Sensor(Instrument):
    """Reads incident power, corrected with the calibration factor of the frequency that it was told."""

    def __init__(self, analyser: Analyser):
        super().__init__(analyser.lock)
        self.analyser = analyser
        self.frequency, self.unit, self.continuous, self.offset = 50e6, "W", True, False
        self.zero_error = 2e-6  # watts, until it is zeroed

    def _arriving(self) -> tuple[float, float]:
        """Watts and Hz. A sensor cannot tell channels apart, so the strongest one wins."""
        bench, found = self.analyser.bench, [(0.0, self.frequency)]
        port = next((at[0] for at, device in bench.connected.items() if device is devices.sensor), 0)
        for channel in self.analyser.emitting().values():
            if port in channel.drives():
                frequency = channel.frequency()[-1:]
                watts = bench.incident_watts(frequency, port, channel.powers(port)[-1:], channel.attenuators())
                found.append((float(watts[0, port - 1]), float(frequency[0])))
        return max(found)

    def _reading(self) -> str:
        (watts, frequency), bench = self._arriving(), self.analyser.bench
        watts *= _efficiency(frequency) / _efficiency(self.frequency) * (1 + 20 * bench.noise * bench.random.normal())
        watts = (watts + self.zero_error) * (10 if self.offset else 1)
        return self.show(watts if self.unit == "W" else float(10 * np.log10(watts) + 30) if watts > 0 else 9.91e37)

    _frequency = setting("[SENSe#:]FREQuency[:CW|FIXed]", "frequency", lambda call: call.number(0, 10e6, 50e9))
    _unit = setting("UNIT#:POWer", "unit", lambda call: call.choice(("W", "DBM")))
    _continuous = setting("INITiate#:CONTinuous", "continuous", Call.flag)
    trigger_source, duty_cycle = "IMM", False
    _duty_cycle = setting("[SENSe#:]CORRection:DCYCle:STATe", "duty_cycle", Call.flag)
    _trigger = setting("TRIGger#[:SEQuence]:SOURce", "trigger_source", lambda c: c.choice(("IMMediate", "BUS", "HOLD")))

    @command("CALibration#:ZERO:AUTO")
    def _zero(self, call: Call) -> None:
        call.choice(("ONCE",))
        if self._arriving()[0] > 1e-9:
            raise ScpiError(-231, "Data questionable;ZERO ERROR")
        self.zero_error = 0.0


class U2000(Sensor):
    identity, signed = "Keysight Technologies,U2002A,SIM00002,A1.03.05", True
    display_offset, settles = False, True

    _settles = setting("TRIGger#[:SEQuence]:DELay:AUTO", "settles", Call.flag)
    _offset = setting("[SENSe#:]CORRection:GAIN2:STATe", "offset", Call.flag)
    _display_offset = setting("CALCulate#:GAIN:STATe", "display_offset", Call.flag)

    @command("READ#?")
    def _read(self, call: Call) -> Reply:
        if self.continuous or self.trigger_source != "IMM":
            raise ScpiError(-213)
        return self._reading()


class NRP(Sensor):
    identity = "ROHDE&SCHWARZ,NRP50S,SIM00003,02.40"
    function, averaging, s_parameters, _result = '"POW:AVG"', "MOV", False, ""

    _offset = setting("[SENSe#:]CORRection:OFFSet:STATe", "offset", Call.flag)
    _s_parameters = setting("[SENSe#:]CORRection:SPDevice:STATe", "s_parameters", Call.flag)
    _averaging = setting("[SENSe#:]AVERage:TCONtrol", "averaging", lambda call: call.choice(("MOVing", "REPeat")))
    _function = setting("[SENSe#:]FUNCtion", "function", lambda call: f'"{call.string()}"')

    @command("INITiate[:IMMediate]")
    def _initiate(self, call: Call) -> None:
        if self.continuous:
            raise ScpiError(-213)
        self._result = self._reading()

    @command("FETCh#?")
    def _fetch(self, call: Call) -> Reply:
        if not self._result:
            raise ScpiError(-200)
        return self._result
