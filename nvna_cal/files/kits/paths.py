"""File names as they come from Windows, from other locales and from inside a TOML kit."""

import os
from pathlib import Path

from ...errors import InputError
from ..text import decode


def readable(name: str) -> str:
    """Return the file name `name` as text that can be stored, even if the locale could not decode it."""
    return decode(os.fsencode(name))


def file_beside(kit_file: Path, name: str) -> Path:
    """Find the file that a TOML kit names.

    Parameters
    ----------
    kit_file : Path
        The TOML kit.
    name : str
        An absolute path, or one from the kit's folder, with either kind of slash.

    Returns
    -------
    Path

    Raises
    ------
    InputError
        If there is no such file.
    """
    name = name.replace("\\", "/")
    # In an ASCII locale, a name in UTF-8 can be reached only through its bytes.
    for spelling in (name, os.fsdecode(name.encode())):
        path = kit_file.parent / spelling
        if os.path.exists(path):  # noqa: PTH110 (Path.exists raises for a name that is too long)
            return path
    raise InputError(f"Cannot read {kit_file.parent / name}: there is no such file. Check the path.")
