"""What an analyser holds: its channels, their traces, and its stored calibrations."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from nvna_cal.driver import InputError, Sweep, listed

from .link import Link, unquote


class Inventory(ABC):
    """The queries that list what is on an analyser. They change nothing there."""

    link: Link

    @abstractmethod
    def channels(self) -> list[int]:
        """Return the numbers of the channels that exist."""

    @abstractmethod
    def active_channel(self) -> int:
        """Return the number of the user's active channel."""

    @abstractmethod
    def read_sweep(self, channel: int | None, ports: Sequence[int]) -> Sweep:
        """Return the settings of `channel` for `ports`. See `Analyser.read_sweep`."""

    @abstractmethod
    def cal_names(self) -> list[str]:
        """Return the names of the stored calibrations."""

    @abstractmethod
    def cal_name_of(self, channel: int) -> str:
        """Return the name of the stored calibration that `channel` uses, or an empty string."""

    @abstractmethod
    def trace_catalogue_query(self, channel: int) -> str:
        """Return the query that lists the traces of `channel`."""

    def is_correcting(self, channel: int) -> bool:
        """Say whether the user's correction is switched on in `channel`."""
        return bool(self.link.number(f"SENS{channel}:CORR:STAT?"))

    def trace_catalogue(self, channel: int) -> str:
        """Return the traces of `channel` as the analyser lists them: "name,parameter,name,parameter"."""
        return unquote(self.link.query(self.trace_catalogue_query(channel)))

    def trace_names(self, channel: int) -> list[str]:
        """Return the names of the traces of `channel`, which some analysers give in capitals."""
        return names_in(self.trace_catalogue(channel))

    def require_channel(self, channel: int) -> None:
        """Raise an InputError, which lists the channels, unless `channel` exists."""
        if channel not in (channels := self.channels()):
            raise InputError(f"The analyser has no channel {channel}; it has {listed(channels)}. Choose one of those.")


def names_in(catalogue: str) -> list[str]:
    """Return the trace names in `catalogue`, an unquoted list of names and parameters."""
    fields = catalogue.split(",")
    # An empty channel answers with one field, such as NO CATALOG.
    return fields[::2] if len(fields) > 1 else []
