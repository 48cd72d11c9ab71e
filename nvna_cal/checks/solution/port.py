"""Whether a port had the right standards on, seated well, and whether its solution could be that of a real port."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ...core import sol
from ...core.arrays import Mask, Real, median, quantile
from ...core.waves import FILLER
from ...findings import Finding, Severity
from ...run import Run
from ...run.stages import PortData
from ...units import listed
from ..quality import NOISY, UNUSABLE, AssessedPort, Band, pooled, scatter, well_conditioned

# A passive port reflects less than 1, and a usable one far less. Mixing up the load gives about 3.
MOST_PORT_MATCH = 0.9
# Definitions that lie closer than this say nothing about whether their readings should differ.
DISTINCT = 0.15
# A port match m spreads the distances between readings by (1 + m)/(1 − m), which is under 20 for any usable port.
MOST_SPREAD = 20
# Two readings that differ by less than this share of their size are one standard twice, or lie behind a large pad.
ALIKE = 1 / 50
# A pad that large also hides the analyser's mismatch, and leaves only its own.
MOST_PADDED_MATCH = 0.3

# What more than three standards may miss their definitions by: as much as a good kit is off, and as no kit is.
DOUBTFUL_RESIDUAL = 0.02
IMPOSSIBLE_RESIDUAL = 0.1
# With the directivity this many times the tracking, a drift of 1° in it moves a corrected reflection by 0.05.
MOST_DIRECTIVITY = 3.0

SEATED = 0.001  # −60 dB: what a tight precision connector holds


def check_alike(sample: PortData) -> Iterator[Finding]:
    """Find a standard that reads like another. This works from the second standard on.

    `sample` is the port at its `strong_points`.
    """
    for i, j in alike_pairs(sample):
        first, second = sample.names[i], sample.names[j]
        differ = median(np.abs(sample.measured[i] - sample.measured[j]))
        yield Finding(
            "error",
            "same-standard",
            f"Port {sample.port}: the {second} reads like the {first} (they differ by {differ:.2g}). "
            f"Either the {first} was still on, or a standard went on the wrong port. "
            f"Connect the {second} to port {sample.port} and measure it again.",
            ((sample.port, second), (sample.port, first)),
        )


def alike_pairs(sample: PortData) -> Iterator[tuple[int, int]]:
    """Yield the positions of each two standards that read alike in the `sample` of a port, and should not."""
    trackings = {pair: median(tracking) for pair, _, tracking in _pair_trackings(sample) if len(tracking)}
    if not trackings:
        return
    sizes = [median(np.abs(measured)) for measured in sample.measured]
    best = max(trackings.values())
    for (i, j), tracking in trackings.items():
        stands_out = tracking <= best / MOST_SPREAD
        alike = tracking <= ALIKE * max(sizes[i], sizes[j])
        if stands_out or (alike and not _is_padded(sample)):
            yield i, j


def _pair_trackings(data: PortData) -> Iterator[tuple[tuple[int, int], Mask, Real]]:
    """For each two standards, the points at which their definitions lie apart, and about the port's tracking there.

    That is how far the readings lie apart, over how far the definitions do.
    """
    for i, j in combinations(range(len(data.names)), 2):
        apart = np.abs(data.ideal[i] - data.ideal[j])
        usable = (apart > DISTINCT) & data.valid[i] & data.valid[j]
        yield (i, j), usable, np.abs(data.measured[i] - data.measured[j])[usable] / apart[usable]


def _is_padded(sample: PortData) -> bool:
    """Whether readings that hardly differ still differ as standards behind a pad do, and not as noise or drift does."""
    if len(sample.names) > 2:
        return quantile(port_match(sample), 0.75) < MOST_PADDED_MATCH
    first, second = sample.measured
    difference = second - first
    if len(difference) < 3 or not (difference.all() and first.all()):
        return False
    # Noise changes its size from one point to the next. Drift keeps its angle to the reading, while a reflection
    # from the far end of the cable turns against the directivity that makes up the reading.
    steady = median(np.abs(np.diff(np.log(np.abs(difference))))) < 0.2
    follows_reading = abs(np.exp(1j * np.angle(difference / first)).mean()) > 0.7
    return steady and not follows_reading


def port_match(data: PortData) -> Real:
    """Return |e11| at each point of `data`, which has three standards or more. It is infinite without a solution."""
    with np.errstate(all="ignore"):
        match = np.abs(data.matrix[:, 0, 1] / data.matrix[:, 1, 1])
    return np.where(np.isnan(match), np.inf, match)


def _exchanged(data: PortData, i: int, j: int) -> PortData:
    """Return `data` with the readings of the standards at the positions `i` and `j` exchanged."""
    measured = list(data.measured)
    measured[i], measured[j] = measured[j], measured[i]
    return PortData(data.port, data.names, measured, data.ideal, data.valid, data.error_gain)


def check_mixed_up(port: AssessedPort) -> Iterator[Finding]:
    """Find a port whose match is impossible over most of the sweep, and the exchange that would cure it."""
    data = port.data
    points = well_conditioned(port.strong_points, data)
    typical = median(port.match[points])
    if typical <= MOST_PORT_MATCH:
        return
    sample = data.at(points)
    pairs = combinations(range(len(data.names)), 2)
    if_exchanged = {(i, j): median(port_match(_exchanged(sample, i, j))) for i, j in pairs}
    i, j = min(if_exchanged, key=lambda pair: if_exchanged[pair])
    if if_exchanged[i, j] < MOST_PORT_MATCH:
        suspects = [data.names[i], data.names[j]]
        advice = f"The {suspects[0]} and the {suspects[1]} look mixed up: measure both again, or swap them."
    else:
        suspects = data.names
        advice = f"Check the kit and that the port was never left bare, and measure the {listed(data.names)} again."
    yield Finding(
        "error",
        "port-match",
        f"Port {data.port}: the port match comes out as {typical:.2f}, and a real port stays well below 1. {advice}",
        tuple((data.port, name) for name in suspects),
    )


def check_filler(port: AssessedPort) -> Iterator[Finding]:
    """Find a standard that was saved without having been measured.

    Only a perfect analyser reads exactly zero, and its port match is zero too.
    """
    data = port.data
    for name, measured in zip(data.names, data.measured, strict=True):
        if abs(measured[0]) <= FILLER and np.all(measured == measured[0]) and port.match.max() > 1e-6:
            yield Finding(
                "error",
                "filler",
                f"Port {data.port}: the {name} reads zero at every point, so that column was never measured. "
                f"Save it again with S{data.port}{data.port} switched on.",
                ((data.port, name),),
            )


def all_standards(data: PortData) -> tuple[tuple[int, str], ...]:
    """Return every standard of a port, as the suspects of a finding."""
    return tuple((data.port, name) for name in data.names)


def no_solution(frequency: Real, data: PortData) -> Finding:
    """Return the error of a port that has all its standards, and yet no solution at some point."""
    band = Band(frequency, data.singular)
    return Finding(
        "error",
        "no-solution",
        f"Port {data.port}: two standards have the same reading or the same definition at {band}. "
        "Measure them again, or leave those frequencies out.",
        all_standards(data),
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
            all_standards(port.data),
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
            all_standards(port.data),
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


def check_repeats(run: Run, data: PortData) -> Iterator[Finding]:
    """Find the frequencies at which a port's standards move from sweep to sweep. This works from the first one on."""
    readings = {name: run.reflects[data.port, name] for name in data.names}
    repeated = {name: reading for name, reading in readings.items() if len(reading.sweeps) > 1}
    if not repeated:
        return
    tracking = _rough_tracking(data)
    moves = {name: pooled(scatter(reading) / tracking) for name, reading in repeated.items()}
    moving = {name: _too_much(run.frequency, name, moves) for name in moves}
    names = sorted((name for name in moves if moving[name].any()), key=lambda name: -moves[name].mean())
    if names:
        yield unstable(
            f"Port {data.port}: the {listed(names)} {'move' if len(names) > 1 else 'moves'}",
            Band(run.frequency, np.any([moving[name] for name in names], axis=0)),
            move=np.max([moves[name] for name in names], axis=0),
            suspects=tuple((data.port, name) for name in names),
        )


