"""How far a verification device may lie from its certificate.

Each limit is a distance in the complex plane, in the direction in which the error lies.
"""

import numpy as np

from ...core.arrays import Complex, Real
from ...core.regions import coverage_factor, distance, polar_variances
from ...errors import InputError
from ...frozen import frozen
from ...run.history import DEFAULT_TOLERANCE, transmission_tolerances
from ...units import is_number

# What is allowed beside a transmission for leakage and noise. The most is half of what a 40 dB attenuator passes.
LOWEST_FLOOR = 3e-4
HIGHEST_FLOOR = 5e-3

# The share of the points that must lie inside their 95% regions: if all have one error, and if each has its own.
LEAST_SHARE_INSIDE = 0.5
MOST_SHARE_INSIDE = 0.8
SHARE_DEVIATIONS = 2.5  # standard deviations by which a good bench's share may fall short of 95%
# Where the standards state no uncertainty, those regions are too small. So fewer points need to lie inside, and the
# outer limit allows for the standard uncertainty that a precision kit leaves in a reflection (-50 dB).
SHARE_INSIDE_PARTIAL = 0.25
UNSTATED_KIT = 0.003
SWEEP_PROBABILITY = 0.999  # that a good bench stays inside the outer limit at every point
POOLED_POINTS = 101  # neighbours whose noise is taken to be alike


@frozen
class Tolerances:
    """What the user allows; None leaves a figure to its default.

    Attributes
    ----------
    vector : float or None
        The distance in the complex plane, for every parameter.
    db, degrees : float or None
        For a transmission, its magnitude and its phase.

    Raises
    ------
    InputError
        If a figure is out of range.
    """

    vector: float | None = None
    db: float | None = None
    degrees: float | None = None

    def __post_init__(self) -> None:
        if not _is_between(self.vector, 1):
            raise InputError("The tolerance is a distance in the complex plane, between 0 and 1: -40 dB is 0.01.")
        if not _is_between(self.db, 20):
            raise InputError("The tolerance of a transmission's magnitude is in dB, between 0 and 20, like 0.3.")
        if not _is_between(self.degrees, 180):
            raise InputError("The tolerance of a transmission's phase is in degrees, between 0 and 180, like 2.")

    @property
    def of_reflection(self) -> float:
        """The distance that a reflection may be off by."""
        return self.vector or DEFAULT_TOLERANCE

    @property
    def of_transmission(self) -> tuple[float, float]:
        """The dB and the degrees that a transmission may be off by. A wider `vector` widens their defaults."""
        db, degrees = transmission_tolerances(self.of_reflection)
        return self.db or db, self.degrees or degrees


def _is_between(value: object, highest: float) -> bool:
    return value is None or (is_number(value) and 0 < value < highest)


def transmission_limit(measured: Complex, certified: Complex, floor: Real, tolerances: Tolerances) -> Real:
    """Return the limit of a transmission, which scales with the signal. All arrays are shaped (points,).

    `floor` is what is allowed beside the dB and the degrees, from `noise_floor`.
    """
    db, degrees = tolerances.of_transmission
    size = np.abs(certified)
    error = np.abs(measured - certified)
    # The error's square is the sum of the squares of these two parts.
    along = np.abs(measured) - size
    mean_size = np.sqrt(np.abs(measured) * size)
    across = 2 * mean_size * np.sin(np.abs(np.angle(measured * certified.conj())) / 2)
    allowed_along = size * np.abs(10 ** (np.copysign(db, along) / 20) - 1) + floor
    allowed_across = 2 * mean_size * np.sin(np.radians(degrees) / 2) + floor
    used = np.maximum(np.abs(along) / allowed_along, across / allowed_across)
    limit: Real = np.divide(error, used, out=allowed_along.copy(), where=used > 1e-9)
    if tolerances.vector is not None:
        return np.minimum(limit, tolerances.vector)
    if tolerances.db is None and tolerances.degrees is None:
        return np.minimum(limit, DEFAULT_TOLERANCE * np.maximum(size, 1))
    return limit


