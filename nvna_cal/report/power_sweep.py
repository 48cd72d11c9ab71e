"""The plots of a power sweep."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..calibration.power_curve import COMPRESSIONS, PowerCurve
from ..core.absolute import Waveforms
from ..core.amplifier import OUTPUT
from ..core.arrays import Real
from ..errors import InputError
from ..files import PathLike
from ..units import hertz
from .figures import caption, curve, panels, picture_file, save_figure, styled

_MOST_HARMONICS = 7
_MOST_WAVEFORMS = 4
_INPUT_POWER = "Incident power (dBm)"


def save_plot(path: PathLike, sweep: PowerCurve | Sequence[PowerCurve], *, overwrite: bool = False) -> None:
    """Draw a power sweep, with its warnings. Harmonics, efficiency and waveforms are drawn if it has them.

    Parameters
    ----------
    path : str or path
        A .png, .svg or .pdf file to write.
    sweep : PowerCurve, or a list of them
        What `power_sweep` returned. Of several, the output, the gain, AM/PM and PAE are laid over each other.
    overwrite : bool
        Whether a file that exists may be replaced.

    Raises
    ------
    InputError
        If the name has another ending, or the file cannot be written.
    """
    sweeps = list(sweep) if isinstance(sweep, Sequence) else [sweep]
    if not sweeps or not all(isinstance(each, PowerCurve) for each in sweeps):
        raise InputError(f"This draws the result of power_sweep, not a {type(sweep).__name__}.")
    file = picture_file(path, overwrite)
    with styled():
        save_figure(drawn(*sweeps), file)


def drawn(*sweeps: PowerCurve) -> Figure:
    """Return the figure of `save_plot`."""
    figure = _one(sweeps[0]) if len(sweeps) == 1 else _several(sweeps)
    for panel in figure.axes:
        if len(panel.get_legend_handles_labels()[1]) > 1:
            panel.legend(fontsize=7)
    return figure


def _one(sweep: PowerCurve) -> Figure:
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
    figure.suptitle(f"Power sweep at {hertz(sweep.frequency[0])}")
    caption(figure, _caption(sweep))
    return figure


def _several(sweeps: Sequence[PowerCurve]) -> Figure:
    figures: dict[str, Callable[[PowerCurve], Real]] = {
        "Output power (dBm)": lambda sweep: sweep.output_dbm,
        "Power gain (dB)": lambda sweep: sweep.gain_db,
        "Transducer gain (dB)": lambda sweep: sweep.transducer_gain_db,
        "AM/PM (°)": lambda sweep: sweep.am_pm_deg,
    }
    if any(sweep.dc_volts.size for sweep in sweeps):
        figures["PAE (%)"] = lambda sweep: sweep.pae_percent
    has_load_lines = all(sweep.has_phase for sweep in sweeps)
    figure, axes = panels(len(figures) + has_load_lines, height=2.8)
    texts = []
    for sweep in sweeps:
        label = sweep.place
        for panel, (quantity, values) in zip(axes, figures.items(), strict=False):
            panel.set(xlabel=_INPUT_POWER, ylabel=quantity)
            curve(panel, sweep.incident_dbm, values(sweep), label)
        if has_load_lines:
            _draw_load_line(axes[-1], sweep, -1, label)
        summary, *warnings = _caption(sweep)
        texts += [f"{label}: {summary}", *warnings]
    figure.suptitle("Power sweeps")
    caption(figure, list(dict.fromkeys(texts)))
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
    axes.set(title="Gain", xlabel=_INPUT_POWER, ylabel="Gain (dB)")
    curve(axes, sweep.incident_dbm, sweep.gain_db, "power gain")
    curve(axes, sweep.incident_dbm, sweep.transducer_gain_db, "transducer gain")
    reference = sweep.reference_gain_db(sweep.p1db.basis if sweep.p1db else sweep.basis)
    if reference is not None:
        axes.axhline(reference, color="black", linewidth=0.8, linestyle=":", label="compression counts from")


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
    axes.set(title="Output voltage", xlabel="Time (ps)", ylabel=f"Voltage (V), {_dc_words(sweep)}")
    for label, index in _shown_levels(sweep).items():
        period = _period(sweep, index)
        curve(axes, 1e12 * period.time, period.voltage[:, OUTPUT], label)


def _current(axes: Axes, sweep: PowerCurve) -> None:
    axes.set(title="Current into the output", xlabel="Time (ps)", ylabel=f"Current (mA), {_dc_words(sweep)}")
    for label, index in _shown_levels(sweep).items():
        period = _period(sweep, index)
        curve(axes, 1e12 * period.time, 1e3 * period.current[:, OUTPUT], label)


def _load_line(axes: Axes, sweep: PowerCurve) -> None:
    for label, index in _shown_levels(sweep).items():
        _draw_load_line(axes, sweep, index, label)


def _draw_load_line(axes: Axes, sweep: PowerCurve, index: int, label: str) -> None:
    axes.set(title=f"Load line, {_dc_words(sweep)}", xlabel="Voltage (V)", ylabel="Current (mA)")
    period = _period(sweep, index)
    volts, milliamperes = period.voltage[:, OUTPUT], 1e3 * period.current[:, OUTPUT]
    curve(axes, np.append(volts, volts[0]), np.append(milliamperes, milliamperes[0]), label)


def _period(sweep: PowerCurve, index: int) -> Waveforms:
    return sweep.waveforms(index, with_dc=sweep.has_dc)


def _dc_words(sweep: PowerCurve) -> str:
    return "with DC" if sweep.ports[OUTPUT] in _period(sweep, -1).dc else "without DC"


def _shown_levels(sweep: PowerCurve) -> dict[str, int]:
    """The positions of a few levels from the lowest to the highest, by their labels."""
    positions = np.linspace(0, len(sweep.level_dbm) - 1, _MOST_WAVEFORMS).round().astype(int).tolist()
    return {f"{sweep.level_dbm[index]:g} dBm": index for index in positions}
