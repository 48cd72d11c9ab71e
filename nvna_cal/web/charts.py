"""Traces as the page draws them, thinned so that a long sweep stays fluid."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..bench.steps.kinds import kind_of
from ..bench.steps.step import Step
from ..calibration.calibration import Calibration
from ..core.arrays import Complex, Index, Real
from ..core.solr import ReciprocalThru
from ..core.waves import Waves
from ..report.summary import axis_of, terms_by_port
from ..run import Run
from ..run.history import Verification
from ..run.stages import port_data
from ..units import HERTZ

Chart = dict[str, Any]

STRETCHES = 400  # about one for each pixel of a chart's width
POINTS_A_STRETCH = 3
FLOOR = 1e-8  # -160 dB


def thinned(values: Complex) -> Index:
    """Return the rising indices of those finite `values` of a trace that are worth drawing, with both ends.

    Each stretch of the sweep keeps its highest point, its lowest, and the one at its sharpest bend. So a spike of a
    single point stays, even if it is in the phase alone.
    """
    count = len(values)
    if count <= STRETCHES * POINTS_A_STRETCH:
        return np.arange(count)
    width = -(-count // STRETCHES)
    stretches = np.minimum(np.arange(STRETCHES * width), count - 1).reshape(STRETCHES, width)
    level = np.abs(values)
    bend = np.pad(np.abs(np.diff(values, 2)), 1)
    kept = [stretches[np.arange(STRETCHES), rank[stretches].argmax(axis=1)] for rank in (level, -level, bend)]
    return np.unique(np.concatenate([[0, count - 1], *kept]))


def decibel_chart(title: str, frequency: Real, traces: Mapping[str, Complex]) -> Chart:
    """Return a chart with this `title` of the magnitudes of named `traces`, against their `frequency` in Hz."""
    unit, is_log = axis_of(frequency)
    lines = []
    for name, trace in traces.items():
        values = _finite(trace)
        at = thinned(values)
        decibels = 20 * np.log10(np.maximum(np.abs(values[at]), FLOOR))
        lines.append({"name": name, "x": frequency[at] / HERTZ[unit], "y": decibels.round(4)})
    return {"kind": "decibels", "title": title, "label": "dB", "lines": lines, "unit": unit, "log": is_log}


def smith_chart(title: str, traces: Mapping[str, Complex]) -> Chart:
    """Return a Smith chart with this `title` of named `traces` of reflection. Whatever lies outside goes on the rim."""
    lines = []
    for name, trace in traces.items():
        values = _finite(trace)
        values = values[thinned(values)]
        inside = 0.999 * values / np.maximum(np.abs(values), 0.999)
        impedance = (1 + inside) / (1 - inside)
        lines.append({"name": name, "real": impedance.real.round(4), "imag": impedance.imag.round(4)})
    return {"kind": "smith", "title": title, "lines": lines}


def result_charts(cal: Calibration) -> dict[str, list[Chart]]:
    """Return the charts of the solved "thrus" of `cal`, and those of its error "terms"."""
    thrus = []
    for (first, second), thru in cal.thrus.items():
        reflections = {f"S{first}{first}": thru.s[:, 0, 0], f"S{second}{second}": thru.s[:, 1, 1]}
        transmission = {f"S{second}{first}": thru.s[:, 1, 0]}
        thrus.append(decibel_chart(f"Thru {first}-{second}: transmission", cal.frequency, transmission))
        thrus.append(decibel_chart(f"Thru {first}-{second}: reflection", cal.frequency, reflections))
    terms = []
    for title, values in terms_by_port(cal).items():
        by_port = {f"Port {port}": values[:, position] for position, port in enumerate(cal.ports)}
        terms.append(decibel_chart(title, cal.frequency, by_port))
    return {"thrus": thrus, "terms": terms}


def verification_chart(result: Verification) -> Chart:
    """Return a chart of each error of a verification's `result` over its limit, so that above 0 dB it fails."""
    shares = (result.error / result.limit).astype(complex)
    traces = {name: shares[:, position] for position, name in enumerate(result.parameters)}
    return decibel_chart("Verification: the error over its limit (above 0 dB fails)", result.frequency, traces)


