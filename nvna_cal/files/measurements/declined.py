"""Files that are taken for measurements but cannot serve as one. Each is refused by its real name."""

import re
from typing import NamedTuple, NoReturn

from ...errors import InputError
from .source import Source

_SAVE_TOUCHSTONE = "Save the measurement as Touchstone (.s1p or .s2p)."


class _Kind(NamedTuple):
    mark: str  # a regular expression for the lines ahead of the data
    name: str
    advice: str


_KINDS = (
    _Kind(
        r"^\W*Frequency\W+Formatted Data",
        "an ENA trace, which does not say what the screen showed",
        _SAVE_TOUCHSTONE,
    ),
    _Kind(
        r"^\W*(Calibration data for NanoVNA-Saver|Hz\W+ShortR\W+ShortI)",
        "a NanoVNA-Saver calibration, which holds the raw readings of several standards",
        "Reset the calibration there, and save each standard as Touchstone.",
    ),
    _Kind(
        r"^\s*BEGIN\s+(ACDATA|NDATA|DSCRDATA)|^\s*VAR\s+[^=\n]+=",
        "an MDIF file, which holds several sweeps",
        _SAVE_TOUCHSTONE,
    ),
    _Kind(
        r"^\W*SDATCV\b",
        "a METAS VNA Tools covariance file (.sdatcv)",
        "Export it as CITIfile or Touchstone.",
    ),
    _Kind(
        r"^#VNACal\b",
        "a libvna calibration, which holds error terms",
        "Give the raw measurements of the standards.",
    ),
    _Kind(r"\A\s*<Qucs Dataset", "a Qucs data set", _SAVE_TOUCHSTONE),
    _Kind(
        r"\A\s*(<\?xml|<[a-z!][^>]*>\s*<)",
        "an XML file, such as a kit or an analyser's state",
        f"A kit goes with --kit. {_SAVE_TOUCHSTONE}",
    ),
    _Kind(
        r'\A\s*\{\s*"',
        "a JSON file, such as a LibreVNA kit, calibration or set-up",
        f"A kit goes with --kit. {_SAVE_TOUCHSTONE}",
    ),
)


def _kind_of(source: Source) -> _Kind | None:
    if re.fullmatch(r"\.([syzgh]\d+p|ts)", source.path.suffix.lower()) and source.has_option_line:
        return None
    return next((kind for kind in _KINDS if re.search(kind.mark, source.preamble, re.IGNORECASE | re.MULTILINE)), None)


def recognises(source: Source) -> bool:
    """Tell whether `source` is of a kind that is known, and of no use as a measurement."""
    return _kind_of(source) is not None


def read(source: Source) -> NoReturn:
    """Raise the InputError that says what `source` is, and what to give in its place."""
    kind = _kind_of(source)
    assert kind is not None
    raise InputError(f"{source.path} is {kind.name}. {kind.advice}")
