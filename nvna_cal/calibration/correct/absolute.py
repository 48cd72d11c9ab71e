"""The common factor that makes a relative error model absolute, from a power sensor and a phase reference."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import require_whole
from ...core import absolute, grid
from ...core.arrays import Complex, Real
from ...core.model import ErrorModel, correct_waves
from ...core.waves import Waves
from ...errors import InputError, warn
from ...files.measurements.measured import Measured, is_network
from ...findings import Finding
from ...run import comb
from ...run.fixture import moved_back
from ...run.harmonics import CombPlan
from ...run.imported import CalibrationOrigin
from ...run.readings import PhaseReading, PowerReading
from ...units import ports_named
from . import inputs

if TYPE_CHECKING:
    import skrf

HOW_TO_GET_POWER = "Calibrate with --power-sensor, or add a sensor's readings with 'nvna-cal power' (with_power)."
HOW_TO_GET_PHASE = "It needs a power sensor (--power-sensor, with_power) and a comb ('nvna-cal phase', with_phase)."


def require_unratioed(waves: object, purpose: str) -> Waves:
    """Return `waves` if they still have their level; otherwise raise an InputError that starts with `purpose`."""
    if not isinstance(waves, Waves) or waves.is_ratio:
        raise InputError(
            f"{purpose} needs the receivers' own waves, and these are ratios, which have lost their level."
        )
    return waves


def require_time_origin(waves: Waves, purpose: str, *, stated: bool) -> None:
    """Refuse `waves` whose phases share no time origin across frequency, and if it must be `stated`, any in doubt."""
    if waves.coherent is False or (stated and waves.coherent is None):
        known = "do not" if waves.coherent is False else "do not say that they do"
        raise InputError(
            f"{purpose} needs phases that share one time origin across frequency, and these waves {known}. "
            "An ordinary sweep gives each frequency an arbitrary phase. For waves from a harmonic receiver, "
            "pass coherent=True, or --common-time-origin."
        )


def without_dc(waves: Waves) -> Waves:
    """Return harmonic `waves` without a row at 0 Hz, which no calibration covers, and warn if they had one."""
    if waves.frequency[0] != 0 or len(waves.frequency) == 1:
        return waves
    warn(
        "The waves have a row at 0 Hz, which was left out because DC is not calibrated. Waveforms have a mean of zero."
    )
    return replace(waves, frequency=waves.frequency[1:], a=waves.a[1:], b=waves.b[1:])


def power_reading(
    origin: CalibrationOrigin, waves: Waves, absorbed_watts: ArrayLike, port: int, incident: bool
) -> PowerReading:
    """Check the arguments of `Calibration.with_power` against the calibration's `origin`, and return the reading."""
    waves = _at_port(origin, waves, port, "A power calibration")
    watts = _per_point(absorbed_watts, float, len(waves.frequency), "The absorbed power")
    if (watts <= 0).any():
        raise InputError("The absorbed power must be above zero. Give it in watts, not dBm.")
    return PowerReading(port, waves, watts, incident, behind_fixtures=len(origin.fixtures))


def phase_reading(
    origin: CalibrationOrigin, waves: Waves, phase: ArrayLike, port: int, reflection: "ArrayLike | skrf.Network"
) -> PhaseReading:
    """Check the arguments of `Calibration.with_phase` against the calibration's `origin`, and return the reading."""
    waves = _at_port(origin, waves, port, "A phase calibration")
    require_time_origin(waves, "A phase calibration", stated=False)
    if is_network(reflection):
        from ...files.tables import read_table  # which loads the readers of every format

        table = read_table(reflection)
        if table.s.shape[1] != 1 or table.z0 != origin.z0:
            raise InputError(f"The phase reference's reflection must be a one-port at {origin.z0:g} Ω.")
        reflection = table.at(waves.frequency, "The phase reference's reflection")
    points = len(waves.frequency)
    return PhaseReading(
        port,
        waves,
        _per_point(phase, float, points, "The reference phase"),
        _per_point(reflection, complex, points, "The phase reference's reflection"),
        behind_fixtures=len(origin.fixtures),
    )


def with_comb_checks(reading: PhaseReading, model: ErrorModel) -> PhaseReading:
    """Return a `reading` from a file with what the bench's checks of a comb find in it under a relative `model`."""
    from ...checks.absolute.combs import check_phase_reading  # which correcting does not wait for

    origin = reading.waves.origin
    findings = (*origin.findings, *check_phase_reading(reading, *_relative_waves(reading, model)))
    return replace(reading, waves=replace(reading.waves, origin=replace(origin, findings=findings)))


def _at_port(origin: CalibrationOrigin, waves: Waves, port: int, purpose: str) -> Waves:
    require_whole(port=port)
    if port not in origin.ports:
        raise InputError(f"This calibration covers {ports_named(origin.ports)}, not port {port}.")
    if len(origin.ports) > 1 and not origin.has_transmission:
        raise InputError(f"{purpose} cannot pass from port to port without a thru. Use SOLR, or one port.")
    grid.require_inside(origin.frequency, require_unratioed(waves, purpose).frequency, "The calibration")
    return inputs.one_port(Measured.of(waves), port, origin.ports, "The measurement")


def _per_point(values: ArrayLike, kind: type, points: int, what: str) -> Any:
    array = np.asarray(values).ravel()
    if not np.can_cast(array.dtype, kind) or len(array) not in (1, points) or not np.isfinite(array).all():
        raise InputError(f"{what} must be one finite number, or one for each of the {points} frequencies.")
    return np.broadcast_to(array, points).astype(kind)


