"""What every analyser driver must do. The truth is read from inside the simulator."""

from dataclasses import replace

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.bench import doctor
from nvna_cal.bench.terms import proof
from nvna_cal.sim import devices
from tests.drivers.helpers import REAL_LINK, measures_the_device, served, shows_the_truth, takes_the_witness
from tests.helpers import FAMILIES, SWEEP, calibration_for, connect, send, set_up_of, worst

SEGMENTS = (
    nc.Segment(1e8, 1e9, 10, 100.0, -20.0),
    nc.Segment(1e9, 3e9, 5, 1e4, -15.0),
    nc.Segment(4e9, 4e9, 1, 1e3, -25.0),
)
SWEEPS = {
    "log": replace(SWEEP, spacing="log"),
    "segmented": nc.Sweep(1e8, 4e9, 16, 1e3, 0, "segmented", SEGMENTS),
}

FOUR_PORTS = pytest.mark.parametrize("sim", FAMILIES, indirect=True)


@pytest.fixture(params=[*FAMILIES, "znl"])
def sim(request):
    with served(request) as simulator:
        yield simulator


@pytest.fixture
def cal(sim):
    send(sim, "SENS1:SWE:POIN 21", "SENS1:FREQ:STOP 2e9")
    return calibration_for(sim)


@REAL_LINK
@pytest.mark.parametrize("ascii", [False, True])
def test_a_guided_run_recovers_the_device_and_leaves_no_trace(sim, kit, ascii):
    check_a_guided_run(sim, kit, SWEEP, ascii)


@pytest.mark.parametrize("ascii", [False, True])
@pytest.mark.parametrize("spacing", SWEEPS)
def test_so_does_one_with_another_spacing(sim, kit, spacing, ascii):
    check_a_guided_run(sim, kit, SWEEPS[spacing], ascii)


def check_a_guided_run(sim, kit, sweep, ascii):
    before = set_up_of(sim)
    with connect(sim, ascii=ascii) as vna:
        cal = nc.calibrate(vna, kit, sweep=sweep)
        assert cal.frequency == pytest.approx(sweep.frequency(), rel=1e-11)
        assert worst(cal.thru, devices.adapter(cal.frequency)) < 1e-9
        assert measures_the_device(sim, vna, cal)
    assert set_up_of(sim) == before
    assert {dbm for channel, dbm in sim.instrument.emitted if channel != 1} == (
        {-20, -15, -25} if sweep.segments else {-12}
    )
    assert not [
        command
        for command in sim.instrument.received
        # That query only asks for the analyser's low end.
        if any(word in command.replace("SYST:CAP:PRES:FREQ:MIN?", "") for word in ("*RST", "PRES", "FPR", "DALL"))
    ]


@pytest.mark.parametrize(
    ("options", "sweeps"),
    [
        ({"witness": False}, 12),
        ({"witness": False, "paired": True}, 12),
        ({"witness": False, "averages": 3}, 28),
        ({"averages": 3}, 28 + 10),  # the witness is swept once, whatever the averages, and not for the closing
        ({"method": "sol", "ports": [2]}, 5),
    ],
)
def test_no_port_is_driven_without_need(sim, vna, kit, options, sweeps):
    cal = nc.calibrate(vna, kit, sweep=SWEEP, **options)
    assert len(sim.instrument.sweeps) == sweeps
    assert {len(reading.sweeps) for reading in cal.run.reflects.values()} == {options.get("averages", 1)}
    assert measures_the_device(sim, vna, cal)


def test_the_users_channel_is_copied_and_then_shows_the_truth(sim, vna, kit):
    keysight = sim.instrument.signed
    send(
        sim,
        "SENS1:SWE:TYPE LOG",
        "SENS1:SWE:POIN 31",
        "SOUR1:POW -25",
        *["SOUR1:POW1:ATT 10"] * bool(sim.instrument.capabilities.most_source_attenuation),
        f"SENS1:POW:ATT {'BREC' if keysight else 2},20",
    )
    send(
        sim,
        *(
            ["SOUR1:POW:COUP OFF", "SOUR1:POW2 -30", "SENS1:PATH:CONF:ELEM 'Port1RefMxr','External'"]
            if keysight
            else ["SOUR1:POW2:OFFS -5,CPAD"]
        ),
    )
    cal = nc.calibrate(vna, kit)
    assert (cal.run.sweep.spacing, cal.run.sweep.copied_from, cal.run.sweep.port_power) == ("log", 1, {2: -30})
    assert {dbm for channel, dbm in sim.instrument.emitted if channel != 1} == {-25, -30}
    assert [finding.severity for finding in nc.push(vna, cal, "bench", channel=1)][-1] == "info"
    assert shows_the_truth(sim, cal)
    send(
        sim,
        f"SENS1:POW:ATT {'BREC' if keysight else 2},0",
        *["SENS1:PATH:CONF:ELEM 'Port1RefMxr','Internal'"] * keysight,
    )
    assert measures_the_device(sim, vna, cal)  # with the stored attenuators and path, not today's
    with pytest.raises(nc.InputError, match=r"other receiver attenuator of port 2 \(0 dB, not 20 dB\)"):
        nc.push(vna, cal, "other", channel=1, overwrite=True)


