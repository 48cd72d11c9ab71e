"""Solving a folder of measurements, a LibreVNA's calibration, or a stored run with another kit, method or ports."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import field, replace
from pathlib import Path
from typing import Annotated

from ...checks.solution.empty_port import check_without_thrus
from ...core.thru import Pair, spanning_thrus
from ...errors import InputError
from ...files import archive
from ...files.archive.container import is_libre_calibration
from ...files.atomic import require_writable
from ...findings import Finding
from ...frozen import frozen
from ...kits.assignment import USUAL, KitAssignment
from ...kits.kit import Kit
from ...run import Plan, Run
from ...run.plan import ThruKnowledge, checked_ports
from ...units import listed, ports_named
from .. import keeping
from ..calibration import Calibration
from ..correct.delta_match import with_delta_match
from .continuing import continued, reaches_all_ports
from .from_folder import FolderRun
from .from_memory import build_run
from .request import Request, calibration_or_file, finish, note_reversed_thrus


@frozen(kw_only=True)
class FilesRequest(Request):
    """The options of `nvna-cal solve`.

    `files` gives patterns of file names under names such as "short_p1". `switch_terms` lends its own (delta match).
    """

    files: Mapping[str, Sequence[str]] = field(default_factory=dict)
    no_switch_terms: bool = False
    switch_terms: Annotated[Calibration | None, calibration_or_file] = None


def solve_files(source: Path, request: FilesRequest, show: Callable[[FolderRun], None]) -> Calibration:
    """Solve a folder, a LibreVNA .cal or a .nvcal file, and save the result.

    `show` is told which file of a folder was taken for what, before anything can be refused that this would explain.
    """
    assert request.path is not None
    require_writable(request.path, request.overwrite)
    thru_ports: list[Pair] = []
    untested: Iterable[Finding] = ()
    if source.is_dir():
        found = _read_folder(source, request)
        show(found)
        run, thru_ports = found.run(), found.thru_ports
    elif is_libre_calibration(source):
        run = _libre_run(source, request)
    else:
        earlier = archive.load_run(source)
        run = _run_again(earlier, source, request)
        if earlier.pairs and not run.pairs:
            untested = check_without_thrus(run)
    if request.switch_terms:
        run = with_delta_match(run, request.switch_terms)
    run = request.applied_to(run)
    note_reversed_thrus(thru_ports, run.plan)
    cal = finish(run, request)
    return keeping.save_as(replace(cal, findings=(*cal.findings, *untested)), request.path, request.overwrite)


def _read_folder(folder: Path, request: FilesRequest) -> FolderRun:
    assert request.kit is not None
    return FolderRun(
        folder,
        request.kit,
        method=request.method,
        ports=request.ports,
        cable_ends=request.cable_ends,
        given={name: _files_called(name, patterns, folder) for name, patterns in request.files.items()},
        switch_terms_removed=request.no_switch_terms,
        switch_terms_later=request.switch_terms is not None,
    )


def _files_called(name: str, patterns: Sequence[str], folder: Path) -> list[Path]:
    files = []
    for pattern in patterns:
        found = _matching(folder / pattern) or _matching(Path(pattern))
        if not found:
            raise InputError(f"There is no file {pattern}, in {folder} or here. Check --file {name}.")
        files += found
    return files


def _matching(pattern: Path) -> list[Path]:
    if pattern.is_file():
        return [pattern]
    return sorted(pattern.parent.glob(pattern.name)) if pattern.name else []


def _libre_run(source: Path, request: FilesRequest) -> Run:
    """A LibreVNA has one reference receiver, so its thrus must give the switch terms too (12-term SOLT)."""
    from ...files.librevna import read_libre_calibration  # which other sources need not wait for

    found = read_libre_calibration(source)
    ports = checked_ports(request.ports or list(found.reflects))
    for port in ports:
        measured = found.reflects.get(port, {})
        if missing := [name for name in USUAL if not any(name in each for each in measured)]:
            raise InputError(
                f"The LibreVNA calibration {source} has no {listed(missing)} for port {port}. Measure that in "
                "LibreVNA, or leave the port out with --ports."
            )
    if found.undefined and not request.kit:
        raise InputError(
            f"The LibreVNA calibration {source} has no definition of its {listed(found.undefined)}. Give --kit."
        )
    thrus = {pair: thru for pair, thru in found.thrus.items() if set(pair) <= set(ports)}
    method = request.method or ("solt" if thrus else "sol")
    reflects = found.reflects_with_isolation() if {1, 2} <= set(ports) else found.reflects
    return build_run(
        method,
        request.kit or found.kit,
        {port: reflects[port] for port in ports},
        thru={} if method == "sol" else thrus,
        switch_terms=None if method == "sol" else "solve",
        cable_ends=request.cable_ends,
    )


def _run_again(earlier: Run, source: Path, request: FilesRequest) -> Run:
    plan = _changed_plan(earlier.plan, request)
    is_whole = (plan.ports, plan.pairs) == (earlier.ports, earlier.pairs)
    if not is_whole and request.path and request.path.exists() and request.path.samefile(source):
        raise InputError(
            f"This uses only some of the readings in {source}, and the rest would be lost. Choose another name."
        )
    # Nothing can be measured here, so the plan must not ask for a reference whose reading does not stay.
    power_port = plan.power_port if reaches_all_ports(plan.power_port, plan) else None
    return continued(earlier, replace(plan, power_port=power_port, comb=plan.comb if is_whole else None))


def _changed_plan(old: Plan, request: Request) -> Plan:
    ports = checked_ports(request.ports or old.ports)
    if not set(ports) <= set(old.ports):
        raise InputError(f"The stored run has {ports_named(old.ports)}, not {ports_named(ports)}.")
    method = request.method or (old.method if len(ports) > 1 else "sol")
    pairs = () if method == "sol" else tuple(pair for pair in old.pairs if set(pair) <= set(ports))
    _, unreached = spanning_thrus(ports, pairs)
    if unreached and "sol" not in (method, old.method):
        raise InputError(f"The stored thrus do not connect {ports_named(ports)}. Add the port that they start from.")
    kits = request.kit if isinstance(request.kit, Kit) else {**old.kits.kits, **(request.kit or {})}
    ends = request.cable_ends or {port: end for port, end in old.kits.cable_ends.items() if port in ports}
    delays = {pair: delay for pair, delay in old.thru.delays.items() if pair in pairs}
    return replace(
        old,
        method=method,
        kits=KitAssignment.of(kits, ports, ends),
        standards={port: old.standards[port] for port in ports},
        pairs=pairs,
        thru=replace(old.thru, delays=delays) if method == old.method else ThruKnowledge(),
    )
