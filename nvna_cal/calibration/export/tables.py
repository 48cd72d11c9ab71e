"""Error terms and absolute results as tables for other programs."""

from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import Literal

import numpy as np

from ...core import grid
from ...core.absolute import Power, Waveforms, dbm
from ...core.arrays import Complex, Real, two_by_two
from ...files.measurements.measured import Measured
from ...findings import Finding
from ...frozen import frozen
from ..calibration import Calibration
from ..correct import absolute, result_checks
from ..correct.delivery import delivering, flag_columns, flags_at_any

Terms = Literal["8", "12", "waves"]
_NEGLIGIBLE_EXCESS = 1e-4  # 0.001 dB


@frozen
class _Table:
    terms: dict[str, Complex]
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()


def term_columns(cal: Calibration, terms: Terms) -> dict[str, Real]:
    """Return the CSV columns of the error boxes, of the 12-term model, or of the wave matrices."""
    layouts = {"8": _e_terms, "12": _twelve_terms, "waves": _wave_matrices}
    with delivering(cal) as delivery:
        if terms != "12":
            delivery.add(_beyond_error_boxes(cal))
        if terms == "waves":
            delivery.add(_not_absolute(cal))
        table = delivery.deliver(_Table(layouts[terms](cal)))
    columns = {"frequency_hz": cal.frequency}
    for name, values in table.terms.items():
        columns[f"{name}_re"] = values.real
        columns[f"{name}_im"] = values.imag
    return columns | flag_columns(table.findings, cal.frequency, table.notes)


def _beyond_error_boxes(cal: Calibration) -> Iterator[Finding]:
    if cal.model.isolation.any():
        message = "This calibration corrects leakage, which error boxes cannot hold. Export --terms 12 to keep it."
        yield Finding("warning", "leakage-left-out", message)
    excess = cal.model.tracking_excess
    if excess is not None and (size := np.abs(excess - 1).max()) > _NEGLIGIBLE_EXCESS:
        message = (
            f"This calibration has 12 independent terms. Error boxes hold one fewer, so they give a transmission that "
            f"differs by up to {size:.2%}. Export --terms 12 to keep it exact."
        )
        yield Finding("warning", "twelfth-term", message)


def _has_power_throughout(cal: Calibration) -> bool:
    power = cal.origin.power
    return power is not None and bool(grid.within(cal.frequency, *power.waves.frequency[[0, -1]]).all())


def _not_absolute(cal: Calibration) -> Iterator[Finding]:
    if cal.origin.power and not _has_power_throughout(cal):
        message = "The power calibration covers only part of the sweep, so these matrices are relative."
        yield Finding("warning", "matrices-relative", message)
        return
    yield from result_checks.power_interpolation(cal.origin, cal.frequency)
    if cal.origin.phase and not absolute.knows_phase(cal.origin, cal.frequency):
        message = "The phase reference covers only some of the frequencies, so these matrices have no absolute phase."
        yield Finding("warning", "matrices-relative", message)


def _by_port(cal: Calibration, terms: Mapping[str, Complex]) -> dict[str, Complex]:
    columns = {}
    for position, port in enumerate(cal.ports):
        for name, values in terms.items():
            columns[f"{name}_p{port}"] = values[:, position]
    return columns


def _e_terms(cal: Calibration) -> dict[str, Complex]:
    return _by_port(cal, vars(cal.model.e_terms()))


def _twelve_terms(cal: Calibration) -> dict[str, Complex]:
    terms = cal.model.twelve_terms()
    of_each_port = {
        "directivity": terms.directivity,
        "source_match": terms.source_match,
        "reflection_tracking": terms.reflection_tracking,
    }
    columns = _by_port(cal, of_each_port)
    if not cal.origin.has_transmission:
        return columns
    for source, receiver in permutations(range(len(cal.ports)), 2):
        path = f"p{cal.ports[source]}_to_p{cal.ports[receiver]}"
        columns[f"load_match_{path}"] = terms.load_match[:, receiver, source]
        columns[f"transmission_tracking_{path}"] = terms.transmission_tracking[:, receiver, source]
        columns[f"isolation_{path}"] = cal.model.isolation[:, receiver, source]
    return columns


def _wave_matrices(cal: Calibration) -> dict[str, Complex]:
    model = absolute.scaled_model(cal.origin, cal.model, cal.frequency) if _has_power_throughout(cal) else cal.model
    elements = {"alpha": (0, 0), "beta": (0, 1), "gamma": (1, 0), "delta": (1, 1)}
    return _by_port(cal, {name: model.matrices[:, :, row, column] for name, (row, column) in elements.items()})


def error_boxes(cal: Calibration) -> dict[int, Measured]:
    """Return the error box of each port of `cal`, with its port 1 at the analyser and its port 2 at the device."""
    e = cal.model.e_terms()
    matrices = two_by_two(e.directivity, e.from_device, e.towards_device, e.match)
    with delivering(cal) as delivery:
        delivery.add(_beyond_error_boxes(cal))
        return {
            port: delivery.deliver(Measured(cal.frequency, matrices[:, position], z0=cal.z0))
            for position, port in enumerate(cal.ports)
        }


def power_columns(power: Power) -> dict[str, Real]:
    """Return the CSV columns of a `power` result, with one for each of its findings."""
    columns = {"frequency_hz": power.frequency}
    for drive in range(power.incident.shape[2]):
        suffix = f"_drive{power.drives[drive]}" if power.drives else ""
        for position, port in enumerate(power.ports):
            name = f"p{port}{suffix}"
            delivered = power.delivered[:, position, drive]
            columns[f"{name}_incident_dbm"] = dbm(power.incident[:, position, drive])
            columns[f"{name}_reflected_dbm"] = dbm(power.reflected[:, position, drive])
            columns[f"{name}_delivered_dbm"] = dbm(np.abs(delivered))
            columns[f"{name}_delivered_w"] = delivered
    return columns | flag_columns(power.findings, power.frequency, power.notes)


def waveform_columns(
    waveforms: Waveforms, harmonics: Real, figures: Mapping[str, float] | None = None
) -> dict[str, Real]:
    """Return the CSV columns of `waveforms`, of any `figures`, and of each finding at any of the `harmonics`, in Hz."""
    columns = {"time_s": waveforms.time}
    for position, port in enumerate(waveforms.ports):
        columns[f"v{port}_volts"] = waveforms.voltage[:, position]
        columns[f"i{port}_amperes"] = waveforms.current[:, position]
    columns |= {name: np.full(len(waveforms.time), value) for name, value in (figures or {}).items()}
    if any(line.startswith("info [receivers-untested]") for line in waveforms.notes):  # a warning has its own column
        columns["note receivers-untested"] = np.ones(len(waveforms.time))
    return columns | flags_at_any(waveforms.findings, harmonics, waveforms.notes, len(waveforms.time))
