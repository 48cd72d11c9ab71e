"""The result of a check, and the one verdict that every command, the page, the report and the push ask for."""

from collections.abc import Iterable
from dataclasses import field, replace
from typing import Literal, NamedTuple

from ..frozen import frozen
from .codes import CODES
from .kind import Check, Kind

Severity = Literal["info", "warning", "error"]
_WORST_FIRST = ("error", "warning", "info")
# A code of somebody's own program or of a later release. No test of ours can clear it.
_UNKNOWN = Kind(Check.IMPORT, "This release does not know the code.", "Follow the message.")


@frozen
class Finding:
    """One thing that a user should know about a calibration or a result.

    Attributes
    ----------
    severity
        "error": the calibration is wrong. "warning": it may be wrong, or is wrong in part. "info": nothing is amiss.
    code
        A short name that stays the same between releases, such as "same-standard". The manual explains each.
    message
        What was seen, where, and what to do about it.
    suspects
        The readings that are worth taking again, as (port, standard), with the likeliest first. A thru is given by
        both of its ends, as in ((1, "thru"), (2, "thru")).
    ranges
        The frequencies that the finding is about, as (lowest, highest) in Hz with both ends included. Empty when it is
        about the whole calibration.
    ports
        The port, or the two ports of the thru, whose test found it. Empty when it is about no port in particular.

    Examples
    --------
    >>> print(Finding("warning", "noisy", "Port 1: ...", ranges=((9e3, 45e6),)))
    warning [noisy]: Port 1: ...
    """

    severity: Severity
    code: str
    message: str
    suspects: tuple[tuple[int, str], ...] = ()
    ranges: tuple[tuple[float, float], ...] = ()
    ports: tuple[int, ...] = field(default=(), kw_only=True, compare=False)

    @property
    def kind(self) -> Kind:
        """What the table of codes says about this one: its `meaning`, and `advice` on what to do."""
        return CODES.get(self.code, _UNKNOWN)

    @property
    def subject(self) -> tuple[str, tuple[int, ...], frozenset[tuple[int, str]]]:
        """What stays the same while further readings change the figures in the message."""
        return self.code, self.ports, frozenset(self.suspects)

    def __str__(self) -> str:
        return f"{self.severity} [{self.code}]: {self.message}"


def thru_suspects(pair: tuple[int, int]) -> tuple[tuple[int, str], ...]:
    """Return the suspects of a finding that only a new reading of the thru between a `pair` of ports can cure."""
    return tuple((port, "thru") for port in pair)


def errors(findings: Iterable[Finding]) -> list[Finding]:
    """Return those of the `findings` that are errors."""
    return [finding for finding in findings if finding.severity == "error"]


def faults(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Return those of the `findings` that are warnings or errors."""
    return tuple(finding for finding in findings if finding.severity != "info")


def leave_sign_open(findings: Iterable[Finding]) -> bool:
    """Tell whether a calibration with these `findings`, or a file that quotes them, may have the wrong sign of S21."""
    of_sign = [f"[{code}]" for code, kind in CODES.items() if kind.check is Check.SIGN]
    return any(each.severity == "error" or any(code in str(each) for code in of_sign) for each in faults(findings))


def worst_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Return the `findings` without repeats: errors first, then warnings, then the rest, each in the order given."""
    distinct = dict.fromkeys(findings)
    return tuple(sorted(distinct, key=lambda finding: _WORST_FIRST.index(finding.severity)))


def about(source: str, findings: Iterable[Finding]) -> list[Finding]:
    """Return the `findings` that came with a file, each headed by the words for that `source`."""
    return [replace(finding, message=f"{source}: {finding.message}") for finding in findings]


def at_ports(ports: Iterable[int], findings: Iterable[Finding]) -> list[Finding]:
    """Mark `findings` as those of the test of one port, or of the thru between two `ports`."""
    place = tuple(ports)
    return [replace(finding, ports=place) for finding in findings]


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


def tallied(findings: Iterable[Finding]) -> str:
    """Return the end of a repr: ", 1 error, 2 warnings", or nothing if the `findings` have neither."""
    severities = [finding.severity for finding in worst_first(findings)]
    return "".join(f", {_counted(severities.count(each), each)}" for each in _WORST_FIRST[:2] if each in severities)


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"
