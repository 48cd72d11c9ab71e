import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from _synthetic import Bench, line, network

import nvna_cal as nc
from nvna_cal.sim import Simulator, devices
from tests.helpers import FAMILIES, F, solved, worst

QUICK = "--stop 2GHz --points 21"
DEVICE = line(F, 150e-12, 3, (0.3, 0.2))


@pytest.fixture
def folder(kit, cli):
    """A bench folder, and the raw file of a device, in the working folder."""
    bench = Bench(F)
    Path("bench").mkdir()
    for port, readings in bench.reflects(kit, raw=True).items():
        for name, reading in readings.items():
            nc.write(reading, f"bench/{name}_p{port}.s1p")
    for name, term in zip(("forward", "reverse"), bench.switch_terms(), strict=True):
        nc.write(term, f"bench/switch_{name}.s1p")
    nc.write(bench.raw(line(F, 8e-11, 0.1)), "bench/THRU.S2P")
    nc.write(bench.raw(DEVICE), "dut.s2p")
    return bench


@pytest.mark.parametrize("family", FAMILIES)
def test_calibrate_push_measure_and_verify_on_each_simulator(cli, family):
    out = cli(f"calibrate sim:{family} --yes --push bench -o c.nvcal").out
    assert out.index("Plan") < out.index("Step 3 of 7: female load on port 1") < out.index("Pushed as bench")
    cli(f"measure c.nvcal sim:{family} -o dut.s2p --raw raw.w2p")
    result = nc.read("dut.s2p")
    assert worst(result, devices.device(2)(result.f)) < 1e-3
    assert "Calibration file: c.nvcal" in result.comments
    cli("apply c.nvcal raw.w2p -o again.s2p")
    assert worst(nc.read("again.s2p"), result) == 0
    nc.write(network(result.f, devices.device(2)(result.f)), "known.s2p")
    assert "PASS" in cli(f"verify c.nvcal sim:{family} --reference known.s2p --tolerance 0.002").out
    assert "switched on in channel 1" in cli(f"push c.nvcal sim:{family} --name bench --channel 1").out


@pytest.mark.parametrize(
    "options",
    [
        "--kit 85032F",
        "--kit 85032F --method solt",
        "--kit 1=85052D --kit 2=ideal --paired --ascii",
        "--ports 3 --log-sweep",
    ],
)
def test_the_simulator_takes_any_kit(cli, options):
    cli(f"calibrate sim:pnax --yes -o c.nvcal {options}")
    cal = nc.load("c.nvcal")
    assert cal.verdict.severity == "info"
    ports = len(cal.ports)
    cli(f"measure c.nvcal sim:pnax -o d.s{ports}p")
    result = nc.read(f"d.s{ports}p")
    assert worst(result, devices.device(ports)(result.f)) < 1e-3


def test_four_ports_with_power_and_uncertainty(cli, blank_plots):
    cli(
        "calibrate sim:zna --yes -o c.nvcal --ports 1,2,3,4 --thrus 1-2,2-3,3-4,1-4 --averages 2 --power-sensor "
        f"sim:nrp {QUICK}"
    )
    out = cli("measure c.nvcal sim:zna -o d.s4p --averages 3 --uncertainty --repeatability 0.001").out
    assert "connection repeatability" in out
    table, power = (np.genfromtxt(name, delimiter=",", names=True) for name in ("d.csv", "d_power.csv"))
    assert worst(table["S43_re"], devices.device(4)(table["frequency_hz"])[:, 3, 2].real) < 1e-3
    assert (table["S44_u_im"] > 0.001).all()
    assert power["p3_drive3_incident_dbm"] == pytest.approx(-11, abs=1)
    assert power["p4_drive3_reflected_dbm"] - power["p3_drive3_incident_dbm"] == pytest.approx(
        20 * np.log10(0.33), abs=0.5
    )
    cli("solve c.nvcal --ports 3,4 -o part.nvcal")
    cli("report c.nvcal -o c.html")
    assert Path("c.html").read_text(encoding="utf-8").count("Solved thru, ports") == 4


