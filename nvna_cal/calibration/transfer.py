"""Carrying power and phase from a coaxial calibration to one at the probe tips. `core/absolute.py` has the maths."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..arguments import require_whole
from ..checks.absolute import probe as checks
from ..core import grid
from ..core.absolute import probe_factor, probe_s_parameters
from ..core.arrays import Complex, Mask, Real
from ..core.sign import Hints, Root, choose_root
from ..core.solr import ReciprocalThru
from ..core.waves import Origin, Waves
from ..errors import InputError, warn_of
from ..findings import Finding, about, faults
from ..run.plan import LONGEST_DELAY
from ..run.readings import PhaseReading, PowerReading, Transfer
from ..run.run import Setting
from ..units import is_number, ports_named, seconds
from .correct import absolute, result_checks
from .correct.delivery import Corrector

Reference = TypeVar("Reference", PowerReading, PhaseReading)


def transferred(tips: Corrector, coax: Corrector, port: int, delay: float | None) -> Setting:
    """Do the work of `Calibration.with_absolute_from`, and return the new setting of the calibration at the `tips`."""
    _require_usable(tips, coax, port, delay)
    power, phase = coax.origin.power, coax.origin.phase
    assert power is not None
    kept = _usable(power.waves.frequency, tips)
    # Without its time, the sensor's level is not held against the source's at the tips.
    power = replace(power, waves=_at(power.waves, kept), watts=power.watts[kept], taken=None)
    if phase:
        phase = _within(phase, power, tips)
    harmonics = phase.waves.frequency if phase else np.zeros(0)

    # Every point that the two share helps to follow the probe's phase down to DC.
    frequency = coax.model.frequency[_usable(coax.model.frequency, tips)]
    for needed in (power.waves.frequency, harmonics):
        frequency = np.union1d(frequency, needed[~grid.locate(frequency, needed)[1]] if len(needed) else needed)
    s, root = _probe(tips, coax, port, frequency, delay)
    points, _ = grid.locate(frequency, power.waves.frequency)

    found = [*_other_bench(tips, coax, port), *checks.check_passive(frequency[points], s[points], port)]
    found += _second_port(tips, coax, port, power.waves.frequency)
    for cal in (coax, tips):
        found += about("For the probe", result_checks.interpolation(cal.model.select([port]), frequency))
    if phase:
        found += checks.check_sign(frequency, s[:, 1, 0], root, grid.locate(harmonics, frequency)[1], delay, port)
    warn_of(found)
    # A standard at the tips is no suspect of these, so nothing here can cure them but another transfer.
    doubts = about("The coaxial calibration", [replace(each, suspects=()) for each in faults(coax.findings)])
    findings = (_statement(coax, port, root), *doubts, *found)

    def carried(reading: Reference) -> Reference:
        own = reading.waves.frequency
        matrices = absolute.scaled_model(coax.origin, coax.model, own).select([port]).matrices[:, 0]
        transfer = Transfer(matrices, s[grid.locate(frequency, own)[0], 1, 0])
        if isinstance(reading, PhaseReading) and (plan := absolute.comb_plan(coax.origin)):
            transfer = replace(transfer, comb=plan, reference_level=absolute.reference_level(coax.origin, own))
        waves = replace(reading.waves, origin=Origin(findings=findings))
        return replace(reading, port=port, waves=waves, behind_fixtures=len(tips.origin.fixtures), transfer=transfer)

    setting, bench = tips.origin.setting, result_checks.bench_of(coax.origin)
    # The level holds only for the coaxial calibration's hardware, which imported terms may not state.
    record = replace(
        setting.record,
        files_instrument=setting.record.files_instrument or bench.instrument,
        files_hardware={**bench.hardware, **setting.record.files_hardware},
    )
    return replace(setting, record=record, power=carried(power), phase=carried(phase) if phase else setting.phase)


def _require_usable(tips: Corrector, coax: Corrector, port: int, delay: float | None) -> None:
    require_whole(port=port)
    if delay is not None and not (is_number(delay) and 0 <= delay <= LONGEST_DELAY):
        raise InputError(f"The probe's delay is one way, in seconds: give 40ps, or 40e-12 in Python, not {delay!r}.")
    if coax.origin.power is None:
        order = " Name the coaxial one first." if tips.origin.power else ""
        raise InputError(
            f"The coaxial calibration has no power level to carry over.{order} {absolute.HOW_TO_GET_POWER}"
        )
    for name, origin in (("coaxial calibration", coax.origin), ("calibration at the tips", tips.origin)):
        if port not in origin.ports:
            raise InputError(f"The {name} covers {ports_named(origin.ports)}, not port {port}. Name a port of both.")
    if len(tips.origin.ports) > 1 and not tips.origin.has_transmission:
        raise InputError("Power cannot pass from tip to tip without a thru. Use a method with one, or one port.")
    if tips.origin.comb:
        raise InputError("The calibration at the tips has combs of its own. Name the coaxial one first, and then that.")


def _usable(frequency: Real, tips: Corrector) -> Mask:
    """The points inside the sweep at the tips. If all of its own are among them, only those."""
    own = tips.model.frequency
    inside, shared = grid.within(frequency, own[0], own[-1]), grid.locate(own, frequency)[1]
    if not inside.any():
        raise InputError(
            f"The coaxial calibration has no point within the sweep at the tips ({grid.describe(own)}). "
            "Calibrate both at the same frequencies."
        )
    has_all = shared.any() and shared.sum() >= grid.within(own, frequency[0], frequency[-1]).sum()
    return shared if has_all else inside


def _at(waves: Waves, points: Mask) -> Waves:
    return replace(waves, frequency=waves.frequency[points], a=waves.a[points], b=waves.b[points])


def _within(phase: PhaseReading, power: PowerReading, tips: Corrector) -> PhaseReading:
    kept = _usable(phase.waves.frequency, tips) & grid.within(phase.waves.frequency, *power.waves.frequency[[0, -1]])
    if not kept.any():
        raise InputError(
            "The sweep at the tips covers no harmonic of the comb. Calibrate both at the same frequencies."
        )
    return replace(
        phase, waves=_at(phase.waves, kept), reference=phase.reference[kept], reflection=phase.reflection[kept]
    )


def _matrices(cals: Sequence[Corrector], port: int, frequency: Real) -> list[Complex]:
    return [cal.model.resample(frequency).select([port]).matrices[:, 0] for cal in cals]


def _probe(tips: Corrector, coax: Corrector, port: int, frequency: Real, delay: float | None) -> tuple[Complex, Root]:
    """The probe with the sign that an unknown thru would get."""
    at_coax, at_tip = _matrices((coax, tips), port, frequency)
    either = probe_s_parameters(at_coax, at_tip)
    ideal = np.zeros_like(either) + np.eye(2)
    thru = ReciprocalThru.solve(ideal, ideal, Waves(frequency, ideal, either))
    root = choose_root(thru, Hints(delay=delay))
    return probe_s_parameters(at_coax, at_tip, np.where(root.flipped, -thru.s21, thru.s21)), root


def _other_bench(tips: Corrector, coax: Corrector, port: int) -> Iterator[Finding]:
    """An attenuator that differs on one receiver would pass for the loss of the probe."""
    benches = (result_checks.bench_of(cal.origin) for cal in (coax, tips))
    for finding in result_checks.other_bench(next(benches), next(benches), [port], "The coaxial calibration"):
        if finding.code == "other-hardware":
            raise InputError(finding.message.replace("than the calibration", "than that at the tips"))
        yield finding


def _second_port(tips: Corrector, coax: Corrector, port: int, frequency: Real) -> Iterator[Finding]:
    others = [other for other in tips.origin.ports if other != port and other in coax.origin.ports]
    if not others:
        message = "Only one port was calibrated at both planes, so no second probe tests the transfer."
        yield Finding("info", "probes-differ", message)
    for other in others:
        first, second = (probe_factor(*_matrices((coax, tips), each, frequency)) for each in (port, other))
        yield from checks.check_second_port(frequency, second / first, port, other)


def _statement(coax: Corrector, port: int, root: Root) -> Finding:
    if root.basis == "delay":
        sign = f"Its sign rests on the given delay, and its phase slope shows {seconds(root.delay)}."
    elif root.doubt:
        sign = "Its sign is not known, and power needs none."
    else:
        sign = f"Its sign follows from its own phase, with a delay of {seconds(root.delay)}."
    message = (
        f"Port {port}: the scale of the waves was carried from the calibration {coax.fingerprint} through a probe that "
        f"is taken to be reciprocal. {sign} Volts and amperes rest on the impedance that is stated for the tips."
    )
    return Finding("info", "transferred", message)
