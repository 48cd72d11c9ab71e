"""The checks of a run's comb steps. One fault spoils every later test, so the first error ends them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ...core.absolute import WORST_SENSOR_REFLECTION
from ...core.arrays import Complex, Mask, Real
from ...core.grid import describe_ranges, locate
from ...core.harmonics import at_drive_origin, plain_mean, without_delay
from ...core.model import ErrorModel
from ...core.waves import Waves
from ...findings import Blames, Finding, errors
from ...run import Run, comb
from ...run.comb import Steps
from ...run.harmonics import CombPlan, HarmonicReading, HarmonicRepeats, HarmonicSweep
from ...run.readings import PhaseReading
from ...units import hertz
from . import drive
from .drive import MOST_NOISE, NOISE_MARGIN, WEAKEST_LINE, Lines, references, relative_noise

LEAST_RISE = 10.0  # dB, of the reference when its comb is driven
# Degrees (RMS) in the mean of a step's sweeps, at the worst harmonic.
MOST_PHASE_NOISE = 1.0
MOST_TEST_NOISE = 4.0
MOST_PORT_DIFFERENCE = 3.0  # degrees
NEAR_A_HALF_TURN = 30.0  # degrees
# A comb's phase depends a little on the frequency that drives it.
DOUBTFUL_AS_DEVICE = 5.0  # degrees
WRONG_AS_DEVICE = 20.0
THRU_REPEATABILITY = 0.02  # of the wave at that harmonic
MOST_DISTORTION = 1e-3  # of the fundamental, which is -60 dBc


def check_combs(run: Run, model: ErrorModel | None) -> list[Finding]:
    """Return the findings of the comb steps that a `run` has so far. Some wait for its relative `model`."""
    plan = run.plan.comb
    if plan is None:
        return []
    findings = _check_table(plan)
    for sweep in plan.sweeps:
        findings += _at_fundamental(plan, sweep, _check_restart_is_tested(run, sweep))
    for sweep in plan.sweeps:
        for found in _tests(run, comb.steps_at(plan, run.readings, sweep), model):
            findings += _at_fundamental(plan, sweep, found)
            if errors(found):
                return findings
    findings += _check_shared_harmonics(run, plan)
    if model is not None and not run.missing() and all(finding.code == "comb-nominal" for finding in findings):
        message = "Harmonics: the combs and the drive passed their tests. No test bounds the error of the comb's table."
        findings.append(Finding("info", "harmonics-proved", message))
    return findings


def check_phase_reading(reading: PhaseReading, a: Complex, b: Complex) -> list[Finding]:
    """Make those tests that one reading from a file allows. `a` and `b` are its corrected waves at the comb."""
    findings = _check_reflection_size(reading.reflection, reading.port)
    if (np.abs(a) >= np.abs(b)).any():
        findings.append(_drive_on_comb(reading.port))
    frequency = reading.waves.frequency
    for fundamental in frequency:
        # Its source need not be a comb of pulses at all, so any third harmonic has to agree too.
        points, shared = locate(frequency, fundamental * np.arange(1, 4))
        if shared[1]:
            findings += _check_polarity(reading.reference[points[shared]], "its table")
            break
    if reading.waves.coherent is None:
        message = (
            "Phase reference: its waves do not say that their phases share one time origin. If they come from an "
            "ordinary sweep, every waveform is wrong. For waves from a harmonic receiver, give --common-time-origin "
            "to 'nvna-cal phase' (coherent=True in Python)."
        )
        findings.append(Finding("warning", "time-origin-unstated", message))
    message = (
        "Phase reference: one reading from a file shows neither its noise nor its drift, so those were not tested."
    )
    return [*findings, Finding("info", "comb-untested", message)]


def _at_fundamental(plan: CombPlan, sweep: HarmonicSweep, findings: list[Finding]) -> list[Finding]:
    """Among several fundamentals, a finding names its own."""
    if not plan.higher_fundamentals:
        return findings
    hz = sweep.fundamental
    named = [replace(each, message=f"Fundamental {hertz(hz)}. {each.message}") for each in findings]
    return [each if each.kind.blames is Blames.S_PARAMETERS else replace(each, ranges=((hz, hz),)) for each in named]


def _tests(run: Run, steps: Steps, model: ErrorModel | None) -> Iterator[list[Finding]]:
    other = comb.other_port(run.plan)
    if comb.REFLECTION in steps:
        yield _check_idle(steps[comb.REFLECTION])
    if comb.REFLECTION in steps and comb.PHASE in steps:
        yield _check_rise(steps[comb.REFLECTION], steps[comb.PHASE])
    if comb.PHASE in steps:
        yield _check_drive_is_off(steps[comb.PHASE])
        yield _check_lines(steps[comb.PHASE])
        yield _check_shared_lo(steps[comb.PHASE])
        yield _check_phase_noise(steps[comb.PHASE])
    if comb.OTHER_PORT in steps:
        yield _check_drive_is_off(steps[comb.OTHER_PORT])
        yield _check_shared_lo(steps[comb.OTHER_PORT])
    for kind in (comb.AS_DEVICE, comb.DRIVE):
        if kind in steps:
            yield drive.check_drive_present(steps[kind].sweeps)
            yield drive.check_single_receivers(steps[kind].sweeps)
            yield drive.check_offset_mode(steps[kind])
    if comb.DRIVE in steps:
        yield drive.check_drive_phase(steps[comb.DRIVE])
    for kind in (comb.OTHER_PORT, comb.AS_DEVICE):
        if kind in steps and other:
            yield _check_test_can_tell(steps[kind], kind, other)
    if model is None or run.missing():
        return
    yield _check_reflection(steps, model)
    if other is None:
        return
    if not _missing_lines(steps[comb.OTHER_PORT], other).any():
        yield _check_other_port(steps, model, other)
    yield _check_thru(run, steps[comb.DRIVE], model)
    if comb.AS_DEVICE in steps and not _missing_lines(steps[comb.AS_DEVICE], other).any():
        yield _check_as_device(steps, model, other)


def _check_restart_is_tested(run: Run, sweep: HarmonicSweep) -> list[Finding]:
    """Nothing retunes an external generator, so it needs no such test."""
    lacking = comb.why_not_as_device(run.plan, sweep)
    if sweep.external or not lacking:
        return []
    message = (
        f"Drive: the test for a source that restarts alike in every sweep cannot be made, because it needs {lacking}. "
        "Such a source turns the harmonics by tens of degrees. Check the waveforms with a diode, or drive with an "
        "external generator."
    )
    return [Finding("warning", "restart-untested", message)]


def _check_table(plan: CombPlan) -> list[Finding]:
    if plan.phase is None:
        message = (
            "Standard comb: it has no table, so its phase is taken as a nominal 180°. The phase of each harmonic may "
            "be off by 10°, and so may the waveforms. Give its table with --comb."
        )
        return [Finding("warning", "comb-nominal", message)]
    found = [_check_polarity(plan.radians(sweep.frequency[:2]), f"the table {plan.table}") for sweep in plan.sweeps]
    return max(found, key=len)


def _check_polarity(radians: Real, table: str) -> list[Finding]:
    """Warn if the phases of the first harmonics all suit a positive pulse. A negative one differs at the even ones."""
    if np.abs(np.degrees(without_delay(np.exp(1j * radians)))).max() > 90:
        return []
    message = (
        f"Standard comb: {table} describes a positive pulse, but combs usually send a negative one, "
        "near 180°. An inverted table turns every waveform upside down. Check its unit, and measure a diode."
    )
    return [Finding("warning", "comb-table-inverted", message)]


def _where(repeats: HarmonicRepeats, mask: Mask) -> str:
    return describe_ranges(repeats.sweeps[0].waves.frequency, mask)


def _own_port(repeats: HarmonicRepeats) -> int:
    return repeats.sweeps[0].waves.origin.ports[0]


def _outgoing(sweeps: Sequence[HarmonicReading], port: int) -> Complex:
    """The raw b of one port under the reference's phase, shaped (sweep, harmonic)."""
    row = sweeps[0].waves.origin.ports.index(port)
    return np.array([sweep.referenced().b[:, row, 0] for sweep in sweeps])


