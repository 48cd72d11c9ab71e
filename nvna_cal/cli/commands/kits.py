"""The command `nvna-cal kits`."""

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import click

from .. import options as o
from ..options import Connection

if TYPE_CHECKING:
    from ...kits.kit import Kit


class Vendor(StrEnum):
    """Whose units a template has."""

    keysight = "keysight"
    rs = "rs"
    anritsu = "anritsu"


def kits(
    connection: Connection,
    kit: Annotated[
        str | None, o.argument("[KIT]", "A built-in name, a file or a folder, or a name with --from.")
    ] = None,
    address: Annotated[
        str | None, o.option("--from", metavar="ADDRESS", help="List this analyser's kits, or take KIT from it.")
    ] = None,
    template: Annotated[
        Vendor | None, o.option(case_sensitive=False, help="Print a kit file in this vendor's units.")
    ] = None,
    output: Annotated[
        Path | None, o.option("-o", "--output", metavar="FILE", help="Write the kit, or the template, here as TOML.")
    ] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """List, show and write kits.

    List the built-in kits or an analyser's, show one with all its figures, write one out as TOML, or start your own.
    """
    if kit and template:
        raise click.BadParameter("show a kit or write a template, not both.", param_hint="--template")
    if address is not None and not kit and (template or output):
        raise click.BadParameter("name the kit to write. Without -o, the kits are listed.", param_hint="--from")

    from ...files.atomic import require_writable
    from ...files.kits.loading import load_kit
    from ...files.kits.toml_writer import kit_template

    if kit and output:
        o.require_kind(output, ".toml")
        require_writable(output, overwrite)
    if kit:
        found = load_kit(kit) if address is None else _pulled(kit, address, connection, overwrite)
        if output:
            _write_kit(found, output, overwrite)
        else:
            _show(found)
    elif address is not None:
        _list_installed(address, connection, overwrite)
    elif output:
        _write(kit_template(template or "keysight"), output, overwrite, "Type in your figures, then check them with")
    elif template:
        print(kit_template(template), end="")
    else:
        _list_built_in()


def _pulled(name: str, address: str, connection: Connection, overwrite: bool) -> "Kit":
    from ...bench.installed_kits import pull_kit
    from ...files.kits.loading import name_on_analyser

    with connection.open_analyser(address, overwrite) as analyser:
        return pull_kit(analyser, name_on_analyser(name) or name)


def _list_installed(address: str, connection: Connection, overwrite: bool) -> None:
    from ...bench.installed_kits import installed_kits
    from ...report.terminal import Screen

    with connection.open_analyser(address, overwrite) as analyser:
        titles = list(installed_kits(analyser))
    screen = Screen()
    for title in titles:
        screen.say(title)
    screen.say("Add a name to see that kit, or use it with --kit analyser:NAME." if titles else "It lists no kits.")


def _write_kit(kit: "Kit", output: Path, overwrite: bool) -> None:
    from ...files.kits.toml_writer import kit_as_toml

    _write(kit_as_toml(kit), output, overwrite, "After any change, check it with")
    _remark_on(kit)


def _remark_on(kit: "Kit") -> None:
    from ...report.kit import remarks
    from ...report.terminal import STYLES, Screen

    for remark in remarks(kit):
        Screen().say(remark, STYLES["warning"])


def _write(text: str, output: Path, overwrite: bool, advice: str) -> None:
    from ...files.atomic import replacing, require_writable
    from ...report.terminal import Screen

    require_writable(output, overwrite)
    with replacing(output) as file:
        file.write(text.encode("utf-8"))
    Screen().say(f"Wrote {output}. {advice}: nvna-cal kits {output}")


def _show(kit: "Kit") -> None:
    from ...report import kit as words
    from ...report.terminal import Screen

    screen = Screen()
    screen.table(words.facts(kit))
    screen.say()
    screen.table((row[:-1] for row in words.standards(kit)), words.STANDARD_HEADINGS[:-1])
    screen.say()
    screen.table(words.data_sheet(kit), words.DATA_SHEET_HEADINGS)
    _remark_on(kit)


def _list_built_in() -> None:
    from ...files.kits.loading import builtin_kits, load_kit
    from ...report.terminal import Screen
    from ...units import hertz

    rows = []
    for kit in map(load_kit, builtin_kits()):
        top = kit.standards[0].high
        rows.append((kit.name, kit.description, hertz(top) if math.isfinite(top) else "", kit.evidence))
    Screen().table(rows, ("Kit", "About", "Up to", "Checked"))
