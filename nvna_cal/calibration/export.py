"""Error terms and absolute results as tables for other programs."""

from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import Literal

import numpy as np
import skrf

from ..core import grid
from ..core.absolute import Power, Waveforms, dbm
from ..core.arrays import Complex, Real, two_by_two
from ..errors import warn
from ..files.measurements.network import make_network
from ..findings import Finding
from . import absolute
from .calibration import Calibration
from .reservations import as_columns, as_comments, as_heading

Terms = Literal["8", "12", "waves"]
_NEGLIGIBLE_EXCESS = 1e-4  # 0.001 dB


def term_columns(cal: Calibration, terms: Terms) -> dict[str, Real]:
    """Lay out the error terms for a CSV file.

    Parameters
    ----------
    cal : Calibration
    terms : {"8", "12", "waves"}
        The error boxes, the 12-term model, or the wave matrices, which are as absolute as the calibration is.

    Returns
    -------
    dict
        From each heading to its column: the frequency, the real and imaginary part of each term, and a column for
        each kind of warning or error, which is 1 where that applies.
    """
    if terms != "12":
        _note_twelfth_term(cal)
    layouts = {"8": _e_terms, "12": _twelve_terms, "waves": _wave_matrices}
    columns = {"frequency_hz": cal.frequency}
    for name, values in layouts[terms](cal).items():
        columns[f"{name}_re"] = values.real
        columns[f"{name}_im"] = values.imag
    return columns | as_columns(cal.findings, cal.frequency)


def _note_twelfth_term(cal: Calibration) -> None:
    excess = cal.model.tracking_excess
    if excess is not None and (size := np.abs(excess - 1).max()) > _NEGLIGIBLE_EXCESS:
        warn(
            f"This calibration has 12 independent terms. Error boxes hold one fewer, so they give a transmission that "
            f"differs by up to {size:.2%}. Export --terms 12 to keep it exact."
        )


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
        columns[f"isolation_{path}"] = np.zeros(len(cal.frequency), dtype=complex)
    return columns


def _wave_matrices(cal: Calibration) -> dict[str, Complex]:
    origin, model = cal.origin, cal.model
    has_power = origin.power and grid.within(cal.frequency, *origin.power.waves.frequency[[0, -1]]).all()
    if has_power:
        model = absolute.scaled_model(origin, model, cal.frequency)
    if origin.power and not has_power:
        warn("The power calibration covers only part of the sweep, so these matrices are relative.")
    elif origin.phase and not absolute.knows_phase(origin, cal.frequency):
        warn("The phase reference covers only some of the frequencies, so these matrices have no absolute phase.")
    elements = {"alpha": (0, 0), "beta": (0, 1), "gamma": (1, 0), "delta": (1, 1)}
    return _by_port(cal, {name: model.matrices[:, :, row, column] for name, (row, column) in elements.items()})


def error_boxes(cal: Calibration) -> dict[int, skrf.Network]:
    """Return the error box of each port of `cal`, with its port 1 at the analyser and its port 2 at the device."""
    _note_twelfth_term(cal)
    e = cal.model.e_terms()
    matrices = two_by_two(e.directivity, e.from_device, e.towards_device, e.match)
    boxes = {}
    for position, port in enumerate(cal.ports):
        boxes[port] = make_network(cal.frequency, matrices[:, position], cal.z0)
        boxes[port].comments = "\n".join(as_comments(cal.findings))
    return boxes


def warning_columns(cal: Calibration, result: Power | Waveforms, rows: int) -> dict[str, Real]:
    """Return a CSV column of as many ones as `rows` for each note of a `result` that is its own, and not from `cal`."""
    from_calibration = cal.provenance(result.ports)
    return {as_heading(f"warning {note}"): np.ones(rows) for note in result.notes if note not in from_calibration}


def power_columns(power: Power, findings: Sequence[Finding]) -> dict[str, Real]:
    """Return the CSV columns of a `power` result, and one for each kind of fault among the `findings`."""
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
    return columns | as_columns(findings, power.frequency)


def waveform_columns(waveforms: Waveforms, harmonics: Real, findings: Sequence[Finding]) -> dict[str, Real]:
    """Return the CSV columns of `waveforms`, and one for each kind of fault in `findings` at any of the `harmonics`."""
    columns = {"time_s": waveforms.time}
    for position, port in enumerate(waveforms.ports):
        columns[f"v{port}_volts"] = waveforms.voltage[:, position]
        columns[f"i{port}_amperes"] = waveforms.current[:, position]
    for heading, applies in as_columns(findings, harmonics).items():
        if applies.any():
            columns[heading] = np.ones(len(waveforms.time))
    return columns
