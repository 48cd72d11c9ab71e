"""Reading the calibration kits of an R&S analyser. Only queries are sent: without its "?", each would define a kit."""

import math
import re
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

from nvna_cal.driver import (
    COEFFICIENTS,
    SPEED_OF_LIGHT,
    Circuit,
    Gender,
    InstalledKit,
    Kit,
    Standard,
    decibels_per_loss,
    hertz,
    listed,
    warn,
)

from ..scpi.link import Link, integers_in, quote, readable, unquote

# An entry of a kit's list, such as FOP, MOSHORT2 or MMTH(P1P2).
_ENTRY = re.compile(r"(?P<genders>[MF]{0,2})(?P<type>OP|SH|OSH|MT|SM|TH)[A-Z]*(?P<number>\d?)(?P<ports>\((?:P\d+)+\))?")
_Kind = Literal["open", "short", "load", "sliding_load", "thru"]
_KINDS: dict[str, _Kind] = {
    "OP": "open",
    "SH": "short",
    "OSH": "short",
    "MT": "load",
    "SM": "sliding_load",
    "TH": "thru",
}
_GENDERS: dict[str, Gender] = {"M": "male", "F": "female"}
_NO_LIMIT = 999e9  # Hz
_WAVEGUIDE_Z0 = 50.0  # any will do, since a waveguide's standards are normalised to it
_LIKE_A_TABLE = "as ideal, which is also how the analyser gives a standard that is defined by a table"


class Connector(NamedTuple):
    """A connector type: its `name`, its impedance `z0` in Ω, and the `cutoff` in Hz of a waveguide."""

    name: str
    is_gendered: bool
    z0: float
    cutoff: float | None = None


class Entry(NamedTuple):
    """What a kit's list says of a standard. The `header` is its part of the query."""

    header: str
    kind: _Kind
    name: str
    genders: tuple[Gender, ...]
    ports: tuple[int, ...]


class Declined(Exception):
    """One standard cannot be used, for the reason given. The rest of the kit can."""


def installed_kits(link: Link) -> list[InstalledKit]:
    """Return the kits of every connector type."""
    kits = []
    for connector in filter(None, _fields(link.query("CORR:CONN:CAT?"))):
        for name, label in _names_and_labels(link, connector):
            kits.append(InstalledKit(readable(name), readable(label), partial(_read_kit, link, connector, name, label)))
    return kits


def _fields(reply: str) -> list[str]:
    """Empty ones are kept, since most kits have an empty label."""
    text = unquote(reply)
    return text.split(",") if text else []


def _list_query(name: str, label: str) -> str:
    return f"CORR:CKIT:STAN:LCAT? {quote(name)},{quote(label)}"


