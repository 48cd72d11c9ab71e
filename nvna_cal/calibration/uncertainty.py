"""A corrected device with the covariance of each value, by linear propagation (GUM, JCGM 102).

Every deviation of every source is sent through the calibration's own solver as a small step, so no method needs a
Jacobian of its own, whatever the number of ports.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import skrf
from numpy.typing import ArrayLike

from ..core import grid
from ..core.arrays import Complex, Mask, Real
from ..core.regions import coverage_factor, distance, polar_variances, total_variance
from ..drawable import Drawable
from ..errors import InputError
from ..files import PathLike, as_path
from ..files.atomic import require_free
from ..files.tables import write_csv
from ..findings import Finding, tallied
from ..frozen import frozen
from ..run.solving import Solution
from ..units import is_number
from . import uncertainty_sources as sources
from .correct.correction import s_parameters
from .correct.delivery import Corrector, as_heading, delivering, flag_columns
from .correct.device import Ports
from .correct.inputs import Measurement, SwitchTerms
from .uncertainty_sources import STEP, Case, Omission, Source

DB_PER_NEPER = 20 / np.log(10)
WORST_REPEATABILITY = 0.1
WORST_CABLE_DELAY = 1e-9  # seconds; a larger figure was meant in another unit


class Stated(NamedTuple):
    """What only the user can know of a bench. `Calibration.uncertainty` explains both figures."""

    repeatability: float | None = None
    cable_delay: float | None = None

    def require_possible(self) -> None:
        """Raise an InputError if a figure is out of range."""
        if not _is_within(self.repeatability, WORST_REPEATABILITY):
            raise InputError(
                "Repeatability is the standard uncertainty of a reflection, from 0 to 0.1: 0.001 is -60 dB."
            )
        if not _is_within(self.cable_delay, WORST_CABLE_DELAY):
            raise InputError(
                "cable_delay is the standard uncertainty of a cable's one-way delay, in seconds and from 0 to 1e-9: "
                "70e-15 is 1° at 40 GHz."
            )


def _is_within(figure: object, most: float) -> bool:
    return figure is None or (is_number(figure) and 0 <= figure <= most)


@frozen(eq=False)
class Uncertainty(Drawable):
    """Corrected S-parameters with their uncertainty, as `Calibration.uncertainty` returns them.

    A covariance is that of the real and imaginary parts of one value, and is shaped (points, ports, ports, 2, 2).

    Attributes
    ----------
    network : skrf.Network
        The corrected device.
    ports : tuple of int
        The analyser's ports, in the order of the network's.
    budget : dict of str to array
        The covariance from each source, such as "definition of the load".
    not_included : tuple of str
        The sources that are left out, each with the reason.
    degrees_of_freedom : array, shaped (points, ports, ports)
        Effective degrees of freedom (Welch-Satterthwaite). They are finite where noise from a few sweeps counts.
    partial : bool
        True while the uncertainty of a standard's definition, or that of the cables, is not known. These two usually
        dominate, so the true uncertainty is then probably much larger.
    findings : tuple of Finding
        The warnings and errors of the calibration and then of this result, whose effect the figures do not hold.
    repeatability, cable_delay : float or None
        As they were given to `Calibration.uncertainty`.

    Examples
    --------
    >>> result = cal.uncertainty(sweeps, repeatability=0.001)
    >>> u_db, u_degrees = result.polar()
    >>> result.save("device.csv")
    """

    network: skrf.Network
    ports: tuple[int, ...]
    budget: dict[str, Real]
    not_included: tuple[str, ...]
    degrees_of_freedom: Real
    partial: bool = False
    findings: tuple[Finding, ...] = ()
    repeatability: float | None = None
    cable_delay: float | None = None

    @property
    def statement(self) -> str:
        """Whether the uncertainty is partial, and what it leaves out, in words."""
        text = f"Not included in the uncertainty: {'; '.join(self.not_included)}."
        if not self.partial:
            return text
        if lacks_definitions(self):
            return f"The uncertainty is partial, and the true one is probably much larger. {text}"
        return f"{text} Without the cables it is partial, and the true one may be much larger."

    def __repr__(self) -> str:
        largest = max(self.largest_by_source()["combined"].values())
        figure = f"{'partial, ' * self.partial}up to {largest:.2g}" if self.budget else "not known"
        return f"<Uncertainty: {figure}, {grid.describe(self.network.f)}{tallied(self.findings)}>"

    @property
    def covariance(self) -> Real:
        """The covariance from all sources together, shaped (points, ports, ports, 2, 2)."""
        return sum(self.budget.values(), np.zeros((*self.network.s.shape, 2, 2)))

    def covers(self, truth: skrf.Network | ArrayLike) -> Mask:
        """Whether each value's 95% region holds a known value.

        Parameters
        ----------
        truth : skrf.Network, or complex array shaped (points, ports, ports)
            The known S-parameters, at the same frequencies.

        Returns
        -------
        bool array, shaped (points, ports, ports)
        """
        error = self.network.s - getattr(truth, "s", truth)
        return distance(error, self.covariance) <= coverage_factor(self.degrees_of_freedom)

    def polar(self) -> tuple[Real, Real]:
        """The standard uncertainties of magnitude and phase. They hold while they are small, so not near a null.

        Returns
        -------
        u_db, u_degrees : arrays, shaped (points, ports, ports)
        """
        radial, tangential = polar_variances(self.network.s, self.covariance)
        size = np.abs(self.network.s)
        with np.errstate(all="ignore"):
            return DB_PER_NEPER * np.sqrt(radial) / size, np.degrees(np.sqrt(tangential) / size)

    def expanded(self) -> tuple[Real, Real]:
        """The expanded uncertainties of magnitude and phase, for a coverage of 95%.

        The coverage factor is Student's t for the effective degrees of freedom, and 1.96 where those are many.

        Returns
        -------
        magnitude, degrees : arrays, shaped (points, ports, ports)
            The first is linear. The second is 180 where the value may be zero.
        """
        from scipy.special import stdtrit  # slow to load, and seldom needed

        k = stdtrit(np.minimum(self.degrees_of_freedom, 1e9), 0.975)
        radial, tangential = polar_variances(self.network.s, self.covariance)
        magnitude, across, size = k * np.sqrt(radial), k * np.sqrt(tangential), np.abs(self.network.s)
        may_be_zero = np.maximum(magnitude, across) >= size
        sine = np.divide(across, size, out=np.zeros_like(size), where=~may_be_zero)
        return magnitude, np.where(may_be_zero, 180.0, np.degrees(np.arcsin(sine)))

    def parameters(self) -> dict[str, tuple[int, int]]:
        """The S-parameters in Touchstone order, numbered as in a written file.

        Returns
        -------
        dict
            From a name such as "S21" to its row and column in the arrays, (1, 0).
        """
        count = len(self.ports)
        indices = [(row, column) for row in range(count) for column in range(count)]
        if count == 2:
            indices = [(0, 0), (1, 0), (0, 1), (1, 1)]
        return {f"S{row + 1}{column + 1}": (row, column) for row, column in indices}

    def largest_by_source(self) -> dict[str, dict[str, float]]:
        """The largest standard uncertainty over the sweep: linear, as the RMS of the real and imaginary parts'.

        Returns
        -------
        dict
            From each source, and from "combined", to a dict from each parameter's name to its figure.
        """
        table = {}
        for source, covariance in (self.budget | {"combined": self.covariance}).items():
            largest = np.sqrt(total_variance(covariance).max(axis=0) / 2)
            table[source] = {name: float(largest[index]) for name, index in self.parameters().items()}
        return table

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the values and their standard uncertainties as CSV.

        Where no source has any data, the uncertainties are NaN and not 0. The heading of one last column says
        what is left out, and each finding has a column that is 1 where it applies. So every cell is a number.

        Parameters
        ----------
        path : str or Path
            The CSV file.
        overwrite : bool
            Replace a file that exists.

        Raises
        ------
        InputError
            If the file exists or cannot be written.
        """
        file = as_path(path)
        require_free(file, overwrite)
        quantities = {"re": self.network.s.real, "im": self.network.s.imag} | self._standard_uncertainties()
        columns = {"frequency_hz": self.network.f}
        for name, (row, column) in self.parameters().items():
            columns |= {f"{name}_{quantity}": values[:, row, column] for quantity, values in quantities.items()}
        columns |= flag_columns(self.findings, self.network.f, (self.network.comments or "").splitlines())
        columns[as_heading(self.statement)] = np.ones(len(self.network.f))
        write_csv(file, columns)

    def _standard_uncertainties(self) -> dict[str, Real]:
        covariance = self.covariance
        u_re, u_im = np.sqrt(covariance[..., 0, 0]), np.sqrt(covariance[..., 1, 1])
        correlation = np.divide(covariance[..., 0, 1], u_re * u_im, out=np.zeros_like(u_re), where=u_re * u_im > 0)
        u_db, u_deg = self.polar()
        quantities = {"u_re": u_re, "u_im": u_im, "corr": correlation, "u_db": u_db, "u_deg": u_deg}
        if not self.budget:
            return dict.fromkeys(quantities, np.full(u_re.shape, np.nan))
        return quantities


