"""Judging a solved run, finished or not: which checks are made, in which order, and which fault hides which.

Checks that few runs need are imported where they are called, so that the others do not wait for them.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..findings import Finding, at_ports, errors, thru_suspects, worst_first
from ..run import Run
from ..run.solving import Solution
from ..run.stages import PortData
from .kit import check_kits
from .quality import AssessedPort, AssessedThru, assess_port, assess_thru, strong_points, thru_noise, well_conditioned
from .record import check_age, check_due_dates
from .solution import empty_port, port, resonance, sign, switch_terms, thru
from .solution.leakage import check_leakage, without_ripple


class Checks(NamedTuple):
    """The checks that differ between a kit, whose standards a person connects, and an electronic unit."""

    equipment: Callable[[Run], Iterable[Finding]]
    alike: Callable[[PortData], Iterable[Finding]]
    connections: Callable[[Run, PortData, AssessedPort | None], Iterable[Finding]]
    stored_thru: Callable[[Run, AssessedThru], Iterable[Finding]]
    sign: Callable[[Run, AssessedThru], Iterable[Finding]]
    port_resonance: Callable[[Run, AssessedPort], Iterable[Finding]]
    thru_resonance: Callable[[AssessedThru], Iterable[Finding]]


def _not_checked(*_: object) -> list[Finding]:
    return []


def _check_kit_connections(run: Run, data: PortData, assessed: AssessedPort | None) -> list[Finding]:
    """Of several signs of one wrong standard, the one that names its cause is kept."""
    from_empty = empty_port.check_empty_port(run, data)
    if from_empty and from_empty.code == "bare-port" and from_empty.severity == "error":
        return [from_empty]
    if assessed and (wrong := [*port.check_mixed_up(assessed), *port.check_filler(assessed)]):
        return wrong
    return [from_empty] if from_empty else []


KIT_CHECKS = Checks(
    equipment=_not_checked,
    alike=port.check_alike,
    connections=_check_kit_connections,
    stored_thru=_not_checked,
    sign=sign.check_sign,
    port_resonance=resonance.check_port_resonance,
    thru_resonance=resonance.check_thru_resonance,
)


def _unit_checks() -> Checks:
    from . import unit

    return Checks(
        equipment=unit.check_unit,
        alike=unit.check_states_switch,
        connections=unit.check_adapter,  # nobody can mix its states up
        stored_thru=unit.check_stored_thru,
        sign=unit.check_sign_unless_stored,
        port_resonance=_not_checked,  # its switches ripple by nature
        thru_resonance=_not_checked,
    )


def judge(run: Run, solution: Solution) -> tuple[Finding, ...]:
    """Check whatever a `run` holds so far: the kit, then each port, then each thru, then the whole. Worst first."""
    checks = _unit_checks() if run.plan.unit else KIT_CHECKS
    ports, thrus = _assess(run, solution)
    findings = [*check_kits(run), *check_age(run), *check_due_dates(run), *checks.equipment(run)]

    of_port = {}
    for number, data in solution.ports.items():
        if data.names:
            of_port[number] = at_ports([number], _judge_port(run, data, ports.get(number), checks))
            findings += of_port[number]
    for pair, reason in solution.unsolved.items():
        findings.append(Finding("error", "thru-not-connected", reason, thru_suspects(pair), ports=pair))

    # A wrong port spoils its thrus too, and naming them would hide the cause.
    sound = {number: assessed for number, assessed in ports.items() if not errors(of_port[number])}
    findings += check_leakage(run, solution, sound)
    if run.readings.closing:
        from .recheck import check_closing

        findings += [finding for number in sound for finding in check_closing(run, number)]
    for assessed in thrus:
        if all(number in sound for number in assessed.pair):
            order_confirmed = all(empty_port.confirms_order(of_port[number]) for number in assessed.pair)
            of_thru = _judge_thru(run, assessed, checks, order_confirmed=order_confirmed)
            if run.readings.far_shorts and not errors(of_thru):
                from .recheck import check_far_shorts

                of_thru += check_far_shorts(run, assessed)
            findings += at_ports(assessed.pair, of_thru)
    if not errors(findings):
        findings += switch_terms.check_solved_switch_terms(solution)

    model = solution.model_at_standards
    if model is not None and not errors(findings):
        for assessed in thrus:
            if assessed.pair not in solution.inputs.tree:
                findings += at_ports(assessed.pair, [thru.check_extra_thru(model, assessed)])
    if run.readings.power:
        from .absolute.drive import check_sensor_level

        findings += check_sensor_level(run)
    if run.plan.comb:
        from .absolute.combs import check_combs

        findings += check_combs(run, None if errors(findings) else model)
    return worst_first(findings)


def _assess(run: Run, solution: Solution) -> tuple[dict[int, AssessedPort], list[AssessedThru]]:
    """The noise of each solved port and thru. A thru's roughness tells that of its ports, and theirs its own."""
    noises = {
        pair: without_ripple(thru_noise(solved, run.switch_source), run, solution, pair)
        for pair, solved in solution.thrus.items()
    }
    ports = {}
    for number in solution.solvable:
        seen = [noise for pair, noise in noises.items() if number in pair]
        ports[number] = assess_port(run, solution.ports[number], seen)
    thrus = [assess_thru(solved, ports[p], ports[q], noises[p, q]) for (p, q), solved in solution.thrus.items()]
    return ports, thrus


