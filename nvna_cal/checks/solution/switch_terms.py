"""Switch terms that cannot be the right ones: given beside raw S-parameters, left out, or solved by 12-term SOLT."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Complex, Index, Real, diagonal, either_root, largest_gain, median, quantile
from ...core.model import correct, stack_ports
from ...core.thru import Pair
from ...core.waves import incident_ratios
from ...findings import Finding
from ...run import Run
from ...run.solving import Solution
from ..quality import GOOD_KIT, AssessedThru, Band

# Switch terms that reflect less than this at the reference plane do no harm in either order.
HARMLESS = 0.005
# A test cable that is flexed between two steps changes its reflection by up to this much (-40 dB).
FLEXED_CABLE = 0.01
# In seconds: how far a kit's errors and the thru's connectors spread its echoes. A switch lies nanoseconds away.
ECHO_MARGIN = 250e-12
FEWEST_SPARE_POINTS = 10

# An idle port lies behind its coupler and its cable. One that reflects this much is a poor port, or a wrong thru.
POOR_LOAD_MATCH = 0.6
# A thru's loss hides the load match twice: behind 10 dB, an error in its definition grows tenfold.
MOST_LOSS_DB = 10
# Two thrus see one load match through the same kit. What is left is the error of their definitions.
GOOD_AGREEMENT = 0.05
NO_AGREEMENT = 0.15


def check_switch_terms(run: Run, thru: AssessedThru, at: Index) -> Iterator[Finding]:
    """Find given switch terms that are noise, or that were exchanged, judging by the indices `at`."""
    if run.switch_source != "given":
        return
    where, raw = thru.where, run.thrus[thru.pair].mean
    a, b = raw.a[at], raw.b[at]
    forward = a[:, 1, 0] / b[:, 1, 0]
    reverse = a[:, 0, 1] / b[:, 0, 1]
    # The reflections do not depend on α, so the ports' own matrices do.
    matrices = stack_ports([thru.first.data.matrix[at], thru.second.data.matrix[at]])
    terms = stack_ports([reverse, forward])
    alpha, beta, gamma, delta = matrices[..., 0, 0], matrices[..., 0, 1], matrices[..., 1, 0], matrices[..., 1, 1]
    # A raw a/b holds the gains of two receivers, so it may have any size. The load match does not, and neither does
    # the loop gain e00·Γ between the switch and the directivity, which still shows when a pad hides the load match.
    load_match = (alpha * terms + beta) / (gamma * terms + delta)
    reflection = np.maximum(np.abs(load_match), np.abs(gamma / delta * terms))
    size = max(median(reflection[:, 0]), median(reflection[:, 1]))
    if size > 1:
        yield Finding(
            "error",
            "switch-terms-noise",
            f"{where}: with these switch terms an idle port would reflect about {size:.2g}, and a real one reflects "
            "less than 1. Measure them with the thru connected, as a2/b2 and a1/b1.",
        )
        return
    s = thru.solved.unknown.s_at(at)
    exchanged = correct(matrices, incident_ratios(b, [forward, reverse]), b)
    # Wrong switch terms add a reflection that the thru does not have.
    better_matched = median(np.abs(diagonal(exchanged))) < median(np.abs(diagonal(s))) / 2
    made_passive = _made_passive(s, exchanged)
    more_likely = len(at) > FEWEST_SPARE_POINTS and (better_matched or _made_smooth(s, exchanged))
    if made_passive or (more_likely and median(np.abs(load_match - beta / delta)) > HARMLESS):
        yield Finding(
            "error" if made_passive and better_matched else "warning",
            "switch-terms-swapped",
            f"{where}: the thru looks far more like a real one with the two switch terms exchanged. "
            "Forward is a2/b2 with port 1 driving; reverse is a1/b1 with port 2 driving.",
        )


def _made_smooth(s: Complex, exchanged: Complex) -> bool:
    """Whether the exchange removes most of a ripple in the thru's reflections, as from behind the test cables."""
    ripple = _ripple(s)
    return ripple > FLEXED_CABLE and _ripple(exchanged) < ripple / 2


def _ripple(s: Complex) -> float:
    return median(np.abs(np.diff(diagonal(s), n=2, axis=0)))


def _made_passive(s: Complex, exchanged: Complex) -> bool:
    """Whether the exchange removes most of a gain that the thru has over a quarter of the sweep or more."""
    excess = _excess_gain(s)
    return excess > GOOD_KIT and _excess_gain(exchanged) < excess / 3


def _excess_gain(s: Complex) -> float:
    """`s` may have any α2/α1, which reciprocity takes out."""
    return quantile(largest_gain(s[:, 0, 0], either_root(s[:, 0, 1] * s[:, 1, 0]), s[:, 1, 1]), 0.75) - 1


