"""Keysight PNA, PNA-X and PNA-L, and the PXI, Streamline and E5080 models with their command set."""

import re
from collections.abc import Sequence
from itertools import count

from nvna_cal.driver import InstalledKit, InstrumentError, warn

from ..scpi.analyser import COMMON_SETTINGS, ScpiAnalyser
from ..scpi.channel.private import PrivateChannel
from ..scpi.identity import Identity
from ..scpi.link import RefusedError, integers_in, items_in, quote, unquote
from ..scpi.saved_setup import Hold, SavedSetup
from ..scpi.settings.reader import plain
from .cal_sets import CalSetReader, CalSets
from .kits import installed_kits
from .models import OLDEST_FIRMWARE, AnalyserModel, analyser_model
from .pushing import CalSetStore, parts_of
from .signal_path import Fitted, KeysightSignalPath
from .sweeps import (
    PLACES_IN_A_WINDOW,
    KeysightOffset,
    KeysightStimulus,
    KeysightTraces,
    KeysightTrigger,
    NumberedTraces,
)


class KeysightPNA(ScpiAnalyser):
    """A Keysight PNA, PNA-X or PNA-L, or a PXI, Streamline or E5080 model.

    Parameters
    ----------
    link : Link
        An open connection to the analyser.
    repair : bool
        Whether to remove even a run that may still be under way, such as one from another computer.
    """

    hold = Hold("SENS{}:SWE:MODE", "CONT", "HOLD")

    @staticmethod
    def recognises(identity: str) -> bool:
        """Say whether `identity` is that of an analyser in the table of Keysight models."""
        return analyser_model(identity) is not None

    def _identify(self) -> None:
        # A subclass for a model that is not in the table gets the commands that all current models share.
        self._model = analyser_model(self.identity) or AnalyserModel("")
        self._fitted = Fitted(self._reader(), self._model)
        self._cal_sets = CalSets(self, self._model)
        try:
            self.port_count = self._count_ports()
        except RefusedError as error:
            raise InstrumentError(
                f"{error} If this is an R&S analyser that emulates a PNA, set its remote language to the default."
            ) from error
        shared_from = self._model.reference_shared_from
        self.measures_switch_terms = shared_from is None or self.port_count < shared_from

    def _count_ports(self) -> int:
        firmware = Identity.parse(self.identity).firmware
        if not self._model.old_commands:
            if port_count := self._reader().optional_number("SYST:CAP:HARD:PORT:INT:COUN?"):
                return int(port_count)
        elif firmware < OLDEST_FIRMWARE:
            raise InstrumentError(
                f"Firmware {firmware} cannot delete a channel again. Update it to {OLDEST_FIRMWARE} or later. "
                "If this unit has no such release, save the raw standards as files and use 'nvna-cal solve'."
            )
        # The query for the port count came with A.10.40.
        sources = self.link.query(f"SOUR{self.active_channel()}:CAT?")
        return len(set(re.findall(r"Port (\d+)", sources)))

    def _numbers_in(self, query: str) -> list[int]:
        return integers_in(self.link.query(query))

    def channels(self) -> list[int]:
        """Return the numbers of the channels that exist."""
        return self._numbers_in("SYST:CHAN:CAT?")

    def _shown_channel(self) -> int:
        """Return the number of the channel that is active on the screen, or else a private one or the first."""
        return int(self.link.number("SYST:ACT:CHAN?")) or min(self._stands_for or self.channels(), default=1)

    def trace_catalogue_query(self, channel: int) -> str:
        """Return the query that lists the traces of `channel`."""
        query = f"CALC{channel}:PAR:CAT:EXT?"
        return query if self._model.old_commands else f"{query} DEF"

    def cal_names(self) -> list[str]:
        """Return the names of the Cal Sets."""
        return self._cal_sets.names()

    def installed_kits(self) -> list[InstalledKit]:
        """Return the calibration kits, which are read through an exported file. See `KitAnalyser`."""
        return installed_kits(self.link)

    def cal_name_of(self, channel: int) -> str:
        """Return the name of the Cal Set that `channel` uses, or an empty string."""
        return self._cal_sets.name_in(channel)

    def is_correcting(self, channel: int) -> bool:
        """Say whether correction is on in `channel`. With no trace selected there, its having a Cal Set must tell."""
        state = self._reader().optional_number(f"SENS{channel}:CORR:STAT?")
        return bool(self.cal_name_of(channel)) if state is None else bool(state)

    def tidy_calibrations(self) -> None:
        """Remove the Cal Sets that an unfinished push has left."""
        self._cal_sets.tidy()

    def settings(self, numbers: Sequence[int]) -> dict[str, tuple[str, ...]]:
        """Return the analyser-wide settings that a run changes, with their values. `numbers` plays no part."""
        return COMMON_SETTINGS | {"TRIG:SOUR": ("IMM", "MAN", "EXT"), "TRIG:SCOP": ("ALL", "CURR", "ACT")}

    def _numbers_to_save(self) -> tuple[int, ...]:
        """Return a free window, the active channel and the active measurement."""
        # Firmware that lacks the query cannot couple its channels.
        if self._reader().optional_number("SYST:CHAN:COUP?"):
            raise InstrumentError(
                "The analyser's channels are coupled, so our settings would spread to yours. "
                "Switch channel coupling off (SYST:CHAN:COUP OFF) and try again."
            )
        windows = self._numbers_in("SYST:WIND:CAT?")
        free_window = next(number for number in count(1) if number not in windows)
        # Early firmware cannot name the active trace's number, and nor can a channel with none selected.
        active = 0 if self._model.old_commands else int(self._reader().optional_number("SYST:ACT:MEAS:NUMB?") or 0)
        return free_window, self._shown_channel(), active

    def delete_channel(self, channel: int) -> None:
        """Delete `channel` with its traces."""
        self.link.write(f"SYST:CHAN:DEL {channel}")

    def delete_traces(self, channel: int, names: Sequence[str]) -> None:
        """Delete the traces with these `names` from `channel`, which keeps others."""
        # The command needs some measurement to be selected.
        staying = next(name for name in self.trace_names(channel) if name not in names)
        if self._model.old_commands:
            self.link.write(f"CALC{channel}:PAR:SEL {quote(staying)}")
        else:
            numbers = self._numbers_in(f"SYST:MEAS:CAT? {channel}")
            number = next(n for n in numbers if unquote(self.link.query(f"SYST:MEAS{n}:NAME?")) not in names)
            self.link.write(f"CALC{channel}:PAR:MNUM {number}")
        super().delete_traces(channel, names)

    def restore_screen(self, saved: SavedSetup, channel: int, selected: int | None) -> None:
        """Close the window of the private `channel`. Activate what `saved` records, or a channel `selected` since."""
        window, active, measurement = saved.numbers
        if selected and selected != active:
            active, measurement = selected, 0
        if window in self._numbers_in("SYST:WIND:CAT?"):
            names = self.trace_names(channel) if channel in self.channels() else []
            own = min(sum(map(saved.named, names)), PLACES_IN_A_WINDOW)
            # Somebody may since have put traces of their own into our window.
            if len(self._numbers_in(f"DISP:WIND{window}:CAT?")) <= own:
                self.link.write(f"DISP:WIND{window}:STAT OFF")
        channels = self.channels()
        if active not in channels:
            return
        numbers = self._numbers_in(f"SYST:MEAS:CAT? {active}")
        if numbers and not measurement and set(channels) - {active, channel}:
            # The active channel sets the next ceiling, so our window's closing must not be left to choose it.
            measurement = int(self._reader().optional_number(f"CALC{active}:PAR:MNUM?") or numbers[0])
        if measurement in numbers:
            self.link.write(f"CALC{active}:PAR:MNUM {measurement}")

    def _stimulus(self, channel: int, ports: Sequence[int]) -> KeysightStimulus:
        return KeysightStimulus(self._reader(), channel, ports)

    def _signal_path(self, channel: int, ports: Sequence[int]) -> KeysightSignalPath:
        return KeysightSignalPath(self._reader(), channel, ports, self._model, self._fitted)

    def _traces(self, channel: int, saved: SavedSetup, ports: Sequence[int]) -> KeysightTraces:
        return (KeysightTraces if self._model.old_commands else NumberedTraces)(self, channel, saved, ports)

    def _trigger(self, channel: int) -> KeysightTrigger:
        return KeysightTrigger(self.link, channel)

    def _offset(self, channel: int) -> KeysightOffset:
        return KeysightOffset(self.link, channel)

    def _term_store(self, channel: PrivateChannel) -> CalSetStore:
        return CalSetStore(channel, self.former_settings(channel.traces.saved), self._model)

    def _calibration_reader(self) -> CalSetReader:
        return CalSetReader(self, self._model)

    def _prepare(self, channel: PrivateChannel) -> None:
        traces, path = parts_of(channel)
        sense = f"SENS{channel.number}"
        self.link.write(f"{sense}:SWE:MODE HOLD")
        traces.select(traces.present[0])
        channel.watch.impose({f"{sense}:CORR:STAT": "0", f"{sense}:SWE:GEN": "STEP"} | path.factory_settings())
        reports_overloads, sources = self.link.try_query_all(["SYST:PREF:ITEM:REC:CERR?", f"SOUR{channel.number}:CAT?"])
        path.warn_of_global_sources(items_in(sources))
        if plain(reports_overloads or "1") == "0":
            warn(
                "The analyser is set not to report receiver overloads, so an overloaded sweep would pass unnoticed. "
                "Switch the overload warnings on in its preferences."
            )

    def _take_the_trigger(self, channel: PrivateChannel) -> None:
        channel.watch.impose({"TRIG:SOUR": "IMM"})
        # Not ALL, which would switch point triggering off in every channel.
        if self.link.query("TRIG:SCOP?") == "ACT":
            channel.watch.impose({"TRIG:SCOP": "CURR"})
