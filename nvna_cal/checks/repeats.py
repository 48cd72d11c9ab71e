"""Noise and loose connections, seen in repeated sweeps."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ..core.arrays import Mask, Real
from ..core.thru import Pair
from ..findings import Finding, Severity, thru_suspects
from ..run import Run
from ..run.stages import PortData
from ..units import listed
from .connections import DISTINCT
from .noise import pooled, scatter
from .quality import NOISY, UNUSABLE, Band

SEATED = 0.001  # −60 dB: what a tight precision connector holds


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
        yield _unstable(
            f"Port {data.port}: the {listed(names)} {'move' if len(names) > 1 else 'moves'}",
            Band(run.frequency, np.any([moving[name] for name in names], axis=0)),
            move=np.max([moves[name] for name in names], axis=0),
            suspects=tuple((data.port, name) for name in names),
        )


def _rough_tracking(data: PortData) -> Real:
    """The size of the tracking at each point, from the standards there are. It is infinite where they cannot tell."""
    tracking = np.zeros(len(data.measured[0]))
    for i, j in combinations(range(len(data.names)), 2):
        apart = np.abs(data.ideal[i] - data.ideal[j])
        usable = (apart > DISTINCT) & data.valid[i] & data.valid[j]
        estimate = np.abs(data.measured[i] - data.measured[j])[usable] / apart[usable]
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


def check_thru_repeats(run: Run, pair: Pair) -> Iterator[Finding]:
    """Find the frequencies at which a thru's transmission moves from sweep to sweep."""
    reading = run.thrus[pair]
    if len(reading.sweeps) < 2:
        return
    move = pooled(scatter(reading, receiver=1) / np.abs(reading.mean.b[:, 1, 0]))
    if band := Band(run.frequency, move > NOISY):
        yield _unstable(f"Ports {pair[0]} and {pair[1]}: the thru moves", band, move, thru_suspects(pair))


def _unstable(subject: str, band: Band, move: Real, suspects: tuple[tuple[int, str], ...]) -> Finding:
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
