"""Measuring devices in turn, for `measure` and `waveforms`: their names, their sweeps and the files of each."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from ..bench.harmonics.sweeps import HarmonicResult, comb_of
from ..bench.session.measuring import Measuring
from ..bench.simulated import connect_device, connects_devices
from ..calibration import keeping
from ..calibration.calibration import Calibration
from ..calibration.correct.correction import corrected
from ..calibration.export.tables import waveform_columns
from ..core.absolute import Waveforms
from ..core.arrays import Real
from ..core.waves import Waves
from ..devices.judged import Judged, tables_beside
from ..devices.lot import CALIBRATION_FAILED, Lot
from ..devices.names import device_names, folded
from ..errors import InputError, RunStopped, warn
from ..files.atomic import require_writable
from ..files.measurements.formats import numbered_paths
from ..files.measurements.measured import Measured
from ..files.measurements.source import wave_ports
from ..files.tables import write_csv
from ..findings import Finding
from ..frozen import frozen
from ..interruptions import uninterrupted
from ..report.terminal import STYLES, Screen
from ..run.harmonics import CombPlan
from ..units import listed, ports_named
from . import options as o
from .prompts import ask, is_somebody_there
from .results import Output, Saving, draw_devices, read_limits, require_distinct, warn_of_faults

_MOST_NAMED = 10


@frozen
class _Device:
    name: str  # empty for the one device that is already connected
    path: Path
    raw: Path | None

    @property
    def waveforms(self) -> Path:
        return tables_beside(self.path).waveforms


class DeviceRun:
    """The devices to measure. Making it checks that every file can be written, before the analyser is touched.

    `averages`, `drive` and the keywords are the options of `measure` with the same names.
    """

    def __init__(
        self,
        cal: Calibration,
        cal_path: Path,
        ports: tuple[int, ...],
        averages: int,
        drive: list[int] | None,
        *,
        output: Path | None,
        devices: str | None,
        resume: bool,
        limits: Path | None,
        uncertainty: bool,
        repeatability: float | None,
        cable_flex: float | None,
        raw: Path | None,
        plot: Path | None,
        fundamental: float | None,
        no_waveforms: bool,
        overwrite: bool,
    ):
        self._screen = Screen()
        self._ports = ports
        self._averages = averages
        self._devices = self._listed(devices, output, raw) if devices else [self._single(output, raw)]
        form = "waves" if wave_ports(self._devices[0].path) else "s"
        self._output = Output(
            cal,
            cal_path.name,
            ports,
            form,
            uncertainty,
            repeatability,
            overwrite,
            cable_delay=cable_flex,
            limits=read_limits(limits),
        )
        if self._output.limits:
            driving = [position for position, port in enumerate(ports) if port in (drive or ports)]
            self._output.limits.require_fit(cal.frequency, len(ports), driving)
        self._result: Judged | None = None
        self._skipped: list[_Device] = []
        self._cal = cal
        self._fundamental = _chosen_fundamental(None if no_waveforms else comb_of(cal), fundamental, form == "waves")
        self._has_harmonics = self._fundamental is not None
        self._has_sweeps = not (self._has_harmonics and form == "waves")
        draws_waveforms = self._has_harmonics and not devices
        self._waveforms_plot = plot if draws_waveforms else None
        self._plot = None if draws_waveforms else plot
        if self._plot and form == "waves":
            raise click.BadParameter("it draws S-parameters, or waveforms with combs.", param_hint="--plot")
        self._saving = Saving(overwrite)
        self._may_replace = overwrite or resume
        self._files = [file for device in self._devices for file in self._files_of(device)]
        self._lot = self._opened_lot(is_needed=bool(limits or resume or plot)) if devices else None
        require_distinct([*self._files, *([self._lot.table] if self._lot else [])])
        if self._plot:
            require_writable(self._plot, self._may_replace)
        self._waiting = self._not_yet_measured() if resume else self._devices
        if self._lot and not self._may_replace:
            self._lot.require_new({device.name: device.path for device in self._waiting})
        for device in self._waiting:
            for file in self._files_of(device):
                require_writable(file, self._may_replace)

    @property
    def is_done(self) -> bool:
        """Whether a lot that is resumed has every device already."""
        return not self._waiting

    def measure_each(self, session: Measuring) -> None:
        """Measure every device that is waiting, and store it before the next is asked for."""
        is_attended = bool(self._devices[0].name) and not connects_devices(session.analyser)
        last = None
        for position, device in enumerate(self._waiting):
            while (key := self._ask_for(device, last, is_attended)) == "r" and last:
                self._retake(session, last)
            if key == "q":
                if self._lot:
                    self._sum_up()
                raise RunStopped(f"Stopped. {_not_measured(self._waiting[position:])}")
            if key == "s":
                self._skipped.append(device)
            if key == "":
                self._take(session, device, self._may_replace)
                last = device if self._lot else None  # only a lot keeps an earlier take
            if self._saving.has_no_room and (left := self._waiting[position + 1 :]):
                raise InputError(f"Stopped for lack of room. {_not_measured(left)}")
        # A script's answers end with the last device, so only a person is asked, and only if there is a reason.
        while is_attended and last and is_somebody_there() and self._screen.is_terminal and self._is_doubtful(last):
            if ask(self._screen, f"Enter finish | r retake {last.name}", ("", "r", "q")) != "r":
                break
            self._retake(session, last)

    def finish(self) -> int:
        """Draw the plot and sum the lot up, once the analyser is free. Return the exit code."""
        if self._plot:
            self._draw(self._plot)
        has_refused = self._sum_up() if self._lot else bool(self._result and self._result.is_refused)
        self._saving.require_all_written()
        if self._lot and not self._lot.is_saved:
            raise InputError(f"{self._lot.table} lacks devices. Free it, and run the command again with --resume.")
        if has_refused or not self._output.cal.ok:
            return 3
        if self._lot and self._lot.limits:  # a script takes 0 to say that every device has passed
            entered = {folded(entry.name) for entry in self._lot.entries()}
            if left := [each for each in self._devices if each in self._skipped or folded(each.name) not in entered]:
                raise RunStopped(_not_measured(left))
        return 0

    def _opened_lot(self, is_needed: bool) -> Lot | None:
        """A file of the table's name may be the user's own, or a device's."""
        try:
            lot = Lot(self._devices[0].path.parent, self._output.limits)
            names = (folded(str(file.absolute())) for file in self._files)
            if not lot.table.exists() and folded(str(lot.table)) in names:
                raise InputError(f"{lot.table} would be both the table and a device's uncertainty. Rename the device.")
            return lot
        except InputError as error:
            if is_needed:
                raise
            warn(f"These devices are written, but entered in no table. {error}")
            return None

    def _files_of(self, device: _Device) -> list[Path]:
        results = self._output.files(device.path, self._ports, self._output.cal.level != "relative").values()
        return [*results, *self._raw_files(device), *self._harmonic_files(device)]

    def _not_yet_measured(self) -> list[_Device]:
        assert self._lot is not None
        files = {}
        for device in self._devices:
            results = self._output.files(device.path, self._ports, with_power=False).values()
            files[device.name] = [*results, *self._harmonic_files(device)]
        uncertainty = (self._output.repeatability, self._output.cable_delay) if self._output.uncertainty else None
        left = set(self._lot.left_to_measure(files, self._output.cal, uncertainty))
        self._screen.say(f"{len(self._devices) - len(left)} of {len(self._devices)} devices are measured already.")
        return [device for device in self._devices if device.name in left]

    def _ask_for(self, device: _Device, last: _Device | None, is_attended: bool) -> str:
        if device.name:
            self._screen.say(f"Device {self._devices.index(device) + 1} of {len(self._devices)}: {device.name}", "bold")
        if not is_attended:
            return ""
        self._screen.say(f"Connect it to {ports_named(self._ports)}.")
        if last is None:
            return ask(self._screen, "Enter measure | s skip | q quit", ("", "s", "q"))
        return ask(self._screen, f"Enter measure | r retake {last.name} | s skip | q quit", ("", "r", "s", "q"))

    def _retake(self, session: Measuring, device: _Device) -> None:
        self._screen.say(
            f"Connect {device.name} to {ports_named(self._ports)} again. Its earlier take is kept.", "bold"
        )
        if ask(self._screen, "Enter measure | c cancel", ("", "c", "q")) == "":
            self._take(session, device, may_replace=True)

    def _is_doubtful(self, device: _Device) -> bool:
        entries = self._lot.entries() if self._lot else []
        return any(each.warnings or each.is_refused for each in entries if each.name == device.name)

    def _take(self, session: Measuring, device: _Device, may_replace: bool) -> None:
        if self._has_harmonics:
            connect_simulated_device(session)
        elif connects_devices(session.analyser):
            connect_device(session.analyser, "dut", self._ports)
        self._look_at_the_file()
        sweeps, remarks = self._measure(session, device, may_replace) if self._has_sweeps else ([], [])
        if self._has_harmonics:
            found = self._measure_harmonics(session, device).waves.origin.findings
            # The sweeps are stored before the slow harmonics, but went through the same receivers at the same level.
            if sweeps and (doubts := [each for each in found if each.code == "receiver-compressed"]):
                sweeps = [_doubted(sweep, doubts) for sweep in sweeps]
                with uninterrupted(), self._saving.amending():
                    self._store_raw(device, sweeps)
                    self._store(device, sweeps, remarks, quiet=True)

    def _draw(self, plot: Path) -> None:
        if self._lot and self._lot.entries():
            with self._saving.files(plot, overwrite=self._may_replace):
                self._lot.plot(plot, overwrite=True)
        elif self._result:
            with self._saving.files(plot):
                draw_devices(plot, {self._devices[0].path.stem: self._result})
        if self._saving.wrote(plot):
            self._screen.say(f"Wrote {plot}.")

    def _sum_up(self) -> bool:
        """Say where the lot stands, and tell whether any of this command's devices did not pass."""
        assert self._lot is not None
        names, entries = {folded(device.name) for device in self._devices}, self._lot.entries()
        doubts = self._lot.doubts(self._output.cal)
        refused = [
            each.name
            for each in entries
            if folded(each.name) in names
            and (each.is_refused or doubts.get(each) == CALIBRATION_FAILED or self._lot.is_outdated(each.limits))
        ]
        if entries:
            self._screen.say(f"{self._lot.tally()}. The table is {self._lot.table}.", "bold")
        for why in dict.fromkeys(doubts.values()):
            affected = [each.name for each in doubts if doubts[each] == why]
            self._screen.say(f"In doubt: {_some(affected)}. {why}", STYLES["warning"])
        if refused:
            self._screen.say(f"Not passed: {_some(refused)}.", STYLES["error"])
        return bool(refused)

    def _look_at_the_file(self) -> None:
        """A lot can take hours, and a verification may fail in another program meanwhile."""
        cal = keeping.watched(self._cal)
        if cal is not self._output.cal:
            self._output = replace(self._output, cal=cal)
            warn_of_faults(cal)

    def _measure(self, session: Measuring, device: _Device, may_replace: bool) -> tuple[list[Waves], list[Finding]]:
        """Take and store the ordinary sweeps. Return them, and the lot's remarks on them."""
        with self._screen.progress("Sweeping") as report:
            sweeps = session.sweeps(progress=report)
        lot = self._lot
        with uninterrupted():
            if lot and may_replace:
                lot.set_aside(device.name, self._files_of(device), as_copies=self._output.overwrite)
            self._store_raw(device, sweeps)
            remarks = [*lot.remarks(device.name, corrected(self._output.cal, sweeps, self._ports, None))] if lot else []
            self._store(device, sweeps, remarks, quiet=len(self._devices) > 1)
            self._screen.findings(remarks)
        return sweeps, remarks

    def _store_raw(self, device: _Device, sweeps: list[Waves]) -> None:
        if device.raw and (sentence := self._saving.raw(sweeps, device.raw, self._files)):
            self._screen.say(sentence)

    def _store(self, device: _Device, sweeps: list[Waves], remarks: list[Finding], *, quiet: bool) -> None:
        if self._lot is None:
            self._result = self._output.write(self._screen, sweeps, device.path, quiet=quiet, saving=self._saving)
            return
        # The remarks go in with the sweeps, and so into every file that is made of them.
        self._output.write(
            self._screen,
            [Measured.of(sweep).with_findings(remarks) for sweep in sweeps],
            device.path,
            quiet=quiet,
            saving=self._saving,
            enter=partial(self._lot.enter, device.name, device.path),
        )

    def _measure_harmonics(self, session: Measuring, device: _Device) -> HarmonicResult:
        result = measure_harmonics(self._screen, session, self._fundamental)
        saving = self._saving
        with uninterrupted():
            if raw := self._raw_harmonics(device):
                saving.raw([result.raw], raw, self._files)
            if not self._has_sweeps:
                self._output.write(self._screen, [result.raw], device.path, saving=saving)
            write_waveforms(saving, result.waveforms(), result.waves.frequency, device.waveforms, self._waveforms_plot)
        if written := saving.wrote(*self._harmonic_files(device)):
            self._screen.say(f"Wrote {written}.")
        return result

    def _raw_harmonics(self, device: _Device) -> Path | None:
        if device.raw and self._has_sweeps:
            return device.raw.with_stem(f"{device.raw.stem}_harmonics")
        return device.raw

    def _harmonic_files(self, device: _Device) -> list[Path]:
        files = [device.waveforms, self._waveforms_plot, self._raw_harmonics(device)] if self._has_harmonics else []
        return [file for file in files if file]

    def _single(self, output: Path | None, raw: Path | None) -> _Device:
        count = len(self._ports)
        path = output or o.default_name(f".s{count}p")
        o.require_raw_name(raw, count)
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


