"""A power sweep: raising the drive of an amplifier step by step, under a ceiling and within limits.

RF is off after it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..calibration.calibration import Calibration
from ..calibration.correct.absolute import HOW_TO_GET_POWER
from ..calibration.correct.delivery import Delivery, delivering
from ..calibration.power_curve import PowerCurve
from ..checks.power_sweep import coarse_levels, compressed_receivers, doubtful_supplies
from ..core import grid
from ..core.absolute import dbm
from ..core.amplifier import INPUT, OUTPUT, AmplifierResponse
from ..core.arrays import Complex, Real
from ..core.waves import Waves
from ..errors import InputError, InstrumentError, warn_of
from ..findings import Finding
from ..run.harmonics import HarmonicSweep
from ..run.power_sweep import ROUNDING, PowerLimits
from ..units import ports_named
from .channel import require_averages
from .harmonics import HarmonicResult, Rig, comb_of, harmonic_measuring
from .steps.combs import require_generator_off

ReadSupply = Callable[[], Sequence[float] | Sequence[Sequence[float]]]

LEVELLED = 0.02  # dB; it leaves the rest of 0.05 dB to noise
MOST_RISE = 1.0  # dB in one step of levelling
MOST_LEVELLING_STEPS = 100
LEAST_RESPONSE = 0.25  # dB at the reference plane, for each dB of the source
MOST_PATH_LOSS = 40.0  # dB; with more, nothing arrives
MOST_PATH_GAIN = 1.0  # dB; mismatch and the source's own error can give that much


class LimitReached(Exception):
    """The sweep must not go on. The message says why."""


@dataclass(frozen=True, eq=False)
class Reading:
    """The `result` of a sweep with the source at `source_dbm`, of an amplifier on these input and output `ports`."""

    source_dbm: float
    result: HarmonicResult
    ports: tuple[int, ...]

    def corrected(self) -> tuple[Complex, Complex]:
        """Return a and b at the input and the output, shaped (harmonics, 2)."""
        return self._at_amplifier(self.result.waves)

    def raw(self) -> tuple[Complex, Complex]:
        """Return the same as the receivers read it."""
        return self._at_amplifier(self.result.raw)

    @property
    def incident_dbm(self) -> float:
        """The fundamental that arrives at the input."""
        return _strongest_dbm(self.corrected()[0][0, INPUT])

    @property
    def outgoing_dbm(self) -> float:
        """The strongest wave that leaves the output. No load takes more than that."""
        return _strongest_dbm(self.corrected()[1][:, OUTPUT])

    @property
    def receiver_dbm(self) -> float:
        """The highest reading of any receiver."""
        return _strongest_dbm(np.append(self.result.raw.a, self.result.raw.b))

    def _at_amplifier(self, waves: Waves) -> tuple[Complex, Complex]:
        rows = [waves.origin.ports.index(port) for port in self.ports]
        return waves.a[:, rows, 0], waves.b[:, rows, 0]


@dataclass(frozen=True, eq=False)
class Point:
    """A finished `level` in dBm, with its `reading`, and the volts and amperes of its `supplies`, shaped (count, 2)."""

    level: float
    reading: Reading
    supplies: Real


def response_of(points: Sequence[Point]) -> AmplifierResponse:
    """Put one or more `points` together."""
    waves = np.array([point.reading.corrected() for point in points])
    supplies = np.array([point.supplies for point in points])
    frequency = points[0].reading.result.waves.frequency
    levels = np.array([point.level for point in points])
    return AmplifierResponse(frequency, levels, waves[:, 0], waves[:, 1], supplies[..., 0], supplies[..., 1])


class PowerRamp:
    """The steps of one power sweep. Every level that the source gets passes through `_drive`.

    Parameters
    ----------
    ports : tuple of int
        The analyser's ports at the input and at the output.
    limits : PowerLimits
    at_plane : bool
        Whether the levels are held at the reference plane.
    dc : callable or None
        Reads the supplies.

    Attributes
    ----------
    points : list of Point
        The levels that are finished.
    """

    def __init__(self, ports: tuple[int, ...], limits: PowerLimits, at_plane: bool, dc: ReadSupply | None):
        self.points: list[Point] = []
        self._ports = ports
        self._limits = limits
        self._at_plane = at_plane
        self._dc = dc
        self._last: Reading | None = None

    def run(
        self, levels: Sequence[float], measure: Callable[[float], HarmonicResult], test_drive: Callable[[float], None]
    ) -> str:
        """Take the `levels` in dBm. Return the limit that ended the sweep, in words, or nothing.

        `measure` and `test_drive` take the source's level. The test is slow, so it waits until the limits are checked.
        """
        try:
            for level in levels:
                reading = self._hold_at_plane(level, measure) if self._at_plane else self._drive(level, measure)
                self.points.append(Point(level, reading, self._read_supplies()))
                self._require_room(reading, rise=0.0)
                self._require_current_within_limit()
                self._require_compression_within_limit()
                test_drive(reading.source_dbm)
        except LimitReached as limit:
            return str(limit)
        return ""

    def _drive(self, source: float, measure: Callable[[float], HarmonicResult]) -> Reading:
        source = min(source, self._limits.max_power)
        if self._last:
            self._require_room(self._last, rise=source - self._last.source_dbm)
        reading = self._last = Reading(source, measure(source), self._ports)
        if reading.incident_dbm < source - MOST_PATH_LOSS:
            raise InstrumentError(
                f"No drive arrives at port {self._ports[INPUT]}: the source is at {source:g} dBm, and the reference "
                f"plane has {reading.incident_dbm:.0f} dBm. Check the port's jumpers, and any booster and its supply."
            )
        return reading

    def _hold_at_plane(self, level: float, measure: Callable[[float], HarmonicResult]) -> Reading:
        start = reading = self._last or self._drive(level, measure)
        for _ in range(MOST_LEVELLING_STEPS):
            miss = level - reading.incident_dbm
            is_new = not self.points or reading is not self.points[-1].reading
            if abs(miss) <= LEVELLED and is_new:
                return reading
            if reading.source_dbm - start.source_dbm >= MOST_RISE - ROUNDING:
                _require_response(start, reading)
                start = reading
            if reading.source_dbm + miss > self._limits.max_power + LEVELLED:
                raise LimitReached(
                    f"{level:g} dBm at the reference plane would need {reading.source_dbm + miss:.2f} dBm from the "
                    f"source, which is above the ceiling of {self._limits.max_power:g} dBm"
                )
            reading = self._drive(round(reading.source_dbm + min(miss, MOST_RISE), 2), measure)
        raise InstrumentError(
            f"The power at the reference plane does not settle at {level:g} dBm. Narrow the IF bandwidth or average "
            "if it is noisy, and check that the amplifier does not oscillate."
        )

    def _require_room(self, reading: Reading, rise: float) -> None:
        """Stop if a power is beyond its limit, or would be with the drive `rise` dB higher and the same gain."""
        limits = self._limits
        verb = "would rise to" if rise > 0 else "is"
        incident = reading.incident_dbm + rise
        if incident > limits.max_power + MOST_PATH_GAIN:
            raise LimitReached(
                f"the power at the input {verb} {incident:.2f} dBm, above the ceiling of {limits.max_power:g} dBm, "
                "because the path has a gain that is not set as a power offset"
            )
        for name, now, limit in (
            ("the output", reading.outgoing_dbm, limits.max_output),
            ("a receiver's level", reading.receiver_dbm, limits.max_receiver),
        ):
            if limit is not None and now + rise > limit + ROUNDING:
                raise LimitReached(f"{name} {verb} {now + rise:.2f} dBm, above its limit of {limit:g} dBm")

    def _require_current_within_limit(self) -> None:
        limit = self._limits.max_current
        amps = np.abs(self.points[-1].supplies[:, 1]).max(initial=0)
        if limit is not None and amps >= limit:
            raise LimitReached(f"the supply current is {amps:.4g} A, and its limit is {limit:g} A")

    def _require_compression_within_limit(self) -> None:
        limit = self._limits.max_compression
        if limit is None:
            return
        response = response_of(self.points)
        gain, reference = response.gain_db, response.small_signal_gain_db
        if np.isnan(gain[-1]):
            raise LimitReached("the input takes no power or the output gives none, so compression cannot be watched")
        fall = (gain.max() if reference is None else reference) - gain[-1]
        if fall >= limit:
            raise LimitReached(f"the gain has fallen by {fall:.2f} dB, and the limit on compression is {limit:g} dB")

    def _read_supplies(self) -> Real:
        if self._dc is None:
            return np.zeros((0, 2))
        reply = self._dc()
        try:
            supplies = np.array(reply, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            supplies = np.zeros((0, 0))
        count = len(self.points[0].supplies if self.points else supplies)
        if supplies.shape != (count, 2) or not np.isfinite(supplies).all():
            raise InputError(
                f"The dc function returned {reply!r}. It must return (volts, amperes), or a list with such a pair for "
                "each supply, and the same supplies each time."
            )
        return supplies


def _require_response(start: Reading, reading: Reading) -> None:
    """A loop that gets no answer would climb to the ceiling."""
    raised = reading.source_dbm - start.source_dbm
    risen = reading.incident_dbm - start.incident_dbm
    if risen < LEAST_RESPONSE * raised:
        raise InstrumentError(
            f"The source rose by {raised:.2f} dB, but the power at the reference plane by {risen:.2f} dB, so it cannot "
            "be levelled. Check for a saturated booster, or a power limit on the analyser."
        )


def _strongest_dbm(waves: Complex) -> float:
    return float(dbm(np.abs(waves).max() ** 2))


def covered_harmonics(cal: Calibration | None, frequency: float, harmonics: int | None) -> HarmonicSweep:
    """Return the frequencies of a power sweep, or raise an InputError if `cal` has no power level at one of them.

    Without a number of `harmonics`, it has as many as the calibration's combs at this fundamental, or 1.
    """
    if cal is None or cal.origin.power is None:
        raise InputError(f"A power sweep needs a calibration with a power level. {HOW_TO_GET_POWER}")
    setup = HarmonicSweep(frequency, 1 if harmonics is None else harmonics)
    plan = comb_of(cal)
    if harmonics is None and plan and plan.sweep_at(frequency):
        setup = replace(setup, harmonics=plan.sweep.harmonics)
    for order, hz in enumerate(setup.frequency, start=1):
        wanted = "the fundamental" if order == 1 else f"harmonic {order}"
        grid.require_inside(cal.frequency, np.array([hz]), f"For {wanted}: the calibration")
        grid.require_inside(cal.origin.power.waves.frequency, np.array([hz]), f"For {wanted}: the power calibration")
    return setup


def require_two_ports(ports: Sequence[int]) -> None:
    """Raise an InputError unless `ports` are two, for an amplifier's input and output."""
    if len(ports) != 2:
        raise InputError(
            f"A power sweep needs two calibrated ports, not {ports_named(ports)}. Name the amplifier's input and then "
            "its output, as in --port 1,2 or port=(1, 2)."
        )


