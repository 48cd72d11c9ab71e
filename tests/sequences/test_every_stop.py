"""Random stops seldom fall between two certain settings. These commands are killed after each one in turn."""

from copy import deepcopy

import pytest

from tests.sequences.actions.calibrating import KIT, guide, new_run
from tests.sequences.hands import Hands
from tests.sequences.mishaps import Kill
from tests.sequences.model import Command
from tests.sequences.observers.state import settings
from tests.sequences.running import at_work

SET_UP = ("output", "data_format", "byte_order", "channels", "cal_sets", "saved_cal_sets")


def calibrated(user, *options):
    cal = new_run(user)
    command = Command("calibrate", ["--kit", KIT, "--no-witness", *options], hands=Hands(user, cal))
    command.may_change = ("stored .*", "channel 1 .*")
    assert guide(user, command, cal, None).code == 0
    return cal


def killed_after_each_setting(user, make_command, first="", last=""):
    """Yield after each kill, from the first message that holds `first` up to the last that holds `last`."""
    instrument = user.bench.instrument
    set_up = {name: getattr(instrument, name) for name in SET_UP if hasattr(instrument, name)}

    def put_back(saved=deepcopy(set_up)):  # noqa: B008
        vars(instrument).update(deepcopy(saved))

    instrument.received.clear()
    assert user.do(make_command()).code == 0
    messages = list(enumerate(instrument.received, 1))
    start = min(number for number, message in messages if first in message)
    end = max(number for number, message in messages if last in message)
    for number, message in messages[start - 1 : end]:
        if "?" not in message:
            put_back()
            user.next_mishap = lambda user, command, number=number: Kill(user, command, sweeps=0, messages=number)
            assert user.do(make_command()).mishap
            yield message


@pytest.mark.parametrize("family", ["pnax", "zna"])
def test_a_killed_pull_leaves_the_data_format(family):
    with at_work(0, family=family) as user:
        calibrated(user, "--push", "old", "--activate")

        def pull():
            return Command("pull", ["pull", user.bench.address, "--channel", 1, "-o", user.new_name(".nvcal")])

        kills = list(killed_after_each_setting(user, pull, "FORM:DATA REAL", "FORM:DATA ASC"))
        assert len(kills) > 2
        assert user.violations == []


@pytest.mark.parametrize(
    ("family", "name", "keys"),
    [
        ("pnax", "old", []),
        ("pnax", "new", ["SENS1:CORR:STAT 0"]),
        ("zna", "old", ["SENS1:CORR:STAT 0"]),
        ("zna", "new", ["MMEM:LOAD:CORR:RES 1"]),  # a calibration that is in no file
        ("zva", "new", ["MMEM:LOAD:CORR:RES 1", "SENS1:CORR:COLL:DEL ALL"]),
    ],
)
def test_a_killed_push_leaves_the_channel_its_old_calibration_or_the_new_one(family, name, keys):
    with at_work(0, family=family) as user:
        bench = user.bench
        calibrated(user, "--push", "old", "--activate")
        cal = calibrated(user)
        bench.press(*keys)

        def push():
            words = ["push", cal.path, bench.address, "--yes", "--overwrite", "--name", name, "--channel", 1]
            return Command("push", words, cal=cal, may_change=(f"stored {name}", "channel 1 c.*"))

        def correction():
            return [settings(bench.instrument)[f"channel 1 {each}"] for each in ("cal_set", "correction", "correcting")]

        before, outcomes = correction(), set()
        first = "CSET:VAL?" if family == "pnax" else "MMEM:STOR:CORR"
        for message in killed_after_each_setting(user, push, first, "nvnacal_staging"):
            has_the_stored_terms = correction()[1] == settings(bench.instrument).get(f"stored {name}")
            assert correction() == before or (name in correction()[0] and has_the_stored_terms), message
            outcomes.add(correction() == before)
        assert outcomes == {False, True}
        assert user.violations == []
