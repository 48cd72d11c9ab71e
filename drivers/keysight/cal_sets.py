"""The Cal Sets that are stored on a Keysight analyser, and reading one back."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from nvna_cal.driver import Finding, InstrumentError, StoredCalibration, Sweep, checksum_of, listed

from ..scpi.inventory import Inventory
from ..scpi.link import RefusedError, quote, unquote
from ..scpi.pulling import CalibrationReader, OpenIdle
from ..scpi.pushing import STAGING
from ..scpi.saved_setup import PREFIX
from .models import AnalyserModel

BACKUP = f"{PREFIX}_was_"
# A copy of them that stands in for a channel's Cal Set is named after it, so that a killed push can be undone.
_STAND_IN = re.compile(rf"{STAGING}_(?P<switch>[01])_(?P<former>.+)")
OUR_DESCRIPTION = "From nvna-cal."
TERMS = {
    "directivity": "EDIR",
    "source_match": "ESRM",
    "reflection_tracking": "ERFT",
    "load_match": "ELDM",
    "transmission_tracking": "ETRT",
    "isolation": "EXTLK",
}


def needed_settings(model: AnalyserModel) -> list[str]:
    """Return, in words, the settings with which raw data is taken on this `model`, and that are not its default."""
    settings = []
    if model.factory_correction:
        settings.append("factory correction off (SYST:FCOR:CHAN:COUP OFF)")
    if model.gain_ranging:
        settings.append("gain ranging off (SYST:FCOR:CHAN:RFR OFF)")
    if model.needs_fixed_gain:
        settings.append("the receiver gains fixed, at Low where they were Auto (SENS:SOUR:REC:GAIN)")
    return settings


def description(settings: list[str], checksum: str = "", note: str = "") -> str:
    """Return the description of a Cal Set that needs these `settings`. It is empty if there is nothing to say."""
    parts = [f"Use it only with {listed(settings)}."] if settings else []
    if note:
        # The manual does not say how a quote inside the description comes back.
        parts.extend([_about(checksum), note.replace('"', "`")])
    return " ".join([OUR_DESCRIPTION, *parts]) if parts else ""


def note_in(described: str, checksum: str) -> str:
    """Return the note in a description. The analyser's own wizard may have put other terms into the Cal Set since."""
    return described.partition(_about(checksum))[2].strip().replace("`", '"')


def _about(checksum: str) -> str:
    return f"Terms {checksum}."


class CalSets:
    """The Cal Sets on an `analyser`. The manual does not date the CSET commands, so an old `model` may lack them."""

    def __init__(self, analyser: Inventory, model: AnalyserModel):
        self._may_lack_commands = model.old_commands
        self._analyser = analyser
        self._link = analyser.link

    def names(self) -> list[str]:
        """Return the names of all Cal Sets."""
        return self._names(self._link.query)

    def _names(self, ask_superseded: Callable[[str], str | None]) -> list[str]:
        catalogue = self._link.try_query("CSET:CAT?") or ask_superseded("SENS:CORR:CSET:CAT? NAME") or ""
        return [name.strip() for name in unquote(catalogue).split(",") if name.strip()]

    def name_in(self, channel: int) -> str:
        """Return the name of the Cal Set that `channel` uses, or an empty string."""
        name = unquote(self._link.query(f"SENS{channel}:CORR:CSET:ACT? NAME"))
        return "" if name.lower() == "no calset selected" else name

    def activate(self, name: str, channel: int) -> None:
        """Give the Cal Set `name` to `channel`, which keeps its stimulus."""
        self._link.write(f"SENS{channel}:CORR:CSET:ACT {quote(name)},0")

    def copy(self, name: str, new_name: str) -> bool:
        """Copy the Cal Set `name` to `new_name`. Return False if this firmware copies only one that a channel uses."""
        if self._try(f"CSET:COPY {quote(name)},{quote(new_name)}"):
            return True
        users = self._users_of(name)
        if users:
            self._link.write(f"SENS{users[0]}:CORR:CSET:COPY {quote(new_name)}")
        return bool(users)

    def delete(self, name: str) -> None:
        """Delete the Cal Set `name`."""
        if not self._try(f"CSET:DEL {quote(name)}"):
            self._link.write(f"SENS:CORR:CSET:DEL {quote(name)}")

    def _try(self, command: str) -> bool:
        """Send `command`, and return False if it is refused by firmware that may lack it."""
        if self._may_lack_commands:
            return self._link.try_write(command)
        self._link.write(command)
        return True

    def _users_of(self, name: str) -> list[int]:
        return [channel for channel in self._analyser.channels() if self.name_in(channel) == name]

    def stand_in_for(self, former: str, is_on: bool) -> str:
        """Return the name under which to try the staged terms in a channel that has the Cal Set `former`, if any."""
        name = f"{STAGING}_{is_on:d}_{former}"
        with suppress(RefusedError):  # the name may be too long
            if former and self.copy(STAGING, name):
                return name
        return STAGING

    def tidy(self) -> None:
        """Delete our own Cal Sets. What they had put aside or stood in for gets its name and its channels back."""
        names = self._names(self._link.try_query)  # where none can be listed, no push can have left one
        for name in sorted(names, key=lambda name: not name.startswith(BACKUP)):
            if stand_in := _STAND_IN.fullmatch(name):
                self._relieve(name, stand_in["former"], stand_in["switch"])
            if name.startswith(STAGING) or (name.startswith(BACKUP) and self._put_back(name, names)):
                with suppress(RefusedError):  # the oldest firmware cannot take a Cal Set from a channel
                    self.delete(name)

    def _relieve(self, stand_in: str, former: str, switch: str) -> None:
        for channel in self._users_of(stand_in):
            with suppress(RefusedError):  # somebody has deleted it since
                self.activate(former, channel)
                self._link.write(f"SENS{channel}:CORR:STAT {switch}")

    def _put_back(self, backup: str, names: list[str]) -> bool:
        """Give the name and the channels of `backup` to its successor or a copy, and say whether that was possible."""
        original = backup.removeprefix(BACKUP)
        if original.lower() not in map(str.lower, names) and not self.copy(backup, original):
            return False
        for channel in self._users_of(backup):
            self.activate(original, channel)
        return True


