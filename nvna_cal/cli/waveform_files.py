"""Writing a device's waveforms, and measuring them for `nvna-cal measure` and `nvna-cal waveforms`."""

from pathlib import Path

from ..bench.harmonics import HarmonicResult
from ..bench.session import Measuring
from ..bench.simulated import connect_device, connects_devices
from ..calibration.export.tables import waveform_columns
from ..core.absolute import Waveforms
from ..core.arrays import Real
from ..files.tables import write_csv
from ..report.terminal import Screen
from .saving import Saving


def connect_simulated_device(session: Measuring) -> None:
    """With a ``sim:`` address, put a device that makes harmonics on the ports of the `session`."""
    if connects_devices(session.analyser):
        connect_device(session.analyser, "amplifier" if len(session.ports) == 2 else "dut", session.ports)


def measure_harmonics(screen: Screen, session: Measuring) -> HarmonicResult:
    """Measure the harmonics of what is connected in a `session`, and say so on the `screen` meanwhile."""
    with screen.console.status("Sweeping the harmonics"):
        return session.harmonics()


def write_waveforms(saving: Saving, waveforms: Waveforms, harmonics: Real, table: Path, plot: Path | None) -> None:
    """Write `waveforms` as a CSV `table` that marks their findings at the `harmonics` (Hz), and as any `plot`."""
    with saving.files(table):
        write_csv(table, waveform_columns(waveforms, harmonics))
    if plot:
        from ..report.plots import save_waveforms  # matplotlib is slow to load

        with saving.files(plot):
            save_waveforms(plot, waveforms)
