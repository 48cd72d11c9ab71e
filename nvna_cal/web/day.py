"""A whole day on the page: from one screen to the next, with one analyser and one calibration in use."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from ..bench.analyser import Analyser
from ..bench.discovery import connect
from ..bench.guided.calibrate import guide
from ..bench.guided.request import BenchRequest
from ..bench.guided.run_file import RunFile, finished_name, unfinished_name
from ..bench.guided.units import characterisation_of
from ..bench.operator import SimulatedOperator
from ..bench.simulated import connects_standards
from ..bench.unit.unit import AUTO, Unit, connect_unit
from ..calibration import keeping
from ..calibration.calibration import Calibration
from ..dialogue.attended import Attended
from ..dialogue.preparing import with_safe_power
from ..dialogue.result import Result
from ..dialogue.view import Prompt
from ..errors import CalibrationToolError, InputError, LinkError, RunStopped, warn
from ..files.lab_file import read_details
from ..report.summary import Row, facts
from . import forms, setup
from .board import Board, Left, Reply
from .folder import Folder
from .forms import Fields, about, attempt
from .measure import MeasurePage
from .practice import Practice
from .result import ResultPage
from .view import PageView

SET_UP, CALIBRATE, MEASURE, FILE = "set-up", "calibrate", "measure", "file"  # the screens, and the keys of their tabs


class Day:
    """Serves the operator until they quit. `tell` shows the terminal the settings, before each piece of work."""

    def __init__(self, board: Board, tell: Callable[[Sequence[Row]], None]):
        self._board = board
        self._tell = tell
        self._folder = Folder()
        self._instruments = ExitStack()
        self._analyser: Analyser | None = None
        self._practice: Practice | None = None
        self._in_use: ResultPage | None = None
        self._wants_check = False

    def attend(self, address: str | None) -> None:
        """Connect to the `address`, or to the one that is remembered, and go from screen to screen."""
        screens = {SET_UP: self._set_up, CALIBRATE: self._calibration, MEASURE: self._measure, FILE: self._file}
        screen = SET_UP
        with self._instruments, suppress(RunStopped):
            self._board.begin_screen(SET_UP, ())
            if address := address or self._folder.settings.get("address"):
                self._folder.settings["address"] = address
                with attempt(self._board, "connect"), about("address"):
                    self._connect(address)
            while True:
                try:
                    screen = screens[screen]()
                except Left as left:
                    screen = left.screen
                except RunStopped:
                    raise
                except (CalibrationToolError, OSError) as error:
                    if isinstance(error, LinkError):
                        self._disconnect()
                    self._board.show_problem("connect", "", str(error))
                    screen = SET_UP

    # Set up

    def _set_up(self) -> str:
        actions = {
            "new": self._new,
            "resume": self._resume,
            "redo": self._redo,
            "use": self._use,
            "recheck": self._check,
        }
        while True:
            self._show_set_up()
            reply = self._wait_for_set_up(list(actions) if self._analyser else [])
            self._board.clear_warnings()
            if reply.key == "connect":
                with attempt(self._board, "connect"), about("address"):
                    self._connect(forms.text(reply.fields, "address"))
                continue
            with attempt(self._board, "new" if reply.key == "new" else "calibrations"):
                actions[reply.key](reply.fields)
                return MEASURE if reply.key == "use" else CALIBRATE

    def _show_set_up(self) -> None:
        board, folder = self._board, self._folder
        board.begin_screen(SET_UP, self._tabs())
        choices, values = None, dict(folder.settings)
        if self._analyser:
            choices = setup.choices(self._analyser, folder)
            try:
                values = setup.form_values(values, self._analyser.port_count)
            except InputError as error:
                board.add_warning(f"bench.toml: {error}")
        if folder.problem:
            board.add_warning(folder.problem)
        board.show(setup={"folder": folder.title, "choices": choices, "values": values}, facts=[])

    def _wait_for_set_up(self, actions: Sequence[str]) -> Reply:
        """Keep the list up to date meanwhile, since other programs may work in the folder too."""
        board = self._board
        instruction = "Calibrate, or take a calibration from the list" if actions else "Connect to an analyser"
        listed = self._folder.calibrations()
        board.show(calibrations=listed)
        board.prompt(Prompt("Nothing on this screen sends power", instruction), ["connect", *actions])
        while not (reply := board.wait_for_reply()):
            if board.is_watched and (latest := self._folder.calibrations()) != listed:
                listed = latest
                board.show(calibrations=listed)
        return reply

    def _connect(self, address: str) -> None:
        if not address:
            raise InputError("Give the analyser's host name or VISA address, or sim:pnax to try it without one.")
        self._require_no_replay(address)
        self._board.prompt(Prompt("Set up", f"Connecting to {address}…"))
        self._disconnect()
        self._analyser = self._instruments.enter_context(connect(address))
        self._practice = Practice(self._board, self._analyser)
        self._folder.remember({"address": address})

    def _require_no_replay(self, address: str) -> None:
        if address.lower().startswith("replay:"):
            raise InputError("The page cannot replay a log. Give the address of an instrument or a simulator.")

    def _disconnect(self) -> None:
        self._analyser = self._practice = self._in_use = None
        try:
            self._instruments.close()
        except CalibrationToolError as error:
            warn(str(error))

    # Calibrate

    def _new(self, fields: Fields) -> None:
        assert self._analyser
        entries = setup.as_remembered(fields)
        with ExitStack() as stack:
            unit = forms.entry(entries, "unit", lambda name: stack.enter_context(self._unit(name)))
            request = setup.new_request(entries, self._analyser, self._folder, unit.kit if unit else None)
            self._folder.remember(entries)
            self._run(request, unit)

    def _resume(self, fields: Fields) -> None:
        path = finished_name(self._chosen(fields))
        for file in (path, unfinished_name(path)):
            self._folder.inside(str(file))
        self._go_on({"path": path, "resume": True})

    def _redo(self, fields: Fields) -> None:
        ports = forms.ports(forms.text(fields, "part").replace("-", ","))
        part = ports[0] if len(ports) == 1 else tuple(ports)
        self._go_on({"reuse": self._chosen(fields), "redo": [part], "path": self._folder.unused_name()})

    def _go_on(self, stated: dict[str, object]) -> None:
        """An earlier run is taken up with the unit and the characterisation that it was made with."""
        request = BenchRequest.of(stated | setup.common(self._folder.settings))
        earlier = RunFile(request).earlier_run()
        with ExitStack() as stack:
            unit = None
            if characterisation := characterisation_of(earlier):
                name = self._folder.settings.get("unit") or AUTO
                unit = stack.enter_context(self._unit(name, characterisation))
            elif self._folder.settings.get("closing_short"):  # the run's file does not hold that wish
                request = replace(request, closing_short=True)
            self._run(request, unit)

    def _unit(self, name: str, characterisation: str | None = None) -> Unit:
        assert self._analyser
        self._require_no_replay(name)
        return connect_unit(self._analyser, name, characterisation=characterisation)

    def _run(self, request: BenchRequest, unit: Unit | None) -> None:
        assert self._analyser and request.path
        self._in_use = None
        self._board.begin_screen(CALIBRATE, [SET_UP])
        operator = self._operator(request.path)
        if unit:
            unit.person = operator
            earlier = RunFile(request).earlier_run()
            request = with_safe_power(request, self._analyser, earlier, unit, warn, _tell_of_lower_power)
        self._take_into_use(operator, guide(self._analyser, unit or operator, request))

    def _operator(self, path: Path) -> Attended:
        assert self._analyser
        simulated = SimulatedOperator(self._analyser) if connects_standards(self._analyser) else None
        view = PageView(self._board, self._tell, self._practice, confirms_settings=True)
        return Attended(view, path, simulated)

    # The calibration in use

    def _chosen(self, fields: Fields) -> Path:
        """The list's buttons send the operator's name along, since it may have been changed in the form beside it."""
        if "operator" in fields:
            self._folder.remember({"operator": forms.text(fields, "operator")})
        return self._folder.own(fields.get("file", ""))

    def _use(self, fields: Fields) -> None:
        path = self._chosen(fields)
        cal = keeping.opened(path)
        self._tell([("Calibration", path.name), *facts(cal.origin)])
        self._take_into_use(self._operator(path), cal)

    def _check(self, fields: Fields) -> None:
        self._use(fields)
        self._wants_check = True

    def _take_into_use(self, operator: Attended, cal: Calibration) -> None:
        assert self._analyser
        details = read_details({"operator": self._folder.settings.get("operator")})
        self._in_use = ResultPage(self._board, Result(operator, self._analyser, cal, details, None), self._folder)

    def _tabs(self) -> list[str]:
        return [SET_UP, CALIBRATE, MEASURE, FILE] if self._in_use else [SET_UP]

    def _calibration(self) -> str:
        assert self._in_use and self._practice
        self._board.begin_screen(CALIBRATE, self._tabs())
        self._practice.offer_cable(self._in_use.result.afresh().ports[-1])
        wants_check, self._wants_check = self._wants_check, False
        self._in_use.attend(checks_first=wants_check, next_step="measure devices")
        return MEASURE

    def _measure(self) -> str:
        assert self._in_use and self._analyser and self._practice
        self._board.begin_screen(MEASURE, self._tabs())
        MeasurePage(self._board, self._analyser, self._in_use.result, self._folder, self._practice, self._tell).attend()
        self._board.add_warning("Measuring has stopped, and nothing was measured with what the file holds now.")
        return CALIBRATE  # which shows the calibration that has replaced it

    def _file(self) -> str:
        assert self._in_use
        self._board.begin_screen(FILE, self._tabs())
        self._in_use.attend()
        return FILE


def _tell_of_lower_power(reason: str, dbm: float) -> None:
    """It needs no question of its own, since the operator confirms the settings."""
    warn(f"{reason} So this run uses {dbm:g} dBm. Your own channel keeps its power.")
