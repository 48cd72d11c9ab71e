"""What an operator is offered after a finding: which step to take again, and which readings to swap."""

from collections.abc import Sequence
from dataclasses import replace

from ..bench.operator import Retake, Swap
from ..bench.steps.kinds import Step, kind_of, steps_of_suspects
from ..findings import Finding, Repair
from .view import Choice

SWAP_CAUTION = "Swap only if you know the port: a swap on the wrong one hides the fault for good."


def likeliest_step(findings: Sequence[Finding], taken: Step, steps: Sequence[Step], retaken: Sequence[Step]) -> Step:
    """Return the step that is most worth taking again for the first of the `findings`.

    That is the step just `taken` if it is a suspect, and then in turn those that have not been `retaken` to no avail.
    """
    if not findings:
        return taken
    finding = findings[0]
    suspects = steps_of_suspects(finding, steps)
    if suspects and finding.code == "open-short-swapped":
        # A short that is measured again either repeats, or turns out to be what was stored as the open.
        of_shorts = tuple((port, name) for port, name in finding.suspects if "short" in name)
        shorts = steps_of_suspects(replace(finding, suspects=of_shorts), steps) or suspects
        return next((step for step in shorts if step.number > taken.number), shorts[0])
    if not suspects:  # a bad reflect may be what spoils the thru
        reflects = [step for step in steps if any(need.field == "reflects" for need in kind_of(step).needs(step))]
        suspects = [taken, *reflects]
    return min(suspects, key=lambda step: (retaken.count(step), step != taken))


def retake(key: str, step: Step) -> Choice:
    """Return the choice of taking a `step` again, under this `key`."""
    return Choice(key, f"retake step {step.number}", Retake(step.number))


def swap_choices(error: Finding) -> list[Choice]:
    """Return the swaps that might cure an `error`: one if it names the port, and one for each port if it cannot."""
    if error.kind.repair is not Repair.SWAP:
        return []
    names: dict[int, list[str]] = {}
    for port, name in error.suspects:
        names.setdefault(port, []).append(name)
    swaps = [Swap(port, *of_port) for port, of_port in names.items() if len(of_port) == 2]
    if len(swaps) == 1:
        return [Choice("s", f"swap the {swaps[0].first} and {swaps[0].second}", swaps[0])]
    return [Choice(f"s{swap.port}", f"swap on port {swap.port}", swap) for swap in swaps]
