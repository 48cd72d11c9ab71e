"""Finding an electronic unit and its driver. Drivers come from the entry points `nvna_cal.units`."""

from collections.abc import Callable, Sequence
from importlib.metadata import entry_points

from ...errors import InputError, InstrumentError, warn
from ...units import is_number, listed
from ..analyser import Analyser, require_analyser
from ..discovery import SIMULATED, is_simulated
from ..operator import Operator, SimulatedOperator, operator_from
from ..simulated import connects_standards
from ..steps.kinds import Step
from .driver import UnitDriver
from .unit import Unit

AUTO = "auto"
SIMULATED_LIBRECAL = f"{SIMULATED}librecal"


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
    drivers = []
    # Other packages come first, so that they can take over an address from ours.
    for point in sorted(entry_points(group="nvna_cal.units"), key=lambda point: point.module == "nvna_drivers"):
        try:
            drivers.append(point.load())
        except Exception as error:
            warn(f"The driver {point.name} ({point.value}) cannot be loaded, and was passed over: {error}")
    return drivers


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
