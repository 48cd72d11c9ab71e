"""What a .nvcal file holds, once it is in memory."""

from ...core.model import ErrorModel
from ...findings import Finding
from ...frozen import frozen
from ...run import Run
from ...run.imported import Imported


@frozen(eq=False)
class Stored:
    """The content of a .nvcal file.

    Attributes
    ----------
    origin : Run or Imported
        The run, with its plan, readings and record; or where the error terms came from, if they have no run.
    model : ErrorModel or None
        The solved error terms, or None while the run is unfinished.
    findings : tuple of Finding
        What the checks found when it was solved.
    """

    origin: Run | Imported
    model: ErrorModel | None = None
    findings: tuple[Finding, ...] = ()
