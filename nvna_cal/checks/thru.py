"""Whether a solved thru could be a real one, at every frequency."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.arrays import Complex, Index, largest_gain, median, quantile
from ..core.model import ErrorModel
from ..findings import Finding, errors, thru_suspects
from ..run import Run
from ..run.hints import stored_thru
from ..units import seconds
from .band import Band
from .noise import FEWEST_POINTS
from .one_way import check_one_way
from .quality import GOOD_KIT, NO_KIT, NOISY, POOR_KIT, AssessedThru, joined
from .repeats import check_thru_repeats
from .resonance import check_thru_resonance
from .root import check_sign
from .sampling import well_conditioned
from .switch_terms import check_late_echo, check_switch_terms
from .unit import check_stored_thru

# Leakage between open ports stays below −60 dB. Behind a thru of 25 dB, that much is an error of 0.02.
LEAKAGE_DB = 60
MOST_LOSS_DB = 25
LEAST_TRANSMISSION = 10 ** (-MOST_LOSS_DB / 20)
# Between two paths to a port the kit's errors cancel. What is left is a tight connection, or a cable that moved.
GOOD_LOOP = 0.01
BROKEN_LOOP = 0.05


def check_thru(run: Run, thru: AssessedThru, *, order_confirmed: bool) -> list[Finding]:
    """Check one thru.

    Parameters
    ----------
    run
        It holds the thru's reading.
    thru
        Neither of its ports has an error of its own.
    order_confirmed
        Whether the empty ports have shown that the short and the open are not swapped on either.

    Returns
    -------
    list of Finding
        After a wrong connection, its consequences are not listed.
    """
    points = well_conditioned(thru.first.strong_points, thru.first.data, thru.second.data)
    if unconnected := list(_connection(thru, points)):
        return unconnected
    unstable = list(check_thru_repeats(run, thru.pair))
    findings = [*check_switch_terms(run, thru, points), *unstable]
    if errors(findings):
        return findings

    definition = thru.solved.definition
    if definition is None:
        findings += check_one_way(thru)
    if run.plan.unit and definition is None:
        findings += check_stored_thru(run, thru)
    has_sign_of_unit = stored_thru(run.plan, thru.pair) and not run.thru.estimate
    sign = [] if has_sign_of_unit else check_sign(run, thru.pair, thru.solved)
    if order_confirmed:
        sign = [_quarter_turn(thru.where) if each.code == "open-short-swapped" else each for each in sign]
    if errors(sign):
        return [*findings, *sign]

    gain = list(_passivity(thru, without_switch_terms=run.switch_source == "none"))
    findings += gain
    if run.switch_source == "none" and not any(finding.code == "switch-terms-missing" for finding in gain):
        findings += check_late_echo(thru, points)
    if definition is not None:
        return [*findings, *_definition(thru, definition), *sign]
    findings += _loss(thru)
    if not unstable:
        findings += _noise(thru)
    if not run.plan.unit:  # whose switches ripple by nature
        findings += check_thru_resonance(thru)
    return [*findings, *sign]


def _quarter_turn(where: str) -> Finding:
    return Finding(
        "warning",
        "root-unconfirmed",
        f"{where}: S21 and S12 may be wrong by 180°, because the thru's phase meets DC near 90°, as a hybrid's does. "
        "Give an approximate thru file (--thru-estimate), or use a plain line as the thru.",
    )


def _connection(thru: AssessedThru, points: Index) -> Iterator[Finding]:
    """Judges by the best part of the sweep, because a filter may block all the rest."""
    level_db = 20 * np.log10(quantile(thru.transmission[points], 0.9))
    root = thru.solved.root
    # On a few points, the phase of a pad may be lost too.
    random_phase = root.doubt == "dispersion" and root.spread > 45 and len(thru.frequency) >= FEWEST_POINTS
    if level_db < -LEAKAGE_DB or (level_db < -MOST_LOSS_DB and random_phase):
        message = f"{thru.where}: only leakage gets through ({level_db:.0f} dB). Connect the thru and measure it again."
        yield Finding("error", "thru-not-connected", message, thru_suspects(thru.pair))


def _passivity(thru: AssessedThru, *, without_switch_terms: bool) -> Iterator[Finding]:
    unknown = thru.solved.unknown
    gain = largest_gain(unknown.s11, unknown.s21, unknown.s22)
    band = thru.beyond(gain - 1, GOOD_KIT)
    if not band:
        return
    problem = (
        f"{thru.where}: the solved thru gives out more than it takes at {band} "
        f"(a gain of up to {gain[band.marked].max():.2f})."
    )
    # Missing switch terms spoil the whole sweep. With that likely cause at hand, only a poor kit is allowed for.
    if without_switch_terms and band.is_wide:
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


def _noise(thru: AssessedThru) -> Iterator[Finding]:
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
            "the cables still, or do not rely on those frequencies.",
            ranges=band.ranges,
        )


def _loss(thru: AssessedThru) -> Iterator[Finding]:
    if band := Band(thru.frequency, (thru.transmission < LEAST_TRANSMISSION) & thru.quality.well_conditioned):
        most = -20 * np.log10(thru.transmission[band.marked].min())
        yield Finding(
            "warning",
            "thru-lossy",
            f"{thru.where}: the thru loses up to {most:.0f} dB at {band}. Beyond {MOST_LOSS_DB} dB, noise and leakage "
            "limit the result. Use a thru with less loss if you can.",
            ranges=band.ranges,
        )


def _definition(thru: AssessedThru, definition: Complex) -> Iterator[Finding]:
    miss = np.abs(thru.solved.s - definition).max(axis=(1, 2))
    if band := thru.beyond(miss, GOOD_KIT):
        yield Finding(
            "error" if thru.beyond(miss, NO_KIT).is_wide else "warning",
            "thru-differs",
            f"{thru.where}: solved as an unknown, the thru differs from its definition by up to "
            f"{miss[band.marked].max():.2g} at {band}, and has a delay of {seconds(thru.solved.root.delay)}. "
            "SOLT passes that error on to every measurement. "
            "Solve with SOLR, which needs no definition, or check the kit.",
            ranges=band.ranges,
        )
    else:
        figures = f"{median(miss):.2g} of its definition (at most {miss.max():.2g})"
        yield Finding("info", "thru-agrees", f"{thru.where}: solved as an unknown, the thru is within {figures}.")


def check_extra_thru(model: ErrorModel, thru: AssessedThru) -> Finding:
    """Hold a thru that the solution did not need against the path through the others.

    Parameters
    ----------
    model
        The solution without it.
    thru
        The extra thru.

    Returns
    -------
    Finding
        How well the two paths agree.
    """
    first_alpha, second_alpha = (model.matrices[:, model.ports.index(port), 0, 0] for port in thru.pair)
    miss = np.abs(second_alpha / first_alpha / thru.solved.ratio - 1)
    judged = replace(thru, quality=thru.quality.relative_to(thru.transmission))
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
