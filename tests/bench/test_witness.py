from dataclasses import replace

import _sign as campaign
import numpy as np
import pytest
from _sign_bench import GRIDS, KIT, LINES, OTHERS, LiveBench
from _synthetic import between_steps, network

import nvna_cal as nc
from nvna_cal.kits.kit import Standard
from nvna_cal.kits.table import Table
from nvna_cal.run.sweep import Segment
from tests.helpers import codes, message

NARROW = nc.Sweep(19.99e9, 20e9, 11, 100, -10)
DELAY = 4.32e-9


def bench_with(shape=np.ones_like, kind=LiveBench):
    def thru(f):
        return between_steps(0.9 * shape(f) * np.exp(-2j * np.pi * f * DELAY), (0.05, -0.03))

    bench = kind(np.random.default_rng(0), thru, real_boxes=False)
    bench.lowest = 1e5
    return bench


def is_right(bench, cal):
    return ((cal.thru.s[:, 1, 0] / bench.thru(cal.frequency)[:, 1, 0]).real > 0).all()


def witness_sweeps(bench):
    return [sweep for sweep in bench.swept if sweep.spacing == "log"]


@pytest.mark.parametrize("kind", LINES)
def test_a_line_or_a_pad_is_settled_on_every_kind_of_grid(kind):
    for seed in range(4 * len(GRIDS)):
        outcome = campaign.live(kind, seed, real_boxes=False)
        assert outcome["live right"], seed
        assert not outcome["live warned"], seed


def test_the_same_holds_on_real_error_boxes(data):
    for seed in range(2 * len(GRIDS)):
        outcome = campaign.live("cable", seed, real_boxes=True)
        assert (outcome["live right"], outcome["live warned"]) == (True, False), seed


@pytest.mark.parametrize("kind", OTHERS)
def test_the_witness_makes_no_other_thru_worse(kind):
    for seed in (*range(2 * len(GRIDS)), 426, 696):
        witnessed = campaign.live(kind, seed, real_boxes=False)
        alone = campaign.from_files(kind, seed, real_boxes=False)
        assert witnessed["live silently wrong"] <= alone["files silently wrong"], seed


@pytest.mark.parametrize("kind", LINES)
def test_from_files_a_line_is_right_or_warned(kind):
    outcomes = [campaign.from_files(kind, seed, real_boxes=False) for seed in range(10 * len(GRIDS))]
    assert not any(each["files silently wrong"] or each["with delay silently wrong"] for each in outcomes)
    assert not all(each["files right"] for each in outcomes)


def test_it_gives_the_delay_and_is_stored(tmp_path):
    bench = bench_with()
    cal = bench.calibrate(NARROW, path=tmp_path / "run.nvcal")
    assert cal.run.plan.witness.span() == "10 MHz to 20 GHz, 101 points, log"
    for each in (cal, nc.load(tmp_path / "run.nvcal")):
        assert is_right(bench, each)
        assert each.thru_delay == pytest.approx(DELAY, abs=1e-12)
        assert "along the witness sweep" in message(each, "root")


@pytest.mark.parametrize(
    "shape",
    [
        lambda f: 1j * f / (200e6 + 1j * f),
        lambda f: 1 / (1 + 5j * (f / 20e9 - 20e9 / f)),
        lambda f: np.where(f < 19e9, np.exp(2j * np.pi * np.random.default_rng(0).random(len(f))), 1),
    ],
    ids=["DC block", "band-pass", "noise"],
)
def test_it_abstains_where_the_thru_is_no_line(shape):
    cal = bench_with(shape).calibrate(NARROW)
    assert cal.thrus[1, 2].root.basis == "phase"
    assert "root-undecided" in codes(cal, "warning")


def test_it_overrules_a_wrong_delay_and_lets_a_rough_one_pass():
    bench = bench_with()
    wrong, rough = bench.calibrate(NARROW, thru_delay=80e-12), bench.calibrate(NARROW, thru_delay=4.1e-9)
    assert is_right(bench, wrong)
    assert "The data shows 4.32 ns" in message(wrong, "delay-disagrees")
    assert is_right(bench, rough)
    assert not codes(rough, "warning")


def test_an_estimate_still_decides_for_a_thru_that_inverts():
    bench = bench_with(lambda f: -np.ones_like(f))
    f = NARROW.frequency()
    cal = bench.calibrate(NARROW, thru_estimate=network(f, bench.thru(f)))
    assert is_right(bench, cal)
    assert not codes(cal, "warning")


def test_it_shows_a_swap_in_a_narrow_band():
    class Swapping(LiveBench):
        def connect(self, step):
            super().connect(step)
            if step.ports == (2,):
                self.connected = {"open": "short", "short": "open"}.get(self.connected, self.connected)

    assert "open-short-swapped" in codes(bench_with(kind=Swapping).calibrate(NARROW), "error")


def test_it_never_exceeds_the_lowest_level_of_any_port():
    segments = (Segment(1e9, 2e9, 5, power=-5), Segment(3e9, 4e9, 5, power=-20))
    bench = bench_with()
    bench.calibrate(nc.Sweep(1e9, 4e9, 10, 10, 0, "segmented", segments, port_power={2: -30}))
    assert {(sweep.power_at(1), sweep.power_at(2), sweep.ifbw) for sweep in witness_sweeps(bench)} == {(-20, -30, 1e3)}


