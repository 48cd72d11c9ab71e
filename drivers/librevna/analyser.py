"""The LibreVNA as an analyser: two ports, one reference receiver, one level, and no way to store error terms."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import numpy as np

from nvna_cal.driver import (
    Acquisition,
    Analyser,
    Assumption,
    InputError,
    InstrumentError,
    Progress,
    RfSwitch,
    Sweep,
    Waves,
    no_progress,
)

from ..scpi.identity import Identity
from ..scpi.link import Link, integers_in
from . import stream
from .borrowing import Lender
from .program import AVERAGES, IFBW, KIND, LEVEL, RUN, SINGLE, Program, Settings, require_taken, sweep_of

PORTS = (1, 2)
OLDEST = (1, 6, 1)  # 1.6.0 changed how commands are answered, and 1.6.1 added the type of sweep
_HEALTH = {
    "DEV:STA:ADCOVER?": "an overloaded receiver. Lower the power, or add attenuation",
    "DEV:STA:UNLEV?": "that it cannot reach the power. Choose a level nearer to the middle of its range",
    "DEV:STA:UNLO?": "an unlocked oscillator. Check its reference input",
}


class LibreVNA(Analyser):
    """A LibreVNA, through its PC program of version 1.6.1 or later, which listens on TCP port 19542.

    A run borrows the program's one set-up, and puts it back. The calibration and the kit in the program are left alone.

    Parameters
    ----------
    link : Link
        An open connection to the program.
    repair : bool
        Whether to undo even a run that may still be under way.

    Attributes
    ----------
    port_count : int
        Always 2.
    measures_switch_terms : bool
        False, because one reference receiver serves both ports.
    takes_terms : bool
        False, because the program has no command that takes error terms.
    drives_idle_ports : bool
        True, because every sweep drives both ports.

    Raises
    ------
    InstrumentError
        If the program is too old, has no LibreVNA plugged in, or is in use.
    """

    link: Link
    port_count = len(PORTS)
    measures_switch_terms = False
    takes_terms = False
    drives_idle_ports = True

    def __init__(self, link: Link, *, repair: bool = False):
        self.link = link
        identity = Identity.parse(link.identity)
        if tuple(integers_in(identity.firmware)[:3]) < OLDEST:
            raise InstrumentError(f"The LibreVNA's program has version {identity.firmware}. Install 1.6.1 or later.")
        if identity.serial == "NOT CONNECTED":
            raise InstrumentError("The LibreVNA's program has no device. Plug it in, and connect in the Device menu.")
        link.use_event_status()
        self._program = Program(link)
        self._lender = Lender(self._program)
        self._lender.clear_leftovers(repair=repair)

    @staticmethod
    def recognises(identity: str) -> bool:
        """Say whether `identity`, a reply to *IDN?, is that of the LibreVNA's program."""
        return Identity.parse(identity).model == "LIBREVNA-GUI"

    def read_sweep(self, channel: int | None, ports: Sequence[int]) -> Sweep:
        """Return the user's sweep, which is the same for all `ports`. The `channel` is None or 1."""
        _require_only_channel(channel)
        return sweep_of(self._lender.users_settings())

    def highest_power(self, channel: int | None, ports: Sequence[int]) -> float:
        """Return the most dBm that the user's sweep of any type sends from the `ports`. The `channel` is None or 1."""
        _require_only_channel(channel)
        return self._program.highest_level(self._lender.users_settings())

    def is_rf_on(self) -> bool:
        """Tell whether the user's sweep is running."""
        return self._lender.users_settings()[RUN] == "TRUE"

    def snapshot(self) -> dict[str, object]:
        """Return the settings that a run borrows, and the type of the user's calibration."""
        return {**self._lender.users_settings(), "calibration": self.link.query("VNA:CAL:ACTIVE?")}

    @contextmanager
    def open_channel(self, sweep: Sweep, ports: Sequence[int]) -> Iterator["BorrowedSweep"]:
        """Stop the user's sweep, and set `sweep` for `ports` in its place. See `Analyser.open_channel`."""
        wanted = self._program.settings_for(sweep)  # which refuses before anything is changed
        channel = BorrowedSweep(self._program, self._lender)
        self._lender.lend()
        try:
            channel.set_up(wanted)
            yield channel
        finally:
            self._lender.give_back(may_run=not channel.rf.stays_off)


