"""Standards that files of S-parameters define: one file, or a folder of them that are named after their standards.

The standard is found as in the name of a measurement. Ports and genders are read as in any label of a kit.
"""

import itertools
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.grid import locate
from ...core.waves import FILLER
from ...errors import InputError
from ...frozen import frozen
from ...kits.assignment import USUAL
from ...kits.kit import Gender, Kit, Standard, standard_name
from ...kits.selection import genders_in, is_load, ports_in, without_ports
from ...kits.table import Table
from ...units import listed
from ..measurements.names import Mention, find_standard, in_lower_case, words_in
from ..rows import numbers
from ..tables import read_table
from ..text import read_text, readable

_MOST_CROSSTALK = 0.1  # between two reflects that are kept in one file
_GENDERS: dict[str, Gender] = {"male": "male", "female": "female"}

_DATA_SUFFIX = re.compile(r"\.(s\d+p|ts|csv|cti|citi?|dat|sdatcv)")
_KIT_SUFFIXES = (".toml", ".xkt", ".calkit")
_SAME_DEFINITION = 1e-3  # two exports of one definition differ by their rounding alone
_ASSUMED_Z0 = 50.0

_GENDER = "[mf]{1,2}|(?:fe)?male"
_MAY_BE_JOINED = re.compile(rf"{_GENDER}|cal")
_GENDER_OR_SERIAL = re.compile(rf"{_GENDER}|(?:sn)?\d\d+|sn\d?")
_ANOTHER_STANDARD = re.compile(r"offset|delay|slid|verif|^mis$")
# These follow the standard directly. A size such as the 3.5 of "thru 3.5 mm" fits neither.
_PORTS_AFTER_THRU = re.compile(r"[ _-]?([1-9])(?:to|[ _-])+([1-9])(?![a-z\d])")
_DIGITS_AFTER_STANDARD = re.compile(r"[ _-]?([1-9]{1,2})(?![a-z\d]|\.\d)")


@frozen
class Marking:
    """What a Keysight data-based standard says about itself. `low` and `high` are in Hz, and `z0` in Ω."""

    label: str = ""
    serial: str = ""
    genders: tuple[Gender, ...] = ()
    low: float = 0.0
    high: float = math.inf
    z0: float | None = None


def read_marking(path: Path) -> Marking:
    """Read the #PNA lines of the CITIfile at `path`, and raise InputError if it cannot be read."""
    text = read_text(path)

    def stated(keyword: str) -> str:
        found = re.search(rf"(?im)^[ \t]*{keyword}[ \t:]+(\S.*)", text)
        return found[1].strip(' \t"') if found else ""

    def hertz(keyword: str, default: float) -> float:
        values = numbers(stated(keyword), path, 0)
        return values[0] if values else default

    connector = stated("#PNA +CONNECTOR +1").lower()
    gender = _GENDERS.get(connector.rpartition(" ")[2])
    return Marking(
        label=stated("#PNA +STDLABEL"),
        serial=stated("COMMENT +(?:STD SER#|SERIAL NUMBER)"),
        genders=(gender,) if gender else (),
        low=hertz("#PNA +STDFRQMIN", 0.0),
        high=hertz("#PNA +STDFRQMAX", math.inf),
        z0=75.0 if re.search(r"\b75\b", connector) else None,
    )


def read_standard(path: Path, name: str, ports: tuple[int, ...]) -> Standard:
    """Read one file as the standard `name` for these analyser `ports` (none means all), with what it states."""
    table = read_table(path)
    marking = read_marking(path)
    return Standard(
        name=name,
        definition=replace(table, z0=table.z0 or marking.z0),
        genders=marking.genders if table.s.shape[1] == 1 else (),
        ports=ports,
        low=marking.low,
        high=marking.high,
        label=marking.label,
        serial=marking.serial,
        file=readable(path.name),
    )


def reflects_in(standard: Standard) -> list[Standard]:
    """Take apart a file that keeps a reflect for each port: S11 defines port 1, S22 port 2, and so on.

    A one-port is returned as it is. A short or an open is left out where its column is empty.
    """
    table = standard.definition
    if not isinstance(table, Table) or table.s.shape[1] == 1:
        return [standard]
    size = table.s.shape[1]
    if np.median(np.abs(table.s * (1 - np.eye(size))).max(axis=(1, 2))) > _MOST_CROSSTALK:
        raise InputError(f"{standard.file} transmits, so it is no {standard.name}. Check that it is the right file.")
    columns = {port: replace(table, s=table.s[:, port - 1 : port, port - 1 : port]) for port in range(1, size + 1)}
    filled = {port: column for port, column in columns.items() if np.abs(column.s).max() > FILLER}
    if standard.ports and list(filled) == [1] and 1 not in standard.ports:
        return [replace(standard, definition=filled[1])]  # a one-port that was saved as a two-port
    usable = columns if is_load(standard) else filled
    ports = standard.ports or tuple(usable)
    if not ports or not set(ports) <= set(usable):
        raise InputError(f"{standard.file} has no data for the {standard.name} on its port. Save it as a one-port.")
    return [replace(standard, definition=usable[port], ports=(port,)) for port in ports]


