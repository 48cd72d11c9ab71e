"""Fixtures for testing a laboratory's own automation on a simulated analyser.

pytest loads this module in every project where nvna-cal is installed, so it imports nothing heavy until a fixture runs.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from .bench.analyser import Analyser
    from .sim import Simulator


@pytest.fixture
def nvna_simulator(request: pytest.FixtureRequest) -> Iterator["Simulator"]:
    """Serve a fresh simulated PNA-X, with realistic error terms, for one test.

    Parameters
    ----------
    request : pytest.FixtureRequest
        For another analyser, parametrise the fixture indirectly with a family such as "zna", or with a dict of the
        arguments of `nvna_cal.sim.Simulator`.

    Yields
    ------
    Simulator
        Any VISA client can open its ``address``.
    """
    with _simulator_for(request) as simulator:
        yield simulator


def _simulator_for(request: pytest.FixtureRequest) -> "Simulator":
    from .errors import InputError
    from .sim import Simulator

    choice = getattr(request, "param", {})
    if isinstance(choice, str):
        choice = {"family": choice}
    if not isinstance(choice, dict):
        raise InputError(f"Parametrise {request.fixturename} with a family or a dict of arguments, not {choice!r}.")
    arguments: dict[str, Any] = {"realistic": True} | choice
    return Simulator(**arguments)


@pytest.fixture
def nvna_analyser(nvna_simulator: "Simulator") -> Iterator["Analyser"]:
    """Connect to the test's simulated analyser, as `nvna_cal.connect` does.

    Parameters
    ----------
    nvna_simulator : Simulator
        The fixture above.

    Yields
    ------
    Analyser
        It is closed after the test.
    """
    from .bench.discovery import connect

    with connect(nvna_simulator.address, visa_library="@py") as analyser:
        yield analyser


@pytest.fixture(scope="session")
def nvna_session_simulator(request: pytest.FixtureRequest) -> Iterator["Simulator"]:
    """Serve one simulator, as `nvna_simulator` does, for a whole test run. What one test connects stays for the next.

    Parameters
    ----------
    request : pytest.FixtureRequest
        As for `nvna_simulator`.

    Yields
    ------
    Simulator
    """
    with _simulator_for(request) as simulator:
        yield simulator


@pytest.fixture(scope="session")
def nvna_session_analyser(nvna_session_simulator: "Simulator") -> Iterator["Analyser"]:
    """Connect to that simulator once, so that a fixture of any scope can calibrate on it.

    Parameters
    ----------
    nvna_session_simulator : Simulator
        The fixture above.

    Yields
    ------
    Analyser
        It is closed after the last test.
    """
    from .bench.discovery import connect

    with connect(nvna_session_simulator.address, visa_library="@py") as analyser:
        yield analyser