def _names_and_labels(link: Link, connector: str) -> list[tuple[str, str]]:
    """A comma in a name or a label shifts all that follows it, so the analyser is asked where that lies."""
    fields = _fields(link.query(f"CORR:CKIT:LCAT? {quote(connector)}"))
    if len(fields) % 2 == 0:
        return list(zip(fields[::2], fields[1::2], strict=True))
    for index in range(len(fields) - 1):
        joined = [*fields[:index], f"{fields[index]},{fields[index + 1]}", *fields[index + 2 :]]
        pairs = list(zip(joined[::2], joined[1::2], strict=True))
        if link.try_query(_list_query(*pairs[index // 2])) is not None:
            return pairs
    warn(f"The kits for {readable(connector)} cannot be told apart. Take the commas out of their names and labels.")
    return []


def _read_connector(link: Link, name: str) -> Connector:
    query = f"CORR:CONN? {quote(name)}"
    reply = link.query(query)
    match = re.search(r"\b(TEM|WGU)\w*, *(GEND|NGEN)\w*,[^,]+, *(\d+\.?\d*(?:E[-+]?\d+)?)$", reply, re.IGNORECASE)
    if not match or not float(match[3]):
        raise link.puzzled(query, reply)
    is_gendered, figure = match[2].upper() == "GEND", float(match[3])
    if match[1].upper() == "WGU":
        return Connector(name, is_gendered, _WAVEGUIDE_Z0, cutoff=figure)
    return Connector(name, is_gendered, figure)


def _read_kit(link: Link, connector_name: str, name: str, label: str) -> Kit:
    connector = _read_connector(link, connector_name)
    standards, declined = [], []
    for text in sorted(filter(None, map(str.strip, _fields(link.query(_list_query(name, label)))))):
        try:
            entry = parse_entry(text, connector)
            arguments = [quote(connector_name), quote(name), quote(label), *map(str, entry.ports)]
            query = f"CORR:CKIT:{entry.header}:WLAB? {','.join(arguments)}"
            reply = link.query(query)
            standards.append(parse_standard(entry, reply, connector))
        except Declined as reason:
            declined.append(f"{text}: {reason}")
        except ValueError:
            raise link.puzzled(query, reply) from None
    kit = Kit(
        name=readable(name),
        z0=connector.z0,
        standards=tuple(_below_slides(standard, standards) for standard in standards),
        description=f"For the connector {readable(connector_name)}",
        evidence="Not checked against a data sheet. The analyser's copies of other makers' kits may hold errors.",
        declined=tuple(declined),
        serial=readable(label),
        cutoff=connector.cutoff,
        medium="waveguide" if connector.cutoff else "coaxial",
    )
    return _with_doubts(kit, connector)


def parse_entry(text: str, connector: Connector) -> Entry:
    """Read one entry of a kit's list, or raise Declined if it is of a type that has no model here."""
    match = _ENTRY.fullmatch(text.upper())
    if match is None:
        raise Declined("this type is not modelled")
    kind = _KINDS[match["type"]]
    letters = match["genders"] if kind == "thru" else match["genders"][:1]
    ports = tuple(integers_in(match["ports"] or ""))
    return Entry(
        header=f"{letters}MTC" if kind == "load" else text.upper().partition("(")[0],  # a match is listed as MMMT
        kind=kind,
        name=f"offset_short{match['number'].replace('1', '')}" if match["type"] == "OSH" else kind,
        # A standard that has no gender is listed as male.
        genders=tuple(_GENDERS[letter] for letter in letters) if connector.is_gendered and not ports else (),
        ports=ports,
    )


def parse_standard(entry: Entry, reply: str, connector: Connector) -> Standard:
    """Read the `reply` for a standard. It raises Declined if that has no model here, and ValueError if it is damaged.

    After four strings come the band in Hz, the electrical length in m, the loss in dB at 1 GHz and the offset's
    impedance. The length is in metres even in a kit that the analyser shows with delays.
    """
    strings, _, tail = reply.rpartition("',")
    _, _, _, label = strings.split("','", 3)
    fields = [field.strip().upper() for field in tail.split(",")]
    count = {"sliding_load": 2, "thru": 5}.get(entry.kind, 13)
    low, high, *figures = numbers = [float(field) for field in fields[:count]]
    rest = fields[count : len(fields) - len(entry.ports)]
    ports = tuple(map(int, fields[count + len(rest) :]))
    if len(numbers) < count or len(rest) > 1 or ports != entry.ports or not all(map(math.isfinite, numbers)):
        raise ValueError(reply)

    circuit = _offset(entry.kind, connector, *figures[:3])
    if coefficients := figures[3:]:
        circuit = _terminated(circuit, coefficients[:4], coefficients[4:], rest[0] if rest else "")
    return Standard(
        entry.name,
        circuit,
        genders=entry.genders,
        ports=entry.ports,
        low=low,
        high=math.inf if high >= _NO_LIMIT else high,
        label=readable(label.replace("''", "'")),
    )


def _offset(kind: _Kind, connector: Connector, length: float = 0, decibels: float = 0, z0: float = 0) -> Circuit:
    line = Circuit(kind, delay=length / SPEED_OF_LIGHT, cutoff=connector.cutoff)
    if connector.cutoff:  # where neither the loss nor the impedance has a known meaning
        return line
    line = replace(line, offset_z0=z0 or None)
    if decibels and not length:
        raise Declined("a loss without a length is not modelled")
    return replace(line, loss=decibels / decibels_per_loss(line, connector.z0)) if decibels else line


def _terminated(circuit: Circuit, capacitance: list[float], inductance: list[float], model: str) -> Circuit:
    """End an offset as its type says. The `model` is OPEN, SHORT, MATCH, a resistance in Ω, or nothing."""
    polynomials = {
        kind: tuple(value * each.rs_scale for value, each in zip(values, COEFFICIENTS[kind], strict=True))
        for kind, values in (("open", capacitance), ("short", inductance))
    }
    named = {"OPEN": "open", "SHOR": "short", "MATC": "load"}.get(model[:4])
    resistance = float(model) if model and not named else None
    if circuit.kind != "load":
        # The manual has an open ignore L and a short C, and both of them the model.
        return replace(circuit, polynomial=polynomials[circuit.kind])
    if named in ("open", "short"):
        raise Declined(f"a match that ends in {model} is not modelled")
    if named == "load":  # which has neither C nor L, whatever the figures say
        return circuit
    if any(capacitance[1:] + inductance[1:]):
        raise Declined("a match whose C or L changes with frequency is not modelled")
    return replace(
        circuit, resistance=resistance, capacitance=polynomials["open"][0], inductance=polynomials["short"][0]
    )


def _below_slides(standard: Standard, standards: list[Standard]) -> Standard:
    """The analyser uses a fixed match only below its sliding match, whatever band the fixed one states."""
    if standard.name != "load":
        return standard
    slides = [each for each in standards if each.name == "sliding_load" and each.low > standard.low]
    edges = [each.low for each in slides if (each.genders, each.ports) == (standard.genders, standard.ports)]
    return replace(standard, high=min([standard.high, *edges]))


def _reads_as_ideal(standard: Standard, z0: float) -> bool:
    circuit = standard.definition
    assert isinstance(circuit, Circuit)
    figures = (circuit.delay, circuit.capacitance, circuit.inductance, *circuit.polynomial)
    return circuit.kind != "sliding_load" and not any(figures) and circuit.resistance in (None, z0)


def _is_ideal_kit(name: str, connector: Connector) -> bool:
    """The analyser has one for each connector type. A user's "3.5 mm Non Ideal Kit" is none."""

    def letters(text: str) -> str:
        return re.sub(r"pc|mm|ohm|[^a-z0-9]", "", text.lower())  # a ZVA says PC 3.5 for 3.5 mm

    return letters(name) == letters(f"{connector.name} Ideal Kit")


def _called(standard: Standard) -> str:
    ports = f" for port {' and '.join(map(str, standard.ports))}" if standard.ports else ""
    return f"the {'-'.join(standard.genders)} {standard.name}{ports}".replace("  ", " ")


def _hint(ideal: list[Standard]) -> str:
    """Only its band hints at a table. That proves nothing, since a table may have a point at 0 Hz."""
    how = "In the kit's TOML file (nvna-cal kits --from ADDRESS NAME -o FILE),"
    if lows := [standard.low for standard in ideal if standard.low > 0]:
        return (
            f"A band begins at {hertz(min(lows))}, as a table's does. {how} give each table as a file, and then delete "
            "this doubt"
        )
    return f"Each band begins at 0 Hz, so a table is unlikely. {how} delete this doubt if the kit has no tables"


def _with_doubts(kit: Kit, connector: Connector) -> Kit:
    """No reply marks a standard that is defined by a table, so whatever reads as ideal may be one."""
    is_ideal_kit = _is_ideal_kit(kit.name, connector)
    ideal = [standard for standard in kit.standards if _reads_as_ideal(standard, kit.z0)]
    # No real open or offset short is ideal, and a flush short only in waveguide.
    may_be_so = ("load", "thru", "short") if connector.cutoff else ("load", "thru")
    left_out = [] if is_ideal_kit else [standard for standard in ideal if standard.name not in may_be_so]
    doubts = []
    if is_ideal_kit or "typical" in kit.name.lower():
        doubts.append("it has ideal or typical figures, and not those of your own standards")
    if left_out:
        doubts.append(f"it was read without {listed(map(_called, left_out))}, which came {_LIKE_A_TABLE}")
    if kept := [standard for standard in ideal if standard not in left_out]:
        doubts.append(f"{listed(map(_called, kept))} came {_LIKE_A_TABLE}. {_hint(kept)}")
    if connector.cutoff:
        doubts.append("its lengths were taken as lossless air-filled waveguide, which no recorded reply confirms")
    advice = "Export it as Touchstone, and give that file in a TOML kit"
    return replace(
        kit,
        standards=tuple(standard for standard in kit.standards if standard not in left_out),
        declined=(*kit.declined, *(f"{_called(each)}: it came {_LIKE_A_TABLE}. {advice}" for each in left_out)),
        doubts=tuple(doubts),
    )
