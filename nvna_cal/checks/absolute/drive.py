"""Whether a drive can be trusted: its harmonic sweeps, and what a power sensor reads of it.

A run, the doctor and a live measurement share these checks.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Complex, Real
from ...core.grid import locate
from ...core.harmonics import at_drive_origin
from ...core.waves import Waves
from ...findings import Finding, Severity
from ...run import Run
from ...run.harmonics import HarmonicReading, HarmonicRepeats
from ...run.power import tone_levels
from ...units import hertz

MOST_RATIO_ERROR = 0.1  # degrees
DOUBTFUL_DEGREES = 1.0
WRONG_DEGREES = 5.0
MOST_RESULT_NOISE = 1.5  # degrees (RMS), at the worst harmonic
NOISE_MARGIN = 5.0  # standard deviations
_OWN_NOISE_MARGIN = 3.0  # ten sweeps tell a noise only roughly
MOST_NOISE = 0.1  # of a line's size; a weaker line says nothing
NO_LINE = 0.3  # noise alone scatters by 0.52 of its size
WEAKEST_LINE = 3e-9  # √W, which is -140 dBm
WEAKEST_DRIVE = 1e-6  # √W, which is -90 dBm
MOST_PORT_REFLECTION = 0.5  # without a tuner
LEAST_HARMONIC_DROP = 10.0  # dB
MOST_OFFSET_CHANGE = 0.012  # of the driving wave, which is 0.1 dB

# The smallest pad that comes with a sensor has 10 dB. The rest is room for a source that is a little strong.
MOST_SHORTFALL = 9.5  # dB


class Lines(NamedTuple):
    """Repeated readings of one wave at each harmonic.

    Each array is shaped (harmonic,). `scatter` is that of the phase, and `noise` is how far noise alone would scatter
    it, both in degrees.
    """

    mean: Complex
    scatter: Real
    noise: Real

    @classmethod
    def of(cls, values: Complex, noise: Real) -> "Lines":
        """Sum up `values`, shaped (sweep, harmonic), whose phase has this much `noise` in radians."""
        mean = values.mean(axis=0)
        scatter = np.sqrt((np.angle(values * mean.conj(), deg=True) ** 2).mean(axis=0))
        return cls(mean, scatter, np.degrees(noise))

    def excess(self, degrees: Real) -> float:
        """Return the largest of `degrees`, one for each harmonic, that noise does not explain; otherwise 0."""
        telling = (self.noise < np.degrees(MOST_NOISE)) & (degrees > DOUBTFUL_DEGREES + NOISE_MARGIN * self.noise)
        return float(degrees[telling].max(initial=0))


def relative_noise(values: Complex) -> Real:
    """Return the scatter of the size of `values`, shaped (sweep, harmonic), over that size; 1 where there is no line.

    Noise moves a line's phase by as many radians, whereas the faults of a drive or an LO leave its size alone.
    """
    size = np.abs(values).mean(axis=0)
    noise = np.abs(values).std(axis=0, ddof=1) / np.maximum(size, WEAKEST_LINE)
    return np.where(size > WEAKEST_LINE, noise, 1.0)


def references(sweeps: Sequence[HarmonicReading]) -> Complex:
    """Return the reference receiver's waves in `sweeps`, shaped (sweep, harmonic)."""
    return np.array([sweep.reference for sweep in sweeps])


def without_delay_noise(noise: Real) -> Real:
    """Return the phase noise of each harmonic once the fundamental sets the time origin, from that of each line."""
    order = np.arange(1, len(noise) + 1)
    return np.where(order == 1, 0.0, np.hypot(noise, order * noise[0]))


def reference_noise(sweeps: Sequence[HarmonicReading]) -> Real:
    """Return the degrees of phase noise that the reference comb gives each harmonic in one of these `sweeps`."""
    return np.degrees(without_delay_noise(relative_noise(references(sweeps))))


def drive_lines(sweeps: Sequence[HarmonicReading], like: HarmonicReading) -> Lines:
    """Return, on the drive's time origin, the wave of `sweeps` that is the strongest at each harmonic in `like`."""
    row = _driving_row(like)
    shifted = [at_drive_origin(sweep.referenced(), row) for sweep in sweeps]
    waves = np.array([np.hstack([each.a[..., 0], each.b[..., 0]]) for each in shifted])
    strongest = np.abs(np.hstack([like.waves.a[..., 0], like.waves.b[..., 0]])).argmax(axis=1)
    values = waves[:, np.arange(len(strongest)), strongest]
    of_reference = relative_noise(references(sweeps))
    # The shift in time multiplies the fundamental's noise by the order of the harmonic.
    of_origin = np.hypot(relative_noise(waves[:, :, row])[0], of_reference[0]) * np.arange(1, len(strongest) + 1)
    return Lines.of(values, np.hypot(np.hypot(relative_noise(values), of_reference), of_origin))


