"""A LibreCAL's protocol, served on 127.0.0.1 at an address that pyserial opens like a serial port."""

import re
import socket

from ..instrument import Instrument
from ..servers.server import Server
from .states import touchstone
from .unit import Setting, SimulatedUnit

_REFLECTS = ("OPEN", "SHORT", "LOAD")
_ERROR = ["ERROR"]


class LibreCALServer(Server):
    """Answers each line with one line: an empty one for success, or ERROR.

    `analyser`: the analyser on whose bench the unit sits. They share one lock.

    Attributes
    ----------
    received : list of str
        Every command so far.
    """

    address_form = "socket://{host}:{port}"

    def __init__(self, analyser: Instrument, unit: SimulatedUnit):
        self._bench_lock = analyser.lock
        self._unit = unit
        self._commanded: dict[str, str] = {}  # the firmware cannot see a switch that is stuck
        self._files: dict[tuple[str, str], list[str] | None] = {}
        self.received: list[str] = []
        super().__init__(analyser)

    def serve(self, client: socket.socket) -> None:
        """Answer the `client` until the unit is unplugged."""
        with client.makefile("rb") as lines:
            for line in lines:
                with self._bench_lock:
                    self.received.append(line.decode("latin-1").strip())
                    reply = self._answer(self.received[-1].split(" "))
                if not self._unit.is_plugged_in:
                    return
                client.sendall("".join(f"{each}\r\n" for each in reply).encode("latin-1"))

    def _answer(self, words: list[str]) -> list[str]:
        unit = self._unit
        facts = {
            "*IDN?": f"LibreCAL,LibreCAL,{unit.serial},{unit.firmware}",
            ":PORTS?": str(unit.port_count),
            ":TEMP?": "35.000000" if unit.is_warm else "27.500000",
            ":TEMP:STABLE?": "TRUE" if unit.is_warm else "FALSE",
            ":COEFF:LIST?": "FACTORY,ADAPTERS" if unit.user_data else "FACTORY",
        }
        ports = [str(port + 1) for port in range(unit.port_count)]
        match words:
            case [query] if query in facts:
                return [facts[query]]
            case [":PORT?", port] if port in ports:
                return [self._commanded.get(port, "NONE")]
            case [":PORT", port, "NONE"] if port in ports:
                self._note({port: "NONE"})
                unit.settings = [each for each in unit.settings if int(port) - 1 not in each.ports]
            case [":PORT", port, state] if port in ports and state in _REFLECTS:
                unit.switch(Setting("reflect", (int(port) - 1,), _REFLECTS.index(state)))
                self._note({port: state})
            case [":PORT", port, "THROUGH", other] if port != other and {port, other} <= set(ports):
                unit.switch(Setting("thru", tuple(sorted((int(port) - 1, int(other) - 1)))))
                self._note({port: f"THROUGH {other}", other: f"THROUGH {port}"})
            case [":COEFF:NUM?" | ":COEFF:GET?" as query, data_set, name, *index]:
                if not index or (data_set, name) not in self._files:  # written once for all of its points
                    self._files[data_set, name] = self._file(data_set, name)
                return self._coefficients(query, self._files[data_set, name], index)
            case _:
                return _ERROR
        return [""]

    def _note(self, states: dict[str, str]) -> None:
        """Changing one end of a thru sets the other to nothing."""
        broken = [f"THROUGH {port}" for port in states]
        self._commanded = {port: state for port, state in self._commanded.items() if state not in broken} | states

    def _coefficients(self, query: str, file: list[str] | None, index: list[str]) -> list[str]:
        if query == ":COEFF:GET?" and not index:
            if self._unit.firmware < "0.2.1":
                return _ERROR
            if file and not self._unit.files_end_with_line_feed:  # a file is sent byte for byte
                return ["START", *file[:-1], f"{file[-1]}END"]
            return ["START", *file, "END"] if file else ["START", *_ERROR]
        if file is None:
            return _ERROR
        rows = file[1:]
        if query == ":COEFF:NUM?":
            return [str(len(rows))]
        return [rows[int(index[0])].replace(" ", ",")] if index[0].isdigit() and int(index[0]) < len(rows) else _ERROR

    def _file(self, data_set: str, name: str) -> list[str] | None:
        unit = self._unit
        if data_set != "FACTORY" and not (data_set == "ADAPTERS" and unit.user_data):
            return None
        named = re.fullmatch(r"P([1-4])_(OPEN|SHORT|LOAD)|P([1-4])([1-4])_THROUGH", name)
        if named and named[1] and int(named[1]) <= unit.port_count:
            setting = Setting("reflect", (int(named[1]) - 1,), _REFLECTS.index(named[2]))
        elif named and named[3] and unit.stores_thru and (int(named[3]) - 1, int(named[4]) - 1) in unit.data.thrus:
            setting = Setting("thru", (int(named[3]) - 1, int(named[4]) - 1))
        else:
            return None
        return touchstone(unit.data.frequency, unit.stored(setting, with_adapters=data_set != "FACTORY"), decimals=6)
