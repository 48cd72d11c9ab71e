"""A LibreCAL on a serial port of this computer."""

import re
from contextlib import suppress
from itertools import combinations

from nvna_cal.driver import Channel, Characterisation, InstrumentError, Path, PowerLimits, Table, UnitDriver, Warmth

from ..touchstone import characterisation_of, table_in
from .serial_line import SerialLine, plugged_in, port_name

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