def lacks_definitions(result: Uncertainty) -> bool:
    """Tell whether a `result` leaves out what the standards, or the switch terms of a delta match, contribute."""
    return any(text.startswith(sources.OF_THE_STANDARDS) for text in result.not_included)


def lacks_cables(result: Uncertainty) -> bool:
    """Tell whether a `result` leaves out the movement of the cables."""
    return any(text.startswith(sources.CABLES) for text in result.not_included)


def uncertainty_of(
    cal: Corrector,
    solution: Solution | None,
    raw: Measurement,
    port: Ports,
    switch_terms: SwitchTerms,
    stated: Stated,
) -> Uncertainty:
    """Do what `Calibration.uncertainty` does. Imported terms have no `solution`."""
    with delivering(cal) as delivery:
        device, corrected = s_parameters(cal, delivery, raw, port, switch_terms)
        result = propagate(Case.of(device, cal.model, solution), cal, corrected.network(), stated)
        corrected = delivery.deliver(corrected)
    result.network.comments = corrected.comments
    return replace(result, findings=corrected.origin.findings)


def propagate(nominal: Case, cal: Corrector, network: skrf.Network, stated: Stated) -> Uncertainty:
    """Return the uncertainty of the corrected `network` of the `nominal` case. See `Calibration.uncertainty`."""
    stated.require_possible()
    origin, run = cal.origin, cal.run
    definitions = list(sources.definitions(nominal, run))
    cables = sources.cables(nominal, origin, stated.cable_delay)
    entries = [
        *definitions,
        *sources.magnitudes(nominal, run),
        *sources.standards_noise(nominal, run),
        sources.device_noise(nominal),
        sources.connections(nominal, stated.repeatability),
        cables,
        *sources.leakage(nominal, run),
        Omission("drift and receiver linearity", "not modelled"),
    ]
    _, on_grid = grid.locate(origin.frequency, nominal.device.frequency)
    if not on_grid.all():
        entries.append(Omission("interpolation of the error terms", "not modelled"))
    if origin.fixtures:
        entries.append(Omission("fixtures and port extensions", "taken as exact"))
    if nominal.device.drives != nominal.device.measured:
        entries.append(Omission("load match of the ports that did not drive", "not corrected"))
    budget, freedom = _combine([entry for entry in entries if isinstance(entry, Source)], nominal)
    not_included = tuple(str(entry) for entry in entries if isinstance(entry, Omission))
    partial = any(isinstance(entry, Omission) for entry in (*definitions, cables))
    return Uncertainty(network, nominal.device.ports, budget, not_included, freedom, partial, (), *stated)


def _combine(included: list[Source], case: Case) -> tuple[dict[str, Real], Real]:
    """The covariance of each line of the budget, and the effective degrees of freedom (Welch-Satterthwaite)."""
    nominal = case.device.selected(case.corrected())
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
