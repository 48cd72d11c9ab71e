"""The one verdict on a calibration or a result, which every command, the page, the report and the push ask for."""

from collections.abc import Iterable
from typing import NamedTuple

from .finding import Finding, Severity, worst_first


class Verdict(NamedTuple):
    """The worst severity among some findings, and a sentence that sums them up."""

    severity: Severity
    sentence: str

    @property
    def ok(self) -> bool:
        """Whether the calibration may be used, and pushed without force."""
        return self.severity != "error"


def verdict(findings: Iterable[Finding]) -> Verdict:
    """Sum up the `findings`."""
    severities = [finding.severity for finding in worst_first(findings)]
    if "error" in severities:
        return Verdict("error", f"Do not use this calibration: {_counted(severities.count('error'), 'error')}.")
    if "warning" in severities:
        return Verdict("warning", f"Usable with care: {_counted(severities.count('warning'), 'warning')}.")
    return Verdict("info", "No fault found.")


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"
