"""The offset line that lies between a standard's reference plane and its termination.

The coaxial equations are those of Keysight's kit definitions, with f in Hz, the one-way delay τ, the loss A in Ω/s at
1 GHz and the line's lossless impedance Zo.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Complex, Real, from_parts

_FREE_SPACE_IMPEDANCE = 376.730313  # η₀, in Ω


class Line(NamedTuple):
    """A uniform transmission line at each frequency of a sweep.

    Attributes
    ----------
    impedance : ndarray of shape (points,), or float
        The characteristic impedance Zc in Ω.
    propagation : ndarray of shape (points,)
        γl = αl + jβl for one pass, in nepers and radians.
    """

    impedance: Complex | float
    propagation: Complex


def coaxial_line(frequency: Real, delay: float, loss: float, offset_z0: float) -> Line:
    """A coaxial line with skin effect, whose loss also adds phase and changes its impedance.

    γl = αl + j(2πfτ + αl) and Zc = Zo + (1 − j)·A/(4πf)·√(f/GHz), where αl = A·τ/(2·Zo)·√(f/GHz).

    Parameters
    ----------
    frequency : ndarray of shape (points,)
        In Hz.
    delay : float
        τ, one way, in s.
    loss : float
        A, in Ω/s at 1 GHz.
    offset_z0 : float
        Zo, in Ω.

    Returns
    -------
    Line
    """
    root_ghz = np.sqrt(frequency * 1e-9)
    nepers = loss * delay / (2 * offset_z0) * root_ghz
    radians = 2 * np.pi * delay * frequency + nepers
    # Zc is singular at 0 Hz, but there the line vanishes, whatever its impedance.
    skin = loss / (4e9 * np.pi) / np.where(root_ghz > 0, root_ghz, np.inf)
    return Line(from_parts(offset_z0 + skin, -skin), from_parts(nepers, radians))


def matched_line(frequency: Real, delay: float, loss: float, offset_z0: float, z0: float) -> Line:
    """The simple model of a coaxial line: γl = αl + j2πfτ and Zc = Z0.

    Parameters
    ----------
    frequency, delay, loss, offset_z0
        As for `coaxial_line`. Here `offset_z0` only scales the loss.
    z0 : float
        The system impedance in Ω.

    Returns
    -------
    Line
    """
    nepers = loss * delay / (2 * offset_z0) * np.sqrt(frequency * 1e-9)
    return Line(z0, from_parts(nepers, 2 * np.pi * delay * frequency))


def waveguide_line(
    frequency: Real, delay: float, loss: float, offset_z0: float, cutoff: float, height_to_width: float
) -> Line:
    """An air-filled rectangular waveguide in its TE10 mode, with impedances normalised to the wave impedance.

    βl = 2πτ·√(f² − fc²) and αl = A·τ/η₀ · √(f/fc) · (1 + 2·(h/w)·(fc/f)²) / √(1 − (fc/f)²). This αl is the loss in
    the walls, with A = Rs·c/h for their surface resistance Rs at the cutoff.

    Parameters
    ----------
    frequency : ndarray of shape (points,)
        In Hz. At and below the cutoff, where no wave travels, γl is given as 0.
    delay : float
        τ in s, one way and without dispersion: the length over the speed of light.
    loss : float
        A, in Ω/s.
    offset_z0 : float
        Zc in Ω. It equals the system impedance if the offset has the cross-section of the port.
    cutoff : float
        fc, in Hz.
    height_to_width : float
        h/w of the cross-section.

    Returns
    -------
    Line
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
