"""The names of devices. They are users' text, and each becomes the name of a file on any system."""

import os
import re
import unicodedata

from ..errors import InputError

LONGEST_NAME = 200  # bytes, which leaves room for endings within the 255 of a file's name

_FILE_NAME = re.compile(r'[^\\/:*?"<>|]*[^\\/:*?"<>|. ]')  # as Windows allows it
_KEPT_BY_WINDOWS = re.compile(r"(CON|PRN|AUX|NUL|(COM|LPT)[1-9¹²³]) *(\..*)?", re.IGNORECASE)  # with any ending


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
