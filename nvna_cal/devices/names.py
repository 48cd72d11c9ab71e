"""The names of devices. They are users' text, and each becomes the name of a file on any system."""

import os
import re
import unicodedata
from collections import Counter
from pathlib import Path

from ..errors import InputError
from ..files.text import read_decoded

LONGEST_NAME = 200  # bytes, which leaves room for endings within the 255 of a file's name

_FILE_NAME = re.compile(r'[^\\/:*?"<>|]*[^\\/:*?"<>|. ]')  # as Windows allows it
_KEPT_BY_WINDOWS = re.compile(r"(CON|PRN|AUX|NUL|(COM|LPT)[1-9¹²³]) *(\..*)?", re.IGNORECASE)  # with any ending
_SPREADSHEETS = (".csv", ".xls", ".xlsx", ".ods")
_LISTS = (".txt", ".lst", ".list", ".tsv")
_COMMENT = re.compile(r"#(?!\d)($|#|.*\s)")  # but #12 and #A7 are devices


def checked_name(text: str) -> str:
    """Return a name as it was typed or scanned, without the spaces around it, or raise an InputError."""
    name = text.strip() if isinstance(text, str) else ""
    if not name:
        raise InputError("Give the device a name as text, such as SN001.")
    if not _FILE_NAME.fullmatch(name) or any(unicodedata.category(each) in ("Cc", "Zl", "Zp") for each in name):
        raise InputError(
            f'The device {name!r} cannot give its name to a file. Leave out \\ / : * ? " < > and |, and a dot at its '
            "end."
        )
    if _KEPT_BY_WINDOWS.fullmatch(name):
        raise InputError(f"Windows allows no file called {name}. Give that device a longer name.")
    try:
        size = max(len(os.fsencode(name)), len(name.encode()))
    except UnicodeEncodeError:
        raise InputError(f"This system's locale cannot spell {name!r} in a file's name. Use plain letters.") from None
    if size > LONGEST_NAME:
        raise InputError(f"The name {name[:20]!r}… is too long for a file. Shorten it.")
    return name


def folded(name: str) -> str:
    """Return what two names share if Windows or macOS would take them for one file."""
    return unicodedata.normalize("NFC", name).lower()


def device_names(text: str) -> list[str]:
    """Return the devices in `text`: names with commas between them, or a text file with one name on each line."""
    if text.lower().endswith(_SPREADSHEETS):
        raise InputError(f"--devices cannot read {text}. Save the names as a .txt file, with one on each line.")
    is_file = text.lower().endswith(_LISTS) or (re.search(r"[./\\]", text) and os.path.isfile(text))  # noqa: PTH113
    names = _listed_in(Path(text)) if is_file else [piece.strip() for piece in text.split(",") if piece.strip()]
    if not names:
        raise InputError("--devices names no device. Write it like a,b,c, or give a .txt file with one name a line.")
    [(commonest, count)] = Counter(folded(checked_name(name)) for name in names).most_common(1)
    if count > 1:
        raise InputError(f"The device {commonest!r} is named {count} times, so one result would replace another.")
    return names


def _listed_in(path: Path) -> list[str]:
    decoded = read_decoded(path)
    lines = [line.strip() for line in decoded.text.split("\n")]
    names = [line for line in lines if line and not _COMMENT.match(line)]
    if any("\t" in name for name in names):
        raise InputError(f"{path} has several columns. Keep the names alone, with one on each line.")
    decoded.warn_of_guess(path, names)
    return names
