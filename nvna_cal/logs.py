"""Records for Python's logging, under "nvna_cal.steps", ".sweeps", ".findings", ".pushes" and ".files".

Importing logging would slow every command down. While no other module has imported it, nobody can be listening.
"""

import sys
from functools import cache
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import logging

_LEVELS = {"debug": 10, "info": 20, "warning": 30, "error": 40}


def log(topic: Literal["steps", "sweeps", "findings", "pushes", "files"], message: object, level: str = "info") -> None:
    """Record a `message`, which becomes text only if a handler wants it. The `level` may be a finding's severity."""
    if "logging" in sys.modules:
        _package_logger().getChild(topic).log(_LEVELS[level], "%s", message, stacklevel=2)


@cache
def _package_logger() -> "logging.Logger":
    import logging

    logger = logging.getLogger("nvna_cal")
    if not any(isinstance(handler, logging.NullHandler) for handler in logger.handlers):
        logger.addHandler(logging.NullHandler())  # or Python would print each warning a second time
    return logger
