"""Finding and opening an electronic unit. Its drivers come from the entry points `nvna_cal.units`."""

from collections.abc import Callable, Sequence
from functools import cached_property
from importlib.metadata import entry_points
from typing import Self

from ...errors import InputError, InstrumentError
from ...findings import Finding
from ...kits.kit import Kit
from ...run import Run
from ...units import is_number, listed
from ..analyser import Analyser, require_analyser
from ..discovery import SIMULATED, drivers_of, is_simulated
from ..operator import Answer, Operator, Retake, SimulatedOperator, operator_from
from ..simulated import connects_standards
from ..steps.kinds import kind_of
from ..steps.step import Step
from .definitions import whole_kit
from .driver import Characterisation, UnitDriver

AUTO = "auto"
SIMULATED_LIBRECAL = f"{SIMULATED}librecal"


class Unit(Operator):
    """An electronic calibration unit, from `connect_unit`. Pass it to `calibrate` as the operator, with its `kit`.

    The run switches its states. Whatever needs a hand, such as a move to other ports, goes to its `person`.

    Parameters
    ----------
    driver : UnitDriver
        The open unit.
    characterisation : str or None
        The name of the stored data to use, or None for the factory's.
    person : Operator or None
        Connects the unit. With None, it must be connected already, and stay where it is.
    check_adapters : bool
        Whether the bare cable ends are swept before the first step.

    Examples
    --------
    >>> with nc.connect("sim:pnax") as vna, nc.connect_unit(vna) as unit:
    ...     cal = nc.calibrate(vna, unit.kit, unit)
    """

    def __init__(self, driver: UnitDriver, characterisation: str | None, person: Operator | None, check_adapters: bool):
        self.driver = driver
        self.characterisation = characterisation or driver.characterisations()[0]
        self.is_characterisation_chosen = characterisation is not None
        self.person = person
        self.check_adapters = check_adapters

    @property
    def model(self) -> str:
        """The unit's model."""
        return self.driver.model

    @property
    def serial(self) -> str:
        """The unit's serial number."""
        return self.driver.serial

    @cached_property
    def stored(self) -> Characterisation:
        """The chosen characterisation, over the unit's whole range as far as the analyser reaches."""
        return self.driver.read(self.characterisation, None)

    @cached_property
    def kit(self) -> Kit:
        """Every stored state of the unit. A run gives each analyser port those of the unit's port that is on it."""
        return whole_kit(self.driver, self.stored)

    def begin(self, run: Run, steps: Sequence[Step], findings: Sequence[Finding]) -> Retake | None:
        """Hand the `run`, its `steps` and `findings` to the person, or see that it needs nobody. See `Operator`."""
        if self.person:
            return self.person.begin(run, steps, findings)
        waiting = [step for step in steps if not step.is_done(run)]
        if len(waiting) > 1 or not all(kind_of(step).is_automatic for step in waiting):
            raise InputError(
                f"This run needs more than one connection: {listed(step.title for step in waiting)}. Give "
                "connect_unit an operator that makes them, such as operator=lambda step: input(step.instruction)."
            )
        return None

    def empty_ports(self, ports: Sequence[int]) -> bool:
        """Have the person empty the `ports`. See `Operator`."""
        return self.person is not None and self.person.empty_ports(ports)

    def connect(self, step: Step) -> Retake | None:
        """Have the person make the connections of a `step`. See `Operator`."""
        return self.person.connect(step) if self.person else None

    def progress(self, step: Step, fraction: float) -> None:
        """Tell the person which `fraction` of a `step` is done. See `Operator`."""
        if self.person:
            self.person.progress(step, fraction)

    def review(self, run: Run, step: Step, findings: Sequence[Finding]) -> Answer:
        """Let the person judge the `findings` of a `run` after a `step`. See `Operator`."""
        return self.person.review(run, step, findings) if self.person else None

    def close(self) -> None:
        """Let go of the unit. Its analyser stays open."""
        self.driver.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __str__(self) -> str:
        return f"{self.model} (serial {self.serial})"


