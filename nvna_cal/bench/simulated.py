"""Connecting standards and devices on a simulated bench."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from ..calibration.calibration import Calibration
from ..calibration.from_memory import CableEnds, Kits
from ..calibration.planes import embedded
from ..core.arrays import Complex, Real, two_by_two
from ..errors import InputError
from ..findings import Finding
from ..kits.assignment import USUAL, KitAssignment
from ..kits.kit import Gender, Standard
from ..kits.table import Table
from ..run import Run
from ..run.harmonics import HarmonicSweep
from ..run.sweep import Sweep
from ..run.unit import UNIT
from .analyser import Analyser
from .comb_steps import DRIVEN
from .discovery import is_simulated
from .operator import Operator
from .steps.kinds import Step

SIMULATORS_OWN_KIT = "85056A"
GENERATOR_DBM = -10.0
WAVEGUIDE_DELAY = 80e-12  # the length of a waveguide kit's unknown thru, in seconds of free space
WAVEGUIDE_BAND = (1.25, 1.9)  # the usual band of a rectangular guide, in multiples of its cutoff


def connects_standards(analyser: Analyser) -> bool:
    """Tell whether `analyser` is a simulator on which nvna-cal may connect the standards by itself."""
    return is_simulated(analyser) and analyser.query("SIM:HAND?") != "NONE"


def connects_devices(analyser: Analyser) -> bool:
    """Tell whether `analyser` has a ``sim:`` address. Nobody else can reach it, so devices connect themselves too."""
    return is_simulated(analyser) and analyser.query("SIM:HAND?") == "ALL"


def connect_device(analyser: Analyser, name: str, ports: Sequence[int]) -> None:
    """Connect something that the simulator knows.

    Parameters
    ----------
    analyser : Analyser
        A simulated analyser.
    name : str
        The simulator's name for the standard or device.
    ports : sequence of int
        The analyser ports that it goes on.
    """
    analyser.write(f"SIM:CONN '{name}',{','.join(map(str, ports))}")


def connect_simulated_unit(analyser: Analyser, serial: str, ports: Sequence[int]) -> None:
    """Put the unit with this `serial` number on `ports` of a simulated `analyser`, if it is one of that bench's."""
    if serial.isalnum():
        analyser.write(f"SIM:UNIT:CONN '{serial}',{','.join(map(str, ports))}")


def connect_s_parameters(analyser: Analyser, frequency: Real, s: Complex, ports: Sequence[int]) -> None:
    """Connect a device with given S-parameters.

    Parameters
    ----------
    analyser : Analyser
        A simulated analyser.
    frequency : ndarray
        The frequencies, in Hz.
    s : ndarray
        The S-parameters, shaped (points, ports, ports).
    ports : sequence of int
        The analyser ports that it goes on.
    """
    parts = np.ascontiguousarray(s).reshape(len(s), -1).view(float)
    numbers = np.column_stack([frequency, parts]).ravel().tolist()
    analyser.write(f"SIM:DEF 'built',{s.shape[1]},{','.join(map(repr, numbers))}")
    connect_device(analyser, "built", ports)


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


class SimulatedOperator(Operator):
    """The operator of a simulated bench.

    The simulator has its own 85056A. The standards of any other kit are built for it from their definitions.

    Parameters
    ----------
    analyser : Analyser
        A simulated analyser.
    """

    def __init__(self, analyser: Analyser):
        self._analyser = analyser

    def begin(self, run: Run, steps: Sequence[Step], findings: Sequence[Finding]) -> None:
        """Keep the plan, which has the kit."""
        self._plan = run.plan

    def empty_ports(self, ports: Sequence[int]) -> bool:
        """Take everything off the `ports`."""
        for port in ports:
            connect_device(self._analyser, "nothing", [port])
        return True

    def connect(self, step: Step) -> None:
        """Connect what the step asks for."""
        if self._plan.comb:
            wire_harmonics(self._analyser, self._plan.comb.sweep, GENERATOR_DBM if step.kind in DRIVEN else None)
        if self._plan.unit and step.kind == UNIT:
            connect_simulated_unit(self._analyser, self._plan.unit.serial, step.ports)
            return
        if "thru" in step.connections.values():
            self._connect_thru(*step.ports)
            return
        for port, name in step.connections.items():
            is_its_own = self._plan.kits.kits[port].name == SIMULATORS_OWN_KIT and name in USUAL
            if step.kind == "reflect" and not is_its_own:
                self._connect_standard(self._plan.kits.reflect(port, name), [port])
            else:
                connect_device(self._analyser, name, [port])

    def review(self, run: Run, step: Step, findings: Sequence[Finding]) -> None:
        """Switch any generator off again."""
        if self._plan.comb:
            wire_harmonics(self._analyser, self._plan.comb.sweep, None)

    def _connect_thru(self, first: int, second: int) -> None:
        cutoff = self._plan.kits.kits[first].cutoff
        if self._plan.method != "solr":
            self._connect_standard(self._plan.thru_definition((first, second)), [first, second])
        elif cutoff:
            frequency = np.unique(self._plan.frequency)
            s21 = np.exp(-2 * np.pi * WAVEGUIDE_DELAY * np.sqrt(cutoff**2 - frequency**2 + 0j))
            connect_s_parameters(self._analyser, frequency, two_by_two(0 * s21, s21, s21, 0 * s21), [first, second])
        else:
            connect_device(self._analyser, "adapter", [first, second])

    def _connect_standard(self, standard: Standard, ports: Sequence[int]) -> None:
        frequency = np.unique(self._plan.frequency)
        if self._plan.witness:
            frequency = np.union1d(frequency, self._plan.witness.frequency())
        connect_s_parameters(self._analyser, frequency, standard.response(frequency, self._plan.kits.z0), ports)


def cable_ends_for(kit: Kits, ports: Sequence[int], uses_kit_thru: bool) -> CableEnds:
    """Return cable ends for a simulated bench: male, unless the kit has no standards or no thru for those.

    Parameters
    ----------
    kit : Kit or dict of int to Kit
        The kit of all ports, or of each.
    ports : sequence of int
        The analyser ports.
    uses_kit_thru : bool
        Whether the kit's thru has to mate with the ends.
    """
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
    """Return the "start" and "stop", in Hz, that bring the simulator's own sweep into a kit's range.

    Parameters
    ----------
    kit : Kit or dict of int to Kit
        The kit of all ports, or of each.
    sweep : Sweep
        The sweep that the simulator starts with. An end of it that the kit covers is left out of the result.
    """
    limits = {}
    kits = kit.values() if isinstance(kit, Mapping) else [kit]
    for each in kits:
        bands = [standard.band for standard in each.standards if not standard.is_thru]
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
