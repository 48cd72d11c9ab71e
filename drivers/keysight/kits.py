"""Reading the calibration kits of a Keysight analyser, each through a file that it exports.

Its queries for single standards are not used. They move the user's selection, and their units are in doubt.
"""

from functools import partial
from uuid import uuid4

from nvna_cal.driver import InstalledKit, InstrumentError, warn

from ..scpi.link import Link, RefusedError, quote, readable, unquote

_BY_HAND = (
    "To export the kit by hand, open it in the analyser's cal kit editor, choose Save As with the type .xkt, "
    "and give that file with --kit."
)
_MOST_LISTED = 95
_SLOW = 30.0  # s, for the export


def installed_kits(link: Link) -> list[InstalledKit]:
    """Return the mechanical kits."""
    names = [name.strip(" ") for name in unquote(link.query("SENS:CORR:COLL:CKIT:CAT?")).split(",")]
    if len(names) >= _MOST_LISTED:
        warn(f"The analyser lists only its first {_MOST_LISTED} kits, so yours may be missing. {_BY_HAND}")
    return [InstalledKit(readable(name), "", partial(_exported, link, name)) for name in names if name]


def _exported(link: Link, name: str) -> bytes:
    """Export a kit to a new file on the analyser, fetch that, and delete it."""
    try:  # first, because the export itself is never blocked, and would leave a file that cannot be deleted
        folder = unquote(link.query("MMEM:CDIR?")).rstrip("\\/")
    except RefusedError as error:
        raise InstrumentError(
            "The analyser does not let files be fetched, so its kit cannot be read. Tick Enable Remote Drive Access "
            f"in its remote interface settings, and try again. {_BY_HAND}"
        ) from error
    path = f"{folder}\\nvna-cal-{link.noted(uuid4().hex[:8])}.xkt"
    was_refused = False
    try:
        try:
            link.write(f"SENS:CORR:CKIT:EXP {quote(name)},{quote(path)}", timeout=_SLOW)
        except RefusedError:
            was_refused = True
            raise
        link.query("*OPC?", timeout=_SLOW)
        content = link.block(f"MMEM:TRAN? {quote(path)}")
    except RefusedError as error:
        raise InstrumentError(f"The kit {readable(name)} could not be exported. {error} {_BY_HAND}") from error
    finally:
        if not link.try_write(f"MMEM:DEL {quote(path)}") and not was_refused:
            warn(f"The file {readable(path)} could not be deleted from the analyser. Delete it there.")
    if b"CalKit" not in content or not content.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise InstrumentError(f"The analyser exports {readable(name)} in another format than .xkt. {_BY_HAND}")
    return content
