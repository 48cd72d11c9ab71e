"""The program nvna-cal, as a process of its own."""

import atexit
import gc
import os
import sys
from contextlib import suppress

_ON_FILES_ALONE = ("solve", "apply")  # these close all that they open, and start no thread


def run() -> int:
    """Run the command line of this process, and return its exit code."""
    # Importing makes many objects that live to the end. Searching them for garbage would take a fifth of a short run.
    gc.set_threshold(100_000)
    # Our matrices are too small for threads to help, and numpy would start one for each processor.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Once it has seen a large block freed, the C library of Linux keeps memory for reuse. Otherwise it would fetch
    # new pages for every long file, which takes a tenth of the time.
    bytes(24 << 20)
    code = 1
    if sys.argv[1:] and sys.argv[1] in _ON_FILES_ALONE:
        atexit.register(lambda: _leave(code))  # first, so that it runs after whatever the libraries register

    from .cli import main

    code = main()
    gc.freeze()  # Python would search them once more on the way out
    return code


def _leave(code: int) -> None:
    """End the process without taking its modules apart one by one, which is a thirtieth of a short run."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(code)


if __name__ == "__main__":
    raise SystemExit(run())