def _relative_waves(reading: PowerReading | PhaseReading, model: ErrorModel) -> tuple[Complex, Complex]:
    """The waves a and b at the sensor or the comb, before the common factor."""
    waves = reading.waves
    a, b = correct_waves(model.resample(waves.frequency).select([reading.port]).matrices, waves.a, waves.b)
    return a[:, 0, 0], b[:, 0, 0]


def _own_matrices(reading: PowerReading | PhaseReading, model: ErrorModel) -> Complex:
    return model.resample(reading.waves.frequency).select([reading.port]).matrices[:, 0]


def magnitude(reading: PowerReading, model: ErrorModel, frequency: Real, z0: float) -> Real:
    """The size of the common factor at each `frequency` in Hz, interpolated between the sensor's.

    `model` is the relative one, at the plane where the `reading` was taken.
    """
    own = reading.waves.frequency
    grid.require_inside(own, frequency, "The power calibration")
    if reading.transfer:
        scale = np.abs(absolute.probe_factor(reading.transfer.coax, _own_matrices(reading, model)))
    else:
        scale = absolute.power_scale(own, *_relative_waves(reading, model), reading.watts, reading.incident, z0)
    nearest, shared = grid.locate(own, frequency)
    return np.where(shared, scale[nearest], np.interp(frequency, own, scale))


def knows_phase(origin: CalibrationOrigin, frequency: Real) -> bool:
    """Whether `origin` has a phase reference that was measured at every `frequency`, in Hz."""
    return origin.phase is not None and bool(grid.locate(origin.phase.waves.frequency, frequency)[1].all())


def phase(reading: PhaseReading, model: ErrorModel, frequency: Real, z0: float) -> Real:
    """The angle of the common factor in radians, as for `magnitude`. It cannot be interpolated."""
    own = reading.waves.frequency
    nearest, _ = grid.locate(own, frequency)
    if transfer := reading.transfer:
        return np.angle(absolute.probe_factor(transfer.coax, _own_matrices(reading, model), transfer.s21))[nearest]
    a, b = _relative_waves(reading, model)
    return absolute.phase_shift(own, a, b, reading.reference, reading.reflection, z0)[nearest]


def _at_plane_of(reading: PowerReading | PhaseReading, origin: CalibrationOrigin, model: ErrorModel) -> ErrorModel:
    """Fixtures keep the waves' scale, so the factor that is found in front of one holds behind it too."""
    return moved_back(model, origin.fixtures[reading.behind_fixtures :])


def probe_of(origin: CalibrationOrigin, model: ErrorModel) -> tuple[Real, Complex]:
    """Return the frequencies and the S-parameters of the probe through which `origin` has its power level."""
    reading = origin.power
    if reading is None or reading.transfer is None:
        raise InputError("This calibration has no power level from another plane. Add one with with_absolute_from.")
    tip = _own_matrices(reading, _at_plane_of(reading, origin, model))
    return reading.waves.frequency, absolute.probe_s_parameters(reading.transfer.coax, tip, reading.transfer.s21)


def comb_plan(origin: CalibrationOrigin) -> CombPlan | None:
    """Return the plan of the combs that gave `origin` its phase, in its own run or at a coaxial plane."""
    if origin.phase and origin.phase.transfer:
        return origin.phase.transfer.comb
    return origin.comb


def reference_level(origin: CalibrationOrigin, frequency: Real) -> Real:
    """Return the size in √W that the reference comb of that plan had, at some harmonics in Hz."""
    reading = origin.phase
    if reading and reading.transfer and reading.transfer.reference_level is not None:
        return reading.transfer.reference_level[grid.locate(reading.waves.frequency, frequency)[0]]
    assert origin.comb is not None
    return comb.reference_level(origin.comb, origin.readings, frequency)


def require_phase(origin: CalibrationOrigin, frequency: Real) -> None:
    """Raise an InputError that names each `frequency`, in Hz, at which `origin` has no phase reference."""
    if origin.phase and not knows_phase(origin, frequency):
        _, shared = grid.locate(origin.phase.waves.frequency, frequency)
        raise InputError(
            f"The phase reference was not measured at {grid.describe_ranges(frequency, ~shared)}, and its phase "
            "cannot be interpolated. Measure it at every harmonic of the device."
        )


def findings_of(origin: CalibrationOrigin) -> list[Finding]:
    """Return the findings that came with the power and the phase reading of `origin`. They go when those do."""
    return [finding for reading in (origin.power, origin.phase) if reading for finding in reading.waves.origin.findings]


def check_readings(origin: CalibrationOrigin, model: ErrorModel) -> None:
    """Raise a SolveError if the power or phase reading of `origin` has no solution with this `model`."""
    if origin.power:
        magnitude(origin.power, _at_plane_of(origin.power, origin, model), origin.power.waves.frequency, origin.z0)
    if origin.phase:
        phase(origin.phase, _at_plane_of(origin.phase, origin, model), origin.phase.waves.frequency, origin.z0)


def scaled_model(origin: CalibrationOrigin, model: ErrorModel, frequency: Real) -> ErrorModel:
    """The relative `model` at each `frequency`, in Hz, made as absolute as the readings of `origin` allow there."""
    scale = np.ones(len(frequency), dtype=complex)
    if origin.power:
        scale *= magnitude(origin.power, _at_plane_of(origin.power, origin, model), frequency, origin.z0)
    if origin.phase and knows_phase(origin, frequency):
        scale *= np.exp(1j * phase(origin.phase, _at_plane_of(origin.phase, origin, model), frequency, origin.z0))
    model = model.resample(frequency)
    return replace(model, matrices=model.matrices * scale[:, None, None, None])
