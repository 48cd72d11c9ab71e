"""Nothing that is said to an analyser changes unplanned, and the number of round trips keeps to its limits."""

from functools import cache

import pytest

from tests.release import exchanges

record = cache(exchanges.record)
pytestmark = pytest.mark.parametrize("family", exchanges.FAMILIES)


def test_the_exchange_is_the_recorded_one(family):
    today = record(family)[0].splitlines()
    recorded = (exchanges.FOLDER / f"{family}.txt").read_text(encoding="utf-8").splitlines()
    assert today == recorded, "If this change is planned, run: python -m tests.release.exchanges"


def test_the_replies_keep_to_their_limits(family):
    replies = record(family)[1]
    assert 0 < replies["a further device"] <= 12
    assert 0 < replies["connecting"] + replies["a two-port run"] + replies["its push"] <= 500
