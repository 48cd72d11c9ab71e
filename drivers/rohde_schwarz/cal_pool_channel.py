"""A private channel on an R&S analyser that takes error terms."""

from collections.abc import Mapping

from nvna_cal.bench.analyser import Acquisition, TermKey
from nvna_cal.core.arrays import Complex
from nvna_cal.errors import InputError, InstrumentError
from nvna_cal.run.sweep import SAME_LEVEL

from ..scpi.assumptions import Assumption
from ..scpi.link import quote
from ..scpi.reader import plain
from ..scpi.restoring import Restorable
from ..scpi.saved_setup import PREFIX, SavedSetup
from ..scpi.signal_path import SignalPath
from ..scpi.stimulus import Stimulus
from ..scpi.storing import StoringChannel
from ..scpi.traces import Kind, Trace
from .cal_pool import count_query, has_calibration, read_terms, term_arguments, write_note
from .channel import RohdeSchwarzChannel
from .models import AnalyserModel
from .signal_path import cal_power_offset_queries
from .trial import RohdeSchwarzTrial


class CalPoolChannel(RohdeSchwarzChannel, StoringChannel):
    """A private channel on an R&S analyser that takes error terms. See `TermChannel` and `FactoryChannel`.

    Parameters
    ----------
    analyser, model, saved, stimulus, path
        As for `RohdeSchwarzChannel`.
    port_count : int
        How many ports the analyser has.
    settings_for_terms : dict of str to str
        The analyser-wide settings that loading terms needs, each with its value. The analyser puts them back.
    """

    def __init__(
        self,
        analyser: Restorable,
        model: AnalyserModel,
        saved: SavedSetup,
        stimulus: Stimulus,
        path: SignalPath,
        port_count: int,
        settings_for_terms: Mapping[str, str],
    ):
        super().__init__(analyser, model, saved, stimulus, path)
        self._port_count = port_count
        self._settings_for_terms = settings_for_terms
        self._former_settings = analyser.former_settings(saved)
        self._sweeps_without_rf = False
        self.reads_both_sides = model.uncorrected_data

    def _trial(self, channel: int, transmission: bool) -> RohdeSchwarzTrial:
        return RohdeSchwarzTrial(self, channel, transmission, self._former_settings, self._model, self._port_count)

    def check_target(self, name: str, user_channel: int | None, overwrite: bool) -> None:
        """Also keep the source level of `user_channel`. For `name` and `overwrite`, see `TermChannel`."""
        super().check_target(name, user_channel, overwrite)
        if user_channel is not None:
            self._require_same_offsets(user_channel)

    def _has_calibration(self, channel: int) -> bool:
        return has_calibration(self.link, channel)

    def _require_same_offsets(self, user_channel: int) -> None:
        """A recalled calibration brings its cal power offsets along, and the sources move to make up the difference."""
        reader = self.path.reader.fresh()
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
        """Return what the doctor is to try on this channel."""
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
        correction = f"SENS{self.number}:CORR"
        # TOSM even for SOLR: its ten terms can all be written, and they do not depend on how they were found.
        method = "TOSM" if transmission else "FOP"
        self.require_untouched()
        self.traces.keep_only([Trace(Kind.PLACEHOLDER, port, port) for port in self.ports])
        self.impose(self._settings_for_terms)
        self.link.write(f"{correction}:COLL:METH:DEF '{PREFIX}',{method},{','.join(map(str, self.ports))}")
        self.link.write(f"{correction}:COLL:SAVE:SEL:DEF")
        self.impose({f"INIT{self.number}:CONT": "0", f"{correction}:STAT": "1"})
        return self.acquire_with_s(Kind.PLACEHOLDER)

    def acquire_placeholder_without_rf(self, transmission: bool) -> tuple[Acquisition, Complex]:
        """Do as `acquire_placeholder` does for `transmission`, but on the receivers' noise alone."""
        self.rf_off()
        self._sweeps_without_rf = True
        try:
            return self.acquire_placeholder(transmission)
        finally:
            self._sweeps_without_rf = False

    def rf_on(self) -> None:
        """Switch the source on for a sweep that needs it, but only if this channel switched it off."""
        if not self._sweeps_without_rf:
            super().rf_on()

    def read_factory_terms(self, transmission: bool) -> dict[TermKey, Complex] | None:
        """Return the factory terms, with those of `transmission` if asked. See `FactoryChannel`."""
        if not self.reads_both_sides:
            return None
        try:
            return read_terms(self.link, self.number, self.ports, transmission, len(self.frequency))
        except InstrumentError:  # they matter only if user terms turn out to follow them
            return None

    def write_terms(self, terms: Mapping[TermKey, Complex]) -> None:
        """Load `terms` over the error-free ones, and switch them on."""
        for key, values in terms.items():
            self.link.write_complexes(f"SENS{self.number}:CORR:CDAT {term_arguments(key)},", values)
        self.impose({f"SENS{self.number}:CORR:STAT": "1"})

    def read_term(self, key: TermKey) -> Complex:
        """Return the term that `key` names as the analyser holds it, one complex value a point."""
        return self.link.complexes(f"SENS{self.number}:CORR:CDAT? {term_arguments(key)}", len(self.frequency))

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
