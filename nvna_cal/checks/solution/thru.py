"""Whether a thru was connected and steady, and whether it could be a real one at every frequency."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Complex, Index, Mask, Real, largest_gain, median, quantile
from ...core.model import ErrorModel
from ...core.thru import Pair
from ...core.waves import FILLER
from ...findings import Finding, thru_suspects
from ...run import Run
from ...run.readings import SwitchSource
from ...units import hertz, seconds
from ..quality import (
    FEWEST_POINTS,
    GOOD_KIT,
    NO_KIT,
    NOISY,
    POOR_KIT,
    UNUSABLE,
    AssessedPort,
    AssessedThru,
    Band,
    joined,
    pooled,
    scatter,
)
from .port import unstable

# Leakage between open ports stays below −60 dB. Behind a thru of 25 dB, that much is an error of 0.02.
LEAKAGE_DB = 60
MOST_LOSS_DB = 25
LEAST_TRANSMISSION = 10 ** (-MOST_LOSS_DB / 20)
# Between two paths to a port the kit's errors cancel. What is left is a tight connection, or a cable that moved.
GOOD_LOOP = 0.01
BROKEN_LOOP = 0.05

# In dB. The receivers of one analyser differ by up to 6 dB, and an isolator has 15 dB or more.
MOST_ASYMMETRY = 10.0
RECEIVER_SPREAD = 6.0
# Those of millimetre-wave heads creep up to the limit here and there, and pass it by less than this.
RECEIVER_PEAK = 2.0

# In degrees: how far the phase of a sound thru may tilt across a band, however narrow that is.
DRIFT_IN_A_SWEEP = 0.1
UNSEEN_NOISE = 1.0


def check_connection(thru: AssessedThru, points: Index) -> Iterator[Finding]:
    """Find a thru that passes only leakage. The best of the `points` count, because a filter may block all the rest."""
    level_db = 20 * np.log10(quantile(thru.transmission[points], 0.9))
    root = thru.solved.root
    # On a few points, the phase of a pad may be lost too.
    random_phase = root.doubt == "dispersion" and root.spread > 45 and len(thru.frequency) >= FEWEST_POINTS
    if level_db < -LEAKAGE_DB or (level_db < -MOST_LOSS_DB and random_phase):
        message = f"{thru.where}: only leakage gets through ({level_db:.0f} dB). Connect the thru and measure it again."
        yield Finding("error", "thru-not-connected", message, thru_suspects(thru.pair))


def check_filler(run: Run, thru: AssessedThru) -> Iterator[Finding]:
    """Find a thru that was saved without a reflection. Only a port of perfect directivity could read exactly zero."""
    raw = run.thrus[thru.pair].mean.b
    for index, data in enumerate((thru.first.data, thru.second.data)):
        reflection = raw[:, index, index]
        if abs(reflection[0]) <= FILLER and np.abs(reflection).max() <= FILLER < np.abs(data.matrix[:, 1, 0]).min():
            message = (
                f"{thru.where}: the thru's reflection on port {data.port} reads zero at every point, so it was never "
                "measured. Save the thru again with all four S-parameters."
            )
            yield Finding("error", "filler", message, thru_suspects(thru.pair))


def check_passivity(thru: AssessedThru, *, without_switch_terms: bool) -> Iterator[Finding]:
    """Find the frequencies at which the thru gives out more than it takes."""
    unknown = thru.solved.unknown
    gain = largest_gain(unknown.s11, unknown.s21, unknown.s22, sizes=(thru.s11, thru.transmission, thru.s22))
    band = thru.beyond(gain - 1, GOOD_KIT)
    if not band:
        return
    problem = (
        f"{thru.where}: the solved thru gives out more than it takes at {band} "
        f"(a gain of up to {gain[band.marked].max():.2f})."
    )
    # Missing switch terms spoil the whole sweep, and failing standards its upper part. With the first cause at hand,
    # only a poor kit is allowed for.
    starts_high = Band(thru.frequency, thru.frequency < band.ranges[0][0]).is_wide
    if without_switch_terms and band.is_wide and not starts_high:
        yield Finding(
            "error" if thru.beyond(gain - 1, POOR_KIT).is_wide else "warning",
            "switch-terms-missing",
            f"{problem} The switch terms were declared removed, but seem to be still in the data. Give them.",
            ranges=band.ranges,
        )
        return
    spoilt = band.extended()
    advice = "Check that the thru is passive, that the kit is the one on the bench, and the standards' order and state."
    if without_switch_terms:
        advice += " Check too that the switch terms were really removed."
    yield Finding(
        "error" if thru.beyond(gain - 1, NO_KIT).is_wide else "warning",
        "thru-active",
        f"{problem} {advice} Do not rely on {spoilt}.",
        ranges=spoilt.ranges,
    )


def check_noise(thru: AssessedThru) -> Iterator[Finding]:
    """Find the frequencies at which its transmission scatters, unless another finding has named the cause."""
    noise = thru.noise / thru.transmission
    if noise.max() <= NOISY:
        return
    # The findings about loss and about each port's noise have named the rest.
    quiet_ports = joined(thru.first.quality, thru.second.quality).noise <= NOISY
    unnamed = quiet_ports & (thru.transmission >= LEAST_TRANSMISSION)
    if band := Band(thru.frequency, (noise > NOISY) & unnamed & thru.quality.well_conditioned):
        band = band.bridged()
        yield Finding(
            "warning",
            "noisy",
            f"{thru.where}: the solved thru scatters by up to {noise[band.marked].max():.1%} from point to point at "
            f"{band}, and so will every corrected result. Narrow the IF bandwidth or average more sweeps, and keep "
            "the cables still, or do not rely on those frequencies. Unmeasured leakage looks the same.",
            ranges=band.ranges,
        )


def check_loss(thru: AssessedThru) -> Iterator[Finding]:
    """Find the frequencies at which the thru loses too much."""
    if band := Band(thru.frequency, (thru.transmission < LEAST_TRANSMISSION) & thru.quality.well_conditioned):
        most = -20 * np.log10(thru.transmission[band.marked].min())
        yield Finding(
            "warning",
            "thru-lossy",
            f"{thru.where}: the thru loses up to {most:.0f} dB at {band}. Beyond {MOST_LOSS_DB} dB, noise and leakage "
            "limit the result. Use a thru with less loss if you can.",
            ranges=band.ranges,
        )


def check_definition(thru: AssessedThru, definition: Complex, switch_source: SwitchSource) -> Iterator[Finding]:
    """Hold the thru of SOLT, solved as an unknown, against its `definition`, shaped (points, 2, 2).

    Its sign is the one nearer to the definition, so only the phase slope or the witness shows half a wavelength more.
    """
    advice = "Check the kit, or describe the thru with --thru-definition"
    advice += "." if switch_source == "solved" else ", or solve with SOLR, which needs no definition."
    miss = np.abs(thru.solved.s - definition).max(axis=(1, 2))
    band = thru.beyond(miss, GOOD_KIT)
    root = thru.solved.root
    quarter_period, apart, unsure = 1 / (4 * thru.frequency[-1]), abs(root.slope_apart), _slope_error(thru)
    if apart > quarter_period + unsure:
        is_certain = apart > quarter_period + 2 * unsure or thru.beyond(miss, NO_KIT).is_wide
        yield Finding(
            "error" if is_certain else "warning",
            "thru-differs",
            f"{thru.where}: the thru's phase slope shows a delay of {seconds(root.delay)}, and its definition "
            f"{seconds(root.delay - root.slope_apart)}. That turns every corrected S21 by about "
            f"{360 * apart * thru.frequency[-1]:.0f}° at {hertz(thru.frequency[-1])}. {advice}",
        )
        return
    if band:
        yield Finding(
            "error" if thru.beyond(miss, NO_KIT).is_wide else "warning",
            "thru-differs",
            f"{thru.where}: solved as an unknown, the thru differs from its definition by up to "
            f"{miss[band.marked].max():.2g} at {band}, and has a delay of {seconds(root.delay)}. "
            f"SOLT passes that error on to every measurement. {advice}",
            ranges=band.ranges,
        )
    else:
        figures = f"{median(miss):.2g} of its definition (at most {miss.max():.2g})"
        yield Finding("info", "thru-agrees", f"{thru.where}: solved as an unknown, the thru is within {figures}.")
    if apart + unsure > 2 * quarter_period:
        yield Finding(
            "info",
            "thru-length-untested",
            f"{thru.where}: this sweep cannot tell the thru from one that is {seconds(2 * quarter_period)} longer, "
            "which would turn every corrected S21 by 180°. Make sure that it is the thru that is defined.",
        )


def _slope_error(thru: AssessedThru) -> float:
    """How far a sound thru's phase slope may lie from that of its definition, in seconds."""
    if thru.solved.root.is_delay_witnessed:
        return 0.0
    span = thru.frequency[-1] - thru.frequency[0]
    if not span:
        return np.inf
    root, points = thru.solved.root, len(thru.frequency)
    # So few points show too little of their own scatter.
    tilt = DRIFT_IN_A_SWEEP if points >= FEWEST_POINTS else UNSEEN_NOISE
    ripple = 2 * median(thru.s11 * thru.s22) * abs(root.delay)
    return float(root.delay_error + tilt / (360 * span) + ripple)