def _noise(sweeps: Sequence[HarmonicReading], port: int) -> Real:
    """The phase noise in radians that the receivers give one sweep of a port's outgoing wave."""
    return np.hypot(relative_noise(_outgoing(sweeps, port)), relative_noise(references(sweeps)))


def receiver_noise_of_mean(sweeps: Sequence[HarmonicReading], port: int) -> Real:
    """Return the part of `noise_of_mean` that the receivers make, and that a narrower IF bandwidth lessens."""
    degrees: Real = np.degrees(drive.without_delay_noise(_noise(sweeps, port)) / len(sweeps) ** 0.5)
    return degrees


def noise_of_mean(sweeps: Sequence[HarmonicReading], port: int) -> Real:
    """Return, in degrees, how well the mean of `sweeps` knows each phase of the comb on a `port`, beyond a delay."""
    lines = _outgoing(sweeps, port)
    order = np.arange(1, lines.shape[1] + 1)
    lines = lines * np.exp(-1j * order * np.angle(lines[:, :1]))
    scatter = np.angle(lines * lines.mean(axis=0).conj(), deg=True).std(axis=0, ddof=1)
    noise: Real = np.maximum(scatter / np.sqrt(len(sweeps)), receiver_noise_of_mean(sweeps, port))
    return noise


