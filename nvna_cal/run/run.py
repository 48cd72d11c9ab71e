"""A run: a plan, the readings taken for it so far, and the laboratory's record."""

from dataclasses import field, replace
from datetime import datetime
from typing import NamedTuple, Self

from ..core.arrays import Real
from ..core.grid import describe
from ..core.thru import Pair
from ..errors import InputError
from ..findings import tallied
from ..frozen import frozen
from ..kits.assignment import KitAssignment
from ..kits.kit import Standard
from ..units import ports_named
from .comb import connections, sweeps_in
from .fixture import Fixture
from .harmonics import CombPlan, HarmonicRepeats
from .history import Record
from .plan import Method, Plan, ThruKnowledge
from .readings import Level, PhaseReading, PowerReading, Reading, Readings, SwitchSource
from .sweep import Sweep


class Need(NamedTuple):
    """A reading that is needed: the `field` of `Readings` that holds it, and its `key` if that is a dict."""

    field: str
    key: tuple[int, str] | Pair | str | None = None

    def met_by(self, readings: Readings) -> Reading | PowerReading | HarmonicRepeats | None:
        """Return that reading, or None if it has not been taken."""
        held = getattr(readings, self.field)
        reading: Reading | PowerReading | HarmonicRepeats | None = held if self.key is None else held.get(self.key)
        return reading


def needs_of(plan: Plan) -> dict[Need, str]:
    """Return every reading that a `plan` needs, with a few words for it."""
    needs = {Need("reflects", (port, name)): f"{name} on port {port}" for port, name in plan.reflects}
    if plan.power_port:
        needs[Need("power")] = f"power sensor on port {plan.power_port}"
    needs |= {Need("thrus", (p, q)): f"thru between ports {p} and {q}" for p, q in plan.pairs}
    needs |= {Need("far_shorts", ends): f"short behind the thru on port {ends[0]}" for ends in plan.far_shorts}
    if plan.comb:
        keys = [plan.comb.key(kind, sweep) for kind in connections(plan) for sweep in sweeps_in(plan, kind)]
        needs |= {Need("harmonics", key): f"step {key!r}" for key in keys}
    return needs


@frozen(eq=False)
class Setting:
    """The part that `Run` and `Imported` share. Each gives it as `setting`, and takes another by `with_setting`."""

    sweep: Sweep | None
    record: Record
    fixtures: tuple[Fixture, ...]
    power: PowerReading | None
    phase: PhaseReading | None


