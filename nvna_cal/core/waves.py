"""Incident and outgoing waves, the form in which every measurement is held."""

from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from datetime import datetime
from functools import cached_property, lru_cache
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import as_list, is_whole, require_type
from ..drawable import Drawable
from ..errors import InputError
from ..findings import Finding, tallied
from ..frozen import frozen
from ..units import ports_named
from .arrays import Complex, Mask, Real, all_finite, diagonal, not_finite, right_divide
from .grid import describe, describe_ranges

FILLER = 1.01e-10  # instruments write 0 or -200 dB where they did not measure

Hardware = Mapping[str, str]


@frozen
class Origin:
    """Where waves came from, as far as it is known, so that they do not get the wrong error terms.

    Attributes
    ----------
    ports
        The analyser's port numbers, in the order of the arrays. Empty if they are not known.
    instrument
        The analyser's reply to ``*IDN?``. Empty if it is not known.
    corrected
        Whether a calibration has been applied already.
    drives
        The ports that drove, in the order of the columns, if only some did. Otherwise empty.
    taken
        When the sweep was taken, in UTC, if that is known.
    settings
        The analyser's sweep, IF bandwidth and power, in words. Empty if they are not known.
    notes
        For corrected waves, the lines that name the calibration and its warnings. A file gets them as comments.
        An exported reading has its doubts here.
    hardware
        The attenuators, the RF path and all else that the error terms depend on, by name, as far as it is known:
        ``{"receiver attenuator of port 2": "20 dB"}``.
    findings
        The warnings that arose while they were measured or read, which go with every result that is made of them.
        Corrected waves also have those of the correction and of the calibration.
    """

    ports: tuple[int, ...] = ()
    instrument: str = ""
    corrected: bool = False
    drives: tuple[int, ...] = ()
    taken: datetime | None = None
    settings: str = ""
    notes: tuple[str, ...] = ()
    hardware: Hardware = field(default_factory=dict, hash=False)
    findings: tuple[Finding, ...] = ()


UNKNOWN_ORIGIN = Origin()


