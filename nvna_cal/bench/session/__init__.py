"""Measuring devices one after another, in a channel that stays open."""

from .measuring import Measuring

__all__ = ["Measuring"]
