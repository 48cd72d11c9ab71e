"""Nothing that was measured or recorded is lost."""

from collections import Counter
from pathlib import Path

import numpy as np

from tests.sequences import stored
from tests.sequences.mishaps import ClosedPipe, DiskMishap
from tests.sequences.model import KEEPING, Violation


def all_files():
    """Those of the working folder, and of the other disk beside it."""
    return {path: path.read_bytes() for path in Path.cwd().parent.rglob("*") if path.is_file()}


def entries(path):
    manifest = stored.manifest(path)
    verifications = [("verification", each["time"], each["checksum"]) for each in manifest.get("verifications", ())]
    return Counter(verifications + [("push", each["time"], each["name"]) for each in manifest.get("pushes", ())])


def still_has_the_terms(path, terms):
    """An entry belongs to the terms that it was made with, and only its doubt outlasts them."""
    now = stored.terms(path)
    return now.shape == terms.shape and np.allclose(now, terms, rtol=0, atol=1e-12)


def lost_from_the_record(source, derived):
    """What a file that is made from another must still say."""
    if stored.manifest(source)["details"]["operator"] != stored.manifest(derived)["details"]["operator"]:
        yield Violation(KEEPING, "the laboratory's record is dropped")


class FileWatch:
    def __init__(self, bench, command):
        self.command, self.before = command, all_files()
        self.record = command.cal.path if command.cal and stored.is_solved(command.cal.path) else None
        if self.record:
            self.entries, self.terms = entries(self.record), stored.terms(self.record)

    def violations(self, outcome):
        after = all_files()
        written = [path for path, content in after.items() if self.before.get(path) != content]
        may_write = (*self.command.may_write, self.record or "-")
        for path, content in self.before.items():
            is_allowed = path.name.startswith(".") or any(path.match(pattern) for pattern in may_write)
            if after.get(path) != content and not is_allowed:
                yield Violation(KEEPING, "another file is changed", path.name)
        if self.record:
            yield from self._of_the_record()
        if self.command.hands:
            yield from self._of_the_steps(written)
        elif self.command.result and isinstance(outcome.mishap, DiskMishap):
            yield from self._of_the_measurement(written, outcome)

    def _of_the_record(self):
        if not stored.is_solved(self.record):
            yield Violation(KEEPING, "a finished calibration is gone")
            return
        if still_has_the_terms(self.record, self.terms):
            for kind, *_ in self.entries - entries(self.record):
                yield Violation(KEEPING, f"a {kind} is gone from the record")

    def _of_the_steps(self, written):
        manifests = [stored.manifest(path) for path in written if path.suffix == ".nvcal"]
        kept = {(each["ports"][0], each["standard"]) for manifest in manifests for each in manifest["readings"]}
        if missing := self.command.hands.measured - kept:
            yield Violation(KEEPING, "finished steps are in no file", str(sorted(missing)))

    def _of_the_measurement(self, written, outcome):
        kept = [path for path in written if path.suffix == Path(self.command.result).suffix and path.stat().st_size]
        if outcome.emissions and not kept:
            yield Violation(KEEPING, "what was measured is in no file")
        is_named = any(path.name in outcome.text for path in kept)
        if kept and not is_named and not isinstance(outcome.mishap, ClosedPipe):
            yield Violation(KEEPING, "the user is not told where the measurement is kept")