def sweep_power(
    rig: Rig,
    setup: HarmonicSweep,
    levels: Sequence[float],
    limits: PowerLimits,
    *,
    ports: tuple[int, ...],
    at_plane: bool,
    comb: bool,
    dc: ReadSupply | None,
    averages: int,
) -> PowerCurve:
    """Do the work of `Measuring.power_sweep`, which explains the arguments, for a `setup` from `covered_harmonics`."""
    cal, channel = rig.cal, rig.channel
    assert cal is not None
    require_two_ports(ports)
    require_averages(averages)
    if dc is not None and not callable(dc):
        raise InputError(f"dc is a function that returns (volts, amperes), not {dc!r}. Pass it without calling it.")
    if dc is None and limits.max_current is not None:
        raise InputError("A limit on the current needs a function that reads the supply. Pass it as dc.")
    with delivering(cal) as delivery:
        plan = comb_of(cal)
        if plan and plan.sweep.external and plan.sweep.drive in channel.ports:
            try:
                require_generator_off(channel, plan)
            finally:
                channel.keep_rf_off()  # listening took a sweep, which lifted this

        ramp = PowerRamp(ports, limits, at_plane, dc)
        try:
            with harmonic_measuring(
                rig, setup.fundamental, setup.harmonics, drive=ports[INPUT], power=levels[0], phase=comb
            ) as h:
                limit = ramp.run(levels, lambda dbm: h.measure(dbm, averages), lambda dbm: h.test_drive(dbm, averages))
                # The user's own channels may be above the ceiling, or drive the amplifier's output.
                channel.keep_rf_off()
            if not ramp.points:
                raise InstrumentError(f"No level was measured: {limit}. Start lower.")
            return _curve(delivery, cal, ramp.points, limit, shown=True)
        except BaseException as error:
            if ramp.points:
                cause = "it was interrupted" if isinstance(error, KeyboardInterrupt) else f"there was a fault ({error})"
                vars(error)["curve"] = _curve(delivery, cal, ramp.points, cause, shown=False)
            raise


