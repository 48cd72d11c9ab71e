"""Reading calibrations back from the analyser."""

from dataclasses import replace

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.sim import Simulator
from tests.bench.test_push import by_code, cal, family, sim, vna  # noqa: F401
from tests.helpers import connect, send, set_up_of, truth, worst

# ruff: noqa: F811


def error_on_a_device(sim, vna, pulled):
    ports = pulled.ports
    sim.connect("dut", *ports)
    return worst(pulled.correct(nc.acquire(vna, pulled)), truth(sim, pulled.frequency, ports))


def numbers(value, points=21):
    return ",".join([f"{value},0"] * points)


@pytest.mark.parametrize(
    ("family", "cascade", "switch_corrected"),
    [
        ("pnax", False, False),
        ("E8361C", False, False),
        ("P5004B", False, False),
        ("zna", False, False),
        ("zna", True, False),
        ("znb", True, True),
        ("zva", True, False),
    ],
)
def test_pulled_terms_correct_raw_data_and_cost_no_power(sim, vna, kit, cascade, switch_corrected, tmp_path):
    sim.instrument.cascade, sim.instrument.switch_corrected = cascade, switch_corrected
    cal = nc.calibrate(vna, kit, witness=False, thru_delay=80e-12)
    nc.push(vna, cal, "used", channel=1)
    nc.push(vna, cal, "spare")
    send(sim, "SENS1:SWE:POIN 31", "SENS1:FREQ:STOP 3e9")
    for which in ({"channel": 1}, {"name": "SPARE"}):
        before = set_up_of(sim)
        sim.instrument.emitted.clear()
        nc.pull(vna, **which).save(tmp_path / "pulled.nvcal", overwrite=True)
        assert set_up_of(sim) == before
        assert {channel for channel, _ in sim.instrument.emitted} <= {1}
        pulled = nc.load(tmp_path / "pulled.nvcal")
        assert "pull-other-data" not in by_code(pulled.findings)
        assert pulled.origin.sweep.differences(cal.origin.sweep) == []
        assert error_on_a_device(sim, vna, pulled) < 1e-5
    assert nc.push(vna, pulled, "again")[-1].code == "push-verified"


@pytest.mark.parametrize("family", ["pnax", "znb"])
@pytest.mark.parametrize("options", [{"ports": [3], "method": "sol"}, {"ports": [1, 2, 4], "thru_delay": 80e-12}])
def test_other_numbers_of_ports(sim, vna, kit, options):
    sim.instrument.cascade = True
    nc.push(vna, nc.calibrate(vna, kit, witness=False, **options), "bench")
    sim.bench.noise = 1e-4  # which is all that a sweep without RF has
    pulled = nc.pull(vna, "bench")
    sim.bench.noise = 0
    assert list(pulled.ports) == options["ports"]
    assert error_on_a_device(sim, vna, pulled) < 1e-5


def test_a_stored_cal_set_brings_its_own_attenuators(sim, vna, kit):
    send(sim, "SENS1:POW:ATT BREC,35", "SOUR1:POW1 -17")
    nc.push(vna, nc.calibrate(vna, kit, witness=False, thru_delay=80e-12), "bench")
    send(sim, "SENS1:POW:ATT BREC,0", "SOUR1:POW1 0")
    pulled = nc.pull(vna, "bench")
    assert pulled.origin.sweep.power == -17
    assert error_on_a_device(sim, vna, pulled) < 1e-5


def test_terms_that_cannot_be_held_are_named(sim, vna):
    cal_set = "SENS1:CORR:CSET"
    send(sim, f"{cal_set}:CRE:DEF 'wizard','Full 3P(1,2,3)'", f"{cal_set}:ACT 'wizard',0")
    send(sim, f"{cal_set}:DATA EXTLK,2,1,{numbers(0.001)}", f"{cal_set}:DATA ERSPT,1,1,a1,{numbers(1)}")
    send(sim, f"{cal_set}:DATA ELDM,2,1,{numbers(0.02)}")
    pulled = nc.pull(vna, channel=1)
    assert np.allclose(pulled.model.isolation[:, 1, 0], 0.001)
    findings = by_code(pulled.findings)
    assert "ResponseTracking(a1)" in findings["pull-left-out"].message
    assert "Port 2" in findings["pull-load-match"].message
    assert np.allclose(pulled.model.twelve_terms().load_match[:, 1, 0], 0.01)


