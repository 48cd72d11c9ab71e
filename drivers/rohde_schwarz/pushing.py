"""Loading error terms into an R&S analyser's calibration pool, and trying them in one of the user's channels."""

import re
from collections.abc import Mapping

from nvna_cal.driver import SAME_LEVEL, Acquisition, Assumption, Complex, InputError, InstrumentError, TermKey

from ..scpi.channel.private import PrivateChannel
from ..scpi.channel.traces import Kind, Trace
from ..scpi.inventory import Inventory
from ..scpi.link import Link, quote, unquote
from ..scpi.pushing import ON_HOLD, STAGING, WAITS_FOR_TRIGGER, Condition, TermStore, Trial
from ..scpi.saved_setup import PREFIX
from ..scpi.settings.reader import plain
from .cal_pool import count_query, has_calibration, linked_name, read_terms, term_arguments, write_note
from .models import AnalyserModel
from .signal_path import cal_power_offset_queries

_BACKUP = f"{PREFIX}_backup.cal"
# The file of a trial is named after what the channel had, so that a later connection can undo a killed push.
_TRIAL = re.compile(rf"{STAGING}(?:_(?P<switch>[01])_(?P<former>[\w .-]{{1,100}}))?", re.IGNORECASE)


class CalPoolStore(TermStore):
    """The error terms of a private channel, which is a `FactoryChannel` too, on an analyser with `port_count` ports.

    `settings_for_terms` are the analyser-wide ones that loading terms needs. The tidying puts them back.
    """

    offered = (*TermStore.offered, "reads_both_sides", "read_factory_terms", "acquire_placeholder_without_rf")

    def __init__(
        self,
        channel: PrivateChannel,
        former: Mapping[str, str],
        model: AnalyserModel,
        port_count: int,
        settings_for_terms: Mapping[str, str],
    ):
        super().__init__(channel, former)
        self.reads_both_sides = model.uncorrected_data
        self._model = model
        self._port_count = port_count
        self._settings_for_terms = settings_for_terms

    def _trial(self, channel: int, transmission: bool) -> Trial:
        return RohdeSchwarzTrial(self.channel, channel, transmission, self.former, self._model, self._port_count)

    def check_target(self, name: str, user_channel: int | None, overwrite: bool) -> None:
        """Also keep the source level of `user_channel`. For `name` and `overwrite`, see `TermChannel`."""
        super().check_target(name, user_channel, overwrite)
        if user_channel is not None:
            self._require_same_offsets(user_channel)

    def _has_calibration(self, channel: int) -> bool:
        return has_calibration(self.link, channel)

    def _require_same_offsets(self, user_channel: int) -> None:
        """A recalled calibration brings its cal power offsets along, and the sources move to make up the difference."""
        reader = self.channel.path.reader.fresh()
        ports = range(1, self._port_count + 1)
        ours = reader.optional_numbers(cal_power_offset_queries(self.number, ports))
        for port, db in reader.optional_numbers(cal_power_offset_queries(user_channel, ports)).items():
            if abs(db - ours[port]) > SAME_LEVEL:
                raise InputError(
                    f"Channel {user_channel} has a cal power offset of {db:g} dB on port {port}, where the calibration "
                    f"has {ours[port]:g} dB. Loading it would move that port's source by {db - ours[port]:+g} dB. "
                    "Calibrate that channel again with this port, or clear the offset."
                )

    def assumptions(self) -> list[Assumption]:
        return [*super().assumptions(), ("A channel without a calibration says so", self._try_count)]

    def _try_count(self) -> str:
        count = self.link.query(count_query(self.number))
        if plain(count) != "0":
            raise InstrumentError(f"A new channel counts {count} calibrations.")
        return "it counts 0"

    def _cal_axis_query(self) -> str:
        return f"SENS{self.number}:CORR:STIM?"

    def acquire_placeholder(self, transmission: bool) -> tuple[Acquisition, Complex]:
        """Sweep under error-free terms, which include those between ports if `transmission` is true."""
        self._load_placeholder(transmission)
        return self.channel.acquire_with_s(Kind.PLACEHOLDER)

    def acquire_placeholder_without_rf(self, transmission: bool) -> tuple[Acquisition, Complex]:
        """Do as `acquire_placeholder` does for `transmission`, but on the receivers' noise alone."""
        self.channel.rf.off()
        self._load_placeholder(transmission)
        return self.channel.acquire_with_s(Kind.PLACEHOLDER, rf=False)

    def _load_placeholder(self, transmission: bool) -> None:
        correction = f"SENS{self.number}:CORR"
        # TOSM even for SOLR: its ten terms can all be written, and they do not depend on how they were found.
        method = "TOSM" if transmission else "FOP"
        self.channel.require_untouched()
        self.channel.traces.keep_only([Trace(Kind.PLACEHOLDER, port, port) for port in self.channel.ports])
        self.channel.watch.impose(self._settings_for_terms)
        self.link.write(f"{correction}:COLL:METH:DEF '{PREFIX}',{method},{','.join(map(str, self.channel.ports))}")
        self.link.write(f"{correction}:COLL:SAVE:SEL:DEF")
        self.channel.watch.impose({f"INIT{self.number}:CONT": "0", f"{correction}:STAT": "1"})

    def read_factory_terms(self, transmission: bool) -> dict[TermKey, Complex] | None:
        """Return the factory terms, with those of `transmission` if asked. See `FactoryChannel`."""
        if not self.reads_both_sides:
            return None
        try:
            return read_terms(self.link, self.number, self.channel.ports, transmission, len(self.channel.frequency))
        except InstrumentError:  # they matter only if user terms turn out to follow them
            return None

    def write_terms(self, terms: Mapping[TermKey, Complex]) -> None:
        """Load `terms` over the error-free ones, and switch them on."""
        for key, values in terms.items():
            self.link.write_complexes(f"SENS{self.number}:CORR:CDAT {term_arguments(key)},", values)
        self.channel.watch.impose({f"SENS{self.number}:CORR:STAT": "1"})

    def read_term(self, key: TermKey) -> Complex:
        return self.link.complexes(f"SENS{self.number}:CORR:CDAT? {term_arguments(key)}", len(self.channel.frequency))

    def leave_note(self, checksum: str, note: str) -> None:
        """Put a `note` on the terms with this `checksum` into a file beside the pool's. See `NotingChannel`."""
        write_note(self.link, checksum, note)

    def keep(self, name: str, user_channel: int | None) -> None:
        """Store the terms in the pool as `name`, and link `user_channel` to them if one is given."""
        file = quote(f"{name}.cal")
        self.link.write(f"MMEM:STOR:CORR {self.number},{file}")
        if user_channel is not None:
            self.link.write(f"MMEM:LOAD:CORR {user_channel},{file}")
            self._require_applied(name, user_channel)

    def _try_storage(self) -> str:
        return f"the calibration pool lists {len(self.analyser.cal_names())} files"


