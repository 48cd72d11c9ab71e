"""Expected values are scikit-rf 2.2.0's on the same measurements, and the makers' certificates."""

import _real_data as real
import _trials as trials
import numpy as np
import pytest
from _real_data import COAX, COAX_SWEEPS, PCB

import nvna_cal as nc
from nvna_cal.files.measurements.folder import Folder, find_switch_terms, read_switch_terms
from tests.helpers import codes, message, named_points, worst

pytestmark = pytest.mark.usefixtures("data")
DEVICES = [(device, port) for device in ("mismatch", "offsetshort") for port in (1, 2)]


@pytest.mark.parametrize("delay", ["", "--thru-delay 77ps"])
def test_solve_and_apply_match_scikit_rf(cli, delay):
    cli(f"solve -o c.nvcal {delay}", COAX / "bench", "--kit", COAX / "kit")
    assert nc.load("c.nvcal").verdict.severity == "info"
    cli("apply c.nvcal -o thru.s2p", COAX / "bench" / "thru.s2p")
    assert worst(nc.read("thru.s2p"), nc.read(COAX / "expected" / "solr_thru.s2p")) < 1e-9
    for device, port in DEVICES:
        cli(f"apply c.nvcal --port {port} -o d.s1p --overwrite", COAX / "raw" / f"{device}_p{port}_S_param_001.s2p")
        assert worst(nc.read("d.s1p"), nc.read(COAX / "expected" / f"solr_{device}_p{port}.s1p")) < 1e-9


@pytest.mark.parametrize("delay", [None, 15e-12])
def test_real_waves_match_scikit_rf(delay):
    cal = real.pcb_cal(thru_delay=delay)
    for device in ("line_30__5_0mm", "line_50__3_0mm", "short2__0_0mm"):
        assert worst(cal.correct(real.pcb(device)), nc.read(PCB / "expected" / f"solr_{device}.s2p")) < 1e-9
    assert cal.ok


def test_real_points_that_are_wrong_are_named():
    cal = real.pcb_cal()
    named = named_points(cal)
    # Its leakage depends on the standard, and does not explain its noise.
    assert not cal.model.isolation.any() and named_points(cal, "noisy")[cal.frequency == 120e9].item()
    assert named[np.linalg.svd(cal.thru.s)[1].max(axis=1) > 1.1].all()
    # Below 54 GHz this analyser repeats to 0.2%, so only the standards' spacing can be at fault there.
    assert not named_points(cal, "thru-active", "resonance", "port-padded", "leakage")[cal.frequency < 54e9].any()


def test_the_offset_short_may_be_called_load_with_a_warning():
    cal = real.pcb_cal(third="load")
    assert worst(cal.thru, real.pcb_cal().thru) == 0
    assert "stand-in" in codes(cal, "warning")


def test_noisy_real_repeats_give_no_error():
    cal = real.pcb_cal(("01", "02", "03", "13", "25"))
    assert cal.ok
    assert "unstable" in codes(cal, "warning")


def test_solve_reads_wave_pairs_named_by_option(cli):
    names = {
        "short": "short1__0_0mm",
        "open": "open",
        "offsetshort_p1": "short_A__1_0mm",
        "offsetshort_p2": "short_B__1_0mm",
        "thru": "line_50__3_0mm",
    }
    cli(
        "solve -o c.nvcal " + " ".join(f"--file {k}={v}_A_01.s2p" for k, v in names.items()),
        PCB / "raw",
        "--kit",
        PCB / "kit",
    )
    cli("apply c.nvcal -o line.s2p", PCB / "raw" / "line_30__5_0mm_A_01.s2p")
    assert worst(nc.read("line.s2p"), nc.read(PCB / "expected" / "solr_line_30__5_0mm.s2p")) < 1e-9


def test_a_folder_with_several_shorts_and_no_thru_asks_which_is_meant(cli):
    """Here short1 and short2 are two shorts, and short_A and short_B are the offset shorts of the two ports."""
    error = cli("solve -o c.nvcal", PCB / "raw", "--kit", PCB / "kit", code=1).err
    assert "not taken: short1__0_0mm_A_01.s2p" in error
    assert "--file offsetshort_p1=PATH" in error


