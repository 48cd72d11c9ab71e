"""Carrying out a plan with an operator, one step at a time."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from ...calibration.solve.continuing import Redo, continued
from ...calibration.solve.request import Request
from ...checks.judge import judge
from ...errors import InputError
from ...findings import Finding, Repair, errors
from ...logs import log
from ...run import Run, blame
from ...run.solving import solve
from ..closing import can_be_empty, sweep_again, sweep_empty
from ..live import LiveSweeps
from ..operator import GiveDelay, Operator, Retake, Swap
from ..steps.equipment import Equipment
from ..steps.kinds import kind_of, steps_of, steps_of_suspects
from ..steps.step import Step, takes_reflects, with_readings
from ..steps.witness import without_needless_witness


class Sequencer:
    """Asks the operator for each connection, measures it, saves the run, and shows what the checks find.

    `save` is called after every change to the run. `examine` returns a run, finished or not, with any doubts that have
    to be saved, and its findings. With `closing_short`, the run ends with shorts in place of the empty ports.
    """

    def __init__(
        self,
        run: Run,
        equipment: Equipment,
        save: Callable[[Run], None],
        examine: Callable[[Run], tuple[Run, Sequence[Finding]]],
        *,
        closing_short: bool = False,
    ):
        self._run = run
        self._equipment = equipment
        self._save = save
        self._examine = examine
        self._steps = steps_of(self._with_todays_sweep().plan)
        self._closing_short = closing_short
        self._accepted: set[object] = set()  # the findings that the operator has seen and kept

    def guide(self, operator: Operator, *, was_solved: bool = False) -> Run:
        """Go through the steps until none is left, and return the finished run.

        One that `was_solved` before gets a closing sweep only if a step is taken again.
        """
        known = self._new_findings()
        first = operator.begin(self._with_todays_sweep(), self._steps, known)
        self._accept([finding for finding in known if finding.severity != "error"])
        self._sweep_empty_ports(operator)
        self._run = without_needless_witness(self._run)
        step = self._chosen_step(first if isinstance(first, Retake) else None) or self._step_to_repair(errors(known))
        if step is None and not was_solved and not self._run.readings.closing and self._close(operator):
            step = self._chosen_step(self._review(operator, self._steps[-1]))
        while step is not None:
            log("steps", step)
            self._begin_moved_ports_anew(operator, step)
            choice = self._have_connected(operator, step)
            if choice is None:
                progress = partial(operator.progress, step)
                # A closing sweep speaks only for the steps before it.
                unclosed = with_readings(self._with_todays_sweep(), closing={})
                for run in kind_of(step).take(step, unclosed, self._equipment, progress):
                    self._keep(run)
                self._close(operator)
                choice = self._review(operator, step)
            step = self._chosen_step(choice)
        return self._run

    def _with_todays_sweep(self) -> Run:
        """The gate may have lowered an earlier run's power. The run takes that over only with a step's reading."""
        return replace(self._run, plan=replace(self._run.plan, sweep=self._equipment.sweep))

    def _sweep_empty_ports(self, operator: Operator) -> None:
        if self._equipment.unit and not self._equipment.unit.checks_adapters:
            self._equipment.unit.look_at_ports(self._run)
            return
        plan, readings = self._run.plan, self._run.readings
        started = {port for port, _ in readings.reflects} | set(readings.empty)
        ports = [port for port in plan.ports if port not in started and can_be_empty(plan, port)]
        empty = sweep_empty(self._equipment, plan, ports, operator.empty_ports)
        # This is saved with the first step, so that quitting before it leaves no file.
        self._run = with_readings(self._run, empty=readings.empty | empty)

    def _close(self, operator: Operator) -> bool:
        """Take the closing sweep if the run is finished and has no error, and tell whether one was taken."""
        run = self._run
        if run.missing() or not (self._closing_short or _may_close(operator)):
            return False
        if errors(judge(run, solve(run))):  # the thru stays on for the repair
            return False
        closing = sweep_again(self._equipment, run, operator, with_short=self._closing_short, is_closing=True)
        if closing:
            self._keep(with_readings(run, closing=closing))
        return bool(closing)

    def _begin_moved_ports_anew(self, operator: Operator, step: Step) -> None:
        """One standard cannot mend a port whose cable has moved: its other readings are of the former lay."""
        if not takes_reflects(step):
            return
        moved = {doubt.finding.ports for doubt in blame.doubts_of(self._run) if doubt.finding.code == "cable-moved"}
        if ports := frozenset(port for port in step.ports if (port,) in moved):
            self._run = continued(self._run, self._run.plan, Redo(ports))
            self._sweep_empty_ports(operator)

    def _have_connected(self, operator: Operator, step: Step) -> Retake | None:
        if not kind_of(step).allows_live_sweeps:
            return operator.connect(step)
        sweeps = LiveSweeps(self._equipment.channel, step.ports)
        choice = operator.connect_with_live_sweeps(self._run, step, sweeps)
        sweeps.close()
        return choice

    def _next_waiting(self) -> Step | None:
        for step in self._steps:
            if kind_of(step).is_waiting(step, self._run, self._equipment):
                return step
        return None

    def _step_to_repair(self, faults: Sequence[Finding]) -> Step | None:
        """A resumed run that has every step, but an error, goes on where that can be repaired."""
        if not faults:
            return None
        suspects = steps_of_suspects(faults[0], self._steps)
        return suspects[0] if suspects else self._steps[-1]

    def _chosen_step(self, choice: Retake | None) -> Step | None:
        if choice is None or choice.number is None:
            return self._next_waiting()
        if not 1 <= choice.number <= len(self._steps):
            raise InputError(f"There is no step {choice.number}; this run has {len(self._steps)}.")
        return self._steps[choice.number - 1]

    def _review(self, operator: Operator, step: Step) -> Retake | None:
        while True:
            findings = self._new_findings()
            choice = operator.review(self._run, step, findings)
            if isinstance(choice, Swap):
                swapped = self._run.readings.swapped(choice.port, choice.first, choice.second)
                self._keep(replace(self._run, readings=swapped))
            elif isinstance(choice, GiveDelay):
                self._take_delay(choice)
            else:
                break
        if choice is None:
            self._accept(findings)
        return choice

    def _take_delay(self, given: GiveDelay) -> None:
        run = Request(thru_delay=self._run.thru.delays | {given.pair: given.seconds}).applied_to(self._run)
        run.plan.validate()
        self._keep(run)

    def _keep(self, run: Run) -> None:
        self._run = run
        self._save(run)

    def _new_findings(self) -> list[Finding]:
        run, findings = self._examine(self._run)
        if run is not self._run:
            self._keep(run)
        faults = [each for each in findings if each.severity != "info" and each.kind.repair is not Repair.VERIFY]
        return [finding for finding in faults if (finding.severity, finding.subject) not in self._accepted]

    def _accept(self, findings: Sequence[Finding]) -> None:
        self._accepted.update((finding.severity, finding.subject) for finding in findings)


def _may_close(operator: Operator) -> bool:
    """An operator that knows of no closing sweep is spared the solution that comes before one."""
    defaults = Operator.empty_ports_again, Operator.short_again
    return any(getattr(getattr(operator, each.__name__), "__func__", None) is not each for each in defaults)
