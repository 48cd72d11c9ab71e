"""Reading and imposing many settings in one message, and remembering the replies so that a later change shows."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import TypeVar

from nvna_cal.driver import InstrumentError, listed

from ..link import Link, unquote

_Key = TypeVar("_Key")


@lru_cache(maxsize=1024)  # the same few replies come with every sweep
def plain(reply: str) -> str:
    """Return `reply` in capitals, without the quotes, spaces, signs and zeros that differ between firmware versions."""
    text = unquote(reply.strip())
    try:
        return f"{float(text) + 0:.12g}"
    except ValueError:
        return text.upper().replace(" ", "").replace("+", "")


class Reader:
    """Reads the settings of one channel on a `link`.

    The queries that the analyser has `refused` before are kept out of joined messages, and more are added to that set.

    Attributes
    ----------
    replies : dict of str to str
        The last reply to each query, as `plain` gives it.
    """

    def __init__(self, link: Link, refused: set[str]):
        self.link = link
        self.replies: dict[str, str] = {}
        self._refused = refused
        self._absent: set[str] = set()
        self._asked_ahead: dict[str, str] = {}

    def fresh(self) -> "Reader":
        """Return another reader on the same link, which has no replies yet."""
        return Reader(self.link, self._refused)

    @contextmanager
    def again(self) -> Iterator[None]:
        """Ask all queries in `replies` again in one message, and serve the reads inside the context from that."""
        queries = list(self.replies)
        self._asked_ahead = dict(zip(queries, self.link.query_all(queries), strict=True))
        try:
            yield
        finally:
            self._asked_ahead = {}

    @contextmanager
    def together(self, queries: Sequence[str]) -> Iterator[None]:
        """Ask `queries` in one message, and serve the reads inside the context from that."""
        former = self._asked_ahead
        wanted = [query for query in queries if query not in former and query not in self._refused]
        replies = dict(zip(wanted, self.link.try_query_all(wanted), strict=True))
        self._refused |= {query for query, reply in replies.items() if reply is None}
        self._asked_ahead = former | {query: reply for query, reply in replies.items() if reply is not None}
        try:
            yield
        finally:
            self._asked_ahead = former

    def texts(self, queries: Sequence[str]) -> list[str]:
        """Return the reply to each of `queries`."""
        missing = [query for query in queries if query not in self._asked_ahead]
        replies = self._asked_ahead | dict(zip(missing, self.link.query_all(missing), strict=True))
        self.replies |= {query: plain(replies[query]) for query in queries}
        return [replies[query] for query in queries]

    def numbers(self, queries: Mapping[_Key, str]) -> dict[_Key, float]:
        """Return the number that each of `queries` is answered with, under the same key."""
        replies = dict(zip(queries, self.texts(list(queries.values())), strict=True))
        return {key: self._number(queries[key], reply) for key, reply in replies.items()}

    def optional_texts(self, queries: Mapping[_Key, str]) -> dict[_Key, str]:
        """Return the replies to `queries` under the same keys, without those that the analyser refuses."""
        wanted = [query for query in queries.values() if query not in self._absent]
        replies: dict[str, str | None] = {q: self._asked_ahead[q] for q in wanted if q in self._asked_ahead}
        together = [query for query in wanted if query not in replies and query not in self._refused]
        replies |= zip(together, self.link.try_query_all(together), strict=True)
        # An option may have been switched on since, so what was refused for an earlier reader is asked again.
        replies |= {query: self.link.try_query(query) for query in wanted if query not in replies}
        answered = {query: reply for query, reply in replies.items() if reply is not None}
        for query, reply in answered.items():
            if not reply:  # no refusal, so the setting is there, and is not known
                raise self.link.puzzled(query, reply)
        self._absent |= replies.keys() - answered.keys()
        self._refused |= self._absent
        self.replies |= {query: plain(reply) for query, reply in answered.items()}
        return {key: answered[query] for key, query in queries.items() if query in answered}

    def optional_numbers(self, queries: Mapping[_Key, str]) -> dict[_Key, float]:
        """Return the numbers that `queries` are answered with, without those that the analyser refuses."""
        return {key: self._number(queries[key], reply) for key, reply in self.optional_texts(queries).items()}

    def optional_number(self, query: str) -> float | None:
        """Return the number that `query` is answered with, or None if the analyser refuses it."""
        return self.optional_numbers({query: query}).get(query)

    def _number(self, query: str, reply: str) -> float:
        try:
            return float(reply)
        except ValueError:
            raise self.link.puzzled(query, reply) from None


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
