"""SOL, SOLT and SOLR from measurements that are held in memory, as Networks or Waves, and the run that they make."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

from ...core.arrays import Complex, Real
from ...core.thru import Pair, ThruFit
from ...core.waves import require_rising
from ...errors import InputError, warn_of
from ...files.lab_file import RecordSource
from ...files.measurements.measured import Measured
from ...findings import Check, Finding
from ...kits.assignment import USUAL, KitAssignment
from ...kits.circuit import MOST_POSITIONS
from ...kits.kit import position_names, standard_name
from ...run import Plan, Reading, Readings, Record, Run
from ...run.doubt import Doubt, doubts_in
from ...run.plan import Method, checked_ports, ordered
from ...run.readings import SwitchSource
from ..calibration import Calibration
from ..correct import inputs, result_checks as checks
from ..correct.delta_match import is_delta_match, with_delta_match
from ..correct.inputs import Measurement, SwitchTerms, needs_switch_terms
from .request import CableEnds, Delays, Kits, Request, TwoPort, finish, note_reversed_thrus

Reflects: TypeAlias = Mapping[int, Mapping[str, Measurement]]
Thrus: TypeAlias = Measurement | Mapping[Pair, Measurement]
EmptyPorts: TypeAlias = Measurement | Mapping[int, Measurement] | None

_ReflectSweeps: TypeAlias = dict[tuple[int, str], list[Measured]]
_ThruSweeps: TypeAlias = dict[Pair, list[Measured]]


def sol(
    kit: Kits,
    reflects: Reflects,
    *,
    cable_ends: CableEnds = None,
    empty_ports: EmptyPorts = None,
    record: RecordSource = None,
) -> Calibration:
    """Calibrate each port for reflection, from three or more known standards.

    Parameters
    ----------
    kit : Kit or dict of int to Kit
        The kit of all ports, or of each.
    reflects : dict of int to dict of str to measurement
        For each analyser port, the raw measurement of each standard by its name in the kit. A measurement is a
        `skrf.Network`, a `Waves`, or a list of repeated sweeps. A sliding load has a list of its positions.
    cable_ends : {"male", "female"} or dict of int to those, optional
        The gender of the cable ends, which selects the standards that mate with them.
    empty_ports : measurement or dict of int to measurement, optional
        A raw sweep with nothing connected, of all ports or of each. It does not enter the error terms. In coax it
        shows whether the open and the short were swapped, or the open was never connected.
    record : dict or path, optional
        The operator, the laboratory and the equipment; see `Calibration.with_record`.

    Returns
    -------
    Calibration
        Doubts about it are in its `findings`, so test its `ok`.

    Raises
    ------
    InputError
        If the measurements do not fit each other or the kit.
    SolveError
        If there is no solution, as when two standards read the same.

    Examples
    --------
    >>> cal = nc.sol(kit, {1: {"short": short, "open": open_, "load": load}})
    """
    return _solve("sol", Request.of(locals()), reflects, {}, None, empty_ports)


def solr(
    kit: Kits,
    reflects: Reflects,
    thru: Thrus,
    switch_terms: SwitchTerms = None,
    thru_delay: Delays = None,
    *,
    cutoff: float | None = None,
    thru_estimate: TwoPort | None = None,
    cable_ends: CableEnds = None,
    empty_ports: EmptyPorts = None,
    record: RecordSource = None,
) -> Calibration:
    """Calibrate with short, open, load and any reciprocal thru.

    With X the thru corrected by the two ports alone, reciprocity gives α2/α1 = ±√(X12/X21). The sign, which is also
    the sign of every corrected S21, comes from the thru's phase at DC where the sweep shows that clearly.

    Parameters
    ----------
    kit : Kit or dict of int to Kit
        The kit of all ports, or of each.
    reflects : dict of int to dict of str to measurement
        For each analyser port, the raw measurement of each standard by its name in the kit. A measurement is a
        `skrf.Network`, a `Waves`, or a list of repeated sweeps. A sliding load has a list of its positions.
    thru : measurement or dict of (int, int) to measurement
        The raw thru. With more than two ports, give each thru by the ports of its columns.
    switch_terms : (forward, reverse), dict of int to term, Calibration, or "none", optional
        Needed for raw S-parameters, and left out for `Waves`. Forward is a2/b2 while port 1 drives, and reverse is
        a1/b1 while port 2 drives. "none" says that the analyser has already removed them. An earlier
        calibration of this analyser lends its own, which is called a delta match.
    thru_delay : float or dict of (int, int) to float, optional
        The rough delay in seconds, of all thrus or of each. It settles the sign where the data cannot.
    cutoff : float, optional
        The cutoff frequency of a waveguide thru, in Hz.
    thru_estimate : skrf.Network or path, optional
        Rough S-parameters of the thru, in place of `thru_delay`.
    cable_ends : {"male", "female"} or dict of int to those, optional
        The gender of the cable ends, which selects the standards that mate with them.
    empty_ports : measurement or dict of int to measurement, optional
        A raw sweep with nothing connected, of all ports or of each. It does not enter the error terms. In coax it
        shows whether the open and the short were swapped, or the open was never connected.
    record : dict or path, optional
        The operator, the laboratory and the equipment; see `Calibration.with_record`.

    Returns
    -------
    Calibration
        Doubts about it are in its `findings`, so test its `ok`.

    Raises
    ------
    InputError
        If the measurements do not fit each other or the kit.
    SolveError
        If there is no solution, as when the thru does not transmit.

    Examples
    --------
    >>> cal = nc.solr(kit, reflects, nc.read("thru.s2p"), switch_terms=(forward, reverse))
    """
    return _solve("solr", Request.of(locals()), reflects, thru, switch_terms, empty_ports)


def solt(
    kit: Kits,
    reflects: Reflects,
    thru: Thrus,
    switch_terms: SwitchTerms = None,
    *,
    thru_definition: TwoPort | Literal["flush"] | None = None,
    fit: ThruFit = "least-squares",
    cable_ends: CableEnds = None,
    empty_ports: EmptyPorts = None,
    record: RecordSource = None,
) -> Calibration:
    """Calibrate with short, open, load and a thru whose S-parameters are known.

    Parameters
    ----------
    kit : Kit or dict of int to Kit
        The kit of all ports, or of each.
    reflects : dict of int to dict of str to measurement
        For each analyser port, the raw measurement of each standard by its name in the kit. A measurement is a
        `skrf.Network`, a `Waves`, or a list of repeated sweeps. A sliding load has a list of its positions.
    thru : measurement or dict of (int, int) to measurement
        The raw thru. With more than two ports, give each thru by the ports of its columns.
    switch_terms : (forward, reverse), dict of int to term, Calibration, "none" or "solve", optional
        As for `solr`. "solve" finds them from the known thru, so that four raw ratios are enough (12-term SOLT).
    thru_definition : skrf.Network, path or "flush", optional
        The thru's S-parameters, with its port 1 on the lower of the two analyser ports. The default is the kit's thru.
    fit : {"least-squares", "direct"}
        Whether all four of the thru's equations are used, or the forward transmission alone.
    cable_ends : {"male", "female"} or dict of int to those, optional
        The gender of the cable ends, which selects the standards that mate with them.
    empty_ports : measurement or dict of int to measurement, optional
        A raw sweep with nothing connected, of all ports or of each. It does not enter the error terms. In coax it
        shows whether the open and the short were swapped, or the open was never connected.
    record : dict or path, optional
        The operator, the laboratory and the equipment; see `Calibration.with_record`.

    Returns
    -------
    Calibration
        Doubts about it are in its `findings`, so test its `ok`.

    Raises
    ------
    InputError
        If the measurements do not fit each other or the kit.
    SolveError
        If there is no solution, as when the thru does not transmit.

    Examples
    --------
    >>> cal = nc.solt(kit, reflects, thru_waves, thru_definition="flush")
    >>> cal = nc.solt(kit, reflects, nc.read("thru.s2p"), switch_terms="solve")
    """
    return _solve("solt", Request.of(locals()), reflects, thru, switch_terms, empty_ports)


def _solve(
    method: Method, request: Request, reflects: Reflects, thru: Thrus, switch_terms: SwitchTerms, empty: EmptyPorts
) -> Calibration:
    if request.kit is None:
        raise InputError("kit takes a Kit from nvna_cal.load_kit, or a dict of those by port.")
    run = request.applied_to(build_run(method, request.kit, reflects, thru, switch_terms, request.cable_ends, empty))
    note_reversed_thrus(thru if isinstance(thru, Mapping) else (), run.plan)
    return finish(run, request)


def build_run(
    method: Method,
    kit: Kits,
    reflects: Reflects,
    thru: Thrus,
    switch_terms: SwitchTerms,
    cable_ends: CableEnds,
    empty_ports: EmptyPorts = None,
) -> Run:
    """Check that the measurements belong together, and turn them into a run. `solr` explains the arguments."""
    if not isinstance(reflects, Mapping) or not all(isinstance(each, Mapping) and each for each in reflects.values()):
        raise InputError("reflects must look like {1: {'short': s, 'open': o, 'load': l}, 2: {...}}.")
    ports = checked_ports(list(reflects))
    kits = KitAssignment.of(kit, ports, cable_ends)
    reflect_sweeps = _reflect_sweeps(reflects, kits)
    thru_sweeps = _thru_sweeps(thru, ports)
    frequency = _common_grid(reflect_sweeps, thru_sweeps)
    reflect_sweeps = _named_as_in_kit(reflect_sweeps, kits, frequency)

    standards = {port: tuple(name for on, name in reflect_sweeps if on == port) for port in ports}
    plan = Plan(method, frequency, kits, standards, pairs=tuple(ordered(pair) for pair in thru_sweeps))
    if len(set(plan.pairs)) < len(plan.pairs):
        raise InputError("Two thrus join the same ports. Give repeated sweeps of one thru as a list.")
    if any(first == second or not {first, second} <= set(ports) for first, second in plan.pairs):
        plan.validate()  # names the fault; otherwise that waits until the thru's options are known

    source = _switch_source(thru_sweeps, switch_terms)
    switch = {} if source == "solved" else inputs.switch_terms_by_port(switch_terms, ports, frequency)
    record, reflect_sweeps, thru_sweeps = _checked_headers(reflect_sweeps, thru_sweeps, ports, kits.z0)
    of_switch_terms = inputs.findings_of_switch_terms(switch_terms)
    thru_sweeps = {pair: _with_findings(sweeps, of_switch_terms) for pair, sweeps in thru_sweeps.items()}
    readings = Readings(
        reflects={key: _reflect_reading(sweeps, key, ports, switch) for key, sweeps in reflect_sweeps.items()},
        thrus={ordered(pair): _thru_reading(sweeps, pair, ports, switch) for pair, sweeps in thru_sweeps.items()},
        switch_source=source,
        empty=_empty_readings(empty_ports, ports, frequency),
    )
    run = Run(plan, readings, record)
    return with_delta_match(run, switch_terms) if is_delta_match(switch_terms) else run


def _reflect_label(port: int, name: str) -> str:
    return f"The {name} on port {port}"


def _thru_label(pair: Pair) -> str:
    first, second = ordered(pair)
    return f"The thru {first}-{second}"


def _reflect_sweeps(reflects: Reflects, kits: KitAssignment) -> _ReflectSweeps:
    """The sweeps of each reflect, with short, open and load first on each port."""
    sweeps = {}
    for port in kits.kits:
        given = [each for name, measurement in reflects[port].items() for each in _parts(kits, port, name, measurement)]
        named = dict(given)
        if len(named) < len(given):
            raise InputError(f"Port {port} has one standard under two names. Keep one.")
        usual = [name for name in USUAL if name in named]
        others = [name for name in named if name not in USUAL]
        for name in usual + others:
            sweeps[port, name] = inputs.sweeps_of(named[name], _reflect_label(port, name))
    return sweeps


def _parts(kits: KitAssignment, port: int, name: str, measurement: Measurement) -> list[tuple[str, Measurement]]:
    """A list under the name of a sliding load holds its positions. Anything else is one reading."""
    name = standard_name(name)
    standard = kits.reflects(port).get(name)
    if not (standard and standard.positions and isinstance(measurement, list | tuple) and measurement):
        return [(name, measurement)]
    if len(measurement) > MOST_POSITIONS:
        raise InputError(f"Port {port} has {len(measurement)} positions of the {name}. Give {MOST_POSITIONS} at most.")
    return list(zip(position_names(name, len(measurement)), measurement, strict=True))


def _named_as_in_kit(sweeps: _ReflectSweeps, kits: KitAssignment, frequency: Real) -> _ReflectSweeps:
    """A lone reading called load takes the name of the kit's load that covers the sweep."""
    renamed = {}
    for port in kits.kits:
        given = [name for on, name in sweeps if on == port]
        for name, own in zip(given, kits.names_for(port, given, frequency), strict=True):
            renamed[port, own] = sweeps[port, name]
    return renamed


