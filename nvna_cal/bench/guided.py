"""A guided calibration, from the options to the saved result."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from ..arguments import as_list, require_flags, require_type, require_whole
from ..calibration.calibration import Calibration, load, solve_run
from ..calibration.delta_match import switch_terms_of
from ..calibration.from_memory import CableEnds, Kits
from ..calibration.from_stored import note_failures_left_behind, with_compared_errors
from ..calibration.planes import moved
from ..calibration.thru_options import Delays, ThruOptions, TwoPort
from ..checks.run import examine
from ..core.thru import Pair, ThruFit
from ..errors import InputError
from ..files import PathLike
from ..files.archive import Stored
from ..files.lab_file import RecordSource, read_details
from ..findings import Finding, worst_first
from ..kits.kit import Kit
from ..run import Record, Run
from ..run.lab_details import LabDetails
from ..run.plan import Method
from ..run.sweep import Sweep
from ..units import listed
from .analyser import Analyser, PowerSensor
from .comb_options import Comb, CombOptions
from .equipment import Equipment, require_usable_sensor
from .measure import channel_for, require_analyser
from .operator import Operator, operator_from
from .planning import PlanOptions
from .reuse import Redo, Reuse
from .run_file import RunFile
from .sequencer import Sequencer
from .shared_reference import with_switch_source
from .simulated import SimulatedOperator, connects_standards
from .steps import Step
from .unit import guiding as units
from .unit.bare_cables import may_sweep_unasked
from .unit.unit import Unit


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
    power_sensor: PowerSensor | None = None,
    power_port: int | None = None,
    fundamental: float | None = None,
    harmonics: int | None = None,
    comb: Comb = None,
    reference_receiver: str | None = None,
    external_drive: bool = False,
    compare: Calibration | PathLike | None = None,
    path: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    reuse: Calibration | PathLike | None = None,
    redo: Redo | None = None,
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
        The default is SOLR, or SOL for one port.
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
        The kit's reflects to use, by name. The default is short, open and load where those cover the sweep.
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
    power_sensor : PowerSensor, optional
        A sensor from `connect_sensor`, to calibrate power as well.
    power_port : int, optional
        The port that the sensor goes on. The default is the first.
    fundamental : float, optional
        In Hz. The run then calibrates this frequency and its harmonics, and their phase with two comb generators, for
        waveforms. It needs a `power_sensor`. A `sweep` that is given as well must have a point at every harmonic.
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
        An earlier calibration of this bench. Its plan is used, and its readings are kept apart from those in `redo`.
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
    require_type("kit", kit, Kit | Mapping | None, "a Kit from nvna_cal.load_kit, or a dict of those by port")
    require_type("method", method, str | None, "'solr', 'solt' or 'sol'")
    require_type("sweep", sweep, Sweep | None, "a nvna_cal.Sweep")
    require_type("path", path, str | os.PathLike | None, "the name of a .nvcal file")
    require_type("comb", comb, str | os.PathLike | bool | None, "the path of its table, 'sim:comb' or False")
    require_type("reference_receiver", reference_receiver, str | None, "a receiver's name, such as 'b4'")
    require_whole(channel=channel, power_port=power_port, harmonics=harmonics)
    require_flags(paired=paired, witness=witness, external_drive=external_drive)
    if power_sensor is not None and not hasattr(power_sensor, "tune"):
        raise InputError("Open the power_sensor first, with nvna_cal.connect_sensor(address), and pass that.")
    if sweep and channel:
        raise InputError("Give the sweep, or a channel to copy it from, not both.")
    options = PlanOptions(
        kit=kit or None,
        method=method,
        ports=as_list("ports", ports, "[1, 2]"),
        stimulus=sweep or channel,
        averages=averages,
        paired=paired or None,
        thrus=as_list("thrus", thrus, "[(1, 2), (1, 3)]"),
        standards=_standard_names(standards),
        cable_ends=cable_ends,
        power_port=power_port,
        witness=bool(witness),
        combs=CombOptions(fundamental, harmonics, comb, reference_receiver, bool(external_drive)),
    )
    return guide(
        analyser,
        _as_operator(analyser, operator),
        options,
        ThruOptions(thru_delay, cutoff, thru_estimate, thru_definition, fit),
        RunFile(path, overwrite=overwrite, resume=resume),
        reuse=Reuse.of(reuse, redo),
        unit=operator if isinstance(operator, Unit) else None,
        sensor=power_sensor,
        earlier=_loaded(compare, "compare"),
        delta_match=_loaded(switch_terms, "switch_terms"),
        details=read_details(record),
    )


def guide(
    analyser: Analyser,
    operator: Operator,
    options: PlanOptions,
    thru: ThruOptions,
    file: RunFile,
    *,
    reuse: Reuse | None = None,
    unit: Unit | None = None,
    sensor: PowerSensor | None = None,
    earlier: Calibration | None = None,
    delta_match: Calibration | None = None,
    details: LabDetails | None = None,
) -> Calibration:
    """Do what `calibrate` does, with its arguments in groups. It returns and raises the same.

    Parameters
    ----------
    analyser : Analyser
        The analyser.
    operator : Operator
        Connects the standards.
    options : PlanOptions
        What is to be measured.
    thru : ThruOptions
        What is known of the thru.
    file : RunFile
        Where the run is saved, and whether it is resumed.
    reuse : Reuse, optional
        An earlier run of which some readings are kept. A resumed run already has them.
    unit : Unit, optional
        The electronic unit whose states are the standards. The operator connects it.
    sensor : PowerSensor, optional
        The power sensor.
    earlier : Calibration, optional
        A calibration to compare with.
    delta_match : Calibration, optional
        A calibration that gives the switch terms.
    details : LabDetails, optional
        The operator, the laboratory and the equipment.
    """
    stored = file.stored_run(analyser.identity)
    former = file.finished or (Stored(reuse.earlier, findings=reuse.findings) if reuse else None)
    compared = partial(_compared, earlier, former)
    file.require_writable()
    if options.power_port and not sensor:
        raise InputError("A port for the power sensor was given, but no sensor. Add --power-sensor.")
    options = units.options_for(unit, options, stored or (reuse.earlier if reuse else None))
    if stored:
        stored = _resumed(stored, options, analyser, sensor)
    elif reuse:
        stored = reuse.new_run(options, analyser, with_sensor=sensor is not None)
    run = stored or Run(options.plan(analyser, with_sensor=sensor is not None), record=Record(analyser.identity))
    if details:
        run = replace(run, record=run.record.with_details(details))
    plan = thru.applied_to(units.planned(unit, run.plan) if unit else run.plan)
    plan.validate()
    if plan.power_port and run.readings.power is None:
        require_usable_sensor(plan, sensor)

    assert plan.sweep is not None
    unasked = unit is not None and may_sweep_unasked(analyser, plan.sweep, plan.ports)
    opening = channel_for(analyser, stored, plan.ports) if stored else analyser.open_channel(plan.sweep, plan.ports)
    with opening as channel:
        equipment = Equipment(channel, sensor)
        plan = replace(plan, sweep=channel.sweep, frequency=plan.frequency if stored else channel.frequency)
        plan.validate()
        equipment.prepare_for_comb(plan)
        plan = equipment.witness.planned(plan, wanted=options.witness, resumed=stored is not None)
        run = with_switch_source(replace(run, plan=plan), analyser, delta_match)
        if delta_match:
            equipment.switch_terms = switch_terms_of(delta_match, plan.ports, plan.frequency)
        with units.in_use(unit, analyser, run, equipment, may_sweep_unasked=unasked) as run:
            run = Sequencer(run, equipment, file.save_step, partial(_findings, compared)).guide(operator)
        cal = compared(units.verified(solve_run(run)))
        file.save_result(cal)
    if former:
        note_failures_left_behind(cal, former)
    return cal


def _standard_names(standards: Any) -> Any:
    """Check the names, which are one list for all ports or a dict with one for each."""
    if isinstance(standards, Mapping):
        return {port: _standard_names(names) for port, names in standards.items()}
    names = as_list("standards", standards, "['short', 'open', 'load']")
    for name in names or ():
        require_type("standards", name, str, "the standards' names, such as 'short'")
    return names


def _loaded(given: Calibration | PathLike | None, argument: str) -> Calibration | None:
    if given is None or isinstance(given, Calibration):
        return given
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{argument} takes a Calibration or the path of one, not a {type(given).__name__}.")
    return load(given)


def _as_operator(analyser: Analyser, operator: Operator | Callable[[Step], object] | None) -> Operator:
    if operator is None and connects_standards(analyser):
        return SimulatedOperator(analyser)
    return operator_from(operator)


def _resumed(stored: Run, options: PlanOptions, analyser: Analyser, sensor: PowerSensor | None) -> Run:
    """The comb's table changes no measurement, so it alone may differ from the stored plan."""
    asked = options.completed_from(stored.plan).plan(analyser, with_sensor=sensor is not None)
    differences = asked.differences(stored.plan)
    if differences:
        raise InputError(
            f"The run cannot be resumed, because it would now have other {listed(differences)}. "
            "Put that back as it was, or start again with --overwrite in place of --resume."
        )
    return replace(stored, plan=replace(stored.plan, comb=asked.comb))


def _compared(earlier: Calibration | None, former: Stored | None, cal: Calibration) -> Calibration:
    """Without an `earlier` one to compare with, what a comparison found in the `former` readings still stands."""
    if earlier is None:
        return with_compared_errors(cal, former) if former else cal
    try:
        return cal.compared_with(earlier)
    except InputError as error:  # not worth losing the run for
        return replace(cal, findings=worst_first([*cal.findings, Finding("warning", "drift", str(error))]))


def _findings(compared: Callable[[Calibration], Calibration], run: Run) -> Sequence[Finding]:
    examined = examine(run)
    if examined.model is None:
        return examined.findings
    model = moved(examined.model, run.fixtures)
    return compared(Calibration(run, model, examined.findings, examined)).findings
