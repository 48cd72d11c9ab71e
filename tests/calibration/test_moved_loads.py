"""Sliding and offset loads. The benches are synthetic or simulated, so the directivity that is left is known."""

from pathlib import Path

import numpy as np
import pytest
from _synthetic import Bench, gaussian, network

import nvna_cal as nc
from nvna_cal.files.kits.toml_writer import kit_as_toml
from nvna_cal.sim import Simulator
from tests.helpers import codes, connect, faults, named_points, worst, written

F = np.arange(1, 53) * 0.5e9
UNEVEN = (0, 3.2, 8.7, 16.1, 26.3, 37)  # mm
FIXED = 0.02 * np.exp(-2j * np.pi * F * 30e-12)
ELEMENT = 0.05 * np.exp(-2j * np.pi * F * 20e-12)
IN_BAND = F >= 3e9
LOADS = """
[[standard]]
type = "sliding load"
min_frequency = "3 GHz"
uncertainty = 0.001

[[standard]]
type = "offset_load"
length = "1.8 mm"
"""
SLIDE_ON_FILE = """<SlidingLoadStandard><Label>SLIDING</Label><PortConnectorIDs>APC 3.5 Female</PortConnectorIDs>
<MinimumFrequencyHz>3000000000</MinimumFrequencyHz><MaximumFrequencyHz>999000000000</MaximumFrequencyHz>"""


@pytest.fixture(scope="module")
def kit_file(kit, tmp_path_factory):
    return written(tmp_path_factory.mktemp("kit"), "slide.toml", kit_as_toml(kit) + LOADS)


@pytest.fixture(scope="module")
def slide_kit(kit_file):
    return nc.load_kit(kit_file)


def read(bench, gamma):
    return bench.raw((gamma * np.ones(len(F), dtype=complex))[:, None, None], [1])


def behind(gamma, millimetres):
    return gamma * np.exp(-4j * np.pi * F * millimetres * 1e-3 / 299_792_458)


def readings(kit, bench, marks=UNEVEN, element=ELEMENT):
    standards = bench.reflects(kit, [1], raw=True, names=("short", "open"))[1] | {"load": read(bench, FIXED)}
    return standards | ({"sliding_load": [read(bench, behind(element, mm)) for mm in marks]} if marks else {})


def directivity_left(cal, bench):
    noise, bench.noise = bench.noise, 0
    left = np.abs(cal.correct(read(bench, 0)).s[:, 0, 0])
    bench.noise = noise
    return left


@pytest.mark.parametrize("marks", [UNEVEN, UNEVEN[::-1], (0, 2, 5.5, 9, 14, 22, 29, 37)])
def test_a_slide_leaves_no_directivity_and_the_fixed_load_serves_below_it(slide_kit, marks):
    bench = Bench(F, match=0.4)
    cal = nc.sol(slide_kit, {1: readings(slide_kit, bench, marks)})
    left = directivity_left(cal, bench)
    assert left[IN_BAND].max() < 1e-10
    assert left[~IN_BAND] == pytest.approx(0.02, rel=0.05)
    assert not faults(cal)
    assert "load-serves" in codes(cal, "info")


def test_an_offset_load_serves_where_it_turns_enough(slide_kit):
    bench = Bench(F, match=0.4)
    cal = nc.sol(slide_kit, {1: readings(slide_kit, bench, ()) | {"offset_load": read(bench, behind(FIXED, 1.8))}})
    left, turns = directivity_left(cal, bench), F > 9.3e9
    assert left[turns].max() < 1e-10
    assert left[~turns] == pytest.approx(0.02, rel=0.05)
    assert not faults(cal)


def test_an_offset_that_was_left_out_is_named(slide_kit):
    bench = Bench(F, noise=1e-4)
    cal = nc.sol(slide_kit, {1: readings(slide_kit, bench, ()) | {"offset_load": read(bench, FIXED)}})
    assert faults(cal) == {"load-bunched"}


@pytest.mark.parametrize("noise", [0, 1e-4, 1e-3])
@pytest.mark.parametrize("marks", [(0,) * 6, (0, 0, 0), (0, 0.1, 0.2, 0.4, 0.5, 0.7), (0, 0, 0, 9, 9, 9)])
def test_bunched_positions_are_refused(slide_kit, marks, noise):
    bench = Bench(F, noise=noise)
    cal = nc.sol(slide_kit, {1: readings(slide_kit, bench, marks)})
    assert "load-bunched" in codes(cal, "error")
    assert directivity_left(cal, bench).max() < 0.03


def test_drift_of_a_slide_that_was_not_moved_is_no_circle(slide_kit):
    bench = Bench(F)
    standards = readings(slide_kit, bench, ())
    standards["sliding_load"] = [read(bench, ELEMENT + behind(0.001, mm)) for mm in UNEVEN]
    assert "load-bunched" in codes(nc.sol(slide_kit, {1: standards}), "error")


