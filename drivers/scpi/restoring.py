"""Putting the analyser back after a run. Only what that run made is removed, and no failed step stops the rest."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from nvna_cal.errors import CalibrationWarning, InstrumentError, LinkError

from .inventory import Inventory
from .reader import plain
from .saved_setup import Hold, SavedSetup
from .watch import changed_replies

RF = "OUTP"
_TRIGGER_SETTINGS = ("TRIG", "INIT")
MOST_INTERRUPTIONS = 5  # whoever presses Ctrl-C more often than this means it


class Restorable(Inventory):
    """The vendor's commands that putting an analyser back needs.

    Attributes
    ----------
    hold : Hold or None
        How one channel is held, or None if the analyser can only hold all at once.
    """

    hold: Hold | None

    @abstractmethod
    def settings(self, numbers: Sequence[int]) -> dict[str, tuple[str, ...]]:
        """Return the analyser-wide settings that a run changes, with their values, given a saved set-up's `numbers`."""

    def former_settings(self, saved: SavedSetup) -> dict[str, str]:
        """Return the value of each analyser-wide setting that `saved` records, by its header."""
        choices = self.settings(saved.numbers).items()
        return {header: values[index] for (header, values), index in zip(choices, saved.settings, strict=False)}

    @abstractmethod
    def delete_channel(self, channel: int) -> None:
        """Delete `channel` with its traces."""

    @abstractmethod
    def delete_traces(self, channel: int, names: Sequence[str]) -> None:
        """Delete the traces with these `names` from `channel`, which keeps others."""

    @abstractmethod
    def restore_screen(self, saved: SavedSetup) -> None:
        """Make the trace or channel active again that `saved` records."""

    @abstractmethod
    def is_taken_over(self) -> bool:
        """Say whether a run of another connection is under way."""

    def tidy_calibrations(self) -> None:
        """Remove whatever an unfinished push has left among the stored calibrations."""


