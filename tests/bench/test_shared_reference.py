"""PNA-L units whose ports share one reference receiver."""

import re
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.bench.analyser import Acquisition
from nvna_cal.sim import Simulator
from tests.drivers.helpers import on_the_screen
from tests.helpers import SWEEP, calibration_for, codes, connect, send, truth, worst

MIXED = {1: "male", 2: "female"}


@pytest.fixture
def model():
    return "N5232B"


@pytest.fixture
def sim(model):
    with Simulator(model=model, noise=0) as sim:
        yield sim


@pytest.fixture
def vna(sim, tmp_path):
    """Fails the test if any trace of an idle port's reference receiver was defined."""
    with connect(sim, log=tmp_path / "scpi.log") as vna:
        yield vna
    defined = re.findall(r"PAR:DEF:EXT '\w+','([^']*),(\d)'", (tmp_path / "scpi.log").read_text(encoding="utf-8"))
    assert defined
    assert [trace for trace, drive in defined if set(re.findall(r"a(\d)", trace)) - {drive}] == []


def solt(vna, kit, **options):
    return nc.calibrate(vna, kit, method="solt", **({"sweep": SWEEP, "cable_ends": MIXED} | options))


@pytest.fixture
def delta_match(sim):
    return calibration_for(sim, method="solt", sweep=SWEEP, cable_ends=MIXED)


def error(sim, vna, cal):
    sim.connect("dut", 1, 2)
    return worst(cal.correct(nc.acquire(vna, cal)), truth(sim, cal.frequency))


@pytest.mark.parametrize("model", ["N5232B", "N5230C"])
def test_the_simulator_gives_no_reading_of_an_idle_reference(sim):
    with connect(sim) as vna:
        vna.write("CALC1:PAR:DEF:EXT 'idle','a2/a1,1'")
        vna.write("CALC1:PAR:SEL 'idle'")
        vna.write("FORM:DATA ASC,0")
        assert float(vna.query("CALC1:DATA? SDATA").split(",")[0]) == pytest.approx(1e-10)


@pytest.mark.parametrize("model", ["N5232B", "N5230C"])
def test_solt_measures_and_is_pushed(sim, vna, kit):
    send(sim, "SENS1:SWE:POIN 41", "SENS1:FREQ:STOP 4e9")
    cal = solt(vna, kit, sweep=None)
    assert not codes(cal, "warning") | codes(cal, "error")
    assert [finding.code for finding in nc.push(vna, cal, "bench", channel=1)] == ["push-on", "push-verified"]
    assert error(sim, vna, cal) < 1e-9
    assert worst(on_the_screen(sim), truth(sim, cal.frequency)[:, 1, 0]) < 1e-6


def test_sol_is_pushed(vna, kit):
    cal = nc.calibrate(vna, kit, method="sol", sweep=SWEEP)
    assert [finding.code for finding in nc.push(vna, cal, "bench")] == ["push-not-on", "push-verified"]


def test_solr_needs_a_delta_match_and_then_measures_and_is_pushed(sim, vna, kit, tmp_path):
    with pytest.raises(nc.InstrumentError, match=r"shares one reference receiver.*--switch-terms"):
        nc.calibrate(vna, kit, sweep=SWEEP)
    solt(vna, kit, path=tmp_path / "delta.nvcal")
    cal = nc.calibrate(vna, kit, sweep=SWEEP, averages=2, switch_terms=tmp_path / "delta.nvcal")
    assert not codes(cal, "warning") | codes(cal, "error")
    assert [finding.code for finding in nc.push(vna, cal, "bench")] == ["push-not-on", "push-verified"]
    assert error(sim, vna, cal) < 1e-9


def test_a_thru_that_is_taken_again_needs_the_delta_match_again(sim, vna, kit, delta_match):
    cal = nc.calibrate(vna, kit, sweep=SWEEP, switch_terms=delta_match)
    with pytest.raises(nc.InputError, match="Give that again with --switch-terms"):
        nc.calibrate(vna, None, reuse=cal, redo=[(1, 2)])
    assert error(sim, vna, nc.calibrate(vna, None, reuse=cal, redo=[(1, 2)], switch_terms=delta_match)) < 1e-9


