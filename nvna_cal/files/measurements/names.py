"""What a file's name says: the standard, the ports, the number of a repeated sweep, and any other words."""

import re
from collections.abc import Iterable
from typing import NamedTuple

SWITCH_TERMS = ("switch", "thru_switch", "switch_terms", "switch_forward", "switch_reverse")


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
    """Spell a name as lower-case words joined by underscores, whatever separated them.

    Parameters
    ----------
    text : str
        Such as ``ExternalOpen01`` or ``forward switch-term``.

    Returns
    -------
    str
        Such as ``external_open01`` or ``forward_switch_term``.
    """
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

    Parameters
    ----------
    stem : str
        The file's name without its extension, in its own letter case.
    reflects : iterable of str
        The reflects to look for. The longest name that fits wins, so ``offset_short`` goes before ``short``.

    Returns
    -------
    FileName or None
        None if the name mentions none of the standards.

    Examples
    --------
    >>> parse_name("board7_P2_MATCH_03", ["short", "open", "load"])
    FileName(standard='load', ports=(2,), number='03', words=('board7',), is_whole_word=True)
    """
    text = spell(re.sub(r" \((\d+)\)$", r" copy\1", stem))  # Windows numbers its copies in brackets
    mention = find_standard(text, (*reflects, "thru", "empty", *SWITCH_TERMS))
    return _take_apart(*mention) if mention else None


def find_standard(text: str, standards: Iterable[str]) -> Mention | None:
    """Find a standard in the name of a measurement or a definition, under any of its spellings.

    Parameters
    ----------
    text : str
        The name, in lower case.
    standards : iterable of str
        Those to look for. A whole word goes before part of one, and then the longest spelling wins.

    Returns
    -------
    Mention or None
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