def _judge_port(run: Run, data: PortData, assessed: AssessedPort | None, checks: Checks) -> list[Finding]:
    """This works from the first standard on, and knows more with each further one.

    `assessed` is None while the port has no solution. After a wrong connection, its consequences are not listed.
    """
    if alike := list(checks.alike(data.at(assessed.strong_points if assessed else strong_points(data)))):
        return alike
    if not assessed and len(data.names) == len(run.standards[data.port]):
        return [port.no_solution(run.frequency, data)]
    findings: list[Finding] = []
    if data.moved_load:
        from .solution.loads import check_stray_reading

        findings += check_stray_reading(data)
    findings = findings or list(checks.connections(run, data, assessed))
    findings += empty_port.check_opening(run, data.port)
    if errors(findings):
        return findings
    unstable = list(port.check_repeats(run, data))
    findings += unstable
    if not assessed:
        return findings

    if data.moved_load:
        from .solution.loads import check_moved_load

        findings += check_moved_load(run.frequency, assessed)
    findings += port.check_conditioning(run.frequency, assessed)
    # A port's noise is judged once a thru has told it from ripple, if the plan has one.
    waits_for_thru = run.pairs and not any(data.port in pair for pair in run.thrus)
    if not unstable and not waits_for_thru:
        findings += port.check_noise(run.frequency, assessed)
    findings += port.check_passivity(run.frequency, assessed)
    findings += port.check_residuals(run.frequency, assessed)
    findings += port.check_padding(run.frequency, assessed)
    if not any(finding.code == "unit-adapter" for finding in findings):  # whose loss looks like gain
        findings += empty_port.check_empty_gain(run, assessed)
    if run.method == "sol":
        findings += checks.port_resonance(run, assessed)
    return findings


def _judge_thru(run: Run, assessed: AssessedThru, checks: Checks, *, order_confirmed: bool) -> list[Finding]:
    """Neither port has an error of its own. After a wrong connection, its consequences are not listed.

    `order_confirmed` says that the empty ports have shown the short and the open not to be swapped on either.
    """
    points = well_conditioned(assessed.first.strong_points, assessed.first.data, assessed.second.data)
    if unmeasured := [*thru.check_connection(assessed, points), *thru.check_filler(run, assessed)]:
        return unmeasured
    unstable = list(thru.check_repeats(run, assessed.pair))
    findings = [*switch_terms.check_switch_terms(run, assessed, points), *unstable]
    if errors(findings):
        return findings

    definition = assessed.solved.definition
    if definition is None:
        findings += thru.check_one_way(assessed)
        findings += checks.stored_thru(run, assessed)
    of_sign = list(checks.sign(run, assessed))
    if order_confirmed:
        of_sign = [sign.like_a_hybrid(assessed) if each.code == "open-short-swapped" else each for each in of_sign]
    if errors(of_sign):
        return [*findings, *of_sign]

    # The analyser's own correction has taken the switch terms out.
    may_hold_switch_terms = run.switch_source == "none" and not run.record.correction
    gain = list(thru.check_passivity(assessed, without_switch_terms=may_hold_switch_terms))
    findings += gain
    if may_hold_switch_terms and not any(finding.code == "switch-terms-missing" for finding in gain):
        findings += switch_terms.check_late_echo(assessed, points)
    if definition is not None:
        return [*findings, *thru.check_definition(assessed, definition, run.switch_source), *of_sign]
    findings += thru.check_loss(assessed)
    if not unstable:
        findings += thru.check_noise(assessed)
    findings += checks.thru_resonance(assessed)
    return [*findings, *of_sign]
