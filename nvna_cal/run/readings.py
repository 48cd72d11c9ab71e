"""The raw measurements of a run."""

from collections.abc import Callable, Sequence
from dataclasses import field, replace
from datetime import datetime
from functools import cached_property
from typing import Literal

import numpy as np

from ..core.arrays import Complex, Real
from ..core.thru import Pair
from ..core.waves import Waves, average
from ..errors import InputError
from ..findings import tallied
from ..frozen import frozen
from .doubt import Doubt
from .harmonics import CombPlan, HarmonicRepeats

Level = Literal["relative", "power", "absolute"]
SwitchSource = Literal["waves", "given", "solved", "none"]
EMPTY = "empty"  # in place of a standard's name
BARE_TOP = 8e9  # Hz; above this, the coupling nut of a bare 2.92 mm plug decides what it reflects


@frozen(eq=False)
class Reading:
    """One connection, swept once or more.

    Attributes
    ----------
    sweeps : tuple of Waves
        The raw waves of each sweep.
    taken : datetime or None
        When it was measured, or None if it came from a file.
    taps : dict of str to tuple of Waves
        The same sweeps at later data access points of the analyser, by the driver's name for each point.
    witness : Waves or None
        One more sweep of the same connection, on the plan's witness frequencies.
    leakage : dict of int to ndarray
        For a reflect that was swept with other ports: the raw √|S21·S12| between its port and each of those.
    measured_as : str
        For a reflect that the operator swapped with another: the standard that was asked for when it was measured.
    doubts : tuple of Doubt
        The warnings and errors that blame this reading. They go wherever it goes.
    leaked : dict of int to Waves
        For a reflect, by each other port whose receivers were read: the mean ratios of the two ports, its own first.
        They hold only the transmissions, and zero for a direction that was not swept.
    """

    sweeps: tuple[Waves, ...]
    taken: datetime | None = None
    taps: dict[str, tuple[Waves, ...]] = field(default_factory=dict)
    witness: Waves | None = None
    leakage: dict[int, Real] = field(default_factory=dict)
    measured_as: str = ""
    doubts: tuple[Doubt, ...] = ()
    leaked: dict[int, Waves] = field(default_factory=dict)

    @cached_property
    def mean(self) -> Waves:
        """The mean of the sweeps, as ratios to the driving wave."""
        return average(self.sweeps)

    def __repr__(self) -> str:
        return f"<Reading: {len(self.sweeps)} × {self.sweeps[0]!r}{tallied(doubt.finding for doubt in self.doubts)}>"

    def with_doubts(self, doubts: tuple[Doubt, ...]) -> "Reading":
        """Return this reading with other `doubts`."""
        return self if doubts == self.doubts else replace(self, doubts=doubts)

    def is_same(self, other: "Reading") -> bool:
        """Tell whether `other` is a copy of this reading, and not another one of the same connection."""
        is_same_time = self.taken == other.taken or None in (self.taken, other.taken)
        first, second = self.sweeps[0].b, other.sweeps[0].b
        # A copy may have been through a file of text.
        return is_same_time and first.shape == second.shape and np.allclose(first, second, rtol=1e-11, atol=0)

    def select(self, positions: Sequence[int]) -> "Reading":
        """Return this reading for the ports at these `positions` in the waves, from 0."""
        sweeps = tuple(sweep.select(positions) for sweep in self.sweeps)
        taps = {tap: tuple(sweep.select(positions) for sweep in tapped) for tap, tapped in self.taps.items()}
        witness = self.witness.select(positions) if self.witness else None
        return Reading(sweeps, self.taken, taps, witness)


@frozen(eq=False)
class Transfer:
    """How a power or phase reading that was taken at a coaxial plane reaches the tip of a probe.

    Attributes
    ----------
    coax : complex, shape (points, 2, 2)
        The port's absolute matrix at the coaxial plane, at each frequency of the reading.
    s21 : complex, shape (points,)
        The probe's transmission as it was found then. A new solution at the tip takes the root that is nearest to it.
    comb : CombPlan or None
        For a phase from combs at the bench, how they are wired.
    reference_level : real, shape (points,), or None
        The size that the reference comb had then, in √W.
    """

    coax: Complex
    s21: Complex
    comb: CombPlan | None = None
    reference_level: Real | None = None


