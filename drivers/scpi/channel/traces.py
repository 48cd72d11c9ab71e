"""The traces of a private channel, in terms that both vendors share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from enum import IntEnum
from itertools import product
from typing import NamedTuple

from ..inventory import Inventory, names_in
from ..link import quote, unquote
from ..saved_setup import SavedSetup
from ..settings.reader import changed_during_the_run, plain

RAW = ""  # the access point that comes before any correction
MOST_PORTS = 9  # a trace's name has one digit for each port
_RECEIVER_PORTS = range(1, MOST_PORTS + 1)  # a phase reference is read at a port that is not measured


class Kind(IntEnum):
    """What a trace shows."""

    B_RATIO = 1  # a test receiver over the driving reference
    A_RATIO = 2  # an idle reference over the driving one
    A_LEVEL = 3  # a reference receiver alone
    CORRECTED = 4  # an S-parameter under pushed terms
    PLACEHOLDER = 5  # an S-parameter under error-free terms
    B_LEVEL = 6  # a test receiver alone


class Trace(NamedTuple):
    """One trace: its `kind`, the port of its `receiver`, and the port that it needs to `drive`."""

    kind: Kind
    receiver: int
    drive: int


class Traces(ABC):
    """The traces that a private `channel` has at present, named after `saved`. A vendor adds its commands.

    Attributes
    ----------
    root_watts : float
        One unit of a single receiver's data, in √W.
    parameters : mapping of Kind to str
        The vendor's name for what each kind of trace shows, in which {receiver} and {drive} stand for ports.
    access_points : tuple of str
        The points of the data flow at which ratios can be read, with `RAW` first.
    present : list of Trace
        The traces that exist.
    replies : dict of str to str
        The query for the channel's catalogue, with the reply that it must keep giving.
    is_uncertain : bool
        Whether a change of the traces was cut short, so that `look_up` is needed.
    """

    root_watts: float
    parameters: Mapping[Kind, str]
    access_points: tuple[str, ...] = (RAW,)

    def __init__(self, analyser: Inventory, channel: int, saved: SavedSetup, ports: Sequence[int]):
        self.analyser = analyser
        self.link = analyser.link
        self.channel = channel
        self.saved = saved
        self.ports = ports
        self.present: list[Trace] = []
        self.replies: dict[str, str] = {}
        self.is_uncertain = False

    @abstractmethod
    def _define(self, traces: Sequence[Trace]) -> None:
        """Make `traces`, and the channel if it does not exist."""

    @abstractmethod
    def axis_query(self) -> str:
        """Return the query for the channel's frequencies."""

    @abstractmethod
    def data_query(self, trace: Trace, access_point: str) -> str:
        """Return the query for the complex data of `trace` at `access_point`."""

    def _definition(self, trace: Trace) -> str:
        """The arguments that define `trace`: its name and its parameter."""
        parameter = self.parameters[trace.kind].format(receiver=trace.receiver, drive=trace.drive)
        return f"{self.name(trace)},{quote(parameter)}"

    def _delete(self, traces: Sequence[Trace]) -> None:
        self.link.write_all([f"CALC{self.channel}:PAR:DEL {self.name(trace)}" for trace in traces])

    def name(self, trace: Trace) -> str:
        """Return the name of `trace`, in quotes."""
        return quote(self.saved.trace_name(*trace))

    def keep_only(self, traces: Sequence[Trace]) -> None:
        """Have exactly `traces`, so that only the ports which they need are driven. The channel is never empty."""
        new = [trace for trace in traces if trace not in self.present]
        old = [trace for trace in self.present if trace not in traces]
        if not new and not old:
            return
        self.is_uncertain = True
        if new:
            self._define(new)
        self.present = list(traces)
        if old:
            self._delete(old)
        self._read_own_names()
        self.is_uncertain = False

    def look_up(self) -> None:
        """Find out which traces exist, after an interruption. Raise an InstrumentError if the channel is not ours."""
        if self.channel not in self.analyser.channels():
            raise changed_during_the_run([f"channel {self.channel} was deleted"])
        names = {name.lower() for name in self._read_own_names()}
        every = (Trace(*each) for each in product(Kind, _RECEIVER_PORTS, self.ports))
        self.present = [trace for trace in every if self.saved.trace_name(*trace) in names]
        self.is_uncertain = False

    def _read_own_names(self) -> list[str]:
        query = self.analyser.trace_catalogue_query(self.channel)
        reply = self.link.query(query)
        names = names_in(unquote(reply))
        if not names or not all(map(self.saved.named, names)):
            raise changed_during_the_run([f"the traces of channel {self.channel}"])
        self.replies = {query: plain(reply)}
        return names
