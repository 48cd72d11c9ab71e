"""A calibration kit, its standards, and what their data sheet promises of them."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Literal

import numpy as np

from ..core import grid
from ..core.arrays import Complex, Mask, Real
from ..frozen import frozen
from ..units import hertz
from .circuit import MOVED_LOADS, Circuit
from .table import Table

Gender = Literal["male", "female"]
Medium = Literal["coaxial", "waveguide", "on-wafer", "fixture"]

FROM_ANALYSER = "Read from the analyser"  # how the source of such a kit begins

_SYNONYMS = {"match": "load", "through": "thru"}
_WEAKEST_WITH_PHASE = 0.3  # the phase of a smaller reflection says nothing about a length


@frozen
class BandLimit:
    """How far a reflect may lie from its definition, from the end of the band before up to a frequency.

    Attributes
    ----------
    up_to : float or None
        The band's highest frequency in Hz, which belongs to it. None if it has no end.
    return_loss : float or None
        For a load, the least return loss in dB.
    phase : float or None
        For an open or a short, the largest deviation of the phase either way, in degrees.
    magnitude : float or None
        The same for the magnitude, linear. Few data sheets state it.
    """

    up_to: float | None = None
    return_loss: float | None = None
    phase: float | None = None
    magnitude: float | None = None

    def deviations(self) -> tuple[float, float]:
        """Return the standard uncertainties along the reflection and across it.

        A load lies anywhere in a disc, and the other figures anywhere between their limits.
        """
        if self.return_loss is not None:
            radius = 10 ** (-self.return_loss / 20)
            return radius / 2, radius / 2
        return (self.magnitude or 0.0) / np.sqrt(3), np.radians(self.phase or 0.0) / np.sqrt(3)

    def __str__(self) -> str:
        if self.return_loss is not None:
            text = f"return loss at least {self.return_loss:g} dB"
        else:
            text = f"phase within {self.phase:g} deg"
        if self.magnitude is not None:
            text += f" and magnitude within {self.magnitude:g}"
        return text if self.up_to is None else f"{text} up to {hertz(self.up_to)}"


def covariance_within(limits: Sequence[BandLimit], frequency: Real, reflection: Complex) -> Real:
    """Return the covariance of a `reflection` that keeps its `limits`, shaped (points, 2, 2). It is NaN above them."""
    along, across = np.full((2, len(frequency)), np.nan)
    for limit in reversed(limits):
        band = slice(None) if limit.up_to is None else frequency <= limit.up_to + grid.tolerance(limit.up_to)
        along[band], across[band] = limit.deviations()
    cos, sin = np.cos(np.angle(reflection)), np.sin(np.angle(reflection))
    mixed = (along**2 - across**2) * cos * sin
    real, imaginary = (along * cos) ** 2 + (across * sin) ** 2, (along * sin) ** 2 + (across * cos) ** 2
    return np.column_stack([real, mixed, mixed, imaginary]).reshape(-1, 2, 2)


def opposite(gender: Gender) -> Gender:
    """Return the gender that mates with `gender`."""
    return "female" if gender == "male" else "male"


def standard_name(name: str) -> str:
    """Return the one spelling of `name`: in small letters, with "load" for "match" and "thru" for "through"."""
    name = name.strip().lower()
    return _SYNONYMS.get(name, name)


def position_names(name: str, count: int) -> list[str]:
    """Return what the readings of the sliding load `name` are called at `count` positions."""
    return [f"{name}_{number}" for number in range(1, count + 1)]


@frozen(eq=False)
class Standard:
    """One standard of a kit: its definition, and where that applies.

    Attributes
    ----------
    name : str
        What its readings are called, such as "short", "load_low" or "thru".
    definition : Circuit or Table
        A circuit model, or S-parameters at listed frequencies.
    genders : tuple of {"male", "female"}
        The standard's own, one for each of its ports. Without any, it fits every cable end.
    ports : tuple of int
        The analyser ports that the definition is for. Without any, it serves every port.
    low, high : float
        The frequencies in Hz between which it may be used.
    uncertainty : float or None
        The standard uncertainty of the real part, and of the imaginary part. It overrides a table's covariance.
    label : str
        What the kit itself calls the standard, or its part number.
    serial : str
        Its serial number.
    file : str
        The name of the file that a data-based definition was read from.
    limits : tuple of BandLimit
        What its data sheet promises, by rising band. They override a table's covariance.
    """

    name: str
    definition: Circuit | Table
    genders: tuple[Gender, ...] = ()
    ports: tuple[int, ...] = ()
    low: float = 0.0
    high: float = math.inf
    uncertainty: float | None = None
    label: str = ""
    serial: str = ""
    file: str = ""
    limits: tuple[BandLimit, ...] = ()

    @property
    def marking(self) -> str:
        """Any label and serial number, by which an operator finds the standard in its box. It starts with a space."""
        marking = ""
        if self.label and self.label.lower() != self.name:
            marking += f' "{self.label}"'
        if self.serial:
            marking += f" (serial {self.serial})"
        return marking

    @property
    def title(self) -> str:
        """The name with any label and serial number."""
        return self.name + self.marking

    @property
    def cutoff(self) -> float | None:
        """The cutoff frequency in Hz of a waveguide circuit, and None for any other definition."""
        return self.definition.cutoff if isinstance(self.definition, Circuit) else None

    @property
    def has_coaxial_offset(self) -> bool:
        """Whether the standard is a circuit with a line of some length that does not disperse."""
        return isinstance(self.definition, Circuit) and self.definition.delay != 0 and not self.cutoff

    @property
    def is_thru(self) -> bool:
        """Whether the standard has two ports."""
        if isinstance(self.definition, Circuit):
            return self.definition.kind == "thru"
        return bool(self.definition.s.shape[1] == 2)

    @property
    def is_moved_load(self) -> bool:
        """Whether this is a sliding or an offset load, which is used only where it is asked for."""
        return isinstance(self.definition, Circuit) and self.definition.kind in MOVED_LOADS

    @property
    def positions(self) -> int:
        """At how many positions a guided run measures a sliding load, and 0 for any other standard."""
        circuit = self.definition
        return circuit.positions if isinstance(circuit, Circuit) and circuit.kind == "sliding_load" else 0

    @property
    def is_flush(self) -> bool:
        """Whether this is a thru of no length, which means that the two cable ends mate directly."""
        return self.is_thru and isinstance(self.definition, Circuit) and self.definition.delay == 0

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and the highest frequency, in Hz, at which the standard is both allowed and defined."""
        if isinstance(self.definition, Circuit):
            return max(self.low, self.cutoff or 0.0), self.high
        tabulated = self.definition.frequency
        return max(self.low, float(tabulated[0])), min(self.high, float(tabulated[-1]))

    def covers(self, frequency: Real) -> Mask:
        """Find the points of a sweep that lie in the standard's band.

        Parameters
        ----------
        frequency : ndarray of shape (points,)
            In Hz, rising.

        Returns
        -------
        ndarray of bool, of shape (points,)
        """
        return grid.within(frequency, *self.band)

    def covers_all(self, frequency: Real) -> bool:
        """Tell whether a whole sweep lies in the standard's band. `frequency` is in Hz, rising."""
        low, high = self.band
        return bool(low - grid.tolerance(low) <= frequency[0] and frequency[-1] <= high + grid.tolerance(high))

    def response(self, frequency: Real, z0: float) -> Complex:
        """Compute or interpolate the standard's S-parameters.

        Parameters
        ----------
        frequency : ndarray of shape (points,)
            In Hz, rising.
        z0 : float
            The kit's reference impedance in Ω.

        Returns
        -------
        ndarray of shape (points, ports, ports)
            Points that the standard does not cover are finite, but hold no information.
        """
        if isinstance(self.definition, Circuit):
            return self.definition.response(frequency, z0)
        return self.definition.at(np.clip(frequency, *self.band), f"The definition of the {self.name}")

    def covariance(self, frequency: Real, z0: float = 50.0) -> Real | None:
        """Give the covariance of the definition's real and imaginary parts.

        Parameters
        ----------
        frequency : ndarray of shape (points,)
            In Hz.
        z0 : float
            The kit's reference impedance in Ω.

        Returns
        -------
        ndarray of shape (points, 2, 2), or None
            None if the kit states no uncertainty, and NaN above the last band of its `limits`.
        """
        if self.limits:
            return covariance_within(self.limits, frequency, self.response(frequency, z0)[:, 0, 0])
        if self.uncertainty is not None:
            return np.broadcast_to(self.uncertainty**2 * np.eye(2), (len(frequency), 2, 2))
        if isinstance(self.definition, Table):
            return self.definition.covariance_at(frequency)
        return None

    def equivalent_delay(self, z0: float) -> float | None:
        """Find the delay of an ideal standard with the same slope of phase.

        Parameters
        ----------
        z0 : float
            The kit's reference impedance in Ω.

        Returns
        -------
        float or None
            The one-way delay in s, or None for a load. A circuit is judged over the first 10 GHz of its band.
        """
        if isinstance(self.definition, Table):
            frequency = self.definition.frequency
            s = self.definition.s
        else:
            low, high = self.band
            frequency = np.linspace(low, min(high, low + 10e9), 1001)
            s = self.response(frequency, z0)
        main_term = s[:, -1, 0]  # S11 of a reflect, S21 of a thru
        if np.median(np.abs(main_term)) < _WEAKEST_WITH_PHASE:
            return None
        passes = 1 if self.is_thru else 2
        return grid.dominant_delay(frequency, main_term) / passes


