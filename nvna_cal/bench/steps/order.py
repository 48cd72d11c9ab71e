"""The order of the connections: the reflects of a kit, and the positions of a unit that move the fewest cables."""

from ...core.thru import Pair
from ...frozen import frozen
from ...kits.assignment import KitAssignment
from ...run import Plan, Readings
from ...run.unit import UnitRecord
from ...units import ports_named


def reflect_order(plan: Plan) -> list[dict[int, str]]:
    """Return the connections of each reflect step, as {port: standard's name}, but for sliding and offset loads."""
    fixed = {
        port: [name for name in names if not plan.kits.reflect(port, name).is_moved_load]
        for port, names in plan.standards.items()
    }
    if not plan.paired:
        return [{port: name} for port, names in fixed.items() for name in names]
    # Each port starts one standard further on, so that the ports seldom want the same piece.
    waiting = {}
    for position, (port, names) in enumerate(fixed.items()):
        first = position % len(names)
        waiting[port] = [*names[first:], *names[:first]]
    steps = []
    while any(waiting.values()):
        step = _next_step(plan.kits, waiting)
        for port, name in step.items():
            waiting[port].remove(name)
        steps.append(step)
    return steps


def _next_step(kits: KitAssignment, waiting: dict[int, list[str]]) -> dict[int, str]:
    """Ports with the most standards still to go choose first."""
    step = {}
    pieces_in_use = []
    for port in sorted(waiting, key=lambda port: len(waiting[port]), reverse=True):
        free = [name for name in waiting[port] if kits.identity(port, name) not in pieces_in_use]
        if free:
            step[port] = free[0]
            pieces_in_use.append(kits.identity(port, free[0]))
    return dict(sorted(step.items()))


@frozen
class Connection:
    """One position of the unit, and what is measured there.

    Attributes
    ----------
    ports : tuple of int
        The analyser ports that it is on.
    reflects : tuple of (int, str)
        The states of those ports that no earlier connection has served.
    pairs : tuple of (int, int)
        Likewise the thrus.
    """

    ports: tuple[int, ...]
    reflects: tuple[tuple[int, str], ...]
    pairs: tuple[Pair, ...]

    def left_to_do(self, readings: Readings) -> "Connection | None":
        """Return the part of this connection that the `readings` lack, or None if they lack nothing."""
        reflects = tuple(reflect for reflect in self.reflects if reflect not in readings.reflects)
        pairs = tuple(pair for pair in self.pairs if pair not in readings.thrus)
        ports = {port for port, _ in reflects}.union(*pairs)
        return Connection(tuple(sorted(ports)), reflects, pairs) if ports else None


def unit_of(plan: Plan) -> UnitRecord:
    """Return the unit of a `plan` that is known to have one."""
    assert plan.unit is not None
    return plan.unit


def connections_of(plan: Plan) -> list[Connection]:
    """Return the connections that a `plan` with a unit needs, in their order."""
    room = unit_of(plan).port_count
    if not plan.pairs:
        groups = [plan.ports[start : start + room] for start in range(0, len(plan.ports), room)]
    else:
        groups = _groups_for_thrus(list(plan.pairs), room)
    connections: list[Connection] = []
    for group in groups:
        served = {port for earlier in connections for port in earlier.ports}
        joined = {pair for earlier in connections for pair in earlier.pairs}
        reflects = tuple((port, state) for port, state in plan.reflects if port in group and port not in served)
        pairs = tuple(pair for pair in plan.pairs if set(pair) <= set(group) and pair not in joined)
        connections.append(Connection(group, reflects, pairs))
    return connections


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


def instruction_for(plan: Plan, connection: Connection, previous: Connection | None) -> str:
    """Word what a person does for a `connection` of a `plan`, after the `previous` one if there is any."""
    unit = unit_of(plan)
    text = f"Connect the {unit.model} (serial {unit.serial}) to {ports_named(connection.ports)}"
    staying = [port for port in connection.ports if previous and port in previous.ports]
    if staying:
        text += f"; {ports_named(staying)} can stay connected"
    elif len(connection.ports) > 1:
        text += ", in any order"
    if len(connection.ports) < unit.port_count:
        text += ", and terminate its unused ports"
    return text
