"""Keysight .xkt kits: XML in which every number is in plain SI units."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...frozen import frozen
from ...kits.circuit import Circuit, Kind
from ...kits.data_sheet import COEFFICIENTS
from ...kits.kit import Gender, Kit, Standard
from ...units import listed
from ..rows import numbers
from ..text import problem

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_KINDS: dict[str, Kind] = {
    "OpenStandard": "open",
    "ShortStandard": "short",
    "FixedLoadStandard": "load",
    "SlidingLoadStandard": "sliding_load",
    "ThruStandard": "thru",
}
_GENDERS: dict[str, Gender] = {"male": "male", "female": "female"}
_SOLT_CLASSES = ("SA", "SB", "SC", "FORWARD_THRU")
_HEIGHT_TO_WIDTH = ("HeightWidthRatio", "HeightWidthRadio")  # other readers of this format expect the second
_NO_LIMIT = 999e9  # Keysight's placeholder for a highest frequency


class _Declined(Exception):
    """One standard cannot be used, for the reason given. The rest of the kit can."""


@frozen
class _Node:
    """An XML element, with the file that an error names."""

    element: "Element"
    path: Path

    @property
    def tag(self) -> str:
        return self.element.tag

    def children(self, pattern: str) -> list["_Node"]:
        return [_Node(child, self.path) for child in self.element.iterfind(pattern)]

    def text(self, child: str = ".") -> str:
        return " ".join((self.element.findtext(child) or "").split())

    def number(self, child: str) -> float:
        text = self.text(child)
        if not text or " " in text:
            raise problem(self.path, None, f"{self.text('Label') or self.tag} has no number in <{child}>. Add it.")
        return numbers(text.replace(",", "."), self.path, 0)[0]


@frozen
class _Family:
    """What the male and the female connector of one type share."""

    name: str
    z0: float
    cutoff: float | None = None
    height_to_width: float = 0.5


@frozen
class _Entry:
    """A standard, with the families of its connectors and whether a SOLT class lists it."""

    standard: Standard
    families: set[_Family]
    is_classified: bool


def is_xkt(text: str) -> bool:
    """Tell whether `text` is XML with the element of a Keysight kit."""
    return text.lstrip().startswith("<") and bool(re.search(r"<(\w+:)?CalKit[\s>]", text))


def read_xkt(path: Path, text: str) -> Kit:
    """Read a Keysight kit of one connector family. Standards without a model are declined."""
    root = _parse(path, text)
    connectors = {f"{each.text('Family')} {each.text('Gender')}": each for each in root.children("ConnectorList/*")}
    classified = _classified(root)
    entries = []
    declined = []
    for node in _by_priority(root, classified):
        try:
            entries.append(_entry(node, connectors, classified))
        except _Declined as reason:
            declined.append(f"{node.text('Label')} ({node.tag}): {reason}")
    family = _family(path, [entry for entry in entries if not entry.standard.is_thru])
    adapters = [entry for entry in entries if entry.families != {family}]
    declined += [f"{entry.standard.label} (ThruStandard): it has a connector of another family" for entry in adapters]
    return Kit(
        name=root.text("CalKitLabel"),
        z0=family.z0,
        standards=_named([entry for entry in entries if entry.families == {family}]),
        description=root.text("CalKitDescription"),
        declined=tuple(declined),
        cutoff=family.cutoff,
        medium="waveguide" if family.cutoff else None,
    )


def _parse(path: Path, text: str) -> _Node:
    from defusedxml import DefusedXmlException, ElementTree  # which a kit of another format need not wait for

    # The text is already decoded, so the encoding that it declares does not hold.
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", text)
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise problem(path, error.position[0], "this is not well-formed XML. Save the kit again.") from error
    except DefusedXmlException as error:
        raise problem(path, None, "it defines XML entities, which no kit needs. Save the kit again.") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]  # without its namespace
    if root.tag != "CalKit":
        raise problem(path, 1, f"its root is <{root.tag}>, not <CalKit>. Save it as .xkt in Keysight's kit editor.")
    return _Node(root, path)


def _classified(root: _Node) -> list[str]:
    """The numbers of the standards in the SOLT classes. Within a class, their order is one of priority."""
    classified = []
    for kit_class in root.children("KitClasses"):
        if kit_class.text("KitClassID") in _SOLT_CLASSES:
            classified += re.findall(r"\w+", kit_class.text("StandardsList"))
    return classified


def _by_priority(root: _Node, classified: list[str]) -> list[_Node]:
    def rank(node: _Node) -> int:
        number = node.text("StandardNumber")
        return classified.index(number) if number in classified else len(classified)

    return sorted(root.children("StandardList/*"), key=rank)


def _entry(node: _Node, connectors: dict[str, _Node], classified: list[str]) -> _Entry:
    if node.tag not in _KINDS:
        raise _Declined("this type is not modelled")
    names = [each.text() for each in node.children("PortConnectorIDs")]
    if not names or not all(name in connectors for name in names):
        raise _Declined("the kit does not list its connector")
    ends = [connectors[name] for name in names]
    families = [_family_of(connector) for connector in ends]
    kind = _KINDS[node.tag]
    high = min(each.number("MaximumFrequencyHz") for each in (node, *ends))
    standard = Standard(
        name=kind,
        definition=_circuit(node, kind, families[0]),
        genders=_genders(ends),
        low=max(each.number("MinimumFrequencyHz") for each in (node, *ends)),
        high=math.inf if high >= _NO_LIMIT else high,
        label=node.text("Label"),
    )
    return _Entry(standard, set(families), node.text("StandardNumber") in classified)


def _family_of(connector: _Node) -> _Family:
    family = _Family(connector.text("Family"), connector.number("SystemZ0"))
    if connector.tag == "Coaxial":
        return family
    if connector.tag != "Waveguide":
        raise _Declined(f"a connector of type {connector.tag} is not modelled")
    if not connector.text("CutoffFrequencyHz") or connector.number("CutoffFrequencyHz") <= 0:
        raise _Declined("its waveguide has no <CutoffFrequencyHz>")
    family = replace(family, cutoff=connector.number("CutoffFrequencyHz"))
    for tag in _HEIGHT_TO_WIDTH:
        if connector.text(tag) and connector.number(tag) > 0:
            return replace(family, height_to_width=connector.number(tag))
    return family


def _family(path: Path, reflects: list[_Entry]) -> _Family:
    """The one connector family that all the reflects have."""
    families = {family for entry in reflects for family in entry.families} or {_Family("", 50.0)}
    if len(families) > 1:
        mixed = listed(sorted(f"{family.name} at {family.z0:g} Ω" for family in families))
        raise problem(path, None, f"it mixes connector families ({mixed}). Save one family as a kit of its own.")
    family = families.pop()
    if family.z0 <= 0:
        raise problem(path, None, f"the connector {family.name} has no positive <SystemZ0>. Correct it.")
    return family


def _named(entries: list[_Entry]) -> tuple[Standard, ...]:
    """Call the standards of one kind and gender load, load2 and so on, in their order of priority.

    Where no class ranks them and no band parts them, they keep their common name, so that the user must choose.
    """
    earlier: dict[object, list[_Entry]] = {}
    standards = []
    for entry in _with_offsets_named(entries):
        standard = entry.standard
        namesakes = earlier.setdefault((standard.name, standard.genders), [])
        if namesakes and (namesakes[0].is_classified or namesakes[0].standard.band != standard.band):
            standard = replace(standard, name=f"{standard.name}{len(namesakes) + 1}")
        namesakes.append(entry)
        standards.append(standard)
    return tuple(standards)


def _with_offsets_named(entries: list[_Entry]) -> list[_Entry]:
    """In waveguide an offset short stands in for the open. Only the shortest short is therefore called short."""
    delays = {}
    for index, entry in enumerate(entries):
        circuit = entry.standard.definition
        if isinstance(circuit, Circuit) and circuit.kind == "short" and circuit.cutoff:
            delays[index] = circuit.delay
    named = list(entries)
    for index, delay in delays.items():
        if delay > min(delays.values()):
            named[index] = replace(entries[index], standard=replace(entries[index].standard, name="offset"))
    return named


def _genders(connectors: list[_Node]) -> tuple[Gender, ...]:
    words = [connector.text("Gender").lower() for connector in connectors]
    if all(word in _GENDERS for word in words):
        return tuple(_GENDERS[word] for word in words)
    return ()


def _circuit(node: _Node, kind: Kind, family: _Family) -> Circuit:
    if kind == "sliding_load" and not node.children("Offset"):
        return Circuit(kind, cutoff=family.cutoff, height_to_width=family.height_to_width)
    return Circuit(
        kind,
        polynomial=tuple(node.number(coefficient.name) for coefficient in COEFFICIENTS.get(kind, ())),
        delay=node.number("Offset/OffsetDelay"),
        loss=node.number("Offset/OffsetLoss"),
        offset_z0=node.number("Offset/OffsetZ0"),
        cutoff=family.cutoff,
        height_to_width=family.height_to_width,
    )
