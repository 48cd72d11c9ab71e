"""The status reporting of IEEE 488.2: the error queue, the event status register and the status byte."""

import threading
from abc import abstractmethod
from collections import deque

from .scpi import Call, Reply, ScpiError, command, setting

ERROR_QUEUE_LENGTH = 100

# Bits of the standard event status register
OPERATION_COMPLETE = 1
QUERY_ERROR = 4
DEVICE_ERROR = 8
EXECUTION_ERROR = 16
COMMAND_ERROR = 32
# Bits of the status byte
ERROR_QUEUED = 4
MESSAGE_AVAILABLE = 16
EVENT_SUMMARY = 32
MASTER_SUMMARY = 64


def _event_bit(error_number: int) -> int:
    if -200 < error_number <= -100:
        return COMMAND_ERROR
    if -300 < error_number <= -200:
        return EXECUTION_ERROR
    if -500 < error_number <= -400:
        return QUERY_ERROR
    return DEVICE_ERROR


class StatusReporting:
    """The part of an instrument that keeps its errors and status, with the commands that read them.

    Attributes
    ----------
    errors : deque of str
        The error queue.
    """

    def __init__(self, lock: threading.RLock):
        self.lock = lock
        self.errors: deque[str] = deque()
        self._event_status = 0
        self._event_enable = 0
        self._service_enable = 0
        self._parallel_poll_enable = 0
        self._clears_at_power_on = True
        self._awaiting_completion = False
        self._reply_waiting = False

    @abstractmethod
    def show(self, value: object) -> str:
        """Write `value` as this instrument's replies do."""

    @abstractmethod
    def busy(self) -> bool:
        """Say whether an overlapped command, such as a sweep, is still running."""

    def clear_events(self) -> None:
        """Empty the event registers of the STATus subsystem, for ``*CLS``."""

    def queue_error(self, error: ScpiError, detail: str = "") -> None:
        """Put an error into the queue, and set its bit in the event status register.

        `detail`: text to follow the error's own, such as the offending header.
        """
        number, text = error.args
        self._event_status |= _event_bit(number)
        if len(self.errors) > ERROR_QUEUE_LENGTH:
            return
        if len(self.errors) == ERROR_QUEUE_LENGTH:
            number, text = ScpiError(-350).args
        if detail:
            text += ";" + detail.replace('"', "")
        self.errors.append(f'{self.show(number)},"{text}"')

    def status_byte(self, reply_waiting: bool) -> int:
        """Compute the status byte, for ``*STB?`` or a serial poll.

        `reply_waiting`: whether the asking client's output queue holds a reply.
        """
        with self.lock:
            self._note_completion()
            status = 0
            if self.errors:
                status |= ERROR_QUEUED
            if reply_waiting:
                status |= MESSAGE_AVAILABLE
            if self._event_status & self._event_enable:
                status |= EVENT_SUMMARY
            if status & self._service_enable:
                status |= MASTER_SUMMARY
            return status

    def device_clear(self) -> None:
        """Cancel a pending ``*OPC``. Settings, status registers and the error queue stay."""
        with self.lock:
            self._note_completion()
            self._awaiting_completion = False

    def _note_completion(self) -> None:
        if self._awaiting_completion and not self.busy():
            self._event_status |= OPERATION_COMPLETE
            self._awaiting_completion = False

    _event_mask = setting("*ESE", "_event_enable", lambda call: call.integer(0, 0, 255))
    _service_mask = setting("*SRE", "_service_enable", lambda call: call.integer(0, 0, 255) & ~MASTER_SUMMARY)
    _parallel_poll_mask = setting("*PRE", "_parallel_poll_enable", lambda call: call.integer(0, 0, 255))
    _power_on_clear = setting("*PSC", "_clears_at_power_on", Call.flag)

    @command("*CLS")
    def _clear_status(self, call: Call) -> None:
        self.errors.clear()
        self._event_status = 0
        self._awaiting_completion = False
        self.clear_events()

    @command("*OPC")
    def _flag_completion(self, call: Call) -> None:
        self._awaiting_completion = True

    @command("*ESR?")
    def _read_event_status(self, call: Call) -> Reply:
        self._note_completion()
        status = self._event_status
        self._event_status = 0
        return self.show(status)

    @command("*STB?")
    def _read_status_byte(self, call: Call) -> Reply:
        return self.show(self.status_byte(self._reply_waiting))

    @command("*IST?")
    def _read_individual_status(self, call: Call) -> Reply:
        return self.show(bool(self.status_byte(self._reply_waiting) & self._parallel_poll_enable))

    @command("SYSTem:ERRor[:NEXT]?")
    def _next_error(self, call: Call) -> Reply:
        return self.errors.popleft() if self.errors else f'{self.show(0)},"No error"'
