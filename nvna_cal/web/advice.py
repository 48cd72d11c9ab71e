"""Advice in the page's terms. The library's messages name flags and commands, and the page has controls for them."""

import re
from collections.abc import Mapping

# The first pattern that fits at a place in the text is taken.
OF_A_RESULT = {
    r"Run 'nvna-cal check'": "Press “Check”",
    r"(?<=Check with )--device(?! RAW)": "the",
    r"--tolerance": "“Vector error”",
    r"--name or --push": "a name of",
    r"(?:(?<=use )|(?<=Replace it with ))--overwrite": "“Overwrite”",
    r"(?<=use )--force": "“Force”",
}
OF_THE_DAY = {
    r"\((?:calibrate --reuse CAL )?--redo [-0-9, ]+\)": "(“Redo in part”, on Set up)",
    r"'calibrate --resume'|--resume": "“Resume”",
    r"'measure'": "“Measure”",
    r"--power": "“Power”",
    r"--repeatability": "“Repeatability of a connection”",
    r"--cable-flex": "“Cable flex”",
    r"--cable-end": "“Cable end”",
    r"--cross-check": "“Cross-check”",
    r"--closing-short": "“Close with the short”",
    r"--averages": "“Averages”",
    r"--thru-definition": "“SOLT's thru”",
    r"--thru-delay": "“The rough delay”, asked at the end of a run",
    r"--channel": "channel",
    r"--kit": "“Kit”",
    r"--unit": "“Electronic unit”",
    r"--ports?(?: \(port=(?: in Python)?\))?": "“Ports”",
    r"--start": "“Start”",
    r"--stop": "“Stop”",
    r"--points": "“Points”",
    r"--ifbw": "“IF bandw.”",
    r"--method": "“Method”",
}
_TO_TYPE = r"'(?:nvna-cal |[a-z]+ --)[^']*'|\(nvna-cal [^)]*\)"
_ANY_FLAG = r"--[a-z]+(?:-[a-z]+)*"


def for_one_run(message: str) -> str:
    """Return a `message` for the page of ``calibrate --web``, whose set-up is its command line."""
    return _reworded(message, OF_A_RESULT)


def for_the_day(message: str) -> str:
    """Return a `message` for the page of ``bench``. A flag for which that has no control is marked as such."""
    return _reworded(message, OF_A_RESULT | OF_THE_DAY | {_TO_TYPE: "{}", _ANY_FLAG: "the terminal's {}"})


def _reworded(message: str, words: Mapping[str, str]) -> str:
    """Put the `words` in place of their patterns. {} stands for what was there."""

    def new(found: re.Match[str]) -> str:
        assert found.lastindex
        return list(words.values())[found.lastindex - 1].format(found[found.lastindex])

    # A flag follows a space or a bracket. Anywhere else, as in quotes or at the start, it is the user's own text.
    patterns = "|".join(f"({pattern})" for pattern in words)
    return re.sub(rf"(?<=[\s(])`?(?:{patterns})`?(?![-\w])", new, message)
