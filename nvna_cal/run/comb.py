"""The connections that calibrate the phase of the harmonics, and the waves that they give."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Complex, Real
from ..core.grid import locate
from ..core.harmonics import plain_mean
from ..core.model import ErrorModel, correct, correct_waves
from ..core.waves import Waves
from .harmonics import CombPlan, HarmonicRepeats, HarmonicSweep
from .plan import Plan
from .power import output
from .readings import PhaseReading, Readings

# The kinds of step, of which `CombPlan.key` makes the keys of `Readings.harmonics`.
REFLECTION = "comb-reflection"
PHASE = "comb"
OTHER_PORT = "comb-other-port"
AS_DEVICE = "comb-as-device"
DRIVE = "drive"
KINDS = (REFLECTION, PHASE, OTHER_PORT, AS_DEVICE, DRIVE)

Steps = dict[str, HarmonicRepeats]  # what has been read at one fundamental, by the kind of step

# What the input of a U9391 comb generator takes.
HIGHEST_COMB_DRIVE = 6e9  # Hz
COMB_DRIVE_DBM = (-15.0, 15.0)
MOST_DBM_INTO_COMB = 0.0  # its output is not made to take power


def other_port(plan: Plan) -> int | None:
    """Return the port that the last thru of a `plan` from the comb's port leads to, if there is one."""
    drive = plan.comb.sweep.drive if plan.comb else None
    return next((sum(pair) - drive for pair in reversed(plan.pairs) if drive and drive in pair), None)


def connections(plan: Plan) -> dict[str, dict[int, str]]:
    """Return, for each kind of step that the comb of a `plan` needs, what goes on each port."""
    if plan.comb is None:
        return {}
    sweep = plan.comb.sweep
    port, other = sweep.drive, other_port(plan)
    needed = {REFLECTION: {port: "idle comb"}, PHASE: {port: "comb"}}
    if other is None:
        return needed | {DRIVE: {port: "load"}}
    needed[OTHER_PORT] = {other: "comb"}
    if sweeps_in(plan, AS_DEVICE):
        needed[AS_DEVICE] = {port: "comb input", other: "comb"}
    return needed | {DRIVE: dict.fromkeys(sorted((port, other)), "thru")}


def level_as_device(plan: Plan, sweep: HarmonicSweep) -> float | None:
    """Return the dBm for the comb's input at the fundamental of a `sweep`, or None if a `plan` has too little.

    It is never more than the run sends at that frequency, so it stays under the ceiling.
    """
    if plan.sweep is None or plan.comb is None:
        return None
    least, most = COMB_DRIVE_DBM
    usual = plan.sweep.lowest_power(sweep.drive)
    if least <= usual <= most:
        return usual
    point = locate(plan.sweep.frequency(), sweep.frequency[:1])[0][0]
    own = min(float(output(plan.sweep, sweep.drive)[point]), MOST_DBM_INTO_COMB)
    return own if plan.comb.has_own_level and own >= least else None


def why_not_as_device(plan: Plan, sweep: HarmonicSweep) -> str:
    """Return what a `plan` lacks to drive the standard comb at the fundamental of a `sweep`, or "" if nothing."""
    if other_port(plan) is None:
        return "a second port"
    if sweep.fundamental > HIGHEST_COMB_DRIVE:
        return "a fundamental of 6 GHz or less"
    if not sweep.external and level_as_device(plan, sweep) is None:
        return f"a run that may send {COMB_DRIVE_DBM[0]:g} dBm (--power)"
    return ""


def sweeps_in(plan: Plan, kind: str) -> list[HarmonicSweep]:
    """Return the sweeps, one for each fundamental, that a `kind` of step takes in a `plan`."""
    sweeps = plan.comb.sweeps if plan.comb else ()
    return [sweep for sweep in sweeps if kind != AS_DEVICE or not why_not_as_device(plan, sweep)]


def steps_at(plan: CombPlan, readings: Readings, sweep: HarmonicSweep) -> Steps:
    """Return those of the `readings` that were taken with one `sweep` of a `plan`."""
    keys = {kind: plan.key(kind, sweep) for kind in KINDS}
    return {kind: readings.harmonics[key] for kind, key in keys.items() if key in readings.harmonics}


def corrected(model: ErrorModel, waves: Waves) -> tuple[Complex, Complex]:
    """Return a and b, shaped (harmonic, port), of raw harmonic `waves` under a relative `model`."""
    matrices = model.resample(waves.frequency).select(waves.origin.ports).matrices
    a, b = correct_waves(matrices, waves.a, waves.b)
    return a[..., 0], b[..., 0]


def s_parameters(model: ErrorModel, ordinary: Waves, like: Waves) -> Complex:
    """Correct an `ordinary` sweep with a `model`, at the ports and frequencies of the harmonic waves `like`."""
    points, _ = locate(ordinary.frequency, like.frequency)
    matrices = model.resample(like.frequency).select(like.origin.ports).matrices
    return correct(matrices, ordinary.a[points], ordinary.b[points])


def comb_reflection(steps: Steps, model: ErrorModel) -> Complex:
    """Return the standard comb's reflection at each harmonic, from the `steps` and their `model`."""
    idle = steps[REFLECTION]
    assert idle.ordinary is not None
    return s_parameters(model, idle.ordinary, idle.sweeps[0].waves)[:, 0, 0]


def comb_waves(repeats: HarmonicRepeats) -> Waves:
    """Return the mean of a comb's `repeats`. Both combs have one drive, so the sweeps share their time origin."""
    return plain_mean([sweep.referenced() for sweep in repeats.sweeps])


def _joined(plan: CombPlan, parts: list[Complex]) -> Complex:
    """Put values at the harmonics of each fundamental on the plan's frequencies. A shared harmonic gets their mean."""
    points, _ = locate(plan.frequency, np.concatenate([sweep.frequency for sweep in plan.sweeps]))
    values = np.concatenate(parts)
    return np.array([values[points == point].mean(axis=0) for point in range(len(plan.frequency))])


def reference_level(plan: CombPlan, readings: Readings, frequency: Real) -> Real:
    """Return the size in √W that the reference comb had in the `readings` of a `plan`, at some harmonics in Hz."""
    taken = [steps_at(plan, readings, sweep)[PHASE].sweeps for sweep in plan.sweeps]
    levels = [np.abs(np.array([each.reference for each in sweeps])).mean(axis=0) for sweeps in taken]
    return _joined(plan, levels).real[locate(plan.frequency, frequency)[0]]


def with_phase_reading(plan: Plan, readings: Readings, model: ErrorModel) -> Readings:
    """Return finished `readings` with the phase reference that the comb of their `plan` gives under a `model`.

    The two combs run on while all fundamentals are swept in one step, so those share one time origin.
    """
    combs = plan.comb
    if combs is None:
        return readings
    every = [steps_at(combs, readings, sweep) for sweep in combs.sweeps]
    parts = [comb_waves(steps[PHASE]) for steps in every]
    a, b = _joined(combs, [part.a for part in parts]), _joined(combs, [part.b for part in parts])
    waves = replace(parts[0], frequency=combs.frequency, a=a, b=b)
    reflection = _joined(combs, [comb_reflection(steps, model) for steps in every])
    return replace(readings, phase=PhaseReading(combs.sweep.drive, waves, combs.radians(combs.frequency), reflection))
