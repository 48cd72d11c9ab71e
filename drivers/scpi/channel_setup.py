"""The settings of a private channel: making them, reading them back, and seeing that they stay."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from nvna_cal.core.arrays import Real
from nvna_cal.core.grid import describe, same_grid
from nvna_cal.errors import InputError, InstrumentError, LinkError
from nvna_cal.run.sweep import Sweep, has_segment_power
from nvna_cal.units import listed

from .link import RefusedError, data_format
from .reader import plain
from .signal_path import SignalPath
from .stimulus import Stimulus, as_rounded
from .traces import Kind, Trace, Traces
from .trigger import Trigger
from .watch import changed_during_the_run, changed_replies

HIGHEST_FREQUENCY = 1e13  # Hz; a larger number in a frequency axis is a damaged reply
_RF_QUERY = "OUTP?"


class ChannelSetup(ABC):
    """A private channel's settings. A vendor adds what its analysers need switched off.

    Parameters
    ----------
    stimulus, path, traces, trigger
        The vendor's commands for each part of the channel.

    Attributes
    ----------
    sweep : Sweep
        The settings, as they were read back.
    frequency : ndarray, shape (points,)
        The analyser's own frequency axis, in Hz.
    """

    sweep: Sweep
    frequency: Real

    def __init__(self, stimulus: Stimulus, path: SignalPath, traces: Traces, trigger: Trigger):
        self.stimulus = stimulus
        self.path = path
        self.traces = traces
        self.trigger = trigger
        self.analyser = traces.analyser
        self.link = traces.link
        self.number = traces.channel
        self.ports = list(traces.ports)
        self.has_rf_off = False  # by its own doing
        self.leaves_rf_off = False  # when it closes
        self._imposed: dict[str, str] = {}
        self._former_axis: Real = np.empty(0)

    @abstractmethod
    def _prepare(self) -> None:
        """Hold the new channel, and switch off everything that could alter raw data."""

    @abstractmethod
    def _take_the_trigger(self) -> None:
        """Make the analyser's trigger serve this channel, once the user's channels are on hold."""

    def impose(self, settings: Mapping[str, str]) -> None:
        """Send `settings`, each a header with its value. Read them back, and watch them from then on."""
        self.link.write_all([f"{header} {value}" for header, value in settings.items()], repeatable=True)
        expected = {f"{header}?": value for header, value in settings.items()}
        self._imposed |= expected
        for (query, value), reply in zip(expected.items(), self.link.query_all(list(expected)), strict=True):
            if plain(reply) != value:
                raise InstrumentError(
                    f"The analyser answers {query} with {plain(reply)} after it was set to {value}. "
                    "Run 'nvna-cal doctor'."
                )

    def make(self, hold_commands: Sequence[str]) -> None:
        """Make the channel, on hold, and leave RF off until its first sweep.

        Parameters
        ----------
        hold_commands : sequence of str
            They hold the user's channels, which would otherwise send their own power into the standards.
        """
        self.rf_off()  # a new channel starts sweeping at its default power
        self.traces.keep_only([Trace(Kind.B_RATIO, self.ports[0], self.ports[0])])
        self._prepare()
        self.link.write_all(hold_commands)

    def set_up(self, sweep: Sweep) -> None:
        """Give the channel that was just made the settings in `sweep`."""
        self._take_the_trigger()
        self.trigger.stop()
        self.trigger.warn_if_blind()
        self.impose({"FORM:DATA": self.data_format(), "FORM:BORD": "SWAP", f"SENS{self.number}:AVER:STAT": "0"})
        self.path.require_copyable()
        self.path.prepare(sweep)
        # A fixed attenuator narrows the range of the power, and the default power may lie outside that.
        self.stimulus.write_power(sweep)
        self.path.fix_source_attenuators(sweep.source_attenuation)
        self.stimulus.write(sweep)
        self.path.fix_source_attenuators()
        self._accept(sweep, self.path.added_to(self.stimulus.read()))
        self._read_axis()

    def data_format(self) -> str:
        """Return the value of FORM:DATA that the link expects."""
        return data_format(self.link.ascii)

    def adjust(self, sweep: Sweep) -> None:
        """Change the frequencies, power and IF bandwidth to those of `sweep`. See `AdjustableChannel`."""
        former = self.sweep
        other_hardware = _with_stimulus(sweep, former).differences(former)
        if other_hardware:
            raise InputError(
                f"An open channel cannot change its {listed(other_hardware)}, because the error terms would change."
            )
        self.require_untouched()
        if has_segment_power(sweep) or has_segment_power(former):
            self.rf_off()  # between two tables the channel's own power applies, which may be higher
        try:
            self.change_stimulus(sweep)
        except LinkError:
            self.restore_stimulus(sweep)  # some of it may have got through, so all is sent again
        except (InputError, InstrumentError):
            self.restore_stimulus(former)
            raise

    def change_stimulus(self, sweep: Sweep) -> None:
        """Send the stimulus of `sweep`, and read it back."""
        former = self.sweep
        self.stimulus.write(sweep)
        self._accept(sweep, _with_stimulus(former, self.stimulus.read()))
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
        self.rf_off()
        self.stimulus.forget()
        self.change_stimulus(sweep)

    def _accept(self, asked: Sweep, got: Sweep) -> None:
        differences = got.differences(as_rounded(asked, got, self.ports))
        if differences:
            raise InstrumentError(
                f"The analyser took other {listed(differences)} than it was asked for, without an error. "
                "Choose values inside its range."
            )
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
        if self.has_rf_off:
            return
        if _RF_QUERY in self._imposed and plain(self.link.query(_RF_QUERY)) == "0":
            raise _rf_switched_off()
        self.has_rf_off = True
        self.impose({"OUTP": "0"})

    def keep_rf_off(self) -> None:
        """Switch the source off whatever its state, and leave it off when the channel closes."""
        self.leaves_rf_off = True
        with suppress(InstrumentError):  # it may be off by another's hand, or a reply was lost
            self.rf_off()
        # An interruption may have come between switching it on and taking note of that.
        self.link.write("OUTP 0")
        if self.has_rf_off:
            self._imposed[_RF_QUERY] = "0"

    def expect(self, query: str, reply: str) -> None:
        """Watch that `query` gives `reply` from here on, whatever was read or imposed before."""
        self._imposed[query] = reply

    def rf_on(self) -> None:
        """Switch the source on, but only if this channel switched it off."""
        if self.has_rf_off:
            self.impose({"OUTP": "1"})
            self.has_rf_off = False
            self.leaves_rf_off = False
            self.link.query_all(self.trigger.hardware_queries())  # a source that is settling may have been unlevelled

    def watched(self) -> dict[str, str]:
        """Return the queries that are asked before and after each sweep, with the replies that they must give."""
        return self.traces.replies | self._imposed | self.stimulus.reader.replies | self.path.reader.replies

    def require_untouched(self) -> None:
        """Raise an InstrumentError if a setting has changed. The same message clears the event registers."""
        if self.traces.is_uncertain or self.trigger.may_be_sweeping:
            self.traces.look_up()
            self.trigger.stop()
        # A mode that is refused could change the power, so it matters before a sweep.
        expected = self.path.refusal_reader.replies | self.watched()
        events = self.trigger.event_queries()
        queries = [*events, *expected]
        try:
            replies = self.link.try_query_all(queries)
        except RefusedError:  # an error from before, or a change that keeps another setting from being read
            self.link.query_all(events)
            for query, reply in expected.items():
                self.require_same({query: reply}, [self.link.try_query(query)])
        else:
            self.require_same(expected, replies[len(events) :])

    def require_same(self, expected: Mapping[str, str], replies: Sequence[str | None]) -> None:
        """Raise an InstrumentError that names the changes, unless `replies` are those in `expected`."""
        changes = changed_replies(expected, replies)
        if not changes:
            return
        if _RF_QUERY in changes and not self.has_rf_off:
            raise _rf_switched_off()
        if self.number not in self.analyser.channels():
            raise changed_during_the_run([f"channel {self.number} was deleted"])
        if changes.keys() & self.traces.replies.keys():
            raise changed_during_the_run([f"the traces of channel {self.number}"])
        raise changed_during_the_run(self._changes_in_words() or list(changes.values()))

    def _changes_in_words(self) -> list[str]:
        try:
            return self.analyser.read_sweep(self.number, self.ports).differences(self.sweep)
        except InputError:
            return []  # the channel can no longer be described as a sweep


def _with_stimulus(hardware: Sweep, stimulus: Sweep) -> Sweep:
    """Return the hardware of one sweep with the stimulus of another."""
    return replace(
        stimulus,
        source_attenuation=hardware.source_attenuation,
        receiver_attenuation=hardware.receiver_attenuation,
        rf_path=hardware.rf_path,
        power_offset=hardware.power_offset,
        hardware=hardware.hardware,
    )


def _rf_switched_off() -> InstrumentError:
    return InstrumentError(
        "Something else changed the analyser during the run: RF was switched off (OUTP). "
        "This sweep was not used. Switch RF on again when that is safe, and try again."
    )
