"""A short run of the model-based test. The campaign makes the long one."""

import pytest

from tests.sequences.running import run_sequence


@pytest.mark.parametrize("seed", range(8))
def test_no_rule_is_broken(seed):
    sequence = run_sequence(seed)
    assert sequence.violations == [], sequence.log
    assert sum(code in (0, 3) for _, code in sequence.commands) >= 3, sequence.log
