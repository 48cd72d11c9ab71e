"""What an operator is shown after a step, in figures, whether at a terminal or on a page."""

from collections.abc import Sequence

import numpy as np

from ...checks.judge import judge
from ...core.arrays import Complex
from ...core.thru import Pair
from ...core.traces import decibels
from ...findings import Finding, Repair, errors, thru_suspects, worst_first
from ...frozen import frozen
from ...run import Run, blame
from ...run.solving import Solution, solve
from ...run.stages import SolvedThru
from ...units import seconds


@frozen(eq=False)
class Review:
    """A run just after a step, with its `solution` so far, and all its `findings`, seen or not, worst first."""

    run: Run
    solution: Solution
    findings: tuple[Finding, ...]

    @classmethod
    def of(cls, run: Run, new_findings: Sequence[Finding]) -> "Review":
        """Examine a `run`. The `new_findings` are those that the operator was handed, such as a comparison's."""
        solution = solve(run)
        findings = judge(run, solution)
        if solution.model is not None:
            _, findings = blame.after_solving(run, solution.model, findings)
        return cls(run, solution, worst_first([*new_findings, *findings]))

    def thru_lines(self) -> list[str]:
        """Return a line for each thru that is solved, with its loss and delay."""
        return [self.thru_line(pair) for pair in self.solution.thrus]

    def thrus_that_need_a_delay(self) -> list[Pair]:
        """Return the thrus whose sign is in a doubt that a rough delay would settle."""
        if self.run.method != "solr":
            return []
        in_doubt = {finding.ports for finding in self.findings if finding.kind.repair is Repair.DELAY}
        return [pair for pair in self.solution.thrus if pair in in_doubt]

    def reflect_line(self, port: int, name: str) -> str:
        """Return the raw level of a reflect, and once its port has all of them, that port's worst terms."""
        level = f"Raw {decibel_span(self.run.reflects[port, name].mean.s()[:, 0, 0])}."
        data = self.solution.ports[port]
        if len(data.names) < len(self.run.standards[port]) or data.singular.any():
            return level
        if any(suspect == port for error in errors(self.findings) for suspect, _ in error.suspects):
            return level  # terms from a wrong standard describe no port
        beta, gamma, delta = data.matrix[:, 0, 1], data.matrix[:, 1, 0], data.matrix[:, 1, 1]
        directivity = gamma * delta / (delta - beta * gamma)  # over the tracking, as data sheets state it
        match = beta / delta
        return f"{level} Worst directivity {_return_loss(directivity)}, source match {_return_loss(match)}."

    def thru_line(self, pair: Pair) -> str:
        """Return the loss, the delay and the match of a thru, or its raw transmission if it cannot be solved."""
        is_bad = any(error.suspects == thru_suspects(pair) for error in errors(self.findings))
        if pair in self.solution.thrus and not is_bad:
            return _solved_line(pair, self.solution.thrus[pair])
        raw = self.run.thrus[pair].mean
        return f"Raw transmission {decibel_span(raw.b[:, 1, 0])}."


def _solved_line(pair: Pair, thru: SolvedThru) -> str:
    reflections = np.diagonal(thru.s, axis1=1, axis2=2)
    return (
        f"Thru {pair[0]}-{pair[1]}: loss {decibel_span(1 / thru.s21, decimals=2)}, delay {seconds(thru.root.delay)}, "
        f"worst match {_return_loss(reflections)}."
    )


def decibel_span(ratios: Complex, decimals: int = 1) -> str:
    """Word the lowest and the highest magnitude of some `ratios`, in dB."""
    levels = decibels(ratios)
    low, high = (f"{value:z.{decimals}f}" for value in (levels.min(), levels.max()))
    return f"{low} dB" if low == high else f"{low} to {high} dB"


def _return_loss(reflections: Complex) -> str:
    return f"{-decibels(reflections).max():z.0f} dB"
