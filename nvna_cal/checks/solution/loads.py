"""Whether a sliding or an offset load was moved as it must be, and where it serves."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Mask, Real, median
from ...core.loads import fit_circle
from ...findings import Finding
from ...run.stages import MovedLoad, PortData
from ..quality import AssessedPort, Band

# Two readings of one load lie closer than this, which allows it a reflection of 0.25.
MOST_APART = 0.5
# The loss of an air line and the play of its element move a reading off the circle by less than this.
MOST_OFF_CIRCLE = 0.005
# An offset that changes a reading by less than a new connection does was probably left out.
LEAST_CHANGE = 0.002


def check_stray_reading(data: PortData) -> Iterator[Finding]:
    """Find a reading of a sliding or offset load that is not that of a load at all."""
    load = data.moved_load
    if load is None:
        return
    readings = np.array([data.measured[place] for place in load.circle]) / load.full
    apart = np.median(np.abs(readings[:, None] - readings), axis=2)
    if apart.max() <= MOST_APART:
        return
    # Of two readings, either may be the stray one.
    strays = [
        data.names[place] for place, row in zip(load.circle, apart, strict=True) if row.mean() > apart.max() / 2.1
    ]
    names = strays or [data.names[place] for place in load.circle]
    yield Finding(
        "error",
        "load-off-circle",
        f"Port {data.port}: the {names[-1]} lies {apart.max():.2g} from the other readings of that load, so something "
        "else was connected. Measure it again.",
        tuple((data.port, name) for name in reversed(names)),
    )


def check_moved_load(frequency: Real, port: AssessedPort) -> Iterator[Finding]:
    """Find bunched positions, and readings that no such load gives. Say where the load serves."""
    data, load = port.data, port.data.moved_load
    if load is None:
        return
    subject = f"Port {data.port}: the {load.standard.name}"
    suspects = tuple((data.port, data.names[place]) for place in load.own)
    if load.bunched.any():
        yield _bunched(subject, Band(frequency, load.bunched), load, data.valid[load.own[0]], suspects)
    if not load.serves.any():
        return
    readings = np.array([data.measured[place] / port.tracking for place in load.circle], dtype=complex)
    if load.round_trip is None:
        scatter = np.where(load.serves, fit_circle(readings).scatter, 0)
        if band := Band(frequency, port.quality.exceeds(scatter, MOST_OFF_CIRCLE, peak=2)).bridged():
            yield Finding(
                "warning",
                "load-off-circle",
                f"{subject} strays from its circle by up to {scatter.max():.2g} at {band}. Tighten it, keep the cable "
                "still, and measure its positions again.",
                suspects,
                band.ranges,
            )
    elif (change := median(np.abs(readings[1] - readings[0])[load.serves])) < LEAST_CHANGE:
        yield Finding(
            "warning",
            "load-bunched",
            f"{subject} reads like the load alone (they differ by {change:.2g}). Unless that load is all but perfect, "
            "the offset was left out. Put it in, and measure it again.",
            suspects,
        )
    yield Finding("info", "load-serves", f"{subject} sets the directivity at {Band(frequency, load.serves)}.")


def _bunched(subject: str, band: Band, load: MovedLoad, counts: Mask, suspects: tuple[tuple[int, str], ...]) -> Finding:
    has_no_other = bool((band.marked & counts).any())
    instead = "and no fixed load was measured for that" if has_no_other else "so the fixed load serves there"
    if load.round_trip is not None:
        problem = f"{subject} turns the load's reflection by under 40° at {band}, {instead}."
        advice = "Use an offset of another length for those frequencies."
        return Finding(
            "error" if has_no_other else "warning", "load-bunched", f"{problem} {advice}", ranges=band.ranges
        )
    in_band = load.serves | load.bunched
    is_wide = Band(band.frequency[in_band], band.marked[in_band]).is_wide
    return Finding(
        "error" if has_no_other or is_wide else "warning",
        "load-bunched",
        f"{subject} has its positions bunched at {band}, {instead}. Measure them again, unevenly spaced over the "
        f"whole travel of the slide{', or add the load to --standards' if has_no_other else ''}.",
        suspects,
        band.ranges,
    )
