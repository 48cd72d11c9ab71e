"""The RF switch of a private channel: the one place where RF goes on."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from ..errors import InstrumentError
from ..run.power import Ceiling
from ..run.sweep import Sweep

LEFT_OFF = "RF is left off, to protect the device. Switch it on when that is safe."


class RfSwitch:
    """Owns the state of an analyser's source while a private channel is open.

    A driver makes one for each channel, and calls `on` before every sweep that sends power.

    Parameters
    ----------
    switch : callable
        Switches the source on (True) or off (False), and raises an InstrumentError unless that reads back.
    read : callable
        Returns whether the source is on.

    Attributes
    ----------
    ceiling : Ceiling
        What `on` holds each sweep against. The bench sets it. A script that opens a channel itself has stated the
        power, and gets none.
    watch : callable or None
        Given each sweep and its driving ports first. It raises an InstrumentError if the ceiling has fallen below
        them since it was set. The bench sets it.
    is_on : bool or None
        The state that was last set here, or None before the first and after one that may not have got through.
    stays_off : bool
        Whether RF is to be off when the channel closes, however it was found.
    """

    def __init__(self, switch: Callable[[bool], None], read: Callable[[], bool]):
        self.ceiling = Ceiling()
        self.watch: Callable[[Sweep, Sequence[int]], None] | None = None
        self.is_on: bool | None = None
        self.stays_off = False
        self._switch = switch
        self._read = read

    def on(self, sweep: Sweep, drives: Sequence[int]) -> None:
        """Switch the source on for a sweep, unless that would be above the ceiling.

        Parameters
        ----------
        sweep : Sweep
            The source's settings, as they were read back.
        drives : sequence of int
            The ports that will send.

        Raises
        ------
        InstrumentError
            If a port would be above the ceiling. The switch is then left as it is, unless the ceiling has fallen.
        """
        self.ceiling.require(sweep, drives)
        if self.watch:
            try:
                self.watch(sweep, drives)
            except InstrumentError:
                with suppress(InstrumentError):  # the first failure is the one to report
                    self.off()
                raise
        if not self.is_on:
            self._set(True)
        self.stays_off = False

    def off(self) -> None:
        """Switch the source off until the next sweep.

        Raises
        ------
        InstrumentError
            If somebody else has switched it off. They had a reason, so it must not come on again by itself.
        """
        if self.is_on and not self._read():
            raise switched_off_by_another()
        if self.is_on is not False:
            self._set(False)

    def keep_off(self) -> None:
        """Switch the source off whatever its state, and leave it off when the channel closes."""
        self.leave_off()
        with suppress(InstrumentError):  # it may be off by another's hand, or a reply was lost
            self.off()
        if self.is_on:
            self._switch(False)  # still counted as another's doing, so that the next sweep is refused
        else:
            self._set(False)

    def leave_off(self) -> None:
        """Have RF off when the channel closes, unless another sweep follows. Nothing is sent now."""
        self.stays_off = True

    def forget(self) -> None:
        """Take the state as unknown, because a sweep was cut short. The next `on` or `off` is sent in any case."""
        self.is_on = None

    def _set(self, is_on: bool) -> None:
        self.forget()
        self._switch(is_on)
        self.is_on = is_on


def switched_off_by_another() -> InstrumentError:
    """Return the error for a source that is off although the channel had it on."""
    return InstrumentError(
        "Something else changed the analyser during the run: RF was switched off (OUTP). "
        "This sweep was not used. Switch RF on again when that is safe, and try again."
    )
