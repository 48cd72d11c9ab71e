"""Which findings go with a result."""

from collections.abc import Iterable

from ..findings import Finding


def faults(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Return those of the `findings` that are warnings or errors."""
    return tuple(finding for finding in findings if finding.severity != "info")
