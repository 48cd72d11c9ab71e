"""Noise and loose connections, seen in repeated sweeps."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Index, Real, quantile
from ..core.thru import Pair
from ..run.record import Reading, Run
from ..run.stages import PortData
from .finding import Finding

NOISY = 0.01  # -40 dB: more than a good kit's own uncertainty
UNUSABLE = 0.1
SEATED = 0.001  # -60 dB: what a tight precision connector holds


def _scatter(reading: Reading, at: Index, row: int = 0) -> Real:
    scatter: Real = np.std([sweep.b[at, row, 0] / sweep.a[at, 0, 0] for sweep in reading.sweeps], axis=0, ddof=1)
    return scatter


def _typical(scatter: Real) -> float:
    """A loose connection often shows only at the top of the band, which a median would miss."""
    return quantile(scatter, 0.75)


def check_repeats(run: Run, data: PortData, tracking: float, at: Index) -> Iterator[Finding]:
    readings = {name: run.reflects[data.port, name] for name in data.names}
    moves = {n: _typical(_scatter(r, at)) / tracking for n, r in readings.items() if len(r.sweeps) > 1}
    for name, move in moves.items():
        # Phase noise spares a load, so a standard is only compared with the noisiest of the others.
        others = max((other for n, other in moves.items() if n != name), default=np.inf)
        if move > NOISY or move > max(SEATED, 10 * others):
            yield _unstable(f"Port {data.port}: the {name}", move, ((data.port, name),))


def check_thru_repeats(run: Run, pair: Pair, at: Index) -> Iterator[Finding]:
    reading = run.thrus[pair]
    if len(reading.sweeps) > 1:
        move = _typical(_scatter(reading, at, row=1) / np.abs(reading.mean.b[at, 1, 0]))
        if move > NOISY:
            yield _unstable(f"Ports {pair[0]} and {pair[1]}: the thru", move, ())


def _unstable(subject: str, move: float, suspects: tuple[tuple[int, str], ...]) -> Finding:
    return Finding(
        "error" if move > UNUSABLE else "warning",
        "unstable",
        f"{subject} moves by {move:.2g} from sweep to sweep. Tighten it, let the cable settle and measure "
        "it again. If every standard does this, narrow the IF bandwidth.",
        suspects,
    )
