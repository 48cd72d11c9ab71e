"""Wrong or repeated standards on one port."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ..core import sol
from ..core.arrays import evenly, median
from ..core.grid import describe_ranges
from ..core.waves import FILLER
from ..run.record import Run
from ..run.stages import PortData
from ..units import listed
from .finding import Finding, errors
from .repeats import check_repeats
from .sampling import JUDGED_POINTS, MOST_ERROR_GAIN, well_conditioned

# A passive port reflects less than 1, and a usable one far less. Mixing up the load gives about 3.
MOST_PORT_MATCH = 0.9


def check_port(run: Run, data: PortData) -> list[Finding]:
    """Works from the first standard on, and knows more with each further one."""
    some = evenly(len(run.frequency), JUDGED_POINTS)
    sample = data.at(some)
    trackings, sizes = _pair_trackings(sample), [median(np.abs(measured)) for measured in sample.measured]
    if repeated := list(_repeated(sample, trackings, sizes)):
        return repeated
    findings: list[Finding] = []
    if len(data.names) == len(run.standards[data.port]) and not data.singular.any():
        findings += [*_conditioning(run, data), *_port_match(data), *_filler(data)]
        findings += [] if errors(findings) else _residuals(data)
    # Directivity is small beside the reading of a full reflection, so that stands in for the tracking.
    if not errors(findings) and (trackings or any(np.abs(ideal).mean() > 0.5 for ideal in sample.ideal)):
        tracking = max(trackings.values() or sizes)
        findings += check_repeats(run, data, tracking, some)
    return findings


def _pair_trackings(data: PortData) -> dict[tuple[int, int], float]:
    """How far two readings lie apart, over how far their definitions do: about the port's tracking."""
    trackings = {}
    for i, j in combinations(range(len(data.names)), 2):
        apart = np.abs(data.ideal[i] - data.ideal[j])
        if (usable := (apart > 0.15) & data.valid[i] & data.valid[j]).any():
            trackings[i, j] = median(np.abs(data.measured[i] - data.measured[j])[usable] / apart[usable])
    return trackings


def _repeated(data: PortData, trackings: dict[tuple[int, int], float], sizes: list[float]) -> Iterator[Finding]:
    for (i, j), tracking in trackings.items():
        # Port match m spreads the pairs by (1 + m)/(1 − m), which is under 20 for any usable port.
        # With only two readings: no usable port has a directivity 50 times its tracking.
        if tracking <= max(max(trackings.values()) / 20, sizes[i] / 50, sizes[j] / 50):
            first, second = data.names[i], data.names[j]
            differ = median(np.abs(data.measured[i] - data.measured[j]))
            yield Finding(
                "error",
                "same-standard",
                f"Port {data.port}: the {second} reads like the {first} (they differ by {differ:.2g}). "
                f"Either the {first} was still on, or a standard went on the wrong port. "
                f"Connect the {second} to port {data.port} and measure it again.",
                ((data.port, second), (data.port, first)),
            )


def _match_if_swapped(data: PortData, i: int, j: int) -> float:
    measured = list(data.measured)
    measured[i], measured[j] = measured[j], measured[i]
    matrix = sol.solve_port(measured, data.ideal, data.valid)
    with np.errstate(all="ignore"):
        return median(np.nan_to_num(np.abs(matrix[:, 0, 1] / matrix[:, 1, 1]), nan=np.inf))


def _port_match(data: PortData) -> Iterator[Finding]:
    at = well_conditioned(data)
    match = np.abs(data.matrix[at, 0, 1] / data.matrix[at, 1, 1])
    everything = tuple((data.port, name) for name in data.names)
    if median(match) > MOST_PORT_MATCH:
        swapped = {(i, j): _match_if_swapped(data.at(at), i, j) for i, j in combinations(range(len(data.names)), 2)}
        i, j = min(swapped, key=lambda pair: swapped[pair])
        curable = swapped[i, j] < MOST_PORT_MATCH
        cause = (
            f"The {data.names[i]} and the {data.names[j]} look mixed up: measure both again, or swap them."
            if curable
            else f"Check the kit, and measure the {listed(data.names)} again."
        )
        yield Finding(
            "error",
            "port-match",
            f"Port {data.port}: the port match comes out as {median(match):.2f}, and a real port stays "
            f"well below 1. {cause}",
            (everything[i], everything[j]) if curable else everything,
        )
    elif (share := np.mean(match > 1)) > 0.1:
        yield Finding(
            "error" if share > 0.25 else "warning",  # noise at the band's end can explain a little of it
            "port-match",
            f"Port {data.port}: the port match exceeds 1 over {share:.0%} of the sweep, which no passive port "
            "does. Check that the kit is the one on the bench and that each standard went on this port.",
            everything,
        )


def _conditioning(run: Run, data: PortData) -> Iterator[Finding]:
    if (poor := data.error_gain > MOST_ERROR_GAIN).any():
        yield Finding(
            "warning",
            "ill-conditioned",
            f"Port {data.port}: the standards lie too close together at {describe_ranges(run.frequency, poor)}, "
            f"where errors grow up to {data.error_gain.max():.0f} times. Do not rely on those frequencies, "
            "or add a standard that differs there.",
        )


def _residuals(data: PortData) -> list[Finding]:
    """Only more than three standards can disagree with each other."""
    if len(data.names) == 3:
        return []
    at = well_conditioned(data)
    misses = [
        np.abs(sol.correct_reflection(data.matrix[at], measured[at]) - ideal[at]) * valid[at]
        for measured, ideal, valid in zip(data.measured, data.ideal, data.valid, strict=True)
    ]
    redundant = np.sum([valid[at] for valid in data.valid], axis=0) > 3
    miss = median(np.max(misses, axis=0)[redundant]) if redundant.any() else 0.0
    if miss <= 0.02:
        return []
    return [
        Finding(
            "error" if miss > 0.1 else "warning",
            "standards-disagree",
            f"Port {data.port}: the {listed(data.names)} miss their definitions by {miss:.2g}, more than a "
            "kit is usually off. Check their order and the kit, and measure them again.",
            tuple((data.port, name) for name in data.names),
        )
    ]


def _filler(data: PortData) -> Iterator[Finding]:
    """Only a perfect analyser reads exactly zero, and its port match is zero too."""
    for name, measured in zip(data.names, data.measured, strict=True):
        if abs(measured[0]) <= FILLER and np.all(measured == measured[0]) and np.abs(data.matrix[:, 0, 1]).max() > 1e-6:
            yield Finding(
                "error",
                "filler",
                f"Port {data.port}: the {name} reads zero at every point, so that column was never measured. "
                f"Save it again with S{data.port}{data.port} switched on.",
                ((data.port, name),),
            )
