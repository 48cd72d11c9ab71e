"""Ordinary slips that would give a wrong number or lose a file without a word."""

from pathlib import Path

import numpy as np
import pytest
from _synthetic import REFLECTS, Bench, definition, line

import nvna_cal as nc
from nvna_cal.sim import Simulator, devices
from tests.helpers import worst

F = np.linspace(0.1e9, 20e9, 101)


@pytest.fixture
def bench(cli, kit):
    """The folders good and swapped, and good.nvcal."""
    bench = Bench(F)
    for folder, order in (("good", REFLECTS), ("swapped", ("open", "short", "load"))):
        Path(folder).mkdir()
        nc.write(bench.waves(line(F, 80e-12)), f"{folder}/thru.w2p")
        for port in (1, 2):
            for name, real in zip(REFLECTS, order, strict=True):
                nc.write(bench.waves(definition(kit, real, F), [port]), f"{folder}/{name}_p{port}.w1p")
    cli("solve good --kit 85056A -o good.nvcal")
    return bench


def test_raw_waves_keep_their_ports_and_their_analyser(cli):
    cli("calibrate sim:pnax --ports 1,2,3,4 --paired --points 51 -y -o four.nvcal")
    cli("measure four.nvcal sim:pnax --port 4,3 -o live.s2p --raw raw.w2p")
    cli("apply four.nvcal raw.w2p -o a.s2p")
    cli("apply four.nvcal raw.w2p --port 3,4 -o b.w2p")
    truth = devices.device(2)(nc.read("a.s2p").f)
    assert worst(nc.read("a.s2p"), truth) < 1e-3
    assert worst(nc.read("b.w2p").s(), truth[:, ::-1, ::-1]) < 1e-3
    assert "taken on ports 4 and 3" in cli("apply four.nvcal raw.w2p --port 1,2 -o c.s2p", code=1).err
    cli("solve four.nvcal --ports 1,2 -o two.nvcal")
    assert "not ports 4 and 3" in cli("apply two.nvcal raw.w2p -o c.s2p", code=1).err
    assert "do not connect" in cli("solve four.nvcal --ports 3,4 -o apart.nvcal", code=1).err
    cli("calibrate sim:zna --ports 3,4 --points 51 -y -o other.nvcal")
    assert "measured on Keysight" in cli("apply other.nvcal raw.w2p -o d.s2p").err


@pytest.mark.parametrize("name", ["once.s2p", "once.w2p"])
def test_correcting_twice(cli, bench, name):
    assert not cli(f"apply good.nvcal good/thru.w2p -o {name}").err
    assert "already corrected" in cli(f"apply good.nvcal {name} -o twice.s2p", code=1).err


def test_averaging_different_devices(cli, bench):
    words = "apply good.nvcal good/short_p1.w1p good/load_p1.w1p --average --port 1 -o mean.s1p"
    assert "sweeps differ by 0.7" in cli(words).err


def test_solving_again_keeps_what_a_comparison_found(cli, bench, blank_plots):
    cli("solve swapped --kit 85056A --compare good.nvcal -o a.nvcal", code=3)
    cli("solve a.nvcal --thru-delay 80ps -o b.nvcal", code=3)
    assert cli("solve b.nvcal --ports 2 -o c.nvcal", code=3).out.count("[open-short-swapped]") == 1
    cli("solve swapped --kit 85056A -o alone.nvcal")
    assert "open-short-swapped" in cli("report alone.nvcal --compare good.nvcal -o r.html", code=3).out


@pytest.mark.parametrize("name", ["load_pl", "thru2", "load_p3", "load", "switch_x"])
def test_a_named_file_that_would_not_be_used(cli, bench, name):
    assert (
        f"--file {name}" in cli(f"solve good --kit 85056A --ports 1,2 --file {name}=open_p1.w1p -o x.nvcal", code=1).err
    )


def test_a_doubt_about_the_root_reaches_the_result(cli):
    cli("calibrate sim:pnax --points 1 --no-witness -y -o one.nvcal")
    assert "wrong by 180°" in cli("measure one.nvcal sim:pnax -o one.s2p").err
    assert "[root-undecided]" in Path("one.s2p").read_text()


