"""A Keysight analyser's calibration kits, and the files that they are exported to."""

from xml.etree.ElementTree import Element, SubElement, tostring

from ..kits import SimulatedKit, SimulatedStandard
from ..scpi import Call, Reply, ScpiError, command
from .state import KeysightState, quoted

_FOLDER = r"C:\Users\Public\Documents\Network Analyzer"
_MOST_LISTED = 95
_GENDERS = {"M": "Male", "F": "Female"}
_TAGS = {
    "open": "OpenStandard",
    "short": "ShortStandard",
    "load": "FixedLoadStandard",
    "sliding load": "SlidingLoadStandard",
    "thru": "ThruStandard",
}


def _add(parent: Element, **children: object) -> None:
    for tag, value in children.items():
        SubElement(parent, tag).text = str(value)


def _add_standard(parent: Element, kit: SimulatedKit, standard: SimulatedStandard, number: int) -> None:
    node = SubElement(parent, "DataBasedStandard" if standard.is_table else _TAGS[standard.kind])
    _add(node, Label=standard.label or f"{standard.kind.upper()} -{standard.genders}-")
    for gender in standard.genders:
        _add(node, PortConnectorIDs=f"{kit.connector} {_GENDERS[gender]}")
    _add(node, MaximumFrequencyHz=int(kit.highest), MinimumFrequencyHz=int(standard.lowest), StandardNumber=number)
    if standard.is_table:
        return
    if letter := {"open": "C", "short": "L"}.get(standard.kind):
        _add(node, **{f"{letter}{power}": value for power, value in enumerate(standard.polynomial)})
    _add(SubElement(node, "Offset"), OffsetDelay=standard.delay, OffsetLoss=standard.loss, OffsetZ0=50)


def _as_xkt(kit: SimulatedKit) -> bytes:
    root = Element("CalKit")
    _add(root, CalKitLabel=kit.name, CalKitDescription=f"{kit.connector} calibration kit")
    connectors = SubElement(root, "ConnectorList")
    for gender in _GENDERS.values():
        connector = SubElement(connectors, "Coaxial")
        _add(connector, Family=kit.connector, Gender=gender)
        _add(connector, MaximumFrequencyHz=999_000_000_000, MinimumFrequencyHz=0, SystemZ0=50)
    standards = SubElement(root, "StandardList")
    for number, standard in enumerate(kit.standards, 1):
        _add_standard(standards, kit, standard, number)
    return b'<?xml version="1.0"?>\r\n' + tostring(root, encoding="unicode").encode()


class Kits(KeysightState):
    """Lists and exports kits. Without remote drive access, the export still works, but its file is out of reach."""

    def _require_drive_access(self) -> None:
        if not self.remote_drive_access:
            raise ScpiError(-203, "Command protected")

    def _reachable_file(self, call: Call) -> str:
        self._require_drive_access()
        if call.string() not in self.files:
            raise ScpiError(-256)
        return call.string()

    @command("[SENSe#:]CORRection:COLLect:CKIT:CATalog?")
    def _list_kits(self, call: Call) -> Reply:
        """Name the first of the mechanical kits, with a blank after each comma."""
        return quoted([", ".join(kit.name.replace('"', '""') for kit in self.kits[:_MOST_LISTED])])

    @command("[SENSe#:]CORRection:CKIT:EXPort")
    def _export_kit(self, call: Call) -> None:
        """Write a kit to a file, which is binary unless the firmware knows .xkt and the name asks for that."""
        kit = next((each for each in self.kits if each.name == call.string()), None)
        if kit is None:
            raise ScpiError(-224)
        path = call.string(1) if call.has(1) else f"{_FOLDER}\\{kit.name}.ckt"
        is_xml = path.lower().endswith(".xkt") and self.capabilities.firmware >= "A.10"
        self.files[path] = _as_xkt(kit) if is_xml else b"\xd0\xcf\x11\xe0\x00\x00"

    @command("MMEMory:CDIRectory?")
    def _current_folder(self, call: Call) -> Reply:
        """Give the current folder."""
        self._require_drive_access()
        return quoted([_FOLDER])

    @command("MMEMory:TRANsfer?")
    def _send_file(self, call: Call) -> Reply:
        """Give a file as a block."""
        content = self.files[self._reachable_file(call)]
        length = str(len(content))
        return f"#{len(length)}{length}".encode() + content

    @command("MMEMory:DELete")
    def _delete_file(self, call: Call) -> None:
        """Delete a file."""
        del self.files[self._reachable_file(call)]