def check_single_receivers(sweeps: Sequence[HarmonicReading]) -> list[Finding]:
    """Return an error if, in any of the `sweeps`, a ratio trace is not the ratio of its two receivers."""
    worst = max(sweep.ratio_error for sweep in sweeps)
    if worst <= MOST_RATIO_ERROR:
        return []
    message = (
        f"Single receivers: their traces have lost their phase (a ratio of two is off by {worst:.1f}°). "
        "This analyser cannot measure harmonic waves as it is set. Run 'nvna-cal doctor'."
    )
    return [Finding("error", "phase-stripped", message)]


def check_drive_present(sweeps: Sequence[HarmonicReading]) -> list[Finding]:
    """Return an error unless every one of the `sweeps` sees a drive at the fundamental."""
    first = sweeps[0].waves
    sizes = np.abs([sweep.waves.a[0, _driving_row(sweep), 0] for sweep in sweeps])
    if sizes.min() > max(WEAKEST_DRIVE, sizes.max() / 2):
        return []
    message = (
        f"Port {first.origin.drives[0]}: no steady drive arrives at {hertz(first.frequency[0])}. Switch the generator "
        "on, set it to exactly this frequency, and lock it to the analyser's 10 MHz."
    )
    return [Finding("error", "no-drive", message)]


def check_drive_port(waves: Waves) -> list[Finding]:
    """Return an error if the fundamental of these corrected `waves` comes from another port than the one that drives.

    A port without a source only reflects, so it sends less than it gets. Raw waves cannot show that behind a pad.
    """
    ports, drive = waves.origin.ports, waves.origin.drives[0]
    sent, returned = np.abs(waves.a[0, :, 0]), np.abs(waves.b[0, :, 0])

    def sending(share: float) -> list[int]:
        return [port for port, a, b in zip(ports, sent, returned, strict=True) if a > max(share * b, WEAKEST_DRIVE)]

    # A device that reflects all, or has negative resistance, gives even the source's port more than that sends.
    sources = sending(1) or sending(MOST_PORT_REFLECTION)
    if not sources or drive in sources:
        return []
    message = (
        f"Port {drive}: the drive comes from port {sources[0]} instead. Switch the generator's RF off, and feed it in "
        f"at port {drive}."
    )
    return [Finding("error", "no-drive", message)]


def check_offset_mode(repeats: HarmonicRepeats) -> list[Finding]:
    """Return an error if the source of these `repeats` sweeps along, or the fundamental is not the ordinary one."""
    ordinary, waves = repeats.ordinary, repeats.sweeps[0].waves
    if ordinary is None:
        return []
    row = _driving_row(repeats.sweeps[0])
    drop = 20 * np.log10(np.abs(waves.a[0, row, 0]) / max(np.abs(waves.a[1, row, 0]), WEAKEST_LINE))
    if drop < LEAST_HARMONIC_DROP:
        message = (
            f"Frequency offset: the driving wave at the second harmonic is only {drop:.1f} dB below the fundamental. "
            "The source sweeps with the receivers, or its reference receiver stays behind. Run 'nvna-cal doctor'."
        )
        return [Finding("error", "offset-mode", message)]

    point = locate(ordinary.frequency, waves.frequency)[0][0]
    usual = np.append(ordinary.a[point, :, row], ordinary.b[point, :, row])
    offset = np.array([np.append(each.waves.a[0, :, 0], each.waves.b[0, :, 0]) for each in repeats.sweeps])
    offset = offset * np.exp(1j * (np.angle(usual[row]) - np.angle(offset[:, [row]])))
    # The ordinary sweep may have a much wider IF bandwidth, and is taken once.
    noise = repeats.ordinary_noise * offset.std(axis=0).max()
    change = np.abs(offset.mean(axis=0) - usual).max()
    if change <= MOST_OFFSET_CHANGE * abs(usual[row]) + NOISE_MARGIN * noise:
        return []
    message = (
        f"Frequency offset: it changes the waves at the fundamental by {change / abs(usual[row]):.1%}, so the "
        "calibration does not hold with it. Fix the receivers' gain in your channel, and start again."
    )
    return [Finding("error", "offset-mode", message)]


