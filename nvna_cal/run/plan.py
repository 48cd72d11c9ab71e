"""The plan of a run: what is to be measured and how it is to be solved, without any measurement."""

from collections.abc import Collection, Sequence
from dataclasses import field, replace
from typing import Literal, get_args

import numpy as np

from ..arguments import is_whole
from ..core.arrays import Complex, Real
from ..core.grid import describe_ranges, locate
from ..core.thru import Pair, ThruFit, spanning_thrus
from ..errors import InputError
from ..frozen import frozen
from ..kits.assignment import KitAssignment
from ..kits.kit import Standard
from ..kits.table import Table
from ..units import hertz, listed, ports_named
from .fixture import Fixture
from .harmonics import CombPlan
from .sweep import Sweep, rounds_to
from .unit import UnitRecord

Method = Literal["solr", "solt", "sol"]

DEFAULT_PORTS = (1, 2)
LONGEST_DELAY = 1e-3  # s; anything longer was meant in another unit


def checked_ports(ports: Sequence[int]) -> tuple[int, ...]:
    """Return a user's list of `ports` in rising order, or raise an InputError."""
    are_numbers = isinstance(ports, Collection) and all(is_whole(port) and port > 0 for port in ports)
    if not are_numbers or len(ports) == 0 or len(set(ports)) < len(ports):
        raise InputError(f"Ports are a list of different whole numbers from 1, not {ports!r}.")
    return tuple(sorted(map(int, ports)))


def ordered(pair: Sequence[int]) -> Pair:
    """Return the two ports of a user's thru with the lower one first, or raise an InputError."""
    if not isinstance(pair, tuple | list) or len(pair) != 2 or not all(map(is_whole, pair)):
        raise InputError(f"A thru is named by its two ports, like (1, 2), not {pair!r}.")
    return min(pair), max(pair)


@frozen(eq=False)
class ThruKnowledge:
    """What the user says about the thrus.

    Attributes
    ----------
    delays : dict of (int, int) to float
        For SOLR, the rough delay of each thru, in seconds.
    cutoff : float or None
        For SOLR, the cutoff frequency of a waveguide thru, in Hz.
    estimate : Table or None
        For SOLR, rough S-parameters of the thru.
    definition : Standard or None
        For SOLT, the thru's definition, in place of the kit's.
    fit : {"least-squares", "direct"}
        For SOLT, whether all four of the thru's equations are used, or the forward transmission alone.
    """

    delays: dict[Pair, float] = field(default_factory=dict)
    cutoff: float | None = None
    estimate: Table | None = None
    definition: Standard | None = None
    fit: ThruFit = "least-squares"


