"""What the simulated receivers and combs add to a harmonic sweep."""

import numpy as np
import pytest

import nvna_cal as nc
from nvna_cal.sim import Simulator
from tests.helpers import connect


def test_a_reference_receiver_compresses_by_a_tenth_of_a_decibel_at_its_stated_level():
    sweep = nc.Sweep(2e9, 2e9, 1, 1e3, -10)
    with Simulator(noise=0) as sim, connect(sim) as vna, nc.measuring(vna, sweep=sweep) as m:
        sim.connect("diode", 1, 2)
        linear = m.acquire(absolute=True, drive=1)
        sim.nvna.reference_compression = 20 * np.log10(abs(linear.a[0, 0, 0])) + 30
        compressed = m.acquire(absolute=True, drive=1)
    assert 20 * np.log10(abs(compressed.a[0, 0, 0] / linear.a[0, 0, 0])) == pytest.approx(-0.1, abs=0.001)
    assert np.allclose(np.abs(compressed.b), np.abs(linear.b))
