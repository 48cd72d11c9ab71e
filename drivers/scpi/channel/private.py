"""The channel that a run makes for itself: its settings, which must stay as they were read back, and its sweeps."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from nvna_cal.driver import (
    SAME_LEVEL,
    Acquisition,
    Channel,
    Complex,
    InputError,
    InstrumentError,
    LinkError,
    Progress,
    Real,
    RfSwitch,
    Sweep,
    Waves,
    describe,
    has_segment_power,
    listed,
    no_progress,
    ports_named,
    power,
    same_grid,
    switched_off_by_another,
    zeros,
)

from ..link import RefusedError, data_format
from ..settings.reader import Watch, changed_during_the_run, changed_replies, not_taken, plain
from ..settings.signal_path import SignalPath
from ..settings.stimulus import Stimulus, as_rounded, one_level_only
from .traces import RAW, Kind, Trace, Traces
from .trigger import TONE_POINTS, Trigger

TraceData = dict[tuple[Trace, str], Complex]  # by trace and access point

HIGHEST_FREQUENCY = 1e13  # Hz; a larger number in a frequency axis is a damaged reply
SWEEP_ATTEMPTS = 3
TONE_IFBW = 100.0  # Hz
RF_QUERY = "OUTP?"
_TRANSMITS = 0.01  # a raw transmission that is well above the noise


class Source(NamedTuple):
    """What is sent during a sweep: the settings that the source follows, and the ports that `drive`."""

    sweep: Sweep
    drives: Sequence[int]


class PrivateChannel(Channel):
    """A private channel, made of a vendor's parts. It is never subclassed.

    It fulfils `AdjustableChannel`, `SelectiveChannel`, `ToneChannel` and `GatedChannel`, and further protocols through
    the parts that it is given with `offer`. Without `reads_idle_references`, an idle port's incident wave is 0.
    A switch term below `least_switch_term` shows that the receiver of that wave is missing.
    """

    sweep: Sweep
    frequency: Real

    def __init__(
        self, stimulus: Stimulus, path: SignalPath, traces: Traces, trigger: Trigger, *, reads_idle_references: bool
    ):
        self.stimulus = stimulus
        self.path = path
        self.traces = traces
        self.trigger = trigger
        self.analyser = traces.analyser
        self.link = traces.link
        self.number = traces.channel
        self.ports = list(traces.ports)
        self.reads_idle_references = reads_idle_references
        self.least_switch_term = 0.0
        self.has_selected_users_traces = False  # then the active channel does not tell what the user chose
        self.watch = Watch(self.link)
        self.rf = RfSwitch(self._switch_rf, lambda: plain(self.link.query(RF_QUERY)) != "0")
        self._former_axis: Real = np.empty(0)
        self._listening: list[Trace] = []  # the traces of the idle ports in the latest sweep of a reflect
        self._at_another_level: set[int] = set()  # ports that share the others' level, and so may only listen

    def offer(self, part: object, names: Iterable[str]) -> None:
        """Give the channel the members of a `part` with these `names`, since the protocols ask the channel for them."""
        vars(self).update({name: getattr(part, name) for name in names})

    # Settings

    def make(self) -> None:
        """Make the channel, and leave RF off until its first sweep."""
        self.rf.off()  # a new channel starts sweeping at its default power
        self.traces.keep_only([Trace(Kind.B_RATIO, self.ports[0], self.ports[0])])

    def set_up(self, sweep: Sweep) -> None:
        """Give the channel that was just made the settings in `sweep`."""
        self.trigger.stop()
        self.trigger.warn_if_blind()
        self.watch.impose(
            {"FORM:DATA": data_format(self.link.ascii), "FORM:BORD": "SWAP", f"SENS{self.number}:AVER:STAT": "0"}
        )
        self.path.require_copyable()
        self.path.prepare(sweep)
        sweep = self._settable(sweep)
        # A fixed attenuator narrows the range of the power, and the default power may lie outside that.
        self.stimulus.write_power(sweep)
        self.path.fix_source_attenuators(sweep.source_attenuation)
        self.stimulus.write(sweep)
        self.path.fix_source_attenuators()
        self._accept(sweep, self.path.added_to(self.stimulus.read()))
        self._read_axis()

    def adjust(self, sweep: Sweep) -> None:
        """Change the frequencies, power and IF bandwidth to those of `sweep`. See `AdjustableChannel`."""
        former = self.sweep
        if other_hardware := _with_stimulus(sweep, former).differences(former):
            raise InputError(
                f"An open channel cannot change its {listed(other_hardware)}, because the error terms would change."
            )
        self.require_untouched()
        if has_segment_power(sweep) or has_segment_power(former):
            self.rf.off()  # between two tables the channel's own power applies, which may be higher
        try:
            self.change_stimulus(sweep)
        except LinkError:
            self.restore_stimulus(sweep)  # some of it may have got through, so all is sent again
        except (InputError, InstrumentError):
            self.restore_stimulus(former)
            raise

    def change_stimulus(self, sweep: Sweep) -> None:
        """Send the stimulus and the slope of `sweep`, and read them back."""
        shared = filter(power.is_level_setting, sweep.hardware.keys() & self.sweep.hardware.keys())
        slopes = {name: sweep.hardware[name] for name in sorted(shared)}
        if not slopes.items() <= self.sweep.hardware.items():
            self.rf.off()
            self.sweep = replace(self.sweep, hardware=self.sweep.hardware | self.path.change_level_settings(slopes))
        sweep = self._settable(sweep)
        self.stimulus.write(sweep)
        self._accept(sweep, _with_stimulus(self.sweep, self.stimulus.read()))
        wanted = self.sweep.frequency()
        if same_grid(wanted, self.frequency):
            return
        # A run goes back and forth between two sweeps, so the axis of the last one is kept.
        known = self._former_axis
        self._former_axis = self.frequency
        if same_grid(wanted, known):
            self.frequency = known
        else:
            self._read_axis()

    def restore_stimulus(self, sweep: Sweep) -> None:
        """Go to `sweep` from a state that is not known, with RF off."""
        self.rf.off()
        self.stimulus.forget()
        self.change_stimulus(sweep)

    def _settable(self, asked: Sweep) -> Sweep:
        sweep = self.stimulus.settable(asked)
        self._at_another_level = {p for p in self.ports if abs(sweep.power_at(p) - asked.power_at(p)) > SAME_LEVEL}
        return sweep

    def _accept(self, asked: Sweep, got: Sweep) -> None:
        if differences := got.differences(as_rounded(asked, got, self.ports)):
            error = InstrumentError(
                f"The analyser took other {listed(differences)} than it was asked for, without an error. "
                "Choose values inside its range."
            )
            error.is_out_of_range = True
            raise error
        self.sweep = replace(got, copied_from=asked.copied_from, derived_from=asked.derived_from)

    def _read_axis(self) -> None:
        self.frequency = self.link.reals(self.traces.axis_query(), self.sweep.points, HIGHEST_FREQUENCY).copy()
        if not same_grid(self.frequency[[0, -1]], self.sweep.frequency()[[0, -1]]):
            raise InstrumentError(
                f"The analyser's frequency axis has {describe(self.frequency)}, but it is set to {self.sweep.span()}. "
                "Run 'nvna-cal doctor'."
            )

    def lowest_frequency(self) -> float:
        """Return the low end of the analyser's range, in Hz."""
        return self.stimulus.lowest_frequency()

    def reasons_to_stay_in_band(self) -> list[str]:
        """Return, in words, the power offsets and each piece of hardware that a new channel does not have."""
        offsets = [f"a power offset of {db:g} dB on port {port}" for port, db in self.sweep.power_offset.items() if db]
        return offsets + self.path.departures

    def rf_off(self) -> None:
        """Switch the source off until the next sweep. If somebody else has done so, raise an InstrumentError."""
        self.rf.off()

    def keep_rf_off(self) -> None:
        """Switch the source off whatever its state, and leave it off when the channel closes."""
        self.rf.keep_off()

    def _send(self, source: Source) -> None:
        if self._at_another_level.intersection(source.drives):
            raise one_level_only(self.path.model_name)
        self.rf.on(*source)

    def _switch_rf(self, is_on: bool) -> None:
        value = f"{is_on:d}"
        self.link.write(f"OUTP {value}")
        if plain(reply := self.link.query(RF_QUERY)) != value:
            raise not_taken(RF_QUERY, reply, value)
        if is_on:
            self.link.query_all(self.trigger.hardware_queries())  # a source that is settling may have been unlevelled

    # Seeing that they stay

    def require_untouched(self) -> None:
        """Raise an InstrumentError if a setting has changed. The same message clears the event registers."""
        if self.traces.is_uncertain or self.trigger.may_be_sweeping:
            self.traces.look_up()
            self.trigger.stop()
        # A mode that is refused could change the power, so it matters before a sweep.
        expected = self.path.refusal_reader.replies | self._watched()
        events = self.trigger.event_queries()
        try:
            replies = self.link.try_query_all([*events, *expected])
        except RefusedError:  # an error from before, or a change that keeps another setting from being read
            self.link.query_all(events)
            for query, reply in expected.items():
                self._require_same({query: reply}, [self.link.try_query(query)])
        else:
            self._require_same(expected, replies[len(events) :])

    def _watched(self) -> dict[str, str]:
        """The queries that are asked before and after each sweep, with the replies that they must give."""
        rf = {} if self.rf.is_on is None else {RF_QUERY: f"{self.rf.is_on:d}"}
        return self.traces.replies | rf | self.watch.replies | self.stimulus.reader.replies | self.path.reader.replies

    def _require_same(self, expected: Mapping[str, str], replies: Sequence[str | None]) -> None:
        changes = changed_replies(expected, replies)
        if not changes:
            return
        if RF_QUERY in changes and self.rf.is_on:
            raise switched_off_by_another()
        if self.number not in self.analyser.channels():
            raise changed_during_the_run([f"channel {self.number} was deleted"])
        if changes.keys() & self.traces.replies.keys():
            raise changed_during_the_run([f"the traces of channel {self.number}"])
        try:
            in_words = self.analyser.read_sweep(self.number, self.ports).differences(self.sweep)
        except InputError:  # the channel can no longer be described as a sweep
            in_words = []
        raise changed_during_the_run(in_words or list(changes.values()))

    # Sweeps

    def acquire(self, ports: Sequence[int], *, absolute: bool = False, progress: Progress = no_progress) -> Acquisition:
        """Sweep from each of `ports` in turn, and read every access point. See `Channel.acquire`."""
        traces = self._wave_traces(ports, ports, absolute)
        data = self.take(traces, Source(self.sweep, ports), self.traces.access_points, progress)
        return self._acquisition(ports, data)

    def acquire_from(
        self, drives: Sequence[int], ports: Sequence[int], *, absolute: bool = False, progress: Progress = no_progress
    ) -> Waves:
        """Sweep from `drives` alone, and read the raw waves of `ports`. See `SelectiveChannel.acquire_from`."""
        if not drives or not set(drives) <= set(ports):
            raise InputError(f"The driving ports must be among {ports_named(ports)}.")
        # A witness lies between two reflects, so their traces would only have to be made again.
        unread = [trace for trace in self._listening if trace.drive in drives and trace in self.traces.present]
        traces = self._wave_traces(drives, ports, absolute)
        data = self.take(traces, Source(self.sweep, drives), [RAW], progress, unread=unread)
        return self._waves(drives, ports, data, RAW)

    def acquire_listening(
        self, drives: Sequence[int], ports: Sequence[int], *, progress: Progress = no_progress
    ) -> tuple[Acquisition, Waves]:
        """Sweep from `drives` alone, and read the raw waves of the other `ports` too. See `ListeningChannel`."""
        traces = self._wave_traces(drives, drives, False)
        self._listening = [trace for trace in self._wave_traces(drives, ports, False) if trace not in traces]
        points = self.traces.access_points
        data = self.take(traces, Source(self.sweep, drives), points, progress, raw_only=self._listening)
        return self._acquisition(drives, data), self._waves(drives, ports, data, RAW)

    def acquire_with_s(self, kind: Kind, *, rf: bool = True) -> tuple[Acquisition, Complex]:
        """Return the waves of one sweep, and its S-parameters (points, ports, ports) from traces of this `kind`."""
        s_traces = [Trace(kind, receiver, drive) for receiver, drive in product(self.ports, repeat=2)]
        traces = [*self._wave_traces(self.ports, self.ports, False), *s_traces]
        data = self.take(traces, Source(self.sweep, self.ports) if rf else None, self.traces.access_points)
        s = np.stack([data[trace, RAW] for trace in s_traces], axis=1).reshape(-1, len(self.ports), len(self.ports))
        return self._acquisition(self.ports, data), s

    def take(
        self,
        traces: Sequence[Trace],
        source: Source | None,
        access_points: Sequence[str] = (RAW,),
        progress: Progress = no_progress,
        *,
        raw_only: Sequence[Trace] = (),
        unread: Sequence[Trace] = (),
    ) -> TraceData:
        """Take one fresh sweep of `traces`, with RF off if there is no `source`.

        Ratios are read at each of the `access_points`, and other traces and those in `raw_only` once, under `RAW`.
        Those in `unread` are only swept. If the link broke, a status may have been lost, so the sweep is taken again.
        """
        ratios = [trace for trace in traces if trace.kind in (Kind.B_RATIO, Kind.A_RATIO)]
        wanted = [*product(ratios, access_points), *((trace, RAW) for trace in traces if trace not in ratios)]
        wanted += [(trace, RAW) for trace in raw_only]
        traces = list(dict.fromkeys([*traces, *raw_only, *unread]))
        for attempt in range(1, SWEEP_ATTEMPTS + 1):
            openings = self.link.openings
            try:
                self.require_untouched()
                self.traces.keep_only(traces)
                self._sweep(source, len({trace.drive for trace in traces}), progress)
                data = self.read(wanted, len(self.frequency))
            except LinkError:
                if attempt == SWEEP_ATTEMPTS:
                    raise
                continue
            if self.link.openings == openings:
                progress(1.0)
                return data
        raise LinkError("The connection broke during each of three sweeps. Check the network and try again.")

    def read(self, wanted: Sequence[tuple[Trace, str]], points: int) -> TraceData:
        """Return the last sweep's data, `points` values each, for the `wanted` traces and access points."""
        queries = [self.traces.data_query(trace, access_point) for trace, access_point in wanted]
        return dict(zip(wanted, self.link.complexes_all(queries, points), strict=True))

    def _sweep(self, source: Source | None, passes: int, progress: Progress = no_progress) -> None:
        """Sweep once, in as many `passes` as ports drive, and see that nothing was changed meanwhile."""
        if source:
            self._send(source)
        else:
            self.rf.off()
        expected = self._watched()
        try:
            replies = self.trigger.sweep(lambda: passes * self.stimulus.sweep_time(), progress, list(expected))
        except RefusedError:
            self.require_untouched()  # which names the cause, if it was a change
            raise
        self._require_same(expected, replies)

    def _wave_traces(self, drives: Sequence[int], ports: Sequence[int], absolute: bool) -> list[Trace]:
        if not set(ports) <= set(self.ports):
            raise InputError(f"This channel was set up for {ports_named(self.ports)}, not {listed(ports)}.")
        traces = []
        for drive, receiver in product(drives, ports):
            traces.append(Trace(Kind.B_RATIO, receiver, drive))
            if receiver != drive and self.reads_idle_references:
                traces.append(Trace(Kind.A_RATIO, receiver, drive))
        if absolute:
            traces += [Trace(Kind.A_LEVEL, drive, drive) for drive in drives]
        return list(dict.fromkeys(traces))

    def _acquisition(self, ports: Sequence[int], data: TraceData) -> Acquisition:
        waves = {point: self._waves(ports, ports, data, point) for point in self.traces.access_points}
        return Acquisition(waves.pop(RAW), waves)

    def _waves(self, drives: Sequence[int], ports: Sequence[int], data: TraceData, access_point: str) -> Waves:
        a = zeros(len(self.frequency), len(ports), len(drives))
        b = zeros(len(self.frequency), len(ports), len(drives))
        for j, drive in enumerate(drives):
            # One receiver's phase means nothing, so only its level is used.
            measured = data.get((Trace(Kind.A_LEVEL, drive, drive), RAW))
            level = 1.0 if measured is None else np.abs(measured) * self.traces.root_watts
            for i, receiver in enumerate(ports):
                b[:, i, j] = level * data[Trace(Kind.B_RATIO, receiver, drive), access_point]
                if receiver == drive:
                    a[:, i, j] = level
                elif self.reads_idle_references:
                    a[:, i, j] = level * data[Trace(Kind.A_RATIO, receiver, drive), access_point]
                    _require_live_reference(data, receiver, drive, self.least_switch_term)
        return Waves(self.frequency, a, b, coherent=False)

    # Tones for a power sensor

    def measure_tones(self, port: int, read: Callable[[float], float], progress: Progress) -> tuple[Waves, Real]:
        """Send each frequency in turn from `port` as a steady tone, and `read` the sensor. See `ToneChannel`."""
        self.require_untouched()
        sweep = self.sweep
        frequency = self.frequency
        level = Trace(Kind.A_LEVEL, port, port)
        ratio = Trace(Kind.B_RATIO, port, port)
        self.traces.keep_only([level, ratio])
        self._enter_cw(port)
        a = np.zeros(len(frequency))
        b = zeros(len(frequency))
        watts = np.zeros(len(frequency))
        try:
            for index, hz in enumerate(frequency.tolist()):
                source = Source(power.tone(self.sweep, hz), [port])
                watts[index] = self.trigger.during_tone(partial(self._start_tone, source), partial(read, hz))
                self.require_untouched()
                self._sweep(source, passes=1)
                data = self.read([(level, RAW), (ratio, RAW)], TONE_POINTS)
                a[index] = np.abs(data[level, RAW]).mean() * self.traces.root_watts
                b[index] = a[index] * data[ratio, RAW].mean()
                progress((index + 1) / len(frequency))
        except Exception:
            with suppress(InstrumentError):  # the first failure is the one to report
                self._leave_cw(sweep)
            raise
        self._leave_cw(sweep)
        return Waves(frequency, a, b, coherent=False), watts

    def _enter_cw(self, port: int) -> None:
        sense = f"SENS{self.number}"
        ifbw = min(self.sweep.ifbw, TONE_IFBW)
        self.rf.off()
        self.change_stimulus(power.as_tones(self.sweep, port))
        self.link.write(f"{sense}:SWE:TYPE {self.stimulus.cw_type}")
        self.link.write_all([f"{sense}:SWE:POIN {TONE_POINTS}", f"{sense}:BWID {ifbw:g}"], repeatable=True)
        # The tones change the rest of the stimulus themselves, so only the power is watched.
        self.stimulus.reader.replies.clear()
        self.stimulus.read_power()

    def _start_tone(self, source: Source, points: int) -> None:
        """Start a sweep of this many `points` that stays at the frequency of `source`, and return while it runs."""
        sense = f"SENS{self.number}"
        self.require_untouched()
        self.link.write_all(
            [f"{sense}:FREQ:CW {source.sweep.start:.15g}", f"{sense}:SWE:POIN {points}"], repeatable=True
        )
        self._send(source)
        self.trigger.start()

    def _leave_cw(self, sweep: Sweep) -> None:
        self.require_untouched()
        self.restore_stimulus(sweep)


