"""Each kind of step answers for itself."""

import re
from pathlib import Path

import pytest

import nvna_cal as nc
from nvna_cal.bench.steps.kinds import steps_of
from nvna_cal.run import Run
from nvna_cal.run.run import needs_of

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.mark.parametrize("name", ["format-2", "format-2-unit", "format-2-harmonics"])
def test_the_steps_of_a_plan_take_all_that_it_needs_and_nothing_else(name):
    run = nc.load(FIXTURES / f"{name}.nvcal").run
    steps = steps_of(run.plan)
    assert {need for step in steps for need in step._needs} == set(needs_of(run.plan))
    assert all(step.is_done(run) for step in steps)
    assert not any(step.is_done(Run(run.plan)) for step in steps)


def test_no_other_module_asks_which_kind_a_step_is():
    package = Path(nc.__file__).parent
    asking = [path.name for path in package.rglob("*.py") if re.search(r"step\.kind\b", path.read_text("utf-8"))]
    assert sorted(asking) == ["kinds.py", "step.py"]
