"""What the test knows without asking the product: the truth about each calibration, and about each command."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nvna_cal.sim import devices

POWER, STATE, RESULT, DOUBT, KEEPING, AGREEMENT, WORKING = RULES = (
    "power",  # no sweep is above its ceiling
    "state",  # the analyser is as it was left
    "result",  # a result is right, or its file warns
    "doubt",  # a doubt stays while its readings do, and no longer
    "keeping",  # nothing measured or recorded is lost
    "agreement",  # the command line and Python do the same
    "working",  # nothing crashes, and plain work is not refused
)
WRONG_KIT, WRONG_DELAY = (0, "kit"), (0, "delay")  # among a calibration's mistakes


class Violation(NamedTuple):
    """The `kind` is free of figures, so that a summary can count it."""

    rule: str
    kind: str
    detail: str = ""


@dataclass
class Doubt:
    """Something that a check has found. A reading is named by its port and the number of its take.

    It must stay while any reading of its `cause` is used, and may stay while any that it `blames` is.
    """

    kind: str
    cause: set
    blames: set
    found_in: str = ""


@dataclass(eq=False)
class Known:
    """The truth about one .nvcal file."""

    path: str
    ports: tuple
    channel: int | None  # the user's channel that its settings came from
    outputs_then: dict  # what that channel sent at the time, by port
    stated: float | None = None  # the power that was stated for its run
    highest: dict = field(default_factory=dict)  # the most that its run sent, by port
    style: str = "plain"
    takes: dict = field(default_factory=dict)  # by port, the number of the take that its readings belong to
    mistakes: dict = field(default_factory=dict)  # by (port, standard), what was connected in its place
    doubts: list = field(default_factory=list)
    fixtures: list = field(default_factory=list)  # (port, delay, gain)
    has_readings: bool = True
    has_transmission: bool = True
    has_power: bool = False
    is_finished: bool = False
    is_verified: bool = False
    has_lost_a_doubt: bool = False

    def readings(self, ports=None):
        return {(port, self.takes[port]) for port in ports or self.ports}

    def faulty_readings(self):
        return {(port, take) for port, take in self.readings() if any(port == at for at, _ in self.mistakes)}

    def has_only_a_swap(self, port):
        own = {standard: connected for (at, standard), connected in self.mistakes.items() if at == port}
        return own == {"short": "open", "open": "short"}

    def doubts_that_must_stay(self):
        return [doubt for doubt in self.doubts if doubt.cause & self.readings()]

    def must_be_free_of_doubt(self):
        return not self.mistakes and not any(doubt.blames & self.readings() for doubt in self.doubts)

    def truth(self, ports, frequency):
        """The simulator's device on these ports, as seen from this calibration's planes."""
        s = devices.device(len(ports))(frequency)
        for port, delay, gain in self.fixtures:
            way = np.where(np.array(ports) == port, (gain * devices.delayed(frequency, delay))[:, None], 1)
            s = s / way[:, :, None] / way[:, None, :]
        return s


@dataclass
class Command:
    """One thing that the user asks of the product, with what the user thereby allows."""

    name: str
    words: list  # of the command line; none if only Python can do it
    python: Callable[[], int] | None = None  # the same as a script, which returns the exit code that is due
    cal: Known | None = None  # the calibration whose settings it uses
    stated: float | None = None  # dBm; a script that states several powers in turn changes it as it goes
    channel: int | None = None  # the channel that a new run is told to copy
    leaves_rf_off: bool = False
    may_change: tuple = ()  # patterns for the names of the analyser's settings
    may_write: tuple = ()  # patterns for files that exist already
    result: str = ""  # the file that what it measures goes to
    hands: object = None  # answers in place of the keyboard
    keys: str = ""  # typed ahead, where there are no hands
    mishaps: tuple = ()  # those that can befall it


class Emission(NamedTuple):
    """A port that drove, in any channel."""

    channel: int
    port: int
    output: object
    path: object  # the attenuators and the RF path
    stated: float | None  # the power that was stated at that moment


@dataclass
class Outcome:
    """What a command did."""

    code: int
    text: str  # all that it printed or warned of
    in_python: bool
    mishap: object = None  # the one that struck, if any
    emissions: list = field(default_factory=list)  # of the product's own channels

    @property
    def is_done(self):
        return self.code in (0, 3)

    @property
    def is_cut_off(self):
        """The product could neither put the analyser back nor learn how far it had come."""
        return bool(self.mishap and self.mishap.cuts_off)

    def highest(self):
        most = {}
        for each in self.emissions:
            most[each.port] = max(most.get(each.port, -np.inf), round(float(each.output.dbm.max()), 1))
        return most