def test_verifying_with_a_standard(cli, bench, kit, blank_plots):
    Path("load.s1p").write_text("# GHz S RI R 50\n0 0 0\n10 0 0\n20 0 0\n")
    assert "definition of the load" in cli("verify good.nvcal good/load_p1.w1p --reference load.s1p --port 1").err
    words = "report good.nvcal -o r.html --verify good/open_p1.w1p --reference load.s1p --port 1"
    assert "FAIL" in cli(words, code=3).out


def test_no_known_source_is_not_zero_uncertainty(cli, bench):
    cli("apply good.nvcal good/thru.w2p --uncertainty -o out.s2p")
    table = np.genfromtxt("out.csv", delimiter=",", names=True)
    assert np.isnan(table["S21_u_re"]).all()
    assert worst(table["S21_re"], line(F, 80e-12)[:, 1, 0].real) < 1e-9
    assert "out.csv was not written again" in cli("apply good.nvcal good/thru.w2p -o out.s2p --overwrite").err


@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("report good.nvcal -o good.nvcal", 2),
        ("export good.nvcal -o good.nvcal", 2),
        ("solve good --kit 85056A -o good/thru.w2p", 2),
        ("solve good.nvcal --method sol -o good.nvcal", 1),
    ],
)
def test_an_output_does_not_destroy_its_input(cli, bench, words, code):
    target = Path(words.split()[-1])
    before = target.read_bytes()
    cli(words, "--overwrite", code=code)
    assert target.read_bytes() == before


def test_resuming_keeps_the_first_log(cli):
    words = "calibrate sim:pnax --points 11 -o run.nvcal --log run.log"
    cli(words, keys="\nq\n", code=1)
    first = Path("run.log").read_bytes()
    assert "Logging to run-2.log" in cli(words, "--resume", "--yes").out
    assert Path("run.log").read_bytes() == first


def test_another_kit_for_one_port_of_a_stored_run(cli, bench):
    assert "85056A on port 1 and ideal on port 2" in cli("solve good.nvcal --method sol --kit 2=ideal -o x.nvcal").out


def test_one_file_of_a_pair(bench):
    nc.write(bench.waves(line(F, 0)), "x_A.s2p", "x_B.s2p")
    with pytest.warns(nc.CalibrationWarning, match="Read both files"):
        nc.read("x_B.s2p")


def test_frequencies_in_gigahertz(bench, kit):
    waves = {name: nc.read(f"good/{name}_p1.w1p") for name in REFLECTS}
    cal = nc.sol(kit, {1: {name: nc.Waves(F / 1e9, each.a, each.b) for name, each in waves.items()}})
    assert "frequency-unit" in [finding.code for finding in cal.findings]


def test_a_bare_port_for_the_short_and_its_repair(kit, tmp_path):
    path, asked = tmp_path / "run.nvcal", []
    with Simulator() as sim, nc.connect(sim.address, visa_library="@py") as vna:

        def careless(step):
            sim.connect(step.connections[1].replace("short", "nothing"), 1)

        def careful(step):
            asked.append(step.number)
            sim.connect(step.connections[1], 1)

        wrong = nc.calibrate(vna, kit, careless, ports=[1], sweep=nc.Sweep(1e8, 2e10, 201, 1e3, -10), path=path)
        assert [(f.severity, f.code) for f in wrong.findings] == [("error", "port-match")]
        assert nc.calibrate(vna, kit, careful, path=path, resume=True).findings == ()
    assert asked == [1]


def test_overwrite_never_lets_one_file_of_a_command_replace_another(cli):
    cli("calibrate sim:pnax --points 11 --stop 5GHz --power-sensor sim:u2000 --yes -o c.nvcal")
    cli("export c.nvcal --readings raw --touchstone")
    before = {path: path.read_bytes() for path in (Path("c.nvcal"), Path("raw/switch.s2p"))}
    assert "Choose another name" in cli("measure c.nvcal sim:pnax -o a.s2p --log c.nvcal --overwrite", code=1).err
    applying = "apply c.nvcal raw/thru.s2p --switch-terms raw/switch.s2p -o raw/switch.s2p --overwrite"
    assert "would be lost" in cli(applying, code=1).err
    assert {path: path.read_bytes() for path in before} == before
    cli("measure c.nvcal sim:pnax --overwrite -o x.w2p --raw", str(Path("x.w2p").resolve()), code=2)
    assert "amp_power.csv" in cli("measure c.nvcal sim:pnax --devices amp,amp_power --uncertainty -o all", code=2).err
