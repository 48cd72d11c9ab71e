"""The leakage between the ports of a run, from the sweeps of its reflects."""

from collections.abc import Mapping
from itertools import permutations

import numpy as np

from ..core.arrays import Complex, Real, median, zeros
from ..core.leakage import NEGLIGIBLE, Leakage, SharedPart, shared_part
from ..core.thru import Pair
from ..core.waves import FILLER, Waves
from .run import Run
from .stages import PortData

# As a share of a full transmission.
NOT_NOISE = 2e-3  # −54 dB throughout counts even if it is rough, since a coarse sweep makes leakage look like noise


def seen_on(run: Run, receiver: int, source: int) -> tuple[Complex, Complex]:
    """Return the idle port's raw a and b of each reflect step that swept this path, both shaped (steps, points)."""

    def of_reflects(port: int, other: int, at: tuple[slice, int, int]) -> list[tuple[Complex, Complex]]:
        leaked = [reading.leaked.get(other) for (on, _), reading in run.reflects.items() if on == port]
        return [(waves.a[at], waves.b[at]) for waves in leaked if waves and np.abs(waves.b[at]).max() > FILLER]

    driving = of_reflects(source, receiver, np.s_[:, 1, 0])
    idle = of_reflects(receiver, source, np.s_[:, 0, 1])
    # One sweep may hold a reflect on each port, and counts once.
    steps = driving + [step for step in idle if not any(np.array_equal(step[1], b) for _, b in driving)]
    return np.array([a for a, _ in steps]), np.array([b for _, b in steps])


def full_transmission(first: PortData, second: PortData) -> Real:
    """Return about what a flush thru between two solved ports would read."""
    return np.sqrt(first.tracking * second.tracking)


def shared_on(steps: Complex, full: Real) -> SharedPart | None:
    """Judge the `steps` of `seen_on` beside a `full` transmission, or return None if they show only noise."""
    if not len(steps):
        return None
    part = shared_part(steps, full)
    shows = part.steady.any() or (part.smooth > NEGLIGIBLE * full).any() or median(part.floor / full) > NOT_NOISE
    return part if shows else None


def leakage_of(run: Run, ports: Mapping[int, PortData]) -> Leakage | None:
    """Return the leakage between all ports of a `run`, as far as they are among the solved `ports`, if any shows."""
    found = None
    for receiver, source in permutations(ports, 2):
        a, b = seen_on(run, receiver, source)
        part = shared_on(b, full_transmission(ports[receiver], ports[source])) if len(b) else None
        if part is None:
            continue
        shape = len(run.frequency), len(run.ports), len(run.ports)
        found = found or Leakage(zeros(*shape), zeros(*shape), np.zeros(shape))
        path = np.s_[:, run.ports.index(receiver), run.ports.index(source)]
        found.a[path], found.b[path] = (np.where(part.steady, steps.mean(axis=0), 0) for steps in (a, b))
        found.floor[path] = part.floor
    return found


def thru_without(leakage: Leakage | None, run: Run, pair: Pair) -> Waves:
    """Return the mean of the thru that a `run` has between a `pair` of ports, less the run's `leakage`."""
    raw = run.thrus[pair].mean
    if leakage is None:
        return raw
    own = leakage.select([run.ports.index(port) for port in pair])
    b = raw.b - own.b
    if run.switch_source == "waves":
        return Waves(raw.frequency, raw.a - own.a, b, coherent=False)
    # The idle waves were not measured, but made of switch terms and the outgoing ones.
    kept = np.divide(b, raw.b, out=np.ones_like(b), where=(own.b != 0) & (raw.b != 0))
    return Waves(raw.frequency, raw.a * kept, b, coherent=False)
