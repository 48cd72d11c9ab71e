"""Taking a calibration kit from the analyser on which it is installed."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from ..arguments import require_type
from ..errors import InputError
from ..files.kits.loading import load_kit, name_on_analyser
from ..kits.kit import FROM_ANALYSER, Kit
from ..run.history import now
from ..units import listed
from .analyser import Analyser, require_analyser
from .capabilities import Capabilities, InstalledKit

PREFIX = "analyser:"


def pull_kit(analyser: Analyser, name: str) -> Kit:
    """Read a calibration kit that is installed on an analyser, and leave the analyser as it is.

    An R&S analyser gives a standard that is defined by a table as an ideal one. So each standard that reads as ideal
    is named in the kit's `doubts`, and such an open or short is also left out. A Keysight analyser exports the kit to
    a file, which needs its Remote Drive Access.

    Parameters
    ----------
    analyser : Analyser
        An open analyser.
    name : str
        The kit's name in any letter case, as `nvna-cal kits --from ADDRESS` lists it. Where kits share a name, add the
        label, as in "85052D (MY123)".

    Returns
    -------
    Kit
        Its `source` names the analyser. Each of its `doubts` becomes a warning of every calibration with it.

    Raises
    ------
    InputError
        If the driver cannot read kits, the name fits no kit or several, or the kit has no standard that can be used.
    InstrumentError
        If the analyser does not hand the kit over.

    Examples
    --------
    >>> with nc.connect("sim:znb") as vna:
    ...     nc.pull_kit(vna, "85052D").z0
    50.0
    """
    from ..files.kits.formats import kit_in_bytes, vetted  # a run with a built-in kit does not wait for the readers

    require_analyser(analyser)
    require_type("name", name, str, "text, such as '85052D'")
    title, installed = _chosen(installed_kits(analyser), name)
    kit = installed.read()
    kit = kit_in_bytes(Path(f"{title}.xkt"), kit) if isinstance(kit, bytes) else vetted(kit, f"The kit {title}")
    return replace(kit, source=f"{FROM_ANALYSER} {analyser.identity} on {now().date()}, where it is called {title}")


def named_kit(text: str, analyser: Analyser) -> Kit:
    """Return the kit that a user's `text` names: analyser:NAME, or whatever `load_kit` takes."""
    name = name_on_analyser(text)
    return load_kit(text) if name is None else pull_kit(analyser, name)


def kit_names(analyser: Analyser) -> list[str]:
    """Return the names that `pull_kit` takes, which are none if the driver cannot read kits."""
    return list(installed_kits(analyser)) if Capabilities(analyser).kits else []


def installed_kits(analyser: Analyser) -> dict[str, InstalledKit]:
    """Return an analyser's kits by titles that tell them apart, or raise an InputError if its driver cannot."""
    can = Capabilities(analyser).kits
    if can is None:
        raise InputError(
            f"The driver of {analyser.identity} cannot read the kits that are installed there. "
            "Save the kit as a file and give that, or type it in (nvna-cal kits --template)."
        )
    kits = can.installed_kits()
    counts = Counter(kit.name.casefold() for kit in kits)
    # A bare name that meant the maker's typical kit beside the user's own would be too easy to take.
    return {
        f"{kit.name} ({kit.label or 'no label'})" if kit.label or counts[kit.name.casefold()] > 1 else kit.name: kit
        for kit in kits
    }


def _chosen(kits: dict[str, InstalledKit], name: str) -> tuple[str, InstalledKit]:
    if name in kits:
        return name, kits[name]
    wanted = name.strip().casefold()
    titles = [title for title, kit in kits.items() if wanted in (title.casefold(), kit.name.casefold())]
    if len(titles) > 1:
        raise InputError(f"The analyser has several kits called {name}. Choose from {listed(map(repr, titles))}.")
    if not titles:
        similar = [repr(title) for title in kits if wanted in title.casefold()]  # without a name, all of them
        hint = f" It has {listed(similar)}." if similar else ""
        raise InputError(f"The analyser lists no kit {name!r}.{hint} 'nvna-cal kits --from ADDRESS' shows them all.")
    return titles[0], kits[titles[0]]
