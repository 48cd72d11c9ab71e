"""A measurement file's text, the marks of its format, and the kinds of file that are refused by name."""

import re
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...frozen import frozen
from ..text import numbered_lines

MOST_PORTS = 64

_ROW_OF_NUMBERS = re.compile(r'[\s"]*[-+]?\.?\d[-+\d.,;eEdD"\s]*(!|$|-inf)')
_OPTION_LINE = re.compile(
    r"^[ \t]*(\[version\]|#([ \t,;]*([kmg]?hz|[syzgh]|ri|ma|db|r ?\d[\d.]*)\b)+[ \t,;]*(!|$))",
    re.IGNORECASE | re.MULTILINE,
)
_LONGEST_PREAMBLE = 2000  # lines
_SAVE_TOUCHSTONE = "Save the measurement as Touchstone (.s1p or .s2p)."


@frozen
class Source:
    """A file that has been read and decoded, with plain line feeds.

    With `expect_filler`, the caller needs only some of the parameters, so that missing ones deserve no warning.
    """

    path: Path
    text: str
    expect_filler: bool = False

    @cached_property
    def preamble(self) -> str:
        """The lines ahead of the first row of numbers, by which a format is recognised."""
        lines = []
        for number, line in numbered_lines(self.text):
            is_row = _ROW_OF_NUMBERS.match(line) and re.search(r"\d[\s,;\"]+[-+.\d]", line)
            if is_row or number > _LONGEST_PREAMBLE:
                break
            lines.append(line)
        return "\n".join(lines)

    @property
    def has_option_line(self) -> bool:
        """Whether the preamble has a Touchstone option line or version."""
        return bool(_OPTION_LINE.search(self.preamble))

    @property
    def has_touchstone_name(self) -> bool:
        """Whether it ends in .s2p, .z1p, .ts or the like."""
        return bool(re.fullmatch(r"\.([syzgh]\d+p|ts)", self.path.suffix.lower()))

    @property
    def is_citifile(self) -> bool:
        """Whether the preamble has the line that starts a CITIfile."""
        return bool(re.search(r'^[ \t"]*CITIFILE\b', self.preamble, re.IGNORECASE | re.MULTILINE))

    def comments(self) -> str:
        """Give the preamble's comment lines without their marks, for the `comments` of a Network."""
        found = re.findall(r'^[ \t"]*(?:[!#%]|COMMENT\b)(.*)', self.preamble, re.MULTILINE)
        return "\n".join(line.strip(' \t",;') for line in found)


def wave_ports(path: Path) -> int | None:
    """Give the number of ports in an extension such as .w2p, or None if `path` has another."""
    found = re.fullmatch(r"\.w([1-9]\d?)p", path.suffix.lower())
    return int(found[1]) if found and int(found[1]) <= MOST_PORTS else None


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
        r"^\s*BEGIN\s+PowerSweep\b|^\W*level_dbm\b.*\ba1_rms_h1_re\b",
        "a power sweep, which is corrected already",
        "Read it with 'nvna-cal show', or nvna_cal.read_power_sweeps.",
    ),
    _Kind(
        r"^\s*BEGIN\s+(HEADER|ABWAVES|LPDATA)\b|^\s*VAR<>",
        "a load-pull MDIF file, as AWR writes it",
        "nvna-cal does not read load-pull data. Give one sweep as Touchstone or as a wave file.",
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


def refuse_other_kinds(source: Source) -> None:
    """Raise an InputError if `source` is of a known kind that is no measurement, and say what to give in its place."""
    for kind in _KINDS:
        if re.search(kind.mark, source.preamble, re.IGNORECASE | re.MULTILINE):
            raise InputError(f"{source.path} is {kind.name}. {kind.advice}")
