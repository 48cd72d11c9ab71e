"""The witness: a short log-spaced sweep at each connection, which settles the sign of an unknown thru's S21.

It also lets the sweep of the empty ports test a band that is too high for a bare connector to be known.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ...checks.solution.empty_port import ROUGH_HIGHEST
from ...core.grid import describe, same_grid
from ...core.waves import Waves
from ...errors import InputError, InstrumentError, warn
from ...run import Plan, Run
from ...run.power import Ceiling, Limit
from ...run.solving import stored_thru
from ...run.sweep import Sweep, SweepOptions
from ...units import hertz, listed
from ..channel import OpenChannel

POINTS = 101
# Below this, couplers roll off and DC blocks begin to show. A sweep that ends under 100 MHz still gets a decade.
USUAL_START = 10e6  # Hz
LEAST_RANGE = 2.0  # stop over start: less says little about the phase at DC
# The phase is needed only to some degrees, so this serves behind any pad, and takes a tenth of a second.
IF_BANDWIDTH = 1e3  # Hz


class Witness:
    """Takes a run's `channel`, which is set to the user's sweep, to the witness's frequencies and back."""

    def __init__(self, channel: OpenChannel):
        self._channel = channel
        self._own_sweep = channel.sweep
        self._own_frequency = channel.frequency
        self._is_away = False

    def planned(self, plan: Plan, *, wanted: bool, resumed: bool) -> Plan:
        """Return a plan with its witness, or with the reason why it has none.

        The analyser is set to the witness once, to see that it agrees. It does not sweep, since a device may still be
        connected. A plan that is `resumed` keeps its witness, or stays without.
        """
        if resumed and plan.witness is None:
            return _without(plan, plan.no_witness_reason or "the run was started without one")
        if not wanted:
            return _without(plan, "it was switched off")
        if reason := _reason_in_plan(plan):
            return _without(plan, reason)
        try:
            plan = self._tried(plan)
        except (InputError, InstrumentError) as error:
            plan = _without(plan, f"the analyser refused it ({str(error).rstrip('.')})")
        self.return_to_sweep()
        return plan

    def read(self, sweep: Sweep, ports: Sequence[int]) -> Waves | None:
        """Sweep the `ports` on the witness `sweep`. A failure gives a warning and None, which keeps the step."""
        try:
            self._adjust(sweep)
            waves = self._channel.waves(ports)
        except (InputError, InstrumentError) as error:
            waves = None
            warn(
                f"The witness sweep failed: {error} The step itself was measured and is kept. Unless you take it "
                "again, the sign of S21 is judged without the witness."
            )
        with suppress(InstrumentError):  # it is tried again before the channel's next use, once this step is saved
            self.return_to_sweep()
        return waves

    def return_to_sweep(self) -> None:
        """See that the channel has the user's sweep, or raise an InstrumentError."""
        if not self._is_away:
            return
        self._adjust(self._own_sweep)
        if not same_grid(self._channel.frequency, self._own_frequency):
            raise InstrumentError(
                f"After the witness sweep, the analyser sweeps {describe(self._channel.frequency)} in place of "
                f"{describe(self._own_frequency)}. Go on with --no-witness."
            )
        self._is_away = False

    def _tried(self, plan: Plan) -> Plan:
        channel = self._channel.can.adjust
        if channel is None:
            return _without(plan, "this analyser's driver cannot change the sweep during a run")
        if reasons := channel.reasons_to_stay_in_band():
            return _without(plan, f"other frequencies could be harmful or meaningless with {listed(reasons)}")

        stop = float(plan.frequency[-1])
        start = max(min(USUAL_START, stop / 10), channel.lowest_frequency(), _lowest_defined(plan))
        if stop < LEAST_RANGE * start:
            return _without(plan, f"the analyser and the kit reach no lower than {hertz(start)}")
        if plan.witness:  # all readings of a run share its frequencies
            start, stop = plan.witness.start, plan.witness.stop
        # The witness is no reason for any port to send more than the least that it has in the run.
        own = self._own_sweep
        levels = {port: min(own.power_at(port), own.lowest_power(port)) for port in plan.ports}
        lowest = Ceiling(tuple(Limit.flat("the run's power", dbm, [port]) for port, dbm in levels.items()))
        asked = SweepOptions(start, stop, POINTS, IF_BANDWIDTH, spacing="log").applied_to(own)
        self._adjust(lowest.fitted(asked, plan.ports))
        if lowest.excess(self._channel.sweep, plan.ports):
            return _without(plan, "the analyser would raise the power for it")
        return replace(plan, witness=self._channel.sweep, no_witness_reason="")

    def _adjust(self, sweep: Sweep) -> None:
        self._is_away = True  # before the change, because a lost reply leaves open how far it got
        self._channel.adjust(sweep)


def without_needless_witness(run: Run) -> Run:
    """Return a `run` of SOL or SOLT without its witness if no port was swept empty, and any other as it is."""
    if run.method == "solr" or run.readings.empty or run.plan.witness is None:
        return run
    return replace(run, plan=_without(run.plan, _no_sign(run.plan)))


def _no_sign(plan: Plan) -> str:
    return f"{plan.method.upper()} has no sign of S21 to settle"


def _serves_empty_ports(plan: Plan) -> bool:
    """Whether a port has a coaxial short and open, and the sweep starts too high to test them in full."""
    testable = [port for port in plan.ports if {"short", "open"} <= set(plan.standards[port])]
    return plan.frequency[0] > ROUGH_HIGHEST and not all(plan.kits.known_not_coaxial(port) for port in testable)


def _without(plan: Plan, reason: str) -> Plan:
    return replace(plan, witness=None, no_witness_reason=reason)


def _reason_in_plan(plan: Plan) -> str:
    """Why this plan needs no witness, or can have none. It is empty otherwise."""
    if plan.method != "solr" and not _serves_empty_ports(plan):
        return _no_sign(plan)
    if plan.method == "solr" and all(stored_thru(plan, pair) for pair in plan.pairs):
        return "the unit's stored thru settles the sign of S21"
    kits = plan.kits
    if plan.thru.cutoff or any(kits.cutoff(port) or kits.kits[port].medium == "waveguide" for port in plan.ports):
        return "waveguide passes no low frequencies"
    return ""


def _lowest_defined(plan: Plan) -> float:
    """The lowest frequency, in Hz, at which every port has three defined reflects."""
    lowest = 0.0
    for port, names in plan.standards.items():
        starts = sorted(plan.kits.reflect(port, name).band[0] for name in names)
        lowest = max(lowest, starts[2])
    return lowest
