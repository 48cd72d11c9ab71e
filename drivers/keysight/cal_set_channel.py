"""A private channel on a Keysight analyser that takes error terms."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from nvna_cal.bench.analyser import TermKey
from nvna_cal.core.arrays import Complex
from nvna_cal.errors import InstrumentError

from ..scpi.assumptions import Assumption
from ..scpi.link import RefusedError, quote, unquote
from ..scpi.restoring import Restorable
from ..scpi.saved_setup import SavedSetup
from ..scpi.stimulus import Stimulus
from ..scpi.storing import StoringChannel
from ..scpi.traces import Kind, Trace
from .cal_sets import BACKUP, STAGING, TERMS, CalSets, description, needed_settings
from .channel import KeysightChannel
from .models import AnalyserModel
from .signal_path import KeysightSignalPath
from .trial import KeysightTrial


class CalSetChannel(KeysightChannel, StoringChannel):
    """A private channel on a Keysight analyser that takes error terms. See `TermChannel`.

    Parameters
    ----------
    analyser, model, saved, stimulus, path
        As for `KeysightChannel`.
    """

    def __init__(
        self,
        analyser: Restorable,
        model: AnalyserModel,
        saved: SavedSetup,
        stimulus: Stimulus,
        path: KeysightSignalPath,
    ):
        super().__init__(analyser, model, saved, stimulus, path)
        self._cal_sets = CalSets(analyser, model)
        self._cal_set = f"SENS{self.number}:CORR:CSET"
        self._former_settings = analyser.former_settings(saved)
        self._description = description(self.needed_settings())

    def _trial(self, channel: int, transmission: bool) -> KeysightTrial:
        return KeysightTrial(self, channel, transmission, self._former_settings, self._model)

    def needed_settings(self) -> list[str]:
        """Return, in words, what a channel needs for the terms to be right that recalling them may not set."""
        return needed_settings(self._model)

    def _cal_axis_query(self) -> str:
        return f"{self._cal_set}:STIM?"

    def acquire_placeholder(self, transmission: bool) -> None:
        """Do nothing, with or without `transmission`: a Cal Set is known to act on the plain raw ratios."""

    def write_terms(self, terms: Mapping[TermKey, Complex]) -> None:
        """Load `terms` into a Cal Set of our own, with no isolation, and switch it on."""
        corrected = Trace(Kind.CORRECTED, self.ports[0], self.ports[0])
        self.require_untouched()
        self.traces.keep_only([corrected])
        self.traces.select(corrected)
        self.link.write(f"{self._cal_set}:CRE '{STAGING}'")
        for (name, receiver, source), values in terms.items():
            self.link.write_complexes(f"{self._cal_set}:DATA {TERMS[name]},{receiver},{source},", values)
            if name == "transmission_tracking":
                self.link.write_complexes(f"{self._cal_set}:DATA EXTLK,{receiver},{source},", np.zeros_like(values))
        self.link.write(f"{self._cal_set}:SAVE")
        self._cal_sets.activate(STAGING, self.number)
        self.link.write(f"SENS{self.number}:CORR:STAT 0")
        self.impose({f"SENS{self.number}:CORR:STAT": "1"})

    def read_term(self, key: TermKey) -> Complex:
        """Return the term that `key` names as the analyser holds it, one complex value a point."""
        name, receiver, source = key
        return self.link.complexes(f"{self._cal_set}:DATA? {TERMS[name]},{receiver},{source}", len(self.frequency))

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
            for header, value in self._factory_settings(user_channel).items():
                self.link.write(f"{header} {value}")
            self.path.for_channel(user_channel).fix_receiver_gains()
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
        """Return what the doctor is to try on this channel."""
        own: list[Assumption] = []
        if self.sweep.power_offset:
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
