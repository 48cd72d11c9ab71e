"""What the names of files say: the standard, the ports, and which of them are repeats or halves of one measurement."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ...kits.assignment import USUAL
from ...kits.circuit import MOST_POSITIONS
from ...kits.kit import Kit, Standard, position_names
from ...kits.selection import numbered_reflects
from ...units import listed
from .formats import pair_of

SWITCH_TERMS = ("switch", "thru_switch", "switch_terms", "switch_forward", "switch_reverse")
_OWN_SUFFIX = re.compile(r"\.([sw]\d+p|ts)")
_EXPORT_SUFFIXES = (".csv", ".dat", ".txt", ".cti", ".cit", ".citi")
_NOT_RAW = frozenset({"ideal", "ideals", "def", "definition", "estimate", "model", "corrected", "calibrated"})


def _one_way(*directions: str) -> list[str]:
    """Each name of a switch term with one of the words for its direction, ahead or behind."""
    terms = ("switch", "switch_term", "switch_terms", "sw_term", "gamma")
    return [name for term in terms for way in directions for name in (f"{term}_{way}", f"{way}_{term}")]


_SYNONYMS = {
    "load": ["match"],
    "thru": ["through"],
    "empty": ["empty_ports", "bare", "bare_ports"],
    "switch_terms": ["switch_term", "sw_terms"],
    "switch_forward": [*_one_way("forward", "fwd"), "gamma_f", "gamma_21", "fwst"],
    "switch_reverse": [*_one_way("reverse", "rev"), "gamma_r", "gamma_12", "rwst"],
}
# Written as regular expressions over lower-case words that are joined by underscores.
_START = r"(?<![a-z])"
_END = r"(?![a-z0-9])"
_PORT = r"(?:port|p|sw)_?"
_PAIR_OF_PORTS = re.compile(rf"{_START}{_PORT}(\d+)_?(?:to_)?{_PORT}(\d+){_END}")
_ONE_PORT = re.compile(rf"(?<![a-z0-9]){_PORT}(\d+){_END}")
_REFLECTION = re.compile(rf"{_START}s([1-9])\1{_END}")
_THRU_PORTS = re.compile(rf"(?<![a-z0-9])(?:{_PORT})?([1-9])_(?:to_)?([1-9]){_END}")
_THRU_PORTS_JOINED = re.compile(rf"{_START}{_PORT}([1-9])([1-9]){_END}")
_CONNECTOR_SIZE = re.compile(r"(?<![a-z0-9])(1_0|1_35|1_85|2_4|2_92|3_5)_?mm(?![a-z])")
_WAVE_LETTER = re.compile(r"_[ab](?=(_\d+)?$)")
_NUMBER_AFTER_STANDARD = re.compile(r"\|_([1-9]+)(?=_|$)")
_LAST_NUMBER = re.compile(r"(?:^|_)(\d+)$")


class FileName(NamedTuple):
    """A file's name, taken apart around the standard that it mentions.

    Attributes
    ----------
    standard : str
        A reflect as the caller spelled it, "thru", "empty", or one of `SWITCH_TERMS`.
    ports : tuple of int
        The ports that the name spells out, as in ``open_p1``, ``P1_open``, ``thru_1_2`` and ``P12_THROUGH``.
    number : str
        The digits that end the name, as in ``Short1``, ``Thru12`` and ``open_003``. They may be a port, two ports,
        a repeated sweep or a serial number, which only the other files can tell.
    words : tuple of str
        All the other words, in lower case: ``("cal", "raw")`` for ``cal_open_raw``.
    is_whole_word : bool
        False if the standard is only part of a word, as in ``opencal`` and ``mismatch``.
    """

    standard: str
    ports: tuple[int, ...]
    number: str
    words: tuple[str, ...]
    is_whole_word: bool


class Mention(NamedTuple):
    """A `standard` in a name, with the text `before` and `after` it. `is_whole_word` is as in `FileName`."""

    standard: str
    before: str
    after: str
    is_whole_word: bool


def spell(text: str) -> str:
    """Spell a name as lower-case words joined by underscores: ``ExternalOpen01`` as ``external_open01``."""
    return "_".join(words_in(in_lower_case(text)))


def in_lower_case(text: str) -> str:
    """Put `text` in lower case, with an underscore where only a capital began a word: ``OpenP1`` gives ``open_p1``."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z\d])", "_", text).lower()


def words_in(text: str) -> list[str]:
    """Split `text` at everything that is neither a letter nor a digit."""
    return re.findall(r"[^\W_]+", text)


