"""The commands that describe a calibration and its findings: `nvna-cal report`, `show` and `explain`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar

import click
from click.exceptions import Exit

from ...errors import collecting, warn
from ...frozen import frozen
from ...units import one_line
from .. import options as o
from .verify import Limits

if TYPE_CHECKING:
    from ...calibration.calibration import Calibration
    from ...run.history import Verification


@frozen
class Verifications:
    """Devices to verify first. Each field is the option of the same name."""

    TITLE: ClassVar[str] = "Further verifications (those in CAL are always shown)"

    verify: Annotated[
        list[Path] | None, o.option(metavar="RAW", help="A verification device's raw file. Repeat it for more.")
    ] = None
    reference: Annotated[list[Path] | None, o.option(metavar="FILE", help="The certificate of each --verify.")] = None
    port: Annotated[list[str] | None, o.option(metavar="N", help="The port of each --verify, or one for all.")] = None

    def devices(self, limits: Limits) -> list[tuple[Path, Path, list[int] | None]]:
        """Return each raw file with its certificate and its ports. The tolerances of `limits` need at least one."""
        raws, references = self.verify or [], self.reference or []
        ports = [o.port_list(text, "--port") for text in self.port or ()] or [None]
        without_tolerances = Limits(repeatability=limits.repeatability, cable_flex=limits.cable_flex)
        has_stray_options = not raws and (self.port or limits != without_tolerances)
        if len(ports) == 1:
            ports *= len(raws)
        if not len(raws) == len(references) == len(ports) or has_stray_options:
            raise click.BadParameter(
                "each needs one --reference; --port and --tolerance go with them.", param_hint="--verify"
            )
        return list(zip(raws, references, ports, strict=True))


@frozen
class Shown:
    """What else the report shows. Each field is the option of the same name."""

    TITLE: ClassVar[str] = "Contents"

    device: Annotated[
        Path | None, o.option(metavar="RAW", help="The device whose uncertainty is shown. Default: the thru.")
    ] = None
    device_port: Annotated[str | None, o.option(metavar="N", help="The port that --device is on.")] = None
    compare: o.Compare = None
    lot: Annotated[Path | None, o.option(metavar="FOLDER", help="List the lot that measure --devices wrote.")] = None
    number: Annotated[str | None, o.option(metavar="TEXT", help="The report's number, for every page.")] = None
    approver: Annotated[str | None, o.option(metavar="NAME", help="Who is to sign it.")] = None


def report(
    cal_path: o.Cal,
    output: Annotated[Path, o.option("-o", "--output", metavar="HTML", help="The file to write.")],
    shown: Shown,
    verifications: Verifications,
    limits: Limits,
    overwrite: o.Overwrite = False,
) -> None:
    """Write a self-contained HTML report."""
    devices = verifications.devices(limits)
    device_port = o.port_list(shown.device_port, "--device-port")
    o.require_kind(output, ".html")
    if device_port and not shown.device:
        raise click.BadParameter("it needs --device.", param_hint="--device-port")

    from ...calibration.calibration import load
    from ...calibration.keeping import record_new
    from ...files.atomic import require_writable, together
    from ...findings import errors
    from ...report.contents import gather
    from ...report.html import write_html
    from ...report.terminal import STYLES, Screen

    require_writable(output, overwrite)
    cal, screen = load(cal_path), Screen()
    with collecting("while-correcting") as warned:
        results = [_verify(cal, raw, reference, ports, limits) for raw, reference, ports in devices]
        recorded = record_new(cal, results)
        for each in recorded:
            cal = each.cal
            if each.problem:
                warn(each.problem)
    contents = gather(
        cal_path,
        cal.with_record({"report_number": shown.number, "approver": shown.approver}),
        device=shown.device,
        device_port=device_port,
        repeatability=limits.repeatability,
        cable_delay=limits.cable_flex,
        compare=shown.compare,
        lot=shown.lot,
        warned_before=warned,
    )
    with together(overwrite=overwrite):
        write_html(output, contents)
    found = errors(contents.drift.findings) if contents.drift else []
    screen.findings(found)
    for result in results:
        screen.say(f"{result.title}: {result}", STYLES["info" if result.passed else "error"])
    screen.say(f"Wrote {output}.")
    if found or not all(result.passed for result in results):
        raise Exit(3)
    raise Exit(1 if any(each.has_failed for each in recorded) else 0)


def _verify(cal: "Calibration", raw: Path, reference: Path, ports: list[int] | None, limits: Limits) -> "Verification":
    from ...files.measurements.formats import read_sweeps

    sweeps = list(read_sweeps([raw], None).values())
    return replace(cal.verify(sweeps, reference, ports, **limits.arguments()), device=one_line(raw.name))


def show(cal_path: o.Cal, json: Annotated[bool, o.option("--json", help="For other programs.")] = False) -> None:
    """Show a calibration with its record and findings, or a power sweep."""
    if cal_path.suffix.lower() in (".csv", ".mdf", ".mdif") and not json:
        from .power_sweep import show_file

        show_file(cal_path)
        return

    from json import dumps

    from ...calibration.calibration import load
    from ...files import archive
    from ...report import summary
    from ...report.terminal import STYLES, Screen
    from ...run import Run
    from ...units import listed

    origin, screen = archive.load(cal_path).origin, Screen()
    unfinished = origin if isinstance(origin, Run) and origin.missing() else None
    if json:
        print(dumps(summary.as_json(origin, None if unfinished else load(cal_path)), indent=2))
    elif unfinished:
        screen.table([*summary.facts(unfinished), *summary.record_facts(unfinished)])
        screen.table(summary.readings(unfinished), ("Connection", "Sweeps", "Taken"))
        lacking = listed(unfinished.missing())
        screen.say(f"Unfinished: it lacks the {lacking}. Go on with 'calibrate --resume'.", STYLES["warning"])
    else:
        screen.calibration(load(cal_path))


def explain(
    code: Annotated[str | None, o.argument("CODE", "As it is printed in brackets. Without it, all are listed.")] = None,
) -> None:
    """Say what the code of a finding means, and what to do."""
    from ...findings import CODES
    from ...report import explaining
    from ...report.terminal import Screen

    screen = Screen()
    if code is None:
        screen.table((known, CODES[known].meaning.split(". ")[0].removesuffix(".") + ".") for known in sorted(CODES))
        return
    found = explaining.explain(code)
    screen.say(found.code, "bold")
    screen.say(found.meaning)
    screen.say(f"What to do: {found.advice or 'Nothing.'}")
