"""Standards defined by a termination behind an offset line, as on a data sheet.

The coaxial equations are those of Keysight's kit definitions, with f in Hz, the one-way delay τ in s, the loss A in Ω/s
at 1 GHz and the line's lossless impedance Zo in Ω. Arrays over frequency are shaped (points,).
"""

from typing import Literal, NamedTuple

import numpy as np

from ..core.arrays import Complex, Real, from_parts, in_blocks, two_by_two
from ..frozen import frozen

Kind = Literal["short", "open", "load", "thru", "sliding_load", "offset_load"]
LineModel = Literal["full", "simple"]

MOVED_LOADS = ("sliding_load", "offset_load")
USUAL_POSITIONS, FEWEST_POSITIONS, MOST_POSITIONS = 6, 3, 20

_FREE_SPACE_IMPEDANCE = 376.730313  # η₀, in Ω


@frozen
class Circuit:
    """The circuit model of a standard, in SI units.

    Attributes
    ----------
    kind : {"short", "open", "load", "thru", "sliding_load", "offset_load"}
        What ends the offset line. A thru is the line alone. The element of a sliding or an offset load drops out of
        its readings, so these two are defined as a line without end.
    polynomial : tuple of float
        C0, C1, ... of an open in F/Hzⁿ, or L0, L1, ... of a short in H/Hzⁿ.
    delay : float
        The offset's one-way delay in s. In waveguide it is the length over the speed of light.
    loss : float
        The offset's loss in Ω/s: at 1 GHz in coax, and as `waveguide_line` defines it in waveguide.
    offset_z0 : float or None
        The offset's impedance in Ω. None stands for the system impedance.
    line_model : {"full", "simple"}
        Whether a coaxial offset is a `coaxial_line` or a `matched_line`.
    resistance : float or None
        A load's resistance in Ω. None stands for the system impedance.
    inductance : float
        The inductance in series with a load, in H.
    capacitance : float
        The capacitance across a load, in F.
    capacitance_first : bool
        Whether that capacitance is nearer to the port than the inductance.
    cutoff : float or None
        The cutoff frequency in Hz of a waveguide offset. None stands for coax.
    height_to_width : float
        The shape of a waveguide's cross-section, which only its loss depends on.
    positions : int
        At how many positions a guided run measures a sliding load.

    Examples
    --------
    An open of 50 fF behind 30 ps of lossless line:

    >>> Circuit("open", (50e-15,), delay=30e-12).response(np.array([1e9, 2e9]), 50.0).shape
    (2, 1, 1)
    """

    kind: Kind
    polynomial: tuple[float, ...] = ()
    delay: float = 0.0
    loss: float = 0.0
    offset_z0: float | None = None
    line_model: LineModel = "full"
    resistance: float | None = None
    inductance: float = 0.0
    capacitance: float = 0.0
    capacitance_first: bool = True
    cutoff: float | None = None
    height_to_width: float = 0.5
    positions: int = USUAL_POSITIONS

    def reactive_part(self, frequency: Real) -> Real:
        """Evaluate the polynomial.

        Parameters
        ----------
        frequency : ndarray of shape (points,)
            In Hz.

        Returns
        -------
        ndarray of shape (points,)
            C(f) of an open in F, or L(f) of a short in H.
        """
        return np.polyval(self.polynomial[::-1], frequency).astype(float, copy=False)

    def response(self, frequency: Real, z0: float) -> Complex:
        """Compute the standard's S-parameters.

        Parameters
        ----------
        frequency : ndarray of shape (points,)
            In Hz.
        z0 : float
            The system impedance in Ω. The result is referred to it, and never to the offset's own.

        Returns
        -------
        ndarray of shape (points, ports, ports)
        """
        if self.kind == "thru":
            return in_blocks(lambda block: self._thru(block, z0), frequency)
        if self.kind in MOVED_LOADS:
            impedance = self._offset(frequency, z0).impedance if self.delay else self.offset_z0 or z0
            return np.full(len(frequency), (impedance - z0) / (impedance + z0), dtype=complex)[:, None, None]
        if self.kind == "load" and not (self.delay or self.inductance or self.capacitance):
            resistance = self._resistance(z0)
            return np.broadcast_to(complex((resistance - z0) / (resistance + z0)), (len(frequency), 1, 1))
        return in_blocks(lambda block: self._reflect(block, z0), frequency)

    def round_trip(self, frequency: Real, z0: float) -> Complex:
        """Compute what the offset line does to a wave that passes it there and back.

        Parameters
        ----------
        frequency : ndarray of shape (points,)
            In Hz.
        z0 : float
            The system impedance in Ω.

        Returns
        -------
        ndarray of shape (points,)
            exp(−2γl).
        """
        factor: Complex = np.exp(-2 * self._offset(frequency, z0).propagation)
        return factor

    def _offset(self, frequency: Real, z0: float) -> "Line":
        offset_z0 = self.offset_z0 or z0
        if self.cutoff:
            return waveguide_line(frequency, self.delay, self.loss, offset_z0, self.cutoff, self.height_to_width)
        if self.line_model == "simple":
            return matched_line(frequency, self.delay, self.loss, offset_z0, z0)
        return coaxial_line(frequency, self.delay, self.loss, offset_z0)

    def _thru(self, frequency: Real, z0: float) -> Complex:
        """S11 = Γ(1 − T²)/(1 − Γ²T²) and S21 = T(1 − Γ²)/(1 − Γ²T²), with T = exp(−γl) and Γ the step into the line."""
        line = self._offset(frequency, z0)
        step = (line.impedance - z0) / (line.impedance + z0)
        transmission: Complex = np.exp(-line.propagation)
        denominator = 1 - (step * transmission) ** 2
        s11 = np.asarray(step * (1 - transmission**2) / denominator, dtype=complex)
        s21 = transmission * (1 - step**2) / denominator
        return two_by_two(s11, s21, s21, s11)

    def _reflect(self, frequency: Real, z0: float) -> Complex:
        """Γ = (Zin − Z0)/(Zin + Z0), where Zin = Zc·(a + b)/(a − b) for the waves a and b at the line's input."""
        line = self._offset(frequency, z0)
        voltage, current = self._termination(frequency, z0)
        incident = voltage + line.impedance * current
        reflected = (voltage - line.impedance * current) * np.exp(-2 * line.propagation)
        input_voltage = line.impedance * (incident + reflected)
        input_current = incident - reflected
        reflection = (input_voltage - z0 * input_current) / (input_voltage + z0 * input_current)
        return np.asarray(reflection, dtype=complex)[:, None, None]

    def _termination(self, frequency: Real, z0: float) -> tuple[Complex | float, Complex | float]:
        """A voltage and a current whose ratio is the termination's impedance, which may thus be infinite."""
        omega = 2 * np.pi * frequency
        if self.kind == "open":
            return 1.0, from_parts(0.0, omega * self.reactive_part(frequency))
        if self.kind == "short":
            return from_parts(0.0, omega * self.reactive_part(frequency)), 1.0
        resistance = self._resistance(z0)
        series = from_parts(0.0, omega * self.inductance)
        shunt = from_parts(0.0, omega * self.capacitance)
        if self.capacitance_first:
            return resistance + series, 1 + shunt * (resistance + series)
        return resistance + series * (1 + shunt * resistance), 1 + shunt * resistance

    def _resistance(self, z0: float) -> float:
        return z0 if self.resistance is None else self.resistance


