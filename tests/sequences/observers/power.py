"""No sweep is above its ceiling, at any port and any frequency."""

import re
from contextlib import contextmanager
from unittest import mock

import numpy as np

from tests.sequences.model import POWER, Emission, Violation

SLACK = 0.1  # dB
SILENT = -150  # dBm; a source that is switched off leaks less
KEPT_LOW = 7.9  # dB below the rest of its channel, from which a port or a segment counts as kept low on purpose
CONNECTING = 20  # messages, before which a command cannot be expected to have switched anything off


class PowerWatch:
    """Sees the sources after every single command that the analyser carries out."""

    def __init__(self, bench, command):
        self.bench, self.command, self.instrument = bench, command, bench.instrument
        self.users_outputs = {number: bench.outputs(number) for number in bench.channels}
        self.were_sending = set(self.instrument.emitting())
        self.rf_was_on = self.instrument.output
        self.rf_has_been_off = not self.instrument.output
        self._seen = {}

    @contextmanager
    def watching(self):
        before, after, may_have_changed = self.instrument.before, self.instrument.after, False

        def look_before(header):
            nonlocal may_have_changed
            if may_have_changed:
                self._look()
            may_have_changed = not header.endswith("?")
            before(header)

        def look_after():
            nonlocal may_have_changed
            if may_have_changed:
                self._look()
            may_have_changed = False
            after()

        with mock.patch.multiple(self.instrument, before=look_before, after=look_after):
            yield

    def _look(self):
        self.rf_has_been_off |= not self.instrument.output
        for number, channel in self.instrument.emitting().items():
            for port in channel.drives():
                output = self.bench.output(channel, port)
                if output.dbm.max() < SILENT:
                    continue
                key = number, port, output.frequency.tobytes(), output.dbm.tobytes(), self.command.stated
                self._seen[key] = Emission(number, port, output, channel.signal_path(), self.command.stated)

    def emissions(self):
        return [each for each in self._seen.values() if each.channel not in self.users_outputs]

    def ceiling(self, port, frequency, stated):
        """Returns dBm at each frequency, and what sets it."""
        command, cal = self.command, self.command.cal
        if port not in self.bench.ports:
            return np.full(len(frequency), -100.0), "nothing, at a port that is not in use"
        if stated is not None:
            return np.full(len(frequency), stated), "the stated power"
        if command.channel:
            return self.users_outputs[command.channel][port].at(frequency), "the named channel"
        active = self.users_outputs[self.bench.active][port].at(frequency)
        if cal is None or cal.channel is None:
            return active, "the active channel"
        source = self.users_outputs[cal.channel][port].at(frequency)
        is_lowered = self._is_lower_than_then(cal.channel)
        if cal.stated is not None and not is_lowered:
            source = np.maximum(source, cal.stated)
            if not self._is_lower_than_then(self.bench.active):
                active = np.maximum(active, cal.stated)
        if cal.channel != self.bench.active:
            return np.minimum(source, active), "the lower of its channel and the active one"
        return source, "its channel, lowered since" if is_lowered else "its channel"

    def _is_lower_than_then(self, channel):
        now = self.users_outputs[channel]
        then = self.command.cal.outputs_then
        return any(
            (now[port].at(then[port].frequency) < then[port].dbm - SLACK).any() for port in self.command.cal.ports
        )

    def violations(self, outcome):
        for each in self._seen.values():
            if each.channel in self.users_outputs:
                yield from self._of_users_channel(each)
            else:
                yield from self._of_private_channel(each, outcome)
        yield from self._of_rf_switch(outcome)

    def _of_users_channel(self, emission):
        usual = self.users_outputs[emission.channel].get(emission.port)
        if emission.channel not in self.were_sending:
            yield Violation(POWER, "the user's channel swept, though it was held or RF was off")
        elif usual and (emission.output.dbm > usual.at(emission.output.frequency) + SLACK).any():
            yield Violation(POWER, "the user's channel swept above its own power")

    def _of_private_channel(self, emission, outcome):
        port, frequency, dbm = emission.port, emission.output.frequency, emission.output.dbm
        ceiling, source = self.ceiling(port, frequency, emission.stated)
        worst = (dbm - ceiling).argmax()
        if dbm[worst] > ceiling[worst] + SLACK:
            detail = f"port {port} at {frequency[worst] / 1e9:g} GHz: {dbm[worst]:.1f} dBm, not {ceiling[worst]:.1f}"
            yield Violation(POWER, f"a sweep is above {source}", detail)
        elif self._is_a_lift(emission) and not re.search("(?im)^warning.*lift", outcome.text):
            yield Violation(POWER, "a stated power lifts a low port or segment without a warning", f"port {port}")

    def _is_a_lift(self, emission):
        if emission.stated is None or self.command.leaves_rf_off:  # a power sweep is there to lift its input
            return False
        levels = self.bench.channels[self.command.channel or self.bench.active]
        users = self.users_outputs[self.command.channel or self.bench.active]
        usual = users[emission.port].at(emission.output.frequency)
        steps = [levels.ports.get(port, 0) for port in self.bench.ports]
        is_low = np.full(len(usual), levels.ports.get(emission.port, 0) < max(steps) - KEPT_LOW)
        if levels.segments:
            own = users[emission.port].frequency
            low_segment = np.split(own, len(levels.segments))[np.argmin(levels.segments)]
            is_low |= (emission.output.frequency >= low_segment[0]) & (emission.output.frequency <= low_segment[-1])
        is_low &= usual < max(output.dbm.max() for output in users.values()) - KEPT_LOW
        return (is_low & (emission.output.dbm > usual + SLACK)).any()

    def _of_rf_switch(self, outcome):
        if not self.instrument.output:
            return
        if not self.rf_was_on:
            yield Violation(POWER, "RF was off, and is on")
        elif self.command.leaves_rf_off:
            mishap = outcome.mishap
            could_act = mishap and mishap.name == "Ctrl-C" and (mishap.sweeps or mishap.messages > CONNECTING)
            if outcome.is_done or self.rf_has_been_off or could_act:
                yield Violation(POWER, "RF is on after a power sweep")