FLUSH_THRU = Standard("thru", Circuit("thru"))


@frozen(eq=False)
class Kit:
    """A calibration kit. `load_kit` makes one from a built-in name, a file or a folder.

    Attributes
    ----------
    name : str
        What reports call the kit.
    z0 : float
        The reference impedance in Ω of its definitions, and so of every corrected result.
    standards : tuple of Standard
        The standards of all genders, ports and bands.
    description : str
        What kind of kit it is.
    source : str
        Where its figures come from.
    evidence : str
        How well the figures were cross-checked.
    declined : tuple of str
        What the file or folder holds that was not used, each with the reason.
    doubts : tuple of str
        Figures that look wrong. Each becomes a warning of every calibration with this kit.
    serial : str
        The kit's serial number.
    certificate : str
        The number of its calibration certificate.
    due : datetime.date or None
        The day on which its next calibration is due.
    cutoff : float or None
        The cutoff frequency in Hz of a waveguide kit. Its circuits carry their own, so this speaks for its tables.
    medium : {"coaxial", "waveguide", "on-wafer", "fixture"} or None
        Where the reference planes lie, if the kit says so.

    Examples
    --------
    >>> kit = nc.load_kit("85052D")
    >>> [standard.name for standard in kit.standards]
    ['short', 'open', 'load', 'thru']
    """

    name: str
    z0: float
    standards: tuple[Standard, ...]
    description: str = ""
    source: str = ""
    evidence: str = ""
    declined: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    serial: str = ""
    certificate: str = ""
    due: date | None = None
    cutoff: float | None = None
    medium: Medium | None = None

    def __repr__(self) -> str:
        return f"<Kit {self.name}, {self.z0:g} Ω, {len(self.standards)} standards>"
