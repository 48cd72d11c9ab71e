"""A push into the user's channel, and pushes of terms that have no raw readings."""

from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import pytest
import skrf

import nvna_cal as nc
from nvna_cal.bench.doctor import examine
from nvna_cal.sim import Simulator
from tests.drivers.helpers import on_the_screen
from tests.helpers import FAMILIES, ask, calibration_for, connect, send, set_up_of, truth, worst

SHORT_SWEEP = ("SENS1:FREQ:STAR 1e8", "SENS1:FREQ:STOP 2e9", "SENS1:SWE:POIN 21")


@pytest.fixture
def family():
    return "pnax"


@pytest.fixture
def sim(family):
    options = {"family": family} if family in FAMILIES else {"model": family}
    with Simulator(**options, noise=0) as simulator:
        send(simulator, *SHORT_SWEEP)
        yield simulator


@pytest.fixture
def vna(sim):
    with connect(sim, timeout=1) as analyser:
        yield analyser


@pytest.fixture
def cal(sim):
    return calibration_for(sim, witness=False, thru_delay=80e-12)


def by_code(findings):
    return {finding.code: finding for finding in findings}


def swept_channels(sim):
    return {channel for channel, _ in sim.instrument.sweeps}


def spoil_channel_1(sim, monkeypatch, lowest=0.0):
    """Give it hardware of which no query tells, from the frequency `lowest` up."""
    measure = sim.instrument.measure

    def measure_with_other_hardware(channel):
        measure(channel)
        if channel is sim.instrument.channels[1]:
            for _, b in channel.data.values():
                b[channel.frequency() >= lowest] *= 0.7j

    monkeypatch.setattr(sim.instrument, "measure", measure_with_other_hardware)


@pytest.mark.parametrize("family", [*FAMILIES, "N5242A"])
def test_the_push_is_proved_by_a_sweep_of_the_users_channel(sim, vna, cal):
    findings = nc.push(vna, cal, "bench", channel=1)
    assert 1 in swept_channels(sim)
    assert "corrected sweep of that channel agrees" in by_code(findings)["push-on"].message
    assert findings[-1].code == "push-verified"
    assert len(sim.instrument.cal_sets) == 1
    assert sim.instrument.channels[1].continuous


@pytest.mark.parametrize("former", ["nothing", "the same name", "another name, switched off"])
@pytest.mark.parametrize("family", ["pnax", "znb", "E5080B", "P9375B"])
def test_a_failed_proof_leaves_everything_as_it_was(sim, vna, cal, monkeypatch, former):
    if former != "nothing":
        nc.push(vna, cal.extend({1: 1e-11}), "bench" if former == "the same name" else "old", channel=1)
    if "off" in former:
        send(sim, "SENS1:CORR:STAT OFF")
    spoil_channel_1(sim, monkeypatch, lowest=1.8e9)
    before = set_up_of(sim)
    with pytest.raises(nc.InstrumentError, match=r"Channel 1 shows .* 1\.81 GHz to 2 GHz"):
        nc.push(vna, cal, "bench", channel=1, overwrite=True)
    assert set_up_of(sim) == before


@pytest.mark.parametrize("family", ["zva"])
def test_a_failed_proof_gives_back_a_calibration_that_was_in_no_file(sim, vna, cal, monkeypatch):
    send(sim, "SENS1:CORR:COLL:METH:DEF 'x',FOP,1", "SENS1:CORR:COLL:SAVE:SEL:DEF")
    spoil_channel_1(sim, monkeypatch)
    before = set_up_of(sim)
    with pytest.raises(nc.InstrumentError, match="Channel 1 shows"):
        nc.push(vna, cal, "bench", channel=1, overwrite=True)
    assert set_up_of(sim) == before


@pytest.mark.parametrize("family", ["pnax", "znb"])
def test_a_channel_that_does_not_apply_the_terms_fails_although_its_switch_is_on(sim, vna, cal, family, monkeypatch):
    instrument = sim.instrument
    hook, off = ("applied_correction", None) if family == "pnax" else ("_label", "CAL OFF")
    original = getattr(instrument, hook)
    monkeypatch.setattr(instrument, hook, lambda each: off if each is instrument.channels[1] else original(each))
    send(sim, "OUTP OFF")
    before = set_up_of(sim)
    with pytest.raises(nc.InstrumentError, match=r"Channel 1 does not apply .*(NONE|CAL OFF)"):
        nc.push(vna, cal, "bench", channel=1)
    assert set_up_of(sim) == before


