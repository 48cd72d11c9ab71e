"""The command `nvna-cal explain`."""

from typing import Annotated

from . import options as o


def explain(
    code: Annotated[str | None, o.argument("CODE", "As it is printed in brackets. Without it, all are listed.")] = None,
) -> None:
    """Say what the code of a finding means, and what to do."""
    from ..findings import CODES
    from ..report import explaining
    from ..report.terminal import Screen

    screen = Screen()
    if code is None:
        screen.table((known, CODES[known].meaning.split(". ")[0].removesuffix(".") + ".") for known in sorted(CODES))
        return
    found = explaining.explain(code)
    screen.say(found.code, "bold")
    screen.say(found.meaning)
    screen.say(f"What to do: {found.advice or 'Nothing.'}")
