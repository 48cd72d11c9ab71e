"""Measuring devices in turn, for `measure` and `waveforms`: their names, their sweeps and the files of each."""

import os
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import click

from ..bench.harmonics import HarmonicResult, comb_of
from ..bench.session import Measuring
from ..bench.simulated import connect_device, connects_devices
from ..calibration import keeping
from ..calibration.calibration import Calibration
from ..calibration.export.tables import waveform_columns
from ..core.absolute import Waveforms
from ..core.arrays import Real
from ..errors import InputError, RunStopped
from ..files.atomic import require_writable
from ..files.measurements.formats import numbered_paths
from ..files.measurements.wave_file import wave_ports
from ..files.tables import write_csv
from ..files.text import read_decoded
from ..interruptions import uninterrupted
from ..report.terminal import Screen
from ..units import listed, ports_named
from . import options as o
from .prompts import ask, progress
from .results import Output, warn_of_faults
from .saving import Saving, require_distinct

_FILE_NAME = re.compile(r'[^\\/:*?"<>|\x00-\x1f]*[^\\/:*?"<>|\x00-\x1f. ]')  # as Windows allows it
_KEPT_BY_WINDOWS = re.compile(r"(CON|PRN|AUX|NUL|(COM|LPT)[1-9¹²³]) *(\..*)?", re.IGNORECASE)  # with any ending
_SPREADSHEETS = (".csv", ".xls", ".xlsx", ".ods")
_LISTS = (".txt", ".lst", ".list", ".tsv")
_COMMENT = re.compile(r"#($|#|.*\s)")  # but #12 is a device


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

    `averages` and the keywords are the options of `measure` with the same names.
    """

    def __init__(
        self,
        cal: Calibration,
        cal_path: Path,
        ports: tuple[int, ...],
        averages: int,
        *,
        output: Path | None,
        devices: str | None,
        uncertainty: bool,
        repeatability: float | None,
        cable_flex: float | None = None,
        raw: Path | None,
        plot: Path | None,
        no_waveforms: bool,
        overwrite: bool,
    ):
        self._screen = Screen()
        self._ports = ports
        self._averages = averages
        self._devices = self._listed(devices, output, raw) if devices else [self._single(output, raw)]
        form = "waves" if wave_ports(self._devices[0].path) else "s"
        self._output = Output(
            cal, cal_path.name, ports, form, uncertainty, repeatability, overwrite, cable_delay=cable_flex
        )
        self._file = keeping.WatchedFile(cal)
        self._plot = plot
        # A wave file holds the harmonics alone. S-parameters need an external generator off, and so come alone too.
        comb = None if no_waveforms else comb_of(cal)
        self._has_harmonics = comb is not None and (form == "waves" or not comb.sweep.external)
        self._has_sweeps = not (self._has_harmonics and form == "waves")
        if plot and (devices or not self._has_harmonics):
            raise click.BadParameter(
                "it draws the waveforms of one device, and needs a calibration with combs.", param_hint="--plot"
            )
        self._saving = Saving(overwrite)
        self._files: list[Path] = []
        for device in self._devices:
            self._files += self._output.files(device.path, ports, cal.level != "relative").values()
            self._files += [*self._raw_files(device), *self._harmonic_files(device)]
        require_distinct(self._files)
        for file in self._files:
            require_writable(file, overwrite)

    def measure_each(self, session: Measuring) -> Calibration:
        """Measure every device, and write its files before the next is asked for. Return the calibration afresh."""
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
            self._look_at_the_file()
            if self._has_sweeps:
                self._measure(session, device)
            if self._has_harmonics:
                self._measure_harmonics(session, device)
            if self._saving.has_no_room and (left := self._devices[position + 1 :]):
                raise InputError(f"Stopped for lack of room. Not measured: {listed(each.name for each in left)}.")
        self._saving.require_all_written()
        return self._output.cal

    def _look_at_the_file(self) -> None:
        """A lot can take hours, and a verification may fail in another program meanwhile."""
        cal = self._file.afresh()
        if cal is not self._output.cal:
            self._output = replace(self._output, cal=cal)
            warn_of_faults(cal)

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

    def _single(self, output: Path | None, raw: Path | None) -> _Device:
        count = len(self._ports)
        path = output or o.default_name(f".s{count}p")
        if raw and wave_ports(raw) != count:
            raise click.BadParameter(f"give it a name that ends in .w{count}p.", param_hint="--raw")
        return _Device("", path, raw)

    def _listed(self, text: str, output: Path | None, raw: Path | None) -> list[_Device]:
        count = len(self._ports)
        names = device_names(text)
        folder = _made(output or Path())
        raw_folder = _made(raw) if raw else None
        devices = []
        for name in names:
            raw_file = raw_folder / f"{name}.w{count}p" if raw_folder else None
            devices.append(_Device(name, folder / f"{name}.s{count}p", raw_file))
        return devices

    def _raw_files(self, device: _Device) -> list[Path]:
        """One for each ordinary sweep."""
        return numbered_paths(device.raw, self._averages) if device.raw and self._has_sweeps else []


def _made(folder: Path) -> Path:
    if folder.is_file() or (folder.suffix.lower().endswith("p") and folder.suffix[2:-1].isdigit()):
        raise InputError(f"With --devices, each result is named after its device. Give a folder in place of {folder}.")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def device_names(text: str) -> list[str]:
    """Return the devices in `text`: names with commas between them, or a text file with one name on each line."""
    if text.lower().endswith(_SPREADSHEETS):
        raise InputError(f"--devices cannot read {text}. Save the names as a .txt file, with one on each line.")
    is_file = text.lower().endswith(_LISTS) or (re.search(r"[./\\]", text) and os.path.isfile(text))  # noqa: PTH113
    names = _listed_in(Path(text)) if is_file else [piece.strip() for piece in text.split(",") if piece.strip()]
    if not names:
        raise InputError("--devices names no device. Write it like a,b,c, or give a .txt file with one name a line.")
    for name in names:
        if not _FILE_NAME.fullmatch(name):
            raise InputError(f'The device {name!r} cannot give its name to a file. Leave out \\ / : * ? " < > and |.')
        if _KEPT_BY_WINDOWS.fullmatch(name):
            raise InputError(f"Windows allows no file called {name}. Give that device a longer name.")
        try:
            os.fsencode(name)
        except UnicodeEncodeError:
            raise InputError(
                f"This system's locale cannot spell {name!r} in a file's name. Use plain letters."
            ) from None
    [(commonest, count)] = Counter(name.lower() for name in names).most_common(1)
    if count > 1:
        raise InputError(f"The device {commonest!r} is named {count} times, so one result would replace another.")
    return names


def _listed_in(path: Path) -> list[str]:
    decoded = read_decoded(path)
    lines = [line.strip() for line in decoded.text.split("\n")]
    names = [line for line in lines if line and not _COMMENT.match(line)]
    if any("\t" in name for name in names):
        raise InputError(f"{path} has several columns. Keep the names alone, with one on each line.")
    decoded.warn_of_guess(path, names)
    return names


def connect_simulated_device(session: Measuring) -> None:
    """With a ``sim:`` address, put a device that makes harmonics on the ports of the `session`."""
    if connects_devices(session.analyser):
        connect_device(session.analyser, "amplifier" if len(session.ports) == 2 else "dut", session.ports)


def measure_harmonics(screen: Screen, session: Measuring, fundamental: float | None = None) -> HarmonicResult:
    """Measure the harmonics of what is connected in a `session`, and say so on the `screen` meanwhile."""
    with screen.console.status("Sweeping the harmonics"):
        return session.harmonics(fundamental=fundamental)


def write_waveforms(saving: Saving, waveforms: Waveforms, harmonics: Real, table: Path, plot: Path | None) -> None:
    """Write `waveforms` as a CSV `table` that marks their findings at the `harmonics` (Hz), and as any `plot`."""
    with saving.files(table):
        write_csv(table, waveform_columns(waveforms, harmonics))
    if plot:
        with saving.files(plot):
            waveforms.plot(plot, overwrite=True)