def _finite(values: Complex) -> Complex:
    return np.where(np.isfinite(values), values, 0)


class StepTraces:
    """Turns the sweeps of one step into charts.

    A reflect is shown against the empty port, which takes out the cable's loss and delay. A thru is corrected with the
    reflects of its ports. Without those readings, the raw ratios are shown.
    """

    def __init__(self, run: Run, step: Step):
        self._run = run
        self._ports = step.ports
        self._is_thru = kind_of(step).is_thru
        self._port_matrices = _solved_ports(run, step.ports) if self._is_thru else []
        self._full_reflection = np.stack([_largest_reflection(run, port) for port in step.ports], axis=1)

    def charts(self, waves: Waves) -> list[Chart]:
        """Return a Smith chart and a dB chart of the raw `waves` of the step's ports."""
        with np.errstate(all="ignore"):  # nothing may be connected yet
            title, reflections, transmissions = self._thru(waves) if self._is_thru else self._reflects(waves)
        return [smith_chart(title, reflections), decibel_chart(title, waves.frequency, reflections | transmissions)]

    def scaled(self, waves: Waves) -> Complex:
        """Return the ratios of raw `waves` as (points, traces), over the level that a full reflection has."""
        raw = waves.ratios().b
        reflections = np.diagonal(raw, axis1=1, axis2=2)
        self._full_reflection = np.maximum(self._full_reflection, np.abs(reflections))
        scale = np.sqrt(self._full_reflection[:, :, None] * self._full_reflection[:, None, :])
        return np.reshape(raw / scale, (len(raw), -1))

    def _reflects(self, waves: Waves) -> tuple[str, dict[str, Complex], dict[str, Complex]]:
        raw = waves.ratios().b
        empty = self._run.readings.empty
        if not all(port in empty for port in self._ports):
            return "Raw", self._named_reflections(raw), {}
        bare = np.stack([empty[port].mean.s()[:, 0, 0] for port in self._ports], axis=1)
        return "Against the empty port", self._named_reflections(raw / bare[:, None, :]), {}

    def _thru(self, waves: Waves) -> tuple[str, dict[str, Complex], dict[str, Complex]]:
        first, second = self._ports
        raw = waves.ratios()
        if not self._port_matrices:
            return "Raw", self._named_reflections(raw.b), {f"S{second}{first}": raw.b[:, 1, 0]}
        thru = ReciprocalThru.solve(self._port_matrices[0], self._port_matrices[1], raw)
        reflections = {f"S{first}{first}": thru.s11, f"S{second}{second}": thru.s22}
        return "Corrected with the reflects", reflections, {f"S{second}{first}": thru.s21}

    def _named_reflections(self, ratios: Complex) -> dict[str, Complex]:
        return {f"S{port}{port}": ratios[:, position, position] for position, port in enumerate(self._ports)}


def _solved_ports(run: Run, ports: tuple[int, ...]) -> list[Complex]:
    """The error matrices of these `ports`, or nothing unless each has all its reflects."""
    data = port_data(run)
    if any(len(data[port].names) < len(run.standards[port]) for port in ports):
        return []
    return [data[port].matrix for port in ports]


def _largest_reflection(run: Run, port: int) -> Real:
    """The largest raw magnitude that a `port` has shown at each point."""
    readings = [reading for (own_port, _), reading in run.reflects.items() if own_port == port]
    if port in run.readings.empty:
        readings.append(run.readings.empty[port])
    levels = [np.abs(reading.mean.s()[:, 0, 0]) for reading in readings]
    return np.asarray(np.max([np.full(len(run.frequency), FLOOR), *levels], axis=0))
