"""The doctor: trying on real equipment what its drivers only assume."""

from .analyser import Trial, examine

__all__ = ["Trial", "examine"]