def test_the_wizard_retakes_goes_back_quits_and_resumes(cli, blank_plots):
    first = cli(f"calibrate sim:pnax -o c.nvcal {QUICK}", keys="\n\nr\n\nb\nk\nwhat\n\nq\n", code=1)
    assert [text[:6] for text in first.out.splitlines() if text.startswith("Step")] == [
        f"Step {n}" for n in (1, 2, 3, 2, 3, 2, 3, 4)
    ]
    assert "'what' is not one of the choices" in first.out
    assert "3 of 7 steps are saved: run the command again with -o c.nvcal --resume" in first.err
    assert json.loads(cli("show c.nvcal --json").out)["missing"][0] == "short on port 2"
    assert "Unfinished" in cli("show c.nvcal").out
    second = cli(f"calibrate sim:pnax -o c.nvcal {QUICK} --resume", keys="\n" * 5 + "y\n")
    assert second.out.count("kept, less than a minute old") == 3
    assert nc.load("c.nvcal").ok
    assert Path("c.html").exists()


@pytest.mark.parametrize(
    ("connected", "keys", "code"),
    [
        ("short short open load short open load adapter", "\n" * 10, 0),
        ("short load open short open load adapter", "\n\n\ns\n" + "\n" * 5, 0),
        ("open short load short open load adapter short open", "\n" * 12, 0),
        ("short open load open short load adapter short short open", "\n" * 14, 0),
        ("nothing open load load short short open load adapter", "\n" * 12, 0),
        ("open short load short open load adapter", "\n" * 7 + "s1\n\n", 0),
        ("open short load short open load adapter", "\n" * 7 + "k\n", 3),
    ],
    ids=[
        "retake",
        "swap",
        "find the swap on port 1",
        "find the swap on port 2",
        "find a bare port",
        "known swap",
        "keep",
    ],
)
def test_the_wizard_leads_out_of_a_mistake(cli, monkeypatch, connected, keys, code):
    pieces = iter(connected.split())
    monkeypatch.setattr("nvna_cal.bench.operator.SimulatedOperator.empty_ports", lambda *_: False)
    with Simulator() as sim:
        monkeypatch.setattr(
            "nvna_cal.bench.operator.SimulatedOperator.connect", lambda _, step: sim.connect(next(pieces), *step.ports)
        )
        out = cli(f"calibrate {sim.address} -o c.nvcal {QUICK}", keys=keys + "\n", code=code).out
    cal = nc.load("c.nvcal")
    assert "error" in out
    assert (worst(cal.thru, devices.adapter(cal.frequency)) < 1e-3, next(pieces, None)) == (code == 0, None)


def test_a_real_analyser_is_asked_about_and_always_waited_for(cli):
    with Simulator() as sim:
        sim.instrument.identity = "Keysight Technologies,N5245B,MY1,A.19.30.04"
        out = cli(f"calibrate {sim.address} -o c.nvcal {QUICK}", keys="85099Z\n85052D\nf\nm\nq\n", code=1).out
        assert "There is no kit '85099Z'" in out
        assert "Connect the male short to the female cable end at port 1" in out
        assert "no more input" in cli(f"calibrate {sim.address} --kit ideal --yes -o c.nvcal", code=1).err
        assert not sim.instrument.sweeps


