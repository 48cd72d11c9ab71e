"""What passes between two ports while the reflects are connected, and how much of it stays in a transmission."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ...core.arrays import Real
from ...core.leakage import NEGLIGIBLE
from ...core.thru import Pair
from ...findings import Finding
from ...run import Run
from ...run.solving import Solution, full_transmission, seen_on, shared_on
from ..quality import THRU_SHARE, AssessedPort, Band, NoiseBounds, apparent_noise, joined

# −40 dB. It adds to every corrected S21 in full, and this much is more than a good kit's own uncertainty.
MOST_LEAKAGE = 0.01


def check_leakage(run: Run, solution: Solution, ports: dict[int, AssessedPort]) -> Iterator[Finding]:
    """Say what leaks between each two of the sound `ports`, and warn of much that cannot be corrected."""
    for p, q in combinations(ports, 2):
        raw = _uncorrected(run, solution, (p, q))
        if raw is None:
            continue
        full = full_transmission(ports[p].data, ports[q].data)
        left = raw / full
        quality = joined(ports[p].quality, ports[q].quality)
        if band := Band(run.frequency, quality.exceeds(left, MOST_LEAKAGE)):
            most = _decibels(left[band.marked])
            band = band.bridged()
            yield Finding(
                "warning",
                "leakage",
                f"Ports {p} and {q}: up to {most} passes between them while the reflects are connected, at {band}. "
                "That cannot be corrected, and adds to every S21 and S12. Move the probes apart or shield the "
                "ports, or rely only on transmission far above that level. If it is noise, narrow the IF bandwidth.",
                ranges=band.ranges,
            )
        else:
            yield from _stated(run, solution, (p, q), full)


def _uncorrected(run: Run, solution: Solution, pair: Pair) -> Real | None:
    """The most that the correction leaves in any step, as the raw √|S21·S12|."""
    leakage = solution.inputs.leakage
    left = []
    for receiver, source in (pair, pair[::-1]):
        _, steps = seen_on(run, receiver, source)
        if len(steps):
            subtracted = leakage.b[:, run.ports.index(receiver), run.ports.index(source)] if leakage else 0
            left.append(np.abs(steps - subtracted).max(axis=0))
    if left:
        both_ways: Real = np.sqrt(left[0] * left[-1])
        return both_ways
    # Files of earlier releases hold the size alone.
    sizes = [
        reading.leakage[other]
        for port, other in (pair, pair[::-1])
        for (on, _), reading in run.reflects.items()
        if on == port and other in reading.leakage
    ]
    return np.max(sizes, axis=0) if sizes else None


def _stated(run: Run, solution: Solution, pair: Pair, full: Real) -> Iterator[Finding]:
    if solution.inputs.leakage is None:
        return
    own = solution.inputs.leakage.select([run.ports.index(port) for port in pair])
    subtracted, floor = (np.abs(values).max(axis=(1, 2)) / full for values in (own.b, own.floor))
    where = f"Ports {pair[0]} and {pair[1]}"
    if subtracted.any():
        message = (
            f"{where}: leakage of up to {_decibels(subtracted)} is corrected at {np.count_nonzero(subtracted)} of "
            f"{len(full)} points, where the reflects agree on it. A floor of up to {_decibels(floor)} stays."
        )
        yield Finding("info", "leakage-corrected", message)
    elif floor.max() > NEGLIGIBLE:
        message = (
            f"{where}: the reflects do not agree on the leakage, or it is noise, so it is not corrected. It leaves a "
            f"floor of up to {_decibels(floor)} under S21 and S12."
        )
        yield Finding("info", "leakage-floor", message)


def _decibels(levels: Real) -> str:
    return f"{20 * np.log10(max(levels.max(), 1e-10)):.0f} dB"


def without_ripple(noise: NoiseBounds, run: Run, solution: Solution, pair: Pair) -> NoiseBounds:
    """Take from the `noise` that a thru shows what the leakage explains, which makes it ripple from point to point."""
    if solution.inputs.leakage is None or not noise.least.any():
        return noise
    full = full_transmission(*(solution.ports[port] for port in pair))
    raw, ripple = solution.inputs.thrus[pair].raw.b, np.zeros(1)
    for receiver, source in (pair, pair[::-1]):
        _, steps = seen_on(run, receiver, source)
        if part := shared_on(steps, full):
            # Only what turns fast against the thru's own phase is rough.
            left = np.where(part.smooth > 0, steps - part.steady * steps.mean(axis=0), 0) / full
            along = (left * np.exp(-1j * np.angle(raw[:, pair.index(receiver), pair.index(source)]))).real
            ripple = np.maximum(ripple, apparent_noise(along).max(axis=0))
    return noise._replace(least=np.maximum(noise.least - ripple / THRU_SHARE, 0))
