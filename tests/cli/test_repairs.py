"""What the wizard says and offers after a slip, and what of it the record keeps."""

from pathlib import Path

import pytest

import nvna_cal as nc
from nvna_cal.bench.operator import Retake, Swap
from nvna_cal.cli import prompts
from nvna_cal.sim import Simulator
from tests.bench.person import Person, is_right
from tests.helpers import send

STANDARDS = [(name, port) for port in (1, 2) for name in ("short", "open", "load")]
THRU = ("adapter", 1, 2)
SWEEP = nc.Sweep(start=1e8, stop=20e9, points=41, ifbw=1e3, power=-10)


@pytest.fixture
def sim():
    with Simulator() as simulator:
        send(simulator, "SIM:HAND NONE")
        yield simulator


@pytest.fixture
def wizard(cli, sim, monkeypatch):
    """Each move is a connection, which is followed by Enter, or else the keys to type."""

    def run(moves, options="--points 41", code=0):
        waiting = iter(moves)

        def answer(screen, prompt):
            screen.say(prompt)
            move = next(waiting, "q")
            if isinstance(move, str):
                return move
            sim.connect(*move)
            return ""

        monkeypatch.setattr(prompts, "_read_line", answer)
        return cli(f"calibrate {sim.address} --kit 85056A --cable-end male -o a.nvcal {options}", code=code).out

    return run


def test_a_thru_that_is_forgotten_twice_stays_the_step_to_retake(wizard):
    out = wizard([*STANDARDS, "", "", THRU, ""])
    assert out.count("Enter retake step 7") == 2
    assert out.count("Raw transmission") == 2 and out.count("Thru 1-2: loss") == 1  # leakage has no delay
    assert is_right(nc.load("a.nvcal"))


def test_a_resumed_run_goes_to_the_thru_that_was_forgotten(sim, kit, tmp_path):
    options = {"ports": (1, 2, 3), "sweep": SWEEP, "path": tmp_path / "a.nvcal"}
    repairer = Person(sim)
    with nc.connect(sim.address) as vna:
        assert not nc.calibrate(vna, kit, Person(sim, {10: ("load", 1)}), **options).ok
        assert nc.calibrate(vna, kit, repairer, resume=True, **options).ok
    assert [step.title for step in repairer.steps] == ["thru between ports 1 and 2"]


def test_a_port_with_an_error_gets_no_directivity(wizard):
    out = wizard([("load", 1), ("open", 1), ("short", 1)], code=1)
    assert "[port-match]" in out and "directivity" not in out


def test_a_swap_is_confirmed_and_stays_in_the_record(wizard, cli, blank_plots):
    out = wizard([*STANDARDS[:3], ("open", 2), ("short", 2), ("load", 2), THRU, "s2", ""])
    assert out.count("Measured and saved.") == 7
    assert "Swapped the short and the open on port 2" in out
    assert is_right(nc.load("a.nvcal"))
    cli("solve a.nvcal -o b.nvcal")
    cli("report b.nvcal -o b.html")
    remark = "port 2: the short was measured as the open; port 2: the open was measured as the short"
    assert remark in cli("show b.nvcal").out and remark in Path("b.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("answers", "left"), [([Swap(2, "short", "open")] * 2, []), ([Swap(2, "short", "load"), Retake(4)], ["load"])]
)
def test_a_swap_that_is_undone_or_retaken_leaves_the_record(sim, kit, answers, left):
    person = Person(sim, {4: ("open", 2), 5: ("short", 2)})
    waiting = iter(answers)
    person.review = lambda run, step, findings: next(waiting, None) if step.number == 6 else None
    with nc.connect(sim.address) as vna:
        cal = nc.calibrate(vna, kit, person, sweep=SWEEP)
    assert [name for (_, name), reading in cal.run.reflects.items() if reading.measured_as] == left


def test_the_verdict_names_a_warning_from_the_start_of_the_run(wizard):
    Path("lab.toml").write_text('[[equipment]]\nname = "cable"\ndue = 2001-01-01\n', encoding="utf-8")
    out = wizard([*STANDARDS, THRU, "q"], "--points 41 --record lab.toml", code=1)
    assert "[overdue]" in out.partition("Step 7 of 7")[2]


def test_a_failed_verification_names_the_pushes_and_fails_a_reopened_run(wizard, cli, sim):
    wizard([*STANDARDS, THRU, ""], "--points 41 --push bench")
    cli("simulate pnax --certificate device.s2p")
    failed = cli(f"verify a.nvcal {sim.address} --reference device.s2p", code=3)  # the thru is still connected
    assert "It was pushed as bench" in failed.out
    assert "Not pushed, because of the failed verification" in wizard([], "--resume --push again", code=3)


def test_no_summary_in_the_help_is_cut_short(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert "..." not in cli("--help").out.partition("Commands:")[2]
