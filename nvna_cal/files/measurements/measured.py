"""The one shape in which a measurement is held inside, and the doors between it and a user's Waves or Network.

scikit-rf takes longer to import than a short sweep takes to correct, so only `make_network` imports it.
"""

import sys
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias, TypeGuard, Union

import numpy as np

from ...core.arrays import Complex, Real
from ...core.waves import FILLER, UNKNOWN_ORIGIN, Origin, Waves
from ...errors import InputError
from ...findings import Finding
from ...frozen import frozen
from .headers import OUR_CORRECTION, finding_lines, origin_of_s_parameters, stated_correction

if TYPE_CHECKING:
    import skrf

Raw: TypeAlias = Union[Waves, "skrf.Network", "Measured"]


@frozen(eq=False)
class Measured:
    """One sweep, of S-parameters or of waves. Its arrays are shared with what it was made from.

    Attributes
    ----------
    frequency : real, shape (points,)
        In Hz.
    b : complex, shape (points, ports, driving ports)
        The S-parameters, or the outgoing waves.
    waves : Waves or None
        None for S-parameters, which lack the incident waves.
    origin : Origin
        For S-parameters, what their `comments` state.
    z0 : number, or array shaped (points, ports)
        The impedance that S-parameters are marked with, in Ω.
    unit : str
        That in which a Network shows its frequencies.
    """

    frequency: Real
    b: Complex
    waves: Waves | None = None
    origin: Origin = UNKNOWN_ORIGIN
    comments: str = ""
    name: str | None = None
    z0: float | Real | Complex = 50.0
    unit: str = "Hz"

    @classmethod
    def of(cls, sweep: Raw) -> "Measured":
        """Take in a user's `sweep`, without copying it."""
        if isinstance(sweep, Measured):
            return sweep
        if isinstance(sweep, Waves):
            return cls(sweep.frequency, sweep.b, sweep, sweep.origin, "\n".join(sweep.origin.notes))
        frequency = np.asarray(sweep.f, dtype=float)
        return cls.of_s_parameters(frequency, sweep.s, sweep.z0, sweep.name, sweep.comments or "")

    @classmethod
    def of_s_parameters(
        cls, frequency: Real, s: Complex, z0: float | Real | Complex, name: str | None = None, comments: str = ""
    ) -> "Measured":
        """Hold `s`, shaped (points, ports, ports) or (points,), with all that the `comments` state."""
        s = s if s.ndim == 3 else s[:, None, None]
        origin = origin_of_s_parameters(comments, s.shape[1]) if comments else UNKNOWN_ORIGIN
        return cls(frequency, s, None, origin, comments, name, z0)

    @property
    def port_count(self) -> int:
        """The number of ports that received."""
        return int(self.b.shape[1])

    @property
    def correction(self) -> str:
        """The words in which it says that it is corrected already. Empty if it does not."""
        if not self.origin.corrected:
            return ""
        return stated_correction(self.comments) or OUR_CORRECTION

    def impedance(self, name: object) -> float:
        """Return the one real reference impedance in Ω, or raise an InputError that calls it `name`."""
        z0 = complex(np.asarray(self.z0).flat[0])
        if z0.imag or not np.all(self.z0 == z0):
            raise InputError(f"{name} has several reference impedances. Renormalise it to one real value.")
        return z0.real

    def with_findings(self, findings: Iterable[Finding]) -> "Measured":
        """Return it with those of the `findings` that it does not have yet."""
        new = [finding for finding in findings if finding not in self.origin.findings]
        if not new:
            return self
        lines = finding_lines(new)
        notes = (*self.origin.notes, *lines) if self.origin.corrected and self.origin.notes else self.origin.notes
        origin = replace(self.origin, findings=(*self.origin.findings, *new), notes=notes)
        if self.waves:
            return Measured.of(replace(self.waves, origin=origin))
        return replace(self, origin=origin, comments="\n".join([self.comments, *lines]).lstrip("\n"))

    def network(self) -> "skrf.Network":
        """Hand S-parameters to a user."""
        network = make_network(self.frequency, self.b, self.z0, self.name)
        network.frequency.unit = self.unit
        network.comments = self.comments
        return network


def is_sweep(value: object) -> TypeGuard[Raw]:
    """Tell whether `Measured.of` takes `value`."""
    return isinstance(value, Waves | Measured) or is_network(value)


if TYPE_CHECKING:
    import skrf


def is_network(value: object) -> "TypeGuard[skrf.Network]":
    """Tell whether `value` is a Network. Nothing can be one before scikit-rf has been imported."""
    return isinstance(value, getattr(sys.modules.get("skrf"), "Network", ()))


def make_network(frequency: Real, s: Complex, z0: float | Real | Complex, name: str | None = None) -> "skrf.Network":
    """Build a Network of `s`, shaped (points, ports, ports) or (points,). A frequency, in Hz, may come twice."""
    import skrf

    if (np.diff(frequency) > 0).all():
        return skrf.Network(frequency=skrf.Frequency.from_f(frequency, unit="hz"), s=s, z0=z0, name=name)
    # scikit-rf warns of a repeated frequency wherever one is set, and a warnings filter would reach other threads.
    network = make_network(np.arange(len(frequency), dtype=float), s, z0, name)
    network.frequency._f = np.array(frequency, dtype=float)
    return network


def is_filler(column: Complex) -> bool:
    """Tell whether a parameter, shaped (points,), is zero or −200 dB throughout, as what was not measured is."""
    return bool(abs(column[0]) <= FILLER and np.abs(column).max() <= FILLER)