@pytest.mark.parametrize(
    ("family", "command", "reason"),
    [
        ("pnax", "OUTP OFF", "RF is switched off"),
        ("zva", "OUTP OFF", "RF is switched off"),
        ("pnax", "SOUR1:POW1 0", "more power on port 1"),
        ("zna", "SOUR1:POW2:OFFS 3,CPAD", "more power on port 2"),
        ("pnax", "SENS1:SWE:MODE HOLD", "on hold"),
        ("zva", "INIT1:CONT OFF", "on hold"),
        ("pnax", "CALC1:PAR:EXT 'far','S33'", "port 3"),
        ("pnax", "SENS1:CORR:EXT ON", "port extensions"),
        ("znb", "SENS1:CORR:EDEL2:TIME 1e-10", "offset"),
        ("znb", "TRIG1:SOUR EXT", "trigger"),
        ("znb", "CALC1:PAR:MEAS 'Trc1','B1D1/A1D1SAM'", "no S-parameter"),
    ],
)
def test_the_users_channel_is_not_swept_where_that_could_harm_or_mislead(sim, vna, cal, command, reason):
    send(sim, command)
    output = sim.instrument.output
    message = by_code(nc.push(vna, cal, "bench", channel=1))["push-on"].message
    assert "not swept" in message
    assert reason in message
    assert 1 not in swept_channels(sim)
    assert (sim.instrument.channels[1].correcting, sim.instrument.output) == (True, output)


def test_noise_is_not_taken_for_other_hardware(sim, vna, cal):
    send(sim, "SENS1:BWID 100e3", "SOUR1:POW1 -30")
    sim.bench.noise = 1e-3
    with pytest.warns(nc.CalibrationWarning, match="lowered to -30 dBm"):
        assert "push-on" in by_code(nc.push(vna, cal, "bench", channel=1))
    assert sim.instrument.sweeps.count((1, 1)) == 2


def test_a_push_without_a_channel_says_that_it_is_off_and_repeats_the_warnings(vna, cal):
    doubt = nc.Finding("warning", "root-undecided", "S21 may be wrong by 180°.")
    findings = nc.push(vna, replace(cal, findings=(doubt, *cal.findings)), "bench")
    assert [finding.code for finding in findings] == ["root-undecided", "push-not-on", "push-verified"]


@pytest.mark.parametrize("family", ["E5080B"])
def test_a_cal_set_names_the_settings_that_it_needs(sim, vna, cal):
    finding = by_code(nc.push(vna, cal, "bench"))["push-settings"]
    send(sim, "SENS1:CORR:CSET:ACT 'bench',0")
    assert finding.severity == "warning"
    for text in (finding.message, ask(sim, "SENS1:CORR:CSET:DESC?")):
        assert "factory correction off" in text
        assert "gain ranging off" in text
    assert "stays so" in by_code(nc.push(vna, cal, "bench", channel=1, overwrite=True))["push-settings"].message


def test_one_thru_proves_a_four_port_push(sim, vna, kit):
    cal = nc.calibrate(vna, kit, ports=(1, 2, 3, 4), witness=False, thru_delay=80e-12)
    last = nc.push(vna, cal, "bench")[-1]
    assert last.code == "push-verified"
    assert "ports 1-4" in last.message


def test_wrong_types_are_named(vna, cal):
    for arguments, options, expected in (
        ((vna, cal.to_skrf(), "x"), {}, "from_skrf"),
        (("sim:pnax", cal, "x"), {}, "connect"),
        ((vna, cal, None), {}, "cannot name"),
        ((vna, cal, "x"), {"channel": "1"}, "number"),
    ):
        with pytest.raises(nc.InputError, match=expected):
            nc.push(*arguments, **options)


@pytest.mark.parametrize(
    ("family", "cascade", "switch_corrected"),
    [("pnax", False, False), ("zna", True, False), ("znb", True, True), ("znb", False, True), ("zva", True, False)],
)
def test_terms_without_readings_are_right_wherever_they_act(sim, vna, cascade, switch_corrected):
    sim.instrument.cascade, sim.instrument.switch_corrected = cascade, switch_corrected
    sweep = vna.read_sweep(1, (1, 2))
    medium = skrf.media.Freespace(skrf.Frequency.from_f(sweep.frequency(), unit="Hz"), z0_override=50)
    ideals = [medium.short(nports=2), medium.open(nports=2), medium.match(nports=2), medium.thru()]
    with nc.measuring(vna, sweep=sweep, ports=(1, 2)) as m:
        raw = []
        for standard in ideals:
            sim.connect(standard, 1, 2)
            raw.append(nc.raw_network(m.acquire()))
    cal = nc.from_skrf(skrf.calibration.SOLT(raw, ideals), sweep=m.sweep).extend({1: 1e-11})
    assert nc.push(vna, cal, "bench", channel=1)[-1].code == "push-verified"
    sim.connect("dut", 1, 2)
    expected = truth(sim, cal.frequency)[:, 1, 0] / medium.line(10, "ps").s[:, 1, 0]
    assert worst(on_the_screen(sim), expected) < 1e-5