@frozen(eq=False)
class Waves(Drawable):
    """The incident and outgoing waves at every port, for every driving port.

    Element (i, j) is the wave at port i while port j drives. Each column may carry any complex factor, which changes
    from sweep to sweep, so only ratios inside a column have a meaning. The S-parameters are S = B·A⁻¹.

    Parameters
    ----------
    frequency : array_like, shape (points,)
        In Hz, in rising order.
    a, b : array_like, shape (points, receiver port, driving port)
        The incident and the outgoing waves, which are copied. Raw waves are in the receivers' own units. An array of
        one dimension is a one-port, and one of two dimensions has a single driving port.
    coherent
        Whether the phases at all frequencies share one time origin. None means that this is not known.
    origin
        The analyser and the ports that the waves came from.

    Raises
    ------
    InputError
        If the shapes do not fit, a value is not finite, or the frequencies fall.

    Examples
    --------
    >>> waves = Waves([1e9, 2e9], a=[2, 2], b=[1, -1])
    >>> waves.s()[:, 0, 0].real.tolist()
    [0.5, -0.5]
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
            incident, outgoing = _as_matrices(a), _as_matrices(b)
        except (TypeError, ValueError) as error:
            raise InputError(f"Waves need arrays of numbers: {error}.") from error
        _validate(hz, incident, outgoing)
        require_type("origin", origin, Origin, "the origin of other Waves")
        _, port_count, drive_count = incident.shape
        if origin.ports and len(origin.ports) != port_count:
            raise InputError(f"These waves have {port_count} port(s), but name {len(origin.ports)}. Correct that.")
        if origin.drives and len(origin.drives) != drive_count:
            raise InputError(f"These waves have {drive_count} drive(s), but name {len(origin.drives)}.")
        # The class is frozen, so its fields cannot be assigned in the usual way.
        self.__dict__.update(frequency=require_rising(hz), a=incident, b=outgoing, coherent=coherent, origin=origin)

    def __repr__(self) -> str:
        origin = self.origin
        ports = ports_named(origin.ports) if origin.ports else f"a {self.port_count}-port"
        grid = describe(self.frequency) if len(self.frequency) else "no points"
        return f"<Waves of {ports}, {'corrected' if origin.corrected else 'raw'}, {grid}{tallied(origin.findings)}>"

    @classmethod
    def from_raw(cls, frequency: Real, raw_s: Complex, switch_terms: Sequence[Complex] | None) -> "Waves":
        """Build the waves behind raw S-parameters.

        For two ports, B = Sm and A = [[1, Γr·Sm12], [Γf·Sm21, 1]], with Γf and Γr the switch terms.

        Parameters
        ----------
        frequency : real, shape (points,)
            In Hz, in rising order. The array is shared, not copied.
        raw_s : complex, shape (points, ports, ports)
            The raw ratios bi/aj.
        switch_terms : sequence of complex, shape (points,), or None
            For each port, its a/b while it is idle. None if the data is free of switch terms.

        Returns
        -------
        Waves
            With every driving wave equal to 1.

        Raises
        ------
        InputError
            If the shapes do not fit, or a value is not finite.
        """
        try:
            frequency = np.asarray(frequency, dtype=float)
            b = np.array(raw_s, dtype=complex, order="F")
            _validate(frequency, b)
            a = incident_ratios(b, switch_terms)
        except (TypeError, ValueError, LookupError) as error:
            raise InputError(f"from_raw takes arrays of numbers, with a switch term for each port: {error}.") from error
        # Bypassing __init__ saves copying and checking `frequency` and `a` again for every standard.
        waves = cls.__new__(cls)
        waves.__dict__.update(frequency=frequency, a=a, b=b, coherent=False, is_ratio=True)
        return waves

    @property
    def port_count(self) -> int:
        """The number of ports whose waves were received."""
        return int(self.a.shape[1])

    @property
    def is_square(self) -> bool:
        """Whether every port drove, as S-parameters need."""
        return bool(self.a.shape[1] == self.a.shape[2])

    @cached_property
    def is_ratio(self) -> bool:
        """Whether each column was divided by its driving wave, so that the level is lost."""
        return bool(np.all(diagonal(self.a) == 1))

    def s(self) -> Complex:
        """Compute S = B·A⁻¹, which is free of switch terms.

        A calibration would remove them a second time from these values. Correct the waves themselves, or hand
        `nvna_cal.raw_network(waves)` to scikit-rf.

        Returns
        -------
        complex, shape (points, ports, ports)

        Raises
        ------
        InputError
            If some port did not drive, or a driving wave is zero.
        """
        self._require_every_drive()
        s = right_divide(self.b, self.a)
        self._require_finite(s)
        return s

    def ratios(self) -> "Waves":
        """Divide each column by its driving wave, which removes the sweep's arbitrary factor.

        Returns
        -------
        Waves
            Its `b` holds the raw S-parameters, with the switch terms still in them.

        Raises
        ------
        InputError
            If some port did not drive, or a driving wave is zero.
        """
        self._require_every_drive()
        if self.is_ratio:
            return self
        with np.errstate(all="ignore"):
            inverse = 1 / diagonal(self.a)[:, None, :]
        self._require_finite(inverse)
        a = self.a * inverse
        _set_driving_waves_to_one(a)
        return Waves(self.frequency, a, self.b * inverse, coherent=False, origin=self.origin)

    def select(self, positions: Sequence[int]) -> "Waves":
        """Keep some of the ports, both as receivers and as drives.

        Parameters
        ----------
        positions
            Indices into the arrays, from 0, in the order wanted. They are not the analyser's port numbers.

        Returns
        -------
        Waves
            They still know their analyser and their ports.

        Raises
        ------
        InputError
            If some port did not drive, or there is no such position.
        """
        self._require_every_drive()
        count = self.port_count
        positions = as_list("positions", positions, "[0] for the first port") or []
        if not positions or not all(is_whole(position) and -count <= position < count for position in positions):
            raise InputError(f"The positions of these waves' ports are 0 to {count - 1}, not {positions}.")
        if positions == list(range(count)):
            return self
        a, b = (wave[:, positions][:, :, positions] for wave in (self.a, self.b))
        ports = tuple(self.origin.ports[position] for position in positions) if self.origin.ports else ()
        return Waves(self.frequency, a, b, self.coherent, origin=replace(self.origin, ports=ports, drives=()))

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
    """Return `frequency`, or raise `InputError` unless it is finite, not negative and in rising order."""
    in_range = len(frequency) > 0 and frequency[0] >= 0 and frequency[-1] < np.inf
    if not (in_range and (frequency[1:] >= frequency[:-1]).all()):
        raise InputError("Frequencies must be in Hz, not negative, and in rising order. Sort the data.")
    return frequency


def _as_matrices(wave: ArrayLike) -> Complex:
    """Copy a wave, adding the port axes that it lacks."""
    values = np.array(wave, dtype=complex, order="F")
    return values.reshape(values.shape + (1,) * (3 - values.ndim))


def _validate(frequency: Real, *waves: Complex) -> None:
    shapes = {wave.shape for wave in waves}
    first = waves[0]
    fits = frequency.ndim == 1 and first.ndim == 3 and len(first) == len(frequency)
    if not fits or len(shapes) > 1 or first.size == 0:
        raise InputError(
            f"Waves need a and b shaped (points, receiver port, driving port) for {frequency.size} "
            f"frequencies, not {' and '.join(map(str, shapes))}."
        )
    for wave in waves:
        if not all_finite(wave):
            where = describe_ranges(frequency, not_finite(wave))
            raise InputError(f"The measurement is not a number at {where}. Measure it again.")


def _set_driving_waves_to_one(a: Complex) -> None:
    """Remove the rounding error of dividing a wave by itself, so that `is_ratio` holds exactly."""
    ports = range(a.shape[1])
    a[:, ports, ports] = 1


@lru_cache(maxsize=8)
def _identities(points: int, size: int) -> Complex:
    return np.broadcast_to(np.eye(size, dtype=complex), (points, size, size))


def incident_ratios(raw_s: Complex, switch_terms: Sequence[Complex] | Complex | None) -> Complex:
    """Build the A matrix behind raw S-parameters: an idle port sends back its switch term times its b wave.

    `switch_terms` is shaped (ports, points), or None if the data is free of them. The result has the shape of `raw_s`
    and a diagonal of 1, and may be read-only.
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
    """Average repeated sweeps of one connection. This is done on ratios, because each sweep has its own phase."""
    ratios = [sweep.ratios() for sweep in sweeps]
    if len(ratios) == 1:
        return ratios[0]
    a = np.mean([sweep.a for sweep in ratios], axis=0)
    b = np.mean([sweep.b for sweep in ratios], axis=0)
    _set_driving_waves_to_one(a)
    return Waves(ratios[0].frequency, a, b, coherent=False)