def _missing_lines(repeats: HarmonicRepeats, port: int) -> Mask:
    return _noise(repeats.sweeps, port) > 2 * MOST_NOISE


def _check_idle(idle: HarmonicRepeats) -> list[Finding]:
    if np.median(relative_noise(references(idle.sweeps))) >= MOST_NOISE:
        return []
    port = _own_port(idle)
    message = (
        "Combs: they were still driven while the standard's reflection was measured. "
        "Take the 10 MHz off their splitter, and measure again."
    )
    return [Finding("error", "comb-not-idle", message, ((port, "idle comb"),))]


def _check_rise(idle: HarmonicRepeats, driven: HarmonicRepeats) -> list[Finding]:
    floor, level = (np.sqrt((np.abs(references(each.sweeps)) ** 2).mean(axis=0)) for each in (idle, driven))
    rise = 20 * np.log10(np.maximum(level, WEAKEST_LINE) / np.maximum(floor, WEAKEST_LINE))
    suspects = ((_own_port(driven), "comb"),)
    if rise.min() < LEAST_RISE:
        message = (
            f"Reference comb: its receiver sees no line at {_where(driven, rise < LEAST_RISE)}. Check the comb's "
            "supply, its drive and its cable, and that the fundamental is a multiple of the 10 MHz that drives it."
        )
        return [Finding("error", "comb-off", message, suspects)]
    return []


def _check_drive_is_off(repeats: HarmonicRepeats) -> list[Finding]:
    waves = repeats.sweeps[0].waves
    if abs(waves.a[0, 0, 0]) < max(abs(waves.b[0, 0, 0]), drive.WEAKEST_DRIVE):
        return []
    return [_drive_on_comb(waves.origin.ports[0])]


def _drive_on_comb(port: int) -> Finding:
    message = f"Port {port}: a drive reaches the standard comb. Switch the generator's RF off, and measure again."
    return Finding("error", "drive-on-comb", message, ((port, "comb"),))


def _check_lines(repeats: HarmonicRepeats) -> list[Finding]:
    port = _own_port(repeats)
    missing = _missing_lines(repeats, port)
    if not missing.any():
        return []
    message = (
        f"Port {port}: a comb gives no line at {_where(repeats, missing)}. Check that the standard comb's output is "
        "on this port, and that both combs have their supply and their drive."
    )
    return [Finding("error", "comb-off", message, ((port, "comb"),))]


def _check_phase_noise(repeats: HarmonicRepeats) -> list[Finding]:
    port, sweeps = _own_port(repeats), repeats.sweeps
    noise = noise_of_mean(sweeps, port)
    if noise.max() <= MOST_PHASE_NOISE:
        return []
    weaker, advice = "Standard comb", f"Use less receiver attenuation on port {port}, or a stronger comb."
    if relative_noise(references(sweeps)).mean() > relative_noise(_outgoing(sweeps, port)).mean():
        weaker, advice = "Reference comb", "Use a smaller pad, or a stronger comb."
    message = (
        f"{weaker}: its lines are so weak that {len(sweeps)} sweeps leave {noise.max():.1f}° of noise in the phase at "
        f"{hertz(sweeps[0].waves.frequency[noise.argmax()])}. That error stays in every waveform. {advice}"
    )
    return [Finding("warning", "comb-weak", message, ((port, "comb"),))]


