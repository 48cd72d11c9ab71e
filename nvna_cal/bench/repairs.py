"""What an operator can do about a finding: which step to take again, and which readings to swap."""

from collections.abc import Sequence
from dataclasses import replace

from ..findings import Finding, Repair
from .operator import Swap
from .steps.kinds import Step


def steps_of_suspects(finding: Finding, steps: Sequence[Step]) -> list[Step]:
    """Return the steps that take a finding's suspects again, the likeliest first.

    Parameters
    ----------
    finding : Finding
        A finding of the run.
    steps : sequence of Step
        The run's steps.
    """
    if any(name == "thru" for _, name in finding.suspects):
        return [step for step in steps if step.kind == "thru" and step.connections == dict(finding.suspects)]
    return [step for suspect in finding.suspects for step in steps if suspect in step.connections.items()]


def likeliest_step(findings: Sequence[Finding], taken: Step, steps: Sequence[Step], retaken: Sequence[int]) -> int:
    """Return the number of the step that is most worth taking again.

    That is the step just taken if it is a suspect, and then in turn those that have not been retaken to no avail.

    Parameters
    ----------
    findings : sequence of Finding
        The new findings, worst first. There may be none.
    taken : Step
        The step that was just taken.
    steps : sequence of Step
        The run's steps.
    retaken : sequence of int
        The numbers of the steps that have been taken again since the fault showed.
    """
    if not findings:
        return taken.number
    suspects = [step.number for step in steps_of_suspects(findings[0], steps)]
    if suspects and findings[0].code == "open-short-swapped":
        # A short that is measured again either repeats, or turns out to be what was stored as the open.
        shorts = [step.number for step in steps_of_suspects(_of_shorts(findings[0]), steps)]
        return next((number for number in shorts if number > taken.number), shorts[0])
    if not suspects:
        # A bad reflect may be what spoils the thru.
        suspects = [taken.number, *(step.number for step in steps if step.kind == "reflect")]
    return min(suspects, key=lambda number: (retaken.count(number), number != taken.number))


def _of_shorts(finding: Finding) -> Finding:
    shorts = tuple((port, name) for port, name in finding.suspects if "short" in name)
    return replace(finding, suspects=shorts or finding.suspects)


def possible_swaps(finding: Finding) -> list[Swap]:
    """Return the swaps that might cure a finding: one if it names the port, and one for each port if it cannot.

    Parameters
    ----------
    finding : Finding
        An error.
    """
    if finding.kind.repair is not Repair.SWAP:
        return []
    names: dict[int, list[str]] = {}
    for port, name in finding.suspects:
        names.setdefault(port, []).append(name)
    return [Swap(port, *of_port) for port, of_port in names.items() if len(of_port) == 2]