class Restoration:
    """The steps that undo one run. Each is safe to repeat.

    Parameters
    ----------
    analyser : Restorable
        The analyser.
    channel : int
        The number of the run's private channel.
    saved : SavedSetup
        The set-up before the run.
    run_has_rf_off : bool
        Whether the run itself is known to have RF off. Otherwise RF that is found off stays off.
    leave_rf_off : bool
        Whether RF is to end up off however it was before, to protect a device.
    marks : mapping of str to str, optional
        Queries about the user's channels with their replies before the run, by which another set-up is told.

    Attributes
    ----------
    notices : list of str
        What the user must be told: each thing that is not as it was before, in a sentence.
    """

    def __init__(
        self,
        analyser: Restorable,
        channel: int,
        saved: SavedSetup,
        *,
        run_has_rf_off: bool,
        leave_rf_off: bool = False,
        marks: Mapping[str, str] | None = None,
    ):
        self.notices: list[str] = []
        self._analyser = analyser
        self._link = analyser.link
        self._channel = channel
        self._saved = saved
        self._run_has_rf_off = run_has_rf_off
        self._leave_rf_off = leave_rf_off
        self._marks = marks or {}
        self._is_another_setup = False
        self._channel_may_sweep = True
        self._steps: list[tuple[str, Callable[[], None]]] = [
            (f"Channel {channel}, which nvna-cal made, could not be removed", self._remove_channel),
            ("It could not be seen whether another program uses the analyser", self._give_way),
            ("RF could not be put back", self._restore_rf),
            ("The active trace could not be put back", partial(analyser.restore_screen, saved)),
        ]
        self._former = analyser.former_settings(saved)
        self._present: dict[str, str | None] = {}
        self._steps.append(("The settings could not be read", self._read_settings))
        for header in self._former:
            if header != RF:
                self._steps.append((f"{header} could not be put back", partial(self._restore_setting, header)))
        for number in saved.running:
            self._steps.append((f"Channel {number} is still on hold", partial(self._resume, number)))
        self._steps.append(("An unfinished push could not be tidied away", analyser.tidy_calibrations))

    def run(self) -> None:
        """Take every step. A Ctrl-C or a signal to end is put off until they are done, and then raised."""
        interruptions: list[BaseException] = []
        while self._steps and len(interruptions) <= MOST_INTERRUPTIONS:
            try:
                self._take_steps()
            except Exception:
                raise
            except BaseException as interruption:
                interruptions.append(interruption)
        if self._steps:
            self.notices.append("The analyser was not fully put back. Check its RF switch and its channels.")
        if interruptions:
            raise interruptions[0]

    def _take_steps(self) -> None:
        while self._steps:
            failure, step = self._steps[0]
            try:
                self._try_twice(step)
            except (InstrumentError, CalibrationWarning) as error:
                self.notices.append(f"{failure}. {error}")
                if isinstance(error, LinkError) and not self._answers():
                    self.notices.append("The analyser's settings could not be put back; the next connection will try.")
                    self._steps.clear()
            del self._steps[:1]

    def _try_twice(self, step: Callable[[], None]) -> None:
        """Take `step`. A first failure may come from a lost reply, or from an error that was queued before."""
        try:
            step()
        except (InstrumentError, CalibrationWarning):  # warnings may be raised as errors
            step()

    def _answers(self) -> bool:
        try:
            self._link.query("*IDN?")
        except InstrumentError as error:
            return not isinstance(error, LinkError)
        return True

    def _remove_channel(self) -> None:
        analyser, channel = self._analyser, self._channel
        names = analyser.trace_names(channel) if channel in analyser.channels() else []
        own = [name for name in names if self._saved.named(name)]
        if own and analyser.hold:
            self._link.write(f"{analyser.hold.header.format(channel)} {analyser.hold.held}")
            self._channel_may_sweep = False
        if own and own == names:
            analyser.delete_channel(channel)
        elif own:
            analyser.delete_traces(channel, own)
        self._channel_may_sweep = False
        if own != names:
            self.notices.append(f"Channel {channel} was left in place, because it has traces that are not this run's.")
        if not own:
            self._look_for_another_setup()

    def _look_for_another_setup(self) -> None:
        """A set-up that has replaced the run's may be on hold for a reason, so it must not be made to sweep."""
        if changed_replies(self._marks, self._link.try_query_all(list(self._marks))):
            self._is_another_setup = True
            self.notices.append(
                "The set-up seems to have been preset or recalled, so its trigger and its channels were left as they "
                "are. Check whether any is on hold."
            )

    def _give_way(self) -> None:
        """Leave the analyser-wide settings to a run that has taken over, which will put them back itself."""
        if self._analyser.is_taken_over():
            self._steps.clear()

    def _restore_rf(self) -> None:
        is_on = plain(self._link.query(f"{RF}?")) == "1"
        was_on = self._former[RF] == "1"
        if is_on and (not was_on or self._channel_may_sweep or self._leave_rf_off):
            self._link.write(f"{RF} 0")
        if was_on and self._channel_may_sweep:
            self.notices.append(f"RF is left off, because channel {self._channel} could sweep.")
        elif was_on and self._leave_rf_off:
            self.notices.append("RF is left off, to protect the device. Switch it on when that is safe.")
        elif was_on and not is_on and self._run_has_rf_off:
            self._link.write(f"{RF} 1")
        elif was_on and not is_on:
            self.notices.append("RF was found switched off, and is left off. Switch it on when that is safe.")

    def _read_settings(self) -> None:
        """Ask for all the settings in one message. One that gives no reply is asked again in its own step."""
        headers = [header for header in self._former if header != RF]
        self._present = dict(zip(headers, self._link.try_query_all([f"{each}?" for each in headers]), strict=True))

    def _restore_setting(self, header: str) -> None:
        if self._is_another_setup and header.startswith(_TRIGGER_SETTINGS):
            return
        present = self._present.pop(header, None) or self._link.query(f"{header}?")
        if plain(present) != self._former[header]:
            self._link.write(f"{header} {self._former[header]}")

    def _resume(self, channel: int) -> None:
        hold = self._analyser.hold
        if hold and not self._is_another_setup and channel in self._analyser.channels():
            self._link.write(f"{hold.header.format(channel)} {hold.running}")
