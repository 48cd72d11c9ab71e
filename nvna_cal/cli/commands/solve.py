"""The command `nvna-cal solve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar

import click

from ...errors import InputError
from ...frozen import frozen
from .. import options as o
from ..options import Lab, Thru

if TYPE_CHECKING:
    from ...calibration.solve.from_folder import FolderRun
    from ...report.terminal import Screen

_MOST_FILES_NAMED = 6


def _named_patterns(texts: list[str] | None) -> dict[str, list[str]]:
    patterns: dict[str, list[str]] = {}
    for text in texts or ():
        name, _, pattern = text.partition("=")
        if not (name and pattern):
            raise click.BadParameter(f"write {text!r} as NAME=PATH, like thru=adapter.s2p.", param_hint="--file")
        patterns.setdefault(name, []).append(pattern)
    return patterns


@frozen
class Standards:
    """What was measured."""

    TITLE: ClassVar[str] = "The standards"

    kit: o.Kit = None
    method: o.MethodOption = None
    ports: o.Ports = None
    cable_ends: o.CableEnds = None


@frozen
class Files:
    """How to read the folder."""

    TITLE: ClassVar[str] = "The files"

    files: Annotated[
        list[str] | None,
        o.option("--file", metavar="NAME=PATH", help="A file with another name: short_p1=s.s1p. A * gives repeats."),
        _named_patterns,
    ] = None
    no_switch_terms: o.NoSwitchTerms = False


def solve(
    source: Annotated[Path, o.argument("FOLDER", "Raw measurements, a LibreVNA .cal, or a .nvcal to solve again.")],
    path: o.NewCal,
    standards: Standards,
    files: Files,
    thru: Thru,
    lab: Lab,
    switch_terms: Annotated[
        Path | None, o.option(metavar="CAL", help="Take the switch terms from this calibration (delta match).")
    ] = None,
    compare: o.Compare = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Solve a calibration from files.

    The folder holds a short, an open and a load for each port, and a thru, under names such as short_p1, P1_open or
    Load1. Raw S-parameters also need switch.s2p (S21 forward, S12 reverse), or switch_forward.s1p and
    switch_reverse.s1p; without them, SOLT solves for the switch terms. A sweep of the empty ports, called empty,
    helps to find swapped standards. The command prints which file it took for what.
    """
    o.require_kind(path, ".nvcal")
    if not source.exists():
        raise InputError(f"There is no {source}. Give a folder of measurements, or a .nvcal file.")
    if not source.is_dir() and files != Files():
        raise click.BadParameter("this file already has its measurements.", param_hint="--file, --no-switch-terms")
    if switch_terms and switch_terms.suffix.lower() != ".nvcal":
        raise click.BadParameter(
            "give a .nvcal file. Measured terms go in --file switch=PATH.", param_hint="--switch-terms"
        )
    if source.is_dir() and not standards.kit:
        raise click.BadParameter("name the kit; 'nvna-cal kits' lists the built-in ones.", param_hint="--kit")

    from ...calibration.solve.from_files import FilesRequest, solve_files
    from ...report.terminal import Screen

    request = FilesRequest.of(locals() | o.stated_in(standards, files, thru) | {"record": lab.details()})
    screen = Screen()
    cal = solve_files(source, request, show=lambda found: _show_files(screen, found))
    screen.calibration(cal)
    screen.say(f"Saved {path}.")
    raise o.exit_code_for(cal)


def _show_files(screen: "Screen", found: "FolderRun") -> None:
    rows = [(purpose, str(taken)) for purpose, taken in found.taken.items()]
    if unused := [each.paths[0].name for each in found.passed_over]:
        more = f" and {len(unused) - _MOST_FILES_NAMED} more" if len(unused) > _MOST_FILES_NAMED else ""
        rows.append(("not used", ", ".join(unused[:_MOST_FILES_NAMED]) + more))
    screen.table(rows)
    screen.say()
