"""Holding a corrected verification device against its certificate."""

import numpy as np
import skrf

from ...checks.record import overdue
from ...core import grid
from ...core.arrays import Complex, Index, Real
from ...core.waves import FILLER
from ...errors import InputError
from ...files import PathLike, as_path, sha256_of
from ...files.lab_file import RecordSource, read_details
from ...files.measurements.headers import OUR_CORRECTION, SOLVED_THRU
from ...files.measurements.measured import is_network
from ...files.tables import read_table
from ...files.text import read_text
from ...findings import Finding, about
from ...frozen import frozen
from ...kits.table import Table
from ...run import Run
from ...run.history import Allowance, LabDetails, Verification, now
from ...run.solving import Solution
from ...units import listed, one_line
from ..correct.correction import s_parameters
from ..correct.delivery import Corrector, delivering, is_own_result
from ..correct.device import Ports
from ..correct.inputs import Measurement
from ..correct.result_checks import looks_corrected
from ..uncertainty import Stated, Uncertainty, lacks_definitions, propagate
from ..uncertainty_sources import CABLES_AS_SEEN, DEVICE_NOISE, STANDARDS_NOISE, Case
from . import limits
from .limits import Tolerances

_SAME_DEFINITION = 1e-4  # the rounding of a file


@frozen(eq=False)
class Certificate:
    """The known values of a verification device, with the `name` of its file or its Network.

    A file has its SHA-256 as the `checksum`. The `text` is the file's, or the Network's comments.
    """

    table: Table
    name: str
    checksum: str
    text: str

    @classmethod
    def read(cls, source: skrf.Network | PathLike) -> "Certificate":
        """Read the file or the Network `source`, or raise an InputError."""
        if is_network(source):
            table = read_table(source)
            if not np.isfinite(table.s).all():
                raise InputError("The reference has values that are not numbers. Leave those frequencies out of it.")
            return cls(table, one_line(source.name or "a Network"), "", source.comments or "")
        path = as_path(source)
        table = read_table(path)
        return cls(table, one_line(path.name), sha256_of(path), read_text(path))

    def findings(self) -> list[Finding]:
        """Say so if this certificate is a solved thru, or if another calibration of ours wrote it, with its doubts."""
        stated = about("The reference", self.table.findings)
        if SOLVED_THRU in self.text:
            message = "The reference is a calibration's own solved thru, so this shows repeatability and not accuracy."
        elif OUR_CORRECTION in self.text:
            message = "The reference is the result of another calibration, so this shows only that the two agree."
        else:
            return stated
        return [Finding("info", "reference-dependent", message), *stated]

    def standards_like_it(self, run: Run, port: int, frequency: Real) -> list[str]:
        """Return the names of the reflects on a `port` of `run` that it defines at each `frequency`, in Hz."""
        names = []
        for name in run.standards[port]:
            standard = run.kits.reflect(port, name)
            covered = frequency[standard.covers(frequency)]
            if len(covered) == 0:
                continue
            difference = standard.response(covered, run.z0) - self.table.at(covered, "The reference")
            if np.abs(difference).max() < _SAME_DEFINITION:
                names.append(name)
        return names


def independent_certificate(cal: Corrector, reference: skrf.Network | PathLike) -> Certificate:
    """Read a `reference` for verifying `cal`, and raise an InputError if it is unreadable or a result of `cal`."""
    certificate = Certificate.read(reference)
    if is_own_result(cal, certificate.text):
        raise InputError(
            f"The reference ({certificate.name}) was corrected by this very calibration, so it would pass however "
            "wrong the calibration is. Give the device's own certificate."
        )
    return certificate


@frozen(eq=False)
class _Limits:
    """The limits shaped (points, ports, ports), where they come from, and what speaks against them."""

    values: Real
    basis: str
    findings: list[Finding]


def verify(
    cal: Corrector,
    solution: Solution | None,
    raw: Measurement,
    reference: skrf.Network | PathLike,
    port: Ports,
    tolerances: Tolerances,
    stated: Stated,
    record: RecordSource,
) -> Verification:
    """Do what `Calibration.verify` does. Imported terms have no `solution`."""
    with delivering(cal) as delivery:
        certificate, details = independent_certificate(cal, reference), read_details(record)
        device, corrected = s_parameters(cal, delivery, raw, port, None)
        result = propagate(Case.of(device, cal.model, solution), cal, corrected.network(), stated)
        verification, findings = _compare(cal, result, certificate, tolerances, details, stated)
        if not verification.passed:
            findings += looks_corrected(device.as_measured(), certificate.table, verification)
        return delivery.deliver(verification, findings)


