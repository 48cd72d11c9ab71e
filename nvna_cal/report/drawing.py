"""The picture of each kind of result, for its method `plot` and for --plot."""

from collections.abc import Iterable, Mapping
from functools import singledispatch
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..calibration.calibration import Calibration
from ..calibration.power_curve import PowerCurve
from ..calibration.uncertainty import Uncertainty
from ..checks.drift import Drift
from ..core import traces
from ..core.absolute import Power, Waveforms, dbm
from ..core.arrays import Real
from ..core.waves import Waves
from ..devices.figures import Corrected, taken_in
from ..devices.limits import Judgement, Limits
from ..devices.lot import Lot
from ..errors import InputError
from ..files import PathLike
from ..files.measurements.measured import Measured
from ..findings import Finding, faults
from ..run.history import Verification
from . import plots, power_sweep
from .figures import (
    COLOURS,
    caption,
    curve,
    frequency_axis,
    label_of,
    legend,
    panels,
    picture_file,
    save_figure,
    styled,
)

_MOST_REMARKS = 8
_MOST_PANELS = 16
_LEAST_SPAN = {"db": 0.2, "phase": 2.0, "vswr": 0.02, "delay": 0.01}  # so that noise is not blown up to a panel


def plot(result: object, path: PathLike | None, overwrite: bool) -> Figure:
    """Do what `Drawable.plot` says."""
    file = None if path is None else picture_file(path, overwrite)
    with styled():
        figure = _drawn(result)
        if file:
            save_figure(figure, file)
    return figure


def save_devices(
    path: Path, named: Mapping[str, Corrected], limits: Limits | None, marked: frozenset[str], title: str
) -> None:
    """Draw devices by their names, with any `limits`, into the file at `path`. Those that are `marked` stand out."""
    with styled():
        save_figure(_devices(named, limits, marked, title), path)


def _titled(figure: Figure, title: str, findings: Iterable[Finding]) -> Figure:
    lines = list(dict.fromkeys(map(str, faults(findings))))
    more = [f"There are {len(lines) - _MOST_REMARKS} more warnings."] if len(lines) > _MOST_REMARKS else []
    if lines:
        caption(figure, [*lines[:_MOST_REMARKS], *more])
    figure.suptitle(title, fontsize=10, wrap=True)
    figure.set_figheight(figure.get_figheight() + 0.3)
    return figure


def _devices(named: Mapping[str, Corrected], limits: Limits | None, marked: frozenset[str], title: str) -> Figure:
    findings = [finding for device in named.values() for finding in taken_in(device)[0].origin.findings]
    return _titled(_traces(named, limits, marked), title, findings)


@singledispatch
def _drawn(result: object) -> Figure:
    raise InputError(f"There is no plot of a {type(result).__name__}.")


_drawn.register(Waveforms, plots.waveforms)
_drawn.register(PowerCurve, power_sweep.drawn)


@_drawn.register
def _calibration(cal: Calibration) -> Figure:
    return _titled(plots.error_terms(cal), repr(cal), cal.findings)


@_drawn.register
def _verification(result: Verification) -> Figure:
    figure = _titled(plots.verification(result), f"{'PASS' if result.passed else 'FAIL'}: {result.title}", ())
    caption(figure, [str(result)])
    return figure


@_drawn.register
def _uncertainty(result: Uncertainty) -> Figure:
    figure = _traces({"device": result})
    return _titled(figure, "The uncertainty is partial" if result.partial else "", result.findings)


@_drawn.register
def _drift(result: Drift) -> Figure:
    return _titled(plots.drift(result), "Drift", result.findings)


@_drawn.register
def _judgement(result: Judgement) -> Figure:
    assert result._judged is not None
    device, limits = result._judged
    return _titled(_traces({"device": device}, limits), str(result), result.findings)


@_drawn.register
def _lot(lot: Lot) -> Figure:
    entries = lot.entries()
    named = {entry.name: lot.read(entry.name) for entry in entries if (lot.folder / entry.file).is_file()}
    if not named:
        raise InputError(f"{lot.folder} has no device to draw. Measure one first.")
    marked = frozenset(entry.name for entry in entries if entry.is_refused)
    gone = f". The files of {len(entries) - len(named)} are gone" if len(named) < len(entries) else ""
    return _devices(named, lot.limits, marked, lot.tally() + gone)


@_drawn.register
def _waves(waves: Waves) -> Figure:
    _, receivers, drives = waves.a.shape
    ports = waves.origin.ports or range(1, receivers + 1)
    driving = waves.origin.drives or (ports if waves.is_square else ())
    figure, axes = panels(drives)
    for column, panel in enumerate(axes):
        title = f"Port {driving[column]} drives" if driving else f"Drive {column + 1}"
        x = frequency_axis(panel, waves.frequency, title, "Magnitude (dB)")
        for row, port in enumerate(ports):
            curve(panel, x, traces.decibels(waves.a[:, row, column]), f"a{port}")
            curve(panel, x, traces.decibels(waves.b[:, row, column]), f"b{port}")
    legend(figure, axes)
    return _titled(figure, "Corrected waves" if waves.origin.corrected else "Raw waves", waves.origin.findings)


@_drawn.register
def _power(power: Power) -> Figure:
    figure, axes = panels(power.incident.shape[2])
    for column, panel in enumerate(axes):
        title = f"Port {power.drives[column]} drives" if power.drives else f"Drive {column + 1}"
        x = frequency_axis(panel, power.frequency, title, "Power (dBm)")
        for row, port in enumerate(power.ports):
            for name, watts in (("incident", power.incident), ("reflected", power.reflected)):
                curve(panel, x, dbm(np.maximum(watts[:, row, column], 1e-23)), f"Port {port}, {name}")
    legend(figure, axes)
    return _titled(figure, "Power at the reference planes", power.findings)


def _traces(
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
