"""The ripple, low-end roll-off and band breaks of real error boxes.

The sizes come from two public measurements by Z. Hatab, M. E. Gadringer, W. Bösch and others: the ripple and the low
end from a 2.92 mm bench (0.1 to 43.5 GHz), and the band breaks from the raw waves of a broadband analyser.
"""

import numpy as np

from .devices import Complex, Real, delayed
from .error_boxes import PORTS, Boxes

# The RMS size of each term's echoes. That of the directivity grows with frequency, and is relative to the tracking.
_DIRECTIVITY_ECHOES = 0.02
_DIRECTIVITY_ECHOES_PER_GHZ = 0.007
_MATCH_ECHOES = 0.06
_TRANSMISSION_ECHOES = 0.015
_TERMINATION_ECHOES = 0.1
_ECHOES = 6  # connectors and switches along one path
_ECHO_DELAYS = (0.3e-9, 4e-9)  # seconds

# A coupler is short against the wavelength at the low end: it leaks more, and then stops coupling.
_LOW_END_LEAK = 0.15
_LOW_END_LEAK_CORNER = 150e6  # Hz
_COUPLING_CORNER = 20e6  # Hz. An assumption, since the measurements start at 100 MHz, where the tracking is still flat.

# A receiver's gain droops across each band, and comes back with another phase where the next band takes over.
_BAND_EDGES = np.array([0.0, 2.5e9, 30e9, 150e9])  # Hz
_BAND_DROOP = np.array([3.5, 17.0, 13.0])  # dB


def with_real_features(boxes: Boxes, seed: int, frequency: Real) -> Boxes:
    """Give smooth error boxes the features of real ones. Each point depends on its own frequency alone.

    `frequency` is in Hz, shaped (points,).
    """
    random = np.random.default_rng([seed, 2])
    f = frequency[:, None]
    leak = (_DIRECTIVITY_ECHOES + _DIRECTIVITY_ECHOES_PER_GHZ * f / 1e9) * _echoes(random, f)
    # It adds to the smooth leak in phase, so that every seed has a worse directivity at the low end.
    low_end_leak = _LOW_END_LEAK / (1 + (f / _LOW_END_LEAK_CORNER) ** 2) * np.exp(1j * np.angle(boxes.directivity))
    tracking = np.abs(boxes.outward * boxes.inward)
    coupling = 1j * f / (_COUPLING_CORNER + 1j * f)
    receiver = coupling * _band_gain(random, frequency)
    return Boxes(
        directivity=(boxes.directivity + (leak + low_end_leak) * tracking) * receiver,
        match=boxes.match + _MATCH_ECHOES * _echoes(random, f),
        outward=boxes.outward * (1 + _TRANSMISSION_ECHOES * _echoes(random, f)),
        inward=boxes.inward * (1 + _TRANSMISSION_ECHOES * _echoes(random, f)) * receiver,
        termination=boxes.termination + _TERMINATION_ECHOES * _echoes(random, f),
    )


def _echoes(random: np.random.Generator, frequency: Real) -> Complex:
    """Equal reflections at random distances with an RMS sum of 1, shaped (points, port) for frequencies (points, 1)."""
    total = np.zeros((len(frequency), PORTS), dtype=complex)
    for _ in range(_ECHOES):
        phase = random.uniform(0, 2 * np.pi, PORTS)
        total += np.exp(1j * phase) * delayed(frequency, random.uniform(*_ECHO_DELAYS, PORTS))
    total /= _ECHOES**0.5
    return total


def _band_gain(random: np.random.Generator, frequency: Real) -> Complex:
    """The test receivers' gain, shaped (points, port). A band includes its upper edge."""
    droop = _BAND_DROOP[:, None] * random.uniform(0.9, 1.1, (len(_BAND_DROOP), PORTS))
    phase = random.uniform(0, 2 * np.pi, droop.shape)
    band = np.searchsorted(_BAND_EDGES[1:-1], frequency)
    across_band = (frequency - _BAND_EDGES[band]) / np.diff(_BAND_EDGES)[band]
    gain: Complex = 10 ** (-droop[band] * across_band[:, None] / 20) * np.exp(1j * phase[band])
    return gain