def _compare(
    cal: Corrector,
    result: Uncertainty,
    certificate: Certificate,
    tolerances: Tolerances,
    details: LabDetails,
    stated: Stated,
) -> tuple[Verification, list[Finding]]:
    table, network = certificate.table, result.network
    _require_fit(table, network.nports, cal.origin.z0, tolerances)
    at, coverage = _comparable(network.f, table)
    frequency = network.f[at]
    certified = table.at(frequency, "The reference")
    covariance = table.covariance_at(frequency)
    has_tolerance = covariance is None or tolerances.vector is not None
    if covariance is None or has_tolerance:
        found = _from_tolerances(result, at, certified, tolerances)
    else:
        found = _from_covariance(result, at, certified, covariance)
    findings = [
        *found.findings,
        *certificate.findings(),
        *_coarse(table, frequency, found.values),
        *_circularity(cal.run, result.ports, certificate, frequency),
        *(Finding("warning", "overdue", message) for message in overdue(details.equipment, now().date())),
    ]
    rows, columns = zip(*result.parameters().values(), strict=True)
    verification = Verification(
        frequency=frequency,
        parameters=tuple(_name(result.ports, row, column) for row, column in zip(rows, columns, strict=True)),
        measured=network.s[at][:, rows, columns],
        certified=certified[:, rows, columns],
        limit=found.values[:, rows, columns],
        uncertainty=result.expanded()[0][at][:, rows, columns] if result.budget else None,
        basis=found.basis,
        coverage=coverage,
        remarks=(),
        omissions=result.statement,
        device=one_line(network.name or ""),
        certificate=certificate.name,
        checksum=certificate.checksum,
        fingerprint=cal.fingerprint,
        time=now(),
        details=details,
        allowance=Allowance(
            tolerances.of_reflection if has_tolerance else 0.0,
            *tolerances.of_transmission,
            _widening(stated, frequency, certified),
        ),
    )
    return verification, findings


def _widening(stated: Stated, frequency: Real, certified: Complex) -> float:
    """The most that the `stated` figures add to a reflection, by which a later pass is held against a failure."""
    turn = 4 * np.pi * frequency * (stated.cable_delay or 0.0)
    return float(np.hypot(stated.repeatability or 0.0, (turn * np.abs(certified[:, 0, 0])).max()))


def _name(ports: tuple[int, ...], row: int, column: int) -> str:
    separator = "," if max(ports) > 9 else ""
    return f"S{ports[row]}{separator}{ports[column]}"


def _require_fit(certificate: Table, port_count: int, z0: float, tolerances: Tolerances) -> None:
    if certificate.s.shape[1] != port_count:
        raise InputError(
            f"The reference is a {certificate.s.shape[1]}-port and the measurement a {port_count}-port. "
            "Say which port the device is on, with --port (port= in Python)."
        )
    if certificate.z0 not in (None, z0):
        raise InputError(f"The reference is for {certificate.z0:g} Ω and the calibration for {z0:g} Ω. Renormalise it.")
    if port_count == 1 and (tolerances.db or tolerances.degrees):
        raise InputError("Tolerances in dB and degrees are for transmission, and this is a one-port. Use --tolerance.")


def _comparable(frequency: Real, certificate: Table) -> tuple[Index, str]:
    """The certified frequencies where the sweep has enough of them; otherwise all inside the certificate."""
    inside = grid.within(frequency, certificate.frequency[0], certificate.frequency[-1])
    if not inside.any():
        raise InputError(
            f"The reference ({grid.describe(certificate.frequency)}) and the measurement "
            f"({grid.describe(frequency)}) share no frequency. Use the certificate of this device."
        )
    _, shared = grid.locate(certificate.frequency, frequency)
    available = min(inside.sum(), grid.within(certificate.frequency, frequency[0], frequency[-1]).sum())
    if shared.sum() >= max(available / 4, 1):
        chosen, how = shared, "those that the reference lists"
    else:
        chosen, how = inside, "the reference was interpolated"
    coverage = f"{chosen.sum()} of {len(frequency)} points ({how})"
    if not inside.all():
        coverage += f"; not verified: {grid.describe_ranges(frequency, ~inside)}"
    return np.flatnonzero(chosen), coverage


