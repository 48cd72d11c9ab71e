"""Trace formats: what the screen shows of complex data."""

import numpy as np

from ..devices import Complex, Real
from .data_flow import NOT_A_NUMBER

# Those that both vendors have, as their manuals spell them.
SHARED_FORMATS = (
    "MLINear",
    "MLOGarithmic",
    "PHASe",
    "UPHase",
    "REAL",
    "IMAGinary",
    "SWR",
    "GDELay",
    "POLar",
    "SMITh",
)
_CHARTS = ("POL", "SMIT", "SADM", "ISM")
_FLOOR = 1e-10  # no signal at all reads -200 dB
_INFINITY = 9.9e37  # as SCPI writes it


def formatted(values: Complex, frequency: Real, trace_format: str) -> Real | Complex:
    """Return a trace's formatted data.

    `values`: shaped (points,). The complex data, with `NOT_A_NUMBER` where a value is missing.
    `frequency` is in Hz, shaped (points,).
    The result is complex for a polar or Smith chart. Otherwise it is real: magnitudes are plain or in dB, phases in
    degrees and group delay in seconds. A value that is missing or undefined is `NOT_A_NUMBER`.
    """
    if trace_format in _CHARTS:
        return values
    present = values.real != NOT_A_NUMBER
    shown = np.full(len(values), NOT_A_NUMBER)
    with np.errstate(divide="ignore", invalid="ignore"):
        shown[present] = _cartesian(values[present], frequency[present], trace_format)
    return np.where(np.isfinite(shown), shown, NOT_A_NUMBER)


def _cartesian(values: Complex, frequency: Real, trace_format: str) -> Real:
    magnitude: Real = np.abs(values)
    phase: Real = np.angle(values).astype(float)
    match trace_format:
        case "MLIN":
            return magnitude
        case "MLOG":
            return 20 * np.log10(np.maximum(magnitude, _FLOOR))
        case "PHAS":
            return np.degrees(phase)
        case "PPH":
            return np.degrees(phase) % 360
        case "UPH":
            return np.degrees(np.unwrap(phase))
        case "REAL":
            return np.real(values)
        case "IMAG":
            return np.imag(values)
        case "SWR":
            return np.where(magnitude < 1, (1 + magnitude) / (1 - magnitude), _INFINITY)
        case "GDEL":
            return _group_delay(phase, frequency)
    raise ValueError(f"unknown trace format {trace_format!r}")


def _group_delay(phase: Real, frequency: Real) -> Real:
    """-dφ/dω, between the points on either side of each."""
    if len(phase) < 2:
        return np.full(len(phase), np.nan)
    delay: Real = -np.gradient(np.unwrap(phase)) / np.gradient(2 * np.pi * frequency)
    return delay
