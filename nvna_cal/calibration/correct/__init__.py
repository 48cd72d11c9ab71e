"""Correcting a measurement: taking it in, applying the terms, checking it, and delivering the result."""