@frozen(eq=False)
class Plan:
    """What a run measures, and how it is solved.

    Attributes
    ----------
    method : {"solr", "solt", "sol"}
        The calibration method.
    frequency : ndarray
        The frequencies, in Hz.
    kits : KitAssignment
        The kit and the cable end of each port.
    standards : dict of int to tuple of str
        The names of the reflects that each port needs.
    pairs : tuple of (int, int)
        The thrus that are needed, each with the lower port first.
    thru : ThruKnowledge
        What the user says about those thrus.
    sweep : Sweep or None
        The analyser's settings as they were read back, or None if the measurements come from files.
    averages : int
        How many times each connection is swept.
    paired : bool
        Whether different standards are measured on all ports at once.
    power_port : int or None
        The port that a power sensor is connected to, if any.
    witness : Sweep or None
        A short logarithmic sweep from the low end of the analyser, taken at each connection to settle the sign of S21.
    no_witness_reason : str
        Why a guided run has no such sweep.
    fixtures : tuple of Fixture
        What the reference planes are moved through, in this order, once the run is solved.
    comb : CombPlan or None
        How the phase of the harmonics is calibrated at the bench, if it is.
    unit : UnitRecord or None
        The electronic unit whose states are the standards, if there is one.
    cross_check : bool
        Whether a short is measured on the free end of each thru, from each side.
    """

    method: Method
    frequency: Real
    kits: KitAssignment
    standards: dict[int, tuple[str, ...]]
    pairs: tuple[Pair, ...]
    thru: ThruKnowledge = field(default_factory=ThruKnowledge)
    sweep: Sweep | None = None
    averages: int = 1
    paired: bool = False
    power_port: int | None = None
    witness: Sweep | None = None
    no_witness_reason: str = ""
    fixtures: tuple[Fixture, ...] = ()
    comb: CombPlan | None = None
    unit: UnitRecord | None = None
    cross_check: bool = False

    @property
    def ports(self) -> tuple[int, ...]:
        """The analyser ports that are calibrated, in rising order."""
        return tuple(self.standards)

    @property
    def reflects(self) -> list[tuple[int, str]]:
        """Every reflect that is needed, as its port and its name."""
        return [(port, name) for port, names in self.standards.items() for name in names]

    @property
    def far_shorts(self) -> list[tuple[int, int]]:
        """The readings of the cross-check, each as the port that the thru is on and the one that it has left."""
        return [ends for pair in self.pairs for ends in (pair, pair[::-1])] if self.cross_check else []

    def far_short(self, port: int) -> Standard:
        """Return the short that fits the end of a thru which was on a port.

        Parameters
        ----------
        port : int
            The analyser port. The short has the gender of its cable.

        Raises
        ------
        InputError
            If the kit has none.
        """
        ends = {port: self.kits.gender(port) or "female"}
        return KitAssignment({port: self.kits.kits[port]}, ends).reflect(port, "short")

    def thru_definition(self, pair: Pair) -> Standard:
        """Return the definition that SOLT uses for a thru.

        Parameters
        ----------
        pair : (int, int)
            The thru's ports, with the lower one first.

        Raises
        ------
        InputError
            If the user gave none and the kit has none that mates with the cable ends.
        """
        return self.thru.definition or self.kits.thru(pair)

    def differences(self, stored: "Plan", ignored_ports: Collection[int] = ()) -> list[str]:
        """Return, in words, whatever keeps the readings of a stored plan from serving this one.

        What is known of the thrus may differ, because that changes no measurement.

        Parameters
        ----------
        stored : Plan
            The plan of the run that is to be resumed.
        ignored_ports : collection of int
            Ports whose standards may differ, because none of their readings is kept.
        """
        found = _sweep_differences(self.sweep, stored.sweep)
        for name in ("method", "ports", "pairs", "averages", "paired", "power_port"):
            asked, kept = getattr(self, name), getattr(stored, name)
            if asked != kept:
                found.append(f"{name.replace('_', ' ')} ({asked}, not {kept})")
        if (self.comb and self.comb.sweeps) != (stored.comb and stored.comb.sweeps):
            found.append(f"combs ({self.comb or 'none'}, not {stored.comb or 'none'})")
        if not found and not all(self._defines_standards_as(stored, p) for p in self.ports if p not in ignored_ports):
            found.append(f"standards (kit {self.kits} does not define them as the stored {stored.kits} does)")
        return found

    def _defines_standards_as(self, stored: "Plan", port: int) -> bool:
        def response(plan: Plan, name: str) -> Complex:
            return plan.kits.reflect(port, name).response(stored.frequency, plan.kits.z0)

        names = self.standards[port]
        return names == stored.standards[port] and all(
            np.array_equal(response(self, name), response(stored, name)) for name in names
        )

    def validate(self) -> None:
        """Refuse a plan that could not be solved, before anybody connects a standard.

        Raises
        ------
        InputError
            With the cause and the next step.
        """
        for value, choices in ((self.method, get_args(Method)), (self.thru.fit, get_args(ThruFit))):
            if value not in choices:
                raise InputError(f"{value!r} is not known. Choose from {listed(choices)}.")
        for port, names in self.standards.items():
            self.kits.require_coverage(port, names, self.frequency)
        if self.method != "sol":
            self._require_connected_ports()
            self._require_usable_estimates()
        if self.method == "solt":
            self._require_defined_thrus()
        if self.power_port not in (None, *self.ports):
            raise InputError(f"The power sensor must go on one of the {ports_named(self.ports)}.")
        if self.comb:
            self._require_usable_comb(self.comb)

    def _require_usable_comb(self, comb: CombPlan) -> None:
        if self.power_port is None:
            raise InputError(
                "Waveforms need the level of the waves as well as their phase. Add --power-sensor, or give "
                "--comb none for S-parameters at the harmonics."
            )
        _, shared = locate(self.frequency, comb.frequency)
        if not shared.all():
            raise InputError(
                f"The sweep has no point at {describe_ranges(comb.frequency, ~shared)}, and a comb's phase "
                "cannot be interpolated. Leave the sweep's frequencies out, or choose some that hold every harmonic."
            )

    def _require_connected_ports(self) -> None:
        if len(self.ports) < 2:
            raise InputError(f"{self.method.upper()} needs two ports or more. For one port, use the method SOL.")
        for first, second in (*self.pairs, *self.thru.delays):
            if first == second or not {first, second} <= set(self.ports) or (first, second) not in self.pairs:
                raise InputError(f"There is no thru {first}-{second} here. Name two of the {ports_named(self.ports)}.")
        _, unreached = spanning_thrus(self.ports, self.pairs)
        if unreached:
            raise InputError(
                f"No thru leads from port {self.ports[0]} to {ports_named(sorted(unreached))}. Add one that does."
            )

    def _require_usable_estimates(self) -> None:
        known = self.thru
        if not all(abs(delay) <= LONGEST_DELAY for delay in known.delays.values()):
            raise InputError("The thru's delay is in seconds: give 80ps, or 80e-12 in Python.")
        if known.delays and known.estimate:
            raise InputError("Give the thru's delay or an estimate file, not both.")
        if known.cutoff is not None and not 0 <= known.cutoff < self.frequency[0]:
            raise InputError(
                f"The cutoff, {hertz(known.cutoff)}, must lie below the sweep, which starts at "
                f"{hertz(self.frequency[0])}."
            )
        if known.estimate:
            known.estimate.at(self.frequency[[0, -1]], "The thru's estimate")  # raises unless it covers the sweep

    def _require_defined_thrus(self) -> None:
        for pair in self.pairs:
            covered = self.thru_definition(pair).covers(self.frequency)
            if not covered.all():
                raise InputError(
                    f"The thru is not defined at {describe_ranges(self.frequency, ~covered)}. "
                    "Narrow the sweep, or use SOLR."
                )


def _sweep_differences(asked: Sweep | None, stored: Sweep | None) -> list[str]:
    if asked is None or stored is None:
        return []
    # The stored sweep has the bandwidth that the analyser rounded a typed one to.
    if not asked.copied_from and rounds_to(asked.ifbw, stored.ifbw):
        asked = replace(asked, ifbw=stored.ifbw)
    return asked.differences(stored)
