"""What a .nvcal file holds: in memory, and as its manifest, which names the arrays that are stored beside it.

Stored files must open for ever. Every field that came after format 1 has a default, so older files read as they are.
Raise FORMAT whenever a released version would misread a file by overlooking a new field.
"""

from datetime import date
from typing import Annotated, Literal

from ...core.grid import Ranges
from ...core.model import ErrorModel
from ...core.thru import Pair, ThruFit
from ...findings import Finding
from ...frozen import frozen
from ...kits.circuit import Circuit
from ...kits.kit import BandLimit, Gender, Medium
from ...run import Run
from ...run.harmonics import CombPlan
from ...run.history import CheckResult, LabDetails, Push
from ...run.imported import Imported
from ...run.plan import Method
from ...run.readings import SwitchSource
from ...run.sweep import Sweep
from ...run.unit import UnitRecord
from ..schema import AwareDatetime, Schema, limited


@frozen(eq=False)
class Stored:
    """The content of a .nvcal file.

    Attributes
    ----------
    origin : Run or Imported
        The run, with its plan, readings and record; or where the error terms came from, if they have no run.
    model : ErrorModel or None
        The solved error terms, or None while the run is unfinished.
    findings : tuple of Finding
        What the checks found when it was solved.
    """

    origin: Run | Imported
    model: ErrorModel | None = None
    findings: tuple[Finding, ...] = ()


FORMAT = 3
ArrayName = str


class StoredTable(Schema):
    """Tabulated S-parameters; see `Table`."""

    frequency: ArrayName
    s: ArrayName
    z0: float | None
    covariance: ArrayName | None
    findings: tuple[Finding, ...] = ()


class StoredStandard(Schema):
    """A standard, with the fields of `Standard`. No upper frequency is stored as null."""

    name: str
    definition: StoredTable | Circuit
    genders: tuple[Gender, ...]
    ports: tuple[int, ...]
    low: float
    high: float | None
    uncertainty: float | None
    label: str = ""
    serial: str = ""
    file: str = ""
    limits: tuple[BandLimit, ...] = ()


class StoredKit(Schema):
    """A kit, with the fields of `Kit`."""

    name: str
    z0: float
    standards: list[StoredStandard]
    description: str
    source: str
    evidence: str
    declined: tuple[str, ...]
    doubts: tuple[str, ...]
    serial: str = ""
    certificate: str = ""
    due: date | None = None
    cutoff: float | None = None
    medium: Medium | None = None


class StoredPort(Schema):
    """The plan of one analyser port."""

    port: int
    kit: int  # index into the manifest's kits
    cable_end: Gender | None
    standards: tuple[str, ...]


class StoredReading(Schema):
    """One connection: a reflect or an empty port if it has one port, and a thru if it has two."""

    ports: tuple[int, ...]
    standard: str
    taken: AwareDatetime | None
    waves: ArrayName  # (sweep, a or b, point, receiver, driver)
    taps: dict[str, ArrayName]
    witness: ArrayName | None = None  # one sweep, on the manifest's witness frequencies
    leakage: dict[int, ArrayName] = {}  # by the other port
    leaked: dict[int, ArrayName] = {}  # the same as waves of two ports
    measured_as: str = ""  # the standard that was asked for, if the operator swapped this reading
    doubts: dict[str, str] = {}  # from a key of the manifest's doubts to the standard that it was blamed as


class StoredThru(Schema):
    """The thrus of the plan, what is known of them, and where the switch terms come from."""

    pairs: tuple[Pair, ...]
    delays: list[tuple[Pair, float]]
    cutoff: float | None
    estimate: StoredTable | None
    definition: StoredStandard | None
    fit: ThruFit
    switch_source: SwitchSource
    delta_match: str = ""


class StoredTransfer(Schema):
    """The way of a reading through a probe; see `Transfer`."""

    coax: ArrayName
    s21: ArrayName
    comb: CombPlan | None
    reference_level: ArrayName | None


class StoredPower(Schema):
    """A power sensor's reading; see `PowerReading`."""

    port: int
    frequency: ArrayName
    waves: ArrayName
    watts: ArrayName
    incident: bool
    sensor: str
    taken: AwareDatetime | None
    behind_fixtures: int = 0
    findings: tuple[Finding, ...] = ()
    transfer: StoredTransfer | None = None