def test_a_guided_run_keeps_the_warning_of_its_delta_match(vna, kit, delta_match):
    noisy = replace(delta_match, findings=(nc.Finding("warning", "noisy", "Port 1 is noisy."),))
    with pytest.warns(nc.CalibrationWarning):
        cal = nc.calibrate(vna, kit, sweep=SWEEP, switch_terms=noisy)
    assert codes(cal, "warning") == {"switch-terms-lent"}
    with pytest.warns(nc.CalibrationWarning):
        assert "[switch-terms-lent]" in delta_match.correct(nc.acquire(vna, cal), switch_terms=noisy).comments


def test_a_delta_match_of_other_hardware_is_refused(vna, kit):
    delta_match = solt(vna, kit)
    with pytest.raises(nc.InputError, match="other attenuator settings"):
        nc.calibrate(
            vna, kit, sweep=replace(SWEEP, power=-25, source_attenuation={1: 10, 2: 10}), switch_terms=delta_match
        )
    for model, expected in {"N5239B": "was made on", "N5245B": "measures its own"}.items():
        with (
            Simulator(model=model, seed=1) as other,
            connect(other) as second,
            pytest.raises(nc.InputError, match=expected),
        ):
            nc.calibrate(second, kit, sweep=SWEEP, switch_terms=delta_match)


def test_three_ports(sim, vna, kit):
    cal = solt(vna, kit, ports=(1, 2, 3), cable_ends={1: "male", 2: "female", 3: "female"})
    sim.connect("dut", 2, 3)
    assert worst(cal.correct(nc.acquire(vna, cal, (2, 3))), truth(sim, cal.frequency, (2, 3))) < 1e-9
    assert "push-verified" in [finding.code for finding in nc.push(vna, cal, "bench")]


def test_the_idle_ports_wave_is_put_back(sim, vna, delta_match):
    cal = delta_match
    sim.connect("dut", 1, 2)
    assert worst(cal.correct_waves(nc.acquire(vna, cal)[0]).s(), truth(sim, cal.frequency)) < 1e-9


def test_a_calibration_without_switch_terms_does_not_correct_these_sweeps(sim, vna, delta_match):
    without = replace(delta_match, model=replace(delta_match.model, switch_terms=None))
    with pytest.raises(nc.InputError, match="the calibration has none"):
        error(sim, vna, without)


def test_what_a_driver_gives_for_an_idle_reference_that_it_cannot_read_is_not_used(kit):
    with Simulator(noise=0) as sim, connect(sim) as vna:
        vna.measures_switch_terms = False
        open_channel = vna.open_channel

        @contextmanager
        def with_wrong_idle_waves(sweep, ports):
            with open_channel(sweep, ports) as channel:

                def acquire(ports, **options):
                    waves = channel.acquire(ports, **options).waves
                    return Acquisition(replace(waves, a=waves.a + 0.3 * (1 - np.eye(len(ports)))))

                yield SimpleNamespace(sweep=channel.sweep, frequency=channel.frequency, acquire=acquire)

        vna.open_channel = with_wrong_idle_waves
        delta_match = solt(vna, kit)
        assert error(sim, vna, delta_match) < 1e-9
        assert error(sim, vna, nc.calibrate(vna, kit, sweep=SWEEP, switch_terms=delta_match)) < 1e-9


def test_the_commands(cli):
    with Simulator(model="N5232B", noise=0) as sim:
        send(sim, "SENS1:SWE:POIN 41", "SENS1:FREQ:STOP 4e9")
        sweep = f"{sim.address} --kit 85056A --yes"
        assert "12-term SOLT" in cli(f"calibrate {sweep} --method solt -o delta.nvcal --push delta").out
        cli(f"calibrate {sweep} --switch-terms delta.nvcal -o bench.nvcal")
        assert "delta match" in cli("show bench.nvcal").out
        assert "0 failed, 0 unproved" in cli(f"doctor {sim.address}").out
        sim.connect("dut", 1, 2)
        cli(f"measure bench.nvcal {sim.address} -o live.s2p --raw raw.w2p")
        cli("apply delta.nvcal raw.w2p -o later.s2p")
        for name in ("live.s2p", "later.s2p"):
            assert worst(nc.read(name), truth(sim, nc.read(name).f)) < 1e-9
