"""Power and phase through a probe. The model here knows only volts, amperes and chain matrices."""

from dataclasses import replace

import numpy as np
import pytest
import skrf

import nvna_cal as nc
from nvna_cal.sim import Simulator
from tests.helpers import connect

HARMONICS = 2e9 * np.arange(1, 6)
SOURCE = 44 + 7j  # ohms
VOLTS, OHMS = np.array([10, 3j, -1.5, 0.5j, 0.3]), 30 + 20j  # the device, RMS
IDEAL = nc.load_kit("ideal")


def line(f, delay, ohms=50.0, db=0.0):
    turn = db / 8.686 + 2j * np.pi * f * delay
    return np.moveaxis([[np.cosh(turn), ohms * np.sinh(turn)], [np.sinh(turn) / ohms, np.cosh(turn)]], -1, 0)


class Wafer:
    """Two ports whose receivers read mixtures of the voltage and the current at the cable's end."""

    def __init__(self, f=HARMONICS, delay=40e-12, db=0.6, seed=0):
        self.f = f
        random = np.random.default_rng(seed)
        mixtures = np.array([[0.03, 1.5], [0.01, -0.5]]) * (1 + 0.1 * random.normal(size=(2, 2, 2, 2)) @ [1, 1j])
        self.receivers = [each * np.exp(-2j * np.pi * f * 31e-12)[:, None, None] for each in mixtures]
        self.probes = [line(f, delay, 46, db), line(f, 55e-12, 53, 0.8)]

    def raw(self, v, i, port=1, at_tip=False):
        state = np.stack(np.broadcast_arrays(v, i, self.f)[:2], axis=-1)[..., None]
        return (self.receivers[port - 1] @ (self.probes[port - 1] @ state if at_tip else state))[..., 0].T

    def waves(self, v, i, at_tip=False, coherent=None):
        a, b = self.raw(v, i, 1, at_tip)
        return nc.Waves(self.f, a[:, None, None], b[:, None, None], coherent=coherent)

    def sol(self, at_tip):
        states = {"short": (0, 0.01), "open": (0.5, 0), "load": (0.25, 0.005)}
        return nc.sol(IDEAL, {1: {name: self.waves(*state, at_tip) for name, state in states.items()}})

    def coax(self, with_phase=True):
        i = 0.2 / (53 + 2j + SOURCE)
        cal = self.sol(False).with_power(self.waves(i * (53 + 2j), i), abs(i) ** 2 * 53)
        out = -2e-3 * np.sqrt(50) / (50 + SOURCE)  # a matched comb with a negative pulse
        return cal.with_phase(self.waves(out * SOURCE, -out, coherent=True), np.pi) if with_phase else cal

    def trl(self):
        def network(states):
            """Each of two states has the voltage and the current into the standard at both tips."""
            raw = np.array([[self.raw(*state[port - 1], port, True) for port in (1, 2)] for state in states])
            a, b = raw.transpose(2, 3, 1, 0)
            return skrf.Network(f=self.f, s=b @ np.linalg.inv(a), f_unit="Hz")

        def through(chain):
            ends = (np.array([0.5, 0.01]), np.array([0.5, -0.01]))
            return network([((chain @ end).T, (end[0], -end[1])) for end in ends])

        shorts = network([((0, 0.01), (0, 0)), ((0, 0), (0, 0.01))])
        return nc.from_skrf(
            skrf.calibration.TRL(
                [through(line(self.f, 0)), shorts, through(line(self.f, 35e-12))],
                switch_terms=[skrf.Network(f=self.f, s=0 * self.f, f_unit="Hz")] * 2,
            )
        )

    def miss(self, cal, port=1):
        """The worst error of v(t) at a tip, as a share of its peak. A shift in time is none."""
        volts = np.zeros(len(self.f), dtype=complex)
        points = np.isin(self.f, HARMONICS)
        volts[points] = VOLTS
        a, b = (each[points, None, None] for each in self.raw(volts, volts / OHMS, port, True))
        result = cal.waveforms(nc.Waves(HARMONICS, a, b, coherent=True), port)
        true = (np.sqrt(2) * np.exp(2j * np.pi * result.time[:, None] * HARMONICS) @ VOLTS).real
        return min(np.abs(np.roll(result.voltage[:, 0], k) - true).max() for k in (0, len(true) // 2)) / true.max()


def faults(cal):
    return [each.code for each in cal.findings if each.severity != "info"]


@pytest.mark.parametrize("seed", range(3))
def test_waveforms_and_the_probe_are_right_at_both_tips_of_a_trl_calibration_and_after_saving(seed, tmp_path):
    wafer = Wafer(seed=seed)
    wafer.trl().with_absolute_from(wafer.coax(), port=1, delay=50e-12).save(tmp_path / "a.nvcal")
    cal = nc.load(tmp_path / "a.nvcal")
    assert (cal.level, faults(cal)) == ("absolute", [])
    assert max(wafer.miss(cal, 1), wafer.miss(cal, 2)) < 1e-8
    assert cal.probe.s == pytest.approx(skrf.network.a2s(wafer.probes[0], 50), abs=1e-8)


def test_planes_can_be_moved_before_and_after():
    wafer = Wafer()
    cal = wafer.sol(True).extend({1: -10e-12}).with_absolute_from(wafer.coax().extend({1: 5e-12}), delay=25e-12)
    assert wafer.miss(cal.extend({1: 10e-12})) < 1e-8


def test_a_dense_sweep_settles_the_signs_and_power_needs_none():
    dense = Wafer(1e8 * np.arange(1, 101), delay=430e-12)
    assert dense.miss(dense.sol(True).with_absolute_from(dense.coax())) < 1e-8
    sparse = Wafer(delay=430e-12)
    assert sparse.miss(sparse.sol(True).with_absolute_from(dense.coax(), delay=420e-12)) < 1e-8
    narrow = Wafer(np.array([9e9, 10e9]), delay=430e-12)
    with pytest.raises(nc.InputError, match="--delay"):
        narrow.sol(True).with_absolute_from(narrow.coax())
    cal = narrow.sol(True).with_absolute_from(narrow.coax(with_phase=False))
    assert cal.power(narrow.waves(10, 0.1, at_tip=True)).delivered.ravel() == pytest.approx([1, 1])


@pytest.mark.filterwarnings("ignore:.*the sign of the probe")
@pytest.mark.parametrize("true", [12e-12, 40e-12, 115e-12, 333e-12])
def test_no_delay_however_wrong_turns_a_harmonic_in_silence(true):
    wafer = Wafer(delay=true)
    tips, coax = wafer.sol(True), wafer.coax()
    for delay in np.arange(0, 500e-12, 17e-12):
        cal = tips.with_absolute_from(coax, delay=delay)
        is_right = wafer.miss(cal) < 1e-8
        assert is_right or faults(cal) == ["probe-sign"]
        if abs(delay - true) < 20e-12:
            assert (is_right, faults(cal)) == (True, [])


def test_a_probe_whose_phase_is_no_line_is_in_doubt():
    wafer = Wafer()
    wafer.probes[0] = wafer.probes[0] @ line(HARMONICS, np.array([0, 0, 36e-12, 0, 0]))
    with pytest.warns(nc.CalibrationWarning, match="sign"):
        assert faults(wafer.sol(True).with_absolute_from(wafer.coax(), delay=40e-12)) == ["probe-sign"]


def test_gain_is_refused_and_a_trace_of_it_is_a_warning():
    wafer = Wafer(db=-0.2)
    with pytest.raises(nc.SolveError, match="gain"):
        wafer.sol(True).with_absolute_from(wafer.coax(), delay=40e-12)
    wafer = Wafer(db=np.array([0.3, 0.3, -0.2, 0.3, 0.3]))
    with pytest.warns(nc.CalibrationWarning, match="gain"):
        assert faults(wafer.sol(True).with_absolute_from(wafer.coax(), delay=40e-12)) == ["probe-gain"]


@pytest.mark.parametrize(
    ("change", "words"),
    [({"port": 2}, "not port 2"), ({"delay": 40}, "in seconds"), ({"coax": "relative"}, "no power level")],
)
def test_what_cannot_work_is_declined(change, words):
    wafer = Wafer()
    coax = wafer.sol(False) if change.pop("coax", None) else wafer.coax()
    with pytest.raises(nc.InputError, match=words):
        wafer.sol(True).with_absolute_from(coax, **change)


@pytest.fixture(scope="module")
def bench():
    """The simulator's own plane stands for the tips, so the coaxial one lies 40 ps in front of it."""
    options = {"fundamental": 2e9, "harmonics": 3, "thru_delay": 80e-12, "witness": False}
    with Simulator("pnax", seed=2) as sim, connect(sim) as vna, nc.connect_sensor("sim:u2000", vna) as sensor:
        coax = nc.calibrate(vna, nc.load_kit("85056A"), power_sensor=sensor, comb="sim:comb", **options)
        tips = nc.calibrate(vna, nc.load_kit("85056A"), comb=False, **options)
        yield sim, coax.extend({1: -40e-12, 2: -30e-12}), tips


@pytest.mark.parametrize("through_scikit_rf", [False, True])
def test_the_stored_result_serves_both_commands_with_the_doubts_of_the_coaxial_one(bench, cli, through_scikit_rf):
    sim, coax, tips = bench
    doubt = nc.Finding("warning", "noisy", "Port 1 is noisy.")
    replace(coax, findings=(doubt, *coax.findings)).save("coax.nvcal")
    (nc.from_skrf(tips.to_skrf()) if through_scikit_rf else tips).save("tips.nvcal")
    assert "Loss (dB)" in cli("transfer coax.nvcal tips.nvcal --port 1 --delay 40ps -o a.nvcal").out
    if not through_scikit_rf:
        cli("solve a.nvcal -o a.nvcal --overwrite")
    assert faults(nc.load("a.nvcal")) == ["noisy"]

    sim.connect("amplifier", 1, 2)
    cli(f"waveforms a.nvcal {sim.address} --power -10 -o w.csv")
    cli(f"power-sweep a.nvcal {sim.address} --frequency 2GHz --levels -20,-15,-10 --max-power -10 -o p.mdf")
    (curve,) = nc.read_power_sweeps("p.mdf")
    period = curve.waveforms()
    true = sim.nvna.true_waveforms(period.time, 2e9, -10, 3)[0][:, 1]
    assert "noisy" in [each.code for each in curve.findings]
    for volts in (period.voltage[:, 1], np.loadtxt("w.csv", delimiter=",", skiprows=1)[:, 3]):
        assert np.abs(volts - true).max() < 0.01 * true.max()


def test_a_second_port_and_the_attenuators_are_held_against_the_first(bench):
    _, coax, tips = bench
    isolator = skrf.Network(f=tips.frequency, s=np.tile([[0, 0.8], [1, 0]], (len(tips.frequency), 1, 1)), f_unit="Hz")
    with pytest.warns(nc.CalibrationWarning, match="differ"):
        assert faults(tips.deembed({2: isolator}).with_absolute_from(coax, delay=40e-12)) == ["probes-differ"]
    plan = replace(tips.run.plan, sweep=replace(tips.run.sweep, receiver_attenuation={1: 10.0, 2: 0.0}))
    with pytest.raises(nc.InputError, match="attenuators"):
        replace(tips, run=replace(tips.run, plan=plan)).with_absolute_from(coax, delay=40e-12)
