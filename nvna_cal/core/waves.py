"""The one form that every measurement takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .arrays import Complex, Real, all_finite, diagonal, not_finite, right_divide
from .grid import describe_ranges

FILLER = 1.01e-10  # instruments write 0 or -200 dB where they did not measure


@dataclass(frozen=True)
class Origin:
    """What is known of where waves came from, so that they do not get the wrong error terms."""

    ports: tuple[int, ...] = ()  # the analyser's, in the order of the arrays
    instrument: str = ""
    corrected: bool = False


UNKNOWN_ORIGIN = Origin()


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
    origin: Origin = UNKNOWN_ORIGIN

    def __init__(
        self,
        frequency: ArrayLike,
        a: ArrayLike,
        b: ArrayLike,
        coherent: bool | None = None,
        *,
        origin: Origin = UNKNOWN_ORIGIN,
    ):
        try:
            hz = np.array(frequency, dtype=float, ndmin=1)
            waves = [np.array(wave, dtype=complex, order="F") for wave in (a, b)]
        except (TypeError, ValueError) as error:
            raise InputError(f"Waves need arrays of numbers: {error}.") from error
        incident, outgoing = (wave.reshape(wave.shape + (1,) * (3 - wave.ndim)) for wave in waves)
        _validate(hz, incident, outgoing)
        if len(origin.ports) not in (0, ports := np.size(incident, 1)):
            raise InputError(f"These waves have {ports} port(s), but name {len(origin.ports)}. Correct that.")
        self.__dict__.update(frequency=require_rising(hz), a=incident, b=outgoing, coherent=coherent, origin=origin)

    @classmethod
    def from_raw(cls, frequency: Real, raw_s: Complex, switch_terms: Sequence[Complex] | None) -> "Waves":
        """The waves behind raw S-parameters. `frequency` is shared as it is, and must rise."""
        waves, b = cls.__new__(cls), np.array(raw_s, dtype=complex, order="F")
        a = incident_ratios(b, switch_terms)
        _validate(frequency, b)
        waves.__dict__.update(frequency=frequency, a=a, b=b, coherent=False, is_ratio=True)
        return waves

    @property
    def port_count(self) -> int:
        return int(self.a.shape[1])

    @property
    def is_square(self) -> bool:
        return bool(self.a.shape[1] == self.a.shape[2])

    @cached_property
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


def require_rising(frequency: Real) -> Real:
    if not (
        len(frequency) and frequency[0] >= 0 and frequency[-1] < np.inf and (frequency[1:] >= frequency[:-1]).all()
    ):
        raise InputError("Frequencies must be in Hz, not negative, and in rising order. Sort the data.")
    return frequency


def _validate(frequency: Real, *waves: Complex) -> None:
    shapes = {wave.shape for wave in waves}
    if (
        frequency.ndim != 1
        or waves[0].ndim != 3
        or len(shapes) > 1
        or len(waves[0]) != len(frequency)
        or not waves[0].size
    ):
        raise InputError(
            f"Waves need a and b shaped (points, receiver port, driving port) for {frequency.size} "
            f"frequencies, not {' and '.join(map(str, shapes))}."
        )
    for wave in waves:
        if not all_finite(wave):
            where = describe_ranges(frequency, not_finite(wave))
            raise InputError(f"The measurement is not a number at {where}. Measure it again.")


@lru_cache(maxsize=8)
def _identities(points: int, size: int) -> Complex:
    return np.broadcast_to(np.eye(size, dtype=complex), (points, size, size))


def incident_ratios(raw_s: Complex, switch_terms: Sequence[Complex] | Complex | None) -> Complex:
    """The A matrix behind raw S-parameters: an idle port sends back its switch term times its b wave.

    `switch_terms` has one row for each port.
    """
    size = raw_s.shape[1]
    if switch_terms is None or size == 1:
        return _identities(*raw_s.shape[:2])
    a = np.empty(raw_s.shape, dtype=complex, order="F")
    for receiver, drive in product(range(size), repeat=2):
        if receiver == drive:
            a[:, receiver, drive] = 1
        else:
            np.multiply(switch_terms[receiver], raw_s[:, receiver, drive], out=a[:, receiver, drive])
    return a


def average(sweeps: Sequence[Waves]) -> Waves:
    """The mean of repeated sweeps, taken on ratios because each sweep has its own phase."""
    ratios = [sweep.ratios() for sweep in sweeps]
    if len(ratios) == 1:
        return ratios[0]
    a, b = np.mean([r.a for r in ratios], axis=0), np.mean([r.b for r in ratios], axis=0)
    a[:, range(a.shape[1]), range(a.shape[1])] = 1
    return Waves(ratios[0].frequency, a, b, coherent=False)
