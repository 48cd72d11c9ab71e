"""The plots of the report. Each is low enough that a printed page holds three."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ..calibration.calibration import Calibration
from ..calibration.uncertainty import Uncertainty
from ..checks.drift import MUCH_DRIFT, Drift
from ..core.absolute import Waveforms
from ..core.arrays import Complex, Real, evenly
from ..core.model import ErrorModel
from ..core.regions import total_variance
from ..core.sol import correct_reflection
from ..core.traces import decibels
from ..run import Run
from ..run.history import Verification, is_transmission
from ..run.stages import SolvedThru, port_data
from ..units import ports_named
from .figures import COLOURS, caption, curve, frequency_axis, label_of, legend, log_curve, panels
from .summary import terms_by_port
from .tables import MOST_PARAMETERS, shown_parameters

_MOST_DRAWN = 1500
_MARKERS = "osD^v<>"


def error_terms(cal: Calibration) -> Figure:
    """Draw the size of each error term of `cal`, with a curve for each port."""
    terms = terms_by_port(cal)
    figure, axes = panels(len(terms), columns=3, height=1.7)
    for panel, (title, values) in zip(axes, terms.items(), strict=True):
        x = frequency_axis(panel, cal.frequency, title, "Magnitude (dB)")
        for position, port in enumerate(cal.ports):
            curve(panel, x, decibels(values[:, position]), f"Port {port}", linewidth=0.9)
    legend(figure, axes)
    return figure


def thru(frequency: Real, solved: SolvedThru) -> Figure:
    """Draw a `solved` thru against `frequency`, in Hz: its loss, its match, and what its sign rests on."""
    figure, (loss, match, roots, misfit) = panels(4, height=1.75)
    s = solved.s
    x = frequency_axis(loss, frequency, "Transmission, S21 = S12", "Magnitude (dB)")
    curve(loss, x, decibels(s[:, 1, 0]), "solved")
    if solved.definition is not None:
        curve(loss, x, decibels(solved.definition[:, 1, 0]), "definition")
        loss.legend()
    frequency_axis(match, frequency, "Reflection", "Magnitude (dB)")
    curve(match, x, decibels(s[:, 0, 0]), "S11")
    curve(match, x, decibels(s[:, 1, 1]), "S22")
    match.legend()
    residual = np.angle(s[:, 1, 0] * np.exp(-1j * solved.root.line), deg=True)
    frequency_axis(misfit, frequency, "Phase of S21 less the fitted delay", "Phase (°)")
    curve(misfit, x, residual, "")
    _draw_roots(roots, frequency, solved, residual)
    legend(figure, [roots])
    return figure


def _draw_roots(axes: Axes, frequency: Real, solved: SolvedThru, residual: Real) -> None:
    root = solved.root
    end = "the cutoff" if solved.cutoff else "DC"
    title = f"Both roots, and the fit down to {end}"
    x = frequency_axis(axes, frequency, title, "Phase of S21 (°)", may_be_log=False)
    line = np.degrees(root.line)
    # A waveguide's cutoff takes the place of DC, and its phase goes with √(f² − fc²).
    below = np.linspace(solved.cutoff or 0, frequency[0], 50)
    axis = np.sqrt(below**2 - below[0] ** 2)
    extrapolated = line[0] + 360 * root.delay * axis[-1]
    at_dc = root.offset + 180 * np.rint((extrapolated - root.offset) / 180)
    # Whole turns say nothing, so the line is moved to meet DC within half a turn.
    turns = 360 * np.rint(at_dc / 360)
    curve(axes, x, line + residual - turns, "chosen root")
    curve(axes, x, line + residual - turns + 180, "other root")
    x_below = below * x[-1] / frequency[-1]
    line_below = np.interp(axis, [0, axis[-1]], [at_dc, line[0]])
    fitted = np.concatenate([line_below, line]) - turns
    axes.plot([*x_below, *x], fitted, ":", color="black", linewidth=1, label="fitted delay")
    axes.plot(x_below[0], 0, "o", color="black", fillstyle="none", label=f"passive, at {end}")


def standards(run: Run, model: ErrorModel) -> Figure:
    """Draw a Smith chart for each port of a `run`, with its reflects as defined and as corrected by `model`."""
    ports = {port: data.as_fixed for port, data in port_data(run).items()}
    figure, axes = panels(len(ports), columns=4, height=2.3)
    names = list(dict.fromkeys(name for data in ports.values() for name in data.names))
    for position, (panel, data) in enumerate(zip(axes, ports.values(), strict=True)):
        _draw_smith_chart(panel)
        for name, measured, ideal, valid in zip(data.names, data.measured, data.ideal, data.valid, strict=True):
            corrected = correct_reflection(model.matrices[:, position], measured)
            _draw_standard(panel, name, names.index(name), ideal[valid], corrected[valid])
        panel.set(title=f"Port {data.port}", xlabel="Re Γ", ylabel="Im Γ", aspect="equal")
    legend(figure, axes)
    return figure


def _draw_smith_chart(axes: Axes) -> None:
    rim = Circle((0, 0), 1, fill=False, color="#888888", linewidth=0.8)
    axes.add_patch(rim)
    for value in (0.2, 0.5, 1, 2, 5):
        resistance = (value / (1 + value), 0), 1 / (1 + value)
        inductive, capacitive = ((1, 1 / value), 1 / value), ((1, -1 / value), 1 / value)
        for centre, radius in (resistance, inductive, capacitive):
            axes.add_artist(Circle(centre, radius, fill=False, color="#dddddd", linewidth=0.6, clip_path=rim))
    axes.plot([-1, 1], [0, 0], "-", color="#dddddd", linewidth=0.6)
    axes.grid(False)


def _draw_standard(axes: Axes, name: str, order: int, ideal: Complex, corrected: Complex) -> None:
    colour, marker = COLOURS[order % len(COLOURS)], _MARKERS[order % len(_MARKERS)]
    dots = corrected[evenly(len(corrected), 13)]
    axes.plot(ideal.real, ideal.imag, "-", color=colour, linewidth=1)
    axes.plot(dots.real, dots.imag, marker, color=colour, markersize=4, fillstyle="none", label=label_of(name))
    axes.plot(dots[:1].real, dots[:1].imag, marker, color=colour, markersize=6)


def verification(result: Verification) -> Figure:
    """Draw the error and the limit of each parameter of a `result`. Of many, draw the worst of each kind."""
    error, limit = result.error, result.limit
    if len(result.parameters) <= MOST_PARAMETERS:
        groups = {name: [column] for column, name in enumerate(result.parameters)}
    else:
        transmits = np.array([is_transmission(name) for name in result.parameters])
        groups = {
            "The worst reflection": np.flatnonzero(~transmits).tolist(),
            "The worst transmission": np.flatnonzero(transmits).tolist(),
        }
    figure, axes = panels(len(groups), columns=MOST_PARAMETERS, height=1.8)
    points = np.arange(len(result.frequency))
    for panel, (title, columns) in zip(axes, groups.items(), strict=True):
        worst = np.array(columns)[(error[:, columns] / limit[:, columns]).argmax(axis=1)]
        x = frequency_axis(panel, result.frequency, title, "Vector error (linear)")
        log_curve(panel, x, error[points, worst], "difference from the reference")
        log_curve(panel, x, limit[points, worst], "limit")
    legend(figure, axes)
    return figure


def budget(result: Uncertainty) -> Figure:
    """Draw the standard uncertainty from each source, for the first few parameters of a `result`."""
    parameters = shown_parameters(result)
    figure, axes = panels(len(parameters), columns=MOST_PARAMETERS, height=2.1)
    at = evenly(len(result.network.f), _MOST_DRAWN)
    for panel, (name, (row, column)) in zip(axes, parameters.items(), strict=True):
        x = frequency_axis(panel, result.network.f[at], name, "Standard uncertainty")
        for source, covariance in result.budget.items():
            log_curve(panel, x, np.sqrt(total_variance(covariance[at, row, column]) / 2), label_of(source))
    legend(figure, axes)
    return figure


def drift(result: Drift) -> Figure:
    """Draw the change of each standard in a `result`, with a panel for each port and each thru."""
    groups: dict[str, dict[str, Real]] = {}
    for title, change in result.curves.items():
        kind, number, *standard = title.split(" ", 2)  # "Port 1 short", or "Thru 1-2"
        groups.setdefault(f"{kind} {number}", {})[standard[0] if standard else "thru"] = change
    names = list(dict.fromkeys(name for group in groups.values() for name in group))
    figure, axes = panels(len(groups), columns=4, height=1.8)
    for panel, (title, group) in zip(axes, groups.items(), strict=True):
        x = frequency_axis(panel, result.frequency, title, "Vector change (linear)")
        for name, change in group.items():
            log_curve(panel, x, change, label_of(name), color=COLOURS[names.index(name) % len(COLOURS)])
        panel.axhline(MUCH_DRIFT, color="black", linewidth=0.8, linestyle=":", label="warning level")
    legend(figure, axes)
    return figure


def waveforms(waves: Waveforms) -> Figure:
    """Draw the voltage, the current and the load line of `waves`, with their warnings."""
    figure, axes = panels(3, columns=3, height=3.2)
    voltage, current, load_line = axes
    dc = f"with DC at {ports_named(sorted(waves.dc))}" if waves.dc else "without DC"
    voltage.set(title="Voltage", xlabel="Time (ps)", ylabel=f"Voltage (V), {dc}")
    current.set(title="Current into the device", xlabel="Time (ps)", ylabel=f"Current (mA), {dc}")
    load_line.set(title="Load line", xlabel="Voltage (V)", ylabel="Current (mA)")
    for position, port in enumerate(waves.ports):
        volts, milliamperes = waves.voltage[:, position], 1e3 * waves.current[:, position]
        curve(voltage, waves.time * 1e12, volts, f"Port {port}")
        curve(current, waves.time * 1e12, milliamperes, f"Port {port}")
        curve(load_line, np.append(volts, volts[0]), np.append(milliamperes, milliamperes[0]), f"Port {port}")
    voltage.legend()
    caption(figure, [str(finding) for finding in waves.findings])
    if any(finding.code == "comb-nominal" for finding in waves.findings):
        figure.suptitle("The comb's phase is a nominal 180°")
    return figure
