"""The slips that a newcomer can make on a simulated bench, to see them caught. The page calls this "Try it"."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ..bench import simulated
from ..bench.analyser import Analyser
from ..bench.steps.kinds import kind_of
from ..bench.steps.step import Step
from ..calibration.calibration import Calibration
from ..calibration.planes import embedded
from ..core.arrays import Complex
from ..errors import InputError
from ..files.atomic import replacing, together
from ..run import Run
from .board import Board

EXAMPLE_LIMITS = Path("example-limits.toml")
_LIMITS = """\
# Limits for the attenuators that "Try it" connects.
[[limit]]
parameter = "S21"
min_db = -3.5
max_db = -2.5

[[limit]]
parameter = "S11"
max_vswr = 1.3
"""
# The practice devices are attenuators: the loss in dB at the lowest and the highest frequency, and the reflection.
_GOOD = (2.9, 3.2, 0.05)
_BORDERLINE = (3.2, 3.4995, 0.05)
_FAULTY = (3.0, 4.4, 0.2)

_MOVED_CABLE = 1e-12  # s one way, or 7° at 20 GHz

Actions = dict[str, Callable[[], None]]  # by the words on the button


class Practice:
    """Offers buttons that do on a simulator what hands do on a bench. On any other `analyser` it offers none."""

    def __init__(self, board: Board, analyser: Analyser):
        self._board = board
        self._analyser = analyser
        self._is_possible = simulated.connects_standards(analyser)
        self._random = np.random.default_rng()

    def offer_standards(self, run: Run, step: Step) -> None:
        """Offer the right connection of a `step`, and wrong ones."""
        analyser, port = self._analyser, step.ports[0]
        actions: Actions = {"The right one": partial(kind_of(step).simulate, step, run.plan, analyser)}
        if kind_of(step).is_thru:
            actions["A device"] = partial(simulated.connect_device, analyser, "dut", step.ports)
        else:
            for name in run.standards[port]:
                if name != step.connections[port]:
                    actions[f"The {name}"] = partial(simulated.connect_reflect, analyser, run.plan, port, name)
        self._offer(actions | self._nothing(step.ports) | self._cable(port))

    def offer_devices(self, cal: Calibration, ports: Sequence[int]) -> None:
        """Offer devices at the planes of `cal`. A ``sim:`` address starts with a good one."""
        kinds = {"Next device": _GOOD, "A borderline one": _BORDERLINE, "A faulty one": _FAULTY}
        actions: Actions = {words: partial(self._connect, cal, ports, *kind) for words, kind in kinds.items()}
        if simulated.connects_devices(self._analyser):
            actions["Next device"]()
        self._offer(actions | self._nothing(ports))

    def offer_cable(self, port: int) -> None:
        """Offer to move the cable of a `port`, for a check to find."""
        self._offer(self._cable(port))

    def offer_limits(self, on_written: Callable[[], None]) -> None:
        """Offer to write limits that fit the practice devices."""

        def write() -> None:
            if not EXAMPLE_LIMITS.exists():
                with together(overwrite=False), replacing(EXAMPLE_LIMITS) as file:
                    file.write(_LIMITS.encode())
            on_written()

        self._offer({"Write example limits": write})

    def withdraw(self) -> None:
        """Take the buttons away."""
        self._board.on_wish.pop("practice", None)
        self._board.show(practice=None)

    def _offer(self, actions: Actions) -> None:
        if not self._is_possible:
            return

        def act(fields: Mapping[str, str]) -> None:
            try:
                if action := actions.get(fields.get("action", "")):
                    action()
            except InputError as error:
                self._board.add_warning(str(error))

        self._board.on_wish["practice"] = act
        self._board.show(practice=list(actions))

    def _nothing(self, ports: Sequence[int]) -> Actions:
        def take_off() -> None:
            for port in ports:
                simulated.connect_device(self._analyser, "nothing", [port])

        return {"Nothing": take_off}

    def _cable(self, port: int) -> Actions:
        move = partial(simulated.move_cable, self._analyser, port)
        return {f"Move cable {port}": partial(move, _MOVED_CABLE), "Lay it back": partial(move, 0.0)}

    def _connect(self, cal: Calibration, ports: Sequence[int], first: float, last: float, reflection: float) -> None:
        """No two are quite alike: each has a length of its own."""
        frequency = cal.frequency
        turn: Complex = np.exp(-2j * np.pi * frequency * self._random.uniform(60e-12, 70e-12))
        loss = first + (last - first) * frequency / frequency[-1]
        count = len(ports)
        s = (10 ** (-loss / 20) * turn / max(count - 1, 1))[:, None, None] * (1 - np.eye(count))
        s += (reflection * turn * (2 + turn**2) / 3)[:, None, None] * np.eye(count)
        simulated.connect_s_parameters(self._analyser, frequency, embedded(cal.origin, s, tuple(ports)), ports)
