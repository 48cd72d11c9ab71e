"""The report: one self-contained HTML file, which opens offline and prints. All text passes through `tag`."""

import re
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from ..calibration import keeping
from ..calibration.calibration import Calibration, load
from ..calibration.correct.device import Ports
from ..calibration.uncertainty import Uncertainty
from ..checks.drift import Drift
from ..core.traces import decibels
from ..devices.limits import HEADLINES, SEVERITIES
from ..devices.lot import Entry, Lot
from ..errors import InputError
from ..files import PathLike, as_path
from ..files.archive.writer import PROGRAM
from ..files.atomic import replacing, require_writable, together
from ..findings import CODES, Finding, faults
from ..run import Run
from ..run.fixture import moved_back
from ..run.history import LabItem, Verification, now, standing_failures
from ..run.stages import SolvedThru
from ..units import one_line, seconds
from . import kit as kit_words, plots, summary, tables
from .contents import Contents, gather
from .figures import styled, svg

_MARKS = {"error": "✖", "warning": "▲", "info": "●"}
_ALWAYS_STATED = ("Laboratory", "Operator", "Temperature")
_CODE = re.compile(r"\[([a-z0-9-]+)\]")
_LINK = re.compile(r'<a href="#code-([a-z0-9-]+)">')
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
_DECISION_RULE = (
    "Decision rule: a device passes if the error of every parameter is within its limit at every frequency that was "
    "compared. The error is the distance between the measured and the certified value in the complex plane. A "
    "tolerance is applied as it stands, with no guard band for the measurement's uncertainty (simple acceptance). A "
    "certificate that states a covariance is held against the combined uncertainty instead."
)
_LOT_RULE = (
    "Decision rule: a device passes if every measured point meets its limits. Where a 95% interval is stated, all of "
    "it must meet them, and one that holds a limit is too close to call. Otherwise there is no guard band."
)


