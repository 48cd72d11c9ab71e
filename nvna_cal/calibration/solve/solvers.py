"""SOL, SOLT and SOLR from measurements that are held in memory."""

from collections.abc import Mapping
from typing import Literal

from ...core.thru import ThruFit
from ...errors import InputError
from ...files.lab_file import RecordSource
from ...run.plan import Method
from ..calibration import Calibration
from ..correct.inputs import SwitchTerms
from .from_memory import CableEnds, EmptyPorts, Kits, Reflects, Thrus, build_run
from .request import Delays, Request, TwoPort, finish, note_reversed_thrus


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
