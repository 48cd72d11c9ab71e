"""The files of a folder whose names mention a standard, with repeated sweeps and A/B pairs taken together."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...kits.assignment import USUAL
from ...kits.kit import Kit, Standard
from ...kits.selection import numbered_reflects
from ...units import listed
from .names import FileName, parse_name, spell
from .pairs import pair_of

_OWN_SUFFIX = re.compile(r"\.([sw]\d+p|ts)")
_EXPORT_SUFFIXES = (".csv", ".dat", ".txt", ".cti", ".cit", ".citi")
_NOT_RAW = frozenset({"ideal", "ideals", "def", "definition", "estimate", "model", "corrected", "calibrated"})


@dataclass(frozen=True)
class Candidate:
    """Files that could be one measurement of a calibration.

    Attributes
    ----------
    standard : str
        A reflect's name in the kit, "thru", "empty", or one of the switch terms of `names.SWITCH_TERMS`.
    ports : tuple of int
        The ports that the name gives. Without any, the files serve all ports.
    paths : tuple of Path
        One file for each sweep, or two for an A/B pair.
    words : tuple of str
        The other words in the name, in lower case.
    is_whole_word : bool
        False if the standard is only part of a word, as in ``opencal``.
    is_given : bool
        True if the user named these files outright.
    """

    standard: str
    ports: tuple[int, ...]
    paths: tuple[Path, ...]
    words: tuple[str, ...] = ()
    is_whole_word: bool = True
    is_given: bool = False

    @property
    def is_exact(self) -> bool:
        """Whether the name holds nothing but the standard, its ports and the number of a sweep."""
        return not self.words

    @property
    def is_export(self) -> bool:
        """Whether it was found in a format that tables and notes have too, such as CSV."""
        return not self.is_given and self.paths[0].suffix.lower() in _EXPORT_SUFFIXES

    @property
    def series(self) -> tuple[str, ...]:
        """The words that the standards of one session share. Numbers are left out, since a time of day differs."""
        return tuple(word for word in self.words if not word.isdigit())

    def __str__(self) -> str:
        names = [path.name for path in self.paths]
        return listed(names) if len(names) <= 2 else f"{names[0]} to {names[-1]}"


def reflect_spellings(kit: Kit | Mapping[int, Kit]) -> dict[str, str]:
    """Give each name and label by which a file may call a reflect of `kit`, with that reflect's name."""
    spellings = {}
    names = list(USUAL)
    for each in [kit] if isinstance(kit, Kit) else kit.values():
        numbered = namesakes(each)
        reflects = [standard for standard in each.standards if not standard.is_thru]
        names += [standard.name for standard in (*reflects, *numbered.values())]
        for standard in reflects:
            # A label such as "Port 1" or "SMA" says nothing of the kind, and could stand in any file's name.
            if not standard.ports and any(kind in standard.label.lower() for kind in (*USUAL, "match")):
                spellings[standard.label] = numbered.get(standard, standard).name
    return spellings | {name: name for name in names}


def namesakes(kit: Kit) -> dict[Standard, Standard]:
    """Give the reflects of `kit` that only a number tells apart, each with its copy named open1, open2 and so on."""
    return {standard: copy for standard, copy in numbered_reflects(kit).items() if not standard.ports}


def measurement_files(folder: Path) -> list[Path]:
    """List the files in `folder` that may hold a measurement, without exports that have a Touchstone twin."""
    files = [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$")) and path.is_file()]
    own = [path for path in files if _OWN_SUFFIX.fullmatch(path.suffix.lower())]
    stems = {path.stem.lower() for path in own}
    return own + [path for path in files if path.suffix.lower() in _EXPORT_SUFFIXES and path.stem.lower() not in stems]


def find_candidates(paths: Iterable[Path], reflects: Mapping[str, str]) -> list[Candidate]:
    """Sort files by what their names say.

    Parameters
    ----------
    paths : iterable of Path
    reflects : mapping of str to str
        Each way to call a reflect, such as its label, with its name in the kit.

    Returns
    -------
    list of Candidate
        Files that mention no standard, or that are named as definitions or results, are in none of them.
    """
    names = {path: name for path in paths if (name := parse_name(path.stem, reflects))}
    unnumbered = [spelling for spelling in reflects if not re.fullmatch(r"(short|open|load)\d", spelling)]
    with_digits = {path: parse_name(path.stem, unnumbered) or name for path, name in names.items() if not name.ports}
    # Beside Short2 and Open2, Load2 is the load on port 2 and not a kit's second load.
    if len({name.standard for name in with_digits.values() if _has_port_digit(name, reflects)}) >= 3:
        names |= with_digits
    names = {path: name for path, name in names.items() if _NOT_RAW.isdisjoint(name.words)}
    numbers_by_name: dict[object, list[str]] = {}
    for name in names.values():
        numbers_by_name.setdefault((name.standard, name.ports, name.words), []).append(name.number)
    of_reflects = {name.number for name in names.values() if name.standard in reflects}
    alike: dict[tuple[FileName, str], list[Path]] = {}
    for path, name in names.items():
        numbers = numbers_by_name[name.standard, name.ports, name.words]
        alike.setdefault((_without_number(name, numbers, of_reflects), _letters(path)), []).append(path)
    return [
        Candidate(reflects.get(name.standard, name.standard), name.ports, tuple(files), name.words, name.is_whole_word)
        for (name, _), files in alike.items()
    ]


def _has_port_digit(name: FileName, reflects: Mapping[str, str]) -> bool:
    return name.standard in reflects and len(name.number) == 1


def _letters(path: Path) -> str:
    """What repeated sweeps have in common, and load_p1 and match_p1 do not."""
    pair = pair_of(path)
    return re.sub(r"[\d_]", "", spell(pair[0].name if pair else path.name)) + path.suffix.lower()


def _without_number(name: FileName, numbers: Sequence[str], of_reflects: set[str]) -> FileName:
    """Settle whether the number that ends a name counts sweeps, gives ports, or is just another word.

    `numbers` are those of all files with this name, and `of_reflects` those of all reflects.
    """
    repeat = name._replace(number="")
    as_word = repeat._replace(words=(*name.words, name.number))
    as_ports = repeat._replace(ports=tuple(sorted(map(int, name.number))))
    is_count = any(number.startswith("0") for number in numbers) or {"9", "10"} <= set(numbers)
    if not name.number or is_count:
        return repeat
    if "" in numbers:
        return as_word  # load75 beside load
    if len(name.number) == 1:
        return as_word if name.ports or name.standard == "thru" else as_ports
    are_pairs = all(re.fullmatch(r"([1-9])(?!\1)[1-9]", number) for number in numbers)
    if name.standard == "thru" and not name.ports and are_pairs and name.number not in of_reflects:
        return as_ports
    return repeat