def check_drive_phase(repeats: HarmonicRepeats, averages: float = math.inf) -> list[Finding]:
    """Return findings if the drive's harmonics in these `repeats` scatter, or move with the time at each point.

    Scatter is judged in the mean of so many `averages`. By default, only what no averaging cures counts.
    """
    like = repeats.sweeps[0]
    lines = drive_lines(repeats.sweeps, like)
    if (lines.noise[1:] >= np.degrees(MOST_NOISE)).all():
        message = (
            "Drive: its harmonics are too weak to show whether it keeps its phase during a sweep. "
            "Raise the power, or check the waveforms with a diode."
        )
        return [Finding("warning", "drive-unproved", message), *_check_noise_of_mean(repeats, lines, averages)]
    scatter = lines.excess(lines.scatter)
    if _left_in_mean(scatter, math.inf) > WRONG_DEGREES:
        message = (
            f"Drive: its harmonics scatter by {scatter:.1f}° from sweep to sweep, so it restarts or jumps while the "
            "receivers step. Drive with an external generator that is locked to the analyser's 10 MHz."
        )
        return [Finding("error", "drive-restarts", message)]
    findings = _check_noise_of_mean(repeats, lines, averages)
    slow = drive_lines(repeats.slow_sweeps, like)
    of_difference = lines.scatter * np.sqrt(1 / len(repeats.sweeps) + 1 / len(repeats.slow_sweeps))
    moved = np.abs(np.angle(slow.mean * lines.mean.conj(), deg=True))
    if slip := lines.excess(np.where(moved > DOUBTFUL_DEGREES + NOISE_MARGIN * of_difference, moved, 0)):
        message = (
            f"Drive: its harmonics move by {slip:.1f}° with twice the time at each point, so its frequency slips "
            "against the combs. Lock the source, the combs and any generator to one 10 MHz reference."
        )
        findings.append(Finding(_severity(slip), "frequency-slip", message))
    return findings


def _left_in_mean(scatter: float, averages: float) -> float:
    """The error of a mean, in degrees. Phases that scatter by σ radians shrink it by σ²/2, however many they are."""
    return math.hypot(scatter / math.sqrt(averages), math.degrees(math.radians(scatter) ** 2 / 2))


def _check_noise_of_mean(repeats: HarmonicRepeats, lines: Lines, averages: float) -> list[Finding]:
    """Jitter counts, and a weak or disturbed reference. The noise of a harmonic that is itself weak does not."""
    of_reference = reference_noise(repeats.sweeps)
    own_variance = np.maximum(lines.noise**2 - of_reference**2, 0)
    seen = np.sqrt(np.maximum(lines.scatter**2 - _OWN_NOISE_MARGIN**2 * own_variance, 0))
    scatter = float(max(of_reference.max(), seen[lines.noise < np.degrees(MOST_NOISE)].max(initial=0)))
    left = _left_in_mean(scatter, averages)
    if left <= MOST_RESULT_NOISE:
        return []
    advice = "Use a steadier drive, or a smaller pad on the reference comb."
    if _left_in_mean(scatter, math.inf) < DOUBTFUL_DEGREES:
        advice = f"Give --averages {math.ceil((scatter / DOUBTFUL_DEGREES) ** 2)}."
    message = (
        f"Harmonics: their phases scatter by {scatter:.1f}° from sweep to sweep, which leaves {left:.1f}° in the "
        f"result. The drive jitters, or the reference comb is weak or picks up the drive. {advice}"
    )
    return [Finding(_severity(lines.excess(lines.scatter) / math.sqrt(averages)), "phase-noise", message)]


def _severity(degrees: float) -> Severity:
    return "error" if degrees > WRONG_DEGREES else "warning"


def _driving_row(sweep: HarmonicReading) -> int:
    origin = sweep.waves.origin
    return origin.ports.index(origin.drives[0])


def check_sensor_level(run: Run) -> list[Finding]:
    """A pad on the sensor would pass for loss before the reference plane, and make every power that much too low.

    A pad lowers every frequency and a cable mostly the high ones, so the strongest reading counts. The level at which
    a reading from a file was taken is not known.
    """
    reading, sweep = run.readings.power, run.plan.sweep
    if reading is None or reading.taken is None or sweep is None:
        return []
    source = tone_levels(sweep, reading.port).min()
    shortfall = source - (10 * np.log10(reading.watts.max()) + 30)
    if shortfall < MOST_SHORTFALL:
        return []
    message = (
        f"Port {reading.port}: the power sensor reads at least {shortfall:.0f} dB less than the source's {source:g} "
        "dBm. That is right only if so much is lost before the reference plane. If a pad is on the sensor, every "
        "power will be that much too low, and a limit on the output will not hold. Take the pad off, and repeat "
        "that step."
    )
    return [Finding("warning", "sensor-low", message, ((reading.port, "sensor"),), ports=(reading.port,))]
