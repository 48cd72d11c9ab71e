"""What can be checked in a 12-term SOLT, whose thru also has to give the switch terms.

The thru's two reflections are used up by the two load matches, so any thru seems to reflect as it is defined. Its
transmission is still judged, with every other thru, because the two directions must share one ratio α2/α1.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from ..core.arrays import Complex, Real, median
from ..core.solt import solve_paths
from ..core.thru import Pair
from ..findings import Finding
from ..run import Run
from ..run.stages import PortData, known_thru
from .band import Band

# An idle port lies behind its coupler and its cable. One that reflects this much is a poor port, or a wrong thru.
POOR_LOAD_MATCH = 0.6
# A thru's loss hides the load match twice: behind 10 dB, an error in its definition grows tenfold.
MOST_LOSS_DB = 10
# Two thrus see one load match through the same kit. What is left is the error of their definitions.
GOOD_AGREEMENT = 0.05
NO_AGREEMENT = 0.15


def check_solved_switch_terms(run: Run, ports: Mapping[int, PortData], pairs: list[Pair]) -> Iterator[Finding]:
    """Check the load matches that the thrus give, and say what no check can see.

    Parameters
    ----------
    run
        Any run. Only one that solves for its switch terms has findings.
    ports
        The solved ports, by number.
    pairs
        The thrus that are solved so far.
    """
    if run.switch_source != "solved" or not pairs:
        return
    first_seen: dict[int, tuple[Pair, Complex]] = {}
    for pair in pairs:
        thru = known_thru(run, pair)
        forward, reverse = solve_paths(ports[pair[0]].matrix, ports[pair[1]].matrix, thru)
        yield from _loss(run.frequency, pair, thru.definition)
        for port, load_match in zip(pair, (reverse.load_match, forward.load_match), strict=True):
            if port in first_seen:
                yield from _agreement(run.frequency, port, first_seen[port], (pair, load_match))
            else:
                first_seen[port] = pair, load_match
                yield from _size(run.frequency, port, load_match)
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
