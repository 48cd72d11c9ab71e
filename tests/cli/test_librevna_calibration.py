"""`solve` of a LibreVNA's own calibration file. The bench is synthetic, so each corrected device is known."""

import json
from pathlib import Path

import numpy as np
import pytest
from _synthetic import Bench, line

import nvna_cal as nc
from tests.helpers import faults, worst

F = np.linspace(1e9, 6e9, 21)
BENCH = Bench(F)
DEVICE = line(F, 150e-12, 3, (0.3, 0.2))
THRU = line(F, 60e-12, 0.1, (0.1, -0.03))
SOLVE = "solve bench.cal -o c.nvcal"


def parts(value, prefix=""):
    return {f"{prefix}real": value.real, f"{prefix}imag": value.imag}


def standard(kind, number, delay=0.0, **more):
    figures = dict.fromkeys(["C0", "C1", "C2", "C3", "L0", "L1", "L2", "L3", "Lseries", "Cparallel", "loss"], 0.0)
    figures |= {"Z0": 50.0, "resistance": 50.0, "Cfirst": True, "delay": delay}
    return {"type": kind, "params": figures | {"id": 2**63 + number, "name": "Port 2"} | more}


def reflect(kind, port, number, gamma):
    raw = BENCH.raw((gamma * np.ones(len(F), dtype=complex))[:, None, None], [port]).s[:, 0, 0]
    points = [{"frequency": f} | parts(value) for f, value in zip(F, raw, strict=True)]
    return {"type": kind, "data": {"port": port, "standard": 2**63 + number, "points": points}}


def calibration(ports=(1, 2), reverse=False):
    """Port 2 has another open than port 1, and the labels say nothing true about the ports."""
    table = [{"frequency": f, "Sparams": [parts(each) for each in s.ravel()]} for f, s in zip(F, THRU, strict=True)]
    standards = [standard("Short", 1, 20.0), standard("Open", 2, 15.0), standard("Open", 3, 30.0), standard("Load", 4)]
    standards.append(standard("Through", 5, touchstone={"datapoints": table}))
    measurements = []
    for port, number, delay in ((1, 2, 15e-12), (2, 3, 30e-12)):
        measurements.append(reflect("Short", port, 1, -np.exp(-4j * np.pi * F * 20e-12)))
        measurements.append(reflect("Open", port, number, np.exp(-4j * np.pi * F * delay)))
        measurements.append(reflect("Load", port, 4, 0))
    points = []
    for f, s in zip(F, BENCH.raw(THRU[:, ::-1, ::-1] if reverse else THRU, ports).s, strict=True):
        entries = [parts(s[i, j], f"m{i + 1}{j + 1}_") for i in (0, 1) for j in (0, 1)]
        points.append({"frequency": f, "Sparam": {key: value for each in entries for key, value in each.items()}})
    thru = {"port1": ports[0], "port2": ports[1], "reverseStandard": reverse, "standard": 2**63 + 5, "points": points}
    measurements += [{"type": "Through", "data": thru}, {"type": "Isolation", "data": {"points": None}}]
    return {"calkit": {"standards": standards}, "format": 3, "measurements": measurements, "type": "SOLT"}


def save(content):
    Path("bench.cal").write_text(json.dumps(content, indent=1))


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("ports", [(1, 2), (2, 1)])
def test_it_is_solved_with_the_standards_that_it_names(cli, ports, reverse):
    save(calibration(ports, reverse))
    cli(SOLVE)
    cal = nc.load("c.nvcal")
    assert worst(cal.correct(BENCH.raw(DEVICE)), DEVICE) < 1e-10
    assert (cal.run.method, cal.run.switch_source, faults(cal)) == ("solt", "solved", set())


def test_it_gets_the_checks_of_any_other_files(cli):
    content = calibration()
    short, _, load = (each["data"] for each in content["measurements"][:3])
    short["points"], load["points"] = load["points"], short["points"]
    save(content)
    cli(SOLVE, code=3)
    assert "port-match" in faults(nc.load("c.nvcal"))


def test_its_sliding_load_serves_one_port(cli):
    content = calibration()
    content["measurements"][2] = reflect("Load", 1, 4, 0.03)
    for delay in (0, 60e-12, 150e-12, 260e-12, 370e-12, 500e-12):
        content["measurements"].append(reflect("SlidingLoad", 1, 0, 0.05 * np.exp(-2j * np.pi * F * delay)))
    save(content)
    cli(f"{SOLVE} --ports 1")
    assert worst(nc.load("c.nvcal").correct(BENCH.raw(DEVICE[:, :1, :1], [1])), DEVICE[:, :1, :1]) < 1e-10


def test_its_isolation_reading_is_judged(cli):
    content = calibration()
    leak = [[parts(0j), parts(0.05j)], [parts(0.05j), parts(0j)]]
    content["measurements"][-1]["data"]["points"] = [{"frequency": f, "S": leak} for f in F]
    save(content)
    assert "leakage" in cli(SOLVE).out


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda content: content.update(format=2), "format 3"),
        (lambda content: content.update(measurements=None), "without a short"),
        (lambda content: content["measurements"].pop(1), "no open for port 1"),
        (lambda content: content["calkit"]["standards"].pop(0), "--kit"),
        (lambda content: content["measurements"][0]["data"]["points"][3].update(real=None), "cannot be read"),
    ],
)
def test_what_cannot_be_solved_is_named_and_not_called_damaged(cli, change, words):
    content = calibration()
    change(content)
    save(content)
    error = cli(SOLVE, code=1).err
    assert words in error and "LibreVNA" in error and "damaged" not in error


def test_another_command_says_to_solve_it_first(cli):
    save(calibration())
    assert "nvna-cal solve" in cli("show bench.cal", code=1).err