def _require_live_reference(data: TraceData, idle: int, drive: int, least_switch_term: float) -> None:
    """An analyser may accept the trace of a receiver that it lacks, and fill that with one value or with noise."""
    a, b = (data[Trace(kind, idle, drive), RAW] for kind in (Kind.A_RATIO, Kind.B_RATIO))
    if a[0] == a[-1] and (a == a[0]).all() and (b != b[0]).any():
        what = "one value at every point"
    elif least_switch_term and np.abs(b).max() > _TRANSMITS and np.abs(a).max() < least_switch_term * np.abs(b).max():
        what = "nothing but noise"
    else:
        return
    raise InstrumentError(
        f"The reference receiver of port {idle} gives {what} while port {drive} drives, so it does not measure "
        "switch terms. Save the raw standards as files, and use 'nvna-cal solve --method solt'."
    )


def _with_stimulus(hardware: Sweep, stimulus: Sweep) -> Sweep:
    """Return the hardware of one sweep with the stimulus of another, and with its slope where it states one."""
    slopes = {name: value for name, value in stimulus.hardware.items() if power.is_level_setting(name)}
    return replace(
        stimulus,
        source_attenuation=hardware.source_attenuation,
        receiver_attenuation=hardware.receiver_attenuation,
        rf_path=hardware.rf_path,
        power_offset=hardware.power_offset,
        hardware=hardware.hardware | slopes,
    )
