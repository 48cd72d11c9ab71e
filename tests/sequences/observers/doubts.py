"""A doubt stays with all that is made from its readings, and is gone once they are taken again soundly."""

import html
from functools import lru_cache
from pathlib import Path

import nvna_cal as nc
from tests.sequences import stored
from tests.sequences.model import DOUBT, Violation

UNTESTED = ("order-untested", "empty-port-unused")


@lru_cache(maxsize=32)
def _opened(path, content):
    cal = nc.load(path)
    return cal.findings, cal.ok


def opened(path):
    """The findings and the verdict that somebody gets who opens the file."""
    return _opened(Path(path).resolve(), Path(path).read_bytes())


def grave_findings(path):
    return [each for each in opened(path)[0] if each.severity == "error" or each.code == "verification-failed"]


def of_calibration(cal):
    """A lost doubt is struck off the model, so that it is counted where it was lost and not again later."""
    grave, ok = grave_findings(cal.path), opened(cal.path)[1]
    if grave and cal.must_be_free_of_doubt():
        kind = "a doubt outlasts its readings" if cal.doubts else "a sound calibration is doubted"
        yield Violation(DOUBT, kind, grave[0].code)
    for doubt in cal.doubts_that_must_stay():
        if not grave:
            yield Violation(DOUBT, f"{doubt.kind} is gone", f"found in {doubt.found_in}")
            cal.doubts.remove(doubt)
            cal.has_lost_a_doubt = True
        elif ok:
            yield Violation(DOUBT, f"the calibration counts as ok in spite of {doubt.kind}")


def of_dropped_thru(cal):
    """One port alone cannot show a swap, and has to say so."""
    is_told = any(each.severity != "info" or each.code in UNTESTED for each in opened(cal.path)[0])
    if any(map(cal.has_only_a_swap, cal.ports)) and not is_told:
        yield Violation(DOUBT, "a swap is neither found nor said to be untested")


def of_derived_file(cal, path):
    """The file must name one of the calibration's grave findings, by its code or in its words."""
    if cal.doubts_that_must_stay():
        text = html.unescape(stored.text(path))
        if not any(each.code in text or each.message[:20] in text for each in grave_findings(cal.path)):
            yield Violation(DOUBT, f"a {kind_of_file(path)} file lacks the calibration's doubt", str(path))


def kind_of_file(path):
    ending = Path(path).stem.partition("_")[2].strip("p0123456789")
    return f"{ending} {Path(path).suffix}".strip().translate(str.maketrans("1234", "NNNN"))


def of_exit_code(cal, outcome):
    if outcome.code == 0 and cal.doubts_that_must_stay() and not outcome.mishap:
        yield Violation(DOUBT, "the exit code is 0 in spite of a doubt")


def of_unforced_push(cal):
    if cal.doubts_that_must_stay():
        yield Violation(DOUBT, f"{cal.doubts_that_must_stay()[0].kind} does not block the push")


def has_warning(path):
    """Apart from the verification that has just failed."""
    return any(each.severity != "info" and each.code != "verification-failed" for each in opened(path)[0])