def test_solve_takes_numbered_files_as_repeats(cli):
    cli("solve -o c.nvcal", COAX / "raw", "--kit", COAX / "kit")
    cal = nc.load("c.nvcal")
    assert {len(reading.sweeps) for reading in cal.run.reflects.values()} == {len(COAX_SWEEPS)}
    assert worst(cal.thru, nc.read(COAX / "expected" / "solr_thru.s2p")) < 0.005


def test_solt_with_the_adapters_own_data_agrees_with_solr(cli):
    """Field report: 20 dB by unknown thru and 40 dB by SOLT."""
    cli("solve --method solt -o c.nvcal", COAX / "bench", "--kit", COAX / "kit")
    cal = nc.load("c.nvcal")
    assert codes(cal, "info") == {"thru-agrees"}
    assert worst(cal.correct(real.coax("thru")), nc.read(COAX / "expected" / "solr_thru.s2p")) < 0.02


def test_every_wrong_order_is_caught():
    kit, switch = nc.load_kit(COAX / "kit"), real.coax_switch_terms()
    for port in (1, 2):
        for order in trials.wrong_orders():
            assert trials.caught(kit, real.coax_connector(), real.coax("thru"), port, order, switch), (port, order)


def test_wrong_switch_terms_are_errors():
    assert codes(real.coax_cal(switch_terms="none"), "error") == {"switch-terms-missing"}
    assert codes(real.coax_cal(switch_terms=real.coax_switch_terms()[::-1]), "error") == {"switch-terms-swapped"}
    without_thru = read_switch_terms([COAX / "raw" / "short_p1_switch_001.s2p"])
    assert codes(real.coax_cal(switch_terms=without_thru), "error") == {"switch-terms-noise"}


def test_a_delay_15_ps_off_is_named():
    cal = real.coax_cal(thru_delay=92e-12)
    assert worst(cal.thru, nc.read(COAX / "expected" / "solr_thru.s2p")) < 1e-9
    assert "16.6 GHz to 43.5 GHz" in message(cal, "delay-disagrees")


@pytest.mark.parametrize("suffix", ["csv", "s1p"])
@pytest.mark.parametrize(("device", "port"), DEVICES)
def test_verification_devices_pass_and_fail_with_a_swap(device, port, suffix):
    published = {"mismatch": (0.0032, 0.0034), "offsetshort": (0.0168, 0.0130)}[device][port - 1]
    arguments = real.coax(f"{device}_p{port}"), COAX / "reference" / f"{device}.{suffix}", port
    result = real.coax_cal().verify(*arguments)
    assert result.passed
    assert (len(result.frequency), result.error.max()) == (81, pytest.approx(published, abs=5e-5))
    assert not real.coax_cal(("open", "short", "load")).verify(*arguments).passed


@pytest.mark.parametrize("name", ["4909_WR15_Wave_Parameters_20180313_003", "5079_WR15_Wave_Parameters_20180313_001"])
def test_nist_wave_files_and_their_switch_terms(data, name):
    folder = data / "nist-wr15-waves"
    waves = nc.read(folder / "raw" / f"Line_{name}.w2p")
    assert worst(waves.s(), nc.read(folder / "expected" / f"Line_{name[:4]}_raw_s.s2p")) < 1e-12
    assert waves.frequency[[0, -1]].tolist() == [50e9, 75e9]
    with pytest.warns(nc.CalibrationWarning, match="S11 was taken as the reverse"):
        terms, _ = find_switch_terms(Folder(folder / "raw", {}, {}), [1, 2])
    assert worst(terms[2].b[:, 0, 0], waves.a[:, 1, 0] / waves.b[:, 1, 0]) < 0.005
    assert worst(terms[1].b[:, 0, 0], waves.a[:, 0, 1] / waves.b[:, 0, 1]) < 0.005


@pytest.mark.parametrize("name", ["line_0_0mm", "step_line"])
def test_zva_switch_terms_come_out_as_in_scikit_rf(data, name):
    folder = data / "zva-switch-terms"
    terms, _ = find_switch_terms(Folder(folder / "raw", {}, {}), [1, 2])
    raw = nc.read(folder / "raw" / f"{name}.s2p")
    waves = nc.Waves.from_raw(raw.f, raw.s, np.array([terms[port].b[:, 0, 0] for port in (1, 2)]))
    assert worst(waves.s(), nc.read(folder / "expected" / f"unterminated_{name}.s2p")) < 1e-12
