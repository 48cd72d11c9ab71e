"""The text of SCPI messages: quoting strings, joining commands, and splitting a joined reply.

The rules are those of IEEE 488.2. Commands in one message are separated by semicolons, and so are their replies.
"""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache

from nvna_cal.errors import InputError

LONGEST_JOINED_MESSAGE = 2000  # characters
WHITE_SPACE = " \t\r\n"  # str.strip() alone would also take Latin-1 characters away

_STRING = re.compile(r"""'[^']*'|"[^"]*\"""")
# An apostrophe opens a string only at the start of a value, since file lists come unquoted.
_FIELD = re.compile(r"""(?:[^;"']+|"[^"]*"|(?<![^\s,;'])'[^']*'|["'])*""")
# Common commands, and those that change the power at a port, start or stop a sweep, or delete something.
_CONSEQUENTIAL = re.compile(r"^\*|POW|ATT|OUTP|PATH|ROUT|INIT|TRIG|ABOR|SWE\w*:MODE|DEL", re.IGNORECASE)
# The reply to these is free text, which must end its message, or comes from the error queue itself.
_ANSWERED_ALONE = re.compile(r"\*IDN|\*OPT|\*LRN|:?SYST\w*:ERR|:?STAT\w*:QUE(UE)?\b", re.IGNORECASE)


def quote(text: str) -> str:
    """Make a SCPI string that its content cannot break out of.

    Parameters
    ----------
    text : str
        Any text, such as a trace's name.

    Returns
    -------
    str
        The text in single quotes, with its own single quotes doubled.
    """
    return "'" + text.replace("'", "''") + "'"


def unquote(reply: str) -> str:
    """Take the quotes off a SCPI string.

    Parameters
    ----------
    reply : str
        A reply in single or double quotes, or in none.

    Returns
    -------
    str
        The text inside. A reply without quotes is returned as it is.
    """
    if len(reply) < 2 or reply[0] not in "'\"":
        return reply
    mark = reply[0]
    return reply[1:-1].replace(mark * 2, mark)


def require_sendable(command: str) -> None:
    """Refuse a command that could carry a second one, or that has no bytes to stand for it.

    Inside quotes Latin-1 is allowed. Replies are read as Latin-1, so a name that came from the instrument goes back
    byte for byte, whatever its real encoding.

    Parameters
    ----------
    command : str
        The command, without its line feed.

    Raises
    ------
    InputError
        If it holds a control character, or a character that cannot be sent.
    """
    if not isinstance(command, str):
        raise InputError(f"A SCPI command is text, and not a {type(command).__name__}.")
    if command.isascii() and command.isprintable():
        return
    if re.search(r"[^\x20-\xff]", command) or not _STRING.sub("", command).isascii():
        raise InputError(f"{command[:60]!r} cannot be sent: a SCPI command is one line of ASCII.")


def is_single(command: str) -> bool:
    """Tell one command from several that are already joined.

    Parameters
    ----------
    command : str
        The text to be sent.

    Returns
    -------
    bool
        True if it has no semicolon outside its strings, and no string is left open.
    """
    return not re.search("[;'\"]", _STRING.sub("", command))


def has_query(message: str) -> bool:
    """Say whether `message` asks for a reply."""
    return "?" in _STRING.sub("", message)


@lru_cache(maxsize=1024)  # the same settings are read back for every sweep
def may_join_query(query: str) -> bool:
    """Say whether a query may share its message with others.

    Parameters
    ----------
    query : str
        The query, with its arguments.

    Returns
    -------
    bool
        True for a single query whose reply can be told from the next one.
    """
    header = _header(query)
    return is_single(query) and header.endswith("?") and not _ANSWERED_ALONE.match(header)


def may_join_setting(command: str) -> bool:
    """Say whether a command may share its message with others.

    An R&S analyser carries out the rest of a message after an error (ZVA manual, issue 30, p. 592). So a power level
    that shared a message with a refused attenuator would go through.

    Parameters
    ----------
    command : str
        The command, with its arguments.

    Returns
    -------
    bool
        True for a single command that does no harm when its neighbour is refused.
    """
    return is_single(command) and not _CONSEQUENTIAL.search(_header(command))


def _header(command: str) -> str:
    return command.strip().partition(" ")[0]


def grouped(commands: Iterable[str], may_join: Callable[[str], bool]) -> list[list[str]]:
    """Share commands out among as few messages as possible, keeping their order.

    Parameters
    ----------
    commands : iterable of str
        The commands.
    may_join : callable
        Says whether a command may share its message.

    Returns
    -------
    list of list of str
        The commands of each message.
    """
    groups: list[list[str]] = []
    room = 0  # characters left in the last message
    for command in commands:
        joinable = may_join(command)
        size = len(command) + len(";:")
        if joinable and size <= room:
            groups[-1].append(command)
            room -= size
        else:
            groups.append([command])
            room = LONGEST_JOINED_MESSAGE - size if joinable else 0
    return groups


def join(commands: Iterable[str]) -> str:
    """Make one message of several commands.

    Parameters
    ----------
    commands : iterable of str
        At least one command, each with its full header.

    Returns
    -------
    str
        The message. A colon takes each further command back to the root of the command tree.
    """
    message, *others = (command.strip(WHITE_SPACE) for command in commands)
    for command in others:
        separator = ";" if command.startswith(("*", ":")) else ";:"
        message += separator + command
    return message


def apart(message: str) -> list[str]:
    """Take a message apart into those of its commands that mean the same when they are sent alone.

    A header that starts with neither a colon nor a star goes on from the one before, and so stays with it.
    """
    first, *others = split(message)
    commands = [first]
    for index, command in enumerate(others):
        if not all(each.lstrip().startswith((":", "*")) for each in others[index:]):
            commands[-1] += f";{command}"
        else:
            commands.append(command.lstrip().removeprefix(":"))
    return commands


def split(reply: str) -> list[str]:
    """Take a joined reply apart.

    Parameters
    ----------
    reply : str
        The reply, without its line feed.

    Returns
    -------
    list of str
        The text between the semicolons that lie outside strings.
    """
    fields = []
    position = 0
    while position <= len(reply):
        field = _FIELD.match(reply, position)
        assert field  # the pattern also matches nothing
        fields.append(field[0])
        position = field.end() + 1
    return fields
