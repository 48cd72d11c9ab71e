"""Finding a kit by name or path."""

import os
import re
from pathlib import Path

from ...errors import InputError
from ...kits import builtin
from ...kits.kit import Kit
from .. import PathLike
from .toml import read_toml_kit


def builtin_kits() -> dict[str, Path]:
    """Return the file of each built-in kit, by the kit's name."""
    return {path.stem: path for path in sorted(Path(builtin.__file__).parent.glob("*.toml"))}


def load_kit(kit: PathLike) -> Kit:
    """Load a calibration kit.

    Parameters
    ----------
    kit : str or path
        One of these:

        - the name of a built-in kit, in any letter case: "ideal", "85032F", "85033E", "85052D" or "85056A";
        - a TOML kit, a Keysight .xkt or a LibreVNA .calkit, which is recognised by its content;
        - a folder with a file of S-parameters for each standard.

    Returns
    -------
    Kit
        Its `declined` lists what could not be used, and its `doubts` the figures that look wrong.

    Raises
    ------
    InputError
        If there is no such kit, or it is damaged or has another format.

    Examples
    --------
    >>> nc.load_kit("85052D").z0
    50.0
    """
    if not isinstance(kit, str | os.PathLike) or kit == "":
        raise InputError(f"A kit is given by its name or its path, not by {kit!r}.")
    path = _locate(kit)
    if path in builtin_kits().values():
        return read_toml_kit(path, path.read_text(encoding="utf-8"))

    # A built-in kit does not wait for the readers of all the other formats.
    from .data_based import read_kit_folder
    from .formats import read_kit_file

    return read_kit_folder(path) if path.is_dir() else read_kit_file(path)


def name_on_analyser(text: str) -> str | None:
    """Return NAME if `text` is analyser:NAME, and otherwise None."""
    match = re.match(r"analy[sz]er:", text, re.IGNORECASE)
    return text[match.end() :] if match else None


def _locate(kit: PathLike) -> Path:
    known = builtin_kits()
    for name, path in known.items():
        if isinstance(kit, str) and kit.lower() == name.lower():
            return path
    if Path(kit).exists():
        return Path(kit)
    if (installed := name_on_analyser(str(kit))) is not None:
        raise InputError(
            f"No analyser is connected here, so {str(kit)!r} cannot be read. Write it to a file first, with "
            f"""'nvna-cal kits --from ADDRESS "{installed}" -o kit.toml', or use nvna_cal.pull_kit."""
        )
    import difflib

    close = difflib.get_close_matches(str(kit).upper(), known, 1, 0.8)
    caution = f" Use {close[0]} only if that is the kit on the bench." if close else ""
    raise InputError(
        f"There is no kit {str(kit)!r}. Give a file, a folder or a built-in kit: {', '.join(known)}.{caution}"
    )
