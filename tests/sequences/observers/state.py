"""The analyser is as it was left, at the latest after the next connection."""

import re

from tests.sequences.model import STATE, Violation

SETTINGS = (
    "data_format", "byte_order", "trigger_source", "trigger_scope", "scope", "active", "windows", "numbers",
    "language", "directory", "calibrates_all_channels", "channels_coupled", "reports_overloads", "reference",
    "mode", "calibration", "preferences",
)  # fmt: skip
FLEETING = ("data", "ends", "triggered_mode")


def terms_of(correction):
    return correction and hash(b"".join(values.tobytes() for values in correction.terms.values()))


def stored_calibrations(instrument):
    return {name.removesuffix(".cal"): terms_of(each) for name, each in getattr(instrument, "cal_sets", {}).items()}


def settings(instrument):
    found = {name: repr(getattr(instrument, name, None)) for name in SETTINGS}
    for number, channel in instrument.channels.items():
        found[f"channel {number}"] = "exists"
        for name, value in vars(channel).items():
            if name not in FLEETING:
                found[f"channel {number} {name}"] = terms_of(value) if name == "correction" else repr(value)
    return found | {f"stored {name}": terms for name, terms in stored_calibrations(instrument).items()}


class StateWatch:
    def __init__(self, bench, command):
        self.instrument, self.command = bench.instrument, command
        self.before, self.rf_was_on = settings(self.instrument), self.instrument.output

    def violations(self, outcome):
        after = settings(self.instrument)
        for name in sorted(self.before.keys() | after.keys()):
            is_of_a_new_channel = (channel := re.match(r"(channel \d+) ", name)) and channel[1] not in self.before
            is_allowed = any(re.fullmatch(pattern, name) for pattern in self.command.may_change)
            if self.before.get(name) != after.get(name) and not is_allowed and not is_of_a_new_channel:
                what = re.sub(r"stored .*", "a stored calibration", re.sub(r" \d+", "", name))
                yield Violation(STATE, f"{what} is changed", f"{name}: {self.before.get(name)} -> {after.get(name)}")
        if self.rf_was_on and not self.instrument.output and not self._may_leave_rf_off(outcome):
            yield Violation(STATE, "RF was on, and is off")

    def _may_leave_rf_off(self, outcome):
        """After a crash nobody can tell who switched RF off. After another failure, off is safe if it is said."""
        is_said = re.search(r"RF .*\boff", outcome.text)
        return self.command.leaves_rf_off or outcome.is_cut_off or (is_said and (outcome.mishap or not outcome.is_done))