@frozen(eq=False)
class Run:
    """A calibration in the making, as an operator is handed it and as `Calibration.run` keeps it.

    The fields of the three parts can also be read from the run itself: ``run.ports`` is ``run.plan.ports``.

    Attributes
    ----------
    plan : Plan
        What is to be measured, and how it is solved.
    readings : Readings
        What has been measured. An unfinished run lacks some of it.
    record : Record
        When it was made, and with which analyser.
    """

    plan: Plan
    readings: Readings = field(default_factory=Readings)
    record: Record = field(default_factory=Record)

    def missing(self) -> list[str]:
        """Return, in words, the connections that the plan needs and that have not been measured."""
        return [words for need, words in needs_of(self.plan).items() if need.met_by(self.readings) is None]

    def __repr__(self) -> str:
        lacking = len(self.missing())
        state = f"unfinished, with {lacking} readings to take" if lacking else "finished"
        doubts = [
            doubt.finding for reading in (*self.reflects.values(), *self.thrus.values()) for doubt in reading.doubts
        ]
        return f"<Run: {self.title}, {describe(self.frequency)}, {state}{tallied(doubts)}>"

    def at_tap(self, tap: str) -> "Run":
        """Return this run as a later data access point of the analyser saw it, without power and phase.

        Parameters
        ----------
        tap : str
            The driver's name for that point, which every reflect and thru must have among its `taps`.
        """
        # The witness has no taps, and needs none: it only tells the thru's delay, which is the same at each.
        readings = replace(self.readings, empty={}).converted(
            lambda reading: replace(reading, sweeps=reading.taps[tap], taps={}, leaked={})
        )
        return Run(replace(self.plan, power_port=None, comb=None), readings, self.record)

    def at_witness(self) -> "Run | None":
        """Return the witness sweeps as a run of their own, or None unless every reading so far has one."""
        witnesses = [reading.witness for reading in self.readings.swept if reading.witness]
        if not witnesses or len(witnesses) < len(self.readings.swept):
            return None

        def witness_alone(reading: Reading) -> Reading:
            assert reading.witness is not None
            return Reading((reading.witness,), reading.taken)

        plan = replace(
            self.plan,
            frequency=witnesses[0].frequency,
            sweep=self.plan.witness,
            # What the user gave for the thru may hold only in their own band.
            thru=ThruKnowledge(definition=self.plan.thru.definition, fit=self.plan.thru.fit),
            averages=1,
            power_port=None,
            witness=None,
            comb=None,
        )
        return Run(plan, self.readings.converted(witness_alone), self.record)

    def validate(self) -> None:
        """Raise InputError if the plan could not be solved (see `Plan.validate`), or not without switch terms."""
        self.plan.validate()
        if self.switch_source != "solved":
            return
        if self.method == "solr":
            raise InputError(
                "SOLR cannot solve for the switch terms, because its thru is unknown. Use SOLT, or take them from an "
                "earlier SOLT of this analyser with --switch-terms CAL (switch_terms=cal in Python)."
            )
        if self.thru.fit == "direct":
            raise InputError("Solving for the switch terms takes all four of the thru's equations. Leave the fit out.")

    def thru_definition(self, pair: Pair) -> Standard:
        """Return the definition that SOLT uses for the thru between a `pair` of ports. See `Plan.thru_definition`."""
        return self.plan.thru_definition(pair)

    @property
    def setting(self) -> Setting:
        """The sweep, the record, the fixtures, and the power and phase references."""
        return Setting(self.sweep, self.record, self.fixtures, self.power, self.phase)

    def with_setting(self, setting: Setting) -> Self:
        """Return this run with another `setting`."""
        plan = replace(self.plan, sweep=setting.sweep, fixtures=setting.fixtures)
        readings = replace(self.readings, power=setting.power, phase=setting.phase)
        return replace(self, plan=plan, readings=readings, record=setting.record)

    @property
    def title(self) -> str:
        """What kind of calibration it gives, in a few words."""
        return f"{self.method.upper()} calibration of {ports_named(self.ports)} with kit {self.kits}"

    @property
    def z0(self) -> float:
        """The reference impedance, in Ω."""
        return self.plan.kits.z0

    @property
    def has_transmission(self) -> bool:
        """Whether thrus join the ports, so that transmission can be corrected."""
        return self.plan.method != "sol"

    @property
    def method(self) -> Method:
        """The calibration method."""
        return self.plan.method

    @property
    def frequency(self) -> Real:
        """The frequencies, in Hz."""
        return self.plan.frequency

    @property
    def ports(self) -> tuple[int, ...]:
        """The analyser ports that are calibrated."""
        return self.plan.ports

    @property
    def kits(self) -> KitAssignment:
        """The kit and the cable end of each port."""
        return self.plan.kits

    @property
    def standards(self) -> dict[int, tuple[str, ...]]:
        """The names of the reflects that each port needs."""
        return self.plan.standards

    @property
    def pairs(self) -> tuple[Pair, ...]:
        """The thrus that are needed."""
        return self.plan.pairs

    @property
    def thru(self) -> ThruKnowledge:
        """What the user says about the thrus."""
        return self.plan.thru

    @property
    def sweep(self) -> Sweep | None:
        """The analyser's settings, or None if the measurements came from files."""
        return self.plan.sweep

    @property
    def fixtures(self) -> tuple[Fixture, ...]:
        """What the reference planes are moved through."""
        return self.plan.fixtures

    @property
    def comb(self) -> CombPlan | None:
        """How the phase of the harmonics is calibrated at the bench, if it is."""
        return self.plan.comb

    @property
    def averages(self) -> int:
        """How many times each connection is swept."""
        return self.plan.averages

    @property
    def paired(self) -> bool:
        """Whether different standards are measured on all ports at once."""
        return self.plan.paired

    @property
    def power_port(self) -> int | None:
        """The port that the plan connects a power sensor to, if any."""
        return self.plan.power_port

    @property
    def reflects(self) -> dict[tuple[int, str], Reading]:
        """The reflects that have been measured, by port and name."""
        return self.readings.reflects

    @property
    def thrus(self) -> dict[Pair, Reading]:
        """The thrus that have been measured, by their ports."""
        return self.readings.thrus

    @property
    def switch_source(self) -> SwitchSource:
        """Where the switch terms come from."""
        return self.readings.switch_source

    @property
    def power(self) -> PowerReading | None:
        """The power sensor's reading, if any."""
        return self.readings.power

    @property
    def phase(self) -> PhaseReading | None:
        """The comb generator's reading, if any."""
        return self.readings.phase

    @property
    def level(self) -> Level:
        """How much is known of the waves themselves."""
        return self.readings.level

    @property
    def instrument(self) -> str | None:
        """The analyser's reply to ``*IDN?``, or None if the measurements came from files."""
        return self.record.instrument

    @property
    def started(self) -> datetime:
        """When the run began, in UTC."""
        return self.record.started
