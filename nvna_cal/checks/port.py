"""Whether a solved port could be a real one at every frequency."""

from collections.abc import Iterator

import numpy as np

from ..core import sol
from ..core.arrays import Real, median
from ..findings import Finding
from ..run.stages import PortData
from ..units import listed
from .quality import NOISY, AssessedPort, Band

# What more than three standards may miss their definitions by: as much as a good kit is off, and as no kit is.
DOUBTFUL_RESIDUAL = 0.02
IMPOSSIBLE_RESIDUAL = 0.1
# With the directivity this many times the tracking, a drift of 1° in it moves a corrected reflection by 0.05.
MOST_DIRECTIVITY = 3.0


def _all_standards(data: PortData) -> tuple[tuple[int, str], ...]:
    return tuple((data.port, name) for name in data.names)


def no_solution(frequency: Real, data: PortData) -> Finding:
    """Return the error of a port that has all its standards, and yet no solution at some point."""
    band = Band(frequency, data.singular)
    return Finding(
        "error",
        "no-solution",
        f"Port {data.port}: two standards have the same reading or the same definition at {band}. "
        "Measure them again, or leave those frequencies out.",
        _all_standards(data),
        band.ranges,
    )


def check_conditioning(frequency: Real, port: AssessedPort) -> Iterator[Finding]:
    """Find the frequencies at which the standards lie too close together."""
    if band := Band(frequency, ~port.quality.well_conditioned):
        yield Finding(
            "warning",
            "ill-conditioned",
            f"Port {port.data.port}: the standards lie too close together at {band}, where errors grow up to "
            f"{port.quality.error_gain.max():.0f} times. Do not rely on those frequencies, or add a standard that "
            "differs there.",
            ranges=band.ranges,
        )


def check_noise(frequency: Real, port: AssessedPort) -> Iterator[Finding]:
    """Find the frequencies at which the signal is close to the noise."""
    noise = port.quality.noise
    if band := Band(frequency, (noise > NOISY) & port.quality.well_conditioned):
        band = band.bridged()
        yield Finding(
            "warning",
            "noisy",
            f"Port {port.data.port}: the signal is close to the noise at {band}, so corrected values scatter by up to "
            f"about {noise[band.marked].max():.1g} there. Narrow the IF bandwidth or average more sweeps, or do not "
            "rely on those frequencies.",
            ranges=band.ranges,
        )


def check_passivity(frequency: Real, port: AssessedPort) -> Iterator[Finding]:
    """Find the frequencies at which the port match exceeds 1."""
    if band := Band(frequency, port.quality.exceeds(port.match - 1, kit_error=0)):
        yield Finding(
            "error" if band.is_wide else "warning",
            "port-match",
            f"Port {port.data.port}: the port match exceeds 1 at {band} (up to {port.match[band.marked].max():.3g}), "
            "which no passive port does. Check that the kit is the one on the bench, that each standard went on this "
            "port, and that nothing resonates there. Do not rely on those frequencies.",
            _all_standards(port.data),
            band.ranges,
        )


def check_residuals(frequency: Real, port: AssessedPort) -> Iterator[Finding]:
    """Hold each standard against its definition. Only more than three can disagree with each other."""
    data = port.data.as_fixed
    if len(data.names) == 3:
        return
    redundant = (np.sum(data.valid, axis=0) > 3) & port.quality.well_conditioned
    if not redundant.any():
        return
    corrected = np.array([sol.correct_reflection(data.matrix, measured) for measured in data.measured])
    miss = np.where(data.valid, np.abs(corrected - data.ideal), 0).max(axis=0)
    subject = f"Port {data.port}: the {listed(data.names)}"
    if band := Band(frequency, port.quality.exceeds(miss, DOUBTFUL_RESIDUAL)):
        impossible = Band(frequency, port.quality.exceeds(miss, IMPOSSIBLE_RESIDUAL))
        yield Finding(
            "error" if impossible.is_wide else "warning",
            "standards-disagree",
            f"{subject} miss their definitions by up to {miss[band.marked].max():.2g} at {band}, more than a kit is "
            "usually off. Check their order and the kit, and measure them again.",
            _all_standards(port.data),
            band.ranges,
        )
    else:
        figures = f"{median(miss[redundant]):.2g} (at most {miss[redundant].max():.2g})"
        yield Finding("info", "standards-agree", f"{subject} fit their definitions with a residual of {figures}.")


def check_padding(frequency: Real, port: AssessedPort) -> Iterator[Finding]:
    """Find the frequencies at which loss in front of the port makes it sensitive to drift."""
    padded = port.directivity > MOST_DIRECTIVITY
    if not padded.any():
        return
    # Where the signal is lost in noise or the match is impossible, the ratio says nothing about a pad.
    sound = port.quality.can_be_judged & (port.match < 1)
    if band := Band(frequency, padded & sound):
        ratio = median(port.directivity[band.marked])
        band = band.bridged()
        yield Finding(
            "warning",
            "port-padded",
            f"Port {port.data.port}: the directivity is {20 * np.log10(ratio):.0f} dB above the tracking at {band}, as "
            f"behind a pad or a lossy cable. A drift of 1° in it moves a corrected reflection by "
            f"{np.radians(ratio):.2g}. If the loss is meant to be there, keep the bench still and verify it often. "
            "Otherwise check the cable, and that each standard was connected.",
            ranges=band.ranges,
        )
