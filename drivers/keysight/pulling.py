"""Reading a Cal Set back from a Keysight analyser."""

import re
from collections.abc import Sequence
from dataclasses import replace

from nvna_cal.driver import Finding, InstrumentError, StoredCalibration, Sweep, checksum_of, listed

from ..scpi.inventory import Inventory
from ..scpi.link import quote, unquote
from ..scpi.terms.pulling import CalibrationReader, OpenIdle
from .cal_sets import OUR_DESCRIPTION, TERMS, needed_settings, note_in
from .models import AnalyserModel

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
