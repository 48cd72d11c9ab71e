"""An amplifier under one drive: its harmonic waves, its waveforms, its power sweep and its supplies."""

from .sweeps import HarmonicResult

__all__ = ["HarmonicResult"]
