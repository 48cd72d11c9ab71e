"""One thing that a user should know about a calibration."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["info", "warning", "error"]


@dataclass(frozen=True)
class Finding:
    severity: Severity
    code: str
    message: str
    # The (port, standard) readings that are worth taking again, the likeliest first.
    suspects: tuple[tuple[int, str], ...] = ()

    def __str__(self) -> str:
        return f"{self.severity} [{self.code}]: {self.message}"


def errors(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.severity == "error"]


def worst_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(sorted(dict.fromkeys(findings), key=lambda f: ("error", "warning", "info").index(f.severity)))
