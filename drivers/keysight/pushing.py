"""Loading error terms into a Cal Set of a Keysight analyser, and trying that in one of the user's channels."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np

from nvna_cal.driver import Assumption, Complex, InstrumentError, TermKey

from ..scpi.channel.private import PrivateChannel
from ..scpi.channel.traces import Kind, Trace
from ..scpi.link import RefusedError, quote, unquote
from ..scpi.pushing import ON_HOLD, STAGING, WAITS_FOR_TRIGGER, Condition, TermStore, Trial
from ..scpi.settings.reader import plain
from .cal_sets import BACKUP, TERMS, CalSets, description, needed_settings
from .models import AnalyserModel
from .signal_path import KeysightSignalPath
from .sweeps import KeysightTraces, measurement_numbers

_TRIAL_OFFSET = 3.0  # dB
# CSET:VAL? also says DELT or POW of a Cal Set that can be used, as it does for a channel in analog sweep.
_MISFITS = ("REST", "REJ")
_INDICATORS = {
    "MAST": "correction on",
    "INT": "interpolated correction",
    # The Cal Set comes from the private channel, so some setting always differs. Those that matter were compared.
    "DELT": "correction on",
}


def parts_of(channel: PrivateChannel) -> tuple[KeysightTraces, KeysightSignalPath]:
    """Return the traces and the signal path of a private `channel` that this driver has put together."""
    assert isinstance(channel.traces, KeysightTraces) and isinstance(channel.path, KeysightSignalPath)
    return channel.traces, channel.path


class CalSetStore(TermStore):
    """The error terms of a private channel, on a Keysight analyser of some `model`."""

    offered = (*TermStore.offered, "takes_isolation")
    takes_isolation = True

    def __init__(self, channel: PrivateChannel, former: Mapping[str, str], model: AnalyserModel):
        super().__init__(channel, former)
        self._model = model
        self._traces, self._path = parts_of(channel)
        self._cal_sets = CalSets(self.analyser, model)
        self._cal_set = f"SENS{self.number}:CORR:CSET"
        self._description = description(self.needed_settings())

    def _trial(self, channel: int, transmission: bool) -> Trial:
        return KeysightTrial(self.channel, channel, transmission, self.former, self._model)

    def needed_settings(self) -> list[str]:
        return needed_settings(self._model)

    def _cal_axis_query(self) -> str:
        return f"{self._cal_set}:STIM?"

    def acquire_placeholder(self, transmission: bool) -> None:
        """Do nothing, with or without `transmission`: a Cal Set is known to act on the plain raw ratios."""

    def write_terms(self, terms: Mapping[TermKey, Complex]) -> None:
        """Load `terms` into a Cal Set of our own, with zeros for any isolation they lack, and switch it on."""
        corrected = Trace(Kind.CORRECTED, self.channel.ports[0], self.channel.ports[0])
        self.channel.require_untouched()
        self._traces.keep_only([corrected])
        self._traces.select(corrected)
        self.link.write(f"{self._cal_set}:CRE '{STAGING}'")
        for (name, receiver, source), values in terms.items():
            self.link.write_complexes(f"{self._cal_set}:DATA {TERMS[name]},{receiver},{source},", values)
            if name == "transmission_tracking" and ("isolation", receiver, source) not in terms:
                self.link.write_complexes(f"{self._cal_set}:DATA EXTLK,{receiver},{source},", np.zeros_like(values))
        self.link.write(f"{self._cal_set}:SAVE")
        self._cal_sets.activate(STAGING, self.number)
        self.link.write(f"SENS{self.number}:CORR:STAT 0")
        self.channel.watch.impose({f"SENS{self.number}:CORR:STAT": "1"})

    def read_term(self, key: TermKey) -> Complex:
        name, receiver, source = key
        return self.link.complexes(
            f"{self._cal_set}:DATA? {TERMS[name]},{receiver},{source}", len(self.channel.frequency)
        )

    def leave_note(self, checksum: str, note: str) -> None:
        """Put a `note` on the terms with this `checksum` into the Cal Set's description. See `NotingChannel`."""
        if not note:
            return  # each push makes a new Cal Set, so there is nothing to take back
        described = description(self.needed_settings(), checksum, note)
        # The manual gives no limit for its length, so it is tried on the Cal Set that is not yet kept.
        self.link.write(f"{self._cal_set}:DESC {quote(described)}")
        self._description = described
        if unquote(self.link.query(f"{self._cal_set}:DESC?")) != described:
            raise InstrumentError("The analyser has cut the Cal Set's description short.")

    def keep(self, name: str, user_channel: int | None) -> None:
        """Store the terms as the Cal Set `name`, and switch it on in `user_channel` if one is given."""
        cal_sets = self._cal_sets
        for old in cal_sets.names():
            if old.lower() == name.lower():
                self._put_aside(old, user_channel)
        cal_sets.copy(STAGING, name)
        cal_sets.activate(name, self.number)
        if self._description:
            self.link.write(f"{self._cal_set}:DESC {quote(self._description)}")
        self.link.write(f"{self._cal_set}:SAVE")
        if user_channel is not None:
            path = self._path.for_channel(user_channel)
            for header, value in path.factory_settings().items():
                self.link.write(f"{header} {value}")
            path.fix_receiver_gains()
            cal_sets.activate(name, user_channel)
            self._require_applied(name, user_channel)

    def _put_aside(self, name: str, user_channel: int | None) -> None:
        """Free `name`. If the new Cal Set never takes it, tidying up puts back the copy of the old one."""
        if not self._cal_sets.copy(name, BACKUP + name):
            # This firmware copies only a Cal Set that some channel uses.
            with suppress(RefusedError):  # it may not fit ours
                self._cal_sets.activate(name, self.number)
                self._cal_sets.copy(name, BACKUP + name)
            self._cal_sets.activate(STAGING, self.number)
        elif user_channel is not None and self._cal_sets.name_in(user_channel) == name:
            self._cal_sets.activate(BACKUP + name, user_channel)
        self._cal_sets.delete(name)

    def assumptions(self) -> list[Assumption]:
        own: list[Assumption] = []
        if self.channel.sweep.power_offset:
            own.append(("The port power includes the power offset", self._try_power_offset))
        return [*super().assumptions(), *own]

    def _try_storage(self) -> str:
        first = f"{STAGING}_first"
        copy = f"{STAGING}_copy"
        self.link.write(f"{self._cal_set}:CRE '{first}'")
        self.link.write(f"{self._cal_set}:SAVE")
        self._cal_sets.copy(first, copy)
        if copy not in self._cal_sets.names():
            raise InstrumentError("A copied Cal Set is missing from the catalogue.")
        return "a Cal Set was made, copied and listed"

    def _try_power_offset(self) -> str:
        """Raise an offset for the doctor, with RF off, and put it back."""
        port = self.channel.ports[0]
        former = self.channel.sweep.power_offset[port]
        self.channel.rf.off()
        try:
            self._path.write_offset(port, former + _TRIAL_OFFSET, former)
        finally:
            self.link.write(f"SOUR{self.number}:POW{port}:CORR:OFFS {former:.15g}")
            self.channel.restore_stimulus(self.channel.sweep)
        return f"an offset of {_TRIAL_OFFSET:g} dB moves the port's power or its range by as much"


class KeysightTrial(Trial):
    """One of the user's channels. On old firmware only the selected trace is read, so that the selection stays."""

    def __init__(
        self, private: PrivateChannel, number: int, transmission: bool, former: Mapping[str, str], model: AnalyserModel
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
        needed = parts_of(self.private)[1].for_channel(self.number).settings_for_cal_set()
        self._former_settings = dict(zip(needed, self.link.query_all([f"{each}?" for each in needed]), strict=True))
        cal_set = self._cal_sets.name_in(self.number)
        self._was_correcting = bool(cal_set) and self.analyser.is_correcting(self.number)
        self._former_cal_set = cal_set
        self.link.write_all([f"{header} {value}" for header, value in needed.items()])
        self._cal_sets.activate(self._cal_sets.stand_in_for(cal_set, self._was_correcting), self.number)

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
        return {_INDICATORS.get(each, f"no correction ({each})"): each in _INDICATORS for each in indicators}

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
