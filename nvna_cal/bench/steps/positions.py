"""The positions of an electronic unit in a run, which move the fewest cables."""

from ...core.thru import Pair
from ...frozen import frozen
from ...run import Plan, Readings
from ...run.unit import UnitRecord
from ...units import ports_named


@frozen
class Position:
    """The unit on these analyser `ports`, with the `reflects` and `pairs` that no earlier position has served."""

    ports: tuple[int, ...]
    reflects: tuple[tuple[int, str], ...]
    pairs: tuple[Pair, ...]

    def left_to_do(self, readings: Readings) -> "Position | None":
        """Return the part of this position that the `readings` lack, or None if they lack nothing."""
        reflects = tuple(reflect for reflect in self.reflects if reflect not in readings.reflects)
        pairs = tuple(pair for pair in self.pairs if pair not in readings.thrus)
        ports = {port for port, _ in reflects}.union(*pairs)
        return Position(tuple(sorted(ports)), reflects, pairs) if ports else None


def unit_of(plan: Plan) -> UnitRecord:
    """Return the unit of a `plan` that is known to have one."""
    assert plan.unit is not None
    return plan.unit


def positions_of(plan: Plan) -> list[Position]:
    """Return the positions that a `plan` with a unit needs, in their order."""
    room = unit_of(plan).port_count
    if not plan.pairs:
        groups = [plan.ports[start : start + room] for start in range(0, len(plan.ports), room)]
    else:
        groups = _groups_for_thrus(list(plan.pairs), room)
    positions: list[Position] = []
    for group in groups:
        served = {port for earlier in positions for port in earlier.ports}
        joined = {pair for earlier in positions for pair in earlier.pairs}
        reflects = tuple((port, state) for port, state in plan.reflects if port in group and port not in served)
        pairs = tuple(pair for pair in plan.pairs if set(pair) <= set(group) and pair not in joined)
        positions.append(Position(group, reflects, pairs))
    return positions


def _groups_for_thrus(waiting: list[Pair], room: int) -> list[tuple[int, ...]]:
    """Each group starts with a thru that keeps a cable of the last, and takes in more thrus while the unit has room."""
    groups: list[tuple[int, ...]] = []
    while waiting:
        last = set(groups[-1]) if groups else set()
        # A thru at the end of a chain goes first, because it could not be reached later without moving two cables.
        start = min(waiting, key=lambda pair: (last.isdisjoint(pair), _neighbours(pair, waiting)))
        group = set(start)
        for pair in sorted(waiting, key=group.isdisjoint):
            if len(group.union(pair)) <= room:
                group.update(pair)
        groups.append(tuple(sorted(group)))
        waiting = [pair for pair in waiting if not group.issuperset(pair)]
    return groups


def _neighbours(pair: Pair, others: list[Pair]) -> int:
    return sum(not set(pair).isdisjoint(other) for other in others)


def instruction_for(plan: Plan, position: Position, previous: Position | None) -> str:
    """Word what a person does for a `position` of a `plan`, after the `previous` one if there is any."""
    unit = unit_of(plan)
    text = f"Connect the {unit.model} (serial {unit.serial}) to {ports_named(position.ports)}"
    staying = [port for port in position.ports if previous and port in previous.ports]
    if staying:
        text += f"; {ports_named(staying)} can stay connected"
    elif len(position.ports) > 1:
        text += ", in any order"
    if len(position.ports) < unit.port_count:
        text += ", and terminate its unused ports"
    return text
