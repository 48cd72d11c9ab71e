"""A power sweep: raising the drive of an amplifier step by step, under a ceiling and within limits.

RF is off after it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...calibration.calibration import Calibration
from ...calibration.correct.absolute import HOW_TO_GET_POWER
from ...calibration.correct.delivery import delivering
from ...calibration.power_curve import PowerCurve
from ...checks.absolute.power_sweep import check_receivers, coarse_levels, doubtful_peak, doubtful_supplies
from ...core import grid
from ...core.absolute import dbm
from ...core.amplifier import INPUT, OUTPUT, AmplifierResponse
from ...core.arrays import Complex, Real
from ...core.waves import Waves
from ...errors import InputError, InstrumentError, warn_of
from ...findings import Finding
from ...frozen import frozen
from ...run.harmonics import HarmonicSweep
from ...run.power_sweep import ROUNDING, PowerLimits
from ...units import ports_named
from ..channel import require_averages
from .drive import require_generator_off
from .supplies import Supplies
from .sweeps import HarmonicResult, Rig, comb_of, harmonic_measuring

LEVELLED = 0.02  # dB; it leaves the rest of 0.05 dB to noise
MOST_RISE = 1.0  # dB in one step of levelling
MOST_LEVELLING_STEPS = 100
LEAST_RESPONSE = 0.25  # dB at the reference plane, for each dB of the source
MOST_PATH_LOSS = 40.0  # dB; with more, nothing arrives
MOST_PATH_GAIN = 1.0  # dB; mismatch and the source's own error can give that much


class LimitReached(Exception):
    """The sweep must not go on. The message says why."""


@frozen(eq=False)
class DrivenSweep:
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


@frozen(eq=False)
class Point:
    """A finished `level` in dBm, with its `reading`, and the volts and amperes of its `supplies`, shaped (count, 2)."""

    level: float
    reading: DrivenSweep
    supplies: Real


def response_of(points: Sequence[Point], supplies: tuple[str, ...]) -> AmplifierResponse:
    """Put one or more `points` together, whose `supplies` have these names, if any."""
    waves = np.array([point.reading.corrected() for point in points])
    dc = np.array([point.supplies for point in points])
    return AmplifierResponse(
        frequency=points[0].reading.result.waves.frequency,
        level_dbm=np.array([point.level for point in points]),
        a=waves[:, 0],
        b=waves[:, 1],
        dc_volts=dc[..., 0],
        dc_amps=dc[..., 1],
        supplies=supplies,
    )


class PowerRamp:
    """The steps of one power sweep, on the input's and the output's `ports`. Its finished levels are its `points`.

    Every level that the source gets passes through `_drive`. With `at_plane`, each is held at the reference plane.
    """

    def __init__(self, ports: tuple[int, ...], limits: PowerLimits, at_plane: bool, supplies: Supplies):
        self.points: list[Point] = []
        self._ports = ports
        self._limits = limits
        self._at_plane = at_plane
        self._supplies = supplies
        self._last: DrivenSweep | None = None

    def run(
        self, levels: Sequence[float], measure: Callable[[float], HarmonicResult], test_drive: Callable[[float], None]
    ) -> str:
        """Take the `levels` in dBm. Return the limit that ended the sweep, in words, or nothing.

        `measure` and `test_drive` take the source's level. The test is slow, so it waits until the limits are checked.
        """
        try:
            for level in levels:
                reading = self._hold_at_plane(level, measure) if self._at_plane else self._drive(level, measure)
                self.points.append(Point(level, reading, self._supplies.read()))
                self._require_room(reading, rise=0.0)
                self._require_current_within_limit()
                self._require_compression_within_limit()
                test_drive(reading.source_dbm)
        except LimitReached as limit:
            return str(limit)
        return ""

    def response(self) -> AmplifierResponse:
        """Put the points so far together. There must be one."""
        response = response_of(self.points, self._supplies.names)
        return replace(response, gain=self._limits.gain, compression_from=self._limits.compression_from)

    def _drive(self, source: float, measure: Callable[[float], HarmonicResult]) -> DrivenSweep:
        source = min(source, self._limits.max_power)
        if self._last:
            self._require_room(self._last, rise=source - self._last.source_dbm)
        reading = self._last = DrivenSweep(source, measure(source), self._ports)
        if reading.incident_dbm < source - MOST_PATH_LOSS:
            raise InstrumentError(
                f"No drive arrives at port {self._ports[INPUT]}: the source is at {source:g} dBm, and the reference "
                f"plane has {reading.incident_dbm:.0f} dBm. Check the port's jumpers, and any booster and its supply."
            )
        return reading

    def _hold_at_plane(self, level: float, measure: Callable[[float], HarmonicResult]) -> DrivenSweep:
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

    def _require_room(self, reading: DrivenSweep, rise: float) -> None:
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
        if excess := self._supplies.excess(self.points[-1].supplies):
            raise LimitReached(excess)

    def _require_compression_within_limit(self) -> None:
        limit = self._limits.max_compression
        if limit is None:
            return
        response = self.response()
        basis = response.basis
        gain = response.gain_db if basis.gain == "power" else response.transducer_gain_db
        if np.isnan(gain[-1]):
            raise LimitReached("the input takes no power or the output gives none, so compression cannot be watched")
        reference = response.reference_gain_db(basis)
        if reference is None:  # not yet, or never: the limit must hold all the same
            basis, reference = basis._replace(reference="peak"), np.nanmax(gain)
        if (fall := reference - gain[-1]) >= limit:
            raise LimitReached(f"the compression of {basis} is {fall:.2f} dB, and its limit is {limit:g} dB")


def _require_response(start: DrivenSweep, reading: DrivenSweep) -> None:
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
    supplies: Supplies,
    averages: int,
) -> PowerCurve:
    """Do the work of `Measuring.power_sweep`, which explains the arguments, for a `setup` from `covered_harmonics`."""
    cal, channel = rig.cal, rig.channel
    assert cal is not None
    require_two_ports(ports)
    require_averages(averages)
    with delivering(cal) as delivery:
        plan = comb_of(cal)
        if plan and plan.sweep.external:
            try:
                require_generator_off(channel, plan)
            finally:
                channel.keep_rf_off()  # listening took a sweep, which lifted this

        quiescent = supplies.quiescent()
        ramp = PowerRamp(ports, limits, at_plane, supplies)

        def result(cause: str, *, shown: bool) -> PowerCurve:
            """After a fault its findings are not `shown`, since a warning that is raised would hide the fault."""
            curve = replace(_curve(ramp, cal.z0, cause), quiescent=quiescent)
            has_booster = bool(channel.sweep.power_offset.get(ports[INPUT]))
            found = _findings(curve, ramp.points, has_booster)
            delivery.made_of([replace(ramp.points[-1].reading.result.raw.origin, settings="")], ports)
            if shown:
                warn_of(found)
            else:
                delivery.carry(found)
            warnings = tuple(each.message for each in delivery.own_findings() if each.message != curve.stopped)
            return delivery.deliver(replace(curve, warnings=warnings))

        try:
            with harmonic_measuring(
                rig, setup.fundamental, setup.harmonics, drive=ports[INPUT], power=levels[0], phase=comb
            ) as h:
                limit = ramp.run(levels, lambda dbm: h.measure(dbm, averages), lambda dbm: h.test_drive(dbm, averages))
                # The user's own channels may be above the ceiling, or drive the amplifier's output.
                channel.keep_rf_off()
            warn_of(h.unproved)
            if not ramp.points:
                raise InstrumentError(f"No level was measured: {limit}. Start lower.")
            return result(limit, shown=True)
        except BaseException as error:
            if ramp.points:
                cause = "it was interrupted" if isinstance(error, KeyboardInterrupt) else f"there was a fault ({error})"
                vars(error)["curve"] = result(cause, shown=False)
            raise


def _curve(ramp: PowerRamp, z0: float, cause: str) -> PowerCurve:
    points = ramp.points
    last = points[-1].reading
    return PowerCurve(
        **vars(ramp.response()),
        source_dbm=np.array([point.reading.source_dbm for point in points]),
        receiver_dbm=np.array([point.reading.receiver_dbm for point in points]),
        ports=last.ports,
        z0=z0,
        has_phase=bool(last.result.waves.coherent),
        stopped=f"The sweep stopped after {points[-1].level:g} dBm: {cause}." if cause else "",
    )


def _findings(curve: PowerCurve, points: Sequence[Point], has_booster: bool) -> list[Finding]:
    a, b = np.array([point.reading.raw() for point in points])[:, :, 0].swapaxes(0, 1)
    return [
        *check_receivers(curve.source_dbm, a, b, curve.ports, has_booster=has_booster),
        *coarse_levels(curve),
        *doubtful_peak(curve),
        *doubtful_supplies(curve),
        *([Finding("warning", "sweep-stopped", curve.stopped)] if curve.stopped else []),
    ]
