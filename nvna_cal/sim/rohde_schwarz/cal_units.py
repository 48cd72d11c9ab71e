"""The commands for R&S calibration units, and the folders that their data is exported to."""

import ntpath

from ..error_boxes import ALL_PORTS
from ..scpi import Call, Reply, ScpiError, command
from ..unit.states import touchstone
from ..unit.unit import Setting, SimulatedUnit
from .state import POOL, RohdeSchwarzState, quoted

_UNIT = "SYSTem:COMMunicate:RDEVice:AKAL"
_REFLECTS = {"OPEN": "Open", "SHOR": "Short", "MATC": "Match"}
_USERS = "Adapters"


def _address(unit: SimulatedUnit) -> str:
    return f"{unit.name}::{unit.serial}"


class CalUnitCommands(RohdeSchwarzState):
    """Lists the units, exports their memory and switches them. A ZVA lacks most of the queries."""

    def _cal_units(self) -> dict[str, SimulatedUnit]:
        return {
            _address(each): each for each in self.units if each.model.make == "rohde-schwarz" and each.is_plugged_in
        }

    def _selected_unit(self) -> SimulatedUnit:
        units = self._cal_units()
        address = self.cal_unit_address or next(iter(units), "")
        if address not in units:
            raise ScpiError(-241)
        return units[address]

    def _queried_unit(self) -> SimulatedUnit:
        if self.family == "zva":
            raise ScpiError(-113)
        return self._selected_unit()

    def _names_user_data(self, name: str) -> bool:
        """An empty name stands for the latest characterisation."""
        has_users = self._selected_unit().user_data
        if name not in ("", "Factory") and not (has_users and name == _USERS):
            raise ScpiError(-224)
        return has_users and name != "Factory"

    @command(f"{_UNIT}:ADDRess:ALL?")
    def _list_cal_units(self, call: Call) -> Reply:
        """Give the address of each unit."""
        return quoted(self._cal_units())

    @command(f"{_UNIT}:ADDRess")
    def _select_cal_unit(self, call: Call) -> None:
        """Choose the unit that all other commands address."""
        if call.string() not in self._cal_units():
            raise ScpiError(-241)
        self.cal_unit_address = call.string()

    @command("SYSTem:COMMunicate:AKAL:CONNection")
    def _connect_cal_standard(self, call: Call) -> None:
        """Set one state. The ports are the unit's, and a thru has the lower one first."""
        unit = self._selected_unit()
        kind = call.choice(("OPEN", "SHORt", "MATCh", "THRough"))
        first = call.integer(1, 1, unit.port_count)
        if kind == "THR":
            unit.switch(Setting("thru", (first - 1, call.integer(2, first + 1, unit.port_count) - 1)))
        else:
            unit.switch(Setting("reflect", (first - 1,), list(_REFLECTS).index(kind)))

    @command("[SENSe#:]CORRection:COLLect:AUTO:PORTs:CONNection?")
    def _detect_ports(self, call: Call) -> Reply:
        """Give each analyser port with the unit's port on it, or with 0."""
        sides = self._selected_unit().sides_on(self.bench)
        return ",".join(f"{port},{sides.get(port, -1) + 1}" for port in ALL_PORTS[: self.capabilities.ports])

    @command(f"{_UNIT}:CKIT:CATalog?")
    def _list_unit_data(self, call: Call) -> Reply:
        """Give the names of the characterisations."""
        return quoted(["Factory", _USERS] if self._queried_unit().user_data else ["Factory"])

    @command(f"{_UNIT}:PORTs?")
    def _unit_ports(self, call: Call) -> Reply:
        """Give each port with its connector and gender."""
        ports = range(1, self._queried_unit().port_count + 1)
        gender = "MALE" if self._names_user_data(call.string()) else "FEM"
        return ",".join(f"{port},'3.5 mm',{gender}" for port in ports)

    @command(f"{_UNIT}:FRANge?")
    def _unit_range(self, call: Call) -> Reply:
        """Give the lowest and the highest frequency."""
        frequency = self._queried_unit().data.frequency
        self._names_user_data(call.string())
        return f"{frequency[0]:.0f},{frequency[-1]:.0f}"

    @command(f"{_UNIT}:DATE?")
    def _unit_date(self, call: Call) -> Reply:
        """Give the date of a characterisation."""
        self._queried_unit()
        return quoted(["2025-12-19" if self._names_user_data(call.string()) else "2024-07-04"])

    @command(f"{_UNIT}:WARMup[:STATe]?")
    def _unit_is_warm(self, call: Call) -> Reply:
        """Give 1 once the unit has warmed up."""
        return self.show(self._queried_unit().is_warm)

    @command("MMEMory:AKAL:FACTory:CONVersion")
    def _export_factory_data(self, call: Call) -> None:
        """Write the factory's data to a folder."""
        self._export_unit_data(call.string(), with_adapters=False)

    @command("MMEMory:AKAL:USER:CONVersion")
    def _export_user_data(self, call: Call) -> None:
        """Write a user's data to a folder."""
        self._export_unit_data(
            call.string(), with_adapters=self._names_user_data(call.string(1) if call.has(1) else "")
        )

    def _export_unit_data(self, folder: str, *, with_adapters: bool) -> None:
        unit = self._selected_unit()
        files = self._made_folder(folder)
        settings = {
            f"{word} (P{port + 1}).s1p": Setting("reflect", (port,), state)
            for port in range(unit.port_count)
            for state, word in enumerate(_REFLECTS.values())
        }
        if unit.stores_thru:
            settings |= {f"Through (P{p + 1}P{q + 1}).s2p": Setting("thru", (p, q)) for p, q in unit.data.thrus}
        for name, setting in settings.items():
            lines = touchstone(unit.data.frequency, unit.stored(setting, with_adapters=with_adapters), decimals=12)
            files[f"calibrationunit {name.lower()}"] = "\r\n".join([*lines, ""]).encode()

    def _full_path(self, path: str) -> str:
        return ntpath.normpath(ntpath.join(self.directory, path)).lower()

    def _made_folder(self, path: str) -> dict[str, bytes]:
        if self._full_path(path) == POOL.lower():
            return self.files_beside_pool
        if self._full_path(path) not in self.folders:
            raise ScpiError(-256)
        return self.folders[self._full_path(path)]

    def _exported_file(self, path: str) -> tuple[dict[str, bytes], str]:
        folder, name = ntpath.split(self._full_path(path))
        if name not in self._made_folder(folder):
            raise ScpiError(-256)
        return self._made_folder(folder), name

    @command("MMEMory:MDIRectory")
    def _make_folder(self, call: Call) -> None:
        """Make a folder."""
        self.folders.setdefault(self._full_path(call.string()), {})

    @command("MMEMory:RDIRectory")
    def _remove_folder(self, call: Call) -> None:
        """Remove a folder, which must be empty."""
        if self._made_folder(call.string()):
            raise ScpiError(-200)
        del self.folders[self._full_path(call.string())]

    @command("MMEMory:DATA")
    def _receive_file(self, call: Call) -> None:
        """Write a block into a file."""
        folder, name = ntpath.split(self._full_path(call.string(0)))
        data = call.raw(1)
        if not isinstance(data, bytes):
            raise ScpiError(-104)
        self._made_folder(folder)[name] = data

    @command("MMEMory:DATA?")
    def _send_file(self, call: Call) -> Reply:
        """Give a file as a block, whatever the format for numbers is."""
        files, name = self._exported_file(call.string())
        length = str(len(files[name]))
        return f"#{len(length)}{length}".encode() + files[name]

    @command("MMEMory:DELete")
    def _delete_file(self, call: Call) -> None:
        """Delete a file."""
        files, name = self._exported_file(call.string())
        del files[name]
