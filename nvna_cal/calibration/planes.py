"""Moving the reference planes through fixtures and delays."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import grid
from ..core.arrays import Complex, two_by_two, zeros
from ..core.model import ErrorModel, uncorrect
from ..core.waves import FILLER
from ..errors import InputError
from ..files import PathLike, as_path
from ..files.measurements.measured import is_network
from ..findings import Finding, about
from ..run.fixture import Fixture, moved
from ..run.imported import CalibrationOrigin
from ..run.plan import LONGEST_DELAY
from ..units import is_number, ports_named, seconds

if TYPE_CHECKING:
    import skrf


def fixtures_of(origin: CalibrationOrigin, given: "Mapping[int, skrf.Network | PathLike]") -> list[Fixture]:
    """Check what `Calibration.deembed` was `given` against the calibration's `origin`, and return the fixtures."""
    _require_ports(origin, given, "{1: left, 2: right}")
    return [_fixture(origin, int(port), source) for port, source in given.items()]


def delays_of(origin: CalibrationOrigin, given: Mapping[int, float]) -> list[Fixture]:
    """Check what `Calibration.extend` was `given` against the calibration's `origin`, and return a line for each."""
    _require_ports(origin, given, "{1: 12e-12}")
    lines = []
    for port, delay in given.items():
        if not is_number(delay) or abs(delay) > LONGEST_DELAY:
            raise InputError(
                f"Port {port}: give the extension as a one-way delay in seconds, like 12e-12, not {delay!r}."
            )
        s21 = np.exp(-2j * np.pi * origin.frequency * delay)
        matched = np.zeros_like(s21)
        lines.append(Fixture(int(port), two_by_two(matched, s21, s21, matched), f"a delay of {seconds(delay)}"))
    return lines


def _require_ports(origin: CalibrationOrigin, given: Any, example: str) -> None:
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"Give a dict with an entry for each port that is to be moved, like {example}.")
    for port in given:
        if port not in origin.ports:
            raise InputError(f"This calibration covers {ports_named(origin.ports)}, not port {port!r}.")


def _fixture(origin: CalibrationOrigin, port: int, source: "skrf.Network | PathLike") -> Fixture:
    from ..files.tables import read_table  # which loads the readers of every format

    name = source.name if is_network(source) else as_path(source).name
    table = read_table(source)
    what = f"The fixture of port {port}"
    if table.s.shape[1] != 2:
        raise InputError(f"{what} is a {table.s.shape[1]}-port. Give a two-port whose port 1 faces the analyser.")
    if table.z0 not in (None, origin.z0):
        raise InputError(f"{what} is for {table.z0:g} Ω and the calibration for {origin.z0:g} Ω. Renormalise it.")
    if not np.isfinite(table.s).all():
        raise InputError(f"{what} has values that are not numbers. Leave those frequencies out of it.")
    s = table.at(origin.frequency, what)
    blocked = np.minimum(np.abs(s[:, 1, 0]), np.abs(s[:, 0, 1])) <= FILLER
    if blocked.any():
        raise InputError(
            f"{what} does not transmit both ways at {grid.describe_ranges(origin.frequency, blocked)}, so nothing "
            "behind it can be seen. Give all four of its S-parameters."
        )
    _, listed = grid.locate(table.frequency, origin.frequency)
    too_coarse = ~listed
    if not listed.all() and not grid.may_be_aliased(table.frequency, table.s[:, 1, 0]):
        too_coarse &= table.interpolation_error(origin.frequency) > grid.INTERPOLATION_LIMIT
    description = f"the fixture {name}" if name else "a fixture"
    return Fixture(port, s, description, grid.ranges_of(origin.frequency, too_coarse), table.findings)


def whole_fixtures(fixtures: Sequence[Fixture]) -> dict[int, Complex]:
    """Return for each port the S-parameters of all its `fixtures` in a row, shaped (points, 2, 2)."""
    from skrf.network import connect_s

    whole: dict[int, Complex] = {}
    for fixture in fixtures:
        before = whole.get(fixture.port)
        whole[fixture.port] = fixture.s if before is None else connect_s(before, 1, fixture.s, 0)
    return whole


def findings_of(fixtures: Sequence[Fixture]) -> list[Finding]:
    """Return what a user should know of a calibration whose planes were moved through these `fixtures`."""
    findings = []
    for fixture in fixtures:
        findings.append(
            Finding(
                "info",
                "plane-moved",
                f"Port {fixture.port}: the reference plane was moved through {fixture.description}. No reading can "
                "check that this is what is there, or which way round. Verify with a known device at the new plane.",
            )
        )
        findings += about(f"Port {fixture.port}, {fixture.description}", fixture.findings)
        if fixture.too_coarse:
            findings.append(
                Finding(
                    "warning",
                    "fixture-interpolated",
                    f"Port {fixture.port}: {fixture.description} has too few points to be interpolated at "
                    f"{grid.name_ranges(fixture.too_coarse)}. Give it at the calibration's frequencies.",
                    ranges=fixture.too_coarse,
                )
            )
    return findings


def embedded(origin: CalibrationOrigin, s: Complex, ports: tuple[int, ...]) -> Complex:
    """Return the S-parameters `s` of a device on `ports`, as they are seen through the fixtures of `origin`."""
    identities = zeros(len(origin.frequency), len(ports), 2, 2) + np.eye(2)
    fixtures_alone = moved(ErrorModel(origin.frequency, ports, identities), origin.fixtures)
    return uncorrect(fixtures_alone.matrices, s)
