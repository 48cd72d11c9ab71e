"""Trying a Cal Set in one of the user's channels on a Keysight analyser."""

from collections.abc import Mapping
from functools import cached_property

from ..scpi.link import unquote
from ..scpi.reader import plain
from ..scpi.trial import ON_HOLD, WAITS_FOR_TRIGGER, Condition, Trial
from .cal_sets import BACKUP, STAGING, CalSets
from .channel import KeysightChannel
from .models import AnalyserModel
from .traces import measurement_numbers

# CSET:VAL? also says DELT or POW of a Cal Set that can be used, as it does for a channel in analog sweep.
_MISFITS = ("REST", "REJ")
_INDICATORS = {
    "MAST": "correction on",
    "INT": "interpolated correction",
    "DELT": "correction on, with changed settings",
}


class KeysightTrial(Trial):
    """One of the user's channels on a Keysight analyser.

    Parameters
    ----------
    private, number, transmission, former
        As for `Trial`.
    model : AnalyserModel
        What the analyser can do. On old firmware only the selected trace is read, so that the selection stays.
    """

    private: KeysightChannel

    def __init__(
        self, private: KeysightChannel, number: int, transmission: bool, former: Mapping[str, str], model: AnalyserModel
    ):
        self._model = model
        self._cal_sets = CalSets(private.analyser, model)
        self._former_cal_set: str | None = None  # until the channel is changed
        self._was_correcting = False
        self._former_settings: dict[str, str] = {}
        super().__init__(private, number, transmission, former)

    def switch_on(self) -> None:
        """Note what the channel has, and give it the staged Cal Set with the settings that this needs."""
        fit = None if self._model.old_commands else self.link.try_query(f"CSET:VAL? '{STAGING}',{self.number}")
        if fit and plain(fit).startswith(_MISFITS):
            raise self.not_applied(f"that it does not fit (CSET:VAL? gives {fit})")
        needed = self.private.settings_for_cal_set(self.number)
        self._former_settings = dict(zip(needed, self.link.query_all([f"{each}?" for each in needed]), strict=True))
        cal_set = self._cal_sets.name_in(self.number)
        self._was_correcting = bool(cal_set) and self.analyser.is_correcting(self.number)
        self._former_cal_set = cal_set
        self.link.write_all([f"{header} {value}" for header, value in needed.items()])
        self._cal_sets.activate(STAGING, self.number)

    def undo(self) -> None:
        """Give the channel back its settings, its Cal Set and its correction switch."""
        cal_set = self._former_cal_set
        if cal_set is None:
            return
        self.link.write_all([f"{header} {value}" for header, value in self._former_settings.items()])
        if not cal_set:
            self.detach()
            return
        # Tidying up gives a Cal Set that was put aside its name back.
        self._cal_sets.activate(cal_set if cal_set in self._cal_sets.names() else BACKUP + cal_set, self.number)
        if not self._was_correcting:
            self.link.write(f"SENS{self.number}:CORR:STAT 0")

    def detach(self) -> None:
        """Leave the channel without a Cal Set. On old firmware, deleting the staged one does that."""
        if not self._model.old_commands:
            self.link.write(f"SENS{self.number}:CORR:CSET:DEAC")
            return
        self.link.try_write(f"SENS{self.number}:CORR:STAT 0")  # it needs a selected trace

    @cached_property
    def _selected(self) -> str:
        return unquote(self.link.try_query(f"CALC{self.number}:PAR:SEL?") or "")

    @cached_property
    def _measurements(self) -> dict[str, str]:
        """The start of each trace's commands, by its name."""
        numbers = measurement_numbers(self.link, self.number)
        return {name: f"CALC{self.number}:MEAS{number}" for name, number in numbers.items()}

    def _can_read(self, name: str) -> bool:
        return name == self._selected if self._model.old_commands else name in self._measurements

    def _labels(self) -> dict[str, bool]:
        if self._model.old_commands:
            return {}
        queries = [f"{self._measurements[name]}:CORR:IND?" for name in self.corrected.values()]
        indicators = [plain(reply) for reply in self.link.try_query_all(queries) if reply]
        return {f"{_INDICATORS.get(each, 'no correction')} ({each})": each in _INDICATORS for each in indicators}

    def _reason_it_was_idle(self) -> str:
        if self.number not in self.private.traces.saved.running:
            return ON_HOLD
        return "" if self.former["TRIG:SOUR"] == "IMM" else WAITS_FOR_TRIGGER

    def _conditions(self) -> list[Condition]:
        return [
            Condition(f"CALC{self.number}:FSIM:STAT?", "0", "its fixturing changes what it shows"),
            Condition(f"SENS{self.number}:CORR:EXT:STAT?", "0", "its port extensions change what it shows"),
        ]

    def _sweep_time(self) -> float:
        return self.link.number(f"SENS{self.number}:SWE:TIME?")

    def _data_query(self, name: str) -> str:
        if self._model.old_commands:
            return f"CALC{self.number}:DATA? SDATA"
        return f"{self._measurements[name]}:DATA:SDATA?"
