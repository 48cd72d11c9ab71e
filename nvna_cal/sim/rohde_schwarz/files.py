"""An R&S analyser's folders and its pool of calibration files."""

import ntpath
from copy import deepcopy
from dataclasses import replace

from ..scpi import Call, Reply, ScpiError, command
from .channel import RohdeSchwarzChannel
from .correction_status import user_calibration
from .state import HOME, POOL, RohdeSchwarzState, quoted

_FILE_BYTES = 4096
_FREE_BYTES = 20_000_000_000


def _recall_cal_power_offsets(channel: RohdeSchwarzChannel) -> None:
    """A calibration brings its cal power offsets back, and each port's level moves so that their sum stays the same."""
    for index, recalled in enumerate(user_calibration(channel).cal_power_offset):
        level = channel.port_levels[index]
        channel.port_levels[index] = replace(level, db=level.db + channel.cal_power_offset[index] - recalled)
        channel.cal_power_offset[index] = recalled
    channel.update_port_powers()


class Files(RohdeSchwarzState):
    """The MMEMory commands. As on Windows, the case of a file's name does not count."""

    def _find_file(self, name: str) -> str | None:
        return next((known for known in self.cal_sets if known.lower() == name.lower()), None)

    def _existing_file(self, name: str) -> str:
        known = self._find_file(name)
        if not known:
            raise ScpiError(-256)
        return known

    @command("MMEMory:STORe:CORRection")
    def _store_calibration(self, call: Call) -> None:
        """Copy a channel's calibration into the pool. An existing file is replaced without a word."""
        correction = user_calibration(self.numbered(call.integer(0)))
        name = call.string(1)
        self.cal_sets[self._find_file(name) or name] = deepcopy(correction)

    @command("MMEMory:LOAD:CORRection", "MMEMory:LOAD:CORRection?")
    def _load_calibration(self, call: Call) -> Reply:
        """The file to which a channel is linked. Loading one switches it on."""
        channel = self.numbered(call.integer(0))
        if call.is_query:
            return quoted([channel.cal_set])
        channel.cal_set = self._existing_file(call.string(1))
        channel.correction = deepcopy(self.cal_sets[channel.cal_set])
        channel.correcting = True
        _recall_cal_power_offsets(channel)
        return None

    @command("MMEMory:LOAD:CORRection:RESolve")
    def _unlink_calibration(self, call: Call) -> None:
        """End a channel's link to its file. It keeps the terms as its own."""
        self.numbered(call.integer(0)).cal_set = ""

    @command("MMEMory:DELete:CORRection")
    def _delete_calibration(self, call: Call) -> None:
        """Delete a file from the pool."""
        del self.cal_sets[self._existing_file(call.string())]

    @command("MMEMory:CDIRectory", "MMEMory:CDIRectory?")
    def _directory(self, call: Call) -> Reply:
        """The current folder: DEFault, a path with a drive, or one relative to the current folder."""
        if call.is_query:
            return quoted([self.directory])
        if call.word().upper() in ("DEF", "DEFAULT"):
            self.directory = HOME
        else:
            self.directory = ntpath.normpath(ntpath.join(self.directory, call.string()))
        return None

    @command("MMEMory:CATalog?")
    def _list_directory(self, call: Call) -> Reply:
        """Give the used and free bytes, then the name, kind and size of each entry in a folder."""
        folder = ntpath.normpath(ntpath.join(self.directory, call.string())) if call.has(0) else self.directory
        if folder.lower() != POOL.lower():
            if call.has(0) and folder.lower() not in (HOME.lower(), self.directory.lower()):
                raise ScpiError(-256)
            return f"0, {_FREE_BYTES}, ., <DIR>, , .., <DIR>, , "
        sizes = dict.fromkeys(self.cal_sets, _FILE_BYTES)
        sizes |= {name: len(data) for name, data in self.files_beside_pool.items()}
        entries = "".join(f"{name}, , {size}, " for name, size in sizes.items())
        return f"{sum(sizes.values())}, {_FREE_BYTES}, {entries}"