def check_extra_thru(model: ErrorModel, thru: AssessedThru) -> Finding:
    """Hold a thru that the solution did not need against the path through the others."""
    first_alpha, second_alpha = (model.matrices[:, model.ports.index(port), 0, 0] for port in thru.pair)
    miss = np.abs(second_alpha / first_alpha / thru.solved.ratio - 1)
    judged = thru._replace(quality=thru.quality.relative_to(thru.transmission))
    band = judged.beyond(miss, GOOD_LOOP)
    if not band:
        message = f"{judged.where}: this extra thru agrees with the others within {median(miss):.2g}."
        return Finding("info", "thru-loop", message)
    most = miss[band.marked].max()
    cause = "One thru has the wrong sign: give the delays" if most > 1.5 else "A cable or a thru moved: measure again"
    return Finding(
        "error" if judged.beyond(miss, BROKEN_LOOP).is_wide else "warning",
        "thru-loop",
        f"{judged.where}: this extra thru differs from the others by up to {most:.2g} at {band}. {cause}.",
        ranges=band.ranges,
    )


def check_one_way(thru: AssessedThru) -> Iterator[Finding]:
    """Find the frequencies at which a `thru` passes far more in one direction than in the other.

    SOLR takes S21 = S12 for granted, so the solved thru never shows this. The raw ratio S21/S12 does: cables, pads and
    mismatch cancel in it, which leaves the thru's own asymmetry times the gains of the four receivers.
    """
    # Free of switch terms, the raw S21/S12 is D1/(D2·(α2/α1)²), with D the determinant of a port's matrix.
    first, second = thru.first.data, thru.second.data
    scale = second.from_device / first.from_device / np.abs(thru.solved.unknown.ratio)
    ratio = first.tracking / second.tracking * scale**2
    if _decibels(max(ratio.max(), 1 / ratio.min())) <= MOST_ASYMMETRY:
        return
    asymmetry = 20 * np.log10(ratio)
    above_noise = (thru.transmission > 10 * thru.noise) & (thru.noise < UNUSABLE)
    band = Band(thru.frequency, (np.abs(asymmetry) > MOST_ASYMMETRY) & above_noise)
    if not band or _is_receiver_peak(np.abs(asymmetry), band):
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