def write_report(
    cal: Calibration | PathLike,
    path: PathLike,
    *,
    number: str | None = None,
    approver: str | None = None,
    lot: Lot | PathLike | None = None,
    device: PathLike | None = None,
    device_port: Ports = None,
    repeatability: float | None = None,
    cable_delay: float | None = None,
    compare: PathLike | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the self-contained HTML report of a calibration, with all that its file has recorded by now.

    Parameters
    ----------
    cal : Calibration, str or path
        The calibration, or its file.
    path : str or path
        The report, named .html.
    number, approver : str, optional
        The report's number, for every page, and who is to sign it.
    lot : Lot, str or path, optional
        A lot or its folder, whose devices are listed with their outcomes.
    device : str or path, optional
        The raw file of the device whose uncertainty is shown. The default is a device like the thru.
    device_port : int or sequence of int, optional
        The ports that `device` was on.
    repeatability, cable_delay : float, optional
        As for `Calibration.uncertainty`.
    compare : str or path, optional
        The file of an earlier calibration, to show the drift since then.
    overwrite : bool
        Replace a report that exists.

    Returns
    -------
    Path
        The report.

    Raises
    ------
    InputError
        If the report exists or cannot be written, or a file cannot be read.

    Examples
    --------
    >>> nc.write_report(cal, "monday.html", number="R-17", approver="A. Smith", lot="monday")
    """
    output = as_path(path)
    if output.suffix.lower() not in (".html", ".htm"):  # with overwrite, a slip would replace a measurement
        raise InputError(f"A report is an HTML file. Name it {output.stem}.html, not {output.name}.")
    require_writable(output, overwrite)
    latest = keeping.afresh(cal) if isinstance(cal, Calibration) else load(cal)
    file = keeping.file_of(latest)
    contents = gather(
        file if file and file.is_file() else None,
        latest.with_record({"report_number": number, "approver": approver}),
        device=None if device is None else as_path(device),
        device_port=device_port,
        repeatability=repeatability,
        cable_delay=cable_delay,
        compare=None if compare is None else as_path(compare),
        lot=lot,
    )
    with together(overwrite=overwrite):
        write_html(output, contents)
    return output


def write_html(path: Path, contents: Contents) -> None:
    """Write the `contents` from `gather` to the HTML file at `path`."""
    cal = contents.cal
    number = cal.origin.record.details.report_number
    title = f"Calibration report {number}: {contents.name}" if number else f"Calibration report: {contents.name}"
    with styled():
        parts = [
            tag("h1", title),
            tag("p", cal.title, "quiet"),
            *_verdict(cal),
            *_own_warnings(contents),
            *_record(cal),
            *_set_up(cal),
            *_solution(cal),
            *_verifications(cal.origin.record.verifications),
            *_uncertainty(contents.device, contents.uncertainty),
            *_drift(contents.earlier, contents.drift),
            *_lot(contents.lot, cal),
        ]
    parts += [*_codes(_LINK.findall("".join(parts))), *_closing(contents)]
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
    if faults(contents.findings):
        yield tag("p", f"{_MARKS['warning']} The measurements in this report have warnings.", "verdict warning")
    if contents.findings:
        yield _findings(contents.findings)


def _findings(findings: Iterable[Finding]) -> str:
    rows = []
    for finding in findings:
        mark = tag("td", f"{_MARKS[finding.severity]} {finding.severity}", finding.severity)
        rows.append(f"<tr>{mark}{_with_links(tag('td', f'{finding.message} [{finding.code}]'))}</tr>")
    return f"<table>{''.join(rows)}</table>"


def _with_links(html: str) -> str:
    """Make each known [code] in some text a link to its explanation."""
    return _CODE.sub(lambda code: f'<a href="#code-{code[1]}">{code[0]}</a>' if code[1] in CODES else code[0], html)


def _codes(linked: Iterable[str]) -> Iterator[str]:
    rows = [
        f'<tr id="code-{code}">{tag("th", code)}{tag("td", f"{CODES[code].meaning} {CODES[code].advice}")}</tr>'
        for code in sorted(set(linked))
    ]
    if rows:
        yield tag("h2", "What the codes mean")
        yield f'<table class="facts quiet">{"".join(rows)}</table>'


def _lot(lot: Lot | None, cal: Calibration) -> Iterator[str]:
    if lot is None:
        return
    entries = lot.entries()
    doubts = [] if cal.ok else ["The calibration has an error, so no outcome below can be relied on."]
    in_doubt = lot.doubts(cal)
    if in_doubt:
        doubts.append(f"In doubt, and marked “?” with the reason: {len(in_doubt)} of these devices.")
    if others := sum(entry.calibration != cal.fingerprint for entry in entries):
        doubts.append(f"This report's calibration did not correct {others} of these devices. Each is marked.")
    limits = list(dict.fromkeys(entry.limits or "none" for entry in entries))
    if len(limits) > 1:
        doubts.append("The devices were not all judged by the same limits.")
    yield _unbroken(
        tag("h2", f"Lot {lot.folder.resolve().name}"),
        *(tag("p", f"{_MARKS['warning']} {doubt}", "verdict warning") for doubt in doubts),
        table([("Outcome", lot.tally()), ("Limits", ", ".join(limits))]),
        tag("p", _LOT_RULE if limits != ["none"] else "", "quiet"),
    )
    head = "".join(tag("th", heading) for heading in ("Device", "Measured", "Outcome", "Result"))
    rows = "".join(_take(entry, cal, in_doubt.get(entry, ""), len(limits) > 1) for entry in lot.entries(replaced=True))
    yield f'<table class="lot"><thead><tr>{head}</tr></thead>{rows}</table>'


def _take(entry: Entry, cal: Calibration, doubt: str, names_limits: bool) -> str:
    outcome = HEADLINES.get(entry.outcome, entry.outcome) or "–"
    css: str = SEVERITIES.get(entry.outcome, "")
    if entry.replaced:
        outcome, css = f"replaced (was {entry.outcome or 'not judged'})", "quiet"
    elif doubt:
        outcome, css = f"{outcome}?", "warning"
    notes = [doubt, entry.warnings]
    if entry.calibration != cal.fingerprint:
        notes.append(f"It was corrected by another calibration ({entry.calibration or 'not stated'}).")
    result = [entry.reason, entry.figures, f"Limits: {entry.limits or 'none'}" if names_limits else ""]
    lines = [tag("div", text) for text in result if text]
    lines += [_with_links(tag("div", note, "warning")) for note in notes if note]
    return f"<tr>{tag('td', entry.name)}{tag('td', entry.time)}{tag('td', outcome, css)}<td>{''.join(lines)}</td></tr>"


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
        yield _unbroken(tag("h3", "Equipment"), _equipment_table(equipment))


def _set_up(cal: Calibration) -> Iterator[str]:
    thrus = [(f"Thru {first}-{second}", _thru_in_words(thru)) for (first, second), thru in cal.thrus.items()]
    yield tag("h2", "Instrument, kit and settings")
    yield table([*summary.result_facts(cal), *thrus])
    if cal.run is None:
        return
    for kit in dict.fromkeys(cal.run.kits.kits.values()):
        yield _unbroken(tag("h3", f"Kit {kit.name}"), table(kit_words.facts(kit)))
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
    yield _unbroken(tag("h2", "Error terms"), figure(plots.error_terms(cal), caption))
    for (first, second), thru in cal.thrus.items():
        heading = tag("h2", f"Solved thru, ports {first} and {second}")
        yield _unbroken(heading, figure(plots.thru(cal.frequency, thru), _thru_caption(thru)))
    if cal.run is not None:
        yield _standards(cal, cal.run)


def _thru_caption(thru: SolvedThru) -> str:
    root = thru.root
    phase = "The phase" if thru.definition is None else "The phase (taken against the definition)"
    end = "the cutoff" if thru.cutoff else "DC"
    meets = f"cannot be followed down to {end}"
    if root.spread < 90:
        meets = f"meets {end} at {root.offset:+z.1f}° ± {root.spread:.1f}°, confidence {root.confidence:.0%}"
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
    return _unbroken(tag("h2", "Standards"), figure(plot, caption))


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
    yield _unbroken(
        tag("h2", "Checksums"),
        table(files, ("File", "SHA-256"), "checksums"),
        tag("p", fingerprint, "quiet"),
        tag("h2", "Approval"),
        table(signatures, ("Role", "Name", "Date", "Signature"), "signatures"),
        tag("p", f"Written by {PROGRAM} on {summary.moment(now())}. End of the report.", "quiet"),
    )


def _equipment_table(equipment: Iterable[LabItem]) -> str:
    """Return a table of `equipment`, with serial numbers, certificates and due dates."""
    rows = []
    for item in equipment:
        stated = (item.model, item.serial, item.certificate, item.due)
        rows.append((item.name, *(str(value or "–") for value in stated)))
    return table(rows, ("Used as", "Model", "Serial number", "Certificate", "Due"))


def _verifications(stored: Sequence[Verification]) -> Iterator[str]:
    """Yield the section on the `stored` verifications: each device's latest, and every failure that stands."""
    heading = tag("h2", "Verification")
    if not stored:
        yield _unbroken(heading, tag("p", "None is recorded. Add one with 'nvna-cal verify'.", "quiet"))
        return
    yield _unbroken(heading, tag("p", _DECISION_RULE))
    latest = {(each.certificate, each.checksum, each.parameters): each for each in stored}
    shown = [*latest.values(), *standing_failures(stored)]
    for result in stored:
        if result in shown:
            yield from _verification(result)


def _verification(result: Verification) -> Iterator[str]:
    facts = [
        ("Verified", summary.moment(result.time)),
        *summary.lab_facts(result.details),
        ("Limit", result.basis),
        ("Compared", result.coverage),
    ]
    yield _unbroken(
        tag("h3", f"With {result.title}"), tag("p", str(result), "info" if result.passed else "error"), table(facts)
    )
    if result.details.equipment:
        yield _unbroken(_equipment_table(result.details.equipment))
    yield figure(plots.verification(result), "The distance from the certified value, and its limit.")
    yield table(tables.verification_rows(result), tables.VERIFICATION_HEADINGS, "figures")
    caption = "Each row is the worst point of one part of the sweep. U is the expanded uncertainty of the magnitude."
    yield tag("p", f"{caption} {result.omissions}", "quiet")


def _uncertainty(device: str, result: Uncertainty) -> Iterator[str]:
    """Yield the section on the uncertainty `result` of a `device`."""
    heading = tag("h2", f"Uncertainty of {device}" + (" (partial)" if result.partial and result.budget else ""))
    if not result.budget:
        advice = (
            "None can be stated, so there is no table of expanded uncertainty. It needs uncertainties in the kit, "
            "repeated sweeps (--averages), --repeatability or --cable-flex."
        )
        yield _unbroken(heading, tag("p", advice), tag("p", result.statement, "warning"))
        return
    parameters = tables.shown_parameters(result)
    figures = [table(rows, headings, "figures unbroken") for headings, rows in tables.expanded_uncertainty(result)]
    caption = (
        "Magnitudes with their expanded uncertainty, and that of the phase, for a coverage of 95%. The coverage "
        "factor is 1.96, or Student's t where noise from a few sweeps counts. Reflections are linear."
    )
    if len(parameters) < len(result.parameters()):
        caption += f" The first {len(parameters)} parameters are shown."
    yield _unbroken(heading, tag("p", result.statement, "warning"), *figures, tag("p", caption, "quiet"))
    yield figure(plots.budget(result), "The standard uncertainty from each source, linear.")
    largest = [
        (source, *(f"{value:.1e}" for value in list(by_parameter.values())[: len(parameters)]))
        for source, by_parameter in result.largest_by_source().items()
    ]
    yield _unbroken(table(largest, ("Largest standard uncertainty (linear)", *parameters), "figures"))


def _drift(earlier: str, result: Drift | None) -> Iterator[str]:
    """Yield the section on the drift `result` since an `earlier` calibration, if one was given."""
    if result is not None:
        yield _unbroken(tag("h2", "Drift"), figure(plots.drift(result), f"How far {earlier} misreads the standards."))


def tag(name: str, text: str, css: str = "") -> str:
    """Return the element `name` around some `text`, with the class `css` if one is given."""
    attribute = f' class="{css}"' if css else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"


def table(rows: Iterable[Sequence[str]], headings: Sequence[str] = (), css: str = "") -> str:
    """Return `rows` as a table of the class `css`. Without `headings`, the first cell of each row is its heading."""
    head = "".join(tag("th", heading) for heading in headings)
    lines = [f"<thead><tr>{head}</tr></thead>"] if headings else []
    for first, *others in rows:
        cells = [tag("td" if headings else "th", first), *(tag("td", cell) for cell in others)]
        lines.append(f"<tr>{''.join(cells)}</tr>")
    kind = "columns" if headings else "facts"
    return f'<table class="{kind} {css}">{"".join(lines)}</table>'


def figure(plot: Figure, caption: str) -> str:
    """Return a `plot` with its `caption`."""
    return f"<figure>{svg(plot)}{tag('figcaption', caption)}</figure>"


def _unbroken(*parts: str) -> str:
    """Return `parts` in a block that is printed on one page, such as a heading and what it heads."""
    return '<div class="together">\n' + "\n".join(parts) + "\n</div>"


def css_string(text: str) -> str:
    """Return `text` as a string in a style sheet. Anything that could end the string or the sheet is escaped."""
    characters = [each if each.isalnum() or each in " .,:-_" else f"\\{ord(each):06x} " for each in text]
    return f'"{"".join(characters)}"'