def _thru_sweeps(thru: Thrus, ports: Sequence[int]) -> _ThruSweeps:
    """The sweeps of each thru, with its ports in the order of its columns."""
    if not isinstance(thru, Mapping):
        if len(ports) > 2:
            raise InputError("With more than two ports, name the ports of each thru: thru={(1, 2): m12, (1, 3): m13}.")
        thru = {(ports[0], ports[-1]): thru}
    return {pair: inputs.sweeps_of(measurement, _thru_label(pair)) for pair, measurement in thru.items()}


def _common_grid(reflects: _ReflectSweeps, thrus: _ThruSweeps) -> Real:
    labelled = [(_reflect_label(port, name), sweeps[0]) for (port, name), sweeps in reflects.items()]
    labelled += [(_thru_label(pair), sweeps[0]) for pair, sweeps in thrus.items()]
    first_label, first_sweep = labelled[0]
    frequency = require_rising(first_sweep.frequency.copy())
    for label, sweep in labelled:
        inputs.require_grid(sweep, frequency, label, first_label.lower())
    return frequency


def _reflect_reading(
    sweeps: list[Measured],
    key: tuple[int, str],
    ports: Sequence[int],
    switch: dict[int, Complex],
) -> Reading:
    port, name = key
    label = _reflect_label(port, name)
    return Reading(
        tuple(inputs.reflection(sweep, port, ports, switch, label) for sweep in sweeps),
        leakage=inputs.leakage(sweeps, port, ports, label),
        leaked=inputs.leaked(sweeps, port, ports, switch, label),
        doubts=_doubts_of(sweeps),
    )


