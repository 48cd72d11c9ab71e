"""The CSV that Keysight's PNA, FieldFox and their kin save: a block of named columns for each channel.

For example::

    !CSV A.01.01
    BEGIN CH1_DATA
    Freq(Hz),S11(REAL),S11(IMAG)
    1000000000,0,0.5
    END
"""

import re
from collections.abc import Iterator

from ...core.arrays import Real
from ...core.grid import same_grid
from ..delimited import Heading, find_heading
from ..text import problem
from .measured import Measured
from .source import Source
from .trace_export import is_heading, read_traces
from .traces import Trace, assemble

_BEGIN = re.compile(r'^[ \t"]*BEGIN\b.*', re.IGNORECASE | re.MULTILINE)
_END = re.compile(r'\n[ \t"]*END\b', re.IGNORECASE)


def recognises(source: Source) -> bool:
    """Tell whether the rows of `source` stand in a block that starts with BEGIN."""
    return bool(_BEGIN.search(source.preamble)) and not source.has_option_line


def read(source: Source) -> Measured:
    """Read the traces of every block by their names.

    Parameters
    ----------
    source : Source

    Returns
    -------
    Measured
        Waves if the traces are the receivers, such as ``"A,1"`` and ``"R1,1"``.

    Raises
    ------
    InputError
        If the file is cut short, its channels differ in frequencies, a trace has no phase, or a row is faulty.
    """
    sweeps: list[Real] = []
    traces: list[Trace] = []
    for heading, text in _blocks(source):
        frequency, own = read_traces(source.path, text, heading)
        sweeps.append(frequency)
        traces += own
        if not same_grid(frequency, sweeps[0]):
            raise problem(source.path, heading.line, "this channel has other frequencies. Save one channel a file.")
    return assemble(source, sweeps[0], traces)


def _blocks(source: Source) -> Iterator[tuple[Heading, str]]:
    """Each block's heading, and its text with empty lines in place of all that is ahead of it."""
    text = source.text
    position = 0
    while begin := _BEGIN.search(text, position):
        line = text.count("\n", 0, begin.start()) + 1
        end = _END.search(text, begin.end())
        if end is None:
            raise problem(source.path, line, "this block has no END, so the file is cut short. Save it again.")
        block = "\n" * (line - 1) + text[begin.end() : end.start()]
        heading = find_heading(block, is_heading)
        if heading is None:
            message = "this block does not name its columns, as a FieldFox's formatted traces do not."
            raise problem(source.path, line, f"{message} Save the measurement as Touchstone.")
        yield heading, block
        position = end.end()
