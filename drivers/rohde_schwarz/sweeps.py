"""How a private channel on an R&S analyser sweeps: its traces, its trigger, and its frequency conversion."""

from collections.abc import Callable, Sequence

from nvna_cal.driver import HarmonicSweep, InputError, InstrumentError, no_progress

from ..scpi.channel.harmonics import Change, OffsetCommands
from ..scpi.channel.traces import RAW, Kind, Trace, Traces
from ..scpi.channel.trigger import LONG_TONE_POINTS, TONE_POINTS, HardwareFault, Trigger
from ..scpi.link import Link
from ..scpi.settings.reader import plain
from .models import AnalyserModel

_PARAMETERS = {
    Kind.B_RATIO: "B{receiver}D{drive}/A{drive}D{drive}SAM",
    Kind.A_RATIO: "A{receiver}D{drive}/A{drive}D{drive}SAM",
    Kind.A_LEVEL: "A{receiver}D{drive}SAM",
    Kind.B_LEVEL: "B{receiver}D{drive}SAM",
    Kind.CORRECTED: "S{receiver}{drive}",
    Kind.PLACEHOLDER: "S{receiver}{drive}",
}
_CHECK_THE_REFERENCE = "Check the signal at REF IN, or select the internal reference."
_HARDWARE_FAULTS = {
    1: HardwareFault("an unlocked frequency reference", _CHECK_THE_REFERENCE),
    2: HardwareFault("an unlevelled source"),
    3: HardwareFault("a receiver overload"),
    4: HardwareFault("an IF overload"),
    5: HardwareFault("an unlocked LO", _CHECK_THE_REFERENCE),
}
_FOLLOWS_THE_SWEEP = "1,1,0,SWE"
# About a second, ten seconds and a minute. A tone may have to be waited for, so the shortest that will do is used.
_TONE_LENGTHS = (101, 1001, LONG_TONE_POINTS)


class RohdeSchwarzTraces(Traces):
    """The traces of a private channel on a ZVA, which gives only the data of its selected trace."""

    root_watts = 50**-0.5

    def _define(self, traces: Sequence[Trace]) -> None:
        commands = []
        for trace in traces:
            parameter = _PARAMETERS[trace.kind].format(receiver=trace.receiver, drive=trace.drive)
            commands.append(f"CALC{self.channel}:PAR:SDEF {self.name(trace)},'{parameter}'")
        self.link.write_all(commands)

    def axis_query(self) -> str:
        """Return the query for the channel's frequencies."""
        return f"CALC{self.channel}:DATA:STIM?"

    def data_query(self, trace: Trace, access_point: str) -> str:
        """Return the message that selects `trace` and reads it. There is only one `access_point`."""
        return f"CALC{self.channel}:PAR:SEL {self.name(trace)};:CALC{self.channel}:DATA? SDAT"


class NamedTraces(RohdeSchwarzTraces):
    """The traces of a private channel on a ZNA or ZNB, which gives any trace by its name."""

    # Pushed terms may act before or after the factory calibration, so it is read at both points.
    access_points = (RAW, "NCD")

    def data_query(self, trace: Trace, access_point: str) -> str:
        """Return the query for the complex data of `trace` at `access_point`."""
        point = "UCD" if access_point == RAW else access_point
        if trace.kind in (Kind.CORRECTED, Kind.PLACEHOLDER):
            point = "SDAT"
        return f"CALC{self.channel}:DATA:TRAC? {self.name(trace)},{point}"


