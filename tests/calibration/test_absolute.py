import numpy as np
import pytest
from _synthetic import REFLECTS, Bench, network

import nvna_cal as nc
from nvna_cal.sim import HarmonicBench
from tests.helpers import F, faults, worst


def relative(kit, bench):
    reflects = {p: {name: nc.Waves(bench.frequency, *bench.reflect(name, p)) for name in REFLECTS} for p in (1, 2)}
    return nc.solr(kit, reflects, nc.Waves(bench.frequency, *bench.thru()), thru_delay=80e-12)


def powered(kit, bench, port=1):
    a, b, absorbed = bench.sensor(port)
    return relative(kit, bench).with_power(nc.Waves(bench.frequency, a, b), absorbed, port)


def absolute(kit, bench, sensor_port=1, comb_port=1, matched_comb=False):
    comb = nc.Waves(bench.frequency, *bench.comb(comb_port), coherent=True)
    reflection = 0 if matched_comb else bench.comb_reflection
    return powered(kit, bench, sensor_port).with_phase(comb, bench.comb_phase, comb_port, reflection)


def amplifier(bench):
    return nc.Waves(bench.frequency, *bench.amplifier(), coherent=True)


@pytest.mark.parametrize(("sensor_port", "comb_port"), [(1, 1), (2, 1), (1, 2)])
@pytest.mark.parametrize("seed", range(3))
def test_a_nonlinear_amplifier_gives_its_true_waveforms(kit, seed, sensor_port, comb_port, tmp_path):
    bench = HarmonicBench(seed=seed)
    absolute(kit, bench, sensor_port, comb_port).save(tmp_path / "a.nvcal")
    cal = nc.load(tmp_path / "a.nvcal")
    result = cal.waveforms(amplifier(bench))
    voltage, current = bench.true_waveforms(result.time)
    assert cal.level == "absolute"
    assert worst(result.voltage, voltage) < 1e-9
    assert worst(result.current, current) < 1e-9
    assert (np.abs(np.fft.rfft(voltage[:, 1])[1:6]) / len(voltage) > 1e-3).all()  # all five harmonics matter
    assert (result.voltage * result.current).mean(axis=0) == pytest.approx(bench.true_delivered_watts().sum(axis=0))


@pytest.mark.parametrize("seed", range(5))
def test_power_is_within_two_hundredths_of_a_decibel_with_noise(kit, seed):
    bench = HarmonicBench(seed=seed, noise=1e-4)
    delivered = powered(kit, bench).power(amplifier(bench)).delivered[:, :, 0]
    ratios = np.r_[
        delivered[:, 1] / bench.true_delivered_watts()[:, 1], delivered[0, 0] / bench.true_delivered_watts()[0, 0]
    ]
    assert 0 < np.abs(10 * np.log10(ratios)).max() < 0.02


@pytest.mark.parametrize(
    ("slip", "code", "is_ok"),
    [
        (lambda bench: {"waves": nc.Waves(bench.frequency, *bench.sensor()[:2], True)}, "drive-on-comb", False),
        (lambda bench: {"reflection": 10.0}, "comb-not-connected", False),
        (lambda bench: {"reference_phase_rad": 0.4 * np.arange(1, 6)}, "comb-table-inverted", True),
        (lambda bench: {"waves": nc.Waves(bench.frequency, *bench.comb(1))}, "time-origin-unstated", True),
    ],
    ids=["the sensor's waves", "a return loss for the reflection", "a delayed positive pulse", "no time origin"],
)
def test_a_comb_from_files_gets_the_checks_of_the_bench(kit, slip, code, is_ok, cli):
    bench = HarmonicBench()
    comb = nc.Waves(bench.frequency, *bench.comb(1), coherent=True)
    right = {"waves": comb, "reference_phase_rad": np.pi + 0.4 * np.arange(1, 6), "reflection": bench.comb_reflection}
    before = powered(kit, bench)
    before.with_phase(**right | slip(bench)).save("a.nvcal")
    cli("solve a.nvcal -o b.nvcal", code=0 if is_ok else 3)
    for cal in (nc.load("a.nvcal"), nc.load("b.nvcal")):
        assert (faults(cal) - faults(before), cal.ok) == ({code}, is_ok)
        assert faults(cal.with_phase(**right)) == faults(before)