def connect_unit(
    analyser: Analyser | str,
    unit: str = AUTO,
    *,
    characterisation: str | None = None,
    operator: Operator | Callable[[Step], object] | None = None,
    check_adapters: bool = False,
    timeout: float = 10.0,
) -> Unit:
    """Open an electronic calibration unit: a Keysight ECal, an R&S ZN-Z5x or ZV-Z5x, or a LibreCAL.

    Parameters
    ----------
    analyser : Analyser or str
        The analyser, from `connect`. For a LibreCAL, its address alone will do.
    unit : str
        "auto" for the only unit on the analyser, or else on this computer. Otherwise a serial number, or the address
        of a LibreCAL, such as "COM3". A simulated analyser has a unit of its own make, and "sim:librecal".
    characterisation : str, optional
        The name of the stored data to use. The default is the factory's.
    operator : Operator or callable, optional
        Is asked for each connection. Without one, the unit must be connected already and must not need to be moved.
    check_adapters : bool
        Whether the operator's `empty_ports` is asked first. That sweep shows an adapter which the data lacks.
    timeout : float
        How long a unit on this computer may take for a reply, in seconds.

    Returns
    -------
    Unit
        Close it when you are done, or use it in a `with` statement.

    Raises
    ------
    InputError
        If there are several units and none is named, or the unit has no such characterisation.
    InstrumentError
        If the unit is not found, or does not answer.

    Examples
    --------
    >>> unit = nc.connect_unit(vna)
    >>> cal = nc.calibrate(vna, unit.kit, unit)
    """
    if not isinstance(unit, str) or not isinstance(characterisation, str | None):
        raise InputError("A unit and its characterisation are named by text, such as '01386' and 'CHAR1'.")
    if not (is_number(timeout) and timeout > 0):
        raise InputError("The timeout is a number of seconds above 0.")
    person = None if operator is None else operator_from(operator)
    if isinstance(analyser, str):
        driver = _find(None, analyser, timeout)
    else:
        require_analyser(analyser)
        driver = _find(analyser, unit, timeout)
        if person is None and connects_standards(analyser):
            person = SimulatedOperator(analyser)
    try:
        return Unit(driver, _chosen(driver, characterisation), person, bool(check_adapters))
    except BaseException:
        driver.close()
        raise


def units_behind(analyser: Analyser) -> list[UnitDriver]:
    """Return the units that are plugged into the `analyser`."""
    return [unit for driver in _drivers() for unit in driver.behind(analyser)]


def _drivers() -> list[type[UnitDriver]]:
    return list(drivers_of(entry_points(group="nvna_cal.units")))


def _find(analyser: Analyser | None, wanted: str, timeout: float) -> UnitDriver:
    is_simulation = analyser is not None and is_simulated(analyser)
    if wanted.lower().startswith(SIMULATED):
        if analyser is None or not is_simulation or wanted.lower() != SIMULATED_LIBRECAL:
            raise InputError(
                f"The only simulated unit with an address is {SIMULATED_LIBRECAL}, and it needs a simulated analyser: "
                f"connect_unit(vna, '{SIMULATED_LIBRECAL}')."
            )
        wanted = analyser.query("SIM:UNIT:LIBR?")
    for driver in _drivers():
        if unit := driver.at_address(wanted, timeout):
            return unit

    units = units_behind(analyser) if analyser else []
    if not is_simulation and not _matching(units, wanted):
        units += [unit for driver in _drivers() for unit in driver.on_this_computer(timeout)]
    matching = _matching(units, wanted)
    chosen = matching[0] if len(matching) == 1 else None
    for unit in units:
        if unit is not chosen:
            unit.close()
    if chosen:
        return chosen
    found = listed(f"{unit.model} (serial {unit.serial})" for unit in units) if units else ""
    if matching:
        raise InputError(f"There are several units: {found}. Name one by its serial number.")
    if units:
        raise InstrumentError(f"No unit has the serial number {wanted!r}. Found: {found}.")
    raise InstrumentError(
        "No electronic calibration unit was found. Plug an ECal or an R&S unit into a USB port of the analyser, or a "
        "LibreCAL into this computer, wait until it is ready, and try again."
    )


def _matching(units: Sequence[UnitDriver], wanted: str) -> list[UnitDriver]:
    return [unit for unit in units if wanted.lower() in (AUTO, unit.serial.lower(), unit.address.lower() or AUTO)]


def _chosen(driver: UnitDriver, wanted: str | None) -> str | None:
    if wanted is None:
        return None
    names = driver.characterisations()
    if wanted in names:
        return wanted
    for name in names:
        if name.lower() == wanted.lower():
            return name
    raise InputError(f"The unit {driver.serial} has no characterisation {wanted!r}. It has {listed(names)}.")
