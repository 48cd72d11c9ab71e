"""Standards defined by a termination behind an offset line, as on a data sheet."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..core.arrays import Complex, Real, from_parts, in_blocks, two_by_two

Kind = Literal["short", "open", "load", "thru"]
LineModel = Literal["full", "simple"]

KEYSIGHT_SCALES = {"open": (1e-15, 1e-27, 1e-36, 1e-45), "short": (1e-12, 1e-24, 1e-33, 1e-42)}
RS_SCALES = {"open": (1e-15, 1e-24, 1e-33, 1e-42), "short": (1e-12, 1e-21, 1e-30, 1e-39)}


@dataclass(frozen=True)
class Circuit:
    """SI units. `polynomial` is C(f) of an open or L(f) of a short, lowest power first."""

    kind: Kind
    polynomial: tuple[float, ...] = ()
    delay: float = 0.0  # one way
    loss: float = 0.0  # Ω/s at 1 GHz
    offset_z0: float | None = None  # None: the system impedance
    line_model: LineModel = "full"
    resistance: float | None = None  # of a load; None: the system impedance
    inductance: float = 0.0  # in series with a load
    capacitance: float = 0.0  # across a load
    capacitance_first: bool = True  # whether that capacitance is nearer the port than the inductance

    def reactive_part(self, frequency: Real) -> Real:
        value = np.zeros_like(frequency)
        for coefficient in reversed(self.polynomial):
            value *= frequency
            value += coefficient
        return value

    def response(self, frequency: Real, z0: float) -> Complex:
        """S-parameters referred to the system impedance `z0`, shaped (points, ports, ports)."""
        if self.kind == "load" and not (self.delay or self.inductance or self.capacitance):
            resistance = z0 if self.resistance is None else self.resistance
            return np.broadcast_to(complex((resistance - z0) / (resistance + z0)), (len(frequency), 1, 1))
        return in_blocks(lambda part: (self._thru if self.kind == "thru" else self._reflect)(part, z0), frequency)

    def _thru(self, frequency: Real, z0: float) -> Complex:
        line, one_way = self._line(frequency, z0, passes=1)
        step, round_trip = (line - z0) / (line + z0), one_way * one_way
        loop = 1 / (1 - step**2 * round_trip)
        s11, s21 = step * (1 - round_trip) * loop, (1 - step**2) * one_way * loop
        return two_by_two(s11, s21, s21, s11)

    def _reflect(self, frequency: Real, z0: float) -> Complex:
        """Voltage and current are carried along the line, which needs one division and lets C be 0."""
        (line, round_trip), (voltage, current) = self._line(frequency, z0, passes=2), self._end(frequency, z0)
        drop = line * current
        forward, back = voltage + drop, (voltage - drop) * round_trip
        voltage, drop = line * (forward + back), z0 * (forward - back)
        reflection: Complex = (voltage - drop) / (voltage + drop)
        return reflection[:, None, None]

    def _line(self, frequency: Real, z0: float, passes: int) -> tuple[Any, Complex]:
        """The line's impedance, and its transmission."""
        line_z0, root_ghz = self.offset_z0 or z0, np.sqrt(frequency * 1e-9)
        nepers, radians = passes * self.loss * self.delay / (2 * line_z0), passes * 2 * np.pi * self.delay
        loss = -nepers * root_ghz
        exponent = from_parts(loss, (loss if self.line_model == "full" else 0) - radians * frequency)
        if self.line_model == "simple":
            return z0, np.exp(exponent)
        # At 0 Hz the line vanishes, whatever its impedance.
        skin = self.loss / (4e9 * np.pi) / (root_ghz if frequency[0] > 0 else np.where(root_ghz > 0, root_ghz, np.inf))
        return from_parts(line_z0 + skin, -skin), np.exp(exponent, out=exponent)

    def _end(self, frequency: Real, z0: float) -> tuple[Any, Any]:
        """A voltage across the termination, and the current that goes with it."""
        if self.kind != "load":
            reactive = from_parts(0.0, self.reactive_part(frequency) * frequency * (2 * np.pi))
            return (1.0, reactive) if self.kind == "open" else (reactive, 1.0)
        resistance = z0 if self.resistance is None else self.resistance
        series, shunt = frequency * (2j * np.pi * self.inductance), frequency * (2j * np.pi * self.capacitance)
        if self.capacitance_first:
            return resistance + series, 1 + shunt * (resistance + series)
        return resistance + series * (1 + shunt * resistance), 1 + shunt * resistance