def _thru_reading(sweeps: list[Measured], pair: Pair, ports: Sequence[int], switch: dict[int, Complex]) -> Reading:
    lower_port_first = [0, 1] if pair[0] < pair[1] else [1, 0]
    waves = [inputs.restricted(sweep, pair, ports, switch, _thru_label(pair)) for sweep in sweeps]
    return Reading(tuple(each.select(lower_port_first) for each in waves), doubts=_doubts_of(sweeps))


def _doubts_of(sweeps: list[Measured]) -> tuple[Doubt, ...]:
    """Those that an exported reading holds in each of its files, and one for every warning about the sweeps."""
    doubts = [doubt for sweep in sweeps for doubt in doubts_in(sweep.comments)]
    for finding in dict.fromkeys(finding for sweep in sweeps for finding in sweep.origin.findings):
        key = hashlib.sha256(ascii(finding.message).encode()).hexdigest()[:12]  # one doubt, on however many readings
        doubts.append(Doubt(finding, Check.RESULT, key))
    return tuple({doubt.key: doubt for doubt in doubts}.values())


def _empty_readings(given: EmptyPorts, ports: Sequence[int], frequency: Real) -> dict[int, Reading]:
    if given is None:
        return {}
    by_port = given if isinstance(given, Mapping) else dict.fromkeys(ports, given)
    readings = {}
    for port, measurement in by_port.items():
        if port not in ports:
            raise InputError(f"empty_ports names port {port!r}, which has no standards. Leave it out.")
        label = f"The empty port {port}"
        sweeps = inputs.sweeps_of(measurement, label)
        if not isinstance(given, Mapping) and sweeps[0].port_count < len(ports):
            raise InputError("empty_ports does not hold every port. Give each by its number: {1: first, 2: second}.")
        inputs.require_grid(sweeps[0], frequency, label, "each standard")
        readings[port] = Reading(tuple(inputs.one_port(sweep, port, ports, label) for sweep in sweeps))
    return readings


