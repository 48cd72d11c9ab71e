"""The user, who runs each command under the eyes of the observers and remembers the files."""

import copy
import io
import re
import shlex
import traceback
import warnings
from contextlib import contextmanager, nullcontext, redirect_stderr, redirect_stdout
from itertools import count
from random import Random
from unittest import mock

import numpy as np

import nvna_cal as nc
from nvna_cal.cli import main
from tests.sequences import stored
from tests.sequences.bench import BENCHES
from tests.sequences.mishaps import LostLink
from tests.sequences.model import KEEPING, WORKING, Command, Doubt, Outcome, Violation
from tests.sequences.observers import doubts
from tests.sequences.observers.keeping import FileWatch, entries, still_has_the_terms
from tests.sequences.observers.power import PowerWatch
from tests.sequences.observers.state import StateWatch

FAILED_VERIFICATION = "a failed verification"


class User:
    """With `in_python`, uses Python wherever it can do the job. A share `bad_luck` of the commands has a mishap."""

    def __init__(self, seed, in_python=False, bad_luck=0.0, family=None):
        self.random, self.in_python, self.bad_luck = Random(seed), in_python, bad_luck
        self.log, self.violations = [], []
        self.history = []  # what the same seed must also give by the other way of working
        self.commands = []  # the name and the exit code of each
        family = family or self.random.choice(list(BENCHES))
        self.bench = BENCHES[family](family, seed, self.log)
        self.cals, self.pushed, self.raw_files, self.results = [], {}, [], []
        self.next_mishap = None  # for a test that wants a certain one
        self._numbers, self._doing, self._recorded_elsewhere = count(1), "", []

    def maybe(self, chance):
        return self.random.random() < chance

    def number(self):
        return next(self._numbers)

    def new_name(self, ending=""):
        return f"f{self.number()}{ending}"

    def pick(self, suits=lambda cal: True):
        """A finished calibration, most often the latest, or None."""
        fit = [cal for cal in self.cals if cal.is_finished and suits(cal)]
        if not fit:
            return None
        return fit[-1] if self.maybe(0.7) else self.random.choice(fit)

    def derive(self, cal, path=None):
        """What is known of a file that is about to be made from another."""
        derived = copy.deepcopy(cal)
        derived.path = path or self.new_name(".nvcal")
        return derived

    def forget(self, cal):
        self.cals = [each for each in self.cals if each.path != cal.path]

    def remember(self, cal):
        self.forget(cal)
        self.cals.append(cal)

    def connect(self):
        return nc.connect(self.bench.address)

    def report(self, violations):
        for rule, kind, detail in violations:
            violation = Violation(rule, f"{kind}: {self._doing}", detail[:200])
            if not any(each[:2] == violation[:2] for each in self.violations):
                self.violations.append(violation)
                self.log.append(f"    !!! {violation.rule}: {violation.kind}. {detail}")

    def do(self, command):
        in_python = command.python is not None and (self.in_python or not command.words)
        mishap = self._draw_mishap(command, in_python)
        self._doing, self.screen = command.name, io.StringIO()
        power, *others = (watch(self.bench, command) for watch in (PowerWatch, StateWatch, FileWatch))
        crashes = []
        with power.watching(), self._at_the_terminal(command.hands or io.StringIO(command.keys)):
            with mishap.lurking() if mishap else nullcontext():
                code = self._run(command, in_python, crashes)
            outcome = Outcome(code, self.screen.getvalue(), in_python, mishap if mishap and mishap.has_struck else None)
            if outcome.is_cut_off:
                self._connect_again(crashes)
        outcome.emissions = power.emissions()
        self._note(command, outcome)
        self.report(crashes)
        for watch in (power, *others):
            self.report(watch.violations(outcome))
        self._look_for_other_programs_entries()
        return outcome

    def _connect_again(self, crashes):
        """The first try may be cut short too, in the middle of its repairs."""
        connecting = Command("connecting", [], lambda: self.connect().close())
        if self.bad_luck and self.maybe(0.3):
            mishap = LostLink(self, connecting, sweeps=0, messages=self.random.randint(5, 45))
            self.screen.write(f"(the next connection, with {mishap})\n")
            with mishap.lurking():
                self._run(connecting, True, crashes)
        self.screen.write("(the next connection)\n")
        self._run(connecting, True, crashes)

    def _draw_mishap(self, command, in_python):
        if self.next_mishap:
            make, self.next_mishap = self.next_mishap, None
            return make(self, command)
        possible = [kind for kind in command.mishaps if kind.suits_python or not in_python]
        if self.bad_luck and possible and self.maybe(self.bad_luck):
            return self.random.choice(possible).drawn(self, command)
        return None

    @contextmanager
    def _at_the_terminal(self, keyboard):
        with (
            redirect_stdout(self.screen),
            redirect_stderr(self.screen),
            mock.patch("sys.stdin", keyboard or io.StringIO()),
            warnings.catch_warnings(action="always", category=nc.CalibrationWarning),
        ):
            warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=self.screen)
            yield

    def _run(self, command, in_python, crashes):
        try:
            return command.python() if in_python else main([str(word) for word in command.words])
        except (nc.CalibrationToolError, KeyboardInterrupt) as error:
            print(f"Error: {error}", file=self.screen)
        except Exception as error:
            crashes.append(Violation(WORKING, f"a crash with {type(error).__name__}", traceback.format_exc(-3)))
        return 1

    def _note(self, command, outcome):
        line = shlex.join(map(str, command.words)).replace(self.bench.address, "VNA")
        way = "Python, as" if outcome.in_python else "nvna-cal"
        self.log.append(f"{way} {line} -> {outcome.code}, sent {outcome.highest()}")
        if outcome.mishap:
            self.log.append(f"    struck by {outcome.mishap}")
            self._doing += f", with {outcome.mishap.name}"
        told = dict.fromkeys(
            re.findall(r"(?im)^(?:warning|error|fail|not pushed|\(the next).*", self.screen.getvalue())
        )
        self.log += [f"      {line[:300]}" for line in told]
        self.commands.append((command.name, outcome.code))
        self.history.append((command.name, "exit code", min(outcome.code, 1) if outcome.code == 2 else outcome.code))
        self.history.append((command.name, "power", outcome.highest()))
        self.history.append((command.name, "warning of a lift", bool(re.search("(?im)^warning.*lift", outcome.text))))

    def take_stock(self, cal, compared=False):
        """Note a file that has just been solved, and hold it against the doubts that it has inherited."""
        cal.is_finished = True
        if not cal.mistakes and cal.has_transmission and cal.has_readings:  # it has passed the same tests
            cal.doubts = [doubt for doubt in cal.doubts if doubt.kind != "an error"]
        self.report(doubts.of_calibration(cal))
        has_error = any(each.code != "verification-failed" for each in doubts.grave_findings(cal.path))
        if has_error and cal.mistakes and not any("error" in doubt.kind for doubt in cal.doubts_that_must_stay()):
            gross = {port for (port, _), connected in cal.mistakes.items() if connected != "worn load"}
            cause = {reading for reading in cal.faulty_readings() if reading[0] in gross}
            if {each.code for each in doubts.grave_findings(cal.path)} == {"same-standard"}:
                # That error is of one port's own readings, and keeps the thru from testing another port for a swap.
                cause = {reading for reading in cause if not cal.has_only_a_swap(reading[0])}
            # A comparison tells which port is to blame, if the two sweeps allow one.
            is_told_apart = compared and not any("too coarse" in each.message for each in doubts.opened(cal.path)[0])
            blames = (is_told_apart and cause == cal.faulty_readings() and 0 not in gross and cause) or cal.readings()
            cal.doubts.append(Doubt("an error in a comparison" if compared else "an error", cause, blames, cal.path))
        elif has_error and cal.mistakes and cal.has_transmission and cal.has_readings and not compared:
            cal.doubts.append(Doubt("an error", set(), cal.readings(), cal.path))  # found again, with retaken readings
        faults = sorted({each.code for each in doubts.opened(cal.path)[0] if each.severity != "info"})
        self.log.append(f"    {cal.path} has {faults or 'no fault'}, and the mistakes {cal.mistakes}")
        self.history.append((self._doing, "findings", faults))
        self.history.append((self._doing, "sweep", stored.manifest(cal.path)["sweep"]))
        self.remember(cal)

    def fail_a_verification_elsewhere(self, cal):
        """A second program verifies from files, with a certificate that no calibration could meet."""
        port, frequency = cal.ports[0], stored.frequency(cal.path)
        raw, certificate = self.new_name(".s1p"), self.new_name(".s1p")
        stored.write_touchstone(raw, frequency, np.full((len(frequency), 1, 1), 0.01 + 0j))
        stored.write_touchstone(certificate, frequency, np.full((len(frequency), 1, 1), 0.9 + 0j))
        before = entries(cal.path)
        with redirect_stdout(io.StringIO()) as screen, redirect_stderr(screen):
            code = main(["verify", cal.path, raw, "--reference", certificate, "--port", str(port)])
        self.log.append(f"    a second program verifies port {port} of {cal.path} -> {code}")
        if code == 3:
            cal.doubts.append(Doubt("another program's failed verification", *[cal.readings([port])] * 2, cal.path))
            self._recorded_elsewhere.append((cal.path, stored.terms(cal.path), entries(cal.path) - before))

    def _look_for_other_programs_entries(self):
        while self._recorded_elsewhere:
            path, terms, added = self._recorded_elsewhere.pop()
            if not added or (still_has_the_terms(path, terms) and added - entries(path)):
                self.report([Violation(KEEPING, "another program's verification is not in the record")])
