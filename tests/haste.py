"""Leaving out the waits and the work that prove nothing on a simulator."""

import os
import sys
from contextlib import ExitStack, contextmanager
from functools import cache, wraps
from importlib.metadata import entry_points
from pathlib import Path
from unittest import mock

from nvna_cal.bench import discovery
from nvna_cal.bench.doctor import unit as unit_doctor
from nvna_cal.bench.unit import switching
from nvna_drivers import Link
from tests.shortcut import taking_shortcuts

SILENCE = 1.0  # s
_remembered = cache(entry_points)


def _installed(**selection):
    """Each search reads every installed package. A test that installs one of its own puts it first in the path."""
    has_its_own = any(Path(sys.path[0]).glob("*.dist-info"))
    return (entry_points if has_its_own else _remembered)(**selection)


@contextmanager
def without_idle_work():
    """A test of one of these things sets it again for itself."""
    query = Link.query

    def query_briefly(link, command, *, timeout=None, alone=False):
        """The doctor sends a query alone that it knows will get no reply."""
        return query(link, command, timeout=timeout or (min(link.timeout, SILENCE) if alone else None), alone=alone)

    patches = [
        taking_shortcuts(),
        mock.patch.object(discovery, "entry_points", _installed),
        mock.patch("nvna_cal.bench.unit.unit.entry_points", _installed),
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
