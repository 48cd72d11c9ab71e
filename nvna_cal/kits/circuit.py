"""Standards defined by a termination behind an offset line, as on a data sheet."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core.arrays import Complex, Real, two_by_two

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
            value = value * frequency + coefficient
        return value

    def response(self, frequency: Real, z0: float) -> Complex:
        """S-parameters referred to the system impedance `z0`, shaped (points, ports, ports)."""
        if self.kind != "thru" and self.delay == 0:
            return self._termination(frequency, z0)[:, None, None]
        step, one_way = self._line(frequency, z0)
        round_trip = one_way * one_way
        if self.kind == "thru":
            loop = 1 / (1 - step**2 * round_trip)
            s11, s21 = step * (1 - round_trip) * loop, (1 - step**2) * one_way * loop
            return two_by_two(s11, s21, s21, s11)
        end = self._termination(frequency, z0)
        inside = round_trip * (end - step)
        loop = 1 - step * end
        return ((step * loop + inside) / (loop + step * inside))[:, None, None]

    def _line(self, frequency: Real, z0: float) -> tuple[Complex, Complex]:
        """The reflection at the step into the line, and the line's one-way transmission."""
        line_z0, omega, root_ghz = self.offset_z0 or z0, 2 * np.pi * frequency, np.sqrt(frequency / 1e9)
        nepers = self.loss * self.delay / (2 * line_z0) * root_ghz
        if self.line_model == "simple":
            return np.zeros(len(frequency), dtype=complex), np.exp(-nepers - 1j * (omega * self.delay))
        # At 0 Hz the line vanishes, whatever its impedance.
        skin = np.divide(self.loss * root_ghz, 2 * omega, out=np.zeros_like(omega), where=omega > 0)
        impedance = line_z0 + (1 - 1j) * skin
        return (impedance - z0) / (impedance + z0), np.exp(-nepers - 1j * (omega * self.delay + nepers))

    def _termination(self, frequency: Real, z0: float) -> Complex:
        omega = 2 * np.pi * frequency
        if self.kind == "open":
            admittance = 1j * (omega * self.reactive_part(frequency) * z0)
            return (1 - admittance) / (1 + admittance)
        if self.kind == "short":
            impedance = 1j * (omega * self.reactive_part(frequency))
        else:
            resistance = z0 if self.resistance is None else self.resistance
            series, shunt = 1j * (omega * self.inductance), 1j * (omega * self.capacitance)
            if self.capacitance_first:
                impedance = (resistance + series) / (1 + shunt * (resistance + series))
            else:
                impedance = series + resistance / (1 + shunt * resistance)
        return (impedance - z0) / (impedance + z0)