def test_even_positions_lose_the_frequencies_at_which_they_meet(slide_kit):
    bench = Bench(F, noise=1e-4)
    standards = readings(slide_kit, bench, [7.4948 * n for n in range(6)])  # half a wave apart at 20 GHz
    cal = nc.sol(slide_kit, {1: standards})
    named = named_points(cal, "load-bunched")
    assert codes(cal, "warning") == {"load-bunched"}
    assert named[F == 20e9].all()
    assert directivity_left(cal, bench)[IN_BAND & ~named].max() < 0.002
    del standards["load"]
    high = {
        name: [m["3-26ghz"] for m in each] if isinstance(each, list) else each["3-26ghz"]
        for name, each in standards.items()
    }
    assert "load-bunched" in codes(nc.sol(slide_kit, {1: high}), "error")


def test_an_element_that_vanishes_at_some_frequencies_is_no_fault(slide_kit):
    bench = Bench(F, noise=1e-4)
    cal = nc.sol(slide_kit, {1: readings(slide_kit, bench, element=0.02 + FIXED * np.exp(-2j * np.pi * F * 20e-12))})
    assert not faults(cal)
    assert directivity_left(cal, bench)[IN_BAND].max() < 0.002


@pytest.mark.parametrize(("stray", "severity"), [(0.9j, "error"), (behind(1.6 * ELEMENT, 8.7), "warning")])
def test_a_position_off_the_circle_is_named(slide_kit, stray, severity):
    bench = Bench(F, noise=1e-5)
    standards = readings(slide_kit, bench)
    standards["sliding_load"][2] = read(bench, stray)
    (found,) = [each for each in nc.sol(slide_kit, {1: standards}).findings if each.code == "load-off-circle"]
    assert found.severity == severity
    assert (1, "sliding_load_3") in found.suspects


def test_too_few_readings_are_refused(slide_kit):
    bench = Bench(F)
    with pytest.raises(nc.InputError, match="2 position"):
        nc.sol(slide_kit, {1: readings(slide_kit, bench, (0, 9))})
    standards = readings(slide_kit, bench, ())
    standards["offset_load"] = standards.pop("load")
    with pytest.raises(nc.InputError, match="without the offset"):
        nc.sol(slide_kit, {1: standards})


def test_the_uncertainty_follows_the_load_that_serves_and_the_noise_of_its_circle(slide_kit):
    bench, misses, stated = Bench(F, noise=3e-4), [], []
    for _ in range(4):
        first, second, third = (readings(slide_kit, bench) for _ in range(3))
        standards = {name: [first[name], second[name], third[name]] for name in first}
        standards["sliding_load"] = [list(each) for each in zip(*standards["sliding_load"], strict=True)]
        cal = nc.sol(slide_kit, {1: standards})
        budget = cal.uncertainty(network(F, bench.directivity[:, 0])).budget
        misses.append(directivity_left(cal, bench)[IN_BAND] ** 2)
        stated.append(np.trace(budget["noise of the standards"][IN_BAND, 0, 0], axis1=1, axis2=2))
    assert np.mean(misses) == pytest.approx(np.mean(stated), rel=0.3)
    (of_slide,) = [np.sqrt(each[:, 0, 0, 0, 0]) for name, each in budget.items() if "sliding_load" in name]
    assert of_slide == pytest.approx(0.001 * IN_BAND, abs=2e-5)


@pytest.mark.parametrize(
    "pattern", ["sliding_load_{}_p1", "P1_Slide{}", "slide_p1_{}", "sliding load 0{}", "slide_pos{}"]
)
def test_a_folder_holds_a_file_for_each_position(cli, kit_file, slide_kit, pattern):
    bench = Bench(F)
    standards = readings(slide_kit, bench)
    for number, position in enumerate(standards.pop("sliding_load"), 1):
        nc.write(position, f"{pattern.format(number)}.s1p")
    for name, reading in standards.items():
        nc.write(reading, f"{name}_p1.s1p")
    cli("solve . -o c.nvcal --kit", kit_file)
    assert directivity_left(nc.load("c.nvcal"), bench)[IN_BAND].max() < 1e-10


def test_kit_files_bring_these_loads_in(slide_kit, tmp_path):
    again = nc.load_kit(written(tmp_path, "again.toml", kit_as_toml(slide_kit)))
    assert [(each.name, each.positions) for each in again.standards[-2:]] == [("sliding_load", 6), ("offset_load", 0)]
    xkt = (Path(__file__).parents[1] / "fixtures" / "kit.xkt").read_text()
    kit = nc.load_kit(
        written(tmp_path, "k.xkt", xkt.replace("<SlidingLoadStandard><Label>SLIDING</Label>", SLIDE_ON_FILE))
    )
    assert [(each.name, each.low) for each in kit.standards if each.positions] == [("sliding_load", 3e9)]
    assert not kit.declined


