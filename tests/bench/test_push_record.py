"""A push decides on the file as it is just before it stores, and a stopped push is undone or else recorded."""

import shutil
import signal
import subprocess
import sys
import threading
import warnings
from dataclasses import replace
from functools import cache

import pytest

import nvna_cal as nc
from nvna_cal.bench.terms.pushing import stored_despite
from nvna_cal.calibration import keeping
from nvna_cal.errors import LinkError
from nvna_cal.sim import Simulator
from tests.helpers import ask, connect, set_up_of

FAMILIES = pytest.mark.parametrize("family", ["pnax", "zna"])


@cache
def calibration(family):
    with nc.connect(f"sim:{family}") as vna:
        return nc.calibrate(vna, nc.load_kit("85056A"))


@pytest.fixture
def path(family, tmp_path):
    replace(calibration(family)).save(tmp_path / "c.nvcal")
    return tmp_path / "c.nvcal"


def at_message(sim, number, event):
    """Call `event` as the simulator gets a message of this number, and return the list of all that it gets."""
    execute, seen = sim.instrument.execute, []

    def counted(message):
        seen.append(message)
        if len(seen) == number:
            event()
        return execute(message)

    sim.instrument.execute = counted
    return seen


def messages_of_a_push(family):
    """How many there are, and the number of the first that names the calibration."""
    with Simulator(family) as sim, connect(sim) as vna:
        sim.connect("adapter", 1, 2)
        seen = at_message(sim, None, None)
        nc.push(vna, calibration(family), "bench", channel=1)
        return len(seen), next(number for number, message in enumerate(seen, 1) if b"bench" in message)


def fail_verification(path):
    cal = nc.load(path)
    wrong = cal.thru
    wrong.s, wrong.comments = wrong.s / 2, ""
    keeping.record(cal, cal.verify(next(iter(cal.run.thrus.values())).mean, wrong))


def pushes(path):
    return [(each.name, each.channel, each.forced) for each in nc.load(path).origin.record.pushes]


@FAMILIES
@pytest.mark.parametrize("how", ["loaded", "saved", "changed"])
def test_a_failure_during_the_proof_still_stops_the_push(family, path, how):
    cal = nc.load(path)
    if how == "saved":
        cal = replace(calibration(family))
        cal.save(path, overwrite=True)
    elif how == "changed":
        cal = cal.with_record({"operator": "A"})
    with Simulator(family) as sim, connect(sim) as vna:
        sim.connect("adapter", 1, 2)
        before = set_up_of(sim)
        at_message(sim, 50, lambda: fail_verification(path))
        with pytest.raises(nc.InputError, match="Not pushed"):
            nc.push(vna, cal, "bench", channel=1)
        assert (set_up_of(sim), pushes(path)) == (before, [])
        nc.push(vna, cal, "bench", channel=1, force=True)
    assert pushes(path) == [("bench", 1, True)]


@FAMILIES
@pytest.mark.parametrize("stop", ["signal", "link"])
def test_a_stopped_push_is_undone_or_recorded_and_announced(family, path, stop):
    total, storing = messages_of_a_push(family)
    outcomes = set()
    for number in [*range(storing - 6, storing + 14, 2), *range(storing + 14, total - 4, 9)]:
        copy = shutil.copy(path, path.with_name(f"{number}.nvcal"))
        with Simulator(family) as sim, warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            sim.connect("adapter", 1, 2)
            with connect(sim) as vna, pytest.MonkeyPatch.context() as patch:
                failure = None
                at_message(sim, number, {"signal": interrupt, "link": lambda: cut(vna, patch)}[stop])
                try:
                    nc.push(vna, nc.load(copy), "bench", channel=1)
                except (KeyboardInterrupt, nc.InstrumentError) as error:
                    failure = error
            with connect(sim) as vna:
                is_stored = "bench" in vna.cal_names()
            is_on = ask(sim, "SENS1:CORR:STAT?").strip("+") == "1"
        outcomes.add(is_stored)
        if is_stored:
            assert pushes(copy) == [("bench", 1, False)], number
            assert not failure or (stored_despite(failure) and any("bench" in str(each.message) for each in said))
        if stop == "signal":
            assert failure and is_stored == is_on == bool(pushes(copy)), number
    assert outcomes == {False, True}


def interrupt():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


def cut(vna, patch):
    def lost(*_, **__):
        raise LinkError("The link is lost.")

    for name in dir(vna.link):
        if name.startswith(("write", "query", "try_query", "reals")):
            patch.setattr(vna.link, name, lost)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot catch SIGTERM")
@pytest.mark.parametrize("family", ["pnax"])
@pytest.mark.parametrize(("offset", "recorded"), [(-3, []), (3, [("bench", 1, False)])])
def test_sigterm_ends_a_script_only_when_its_push_is_accounted_for(family, path, offset, recorded):
    script = "import sys, nvna_cal as nc; nc.push(nc.connect(sys.argv[1]), nc.load(sys.argv[2]), 'bench', channel=1)"
    _, storing = messages_of_a_push(family)
    with Simulator(family) as sim:
        sim.connect("adapter", 1, 2)
        seen = at_message(sim, None, None)
        with connect(sim):
            number = len(seen) + storing + offset
        at_message(sim, number, lambda: program.terminate())
        program = subprocess.Popen([sys.executable, "-c", script, sim.address, path], stderr=subprocess.PIPE)
        said = program.communicate()[1]
        is_on = ask(sim, "SENS1:CORR:STAT?").strip("+") == "1"
    assert (program.returncode, pushes(path)) == (-signal.SIGTERM, recorded)
    assert is_on == (b"bench is stored" in said) == bool(recorded)
