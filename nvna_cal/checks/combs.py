"""The checks of a run's comb steps. One fault spoils every later test, so the first error ends them."""

from collections.abc import Iterator

import numpy as np

from ..core.absolute import WORST_SENSOR_REFLECTION
from ..core.arrays import Complex, Mask, Real
from ..core.grid import describe_ranges
from ..core.harmonics import at_drive_origin, plain_mean, without_delay
from ..core.model import ErrorModel
from ..core.waves import Waves
from ..findings import Finding, errors
from ..run import Run, comb
from ..run.harmonics import CombPlan, HarmonicRepeats
from ..run.readings import PhaseReading
from . import drive
from .drive import MOST_NOISE, NOISE_MARGIN, WEAKEST_LINE, Lines, references, relative_noise

GOOD_RISE = 40.0  # dB, of the reference when its comb is driven
LEAST_RISE = 20.0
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
    for found in _tests(run, model):
        findings += found
        if errors(found):
            return findings
    if model is not None and not run.missing() and all(finding.code == "comb-nominal" for finding in findings):
        findings.append(_what_was_proved(run))
    return findings


def check_phase_reading(reading: PhaseReading, a: Complex, b: Complex) -> list[Finding]:
    """Make those tests that one reading from a file allows. `a` and `b` are its corrected waves at the comb."""
    frequency = reading.waves.frequency
    findings = _check_reflection_size(reading.reflection, reading.port)
    if abs(a[0]) >= abs(b[0]):
        findings.append(_drive_on_comb(reading.port))
    # Its source need not be a comb of pulses at all, so the third harmonic has to agree too.
    count = min(len(frequency), 3)
    if count > 1 and np.allclose(frequency[:count], frequency[0] * np.arange(1, count + 1)):
        findings += _check_polarity(reading.reference[:count], "its table")
    return findings


def _tests(run: Run, model: ErrorModel | None) -> Iterator[list[Finding]]:
    steps = run.readings.harmonics
    if comb.REFLECTION in steps:
        yield _check_idle(steps[comb.REFLECTION])
    if comb.REFLECTION in steps and comb.PHASE in steps:
        yield _check_rise(steps[comb.REFLECTION], steps[comb.PHASE])
    for kind in (comb.PHASE, comb.OTHER_PORT):
        if kind in steps:
            yield _check_drive_is_off(steps[kind])
            yield _check_lines(steps[kind], steps[kind].sweeps[0].waves.origin.ports[0])
            yield _check_shared_lo(steps[kind])
    for kind in (comb.AS_DEVICE, comb.DRIVE):
        if kind in steps:
            yield drive.check_drive_present(steps[kind].sweeps)
            yield drive.check_single_receivers(steps[kind].sweeps)
            yield drive.check_offset_mode(steps[kind])
    other = comb.other_port(run.plan)
    if comb.AS_DEVICE in steps and other:
        yield _check_lines(steps[comb.AS_DEVICE], other)
    if comb.DRIVE in steps:
        yield drive.check_drive_phase(steps[comb.DRIVE])
    if model is None or run.missing():
        return
    yield _check_reflection(run, model)
    if other:
        yield _check_other_port(run, model, other)
        yield _check_thru(run, model)
    if comb.AS_DEVICE in steps and other:
        yield _check_as_device(run, model, other)


def _check_table(plan: CombPlan) -> list[Finding]:
    if plan.phase is None:
        message = (
            "Standard comb: it has no table, so its phase is taken as a nominal 180°. The phase of each harmonic may "
            "be off by 10°, and so may the waveforms. Give its table with --comb."
        )
        return [Finding("warning", "comb-nominal", message)]
    return _check_polarity(plan.radians()[:2], f"the table {plan.table}")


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


def _outgoing(repeats: HarmonicRepeats, port: int) -> Complex:
    """The raw b of one port under the reference's phase, shaped (sweep, harmonic)."""
    row = repeats.sweeps[0].waves.origin.ports.index(port)
    return np.array([sweep.referenced().b[:, row, 0] for sweep in repeats.sweeps])


def _noise(repeats: HarmonicRepeats, port: int) -> Real:
    """The phase noise in radians of one sweep of a port's outgoing wave."""
    return np.hypot(relative_noise(_outgoing(repeats, port)), relative_noise(references(repeats.sweeps)))


def _check_idle(idle: HarmonicRepeats) -> list[Finding]:
    if np.median(relative_noise(references(idle.sweeps))) >= MOST_NOISE:
        return []
    port = idle.sweeps[0].waves.origin.ports[0]
    message = (
        "Combs: they were still driven while the standard's reflection was measured. "
        "Take the 10 MHz off their splitter, and measure again."
    )
    return [Finding("error", "comb-not-idle", message, ((port, "idle comb"),))]


def _check_rise(idle: HarmonicRepeats, driven: HarmonicRepeats) -> list[Finding]:
    floor, level = (np.sqrt((np.abs(references(each.sweeps)) ** 2).mean(axis=0)) for each in (idle, driven))
    rise = 20 * np.log10(np.maximum(level, WEAKEST_LINE) / np.maximum(floor, WEAKEST_LINE))
    suspects = ((driven.sweeps[0].waves.origin.ports[0], "comb"),)
    if rise.min() < LEAST_RISE:
        message = (
            f"Reference comb: its receiver sees no line at {_where(driven, rise < LEAST_RISE)}. Check the comb's "
            "supply, its drive and its cable, and that the fundamental is a multiple of the 10 MHz that drives it."
        )
        return [Finding("error", "comb-off", message, suspects)]
    if rise.min() < GOOD_RISE:
        message = (
            f"Reference comb: its lines are only {rise.min():.0f} dB above the noise at "
            f"{_where(driven, rise < GOOD_RISE)}, so waveforms will be noisy. Use a smaller pad, or average."
        )
        return [Finding("warning", "comb-weak", message, suspects)]
    return []


