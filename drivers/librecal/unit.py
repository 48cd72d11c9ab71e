"""A LibreCAL on a serial port of this computer.

It answers every command with one line, which is empty for success.
"""

import re
import time
from contextlib import suppress
from itertools import combinations

import serial
from serial.tools import list_ports

from nvna_cal.driver import (
    Channel,
    Characterisation,
    InstrumentError,
    LinkError,
    Path,
    PowerLimits,
    Table,
    UnitDriver,
    Warmth,
)

from ..touchstone import characterisation_of, table_in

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


FACTORY = "FACTORY"
_STATES = ("open", "short", "load")
_SENDS_WHOLE_FILES = (0, 2, 1)  # from this firmware on


class LibreCAL(UnitDriver):
    """A LibreCAL.

    Parameters
    ----------
    port : str
        Its serial port, as pyserial names it.
    timeout : float
        Seconds to wait for a reply.

    Raises
    ------
    InstrumentError
        If no LibreCAL answers there.
    """

    model = "LibreCAL"
    # Its maker states no limit, and measures the factory data at 0 dBm. The damage level is a guess.
    limits = PowerLimits(compression=0, damage=20)

    def __init__(self, port: str, timeout: float):
        self._line = SerialLine(port, timeout)
        self._read_before: dict[str, Characterisation] = {}
        self._expected: tuple[str, str] | None = None  # the port that was set last, and its state
        try:
            identity = self._line.query("*IDN?")
            fields = identity.split(",")
            if len(fields) != 4 or fields[1] != self.model:
                raise InstrumentError(f"{port} says that it is {identity[:60]!r}, not a LibreCAL. Check the address.")
            self.serial = fields[2]
            self._firmware = tuple(map(int, re.findall(r"\d+", fields[3])))
            self._ports = [str(number) for number in range(1, round(self._number(":PORTS?")) + 1)]
        except BaseException:
            self._line.close()
            raise

    @classmethod
    def on_this_computer(cls, timeout: float) -> list["LibreCAL"]:
        """Open the ports that have a LibreCAL's USB ids, with a `timeout` in seconds."""
        return [cls(port, timeout) for port in plugged_in()]

    @classmethod
    def at_address(cls, address: str, timeout: float) -> "LibreCAL | None":
        """Open the unit with a `timeout` in seconds, if `address` is a serial port such as COM3."""
        port = port_name(address)
        return cls(port, timeout) if port else None

    def _number(self, query: str) -> float:
        reply = self._line.query(query)
        try:
            return float(reply)
        except ValueError:
            raise InstrumentError(f"The LibreCAL answered {query!r} with {reply[:60]!r}, not a number.") from None

    def characterisations(self) -> list[str]:
        """Return "FACTORY" and the users' data sets."""
        names = self._line.query(":COEFF:LIST?").split(",")
        return [FACTORY, *(name for name in names if name and name != FACTORY)]

    def read(self, name: str, channel: Channel | None) -> Characterisation:
        """Read the data set `name` on its own frequencies, whatever the `channel`. See `UnitDriver`."""
        if name not in self._read_before:
            reflects = {}
            for port in self._ports:
                states = {state: self._table(name, f"P{port}_{state.upper()}", "s1p") for state in _STATES}
                if all(states.values()):  # a user's set need not cover every port
                    reflects[port] = {state: table for state, table in states.items() if table}
            paths = {(p, q): self._table(name, f"P{p}{q}_THROUGH", "s2p") for p, q in combinations(reflects, 2)}
            thrus = {path: table for path, table in paths.items() if table}
            self._read_before[name] = characterisation_of(name, reflects, thrus, "", {})
        return self._read_before[name]

    def _table(self, name: str, standard: str, suffix: str) -> Table | None:
        if self._firmware >= _SENDS_WHOLE_FILES:
            text = self._line.file(f":COEFF:GET? {name} {standard}")
        else:
            text = self._point_by_point(name, standard)
        return table_in(text, f"{standard}.{suffix}") if text else None

    def _point_by_point(self, name: str, standard: str) -> str | None:
        count = self._line.optional(f":COEFF:NUM? {name} {standard}") or ""
        if not count.isdigit() or not int(count):
            return None
        rows = [self._line.query(f":COEFF:GET? {name} {standard} {index}") for index in range(int(count))]
        return "\n".join(["# GHz S RI R 50.0", *(row.replace(",", " ") for row in rows)])

    def set_reflect(self, port: str, state: str) -> None:
        """Switch one `port` to the `state` "open", "short" or "load"."""
        self._set(port, state.upper())

    def set_thru(self, path: Path) -> None:
        """Join the two ports of a `path`."""
        self._set(path[0], f"THROUGH {path[1]}")

    def _set(self, port: str, state: str) -> None:
        self._line.query(f":PORT {port} {state}")
        self._expected = port, state
        self.require_present()

    def require_present(self) -> None:
        """Raise an InstrumentError unless the unit answers, and has the state that was set last."""
        if self._expected is None:
            self._line.query("*IDN?")
            return
        port, state = self._expected
        reply = self._line.query(f":PORT? {port}")
        if reply != state:
            raise InstrumentError(f"Its port {port} is in the state {reply[:60]!r}, after it was set to {state}.")

    def temperature(self) -> tuple[float | None, Warmth]:
        """Return the temperature in °C. The unit counts as cold until its heater has held that for a minute."""
        return self._number(":TEMP?"), "warm" if self._line.query(":TEMP:STABLE?") == "TRUE" else "cold"

    def close(self) -> None:
        """Close the serial port. The states stay as they are."""
        with suppress(OSError):  # it may have been unplugged
            self._line.close()