def _check_test_can_tell(repeats: HarmonicRepeats, kind: str, port: int) -> list[Finding]:
    """These steps only test the calibration, so noise in them spoils nothing."""
    blind = _missing_lines(repeats, port) | (noise_of_mean(repeats.sweeps, port) > MOST_TEST_NOISE)
    if not blind.any():
        return []
    code, fault, suspect = "comb-untested", "a wrong sign of S21 and for drift", (port, "comb")
    if kind == comb.AS_DEVICE:
        code, fault = "restart-untested", "a source that restarts alike in every sweep"
        suspect = (repeats.sweeps[0].waves.origin.drives[0], "comb input")
    message = (
        f"Port {port}: the standard comb's lines are in the noise at {_where(repeats, blind)}, so the test for {fault} "
        "could not be made. A pad on this port's receiver does that. If there is none, check that the comb's output is "
        "on this port, and measure again."
    )
    return [Finding("warning", code, message, (suspect,))]


def _check_shared_harmonics(run: Run, plan: CombPlan) -> list[Finding]:
    """A harmonic of two fundamentals is read twice in the phase step, and both readings enter the calibration."""
    port, every = plan.sweep.drive, [comb.steps_at(plan, run.readings, sweep) for sweep in plan.sweeps]
    for first, second in combinations([steps[comb.PHASE].sweeps for steps in every if comb.PHASE in steps], 2):
        frequency = second[0].waves.frequency
        points, shared = locate(first[0].waves.frequency, frequency)
        ratio = _outgoing(second, port).mean(axis=0) / _outgoing(first, port).mean(axis=0)[points]
        noise = np.hypot(_noise(second, port) / np.sqrt(len(second)), _noise(first, port)[points] / np.sqrt(len(first)))
        difference = np.where(shared, np.degrees(np.abs(np.angle(ratio)) - NOISE_MARGIN * noise), 0)
        if difference.max() > MOST_PORT_DIFFERENCE:
            message = (
                f"Port {port}: the standard comb reads {difference.max():.1f}° differently at "
                f"{hertz(frequency[difference.argmax()])} for the two fundamentals that share it. Let the combs warm "
                "up, keep their cables still, and measure again."
            )
            return [Finding("warning", "comb-drift", message, ((port, "comb"),))]
    return []


def _check_shared_lo(repeats: HarmonicRepeats) -> list[Finding]:
    port = _own_port(repeats)
    lines = Lines.of(_outgoing(repeats.sweeps, port), _noise(repeats.sweeps, port))
    scatter = lines.excess(lines.scatter)
    if not scatter:
        return []
    message = (
        f"Port {port}: the two combs scatter by {scatter:.0f}° against each other, so the reference receiver runs on "
        "a second LO, or the combs have different drives. Feed both from one splitter, or choose another "
        "--reference-receiver."
    )
    return [Finding("error" if scatter > drive.WRONG_DEGREES else "warning", "second-lo", message, ((port, "comb"),))]


def _check_reflection(steps: Steps, model: ErrorModel) -> list[Finding]:
    return _check_reflection_size(comb.comb_reflection(steps, model), _own_port(steps[comb.REFLECTION]))


def _check_reflection_size(reflection: Complex, port: int) -> list[Finding]:
    size = np.abs(reflection).max()
    if size < WORST_SENSOR_REFLECTION:
        return []
    message = (
        f"Port {port}: the undriven comb reflects {size:.2f}, as an open port does. Connect it, and measure again."
    )
    return [Finding("error", "comb-not-connected", message, ((port, "idle comb"),))]


def _against_phase_step(steps: Steps, model: ErrorModel, waves: Waves, port: int) -> Complex:
    """What the standard comb emits at a port in these waves, over what it emitted in the phase step."""
    reflection = comb.comb_reflection(steps, model)
    a, b = comb.corrected(model, comb.comb_waves(steps[comb.PHASE]))
    here_a, here_b = (each[:, waves.origin.ports.index(port)] for each in comb.corrected(model, waves))
    ratio: Complex = (here_b - reflection * here_a) / (b[:, 0] - reflection * a[:, 0])
    return ratio