class Hands(nc.Operator):
    def __init__(self, sim, stop_at=None):
        self.sim, self.stop_at, self.steps = sim, stop_at, []

    def connect(self, step):
        if step.number == self.stop_at:
            raise nc.RunStopped("Stopped.")
        self.steps.append(step)
        if step.kind == "thru":
            return self.sim.connect("adapter", *step.ports)
        for port, name in step.connections.items():
            self.sim.connect("real_load" if name == "load" else name, port)
        return None


@pytest.mark.parametrize(("name", "lowest"), [("sliding_load", 3e9), ("offset_load", 10e9)])
def test_a_guided_run_survives_resume_reuse_a_new_solve_and_export(cli, slide_kit, name, lowest):
    sweep = nc.Sweep(1e9, 26e9, 26, 100, -10)
    with Simulator("pnax") as sim, connect(sim) as vna:
        options = {"sweep": sweep, "standards": ["short", "open", name], "paired": True, "averages": 2}
        with pytest.raises(nc.RunStopped):
            nc.calibrate(vna, slide_kit, Hands(sim, stop_at=5), path="a.nvcal", **options)
        hands = Hands(sim)
        cal = nc.calibrate(vna, None, hands, path="a.nvcal", resume=True)
        assert (hands.steps[0].number, hands.steps[0].kind) == (5, name)
        reused = nc.calibrate(vna, None, Hands(sim), reuse="a.nvcal", redo=[2])
        sim.connect("load", 1)
        sim.connect("load", 2)
        with nc.measuring(vna, cal) as bench:
            raw = bench.acquire()
    for each in (cal, reused):
        left = np.abs(np.diagonal(each.correct(raw).s, axis1=1, axis2=2))
        assert left[cal.frequency >= lowest].max() < 0.002 < left[cal.frequency < lowest].min()
        assert not faults(each)
    assert not faults(reused.compared_with(cal))
    cli("solve a.nvcal -o b.nvcal")
    cli("export a.nvcal --readings out")
    cli("solve out --kit out/kit.toml -o c.nvcal")
    assert all(worst(nc.load(path).model.matrices, cal.model.matrices) < 1e-9 for path in ("b.nvcal", "c.nvcal"))


def test_an_operator_that_did_not_ask_meets_no_new_step(slide_kit):
    with Simulator("pnax") as sim, connect(sim) as vna:
        hands = Hands(sim)
        cal = nc.calibrate(vna, slide_kit, hands, ports=[1], sweep=nc.Sweep(1e9, 26e9, 11, 1e3, -10))
    assert [step.kind for step in hands.steps] == ["reflect"] * 3
    assert "load-unused" in codes(cal, "info")


@pytest.mark.parametrize("name", ["sliding_load", "offset_load"])
def test_the_simulator_connects_these_loads_by_itself(cli, kit_file, name, blank_plots):
    cli(f"calibrate sim:pnax --standards short,open,{name} --points 41 --stop 26GHz --yes -o c.nvcal --kit", kit_file)
    cal = nc.load("c.nvcal")
    assert not faults(cal)
    assert "load-serves" in codes(cal, "info")
    cli("report c.nvcal -o c.html")


def test_the_connections_of_an_offset_load_count_as_they_do_on_the_bench(slide_kit):
    bench, misses, turns = Bench(F), [], F > 9.3e9
    for _ in range(20):
        alone, port, inner = 0.001 * gaussian(bench.random, 3, len(F))
        loads = {"load": read(bench, FIXED + alone), "offset_load": read(bench, port + behind(FIXED + inner, 1.8))}
        cal = nc.sol(slide_kit, {1: readings(slide_kit, bench, ()) | loads})
        misses.append(directivity_left(cal, bench)[turns] ** 2)
    budget = cal.uncertainty(read(bench, 0), repeatability=0.001).budget["connection repeatability"]
    of_device = 2 * 0.001**2
    stated = np.trace(budget[turns, 0, 0], axis1=1, axis2=2) - of_device
    assert np.mean(misses) == pytest.approx(stated.mean(), rel=0.15)


def test_a_slide_in_waveguide(cli):
    band = 'cutoff = "6.557 GHz"\nmin_frequency = "8.2 GHz"\nmax_frequency = "12.4 GHz"\n'
    standards = ('type = "short"', 'type = "short"\nname = "offset"\ndelay = "32.6 ps"', 'type = "sliding_load"')
    Path("k.toml").write_text(band + "".join(f"[[standard]]\n{each}\n" for each in standards))
    command = "calibrate sim:pnax --kit k.toml --ports 1 --points 21 --yes -o c.nvcal"
    assert "--standards short,offset,sliding_load" in cli(command, code=1).err
    cli(f"{command} --standards short,offset,sliding_load")
    assert not faults(nc.load("c.nvcal"))
