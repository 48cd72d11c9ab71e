"""The program nvna-cal, as a process of its own."""

import gc
import os


def run() -> int:
    """Run the command line of this process, and return its exit code."""
    # Importing makes many objects that live to the end. Searching them for garbage would take a fifth of a short run.
    gc.set_threshold(100_000)
    # Our matrices are too small for threads to help, and numpy would start one for each processor.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Once it has seen a large block freed, the C library of Linux keeps memory for reuse. Otherwise it would fetch
    # new pages for every long file, which takes a tenth of the time.
    bytes(24 << 20)

    from .cli import main

    code = main()
    gc.freeze()  # Python would search them once more on the way out
    return code


if __name__ == "__main__":
    raise SystemExit(run())
