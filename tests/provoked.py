"""A pytest plugin that holds the codes which the tests provoke against the table of codes, at no cost in time.

Any run fails if the product makes a finding whose code is not in the table. A run of the whole suite also fails if a
code of the table never arises.
"""

import sys

import pytest

from nvna_cal.findings import CODES, Finding

# These read back a finding that was made before, perhaps by a test. A result's file also names its calibration's.
READERS = {"nvna_cal.run.doubt", "nvna_cal.files.measurements.headers"}
provoked = set()


def is_made_by_the_product(finding, module):
    if module in READERS:
        return finding.code == "earlier-calibration"
    return module.partition(".")[0] in ("nvna_cal", "nvna_drivers")


def pytest_configure(config):
    plain = Finding.__init__

    def noting(finding, *arguments, **keywords):
        plain(finding, *arguments, **keywords)
        if is_made_by_the_product(finding, sys._getframe(1).f_globals.get("__name__", "")):
            provoked.add(finding.code)

    noting.__dict__.update(plain.__dict__, __wrapped__=plain)  # which keeps its signature
    Finding.__init__ = noting
    config.add_cleanup(lambda: setattr(Finding, "__init__", plain))


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node):
    provoked.update(getattr(node, "workeroutput", {}).get("provoked", ()))


def is_whole_suite(config):
    options = config.option
    is_narrowed = options.keyword or options.markexpr or options.deselect or options.ignore or options.collectonly
    is_rerun = getattr(options, "lf", False) or getattr(options, "stepwise", False)
    return config.args_source != config.ArgsSource.ARGS and not is_narrowed and not is_rerun


def complaints(codes, is_whole):
    lines = []
    if unknown := codes - set(CODES):
        lines.append(f"These codes have no row in nvna_cal/findings/codes.py: {', '.join(sorted(unknown))}")
    if is_whole and (missed := set(CODES) - codes):
        lines.append(f"No test provokes these codes: {', '.join(sorted(missed))}")
    return lines


def pytest_sessionfinish(session, exitstatus):
    config = session.config
    if hasattr(config, "workeroutput"):
        config.workeroutput["provoked"] = sorted(provoked)
        return
    has_ended = exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED) and not session.shouldfail
    for line in complaints(provoked, has_ended and is_whole_suite(config)):
        config.get_terminal_writer().line(f"\nFAILED {line}", red=True)
        session.exitstatus = exitstatus or pytest.ExitCode.TESTS_FAILED
