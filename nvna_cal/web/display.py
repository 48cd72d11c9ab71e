"""A corrected device as the operator wants to see it: format, parameters, markers, limits and a stored trace."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..core import traces
from ..core.arrays import Complex, Real
from ..devices.limits import Limits
from ..errors import InputError
from ..report.summary import axis_of
from ..units import HERTZ, hertz, parse_quantity
from .charts import Chart, smith_chart, thinned
from .forms import Fields, text

if TYPE_CHECKING:
    import skrf

SMITH = "smith"
MOST_MARKERS = 8
MOST_VSWR = 100.0  # which is drawn for any above it
_OF_REFLECTIONS = ("vswr", SMITH)  # the formats that mean nothing for a transmission


@dataclass
class Display:
    """The operator's choices, for a device with `port_count` ports of which those in `driving`, from 0, send power."""

    port_count: int
    driving: list[int]
    limits: Limits | None
    format: str = "db"
    markers: str = ""
    hidden: frozenset[str] = frozenset()
    stored: "tuple[str, skrf.Network] | None" = None

    def __post_init__(self) -> None:
        everything = traces.parameters(self.port_count)
        self.parameters = {name: at for name, at in everything.items() if at[1] in self.driving}
        self.hidden = frozenset(name for name, at in self.parameters.items() if at[1] != self.driving[0])

    def choose(self, fields: Fields) -> None:
        """Take the entries of the display's form."""
        if fields.get("format") in (*traces.QUANTITIES, SMITH):
            self.format = fields["format"]
        self.markers = text(fields, "markers")
        self.hidden = frozenset(self.parameters.keys() - fields.keys())

    def choices(self) -> dict[str, object]:
        """Return the state of the display's form."""
        parameters = [[name, name not in self.hidden] for name in self.parameters]
        stored = self.stored[0] if self.stored else ""
        return {"format": self.format, "parameters": parameters, "markers": self.markers, "stored": stored}

    def view(self, title: str, device: "skrf.Network") -> dict[str, object]:
        """Return the page's parts "charts" and "markers" of a `device`. Transmission has a chart of its own."""
        frequency, problem = device.f, ""
        try:
            points = self._marked_points(frequency)
        except InputError as error:
            points, problem = [], str(error)
        shown = self._shown()
        charts = []
        columns: dict[str, list[str]] = {}
        for kind in ("transmission", "reflection"):
            own = {name: at for name, at in shown.items() if (at[0] == at[1]) == (kind == "reflection")}
            named = {name: device.s[:, row, column] for name, (row, column) in own.items()}
            if self.stored:
                named |= {f"{name} stored": self.stored[1].s[:, row, column] for name, (row, column) in own.items()}
            if named:
                charts.append(self._chart(f"{title}: {kind}", frequency, named, points))
                columns |= {name: self._readings(frequency, values, points) for name, values in named.items()}
        places = [f"{number}: {hertz(frequency[point])}" for number, point in enumerate(points, 1)]
        rows = [["Marker", *columns], *zip(places, *columns.values(), strict=True)] if points else []
        return {"charts": charts, "markers": {"rows": rows, "problem": problem}}

    def _shown(self) -> dict[str, tuple[int, int]]:
        """If the format suits none of those that are chosen, it shows the first that it does."""
        usable = {n: at for n, at in self.parameters.items() if at[0] == at[1] or self.format not in _OF_REFLECTIONS}
        return {name: at for name, at in usable.items() if name not in self.hidden} or dict([*usable.items()][:1])

    def _chart(self, title: str, frequency: Real, named: dict[str, Complex], points: list[int]) -> Chart:
        if self.format == SMITH:
            chart = smith_chart(title, named)
            chart["dots"] = smith_chart("", {name: values[points] for name, values in named.items()})["lines"]
        else:
            chart = self._against_frequency(title, frequency, named, points)
        for line in chart["lines"]:
            parameter, *stored = line["name"].split()
            line |= {"colour": list(self.parameters).index(parameter), "stored": bool(stored)}
        return chart

    def _against_frequency(self, title: str, frequency: Real, named: dict[str, Complex], points: list[int]) -> Chart:
        quantity = traces.QUANTITIES[self.format]
        unit, is_log = axis_of(frequency)
        x = frequency / HERTZ[unit]
        lines, dots, limits = [], [], []
        for name, values in named.items():
            y = traces.trace(self.format, frequency, values) / quantity.scale
            y = np.minimum(y, MOST_VSWR) if self.format == "vswr" else y
            known = np.nan_to_num(y)
            at = thinned((known - known.min()).astype(complex))  # which keeps each stretch's highest and lowest
            lines.append({"name": name, "x": x[at], "y": y[at].round(5)})
            dots.append({"x": x[points], "y": y[points]})
            for line in self.limits.lines(name, self.format, frequency) if self.limits else ():
                ends = [line.start / HERTZ[unit], line.stop / HERTZ[unit]]
                limits.append({"x": ends, "y": line.value / quantity.scale})
        label = f"{quantity.title}, {quantity.unit}" if quantity.unit else quantity.title
        drawn = {"lines": lines, "dots": dots, "limits": limits}
        return {"kind": self.format, "title": title, "label": label, "unit": unit, "log": is_log, **drawn}

    def _marked_points(self, frequency: Real) -> list[int]:
        """A marker sits on the nearest point. A number without a unit is in that of the axis."""
        units = HERTZ | {"": HERTZ[axis_of(frequency)[0]]}
        if re.search(r"\d,\d", self.markers):
            raise InputError("Write a decimal point in a frequency, and a space after the comma between two.")
        points = []
        for typed in filter(str.strip, re.split(r"[,;]", self.markers)):
            hz = parse_quantity(typed, units)
            if not frequency[0] * (1 - 1e-6) <= hz <= frequency[-1] * (1 + 1e-6):
                raise InputError(f"{typed.strip()} is outside {hertz(frequency[0])} to {hertz(frequency[-1])}.")
            points.append(int(np.abs(frequency - hz).argmin()))
        return points[-MOST_MARKERS:]

    def _readings(self, frequency: Real, values: Complex, points: list[int]) -> list[str]:
        """From the sweep itself, and not from the thinned line."""
        if self.format == SMITH:
            return [f"{abs(value):.4f} at {np.angle(value, deg=True):z.1f}°" for value in values[points]]
        return [traces.in_words(self.format, value) for value in traces.trace(self.format, frequency, values)[points]]
