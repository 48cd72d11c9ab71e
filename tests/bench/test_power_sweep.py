"""Power sweeps over SCPI, against the simulator's truth and its record of every level that it sent."""

import csv
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

import numpy as np
import pytest
import skrf

import nvna_cal as nc
from nvna_cal.sim import Simulator, harmonic_balance
from nvna_cal.sim.nvna import Generator
from tests.helpers import connect, send

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(RF is left off|The sweep stopped|not tested for compression|from the first level on)"
)

two_levels = pytest.mark.filterwarnings("ignore:A compression point lies between")

KIT = nc.load_kit("85056A")
F0 = 2e9
NVNAS = ["pnax", "zna", "zva"]


def calibrate(vna, **options):
    options = {"fundamental": F0, "harmonics": 3, "comb": False, "thru_delay": 80e-12, "witness": False} | options
    with nc.connect_sensor("sim:u2000", vna) as sensor:
        return nc.calibrate(vna, KIT, power_sensor=sensor, **options)


@pytest.fixture(scope="module")
def bench():
    """Gives a calibrated bench with the amplifier on it and RF on, as the user's own channel would leave it."""
    benches = {}
    with ExitStack() as stack:

        def get(family="pnax", comb=False):
            if (family, comb) not in benches:
                sim = stack.enter_context(Simulator(family, seed=3, realistic=True))
                vna = stack.enter_context(connect(sim))
                benches[family, comb] = sim, vna, calibrate(vna, comb=comb)
            sim = benches[family, comb][0]
            sim.connect("amplifier", 1, 2)
            send(sim, "OUTP 1")
            return benches[family, comb]

        yield get


@contextmanager
def guarded(sim, vna, cal, ceiling, drive=1, **options):
    """A session. Afterwards RF must be off, and only the input may have been driven, never above the ceiling."""
    with nc.measuring(vna, cal, **options) as m:
        sim.instrument.highest_power.clear()
        yield m
    vna.query("*OPC?")
    assert not sim.instrument.output
    driven = {port: dbm for port, dbm in sim.instrument.highest_power.items() if dbm > -150}
    assert set(driven) <= {drive}
    assert driven.get(drive, -np.inf) <= ceiling


def codes(result):
    return [finding.code for finding in result.findings]


def true_powers(sim, source):
    """Incident, input and output power in dBm, the last at each of three harmonics."""
    a, b = (np.abs(waves[:3]) ** 2 for waves in sim.nvna.true_waves(F0, source))
    return [10 * np.log10(watts) + 30 for watts in (a[0, 0], a[0, 0] - b[0, 0], b[:, 1] - a[:, 1])]


def true_compression(sim, db):
    def gain(source):
        _, into, out = true_powers(sim, source)
        return out[0] - into

    small_signal, low, high = gain(-90), -30, 5
    while high - low > 1e-3:
        middle = (low + high) / 2
        low, high = (middle, high) if small_signal - gain(middle) < db else (low, middle)
    return true_powers(sim, low)


@pytest.mark.parametrize("family", NVNAS)
def test_the_figures_match_the_truth(bench, family):
    sim, vna, cal = bench(family)
    with guarded(sim, vna, cal, 0) as m:
        curve = m.power_sweep(F0, range(-30, 1), max_power=0, harmonics=3, dc=sim.read_supply)
    assert (curve.stopped, curve.warnings, len(curve.level_dbm)) == ("", (), 31)
    for db, point in ((1, curve.p1db), (3, curve.p3db)):
        incident, into, out = true_compression(sim, db)
        got = point.incident_dbm, point.input_dbm, point.output_dbm
        assert got == pytest.approx((incident, into, out[0]), abs=0.05)

    (a_low, b_low), (a, b) = sim.nvna.true_waves(F0, -30), sim.nvna.true_waves(F0, 0)
    _, into, out = true_powers(sim, 0)
    assert curve.harmonics_dbc[-1] == pytest.approx(out - out[0], abs=0.05)
    assert curve.load_reflection[-1] == pytest.approx(a[:3, 1] / b[:3, 1], abs=0.002)
    assert curve.am_pm_deg[-1] == pytest.approx(np.angle(b[0, 1] / b_low[0, 1] * a_low[0, 0], deg=True), abs=0.1)
    milliwatts = 3.3e3 * sim.nvna.amplifier.supply_amps(F0 * np.arange(1, len(a) + 1), a[:, 0])
    assert curve.pae_percent[-1] == pytest.approx(100 * (10 ** (out[0] / 10) - 10 ** (into / 10)) / milliwatts, 0.01)
    with pytest.raises(nc.InputError, match="combs"):
        curve.waveforms()


