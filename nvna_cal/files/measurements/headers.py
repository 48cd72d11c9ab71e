"""What the comments of a file state about its measurement, and how we write that.

A Network holds these lines in its `comments`, so they outlast copying and saving. In a wave file, all that is free
text stands behind "Note:", where no release looks for a unit or a heading.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from urllib.parse import quote, unquote

from ...core.grid import name_ranges
from ...core.waves import Hardware, Origin, Waves
from ...findings import Finding
from ...run.hardware import in_decibels
from ...units import one_line

OUR_CORRECTION = "Corrected by nvna-cal"
FINGERPRINT = "Calibration fingerprint"
UNMOVED_FINGERPRINT = "Fingerprint before the planes were moved"
SOLVED_THRU = "The thru of a calibration, as nvna-cal solved it"
EARLIER_CALIBRATION = "earlier-calibration"

_TIME_ORIGIN = {True: "Time origin: common", False: "Time origin: arbitrary"}
_TIME = "%Y-%m-%d %H:%M:%S UTC"
_FACT = re.compile(r"^[!\s]*(Analyser ports|Analyser|Waves|Driving ports|Measured|Settings): (.*\S)", re.MULTILINE)
_NOTE = re.compile(r"^[! \t]*Note: (.*\S)", re.MULTILINE)
_OUR_LINE = r"(?m)^[! \t]*(?:Note: )?"
_HARDWARE = re.compile(_OUR_LINE + r"Hardware: (.*)")
_FINDING = re.compile(_OUR_LINE + r"(info|warning|error) \[([\w-]+)\]: (.*\S)")
_DOUBT = re.compile(_OUR_LINE + r"Doubt: .*")  # of an exported reading
_OF_CALIBRATION = re.compile(_OUR_LINE + r"The calibration (has (?:an (error)|a warning): .*\S)")
_FINGERPRINTS = re.compile(rf"(?:{FINGERPRINT}|{UNMOVED_FINGERPRINT}): (\w+)")
_TITLE = re.compile(rf"{OUR_CORRECTION}: (.*\S)")

_CORRECTIONS = (
    # PNA and FieldFox: Correction: S11(Full 2 Port(1,2)), or S11(Rdy)S21(ON U) with a state for each parameter
    r"^\W*Correction: *\S+?\((?P<state>.*)\)",
    r"^\W*S\d\d\((?P<state>(Full|C\*? |Resp|Enh).*)\)",  # and their further parameters, on lines of their own
    r"S\d\d:(?!\w+/)\w+\((?P<state>[^()]*)\)",  # ENA: S11:SOLT1(ON)
    r"S\d\d:\w+/\w+\((?P<state>[^()]*)\)",  # Copper Mountain: S11:dB/Ang(F2)
    r"(?<![\w-])(?P<state>calibrated)\)\s*$",  # PocketVNA
    r"\((?P<state>CALIBRATED_DATA)\)",  # WinCal
    r"^\W*(?P<state>CORRECTED[._ ]DATA)\W*$",  # Anritsu
    r"^\W*Correction *[:=] *(?P<state>on)\b",
)
_NEXT_PARAMETER = r"\)\W*S\d\d\("
# A FieldFox says Rdy of a calibration that is stored but off.
_OFF = r"\W*|\s*(off|none|no\b|uncor|uncal|raw|rdy).*"


def stated_origin(comments: str) -> Origin:
    """Return what the `comments` of a file of waves say of the analyser, its ports and settings, and the findings."""
    comments = _without_padding(comments)
    facts = dict(_FACT.findall(comments))
    ports = _port_numbers(facts.get("Analyser ports", ""))
    corrected = facts.get("Waves") == "corrected"
    settings = facts.get("Settings", "")
    return Origin(
        ports=ports,
        instrument=facts.get("Analyser", ""),
        corrected=corrected,
        drives=_port_numbers(facts.get("Driving ports", "")),
        taken=_time(facts.get("Measured", "")),
        settings=settings,
        notes=tuple(note for note in _NOTE.findall(comments) if corrected or _DOUBT.match(note)),
        hardware=_hardware(comments) or _hardware_in_words(settings, ports),
        findings=_findings(comments),
    )


def origin_of_s_parameters(comments: str, port_count: int) -> Origin:
    """Do as `stated_origin` for S-parameters, whose `comments` any program may have written."""
    stated = stated_origin(comments)
    is_identity = stated.instrument.count(",") >= 2  # and not a remark such as "Analyser: the PNA in room 2"
    return replace(
        stated,
        ports=stated_ports(comments, port_count),
        drives=(),
        instrument=stated.instrument if is_identity else "",
        corrected=bool(stated_correction(comments)),
    )


def stated_coherence(comments: str) -> bool | None:
    """Tell whether the phases at all frequencies share one time origin; None if the `comments` do not say."""
    lines = [line.strip("! \t").lower() for line in _without_padding(comments).splitlines()]
    return next((value for value, mark in _TIME_ORIGIN.items() if mark.lower() in lines), None)


def stated_correction(comments: str) -> str:
    """Return the words in which `comments` say that a correction was on, such as ``S11:SOLT1(ON)``, or nothing."""
    comments = _without_findings(comments)
    if not comments:
        return ""
    if OUR_CORRECTION in comments or FINGERPRINT in comments:
        return OUR_CORRECTION
    for statement in _CORRECTIONS:
        for found in re.finditer(statement, comments, re.IGNORECASE | re.MULTILINE):
            states = re.split(_NEXT_PARAMETER, found["state"])
            is_off = all(re.fullmatch(_OFF, state, re.IGNORECASE) for state in states)
            if not is_off and not re.search(r"\b(non|not|un) $", comments[: found.start()]):
                return " ".join(found[0].split())[:60]
    return ""


def stated_ports(comments: str, port_count: int) -> tuple[int, ...]:
    """Return the analyser ports that a header names, as in ``Measurements: S33, S43, S34, S44``.

    It is empty if the header does not say, or only counts from 1, as any program's does.
    """
    lines = re.findall(r"(?im)^(?:.*\bMeasurements?:|\W*Freq\s+(?=S\d\d:))(.*)", _without_findings(comments))
    names = re.findall(r"\bS([1-9])([1-9])\b", lines[-1]) if lines else []
    ports = sorted({int(port) for name in names for port in name})
    if len(ports) != port_count or ports == list(range(1, len(ports) + 1)):
        return ()
    return tuple(ports)


def _without_findings(comments: str) -> str:
    """They may quote another file's header."""
    return _DOUBT.sub("", _FINDING.sub("", comments))


