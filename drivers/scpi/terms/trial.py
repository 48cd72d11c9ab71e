"""Trying pushed terms in one of the user's channels. It gets no new trace, and can be put back as it was."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

from nvna_cal.driver import InstrumentError, SParameters, listed, no_progress

from ..channel.private import PrivateChannel
from ..settings.reader import plain

ON_HOLD = "it is on hold, and would lose the data that it shows"
WAITS_FOR_TRIGGER = "it waits for a trigger"


class Condition(NamedTuple):
    """A `query`, the `reply` that lets a channel be swept, and the `reason` not to if it gives another."""

    query: str
    reply: str
    reason: str


class Trial(ABC):
    """The user's channel with this `number`, while the `private` one has it on hold. It fulfils `ChannelTrial`.

    `transmission` says whether the terms include those between ports. `former` has the analyser-wide settings from
    before the run, by their headers.

    Attributes
    ----------
    corrected : dict
        The name of one trace for each S-parameter that the terms correct, by its receiver's port and its source's.
    """

    def __init__(self, private: PrivateChannel, number: int, transmission: bool, former: Mapping[str, str]):
        self.private = private
        self.analyser = private.analyser
        self.link = private.link
        self.number = number
        self.former = former
        fields = self.analyser.trace_catalogue(number).split(",")
        self._parameters = dict(zip(fields[::2], fields[1::2], strict=False))
        self._is_averaging = False
        self.corrected: dict[tuple[int, int], str] = {}
        for name, parameter in self._parameters.items():
            match = re.fullmatch(r"S(\d)_?(\d)", parameter.strip(), re.IGNORECASE)
            if not match or not self._can_read(name):
                continue
            receiver, source = int(match[1]), int(match[2])
            if {receiver, source} <= set(private.ports) and (transmission or receiver == source):
                self.corrected.setdefault((receiver, source), name)

    @abstractmethod
    def switch_on(self) -> None:
        """Note what the channel has, and give it the terms under a name of ours."""

    @abstractmethod
    def undo(self) -> None:
        """Give the channel back what it had, however far `switch_on` came."""

    @abstractmethod
    def detach(self) -> None:
        """Leave the channel without any calibration."""

    def tidy(self) -> None:  # noqa: B027
        """Remove what the trial needed, once the terms are kept or the channel is put back."""

    @abstractmethod
    def _can_read(self, name: str) -> bool:
        """Say whether the trace `name` has live data that can be read."""

    @abstractmethod
    def _labels(self) -> dict[str, bool]:
        """Return what the analyser says about the correction, and for each word whether it means "applied"."""

    @abstractmethod
    def _reason_it_was_idle(self) -> str:
        """Return why the channel was not sweeping by itself before the run, or an empty string."""

    @abstractmethod
    def _conditions(self) -> list[Condition]:
        """Return the settings with which a sweep would not be the plain corrected data."""

    @abstractmethod
    def _sweep_time(self) -> float:
        """Return the seconds that one trigger takes for each driving port."""

    @abstractmethod
    def _data_query(self, name: str) -> str:
        """Return the message that reads the complex data of the trace `name`."""

    def status(self) -> str:
        """Return the analyser's own word on the correction, or raise an InstrumentError if it is not applied."""
        labels = self._labels()
        if not labels:
            is_on = self.analyser.is_correcting(self.number)
            labels = {"the correction switch as on" if is_on else "the correction switch as off": is_on}
        if not all(labels.values()):
            raise self.not_applied(listed(labels))
        return listed(labels)

    def not_applied(self, report: str) -> InstrumentError:
        """Word the error for a channel of which the analyser gives this `report`."""
        return InstrumentError(
            f"Channel {self.number} does not apply the calibration: the analyser reports {report}. Nothing was kept. "
            "Calibrate with the settings of that channel, or use a new channel."
        )

    def reason_not_to_sweep(self) -> str:
        """Return why a sweep could harm or mislead, or an empty string."""
        if self.former["OUTP"] == "0":
            return "RF is switched off"
        if reason := self._reason_it_was_idle():
            return reason
        if not self.corrected:
            return "it has no S-parameter of the calibrated ports that can be read"
        used = {int(digit) for parameter in self._parameters.values() for digit in re.findall(r"[1-9]", parameter)}
        if others := sorted(used - set(self.private.ports)):
            return f"it also measures port {listed(others)}, which is not calibrated"

        conditions = [Condition("OUTP?", "1", "RF is switched off"), *self._conditions()]
        averaging = f"SENS{self.number}:AVER:STAT?"
        queries = [*self.private.trigger.event_queries(), averaging, *(condition.query for condition in conditions)]
        replies = dict(zip(queries, self.link.try_query_all(queries), strict=True))
        self._is_averaging = plain(replies[averaging] or "0") == "1"
        for query, needed, reason in conditions:
            if plain(replies[query] or needed) != needed:
                return reason
        return ""

    def sweep(self) -> SParameters:
        """Sweep once with the channel's own traces, and return those that the terms correct."""
        if self._is_averaging:
            self.link.write(f"SENS{self.number}:AVER:CLE")
        trigger = type(self.private.trigger)(self.link, self.number)
        trigger.sweep(lambda: len(self.private.ports) * self._sweep_time(), no_progress, [])
        queries = [self._data_query(name) for name in self.corrected.values()]
        return dict(zip(self.corrected, self.link.complexes_all(queries, len(self.private.frequency)), strict=True))
