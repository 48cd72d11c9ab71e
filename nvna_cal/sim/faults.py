"""The faults that a simulated instrument can be told to have."""

from dataclasses import dataclass

from .scpi import Call, ScpiError, command

# These act on the link, at a message that contains the given text.
LINK_FAULTS = ("late", "drop", "truncate", "short", "empty", "corrupt", "pieces", "no-line-feed", "stall")
# These act on a sweep, or, for clamp, on a setting that is out of range.
SIGNAL_FAULTS = ("overload", "unlevelled", "missing-values", "clamp", "endless-sweep")
# These act on a single command that contains the given text: an overload of another channel is queued beside it,
# or in place of its reply, or it is refused as a conflict of settings.
COMMAND_FAULTS = ("stray-error", "error-for-reply", "conflict")
_ALL_FAULTS = LINK_FAULTS + SIGNAL_FAULTS + COMMAND_FAULTS


@dataclass
class Fault:
    """A fault that is waiting for its occasion.

    Attributes
    ----------
    kind : str
        One of `LINK_FAULTS`, `SIGNAL_FAULTS` and `COMMAND_FAULTS`.
    on : str
        Text in capitals that the message must contain.
    skip : int
        How many more occasions to let pass.
    times : int
        How many more times to strike.
    """

    kind: str
    on: str
    skip: int
    times: int


class FaultInjection:
    """The part of an instrument that holds the faults to come.

    Attributes
    ----------
    faults : list of Fault
        Those that have been injected.
    late_by : float
        Seconds by which the fault "late" delays a reply.
    """

    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.late_by = 30.0

    def inject(self, kind: str, on: str = "", skip: int = 0, times: int = 1) -> None:
        """Arrange for a fault.

        Parameters
        ----------
        kind : str
            One of `LINK_FAULTS`, `SIGNAL_FAULTS` and `COMMAND_FAULTS`.
        on : str
            Text that a message must contain for a fault of the link or of a command to strike.
        skip : int
            How many occasions to let pass first.
        times : int
            How often to strike.

        Raises
        ------
        ValueError
            If there is no such fault.
        """
        if kind not in _ALL_FAULTS:
            raise ValueError(f"unknown fault {kind!r}; choose from {', '.join(_ALL_FAULTS)}")
        self.faults.append(Fault(kind, on.upper(), skip, times))

    def strikes(self, kinds: tuple[str, ...], text: str = "") -> str | None:
        """Count an occasion for some faults.

        Parameters
        ----------
        kinds : tuple of str
            The faults that could strike here.
        text : str
            The message, for faults of the link.

        Returns
        -------
        str or None
            The kind of fault that is due, if any.
        """
        for fault in self.faults:
            if fault.kind not in kinds or not fault.times or fault.on not in text.upper():
                continue
            if fault.skip:
                fault.skip -= 1
            else:
                fault.times -= 1
                return fault.kind
        return None

    @command("SIM:FAULt")
    def _inject(self, call: Call) -> None:
        text = call.string(1) if call.has(1) else ""
        counts = [call.integer(index) for index in (2, 3) if call.has(index)]
        try:
            self.inject(call.string(0), text, *counts)
        except ValueError as error:
            raise ScpiError(-224) from error
