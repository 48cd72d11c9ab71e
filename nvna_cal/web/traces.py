"""A sweep of a step's ports, made as readable as the run's readings so far allow."""

import numpy as np

from ..bench.steps.kinds import Step
from ..core.arrays import Complex, Real
from ..core.solr import ReciprocalThru
from ..core.waves import Waves
from ..run import Run
from ..run.stages import port_data
from .charts import FLOOR, Chart, decibel_chart, smith_chart


class StepTraces:
    """Turns the sweeps of one step into charts.

    A reflect is shown against the empty port, which takes out the cable's loss and delay. A thru is corrected with the
    reflects of its ports. Without those readings, the raw ratios are shown.

    Parameters
    ----------
    run : Run
        The run so far.
    step : Step
        The step.
    """

    def __init__(self, run: Run, step: Step):
        self._run = run
        self._ports = step.ports
        self._is_thru = step.kind == "thru"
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


def stored_waves(run: Run, step: Step) -> Waves | None:
    """Return what a `run` holds for a reflect or a thru `step`, as one sweep of its ports. Otherwise return None."""
    if step.kind not in ("reflect", "thru") or not step.is_done(run):
        return None
    if step.kind == "thru":
        first, second = step.ports
        return run.thrus[first, second].mean
    reflections = np.stack([run.reflects[each].mean.s()[:, 0, 0] for each in step.connections.items()], axis=1)
    return Waves.from_raw(run.frequency, reflections[:, :, None] * np.eye(len(step.ports)), None)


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
