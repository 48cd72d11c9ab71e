"""The one form that every measurement takes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .arrays import Complex, Real, diagonal, not_finite, right_divide, zeros
from .grid import describe_ranges


@dataclass(frozen=True, eq=False, init=False)
class Waves:
    """Incident (`a`) and outgoing (`b`) waves, each shaped (points, receiver port, driving port).

    A one-dimensional array is a one-port, and a two-dimensional one has a single driving port.
    `coherent` says whether the phases at all frequencies share one time origin; None is "not known".
    """

    frequency: Real
    a: Complex
    b: Complex
    coherent: bool | None

    def __init__(self, frequency: ArrayLike, a: ArrayLike, b: ArrayLike, coherent: bool | None = None):
        try:
            hz = np.array(frequency, dtype=float, ndmin=1)
            waves = [np.array(wave, dtype=complex, order="F") for wave in (a, b)]
        except (TypeError, ValueError) as error:
            raise InputError(f"Waves need arrays of numbers: {error}.") from error
        incident, outgoing = (wave.reshape(wave.shape + (1,) * (3 - wave.ndim)) for wave in waves)
        _validate(hz, incident, outgoing)
        self.__dict__.update(frequency=hz, a=incident, b=outgoing, coherent=coherent)

    @property
    def port_count(self) -> int:
        return int(self.a.shape[1])

    @property
    def is_square(self) -> bool:
        return bool(self.a.shape[1] == self.a.shape[2])

    @property
    def is_ratio(self) -> bool:
        """True when each column was divided by its driving wave, so that the level is lost."""
        return bool(np.all(diagonal(self.a) == 1))

    def s(self) -> Complex:
        """S = B·A⁻¹, which is free of switch terms."""
        self._require_every_drive()
        s = right_divide(self.b, self.a)
        self._require_finite(s)
        return s

    def ratios(self) -> "Waves":
        """Each column divided by its driving wave, which removes the sweep's arbitrary factor."""
        self._require_every_drive()
        if self.is_ratio:
            return self
        with np.errstate(all="ignore"):
            inverse = 1 / diagonal(self.a)[:, None, :]
        self._require_finite(inverse)
        a = self.a * inverse
        a[:, range(self.port_count), range(self.port_count)] = 1
        return Waves(self.frequency, a, self.b * inverse, coherent=False)

    def select(self, positions: Sequence[int]) -> "Waves":
        """The receivers and drives at these zero-based positions."""
        self._require_every_drive()
        if list(positions) == list(range(self.port_count)):
            return self
        a, b = (wave[:, positions][:, :, positions] for wave in (self.a, self.b))
        return Waves(self.frequency, a, b, self.coherent)

    def _require_every_drive(self) -> None:
        if not self.is_square:
            raise InputError(
                f"These waves have {self.port_count} ports but {self.a.shape[2]} driving port(s). "
                "S-parameters need a sweep from every port."
            )

    def _require_finite(self, values: Complex) -> None:
        if not np.isfinite(values).all():
            where = describe_ranges(self.frequency, not_finite(values))
            raise InputError(f"A driving wave is zero at {where}. Check that the source was on at every port.")


def _validate(frequency: Real, a: Complex, b: Complex) -> None:
    if frequency.ndim != 1 or a.ndim != 3 or a.shape != b.shape or len(a) != len(frequency) or not a.size:
        raise InputError(
            f"Waves need a and b shaped (points, receiver port, driving port) for {frequency.size} "
            f"frequencies, not {a.shape} and {b.shape}."
        )
    if not (np.isfinite(frequency).all() and frequency[0] >= 0 and (np.diff(frequency) >= 0).all()):
        raise InputError("Frequencies must be in Hz, not negative, and in rising order. Sort the data.")
    if not (np.isfinite(a).all() and np.isfinite(b).all()):
        where = describe_ranges(frequency, not_finite(a) | not_finite(b))
        raise InputError(f"The measurement is not a number at {where}. Measure it again.")


def incident_ratios(raw_s: Complex, switch_terms: Complex | None) -> Complex:
    """The A matrix behind raw S-parameters: an idle port sends back its switch term times its b wave."""
    a = zeros(*raw_s.shape) if switch_terms is None else switch_terms[:, :, None] * raw_s
    for port in range(raw_s.shape[1]):
        a[:, port, port] = 1
    return a


def average(sweeps: Sequence[Waves]) -> Waves:
    """The mean of repeated sweeps, taken on ratios because each sweep has its own phase."""
    ratios = [sweep.ratios() for sweep in sweeps]
    if len(ratios) == 1:
        return ratios[0]
    a, b = np.mean([r.a for r in ratios], axis=0), np.mean([r.b for r in ratios], axis=0)
    a[:, range(a.shape[1]), range(a.shape[1])] = 1
    return Waves(ratios[0].frequency, a, b, coherent=False)