def _curve(delivery: Delivery, cal: Calibration, points: Sequence[Point], cause: str, *, shown: bool) -> PowerCurve:
    """After a fault its findings are not `shown`, since a warning that is raised would hide the fault."""
    last = points[-1].reading
    curve = PowerCurve(
        **vars(response_of(points)),
        source_dbm=np.array([point.reading.source_dbm for point in points]),
        receiver_dbm=np.array([point.reading.receiver_dbm for point in points]),
        ports=last.ports,
        z0=cal.z0,
        has_phase=bool(last.result.waves.coherent),
        stopped=f"The sweep stopped after {points[-1].level:g} dBm: {cause}." if cause else "",
    )
    a, b = np.array([point.reading.raw() for point in points])[:, :, 0, OUTPUT].T
    found = [*compressed_receivers(a, b, curve.ports[OUTPUT]), *coarse_levels(curve), *doubtful_supplies(curve)]
    if curve.stopped:
        found.append(Finding("warning", "sweep-stopped", curve.stopped))
    delivery.made_of([replace(last.result.raw.origin, settings="")], last.ports)
    if shown:
        warn_of(found)
    else:
        delivery.carry(found)
    warnings = tuple(each.message for each in delivery.own_findings() if each.message != curve.stopped)
    return delivery.deliver(replace(curve, warnings=warnings))