def _rough_tracking(data: PortData) -> Real:
    """The size of the tracking at each point, from the standards there are. It is infinite where they cannot tell."""
    tracking = np.zeros(len(data.measured[0]))
    for _, usable, estimate in _pair_trackings(data):
        tracking[usable] = np.maximum(tracking[usable], estimate)
    if len(data.names) == 1:
        # Directivity is small beside the reading of a full reflection, so that reading stands in for the tracking.
        tracking = np.where(np.abs(data.ideal[0]) > 0.5, np.abs(data.measured[0]), 0)
    return np.where(tracking > 0, tracking, np.inf)


def _too_much(frequency: Real, name: str, moves: dict[str, Real]) -> Mask:
    noisy = moves[name] > NOISY
    others = [move for other, move in moves.items() if other != name]
    if not others:
        return noisy
    # Phase noise spares a load, so a standard is only compared with the noisiest of the others. A loose connection
    # moves a whole sweep, while chance lets single points stand out.
    loose = moves[name] > np.maximum(SEATED, 10 * np.max(others, axis=0))
    return noisy | loose if Band(frequency, loose).is_wide else noisy


def unstable(subject: str, band: Band, move: Real, suspects: tuple[tuple[int, str], ...]) -> Finding:
    """Return the finding for a reading that has this `move` from sweep to sweep, which is too much in a `band`."""
    severity: Severity = "error" if Band(band.frequency, move > UNUSABLE).is_wide else "warning"
    band = band.bridged()
    return Finding(
        severity,
        "unstable",
        f"{subject} by up to {move[band.marked].max():.2g} from sweep to sweep, at {band}. If one connection does "
        "this, tighten it, let the cable settle and measure it again. If all do, it is noise: narrow the IF bandwidth, "
        "or do not rely on those frequencies.",
        suspects,
        band.ranges,
    )
