"""A calibration's warnings and errors, in the forms in which they go with its results."""

import re
from collections.abc import Iterable

import numpy as np

from ..core import grid
from ..core.arrays import Mask, Real
from ..findings import Finding


def faults(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Return those of the `findings` that are warnings or errors."""
    return tuple(finding for finding in findings if finding.severity != "info")


def as_comments(findings: Iterable[Finding]) -> list[str]:
    """Return a comment line for each warning and error among the `findings`, and one with all of its ranges."""
    lines = []
    for finding in faults(findings):
        kind = "an error" if finding.severity == "error" else "a warning"
        lines.append(f"The calibration has {kind}: {finding.message}")
        if finding.ranges:
            ranges = grid.name_ranges(finding.ranges, most=len(finding.ranges))
            lines.append(f"Frequencies affected by {finding.code}: {ranges}")
    return lines


def as_columns(findings: Iterable[Finding], frequency: Real) -> dict[str, Real]:
    """Give each kind of warning and error a CSV column.

    Parameters
    ----------
    findings : iterable of Finding
    frequency : real, shape (points,)
        Of the file's rows, in Hz.

    Returns
    -------
    dict
        From a heading such as "warning noisy" to values that are 1 where it applies, and 0 elsewhere.
    """
    columns: dict[str, Real] = {}
    for finding in faults(findings):
        heading = as_heading(f"{finding.severity} {finding.code}")
        columns[heading] = np.maximum(columns.get(heading, 0.0), _applies(finding, frequency))
    return columns


def as_heading(text: str) -> str:
    """Return `text` in plain ASCII, without any character that might pass for a separator, a quote or a comment."""
    return re.sub(r"[^A-Za-z0-9 ()/:.+-]", "", text.replace(";", " /"))


def _applies(finding: Finding, frequency: Real) -> Mask:
    if not finding.ranges:
        return np.ones(len(frequency), dtype=bool)
    applies = np.zeros(len(frequency), dtype=bool)
    for low, high in finding.ranges:
        applies |= grid.within(frequency, low, high)
    return applies
