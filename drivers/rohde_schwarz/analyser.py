"""Rohde & Schwarz ZNA, ZNB, ZND, ZNL and ZVA."""

import re
from collections.abc import Sequence
from contextlib import suppress

from nvna_cal.driver import InstalledKit, InstrumentError

from ..scpi.analyser import COMMON_SETTINGS, SWITCH, ScpiAnalyser
from ..scpi.channel.private import PrivateChannel
from ..scpi.channel.traces import Kind, Trace
from ..scpi.link import RefusedError, unquote
from ..scpi.saved_setup import PREFIX, Hold, SavedSetup
from ..scpi.settings.reader import plain
from .cal_pool import CalPoolReader, fingerprint, has_calibration, linked_name, pool_names
from .kits import installed_kits
from .models import ANALYSERS, analyser_model
from .pushing import CalPoolStore, undo_killed_trials
from .signal_path import RohdeSchwarzSignalPath
from .sweeps import (
    CompactTrigger,
    NamedTraces,
    RohdeSchwarzOffset,
    RohdeSchwarzStimulus,
    RohdeSchwarzTraces,
    RohdeSchwarzTrigger,
)

_LANGUAGES = ("SCPI", "PNA", "ENA", "HP8510", "HP8530", "HP8714", "HP8720", "HP8753", "ZVR", "ZVABT")
# With these on, the error-free calibration that a push begins with could land in every channel.
_ALL_CHANNEL_MODES = ("SENS:CORR:COLL:CHAN:ALL", "SENS:CORR:COLL:CHAN:MCTY")
# By default a line feed ends a message over GPIB, even inside binary data.
_GPIB_TERMINATOR = "SYST:COMM:GPIB:RTER"
_TERMINATORS = ("LFE", "LFEO", "EOI")  # firmware differs in the short form of LFEOi
_TAB_QUERY = "INST:SEL?"
_LEAST_OF_A_ZNLE = -10.0  # dBm, and so taken for any compact unit that does not tell its own
_LEAST_SWITCH_TERM = 1e-3  # no port without a source attenuator is matched to 60 dB
# A ZVA has no uncorrected data, so everything between its receivers and SDAT must be off.
_ZVA_STAGES = (
    "SENS{channel}:CORR:EWAV",
    "SENS{channel}:CORR:POW{port}:STAT",
    "SOUR{channel}:POW{port}:CORR:STAT",
    "SENS{channel}:CORR:OFFS{port}:STAT",
    "CALC{channel}:TRAN:VNET:SEND:DEEM{port}:STAT",
    "CALC{channel}:TRAN:VNET:SEND:EMB{port}:STAT",
    "SOUR{channel}:POW{port}:PERM",
)


