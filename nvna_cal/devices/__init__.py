"""Corrected devices: their figures, their limits, and the lot that they belong to."""