def test_it_starts_where_the_analyser_and_the_kit_do():
    bench = bench_with()
    assert bench.calibrate(nc.Sweep(13.56e6, 13.56e6, 1, 1e3, -10)).run.plan.witness.start == pytest.approx(1.356e6)
    bench.lowest = 45e6
    assert bench.calibrate(NARROW).run.plan.witness.start == 45e6
    cal = bench.calibrate(NARROW, kit=kit_from(2e9))
    assert cal.run.plan.witness.start == 2e9
    assert is_right(bench, cal)
    assert not codes(cal, "warning")


def kit_from(low):
    return replace(KIT, standards=tuple(replace(standard, low=low) for standard in KIT.standards))


def test_it_recognises_the_kit_s_own_thru_at_one_point():
    bench = bench_with(lambda f: 1j * f / (200e6 + 1j * f))
    f = np.linspace(10e6, 20e9, 2000)
    kit = replace(KIT, standards=(*KIT.standards[:3], Standard("thru", Table(f, bench.thru(f)))))
    cal = bench.calibrate(nc.Sweep(20e9, 20e9, 1, 1e3, -10), kit=kit)
    assert is_right(bench, cal)
    assert "the kit's own thru" in message(cal, "root")


class WithOffset(LiveBench):
    def reasons_to_stay_in_band(self):
        return ["a power offset of 30 dB on port 1"]


class OldDriver(LiveBench):
    lowest_frequency = None


class Refusing(LiveBench):
    def adjust(self, sweep):
        if sweep.spacing == "log":
            raise nc.InstrumentError("No log sweep.")
        super().adjust(sweep)


class Louder(LiveBench):
    def adjust(self, sweep):
        super().adjust(replace(sweep, power=sweep.power + 3 * (sweep.spacing == "log")))


@pytest.mark.parametrize(
    ("kind", "options", "reason"),
    [
        (LiveBench, {"witness": False}, "switched off"),
        (LiveBench, {"method": "sol"}, "SOL has no sign"),
        (LiveBench, {"method": "solt"}, "SOLT has no sign"),
        (LiveBench, {"cutoff": 14e9}, "waveguide"),
        (LiveBench, {"kit": kit_from(18e9)}, "no lower than 18 GHz"),
        (WithOffset, {}, "a power offset of 30 dB"),
        (OldDriver, {}, "driver cannot"),
        (Refusing, {}, "refused it (No log sweep)"),
        (Louder, {}, "would send -7 dBm"),
    ],
)
def test_it_is_left_out_with_its_reason(kind, options, reason):
    bench = bench_with(kind=kind)
    plan = bench.calibrate(NARROW, **options).run.plan
    assert plan.witness is None
    assert reason in plan.no_witness_reason
    assert set(map(str, bench.swept)) == {str(NARROW)}


def test_the_option_is_true_or_false():
    with pytest.raises(nc.InputError, match="True or False"):
        bench_with().calibrate(NARROW, witness="no")


def test_a_failed_witness_warns_and_the_step_keeps_its_reading():
    class Failing(LiveBench):
        def acquire(self, ports, **options):
            if self.connected == "open" and self.sweep.spacing == "log":
                raise nc.InstrumentError("Source unlevelled.")
            return super().acquire(ports)

    with pytest.warns(nc.CalibrationWarning, match="witness sweep failed: Source unlevelled"):
        cal = bench_with(kind=Failing).calibrate(NARROW)
    assert cal.ok
    assert codes(cal, "warning") == {"root-undecided"}


def test_a_channel_that_stays_on_the_witness_stops_the_run_after_saving_and_it_resumes(tmp_path):
    class Stuck(LiveBench):
        def adjust(self, sweep):
            if len(self.swept) == 4:
                raise nc.InstrumentError("No reply.")
            super().adjust(sweep)

    path = tmp_path / "run.nvcal"
    with pytest.raises(nc.InstrumentError, match="No reply"):
        bench_with(kind=Stuck).calibrate(NARROW, path=path)
    bench = bench_with()
    cal = bench.calibrate(NARROW, path=path, resume=True)
    assert len(witness_sweeps(bench)) == 5
    assert is_right(bench, cal)
    assert cal.thrus[1, 2].root.basis == "witness"


@pytest.mark.parametrize(("first", "then"), [(True, False), (False, True)])
def test_switched_off_before_or_after_a_resume_it_stays_off(tmp_path, first, then):
    class Quitting(LiveBench):
        def connect(self, step):
            if step.number == 3:
                raise nc.RunStopped
            super().connect(step)

    path = tmp_path / "run.nvcal"
    with pytest.raises(nc.RunStopped):
        bench_with(kind=Quitting).calibrate(NARROW, path=path, witness=first)
    bench = bench_with()
    cal = bench.calibrate(NARROW, path=path, resume=True, witness=then)
    assert not witness_sweeps(bench)
    assert "switched off" in nc.load(path).run.plan.no_witness_reason
    assert codes(cal, "warning") == {"root-undecided"}


@pytest.mark.parametrize("centre", [5e9, 17e9, 19e9, 19.9e9])
def test_it_does_not_miscount_across_an_all_pass_section(centre):
    def all_pass(f):
        detuning = 8j * (f / centre - centre / f)
        return (detuning - 1) / (detuning + 1)

    bench = bench_with(all_pass)
    cal = bench.calibrate(nc.Sweep(20e9, 20e9, 1, 1e3, -10))
    assert is_right(bench, cal) or "root-undecided" in codes(cal, "warning")


def test_one_point_that_differs_from_the_witness_is_left_in_doubt():
    class Glitching(LiveBench):
        def device(self, name, f):
            turn = 1j if name == "thru" and len(f) == 1 else 1
            return super().device(name, f) * turn

    cal = bench_with(kind=Glitching).calibrate(nc.Sweep(20e9, 20e9, 1, 1e3, -10))
    assert "root-undecided" in codes(cal, "warning")
