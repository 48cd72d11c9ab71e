"""What speaks against the probe that lies between a coaxial calibration and one at its tip."""

from collections.abc import Iterator

import numpy as np

from ...core import grid
from ...core.arrays import Complex, Mask, Real
from ...core.sign import Root
from ...errors import InputError, SolveError
from ...findings import Finding
from ...units import hertz, seconds

DOUBTFUL_GAIN = 0.1  # dB; the errors of two good calibrations stay below it
IMPOSSIBLE_GAIN = 0.4  # dB
MOST_BEND = 30.0  # degrees off a line through DC, of the 90° at which the other sign is as near
MOST_DB_APART = 0.2
MOST_DEGREES_APART = 5.0


def check_passive(frequency: Real, s: Complex, port: int) -> Iterator[Finding]:
    """Warn of a probe `s` that has a little gain at a few points. More raises a SolveError."""
    gain = 20 * np.log10(np.linalg.norm(s, 2, axis=(1, 2)))
    has_gain = gain > DOUBTFUL_GAIN
    if not has_gain.any():
        return
    seen = (
        f"Port {port}: the probe has a gain of up to {gain.max():.2f} dB at {grid.describe_ranges(frequency, has_gain)}"
    )
    if gain.max() > IMPOSSIBLE_GAIN or has_gain.mean() > 0.5:
        raise SolveError(
            f"{seen}, which no probe has. Check that both calibrations are of the same port, cable and attenuators, "
            "and that the coaxial plane is the one nearer to the analyser."
        )
    message = f"{seen}. One of the two calibrations is off there, and the power by as much. Verify both."
    yield Finding("warning", "probe-gain", message, ranges=grid.ranges_of(frequency, has_gain))


def check_sign(
    frequency: Real, s21: Complex, root: Root, at_harmonics: Mask, delay: float | None, port: int
) -> Iterator[Finding]:
    """Warn of each harmonic at which the chosen `root`, `s21`, may have the wrong sign.

    Where neither the data nor a given `delay` decides, this raises an InputError.
    """
    top = frequency[at_harmonics][-1]
    needed = f"within {seconds(1 / (4 * top))}, a quarter period of {hertz(top)}"
    if root.doubt and delay is None:
        raise InputError(
            f"Port {port}: these frequencies do not settle the sign of each harmonic behind the probe. Give the "
            f"probe's one-way delay {needed}, with --delay (delay= in Python)."
        )
    doubtful = np.zeros(len(frequency), dtype=bool) if root.unsettled is None else root.unsettled.copy()
    reason = "its phase is not smooth there"
    if root.doubt:
        doubtful |= _bend(frequency, s21, root) > MOST_BEND
    if delay is not None:
        contradicted = (s21 * np.exp(2j * np.pi * frequency * delay)).real < 0
        if (contradicted & at_harmonics).any():
            reason = f"the given delay of {seconds(delay)} points at the other sign than its phase does"
            doubtful |= contradicted
    doubtful &= at_harmonics
    if doubtful.any():
        message = (
            f"Port {port}: the sign of the probe's transmission is in doubt at "
            f"{grid.describe_ranges(frequency, doubtful)}, because {reason}. The wrong one turns that harmonic by "
            f"180°. Its phase slope shows {seconds(root.delay)}. Give its delay {needed}, or calibrate at more points."
        )
        yield Finding("warning", "probe-sign", message, ranges=grid.ranges_of(frequency, doubtful))


def _bend(frequency: Real, s21: Complex, root: Root) -> Real:
    """How many degrees the phase lies off the nearest line through 0° at DC."""
    phase = root.line + np.angle(s21 * np.exp(-1j * root.line))
    phase -= 2 * np.pi * np.round((root.line[0] + 2 * np.pi * root.delay * frequency[0]) / (2 * np.pi))
    off_the_line: Real = np.degrees(np.abs(phase - frequency * (phase @ frequency) / (frequency @ frequency)))
    return off_the_line


def check_second_port(frequency: Real, ratio: Complex, port: int, other: int) -> Iterator[Finding]:
    """Warn unless the probe on an `other` port gives the same common factor. Their `ratio` has either sign."""
    db, degrees = np.abs(20 * np.log10(np.abs(ratio))), np.abs(np.angle(ratio**2, deg=True)) / 2
    differs = (db > MOST_DB_APART) | (degrees > MOST_DEGREES_APART)
    if differs.any():
        message = (
            f"The probes on ports {port} and {other} give waves that differ by up to {db.max():.2f} dB and "
            f"{degrees.max():.0f}°, at {grid.describe_ranges(frequency, differs)}. A calibration is off, or something "
            "that is not reciprocal has changed between the two. Verify both calibrations."
        )
        yield Finding("warning", "probes-differ", message, ranges=grid.ranges_of(frequency, differs))