class StoredPhase(Schema):
    """A comb generator's reading; see `PhaseReading`."""

    port: int
    frequency: ArrayName
    waves: ArrayName
    reference: ArrayName
    reflection: ArrayName
    behind_fixtures: int = 0
    findings: tuple[Finding, ...] = ()
    transfer: StoredTransfer | None = None


class StoredHarmonics(Schema):
    """The harmonic sweeps of one step; see `HarmonicRepeats`."""

    ports: tuple[int, ...]
    drive: int
    taken: AwareDatetime | None
    waves: ArrayName  # (sweep, a or b, harmonic, receiver, 1)
    reference: ArrayName  # (sweep, harmonic)
    ratio_errors: list[float]
    usual_sweeps: int  # the rest are the slow ones
    ordinary: ArrayName | None
    ordinary_noise: float
    ifbw: float | None = None


class StoredFixture(Schema):
    """A two-port through which a reference plane was moved; see `Fixture`. The solution already includes it."""

    port: int
    s: ArrayName
    description: str
    too_coarse: Ranges
    findings: tuple[Finding, ...] = ()


class StoredSolution(Schema):
    """The error terms, and what the checks found."""

    level: str  # for other programs; it follows from the power and phase readings
    matrices: ArrayName
    switch_terms: ArrayName | None
    findings: tuple[Finding, ...]
    tracking_excess: ArrayName | None = None
    leakage: tuple[ArrayName, ArrayName, ArrayName] | None = None  # a, b and the floor


class StoredWitness(Schema):
    """The plan's witness sweep, or why it has none."""

    sweep: Sweep | None = None
    frequency: ArrayName | None = None  # None until there is a reading
    left_out_because: str = ""


class StoredImport(Schema):
    """The origin of error terms that have no readings; see `Imported`."""

    description: str
    ports: tuple[int, ...]
    z0: float
    has_transmission: bool


class StoredVerification(Schema):
    """A verification, with the fields of `Verification`."""

    frequency: ArrayName
    parameters: tuple[Annotated[str, limited(pattern=r"^S(\d\d|\d+,\d+)$")], ...]
    measured: ArrayName
    certified: ArrayName
    limit: ArrayName
    uncertainty: ArrayName | None
    basis: str
    coverage: str
    remarks: tuple[str, ...]
    omissions: str
    device: str
    certificate: str
    checksum: str
    fingerprint: str
    time: AwareDatetime
    details: LabDetails
    passed: bool  # for other programs; it follows from the arrays
    allowance: tuple[float, float, float, float] | None = None


class StoredDoubt(Schema):
    """A warning or an error that belongs to some readings, or to imported terms; see `Doubt`."""

    finding: Finding
    check: str
    cleared: bool
    earlier: bool
    compared_with: str
    trial: tuple[tuple[str, ...], float, float, str, str, float, tuple[float, float, float, float]] | None
    failure: StoredVerification | None
    raw: ArrayName | None


class Manifest(Schema):
    """All that a file holds, apart from the numbers in its arrays."""

    format: int
    written_by: str
    method: Method | Literal["imported"]
    started: AwareDatetime
    instrument: str | None
    correction: str = ""
    files_instrument: str = ""
    files_hardware: dict[str, str] | None = None
    sweep: Sweep | None
    frequency: ArrayName
    solution: StoredSolution | None  # None while the run is unfinished
    power: StoredPower | None = None
    phase: StoredPhase | None = None
    fixtures: list[StoredFixture] = []
    details: LabDetails = LabDetails()
    verifications: list[StoredVerification] = []
    pushes: list[Push] = []
    checks: list[CheckResult] = []
    doubts: dict[str, StoredDoubt] = {}
    # Imported error terms have this, and nothing below it.
    imported: StoredImport | None = None
    averages: int = 1
    paired: bool = False
    power_port: int | None = None
    ports: list[StoredPort] = []
    kits: list[StoredKit] = []
    thru: StoredThru | None = None
    witness: StoredWitness = StoredWitness()
    readings: list[StoredReading] = []
    empty_ports: list[StoredReading] = []
    closing: list[StoredReading] = []
    cross_check: bool = False
    far_shorts: dict[str, StoredReading] = {}  # by the ports as in "1-2", of which the first is connected
    unit: UnitRecord | None = None
    confidence: list[StoredReading] = []
    comb: CombPlan | None = None
    harmonics: dict[str, StoredHarmonics] = {}  # by `CombPlan.key`