def check_late_echo(thru: AssessedThru, at: Index) -> Iterator[Finding]:
    """Find switch terms that were declared removed, by a reflection that comes from beyond the thru's far end.

    A thru reflects within twice its delay. An idle port's switch lies behind the whole test cable, and its echo hardly
    shows in S21, whereas noise and a thru that rings show there as much.
    """
    root, s, frequency = thru.solved.root, thru.solved.s_at(at), thru.frequency[at]
    span, window = frequency[-1] - frequency[0], 2 * abs(root.delay) + 2 * ECHO_MARGIN
    count = int(1.5 * span * window) + 4  # more delays than the span resolves, so that any between them fits too
    if root.doubt == "dispersion" or len(at) < count + max(count / 2, FEWEST_SPARE_POINTS):
        return
    echoes = np.exp(-2j * np.pi * frequency[:, None] * (np.linspace(0, window, count) - ECHO_MARGIN))
    traces = np.column_stack([s[:, 0, 0], s[:, 1, 1], s[:, 1, 0]])
    explained = echoes @ np.linalg.lstsq(echoes, traces, rcond=1e-6)[0]
    in_s11, in_s22, in_s21 = np.median(np.abs(traces - explained), axis=0)
    late = max(in_s11, in_s22)
    second_bounce = np.abs(explained[:, :2]).max() ** 3
    if late > FLEXED_CABLE + second_bounce and late > 3 * in_s21:
        yield Finding(
            "warning",
            "switch-terms-missing",
            f"{thru.where}: the solved thru has an echo of {late:.2g} from beyond its far end. The switch terms were "
            "declared removed, but seem to be still in the data. Give them. If they were removed, a cable has moved.",
        )


def check_solved_switch_terms(solution: Solution) -> Iterator[Finding]:
    """Check the load matches of a 12-term SOLT, whose thrus also have to give the switch terms.

    A thru's two reflections are used up by the two load matches, so any thru seems to reflect as it is defined. Its
    transmission is still judged, with every other thru, because the two directions must share one ratio α2/α1.
    """
    if solution.inputs.switch_source != "solved" or not solution.thrus:
        return
    frequency = solution.inputs.frequency
    first_seen: dict[int, tuple[Pair, Complex]] = {}
    for pair in solution.thrus:
        thru = solution.inputs.thrus[pair]
        assert thru.definition is not None
        forward, reverse = thru.paths
        yield from _loss(frequency, pair, thru.definition)
        for port, load_match in zip(pair, (reverse.load_match, forward.load_match), strict=True):
            if port in first_seen:
                yield from _agreement(frequency, port, first_seen[port], (pair, load_match))
            else:
                first_seen[port] = pair, load_match
                yield from _size(frequency, port, load_match)
    typical = max(median(np.abs(load_match)) for _, load_match in first_seen.values())
    yield Finding(
        "info",
        "switch-terms-solved",
        f"The switch terms were solved from the thru's definition, and give a load match of about {typical:.2g}. The "
        "checks see an error in that thru's delay or loss. They cannot see one in its reflections, which always seem "
        "to agree and pass their error into the load match. Verify with a known two-port.",
    )


def _loss(frequency: Real, pair: Pair, definition: Complex) -> Iterator[Finding]:
    if band := Band(frequency, np.abs(definition[:, 1, 0]) < 10 ** (-MOST_LOSS_DB / 20)):
        yield Finding(
            "warning",
            "thru-lossy",
            f"Ports {pair[0]} and {pair[1]}: the thru loses more than {MOST_LOSS_DB} dB at {band}, which hides the "
            "load match that 12-term SOLT must find behind it. Use a thru with less loss.",
            ranges=band.ranges,
        )


def _size(frequency: Real, port: int, load_match: Complex) -> Iterator[Finding]:
    size = np.abs(load_match)
    if band := Band(frequency, size > POOR_LOAD_MATCH):
        yield Finding(
            "error" if Band(frequency, size > 1).is_wide else "warning",
            "load-match",
            f"Port {port}: its load match comes out as up to {size.max():.2g} at {band}, and a real one is usually "
            "under 0.3. Check that the thru is the one that is defined, and that it is tight.",
            ranges=band.ranges,
        )


def _agreement(
    frequency: Real, port: int, first: tuple[Pair, Complex], other: tuple[Pair, Complex]
) -> Iterator[Finding]:
    (first_pair, first_match), (other_pair, other_match) = first, other
    miss = np.abs(other_match - first_match)
    if band := Band(frequency, miss > GOOD_AGREEMENT):
        yield Finding(
            "error" if Band(frequency, miss > NO_AGREEMENT).is_wide else "warning",
            "load-match",
            f"Port {port}: the thrus {first_pair[0]}-{first_pair[1]} and {other_pair[0]}-{other_pair[1]} give load "
            f"matches that differ by up to {miss.max():.2g} at {band}. One of them is not as it is defined, or a cable "
            "moved. Measure both again.",
            ranges=band.ranges,
        )
