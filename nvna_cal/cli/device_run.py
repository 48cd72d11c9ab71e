"""Measuring the devices of `nvna-cal measure` in turn, and writing the files of each."""

from dataclasses import dataclass
from pathlib import Path

import click

from ..bench.harmonics import comb_of
from ..bench.session import Measuring
from ..bench.simulated import connect_device, connects_devices
from ..calibration.calibration import Calibration
from ..errors import InputError, RunStopped
from ..files.atomic import require_writable
from ..files.measurements.formats import numbered_paths
from ..files.measurements.wave_file import wave_ports
from ..interruptions import uninterrupted
from ..report.terminal import Screen
from ..units import listed, ports_named
from . import options as o
from .device_names import device_names
from .measure import Results
from .prompts import ask, progress
from .results import Output
from .saving import Saving, require_distinct
from .waveform_files import connect_simulated_device, measure_harmonics, write_waveforms


@dataclass(frozen=True)
class _Device:
    name: str  # empty for the one device that is already connected
    path: Path
    raw: Path | None

    @property
    def waveforms(self) -> Path:
        return self.path.with_name(f"{self.path.stem}_waveforms.csv")


class DeviceRun:
    """The devices to measure. Making it checks that every file can be written, before the analyser is touched.

    Parameters
    ----------
    cal : Calibration
        The calibration.
    cal_name : str
        The name of its file, for the comments.
    ports : tuple of int
        The analyser ports that the devices go on.
    results : Results
        The options that say what is written.
    averages : int
        How many times each device is swept.
    """

    def __init__(self, cal: Calibration, cal_name: str, ports: tuple[int, ...], results: Results, averages: int):
        self._screen = Screen()
        self._ports = ports
        self._averages = averages
        self._devices = self._listed(results.devices, results) if results.devices else [self._single(results)]
        form = "waves" if wave_ports(self._devices[0].path) else "s"
        self._output = Output(cal, cal_name, ports, form, results.uncertainty, results.repeatability, results.overwrite)
        self._plot = results.plot
        # A wave file holds the harmonics alone. S-parameters need an external generator off, and so come alone too.
        comb = None if results.no_waveforms else comb_of(cal)
        self._has_harmonics = comb is not None and (form == "waves" or not comb.sweep.external)
        self._has_sweeps = not (self._has_harmonics and form == "waves")
        if results.plot and (results.devices or not self._has_harmonics):
            raise click.BadParameter(
                "it draws the waveforms of one device, and needs a calibration with combs.", param_hint="--plot"
            )
        self._saving = Saving(results.overwrite)
        self._files: list[Path] = []
        for device in self._devices:
            self._files += self._output.files(device.path, ports, cal.level != "relative").values()
            self._files += [*self._raw_files(device), *self._harmonic_files(device)]
        require_distinct(self._files)
        for file in self._files:
            require_writable(file, results.overwrite)

    def measure_each(self, session: Measuring) -> None:
        """Measure every device in the open `session`. Each one's files are written before the next is asked for."""
        is_simulated = connects_devices(session.analyser)
        for position, device in enumerate(self._devices):
            if device.name:
                self._screen.say(f"Device {position + 1} of {len(self._devices)}: {device.name}", "bold")
            if is_simulated and self._has_harmonics:
                connect_simulated_device(session)
            elif is_simulated:
                connect_device(session.analyser, "dut", self._ports)
            elif device.name and not self._is_connected(position):
                continue
            if self._has_sweeps:
                self._measure(session, device)
            if self._has_harmonics:
                self._measure_harmonics(session, device)
            if self._saving.has_no_room and (left := self._devices[position + 1 :]):
                raise InputError(f"Stopped for lack of room. Not measured: {listed(each.name for each in left)}.")
        self._saving.require_all_written()

    def _is_connected(self, position: int) -> bool:
        self._screen.say(f"Connect it to {ports_named(self._ports)}.")
        key = ask(self._screen, "Enter measure | s skip | q quit", ("", "s", "q"))
        if key == "q":
            raise RunStopped(f"Stopped. Not measured: {listed(device.name for device in self._devices[position:])}.")
        return key != "s"

    def _measure(self, session: Measuring, device: _Device) -> None:
        with progress(self._screen, "Sweeping") as report:
            sweeps = session.sweeps(progress=report)
        with uninterrupted():
            if device.raw and (sentence := self._saving.raw(sweeps, device.raw, self._files)):
                self._screen.say(sentence)
            self._output.write(self._screen, sweeps, device.path, quiet=len(self._devices) > 1, saving=self._saving)

    def _measure_harmonics(self, session: Measuring, device: _Device) -> None:
        result = measure_harmonics(self._screen, session)
        saving = self._saving
        with uninterrupted():
            if raw := self._raw_harmonics(device):
                saving.raw([result.raw], raw, self._files)
            if not self._has_sweeps:
                self._output.write(self._screen, [result.raw], device.path, saving=saving)
            write_waveforms(saving, result.waveforms(), result.waves.frequency, device.waveforms, self._plot)
        if written := saving.wrote(*self._harmonic_files(device)):
            self._screen.say(f"Wrote {written}.")

    def _raw_harmonics(self, device: _Device) -> Path | None:
        if device.raw and self._has_sweeps:
            return device.raw.with_stem(f"{device.raw.stem}_harmonics")
        return device.raw

    def _harmonic_files(self, device: _Device) -> list[Path]:
        files = [device.waveforms, self._plot, self._raw_harmonics(device)] if self._has_harmonics else []
        return [file for file in files if file]

    def _single(self, results: Results) -> _Device:
        count = len(self._ports)
        path = results.output or o.default_name(f".s{count}p")
        if results.raw and wave_ports(results.raw) != count:
            raise click.BadParameter(f"give it a name that ends in .w{count}p.", param_hint="--raw")
        return _Device("", path, results.raw)

    def _listed(self, text: str, results: Results) -> list[_Device]:
        count = len(self._ports)
        names = device_names(text)
        folder = _made(results.output or Path())
        raw_folder = _made(results.raw) if results.raw else None
        devices = []
        for name in names:
            raw = raw_folder / f"{name}.w{count}p" if raw_folder else None
            devices.append(_Device(name, folder / f"{name}.s{count}p", raw))
        return devices

    def _raw_files(self, device: _Device) -> list[Path]:
        """One for each ordinary sweep."""
        return numbered_paths(device.raw, self._averages) if device.raw and self._has_sweeps else []


def _made(folder: Path) -> Path:
    if folder.is_file() or (folder.suffix.lower().endswith("p") and folder.suffix[2:-1].isdigit()):
        raise InputError(f"With --devices, each result is named after its device. Give a folder in place of {folder}.")
    folder.mkdir(parents=True, exist_ok=True)
    return folder