def stated_fingerprints(comments: str) -> set[str]:
    """Return the fingerprints of the calibration that corrected a file: its own, and that before its planes moved."""
    return set(_FINGERPRINTS.findall(comments))


def stated_title(comments: str) -> str:
    """Return the ``repr`` of the calibration that corrected a file, or nothing."""
    found = _TITLE.search(_without_padding(comments))
    return found[1] if found else ""


def _without_padding(comments: str) -> str:
    """A spreadsheet puts quotes around a line, and fills it up with empty cells."""
    return "\n".join(line.strip(' \t",;') for line in comments.splitlines())


def _port_numbers(text: str) -> tuple[int, ...]:
    return tuple(int(port) for port in re.findall(r"\d{1,2}", text))


def _time(text: str) -> datetime | None:
    if not text:
        return None
    try:
        return datetime.strptime(text, _TIME).replace(tzinfo=UTC)
    except ValueError:
        return None


def _hardware_line(hardware: Hardware) -> str:
    """It has no comma and no quotes, so that it outlasts a spreadsheet."""
    entries = (" = ".join(quote(str(text), safe=" ()/:+") for text in entry) for entry in hardware.items())
    return f"Hardware: {' | '.join(entries)}"


def _hardware(comments: str) -> Hardware:
    found = _HARDWARE.search(comments)
    entries = [entry.split(" = ") for entry in found[1].split(" | ")] if found else []
    return {unquote(entry[0]): unquote(entry[1]) for entry in entries if len(entry) == 2}


