"""Loading error terms into a private channel, trying them in one of the user's, and keeping them on the analyser."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import NamedTuple

from nvna_cal.driver import (
    Acquisition,
    Assumption,
    Complex,
    InputError,
    InstrumentError,
    SParameters,
    TermKey,
    listed,
    no_progress,
    require_unused,
    same_grid,
    warn,
)

from .channel.assumptions import assumptions
from .channel.private import HIGHEST_FREQUENCY, PrivateChannel
from .channel.traces import Kind
from .saved_setup import PREFIX
from .settings.reader import plain

# Terms are tried under a name of ours, so that a failed push never shows under the user's name.
STAGING = f"{PREFIX}_staging"
ON_HOLD = "it is on hold, and would lose the data that it shows"
WAITS_FOR_TRIGGER = "it waits for a trigger"


class Condition(NamedTuple):
    """A `query`, the `reply` that lets a channel be swept, and the `reason` not to if it gives another."""

    query: str
    reply: str
    reason: str


class Trial(ABC):
    """The user's channel with this `number`, while the `private` one has it on hold. It fulfils `ChannelTrial`.

    It gets no new trace, and can be put back as it was.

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


class TermStore(ABC):
    """Makes a private `channel` a `TermChannel` and a `ProvingChannel`. A vendor adds its commands.

    `former` has the analyser-wide settings from before the run, by their headers.
    """

    offered: tuple[str, ...] = (
        *("check_target", "acquire_placeholder", "write_terms", "read_term", "acquire_corrected", "keep"),
        *("leave_note", "try_in", "needed_settings", "assumptions", "try_status"),
    )

    def __init__(self, channel: PrivateChannel, former: Mapping[str, str]):
        self.channel = channel
        self.former = former
        self.analyser = channel.analyser
        self.link = channel.link
        self.number = channel.number

    @abstractmethod
    def acquire_placeholder(self, transmission: bool) -> tuple[Acquisition, Complex] | None:
        """Sweep under error-free terms, unless the analyser is known to correct the raw ratios. See `TermChannel`."""

    @abstractmethod
    def write_terms(self, terms: Mapping[TermKey, Complex]) -> None:
        """Load `terms`, and switch them on."""

    @abstractmethod
    def read_term(self, key: TermKey) -> Complex:
        """Return the term that `key` names as the analyser holds it, one complex value a point."""

    @abstractmethod
    def leave_note(self, checksum: str, note: str) -> None:
        """File a `note` about the terms with this `checksum`. See `NotingChannel`."""

    @abstractmethod
    def keep(self, name: str, user_channel: int | None) -> None:
        """Store the terms as `name`, and switch them on in `user_channel` if one is given."""

    @abstractmethod
    def _cal_axis_query(self) -> str:
        """Return the query for the calibration's frequencies, which fails while the channel has none."""

    @abstractmethod
    def _try_storage(self) -> str:
        """Try what `keep` relies on, for the doctor, and return what was seen."""

    @abstractmethod
    def _trial(self, channel: int, transmission: bool) -> Trial:
        """Return the vendor's commands for trying the terms in `channel`. `transmission` says what they include."""

    def needed_settings(self) -> list[str]:
        """Return, in words, what a channel needs for the terms to be right that recalling them may not set."""
        return []

    @contextmanager
    def try_in(self, user_channel: int, transmission: bool) -> Iterator[Trial]:
        """Switch the terms on in `user_channel`, and put it back after an exception. See `ProvingChannel`."""
        trial = self._trial(user_channel, transmission)
        self.channel.has_selected_users_traces = True
        try:
            trial.switch_on()
            yield trial
        except BaseException as failure:
            self._undo(trial, failure)
            raise
        try:
            trial.tidy()
        except InstrumentError as error:  # the push itself is done
            warn(f"The push may have left a file whose name starts with {PREFIX}, which can be deleted. {error}")

    def _undo(self, trial: Trial, failure: BaseException) -> None:
        with suppress(InstrumentError):  # somebody else has switched it off
            self.channel.rf.off()  # recalling a calibration can move the sources
        try:
            trial.undo()
            trial.tidy()
        except InstrumentError as error:
            self.channel.rf.leave_off()
            raise InstrumentError(
                f"{failure} Channel {trial.number} could not be put back, so check its calibration and its power. "
                f"{error}"
            ) from failure

    def check_target(self, name: str, user_channel: int | None, overwrite: bool) -> None:
        """Refuse to replace `name`, or the calibration of `user_channel`, without `overwrite`. See `TermChannel`."""
        if overwrite:
            self._require_no_other_user(name, user_channel)
        else:
            require_unused(self.analyser, name)
        if user_channel is None:
            return
        if user_channel == self.number:
            raise InputError(f"The analyser has no channel {user_channel}. Choose one that is set up.")
        self.analyser.require_channel(user_channel)
        if not overwrite and self._has_calibration(user_channel):
            raise InputError(f"Channel {user_channel} already has a calibration. Replace it with --overwrite.")

    def _has_calibration(self, channel: int) -> bool:
        """Say whether `channel` has a calibration, on or off."""
        return bool(self.analyser.cal_name_of(channel)) or self.analyser.is_correcting(channel)

    def _require_no_other_user(self, name: str, user_channel: int | None) -> None:
        if name.lower() not in map(str.lower, self.analyser.cal_names()):
            return
        others = sorted(set(self.analyser.channels()) - {self.number, user_channel})
        users = [number for number in others if self.analyser.cal_name_of(number).lower() == name.lower()]
        if users:
            raise InputError(
                f"Channel {listed(users)} is using {name}, and would lose its calibration. "
                "Choose another name, or push to that channel."
            )

    def _require_applied(self, name: str, user_channel: int) -> None:
        if not self.analyser.is_correcting(user_channel):
            raise InstrumentError(
                f"{name} was stored, but channel {user_channel} does not apply it. Recall it on the analyser."
            )

    def acquire_corrected(self) -> tuple[Acquisition, Complex]:
        """Return the raw waves of one sweep, and its S-parameters (points, ports, ports) as the analyser gives them."""
        filed_under = self.link.reals(self._cal_axis_query(), len(self.channel.frequency), HIGHEST_FREQUENCY)
        if not same_grid(filed_under, self.channel.frequency):
            raise InstrumentError(
                "The analyser filed the terms under other frequencies. Nothing was kept. Run 'nvna-cal doctor'."
            )
        return self.channel.acquire_with_s(Kind.CORRECTED)

    def try_status(self, transmission: bool) -> str:
        """For the doctor, ask for the status of the loaded terms and remove them, as a trial of `transmission` does."""
        trial = self._trial(self.number, transmission)
        status = trial.status()
        trial.detach()
        if self.analyser.is_correcting(self.number):
            raise InstrumentError("The channel still corrects after its calibration was removed.")
        return f"it reports {status}"

    def assumptions(self) -> list[Assumption]:
        """Return what the doctor is to try on this channel."""
        return [
            *assumptions(self.channel, failing_query=self._cal_axis_query()),
            ("Stored calibrations can be listed and kept as the driver expects", self._try_storage),
        ]
