"""Taking one sweep: starting it, waiting for it, and reading the hardware's status."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from nvna_cal.driver import InstrumentError, LinkError, Progress, listed, warn

from ..link import Link

EVENT_STATUS = "*ESR?"
OPERATION_COMPLETE = 1  # its bit 0
HARDWARE_EVENTS = "STAT:QUES:INT:HARD?"
HARDWARE_CONDITION = "STAT:QUES:INT:HARD:COND?"
TONE_POINTS = 11
LONG_TONE_POINTS = 6001  # a minute at a tone's bandwidth, with no retrace to dim the sensor's reading


class HardwareFault(NamedTuple):
    """A fault's `name`, as it follows "The analyser reports", and the `advice` that goes with it."""

    name: str
    advice: str = "Lower the power and try again."
    is_overload: bool = False


class Trigger(ABC):
    """Single sweeps of the `channel` with this number, on a `link`. A vendor adds its commands.

    Attributes
    ----------
    hardware_faults : mapping of int to HardwareFault
        What each bit of the hardware's status register means.
    may_be_sweeping : bool
        Whether a sweep was started, and has not been seen to end.
    """

    hardware_faults: Mapping[int, HardwareFault]

    def __init__(self, link: Link, channel: int):
        self.link = link
        self.channel = channel
        self.may_be_sweeping = False

    @abstractmethod
    def _start_command(self) -> str:
        """Return the command that starts one sweep."""

    def hardware_queries(self) -> list[str]:
        """Return the queries for the hardware's status, as far as the analyser has them."""
        return self.link.answered([HARDWARE_EVENTS, HARDWARE_CONDITION])

    def event_queries(self) -> list[str]:
        """Return the queries that clear the event registers, which must be done before each sweep."""
        return [EVENT_STATUS, *(query for query in self.hardware_queries() if query == HARDWARE_EVENTS)]

    def warn_if_blind(self) -> None:
        """Warn if the analyser cannot tell of every fault of its hardware."""
        if len(self.hardware_queries()) < 2:
            faults = listed(fault.name for fault in self.hardware_faults.values())
            warn(f"The analyser lacks a query for its status, so {faults} could pass unnoticed. Watch its screen.")

    def _progress_queries(self) -> list[str]:
        """Return the queries that tell whether the sweep is done."""
        return [EVENT_STATUS]

    def _is_done(self, replies: Mapping[str, str]) -> bool:
        """Say whether the sweep is done, from the `replies` to those queries."""
        return bool(self._register(EVENT_STATUS, replies) & OPERATION_COMPLETE)

    def start(self) -> None:
        """Start one sweep, and return at once."""
        self.may_be_sweeping = True
        self.link.write(f"{self._start_command()};*OPC")

    def stop(self) -> None:
        """End the sweep that is under way, if any."""
        self.link.try_write("ABOR")
        self.may_be_sweeping = False

    def during_tone(self, start: Callable[[int], None], read: Callable[[], float]) -> float:
        """Return what `read` gives during a tone, which `start` begins as a sweep of the given number of points."""
        start(LONG_TONE_POINTS)
        watts = read()
        self.stop()
        self.link.write(f"SENS{self.channel}:SWE:POIN {TONE_POINTS}")
        return watts

    def sweep(self, seconds: Callable[[], float], progress: Progress, afterwards: Sequence[str]) -> list[str]:
        """Sweep once, and return the replies to the queries `afterwards`, which share a message with the status.

        It is polled, so that a sweep of any length neither times out nor blocks Ctrl-C. `seconds` gives how long it
        should take, and is called only if it has to be waited for. A fault of the hardware raises an InstrumentError.
        """
        openings = self.link.openings
        hardware = self.hardware_queries()
        self.start()
        closing = [*hardware, *afterwards]
        # A short sweep is done by the first poll, so that poll asks everything.
        replies = self._ask([*self._progress_queries(), *closing])
        status = self._register(HARDWARE_EVENTS, replies) if HARDWARE_EVENTS in hardware else 0
        if not self._is_done(replies):
            try:
                self._wait(seconds(), progress, openings)
            except BaseException:
                with suppress(InstrumentError):  # the first failure is the one to report
                    self.stop()
                raise
            replies = self._ask(closing)
        self.may_be_sweeping = False
        # An event is latched only when a fault begins; one that was there all along shows as a condition.
        for query in hardware:
            status |= self._register(query, replies)
        faults = [fault for bit, fault in self.hardware_faults.items() if status >> bit & 1]
        if faults:
            names = listed(fault.name for fault in faults)
            advice = " ".join(dict.fromkeys(fault.advice for fault in faults))
            error = InstrumentError(f"The analyser reports {names}, so this sweep was not used. {advice}")
            error.is_overload = any(fault.is_overload for fault in faults)
            raise error
        return [replies[query] for query in afterwards]

    def _wait(self, seconds: float, progress: Progress, openings: int) -> None:
        started = time.monotonic()
        while True:
            if self.link.openings != openings:
                raise LinkError("The connection keeps dropping during the sweep. Check the network and try again.")
            elapsed = time.monotonic() - started
            if elapsed > 4 * seconds + 2 * self.link.timeout:
                raise InstrumentError(
                    f"A sweep of {seconds:.3g} s has not ended after {elapsed:.0f} s. Check whether the analyser "
                    "waits for a trigger."
                )
            progress(min(elapsed / max(seconds, 1e-3), 0.99))
            time.sleep(min(0.001 + elapsed / 10, 0.05))
            if self._is_done(self._ask(self._progress_queries())):
                return

    def _ask(self, queries: Sequence[str]) -> dict[str, str]:
        return dict(zip(queries, self.link.query_all(queries), strict=True))

    def _register(self, query: str, replies: Mapping[str, str]) -> int:
        try:
            return int(float(replies[query]))
        except ValueError:
            raise self.link.puzzled(query, replies[query]) from None
