"""Waveguide kits, against scikit-rf's rectangular waveguide."""

from datetime import date

import numpy as np
import pytest
import skrf
from _synthetic import Bench, definition
from scipy.constants import c, mu_0

import nvna_cal as nc
from nvna_cal.kits.assignment import KitAssignment
from nvna_cal.kits.circuit import Circuit
from nvna_cal.report import plots
from tests.helpers import codes, worst

X_BAND = np.linspace(8.2e9, 12.4e9, 22)
WIDTH, HEIGHT = 22.86e-3, 10.16e-3  # WR-90
CUTOFF = c / (2 * WIDTH)
RESISTIVITY = 2.83e-8  # aluminium
LOSS = np.sqrt(np.pi * CUTOFF * mu_0 * RESISTIVITY) * c / HEIGHT

STANDARDS = """
[[standard]]
type = "short"
[[standard]]
type = "load"
[[standard]]
type = "short"
name = "offset"
delay = "30 ps"
"""


def guide(rho=None):
    frequency = skrf.Frequency.from_f(X_BAND, unit="hz")
    # A real impedance normalises the waves as a waveguide kit does.
    return skrf.media.RectangularWaveguide(frequency, a=WIDTH, b=HEIGHT, rho=rho, model="marcuvitz", z0_override=50)


def typed(tmp_path, kit_keys="", offset_keys=""):
    (tmp_path / "kit.toml").write_text(kit_keys + STANDARDS + offset_keys, encoding="utf-8")
    return nc.load_kit(tmp_path / "kit.toml")


def calibrated(kit, offset_name="offset"):
    """The calibration of a bench with real waveguide standards, and its error on a device."""
    bench = Bench(X_BAND)
    truth = {"short": guide().short(), offset_name: guide().delay_short(30e-12 * c, "m"), "load": guide().match()}
    cal = nc.sol(kit, {1: {name: bench.waves(standard.s, [1]) for name, standard in truth.items()}})
    device = np.full((len(X_BAND), 1, 1), 0.3 + 0.4j)
    return cal, worst(cal.correct(bench.waves(device, [1])), device)


@pytest.mark.parametrize("z0", [1.0, 50.0])
@pytest.mark.parametrize(("rho", "loss"), [(None, 0.0), (RESISTIVITY, LOSS)])
def test_offsets_agree_with_scikit_rf(z0, rho, loss):
    offset = {"delay": 9e-3 / c, "loss": loss, "cutoff": CUTOFF, "height_to_width": HEIGHT / WIDTH}
    assert worst(Circuit("short", **offset).response(X_BAND, z0), guide(rho).delay_short(9e-3, "m")) < 1e-8
    assert worst(Circuit("thru", **offset).response(X_BAND, z0), guide(rho).line(9e-3, "m")) < 1e-8


@pytest.mark.parametrize("where", ["kit_keys", "offset_keys"])
def test_a_typed_kit_with_its_cutoff_gives_the_device(tmp_path, where):
    kit = typed(tmp_path, **{where: f'cutoff = "{CUTOFF} Hz"'})
    cal, error = calibrated(kit)
    assert error < 1e-8
    assert not codes(cal, "warning")
    assignment = KitAssignment.of(kit, [1], None)
    assert assignment.cutoff(1) == CUTOFF
    assert assignment.known_not_coaxial(1)
    assert not assignment.has_coaxial_offsets(1)


@pytest.mark.parametrize(
    "kit_keys",
    [
        'min_frequency = "6.557 GHz"\nmax_frequency = "13.1 GHz"',
        'min_frequency = "8.2 GHz"\nmax_frequency = "12.4 GHz"',
        'min_frequency = "6.557 GHz"\nmax_frequency = "999 GHz"',
        'impedance = "1 ohm"',
        'name = "WR90"',
        'name = "X11644A"',
        'description = "Our waveguide kit"',
    ],
)
def test_a_kit_typed_without_its_cutoff_is_queried(tmp_path, kit_keys):
    cal, error = calibrated(typed(tmp_path, kit_keys))
    assert error > 0.1
    assert [f.severity for f in cal.findings if "cutoff" in f.message] == ["warning"]


