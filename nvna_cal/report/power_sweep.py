"""The plots of a power sweep."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..calibration.power_curve import COMPRESSIONS, PowerCurve
from ..core.amplifier import OUTPUT
from ..errors import InputError
from ..files import PathLike, as_path
from ..files.atomic import replacing, require_free
from ..units import hertz
from .figures import caption, curve, panels, styled

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_MOST_HARMONICS = 7
_MOST_WAVEFORMS = 4
_INPUT_POWER = "Incident power (dBm)"


def save_plot(path: PathLike, sweep: PowerCurve, *, overwrite: bool = False) -> None:
    """Draw a power sweep, with its warnings. Harmonics, efficiency and waveforms are drawn if it has them.

    Parameters
    ----------
    path : str or path
        A .png, .svg or .pdf file to write.
    sweep : PowerCurve
        What `power_sweep` returned.
    overwrite : bool
        Whether a file that exists may be replaced.

    Raises
    ------
    InputError
        If the name has another ending, or the file cannot be written.
    """
    file = as_path(path)
    if file.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"A plot is saved as .png, .svg or .pdf, so {file.name} needs another ending.")
    if not isinstance(sweep, PowerCurve):
        raise InputError(f"This draws the result of power_sweep, not a {type(sweep).__name__}.")
    require_free(file, overwrite)
    with styled(), replacing(file) as stream:
        drawn(sweep).savefig(stream, format=file.suffix[1:].lower(), dpi=150)


def drawn(sweep: PowerCurve) -> Figure:
    """Return the figure of `save_plot`."""
    drawings = [_output, _gain, _am_pm, _reflections]
    if len(sweep.frequency) > 1:
        drawings.append(_harmonics)
    if sweep.dc_volts.size:
        drawings.append(_efficiency)
    if sweep.has_phase:
        drawings += [_voltage, _current, _load_line]
    figure, axes = panels(len(drawings), columns=2 if len(drawings) == 4 else 3, height=2.8)
    for draw, panel in zip(drawings, axes, strict=True):
        draw(panel, sweep)
        if len(panel.get_legend_handles_labels()[1]) > 1:
            panel.legend(fontsize=7)
    figure.suptitle(f"Power sweep at {hertz(sweep.frequency[0])}")
    caption(figure, _caption(sweep))
    return figure


def _caption(sweep: PowerCurve) -> list[str]:
    own = [text for text in (sweep.stopped, *sweep.warnings) if text]
    others = [str(finding) for finding in sweep.findings if finding.message not in own]
    return [" ".join(sweep.summary()), *own, *others]


def _output(axes: Axes, sweep: PowerCurve) -> None:
    axes.set(title="Output power", xlabel=_INPUT_POWER, ylabel="Into the load (dBm)")
    curve(axes, sweep.incident_dbm, sweep.output_dbm, "output")
    for db, marker in zip(COMPRESSIONS, "os", strict=True):
        if point := sweep.compression_point(db):
            axes.plot(point.incident_dbm, point.output_dbm, marker, linestyle="", label=f"{db} dB compression")


def _gain(axes: Axes, sweep: PowerCurve) -> None:
    axes.set(title="Power gain", xlabel=_INPUT_POWER, ylabel="Gain (dB)")
    curve(axes, sweep.incident_dbm, sweep.gain_db, "gain")
    if sweep.small_signal_gain_db is not None:
        axes.axhline(sweep.small_signal_gain_db, color="black", linewidth=0.8, linestyle=":", label="small-signal")


def _am_pm(axes: Axes, sweep: PowerCurve) -> None:
    axes.set(title="AM/PM", xlabel=_INPUT_POWER, ylabel="Change of phase (°)")
    curve(axes, sweep.incident_dbm, sweep.am_pm_deg, "")


def _reflections(axes: Axes, sweep: PowerCurve) -> None:
    axes.set(title="Reflection", xlabel=_INPUT_POWER, ylabel="Magnitude (linear)")
    curve(axes, sweep.incident_dbm, np.abs(sweep.input_reflection), "input")
    curve(axes, sweep.incident_dbm, np.abs(sweep.load_reflection[:, 0]), "load")
    axes.set_ylim(0, 1.2 * axes.get_ylim()[1])


def _harmonics(axes: Axes, sweep: PowerCurve) -> None:
    axes.set(title="Harmonics at the output", xlabel=_INPUT_POWER, ylabel="Level (dBc)")
    for order, dbc in enumerate(sweep.harmonics_dbc.T[1:_MOST_HARMONICS], start=2):
        curve(axes, sweep.incident_dbm, dbc, f"harmonic {order}")


def _efficiency(axes: Axes, sweep: PowerCurve) -> None:
    axes.set(title="Efficiency", xlabel=_INPUT_POWER, ylabel="Efficiency (%)")
    curve(axes, sweep.incident_dbm, sweep.efficiency_percent, "Pout/Pdc")
    curve(axes, sweep.incident_dbm, sweep.pae_percent, "PAE")


def _voltage(axes: Axes, sweep: PowerCurve) -> None:
    axes.set(title="Output voltage", xlabel="Time (ps)", ylabel="Voltage (V), without DC")
    for label, index in _shown_levels(sweep).items():
        period = sweep.waveforms(index)
        curve(axes, 1e12 * period.time, period.voltage[:, OUTPUT], label)


def _current(axes: Axes, sweep: PowerCurve) -> None:
    axes.set(title="Current into the output", xlabel="Time (ps)", ylabel="Current (mA), without DC")
    for label, index in _shown_levels(sweep).items():
        period = sweep.waveforms(index)
        curve(axes, 1e12 * period.time, 1e3 * period.current[:, OUTPUT], label)


def _load_line(axes: Axes, sweep: PowerCurve) -> None:
    axes.set(title="Load line", xlabel="Voltage (V)", ylabel="Current (mA)")
    for label, index in _shown_levels(sweep).items():
        period = sweep.waveforms(index)
        volts, milliamperes = period.voltage[:, OUTPUT], 1e3 * period.current[:, OUTPUT]
        curve(axes, np.append(volts, volts[0]), np.append(milliamperes, milliamperes[0]), label)


def _shown_levels(sweep: PowerCurve) -> dict[str, int]:
    """The positions of a few levels from the lowest to the highest, by their labels."""
    positions = np.linspace(0, len(sweep.level_dbm) - 1, _MOST_WAVEFORMS).round().astype(int).tolist()
    return {f"{sweep.level_dbm[index]:g} dBm": index for index in positions}