def _doubted(sweep: Waves, doubts: list[Finding]) -> Waves:
    return replace(sweep, origin=replace(sweep.origin, findings=(*sweep.origin.findings, *doubts)))


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return listed([*names[:_MOST_NAMED], f"{more} more"] if more > 1 else names)


def _not_measured(devices: list[_Device]) -> str:
    return f"Not measured: {_some([device.name for device in devices])}. The same command with --resume goes on."


def _chosen_fundamental(comb: CombPlan | None, stated: float | None, is_wave_file: bool) -> float | None:
    """The fundamental in Hz of the harmonic sweep that each device gets, or None if it gets none.

    A wave file holds the harmonics alone. S-parameters need an external generator off, and so come alone too.
    """
    if comb is None or (comb.sweep.external and not is_wave_file):
        if stated is not None:
            raise click.BadParameter(
                "it needs a calibration with combs and no --no-waveforms, and with an external generator a .wNp name.",
                param_hint="--fundamental",
            )
        return None
    if stated is None and comb.higher_fundamentals and not is_wave_file:
        warn("The calibration has several fundamentals, so no waveforms are measured. Choose one with --fundamental.")
        return None
    return comb.chosen_sweep(stated).fundamental


def _made(folder: Path) -> Path:
    if folder.is_file() or (folder.suffix.lower().endswith("p") and folder.suffix[2:-1].isdigit()):
        raise InputError(f"With --devices, each result is named after its device. Give a folder in place of {folder}.")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def connect_simulated_device(session: Measuring) -> None:
    """With a ``sim:`` address, put a device that makes harmonics on the ports of the `session`."""
    if connects_devices(session.analyser):
        connect_device(session.analyser, "amplifier" if len(session.ports) == 2 else "dut", session.ports)


def measure_harmonics(
    screen: Screen, session: Measuring, fundamental: float | None = None, **options: Any
) -> HarmonicResult:
    """Measure the harmonics of what is connected in a `session`, and say so on the `screen` meanwhile."""
    with screen.console.status("Sweeping the harmonics"):
        return session.harmonics(fundamental=fundamental, **options)


def write_waveforms(
    saving: Saving, waveforms: Waveforms, harmonics: Real, table: Path, plot: Path | None, **figures: float
) -> None:
    """Write `waveforms` as a CSV `table` with `figures` and the findings at the `harmonics` (Hz), and any `plot`."""
    with saving.files(table):
        write_csv(table, waveform_columns(waveforms, harmonics, figures))
    if plot:
        with saving.files(plot):
            waveforms.plot(plot, overwrite=True)