def _from_tolerances(result: Uncertainty, at: Index, certified: Complex, tolerances: Tolerances) -> _Limits:
    values = np.full(certified.shape, tolerances.of_reflection)
    basis = f"a tolerance of {tolerances.of_reflection:g}"
    if tolerances.vector is None:
        basis += " (the default; the reference states none)"
    paths = [(row, column) for row, column in result.parameters().values() if row != column]
    if not paths:
        return _Limits(values, basis, [])
    measured, noise = result.network.s[at], result.budget.get(DEVICE_NOISE)
    highest_floor = 0.0
    for row, column in paths:
        path = np.s_[:, row, column]
        own_noise = None if noise is None else noise[at][path]
        floor = limits.noise_floor(measured[path], certified[path], own_noise, result.degrees_of_freedom[path].min())
        values[path] = limits.transmission_limit(measured[path], certified[path], floor, tolerances)
        highest_floor = max(highest_floor, floor.max())
    db, degrees = tolerances.of_transmission
    basis += f", and for transmission {db:.3g} dB and {degrees:.3g}° plus up to {highest_floor:.2g} for noise"
    return _Limits(values, basis, _weak_paths(result, at, np.abs(certified), values, paths))


def _weak_paths(result: Uncertainty, at: Index, size: Real, limit: Real, paths: list[tuple[int, int]]) -> list[Finding]:
    """Name the transmissions that would pass even if they were not there."""
    transmits = np.array([size[:, row, column] > FILLER for row, column in paths])
    weak = transmits & np.array([size[:, row, column] <= limit[:, row, column] for row, column in paths])
    if not weak.any():
        return []
    names = [_name(result.ports, *path) for path, points in zip(paths, weak, strict=True) if points.any()]
    where = grid.describe_ranges(result.network.f[at], weak.any(axis=0))
    remark = f"The limit is wider than the signal, and so does not test it, for {listed(names)} at {where}."
    if (weak == transmits).all():
        return [Finding("warning", "signal-untested", f"{remark} Use a device that transmits more, or average more.")]
    return [Finding("info", "signal-untested", remark)]


def _from_covariance(result: Uncertainty, at: Index, certified: Complex, of_certificate: Real) -> _Limits:
    systematic, noise = of_certificate.copy(), np.zeros_like(of_certificate)
    partial = lacks_definitions(result)
    for source, covariance in result.budget.items():
        if source in (DEVICE_NOISE, STANDARDS_NOISE):
            noise += covariance[at, 0, 0]
        elif source != CABLES_AS_SEEN:  # a cable that has moved must not widen the limit that is to catch it
            systematic += covariance[at, 0, 0]
    measured, freedom = result.network.s[at, 0, 0], result.degrees_of_freedom[at].min()
    limit, rule = limits.region_limit(measured, certified[:, 0, 0], systematic, noise, freedom, partial)
    owner = "the certificate and this calibration combined" if result.budget else "the certificate"
    basis = f"the 95% region of {owner}{rule}"
    findings = []
    if partial and (np.abs(measured - certified[:, 0, 0]) > limit).any():
        message = (
            "The standards state no uncertainty, so the limit may be too tight for them. State it in the kit, or "
            "give a tolerance."
        )
        findings.append(Finding("info", "limit-tight", message))
    return _Limits(limit[:, None, None], basis, findings)


def _coarse(certificate: Table, frequency: Real, limit: Real) -> list[Finding]:
    error = certificate.interpolation_error(frequency)
    # The error cannot be estimated from fewer than three points, as in a flat certificate typed by hand.
    coarse = np.isfinite(error) & (error > limit.max(axis=(1, 2)) / 2)
    if not coarse.any():
        return []
    remark = (
        f"The reference has too few points to be interpolated at {grid.describe_ranges(frequency, coarse, 2)}, so a "
        "failure there may be its own. Measure at the frequencies that it lists."
    )
    return [Finding("warning", "reference-coarse", remark)]


def _circularity(run: Run | None, ports: tuple[int, ...], certificate: Certificate, frequency: Real) -> list[Finding]:
    if run is None or len(ports) > 1:
        return []
    remarks = [
        f"The reference is the definition of the {name}, which this calibration used. If that is also the "
        "device, this shows repeatability and not accuracy: verify with another one."
        for name in certificate.standards_like_it(run, ports[0], frequency)
    ]
    return [Finding("warning", "reference-dependent", remark) for remark in remarks]
