"""Taking a part of a calibration again."""

from pathlib import Path

import numpy as np
import pytest
from _synthetic import network

import nvna_cal as nc
from nvna_cal.files import archive
from nvna_cal.sim import Simulator
from tests.bench.person import Person, is_right
from tests.helpers import SWEEP, calibration_for, codes, connect, faults, message, send, worst


@pytest.fixture
def old(sim):
    return calibration_for(sim, Person, sweep=SWEEP, ports=(1, 2, 3), paired=True, cable_ends="male")


def asked_for(person):
    return [step.connections for step in person.steps]


def test_a_port_is_taken_again_with_its_thru_and_nothing_else(sim, vna, old):
    person = Person(sim)
    cal = nc.calibrate(vna, None, person, reuse=old, redo=[3])
    assert asked_for(person) == [{3: "short"}, {3: "open"}, {3: "load"}, {1: "thru", 3: "thru"}]
    assert is_right(cal)
    assert np.array_equal(cal.run.reflects[2, "open"].mean.b, old.run.reflects[2, "open"].mean.b)
    assert not np.array_equal(cal.run.reflects[3, "open"].mean.b, old.run.reflects[3, "open"].mean.b)


def test_the_centre_of_the_star_takes_every_thru_again(sim, vna, old):
    person = Person(sim)
    nc.calibrate(vna, None, person, reuse=old, redo=[1])
    assert [step.ports for step in person.steps if step.kind == "thru"] == [(1, 2), (1, 3)]


def test_a_thru_alone(sim, vna, old, tmp_path):
    old.save(tmp_path / "old.nvcal")
    person = Person(sim)
    assert is_right(nc.calibrate(vna, None, person, reuse=tmp_path / "old.nvcal", redo=[(2, 1)]))
    assert asked_for(person) == [{1: "thru", 2: "thru"}]


def test_a_bad_port_is_cured(sim, vna, kit):
    bad = nc.calibrate(vna, kit, Person(sim, {5: ("short", 2)}), sweep=SWEEP)
    assert not bad.ok
    assert is_right(nc.calibrate(vna, None, Person(sim), reuse=bad, redo=[2]))


def test_only_a_port_that_is_taken_again_may_change(sim, vna, old):
    person = Person(sim)
    cal = nc.calibrate(vna, None, person, reuse=old, redo=[2], cable_ends={2: "female"})
    assert person.steps[0].title == "male short on port 2"
    assert cal.run.kits.cable_ends == {1: "male", 2: "female", 3: "male"}
    with pytest.raises(nc.InputError, match=r"cannot be kept.*standards"):
        nc.calibrate(vna, nc.load_kit("85052D"), person, reuse=old, redo=[2])
    with pytest.raises(nc.InputError, match=r"cannot be kept.*power"):
        nc.calibrate(vna, None, person, reuse=old, redo=[2], sweep=nc.Sweep(0.1e9, 2e9, 21, 1e3, -20))


@pytest.mark.parametrize(
    ("redo", "words"),
    [
        (None, "Say what to take again"),
        (2, "Say what"),
        ([4], "port 4 cannot"),
        ([(2, 3)], "no thru 2-3"),
        (["2"], "two"),
    ],
)
def test_what_to_redo_must_be_named_and_exist(sim, vna, old, redo, words):
    with pytest.raises(nc.InputError, match=words):
        nc.calibrate(vna, None, Person(sim), reuse=old, redo=redo)


def test_another_analysers_readings_are_refused(old):
    with Simulator("zna") as other, connect(other) as vna, pytest.raises(nc.InputError, match="do not hold for"):
        nc.calibrate(vna, None, Person(other), reuse=old, redo=[2])


def test_from_the_command_line_onto_the_same_file_with_a_break(cli):
    cli("calibrate sim:pnax --points 11 -y -o a.nvcal")
    old, finished = nc.load("a.nvcal"), Path("a.nvcal").read_bytes()
    words = "calibrate sim:pnax --reuse a.nvcal --redo 2 -o a.nvcal --overwrite"
    first = cli(words, keys="\nq\n", code=1)
    assert first.out.count("kept, less than a minute old") == 3
    assert Path("a.nvcal").read_bytes() == finished
    assert "Step 4" not in cli(f"{words} --resume -y").out
    assert worst(nc.load("a.nvcal").thru, old.thru) < 1e-3
    assert "--reuse" in cli("calibrate sim:pnax --redo 2 -y", code=1).err


def test_a_calibration_with_moved_planes_does_not_seem_to_have_drifted(sim, vna, old):
    moved, person = old.extend({2: 200e-12}), Person(sim)
    cal = nc.calibrate(vna, None, person, reuse=moved, redo=[3], compare=moved)
    assert not person.told and not faults(cal)
    assert worst(cal.model.select([1, 2]).matrices, moved.model.select([1, 2]).matrices) < 1e-12


def test_an_error_that_a_comparison_found_stands_until_its_readings_are_taken_again(sim, vna, kit, tmp_path):
    good = calibration_for(sim, Person, sweep=SWEEP)
    swaps = {1: ("open", 1), 2: ("short", 1), 4: ("open", 2), 5: ("short", 2)}
    path = tmp_path / "bad.nvcal"
    bad = nc.calibrate(vna, kit, Person(sim, swaps), sweep=SWEEP, compare=good, path=path)
    assert codes(bad, "error") == {"open-short-swapped"}
    for earlier in (bad, path):
        assert codes(nc.calibrate(vna, None, Person(sim), reuse=earlier, redo=[(1, 2)]), "error") == codes(bad, "error")
    assert is_right(nc.calibrate(vna, None, Person(sim), reuse=path, redo=[1, 2]))

    person = Person(sim)  # is sent to the first suspect, and takes no other step again
    resumed = nc.calibrate(vna, None, person, path=path, resume=True)
    assert asked_for(person) == [{1: "short"}]
    assert message(resumed, "open-short-swapped").startswith("Port 2")


def test_a_failed_verification_is_not_left_behind_in_silence(sim, vna, old, cli):
    sim.connect("load", 2)
    known = network(old.frequency, np.full(len(old.frequency), 0.3))
    failed = old.with_verification(old.verify(nc.acquire(vna, old, port=2), known, 2))
    assert codes(nc.calibrate(vna, None, Person(sim), reuse=failed, redo=[3]), "error") == {"verification-failed"}
    assert nc.calibrate(vna, None, Person(sim), reuse=failed, redo=[2]).ok
    failed.save("c.nvcal")
    assert "verification-failed" in cli("solve c.nvcal --ports 1,2 -o part.nvcal", code=3).out


def test_a_redo_takes_the_lowered_power_with_its_first_reading(sim, vna, kit, tmp_path):
    path, first = tmp_path / "a.nvcal", nc.calibrate(vna, kit, sweep=nc.Sweep(1e8, 2e9, 11, 1e3, -12))
    send(sim, "SOUR1:POW -25")
    with pytest.warns(nc.CalibrationWarning), pytest.raises(nc.RunStopped):
        nc.calibrate(vna, None, Person(sim, quit_at=4), reuse=first, redo=[2], path=path)
    assert archive.load_run(path).sweep.power == -12
    with pytest.warns(nc.CalibrationWarning):
        assert nc.calibrate(vna, None, Person(sim), path=path, resume=True).run.sweep.power == -25
