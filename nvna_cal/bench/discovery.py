"""Opening an address and finding its driver. Drivers come from entry points, so that a lab can add its own."""

import inspect
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from ..arguments import require_flags, require_type
from ..errors import InputError, InstrumentError, warn
from ..files import PathLike
from ..sim.simulator import SENSORS, SERIAL_PREFIX, Simulator
from ..units import listed
from .analyser import Analyser, Instrument, Link, PowerSensor, Supply, require_analyser

SIMULATED = "sim:"
REALISTIC = ":realistic"
# Analysers that have no driver on purpose, each with a pattern for its reply to *IDN?.
_DECLINED = {
    "a Keysight ENA": r"(keysight|agilent)[^,]*,\s*E50[67]\d",
    "a Copper Mountain analyser": r"(cmt|copper mountain|planar)\b",
}
_ONE_OF = {"analysers": "analyser", "sensors": "sensor", "supplies": "supply"}  # by the group of entry points


def connect(
    address: str,
    *,
    timeout: float = 10.0,
    ascii: bool = False,
    log: PathLike | None = None,
    visa_library: str = "",
    repair: bool = False,
    one_command: bool = False,
) -> Analyser:
    """Open an analyser, with the driver that knows its model.

    If an earlier run on this computer was killed, its channel is removed and the settings are put back, with a warning.

    Parameters
    ----------
    address : str
        A VISA address, a host name, a simulator such as `sim:pnax`, or `replay:FILE` for a recorded exchange.
        `sim:pnax:realistic` has the ripple and band breaks of a real analyser.
    timeout : float
        How long to wait for a reply, in seconds. Sweeps are polled, so they may take longer.
    ascii : bool
        Whether to transfer data as text, in place of 64-bit blocks.
    log : path, optional
        A file in which to record every command and reply.
    visa_library : str
        As for pyvisa, such as "@py". By default, a vendor's VISA if one is installed.
    repair : bool
        Whether to remove even a run that may still be under way. Use it after a crash on another computer.
    one_command : bool
        Whether to send each command in a message of its own. That is slower, and serves an analyser or a gateway that
        cannot take several.

    Returns
    -------
    Analyser
        Close it when you are done, or use it in a `with` statement.

    Raises
    ------
    InputError
        If `address` is not an address.
    InstrumentError
        If nothing answers, no driver knows the model, or another program is using the analyser.

    Examples
    --------
    >>> with connect("sim:pnax") as vna:
    ...     vna.port_count
    4
    """
    _require_address(address, visa_library)
    require_flags(ascii=ascii, repair=repair, one_command=one_command)
    with ExitStack() as stack:
        if address.lower().startswith(SIMULATED):
            simulator = stack.enter_context(_simulator(address))
            simulator.instrument.hands = "ALL"
            address = simulator.address
            visa_library = "@py"
        options = {"timeout": timeout, "ascii": ascii, "log": log, "visa_library": visa_library}
        analyser: Analyser = _open("analysers", stack, address, repair=repair, one_command=one_command, **options)
        return analyser


def connect_sensor(
    address: str,
    analyser: Analyser | None = None,
    *,
    timeout: float = 10.0,
    log: PathLike | None = None,
    visa_library: str = "",
) -> PowerSensor:
    """Open a power sensor, with the driver that knows its model.

    Parameters
    ----------
    address : str
        As for `connect`. The simulated sensors are `sim:u2000` and `sim:nrp`.
    analyser : Analyser, optional
        The simulated analyser on whose bench a simulated sensor sits.
    timeout, log, visa_library
        As for `connect`.

    Returns
    -------
    PowerSensor
        Closing it puts its settings back.

    Raises
    ------
    InstrumentError
        If nothing answers, no driver knows the model, or the sensor applies a correction to its readings.
    """
    _require_address(address, visa_library)
    if address.lower().startswith(SIMULATED):
        if analyser is not None:
            require_analyser(analyser)
        kind = address[len(SIMULATED) :].lower()
        if kind not in SENSORS or analyser is None or not is_simulated(analyser):
            raise InputError(
                f"The simulated sensors are {listed(SIMULATED + s for s in SENSORS)}, and need a simulated analyser."
            )
        address = analyser.query(f"SIM:SENS? {kind.upper()}")
        visa_library = "@py"
    with ExitStack() as stack:
        sensor: PowerSensor = _open("sensors", stack, address, timeout=timeout, log=log, visa_library=visa_library)
        return sensor


