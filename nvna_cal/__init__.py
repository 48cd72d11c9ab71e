"""Calibrate vector network analysers with SOLR, SOLT or SOL."""

import sys as _sys

import lazy_loader

if _logging := _sys.modules.get("logging"):  # otherwise the first record adds it: see logs.py
    _logging.getLogger(__name__).addHandler(_logging.NullHandler())

# The names in __init__.pyi are loaded on first use, so that "nvna-cal --help" does not wait for numpy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
