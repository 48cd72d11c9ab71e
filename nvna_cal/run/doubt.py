"""A doubt: a warning or an error that is kept with the readings which it blames. `blame` has the rules."""

import json
import os
import re
from collections.abc import Iterable
from dataclasses import field
from typing import Any

from ..core.arrays import Complex
from ..findings import Check, Finding
from ..frozen import frozen
from .history import Trial, Verification

_OPENING = re.compile(r"Doubt: (error|warning) ([^\s{]+) ?")


@frozen(eq=False)
class Doubt:
    """One warning or error, as a reading or a set of imported terms holds it.

    Attributes
    ----------
    finding : Finding
    check : Check
        The test that raised it, which has to be passed to clear it.
    key : str
        Tells it from any other, so that two copies of a calibration can be merged.
    cleared : bool
        A cleared doubt is kept, or merging with an older copy would bring it back.
    earlier : bool
        Whether the solution that found it has given way to one that could not make its test.
    standard : str
        What the reading was taken for when it was blamed. Under another name, it is cured of a mix-up.
    compared_with : str
        The fingerprint of the calibration that a comparison was made with, or the key of what a check measured.
    trial : Trial or None
        What a failed verification asked.
    failure : Verification or None
        That verification. A doubt that has travelled as text has only its `trial`.
    raw : complex, shape (points, ports, ports), or None
        The raw reading of the device in `failure`, free of switch terms.
    """

    finding: Finding
    check: Check
    key: str = field(default_factory=lambda: os.urandom(6).hex())
    cleared: bool = False
    earlier: bool = False
    standard: str = ""
    compared_with: str = ""
    trial: Trial | None = None
    failure: Verification | None = None
    raw: Complex | None = None


def as_lines(doubts: Iterable[Doubt], *, brief: bool = False) -> list[str]:
    """Write `doubts` as lines of ASCII, for the comments of a file. `brief` ones, for an analyser, have no message."""
    lines = []
    for doubt in doubts:
        finding = doubt.finding
        details: dict[str, Any] = {"check": doubt.check.name, "ports": finding.ports, "trial": doubt.trial}
        if not brief:
            details |= {"key": doubt.key, "standard": doubt.standard, "compared_with": doubt.compared_with}
            details |= {"earlier": doubt.earlier}
            details |= {"suspects": finding.suspects, "ranges": finding.ranges, "message": finding.message}
        stated = json.dumps({name: value for name, value in details.items() if value}, separators=(",", ":"))
        code = re.sub(r"[^\w.-]", "-", finding.code, flags=re.ASCII) or "unnamed"
        lines.append(f"Doubt: {finding.severity} {code} {stated}")
    return lines


def doubts_in(text: str) -> tuple[Doubt, ...]:
    """Read what `as_lines` wrote, anywhere in `text`. A doubt whose details were cut off or spoilt still counts."""
    doubts = []
    position = 0
    while opening := _OPENING.search(text, position):
        bare = _without_message(opening[1], opening[2])
        try:
            details, position = json.JSONDecoder().raw_decode(text, opening.end())
            doubts.append(_with_details(bare, details))
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            position = opening.end()
            doubts.append(Doubt(bare, Check.IMPORT))
    return tuple(doubts)


def _without_message(severity: str, code: str) -> Finding:
    kind = Finding("info", code, "").kind
    message = f"This was found before the calibration was handed on. {kind.meaning} {kind.advice}".strip()
    return Finding("error" if severity == "error" else "warning", code, message)


def _with_details(bare: Finding, details: dict[str, Any]) -> Doubt:
    finding = Finding(
        bare.severity,
        bare.code,
        str(details.get("message", bare.message)),
        tuple((int(port), str(name)) for port, name in details.get("suspects", ())),
        tuple((float(low), float(high)) for low, high in details.get("ranges", ())),
        ports=tuple(int(port) for port in details.get("ports", ())),
    )
    texts: dict[str, Any] = {
        name: str(details[name]) for name in ("key", "standard", "compared_with") if name in details
    }
    trial = Trial.from_list(details["trial"]) if "trial" in details else None
    return Doubt(finding, Check[details["check"]], earlier=bool(details.get("earlier")), trial=trial, **texts)