class RohdeSchwarzTrial(Trial):
    """One of the user's channels, on an analyser of some `model` with `port_count` ports."""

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
        self._level_headers = _level_headers(number, port_count)
        self._former_settings: dict[str, str] = {}
        self._former_file: str | None = None  # until the channel is changed
        self._former_trace = ""
        self._own_files: list[str] = []

    def switch_on(self) -> None:
        """Note what the channel has, and link it to a file of ours. A calibration that is in no file gets one."""
        file = ""
        switch = f"SENS{self.number}:CORR:STAT"
        headers = [switch]
        if has_calibration(self.link, self.number):
            headers += self._level_headers
            name = linked_name(self.link, self.number)
            file = f"{name}.cal" if name else _BACKUP
        selected, *replies = self.link.try_query_all([f"CALC{self.number}:PAR:SEL?", *(f"{h}?" for h in headers)])
        self._former_trace = unquote(selected or "")
        self._former_settings = {header: reply for header, reply in zip(headers, replies, strict=True) if reply}
        trial = _trial_file(file, plain(self._former_settings.get(switch, "1")))
        self._store(self.private.number, trial)
        if file == _BACKUP:
            self._store(self.number, _BACKUP)
        self._former_file = file
        self.link.write(f"MMEM:LOAD:CORR {self.number},{quote(trial)}")

    def undo(self) -> None:
        """Give the channel back its calibration, its levels and its correction switch."""
        if self._former_file is not None:
            _give_back(self.link, self.number, self._former_file, self._former_settings)

    def detach(self) -> None:
        """Leave the channel without a user calibration."""
        _give_back(self.link, self.number, "", {})

    def tidy(self) -> None:
        """Make the user's trace the active one again, and delete our files."""
        if self._former_trace and any(name.upper() != self._former_trace.upper() for name in self.corrected.values()):
            self.link.write(self._selection(self._former_trace))
        for file in reversed(self._own_files):
            self.link.try_write(f"MMEM:DEL:CORR {quote(file)}")  # storing it may have failed

    def _store(self, channel: int, file: str) -> None:
        self._own_files.append(file)
        self.link.write(f"MMEM:STOR:CORR {channel},{quote(file)}")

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


def _trial_file(former_file: str, switch: str) -> str:
    name = f"{STAGING}_{switch}_{former_file.removesuffix('.cal')}"
    return f"{name if _TRIAL.fullmatch(name) else STAGING}.cal"


def _level_headers(channel: int, port_count: int) -> list[str]:
    """Loading a calibration brings its cal power offsets along, and moves the sources."""
    ports = range(1, port_count + 1)
    return [f"SOUR{channel}:POW{port}:{level}" for port in ports for level in ("CORR:LEV:OFFS", "OFFS")]


def _give_back(link: Link, channel: int, file: str, settings: Mapping[str, str]) -> None:
    """Give `channel` the calibration in `file`, or none, and then its `settings`."""
    if file:
        link.write(f"MMEM:LOAD:CORR {channel},{quote(file)}")
    # Without a file it is unlinked before its calibration is deleted, so that no file is touched.
    if file == _BACKUP or (not file and linked_name(link, channel)):
        link.write(f"MMEM:LOAD:CORR:RES {channel}")
    if not file and has_calibration(link, channel):
        link.write(f"SENS{channel}:CORR:COLL:DEL ALL")
    for header, value in settings.items():
        if plain(link.query(f"{header}?")) != plain(value):
            link.write(f"{header} {value}")


def undo_killed_trials(analyser: Inventory, port_count: int) -> None:
    """Give each channel in which a killed push was trying its terms what it had, and delete that push's files."""
    link = analyser.link
    for trial in filter(None, map(_TRIAL.fullmatch, analyser.cal_names())):
        former = f"{trial['former']}.cal" if trial["former"] else ""
        own_files = [*([_BACKUP] if former == _BACKUP else []), f"{trial[0]}.cal"]
        for channel in analyser.channels():
            if f"{linked_name(link, channel)}.cal".lower() not in map(str.lower, own_files):
                continue
            headers = _level_headers(channel, port_count) if former else []
            replies = link.try_query_all([f"{header}?" for header in headers])
            settings = {header: reply for header, reply in zip(headers, replies, strict=True) if reply}
            if former:
                settings[f"SENS{channel}:CORR:STAT"] = trial["switch"]
            _give_back(link, channel, former, settings)
        for file in own_files:
            link.try_write(f"MMEM:DEL:CORR {quote(file)}")
