"""The table of codes, and findings that are not in it."""

import ast
from pathlib import Path

import nvna_cal as nc
from nvna_cal.findings import CODES, verdict

ROOT = Path(__file__).parents[2]


def codes_in_the_source():
    for path in [*(ROOT / "nvna_cal").rglob("*.py"), *(ROOT / "drivers").rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Finding" and len(node.args) > 1:
                yield from (part.value for part in ast.walk(node.args[1]) if isinstance(part, ast.Constant))


def test_every_code_in_the_source_is_in_the_table():
    codes = set(codes_in_the_source())
    assert len(codes) > 25
    assert codes - set(CODES) == set()


def test_a_finding_with_an_unknown_code_counts_like_any_other():
    finding = nc.Finding("error", "of-my-own", "The fixture is cracked.")
    assert finding.kind.meaning
    assert not verdict([finding]).ok
