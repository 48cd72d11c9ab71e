"""The report's tables of figures by frequency."""

from collections.abc import Iterator

import numpy as np

from ..calibration.uncertainty import DB_PER_NEPER, Uncertainty
from ..core.arrays import evenly
from ..run.history import Verification, is_transmission
from ..units import hertz
from .summary import Row

MOST_PARAMETERS = 4  # side by side, in a table or a figure
_UNCERTAINTY_ROWS = 11
_VERIFICATION_ROWS = 16
_SMALLEST_PLAIN = 1e-6
_DECIBELS, _LINEAR = " dB", " linear"

VERIFICATION_HEADINGS = ("Parameter", "Frequency", "Measured", "Certified", "U (95%)", "Error", "Limit", "Result")


def verification_rows(result: Verification) -> list[Row]:
    """Split the sweep of a `result` into bands, and return a row for the worst point of each parameter in each."""
    error = result.error
    points = len(result.frequency)
    band_count = min(points, 8, max(_VERIFICATION_ROWS // len(result.parameters), 1))
    rows: list[Row] = []
    for column, name in enumerate(result.parameters):
        for band in np.array_split(np.arange(points), band_count):
            point = band[np.argmax(error[band, column] / result.limit[band, column])]
            at = point, column
            in_db = is_transmission(name)
            uncertainty, decimals = "not known", 3 if in_db else 4
            if result.uncertainty is not None:
                half_width, unit = _half_width(result.uncertainty[at], abs(result.measured[at]), in_db)
                uncertainty = f"{_two_digits(half_width)}{unit}"
                if unit != _LINEAR:
                    decimals = max(decimals, _decimals(half_width))
            rows.append(
                (
                    name,
                    hertz(result.frequency[point]),
                    _polar(result.measured[at], in_db, decimals),
                    _polar(result.certified[at], in_db, decimals),
                    uncertainty,
                    _two_digits(error[at]),
                    _two_digits(result.limit[at]),
                    "pass" if error[at] <= result.limit[at] else "FAIL",
                )
            )
    return rows


def shown_parameters(result: Uncertainty) -> dict[str, tuple[int, int]]:
    """Return the first few parameters of a `result`, named by the analyser's ports, with their rows and columns."""
    indices = list(result.parameters().values())[:MOST_PARAMETERS]
    return {f"S{result.ports[row]}{result.ports[column]}": (row, column) for row, column in indices}


def expanded_uncertainty(result: Uncertainty) -> Iterator[tuple[Row, list[Row]]]:
    """Yield the headings and rows of tables of a `result` with its expanded uncertainty. Two parameters fit a page."""
    parameters = list(shown_parameters(result).items())
    frequency, size = result.network.f, np.abs(result.network.s)
    magnitude, degrees = result.expanded()
    for first in range(0, len(parameters), 2):
        pair = dict(parameters[first : first + 2])
        rows: list[Row] = []
        for point in evenly(len(frequency), _UNCERTAINTY_ROWS):
            cells = [hertz(frequency[point])]
            for row, column in pair.values():
                at = point, row, column
                cells.append(_with_uncertainty(size[at], magnitude[at], in_db=row != column))
                cells.append("any" if degrees[at] == 180 else f"± {_two_digits(degrees[at])}°")
            rows.append(tuple(cells))
        yield ("Frequency", *(heading for name in pair for heading in (f"|{name}|", "Phase"))), rows


def _with_uncertainty(size: float, uncertainty: float, in_db: bool) -> str:
    """The value ends at the same decimal as its uncertainty, in the same unit (GUM 7.2.6)."""
    uncertainty, unit = _half_width(uncertainty, size, in_db)
    if unit == _DECIBELS:
        size = 20 * np.log10(size)
    return f"{size:z.{_decimals(uncertainty)}f} ± {_two_digits(uncertainty)}{unit}"


def _half_width(uncertainty: float, size: float, in_db: bool) -> tuple[float, str]:
    """The figure and its unit. Decibels hold only for an uncertainty that is small beside the value."""
    if not in_db:
        return uncertainty, ""
    if uncertainty < size / 3:
        return DB_PER_NEPER * uncertainty / size, _DECIBELS
    return uncertainty, _LINEAR


def _polar(value: complex, in_db: bool, decimals: int) -> str:
    size, unit = (20 * np.log10(abs(value)), _DECIBELS) if in_db and value else (abs(value), "")
    return f"{size:z.{decimals}f}{unit}, {np.angle(value, deg=True):.1f}°"


def _two_digits(value: float) -> str:
    return f"{value:.1e}" if value < _SMALLEST_PLAIN else f"{value:.{_decimals(value)}f}"


def _decimals(value: float) -> int:
    """How many show two digits of `value`."""
    return max(0, 1 - int(np.floor(np.log10(max(value, _SMALLEST_PLAIN)))))