def _hardware_in_words(settings: str, ports: tuple[int, ...]) -> Hardware:
    """Files of release 1.1 have "receiver attenuators 0/20 dB" among their settings, and leave out what is all zero."""
    if not re.search(r" points, .*, IF bandwidth .* dBm", settings):
        return {}
    hardware: dict[str, str] = {}
    for name in ("source attenuator", "receiver attenuator", "power offset"):
        found = re.search(rf"{name}s (-?\d+(\.\d+)?(/-?\d+(\.\d+)?)*) dB", settings)
        values = [float(value) for value in found[1].split("/")] if found else [0.0]
        if len(set(values)) == 1:
            values = values[:1] * len(ports)
        if len(values) == len(ports):  # otherwise it is not known which value is of which port
            hardware |= in_decibels(name, dict(zip(ports, values, strict=True)))
    return hardware


def _findings(comments: str) -> tuple[Finding, ...]:
    own = [Finding(severity, code, text) for severity, code, text in _FINDING.findall(comments) if severity != "info"]
    earlier = [
        Finding("error" if is_error else "warning", EARLIER_CALIBRATION, f"The calibration applied before {text}")
        for text, is_error in _OF_CALIBRATION.findall(comments)
    ]
    return (*earlier, *own)


def circumstances(origin: Origin) -> list[str]:
    """Return the lines that say when, on which analyser and with which settings `origin` was measured."""
    lines = []
    if origin.taken:
        lines.append(f"Measured: {origin.taken:{_TIME}}")
    if origin.instrument:
        lines.append(f"Analyser: {origin.instrument}")
    if origin.settings:
        lines.append(f"Settings: {origin.settings}")
    return lines


def finding_lines(findings: Iterable[Finding]) -> list[str]:
    """Return a line for each of a measurement's own `findings`."""
    return [one_line(str(finding)) for finding in findings]


def calibration_lines(findings: Iterable[Finding]) -> list[str]:
    """Return a line for each warning and error among a calibration's `findings`, and one with all of its ranges."""
    lines = []
    for finding in findings:
        if finding.severity == "info":
            continue
        kind = "an error" if finding.severity == "error" else "a warning"
        lines.append(f"The calibration has {kind}: {finding.message} [{finding.code}]")
        if finding.ranges:
            ranges = name_ranges(finding.ranges, most=len(finding.ranges))
            lines.append(f"Frequencies affected by {finding.code}: {ranges}")
    return lines


def origin_lines(origin: Origin, comments: Sequence[str] = ()) -> list[str]:
    """Return the lines that `stated_origin` reads, with a user's own `comments` among them as notes."""
    lines = circumstances(origin)
    if origin.ports:
        lines.append(f"Analyser ports: {' '.join(map(str, origin.ports))}")
    if origin.drives:
        lines.append(f"Driving ports: {' '.join(map(str, origin.drives))}")
    if origin.corrected:
        lines.append("Waves: corrected")
    hardware = [_hardware_line(origin.hardware)] if origin.hardware else []
    # The notes of corrected waves hold their findings already.
    findings = [] if origin.corrected and origin.notes else finding_lines(origin.findings)
    own = [note for note in (*origin.notes, *findings) if note not in (*lines, *hardware)]
    return lines + [f"Note: {text}" for text in (*hardware, *comments, *own)]


def wave_lines(waves: Waves, comments: Sequence[str]) -> list[str]:
    """Return all comment lines of a file of `waves`, without their marks."""
    coherence = [] if waves.coherent is None else [_TIME_ORIGIN[waves.coherent]]
    return coherence + origin_lines(waves.origin, comments)