def parse_name(stem: str, reflects: Iterable[str]) -> FileName | None:
    """Find the standard that a file's name mentions, and take the rest of the name apart.

    ``match`` counts as ``load`` and ``through`` as ``thru``. The letter of an A/B pair of wave files is passed over.

    The longest of the `reflects` that fits wins, so ``offset_short`` goes before ``short``.
    """
    text = spell(re.sub(r" \((\d+)\)$", r" copy\1", stem))  # Windows numbers its copies in brackets
    mention = find_standard(text, (*reflects, "thru", "empty", *SWITCH_TERMS))
    return _take_apart(*mention) if mention else None


def find_standard(text: str, standards: Iterable[str]) -> Mention | None:
    """Find one of the `standards` in a lower-case name, under any of its spellings.

    A whole word goes before part of one, and then the longest spelling wins.
    """
    patterns = _patterns_in(text, standards)
    for pattern, standard in patterns:
        end = _END if pattern[-1].isdigit() else r"(?![a-z])"
        if found := re.search(rf"{_START}{pattern}(?:{end}|(?={_PORT}\d))", text):
            return Mention(standard, text[: found.start()], text[found.end() :], is_whole_word=True)
    for pattern, standard in patterns:
        if found := re.search(pattern, text):
            return Mention(standard, text[: found.start()], text[found.end() :], is_whole_word=False)
    return None


def _patterns_in(text: str, standards: Iterable[str]) -> list[tuple[str, str]]:
    """A pattern for each spelling whose letters stand in the text, with its standard, and the longest first."""
    spellings = {}
    for standard in standards:
        for spelling in (spell(standard), *_SYNONYMS.get(standard, ())):
            if spelling and spelling.replace("_", "") in text.replace("_", ""):
                spellings[spelling] = standard
    # The bare word comes last, because switch_open is the open of a switch.
    in_order = sorted(spellings, key=lambda spelling: (spelling == "switch", -len(spelling)))
    # Words may be joined or apart: offsetshort, OffsetShort and offset_short.
    return [(re.sub(r"_|(?<=[a-z])(?=[a-z])", "_?", spelling), spellings[spelling]) for spelling in in_order]


def _take_apart(standard: str, before: str, after: str, is_whole_word: bool) -> FileName:
    after = _WAVE_LETTER.sub("", after).replace("_s_param", "")
    after = re.sub(r"(\d)_(?=port(?!_?\d))", r"\1", after)  # the 2 of "open 2-port" is no port
    # The bar keeps numbers on either side of the standard from reading as two ports.
    text = f"{before}|_{after.lstrip('_')}"
    text = _CONNECTOR_SIZE.sub(lambda size: size[1].replace("_", "p") + "mm", text)  # 3.5 mm is not ports 3 and 5
    ports, rest = _take_ports(text, standard == "thru")
    rest = rest.rstrip("_")
    number = ""
    if last := _LAST_NUMBER.search(rest):
        number = last[1]
        rest = rest[: last.start()]
    following = _NUMBER_AFTER_STANDARD.search(rest)
    if following and not ports and len(following[1]) == (2 if standard == "thru" else 1):
        rest = rest[: following.start(1)] + rest[following.end(1) :]
        if number:
            ports = tuple(int(digit) for digit in following[1])  # Short1_03 and Thru12_03
        else:
            number = following[1]  # Short1_raw
    return FileName(standard, ports, number, tuple(re.findall(r"[^_|]+", rest)), is_whole_word)


def _take_ports(text: str, is_thru: bool) -> tuple[tuple[int, ...], str]:
    if is_thru:
        patterns = [_PAIR_OF_PORTS, _THRU_PORTS, _THRU_PORTS_JOINED]
    else:
        patterns = [_PAIR_OF_PORTS, _ONE_PORT, _REFLECTION]
    for pattern in patterns:
        if found := pattern.search(text):
            return tuple(int(port) for port in found.groups()), text[: found.start()] + text[found.end() :]
    return (), text


class Candidate(NamedTuple):
    """Files that could be one measurement of a calibration.

    Attributes
    ----------
    standard : str
        A reflect's name in the kit, "thru", "empty", or one of the switch terms of `SWITCH_TERMS`.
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
            if standard.positions:
                spellings |= _slide_spellings(standard)
    return spellings | {name: name for name in names}


def _slide_spellings(slide: Standard) -> dict[str, str]:
    spellings = {}
    for word in ("slide", "sliding", slide.name):
        spellings[word] = slide.name
        for number, name in enumerate(position_names(slide.name, MOST_POSITIONS), 1):
            spellings |= {f"{word}{between}_{number}": name for between in ("", "_pos", "_position")}
    return spellings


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

    `reflects` gives each way to call a reflect, such as its label, with its name in the kit. Files that mention no
    standard, or that are named as definitions or results, are left out.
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
        is_slide = f"{reflects.get(name.standard)}_{MOST_POSITIONS}" in reflects  # whose numbers count positions
        settled = name._replace(number="") if is_slide else _without_number(name, numbers, of_reflects)
        alike.setdefault((settled, _letters(path)), []).append(path)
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
