"""What both vendors' power sensors do alike."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import devices
from .analyser import Analyser
from .analyser.data_flow import NOT_A_NUMBER
from .instrument import Instrument
from .scpi import Call, ScpiError, command, setting

_MOST_WATTS_WHILE_ZEROING = 1e-9
_OFFSET_FACTOR = 10  # an offset that is switched on adds 10 dB


@dataclass(frozen=True)
class _Tone:
    watts: float
    frequency: float


def _efficiency(frequency: float) -> float:
    return 1 - 0.15 * frequency / 50e9


class Sensor(Instrument):
    """Reads incident power, corrected with the calibration factor of the frequency that it was told.

    `analyser`: the sensor sees whichever of its ports the device "sensor" is connected to.

    Attributes
    ----------
    zero_error : float
        What the sensor adds to each reading until it is zeroed, in W.
    pad : float
        The loss in dB of a matched attenuator in front of it.
    """

    def __init__(self, analyser: Analyser[Any]):
        super().__init__(analyser.lock)
        self.analyser = analyser
        self.zero_error = 2e-6
        self.pad = 0.0
        self.reset()

    def reset(self) -> None:
        """Return to the factory settings. The zero is kept."""
        self.frequency = 50e6
        self.unit = "W"
        self.continuous = True
        self.trigger_source = "IMM"
        self.offset = False
        self.duty_cycle = False

    def _arriving(self) -> _Tone:
        """A sensor cannot tell channels apart, so the strongest one wins."""
        bench = self.analyser.bench
        port = next((ports[0] for ports, device in bench.connected.items() if device is devices.sensor), None)
        tones = [_Tone(0.0, self.frequency)]
        for channel in self.analyser.emitting().values():
            if port is not None and port in channel.drives():
                frequency = channel.frequency()[-1:]
                watts = bench.incident_watts(frequency, port, channel.source_levels(port)[-1:], channel.signal_path())
                tones.append(_Tone(float(watts[0, port - 1]), float(frequency[0])))
        return max(tones, key=lambda tone: tone.watts)

    def gain(self) -> float:
        """Return the factor by which the user's corrections change a reading."""
        return _OFFSET_FACTOR if self.offset else 1

    def reading(self) -> str:
        """Measure once, and return the reply in the sensor's present unit."""
        tone = self._arriving()
        bench = self.analyser.bench
        scatter = 1 + 20 * bench.noise * bench.random.normal()
        arriving = tone.watts * 10 ** (-self.pad / 10)
        watts = arriving * (_efficiency(tone.frequency) / _efficiency(self.frequency) * scatter) + self.zero_error
        watts *= self.gain()
        if self.unit == "W":
            return self.show(watts)
        if watts <= 0:
            return self.show(NOT_A_NUMBER)
        return self.show(float(10 * np.log10(watts) + 30))

    _frequency = setting("[SENSe#:]FREQuency[:CW|FIXed]", "frequency", lambda call: call.number(0, 10e6, 50e9))
    _unit = setting("UNIT#:POWer", "unit", lambda call: call.choice(("W", "DBM")))
    _continuous = setting("INITiate#:CONTinuous", "continuous", Call.flag)
    _duty_cycle = setting("[SENSe#:]CORRection:DCYCle:STATe", "duty_cycle", Call.flag)
    _trigger_source = setting(
        "TRIGger#[:SEQuence]:SOURce", "trigger_source", lambda call: call.choice(("IMMediate", "BUS", "HOLD"))
    )

    @command("CALibration#:ZERO:AUTO")
    def _zero(self, call: Call) -> None:
        """Zero the sensor, which fails while power arrives."""
        call.choice(("ONCE",))
        if self._arriving().watts > _MOST_WATTS_WHILE_ZEROING:
            raise ScpiError(-231, "Data questionable;ZERO ERROR")
        self.zero_error = 0.0