def noise_floor(measured: Complex, certified: Complex, noise: Real | None, freedom: float) -> Real:
    """Return how far noise and leakage alone may move a transmission, anywhere in the sweep, shaped (points,).

    `noise` is the covariance from repeated sweeps, shaped (points, 2, 2), with `freedom` degrees of freedom. Without
    it, the noise is taken from the scatter between neighbours.
    """
    variance = _scatter(measured, certified) if noise is None else _pooled_noise(measured, noise)
    floor = _outer_factor(len(measured), 1 if noise is None else freedom) * np.sqrt(variance)
    return np.clip(floor, LOWEST_FLOOR, HIGHEST_FLOOR)


def _scatter(measured: Complex, certified: Complex) -> Real:
    """Only magnitudes are used, so that a sign which flips from point to point does not pass for noise."""
    if len(measured) < 3:
        return np.zeros(len(measured))
    steps = np.diff(np.abs(measured) - np.abs(certified))
    variance = _pooled(np.append(steps, steps[-1]) ** 2 / 2)
    # The magnitude of pure noise has less variance than each of its parts (Rayleigh).
    is_mostly_noise = np.abs(certified) ** 2 < 10 * variance
    return np.where(is_mostly_noise, variance / (2 - np.pi / 2), variance)


def region_limit(
    measured: Complex, certified: Complex, systematic: Real, noise: Real, freedom: float, partial: bool
) -> tuple[Real, str]:
    """Return the limit of a reflection whose certificate states a covariance, and its rule in words.

    A good bench leaves its 95% region at one point in twenty, and at many neighbours at once. So only a share of the
    points must lie inside it, and all must lie inside an outer limit that holds for the sweep as a whole. That is the
    limit if enough points lie inside the region, and otherwise the region is. The covariances are shaped (points, 2,
    2), `freedom` is the least of any point, and `partial` says that the uncertainty of a standard is not known.
    """
    points = len(measured)
    covariance = systematic + _pooled_noise(measured, noise)[:, None, None] * np.eye(2)
    error = measured - certified
    direction = np.exp(1j * np.angle(error))
    region = coverage_factor(freedom * min(points, POOLED_POINTS)) / distance(direction, covariance)
    if points == 1:
        return region, ""
    share = np.mean(np.abs(error) <= region)
    needed = SHARE_INSIDE_PARTIAL if partial else _share_needed(error / region)
    rule = f" for {needed:.0%} of the points ({share:.0%} are inside), and an outer limit for all"
    if share < needed:
        return region, rule
    if partial:
        covariance += UNSTATED_KIT**2 * np.eye(2)
        rule += f" that allows {UNSTATED_KIT} for the standards"
    return _outer_factor(points, freedom) / distance(direction, covariance), rule


def _share_needed(error: Complex) -> float:
    """The more independent errors a sweep holds, the nearer a good bench comes to 95% of its points inside.

    They are counted as the number of delays over which the error's power is spread: one for an offset or an echo.
    """
    power = np.abs(np.fft.fft(error, 2 * len(error))) ** 2
    if not power.any():
        return LEAST_SHARE_INSIDE
    independent = power.sum() ** 2 / (power**2).sum() / 2  # the transform has two delays for each point
    deviation = np.sqrt(0.95 * 0.05 / independent)
    return float(np.clip(0.95 - SHARE_DEVIATIONS * deviation, LEAST_SHARE_INSIDE, MOST_SHARE_INSIDE))


def _outer_factor(points: int, freedom: float) -> float:
    return float(coverage_factor(freedom * min(points, POOLED_POINTS), SWEEP_PROBABILITY ** (1 / points)))


def _pooled_noise(values: Complex, covariance: Real) -> Real:
    """The variance of noise in its worse direction.

    A few sweeps say little about one point's noise, so its neighbours' is taken unless its own is larger.
    """
    radial, tangential = polar_variances(values, covariance)
    variance: Real = np.max([_pooled(radial), _pooled(tangential), (radial + tangential) / 2], axis=0)
    return variance


def _pooled(values: Real) -> Real:
    """The mean of the `POOLED_POINTS` values that are nearest to each."""
    count = min(len(values), POOLED_POINTS)
    means = np.convolve(values, np.ones(count) / count, mode="valid")
    return np.pad(means, ((count - 1) // 2, count // 2), mode="edge")
