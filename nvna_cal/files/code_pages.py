"""Telling which Windows code page some text is in, where nothing in its file says so.

Each code page that the text could be in gets a count of what would be odd about it. Detectors that rest on the
statistics of a language need far more text than the few words of a name or a label.
"""

import codecs
import locale
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import NamedTuple

WESTERN = "Western European (Windows-1252)"
_WORDS = re.compile(rb"[A-Za-z]{0,2}[\x80-\xff][!-\xff]{0,200}")
# A Korean syllable with no doubled first consonant, and with none but the seven usual last ones.
_COMMON_SYLLABLE = re.compile("[^\u1101\u1104\u1108\u110a\u110d].[\u11a8\u11ab\u11af\u11b7\u11b8\u11bc\u11ba]?")
_MOST_WORDS = 300
_SIGNS = "°±µ²³×÷€£§©®™½¼¾·º«»¿¡–—‘’“”„…№\u00a0"  # those that people type
_INSIDE_WORDS = "’–—µ·\u00a0"
_WESTERN_LETTERS = ("àâæçéèêëîïôœùûü", "äöüßé", "áéíóúñü", "áàâãçéêíóôõú", "àèéìòù", "åæøé", "åäöé", "áéíóúýðþæö")
_CENTRAL_LETTERS = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ")
_CYRILLIC_LETTERS = ("абвгдеёжзийклмнопрстуфхцчшщъыьэюя", "абвгґдеєжзиіїйклмнопрстуфхцчшщьюя")


class CodePage(NamedTuple):
    """A code page: Python's `codec`, a `name` for messages, and what counts the oddities of text decoded with it."""

    codec: str
    name: str
    oddities: Callable[[str], float]


def _oddities_of_letters(text: str, alphabets: tuple[str, ...], is_latin: bool) -> float:
    """Rare signs, signs inside words, capitals after small letters, and letters that no one language has."""
    count = 0.0
    letters = []
    for before, character, after in zip(f" {text}", text, f"{text[1:]} ", strict=False):
        if character.isascii():
            continue
        if character in _SIGNS:
            count += character not in _INSIDE_WORDS and before.isalpha() and after.isalpha()
            count += 0.5 * (not after.isascii() and after != "\u00a0") + 0.5 * (character == "£" and after.isalpha())
            count += 0.5 * (character in "°±×÷§¼½¾¿¡" and before.isalpha() and not before.isascii())
            count += 0.5 * (character in "²³" and before not in "mszAVW") + 0.5 * (after in "\\{}|^~`@")
        elif character.isalpha():
            letters.append(character.lower())
            count += character.isupper() and before.islower()
            if is_latin:  # accented letters stand among plain ones
                count += 0.5 * (not before.isascii() and not after.isascii())
            else:
                count += any(each.isascii() and each.isalpha() for each in (before, after))
                count += 0.5 * (before.isupper() and character.isupper() and after.islower())
        else:
            count += 1.5
    return count + min(sum(_strangeness(letter, alphabet, alphabets) for letter in letters) for alphabet in alphabets)


def _strangeness(letter: str, alphabet: str, alphabets: tuple[str, ...]) -> float:
    if letter in alphabet:
        return 0.0
    return 0.25 if any(letter in other for other in alphabets) else 1.5  # a foreign name is not very odd


def _oddities_of_pairs(text: str, codec: str, first_bytes: tuple[range, ...], lowest_second: int) -> float:
    """Characters outside the part of a two-byte code page that holds the common ones, and those inside Latin words."""
    count = 0.0
    for before, character, after in zip(f" {text}", text, f"{text[1:]} ", strict=False):
        if character.isascii():
            continue
        pair = character.encode(codec, "replace")
        if len(pair) != 2:
            count += 1 if "\uff66" <= character <= "\uff9f" else 2  # narrow katakana are merely old-fashioned
        elif pair[1] < lowest_second or not any(pair[0] in each for each in first_bytes):
            count += 1
        elif "가" <= character <= "힣" and not _COMMON_SYLLABLE.fullmatch(unicodedata.normalize("NFD", character)):
            count += 0.25
        count += 0.5 * sum(each.isascii() and each.islower() for each in (before, after))
    return count


def _letters(codec: str, name: str, alphabets: tuple[str, ...], is_latin: bool = True) -> CodePage:
    return CodePage(codec, name, partial(_oddities_of_letters, alphabets=alphabets, is_latin=is_latin))


def _pairs(codec: str, name: str, lowest_second: int, *first_bytes: range) -> CodePage:
    oddities = partial(_oddities_of_pairs, codec=codec, first_bytes=first_bytes, lowest_second=lowest_second)
    return CodePage(codec, name, oddities)


# The earlier wins a tie. Every Korean syllable is also a common Chinese character, but not the other way round.
_CODE_PAGES = (
    _letters("cp1252", WESTERN, _WESTERN_LETTERS),
    _pairs("cp932", "Japanese (Shift-JIS)", 0x40, range(0x81, 0x84), range(0x87, 0x99)),
    _letters("cp1250", "Central European (Windows-1250)", _CENTRAL_LETTERS),
    _letters("cp1251", "Cyrillic (Windows-1251)", _CYRILLIC_LETTERS, is_latin=False),
    _pairs("cp949", "Korean (Windows-949)", 0xA1, range(0xA1, 0xA4), range(0xB0, 0xC9)),
    _pairs("gbk", "simplified Chinese (GBK)", 0xA1, range(0xA1, 0xA4), range(0xB0, 0xD8)),
    _pairs("cp950", "traditional Chinese (Big5)", 0x40, range(0xA1, 0xA3), range(0xA4, 0xC7)),
)
_SAME_AS = {"iso8859-1": "cp1252", "shift_jis": "cp932", "euc_kr": "cp949", "gb2312": "gbk", "big5": "cp950"}
_BENEFIT_OF_THE_DOUBT = 0.6  # oddities that the system's own code page is forgiven


def decode_code_page(data: bytes) -> tuple[str, str]:
    """Return the text, and the name of the code page if that was guessed. The system's own is no guess."""
    sample = b" ".join(word[0] for word in islice(_WORDS.finditer(data), _MOST_WORDS))
    own = _system_codec()

    def oddities(page: CodePage) -> float:
        text = sample.decode(page.codec, "replace")
        return page.oddities(text) + text.count("\ufffd") - _BENEFIT_OF_THE_DOUBT * (page.codec == own)

    best = min(_CODE_PAGES, key=oddities)
    is_plainly_japanese = best.codec == "cp932" and oddities(best) == 0
    if all(page.codec != own for page in _CODE_PAGES) and not is_plainly_japanese:
        with suppress(UnicodeDecodeError):  # as for UTF-8. Greek or Turkish cannot be judged here, so they are trusted
            return data.decode(own), ""
    return data.decode(best.codec, "replace"), "" if best.codec == own else best.name


def _system_codec() -> str:
    try:
        codec = codecs.lookup(locale.getencoding()).name
    except LookupError:
        return "utf-8"
    return _SAME_AS.get(codec, codec)
