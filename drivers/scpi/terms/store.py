"""The part of a private channel that takes error terms, and keeps them on the analyser."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from nvna_cal.driver import (
    Acquisition,
    Assumption,
    Complex,
    InputError,
    InstrumentError,
    TermKey,
    listed,
    require_unused,
    same_grid,
    warn,
)

from ..channel.assumptions import assumptions
from ..channel.private import HIGHEST_FREQUENCY, PrivateChannel
from ..channel.traces import Kind
from ..saved_setup import PREFIX
from .trial import Trial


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
