"""The part of `nvna-cal doctor` that tests electronic units."""

from collections.abc import Sequence

from ..bench.analyser import Analyser
from ..bench.doctor import Trial
from ..bench.doctor.unit import examine_unit
from ..bench.simulated import connect_simulated_unit, connects_devices
from ..bench.unit.discovery import connect_unit, units_behind
from ..bench.unit.power import harmful_channels
from ..errors import InstrumentError
from ..report.terminal import Screen
from ..units import ports_named


def unit_trials(
    analyser: Analyser, named: str | None, ports: Sequence[int], timeout: float, screen: Screen
) -> list[Trial]:
    """Test the unit that is named, or else each one that is plugged into the analyser and is on the ports."""
    trials = []
    try:
        for name in [named] if named else [driver.serial for driver in units_behind(analyser)]:
            with connect_unit(analyser, name, timeout=timeout) as unit:
                if danger := harmful_channels(unit.driver, analyser, ports):
                    advice = f"{danger} Take the unit off the cables, and lower that power."
                    trials.append(Trial(f"The analyser's channels cannot harm the {unit}", "unproved", advice))
                    continue
                if connects_devices(analyser):
                    connect_simulated_unit(analyser, unit.serial, ports)
                found = list(examine_unit(analyser, unit, ports))
            advice = f"Connect the {unit} to {ports_named(ports)} to have it tested."
            if not found and named:
                found = [Trial("The ports follow the unit's states", "fail", advice)]
            elif not found:
                screen.say(advice)
            trials += found
    except InstrumentError as error:
        trials.append(Trial("The electronic unit answers", "fail", str(error)))
    return trials