@pytest.mark.parametrize("z0", [25, 50, 75])
def test_the_combs_table_is_that_of_the_wave_into_50_ohms(z0, tmp_path):
    """The receivers read mixtures of volts and amperes, so no reference impedance enters what is expected."""
    f, source = 1e9 * np.arange(1, 5), 44 + 7j

    def raw(v, i):
        return nc.Waves(f, (0.03 * v + 1.4j * i)[:, None, None], (0.01j * v - 0.5 * i)[:, None, None], coherent=True)

    def driven(ohms):
        i = np.full(len(f), 0.2 / (ohms + source))
        return i * ohms, i

    standards = "".join(f'[[standard]]\ntype = "{name}"\n' for name in REFLECTS)
    (tmp_path / "kit.toml").write_text(f'name = "ideal"\nimpedance = "{z0} ohm"\n{standards}')
    reflects = {name: raw(*driven(ohms)) for name, ohms in (("short", 0), ("open", 1e13), ("load", z0))}
    v, i = driven(53 + 2j)
    cal = nc.sol(nc.load_kit(tmp_path / "kit.toml"), {1: reflects}).with_power(raw(v, i), (v * i.conj()).real)

    ohms, table = np.array([30 + 15j, 70 - 20j, 45 + 25j, 35 - 18j]), np.radians([178, 184, 175, 181])
    out = 1e-3 * np.exp(1j * table) * (ohms + 50) / (ohms + source)  # into 50 ohms, its current has the table's phase
    cal = cal.with_phase(raw(out * source, -out), table, reflection=(ohms - z0) / (ohms + z0))
    volts = np.array([10, 3j, -1.5, 0.5j])
    result = cal.waveforms(raw(volts, volts / (30 + 20j)))
    assert worst(result.voltage[:, 0], (np.sqrt(2) * np.exp(2j * np.pi * np.outer(result.time, f)) @ volts).real) < 1e-8


def test_a_row_at_dc_is_left_out_with_a_warning(kit, cli):
    bench = HarmonicBench()
    absolute(kit, bench).save("a.nvcal")
    a, b = (np.concatenate([np.ones_like(wave[:1]), wave]) for wave in bench.amplifier())
    nc.write(nc.Waves(np.r_[0, bench.frequency], a, b, coherent=True), "amp.w2p")
    cli("waveforms a.nvcal amp.w2p -o w.csv")
    table = np.genfromtxt("w.csv", delimiter=",", names=True)
    assert worst(table["v2_volts"], bench.true_waveforms(table["time_s"])[0][:, 1]) < 1e-9
    assert any("0_Hz" in name for name in table.dtype.names)


def test_ignoring_mismatch_would_be_an_error(kit):
    bench = HarmonicBench()
    a, b, absorbed = bench.sensor()
    # Taking the absorbed power for the incident one is what a perfectly matched sensor would allow.
    naive = relative(kit, bench).with_power(nc.Waves(bench.frequency, a, b), absorbed, incident=True)
    error_db = 10 * np.log10(naive.power(amplifier(bench)).delivered[:, 1, 0] / bench.true_delivered_watts()[:, 1])
    assert error_db == pytest.approx(10 * np.log10(1 - (0.08 + 0.1 * bench.frequency / 50e9) ** 2), abs=1e-6)
    assert np.abs(error_db).min() > 0.02
    result = absolute(kit, bench, matched_comb=True).waveforms(amplifier(bench))
    assert worst(result.voltage, bench.true_waveforms(result.time)[0]) > 1e-3


@pytest.mark.parametrize("incident", [False, True])
def test_a_sensor_that_reflects_nearly_everything_is_refused(kit, incident):
    bench = Bench(F)
    cal = nc.sol(kit, bench.reflects(kit, [1]))
    reflection = np.where(F > 15e9, 0.995, 0.5)[:, None, None]
    with pytest.raises(nc.SolveError, match=r"reflects nearly all .* at 15.025 GHz to 20 GHz"):
        cal.with_power(bench.waves(reflection, [1]), 5e-4, incident=incident)
    assert cal.with_power(bench.waves(np.minimum(reflection, 0.5), [1]), 5e-4, incident=incident).level == "power"