def _unmeasured(waves: Waves) -> Mask:
    """Shaped (receiver port, driving port)."""
    return np.asarray(~waves.a.any(axis=0) & waves.b.any(axis=0))


def lacks_idle_waves(waves: Waves) -> bool:
    """Tell whether `waves` have an outgoing wave at an idle port, but no incident one."""
    # The first point settles it for nearly all waves, at no cost.
    return waves.port_count > 1 and not waves.a[0].all() and bool(_unmeasured(waves).any())


def without_idle_waves(waves: Waves) -> Waves:
    """Return `waves`, in which every port drove, with zero for the incident wave of each idle port."""
    return Waves(waves.frequency, waves.a * np.eye(waves.port_count), waves.b, waves.coherent, origin=waves.origin)


def with_idle_waves(waves: Waves, switch_terms: Sequence[Complex]) -> Waves:
    """Fill in the incident waves that an analyser with one reference receiver cannot measure, as a = Γ·b.

    They are exactly zero at each idle port. `switch_terms` has the Γ of each port, shaped (points,): its raw a/b while
    it is idle. Any number of ports may have driven.
    """
    sent_back = np.transpose(switch_terms)[:, :, None] * waves.b
    a = np.where(_unmeasured(waves), sent_back, waves.a)
    return Waves(waves.frequency, a, waves.b, waves.coherent, origin=waves.origin)