@frozen
class DefinitionName:
    """The name of a definition's file, taken apart.

    Attributes
    ----------
    whole : str
        Its name in small letters, without the ports. This names a standard that is none of the usual ones.
    kind : str
        "short", "open", "load" or "thru" if the name mentions one, and otherwise empty.
    ports : tuple of int
        The analyser ports that it mentions.
    digits : str
        Those that follow the standard where no port is mentioned, as in Short1 and Thru12.
    genders : tuple of {"male", "female"}
        The genders that it spells out.
    words : tuple of str
        All else, apart from genders and serial numbers. An exact name has none.
    """

    path: Path
    whole: str
    kind: str
    ports: tuple[int, ...]
    digits: str
    genders: tuple[Gender, ...]
    words: tuple[str, ...]


def read_kit_folder(folder: Path) -> Kit:
    """Read a folder with a file of S-parameters for each standard.

    Files that cannot be used are listed as declined, but a faulty short, open, load or thru is an error.
    """
    entries = _entries(folder)
    standards = []
    declined = [f"{readable(path.name)}: a kit file, which counts only if it is named" for path in _kit_files(entries)]
    for (name, _, _), files in _files_by_standard(folder, entries).items():
        try:
            standards += _standards(name, files)
        except InputError as error:
            if name in (*USUAL, "thru"):
                raise
            declined.append(readable(str(error)).rstrip("."))
    if all(standard.is_thru for standard in standards):
        raise _no_definitions(folder, entries, declined)
    z0 = _impedance(folder, standards)
    description = "Data-based definitions" if z0 else "Data-based definitions, whose files state no impedance"
    return Kit(_kit_name(folder), z0 or _ASSUMED_Z0, tuple(standards), description, declined=tuple(declined))


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}. Check the path.") from error


def _kit_files(entries: Sequence[Path]) -> list[Path]:
    return [path for path in entries if path.suffix.lower() in _KIT_SUFFIXES]


def _files_by_standard(folder: Path, entries: Sequence[Path]) -> dict[tuple[str, object, object], list[DefinitionName]]:
    """The files under each name, ports and genders. Several files in one list differ only in their format."""
    paths = [path for path in entries if _DATA_SUFFIX.fullmatch(path.suffix.lower()) and path.is_file()]
    names = _with_digits_as_ports([_file_name(path) for path in paths])
    called = {name: _standard_for(name, names) for name in names}
    for first, second in itertools.combinations(names, 2):
        same_use = (called[first], set(first.ports)) == (called[second], set(second.ports))
        if same_use and first.path.stem.lower() != second.path.stem.lower() and not _differ_in_gender(first, second):
            raise InputError(
                f"{first.path.name} and {second.path.name} in {folder} both define the {called[first]}. Keep one, "
                "end their names in _p1 and _p2 or in _male and _female, or list them in a TOML kit."
            )
    files: dict[tuple[str, object, object], list[DefinitionName]] = {}
    for name in names:
        files.setdefault((called[name], name.ports, name.genders), []).append(name)
    return files


def _file_name(path: Path) -> DefinitionName:
    """Keysight names a data-based standard after its part number, and keeps the label and the gender inside."""
    stem = readable(path.stem)
    with suppress(InputError):  # reported when the file is read as a standard
        marking = read_marking(path)
        name = parse_definition_name(path, stem if _mentions_standard(stem) else marking.label or stem)
        return replace(name, genders=marking.genders or name.genders)
    return parse_definition_name(path, stem)


def _standards(name: str, files: Sequence[DefinitionName]) -> list[Standard]:
    standard = _best_format(name, files)
    stem = readable(files[0].path.stem)
    if not standard.label and stem.lower() != name:
        standard = replace(standard, label=stem)
    if name == "thru":
        if not standard.is_thru:
            raise InputError(f"{files[0].path} has the wrong number of ports: a thru has two. Check the file.")
        return [standard]
    # A well-attenuated two-port would pass for two reflects, so its name must say that it is.
    if _table(standard).s.shape[1] > 1 and not re.search("short|open|load|match", name):
        raise InputError(f"{standard.file}: a two-port that is not the folder's one thru.")
    return reflects_in(standard)


def _best_format(name: str, files: Sequence[DefinitionName]) -> Standard:
    """Of one definition in several formats, take one that has the covariance."""
    readable_files = [file for file in files if file.path.suffix.lower() != ".sdatcv"] or files
    standards = [read_standard(file.path, name, file.ports) for file in readable_files]
    best = max(standards, key=lambda standard: _table(standard).covariance is not None)
    for other in standards:
        if not _agree(_table(best), _table(other)):
            raise InputError(f"{best.file} and {other.file} both define the {name}, and differ. Keep one.")
    z0 = next(filter(None, (_table(standard).z0 for standard in standards)), None)
    return replace(best, definition=replace(_table(best), z0=z0))


def _agree(first: Table, second: Table) -> bool:
    if first.s.shape[1] != second.s.shape[1]:
        return False
    nearest, shared = locate(first.frequency, second.frequency)
    return bool(shared.any() and np.abs(first.s[nearest] - second.s)[shared].max() <= _SAME_DEFINITION)