def connect_supply(
    address: str,
    analyser: Analyser | None = None,
    *,
    timeout: float = 10.0,
    log: PathLike | None = None,
    visa_library: str = "",
) -> Supply:
    """Open a DC supply or a source-measure unit of a known model, in order to read it. Nothing on it is set.

    Parameters
    ----------
    address : str
        As for `connect`. `sim:supply` feeds the simulated amplifier's drain from channel 1, and its gate from 2.
    analyser : Analyser, optional
        The simulated analyser on whose bench the simulated supply sits.
    timeout, log, visa_library
        As for `connect`.

    Returns
    -------
    Supply
        Pass it, or one of its outputs, in the `dc` of a measurement.

    Raises
    ------
    InstrumentError
        If nothing answers, or no driver knows the model.

    Examples
    --------
    >>> with connect_supply("sim:supply", vna) as supply:
    ...     volts, amperes = supply.read(1)
    """
    _require_address(address, visa_library)
    if address.lower().startswith(SIMULATED):
        if analyser is not None:
            require_analyser(analyser)
        if address.lower() != f"{SIMULATED}supply" or analyser is None or not is_simulated(analyser):
            raise InputError("The simulated supply is sim:supply, and needs a simulated analyser.")
        address, visa_library = analyser.query("SIM:SUPP:ADDR?"), "@py"
    with ExitStack() as stack:
        supply: Supply = _open("supplies", stack, address, timeout=timeout, log=log, visa_library=visa_library)
    if is_simulated(supply):
        supply.settling = 0.0
    return supply


def is_simulated(instrument: Instrument) -> bool:
    """Say whether `instrument` is one of this package's simulators, by its serial number."""
    return f",{SERIAL_PREFIX}" in instrument.identity


def _require_address(address: object, visa_library: object) -> None:
    require_type("address", address, str, "text, such as 'TCPIP0::192.0.2.7::hislip0::INSTR' or 'sim:pnax'")
    require_type("visa_library", visa_library, str, "text, such as '@py'")


def _simulator(address: str) -> Simulator:
    name = address.lower().removeprefix(SIMULATED)
    return Simulator(name.removesuffix(REALISTIC), realistic=name.endswith(REALISTIC))


def _open(group: str, stack: ExitStack, address: str, *, repair: bool = False, **options: object) -> Any:
    installed = entry_points()  # each call reads the files of every package
    link: Link = installed.select(group="nvna_cal.links")["visa"].load()(address, **options)
    link.closing.enter_context(stack.pop_all())
    try:
        points = installed.select(group=f"nvna_cal.{group}")
        for driver in drivers_of(points):
            if driver.recognises(link.identity):
                return _repaired(driver, link) if repair else driver(link)
        _decline_by_name(address, link.identity)
        raise InstrumentError(
            f"{address} says that it is {link.identity!r}, and none of the {_ONE_OF[group]} drivers "
            f"({', '.join(point.name for point in points)}) knows it. Check the address, or add a driver."
        )
    except BaseException:
        link.close()
        raise


def drivers_of(points: Iterable[EntryPoint]) -> Iterator[Any]:
    """Load the drivers of some entry `points`. Other packages come first, so that they can take over from ours."""
    for point in sorted(points, key=lambda point: point.module == "nvna_drivers"):
        try:
            driver = point.load()
        except Exception as error:
            warn(f"The driver {point.name} ({point.value}) cannot be loaded, and was passed over: {error}")
        else:
            yield driver


def _decline_by_name(address: str, identity: str) -> None:
    for name, pattern in _DECLINED.items():
        if re.match(pattern, identity, re.IGNORECASE):
            raise InstrumentError(
                f"{address} is {name} ({identity}). nvna-cal does not drive these, because too much about the power "
                "that they send is unverified, and has changed nothing on it. You can still calibrate it: save each "
                "standard as a Touchstone file with correction off, and give their folder to 'nvna-cal solve'."
            )


def _repaired(driver: Any, link: Link) -> Any:
    if "repair" not in inspect.signature(driver).parameters:
        raise InputError(f"The driver {driver.__name__} cannot repair an analyser. Remove the channel by hand.")
    return driver(link, repair=True)