def test_response_and_enhanced_response_sets_are_refused(sim, vna):
    cal_set = "SENS1:CORR:CSET"
    send(sim, f"{cal_set}:CRE 'partial'", f"{cal_set}:DATA ERSPT,1,1,b2,{numbers(1)}")
    with pytest.raises(nc.InputError, match=r"only ResponseTracking\(b2\)"):
        nc.pull(vna, "partial")
    terms = ("EDIR,1,1", "ESRM,1,1", "ERFT,1,1", "ETRT,2,1", "ELDM,2,1")
    send(sim, *(f"{cal_set}:DATA {term},{numbers(0.5)}" for term in terms))
    with pytest.raises(nc.InputError, match="directivity of port 2 is missing"):
        nc.pull(vna, "partial")


@pytest.mark.parametrize("family", ["znb"])
def test_the_type_of_a_rohde_schwarz_calibration_counts(sim, vna):
    send(sim, "SENS1:CORR:COLL:METH:DEF 'x',TOSM,1,2", "SENS1:CORR:COLL:SAVE:SEL:DEF")
    channel = sim.instrument.channels[1]
    channel.correction = replace(channel.correction, method="PUOS")
    assert "power terms" in by_code(nc.pull(vna, channel=1).findings)["pull-left-out"].message
    channel.correction = replace(channel.correction, method="OPTP")
    with pytest.raises(nc.InputError, match="one-path"):
        nc.pull(vna, channel=1)


@pytest.mark.parametrize("family", ["E5080B", "zna"])
def test_terms_that_may_be_for_other_data_say_so(sim, vna, family):
    if family == "zna":
        send(sim, "SENS1:CORR:COLL:METH:DEF 'x',TOSM,1,2", "SENS1:CORR:COLL:SAVE:SEL:DEF")
        sim.instrument.inject("unlevelled")
    else:
        send(sim, "SENS1:CORR:CSET:CRE:DEF 'wizard'", "SENS1:CORR:CSET:ACT 'wizard',0")
    assert by_code(nc.pull(vna, channel=1).findings)["pull-other-data"].severity == "warning"


@pytest.mark.parametrize("family", ["pnax", "zva"])
def test_what_is_not_there_is_named(vna):
    for which, expected in (
        ({"name": "x';*RST"}, "no calibration called"),
        ({"channel": 1}, "Channel 1 has no calibration"),
        ({"channel": 5}, "no channel 5"),
        ({"channel": "1"}, "number"),
        ({"name": "x", "channel": 1}, "either"),
        ({}, "either"),
    ):
        with pytest.raises(nc.InputError, match=expected):
            nc.pull(vna, **which)


def test_the_commands_say_what_is_on_and_compare_what_was_pulled(cli, monkeypatch, blank_plots):
    with Simulator("znb", noise=0) as sim:
        send(sim, "SIM:HAND ALL", "SENS1:FREQ:STAR 1e8", "SENS1:FREQ:STOP 2e9", "SENS1:SWE:POIN 21")
        calibrate = f"calibrate {sim.address} --no-witness --thru-delay 80ps"
        last = cli(f"{calibrate} --push a -o a.nvcal", keys="\n" * 20).out.splitlines()[-1]
        assert "stored, not switched on" in last
        assert "--channel" in last
        assert "other frequencies" in cli(f"{calibrate} -y --push b --activate --points 5 -o b.nvcal", code=1).err
        out = cli(f"{calibrate} -y --push b --activate --ifbw 300Hz --points 21 -o b.nvcal").out
        assert out.splitlines()[-1] == "Pushed as b, and switched on in channel 1."

        compared = cli(f"pull {sim.address} --channel 1 -o theirs.nvcal --compare a.nvcal").out
        assert "Thru 1-2" in compared and "the imported calibration" in compared and "earlier" not in compared
        assert "[drift]" in cli("solve a.nvcal --compare theirs.nvcal -o again.nvcal").out
        cli("report a.nvcal --compare theirs.nvcal -o a.html")

        monkeypatch.setattr("nvna_cal.cli.wizard.is_somebody_there", lambda: True)
        monkeypatch.setattr("nvna_cal.cli.wizard.confirm", lambda _, question: "channel 1" in question)
        assert "[drift]" in cli(f"{calibrate} --push c -o c.nvcal --compare theirs.nvcal", keys="\n" * 20).out
        with connect(sim) as vna:
            assert vna.cal_name_of(1) == "c"


def test_the_warnings_come_before_the_question(cli, sim, cal):
    doubt = nc.Finding("warning", "root-undecided", "S21 may be wrong by 180°.")
    replace(cal, findings=(doubt,)).save("c.nvcal")
    out = cli(f"push c.nvcal {sim.address}", keys="n\n", code=1).out
    assert out.index("180°") < out.index("Go on?")
