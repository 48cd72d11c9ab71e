"""The list of devices that `nvna-cal measure` steps through."""

import os
import re
from collections import Counter
from pathlib import Path

from ..errors import InputError
from ..files.text import read_decoded

_FILE_NAME = re.compile(r'[^\\/:*?"<>|\x00-\x1f]*[^\\/:*?"<>|\x00-\x1f. ]')  # as Windows allows it
_KEPT_BY_WINDOWS = re.compile(r"(CON|PRN|AUX|NUL|(COM|LPT)[1-9¹²³]) *(\..*)?", re.IGNORECASE)  # with any ending
_SPREADSHEETS = (".csv", ".xls", ".xlsx", ".ods")
_LISTS = (".txt", ".lst", ".list", ".tsv")
_COMMENT = re.compile(r"#($|#|.*\s)")  # but #12 is a device


def device_names(text: str) -> list[str]:
    """Return the devices in `text`: names with commas between them, or a text file with one name on each line.

    Raises
    ------
    InputError
        If there is no name, or one cannot be the name of a file, or two would get the same file.
    """
    if text.lower().endswith(_SPREADSHEETS):
        raise InputError(f"--devices cannot read {text}. Save the names as a .txt file, with one on each line.")
    is_file = text.lower().endswith(_LISTS) or (re.search(r"[./\\]", text) and os.path.isfile(text))  # noqa: PTH113
    names = _listed_in(Path(text)) if is_file else [piece.strip() for piece in text.split(",") if piece.strip()]
    if not names:
        raise InputError("--devices names no device. Write it like a,b,c, or give a .txt file with one name a line.")
    for name in names:
        if not _FILE_NAME.fullmatch(name):
            raise InputError(f'The device {name!r} cannot give its name to a file. Leave out \\ / : * ? " < > and |.')
        if _KEPT_BY_WINDOWS.fullmatch(name):
            raise InputError(f"Windows allows no file called {name}. Give that device a longer name.")
        try:
            os.fsencode(name)
        except UnicodeEncodeError:
            raise InputError(
                f"This system's locale cannot spell {name!r} in a file's name. Use plain letters."
            ) from None
    [(commonest, count)] = Counter(name.lower() for name in names).most_common(1)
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