def test_solve_apply_export_and_solve_again(cli, folder):
    cli("solve bench --kit 85056A -o c.nvcal")
    shutil.copy("dut.s2p", "second.s2p")
    Path("broken.s2p").write_text("# GHz S RI R 50\n1 2 3\n")
    result = cli("apply c.nvcal dut.s2p broken.s2p second.s2p -o out", code=1)
    assert "broken.s2p, line 2" in result.out
    assert all(worst(nc.read(f"out/{name}.s2p"), DEVICE) < 1e-10 for name in ("dut", "second"))
    for terms, column, expected in (
        ("8", "match_p2_re", folder.match[:, 1]),
        ("12", "directivity_p1_re", folder.directivity[:, 0]),
        ("waves", "alpha_p1_re", 1),
    ):
        cli(f"export c.nvcal -o t{terms}.csv --terms {terms}")
        assert worst(np.genfromtxt(f"t{terms}.csv", delimiter=",", names=True)[column], np.real(expected)) < 1e-10
    cli("export c.nvcal -o box.s2p")
    chain = nc.read("box_p1.s2p") ** network(F, DEVICE) ** nc.read("box_p2.s2p").flipped()
    assert worst(chain, folder.waves(DEVICE).s()) < 1e-10
    assert "thru-differs" in cli("solve c.nvcal --method solt -o solt.nvcal", code=3).out
    cli("solve solt.nvcal --method solr --kit ideal -o ideal.nvcal")
    assert json.loads(cli("show ideal.nvcal --json").out)["kit"] == "ideal"


def test_wave_pairs_are_written_and_never_guessed(cli, folder):
    cli("solve bench --kit 85056A -o c.nvcal")
    nc.write(folder.waves(DEVICE), "w_A.s2p", "w_B.s2p")
    cli("apply c.nvcal w_A.s2p w_B.s2p -o corrected.s2p --as pair")
    assert worst(nc.read("corrected_A.s2p", "corrected_B.s2p").s(), DEVICE) < 1e-10
    for letter in "AB":
        shutil.copy("dut.s2p", f"sample_{letter}.s2p")
    assert "could be two devices" in cli("apply c.nvcal sample_A.s2p -o x.s2p", code=1).err
    cli("apply c.nvcal sample_A.s2p sample_B.s2p -o out --no-wave-pairs")
    assert worst(nc.read("out/sample_B.s2p"), DEVICE) < 1e-10


def test_four_ports_from_a_folder(cli, kit):
    bench, ports = Bench(F, ports=4), (1, 2, 3, 4)
    for port, readings in bench.reflects(kit, ports, raw=True).items():
        nc.write(network(F, bench.switch[:, port - 1]), f"switch_p{port}.s1p")
        for name, reading in readings.items():
            nc.write(reading, f"{name}_p{port}.s1p")
    for p, q in ((1, 2), (3, 1), (3, 4)):
        nc.write(bench.raw(line(F, 8e-11, 0, (0.1, 0)), (p, q)), f"thru_{p}_{q}.s2p")
    nc.write(bench.raw(devices.device(4)(F), ports), "dut.s4p")
    cli("solve . --kit 85056A -o c.nvcal")
    cli("apply c.nvcal dut.s4p -o out.s4p")
    assert worst(nc.read("out.s4p"), devices.device(4)(F)) < 1e-10


def test_an_error_finding_saves_exits_3_and_follows_the_results(cli, folder):
    cli("solve bench --kit 85056A -o good.nvcal")
    swap = "--file short_p{0}=open_p{0}.s1p --file open_p{0}=short_p{0}.s1p"
    assert "Do not use" in cli(f"solve bench --kit 85056A -o one.nvcal {swap.format(1)}", code=3).out
    assert "probably wrong" in cli("apply one.nvcal dut.s2p -o out.s2p", code=3).err
    assert "[open-short-swapped]" in nc.read("out.s2p").comments
    assert "Not pushed" in cli("push one.nvcal sim:pnax --name x", code=1).err
    nc.write(network(F, DEVICE), "truth.s2p")
    assert "FAIL" in cli("verify one.nvcal dut.s2p --reference truth.s2p", code=3).out
    cli(f"solve bench --kit 85056A -o both.nvcal {swap.format(1)} {swap.format(2)} --compare good.nvcal", code=3)


def remove(*names):
    return lambda: [Path("bench", name).unlink() for name in names]