@FOUR_PORTS
@pytest.mark.parametrize(
    "options",
    [
        {"ports": [1, 2, 3, 4]},
        {"ports": [1, 2, 3, 4], "thrus": [(1, 2), (3, 2), (3, 4), (1, 4)], "paired": True},
        {"ports": [3, 4]},
        {"method": "solt"},
    ],
    ids=["star", "ring", "subset", "solt"],
)
def test_more_ports_and_other_methods(sim, vna, kit, options):
    cal = nc.calibrate(vna, kit, sweep=SWEEP, witness=takes_the_witness(sim), **options)
    assert cal.ok
    assert measures_the_device(sim, vna, cal)
    assert {finding.severity for finding in nc.push(vna, cal, "bench")} == {"info"}
    assert len(sim.instrument.cal_sets) == 1


@FOUR_PORTS
@pytest.mark.parametrize("ports", [[2], [1, 3]])
def test_sol_can_be_pushed(sim, vna, kit, ports):
    cal = nc.calibrate(vna, kit, sweep=SWEEP, method="sol", ports=ports)
    nc.push(vna, cal, "reflect")
    (stored,) = sim.instrument.cal_sets.values()
    assert stored.ports() == ports
    assert worst(stored.terms["source match", ports[0], ports[0]], cal.model.e_terms().match[:, 0]) < 1e-7


def test_nothing_is_replaced_without_overwrite(sim, vna, cal):
    nc.push(vna, cal, "bench", channel=1)
    before = set_up_of(sim)
    for options, expected in (
        ({"name": "BENCH"}, "already has a calibration called BENCH"),
        ({"name": "other", "channel": 1}, "Channel 1 already has a calibration"),
        ({"name": "bench", "overwrite": True}, "Channel 1 is using bench"),
        ({"name": "other", "channel": 2}, "no channel 2"),
        ({"name": "x';*RST;'"}, "cannot name a calibration"),
    ):
        with pytest.raises(nc.InputError, match=expected):
            nc.push(vna, cal, **options)
    nc.push(vna, cal, "bench", channel=1, overwrite=True)
    assert set_up_of(sim) == before


def test_terms_with_swapped_ports_are_not_kept(sim, vna, cal, monkeypatch):
    """They read back perfectly, so only the test sweep can show it."""
    before = set_up_of(sim)
    terms_of = proof.terms_of
    monkeypatch.setattr(proof, "terms_of", lambda *given: {(n, s, r): v for (n, r, s), v in terms_of(*given).items()})
    with pytest.raises(nc.InstrumentError, match="differs from ours"):
        nc.push(vna, cal, "bench")
    assert set_up_of(sim) == before


def test_a_push_with_nothing_connected_cannot_prove_transmission(sim, vna, cal):
    sim.connect("load", 1)
    if sim.instrument.signed:
        assert nc.push(vna, cal, "bench")[-1].code == "push-unproved"
    else:
        with pytest.raises(nc.InstrumentError, match="Connect a thru and push again"):
            nc.push(vna, cal, "bench")
        assert not sim.instrument.cal_sets


def test_an_analyser_with_32_bit_data_passes_the_push(sim, vna, kit):
    sim.instrument.single_precision = True
    sim.bench.noise = 1e-4
    cal = nc.calibrate(vna, kit, sweep=SWEEP, witness=False)
    assert "push-verified" in [finding.code for finding in nc.push(vna, cal, "bench")]


def test_an_instrument_error_names_the_command(sim, vna, kit):
    before = set_up_of(sim)
    with pytest.raises(nc.InstrumentError, match=r"-222 .*after 'SENS2:FREQ:STOP 60000000000'"):
        nc.calibrate(vna, nc.load_kit("ideal"), sweep=replace(SWEEP, stop=60e9))
    assert set_up_of(sim) == before


@pytest.mark.parametrize(("kind", "noise"), [("u2000", 0), ("nrp", 0), ("nrp", 2e-5)])
def test_a_power_sensor_gives_the_true_power_at_every_plane(sim, vna, kit, kind, noise):
    sim.bench.noise = noise
    sweep = replace(SWEEP, stop=20e9, points=9)
    send(sim, "SOUR1:POW 10")  # the user's channel must not reach the sensor
    before = set_up_of(sim)
    with nc.connect_sensor(f"sim:{kind}", vna) as sensor:
        cal = nc.calibrate(vna, kit, sweep=sweep, thru_delay=80e-12, witness=False, power_sensor=sensor, power_port=2)
    sim.connect("dut", 1, 2)
    power = cal.power(nc.acquire(vna, cal))
    path = sim.instrument.channels[1].signal_path()
    for drive in (1, 2):
        true = sim.bench.incident_watts(cal.frequency, drive, np.full(9, -12.0), path)[:, :2]
        error_db = np.abs(10 * np.log10(power.incident[:, :, drive - 1] / true))
        # What the idle port sends back is up to 50 dB down, where receiver noise sets the error.
        assert error_db[:, drive - 1].max() < 0.02 if noise else error_db.max() < 1e-8
    assert {dbm for channel, dbm in sim.instrument.emitted if channel != 1} == {-12}
    assert set_up_of(sim) == before


@REAL_LINK
def test_the_doctor_passes_a_sound_analyser_and_harms_nothing(sim, vna):
    sim.bench.noise = 2e-5
    before = set_up_of(sim)
    vna.link.timeout = 0.5
    trials = list(doctor.examine(vna, (1, 2)))
    assert [trial for trial in trials if trial.outcome != "pass"] == []
    family = getattr(sim.instrument, "family", "pnax")
    assert len(trials) == {"pnax": 20, "zna": 22, "znb": 19, "znl": 19, "zva": 21}[family]
    assert max(dbm for channel, dbm in sim.instrument.emitted if channel != 1) == -20
    assert set_up_of(sim) == before
