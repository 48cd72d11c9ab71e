"""Comparing two calibrations of one bench, whether or not they have raw readings."""

import numpy as np

from ...checks.drift import Drift, measure_drift
from ...core import grid
from ...core.arrays import Complex
from ...core.model import ErrorModel, uncorrect
from ...core.waves import Waves
from ...findings import Finding
from ...kits.assignment import KitAssignment
from ...kits.circuit import Circuit
from ...kits.kit import Kit, Standard
from ...run import Plan, Reading, Readings, Run
from ...run.fixture import moved_back
from ...run.imported import CalibrationOrigin
from ...run.stages import port_data
from ...units import listed, ports_named
from ..correct.delivery import Corrector

_REFLECTIONS = {"short": -1.0, "open": 1.0, "load": 0.0}
_FLUSH_THRU = np.array([[0, 1], [1, 0]], dtype=complex)


def drift(cal: Corrector, other: Corrector) -> Drift:
    """Find how far the `other` calibration misreads the standards behind `cal`.

    Two runs are compared at the planes of their standards. Where imported terms have their planes is not known, so
    those are compared as they correct.
    """
    if cal.run and other.run:
        run = cal.run
        ours, theirs = (moved_back(each.model, each.origin.fixtures) for each in (cal, other))
    else:
        run, ours, theirs = run_at_planes(cal), cal.model, other.model
    name = "the earlier calibration" if other.run else "the imported calibration"
    return measure_drift(run, port_data(run), ours, theirs, other.origin.has_transmission, name)


def run_at_planes(cal: Corrector) -> Run:
    """Return readings of standards at a calibration's reference planes.

    They are its own, if it has some there. Otherwise they are what the analyser would read, by its terms, of an ideal
    short, open, load and flush thru.
    """
    origin, model = cal.origin, cal.model
    if cal.run and not origin.fixtures:
        return cal.run
    ports = origin.ports
    pairs = tuple((ports[0], port) for port in ports[1:]) if origin.has_transmission else ()
    standards = (
        Standard("short", Circuit("short")),
        Standard("open", Circuit("open")),
        Standard("load", Circuit("load")),
    )
    plan = Plan(
        method="solr" if pairs else "sol",
        frequency=origin.frequency,
        kits=KitAssignment.of(Kit("ideal", origin.z0, standards), ports, None),
        standards=dict.fromkeys(ports, tuple(_REFLECTIONS)),
        pairs=pairs,
    )
    reflects = {
        (port, name): _reading(model.select([port]), np.array([[reflection]], dtype=complex))
        for port in ports
        for name, reflection in _REFLECTIONS.items()
    }
    thrus = {pair: _reading(model.select(pair), _FLUSH_THRU) for pair in pairs}
    return Run(plan, Readings(reflects, thrus))


def _reading(model: ErrorModel, s: Complex) -> Reading:
    """The raw waves of a device with the S-parameters `s` at every frequency."""
    device = np.broadcast_to(s, (len(model.frequency), *s.shape))
    return Reading((Waves.from_raw(model.frequency, uncorrect(model.matrices, device), None),))


def not_compared(origin: CalibrationOrigin, other: CalibrationOrigin) -> list[Finding]:
    """Name what a comparison with the `other` calibration could not test."""
    left_out = []
    if ports := sorted(set(origin.ports) - set(other.ports)):
        left_out.append(ports_named(ports))
    if origin.has_transmission and not other.has_transmission:
        left_out.append("the transmission")
    outside = ~grid.within(origin.frequency, other.frequency[0], other.frequency[-1])
    if outside.any():
        left_out.append(grid.describe_ranges(origin.frequency, outside))
    if not left_out:
        return []
    return [Finding("info", "drift", f"The other calibration lacks {listed(left_out)}, so that was not compared.")]
