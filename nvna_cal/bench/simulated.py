"""Connecting standards and devices on a simulated bench."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ..calibration.calibration import Calibration
from ..calibration.planes import embedded
from ..calibration.solve.request import CableEnds, Kits
from ..core.arrays import Complex, Real, two_by_two
from ..errors import InputError
from ..kits.assignment import USUAL, KitAssignment
from ..kits.circuit import Circuit
from ..kits.kit import Gender, Standard
from ..kits.selection import is_load
from ..kits.table import Table
from ..run import Plan
from ..run.harmonics import HarmonicSweep
from ..run.sweep import Sweep
from .analyser import Analyser
from .discovery import is_simulated

SIMULATORS_OWN_KIT = "85056A"
GENERATOR_DBM = -10.0
ELEMENT_REFLECTION = 0.02  # of a real load, at the top of the sweep
WAVEGUIDE_DELAY = 80e-12  # the length of a waveguide kit's unknown thru, in seconds of free space
WAVEGUIDE_BAND = (1.25, 1.9)  # the usual band of a rectangular guide, in multiples of its cutoff


def connects_standards(analyser: Analyser) -> bool:
    """Tell whether `analyser` is a simulator on which nvna-cal may connect the standards by itself."""
    return is_simulated(analyser) and analyser.query("SIM:HAND?") != "NONE"


def connects_devices(analyser: Analyser) -> bool:
    """Tell whether `analyser` has a ``sim:`` address. Nobody else can reach it, so devices connect themselves too."""
    return is_simulated(analyser) and analyser.query("SIM:HAND?") == "ALL"


def connect_device(analyser: Analyser, name: str, ports: Sequence[int]) -> None:
    """Connect a standard or a device that the simulator knows by this `name`."""
    analyser.write(f"SIM:CONN '{name}',{','.join(map(str, ports))}")


def move_cable(analyser: Analyser, port: int, delay: float) -> None:
    """Lay the cable of a simulator's `port` so that it has this much more `delay` than at first, in s one way."""
    analyser.write(f"SIM:CABL {port},{delay:g}")


def connect_simulated_unit(analyser: Analyser, serial: str, ports: Sequence[int]) -> None:
    """Put the unit with this `serial` number on `ports` of a simulated `analyser`, if it is one of that bench's."""
    if serial.isalnum():
        analyser.write(f"SIM:UNIT:CONN '{serial}',{','.join(map(str, ports))}")


def connect_s_parameters(analyser: Analyser, frequency: Real, s: Complex, ports: Sequence[int]) -> None:
    """Connect a device with the S-parameters `s`, shaped (points, ports, ports), at each `frequency` in Hz."""
    _define_device(analyser, frequency, s)
    connect_device(analyser, "built", ports)


def _define_device(analyser: Analyser, frequency: Real, s: Complex) -> None:
    parts = np.ascontiguousarray(s).reshape(len(s), -1).view(float)
    numbers = np.column_stack([frequency, parts]).ravel().tolist()
    analyser.write(f"SIM:DEF 'built',{s.shape[1]},{','.join(map(repr, numbers))}")


def connect_certified_device(analyser: Analyser, cal: Calibration, certificate: Table, ports: Sequence[int]) -> None:
    """Connect a device that is just as its `certificate` says, to `ports` of an `analyser` at the planes of `cal`."""
    covered = np.clip(cal.frequency, certificate.frequency[0], certificate.frequency[-1])
    device = embedded(cal.origin, certificate.at(covered, "The reference"), tuple(ports))
    connect_s_parameters(analyser, cal.frequency, device, ports)


def wire_harmonics(analyser: Analyser, sweep: HarmonicSweep, dbm: float | None) -> None:
    """Wire a simulated `analyser` for a harmonic `sweep`. Any external generator gets `dbm`, or is off with None."""
    if sweep.reference:
        analyser.write(f"SIM:COMB:REC {sweep.reference}")
    if sweep.external:
        analyser.write("SIM:GEN OFF" if dbm is None else f"SIM:GEN {sweep.drive},{sweep.fundamental:.15g},{dbm:g}")


@contextmanager
def harmonic_bench(analyser: Analyser, sweep: HarmonicSweep, dbm: float) -> Iterator[None]:
    """If the `analyser` has a ``sim:`` address, wire it for a `sweep`, with any generator at `dbm` meanwhile."""
    if not connects_devices(analyser):
        yield
        return
    wire_harmonics(analyser, sweep, dbm)
    try:
        yield
    finally:
        wire_harmonics(analyser, sweep, None)


