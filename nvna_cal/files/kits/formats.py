"""The formats of kit files that are read. A file that only looks like a kit is named."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...frozen import frozen
from ...kits.data_sheet import implausible, missing_cutoff
from ...kits.kit import Kit
from ..text import MEGABYTE, decode_with_guess, read_bytes, readable
from .librevna import is_calkit, read_calkit
from .toml import is_toml_kit, read_toml_kit
from .xkt import is_xkt, read_xkt

_LARGEST_FILE = 32 * MEGABYTE
_RETYPE = "Type its coefficients into a TOML kit (nvna-cal kits --template), or give a folder of Touchstone files."
_FOLDER = "Give the folder that holds the short, the open and the load."
_OTHER_KIT = "Give the kit that it was made with."


@frozen
class KitFormat:
    """A format that can be read.

    `suffix` counts only where no format recognises the content, so that a damaged file is explained by its own reader.
    """

    suffix: str
    recognises: Callable[[str], bool]
    read: Callable[[Path, str], Kit]


FORMATS = (
    KitFormat(".xkt", is_xkt, lambda path, text: imported(path, read_xkt(path, text))),
    KitFormat(".calkit", is_calkit, lambda path, text: imported(path, read_calkit(path, text))),
    KitFormat(".toml", is_toml_kit, read_toml_kit),
)


def read_kit_file(path: Path) -> Kit:
    """Read the kit file at `path` with the reader of its format, or raise an InputError that says what else it is."""
    return kit_in_bytes(path, read_bytes(path, _LARGEST_FILE))


def kit_in_bytes(path: Path, content: bytes) -> Kit:
    """Read the `content` of a kit file, which messages call `path`."""
    decoded = decode_with_guess(content)
    kit = _kit_in(path, decoded.text)
    labels = [text for each in kit.standards for text in (each.name, each.label, each.serial)]
    decoded.warn_of_guess(path, [kit.name, kit.serial, kit.certificate, *labels, kit.description, *kit.declined])
    return kit


def _kit_in(path: Path, text: str) -> Kit:
    if not text.strip():
        raise InputError(f"{path} is empty. Save it again.")
    is_text = "\0" not in text
    for kit_format in FORMATS:
        if is_text and kit_format.recognises(text):
            return kit_format.read(path, text)
    if other := _declined_format(path, text):
        raise InputError(f"{path} cannot be used: it is {other.name}. {other.advice}")
    if not is_text:
        raise InputError(f"{path} is a binary file, where a kit was expected. Export it as text.")
    for kit_format in FORMATS:
        if path.suffix.lower() == kit_format.suffix:
            return kit_format.read(path, text)
    raise InputError(f"{path} cannot be used: it is not a kit file. Give a .toml, .xkt or .calkit file, or a folder.")


def imported(path: Path, kit: Kit) -> Kit:
    """Note which file another program's kit came from."""
    return vetted(replace(kit, name=kit.name or readable(path.stem), source=readable(path.name)), str(path))


def vetted(kit: Kit, called: str) -> Kit:
    """Add a doubt for each implausible figure of another program's kit, or refuse it by what it is `called`."""
    if all(standard.is_thru for standard in kit.standards):
        reasons = f" Declined: {'; '.join(kit.declined)}." if kit.declined else ""
        raise InputError(f"{called} has no short, open or load that can be used.{reasons} Use a SOL kit.")
    doubts = missing_cutoff(kit, kit.standards)
    for standard in kit.standards:
        which = " ".join((*standard.genders, standard.title))
        doubts += [f"the {which} has {doubt}" for doubt in implausible(standard, kit.z0)]
    return replace(kit, doubts=(*kit.doubts, *doubts))


@frozen
class DeclinedFormat:
    """A format that is recognised only to be declined.

    `name` completes "It is ...". `signature` is a regular expression for the start of the text, where a sample of the
    format is known.
    """

    name: str
    advice: str
    signature: str = ""
    suffixes: tuple[str, ...] = ()


DECLINED_FORMATS = (
    DeclinedFormat(
        "an older Keysight kit",
        "Open it in Keysight's kit editor and save it as .xkt.",
        suffixes=(".ckt", ".ck1", ".ckx", ".ck"),
    ),
    DeclinedFormat("a Keysight kit editor's print-out", "Save the kit itself as .xkt.", suffixes=(".prn",)),
    DeclinedFormat("a calibration, and not a kit", _OTHER_KIT, suffixes=(".nvcal",)),
    DeclinedFormat(
        "a CITIfile, which defines one standard at most", _FOLDER, r"(?im)^\s*CITIFILE\b", (".cti", ".citi")
    ),
    DeclinedFormat(
        "a Touchstone file, which defines one standard at most",
        _FOLDER,
        r"(?im)^\s*#\s*[kmg]?hz\s+[syz]\s",
        (".s1p", ".s2p", ".ts"),
    ),
    DeclinedFormat(
        "a METAS VNA Tools file, which defines one standard",
        "Export each standard as CITIfile or Touchstone, and give their folder.",
        r"(?i)^\W*SDATCV\b",
        (".sdatcv", ".sdatb", ".sdatx"),
    ),
    DeclinedFormat("a CSV file that defines one standard", _FOLDER, r"(?i)\bCV\W*1\W*1"),
    DeclinedFormat("a NanoVNA-Saver calibration", _OTHER_KIT, "Calibration data for NanoVNA-Saver"),
    DeclinedFormat("a libvna calibration", _OTHER_KIT, "^#VNACal"),
    DeclinedFormat("a LibreVNA calibration", "Save its kit as .calkit in LibreVNA.", r'"measurements"\s*:\s*\['),
    DeclinedFormat("a SignalIntegrity kit", _RETYPE, suffixes=(".cstd",)),
    DeclinedFormat("a PDF document", _RETYPE, "^%PDF-"),
    DeclinedFormat("a spreadsheet", _RETYPE, suffixes=(".xlsx", ".xls", ".ods")),
    DeclinedFormat("a ZIP archive", "Unpack it, and give the kit file or the folder inside.", "^PK\x03\x04"),
    DeclinedFormat("a Copper Mountain kit", _RETYPE, suffixes=(".ckd",)),
    DeclinedFormat("an Anritsu kit", _RETYPE, suffixes=(".ccf",)),
    DeclinedFormat("a CSV file, as R&S exports a kit", _RETYPE, suffixes=(".csv",)),
)
# R&S and LibreVNA share this ending, and only a current LibreVNA writes JSON.
_OTHER_CALKIT = DeclinedFormat("an R&S kit or an early LibreVNA one", _RETYPE)


def _declined_format(path: Path, text: str) -> DeclinedFormat | None:
    """Name a file that no reader recognises, by its content or its name."""
    suffix = path.suffix.lower()
    for known in DECLINED_FORMATS:
        if suffix in known.suffixes or (known.signature and re.search(known.signature, text[:10_000])):
            return known
    if suffix == ".calkit" and not text.lstrip().startswith("{"):
        return _OTHER_CALKIT
    return None
