"""A guided calibration, from the request to the saved result."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

from ...calibration.calibration import Calibration
from ...calibration.correct.delta_match import switch_terms_of, with_doubts_of_lender
from ...calibration.solve.request import CableEnds, Delays, Kits, TwoPort, findings_so_far, finish
from ...core.thru import Pair, ThruFit
from ...files import PathLike
from ...files.lab_file import RecordSource
from ...run.plan import Method
from ...run.sweep import Sweep
from ..analyser import Analyser, PowerSensor, require_analyser
from ..gate import Gate
from ..operator import Operator, SimulatedOperator, operator_from
from ..simulated import connects_standards
from ..steps.combs import prepare_for_combs
from ..steps.equipment import Equipment, require_usable_sensor
from ..steps.step import Step
from ..unit.unit import Unit
from . import units
from .planning import planned_run, require_cross_check_possible, with_switch_source
from .request import BenchRequest, Comb
from .run_file import RunFile
from .sequencer import Sequencer


def calibrate(
    analyser: Analyser,
    kit: Kits | None,
    operator: Operator | Callable[[Step], object] | None = None,
    *,
    method: Method | None = None,
    ports: Sequence[int] | None = None,
    sweep: Sweep | None = None,
    channel: int | None = None,
    averages: int | None = None,
    paired: bool = False,
    thrus: Sequence[Pair] | None = None,
    standards: Sequence[str] | None = None,
    cable_ends: CableEnds = None,
    thru_delay: Delays = None,
    cutoff: float | None = None,
    thru_estimate: TwoPort | None = None,
    thru_definition: TwoPort | Literal["flush"] | None = None,
    fit: ThruFit | None = None,
    witness: bool = True,
    cross_check: bool = False,
    closing_short: bool = False,
    power_sensor: PowerSensor | None = None,
    power_port: int | None = None,
    fundamental: float | Sequence[float] | None = None,
    harmonics: int | None = None,
    comb: Comb = None,
    reference_receiver: str | None = None,
    external_drive: bool = False,
    compare: Calibration | PathLike | None = None,
    path: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    reuse: Calibration | PathLike | None = None,
    redo: Sequence[int | Pair] | None = None,
    switch_terms: Calibration | PathLike | None = None,
    record: RecordSource = None,
) -> Calibration:
    """Guide an operator through the standards, and solve the calibration.

    The work is done in a channel of its own, and the analyser is put back as it was afterwards.

    Parameters
    ----------
    analyser : Analyser
        The analyser, from `connect`.
    kit : Kit, dict of int to Kit, or None
        The kit of all ports, or of each. It may be None when a run is resumed.
    operator : Operator or callable, optional
        Connects the standards. A function is called with each `Step`. A simulator needs no operator.
        An electronic unit from `connect_unit` is an operator too, and goes with its own `kit`.
    method : {"solr", "solt", "sol"}, optional
        The default is SOLR, or SOL for one port. With a unit it is SOLT where SOLR would lack its switch terms.
    ports : sequence of int, optional
        The analyser ports. The default is 1 and 2.
    sweep : Sweep, optional
        The frequencies, power and IF bandwidth. The default is to copy them from `channel`.
    channel : int, optional
        The analyser's channel to copy. The default is the active one.
    averages : int, optional
        How many times each connection is swept, from 1 (the default) to 1000. All sweeps are kept.
    paired : bool
        Whether to measure different standards on all ports at once, which needs fewer steps.
    thrus : sequence of (int, int), optional
        The thrus. The default is one from the first port to each other port. Extra ones serve as a check.
    standards : sequence of str, optional
        The kit's reflects to use, by name. The default is short, open and load where those cover the sweep. A kit's
        "sliding_load" or "offset_load" is used only if it is named here, and adds steps of that kind.
    cable_ends : {"male", "female"} or dict of int to those, optional
        The gender of the cable ends, which selects the standards that mate with them.
    thru_delay : float or dict of (int, int) to float, optional
        For SOLR, the rough delay in seconds, of all thrus or of each.
    cutoff : float, optional
        For SOLR, the cutoff frequency of a waveguide thru, in Hz.
    thru_estimate : skrf.Network or path, optional
        For SOLR, rough S-parameters of the thru, in place of `thru_delay`.
    thru_definition : skrf.Network, path or "flush", optional
        For SOLT, the thru's S-parameters, with its port 1 on the lower analyser port. The default is the kit's thru.
    fit : {"least-squares", "direct"}, optional
        For SOLT, whether all four of the thru's equations are used (the default), or the forward transmission alone.
    witness : bool
        Whether each connection gets one more short sweep, from near 10 MHz up to the stop frequency, which settles
        the sign of S21. SOL and SOLT take it only if the empty ports are swept and the band starts above 2 GHz. Give
        False where something in the path must not see other frequencies.
    cross_check : bool
        Whether a short is measured on each thru's free end, from each side. That shows a failing load, a wrong kit and
        wrong switch terms. The kit needs a short of each cable's own gender. With `reuse` and an `operator`, ask again.
    closing_short : bool
        Whether each port's short is connected again after the last step, to show a cable that has moved. It takes the
        place of `Operator.empty_ports_again`.
    power_sensor : PowerSensor, optional
        A sensor from `connect_sensor`, to calibrate power as well.
    power_port : int, optional
        The port that the sensor goes on. The default is the first.
    fundamental : float or sequence of float, optional
        In Hz. The run then calibrates this frequency and its harmonics, and their phase with two comb generators, for
        waveforms. It needs a `power_sensor`. A `sweep` that is given as well must have a point at every harmonic.
        Several fundamentals take the same connections as one.
    harmonics : int, optional
        How many there are, the fundamental included. The default is 5.
    comb : path, "sim:comb" or False, optional
        The standard comb's table: a CSV file with the columns frequency_hz and phase_deg. Without one, its phase is a
        nominal 180°, and every result says so. False leaves the combs out, which is enough for power sweeps.
    reference_receiver : str, optional
        The spare receiver that the reference comb feeds. The default is "b4", or else that of the last spare port.
    external_drive : bool
        Whether a generator that you set drives the first port in harmonic sweeps, in place of the analyser's source.
    compare : Calibration or path, optional
        An earlier calibration of this bench, which shows drift and swapped standards.
    path : path, optional
        A .nvcal file, which is saved after every step.
    overwrite : bool
        Whether a file at `path` may be replaced.
    resume : bool
        Whether to go on with the run in `path`. Its plan is used, and whatever is stated here must agree with it.
    reuse : Calibration or path, optional
        An earlier calibration of this bench. Its plan, its record and its readings are kept, but for those in `redo`.
    redo : list of int or (int, int), optional
        With `reuse`, the ports to take again with their thrus, such as [2], or single thrus, such as [(1, 2)].
    switch_terms : Calibration or path, optional
        For SOLR on an analyser with one reference receiver: an earlier SOLT of it, which gives the switch terms.
    record : dict or path, optional
        The operator, the laboratory and the equipment; see `Calibration.with_record`.

    Returns
    -------
    Calibration
        Doubts about it are in its `findings`, so test its `ok`.

    Raises
    ------
    InputError
        If the arguments do not give a plan that could be solved. This is found before the first step.
    InstrumentError
        If the analyser refuses a setting, or a sweep cannot be trusted. The finished steps stay saved.
    SolveError
        If the readings have no solution.
    RunStopped
        If the operator quits.

    Examples
    --------
    >>> with nc.connect("sim:pnax") as vna:
    ...     cal = nc.calibrate(vna, nc.load_kit("85056A"), path="bench.nvcal")
    """
    require_analyser(analyser)
    request = BenchRequest.of(locals() | {"has_callers_operator": operator is not None})
    if operator is None and connects_standards(analyser):
        operator = SimulatedOperator(analyser)
    return guide(analyser, operator_from(operator), request)


def guide(analyser: Analyser, operator: Operator, request: BenchRequest) -> Calibration:
    """Carry out a request, for Python, the terminal and the page alike. It returns and raises as `calibrate` does."""
    unit = operator if isinstance(operator, Unit) else None
    file = RunFile(request)
    earlier = file.earlier_run()
    file.require_writable()
    request = units.with_unit_as_kit(unit, request, analyser, earlier)
    run = planned_run(request, analyser, earlier)
    run = request.applied_to(units.planned(unit, run) if unit else run)
    plan = run.plan
    plan.validate()
    require_cross_check_possible(plan, request)
    if plan.power_port and run.readings.power is None:
        require_usable_sensor(plan, request.power_sensor)

    assert plan.sweep is not None
    if earlier:
        gate = Gate.for_stored(analyser, plan.ports, run, request.sweep)
    else:
        gate = Gate.for_new(analyser, plan.ports, plan.sweep, request.sweep)
    if unit:
        gate.limit(f"the {unit.model} stands", unit.driver.limits.compression)
    permit = gate.permit()
    unasked = unit is not None and gate.is_sent_anyway(permit.sweep)
    with gate.open(permit) as channel:
        equipment = Equipment(channel, request.power_sensor)
        if earlier is None:
            plan = replace(plan, sweep=channel.sweep, frequency=channel.frequency)
            plan.validate()
        prepare_for_combs(equipment, plan)
        plan = equipment.witness.planned(plan, wanted=request.witness, resumed=earlier is not None)
        run = with_switch_source(replace(run, plan=plan), analyser, request.switch_terms)
        if request.switch_terms:
            equipment.switch_terms = switch_terms_of(request.switch_terms, plan.ports, plan.frequency)
        with units.in_use(unit, analyser, run, equipment, may_sweep_unasked=unasked) as run:
            file.save_start(run)
            examine = partial(findings_so_far, request=request)
            sequencer = Sequencer(run, equipment, file.save_step, examine, closing_short=request.closing_short)
            run = sequencer.guide(operator, was_solved=file.was_solved)
        if request.switch_terms:  # the thrus that were taken since have its terms too
            run = with_doubts_of_lender(run, request.switch_terms)
        cal = file.save_result(finish(run, request))
    return cal
