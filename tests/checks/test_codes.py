"""The table of codes, and findings that are not in it."""

import ast
from pathlib import Path

from _synthetic import Bench

import nvna_cal as nc
from nvna_cal.calibration.solve.from_memory import build_run
from nvna_cal.checks.judge import judge
from nvna_cal.findings import CODES, errors, verdict
from nvna_cal.run.solving import solve
from tests import provoked
from tests.helpers import F, solved

ROOT = Path(__file__).parents[2]


def codes_in_the_source():
    for path in [*(ROOT / "nvna_cal").rglob("*.py"), *(ROOT / "drivers").rglob("*.py")]:
        source = path.read_text(encoding="utf-8")
        if "Finding(" not in source:
            continue
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Finding" and len(node.args) > 1:
                constants = [part.value for part in ast.walk(node.args[1]) if isinstance(part, ast.Constant)]
                yield from (value for value in constants if isinstance(value, str))


def test_every_code_in_the_source_is_in_the_table():
    codes = set(codes_in_the_source())
    assert len(codes) > 25
    assert codes - set(CODES) == set()


def test_a_finding_with_an_unknown_code_counts_like_any_other():
    finding = nc.Finding("error", "of-my-own", "The fixture is cracked.")
    assert finding.kind.meaning
    assert not verdict([finding]).ok


def test_the_suite_notices_a_code_that_is_never_provoked_or_not_in_the_table(kit):
    solved(kit)
    assert "root" in provoked.provoked
    assert provoked.complaints(set(CODES), is_whole=True) == []
    assert provoked.complaints({"root"}, is_whole=False) == []
    [complaint] = provoked.complaints(set(CODES) - {"noisy"}, is_whole=True)
    assert complaint.endswith(": noisy")
    [complaint] = provoked.complaints({"root", "nosy"}, is_whole=False)
    assert complaint.endswith(": nosy")


def test_a_standard_that_equals_another_at_one_point_has_no_solution(kit):
    reflects = Bench(F).reflects(kit, [1], raw=True)
    reflects[1]["open"].s[3] = reflects[1]["short"].s[3]
    run = build_run("sol", kit, reflects, {}, "none", None)
    [error] = errors(judge(run, solve(run)))
    assert (error.code, error.ranges) == ("no-solution", ((F[3], F[3]),))