@frozen(eq=False)
class PowerReading:
    """A power sensor on one port.

    Attributes
    ----------
    port : int
        The analyser port that the sensor was on.
    waves : Waves
        The raw, unratioed waves of that port.
    watts : ndarray
        The sensor's reading at each frequency, in W.
    incident : bool
        True if `watts` is the incident power, as a sensor shows it, and False if it is the absorbed power.
    sensor : str
        The sensor's reply to ``*IDN?``, if it is known.
    taken : datetime or None
        When it was measured, or None if it came from a file.
    behind_fixtures : int
        How many fixtures the calibration had then. The sensor was behind those, and in front of any later ones.
    transfer : Transfer or None
        If the reading is that of another calibration, how it reaches this one's `port`.
    """

    port: int
    waves: Waves
    watts: Real
    incident: bool = False
    sensor: str = ""
    taken: datetime | None = None
    behind_fixtures: int = 0
    transfer: Transfer | None = None


@frozen(eq=False)
class PhaseReading:
    """A comb generator on one port.

    Attributes
    ----------
    port : int
        The analyser port that the generator was on.
    waves : Waves
        The raw waves of that port, with one time origin for all frequencies.
    reference : ndarray
        The phase that the generator emits at each frequency, in radians.
    reflection : ndarray
        The generator's own reflection coefficient at each frequency.
    behind_fixtures, transfer
        As for a `PowerReading`.
    """

    port: int
    waves: Waves
    reference: Real
    reflection: Complex
    behind_fixtures: int = 0
    transfer: Transfer | None = None


@frozen(eq=False)
class Readings:
    """Everything that has been measured so far.

    Attributes
    ----------
    reflects : dict of (int, str) to Reading
        The reflect standards, by port and name.
    thrus : dict of (int, int) to Reading
        The thrus, by their ports with the lower one first.
    switch_source : {"waves", "given", "solved", "none"}
        Whether the switch terms were measured as waves, given beside raw S-parameters, left for 12-term SOLT to solve
        for, or declared already removed.
    power : PowerReading or None
        The power sensor, if there was one.
    phase : PhaseReading or None
        The comb generator, if there was one.
    empty : dict of int to Reading
        Each port with nothing connected, where that was measured. It serves the checks alone.
    delta_match : str
        The calibration, in words, that given switch terms were taken from. Empty if there was none.
    harmonics : dict of str to HarmonicRepeats
        The steps of a comb at the bench, by their kind and fundamental. Solving the run turns them into `phase`.
    confidence : dict of (int, int) to Reading
        The confidence state of an electronic unit, by its ports. It serves the verification alone.
    closing : dict of (int, str) to Reading
        Each port once more after the last step, by the port and "empty" or the short's name. It serves the checks.
    far_shorts : dict of (int, int) to Reading
        A short on the thru's free end, by the port that the thru is on and the one that it has left.
    """

    reflects: dict[tuple[int, str], Reading] = field(default_factory=dict)
    thrus: dict[Pair, Reading] = field(default_factory=dict)
    switch_source: SwitchSource = "waves"
    power: PowerReading | None = None
    phase: PhaseReading | None = None
    empty: dict[int, Reading] = field(default_factory=dict)
    delta_match: str = ""
    harmonics: dict[str, HarmonicRepeats] = field(default_factory=dict)
    confidence: dict[Pair, Reading] = field(default_factory=dict)
    closing: dict[tuple[int, str], Reading] = field(default_factory=dict)
    far_shorts: dict[tuple[int, int], Reading] = field(default_factory=dict)

    @property
    def level(self) -> Level:
        """How much is known of the waves themselves. A comb without a power sensor gives no absolute quantity."""
        if self.power is None:
            return "relative"
        return "power" if self.phase is None else "absolute"

    @property
    def swept(self) -> list[Reading]:
        """Every reading of a reflect, a thru or an empty port."""
        return [*self.reflects.values(), *self.thrus.values(), *self.empty.values()]

    def swapped(self, port: int, first: str, second: str) -> "Readings":
        """Return these readings with the reflects `first` and `second` of a `port` exchanged."""
        if (port, first) not in self.reflects or (port, second) not in self.reflects:
            raise InputError(f"Port {port} has no readings of the {first} and the {second} to swap.")
        exchanged = {}
        for old, new in ((first, second), (second, first)):
            reading = self.reflects[port, old]
            asked_for = reading.measured_as or old
            exchanged[port, new] = replace(reading, measured_as="" if asked_for == new else asked_for)
        return replace(self, reflects=self.reflects | exchanged)

    def converted(self, convert: Callable[[Reading], Reading]) -> "Readings":
        """Return the reflects, thrus and empty ports with `convert` applied to each. Power and phase are left out."""
        return Readings(
            reflects={key: convert(reading) for key, reading in self.reflects.items()},
            thrus={pair: convert(reading) for pair, reading in self.thrus.items()},
            switch_source=self.switch_source,
            empty={port: convert(reading) for port, reading in self.empty.items()},
        )
