"""Noticing that somebody else has changed the analyser during a run."""

from collections.abc import Mapping, Sequence

from nvna_cal.driver import InstrumentError, listed

from ..link import Link
from ..settings.reader import plain


class Watch:
    """The settings that a private channel has imposed on the analyser at the end of a `link`.

    Attributes
    ----------
    replies : dict of str to str
        Each query, with the reply that it must keep giving.
    """

    def __init__(self, link: Link):
        self.replies: dict[str, str] = {}
        self._link = link

    def impose(self, settings: Mapping[str, str]) -> None:
        """Send `settings`, each a header with its value. Read them back, and watch them from then on."""
        self._link.write_all([f"{header} {value}" for header, value in settings.items()], repeatable=True)
        expected = {f"{header}?": value for header, value in settings.items()}
        self.replies |= expected
        for (query, value), reply in zip(expected.items(), self._link.query_all(list(expected)), strict=True):
            if plain(reply) != value:
                raise not_taken(query, reply, value)


def not_taken(query: str, reply: str, value: str) -> InstrumentError:
    """Return the error for a `query` that gives another `reply` than the `value` that was just set."""
    return InstrumentError(
        f"The analyser answers {query} with {plain(reply)} after it was set to {value}. Run 'nvna-cal doctor'."
    )


def changed_replies(expected: Mapping[str, str], replies: Sequence[str | None]) -> dict[str, str]:
    """Word the change of each `expected` query whose reply differs. `replies` has None for a query that was refused."""
    changes = {}
    for (query, value), reply in zip(expected.items(), replies, strict=True):
        found = "refused" if reply is None else plain(reply)
        if found != value:
            changes[query] = f"{query.replace('?', '')} ({found}, not {value})"
    return changes


def changed_during_the_run(changes: Sequence[str]) -> InstrumentError:
    """Return the error for `changes`, each in words, that were not ours."""
    return InstrumentError(
        f"Something else changed the analyser during the run: {listed(changes)}. "
        "This sweep was not used. Leave the front panel alone, and try again."
    )
