"""The screen on which devices are measured: the settings of a lot, and then one name after another."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..bench import live
from ..bench.analyser import Analyser
from ..bench.session.measuring import Measuring
from ..bench.session.opening import measuring
from ..calibration.calibration import Calibration
from ..calibration.correct.device import choose_ports
from ..core.grid import same_grid
from ..devices.figures import nothing_connected
from ..devices.limits import HEADLINES, SEVERITIES, Limits
from ..devices.limits_file import load_limits
from ..devices.lot import RETAKEN, TABLE, Entry, Lot
from ..devices.names import checked_name, folded
from ..dialogue.result import Result
from ..dialogue.view import ENTER, Choice, Prompt
from ..errors import CalibrationWarning, InputError, collecting
from ..files import state_of
from ..findings import faults, worst_first
from ..frozen import frozen
from ..report.summary import Row, facts
from ..units import parse_cable_flex, ports_named
from . import forms
from .board import OUTDATED, Board, Reply
from .display import Display
from .folder import Folder
from .forms import Fields, WrongEntry, about, attempt, entry
from .live_trace import LiveTrace
from .practice import EXAMPLE_LIMITS, Practice

if TYPE_CHECKING:
    import skrf

START, DEVICE = "start", "device"  # the keys of the two forms
RETAKE, SETTINGS = Choice("r", "retake"), Choice("s", "change the lot")
MOST_ROWS = 100  # of the table on the page, the latest first


@frozen
class Job:
    """What the form of a lot states. `uncertainty` has the keywords of `Calibration.uncertainty`, if one is wanted."""

    lot: str
    ports: tuple[int, ...]
    drives: tuple[int, ...]
    limits_file: Path | None
    power: float | None
    averages: int
    uncertainty: dict[str, Any] | None

    @property
    def driving(self) -> list[int]:
        """The device's own ports that get power, counted from 0."""
        return [position for position, port in enumerate(self.ports) if port in self.drives]

    def limits(self, cal: Calibration, folder: Folder) -> Limits | None:
        """Return what the file of limits holds by now, or raise an InputError if that does not fit the job."""
        if self.limits_file is None:
            return None
        with folder.reading():
            limits = load_limits(self.limits_file)
        limits.require_fit(cal.frequency, len(self.ports), self.driving)
        return limits


def job_of(fields: Fields, cal: Calibration, folder: Folder) -> Job:
    """Read the `fields` of a lot's form, or raise a WrongEntry."""
    lot = entry(fields, "lot", folder.own)
    if lot is None:
        raise WrongEntry("lot", "Name the lot. It becomes a folder, with a file for each device.")
    with about("device_ports"):
        ports = choose_ports(cal.origin, len(cal.ports), entry(fields, "device_ports", forms.ports))
    drives = tuple(entry(fields, "drive", forms.ports) or ports)
    if not set(drives) <= set(ports):
        raise WrongEntry("drive", f"The device is on {ports_named(ports)}, so no other port can send power.")
    limits = entry(fields, "limits", folder.inside)
    averages = entry(fields, "averages", forms.averages) or 1
    sources = {
        "repeatability": entry(fields, "repeatability", forms.number),
        "cable_delay": entry(fields, "cable_flex", parse_cable_flex),
    }
    stated = {name: value for name, value in sources.items() if value is not None}
    uncertainty = stated if stated or fields.get("uncertainty") else None
    job = Job(str(lot), ports, drives, limits, entry(fields, "power", forms.dbm), averages, uncertainty)
    with about("limits"):
        job.limits(cal, folder)
    return job