class RohdeSchwarz(ScpiAnalyser):
    """A Rohde & Schwarz ZNA, ZNB, ZNBT, ZND, ZNL, ZNLE or ZVA.

    An emulation mode is left until the connection is closed.

    Parameters
    ----------
    link : Link
        An open connection to the analyser.
    repair : bool
        Whether to remove even a run that may still be under way, such as one from another computer.
    """

    @staticmethod
    def recognises(identity: str) -> bool:
        """Say whether `identity` is that of an analyser in the table of R&S models."""
        return analyser_model(identity) is not None

    def _identify(self) -> None:
        # A subclass for a model that is not in the table is driven like a ZNA.
        self._model = analyser_model(self.identity) or ANALYSERS[0]
        self.hold = Hold("INIT{}:CONT", "1", "0") if self._model.holds_each_channel else None
        self._require_vna_tab()
        self._language = unquote(self.link.try_query("SYST:LANG?") or "SCPI").upper()
        if self._language not in _LANGUAGES:
            raise InstrumentError(f"The analyser emulates {self._language!r}. Set its remote language to the default.")
        self._byte_order = ""
        if self._language != "SCPI":
            self._byte_order = self.link.query("FORM:BORD?")
            self.link.write("SYST:LANG 'SCPI'")
            self.link.identity = self.link.query("*IDN?")
        self.port_count = int(self.link.number("INST:PORT:COUN?"))
        if options := self._model.two_way_options:
            self.drives_every_port = not set(options).isdisjoint(re.findall(r"\w+", self.link.query("*OPT?").upper()))
        modes = _ALL_CHANNEL_MODES if self._model.calibrates_all_channels else ()
        self._all_channel_modes = list(self._reader().optional_texts({mode: f"{mode}?" for mode in modes}))

    def _require_vna_tab(self) -> None:
        if self._model.has_tabs:
            _require_vna(self.link.try_query(_TAB_QUERY))

    def close(self) -> None:
        """Go back to the emulation mode that the analyser was in, and close the link."""
        language = self._language
        self._language = "SCPI"
        if language != "SCPI":
            with suppress(InstrumentError):  # unreachable by now, which whatever failed has already said
                self.link.write(f"SYST:LANG '{language}'")
                if self._byte_order:
                    self.link.write(f"FORM:BORD {self._byte_order}")
        super().close()

    def channels(self) -> list[int]:
        """Return the numbers of the channels that exist."""
        query, reply = "CONF:CHAN:CAT?", None
        if self._model.has_tabs:  # every job begins here, and the tab may have changed since the last
            tab, reply = self.link.try_query_all([_TAB_QUERY, query])
            _require_vna(tab)
        numbers_and_names = unquote(reply or self.link.query(query)).split(",")
        return [int(field) for field in numbers_and_names[::2] if field.strip().isdigit()]

    def least_power(self) -> float | None:
        """Return the lowest level of a compact unit's source, in dBm. See `LimitedSourceAnalyser`."""
        if not self._model.is_compact:
            return None
        least = self._reader().optional_number(f"SOUR{self.active_channel()}:POW? MIN")
        return _LEAST_OF_A_ZNLE if least is None else least

    def _shown_channel(self) -> int:
        """Return the number of the channel that is active on the screen."""
        return int(self.link.number("INST:NSEL?"))

    def trace_catalogue_query(self, channel: int) -> str:
        """Return the query that lists the traces of `channel`."""
        return f"CALC{channel}:PAR:CAT?"

    def cal_names(self) -> list[str]:
        """Return the names of the calibrations in the pool."""
        return pool_names(self.link)

    def installed_kits(self) -> list[InstalledKit]:
        """Return the calibration kits, which are read by query. See `KitAnalyser`."""
        self._require_vna_tab()
        return installed_kits(self.link)

    def cal_name_of(self, channel: int) -> str:
        """Return the name of the pool's calibration that `channel` uses, or an empty string."""
        return linked_name(self.link, channel)

    def is_correcting(self, channel: int) -> bool:
        """Say whether `channel` has a user calibration that is switched on. The switch alone may be on without one."""
        return super().is_correcting(channel) and has_calibration(self.link, channel)

    def snapshot(self) -> dict[str, object]:
        """Return the user's set-up by name, with a mark of each channel's calibration."""
        marks = {f"channel {number} calibration": fingerprint(self.link, number) for number in self.channels()}
        return super().snapshot() | marks

    def settings(self, numbers: Sequence[int]) -> dict[str, tuple[str, ...]]:
        """Return the analyser-wide settings that a run changes, with their values, given a saved set-up's `numbers`."""
        # Trace names record the values in this order, so those that not every connection has come last.
        settings = dict(COMMON_SETTINGS)
        if not self._model.holds_each_channel:
            active = numbers[0]
            settings |= {f"INIT{active}:SCOP": ("ALL", "SING"), f"INIT{active}:CONT": SWITCH}
        settings |= dict.fromkeys(self._all_channel_modes, SWITCH)
        if self.link.is_gpib:
            settings[_GPIB_TERMINATOR] = _TERMINATORS
        return settings

    def _numbers_to_save(self) -> tuple[int, ...]:
        return self._shown_channel(), _LANGUAGES.index(self._language)

    def delete_channel(self, channel: int) -> None:
        """Delete `channel` with its traces."""
        self.link.try_write("ABOR")
        delete = f"CONF:CHAN{channel}:STAT OFF"
        try:
            self.link.write(delete)
        except RefusedError:  # a calibration that was begun and not saved holds its channel
            self.link.try_write(f"SENS{channel}:CORR:COLL:DEL '{PREFIX}'")
            self.link.write(delete)

    def silence(self, channel: int) -> None:
        """Put a private `channel` on hold. A ZVA holds only all at once, so there its sources are switched off."""
        if self._model.holds_each_channel:
            super().silence(channel)
        else:
            self.link.write_all([f"SOUR{channel}:POW{port}:STAT 0" for port in range(1, self.port_count + 1)])

    def restore_screen(self, saved: SavedSetup, channel: int, selected: int | None) -> None:
        """Make the channel active that was `selected`, or else that `saved` records, in place of the private `channel`.

        The emulation mode comes back on closing.
        """
        active, language = saved.numbers
        active = selected or active
        if language:
            self._language = _LANGUAGES[language]
        if active in self.channels():
            self.link.write(f"INST:NSEL {active}")

    def _stimulus(self, channel: int, ports: Sequence[int]) -> RohdeSchwarzStimulus:
        return RohdeSchwarzStimulus(self._reader(), channel, ports, self._model)

    def _signal_path(self, channel: int, ports: Sequence[int]) -> RohdeSchwarzSignalPath:
        return RohdeSchwarzSignalPath(self._reader(), channel, ports)

    def _traces(self, channel: int, saved: SavedSetup, ports: Sequence[int]) -> RohdeSchwarzTraces:
        return (NamedTraces if self._model.uncorrected_data else RohdeSchwarzTraces)(self, channel, saved, ports)

    def _trigger(self, channel: int) -> RohdeSchwarzTrigger:
        return (CompactTrigger if self._model.is_compact else RohdeSchwarzTrigger)(self.link, channel)

    def _offset(self, channel: int) -> RohdeSchwarzOffset:
        return RohdeSchwarzOffset(self.link, channel, self._model)

    def _term_store(self, channel: PrivateChannel) -> CalPoolStore:
        for_terms = dict.fromkeys(self._all_channel_modes, "0")
        if self.link.is_gpib:
            for_terms[_GPIB_TERMINATOR] = "EOI"
        former = self.former_settings(channel.traces.saved)
        return CalPoolStore(channel, former, self._model, self.port_count, for_terms)

    def _undo_killed_push(self) -> None:
        undo_killed_trials(self, self.port_count)

    def _calibration_reader(self) -> CalPoolReader:
        return CalPoolReader(self, self.port_count)

    def _prepare(self, channel: PrivateChannel) -> None:
        number = channel.number
        channel.watch.impose({f"INIT{number}:CONT": "0", f"SENS{number}:SWE:COUN": "1"})
        stages = [f"SENS{number}:CORR:STAT"]
        if not self._model.uncorrected_data:
            stages += [stage.format(channel=number, port=port) for stage in _ZVA_STAGES for port in channel.ports]
        # Switching off what was never set up can be an error, so ask first.
        queries = {header: f"{header}?" for header in stages}
        for header, reply in zip(queries, self.link.try_query_all(list(queries.values())), strict=True):
            if reply == "1":
                channel.watch.impose({header: "0"})
            elif reply is not None:
                channel.watch.replies[queries[header]] = reply
        if self._model.may_lack_idle_reference and len(channel.ports) > 1:
            self.measures_switch_terms = channel.reads_idle_references = _takes_idle_reference(channel)
            channel.least_switch_term = _LEAST_SWITCH_TERM

    def _take_the_trigger(self, channel: PrivateChannel) -> None:
        channel.watch.impose({f"TRIG{channel.number}:SOUR": "IMM"})
        if not self._model.holds_each_channel:
            channel.watch.impose({f"INIT{channel.number}:SCOP": "SING"})


def _require_vna(tab: str | None) -> None:
    """Commands go to the active `tab`, and a spectrum analyser takes many of ours as its own."""
    if tab and plain(tab) != "VNA":
        raise InstrumentError(
            f"The analyser's active tab is {unquote(tab)}, which is not a network analyser. "
            "Select a VNA tab on its screen, and try again."
        )


def _takes_idle_reference(channel: PrivateChannel) -> bool:
    """Say whether a `channel`, which is on hold with RF off, accepts a trace of an idle port's a-wave."""
    traces, (drive, idle, *_) = channel.traces, channel.ports
    try:
        traces.keep_only([*traces.present, Trace(Kind.A_RATIO, idle, drive)])
    except RefusedError as error:
        if any(entry.is_event for entry in error.entries):
            raise
        traces.look_up()
        return False
    return True