def _is_receiver_peak(asymmetry: Real, band: Band) -> bool:
    """Whether a few points barely pass the limit, and do not stand out from the tenth of the sweep around them."""
    if band.is_wide or asymmetry[band.marked].max() > MOST_ASYMMETRY + RECEIVER_PEAK:
        return False
    points = np.flatnonzero(band.marked)
    reach = len(points) + len(asymmetry) // 20 + 1
    around = asymmetry[max(points[0] - reach, 0) : points[-1] + reach + 1]
    return MOST_ASYMMETRY - median(around) < RECEIVER_SPREAD


def _is_receiver_attenuator(asymmetry: float, first: AssessedPort, second: AssessedPort, where: Mask) -> bool:
    """An attenuator before one receiver scales that port's tracking and raw directivity by as much as the ratio."""
    tracking = second.tracking[where] / first.tracking[where]
    directivity = tracking * median(second.directivity[where]) / max(median(first.directivity[where]), 1e-12)
    differences = np.array([_decibels(median(tracking)), _decibels(median(directivity))])
    before_b = np.abs(differences - asymmetry).max() < RECEIVER_SPREAD
    before_a = np.abs(differences + asymmetry).max() < RECEIVER_SPREAD
    return bool(before_a or before_b)


def _decibels(ratio: float) -> float:
    return float(20 * np.log10(max(ratio, 1e-12)))


def check_repeats(run: Run, pair: Pair) -> Iterator[Finding]:
    """Find the frequencies at which a thru's transmission moves from sweep to sweep."""
    reading = run.thrus[pair]
    if len(reading.sweeps) < 2:
        return
    move = pooled(scatter(reading, receiver=1) / np.abs(reading.mean.b[:, 1, 0]))
    if band := Band(run.frequency, move > NOISY):
        yield unstable(f"Ports {pair[0]} and {pair[1]}: the thru moves", band, move, thru_suspects(pair))
