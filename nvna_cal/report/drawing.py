"""The picture of each kind of result, for its method `plot` and for --plot."""

from collections.abc import Iterable, Mapping
from functools import singledispatch
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..calibration.calibration import Calibration
from ..calibration.power_curve import PowerCurve
from ..calibration.uncertainty import Uncertainty
from ..checks.drift import Drift
from ..core.absolute import Power, Waveforms, dbm
from ..core.traces import decibels
from ..core.waves import Waves
from ..devices.figures import Corrected, taken_in
from ..devices.limits import Judgement, Limits
from ..devices.lot import Lot
from ..errors import InputError
from ..files import PathLike, as_path
from ..files.atomic import require_free
from ..findings import Finding, faults
from ..run.history import Verification
from . import device_plots, plots, power_sweep
from .figures import caption, curve, frequency_axis, legend, panels, save_figure, styled

_MOST_REMARKS = 8


def plot(result: object, path: PathLike | None, overwrite: bool) -> Figure:
    """Do what `Drawable.plot` says."""
    file = None if path is None else as_path(path)
    if file:
        if file.suffix.lower() not in power_sweep.PLOT_SUFFIXES:
            raise InputError(f"A plot is saved as .png, .svg or .pdf, so {file.name} needs another ending.")
        require_free(file, overwrite)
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
    return _titled(device_plots.devices(named, limits, marked), title, findings)


@singledispatch
def _drawn(result: object) -> Figure:
    raise InputError(f"There is no plot of a {type(result).__name__}.")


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
    figure = device_plots.devices({"device": result})
    return _titled(figure, "The uncertainty is partial" if result.partial else "", result.findings)


@_drawn.register
def _drift(result: Drift) -> Figure:
    return _titled(plots.drift(result), "Drift", result.findings)


@_drawn.register
def _judgement(result: Judgement) -> Figure:
    assert result._judged is not None
    device, limits = result._judged
    return _titled(device_plots.devices({"device": device}, limits), str(result), result.findings)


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
            curve(panel, x, decibels(waves.a[:, row, column]), f"a{port}")
            curve(panel, x, decibels(waves.b[:, row, column]), f"b{port}")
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


_drawn.register(Waveforms, plots.waveforms)
_drawn.register(PowerCurve, power_sweep.drawn)
