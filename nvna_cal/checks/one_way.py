"""A thru that is not reciprocal, such as an isolator or an amplifier.

SOLR takes S21 = S12 for granted, so the solved thru never shows this. The raw ratio S21/S12 does: cables, pads and
mismatch cancel in it, which leaves the thru's own asymmetry times the gains of the four receivers.
"""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Mask, median
from ..findings import Finding
from .band import Band
from .quality import UNUSABLE, AssessedThru, SolvedPort

# In dB. The receivers of one analyser differ by up to 6 dB, and an isolator has 15 dB or more.
MOST_ASYMMETRY = 10.0
RECEIVER_SPREAD = 6.0


def check_one_way(thru: AssessedThru) -> Iterator[Finding]:
    """Find the frequencies at which a `thru` passes far more in one direction than in the other."""
    # Free of switch terms, the raw S21/S12 is D1/(D2·(α2/α1)²), with D the determinant of a port's matrix.
    first, second = thru.first.data, thru.second.data
    scale = second.from_device / first.from_device / np.abs(thru.solved.unknown.ratio)
    ratio = first.tracking / second.tracking * scale**2
    if _decibels(max(ratio.max(), 1 / ratio.min())) <= MOST_ASYMMETRY:
        return
    asymmetry = 20 * np.log10(ratio)
    above_noise = (thru.transmission > 10 * thru.noise) & (thru.noise < UNUSABLE)
    band = Band(thru.frequency, (np.abs(asymmetry) > MOST_ASYMMETRY) & above_noise)
    if not band:
        return
    typical = median(asymmetry[band.marked])
    if _is_receiver_attenuator(typical, thru.first, thru.second, band.marked):
        return
    source, sink = thru.pair if typical > 0 else thru.pair[::-1]
    band = band.bridged()
    yield Finding(
        "warning",
        "thru-one-way",
        f"{thru.where}: the raw transmission from port {source} to port {sink} is {abs(typical):.0f}"
        f" dB above that in the other direction at {band}. If the thru is an isolator or an amplifier, every corrected "
        f"S21 and S12 is wrong by {abs(typical) / 2:.0f} dB: use a reciprocal thru. If the receivers of the two ports "
        "have different attenuators or couplers, nothing is wrong.",
        ranges=band.ranges,
    )


def _is_receiver_attenuator(asymmetry: float, first: SolvedPort, second: SolvedPort, where: Mask) -> bool:
    """An attenuator before one receiver scales that port's tracking and raw directivity by as much as the ratio."""
    tracking = second.tracking[where] / first.tracking[where]
    directivity = tracking * median(second.directivity[where]) / max(median(first.directivity[where]), 1e-12)
    differences = np.array([_decibels(median(tracking)), _decibels(median(directivity))])
    before_b = np.abs(differences - asymmetry).max() < RECEIVER_SPREAD
    before_a = np.abs(differences + asymmetry).max() < RECEIVER_SPREAD
    return bool(before_a or before_b)


def _decibels(ratio: float) -> float:
    return float(20 * np.log10(max(ratio, 1e-12)))
