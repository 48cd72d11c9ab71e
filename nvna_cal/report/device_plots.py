"""The plots of devices: their traces, with limit lines and uncertainty."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core import traces
from ..core.arrays import Real
from ..devices.figures import Corrected, taken_in
from ..devices.limits import Limits
from ..files.measurements.measured import Measured
from .figures import COLOURS, curve, frequency_axis, label_of, legend, panels

_MOST_PANELS = 16
_LEAST_SPAN = {"db": 0.2, "phase": 2.0, "vswr": 0.02, "delay": 0.01}  # so that noise is not blown up to a panel


def devices(
    named: Mapping[str, Corrected], limits: Limits | None = None, marked: frozenset[str] = frozenset()
) -> Figure:
    """Draw each measured parameter in dB, and each other quantity that has `limits`.

    Of more devices than there are colours, those that are `marked` stand out from the grey rest.
    """
    taken = {name: taken_in(device) for name, device in named.items()}
    widest = max((measured for measured, _ in taken.values()), key=lambda measured: measured.port_count)
    shown = _shown(widest, limits)
    figure, axes = panels(len(shown), columns=2 if len(shown) <= 4 else 3, height=2.5)
    frequency = np.unique(np.concatenate([measured.frequency for measured, _ in taken.values()]))
    for panel, (row, column, quantity) in zip(axes, shown, strict=True):
        title, unit, scale, _ = traces.QUANTITIES[quantity]
        parameter = traces.parameter_name(row, column)
        x = frequency_axis(panel, frequency, parameter, f"{title} ({unit})" if unit else title)
        hertz = frequency[-1] / x[-1] if x[-1] else 1.0
        lines = limits.lines(parameter, quantity, frequency) if limits else []
        for position, (name, (measured, uncertainty)) in enumerate(taken.items()):
            if max(row, column) >= measured.port_count:
                continue
            values, own_x = measured.b[:, row, column], measured.frequency / hertz
            y = traces.trace(quantity, measured.frequency, values) / scale
            if quantity == "phase" and lines:
                y = traces.phase_near(y, float(np.mean([line.value for line in lines])))
            label, style = _style(name, position, len(taken), name in marked)
            curve(panel, own_x, y, label, linestyle="-", **style)
            if uncertainty and uncertainty.budget and quantity == "db":
                width = uncertainty.expanded()[0][:, row, column]
                _band(panel, own_x, np.abs(values), width, "95% interval" + ", partial" * uncertainty.partial)
        for line in lines:
            ends, level = np.array([line.start, line.stop]) / hertz, [line.value / scale] * 2
            panel.plot(ends, level, "-", color="black", marker="v" if line.is_upper else "^", ms=4, label="limit")
        low, high = panel.get_ylim()
        if (lack := _LEAST_SPAN[quantity] - (high - low)) > 0:
            panel.set_ylim(low - lack / 2, high + lack / 2)
    legend(figure, axes)
    return figure


def _shown(device: Measured, limits: Limits | None) -> list[tuple[int, int, str]]:
    """The row, the column and the quantity of each panel. Those with a limit are never left out."""
    driving = traces.driving(device.b)
    measured = [
        (row, column, "db") for row, column in traces.parameters(device.port_count).values() if column in driving
    ]
    limited = [(each.row, each.column, each.quantity) for each in limits.bounds] if limits else []
    return list(dict.fromkeys([*measured[:_MOST_PANELS], *limited]))


def _style(name: str, position: int, count: int, is_marked: bool) -> tuple[str, dict[str, object]]:
    if count < len(COLOURS):  # the last colour is that of the limits
        return label_of(name), {"color": COLOURS[position]}
    if is_marked:
        return "not passed", {"color": COLOURS[1], "linewidth": 0.8, "zorder": 3}
    return "devices", {"color": "#999999", "linewidth": 0.5}


def _band(axes: Axes, x: Real, size: Real, width: Real, label: str) -> None:
    """An interval that reaches down to zero must not stretch the axis."""
    low = traces.decibels(np.maximum(size - width, size / 10))
    axes.fill_between(x, low, traces.decibels(size + width), color=COLOURS[0], alpha=0.2, linewidth=0, label=label)