def connect_reflect(analyser: Analyser, plan: Plan, port: int, name: str) -> None:
    """Connect a reflect of the plan's kit. The simulator has its own 85056A, and builds others by definition."""
    standards = [plan.kits.reflect(port, each) for each in plan.standards[port]]
    standard = plan.kits.reflect(port, name)
    if standard.is_moved_load or (is_load(standard) and any(each.is_moved_load for each in standards)):
        frequency = _frequencies(plan)
        reflection = standard.response(frequency, plan.kits.z0)[:, 0, 0] + _element(plan, port, name, frequency)
        connect_s_parameters(analyser, frequency, reflection[:, None, None], [port])
    elif plan.kits.kits[port].name == SIMULATORS_OWN_KIT and name in USUAL:
        connect_device(analyser, name, [port])
    else:
        _connect_standard(analyser, plan, standard, [port])


def _element(plan: Plan, port: int, name: str, frequency: Real) -> Complex:
    """What a real load adds to its definition, beside a sliding or offset load that is there to take it out."""
    standard = plan.kits.reflect(port, name)
    top = plan.frequency[-1]
    reflection: Complex = ELEMENT_REFLECTION * np.sqrt(frequency / top) * np.exp(-2j * frequency / top)
    if not standard.is_moved_load:
        return reflection
    assert isinstance(standard.definition, Circuit)
    line = standard.definition
    if standard.positions:
        # The travel is a quarter wave at the lowest frequency, in uneven steps.
        positions = [each for each in plan.standards[port] if plan.kits.reflect(port, each).positions]
        share = (positions.index(name) / (len(positions) - 1)) ** 1.3
        lowest = np.sqrt(max(standard.band[0], top / 25) ** 2 - (line.cutoff or 0) ** 2)
        line = replace(line, delay=share / (4 * max(lowest, top / 25)))
    return reflection * line.round_trip(frequency, plan.kits.z0)


def connect_thru(analyser: Analyser, plan: Plan, first: int, second: int) -> None:
    """Connect the thru that the plan defines, or for SOLR an adapter or a piece of the kit's waveguide."""
    cutoff = plan.kits.kits[first].cutoff
    if plan.method != "solr":
        _connect_standard(analyser, plan, plan.thru_definition((first, second)), [first, second])
    elif cutoff:
        frequency = np.unique(plan.frequency)
        s21 = np.exp(-2 * np.pi * WAVEGUIDE_DELAY * np.sqrt(cutoff**2 - frequency**2 + 0j))
        connect_s_parameters(analyser, frequency, two_by_two(0 * s21, s21, s21, 0 * s21), [first, second])
    else:
        connect_device(analyser, "adapter", [first, second])


def connect_shorted_thru(analyser: Analyser, plan: Plan, near: int, far: int) -> None:
    """Connect the plan's thru to the port `near`, with the kit's short on the end that belongs on the port `far`."""
    connect_thru(analyser, plan, min(near, far), max(near, far))
    name = "short"
    if plan.kits.kits[far].name != SIMULATORS_OWN_KIT:
        name, frequency = "built", np.unique(plan.frequency)
        _define_device(analyser, frequency, plan.far_short(far).response(frequency, plan.kits.z0))
    analyser.write(f"SIM:TERM '{name}',{far}")


def _frequencies(plan: Plan) -> Real:
    return np.union1d(plan.frequency, plan.witness.frequency() if plan.witness else [])


def _connect_standard(analyser: Analyser, plan: Plan, standard: Standard, ports: Sequence[int]) -> None:
    frequency = _frequencies(plan)
    connect_s_parameters(analyser, frequency, standard.response(frequency, plan.kits.z0), ports)


def cable_ends_for(kit: Kits, ports: Sequence[int], uses_kit_thru: bool) -> CableEnds:
    """Return cable ends for a simulated bench: male, unless the kit has no standards or no thru for those."""
    mixed: dict[int, Gender] = {port: "male" if port == min(ports) else "female" for port in ports}
    choices: list[CableEnds] = ["male", mixed, "female"]
    for ends in choices:
        kits = KitAssignment.of(kit, ports, ends)
        try:
            if uses_kit_thru and len(ports) > 1:
                kits.thru((min(ports), max(ports)))
        except InputError:
            continue
        if all(len(kits.reflects(port)) >= 3 for port in ports):
            return ends
    return None


def band_for(kit: Kits, sweep: Sweep) -> dict[str, float]:
    """Return the "start" and "stop", in Hz, that bring the simulator's own sweep into a kit's range."""
    limits = {}
    kits = kit.values() if isinstance(kit, Mapping) else [kit]
    for each in kits:
        reflects = [standard for standard in each.standards if not standard.is_thru]
        fixed = [standard for standard in reflects if not standard.is_moved_load]
        bands = [standard.band for standard in (fixed if len(fixed) >= 3 else reflects)]
        if len(bands) < 3:
            continue
        # The range in which three reflects are defined.
        low = sorted(low for low, _ in bands)[2]
        high = sorted(high for _, high in bands)[-3]
        if each.cutoff:
            low = max(low, WAVEGUIDE_BAND[0] * each.cutoff)
            high = min(high, WAVEGUIDE_BAND[1] * each.cutoff)
        if sweep.start < low < sweep.stop:
            limits["start"] = low
        if sweep.start < high < sweep.stop:
            limits["stop"] = high
    return limits
