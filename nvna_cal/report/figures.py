"""What all plots share: the style, the frequency axis, and SVG that can sit inside HTML."""

import io
import math
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from ..core.arrays import Real
from ..errors import InputError
from ..files import PathLike, as_path
from ..files.atomic import replacing, require_free
from ..units import HERTZ, one_line
from .summary import axis_of

# Okabe and Ito's colours. Each comes with a dash of its own, which also survives a grey printer.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (1, 3)))
_SMALLEST_DRAWN = 1e-6

# The room around a panel of the report, in inches.
_ABOVE, _BELOW, _PAD = 0.28, 0.46, 0.12
_AXIS_TITLE, _DIGIT = 0.32, 0.08
_LEGEND = 0.35  # of one line
_LEGEND_WIDTH, _LEGEND_KEY = 135, 9  # in characters: a whole line, and an entry's sample with the space around it


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the report's style, and leave the user's own settings of matplotlib as they were."""
    with matplotlib.rc_context(
        {
            "axes.prop_cycle": cycler(color=COLOURS) + cycler(linestyle=_DASHES),
            "axes.grid": True,
            "axes.formatter.useoffset": False,
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlesize": 10,
            "axes.titley": 1.0,  # or each title's place is searched for, which is slow
            "figure.constrained_layout.hspace": 0.08,
            "font.size": 9,
            "grid.color": "#e3e3e3",
            "legend.frameon": False,
            "lines.linewidth": 1.3,
            "svg.fonttype": "none",
            "svg.hashsalt": "nvna-cal",
            "text.parse_math": False,
        }
    ):
        yield


class _Shown(Figure):
    """A notebook shows it, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        with styled():
            self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()


def panels(count: int, columns: int = 2, height: float = 2.6) -> tuple[Figure, list[Axes]]:
    """Make a figure of `count` panels in up to so many `columns`, with each row `height` inches high."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = _Shown(figsize=(9, height * rows + _LEGEND), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def frequency_axis(axes: Axes, frequency: Real, title: str, quantity: str, *, may_be_log: bool = True) -> Real:
    """Label the `axes` of a plot against `frequency` in Hz, and return that in the unit which is shown.

    If it `may_be_log`, a sweep whose points crowd at its low end gets a logarithmic axis.
    """
    unit, is_crowded = axis_of(frequency)
    axes.set(title=title, xlabel=f"Frequency ({unit})", ylabel=quantity)
    if may_be_log and is_crowded:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
    return frequency / HERTZ[unit]


def curve(axes: Axes, x: Real, y: Real, label: str, **style: object) -> None:
    """Draw `y` against `x` on `axes`, with a `label` and a `style`. A few points get markers."""
    axes.plot(x, y, label=label, marker="o" if len(x) < 12 else "", markersize=3, **style)  # type: ignore[arg-type]


def log_curve(axes: Axes, x: Real, y: Real, label: str, **style: object) -> None:
    """As `curve`, on a logarithmic scale, so that an error far below its limit can still be read."""
    curve(axes, x, np.maximum(y, _SMALLEST_DRAWN), label, **style)
    axes.set_yscale("log")
    # Whole decades, so that a flat curve is not magnified until its rounding shows.
    lowest, highest = np.log10(axes.dataLim.intervaly)
    axes.set_ylim(10 ** np.floor(lowest - 0.01), 10 ** np.ceil(highest + 0.01))
    axes.yaxis.set_major_formatter("{x:.0e}")
    axes.yaxis.set_minor_formatter("")


def label_of(text: str) -> str:
    """Return a user's `text` for a legend, where matplotlib would hide one that starts with an underscore."""
    return f" {one_line(text)}"


def legend(figure: Figure, axes: Sequence[Axes], *, beside: bool = False) -> None:
    """Put one legend for all the `axes` below their `figure`, or `beside` it."""
    entries = {label: handle for each in axes for handle, label in zip(*each.get_legend_handles_labels(), strict=True)}
    if beside:
        figure.legend(list(entries.values()), list(entries), loc="outside right center")
        return
    widths = [len(label) + _LEGEND_KEY for label in entries]
    columns = len(entries) if sum(widths) <= _LEGEND_WIDTH else max(_LEGEND_WIDTH // max(widths), 1)
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns)


def caption(figure: Figure, texts: Sequence[str]) -> None:
    """Print `texts` below the panels of a `figure`, which grows to make room for them."""
    lines = [line for text in texts for line in textwrap.wrap(one_line(text), 150)]
    if figure.legends:  # which the layout would print over
        figure.legends.clear()
        legend(figure, figure.axes, beside=True)
    figure.set_figheight(figure.get_figheight() + 0.12 * len(lines))
    figure.supxlabel("\n".join(lines), fontsize=7, x=0.01, ha="left")


def svg(figure: Figure) -> str:
    """Return a `figure` that has no title and no caption as an svg element."""
    _set_margins(figure)
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return text.getvalue()[text.getvalue().index("<svg") :]


def _set_margins(figure: Figure) -> None:
    """Matplotlib's own layout measures every label several times, which would be half the time of a report."""
    figure.set_layout_engine(None)
    grid = figure.axes[0].get_gridspec()
    assert grid is not None
    beside = _AXIS_TITLE + max(_widest_number(axes.yaxis) for axes in figure.axes)
    number = max(_widest_number(axes.xaxis) for axes in figure.axes)
    right = max(_PAD, number / 2)
    legends = sum(each.get_window_extent().height / figure.dpi + _PAD for each in figure.legends)
    figure.set_figheight(figure.get_figheight() + max(legends - _LEGEND, 0))
    width, height = figure.get_size_inches()
    panel_width = (width + _PAD - right) / grid.ncols - beside - _PAD
    panel_height = (height - legends) / grid.nrows - _ABOVE - _BELOW
    figure.subplots_adjust(
        left=beside / width,
        right=1 - right / width,
        bottom=(legends + _BELOW) / height,
        top=1 - _ABOVE / height,
        wspace=(beside + _PAD) / panel_width,
        hspace=(_ABOVE + _BELOW) / panel_height,
    )
    if number > 4 * _DIGIT:  # matplotlib leaves no more room, but a narrow band's frequencies need it
        for axes in figure.axes:
            if axes.get_xscale() == "linear":
                axes.locator_params("x", nbins=max(int(panel_width / (number + _PAD)), 1))


def _widest_number(axis: Axis) -> float:
    """In inches."""
    numbers = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
    return _DIGIT * max(map(len, numbers), default=0)


def picture_file(path: PathLike, overwrite: bool) -> Path:
    """Return a user's `path`, or raise an InputError if no picture may be saved there."""
    file = as_path(path)
    if file.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"A plot is saved as .png, .svg or .pdf, so {file.name} needs another ending.")
    require_free(file, overwrite)
    return file


def save_figure(figure: Figure, path: Path) -> None:
    """Write a `figure` in the format that the ending of `path` names."""
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=150)