def _table(standard: Standard) -> Table:
    assert isinstance(standard.definition, Table)
    return standard.definition


def _impedance(folder: Path, standards: Sequence[Standard]) -> float | None:
    files = {_table(standard).z0: standard.file for standard in standards if _table(standard).z0}
    if len(files) > 1:
        stated = ", ".join(f"{file} {z0:g} Ω" for z0, file in files.items())
        raise InputError(f"The definitions in {folder} differ in reference impedance ({stated}). Renormalise them.")
    return next(iter(files), None)


def _no_definitions(folder: Path, entries: Sequence[Path], declined: Sequence[str]) -> InputError:
    inside = _kit_files(entries) or [path for path in entries if path.is_dir()]
    if inside:
        return InputError(f"{folder} holds no definitions itself. Name the kit in it: {listed(inside[:10])}.")
    reasons = f" Declined: {'; '.join(declined)}." if declined else ""
    return InputError(f"{folder} holds no definitions.{reasons} Name them short.s1p, open.s1p and load.s1p.")


def _kit_name(folder: Path) -> str:
    resolved = folder.resolve()
    return readable(f"{resolved.parent.name}/{resolved.name}" if resolved.name.lower() == "kit" else resolved.name)


def parse_definition_name(path: Path, text: str) -> DefinitionName:
    """Take apart `text`, which is the stem of the file at `path`, or the label inside it."""
    lower = in_lower_case(text)
    kind = _mention(lower).standard
    ports = ports_in(lower, is_thru=kind == "thru")
    _, before, after, _ = _mention(without_ports(lower) if ports else lower)
    if kind == "thru" and (pair := _PORTS_AFTER_THRU.match(after)):
        ports = (int(pair[1]), int(pair[2]))
        after = after[pair.end() :]
    digits = _DIGITS_AFTER_STANDARD.match(after)
    return DefinitionName(
        path=path,
        whole=standard_name(without_ports(text.lower()) or text),
        kind=kind,
        ports=ports,
        digits=digits[1] if digits and not ports else "",
        genders=genders_in(lower, is_thru=kind == "thru"),
        words=tuple(word for word in words_in(f"{before} {after}") if not _GENDER_OR_SERIAL.fullmatch(word)),
    )


def _mention(text: str) -> Mention:
    """The standard as a word of its own, or joined to a gender or to "cal": Open_F, FOPEN, opencal, not mismatch."""
    if found := find_standard(text, (*USUAL, "thru")):
        joined = re.findall("[a-z]+$", found.before) + re.findall("^[a-z]+", found.after)
        if all(_MAY_BE_JOINED.fullmatch(letters) for letters in joined):
            return found
    return Mention("", text, "", is_whole_word=False)


def _mentions_standard(text: str) -> bool:
    """Tell whether the file name `text` says that it is a short, an open, a load or a thru."""
    return bool(_mention(in_lower_case(text)).standard)


def _with_digits_as_ports(names: Sequence[DefinitionName]) -> list[DefinitionName]:
    """Read Short1, Open2 and Thru12 as ports, if the short, the open and the load all come with the same digits.

    Otherwise a digit numbers the standards, as it does offset shorts.
    """
    digits = [{name.digits for name in names if name.kind == kind and len(name.digits) == 1} for kind in USUAL]
    if not digits[0] or not digits[0] == digits[1] == digits[2]:
        return list(names)
    return [_with_ports(name) for name in names]


def _with_ports(name: DefinitionName) -> DefinitionName:
    ports = tuple(int(digit) for digit in name.digits)
    own_ports = 2 if name.kind == "thru" else 1
    if not len(ports) == len(set(ports)) == own_ports:
        return name
    return replace(name, ports=ports, words=tuple(word for word in name.words if word != name.digits))


def _standard_for(name: DefinitionName, names: Sequence[DefinitionName]) -> str:
    """Decide what the standard in one file is called.

    An exact name wins. A name with further words counts where no other file could be meant. Any other file is a further
    standard under its own name, as load_low and load_high are.
    """
    if not name.kind or _is_another_standard(name):
        return name.whole
    rivals = [other for other in names if other.words != name.words and _could_both_be_meant(name, other)]
    if not name.words or not rivals:
        return name.kind
    is_numbered = len(name.words) == 1 and name.words[0].isdigit()
    return name.kind + name.words[0] if is_numbered else name.whole


def _differ_in_gender(first: DefinitionName, second: DefinitionName) -> bool:
    """Tell whether the names `first` and `second` both spell out a gender, and not the same."""
    return bool(first.genders and second.genders and first.genders != second.genders)


def _is_another_standard(name: DefinitionName) -> bool:
    return any(_ANOTHER_STANDARD.search(word) for word in name.words)


def _could_both_be_meant(name: DefinitionName, other: DefinitionName) -> bool:
    if other.kind != name.kind or _is_another_standard(other) or _differ_in_gender(name, other):
        return False
    return not name.ports or not other.ports or set(name.ports) == set(other.ports)
