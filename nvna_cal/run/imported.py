"""What is known of error terms that were not solved here, and so have no raw readings."""

from dataclasses import field, replace
from typing import Literal, Self

from ..core.arrays import Real
from ..core.thru import Pair
from ..findings import tallied
from ..frozen import frozen
from ..units import ports_named
from .doubt import Doubt
from .fixture import Fixture
from .harmonics import CombPlan
from .history import Record
from .readings import Level, PhaseReading, PowerReading, Readings
from .run import Run, Setting
from .sweep import Sweep


@frozen(eq=False)
class Imported:
    """The origin of error terms that came from elsewhere. It answers the same questions as a `Run` does.

    Attributes
    ----------
    description : str
        Where the terms came from, to follow "imported from": "a scikit-rf TRL calibration".
    frequency : ndarray
        The frequencies, in Hz.
    ports : tuple of int
        The analyser ports that the terms are for.
    z0 : float
        The reference impedance, in Ω.
    has_transmission : bool
        Whether the terms join the ports, so that transmission can be corrected.
    sweep : Sweep or None
        The analyser's settings that the terms belong to, if they are known.
    record : Record
        When the terms were imported, and the analyser if it is known.
    power : PowerReading or None
        A power sensor's reading that was added here.
    phase : PhaseReading or None
        A comb generator's reading that was added here.
    fixtures : tuple of Fixture
        What the reference planes were moved through here, in this order.
    doubts : tuple of Doubt
        The warnings and errors that came with the terms, or that blame them.
    """

    description: str
    frequency: Real
    ports: tuple[int, ...]
    z0: float
    has_transmission: bool
    sweep: Sweep | None = None
    record: Record = field(default_factory=Record)
    power: PowerReading | None = None
    phase: PhaseReading | None = None
    fixtures: tuple[Fixture, ...] = ()
    doubts: tuple[Doubt, ...] = ()

    @property
    def setting(self) -> Setting:
        """The sweep, the record, the fixtures, and the power and phase references."""
        return Setting(self.sweep, self.record, self.fixtures, self.power, self.phase)

    def __repr__(self) -> str:
        return f"<Imported: {self.title}{tallied(doubt.finding for doubt in self.doubts)}>"

    def with_setting(self, setting: Setting) -> Self:
        """Return this origin with another `setting`."""
        return replace(self, **vars(setting))

    @property
    def title(self) -> str:
        """What kind of calibration it is, in a few words."""
        return f"Calibration of {ports_named(self.ports)} imported from {self.description}"

    @property
    def method(self) -> Literal["imported"]:
        """What stands in for the method, which is not one of ours."""
        return "imported"

    @property
    def level(self) -> Level:
        """How much is known of the waves themselves. Error terms alone say nothing of power or phase."""
        return self.readings.level

    @property
    def readings(self) -> Readings:
        """The power and the phase reference. There is no reading of any standard."""
        return Readings(power=self.power, phase=self.phase)

    @property
    def pairs(self) -> tuple[Pair, ...]:
        """The thrus that were measured here: none."""
        return ()

    @property
    def comb(self) -> CombPlan | None:
        """The combs that were measured here with the standards: None."""
        return None

    def missing(self) -> list[str]:
        """Return the connections that are still to be measured: none."""
        return []


CalibrationOrigin = Run | Imported