class BorrowedSweep:
    """The program's sweep while a run has it. The source is on only during each single sweep."""

    sweep: Sweep

    def __init__(self, program: Program, lender: Lender):
        self.rf = RfSwitch(self._switch, lambda: True)  # a single sweep ends by itself
        self._program = program
        self._lender = lender
        self._stream_port = stream.port_of_stream(program)
        self._settings: Settings = {}
        self._is_settled = False  # whether no change of ours can have left other settings than those

    def adjust(self, sweep: Sweep) -> None:
        """See `AdjustableChannel.adjust`."""
        if self._is_settled:
            self._require_unchanged()  # a change of ours must not cover up a level that somebody has lowered
        self.set_up(self._program.settings_for(sweep))

    def set_up(self, wanted: Settings) -> None:
        """Give the program the `wanted` stimulus. If it clamps any of that, it gets the former one back."""
        self._is_settled = False
        self._lender.note(wanted)
        taken = self._program.change(wanted)
        self._lender.note(taken)
        try:
            require_taken(wanted, taken)
        except InstrumentError:
            if self._settings:
                self._program.change(self._settings)
                self._settle(self._settings)
            raise
        self._settle(taken)

    def _settle(self, taken: Settings) -> None:
        self._lender.settle(taken)
        self._settings, self.sweep = taken, sweep_of(taken)
        self.frequency = self.sweep.frequency()
        self._is_settled = True

    def lowest_frequency(self) -> float:
        """See `AdjustableChannel.lowest_frequency`."""
        return self._program.link.number("DEV:INF:LIM:MINF?")

    def reasons_to_stay_in_band(self) -> list[str]:
        """The attenuator is set once for the middle of the span, so another span may send more at the same level."""
        return ["a source that is not levelled"]

    def acquire(self, ports: Sequence[int], *, absolute: bool = False, progress: Progress = no_progress) -> Acquisition:
        """See `Channel.acquire`."""
        if absolute:
            raise InputError("A LibreVNA gives only ratios, so it cannot measure power or waveforms.")
        return Acquisition(self._waves(self._sweep_once(progress), ports, ports))

    def acquire_listening(
        self, drives: Sequence[int], ports: Sequence[int], *, progress: Progress = no_progress
    ) -> tuple[Acquisition, Waves]:
        """See `ListeningChannel.acquire_listening`. The other port drives too, as it does in every sweep."""
        points = self._sweep_once(progress)
        return Acquisition(self._waves(points, drives, drives)), self._waves(points, ports, drives)

    def _waves(self, points: Sequence[stream.Point], ports: Sequence[int], drives: Sequence[int]) -> Waves:
        b = stream.ratios_of(points, self.sweep, ports, drives)
        return Waves(self.frequency, np.broadcast_to(np.equal.outer(ports, drives), b.shape).astype(complex), b)

    def _sweep_once(self, progress: Progress) -> list[stream.Point]:
        program, link = self._program, self._program.link
        program.require_vna_mode()
        program.stop()  # or the end of the last sweep could pass for this one
        self._require_unchanged()
        patience = link.timeout + 4 / self.sweep.ifbw
        with stream.listening(link, self._stream_port) as receive:
            try:
                self.rf.on(self.sweep, PORTS)
                points = stream.points_of(receive, self.sweep.points, patience, self._require_sweeping, progress)
                faults = [words for query, words in _HEALTH.items() if program.flag(query)]
            except BaseException:
                self.rf.forget()  # so that the next sweep is started; closing the channel stops this one
                with suppress(InstrumentError):
                    program.stop()
                raise
        self.rf.off()
        if faults:
            raise InstrumentError(f"The LibreVNA reports {faults[0]}, and measure again. This sweep was not used.")
        return points

    def assumptions(self) -> list[Assumption]:
        """See `SelfTestingChannel.assumptions`."""
        return [("The stream gives each point at the frequency and level that were set, from both ports", self._try)]

    def _try(self) -> str:
        self.acquire(PORTS)
        if self._program.flag(f"{RUN}?"):
            raise InstrumentError("The program goes on sweeping after it was stopped.")
        return f"{self.sweep.points} points, and the source is off afterwards"

    def _switch(self, is_on: bool) -> None:
        if is_on:
            self._program.link.write(f"{SINGLE} TRUE")
        else:
            self._program.stop()

    def _require_unchanged(self) -> None:
        """The stream itself shows the frequencies, but only once the power has been sent."""
        for header, value in self._program.read([KIND, LEVEL, IFBW, AVERAGES]).items():
            if value != self._settings[header]:
                raise InstrumentError(
                    f"Something else changed the analyser during the run: {header} is {value}, not "
                    f"{self._settings[header]}. Leave its program alone during a run, and try again."
                )

    def _require_sweeping(self) -> None:
        if not (self._program.flag(f"{RUN}?") or self._program.flag("VNA:ACQ:FIN?")):
            self.rf.leave_off()  # they had a reason
            raise InstrumentError("Somebody stopped the LibreVNA's sweep, so it was not used. Try again.")


def _require_only_channel(channel: int | None) -> None:
    if channel not in (None, 1):
        raise InputError(f"A LibreVNA has one sweep, and no channel {channel}. Leave the channel out.")
