"""The common factor that makes a relative error model absolute."""

from dataclasses import replace
from typing import Any

import numpy as np
import skrf
from numpy.typing import ArrayLike

from ..core import absolute, grid
from ..core.arrays import Complex, Real
from ..core.model import ErrorModel, correct_waves
from ..core.waves import Waves
from ..errors import InputError, warn
from ..files.tables import read_table
from ..run.record import PhaseReading, PowerReading, Run
from ..units import ports_named
from . import inputs
from .device import note_origin

NEEDS = {
    "power": "Calibrate with --power-sensor, or add a sensor's readings with 'nvna-cal power' (with_power).",
    "absolute": "It needs a power sensor (--power-sensor, with_power) and a comb ('nvna-cal phase', with_phase).",
}


def require_unratioed(waves: object, purpose: str) -> Waves:
    if not isinstance(waves, Waves) or waves.is_ratio:
        raise InputError(
            f"{purpose} needs the receivers' own waves, and these are ratios, which have lost their level."
        )
    return waves


def require_time_origin(waves: Waves, purpose: str, *, stated: bool) -> None:
    if waves.coherent is False or (stated and waves.coherent is None):
        known = "do not" if waves.coherent is False else "do not say that they do"
        raise InputError(
            f"{purpose} needs phases that share one time origin across frequency, and these waves {known}. "
            "An ordinary sweep gives each frequency an arbitrary phase. For waves from a harmonic receiver, "
            "pass coherent=True, or --common-time-origin."
        )


def _at_port(run: Run, waves: Waves, port: int, purpose: str) -> Waves:
    if port not in run.ports:
        raise InputError(f"This calibration covers {ports_named(run.ports)}, not port {port}.")
    if run.method == "sol" and len(run.ports) > 1:
        raise InputError(f"{purpose} cannot pass from port to port without a thru. Use SOLR, or one port.")
    grid.require_inside(run.frequency, require_unratioed(waves, purpose).frequency, "The calibration")
    note_origin(run, waves)
    return inputs.one_port(waves, port, run.ports, "The measurement")


def _per_point(values: ArrayLike, kind: type, points: int, what: str) -> Any:
    array = np.asarray(values).ravel()
    if not np.can_cast(array.dtype, kind) or len(array) not in (1, points) or not np.isfinite(array).all():
        raise InputError(f"{what} must be one finite number, or one for each of the {points} frequencies.")
    return np.broadcast_to(array, points).astype(kind)


def power_reading(run: Run, waves: Waves, absorbed_watts: ArrayLike, port: int, incident: bool) -> PowerReading:
    waves = _at_port(run, waves, port, "A power calibration")
    watts = _per_point(absorbed_watts, float, len(waves.frequency), "The absorbed power")
    if (watts <= 0).any():
        raise InputError("The absorbed power must be above zero. Give it in watts, not dBm.")
    return PowerReading(port, waves, watts, incident)


def phase_reading(
    run: Run, waves: Waves, phase: ArrayLike, port: int, reflection: ArrayLike | skrf.Network
) -> PhaseReading:
    waves = _at_port(run, waves, port, "A phase calibration")
    require_time_origin(waves, "A phase calibration", stated=False)
    if isinstance(reflection, skrf.Network):
        table = read_table(reflection)
        if table.s.shape[1] != 1 or table.z0 != run.kits.z0:
            raise InputError(f"The phase reference's reflection must be a one-port at {run.kits.z0:g} Ω.")
        reflection = table.at(waves.frequency, "The phase reference's reflection")
    points = len(waves.frequency)
    return PhaseReading(
        port,
        waves,
        _per_point(phase, float, points, "The reference phase"),
        _per_point(reflection, complex, points, "The phase reference's reflection"),
    )


def corrected_pair(model: ErrorModel, port: int, waves: Waves) -> tuple[Complex, Complex]:
    a, b = correct_waves(model.resample(waves.frequency).select([port]).matrices, waves.a, waves.b)
    return a[:, 0, 0], b[:, 0, 0]


def magnitude(reading: PowerReading, model: ErrorModel, frequency: Real) -> Real:
    own = reading.waves.frequency
    grid.require_inside(own, frequency, "The power calibration")
    scale = absolute.power_scale(
        own, *corrected_pair(model, reading.port, reading.waves), reading.watts, reading.incident
    )
    nearest, shared = grid.locate(own, frequency)
    if not shared.all():
        warn(f"The power calibration was interpolated at {(~shared).sum()} of {len(frequency)} frequencies.")
    return np.where(shared, scale[nearest], np.interp(frequency, own, scale))


def knows_phase(run: Run, frequency: Real) -> bool:
    return run.phase is not None and bool(grid.locate(run.phase.waves.frequency, frequency)[1].all())


def phase(reading: PhaseReading, model: ErrorModel, frequency: Real) -> Real:
    own = reading.waves.frequency
    nearest, shared = grid.locate(own, frequency)
    if not shared.all():
        raise InputError(
            f"The phase reference was not measured at {grid.describe_ranges(frequency, ~shared)}, and its phase "
            "cannot be interpolated. Measure it at every harmonic of the device."
        )
    a, b = corrected_pair(model, reading.port, reading.waves)
    return absolute.phase_shift(own, a, b, reading.reference, reading.reflection)[nearest]


def scaled_model(run: Run, model: ErrorModel, frequency: Real) -> ErrorModel:
    """The model at these frequencies, as absolute as the run can make it there."""
    scale = np.ones(len(frequency), dtype=complex)
    if run.power:
        scale *= magnitude(run.power, model, frequency)
    if run.phase and knows_phase(run, frequency):
        scale *= np.exp(1j * phase(run.phase, model, frequency))
    model = model.resample(frequency)
    return replace(model, matrices=model.matrices * scale[:, None, None, None])