def _checked_headers(
    reflects: _ReflectSweeps, thrus: _ThruSweeps, ports: Sequence[int], z0: float
) -> tuple[Record, _ReflectSweeps, _ThruSweeps]:
    """Return what the headers of all standards state, and the sweeps with a warning where theirs does not fit that."""
    labelled = {_reflect_label(*key).lower(): sweeps for key, sweeps in reflects.items()}
    labelled |= {_thru_label(pair).lower(): sweeps for pair, sweeps in thrus.items()}
    first_label, (first, *_) = next(iter(labelled.items()))
    correction, of_all = checks.common_correction(labelled)
    of_all += checks.other_impedance(first, z0, first_label.capitalize())
    warn_of(of_all)
    bench = checks.common_bench([sweep.origin for sweeps in labelled.values() for sweep in sweeps])

    def checked(sweeps: list[Measured], on: Sequence[int], label: str) -> list[Measured]:
        found = list(checks.other_ports(sweeps[0], on, ports, label))
        found += dict.fromkeys(each for sweep in sweeps for each in checks.other_bench(sweep.origin, bench, on, label))
        warn_of(found)
        return _with_findings(sweeps, [*of_all, *found])

    return (
        Record(correction=correction, files_instrument=bench.instrument, files_hardware=bench.hardware),
        {key: checked(sweeps, key[:1], _reflect_label(*key)) for key, sweeps in reflects.items()},
        {pair: checked(sweeps, pair, _thru_label(pair)) for pair, sweeps in thrus.items()},
    )