def test_a_calibration_declines_what_it_cannot_know(kit):
    bench = HarmonicBench()
    waves, cal = amplifier(bench), absolute(kit, bench)
    unknown, swept = (nc.Waves(waves.frequency, waves.a, waves.b, coherent) for coherent in (None, False))
    thru = nc.Waves(bench.frequency, *bench.thru())
    refusals = {
        "is relative, so it cannot give power": lambda: relative(kit, bench).power(waves),
        "for power but not for phase": lambda: powered(kit, bench).waveforms(waves),
        "one time origin across frequency, and these waves do not\\.": lambda: cal.waveforms(swept),
        "do not say that they do": lambda: cal.waveforms(unknown),
        "A phase calibration needs phases": lambda: cal.with_phase(swept, bench.comb_phase),
        "these are ratios": lambda: cal.power(thru.ratios()),
        "needs the receivers' own waves": lambda: cal.power(network(bench.frequency, thru.s())),
        "not harmonics": lambda: cal.waveforms(nc.Waves(waves.frequency[1:], waves.a[1:], waves.b[1:], True)),
        "not measured at 3 GHz": lambda: cal.waveforms(nc.Waves([3e9, 6e9], waves.a[:2], waves.b[:2], True)),
        "in watts, not dBm": lambda: cal.with_power(thru, -10.0),
    }
    assert (relative(kit, bench).level, powered(kit, bench).level) == ("relative", "power")
    for expected, attempt in refusals.items():
        with pytest.raises(nc.InputError, match=expected):
            attempt()


def test_the_command_line_goes_from_wave_files_to_waveforms(kit, cli, tmp_path, blank_plots):
    bench = HarmonicBench()
    f, (a, b, absorbed) = bench.frequency, bench.sensor()
    relative(kit, bench).save("r.nvcal")
    nc.write(nc.Waves(f, a, b), "sensor.w1p")
    nc.write(nc.Waves(f, *bench.comb()), "comb.w1p")
    nc.write(nc.Waves(f, *bench.amplifier()), "amp.w2p")
    nc.write(network(f, bench.comb_reflection), "comb.s1p")
    for name, values in (("absorbed_dbm", 10 * np.log10(absorbed) + 30), ("phase_deg", np.degrees(bench.comb_phase))):
        np.savetxt(f"{name}.csv", np.c_[f, values], delimiter=",", header=f"frequency_hz,{name}", comments="")
    cli("power r.nvcal sensor.w1p --table absorbed_dbm.csv -o p.nvcal")
    cli("phase p.nvcal comb.w1p --table phase_deg.csv --reflection comb.s1p -o a.nvcal")
    cli("waveforms a.nvcal amp.w2p -o doubted.csv --common-time-origin")
    assert np.genfromtxt("doubted.csv", delimiter=",", names=True)["warning_timeoriginunstated"].all()
    cli(
        "phase p.nvcal comb.w1p --table phase_deg.csv --reflection comb.s1p -o a.nvcal --common-time-origin --overwrite"
    )
    assert faults(nc.load("a.nvcal")) == faults(nc.load("p.nvcal"))
    assert "starts at 2 GHz" in cli("waveforms a.nvcal amp.w2p -o w.csv --fundamental 4GHz", code=1).err
    assert "--common-time-origin" in cli("waveforms a.nvcal amp.w2p -o w.csv", code=1).err
    cli("waveforms a.nvcal amp.w2p -o w.csv --plot w.png --common-time-origin")
    table = np.genfromtxt("w.csv", delimiter=",", names=True)
    assert table["note_receiversuntested"].all()
    voltage, current = bench.true_waveforms(table["time_s"])
    assert worst(table["v2_volts"], voltage[:, 1]) + worst(table["i1_amperes"], current[:, 0]) < 1e-9
    assert (tmp_path / "w.png").read_bytes().startswith(b"\x89PNG")
    cli("apply a.nvcal amp.w2p -o corrected.w2p")
    power = np.genfromtxt("corrected_power.csv", delimiter=",", names=True)
    assert power["p2_delivered_w"] == pytest.approx(bench.true_delivered_watts()[:, 1])