@pytest.mark.parametrize(
    ("prepare", "words", "expected"),
    [
        (remove("load_p2.s1p"), "solve bench --kit 85056A -o new.nvcal", "has no load for port 2. Add load_p2.s1p"),
        (remove("THRU.S2P"), "solve bench --kit 85056A -o new.nvcal", "has no thru"),
        (remove("switch_reverse.s1p"), "solve bench --kit 85056A -o new.nvcal", "or pass --no-switch-terms"),
        (
            lambda: nc.write(nc.read("dut.s2p")[1:], "bench/THRU.S2P", overwrite=True),
            "solve bench --kit 85056A -o new.nvcal",
            "grids differ",
        ),
        (None, "solve bench --kit 85033E -o new.nvcal", "outside the range of kit 85033E"),
        (None, "solve bench --kit 85052B -o new.nvcal", "There is no kit '85052B'"),
        (None, "solve bench --kit 85056A -o c.nvcal", "already exists"),
        (None, "solve bench --kit 85056A -o absent/new.nvcal", "Cannot write"),
        (None, "solve bench --kit 85056A -o new.nvcal --method solt --thru-delay 80ps", "SOLT would ignore it"),
        (None, "solve bench --kit 85056A -o new.nvcal --file shrot_p1=short_p1.s1p", "no such standard"),
        (None, "apply c.nvcal dut.s2p -o dut.s2p --overwrite", "would be lost"),
        (None, "apply c.nvcal dut.s2p -o out.s1p", "Name it out.s2p"),
        (None, "apply dut.s2p c.nvcal -o out.s2p", "is not a .nvcal file"),
        (None, "show absent.nvcal", "There is no file"),
        (None, "calibrate sim:pnax --yes --kit 85033E --stop 20GHz -o new.nvcal", "outside the range of kit"),
        (None, "calibrate sim:pnax --yes --ports 1,7 -o new.nvcal", "has 4 ports"),
        (None, "calibrate sim:pnax --yes --channel 9 -o new.nvcal", "no channel 9"),
        (None, "calibrate sim:pnax --yes --start 30GHz -o new.nvcal", "below the stop"),
        (None, "calibrate sim:pnax --yes --push a-b -o new.nvcal", "cannot name a calibration"),
        (None, "calibrate sim:pnax --yes -o c.nvcal", "already exists"),
        (None, "calibrate sim:hp8510 --yes", "There is no simulator"),
    ],
)
def test_bad_input_gets_one_message_and_changes_no_file(cli, folder, kit, prepare, words, expected):
    solved(kit)[1].save("c.nvcal")
    if prepare:
        prepare()
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    (message,) = cli(words, code=1).err.splitlines()
    assert expected in message
    assert {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()} == before


@pytest.mark.parametrize(
    "words",
    [
        "calibrate sim:pnax --start 1parsec",
        "calibrate sim:pnax --thru-delay 80",
        "calibrate sim:pnax --ports 1,1",
        "calibrate sim:pnax --channel 1 --points 11",
        "solve . -o x",
        "export x -o y --terms 9",
        "frobnicate",
    ],
)
def test_wrong_usage_exits_2(cli, words):
    assert "Error" in cli(words, code=2).err


def test_kits_lists_shows_and_writes_a_template(cli):
    assert "85032F" in cli("kits").out
    cli("kits --template rs -o mine.toml")
    # 29.243 ps of line, and half of 50 Ω x 49.4 fF for the round trip.
    assert "31.6" in next(text for text in cli("kits mine.toml").out.splitlines() if text.startswith("open"))


def test_doctor_records_and_replays(cli):
    live = cli("doctor sim:zva --log zva.log --timeout 0.5").out
    assert int(re.search(r"(\d+) passed, 0 failed", live)[1]) >= 13
    assert cli("doctor replay:zva.log").out == live


def test_simulate_serves_until_it_is_stopped(cli):
    with subprocess.Popen(
        [sys.executable, "-m", "nvna_cal", "simulate", "znb", "--seed", "5"], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            address = server.stdout.readline().strip()
            cli(f"calibrate {address} --yes -o c.nvcal {QUICK}")
            assert "Nothing was pushed" in cli(f"push c.nvcal {address} --name b", keys="\n", code=1).err
            cli(f"push c.nvcal {address} --name b --yes")
        finally:
            server.terminate()
    assert "SIMULATED0005" in nc.load("c.nvcal").run.instrument