def _with_findings(sweeps: list[Measured], findings: Sequence[Finding]) -> list[Measured]:
    return [sweeps[0].with_findings(findings), *sweeps[1:]]


def _switch_source(thrus: _ThruSweeps, switch_terms: SwitchTerms) -> SwitchSource:
    if isinstance(switch_terms, str) and switch_terms == "solve":
        return "solved"
    if not any(needs_switch_terms(sweeps[0]) for sweeps in thrus.values()):
        if switch_terms is not None and not isinstance(switch_terms, str):
            raise InputError("Waves hold their own switch terms. Leave the separate ones out.")
        return "waves"
    if switch_terms is None:
        raise InputError(
            "Raw S-parameters need switch terms, and there are none. Pass switch_terms=(forward, reverse), measured "
            "as a2/b2 and a1/b1 with the thru connected, or switch_terms='none' if they are already removed. If the "
            "analyser cannot measure them, use solt() with switch_terms='solve', or pass such a calibration."
        )
    if is_delta_match(switch_terms):
        return "solved"  # the thrus stay raw ratios until `with_delta_match` completes them
    if isinstance(switch_terms, list | tuple) and any(first > second for first, second in thrus):
        raise InputError("With a thru in reverse order, 'forward' is unclear. Give switch_terms as {port: term}.")
    return "none" if isinstance(switch_terms, str) else "given"
