"""Starting from an earlier run: to resume it, to take a part of it again, or to solve it again."""

from dataclasses import replace

from ...core.thru import Pair
from ...errors import InputError, warn
from ...frozen import frozen
from ...kits.assignment import KitAssignment
from ...run import Plan, Run
from ...run.blame import OTHER_SIGN, doubts_of
from ...run.plan import ThruKnowledge
from ...run.readings import PhaseReading, PowerReading
from ...units import listed, ports_named


@frozen
class Redo:
    """What is taken again: some `ports` with every thru that touches them, and further `thrus`."""

    ports: frozenset[int] = frozenset()
    thrus: frozenset[Pair] = frozenset()

    def require_in(self, plan: Plan) -> None:
        """Raise an InputError unless the `plan` of the earlier run has all of these."""
        if unknown := sorted(self.ports - set(plan.ports)):
            raise InputError(
                f"The earlier calibration has {ports_named(plan.ports)}, so {ports_named(unknown)} "
                "cannot be taken again. Other ports need a new run."
            )
        for first, second in self.thrus - set(plan.pairs):
            known = listed(f"{p}-{q}" for p, q in plan.pairs) if plan.pairs else "none"
            raise InputError(f"The earlier calibration has no thru {first}-{second}. Its thrus: {known}.")


NOTHING = Redo()


def continued(earlier: Run, plan: Plan, redo: Redo = NOTHING) -> Run:
    """Return a run with a new `plan`, and with all of an `earlier` one that still holds.

    A reading stays if the plan uses it and `redo` does not name it. The fixtures and the laboratory's record always
    stay, and a doubt stays with the readings that it blames.
    """
    _require_same_impedance(earlier.plan, plan.kits)
    old = earlier.readings
    ports = set(plan.ports) - redo.ports
    pairs = {pair for pair in plan.pairs if ports.issuperset(pair)} - redo.thrus
    # The tests of the combs hold only for all the cables as they were.
    is_whole = (ports, pairs) == (set(earlier.ports), set(earlier.pairs))

    def holds(reference: PowerReading | PhaseReading | None) -> bool:
        return reference is not None and reference.port in ports and reaches_all_ports(reference.port, plan)

    kept = replace(
        old,
        reflects={(port, name): each for (port, name), each in old.reflects.items() if port in ports},
        empty={port: each for port, each in old.empty.items() if port in ports},
        thrus={pair: each for pair, each in old.thrus.items() if pair in pairs},
        confidence={pair: each for pair, each in old.confidence.items() if pair in pairs},
        closing={place: each for place, each in old.closing.items() if place[0] in ports},
        far_shorts={(p, q): each for (p, q), each in old.far_shorts.items() if (min(p, q), max(p, q)) in pairs},
        power=old.power if holds(old.power) else None,
        phase=old.phase if holds(old.phase) and (is_whole or not old.harmonics) else None,
        harmonics=old.harmonics if is_whole else {},
    )
    if old.power and not (kept.power or plan.power_port):
        _warn_of_lost("power")
    if old.phase and not (kept.phase or plan.comb):
        _warn_of_lost("phase")
    thru = _without_disputed_signs(plan.thru, earlier, set(plan.pairs) - pairs)
    return Run(replace(plan, fixtures=earlier.fixtures, thru=thru), kept, earlier.record)


def _without_disputed_signs(known: ThruKnowledge, earlier: Run, retaken: set[Pair]) -> ThruKnowledge:
    """A new reading is rid of a comparison's doubt, but the old delay or estimate would give it the same sign."""
    disputed = {doubt.finding.ports for doubt in doubts_of(earlier) if doubt.finding.code == OTHER_SIGN} & retaken
    if not disputed:
        return known
    return replace(
        known, delays={pair: each for pair, each in known.delays.items() if pair not in disputed}, estimate=None
    )


def reaches_all_ports(port: int | None, plan: Plan) -> bool:
    """Tell whether a power or phase reference on one `port` serves all of a `plan`, which takes a thru."""
    return port in plan.ports and (len(plan.ports) == 1 or plan.method != "sol")


def _require_same_impedance(earlier: Plan, kits: KitAssignment) -> None:
    """Raise an InputError if the fixtures of an `earlier` plan would be carried over to `kits` of another impedance."""
    if earlier.fixtures and kits.z0 != earlier.kits.z0:
        raise InputError(
            f"This calibration's planes were moved at {earlier.kits.z0:g} Ω, and the new kit is for {kits.z0:g} Ω. "
            "Start from the calibration as it was before deembed, and then move them with renormalised fixtures."
        )


def _warn_of_lost(quantity: str) -> None:
    warn(
        f"The {quantity} reference rests on ports or thrus that this run takes again or does not use, so it was left "
        "out. Add a new one afterwards."
    )
