"""A guided calibration at the terminal: the wizard, then the push, then the offer of a report."""

from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from ..bench import pushing
from ..bench.analyser import Analyser, require_unused
from ..bench.guided.calibrate import guide
from ..bench.guided.planning import chosen_ports, chosen_sweep
from ..bench.guided.request import BenchRequest
from ..bench.guided.run_file import RunFile
from ..bench.operator import Operator
from ..bench.simulated import SimulatedOperator, connects_devices, connects_standards
from ..calibration.calibration import Calibration, load
from ..errors import RunStopped
from ..report.terminal import Screen
from .bench_setup import completed, open_unit, stated_request, with_safe_power
from .calibrate import CommandLine
from .prompts import confirm
from .run_push import push_after_run, require_fit_ahead
from .wizard import Wizard


def run_guided(line: CommandLine) -> Calibration:
    """Carry out the command `line` of `nvna-cal calibrate`, and return the calibration."""
    if line.web:
        from . import page_run  # which a run at the terminal need not wait for

        page_run.require_libraries()
    screen = Screen()
    result = line.result
    request = stated_request(line)
    path = request.path
    assert path is not None
    earlier = RunFile(request).earlier_run()
    if result.push is not None:
        pushing.require_name(result.push)
    # The log of an interrupted run may be the only trace of its fault.
    connection = line.connection.with_unused_log() if result.resume else line.connection
    if connection != line.connection:
        screen.say(f"Logging to {connection.log}.")

    with ExitStack() as instruments:
        analyser = instruments.enter_context(connection.open_analyser(line.address, result.overwrite))
        if result.push and not result.overwrite:
            require_unused(analyser, result.push)
        unit = instruments.enter_context(open_unit(line, analyser, earlier)) if line.electronic.unit else None
        if unit:
            request = replace(request, kit=unit.kit)
        if earlier is None:
            request = completed(request, line, analyser, screen)
        if unit:
            request = with_safe_power(request, line, unit, analyser, earlier, screen)
        if result.activate and request.sweep:
            sweep = chosen_sweep(request, analyser, earlier)
            require_fit_ahead(analyser, sweep, chosen_ports(request, analyser, earlier))
        if address := line.absolute.sensor_address or _own_sensor(request, analyser):
            sensor = instruments.enter_context(connection.open_sensor(address, analyser, result.overwrite))
            request = replace(request, power_sensor=sensor)

        def calibrate_with(person: Operator) -> Calibration:
            if unit:
                unit.person = person
            return guide(analyser, unit or person, request)

        simulated = _simulated_operator(analyser, screen, line.yes)
        if line.web:
            return page_run.run_on_page(calibrate_with, analyser, simulated, path, line)
        wizard = Wizard(screen, path, simulated, line.yes)
        try:
            with wizard.checklist.telling_how_to_resume(path):
                cal = calibrate_with(wizard)
        finally:
            wizard.end_progress()
        screen.calibration(cal, with_facts=False)
        screen.say(f"Saved {path}.")
        last_line = push_after_run(analyser, cal, result.push, line, wizard) if result.push else ""
    if not line.yes:
        _offer_report(screen, path, line.earlier.compare)
    if last_line:
        screen.say(last_line, "bold")
    return cal


def _own_sensor(request: BenchRequest, analyser: Analyser) -> str | None:
    """Combs need a power sensor, and a ``sim:`` address has one on its bench."""
    has_combs = request.fundamental is not None and request.comb != "none" and request.harmonics != 1
    return "sim:u2000" if has_combs and connects_devices(analyser) else None


def _simulated_operator(analyser: Analyser, screen: Screen, yes: bool) -> SimulatedOperator | None:
    if connects_devices(analyser) and not yes and screen.is_terminal:
        analyser.write("SIM:REAL ON")  # somebody is practising, so sweeps take their time
    return SimulatedOperator(analyser) if connects_standards(analyser) else None


def _offer_report(screen: Screen, path: Path, compare: Path | None) -> None:
    html = path.with_suffix(".html")
    verb = "Replace" if html.exists() else "Write"
    with suppress(RunStopped):  # the calibration is done, whether or not anybody answers
        if confirm(screen, f"{verb} the report {html}?"):
            from ..report.contents import gather
            from ..report.html import write_report  # matplotlib is slow to load

            write_report(html, gather(path, load(path), compare=compare))
            screen.say(f"Wrote {html}.")
