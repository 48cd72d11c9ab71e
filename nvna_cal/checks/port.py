"""The checks of one port, and those of them that judge every frequency."""

from collections.abc import Iterator

import numpy as np

from ..core import sol
from ..core.arrays import Real, median
from ..findings import Finding, errors
from ..run import Run
from ..run.stages import PortData
from ..units import listed
from .adapters import check_adapter
from .band import Band
from .connections import check_filler, check_mixed_up, check_repeated
from .empty_port import check_empty_gain, check_empty_port
from .quality import NOISY, SolvedPort
from .repeats import check_repeats
from .resonance import check_port_resonance
from .sampling import strong_points, well_conditioned
from .unit import check_states_switch

# What more than three standards may miss their definitions by: as much as a good kit is off, and as no kit is.
DOUBTFUL_RESIDUAL = 0.02
IMPOSSIBLE_RESIDUAL = 0.1
# With the directivity this many times the tracking, a drift of 1° in it moves a corrected reflection by 0.05.
MOST_DIRECTIVITY = 3.0


def check_port(run: Run, data: PortData, solved: SolvedPort | None) -> list[Finding]:
    """Check one port. This works from the first standard on, and knows more with each further one.

    Parameters
    ----------
    run
        Finished or not.
    data
        The standards measured so far on this port, of which there is at least one.
    solved
        The port's solution, or None while it has none.

    Returns
    -------
    list of Finding
        After a wrong connection, its consequences are not listed.
    """
    findings = _connections(run, data, solved)
    if errors(findings):
        return findings
    unstable = list(check_repeats(run, data))
    findings += unstable
    if solved:
        findings += _conditioning(run.frequency, solved)
        if not unstable and not _waits_for_thru(run, data.port):
            findings += _noise(run.frequency, solved)
        findings += _passivity(run.frequency, solved)
        findings += _residuals(run.frequency, solved)
        findings += _padding(run.frequency, solved)
        if not any(finding.code == "unit-adapter" for finding in findings):  # whose loss looks like gain
            findings += check_empty_gain(run, solved)
        if run.method == "sol" and not run.plan.unit:
            findings += check_port_resonance(run.frequency, solved)
    return findings


def _connections(run: Run, data: PortData, solved: SolvedPort | None) -> list[Finding]:
    """Whether the right standards were on. Of several signs of one fault, the one that names its cause is kept."""
    points = solved.strong_points if solved else strong_points(data)
    check_alike = check_states_switch if run.plan.unit else check_repeated
    if repeated := list(check_alike(data.at(points))):
        return repeated
    if not solved and len(data.names) == len(run.standards[data.port]):
        return [_no_solution(run.frequency, data)]
    if run.plan.unit:  # nobody can mix its states up
        return list(check_adapter(run, data)) if solved else []
    from_empty = check_empty_port(run, data)
    if from_empty and from_empty.code == "bare-port" and from_empty.severity == "error":
        return [from_empty]
    if solved:
        wrong = [*check_mixed_up(data, solved.match, well_conditioned(points, data)), *check_filler(data, solved.match)]
        if wrong:
            return wrong
    return [from_empty] if from_empty else []


def _waits_for_thru(run: Run, port: int) -> bool:
    """A port's noise is judged once a thru has told it from ripple, if the plan has one."""
    return bool(run.pairs) and not any(port in pair for pair in run.thrus)


def _all_standards(data: PortData) -> tuple[tuple[int, str], ...]:
    return tuple((data.port, name) for name in data.names)


def _no_solution(frequency: Real, data: PortData) -> Finding:
    band = Band(frequency, data.singular)
    return Finding(
        "error",
        "no-solution",
        f"Port {data.port}: two standards have the same reading or the same definition at {band}. "
        "Measure them again, or leave those frequencies out.",
        _all_standards(data),
        band.ranges,
    )


def _conditioning(frequency: Real, port: SolvedPort) -> Iterator[Finding]:
    if band := Band(frequency, ~port.quality.well_conditioned):
        yield Finding(
            "warning",
            "ill-conditioned",
            f"Port {port.data.port}: the standards lie too close together at {band}, where errors grow up to "
            f"{port.quality.error_gain.max():.0f} times. Do not rely on those frequencies, or add a standard that "
            "differs there.",
            ranges=band.ranges,
        )


def _noise(frequency: Real, port: SolvedPort) -> Iterator[Finding]:
    noise = port.quality.noise
    if band := Band(frequency, (noise > NOISY) & port.quality.well_conditioned):
        band = band.bridged()
        yield Finding(
            "warning",
            "noisy",
            f"Port {port.data.port}: the signal is close to the noise at {band}, so corrected values scatter by up to "
            f"about {noise[band.marked].max():.1g} there. Narrow the IF bandwidth or average more sweeps, or do not "
            "rely on those frequencies.",
            ranges=band.ranges,
        )


def _passivity(frequency: Real, port: SolvedPort) -> Iterator[Finding]:
    if band := Band(frequency, port.quality.exceeds(port.match - 1, kit_error=0)):
        yield Finding(
            "error" if band.is_wide else "warning",
            "port-match",
            f"Port {port.data.port}: the port match exceeds 1 at {band} (up to {port.match[band.marked].max():.3g}), "
            "which no passive port does. Check that the kit is the one on the bench, that each standard went on this "
            "port, and that nothing resonates there. Do not rely on those frequencies.",
            _all_standards(port.data),
            band.ranges,
        )


def _residuals(frequency: Real, port: SolvedPort) -> Iterator[Finding]:
    """Only more than three standards can disagree with each other."""
    data = port.data
    if len(data.names) == 3:
        return
    redundant = (np.sum(data.valid, axis=0) > 3) & port.quality.well_conditioned
    if not redundant.any():
        return
    corrected = np.array([sol.correct_reflection(data.matrix, measured) for measured in data.measured])
    miss = np.where(data.valid, np.abs(corrected - data.ideal), 0).max(axis=0)
    subject = f"Port {data.port}: the {listed(data.names)}"
    if band := Band(frequency, port.quality.exceeds(miss, DOUBTFUL_RESIDUAL)):
        impossible = Band(frequency, port.quality.exceeds(miss, IMPOSSIBLE_RESIDUAL))
        yield Finding(
            "error" if impossible.is_wide else "warning",
            "standards-disagree",
            f"{subject} miss their definitions by up to {miss[band.marked].max():.2g} at {band}, more than a kit is "
            "usually off. Check their order and the kit, and measure them again.",
            _all_standards(data),
            band.ranges,
        )
    else:
        figures = f"{median(miss[redundant]):.2g} (at most {miss[redundant].max():.2g})"
        yield Finding("info", "standards-agree", f"{subject} fit their definitions with a residual of {figures}.")


def _padding(frequency: Real, port: SolvedPort) -> Iterator[Finding]:
    padded = port.directivity > MOST_DIRECTIVITY
    if not padded.any():
        return
    # Where the signal is lost in noise or the match is impossible, the ratio says nothing about a pad.
    sound = port.quality.can_be_judged & (port.match < 1)
    if band := Band(frequency, padded & sound):
        ratio = median(port.directivity[band.marked])
        band = band.bridged()
        yield Finding(
            "warning",
            "port-padded",
            f"Port {port.data.port}: the directivity is {20 * np.log10(ratio):.0f} dB above the tracking at {band}, as "
            f"behind a pad or a lossy cable. A drift of 1° in it moves a corrected reflection by "
            f"{np.radians(ratio):.2g}. If the loss is meant to be there, keep the bench still and verify it often. "
            "Otherwise check the cable, and that each standard was connected.",
            ranges=band.ranges,
        )