@pytest.mark.parametrize("family", ["znb"])
def test_factory_terms_that_do_not_describe_the_data_are_not_relied_on(sim, vna, cal, monkeypatch):
    from nvna_cal.sim.rohde_schwarz import calibration

    terms = calibration.factory_terms
    monkeypatch.setattr(calibration, "factory_terms", lambda f: {name: 1.1 * v for name, v in terms(f).items()})
    sim.instrument.cascade = True
    with pytest.raises(nc.InstrumentError, match="factory"):
        nc.push(vna, nc.from_skrf(cal.to_skrf(), instrument=vna.identity), "bench")
    assert not sim.instrument.cal_sets
    assert ["factory" in trial.assumption for trial in examine(vna, (1, 2)) if trial.outcome == "fail"] == [True]


@pytest.mark.parametrize("family", ["pnax", "znb"])
def test_a_ctrl_c_during_the_proof_puts_the_channel_back(sim, vna, cal, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    nc.push(vna, cal.extend({1: 1e-11}), "bench", channel=1)
    monkeypatch.setattr("nvna_cal.bench.terms.pushing.compare_sweeps", interrupt)
    before = set_up_of(sim)
    with pytest.raises(KeyboardInterrupt):
        nc.push(vna, cal, "bench", channel=1, overwrite=True)
    assert set_up_of(sim) == before


@pytest.mark.parametrize("family", ["znb"])
def test_putting_a_calibration_back_does_not_raise_the_source(sim, vna, kit, cal, monkeypatch):
    """The former calibration knows of no booster on port 2, and recalling it moves that source up by the gain."""
    nc.push(vna, cal, "old", channel=1)
    send(sim, "SOUR1:POW2:CORR:LEV:OFFS 20", "SOUR1:POW2:OFFS -20,CPAD")
    cal = nc.calibrate(vna, kit, witness=False, thru_delay=80e-12)
    spoil_channel_1(sim, monkeypatch)
    before = set_up_of(sim)
    with pytest.raises(nc.InstrumentError, match="Channel 1 shows"):
        nc.push(vna, cal, "new", channel=1, overwrite=True)
    assert set_up_of(sim) == before


def test_a_driver_that_only_takes_terms_still_pushes(sim, vna, cal, monkeypatch):
    names = ["sweep", "frequency", "check_target", "keep"]
    names += ["acquire_placeholder", "write_terms", "read_term", "acquire_corrected"]
    open_channel = vna.open_channel

    @contextmanager
    def open_plain_channel(sweep, ports):
        with open_channel(sweep, ports) as channel:
            yield SimpleNamespace(**{name: getattr(channel, name) for name in names})

    monkeypatch.setattr(vna, "open_channel", open_plain_channel)
    assert "cannot prove it in that channel" in by_code(nc.push(vna, cal, "bench", channel=1))["push-on"].message
    assert sim.instrument.channels[1].cal_set == "bench"


@pytest.mark.parametrize("family", ["pnax", "zna"])
def test_the_whole_command_stays_within_500_replies(cli, family):
    with Simulator(family) as sim:
        send(sim, "SIM:HAND ALL")
        cli(f"calibrate {sim.address} --yes --ifbw 300Hz --push bench --activate -o c.nvcal")
        to_connect_standards = sum(command.startswith("SIM:") for command in sim.instrument.received)
        assert sim.instrument.replies - to_connect_standards <= 500


@pytest.mark.filterwarnings("ignore:This calibration was solved from files")
def test_terms_from_files_are_not_stored_under_other_attenuators_than_the_files_state(cli):
    """The analyser would note the channel's attenuators with the terms, and a pull would then vouch for those."""
    with Simulator("znb", seed=1) as sim:
        send(sim, "SENS1:SWE:POIN 11", "SENS1:POW:ATT 1,10")
        cli(f"calibrate {sim.address} --yes --kit 85056A -o live.nvcal")
        cli("export live.nvcal --readings raw")
        cli("solve raw --kit 85056A -o files.nvcal")
        cli(f"push files.nvcal {sim.address} --yes --name same")
        send(sim, "SENS1:POW:ATT 1,0")
        assert "0 dB, not 10 dB" in cli(f"push files.nvcal {sim.address} --yes --name other", code=1).err
        cli(f"pull {sim.address} --name other -o pulled.nvcal", code=1)
