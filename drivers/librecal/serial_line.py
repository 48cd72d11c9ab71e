"""A LibreCAL's serial port. Every command is answered with one line, which is empty for success."""

import re
import time

import serial
from serial.tools import list_ports

from nvna_cal.driver import InstrumentError, LinkError

USB_IDS = ((0x1209, 0x4122), (0x0483, 0x4122))
ERROR = "ERROR"
_LONGEST_FILE = 200_000  # lines
_FILE_CHUNK = 65_536  # bytes
_POLL = 0.02  # s that one read may wait
_PAUSE_AFTER_FILE = 0.5  # s


def port_name(address: str) -> str | None:
    """Return pyserial's name for an `address`, or None if it is not that of a serial port."""
    if visa := re.fullmatch(r"ASRL(.+?)(::INSTR)?", address, re.IGNORECASE):
        return f"COM{visa[1]}" if visa[1].isdigit() else visa[1]
    return address if re.match(r"COM\d+$|/|\\\\\.\\|(socket|rfc2217)://", address, re.IGNORECASE) else None


def plugged_in() -> list[str]:
    """Return the ports whose USB ids are a LibreCAL's. No port is opened for that."""
    return [port.device for port in list_ports.comports() if (port.vid, port.pid) in USB_IDS]


class SerialLine:
    """An open serial port.

    `timeout`: seconds to wait for a line.

    Raises
    ------
    LinkError
        From any method, if the port cannot be used or no reply comes.
    """

    def __init__(self, name: str, timeout: float):
        self._name = name
        self._timeout = timeout
        self._received = b""
        try:
            self._port = serial.serial_for_url(name, timeout=_POLL, write_timeout=timeout)
        except (OSError, ValueError) as error:
            raise LinkError(
                f"The serial port {name} cannot be opened ({error}). Check the address, and close any other program "
                "that uses the LibreCAL."
            ) from error

    def query(self, command: str) -> str:
        """Send `command` and return its line, or raise an InstrumentError if the unit refuses it."""
        reply = self._exchange(command)
        if reply == ERROR:
            raise InstrumentError(f"The LibreCAL refused {command!r}.")
        return reply

    def optional(self, command: str) -> str | None:
        """Send `command` and return its line, or None if the unit refuses it."""
        reply = self._exchange(command)
        return None if reply == ERROR else reply

    def file(self, command: str) -> str | None:
        """Send `command` and return the text between START and END, or None if the unit has no such file."""
        if self._exchange(command) != "START":
            return None
        lines: list[str] = []
        while len(lines) < _LONGEST_FILE:
            line = self._line(command, _FILE_CHUNK)
            if line == ERROR:
                return None
            if self._ends_file(line):
                return "\n".join([*lines, line.removesuffix("END")]).rstrip("\n")
            lines.append(line)
        raise LinkError(
            f"The reply to {command!r} on {self._name} does not end. Unplug the unit, and plug it in again."
        )

    def _ends_file(self, line: str) -> bool:
        """A file is sent byte for byte, so END follows its last line directly if that lacks a line feed."""
        if not line.endswith("END"):
            return False
        if "!" not in line:
            return True
        # A comment may end in that word by itself. Then more of the file follows at once.
        deadline = time.monotonic() + _PAUSE_AFTER_FILE
        while not self._received and time.monotonic() < deadline:
            self._receive(1)
        return not self._received

    def _receive(self, chunk: int) -> None:
        try:
            self._received += self._port.read(max(self._port.in_waiting, chunk))
        except OSError as error:
            raise LinkError(f"The serial port {self._name} has failed ({error}).") from error

    def _exchange(self, command: str) -> str:
        try:
            while waiting := self._port.in_waiting:  # a reply that came too late must not pass for this one
                self._port.read(waiting)
            self._received = b""
            self._port.write(command.encode("latin-1") + b"\r\n")
        except OSError as error:
            raise LinkError(f"The serial port {self._name} has failed ({error}).") from error
        return self._line(command)

    def _line(self, command: str, chunk: int = 1) -> str:
        deadline = time.monotonic() + self._timeout
        while b"\n" not in self._received:
            if time.monotonic() > deadline:
                raise LinkError(f"Nothing on {self._name} answered {command!r}. Check that it is a LibreCAL's port.")
            self._receive(chunk)
        line, _, self._received = self._received.partition(b"\n")
        return line.decode("latin-1").strip()

    def close(self) -> None:
        """Close the port."""
        self._port.close()
