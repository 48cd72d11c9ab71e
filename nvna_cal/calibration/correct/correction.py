"""A device at the reference planes: its S-parameters, waves, power and waveforms. `Calibration` explains them."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...core import grid
from ...core.absolute import Power, Waveforms, fundamental, waveforms
from ...core.arrays import all_finite, not_finite
from ...core.model import correct_waves
from ...core.waves import Origin, Waves
from ...errors import InputError, SolveError
from ...files.measurements.headers import EARLIER_CALIBRATION
from ...files.measurements.measured import Measured
from ...findings import Finding, about, faults
from ...run.readings import PhaseReading, PowerReading
from ...units import listed
from . import absolute, inputs, result_checks as checks
from .delivery import Corrector, Delivery, delivering
from .device import Device, Ports, line_up
from .inputs import WHAT, Measurement, SwitchTerms, as_complete_waves, needs_switch_terms

Reference = TypeVar("Reference", PowerReading, PhaseReading)
_ONE_LEVEL = Finding(
    "info",
    "receivers-untested",
    "Waves of one level cannot show whether a receiver compressed, so that was not tested here.",
)


def corrected(cal: Corrector, raw: Measurement, port: Ports, switch_terms: SwitchTerms) -> Measured:
    """Do the work of `Calibration.correct`, without making a Network."""
    with delivering(cal) as delivery:
        _, result = s_parameters(cal, delivery, raw, port, switch_terms)
        return delivery.deliver(result)


def s_parameters(
    cal: Corrector, delivery: Delivery, raw: Measurement, port: Ports, switch_terms: SwitchTerms
) -> tuple[Device, Measured]:
    """Return a device as it was measured and as it is corrected, for a `delivery` that has more to do with it."""
    sweeps, ports = delivery.admit(raw, port)
    delivery.carry(inputs.findings_of_switch_terms(switch_terms))
    device = line_up(cal.origin, cal.model, sweeps, ports, switch_terms)
    model = cal.model.select(device.measured)
    of_all_ports = device.corrected_by(model)
    s = device.selected(of_all_ports)
    if not all_finite(s):
        where = grid.describe_ranges(device.frequency, not_finite(s))
        raise SolveError(f"The measurement cannot be corrected at {where}. Check it for missing values.")
    delivery.add(device.findings)
    delivery.add(checks.near_the_floor(s, device.frequency, cal.model.select(device.ports), device.drives))
    delivery.add(checks.scatter(device.repeats, model))
    delivery.add(checks.twelve_terms(of_all_ports, device.a, device.b, model, device.frequency))
    return device, Measured(device.frequency, s, origin=Origin(corrected=True), name=device.name, z0=cal.origin.z0)


def corrected_waves(cal: Corrector, raw: Measurement, port: Ports) -> Waves:
    """Do the work of `Calibration.correct_waves`."""
    mean = inputs.mean_of(raw)
    with delivering(cal) as delivery:
        _, ports = delivery.admit(raw, port)
        return delivery.deliver(_at_planes(cal, delivery, mean, ports))


def _at_planes(cal: Corrector, delivery: Delivery, waves: Waves, ports: tuple[int, ...]) -> Waves:
    origin, sweep = cal.origin, Measured.of(waves)
    present = inputs.ports_in(sweep, ports, origin.ports, WHAT)
    waves = inputs.without_leakage(sweep, present, cal.model).waves or waves
    if len(ports) > 1 and needs_switch_terms(sweep, origin):
        waves = as_complete_waves(waves, tuple(present), cal.model)
    rows = [present.index(number) for number in ports]
    a, b = waves.a[:, rows], waves.b[:, rows]
    if waves.is_square and not waves.origin.drives:
        a, b = a[:, :, rows], b[:, :, rows]
    matrices = absolute.scaled_model(origin, cal.model, waves.frequency).select(ports).matrices
    delivery.add(checks.power_interpolation(origin, waves.frequency))
    coherent = waves.coherent if absolute.knows_phase(origin, waves.frequency) else False
    known = replace(waves.origin, ports=ports, corrected=True)
    return Waves(waves.frequency, *correct_waves(matrices, a, b), coherent, origin=known)


def _drives(raw: Waves, ports: tuple[int, ...]) -> tuple[int, ...]:
    """The port that drove in each column of the corrected waves of these `ports`; empty if that is not known."""
    return raw.origin.drives if raw.origin.drives or not raw.is_square else ports


def power_of(cal: Corrector, raw: Measurement, port: Ports) -> Power:
    """Do the work of `Calibration.power`."""
    if cal.origin.power is None:
        raise InputError(f"This calibration is relative, so it cannot give power. {absolute.HOW_TO_GET_POWER}")
    sweeps = [absolute.require_unratioed(sweep.waves, "Power") for sweep in inputs.sweeps_of(raw, WHAT)]
    with delivering(cal) as delivery:
        _, ports = delivery.admit(sweeps, port)
        at_planes = [_at_planes(cal, delivery, sweep, ports) for sweep in sweeps]
        incident = np.mean([np.abs(sweep.a) ** 2 for sweep in at_planes], axis=0)
        reflected = np.mean([np.abs(sweep.b) ** 2 for sweep in at_planes], axis=0)
        return delivery.deliver(Power(sweeps[0].frequency, ports, incident, reflected, _drives(sweeps[0], ports)))


def waveforms_of(cal: Corrector, raw: Measurement, port: Ports, drive: int | None) -> Waveforms:
    """Do the work of `Calibration.waveforms`."""
    origin, waves = cal.origin, inputs.mean_of(raw)
    if origin.phase is None or origin.power is None:
        known = "relative" if origin.power is None else "calibrated for power but not for phase"
        raise InputError(f"This calibration is {known}, so it cannot give waveforms. {absolute.HOW_TO_GET_PHASE}")
    absolute.require_unratioed(waves, "A waveform")
    absolute.require_time_origin(waves, "A waveform", stated=True)
    with delivering(cal) as delivery:
        if waves.frequency[0] == 0:
            raw = waves = absolute.without_dc(waves)
        fundamental(waves.frequency)  # refuses frequencies that are not harmonics
        absolute.require_phase(origin, waves.frequency)
        _, ports = delivery.admit(raw, port)
        at_planes = _at_planes(cal, delivery, waves, ports)
        drives = _drives(waves, ports)
        if drive and not drives:
            raise InputError("These waves have a single drive, so there is none to choose. Leave it out.")
        if drive not in (None, *drives):
            raise InputError(f"The driving port must be one of {listed(drives)}.")
        column = drives.index(drive) if drive else 0
        a, b = at_planes.a[..., column], at_planes.b[..., column]
        return delivery.deliver(waveforms(waves.frequency, ports, a, b, origin.z0), [_ONE_LEVEL])


def waveforms_of_result(cal: Corrector, waves: Waves) -> Waveforms:
    """Return the waveforms of harmonic `waves` that `cal` has corrected already, with its findings of today."""
    ports = waves.origin.ports
    own = tuple(finding for finding in waves.origin.findings if finding.code != EARLIER_CALIBRATION)
    with delivering(cal) as delivery:
        delivery.made_of([replace(waves.origin, findings=own)], ports)
        a, b = waves.a[..., 0], waves.b[..., 0]
        return delivery.deliver(waveforms(waves.frequency, ports, a, b, cal.origin.z0), [_ONE_LEVEL])


def checked_reference(cal: Corrector, reading: Reference, raw: Waves, name: str) -> Reference:
    """Check the `raw` waves of a sensor or a comb as those of a device are, and keep the faults with the `reading`."""
    with delivering(cal) as delivery:
        delivery.admit(raw, reading.port)
        delivery.deliver(reading.waves)
        findings = about(name, faults(delivery.own_findings()))
    return replace(reading, waves=replace(reading.waves, origin=Origin(findings=tuple(findings))))
