"""Files that release 1.1 wrote of spoilt calibrations, on the simulator of seed 0. Their faults become doubts."""

import shutil
from pathlib import Path

import pytest

import nvna_cal as nc
from tests.helpers import codes

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def old(cli):
    return lambda name: shutil.copy(FIXTURES / f"doubted-2-{name}.nvcal", "old.nvcal")


@pytest.mark.parametrize(
    ("name", "code", "how"),
    [
        ("thru", "open-short-swapped", "--method sol"),
        ("compared", "open-short-swapped", "--ports 2"),
        ("sign", "root-changed", ""),
        ("failed", "verification-failed", "--kit 85052D"),
        ("wide", "verification-failed", "--method sol"),  # it passed afterwards, with a tolerance of 0.9
    ],
)
def test_a_fault_stays_when_the_file_is_solved_again(cli, old, name, code, how):
    assert codes(nc.load(old(name)), "error") == {code}
    cli(f"solve old.nvcal {how} -o new.nvcal", code=3)
    assert codes(nc.load("new.nvcal"), "error") == {code}


@pytest.mark.parametrize(("name", "outcomes"), [("failed", [False]), ("wide", [False, True]), ("imported", [False])])
def test_the_verifications_are_whole_and_count_once(old, name, outcomes):
    nc.load(old(name)).save("old.nvcal", overwrite=True)
    cal = nc.load("old.nvcal")
    assert [each.passed for each in cal.origin.record.verifications] == outcomes
    assert [finding.code for finding in cal.findings if finding.severity == "error"] == ["verification-failed"]