class MeasurePage:
    """Measures lots with the calibration of a `result`. `tell` shows the terminal the settings before any RF."""

    def __init__(
        self,
        board: Board,
        analyser: Analyser,
        result: Result,
        folder: Folder,
        practice: Practice,
        tell: Callable[[Sequence[Row]], None],
    ):
        self._board = board
        self._analyser = analyser
        self._result = result
        self._folder = folder
        self._practice = practice
        self._tell = tell

    def attend(self) -> None:
        """Serve the operator until they leave the screen, or until its file holds another calibration."""
        while not self._result.is_replaced():
            fields = self._ask_for_settings()
            with attempt(self._board, START):
                self._result.require_current()
                job = job_of(fields, self._result.afresh(), self._folder)
                self._folder.remember({name: forms.text(fields, name) for name in [*fields, "uncertainty"]})
                self._measure_lot(job)

    def _ask_for_settings(self) -> Fields:
        board, cal = self._board, self._result.afresh()
        board.on_wish = {}
        self._show_form(self._folder.settings)
        self._practice.offer_limits(lambda: self._show_form({"limits": str(EXAMPLE_LIMITS)}))
        board.show(
            facts=[("Calibration", self._result.path.name), *facts(cal.origin)], lot=None, charts=None, markers=None
        )
        board.show_findings(faults(cal.findings))
        heading = f"{self._result.path.name}: {cal.verdict.sentence}"
        details = ["Start sends power: the sweep's, but no more than your channel sends, or else what you state here."]
        prompt = Prompt(heading, "Name the lot", details=details, severity=None if cal.ok else "error")
        reply = board.ask(prompt, [START])
        board.clear_warnings()
        return reply.fields

    def _show_form(self, values: Fields) -> None:
        self._board.show(
            job={"values": dict(values), "lots": self._folder.lots(), "limits": self._folder.names("*.toml")}
        )

    def _measure_lot(self, job: Job) -> None:
        cal = self._result.afresh()
        with about("lot"), self._folder.reading():
            lot = Lot(self._folder.lot(job.lot), job.limits(cal, self._folder))
            lot.entries()
        self._board.show(job=None)
        self._board.prompt(Prompt(f"Lot {job.lot}", "Setting the analyser up…"))
        with measuring(
            self._analyser, cal, ports=job.ports, power=job.power, averages=job.averages, drive=job.drives
        ) as session:
            session.prepare()
            stated = {row[0]: row[1] for row in facts(cal.origin)} | {"Sweep": str(session.sweep)}
            stated |= {"Power from": ports_named(job.drives), "Limits": str(job.limits_file or "none")}
            rows: list[Row] = [("Calibration", self._result.path.name), *stated.items()]
            self._tell(rows)
            self._board.show(facts=rows)
            self._practice.offer_devices(cal, job.ports)
            LotInHand(self._board, session, self._result, self._folder, job, lot).attend()