class RohdeSchwarzTrigger(Trigger):
    """Starts sweeps, and ends them without relying on ABOR, which only the ZVA's manual lists."""

    hardware_faults = _HARDWARE_FAULTS

    def __init__(self, link: Link, channel: int):
        super().__init__(link, channel)
        self._tone_lengths = list(_TONE_LENGTHS)

    def _start_command(self) -> str:
        return f"INIT{self.channel}:IMM"

    def has_ended(self) -> bool:
        """Say whether the sweep that was started last is over. Asking clears that mark."""
        self.may_be_sweeping = not self._is_done(self._ask(self._progress_queries()))
        return not self.may_be_sweeping

    def end(self) -> None:
        """Stop the sweep that is under way, or wait for it if the analyser sweeps on."""
        openings = self.link.openings
        self.stop()
        self.link.write("*OPC")
        if not self.has_ended():
            self._wait(self.link.number(f"SENS{self.channel}:SWE:TIME?"), no_progress, openings)
            self.may_be_sweeping = False

    def during_tone(self, start: Callable[[int], None], read: Callable[[], float]) -> float:
        """Return what `read` gives during a tone, which is made longer until it outlasts the reading."""
        while True:
            start(self._tone_lengths[0])
            try:
                watts = read()
            except InstrumentError:  # a reading is refused as too low if the tone ended during it
                if self._end_tone():
                    raise
            else:
                if self._end_tone():
                    return watts
            self._lengthen_tone()

    def _end_tone(self) -> bool:
        """Go back to short sweeps, and say whether the tone had lasted until now."""
        has_lasted = not self.has_ended()
        if has_lasted:
            self.end()
        self.link.write(f"SENS{self.channel}:SWE:POIN {TONE_POINTS}")
        return has_lasted

    def _lengthen_tone(self) -> None:
        if len(self._tone_lengths) == 1:
            raise InstrumentError(
                "The power sensor took longer than the tone of a minute, so its reading was not used. "
                "Lower its averaging, or raise the power."
            )
        del self._tone_lengths[0]


class RohdeSchwarzOffset(OffsetCommands):
    """Arbitrary frequency conversion in one `channel`, on the `link` to an analyser of this `model`."""

    option = "K4"

    def __init__(self, link: Link, channel: int, model: AnalyserModel):
        super().__init__(link, channel)
        self._model = model

    def fixed_source(self, setup: HarmonicSweep, ports: Sequence[int]) -> list[Change]:
        """Fix the source of `setup`, and let both receivers of each of the `ports` follow the sweep."""
        if self._model.receiver_frequency == "source":
            raise InputError(
                f"A port of the {self.model_name} receives at the frequency at which it sends, so it cannot measure "
                "harmonics of its own source. Use a ZNA, a ZVA or a PNA-X, measure the fundamental alone, or drive "
                "with an external generator."
            )
        sense = f"SENS{self.channel}:FREQ"
        source = f"SOUR{self.channel}:FREQ{setup.drive}:CONV:ARB:IFR"
        self.link.query(f"{source}?")  # refused without the option, before anything is changed
        # Each formula turns the conversion on by itself. It is named first so that it is turned off last.
        changes = [
            Change(f"{sense}:CONV", "ARB", "FUND"),
            Change(source, f"1,1,{setup.fundamental:.15g},CW", _FOLLOWS_THE_SWEEP),
        ]
        for port in ports if self._model.receiver_frequency == "by port" else [""]:
            changes.append(Change(f"{sense}{port}:CONV:ARB", _FOLLOWS_THE_SWEEP, None))
            # Without this, a reference receiver stays at its source's frequency. A ZNA takes only words here.
            changes.append(Change(f"{sense}{port}:CONV:AWR", "ON", "OFF"))
        return changes

    def source_switches(self, ports: Sequence[int], drive: int | None) -> list[Change]:
        """Keep `drive` on throughout. Other `ports` drive no trace, and may share its source, so they are left."""
        source = f"SOUR{self.channel}:POW"
        if drive is None:
            return [Change(f"{source}{port}:STAT", "0", "1") for port in ports]
        switched_on = [Change(f"{source}{port}:STAT", "1", "1") for port in ports]
        return [*switched_on, Change(f"{source}{drive}:PERM", "1", "0")]

    def shared_lo(self) -> list[Change]:
        """Ask a ZNA, which may have a second LO, for coherent phases."""
        header = f"SENS{self.channel}:PHAS:MODE"
        usual = self.link.try_query(f"{header}?") if self._model.receiver_frequency == "by port" else None
        return [Change(header, "COH", plain(usual))] if usual else []
