"""Sweeping ports outside the numbered steps: empty before a run, and once more after it or on a later day."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from ..checks.recheck import look_at, reference_of, with_transmission
from ..run import Plan, Reading, Run
from ..run.power import noise_gain
from ..run.readings import BARE_TOP, EMPTY
from .operator import Operator
from .steps.equipment import Equipment
from .steps.kinds import short_step

ATTEMPTS = 3  # a program that answers without looking must not be asked for ever
ENOUGH_POINTS = 20

Again = dict[tuple[int, str], Reading]  # by the port, and EMPTY or the standard's name


def can_be_empty(plan: Plan, port: int) -> bool:
    """Tell whether a `port` may end in a coaxial connector, which reflects fully when it is bare."""
    return not plan.kits.known_not_coaxial(port) and not plan.thru.cutoff


def sweep_empty(
    equipment: Equipment,
    plan: Plan,
    ports: Sequence[int],
    ask: Callable[[Sequence[int]], bool],
    seems_occupied: Callable[[int, Reading], bool] = lambda port, reading: bool(reading.leakage),
) -> dict[int, Reading]:
    """`ask` for the `ports` to be emptied and sweep them, and do so again while one `seems_occupied`."""
    readings: dict[int, Reading] = {}
    for _ in range(ATTEMPTS):
        if not ports or not ask(tuple(ports)):
            break
        readings = with_transmission(equipment.look(ports, plan), ports)
        if not any(seems_occupied(port, reading) for port, reading in readings.items()):
            break
    return readings


def sweep_again(equipment: Equipment, run: Run, operator: Operator, *, with_short: bool, is_closing: bool) -> Again:
    """Sweep the ports of a solvable `run` empty, and offer a short for each port that this leaves without a test.

    `with_short` says that the user has asked for shorts in place of the empty ports.
    """
    plan = run.plan if _needs_witness(run.plan) else replace(run.plan, witness=None)
    gain = noise_gain(plan.sweep, equipment.channel.sweep, plan.ports)

    def seems_occupied(name: str, port: int, reading: Reading) -> bool:
        return look_at(run, port, name, reading, is_closing=is_closing, noise_gain=gain).seems_occupied

    def has_reference(port: int) -> bool:
        return reference_of(run, port, EMPTY, is_closing=is_closing) is not None

    # A closing sweep without an opening one still serves later checks.
    ports = [port for port in plan.ports if can_be_empty(plan, port) and (is_closing or has_reference(port))]
    empty = sweep_empty(
        equipment, plan, [] if with_short else ports, operator.empty_ports_again, partial(seems_occupied, EMPTY)
    )
    again: Again = {(port, EMPTY): reading for port, reading in empty.items()}
    for port in plan.ports:
        step = None if has_reference(port) and not with_short else short_step(plan, port)
        if step is None:
            continue
        name = step.connections[port]
        for _ in range(ATTEMPTS):
            if not operator.short_again(step, with_short):
                break
            again[port, name] = equipment.look([port], replace(plan, witness=None))
            if not seems_occupied(name, port, again[port, name]):
                break
    return again


def _needs_witness(plan: Plan) -> bool:
    """A sweep with enough points of its own where a bare plug repeats, over two octaves, gains nothing from one."""
    low = plan.frequency[plan.frequency <= BARE_TOP]
    return len(low) < ENOUGH_POINTS or bool(low[-1] < 4 * low[0])
