"""An amplifier's figures, against models whose compression is known in closed form."""

import numpy as np
import pytest

from nvna_cal.core.amplifier import AmplifierResponse
from nvna_cal.errors import InputError


def response(levels, gain_db, input_reflection=0.0, load=0.0, supply=(5.0, 0.1)):
    """An amplifier with this power gain. Its second harmonic is 20 dB down."""
    levels = np.array(levels, dtype=float)
    a1 = 10 ** ((levels - 30) / 20)
    b2 = a1 * 10 ** (gain_db / 20) * np.sqrt((1 - input_reflection**2) / (1 - load**2))
    a = np.array([[a1, load * b2], [0.01 * a1, 0.1 * load * b2]], dtype=complex).transpose(2, 0, 1)
    b = np.array([[input_reflection * a1, b2], [0 * a1, 0.1 * b2]], dtype=complex).transpose(2, 0, 1)
    volts, amps = (np.full((len(levels), 1), value) for value in supply)
    return AmplifierResponse(np.array([1e9, 2e9]), levels, a, b, volts, amps)


def rapp(levels, smoothness=1):
    """Rapp's model with 20 dB of gain, which saturates at 0 dBm of input."""
    return 20 - 10 / smoothness * np.log10(1 + 10 ** (smoothness * np.array(levels) / 10))


@pytest.mark.parametrize("smoothness", [1, 2, 3])
@pytest.mark.parametrize("levels", [np.arange(-40, 10.0), np.arange(-20.3, 10, 2), np.arange(-25, 10, 0.1)])
def test_compression_points_match_rapps_model(levels, smoothness):
    curve = response(levels, rapp(levels, smoothness), input_reflection=0.6, load=0.5)
    for db, point in ((1, curve.p1db), (3, curve.p3db)):
        true = 10 / smoothness * np.log10(10 ** (smoothness * db / 10) - 1)
        delivered = true + 10 * np.log10(1 - 0.6**2)
        assert (point.incident_dbm, point.input_dbm) == pytest.approx((true, delivered), abs=0.04)
        assert point.output_dbm == pytest.approx(delivered + 20 - db, abs=0.04)


def test_powers_and_efficiency_count_what_is_absorbed():
    curve = response([10], 10.0, input_reflection=0.6, load=0.5)  # 6.4 mW in, 64 mW out, 500 mW of DC
    assert curve.input_dbm == pytest.approx(10 * np.log10(6.4))
    assert curve.output_dbm == pytest.approx(10 * np.log10(64))
    assert (curve.efficiency_percent[0], curve.pae_percent[0]) == pytest.approx((12.8, 11.52))
    assert curve.load_reflection[0] == pytest.approx([0.5, 0.5])
    assert curve.harmonics_dbc[0] == pytest.approx([0, -20])
    assert curve.drive_harmonics_dbc[0] == pytest.approx([0, -40])
    assert np.isnan(response([10], 10.0, supply=(5.0, 0.0)).pae_percent).all()


def test_a_point_that_is_not_reached_is_not_given():
    levels = np.arange(-30, -1.0)
    curve = response(levels, rapp(levels))
    assert curve.p1db is not None
    assert curve.p3db is None
    with pytest.raises(InputError, match="above 0"):
        curve.compression_point(0)


@pytest.mark.parametrize("levels", [np.arange(-15, 10.0), np.arange(10, 20, 0.5), [-5, 5, 15], [-30], [-30, -29]])
def test_a_sweep_that_starts_compressed_or_is_too_short_has_no_small_signal_gain(levels):
    curve = response(levels, rapp(levels))
    assert (curve.small_signal_gain_db, curve.compression_point(1, compression_from="small-signal")) == (None, None)
    if len(levels) <= 2:
        assert curve.p1db is None
    else:
        true = 10 * np.log10((1 + 10 ** (levels[0] / 10)) * 10**0.1 - 1)
        assert curve.p1db.basis == ("power", "peak")
        assert curve.p1db.incident_dbm == pytest.approx(true, abs=0.05 if len(levels) > 3 else 1)


def test_each_reference_has_its_own_point_beyond_an_expansion():
    levels = np.arange(-30, 6.0, 0.5)
    milliwatts = 10 ** (levels / 10)
    curve = response(levels, 20 + 4 * milliwatts - 2 * milliwatts**2)  # 22 dB at 1 mW
    for reference, true in (("small-signal", 1 + np.sqrt(1.5)), ("peak", 1 + np.sqrt(0.5)), (-10, 1 + np.sqrt(1.31))):
        point = curve.compression_point(1, compression_from=reference)
        assert (point.incident_dbm, point.basis.reference) == (pytest.approx(10 * np.log10(true), abs=0.01), reference)
    assert curve.compression_point(1, compression_from=20) is None
    with pytest.raises(InputError, match="counts from"):
        curve.compression_point(1, compression_from="top")

    short = response(levels[:-5], curve.gain_db[:-5])  # it ends 2 dB below its peak, at its small-signal gain
    assert (short.p1db.basis.reference, short.basis.reference) == ("peak", "small-signal")


def test_an_input_that_reflects_more_than_it_gets_compresses_in_its_transducer_gain():
    levels = np.arange(-30, 6.0)
    curve = response(levels, rapp(levels))
    curve.b[:, 0, 0] = 1.15 * curve.a[:, 0, 0]
    assert curve.p1db.basis == ("transducer", "small-signal")
    assert (curve.p1db.output_dbm, curve.saturated_dbm) == pytest.approx((13.13, 18.81), abs=0.01)
    assert np.isnan(curve.p1db.input_dbm)
    assert curve.compression_point(1, gain="power") is None


def test_noise_is_not_taken_for_compression():
    levels = np.arange(-30, 0.0)
    for seed in range(50):
        noise = np.random.default_rng(seed).normal(size=(2, len(levels)))
        assert response(levels, -70 - levels + 10 * np.log10((noise**2).sum(axis=0))).p1db is None


def test_compression_counts_from_the_small_signal_gain_and_not_from_a_peak():
    levels = np.arange(-30, 6.0)
    milliwatts = 10 ** (levels / 10)
    curve = response(levels, 20 + 2 * milliwatts - milliwatts**2)
    assert curve.p1db.incident_dbm == pytest.approx(10 * np.log10(1 + np.sqrt(2)), abs=0.02)


def test_an_output_that_folds_back_and_collapses_is_no_noise():
    output = np.array([-8, -1, 5, 4, 3, -8, -7.9, -8, -7.9, -8])
    levels = np.arange(10.0)
    assert 2 < response(levels, output - levels).p1db.level_dbm < 3


def test_a_dead_amplifier_has_no_figures():
    curve = response(range(-30, 0), -np.inf)
    assert np.isnan([curve.gain_db, curve.compression_db, curve.harmonics_dbc[:, 1]]).all()
    assert curve.p1db is None
