"""What the analyser drivers share: lending the instrument to one run at a time, and giving it back as it was."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import count

from nvna_cal.driver import (
    Analyser,
    CalibrationWarning,
    InputError,
    InstrumentError,
    StoredCalibration,
    Sweep,
    SweepOptions,
    warn,
)

from . import saved_setup
from .channel.harmonics import HarmonicSweeps
from .channel.private import RF_QUERY, PrivateChannel
from .channel.traces import MOST_PORTS
from .dialect import Dialect
from .identity import Identity
from .inventory import names_in
from .link import Link, RefusedError, unquote
from .pulling import CalibrationReader
from .restoring import Restoration
from .saved_setup import SavedSetup
from .settings.reader import Reader, Watch, plain
from .settings.users_channel import AnyChannel, UsersChannel

SWITCH = ("0", "1")
COMMON_SETTINGS = {"OUTP": SWITCH, "FORM:DATA": ("ASC,0", "REAL,32", "REAL,64"), "FORM:BORD": ("NORM", "SWAP")}
_PYVISA_SIM_SERIAL = "SIMULATED_YAML"


class ScpiAnalyser(Dialect, Analyser):
    """An analyser on a SCPI link. It fulfils `Analyser`, and the optional protocols of an analyser.

    What a killed run has left on the analyser is removed, with a warning.

    Parameters
    ----------
    link : Link
        An open connection to the analyser.
    repair : bool
        Whether to remove even a run that may still be under way, such as one from another computer.

    Attributes
    ----------
    stimulus : AnyChannel
        Reads and sets the stimulus of any channel directly.

    Raises
    ------
    InstrumentError
        If another program is using the analyser, or the driver cannot serve its firmware.
    """

    link: Link

    def __init__(self, link: Link, *, repair: bool = False):
        self.link = link
        self._own_runs: set[str] = set()
        self._stands_for: dict[int, int] = {}  # by each open private channel, the user's that was last seen active
        self._refused_queries: set[str] = set()
        self.stimulus = AnyChannel(link, self._stimulus, self._signal_path)
        link.allow_joining()
        # This empties the error queue. *CLS would also wipe the status that another program's sweep is waiting for.
        with suppress(RefusedError):
            link.query("*IDN?")
        self._identify()
        self.port_count = min(self.port_count, MOST_PORTS)
        if not self._clear_leftovers(repair=repair):
            self.tidy_calibrations()

    def _reader(self) -> Reader:
        return Reader(self.link, self._refused_queries)

    def active_channel(self) -> int:
        """Return the number of the user's active channel. A private one stands for that which was last active."""
        shown = self._shown_channel()
        active = self._stands_for.get(shown, shown)
        self._stands_for = dict.fromkeys(self._stands_for, active)
        return active

    def _chosen_channel(self, channel: int | None) -> int:
        used = self.channels()
        number = self._active_among(used) if channel is None else channel
        if number not in used:
            self.require_channel(number)
        return number

    def _active_among(self, used: Sequence[int]) -> int:
        return used[0] if len(used) == 1 else self.active_channel()

    def _users_channel(self, number: int, ports: Sequence[int]) -> UsersChannel:
        return UsersChannel(self._stimulus(number, ports), self._signal_path(number, ports))

    def read_sweep(self, channel: int | None, ports: Sequence[int]) -> Sweep:
        """Return the settings of `channel`, or of the active one, for `ports`. See `Analyser.read_sweep`."""
        return self._users_channel(self._chosen_channel(channel), ports).copy()

    def is_rf_on(self) -> bool:
        """Tell whether the source is switched on."""
        return plain(self.link.query(RF_QUERY)) == "1"

    def switch_rf_off(self) -> None:
        """Switch the source off for all channels, unless another program's run is under way."""
        if self._is_taken_over():
            raise _in_use("another run")
        Watch(self.link).impose({"OUTP": "0"})

    def read_levels(self, channel: int | None, ports: Sequence[int]) -> dict[int, Sweep]:
        """Return what `channel` sends from each of `ports`. See `GuardedAnalyser.read_levels`."""
        return self._users_channel(channel or self.active_channel(), ports).levels()

    def require_unprotected(self, channel: int | None, ports: Sequence[int]) -> None:
        """Raise an InputError if `channel` protects a device on `ports`. See `GuardedAnalyser`."""
        self._signal_path(channel or self.active_channel(), ports).require_unprotected()

    def lacking_attenuation(self, channel: int | None, sweep: Sweep, ports: Sequence[int]) -> str:
        """Say where `sweep` has less attenuation than `channel` on `ports`. See `GuardedAnalyser`."""
        return self._users_channel(channel or self.active_channel(), ports).lacking_attenuation(sweep)

    @contextmanager
    def noting_what_is_read(self) -> Iterator[Callable[[], bool]]:
        """Yield a test that asks the block's queries again in one message. See `GuardedAnalyser`."""
        with self.link.noting_replies() as replies:
            yield partial(self._has_changed, replies)

    def _has_changed(self, replies: Mapping[str, str]) -> bool:
        try:
            return self.link.query_all(list(replies)) != list(replies.values())
        except InstrumentError as error:
            if error.is_overload:  # which is reported only once
                raise
            return True  # as after a channel was deleted; a fault that lasts shows when all is read again

    def read_stored_calibration(self, name: str) -> StoredCalibration:
        """Return the calibration that is stored as `name`. See `PullingAnalyser`."""
        return self._puller().by_name(name, self._idle_channel, self.derive_sweep)

    def read_channel_calibration(self, channel: int) -> StoredCalibration:
        """Return the calibration of `channel`. See `PullingAnalyser`."""
        return self._puller().of_channel(channel, self._idle_channel)

    def _puller(self) -> CalibrationReader:
        reader = self._calibration_reader()
        if reader is None:
            raise InputError("This analyser's driver cannot read a calibration back.")
        return reader

    def _idle_channel(self) -> AbstractContextManager[PrivateChannel]:
        """A channel to recall terms into. It needs no gate: without a sweep it has nothing to switch RF on for."""
        return self.open_channel(None, [1])

    def highest_power(self, channel: int | None, ports: Sequence[int]) -> float:
        """Return the most dBm that `channel` can send from `ports`. See `PowerReportingAnalyser.highest_power`."""
        return self._users_channel(self._chosen_channel(channel), ports).highest_power()

    def derive_sweep(self, stated: Sweep | SweepOptions, channel: int | None, ports: Sequence[int]) -> Sweep:
        """Complete `stated` with the settings of `channel` for `ports`. See `DerivingAnalyser.derive_sweep`."""
        if isinstance(stated, SweepOptions):
            number = self._chosen_channel(channel)
            sweep = self._users_channel(number, ports).changed_by(stated)
        else:
            was_read_for_these_ports = stated.hardware and stated.power_offset.keys() >= set(ports)
            if was_read_for_these_ports or not (used := self.channels()):
                return stated
            number = self._chosen_channel(channel or _source_of(stated, used))
            sweep = self._users_channel(number, ports).completed(stated)
        return replace(sweep, derived_from=number)

    def _safeguarded(self, sweep: Sweep, ports: Sequence[int], used: Sequence[int], active: int) -> Sweep:
        """Hold `sweep` against the channel that it came from and the `active` one, which tell what is connected."""
        source = _source_of(sweep, used) or active
        sweep = self._users_channel(source, ports).safeguarded(sweep)
        if source != active:
            self._users_channel(active, ports).warn_of_boosters(sweep)
        return sweep

    @contextmanager
    def open_channel(self, sweep: Sweep | None, ports: Sequence[int]) -> Iterator[PrivateChannel]:
        """Set up a private channel with `sweep` for `ports`, or an idle one. See `Analyser.open_channel`."""
        with ExitStack() as stack:
            with saved_setup.lock_for(self.identity):
                channel = stack.enter_context(self._borrowed(sweep, ports))
            yield channel

    @contextmanager
    def _borrowed(self, sweep: Sweep | None, ports: Sequence[int]) -> Iterator[PrivateChannel]:
        if self._clear_leftovers():
            raise _in_use("another connection of this program")
        used = self.channels()
        active = self._active_among(used) if used else None
        if active and sweep:
            sweep = self._safeguarded(sweep, ports, used, active)
        marks = self._marks(used)
        saved = replace(self._save_setup(used), run_id=self._new_run_id())
        channel = self._private_channel(next(n for n in count(2) if n not in used), saved, ports)
        holds = [self.hold.stop(number) for number in saved.running if self.hold]
        failure = None
        try:
            self._own_runs.add(saved.run_id)
            self._stands_for[channel.number] = active or channel.number
            saved_setup.under_way.add(saved.run_id)
            channel.make()
            self._prepare(channel)
            self.link.write_all(holds)
            if sweep:
                self._take_the_trigger(channel)
                channel.set_up(sweep)
            yield channel
        except BaseException as error:
            failure = error
            raise
        finally:
            selected = None if channel.has_selected_users_traces else self.active_channel
            restoration = Restoration(self, channel.number, saved, self._is_taken_over, channel.rf, marks, selected)
            try:
                with saved_setup.lock_for(self.identity):
                    restoration.run()
            finally:
                self._own_runs.discard(saved.run_id)
                self._stands_for.pop(channel.number, None)
                saved_setup.under_way.discard(saved.run_id)
                _tell(restoration.notices, failure)

    def _private_channel(self, number: int, saved: SavedSetup, ports: Sequence[int]) -> PrivateChannel:
        """Put the vendor's parts together. Nothing is sent yet."""
        channel = PrivateChannel(
            self._stimulus(number, ports),
            self._signal_path(number, ports),
            self._traces(number, saved, ports),
            self._trigger(number),
            reads_idle_references=self.measures_switch_terms,
        )
        if terms := self._term_store(channel):
            channel.offer(terms, terms.offered)
        if offset := self._offset(number):
            channel.offer(HarmonicSweeps(channel, offset), ["harmonic_mode"])
        return channel

    def _marks(self, channels: Sequence[int]) -> dict[str, str]:
        """Return queries about the user's `channels`, with replies that a preset or a recall would likely change."""
        reader = self._reader()
        reader.optional_texts({query: query for number in channels for query in _stimulus_queries(number)})
        return reader.replies

    def _new_run_id(self) -> str:
        if Identity.parse(self.identity).serial == _PYVISA_SIM_SERIAL:
            return ""  # its profiles answer only to exact text, and no other program can reach them
        return self.link.noted(saved_setup.new_run_id())

    def _other_runs(self) -> list[tuple[int, SavedSetup]]:
        """Return the channel and the record of each run on the analyser that is not this connection's."""
        channels = self.channels()
        catalogues = self.link.query_all([self.trace_catalogue_query(number) for number in channels])
        runs = []
        for number, catalogue in zip(channels, catalogues, strict=True):
            records = dict.fromkeys(SavedSetup.read(name) for name in names_in(unquote(catalogue)))
            runs += [(number, saved) for saved in records if saved and saved.run_id not in self._own_runs]
        return runs

    def _is_taken_over(self, besides: SavedSetup | None = None) -> bool:
        """Say whether a run of another connection is under way, `besides` one that is being undone."""
        run_ids = [saved.run_id for _, saved in self._other_runs() if saved != besides]
        return any(run_id in saved_setup.under_way or saved_setup.other_program(run_id) for run_id in run_ids)

    def _clear_leftovers(self, *, repair: bool = False) -> bool:
        """Undo the runs that were killed, and say whether this program has one under way on another connection."""
        runs = self._other_runs()
        for _, saved in runs:
            program = saved_setup.other_program(saved.run_id)
            if program and not repair:
                raise _in_use(program)
        if any(saved.run_id in saved_setup.under_way for _, saved in runs):
            return True
        if self._own_runs:
            return False  # the settings that a leftover records would undo those of our own run
        if runs:
            try:
                self._undo_killed_push()
            except RefusedError as error:
                warn(f"An interrupted push could not be undone, so check your channels' calibrations. {error}")
        for number, saved in reversed(runs):
            restoration = Restoration(self, number, saved, self._is_taken_over)
            restoration.run()
            outcome = " ".join(restoration.notices) or "It was removed, and the settings put back."
            warn(f"Channel {number} was left behind by an interrupted run. {outcome}")
        return False

    def _save_setup(self, channels: Sequence[int]) -> SavedSetup:
        numbers = self._numbers_to_save()
        settings = self.settings(numbers)
        replies = self.link.query_all([f"{header}?" for header in settings])
        indices = []
        for (header, values), reply in zip(settings.items(), replies, strict=True):
            if plain(reply) not in values:
                raise self.link.puzzled(f"{header}?", reply)
            indices.append(values.index(plain(reply)))
        return SavedSetup(tuple(indices), numbers, self._running_channels(channels))

    def _running_channels(self, channels: Sequence[int]) -> tuple[int, ...]:
        if self.hold is None:
            return ()
        replies = self.link.query_all([f"{self.hold.header.format(number)}?" for number in channels])
        modes = dict(zip(channels, replies, strict=True))
        for number, mode in modes.items():
            if mode not in (self.hold.running, self.hold.held):
                raise InstrumentError(
                    f"Channel {number} is waiting to finish a sweep ({mode}), and would send its own power into the "
                    "standards. Let it finish, or put it on hold."
                )
        return tuple(number for number, mode in modes.items() if mode == self.hold.running)

    def snapshot(self) -> dict[str, object]:
        """Return the user's set-up by name, as far as this driver could disturb it."""
        channels = self.channels()
        state: dict[str, object] = {"settings": self._save_setup(channels), "stored calibrations": self.cal_names()}
        for n in channels:
            state[f"channel {n}"] = (self.trace_catalogue(n), self.cal_name_of(n), self.is_correcting(n))
            state[f"channel {n} stimulus"] = self.link.query_all(_stimulus_queries(n))
        return state


def _source_of(sweep: Sweep, used: Sequence[int]) -> int | None:
    """Return the channel that `sweep` came from, if that is known and is among those in `used`."""
    return sweep.derived_from if sweep.derived_from in used else None


def _stimulus_queries(channel: int) -> list[str]:
    return [f"SENS{channel}:SWE:TYPE?", f"SENS{channel}:SWE:POIN?", f"SOUR{channel}:POW?"]


def _in_use(program: str) -> InstrumentError:
    return InstrumentError(
        f"The analyser is in use by {program}, and was left alone. Wait until that run has ended. "
        "If it has crashed, 'nvna-cal doctor ADDRESS --repair' removes what it left."
    )


def _tell(notices: Sequence[str], failure: BaseException | None) -> None:
    """Warn of `notices`. Where warnings are raised as errors, they must not hide the run's own `failure`."""
    if not notices:
        return
    try:
        warn(" ".join(notices))
    except CalibrationWarning as warning:
        if failure is None:
            raise
        failure.add_note(str(warning))