def _beyond_noise(steps: Steps, kind: str, port: int, ratio: Complex) -> float:
    """The largest phase in degrees of such a ratio that neither a delay nor noise explains."""
    first = steps[comb.PHASE]
    noise = np.hypot(noise_of_mean(first.sweeps, _own_port(first)), noise_of_mean(steps[kind].sweeps, port))
    return float((np.degrees(np.abs(without_delay(ratio))) - NOISE_MARGIN * noise).max())


def _check_other_port(steps: Steps, model: ErrorModel, port: int) -> list[Finding]:
    repeats = steps[comb.OTHER_PORT]
    ratio = _against_phase_step(steps, model, comb.comb_waves(repeats), port)
    difference = _beyond_noise(steps, comb.OTHER_PORT, port, ratio)
    # Half a turn at the odd harmonics alone would pass for a delay.
    only_signs = (np.abs(np.angle(ratio**2, deg=True)) < 2 * NEAR_A_HALF_TURN).all()
    if difference > 180 - NEAR_A_HALF_TURN or (only_signs and (ratio.real < 0).any()):
        message = (
            f"Port {port}: the standard comb reads upside down here at {_where(repeats, ratio.real < 0)}, so the "
            "thru's S21 has the wrong sign. Give the thru's true delay with --thru-delay. If that was right, "
            "the opens and shorts were swapped."
        )
        return [Finding("error", "comb-thru-sign", message)]
    if difference > MOST_PORT_DIFFERENCE:
        message = (
            f"Port {port}: the standard comb reads {difference:.1f}° differently here, beyond a delay. A cable moved, "
            "or a comb drifted. Let the combs warm up, and take their steps again."
        )
        return [Finding("warning", "comb-drift", message, ((port, "comb"),))]
    return []


def _driven_waves(repeats: HarmonicRepeats) -> Waves:
    origin = repeats.sweeps[0].waves.origin
    row = origin.ports.index(origin.drives[0])
    return plain_mean([at_drive_origin(sweep.referenced(), row) for sweep in repeats.sweeps])


def _check_as_device(steps: Steps, model: ErrorModel, port: int) -> list[Finding]:
    ratio = _against_phase_step(steps, model, _driven_waves(steps[comb.AS_DEVICE]), port)
    difference = _beyond_noise(steps, comb.AS_DEVICE, port, ratio)
    if difference <= DOUBTFUL_AS_DEVICE:
        return []
    message = (
        f"Standard comb as a device: it misses its own phases by {difference:.0f}°, so the drive restarts at each "
        "point in a way that repeats. Drive with an external generator that is locked to the analyser's 10 MHz."
    )
    return [Finding("error" if difference > WRONG_AS_DEVICE else "warning", "drive-restarts", message)]


def _check_thru(run: Run, repeats: HarmonicRepeats, model: ErrorModel) -> list[Finding]:
    like = repeats.sweeps[0].waves
    first, second = like.origin.ports
    s = comb.s_parameters(model, repeats.ordinary or run.thrus[first, second].mean, like)
    waves = [comb.corrected(model, sweep.waves) for sweep in repeats.sweeps]
    incident = np.abs(waves[0][0]).max(axis=1)
    # Each sweep has a phase of its own, so the size of what is left over is averaged, and its scatter allowed for.
    left_over = np.array([np.abs(b - (s @ a[..., None])[..., 0]).max(axis=1) for a, b in waves])
    allowed = THRU_REPEATABILITY * incident + MOST_DISTORTION * incident[0] + NOISE_MARGIN * left_over.std(axis=0)
    beyond = left_over.mean(axis=0) > allowed
    if not beyond.any():
        return []
    dbc = 20 * np.log10(left_over.mean(axis=0)[beyond].max() / incident[0])
    message = (
        f"Thru {first}-{second}: it shows waves of {dbc:.0f} dBc at {_where(repeats, beyond)} that it cannot have "
        "made. The receivers distort, or the thru was moved. Lower the power, or add receiver attenuation."
    )
    return [Finding("warning", "receiver-distortion", message)]