# The catalogue's names, in lower case.
_LISTED_AS = {
    "directivity": "directivity",
    "sourcematch": "source_match",
    "reflectiontracking": "reflection_tracking",
    "loadmatch": "load_match",
    "transmissiontracking": "transmission_tracking",
    "crosstalk": "isolation",
    "isolation": "isolation",
}
# The names have commas of their own, as in TransmissionTracking(2,1) and, for one state of the gain, ...(2,1)[0,1].
_ENTRY = re.compile(r"(?:[^,(\[]|\([^)]*\)|\[[^\]]*\])+")
_TERM = re.compile(r"(\w+)\((\d+), ?(\d+)\)")


class CalSetReader(CalibrationReader):
    """Reads the Cal Sets of an `analyser` of this `model`."""

    def __init__(self, analyser: Inventory, model: AnalyserModel):
        super().__init__(analyser)
        self._model = model

    def _has_calibration(self, channel: int) -> bool:
        return bool(self.analyser.cal_name_of(channel))

    def _recall(self, name: str, channel: int) -> None:
        self.link.try_write(f"SENS{channel}:CORR:CSET:ACT {quote(name)},1")  # taking its stimulus queues a notice
        if self.analyser.cal_name_of(channel) != name:
            raise InstrumentError(f"A standard channel does not take {name}. Recall it by hand, and pull that channel.")

    def _read_terms(self, channel: int) -> StoredCalibration:
        cal_set = f"SENS{channel}:CORR:CSET"
        frequency = self.read_frequencies(f"{cal_set}:STIM?")
        terms = {}
        left_out = []
        for entry in map(str.strip, _ENTRY.findall(unquote(self.link.query(f"{cal_set}:ETER:CAT?")))):
            match = _TERM.fullmatch(entry)
            if not match or match[1].lower() not in _LISTED_AS:
                left_out.append(entry)
                continue
            name, receiver, source = _LISTED_AS[match[1].lower()], int(match[2]), int(match[3])
            query = f"{cal_set}:DATA? {TERMS[name]},{receiver},{source}"
            terms[name, receiver, source] = self.link.complexes(query, len(frequency))
        described = unquote(self.link.query(f"{cal_set}:DESC?"))
        note = note_in(described, checksum_of(terms))
        return StoredCalibration(terms, frequency, True, tuple(left_out), self._other_data(described), note=note)

    def _other_data(self, described: str) -> tuple[Finding, ...]:
        settings = needed_settings(self._model)
        if not settings or described.startswith(OUR_DESCRIPTION):
            return ()
        message = (
            f"nvna-cal takes raw data with {listed(settings)}, which is not this analyser's default. Unless the "
            "calibration was made that way too, it corrects that data wrongly. Verify it with a known device."
        )
        return (Finding("warning", "pull-other-data", message),)

    def _settings_kept_in(self, channel: int, ports: Sequence[int], open_idle: OpenIdle) -> Sweep:
        """Only a channel that takes its stimulus from the Cal Set shows them."""
        name = self.analyser.cal_name_of(channel)
        with open_idle() as idle:
            self._recall(name, idle.number)
            return self._own_settings(idle.number, ports)

    def _own_settings(self, channel: int, ports: Sequence[int]) -> Sweep:
        sweep = self.analyser.read_sweep(channel, ports)
        offsets = {port: db for port, db in sweep.power_offset.items() if db}
        return replace(sweep, power_offset=offsets, rf_path={}, hardware={}, copied_from=None, derived_from=None)
