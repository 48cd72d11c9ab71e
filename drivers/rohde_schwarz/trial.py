"""Trying a calibration in one of the user's channels on an R&S analyser."""

from collections.abc import Mapping

from ..scpi.channel import PrivateChannel
from ..scpi.link import quote, unquote
from ..scpi.reader import plain
from ..scpi.saved_setup import PREFIX
from ..scpi.trial import ON_HOLD, WAITS_FOR_TRIGGER, Condition, Trial
from .cal_pool import has_calibration, linked_name
from .models import AnalyserModel

_STAGING = f"{PREFIX}_staging.cal"
_BACKUP = f"{PREFIX}_backup.cal"


class RohdeSchwarzTrial(Trial):
    """One of the user's channels on an R&S analyser.

    Parameters
    ----------
    private, number, transmission, former
        As for `Trial`.
    model : AnalyserModel
        What the analyser can do.
    port_count : int
        How many ports it has.
    """

    def __init__(
        self,
        private: PrivateChannel,
        number: int,
        transmission: bool,
        former: Mapping[str, str],
        model: AnalyserModel,
        port_count: int,
    ):
        super().__init__(private, number, transmission, former)
        self._model = model
        # Loading a calibration brings its cal power offsets along, and moves the sources.
        self._level_headers = [
            f"SOUR{number}:POW{port}:{level}"
            for port in range(1, port_count + 1)
            for level in ("CORR:LEV:OFFS", "OFFS")
        ]
        self._former_settings: dict[str, str] = {}
        self._former_file: str | None = None  # until the channel is changed
        self._former_trace = ""
        self._own_files: list[str] = []

    def switch_on(self) -> None:
        """Note what the channel has, and link it to a file of ours. A calibration that is in no file gets one."""
        self._store(self.private.number, _STAGING)
        file = ""
        headers = [f"SENS{self.number}:CORR:STAT"]
        if has_calibration(self.link, self.number):
            headers += self._level_headers
            name = linked_name(self.link, self.number)
            file = f"{name}.cal" if name else self._store(self.number, _BACKUP)
        selected, *replies = self.link.try_query_all([f"CALC{self.number}:PAR:SEL?", *(f"{h}?" for h in headers)])
        self._former_trace = unquote(selected or "")
        self._former_settings = {header: reply for header, reply in zip(headers, replies, strict=True) if reply}
        self._former_file = file
        self._load(_STAGING)

    def undo(self) -> None:
        """Give the channel back its calibration, its levels and its correction switch."""
        if self._former_file is None:
            return
        if self._former_file:
            self._load(self._former_file)
        else:
            self.detach()
        if self._former_file == _BACKUP:
            self.link.write(f"MMEM:LOAD:CORR:RES {self.number}")
        for header, value in self._former_settings.items():
            if plain(self.link.query(f"{header}?")) != plain(value):
                self.link.write(f"{header} {value}")

    def detach(self) -> None:
        """Leave the channel without a user calibration. It is unlinked first, so that no file is touched."""
        if linked_name(self.link, self.number):
            self.link.write(f"MMEM:LOAD:CORR:RES {self.number}")
        if has_calibration(self.link, self.number):
            self.link.write(f"SENS{self.number}:CORR:COLL:DEL ALL")

    def tidy(self) -> None:
        """Make the user's trace the active one again, and delete our files."""
        if self._former_trace and any(name.upper() != self._former_trace.upper() for name in self.corrected.values()):
            self.link.write(self._selection(self._former_trace))
        for file in self._own_files:
            self.link.try_write(f"MMEM:DEL:CORR {quote(file)}")  # storing it may have failed

    def _store(self, channel: int, file: str) -> str:
        self._own_files.append(file)
        self.link.write(f"MMEM:STOR:CORR {channel},{quote(file)}")
        return file

    def _load(self, file: str) -> None:
        self.link.write(f"MMEM:LOAD:CORR {self.number},{quote(file)}")

    def _selection(self, name: str) -> str:
        return f"CALC{self.number}:PAR:SEL {quote(name)}"

    def _can_read(self, name: str) -> bool:
        return "[" not in name  # a memory trace is called Mem2[Trc1]

    def _labels(self) -> dict[str, bool]:
        """The label is that of the active trace. CAL and CAI mean applied; CAL OFF and nothing at all do not."""
        if not self.corrected:
            return {}
        name = next(iter(self.corrected.values()))
        if name.upper() != self._former_trace.upper():
            self.link.write(self._selection(name))
        label = unquote(self.link.query(f"SENS{self.number}:CORR:SST?")).strip()
        return {f"the correction status {label!r}": bool(label) and "OFF" not in label.upper()}

    def _reason_it_was_idle(self) -> str:
        saved = self.private.traces.saved
        if self._model.holds_each_channel:
            was_running = self.number in saved.running
        else:
            was_running = self.former[f"INIT{saved.numbers[0]}:CONT"] == "1"
        return "" if was_running else ON_HOLD

    def _conditions(self) -> list[Condition]:
        conditions = [Condition(f"TRIG{self.number}:SOUR?", "IMM", WAITS_FOR_TRIGGER)]
        if self._model.holds_each_channel:
            conditions.append(Condition(f"CONF:CHAN{self.number}:MEAS?", "1", "it is switched off"))
        networks = f"CALC{self.number}:TRAN:VNET:SEND"
        for port in self.private.ports:
            stages = {
                "offset": f"SENS{self.number}:CORR:OFFS{port}:STAT?",
                "de-embedding": f"{networks}:DEEM{port}:STAT?",
                "embedding": f"{networks}:EMB{port}:STAT?",
            }
            for stage, query in stages.items():
                conditions.append(Condition(query, "0", f"the {stage} of port {port} changes what it shows"))
        return conditions

    def _sweep_time(self) -> float:
        sense = f"SENS{self.number}"
        is_segmented = self.link.query(f"{sense}:SWE:TYPE?") == "SEGM"
        seconds = self.link.number(f"{sense}:SEGM:SWE:TIME:SUM?" if is_segmented else f"{sense}:SWE:TIME?")
        return seconds * self.link.number(f"{sense}:SWE:COUN?")

    def _data_query(self, name: str) -> str:
        return f"{self._selection(name)};:CALC{self.number}:DATA? SDAT"
