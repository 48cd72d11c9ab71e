"""The operator: the person or the machine that connects the standards."""

from collections.abc import Callable, Sequence

from ..errors import InputError
from ..findings import Finding
from ..frozen import frozen
from ..run import Plan, Run
from .analyser import Analyser
from .live import LiveSweeps
from .simulated import connect_device
from .steps.kinds import kind_of
from .steps.step import Step


@frozen
class Retake:
    """An operator's wish to go to another step.

    Attributes
    ----------
    number : int or None
        The step to go to. None leaves the present step as it is, and goes on with whatever is missing.
    """

    number: int | None


@frozen
class Swap:
    """An operator's statement that two standards on one port were measured under each other's names.

    Attributes
    ----------
    port : int
        The analyser port.
    first, second : str
        The names of the two standards, whose readings are exchanged.
    """

    port: int
    first: str
    second: str


@frozen
class GiveDelay:
    """An operator's rough figure for a thru's delay, which settles the sign of its S21.

    Attributes
    ----------
    pair : (int, int)
        The thru's ports, with the lower one first.
    seconds : float
        The delay, one way.
    """

    pair: tuple[int, int]
    seconds: float


Answer = Retake | Swap | GiveDelay | None


class Operator:
    """Connects the standards of a run. Override `connect`, and any of the other methods that you need.

    Any method may raise `RunStopped` to quit. The finished steps stay in the run's file.

    Examples
    --------
    >>> class Person(nc.Operator):
    ...     def connect(self, step):
    ...         input(f"{step.instruction}, then press Enter")
    """

    def begin(self, run: Run, steps: Sequence[Step], findings: Sequence[Finding]) -> Retake | None:
        """Take note of the run. This is called once, before the first step.

        Parameters
        ----------
        run : Run
            The run. If it was resumed, it already has readings.
        steps : sequence of Step
            All of its steps, in order.
        findings : sequence of Finding
            The warnings and errors that are known so far.

        Returns
        -------
        Retake or None
            None starts with the first step that is missing. A `Retake` starts with another, even in a finished run.
        """
        return None

    def empty_ports(self, ports: Sequence[int]) -> bool:
        """See that nothing is connected, so that the bare ports can be swept once before the first step.

        That sweep shows an open and a short that were swapped, and an open that was never connected. It is asked for
        only on ports that may end in a coaxial connector, and up to twice more if a device still joins two of them.

        Parameters
        ----------
        ports : sequence of int
            The analyser ports.

        Returns
        -------
        bool
            True once those ports are empty. The default, False, leaves that sweep out.
        """
        return False

    def empty_ports_again(self, ports: Sequence[int]) -> bool:
        """Take everything off the ports after the last step, and leave the cables as they lay for the thru.

        That closing sweep shows a cable that has moved, and so does `nvna_cal.check`, which calls this too. It is
        asked for up to twice more if something still seems to be connected.

        Parameters
        ----------
        ports : sequence of int
            The analyser ports.

        Returns
        -------
        bool
            True once those ports are empty. The default, False, leaves that sweep out.
        """
        return False

    def short_again(self, step: Step, is_requested: bool) -> bool:
        """Connect a port's short once more, in place of `empty_ports_again`, without moving the cable.

        It is offered for each port that was not swept empty, as in waveguide or on a wafer.

        Parameters
        ----------
        step : Step
            The step of that short, without a number.
        is_requested : bool
            Whether the caller asked for it, with ``closing_short=True`` or ``device="short"``.

        Returns
        -------
        bool
            True once it is on. The default calls `connect` if it was requested, and otherwise leaves it out.
        """
        return is_requested and self.connect(step) is None

    def connect(self, step: Step) -> Retake | None:
        """Make a step's connections, and return when they are made.

        Parameters
        ----------
        step : Step
            Its `connections` say what goes on each port.

        Returns
        -------
        Retake or None
            None has the step measured. A `Retake` goes to another step instead.
        """
        raise NotImplementedError

    def connect_with_live_sweeps(self, run: Run, step: Step, sweeps: LiveSweeps) -> Retake | None:
        """Do what `connect` does, with the chance to watch the connection being made. The default calls `connect`.

        The sequencer calls this for reflects and thrus, and `connect` itself for the other kinds of step.

        Parameters
        ----------
        run : Run
            The run so far.
        step : Step
            As for `connect`.
        sweeps : LiveSweeps
            Its `take` sweeps the step's ports, from this thread and until this method returns. That puts RF on a port
            that may be open, so heed its `reason_to_ask`.

        Returns
        -------
        Retake or None
            As for `connect`.
        """
        return self.connect(step)

    def progress(self, step: Step, fraction: float) -> None:
        """Take note of how far a measurement has come.

        Parameters
        ----------
        step : Step
            The step that is being measured.
        fraction : float
            The share that is done, from 0 to 1.
        """

    def review(self, run: Run, step: Step, findings: Sequence[Finding]) -> Answer:
        """Decide what to do after a step has been measured and saved.

        Parameters
        ----------
        run : Run
            The run, with the new reading.
        step : Step
            The step that was measured.
        findings : sequence of Finding
            The warnings and errors that this operator has not yet accepted.

        Returns
        -------
        Retake, Swap, GiveDelay or None
            None accepts the findings and goes on. After a `Swap` or a `GiveDelay`, this method is called again.
        """
        return None


