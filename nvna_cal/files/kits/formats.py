"""The table of kit formats, and choosing the reader for a file."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from ...kits.kit import Kit
from ..limits import KIT_FILE_BYTES
from ..text import decode_with_guess, read_bytes
from .declined import declined_format
from .librevna import is_calkit, read_calkit
from .toml import is_toml_kit, read_toml_kit
from .xkt import is_xkt, read_xkt


@dataclass(frozen=True)
class KitFormat:
    """A format of kit files that can be read.

    Attributes
    ----------
    suffix : str
        How the names of such files usually end. It counts only where no format recognises the content, so that a
        damaged file is explained by its own reader.
    recognises : callable
        Takes a file's text, and tells whether it has this format.
    read : callable
        Takes the file's path and text, and returns the Kit.
    """

    suffix: str
    recognises: Callable[[str], bool]
    read: Callable[[Path, str], Kit]


FORMATS = (
    KitFormat(".xkt", is_xkt, read_xkt),
    KitFormat(".calkit", is_calkit, read_calkit),
    KitFormat(".toml", is_toml_kit, read_toml_kit),
)


def read_kit_file(path: Path) -> Kit:
    """Read the kit file at `path` with the reader of its format, or raise an InputError that says what else it is."""
    decoded = decode_with_guess(read_bytes(path, KIT_FILE_BYTES))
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
    if other := declined_format(path, text):
        raise InputError(f"{path} cannot be used: it is {other.name}. {other.advice}")
    if not is_text:
        raise InputError(f"{path} is a binary file, where a kit was expected. Export it as text.")
    for kit_format in FORMATS:
        if path.suffix.lower() == kit_format.suffix:
            return kit_format.read(path, text)
    raise InputError(f"{path} cannot be used: it is not a kit file. Give a .toml, .xkt or .calkit file, or a folder.")
