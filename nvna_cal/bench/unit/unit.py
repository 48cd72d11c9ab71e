"""An open electronic calibration unit, which is both a kit and an operator."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

from ...errors import InputError
from ...findings import Finding
from ...kits.kit import Kit
from ...run import Run
from ...units import listed
from ..operator import Answer, Operator, Retake
from ..steps.kinds import Step, kind_of
from .definitions import whole_kit
from .driver import Characterisation, UnitDriver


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
