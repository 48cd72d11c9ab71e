"""Matching replies with their queries. Whatever goes wrong in a joined message, its queries are asked one by one."""

from collections.abc import Sequence
from contextlib import suppress

from nvna_cal.driver import Real

from . import error_queue, messages
from .error_queue import Entry, RefusedError
from .session import Field, JoinedReply, Session
from .transport import TransportError


def text(session: Session, query: str, timeout: float, attempts: int = 2) -> str:
    """Send `query` alone in `session`, up to `attempts` times, and wait `timeout` seconds for its text."""

    def read() -> str:
        return session.transport.line(timeout).strip(messages.WHITE_SPACE)

    return session.exchange(query, read, timeout, attempts=attempts)


def joined_texts(session: Session, queries: list[str], timeout: float) -> list[str]:
    """Send `queries` as one message in `session`, and wait `timeout` seconds for the text of each."""
    reply = session.ask(queries, timeout)
    answers = _matched(reply.answers, len(queries))
    if reply.errors:
        one_is_unanswered = answers is None or "" in answers
        if len(queries) > 1 and one_is_unanswered:
            alone = [joined_texts(session, [query], timeout)[0] for query in queries]  # raises at one that is refused
            if _falls_back(session, queries, reply.errors):
                return alone
        raise error_queue.refusal(session.name, messages.join(queries), reply.errors)
    if answers is not None:
        return answers
    if reply.answers:
        session.distrust()
    alone = [text(session, query, timeout, attempts=1) for query in queries]
    _falls_back(session, queries, reply.errors)
    return alone


def _falls_back(session: Session, queries: list[str], errors: Sequence[Entry]) -> bool:
    """Stop joining if `queries`, which failed together with these `errors` and not alone, fail together again.

    One that clears what it reads is replaced by a neighbour, so that the message is as long and nothing is lost.
    """
    harmless = [query for query in queries if not messages.clears_what_it_reads(query)]
    if len(queries) < 2 or not harmless or any(error.is_overload for error in errors):
        return False
    again = [query if query in harmless else harmless[0] for query in queries]
    reply = session.ask(again, session.timeout, optional=True)
    if _matched(reply.answers, len(again)):
        error_queue.warn_of(session.name, [*reply.earlier_errors, *reply.errors])
        return False
    session.distrust()
    session.stop_joining(f"does not answer {len(queries)} queries in one message")
    return True


def optional_text(session: Session, query: str, *, joined: bool) -> str | None:
    """Return the reply to `query`, or None if the instrument refuses it for want of what it asks about.

    This is the one place that decides that something is not fitted. A reply that came is kept, whatever error came
    with it. Without a reply, an error that does not say "absent" is raised: the setting is then unknown.
    """
    answer, errors = _answer_and_errors(session, query, joined)
    if errors and not answer and not any(error.is_command_error for error in errors):
        error_queue.warn_of(session.name, [error for error in errors if error.is_event])
        answer, errors = _answer_and_errors(session, query, joined)  # the cause may have passed
    if answer or not errors:
        session.note_answered([query])
        error_queue.warn_of(session.name, errors)
        return answer
    own = [error for error in errors if not error.is_event]
    if not own or not all(error.says_absent for error in own):
        raise error_queue.refusal(session.name, query, errors)
    error_queue.warn_of(session.name, [error for error in errors if error.is_event])
    return None


def _answer_and_errors(session: Session, query: str, joined: bool) -> tuple[str, Sequence[Entry]]:
    if joined:
        reply = _ask_optional(session, [query])
        answers = _matched(reply.answers, 1)
        if answers or reply.errors:
            return answers[0] if answers else "", reply.errors
    waits = iter([session.timeout if joined else session.wait_for([query]), session.timeout])

    def read() -> str:
        return session.transport.line(next(waits)).strip(messages.WHITE_SPACE)

    try:
        return session.exchange(query, read, session.timeout, attempts=2), ()
    except RefusedError as error:
        return error.reply or "", error.entries


def joined_optional_texts(session: Session, queries: list[str]) -> Sequence[str | None]:
    """Send `queries` as one message in `session`, and return the text of each, or None where it is refused."""
    if len(queries) == 1:
        return [optional_text(session, queries[0], joined=True)]
    reply = _ask_optional(session, queries)
    answers = _matched(reply.answers, len(queries))
    if answers is not None and all(answers):
        session.note_answered(queries)
        error_queue.warn_of(session.name, reply.errors)
        return answers
    alone = [optional_text(session, query, joined=True) for query in queries]
    if not (all(alone) and _falls_back(session, queries, reply.errors)):
        error_queue.warn_of(session.name, [error for error in reply.errors if error.is_event])
    return alone


def _ask_optional(session: Session, queries: list[str]) -> JoinedReply:
    reply = session.ask(queries, session.wait_for(queries), optional=True)
    if reply.earlier_errors:  # which must not pass for an option that is missing
        raise error_queue.refusal(session.name, "an earlier command", reply.earlier_errors)
    return reply


def number_list(session: Session, query: str, expected: messages.NumberList) -> Real:
    """Send `query` in `session`, and return the `expected` list of numbers. A damaged one is asked for once more."""

    def read() -> Real:
        return expected.decode(session.transport.line(session.timeout) if expected.ascii else _read_block(session))

    if not session.joins:
        return session.exchange(query, read, session.timeout, attempts=2)
    answers = _data_answers(session, query, binary=not expected.ascii)
    if len(answers) == 1 and isinstance(answers[0], str if expected.ascii else bytes):
        with suppress(TransportError):  # asked again below, where a second failure is reported
            return expected.decode(answers[0])
    if answers:
        session.distrust()
    return session.exchange(query, read, session.timeout)


def block(session: Session, query: str) -> bytes:
    """Send `query` in `session`, and return its binary block."""
    answers = _data_answers(session, query, binary=True) if session.joins else []
    if len(answers) == 1 and isinstance(answers[0], bytes):
        return answers[0]
    if answers:
        session.distrust()
    return session.exchange(query, lambda: _read_block(session), session.timeout)


def _data_answers(session: Session, query: str, *, binary: bool) -> list[Field]:
    """Send `query` with the error query, so that a refusal is seen at once."""
    reply = session.ask([query], session.timeout, binary=binary)
    if reply.errors:
        raise error_queue.refusal(session.name, query, reply.errors)
    return reply.answers


def _read_block(session: Session) -> bytes:
    """Read a reply that is one binary block and nothing else."""
    reply = session.transport.block(session.timeout, joined=False)
    if reply.block is None or reply.text:
        raise TransportError("the reply is not a binary block of definite length")
    return reply.block


def _matched(answers: list[Field], count: int) -> list[str] | None:
    """Return the reply to each of `count` queries, or None if the `answers` cannot be matched with them."""
    texts = [str(answer) for answer in answers]
    if count == 1 and texts:
        texts = [";".join(texts)]  # its own semicolons
    if len(texts) != count:
        return None
    return [each.strip(messages.WHITE_SPACE) for each in texts]
