"""Advice for an operator who has no terminal. The library's messages name flags, and the page has fields for them."""

import re

# The first that fits at a place in the text is taken.
_ON_THE_PAGE = {
    r"\((?:calibrate --reuse CAL )?--redo [-0-9, ]+\)": "(“Redo in part”, on Set up)",
    r"'calibrate --resume'|--resume": "“Resume”",
    r"Run 'nvna-cal check'": "Press “Check”",
    r"(?<=Check with )--device": "the",
    r"--power": "“Power”",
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
    r"--ifbw": "“IF bandwidth”",
    r"--method": "“Method”",
    r"--tolerance": "“Vector error”",
    r"--name or --push": "a name of",
    r"(?<=use )--overwrite": "“Overwrite”",
    r"(?<=use )--force": "“Force”",
}
_WORDS = list(_ON_THE_PAGE.values())
_KNOWN = "|".join(f"({pattern})" for pattern in _ON_THE_PAGE)
# A flag follows a space or a bracket. Anywhere else, as in quotes or at the start, it is part of the user's own text.
_FLAG = re.compile(rf"(?<=[\s(])`?(?:{_KNOWN}|(--[a-z]+(?:-[a-z]+)*))`?(?![-\w])")


def for_the_page(message: str) -> str:
    """Return a `message` with the page's field in place of each flag. A flag that has none is marked as such."""

    def words(flag: re.Match[str]) -> str:
        assert flag.lastindex
        return [*_WORDS, f"the terminal's {flag[flag.lastindex]}"][flag.lastindex - 1]

    return _FLAG.sub(words, message)