class LotInHand:
    """One `lot` on an open `session`: its live trace, its devices and its table."""

    def __init__(self, board: Board, session: Measuring, result: Result, folder: Folder, job: Job, lot: Lot):
        self._board = board
        self._session = session
        self._result = result
        self._folder = folder
        self._job = job
        self._lot = lot
        self._display = Display(len(job.ports), job.driving, lot.limits)
        self._latest: tuple[str, skrf.Network] | None = None  # what the chart shows, with its title
        self._last: Entry | None = None
        self._sought = ""  # part of the names that the table lists
        is_slow = live.is_too_slow(session.sweep, job.drives)
        self._live_ifbw = live.quick_bandwidth(session.sweep, job.drives) if is_slow else None

    def attend(self) -> None:
        """Measure each device that is named, until the operator wants other settings or the calibration is replaced."""
        board = self._board
        board.on_wish |= {"display": self._choose_display, "store": self._store, "find": self._find}
        trace = LiveTrace(board, self, live.reason_to_ask(self._session.sweep, self._job.drives), True, is_fluid=True)
        board.show(display=self._display.choices(), measured=None)
        while not self._result.is_replaced():
            reply = self._ask(trace)
            board.clear_warnings()
            if reply.key == OUTDATED:
                continue
            if reply.key == SETTINGS.key:
                return
            with attempt(board, DEVICE):
                if reply.key == DEVICE:
                    self._take_named(reply.fields.get("name", ""))
                elif self._last:
                    self._take(self._last.name, retake=True)

    def _ask(self, trace: LiveTrace) -> Reply:
        """Wait for a name, or until another program changes what the outcomes in view rest on."""
        grounds = self._grounds()
        try:
            self._follow_limits()
        except InputError as error:
            self._board.add_warning(f"{error} Until that is mended, no device is measured.")
        doubts = self._show_table()
        self._board.is_outdated = lambda: self._grounds() != grounds
        try:
            return trace.ask(self._prompt(doubts), [DEVICE])
        finally:
            self._board.is_outdated = lambda: False

    def _grounds(self) -> object:
        return self._result.afresh().verdict, self._job.limits_file and state_of(self._job.limits_file)

    def _follow_limits(self) -> None:
        self._lot.limits = self._display.limits = self._job.limits(self._result.afresh(), self._folder)

    def _prompt(self, doubts: dict[Entry, str]) -> Prompt:
        heading = f"Lot {self._job.lot}: {self._lot.tally()}" + f". In doubt, marked “?”: {len(doubts)}" * bool(doubts)
        last, cal = self._last, self._result.afresh()
        stale = next((why for each, why in doubts.items() if last and each.name == last.name), "")
        if last is None or stale:
            self._board.show_findings(faults(cal.findings))
        if last is None:
            return Prompt(heading, f"Connect a device to {ports_named(self._job.ports)}", [SETTINGS])
        severity = SEVERITIES.get(last.outcome, "info")
        instruction = f"{last.name}: {HEADLINES.get(last.outcome, 'saved')}"
        if last.warnings and severity == "info":
            severity, instruction = "warning", f"{instruction}, with a warning"
        choices = [RETAKE._replace(label=f"retake {last.name}"), SETTINGS]
        if stale:
            return Prompt(heading, f"{last.name}: in doubt", choices, [stale], "warning" if cal.ok else "error")
        return Prompt(heading, instruction, choices, [last.reason or last.figures], severity)

    def _take_named(self, typed: str) -> None:
        self._last = None  # or a device whose name is refused would seem to have the outcome of the one before
        with about("name"):
            name = checked_name(typed.strip())
        is_retake = name in self._lot
        if is_retake:
            details = [f"A retake keeps the earlier files in {self._job.lot}/{RETAKEN}."]
            choices = [Choice(ENTER, "cancel"), Choice("y", "retake it")]
            prompt = Prompt(f"Lot {self._job.lot}", f"{name} is in the lot already", choices, details, "warning")
            if self._board.ask(prompt).key != "y":
                raise WrongEntry("name", f"{name} was not measured, because it is in the lot already.")
        self._take(name, retake=is_retake)

    def _take(self, name: str, *, retake: bool) -> None:
        self._sought = ""  # or the table would hide this device
        self._last = None  # so that a failure does not leave the outcome of the device before in view
        self._result.require_current()
        self._folder.lot(self._job.lot)
        self._follow_limits()
        self._board.prompt(Prompt(f"Lot {self._job.lot}", f"Measuring {name}…"))
        with collecting("while-correcting") as warned, self._folder.reading():
            sweeps = self._session.sweeps(progress=self._board.show_progress)
            cal, sources = self._result.afresh(), self._job.uncertainty
            device = cal.correct(sweeps) if sources is None else cal.uncertainty(sweeps, **sources)
            self._last = self._lot.add(name, device, retake=retake)
        self._latest = name, getattr(device, "network", device)
        of_limits = self._lot.limits.judge(device).findings if self._lot.limits else ()
        self._board.show_findings(faults(worst_first([*warned, *of_limits, *cal.findings])))
        self._board.clear_warnings()  # they are among the findings, with their codes
        self._board.show(measured=name)

    def _show_table(self) -> dict[Entry, str]:
        """Return the doubts of the whole lot."""
        with self._folder.reading():
            entries, doubts = self._lot.entries(), self._lot.doubts(self._result.afresh())
        found = [each for each in entries if self._sought in folded(each.name)]
        rows = [
            asdict(each) | {"stale": doubts.get(each, ""), "warnings": self._board.wording(each.warnings)}
            for each in reversed(found[-MOST_ROWS:])
        ]
        file = f"{self._job.lot}/{TABLE}"
        self._board.show(lot={"rows": rows, "file": file, "sought": self._sought, "found": len(found)})
        return doubts

    def _find(self, fields: Fields) -> None:
        self._sought = folded(forms.text(fields, "name"))
        with attempt(self._board, "display"):
            self._show_table()

    def _choose_display(self, fields: Fields) -> None:
        self._display.choose(fields)
        self._board.show(display=self._display.choices(), **self.at_rest())

    def _store(self, fields: Fields) -> None:
        """Keep the present trace to compare with, or that of the device with the "name" in the `fields`, or none."""
        with attempt(self._board, "display"), self._folder.reading():
            if name := fields.get("name"):
                device = self._lot.read(name)
                if device.nports != len(self._job.ports) or not same_grid(device.f, self._session.frequency):
                    raise InputError(f"{name} was measured with other ports or frequencies, so it cannot be compared.")
                self._display.stored = name, device
            elif "clear" in fields or self._latest is None:
                self._display.stored = None
            else:
                self._display.stored = "the stored trace", self._latest[1]
        self._board.show(display=self._display.choices(), **self.at_rest())

    # As the live trace asks.

    def begin(self) -> None:
        """Each sweep stands by itself."""

    def sweep(self, give_up: Callable[[], bool]) -> dict[str, object] | None:
        """A live sweep is only looked at. Its warnings would come again and again, so they wait for the measurement."""
        with warnings.catch_warnings(action="ignore", category=CalibrationWarning):
            sweeps = live.unless_given_up(
                lambda progress: self._session.sweeps(ifbw=self._live_ifbw, averages=1, progress=progress), give_up
            )
            if sweeps is None:
                return None
            self._result.require_current()
            cal = self._result.afresh()
            device = cal.correct(sweeps)
        self._latest = "Live", device
        state: dict[str, object] = {"state": "running", "text": "Live"}
        if not cal.ok:
            state["looks"] = {"outcome": "wrong", "sentence": cal.verdict.sentence}
        elif nothing_connected(device):
            state["looks"] = {"outcome": "unknown", "sentence": "Nothing seems to be connected."}
        return {"live": state, **self.at_rest()}

    def at_rest(self) -> dict[str, object]:
        """Return the charts and the markers of the latest sweep."""
        return self._display.view(*self._latest) if self._latest else {"charts": None, "markers": None}

    def rf_off(self) -> None:
        """Switch the source off, and take the word "Live" off a trace that no longer is."""
        self._session.rf_off()
        if self._latest and self._latest[0] == "Live":
            self._latest = "Paused", self._latest[1]
