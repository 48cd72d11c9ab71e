"""The report: one self-contained HTML file, which opens offline and prints."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from ..calibration.calibration import Calibration
from ..files.archive.writer import PROGRAM
from ..files.atomic import replacing
from ..findings import Finding
from ..run import Run
from ..run.fixture import moved_back
from ..run.lab_record import now
from ..run.stages import SolvedThru
from ..units import one_line, seconds
from . import evidence, kit as kit_words, plots, summary
from .contents import Contents
from .figures import decibels, styled
from .markup import css_string, figure, table, tag, together

_MARKS = {"error": "✖", "warning": "▲", "info": "●"}
_ALWAYS_STATED = ("Laboratory", "Operator", "Temperature")
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
{title}
<style>
{style}@page {{ @bottom-left {{ content: {footer}; }} }}
</style>
</head>
<body>
{body}
</body>
</html>
"""


def write_report(path: Path, contents: Contents) -> None:
    """Write a report.

    Parameters
    ----------
    path : Path
        The HTML file, which is replaced if it exists.
    contents : Contents
        From `gather`.

    Raises
    ------
    InputError
        If the file cannot be written.
    """
    cal = contents.cal
    number = cal.origin.record.details.report_number
    title = f"Calibration report {number}: {contents.name}" if number else f"Calibration report: {contents.name}"
    with styled():
        parts = [
            tag("h1", title),
            tag("p", repr(cal), "quiet"),
            *_verdict(cal),
            *_own_warnings(contents),
            *_record(cal),
            *_set_up(cal),
            *_solution(cal),
            *evidence.verifications(cal.origin.record.verifications),
            *evidence.uncertainty(contents.device, contents.uncertainty),
            *evidence.drift(contents.earlier, contents.drift),
            *_closing(contents),
        ]
    page = _PAGE.format(
        title=tag("title", title),
        style=Path(__file__).with_name("style.css").read_text(encoding="utf-8"),
        footer=css_string(one_line(title)),
        body="\n".join(parts),
    )
    with replacing(path) as file:
        file.write(page.encode("utf-8", "replace"))


def _verdict(cal: Calibration) -> Iterator[str]:
    severity, sentence = cal.verdict
    if severity != "error" and not cal.origin.record.verifications:
        sentence += " Not verified with an independent device."
    yield tag("p", f"{_MARKS[severity]} {sentence}", f"verdict {severity}")
    yield _findings(cal.findings)


def _own_warnings(contents: Contents) -> Iterator[str]:
    """They stand beside the verdict, where the one who signs will see them."""
    if contents.findings:
        yield tag("p", f"{_MARKS['warning']} The figures of {contents.device} are in doubt.", "verdict warning")
        yield _findings(contents.findings)


def _findings(findings: Iterable[Finding]) -> str:
    rows = []
    for finding in findings:
        mark = tag("td", f"{_MARKS[finding.severity]} {finding.severity}", finding.severity)
        rows.append(f"<tr>{mark}{tag('td', f'{finding.message} [{finding.code}]')}</tr>")
    return f"<table>{''.join(rows)}</table>"


def _record(cal: Calibration) -> Iterator[str]:
    record = cal.origin.record
    rows = summary.lab_facts(record.details)
    stated = [row[0] for row in rows]
    rows += [(heading, "not recorded") for heading in _ALWAYS_STATED if heading not in stated]
    rows += summary.history(record)
    if not record.pushes:
        rows.append(("Pushed", "no push is recorded"))
    yield tag("h2", "Record")
    yield table(rows)
    equipment = summary.equipment(cal.origin)
    if equipment:
        yield together(tag("h3", "Equipment"), evidence.equipment_table(equipment))


def _set_up(cal: Calibration) -> Iterator[str]:
    thrus = [(f"Thru {first}-{second}", _thru_in_words(thru)) for (first, second), thru in cal.thrus.items()]
    yield tag("h2", "Instrument, kit and settings")
    yield table([*summary.result_facts(cal), *thrus])
    if cal.run is None:
        return
    for kit in dict.fromkeys(cal.run.kits.kits.values()):
        yield together(tag("h3", f"Kit {kit.name}"), table(kit_words.facts(kit)))
        yield table(kit_words.standards(kit), kit_words.STANDARD_HEADINGS, "kit")
        for remark in kit_words.remarks(kit):
            yield tag("p", remark, "quiet")
    yield tag("h3", "Readings")
    yield table(summary.readings(cal.run), ("Connection", "Sweeps", "Taken"))


def _thru_in_words(thru: SolvedThru) -> str:
    kind = "unknown and reciprocal" if thru.definition is None else "known"
    loss = -decibels(thru.s[:, 1, 0]).min()
    return f"taken as {kind}; measured with a delay of {seconds(thru.root.delay)} and a loss of up to {loss:.2f} dB"


def _solution(cal: Calibration) -> Iterator[str]:
    caption = (
        "The raw errors of the analyser and its cables, which the calibration removes. Transmission tracking is "
        "into the named port."
    )
    yield together(tag("h2", "Error terms"), figure(plots.error_terms(cal), caption))
    for (first, second), thru in cal.thrus.items():
        heading = tag("h2", f"Solved thru, ports {first} and {second}")
        yield together(heading, figure(plots.thru(cal.frequency, thru), _thru_caption(thru)))
    if cal.run is not None:
        yield _standards(cal, cal.run)


def _thru_caption(thru: SolvedThru) -> str:
    root = thru.root
    phase = "The phase" if thru.definition is None else "The phase (taken against the definition)"
    meets = "cannot be followed down to DC"
    if root.spread < 90:
        meets = f"meets DC at {root.offset:+z.1f}° ± {root.spread:.1f}°"
    return (
        f"Delay {seconds(root.delay)}. {phase} {meets}; a passive thru gives 0°, the other root 180°, and an open "
        "and short swapped on one port 90°."
    )


def _standards(cal: Calibration, run: Run) -> str:
    caption = (
        "Lines are the definitions and marks the corrected readings; the filled mark is the lowest frequency. A real "
        "open or short draws an arc, because it has delay. Three standards always land on their definitions, right "
        "or wrong, so only an independent device can prove the calibration."
    )
    plot = plots.standards(run, moved_back(cal.model, run.fixtures))
    return together(tag("h2", "Standards"), figure(plot, caption))


def _closing(contents: Contents) -> Iterator[str]:
    record = contents.cal.origin.record
    certificates = [(each.certificate, each.checksum) for each in record.verifications if each.checksum]
    files = list(dict.fromkeys([*contents.checksums, *certificates]))
    fingerprint = (
        f"The error terms have the fingerprint {contents.cal.fingerprint}, which every corrected Touchstone and wave "
        "file repeats. The checksum of the calibration's file changes whenever a verification or a push is added."
    )
    signatures = [("Operator", record.details.operator, "", ""), ("Approver", record.details.approver, "", "")]
    # The page that is signed says what is signed for.
    yield together(
        tag("h2", "Checksums"),
        table(files, ("File", "SHA-256"), "checksums"),
        tag("p", fingerprint, "quiet"),
        tag("h2", "Approval"),
        table(signatures, ("Role", "Name", "Date", "Signature"), "signatures"),
        tag("p", f"Written by {PROGRAM} on {summary.moment(now())}. End of the report.", "quiet"),
    )