@pytest.mark.parametrize(
    "kit_keys",
    [
        "",
        'min_frequency = "2 GHz"\nmax_frequency = "18 GHz"',
        'description = "Coplanar waveguide on alumina"',
        'medium = "coaxial"\nmin_frequency = "8 GHz"\nmax_frequency = "13 GHz"',
    ],
)
def test_coaxial_offset_shorts_are_not_queried(tmp_path, kit_keys):
    kit = typed(tmp_path, kit_keys)
    assert kit.doubts == ()
    assignment = KitAssignment.of(kit, [1], None)
    assert assignment.cutoff(1) is None
    assert assignment.has_coaxial_offsets(1)
    assert not assignment.known_not_coaxial(1)


def test_an_offset_that_lacks_the_cutoff_of_the_others_is_queried(tmp_path):
    forgotten = 'cutoff = "6.557 GHz"\n[[standard]]\ntype = "short"\nname = "long"\ndelay = "50 ps"'
    (doubt,) = typed(tmp_path, offset_keys=forgotten).doubts
    assert "long" in doubt


def test_an_on_wafer_kit_says_so(tmp_path):
    assert KitAssignment.of(typed(tmp_path, 'medium = "On-wafer"'), [1], None).known_not_coaxial(1)


@pytest.mark.parametrize(
    ("kit_keys", "offset_keys", "expected"),
    [
        ('medium = "waveguide"', "", "needs its cutoff"),
        ('medium = "coaxial"\ncutoff = "6.557 GHz"', "", "only waveguide has a cutoff"),
        ('cutoff = "6.557 MHz"', "", "a cutoff of 6.557 MHz"),
        ('cutoff = "65.57 GHz"\nmax_frequency = "12.4 GHz"', "", "range is empty"),
        ('cutoff = "6.557 GHz"', 'loss = "0.01 dB/sqrt(GHz)"', "does not hold in waveguide"),
        ('cutoff = "6.557 GHz"', 'offset_z0 = "1 ohm"', 'impedance = "1 ohm"'),
    ],
)
def test_slips_in_a_waveguide_kit_are_named(tmp_path, kit_keys, offset_keys, expected):
    with pytest.raises(nc.InputError, match=expected):
        typed(tmp_path, kit_keys, offset_keys)


@pytest.mark.parametrize("cutoff", ["8.2 GHz", "9 GHz"])
def test_a_sweep_at_or_below_the_cutoff_is_refused(tmp_path, cutoff):
    kit = typed(tmp_path, f'cutoff = "{cutoff}"', 'loss = "0.8 Gohm/s"')
    assert np.isfinite(definition(kit, "offset", X_BAND)).all()
    with pytest.raises(nc.InputError, match=f"Port 1: the sweep starts at 8.2 GHz.*cutoff of {cutoff}"):
        calibrated(kit)


def test_a_stored_calibration_keeps_the_cutoff_and_the_kits_identity(tmp_path):
    kit_keys = f'cutoff = "{CUTOFF} Hz"\nmedium = "waveguide"\nserial = 4711\ncertificate = "C-1"\ndue = 2031-03-31'
    cal, _ = calibrated(typed(tmp_path, kit_keys, 'label = "00896-20008"\nserial = "A7"'))
    cal.save(tmp_path / "x.nvcal")
    kit = nc.load(tmp_path / "x.nvcal").run.kits.kits[1]
    assert (kit.serial, kit.certificate, kit.due) == ("4711", "C-1", date(2031, 3, 31))
    assert (kit.cutoff, kit.medium) == (CUTOFF, "waveguide")
    assert kit.standards[2].title == 'offset "00896-20008" (serial A7)'
    assert calibrated(kit)[1] < 1e-8


def xkt_standard(tag, label, number, delay, loss=0.0):
    return f"""<{tag}><Label>{label}</Label><StandardNumber>{number}</StandardNumber>
    <PortConnectorIDs>X-band waveguide Genderless</PortConnectorIDs>
    <MinimumFrequencyHz>6557000000</MinimumFrequencyHz><MaximumFrequencyHz>13114000000</MaximumFrequencyHz>
    <L0>0</L0><L1>0</L1><L2>0</L2><L3>0</L3>
    <Offset><OffsetDelay>{delay}</OffsetDelay><OffsetLoss>{loss}</OffsetLoss><OffsetZ0>1</OffsetZ0></Offset></{tag}>"""


