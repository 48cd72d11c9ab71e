"""Putting the analyser back after a run. Only what that run made is removed, and no failed step stops the rest."""

from collections.abc import Callable, Mapping
from functools import partial

from nvna_cal.driver import LEFT_OFF, CalibrationWarning, InstrumentError, LinkError, RfSwitch

from .channel.traces import Kind
from .dialect import Dialect
from .saved_setup import SavedSetup
from .settings.reader import changed_replies, plain

RF = "OUTP"
_TRIGGER_SETTINGS = ("TRIG", "INIT")
MOST_INTERRUPTIONS = 5  # whoever presses Ctrl-C more often than this means it


class Restoration:
    """The steps that undo the run of the private `channel`, which found the `saved` set-up. Each is safe to repeat.

    The channel's trace names are the only record of that set-up. So it is silenced first, and deleted last.

    Parameters
    ----------
    is_taken_over : callable
        Says whether a run of another connection is under way, besides the one that it is given.
    rf : RfSwitch or None
        The run's switch, or None for a run that was killed. RF that is found off stays off unless that switch did it.
    marks : mapping of str to str, optional
        Queries about the user's channels with their replies before the run, by which another set-up is told.
    read_selected : callable, optional
        Returns the channel that the user selected last. That stays active, since it sets the next command's ceiling.

    Attributes
    ----------
    notices : list of str
        What the user must be told: each thing that is not as it was before, in a sentence.
    """

    def __init__(
        self,
        analyser: Dialect,
        channel: int,
        saved: SavedSetup,
        is_taken_over: Callable[[SavedSetup], bool],
        rf: RfSwitch | None = None,
        marks: Mapping[str, str] | None = None,
        read_selected: Callable[[], int] | None = None,
    ):
        self.notices: list[str] = []
        self._analyser = analyser
        self._link = analyser.link
        self._channel = channel
        self._saved = saved
        self._is_taken_over = is_taken_over
        self._rf = rf
        self._marks = marks or {}
        self._read_selected = read_selected
        self._selected: int | None = None
        self._channels: list[int] = []
        self._is_another_setup = False
        self._channel_may_sweep = True
        self._names: list[str] = []
        self._former = analyser.former_settings(saved)
        self._present: dict[str, str | None] = {}
        self._removal = (f"Channel {channel}, which nvna-cal made, could not be removed", self._remove_channel)
        self._steps: list[tuple[str, Callable[[], None]]] = [
            (f"Channel {channel}, which nvna-cal made, could not be stopped", self._silence_channel),
            ("The active channel could not be read", self._note_selected),
            ("It could not be seen whether another program uses the analyser", self._give_way),
            ("RF could not be put back", self._restore_rf),
            ("The settings could not be read", self._read_settings),
            *(
                (f"{header} could not be put back", partial(self._restore_setting, header))
                for header in self._former
                if header != RF
            ),
            *((f"Channel {number} is still on hold", partial(self._resume, number)) for number in saved.running),
            ("The active trace could not be put back", lambda: analyser.restore_screen(saved, channel, self._selected)),
            self._removal,
            ("An unfinished push could not be tidied away", analyser.tidy_calibrations),
        ]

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

    def _own_traces(self) -> list[str]:
        return [name for name in self._names if self._saved.named(name)]

    def _silence_channel(self) -> None:
        analyser, channel = self._analyser, self._channel
        self._channels = analyser.channels()
        self._names = analyser.trace_names(channel) if channel in self._channels else []
        if self._own_traces():
            analyser.silence(channel)
        self._channel_may_sweep = False
        if not self._own_traces():
            self._look_for_another_setup()

    def _note_selected(self) -> None:
        users = set(self._channels) - {self._channel}
        if self._read_selected and len(users) > 1 and (selected := self._read_selected()) in users:
            self._selected = selected

    def _remove_channel(self) -> None:
        analyser, channel = self._analyser, self._channel
        # Afresh, since a first attempt may have got through without its reply.
        self._names = analyser.trace_names(channel) if channel in analyser.channels() else []
        own = self._own_traces()
        if own and own == self._names:
            analyser.delete_channel(channel)
        elif own:
            analyser.delete_traces(channel, own)
        if own != self._names:
            self.notices.append(f"Channel {channel} was left in place, because it has traces that are not this run's.")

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
        if self._is_taken_over(self._saved):
            self._steps[1:] = [self._removal]

    def _restore_rf(self) -> None:
        is_on = plain(self._link.query(f"{RF}?")) == "1"
        was_on = self._former[RF] == "1"
        # Only harmonic sweeps read a test receiver alone. The user's channels may be too strong for their device.
        stays_off = self._rf.stays_off if self._rf else self._saved.has_kind(self._names, Kind.B_LEVEL)
        if is_on and (not was_on or self._channel_may_sweep or stays_off):
            self._link.write(f"{RF} 0")
        if was_on and self._channel_may_sweep:
            self.notices.append(f"RF is left off, because channel {self._channel} could sweep.")
        elif was_on and stays_off:
            self.notices.append(LEFT_OFF)
        elif was_on and not is_on and self._rf and not self._rf.is_on:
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
