"""nvna-cal kits"""

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import click

from . import options as o

if TYPE_CHECKING:
    from ..kits.kit import Kit


class Vendor(StrEnum):
    """Whose units a template has."""

    keysight = "keysight"
    rs = "rs"
    anritsu = "anritsu"


def kits(
    kit: Annotated[str | None, o.argument("[KIT]", "A built-in name, a file or a folder.")] = None,
    template: Annotated[
        Vendor | None, o.option(case_sensitive=False, help="Print a kit file in this vendor's units.")
    ] = None,
    output: Annotated[
        Path | None, o.option("-o", "--output", metavar="FILE", help="Write the kit, or the template, here as TOML.")
    ] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """List, show and write kits.

    List the built-in kits, show one with all its figures, write one out as TOML, or start your own.
    """
    if kit and template:
        raise click.BadParameter("show a kit or write a template, not both.", param_hint="--template")

    from ..files.kits.loading import load_kit
    from ..files.kits.toml_writer import kit_as_toml, kit_template

    if kit and output:
        o.require_kind(output, ".toml")
        _write(kit_as_toml(load_kit(kit)), output, overwrite, "After any change, check it with")
    elif kit:
        _show(load_kit(kit))
    elif output:
        _write(kit_template(template or "keysight"), output, overwrite, "Type in your figures, then check them with")
    elif template:
        print(kit_template(template), end="")
    else:
        _list_built_in()


def _write(text: str, output: Path, overwrite: bool, advice: str) -> None:
    from ..files.atomic import replacing, require_writable
    from ..report.terminal import Screen

    require_writable(output, overwrite)
    with replacing(output) as file:
        file.write(text.encode("utf-8"))
    Screen().say(f"Wrote {output}. {advice}: nvna-cal kits {output}")


def _show(kit: "Kit") -> None:
    from ..report import kit as words
    from ..report.terminal import STYLES, Screen

    screen = Screen()
    screen.table(words.facts(kit))
    screen.say()
    screen.table((row[:-1] for row in words.standards(kit)), words.STANDARD_HEADINGS[:-1])
    screen.say()
    screen.table(words.data_sheet(kit), words.DATA_SHEET_HEADINGS)
    for remark in words.remarks(kit):
        screen.say(remark, STYLES["warning"])


def _list_built_in() -> None:
    from ..files.kits.loading import builtin_kits, load_kit
    from ..report.terminal import Screen
    from ..units import hertz

    rows = []
    for kit in map(load_kit, builtin_kits()):
        top = kit.standards[0].high
        rows.append((kit.name, kit.description, hertz(top) if math.isfinite(top) else "", kit.evidence))
    Screen().table(rows, ("Kit", "About", "Up to", "Checked"))