@pytest.mark.parametrize("ratio_tag", ["HeightWidthRatio", "HeightWidthRadio"])
def test_a_keysight_waveguide_kit(tmp_path, ratio_tag):
    """The offset short is listed first, and must still not be what a reading called short is taken for."""
    (tmp_path / "x.xkt").write_text(
        f"""<CalKit><ConnectorList><Waveguide><Family>X-band waveguide</Family><Gender>Genderless</Gender>
        <MinimumFrequencyHz>6557000000</MinimumFrequencyHz><MaximumFrequencyHz>13114000000</MaximumFrequencyHz>
        <CutoffFrequencyHz>{CUTOFF}</CutoffFrequencyHz><{ratio_tag}>{HEIGHT / WIDTH}</{ratio_tag}>
        <SystemZ0>1</SystemZ0></Waveguide></ConnectorList><StandardList>
        {xkt_standard("ShortStandard", "1/4 OFFSET", 2, 30e-12)}{xkt_standard("ShortStandard", "SHORT", 1, 0)}
        {xkt_standard("FixedLoadStandard", "LOAD", 3, 0)}{xkt_standard("ThruStandard", "LINE", 4, 1e-10, LOSS)}
        </StandardList></CalKit>"""
    )
    kit = nc.load_kit(tmp_path / "x.xkt")
    assert (kit.z0, kit.medium, kit.cutoff, kit.doubts) == (1.0, "waveguide", CUTOFF, ())
    assert calibrated(kit)[1] < 1e-8
    assert worst(definition(kit, "thru", X_BAND), guide(RESISTIVITY).line(1e-10 * c, "m")) < 1e-8


def waveguide_solr(kit, **options):
    bench = Bench(X_BAND)
    truth = {"short": guide().short(), "offset": guide().delay_short(30e-12 * c, "m"), "load": guide().match()}
    reflects = {port: {name: bench.waves(each.s, [port]) for name, each in truth.items()} for port in (1, 2)}
    return nc.solr(kit, reflects, bench.waves(guide().line(0.05, "m").s), **options)


def test_solr_takes_the_thrus_cutoff_from_the_kit(tmp_path):
    cal = waveguide_solr(typed(tmp_path, f'cutoff = "{CUTOFF} Hz"'))
    assert worst(cal.thru, guide().line(0.05, "m")) < 1e-7
    assert not codes(cal, "warning") | codes(cal, "error")


def test_a_thrus_cutoff_with_a_coaxial_kit_is_queried(tmp_path):
    assert "kit-not-waveguide" in codes(waveguide_solr(typed(tmp_path), cutoff=CUTOFF), "warning")
    stated = typed(tmp_path, 'medium = "coaxial"')
    assert "kit-not-waveguide" not in codes(waveguide_solr(stated, cutoff=CUTOFF), "warning")


@pytest.mark.parametrize(("due", "expected"), [("2020-01-31", {"kit-overdue"}), ("2999-01-31", set())])
def test_a_kit_past_its_due_date_is_a_warning(tmp_path, due, expected):
    cal, _ = calibrated(typed(tmp_path, f'cutoff = "{CUTOFF} Hz"\ndue = {due}'))
    assert codes(cal, "warning") == expected


def test_the_plot_of_the_roots_follows_the_phase_down_to_the_cutoff(tmp_path):
    kit, bench, thru = typed(tmp_path, f'cutoff = "{CUTOFF} Hz"'), Bench(X_BAND), guide().line(20, "mm")
    truth = {"short": guide().short(), "offset": guide().delay_short(30e-12 * c, "m"), "load": guide().match()}
    reflects = {port: {name: bench.waves(each.s, [port]) for name, each in truth.items()} for port in (1, 2)}
    cal = nc.solr(kit, reflects, bench.waves(thru.s))
    chosen, _, fit, passive = plots.thru(X_BAND, cal.thrus[1, 2]).axes[2].lines
    assert chosen.get_ydata() == pytest.approx(-np.degrees(guide().beta * 20e-3), abs=0.1)
    for line in (fit, passive):
        assert line.get_xydata()[0] == pytest.approx([CUTOFF / 1e9, 0], abs=0.1)
