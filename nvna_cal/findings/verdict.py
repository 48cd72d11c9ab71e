"""The one verdict on a calibration or a result, which every command, the page, the report and the push ask for."""

from collections.abc import Iterable
from typing import NamedTuple

from .finding import Finding, Severity, worst_first
from .kind import Check


class Verdict(NamedTuple):
    """What the findings of a calibration come to.

    Attributes
    ----------
    severity : {"info", "warning", "error"}
        The worst among them.
    sentence : str
        Such as "Usable with care: 1 warning. It passed verification."
    """

    severity: Severity
    sentence: str

    @property
    def ok(self) -> bool:
        """Whether the calibration may be used, and pushed without force."""
        return self.severity != "error"


def verdict(findings: Iterable[Finding], *, verified: bool = False, with_reservation: bool = False) -> Verdict:
    """Sum up the `findings` of a calibration that may have been `verified`, perhaps only `with_reservation`."""
    distinct = worst_first(findings)
    severities = [finding.severity for finding in distinct]
    if "error" in severities:
        has_failed = any(finding.kind.check is Check.VERIFICATION for finding in distinct)
        failure = " It failed verification." if has_failed else ""
        return Verdict(
            "error", f"Do not use this calibration: {_counted(severities.count('error'), 'error')}.{failure}"
        )
    passed = f" It passed verification{', with a reservation' if with_reservation else ''}." if verified else ""
    if "warning" in severities:
        return Verdict("warning", f"Usable with care: {_counted(severities.count('warning'), 'warning')}.{passed}")
    return Verdict("info", f"No fault found.{passed}")


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"
