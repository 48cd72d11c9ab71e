"""All that a vendor supplies to have its analysers driven over SCPI.

A vendor's analyser subclasses `ScpiAnalyser`, and fills in the abstract methods here. Most of them hand over a part,
whose base class does the work and leaves only the spelling of the commands to the vendor.
"""

from abc import abstractmethod
from collections.abc import Sequence

from .channel.harmonics import OffsetCommands
from .channel.private import PrivateChannel
from .channel.traces import Traces
from .channel.trigger import Trigger
from .inventory import Inventory
from .link import quote
from .pulling import CalibrationReader
from .pushing import TermStore
from .saved_setup import Hold, SavedSetup
from .settings.signal_path import SignalPath
from .settings.stimulus import Stimulus


class Dialect(Inventory):
    """A vendor's commands. Those of `Inventory` list the channels, the traces and the stored calibrations.

    Attributes
    ----------
    port_count : int
        The number of test ports.
    hold : Hold or None
        How one channel is held, or None if the analyser can only hold all at once.
    """

    port_count: int
    hold: Hold | None

    @abstractmethod
    def _identify(self) -> None:
        """Look the model up, and set `port_count` and `hold`."""

    # The parts of any channel

    @abstractmethod
    def _stimulus(self, channel: int, ports: Sequence[int]) -> Stimulus:
        """Return the frequencies and the power of `channel` at `ports`."""

    @abstractmethod
    def _signal_path(self, channel: int, ports: Sequence[int]) -> SignalPath:
        """Return the attenuators and other hardware of `channel` at `ports`, and what of that cannot be copied."""

    # The parts of a private channel

    @abstractmethod
    def _traces(self, channel: int, saved: SavedSetup, ports: Sequence[int]) -> Traces:
        """Return what defines and reads the traces of `channel`, whose names record `saved`."""

    @abstractmethod
    def _trigger(self, channel: int) -> Trigger:
        """Return what starts the sweeps of `channel`, and waits for them."""

    @abstractmethod
    def _prepare(self, channel: PrivateChannel) -> None:
        """Hold a new `channel`, and switch off everything that could alter its raw data."""

    @abstractmethod
    def _take_the_trigger(self, channel: PrivateChannel) -> None:
        """Make the analyser's trigger serve `channel`, once the user's channels are on hold."""

    # The parts that an analyser may lack

    def _term_store(self, channel: PrivateChannel) -> TermStore | None:
        """Return what loads error terms into `channel`, for a push."""
        return None

    def _calibration_reader(self) -> CalibrationReader | None:
        """Return what reads the stored calibrations, for a pull."""
        return None

    def _offset(self, channel: int) -> OffsetCommands | None:
        """Return what holds the source of `channel` at a fundamental, for harmonic sweeps."""
        return None

    # Putting the analyser back

    @abstractmethod
    def settings(self, numbers: Sequence[int]) -> dict[str, tuple[str, ...]]:
        """Return the analyser-wide settings that a run changes, with their values, given a saved set-up's `numbers`."""

    @abstractmethod
    def _shown_channel(self) -> int:
        """Return the number of the channel that is active on the screen, which may be a private one."""

    @abstractmethod
    def _numbers_to_save(self) -> tuple[int, ...]:
        """Return the vendor's part of `SavedSetup`."""

    def silence(self, channel: int) -> None:
        """Keep a private `channel` from sending anything, whatever the trigger and the RF switch are set to."""
        assert self.hold  # an analyser without one needs another way
        self.link.write(self.hold.stop(channel))

    @abstractmethod
    def restore_screen(self, saved: SavedSetup, channel: int, selected: int | None) -> None:
        """Make active again what `saved` records, or a channel `selected` since. The private `channel` may exist."""

    @abstractmethod
    def delete_channel(self, channel: int) -> None:
        """Delete `channel` with its traces."""

    def delete_traces(self, channel: int, names: Sequence[str]) -> None:
        """Delete the traces with these `names` from `channel`, which keeps others."""
        self.link.write_all([f"CALC{channel}:PAR:DEL {quote(name)}" for name in names])

    def tidy_calibrations(self) -> None:
        """Remove whatever an unfinished push has left among the stored calibrations."""

    def _undo_killed_push(self) -> None:
        """Undo what only a killed push leaves, while its channels are still on hold. Looking may take many replies."""

    def former_settings(self, saved: SavedSetup) -> dict[str, str]:
        """Return the value of each analyser-wide setting that `saved` records, by its header."""
        choices = self.settings(saved.numbers).items()
        return {header: values[index] for (header, values), index in zip(choices, saved.settings, strict=False)}
