"""The power of a session: each sweep is set, warned of or refused for the level that it will have, and no other."""

from collections.abc import Callable, Sequence

from ...errors import CalibrationToolError, InputError, InstrumentError, collecting, warn_of
from ...findings import Finding
from ...run.sweep import Sweep, SweepOptions
from ..analyser import Analyser, Channel
from ..channel import OpenChannel
from ..gate import Gate, Permit, explaining


class SessionPower:
    """Gives a session's channel the permits of its `gate`. `open_channel` opens it with the first.

    The usual permit has the `levels` that were stated for the session, at the ports that it `drives`. `warned` are the
    warnings from before the channel opened, which hold for every sweep.
    """

    def __init__(
        self,
        gate: Gate,
        levels: SweepOptions,
        drives: Sequence[int],
        open_channel: Callable[[Permit], OpenChannel],
        warned: Sequence[Finding] = (),
    ):
        self.gate = gate
        self.levels = levels
        self.refusal: CalibrationToolError | None = None  # of the usual permit, until a sweep is asked for
        self.has_ended = False
        self.leaves_rf_off = False  # when the channel closes, whatever was swept last
        self._drives = tuple(drives) or gate.ports
        self._open_channel = open_channel
        self._warned = tuple(warned)
        self._channel: OpenChannel | None = None
        self._usual_sweep: Sweep | None = None
        self._usual: Permit | None = None  # once the analyser has taken it
        self._findings: tuple[Finding, ...] = ()  # of the permit that the channel has
        self._told: set[Finding] = set()

    @classmethod
    def of_script(cls, analyser: Analyser, channel: Channel, ports: Sequence[int]) -> "SessionPower":
        """Return the power of a `channel` that a script has opened itself, and so has stated."""
        gate = Gate(analyser, ports, channel.sweep, channel.sweep, channels=[])
        opened = OpenChannel(channel, ports, channel.sweep, gate.permit().ceiling)
        power = cls(gate, SweepOptions(), ports, lambda permit: opened)
        power.open_ahead()
        return power

    @property
    def is_open(self) -> bool:
        return self._channel is not None

    @property
    def channel(self) -> OpenChannel:
        """The channel, which is opened with the usual permit unless it is open."""
        return self._channel or self._open_as_usual(self.permit())

    @property
    def usual_sweep(self) -> Sweep:
        """The settings with which the channel opened, as they were read back, or those of `make_usual`."""
        return self._usual_sweep or self.channel.driver.sweep

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What holds for a sweep that is taken now."""
        return (*self._warned, *self._findings)

    def open_ahead(self) -> None:
        """Open the channel with the usual permit, but hold back its warnings and a refusal of its level.

        Every call may yet state a power of its own.
        """
        try:
            permit = self.permit()
        except InputError as error:  # the user's channel does not tell its power
            self.refusal = error
            return
        try:
            self._open_as_usual(permit)
        except InstrumentError as error:
            cause = error.__cause__ if permit.lowered else error  # which the gate has explained
            if not (isinstance(cause, InstrumentError) and cause.is_out_of_range):
                raise
            self.refusal = error

    def set_usual(self) -> None:
        """Give the channel the usual permit, with its warnings or its refusal."""
        permit = self.permit()
        if not self._channel:
            self._open_as_usual(permit)
        self.set(permit)

    def make_usual(self, sweep: Sweep) -> None:
        """Take `sweep`, whose power counts as stated, for whatever a call leaves out."""
        self.gate.state(sweep)
        self.levels, self._usual, self._usual_sweep = SweepOptions(), None, sweep

    def permit(self, power: float | None = None, ifbw: float | None = None, drives: Sequence[int] = ()) -> Permit:
        """Return what one call may send. Whatever it leaves out is as usual."""
        self.refusal = None
        gate, levels = self.gate, self.levels
        usual = None if gate.follow() else self._usual
        drives = drives or self._drives
        bandwidth = levels.ifbw if ifbw is None else ifbw
        if power is not None:
            return gate.permit(power, bandwidth, drives, start_from=usual.sweep if usual else None)
        if usual is None:
            return gate.permit(levels.power, bandwidth, drives)
        # The idle ports keep their usual level, so that the channel need not be set again for each port.
        ports = tuple(sorted({*usual.drives, *drives}))
        is_usual = ifbw is None and set(drives) <= set(usual.drives)
        permit = usual if is_usual else gate.permit(levels.power, bandwidth, ports)
        if permit.findings and set(drives) != set(ports):
            return permit._replace(findings=gate.permit(levels.power, bandwidth, drives).findings)
        return permit

    def set(self, permit: Permit, *, is_harmonic: bool = False) -> OpenChannel:
        """Give the channel a `permit` for the next sweeps, and warn of its findings. The usual ones are told once.

        A harmonic sweep sets its own level, so it needs no channel that can be adjusted.
        """
        channel = self._channel or self._open(permit)
        self._findings = permit.findings
        warn_of(finding for finding in permit.findings if finding not in self._told)
        if self._usual:
            self._told.update(finding for finding in permit.findings if finding in self._usual.findings)
        if is_harmonic and not channel.can.adjust:
            channel.ceiling = permit.ceiling
        else:
            permit.set_on(channel)
        return channel

    def require_not_ended(self) -> None:
        if self.has_ended:
            raise InputError("The channel is closed. Measure inside the 'with nvna_cal.measuring(...)' block.")

    def _open_as_usual(self, permit: Permit) -> OpenChannel:
        channel = self._open(permit)
        self._usual = permit
        return channel

    def _open(self, permit: Permit) -> OpenChannel:
        self.require_not_ended()  # nothing would close it again
        with collecting("while-measuring") as warned, explaining(permit):
            self._channel = self._open_channel(permit._replace(findings=()))
        self._usual_sweep = self._usual_sweep or self._channel.driver.sweep
        self._warned += tuple(warned)
        self._findings = permit.findings
        return self._channel
