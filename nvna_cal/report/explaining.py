"""The explanation of a code, from the table of codes."""

import difflib
import re
from typing import NamedTuple

from ..arguments import require_type
from ..errors import InputError
from ..findings import CODES
from ..units import listed

_MOST_GUESSES = 6


class Explanation(NamedTuple):
    """What the `code` of a finding stands for: its `meaning`, and `advice` on what to do, which may be empty."""

    code: str
    meaning: str
    advice: str

    def __str__(self) -> str:
        return f"{self.code}: {self.meaning} {self.advice}".rstrip()


def explain(code: str) -> Explanation:
    """Say what the code of a finding means, and what to do about it.

    Parameters
    ----------
    code : str
        Such as "same-standard". Letter case and the brackets in which it is printed do not matter.

    Returns
    -------
    Explanation

    Raises
    ------
    InputError
        If there is no such code. The message names those that are like it.
    """
    require_type("code", code, str, 'text, such as "noisy"')
    words = re.findall(r"[^\W_]+", code.lower())
    plain = "-".join(words)
    if kind := CODES.get(plain):
        return Explanation(plain, kind.meaning, kind.advice)
    alike = difflib.get_close_matches(plain, CODES, cutoff=0.7)
    sharing = [known for known in CODES if any(word in known for word in words if len(word) > 2)]
    guesses = list(dict.fromkeys([*alike, *sharing]))[:_MOST_GUESSES]
    hint = f" These are like it: {listed(guesses)}." if guesses else ""
    raise InputError(f"There is no code {code!r}.{hint} 'nvna-cal explain' lists them all.")
