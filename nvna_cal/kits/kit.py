"""A kit and its standards."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core import grid
from ..core.arrays import Complex, Mask, Real
from .circuit import Circuit
from .table import Table

Gender = Literal["male", "female"]


def opposite(gender: Gender) -> Gender:
    return "female" if gender == "male" else "male"


def standard_name(name: str) -> str:
    """The one spelling of a standard's name."""
    name = name.strip().lower()
    return {"match": "load", "through": "thru"}.get(name, name)


@dataclass(frozen=True, eq=False)
class Standard:
    name: str
    definition: Circuit | Table
    genders: tuple[Gender, ...] = ()  # the standard's own, one for each of its ports; empty: any
    ports: tuple[int, ...] = ()  # the analyser ports that this definition is for; empty: any
    low: float = 0.0
    high: float = math.inf
    uncertainty: float | None = None  # standard uncertainty of the real part, and of the imaginary part

    @property
    def is_thru(self) -> bool:
        definition = self.definition
        return definition.kind == "thru" if isinstance(definition, Circuit) else definition.s.shape[1] == 2

    @property
    def is_flush(self) -> bool:
        return self.is_thru and isinstance(self.definition, Circuit) and self.definition.delay == 0

    @property
    def band(self) -> tuple[float, float]:
        if isinstance(self.definition, Circuit):
            return self.low, self.high
        tabulated = self.definition.frequency
        return max(self.low, float(tabulated[0])), min(self.high, float(tabulated[-1]))

    def covers(self, frequency: Real) -> Mask:
        return grid.within(frequency, *self.band)

    def response(self, frequency: Real, z0: float) -> Complex:
        """Shaped (points, ports, ports). Points that the standard does not cover hold no information."""
        if isinstance(self.definition, Circuit):
            return self.definition.response(frequency, z0)
        return self.definition.at(np.clip(frequency, *self.band), f"The definition of the {self.name}")

    def covariance(self, frequency: Real) -> Real | None:
        if self.uncertainty is not None:
            return np.broadcast_to(self.uncertainty**2 * np.eye(2), (len(frequency), 2, 2))
        return self.definition.covariance_at(frequency) if isinstance(self.definition, Table) else None

    def equivalent_delay(self, z0: float) -> float | None:
        """The one-way delay of an ideal standard with the same phase slope; None for a load."""
        if isinstance(self.definition, Table):
            frequency, s = self.definition.frequency, self.definition.s
        else:
            frequency = np.linspace(self.low, min(self.high, self.low + 10e9), 1001)
            s = self.response(frequency, z0)
        if np.median(np.abs(s[:, -1, 0])) < 0.3:
            return None
        return grid.dominant_delay(frequency, s[:, -1, 0]) / (1 if self.is_thru else 2)


FLUSH_THRU = Standard("thru", Circuit("thru"))


@dataclass(frozen=True, eq=False)
class Kit:
    name: str
    z0: float
    standards: tuple[Standard, ...]
    description: str = ""
    source: str = ""
    evidence: str = ""  # how well the figures were cross-checked
    declined: tuple[str, ...] = ()  # standards in the file that cannot be modelled, with the reason
    doubts: tuple[str, ...] = ()  # implausible values in an imported file
