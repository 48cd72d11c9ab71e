"""Linear propagation of uncertainty (GUM, JCGM 102) from the standards and the noise to a corrected device.

Every deviation of every source is sent through the solver itself as a small step, so no method needs a Jacobian of
its own, whatever the number of ports.
"""

from collections.abc import Sequence

import numpy as np
import skrf

from ..core import grid
from ..core.arrays import Complex, Real
from ..core.regions import total_variance
from ..errors import InputError
from ..findings import Finding
from ..units import is_number
from . import sources
from .reservations import faults
from .sensitivity import STEP, Inputs
from .sources import Omission, Source
from .uncertainty import Uncertainty

WORST_REPEATABILITY = 0.1


def propagate(
    nominal: Inputs, network: skrf.Network, repeatability: float | None, findings: Sequence[Finding], has_fixtures: bool
) -> Uncertainty:
    """The uncertainty of a corrected device.

    Parameters
    ----------
    nominal : Inputs
        The calibration's readings and the device's.
    network : skrf.Network
        The corrected device.
    repeatability : float or None
        The standard uncertainty of each part of a connection's reflection; None if it is not known.
    findings : sequence of Finding
        The calibration's, of which the result keeps the warnings and errors.
    has_fixtures : bool
        Whether its planes were moved.

    Returns
    -------
    Uncertainty

    Raises
    ------
    InputError
        If the repeatability is out of range.
    """
    if repeatability is not None and not (is_number(repeatability) and 0 <= repeatability <= WORST_REPEATABILITY):
        raise InputError("Repeatability is the standard uncertainty of a reflection, from 0 to 0.1: 0.001 is -60 dB.")
    definitions = list(sources.definitions(nominal))
    entries = [
        *definitions,
        *sources.standards_noise(nominal),
        sources.device_noise(nominal),
        sources.connections(nominal, repeatability),
        Omission("drift, leakage and receiver linearity", "not modelled"),
    ]
    _, on_grid = grid.locate(nominal.model.frequency, nominal.device.frequency)
    if not on_grid.all():
        entries.append(Omission("interpolation of the error terms", "not modelled"))
    if has_fixtures:
        entries.append(Omission("fixtures and port extensions", "taken as exact"))
    if nominal.device.drives != nominal.device.measured:
        entries.append(Omission("load match of the ports that did not drive", "not corrected"))
    budget, freedom = _combine([entry for entry in entries if isinstance(entry, Source)], nominal)
    not_included = tuple(str(entry) for entry in entries if isinstance(entry, Omission))
    partial = any(isinstance(entry, Omission) for entry in definitions)
    return Uncertainty(network, nominal.device.ports, budget, not_included, freedom, partial, faults(findings))


def _combine(included: list[Source], inputs: Inputs) -> tuple[dict[str, Real], Real]:
    """The covariance of each line of the budget, and the effective degrees of freedom (Welch-Satterthwaite)."""
    nominal = inputs.device.selected(inputs.corrected())
    budget: dict[str, Real] = {}
    variance = np.zeros(nominal.shape, order="F")
    variance_of_variance = np.zeros(nominal.shape, order="F")
    for source in included:
        covariance = _covariance(source, nominal)
        budget[source.name] = budget.get(source.name, 0.0) + covariance
        variance += total_variance(covariance)
        variance_of_variance += total_variance(covariance) ** 2 / source.freedom
    freedom = np.full_like(variance, np.inf)
    np.divide(variance**2, variance_of_variance, out=freedom, where=variance_of_variance > 0)
    return budget, freedom


def _covariance(source: Source, nominal: Complex) -> Real:
    covariance = np.zeros((*nominal.shape, 2, 2), order="F")
    for stepped in source.steps:
        change = (stepped.device.selected(stepped.corrected()) - nominal) / STEP
        covariance[..., 0, 0] += change.real**2
        covariance[..., 1, 1] += change.imag**2
        covariance[..., 0, 1] += change.real * change.imag
    covariance[..., 1, 0] = covariance[..., 0, 1]
    return covariance