def _check_drive_is_off(repeats: HarmonicRepeats) -> list[Finding]:
    waves = repeats.sweeps[0].waves
    if abs(waves.a[0, 0, 0]) < max(abs(waves.b[0, 0, 0]), drive.WEAKEST_DRIVE):
        return []
    return [_drive_on_comb(waves.origin.ports[0])]


def _drive_on_comb(port: int) -> Finding:
    message = f"Port {port}: a drive reaches the standard comb. Switch the generator's RF off, and measure again."
    return Finding("error", "drive-on-comb", message, ((port, "comb"),))


def _check_lines(repeats: HarmonicRepeats, port: int) -> list[Finding]:
    missing = _noise(repeats, port) > 2 * MOST_NOISE
    if not missing.any():
        return []
    message = (
        f"Port {port}: a comb gives no line at {_where(repeats, missing)}. Check that the standard comb's output is "
        "on this port, and that both combs have their supply and their drive."
    )
    return [Finding("error", "comb-off", message, ((port, "comb"),))]


def _check_shared_lo(repeats: HarmonicRepeats) -> list[Finding]:
    port = repeats.sweeps[0].waves.origin.ports[0]
    lines = Lines.of(_outgoing(repeats, port), _noise(repeats, port))
    scatter = lines.excess(lines.scatter)
    if not scatter:
        return []
    message = (
        f"Port {port}: the two combs scatter by {scatter:.0f}° against each other, so the reference receiver runs on "
        "a second LO, or the combs have different drives. Feed both from one splitter, or choose another "
        "--reference-receiver."
    )
    return [Finding("error" if scatter > drive.WRONG_DEGREES else "warning", "second-lo", message, ((port, "comb"),))]


def _check_reflection(run: Run, model: ErrorModel) -> list[Finding]:
    port = run.readings.harmonics[comb.REFLECTION].sweeps[0].waves.origin.ports[0]
    return _check_reflection_size(comb.comb_reflection(run.readings, model), port)


def _check_reflection_size(reflection: Complex, port: int) -> list[Finding]:
    size = np.abs(reflection).max()
    if size < WORST_SENSOR_REFLECTION:
        return []
    message = (
        f"Port {port}: the undriven comb reflects {size:.2f}, as an open port does. Connect it, and measure again."
    )
    return [Finding("error", "comb-not-connected", message, ((port, "idle comb"),))]


def _against_phase_step(run: Run, model: ErrorModel, waves: Waves, port: int) -> Complex:
    """What the standard comb emits at a port in these waves, over what it emitted in the phase step."""
    reflection = comb.comb_reflection(run.readings, model)
    a, b = comb.corrected(model, comb.comb_waves(run.readings.harmonics[comb.PHASE]))
    here_a, here_b = (each[:, waves.origin.ports.index(port)] for each in comb.corrected(model, waves))
    ratio: Complex = (here_b - reflection * here_a) / (b[:, 0] - reflection * a[:, 0])
    return ratio


def _beyond_noise(run: Run, kind: str, port: int, ratio: Complex) -> float:
    """The largest phase in degrees of such a ratio that neither a delay nor noise explains."""
    first, second = (run.readings.harmonics[each] for each in (comb.PHASE, kind))
    noise = np.hypot(_noise(first, first.sweeps[0].waves.origin.ports[0]), _noise(second, port))
    noise = np.hypot(noise, noise[0] * np.arange(1, len(noise) + 1)) / np.sqrt(len(second.sweeps))
    return float(np.degrees(np.abs(without_delay(ratio)) - NOISE_MARGIN * noise).max())


def _check_other_port(run: Run, model: ErrorModel, port: int) -> list[Finding]:
    repeats = run.readings.harmonics[comb.OTHER_PORT]
    ratio = _against_phase_step(run, model, comb.comb_waves(repeats), port)
    difference = _beyond_noise(run, comb.OTHER_PORT, port, ratio)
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


def _check_as_device(run: Run, model: ErrorModel, port: int) -> list[Finding]:
    ratio = _against_phase_step(run, model, _driven_waves(run.readings.harmonics[comb.AS_DEVICE]), port)
    difference = _beyond_noise(run, comb.AS_DEVICE, port, ratio)
    if difference <= DOUBTFUL_AS_DEVICE:
        return []
    message = (
        f"Standard comb as a device: it misses its own phases by {difference:.0f}°, so the drive restarts at each "
        "point in a way that repeats. Drive with an external generator that is locked to the analyser's 10 MHz."
    )
    return [Finding("error" if difference > WRONG_AS_DEVICE else "warning", "drive-restarts", message)]


def _check_thru(run: Run, model: ErrorModel) -> list[Finding]:
    repeats = run.readings.harmonics[comb.DRIVE]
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


def _what_was_proved(run: Run) -> Finding:
    message = "Harmonics: the combs and the drive passed their tests. No test bounds the error of the comb's table."
    if comb.AS_DEVICE not in run.readings.harmonics:
        message += (
            " A drive that restarts alike in every sweep was not looked for: that needs two ports, a fundamental up "
            "to 6 GHz and a power of -15 to 15 dBm."
        )
    return Finding("info", "harmonics-proved", message)