def test_a_znb_measures_the_fundamental_and_declines_harmonics(bench):
    sim, vna, cal = bench("znb")
    with guarded(sim, vna, cal, -20) as m:
        with pytest.raises(nc.InputError, match="ZNB"):
            m.power_sweep(F0, [-20], max_power=-20, harmonics=3)
        curve = m.power_sweep(F0, [-20], max_power=-20)
    assert curve.output_dbm[0] == pytest.approx(true_powers(sim, -20)[2][0], abs=0.02)


@two_levels
def test_a_comb_gives_waveforms_at_each_level_and_mdif_has_the_waves(bench, tmp_path):
    sim, vna, cal = bench("pnax", comb="sim:comb")
    with guarded(sim, vna, cal, -5) as m:
        curve = m.power_sweep(F0, [-15, -5], max_power=-5, dc=lambda: [(-0.5, 0), sim.read_supply()], averages=2)
    for index, level in enumerate(curve.level_dbm):
        period = curve.waveforms(index)
        for got, true in zip((period.voltage, period.current), sim.nvna.true_waveforms(period.time, F0, level, 3)):  # noqa: B905
            assert (np.abs(got - true[:, :2]).max(axis=0) < 0.01 * np.abs(true[:, :2]).max(axis=0)).all()
    assert curve.waveforms(with_dc=True).voltage.mean(axis=0) == pytest.approx([-0.5, 3.3])

    curve.save(tmp_path / "a.mdf")
    with pytest.raises(nc.InputError, match="already exists"):
        curve.save(tmp_path / "a.mdf")
    networks = skrf.io.Mdif(tmp_path / "a.mdf").networks
    a, b = sim.nvna.true_waves(F0, -5)
    assert [network.params for network in networks] == [{"Level_dBm": -15}, {"Level_dBm": -5}]
    assert networks[1].f == [F0]
    assert networks[1].s[0, :, 0] == pytest.approx(b[0, :2] / a[0, 0], abs=0.01)
    text = (tmp_path / "a.mdf").read_text(encoding="ascii")
    assert "RMS, not peak" in text
    block = text.split("BEGIN")[-1].splitlines()[1:-1]
    names = " ".join(block[: len(block) // 2]).replace("%", "").split()
    numbers = iter(map(float, " ".join(block[len(block) // 2 :]).split()))
    values = {name: complex(next(numbers), next(numbers) if "complex" in name else 0) for name in names}
    assert (values["B2_h3(complex)"], values["Vdc2(real)"]) == pytest.approx((b[2, 1], 3.3), rel=0.02)


def test_a_slip_is_found_once_the_amplifier_makes_the_harmonics_that_a_filtered_drive_lacks(bench, monkeypatch):
    sim, vna, cal = bench("pnax", comb="sim:comb")
    monkeypatch.setattr(harmonic_balance, "_SECOND_HARMONIC", -120.0)
    monkeypatch.setattr(sim.nvna, "slip", 1.0)
    with guarded(sim, vna, cal, -5) as m, pytest.raises(nc.InstrumentError, match="slips") as fault:
        m.power_sweep(F0, [-70, -5], max_power=-5)
    assert fault.value.curve.level_dbm.tolist() == [-70, -5]
    assert "slips" in fault.value.curve.stopped


def test_the_test_of_the_drive_does_not_dwell_on_a_level_beyond_a_limit(bench):
    sim, vna, cal = bench("pnax", comb="sim:comb")
    with guarded(sim, vna, cal, 0) as m:
        before = len(sim.instrument.sweeps)
        curve = m.power_sweep(F0, [-5, 0], max_power=0, max_output=0)
    assert (len(curve.level_dbm), len(sim.instrument.sweeps) - before) == (1, 1)


@pytest.mark.parametrize(
    ("supply", "words"),
    [
        (lambda nvna: nvna.supply(is_driven=False), "does not follow the drive"),
        (lambda nvna: (3.3, nvna.supply(is_driven=True)[1] / 10), "more than its supplies"),
    ],
)
@two_levels
def test_a_supply_reading_that_cannot_be_the_driven_amplifiers_is_named(bench, supply, words):
    sim, vna, cal = bench()
    with guarded(sim, vna, cal, 0) as m, pytest.warns(nc.CalibrationWarning, match=words):
        curve = m.power_sweep(F0, [-12, -5], max_power=0, dc=lambda: supply(sim.nvna))
    assert [words in each.message for each in curve.findings if each.code == "supply-doubtful"] == [True]


@pytest.mark.filterwarnings("ignore:The (supply|amplifier seems|voltage of)")
@pytest.mark.parametrize(
    ("supply", "expected"),
    [
        (lambda volts, amps: (volts - 20 * amps, amps), []),
        (lambda volts, amps: (volts, 4e-3), ["supply-doubtful"]),
        (lambda volts, amps: (volts, amps / 10), ["supply-doubtful"]),
        (lambda volts, amps: (volts, amps) if amps < 6e-3 else (0.8 * volts, 6e-3), ["supply-doubtful"]),
    ],
    ids=["sags a little", "idle", "too little", "at its own limit"],
)
def test_waveforms_and_sweeps_doubt_the_same_supplies(bench, supply, expected):
    sim, vna, cal = bench("pnax", comb="sim:comb")
    dc = {"drain": lambda: supply(*sim.read_supply())}
    with nc.measuring(vna, cal) as m:
        assert codes(m.waveforms(power=0, dc=dc)) == expected
        assert codes(m.power_sweep(F0, range(-24, 1, 3), max_power=0, dc=dc, comb=False)) == expected


@pytest.mark.parametrize("family", ["pnax", "zna"])
def test_waveforms_go_no_higher_after_an_overload(bench, family):
    sim, vna, cal = bench(family, comb="sim:comb")
    with guarded(sim, vna, cal, -20) as m, pytest.raises(nc.InstrumentError, match="overload"):
        sim.instrument.inject("overload")
        m.waveforms(power=0)


def test_waveforms_pass_over_a_level_that_the_source_cannot_hold(bench):
    sim, vna, cal = bench("pnax", comb="sim:comb")
    with nc.measuring(vna, cal) as m:
        sim.instrument.inject("unlevelled")
        assert codes(m.waveforms(power=0)) == []


def test_waveforms_stop_before_a_receiver_is_damaged_but_allow_for_saturation(bench, monkeypatch):
    sim, vna, cal = bench("pnax", comb="sim:comb")
    sim.nvna.highest_received = -np.inf
    with nc.measuring(vna, cal) as m:
        m.waveforms(power=0)
        m.waveforms(power=0, max_receiver=sim.nvna.highest_received + 1.5)
    monkeypatch.setattr(sim.nvna.amplifier, "saturation", 0.6)
    with guarded(sim, vna, cal, -5) as m, pytest.raises(nc.InstrumentError, match="receiver"):
        m.waveforms(power=0)
    assert 13 < sim.nvna.highest_received <= 15


def test_a_sweep_can_do_without_the_calibrations_comb(bench, monkeypatch):
    sim, vna, cal = bench("pnax", comb="sim:comb")
    monkeypatch.setattr(sim.nvna, "reference_on", False)
    with guarded(sim, vna, cal, -20) as m:
        with pytest.raises(nc.InstrumentError, match="reference comb"):
            m.power_sweep(F0, [-20], max_power=-20)
        curve = m.power_sweep(F0, [-20], max_power=-20, comb=False)
        assert max(map(m.channel.sweep.power_at, (1, 2))) == -20
    out = true_powers(sim, -20)[2]
    assert curve.harmonics_dbc[0] == pytest.approx(out - out[0], abs=0.2)
    assert not curve.has_phase


@pytest.mark.parametrize("family", NVNAS)
def test_levels_are_held_at_the_plane_until_the_source_would_pass_the_ceiling(bench, family):
    sim, vna, cal = bench(family)
    with guarded(sim, vna, cal, -12) as m, pytest.warns(nc.CalibrationWarning, match="above the ceiling"):
        curve = m.power_sweep(F0, [-20, -19, -17, -12], max_power=-12, at_plane=True)
    assert [true_powers(sim, source)[0] for source in curve.source_dbm] == pytest.approx([-20, -19, -17], abs=0.05)


@pytest.mark.parametrize("family", NVNAS)
def test_the_ceiling_holds_between_the_sweeps_if_a_held_channel_keeps_sending(bench, monkeypatch, family):
    sim, vna, cal = bench(family)
    instrument = sim.instrument
    sweeping = instrument.emitting

    def emitting():
        private = {number: channel for number, channel in instrument.channels.items() if number != 1}
        return sweeping() | (private if instrument.output else {})

    with guarded(sim, vna, cal, -26) as m:
        monkeypatch.setattr(instrument, "emitting", emitting)
        curve = m.power_sweep(F0, [-30, -28], max_power=-26, harmonics=2, at_plane=True)
    assert len(curve.level_dbm) == 2


@pytest.mark.parametrize("at_plane", [False, True])
def test_without_a_signal_the_source_never_rises(bench, monkeypatch, at_plane):
    sim, vna, cal = bench()
    monkeypatch.setitem(sim.bench.boosters, 1, -100.0)
    with guarded(sim, vna, cal, -130) as m, pytest.raises(nc.InstrumentError, match="No drive arrives"):
        m.power_sweep(F0, range(-30, 1), max_power=0, at_plane=at_plane)


def test_levelling_gives_up_when_the_plane_does_not_follow_the_source(bench, monkeypatch):
    sim, vna, cal = bench()
    sweep = sim.nvna.sweep
    monkeypatch.setattr(sim.nvna, "sweep", lambda channel, port, dbm: sweep(channel, port, np.minimum(dbm, -20)))
    with guarded(sim, vna, cal, -17) as m, pytest.raises(nc.InstrumentError, match="cannot be levelled") as fault:
        m.power_sweep(F0, [-25, -10], max_power=0, at_plane=True)
    assert fault.value.curve.level_dbm.tolist() == [-25]


def test_a_booster_that_nobody_declared_does_not_take_the_input_far_above_the_ceiling(bench, monkeypatch):
    sim, vna, cal = bench()
    monkeypatch.setitem(sim.bench.boosters, 1, 10.0)
    with guarded(sim, vna, cal, -8) as m:
        curve = m.power_sweep(F0, range(-24, -9, 2), max_power=-10)
    assert "power offset" in curve.stopped
    assert curve.incident_dbm.max() < -9


@pytest.mark.parametrize(
    ("family", "offset"), [("pnax", "SOUR1:POW1:CORR:OFFS 10"), ("zna", "SOUR1:POW1:CORR:LEV:OFFS 10")]
)
def test_the_ceiling_holds_behind_a_booster_with_its_power_offset(family, offset):
    with Simulator(family) as sim, connect(sim) as vna:
        sim.bench.boosters[1] = 10.0
        send(sim, offset)
        cal = calibrate(vna, harmonics=2)
        sim.connect("amplifier", 1, 2)
        with guarded(sim, vna, cal, -12) as m:
            curve = m.power_sweep(F0, [-14, -12], max_power=-12)
        assert sim.instrument.highest_power[1] == -12
        assert curve.stopped == ""


@pytest.mark.parametrize(
    ("limit", "value", "figure"),
    [("max_output", 0, "output_dbm"), ("max_receiver", -2, "receiver_dbm")],
)
def test_a_limit_on_a_power_stops_the_sweep_before_it_is_passed(bench, limit, value, figure):
    sim, vna, cal = bench()
    with guarded(sim, vna, cal, 0) as m:
        curve = m.power_sweep(F0, range(-20, 1), max_power=0, **{limit: value})
    assert value - 1.2 < getattr(curve, figure)[-1] <= value
    assert sim.instrument.highest_power[1] == curve.level_dbm[-1]
    assert "would rise" in curve.stopped


def test_limits_on_compression_and_current_stop_the_sweep_once_they_are_reached(bench):
    sim, vna, cal = bench()
    with guarded(sim, vna, cal, 0) as m:
        curve = m.power_sweep(F0, range(-30, 1, 2), max_power=0, max_compression=1)
        assert curve.compression_db[-2] < 1 <= curve.compression_db[-1]
        assert (curve.p1db is not None, curve.p3db) == (True, None)
        curve = m.power_sweep(F0, range(-10, 1), max_power=0, max_compression=1)
        assert (curve.p1db.basis.reference, "compression" in curve.stopped) == ("peak", True)
        assert "peak-doubtful" in codes(curve)
        curve = m.power_sweep(F0, range(-20, 1, 2), max_power=0, dc=sim.read_supply, max_current=5e-3)
        assert curve.dc_amps[-2, 0] < 5e-3 <= curve.dc_amps[-1, 0]


def test_a_compressing_receiver_and_coarse_levels_are_named(bench, monkeypatch):
    sim, vna, cal = bench()
    monkeypatch.setattr(sim.nvna, "receiver_compression", 0.0)
    with guarded(sim, vna, cal, -2) as m, pytest.warns(nc.CalibrationWarning, match="receiver compresses|rough"):
        curve = m.power_sweep(F0, [*range(-30, -20, 2), *range(-18, 0, 4)], max_power=0)
    assert ["receiver compresses" in text for text in curve.warnings] == [True, False]


@pytest.mark.filterwarnings("ignore:.*receiver compresses")
@pytest.mark.parametrize(("fault", "port"), [("receiver_compression", 2), ("reference_compression", 1)])
def test_either_receiver_is_tested_in_a_short_sweep_and_in_waveforms(bench, monkeypatch, fault, port):
    sim, vna, cal = bench("pnax", comb="sim:comb")
    with nc.measuring(vna, cal) as m:
        assert codes(m.waveforms(power=0)) == []
        assert set(codes(m.power_sweep(F0, [-5], max_power=0, comb=False))) == {"receivers-untested"}
        monkeypatch.setattr(sim.nvna, fault, -8.0)
        for result in (m.power_sweep(F0, range(-14, 1, 2), max_power=0, comb=False), m.waveforms(power=0)):
            found = [each.message for each in result.findings if each.code == "receiver-compressed"]
            assert any(f"port {port}" in message for message in found)


def test_named_supplies_have_their_own_limits_and_give_the_dc_of_their_ports(bench, cli):
    sim, _, cal = bench("pnax", comb="sim:comb")
    cal.save("a.nvcal")
    supplies = f"--supply drain={sim.supply_address()} --supply gate={sim.supply_address()},2"
    cli(
        f"power-sweep a.nvcal {sim.address} --frequency 2GHz --levels -21:0:3 --max-power 0 {supplies} "
        "--max-current drain=0.8A,gate=2uA --gain transducer -o a.csv --waveforms w.csv --plot a.svg"
    )
    (curve,) = nc.read_power_sweeps("a.csv")
    assert curve.dc_amps[-2, 1] < 2e-6 <= curve.dc_amps[-1, 1]
    assert ("gate current" in curve.stopped, curve.basis.gain) == (True, "transducer")
    assert curve.quiescent == {"drain": (3.3, 4e-3), "gate": (-0.5, -1e-6)}
    level = curve.level_dbm[-1]
    a, _ = sim.nvna.true_waves(F0, level)
    amps = sim.nvna.amplifier.supply_amps(F0 * np.arange(1, len(a) + 1), a[:, 0])
    efficiency = 10 ** (true_powers(sim, level)[2][0] / 10) / (33 * amps)
    assert table("a.csv")["drain_efficiency_percent"][-1] == pytest.approx(efficiency, rel=0.01)
    assert "Load line, with DC" in Path("a.svg").read_text(encoding="utf-8")

    cli(f"waveforms a.nvcal {sim.address} --power {level} {supplies} -o v.csv")
    for columns in (table("w.csv"), table("v.csv")):
        means = [columns[name][-256:].mean() for name in ("v1_volts", "v2_volts", "i2_amperes")]
        assert means == pytest.approx([-0.5, 3.3, amps], rel=1e-3)
    assert table("v.csv")["drain_efficiency_percent"][0] == pytest.approx(efficiency, rel=0.01)

    send(sim, "OUTP 1")
    sim.instrument.highest_power.clear()
    cli(f"waveforms a.nvcal {sim.address} --power 0 {supplies} --max-current drain=5mA -o x.csv", code=1)
    assert (sim.instrument.output, Path("x.csv").exists()) == (False, False)


def test_a_supply_that_is_off_stays_off_and_no_power_is_sent(bench, monkeypatch):
    sim, vna, cal = bench()
    with nc.connect_supply("sim:supply", vna) as supply, guarded(sim, vna, cal, -np.inf) as m:
        monkeypatch.setitem(sim.supply.outputs, 1, False)
        with pytest.raises(nc.InstrumentError, match="drain cannot be read"):
            m.power_sweep(F0, [-20], max_power=0, dc={"drain": supply})
        assert (sim.supply.outputs[1], sim.supply.switched_on_by) == (False, [])
        supply.link.send_alone("MEAS:CURR?")  # the habit that the driver must not meet
        assert sim.supply.outputs[1]
        with pytest.raises(nc.InstrumentError, match="No power was sent"):
            m.power_sweep(F0, [-20], max_power=0, dc={"drain": supply}, max_current={"drain": 1e-3})


def test_a_supply_that_falls_silent_at_the_second_fundamental_costs_no_level(bench, cli):
    sim, _, cal = bench()
    cal.save("a.nvcal")
    sim.supply.inject("drop", on="MEAS:CURR", skip=7)
    cli(
        f"power-sweep a.nvcal {sim.address} --frequency 2GHz,4GHz --levels -30:-20:5 --max-power 0 -o a.mdf "
        "--supply drain=sim:supply --plot a.png",
        code=1,
    )
    first, second = nc.read_power_sweeps("a.mdf")
    assert not sim.instrument.output
    assert (first.frequency[0], len(first.level_dbm), first.stopped) == (2e9, 3, "")
    assert (second.frequency[0], len(second.level_dbm), "drain" in second.stopped) == (4e9, 2, True)


@pytest.mark.parametrize("family", NVNAS)
@pytest.mark.parametrize("third", [OSError("no supply"), KeyboardInterrupt(), 0.02, (3.3, np.nan)])
def test_a_failing_supply_keeps_the_points_so_far(bench, family, third):
    sim, vna, cal = bench(family)
    calls = count(1)

    def read_supply():
        if next(calls) < 3:
            return sim.read_supply()
        if isinstance(third, BaseException):
            raise third
        return third

    kind = type(third) if isinstance(third, BaseException) else nc.InputError
    with guarded(sim, vna, cal, -28) as m, pytest.raises(kind) as fault:
        m.power_sweep(F0, range(-30, -19), max_power=-20, dc=read_supply)
    assert fault.value.curve.level_dbm.tolist() == [-30, -29]


@pytest.mark.parametrize("family", ["pnax", "zna"])
def test_an_interruption_at_any_message_leaves_rf_off(bench, monkeypatch, family):
    for message in count(0, 3):
        sim, vna, cal = bench(family)
        with guarded(sim, vna, cal, -29) as m, monkeypatch.context() as patch:
            sent = count()
            write = vna.link.write

            def interrupted(*arguments, write=write, sent=sent, message=message, **keywords):
                write(*arguments, **keywords)
                if next(sent) == message:
                    raise KeyboardInterrupt

            patch.setattr(vna.link, "write", interrupted)
            try:
                m.power_sweep(F0, [-30, -29], max_power=-29, harmonics=2)
            except KeyboardInterrupt:
                continue
        break
    assert message > 10


KILLED_WITH_RF_ON = """
import os, sys
import nvna_cal as nc

with nc.measuring(nc.connect(sys.argv[1], visa_library="@py"), nc.load(sys.argv[2])) as m:
    m.power_sweep(2e9, [-30], max_power=-30, dc=lambda: os._exit(9))
"""


def test_clearing_up_after_a_killed_sweep_does_not_let_the_users_channel_drive(bench, tmp_path):
    sim, _, cal = bench()
    cal.save(tmp_path / "a.nvcal")
    killed = subprocess.run([sys.executable, "-c", KILLED_WITH_RF_ON, sim.address, tmp_path / "a.nvcal"], timeout=60)
    assert (killed.returncode, sim.instrument.output) == (9, True)
    sim.instrument.highest_power.clear()
    with pytest.warns(nc.CalibrationWarning, match="left behind"):
        connect(sim).close()
    assert not sim.instrument.output
    assert max(sim.instrument.highest_power.values(), default=-30) <= -30


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"max_power": None}, "needs a ceiling"),
        ({"max_power": np.nan}, "needs a ceiling"),
        ({"levels": [-20, 0.01]}, "above the ceiling"),
        ({"levels": [-10, -20]}, "must rise"),
        ({"levels": [-20, np.nan]}, "list of one or more numbers"),
        ({"levels": -20}, "list of one or more numbers"),
        ({"frequency": 1e9}, "the fundamental"),
        ({"frequency": "2GHz"}, "in Hz"),
        ({"harmonics": 4}, "harmonic 4"),
        ({"port": 1}, "two calibrated ports"),
        ({"port": (2, 1)}, "may drive"),
        ({"dc": (3.3, 0.1)}, "without calling"),
        ({"max_current": 1}, "reads the supply"),
        ({"max_compression": -1}, "above 0"),
        ({"dc": {"drain": print}, "max_current": {"gate": 1}}, "no supply of that name"),
        ({"dc": {"drain": print, "collector": print}}, "same port"),
        ({"compression_from": -40}, "outside the levels"),
        ({"gain": "available"}, "'power' or 'transducer'"),
    ],
)
def test_what_cannot_work_is_declined_before_any_power(bench, changes, words):
    sim, vna, cal = bench()
    with nc.measuring(vna, cal, drive=1) as m:
        sim.instrument.highest_power.clear()
        with pytest.raises(nc.InputError, match=words):
            m.power_sweep(**{"frequency": F0, "levels": [-20], "max_power": 0} | changes)
    assert not sim.instrument.highest_power


def test_a_relative_calibration_is_declined(bench):
    sim, vna, _ = bench()
    cal = nc.calibrate(vna, KIT, sweep=nc.Sweep(1e9, 3e9, 3, 1e3, -10), thru_delay=80e-12, witness=False)
    with guarded(sim, vna, cal, -np.inf) as m, pytest.raises(nc.InputError, match="with a power level"):
        m.power_sweep(F0, [-20], max_power=0)


def test_a_generator_that_is_left_on_is_refused_with_rf_off():
    with Simulator("zna") as sim, connect(sim) as vna:
        cal = calibrate(vna, harmonics=2, comb="sim:comb", external_drive=True)
        sim.nvna.generator = Generator(1, F0, -5.0)
        with guarded(sim, vna, cal, -np.inf) as m, pytest.raises(nc.InstrumentError, match="generator"):
            m.power_sweep(F0, [-20], max_power=-20)


@pytest.mark.parametrize("family", ["pnax", "zna"])
@pytest.mark.filterwarnings("ignore:Only port 1 drove")
def test_a_later_sweep_does_not_hand_the_amplifier_to_the_users_channel(bench, family):
    sim, vna, cal = bench(family)
    with guarded(sim, vna, cal, -20, power=-25) as m:
        m.power_sweep(F0, [-20], max_power=-20)
        m.measure(drive=1)


def test_the_sessions_driving_port_is_the_input(bench):
    sim, vna, cal = bench("zva")
    sim.connect("amplifier", 2, 1)
    with nc.measuring(vna, cal, drive=2) as m:
        sim.instrument.highest_power.clear()
        curve = m.power_sweep(F0, [-20], max_power=-20)
    a, b = (np.abs(waves[0]) ** 2 for waves in sim.nvna.true_waves(F0, -20, drive=2))
    assert curve.gain_db[0] == pytest.approx(10 * np.log10((b[0] - a[0]) / (a[1] - b[1])), abs=0.02)
    assert sim.instrument.highest_power == {2: -20}


def table(path):
    with Path(path).open(encoding="utf-8") as file:
        headings, *rows = csv.reader(file)
    return dict(zip(headings, np.array(rows, dtype=float).T, strict=True))


def test_the_command_writes_what_it_has_after_a_fault_with_the_calibrations_warnings(bench, cli):
    sim, _, cal = bench("zva", comb=None)
    cal.save("a.nvcal")
    sweep = sim.nvna.sweep

    def overloaded_at_the_top(channel, port, dbm):
        if dbm.max() > -27:
            sim.instrument.inject("overload")
        return sweep(channel, port, dbm)

    sim.nvna.sweep = overloaded_at_the_top
    outcome = cli(
        "power-sweep a.nvcal --frequency 2GHz --levels -30:-20:2 --max-power -20dBm -o a.csv --waveforms w.csv",
        *("--plot", "a.svg", sim.address),
        code=1,
    )
    assert "overload" in outcome.err
    assert not sim.instrument.output
    columns = table("a.csv")
    assert columns["level_dbm"].tolist()[:2] == [-30, -28]
    assert columns["output_dbm"][1] == pytest.approx(true_powers(sim, -28)[2][0], abs=0.02)
    assert np.isnan(columns["p1db_output_dbm"]).all()
    assert "warning comb-nominal" in columns.keys() & table("w.csv").keys()
    assert all(words in Path("a.svg").read_text(encoding="utf-8") for words in ("nominal", "a fault", "Load line"))


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ("--levels -30:0:1", 2, "--max-power"),
        ("--levels -30:0:1 --max-power -5dBm", 1, "above the ceiling"),
        ("--levels 0:-30:-1 --max-power 0", 2, "must rise"),
        ("--levels -30:0 --max-power 0", 2, "first:last:step"),
        ("--levels -30 --max-power 0 -o a.nvcal --overwrite", 2, ".csv"),
        ("--levels -30 --max-power 0 --harmonics 4", 1, "harmonic 4"),
        ("--levels -30 --max-power 0 --port 1,3", 1, "not ports 1 and 3"),
        ("--levels -30 --max-power 0 --waveforms w.csv", 1, "combs"),
        ("--levels -30 --max-power 0 --supply sim:supply", 2, "a name"),
        ("--levels -30 --max-power 0 --supply drain=sim:supply --supply gate=sim:supply,1", 2, "of its own"),
        ("--levels -30 --max-power 0 --supply drain=sim:supply --max-current gate=1mA", 2, "no supply of that name"),
        ("--levels -30 --max-power 0 --max-current 1A", 2, "--supply"),
    ],
)
def test_the_command_declines_without_touching_the_analyser(bench, cli, options, code, words):
    sim, _, cal = bench()
    cal.save("a.nvcal")
    replies = sim.instrument.replies
    assert words in cli(f"power-sweep a.nvcal {sim.address} --frequency 2GHz {options}", code=code).err
    assert sim.instrument.replies == replies


@pytest.mark.filterwarnings("ignore::nvna_cal.CalibrationWarning")
def test_a_slope_on_the_idle_port_does_not_stand_in_the_way():
    with Simulator("znb", seed=3) as sim, connect(sim) as vna:
        send(sim, "SENS1:FREQ:STAR 2e9", "SENS1:FREQ:STOP 4e9", "SENS1:SWE:POIN 3")
        send(sim, "SOUR1:POW -30", "SOUR1:POW2:SLOP 1")
        cal = calibrate(vna, fundamental=None, harmonics=None, comb=None)
        sim.connect("amplifier", 1, 2)
        with nc.measuring(vna, cal) as m:
            curve = m.power_sweep(F0, [-29, -26], max_power=-20, harmonics=1)
    assert list(curve.source_dbm) == [-29, -26]