class Line(NamedTuple):
    """A uniform line at each frequency: its `impedance` Zc in Ω, and its `propagation` γl = αl + jβl for one pass."""

    impedance: Complex | float
    propagation: Complex


def coaxial_line(frequency: Real, delay: float, loss: float, offset_z0: float) -> Line:
    """A coaxial line with skin effect, whose loss also adds phase and changes its impedance.

    γl = αl + j(2πfτ + αl) and Zc = Zo + (1 − j)·A/(4πf)·√(f/GHz), where αl = A·τ/(2·Zo)·√(f/GHz).
    """
    root_ghz = np.sqrt(frequency * 1e-9)
    nepers = loss * delay / (2 * offset_z0) * root_ghz
    radians = 2 * np.pi * delay * frequency + nepers
    # Zc is singular at 0 Hz, but there the line vanishes, whatever its impedance.
    skin = loss / (4e9 * np.pi) / np.where(root_ghz > 0, root_ghz, np.inf)
    return Line(from_parts(offset_z0 + skin, -skin), from_parts(nepers, radians))


def matched_line(frequency: Real, delay: float, loss: float, offset_z0: float, z0: float) -> Line:
    """The simple model of a coaxial line: γl = αl + j2πfτ and Zc = Z0. Here `offset_z0` only scales the loss."""
    nepers = loss * delay / (2 * offset_z0) * np.sqrt(frequency * 1e-9)
    return Line(z0, from_parts(nepers, 2 * np.pi * delay * frequency))


def waveguide_line(
    frequency: Real, delay: float, loss: float, offset_z0: float, cutoff: float, height_to_width: float
) -> Line:
    """An air-filled rectangular waveguide in its TE10 mode, with impedances normalised to the wave impedance.

    βl = 2πτ·√(f² − fc²) and αl = A·τ/η₀ · √(f/fc) · (1 + 2·(h/w)·(fc/f)²) / √(1 − (fc/f)²). This αl is the loss in the
    walls, with A = Rs·c/h for their surface resistance Rs at the cutoff.

    τ is the length over the speed of light, and Zc is `offset_z0`. At and below the cutoff fc, where no wave travels,
    γl is given as 0.
    """
    travels = frequency > cutoff
    f = frequency[travels]
    ratio_squared = (cutoff / f) ** 2
    dispersion = np.sqrt(1 - ratio_squared)
    walls = 1 + 2 * height_to_width * ratio_squared
    nepers = loss * delay / _FREE_SPACE_IMPEDANCE * np.sqrt(f / cutoff) * walls / dispersion
    propagation = np.zeros(len(frequency), dtype=complex)
    propagation[travels] = from_parts(nepers, 2 * np.pi * delay * f * dispersion)
    return Line(offset_z0, propagation)
