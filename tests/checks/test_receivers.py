"""The test of the receivers, on readings whose compression is known."""

import numpy as np
import pytest

from nvna_cal.checks.absolute.power_sweep import check_receivers

LEVELS = np.arange(-14.0, 1)


def codes(*, reference=0.0, output=0.0, load=0.2, noise=1e-7, reflection=0.2, has_booster=False, seed=0):
    """`reference` and `output` are the dB by which those receivers compress at the top."""
    source = 10 ** ((LEVELS - 30) / 20)
    a1 = source / (1 - 0.1 * reflection)
    b2 = 5 * a1 / np.sqrt(1 + 3e3 * source**2)
    a, b = np.column_stack([a1, load * b2]), np.column_stack([reflection * a1, b2])
    for wave, db in ((a[:, 0], reference), (b[:, 1], output)):
        wave /= 1 + (10 ** (db / 20) - 1) * (wave / wave[-1]) ** 2
    a, b = [a, b] + noise * np.random.default_rng(seed).normal(size=(2, *a.shape, 2)) @ [1, 1j]
    return [each.code for each in check_receivers(LEVELS, a, b, (1, 2), has_booster=has_booster)]


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ({}, []),
        ({"reflection": np.linspace(0.6, 0.1, len(LEVELS))}, []),
        ({"load": 0.015 + np.linspace(0, 2e-4, len(LEVELS))}, []),
        ({"output": 0.1}, ["receiver-compressed"]),
        ({"reference": 0.2}, ["receiver-compressed"]),
        ({"reference": 0.2, "has_booster": True}, ["receivers-untested"]),
        ({"load": 0.002}, ["receivers-untested"]),
        ({"load": 0.02, "noise": 1e-4}, ["receivers-untested"]),
    ],
)
def test_compression_is_told_from_what_a_device_or_a_load_may_do(case, expected):
    assert codes(**case) == expected


def test_noise_is_not_taken_for_compression():
    assert not any("receiver-compressed" in codes(noise=3e-5, seed=seed) for seed in range(100))
