"""Leaving out the waits and the work that prove nothing on a simulator."""

import os
import sys
from contextlib import ExitStack, contextmanager
from functools import cache, wraps
from importlib.metadata import entry_points
from unittest import mock

from nvna_cal.bench import discovery
from nvna_cal.bench.doctor import unit as unit_doctor
from nvna_cal.bench.unit import switching
from nvna_drivers import Link

SILENCE = 1.0  # s


@contextmanager
def without_idle_work():
    """A test of one of these things sets it again for itself."""
    usual_path, remembered, query = list(sys.path), cache(entry_points), Link.query

    def installed(**selection):
        """Each search reads every installed package. A test that installs one of its own adds to the path."""
        return (remembered if sys.path == usual_path else entry_points)(**selection)

    def query_briefly(link, command, *, timeout=None, alone=False):
        """The doctor sends a query alone that it knows will get no reply."""
        return query(link, command, timeout=timeout or (min(link.timeout, SILENCE) if alone else None), alone=alone)

    patches = [
        mock.patch.object(discovery, "entry_points", installed),
        mock.patch.object(Link, "query", wraps(query)(query_briefly)),
        mock.patch.object(os, "fsync", lambda descriptor: None),
        # A simulated unit switches at once.
        mock.patch.multiple(switching, SHORT_WAIT=0.0, LONG_WAIT=0.01),
        mock.patch.object(unit_doctor, "LONG_WAIT", 0.01),
    ]
    with ExitStack() as stack:
        for patch in patches:
            stack.enter_context(patch)
        yield
