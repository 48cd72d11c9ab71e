"""Wrong, repeated or missing standards on one port."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ..core.arrays import Real, median, quantile
from ..core.waves import FILLER
from ..findings import Finding
from ..run.stages import PortData
from ..units import listed
from .quality import AssessedPort, well_conditioned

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


def check_repeated(sample: PortData) -> Iterator[Finding]:
    """Find a standard that reads like another. This works from the second standard on.

    `sample` is the port at its `strong_points`.
    """
    for i, j in repeated_pairs(sample):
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


def repeated_pairs(sample: PortData) -> Iterator[tuple[int, int]]:
    """Yield the positions of each two standards that read alike in the `sample` of a port, and should not."""
    trackings = _pair_trackings(sample)
    if not trackings:
        return
    sizes = [median(np.abs(measured)) for measured in sample.measured]
    best = max(trackings.values())
    for (i, j), tracking in trackings.items():
        stands_out = tracking <= best / MOST_SPREAD
        alike = tracking <= ALIKE * max(sizes[i], sizes[j])
        if stands_out or (alike and not _is_padded(sample)):
            yield i, j


def _pair_trackings(data: PortData) -> dict[tuple[int, int], float]:
    """How far each two readings lie apart, over how far their definitions do. That is about the port's tracking."""
    trackings = {}
    for i, j in combinations(range(len(data.names)), 2):
        apart = np.abs(data.ideal[i] - data.ideal[j])
        usable = (apart > DISTINCT) & data.valid[i] & data.valid[j]
        if usable.any():
            trackings[i, j] = median(np.abs(data.measured[i] - data.measured[j])[usable] / apart[usable])
    return trackings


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


def exchanged(data: PortData, i: int, j: int) -> PortData:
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
    if_exchanged = {(i, j): median(port_match(exchanged(sample, i, j))) for i, j in pairs}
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
