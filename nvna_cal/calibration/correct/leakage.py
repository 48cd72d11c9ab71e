"""Taking a calibration's leakage out of a device's raw sweeps, and holding the result against the floor that stays."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...core import grid
from ...core.arrays import Complex, Real
from ...core.leakage import NEGLIGIBLE
from ...core.model import ErrorModel
from ...core.waves import FILLER, Waves
from ...files.measurements.measured import Measured
from ...findings import Finding
from ...units import listed

NEAR_THE_FLOOR = 10.0  # within 20 dB of it, a transmission is off by 10% or more
FULL_REFLECTION = 0.7


def without_leakage(sweep: Measured, present: Sequence[int], model: ErrorModel) -> Measured:
    """Return a raw `sweep`, whose rows are the ports `present`, less the leakage that a `model` corrects."""
    known = [port for port in present if port in model.ports]
    if model.leakage is None or len(known) < 2:
        return sweep
    leakage = model.select(known).resample(sweep.frequency).leakage
    assert leakage is not None
    waves, b = sweep.waves, sweep.b.astype(complex)
    a = waves.a.copy() if waves else None
    for column, source in enumerate(_sources(sweep, present)):
        for receiver in known if source in known else ():
            path = np.s_[:, known.index(receiver), known.index(source)]
            at = np.s_[:, present.index(receiver), column]
            driving = waves.a[:, present.index(source), column] if waves else 1
            # What was not measured is zero, and has to stay so.
            if np.abs(b[at]).max() > FILLER:
                b[at] -= leakage.b[path] * driving
            if a is not None and a[at].any():
                a[at] -= leakage.a[path] * driving
    if waves is None or a is None:
        return replace(sweep, b=b)
    return replace(sweep, b=b, waves=Waves(waves.frequency, a, b, waves.coherent, origin=waves.origin))


def _sources(sweep: Measured, present: Sequence[int]) -> Sequence[int]:
    """The port that drove in each column. Where waves do not say, it is the one with the strongest incident wave."""
    waves = sweep.waves
    if waves is None or waves.is_square:
        return sweep.origin.drives or present
    return waves.origin.drives or [present[row] for row in np.abs(waves.a).max(axis=0).argmax(axis=0)]


def near_the_floor(s: Complex, frequency: Real, model: ErrorModel, drives: Sequence[int]) -> Iterator[Finding]:
    """Find transmissions in the corrected `s`, of the ports of `model`, that its leakage floor spoils."""
    if model.leakage is None or len(model.ports) < 2:
        return
    model = model.resample(frequency)
    assert model.leakage is not None
    e = model.e_terms()
    floor = model.leakage.floor / np.abs(e.from_device[:, :, None] * e.towards_device[:, None, :])
    is_near = (floor > NEGLIGIBLE) & (np.abs(s) < NEAR_THE_FLOOR * floor) & np.isin(model.ports, drives)
    if not is_near.any():
        return
    names = [f"S{row + 1}{column + 1}" for column, row in np.argwhere(is_near.any(axis=0).T)]
    points = np.asarray(is_near.any(axis=(1, 2)))
    message = (
        f"The result lies within 20 dB of the leakage floor (up to {20 * np.log10(floor[is_near].max()):.0f} dB) in "
        f"{listed(names)} at {grid.describe_ranges(frequency, points)}, so it may be off by 10% or more there. Shield "
        "the ports and calibrate again, or do not rely on those values."
    )
    yield Finding(
        "info" if _is_reflects(s, floor) else "warning",
        "near-leakage",
        message,
        ranges=grid.ranges_of(frequency, points),
    )


def _is_reflects(s: Complex, floor: Real) -> bool:
    """A full reflection on each port that passes nothing anywhere is measured for its reflections."""
    size = np.abs(s)
    passes = size * (1 - np.eye(s.shape[1])) > NEAR_THE_FLOOR * floor.max()
    return not passes.any() and bool((np.median(size.diagonal(axis1=1, axis2=2), axis=0) > FULL_REFLECTION).all())
