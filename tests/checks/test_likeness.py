"""What the live trace says is on a port, on benches whose truth is known."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.calibration.solve.request import Request
from nvna_cal.checks.likeness import Reflection, Transmission
from nvna_cal.core.waves import Waves
from nvna_cal.files.kits.loading import builtin_kits
from nvna_cal.kits.assignment import KitAssignment
from nvna_cal.run import Plan, Readings, Run
from nvna_cal.run.readings import Reading
from nvna_cal.sim import devices
from nvna_cal.sim.error_boxes import SignalPath
from nvna_cal.sim.physics import Bench

STANDARDS = ("short", "open", "load")
WIDE = np.linspace(10e6, 20e9, 101)
BANDS = [
    WIDE,
    np.geomspace(1e6, 40e9, 61),
    np.linspace(10e6, 3e9, 41),
    np.linspace(1e6, 100e6, 21),
    np.linspace(2.4e9, 2.5e9, 11),
    np.linspace(10e9, 12e9, 21),
    np.linspace(26e9, 40e9, 21),
    np.array([5e9]),
]


def mismatch(size, delay):
    return lambda frequency: (size * devices.delayed(frequency, delay))[:, None, None]


class Hands:
    """A simulated bench, and the run so far."""

    def __init__(self, seed, frequency, kit, *, realistic=False, method="solr", pad=1.0):
        self.bench, self.frequency, self.pad = Bench(seed, 1e-4, realistic=realistic), frequency, pad
        kits = KitAssignment.of(kit, (1, 2), "male")
        plan = Plan(
            method=method, frequency=frequency, kits=kits, standards={1: STANDARDS, 2: STANDARDS}, pairs=((1, 2),)
        )
        self.run = Run(plan, Readings())

    def sweep(self, device, *ports):
        if isinstance(device, str):
            self.bench.connect(device, *ports)
        else:
            self.bench.attach(device, *ports)
        if self.pad != 1:
            behind = self.bench.connected[ports]
            self.bench.attach(lambda frequency: self.pad**2 * behind(frequency), *ports)
        level, ifbw = np.full(len(self.frequency), -10.0), np.full(len(self.frequency), 1e3)
        sweeps = [self.bench.sweep(self.frequency, port, level, ifbw, SignalPath()) for port in ports]
        a, b = (np.stack(each, axis=-1)[:, np.subtract(ports, 1)] for each in zip(*sweeps, strict=True))
        return Waves(self.frequency, a, b).ratios()

    def keep(self, field, key, device, port):
        readings = self.run.readings
        kept = getattr(readings, field) | {key: Reading((self.sweep(device, port),))}
        self.run = replace(self.run, readings=replace(readings, **{field: kept}))

    def looks(self, wanted, device, port=1):
        return Reflection(self.run, port, wanted).judge(self.sweep(device, port).b[:, 0, 0])

    def with_reflects(self):
        for port in (1, 2):
            for name in STANDARDS:
                self.keep("reflects", (port, name), name, port)
        return self


def outcomes(kit, seeds, bands, **bench):
    """Count the outcomes of the right and of every wrong connection, at each step of a port."""
    right, wrong = Counter(), Counter()
    others = ["nothing", "dut", mismatch(0.5, 0), mismatch(-0.5, 50e-12), mismatch(-0.6, 0), mismatch(0.33, 300e-12)]
    for seed in seeds:
        for frequency in bands:
            hands = Hands(seed, frequency, kit, realistic=seed % 2 == 1, **bench)
            hands.keep("empty", 1, "nothing", 1)
            for wanted in STANDARDS:
                for device in (*STANDARDS, *others):
                    outcome = hands.looks(wanted, device).outcome
                    (right if device == wanted else wrong)[outcome] += 1
                hands.keep("reflects", (1, wanted), wanted, 1)
    return right, wrong


def test_no_wrong_connection_is_called_right_and_no_right_one_wrong(kit):
    right, wrong = outcomes(kit, range(4), BANDS)
    assert wrong["right"] == right["wrong"] == 0


def test_in_a_wide_sweep_each_standard_is_named(kit):
    for seed in range(6):
        hands = Hands(seed, WIDE, kit, realistic=seed % 2 == 1)
        hands.keep("empty", 1, "nothing", 1)
        for wanted in STANDARDS:
            seen = {device: hands.looks(wanted, device) for device in (*STANDARDS, "nothing")}
            assert {name: each.outcome for name, each in seen.items()} == {
                name: "right" if name == wanted else "wrong" for name in seen
            }
            assert all(name in seen[name].sentence for name in STANDARDS)
            hands.keep("reflects", (1, wanted), wanted, 1)


@pytest.mark.parametrize("pad", [0.5, 0.2, 0.03])
def test_behind_a_pad_nothing_wrong_is_called_right(kit, pad):
    assert outcomes(kit, range(2), BANDS[:3], pad=pad)[1]["right"] == 0


@pytest.mark.parametrize("left_on", ["short", "open", "load", "dut"])
def test_an_empty_sweep_that_was_not_empty_makes_nothing_wrong_look_right(kit, left_on):
    hands = Hands(1, WIDE, kit)
    hands.keep("empty", 1, left_on, 1)
    for wanted in STANDARDS:
        assert "right" not in [hands.looks(wanted, each).outcome for each in (*STANDARDS, "nothing") if each != wanted]


def test_without_the_empty_sweep_only_a_repeat_is_told(kit):
    hands = Hands(2, WIDE, kit)
    assert {hands.looks("short", each).outcome for each in STANDARDS} == {"unknown"}
    hands.keep("reflects", (1, "short"), "short", 1)
    assert [hands.looks("open", each).outcome for each in STANDARDS] == ["wrong", "unknown", "unknown"]


def test_an_open_without_an_offset_is_not_told_from_nothing():
    hands = Hands(2, WIDE, nc.load_kit("ideal"))
    hands.keep("empty", 1, "nothing", 1)
    assert hands.looks("open", "nothing").outcome == hands.looks("open", mismatch(1, 0)).outcome == "unknown"


@pytest.mark.parametrize("seed", range(4))
def test_a_thru_is_told_from_a_device_and_from_nothing(kit, seed):
    def outcome(hands, device):
        return Transmission(hands.run, (1, 2)).judge(hands.sweep(device, 1, 2)).outcome

    def apart(frequency):
        return devices.bare(frequency) * np.eye(2)

    solr = Hands(seed, WIDE, kit, realistic=seed % 2 == 1)
    assert outcome(solr, "adapter") == "unknown"
    solr.with_reflects()
    assert [outcome(solr, each) for each in ("adapter", "flush", "dut", apart)] == [
        "right",
        "right",
        "unknown",
        "wrong",
    ]
    solt = Hands(seed, WIDE, kit, method="solt").with_reflects()
    solt.run = Request(thru_definition="flush").applied_to(solt.run)
    assert [outcome(solt, each) for each in ("flush", "adapter", "dut")] == ["right", "wrong", "wrong"]


def test_a_sliding_load_may_read_like_the_fixed_one_but_is_not_told_from_it(tmp_path):
    path = tmp_path / "kit.toml"
    text = builtin_kits()["85056A"].read_text(encoding="utf-8")
    path.write_text(text + '\n[[standard]]\ntype = "sliding_load"\n', encoding="utf-8")
    hands = Hands(0, WIDE, nc.load_kit(path))
    names = hands.run.kits.names_for(1, (*STANDARDS, "sliding_load"), WIDE)
    hands.run = replace(hands.run, plan=replace(hands.run.plan, standards={1: names, 2: STANDARDS}))
    hands.keep("empty", 1, "nothing", 1)
    hands.keep("reflects", (1, "load"), "load", 1)
    assert [hands.looks(names[-1], each).outcome for each in ("load", "short")] == ["unknown", "wrong"]


def test_in_a_narrow_band_a_mismatch_is_not_taken_for_the_short(kit):
    for seed in range(40):
        for frequency in (*BANDS[3:5], np.array([1e9, 3e9])):
            hands = Hands(seed, frequency, kit, realistic=seed % 2 == 1)
            hands.keep("empty", 1, "nothing", 1)
            assert hands.looks("short", mismatch(-0.6, 45e-12)).outcome != "right"
