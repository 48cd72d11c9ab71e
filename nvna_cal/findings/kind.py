"""What the table of codes says about each of them."""

from enum import Enum, auto
from typing import NamedTuple


class Check(Enum):
    """The test that raises a finding. Passing the same test again clears it."""

    PORT = auto()  # the reflects of one port
    EMPTY_PORT = auto()
    CLOSING = auto()  # a port after the thru, against what it showed before
    REPEATS = auto()  # the sweeps of one connection, against each other
    LEAKAGE = auto()
    THRU = auto()
    LOOP = auto()  # a thru that the solution did not need, against the others
    CROSS_CHECK = auto()
    SIGN = auto()
    AGE = auto()
    SENSOR = auto()
    COMBS = auto()
    UNIT = auto()
    COMPARISON = auto()
    VERIFICATION = auto()
    STILL_GOOD = auto()  # a later check
    IMPORT = auto()  # terms from scikit-rf or from an analyser
    # The rest blame no reading of a calibration.
    PLAN = auto()
    RECORD = auto()
    PUSH = auto()
    POWER = auto()  # what a sweep sends
    RESULT = auto()  # a file that was read, or a device that was corrected


class Repair(Enum):
    """What an operator at the bench can be offered. Taking the suspects again is always possible."""

    RETAKE = auto()
    SWAP = auto()  # exchange the two suspects of a port
    DELAY = auto()  # give the thru's rough delay
    VERIFY = auto()  # no step of the run can settle it


class Blames(Enum):
    """The readings that the doubt of a finding lies on, unless it names its suspects."""

    TESTED = auto()  # all that its check has tested
    THRU_ALONE = auto()  # the reflects are above suspicion, if it was the test of a thru that found it
    S_PARAMETERS = auto()  # the reflects and the thrus, at every frequency, although the combs have shown it


class Kind(NamedTuple):
    """One row of the table of codes.

    Attributes
    ----------
    check : Check
        The test that raises it. Some tests of a port are also made of a thru; the finding's `ports` tell which.
    meaning : str
        What was seen, with the limits and the severity.
    advice : str
        What to do. Empty if there is nothing to do.
    repair : Repair
        What an operator at the bench can be offered.
    blames : Blames
        The readings that its doubt lies on.
    """

    check: Check
    meaning: str
    advice: str = ""
    repair: Repair = Repair.RETAKE
    blames: Blames = Blames.TESTED