class FunctionOperator(Operator):
    """An operator made from a function that makes the connections of a step. Any result but a `Retake` is ignored."""

    def __init__(self, connect: Callable[[Step], object]):
        self._connect = connect

    def connect(self, step: Step) -> Retake | None:
        """Call the function."""
        choice = self._connect(step)
        return choice if isinstance(choice, Retake) else None


class SimulatedOperator(Operator):
    """The operator of a simulated bench."""

    def __init__(self, analyser: Analyser, plan: Plan | None = None):
        self._analyser = analyser
        self._plan = plan
        self._taken_off: Step | None = None  # for the closing sweep
        self._connected: Step | None = None

    def begin(self, run: Run, steps: Sequence[Step], findings: Sequence[Finding]) -> None:
        """Keep the plan, which has the kit."""
        self._plan = run.plan

    def empty_ports(self, ports: Sequence[int]) -> bool:
        """Take everything off the `ports`."""
        for port in ports:
            connect_device(self._analyser, "nothing", [port])
        return True

    def empty_ports_again(self, ports: Sequence[int]) -> bool:
        """Take everything off the `ports`, until the review."""
        self._take_off()
        return self.empty_ports(ports)

    def short_again(self, step: Step, is_requested: bool) -> bool:
        """Connect the short of a `step`, until the review."""
        self._take_off()
        self._put_on(step)
        return True

    def connect(self, step: Step) -> None:
        """Connect what the step asks for."""
        self._put_on(step)

    def _put_on(self, step: Step) -> None:
        self._leave_step()
        assert self._plan is not None
        kind_of(step).simulate(step, self._plan, self._analyser)
        self._connected = step

    def review(self, run: Run, step: Step, findings: Sequence[Finding]) -> None:
        """Switch off whatever the step needed. After a closing sweep the last step goes back on, as a push needs it."""
        if self._taken_off:
            self._put_on(self._taken_off)
        self._taken_off = None
        self._leave_step()

    def _take_off(self) -> None:
        self._taken_off = self._taken_off or self._connected
        self._leave_step()

    def _leave_step(self) -> None:
        if self._connected and self._plan:
            kind_of(self._connected).end_simulating(self._plan, self._analyser)
        self._connected = None


def operator_from(given: object) -> Operator:
    """Return the operator that a user has `given`, perhaps as a function, or raise an InputError."""
    if isinstance(given, Operator):
        return given
    connect = getattr(given, "connect", given)
    if callable(connect):
        return FunctionOperator(connect)
    raise InputError("Something has to connect the standards. Pass an Operator, or a function that takes a step.")
