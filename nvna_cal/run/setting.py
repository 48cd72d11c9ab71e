"""What goes with any set of error terms, whether they were solved from a run or imported."""

from ..frozen import frozen
from .fixture import Fixture
from .lab_record import Record
from .readings import PhaseReading, PowerReading
from .sweep import Sweep


@frozen(eq=False)
class Setting:
    """The part that `Run` and `Imported` share. Each gives it as `setting`, and takes another by `with_setting`."""

    sweep: Sweep | None
    record: Record
    fixtures: tuple[Fixture, ...]
    power: PowerReading | None
    phase: PhaseReading | None
