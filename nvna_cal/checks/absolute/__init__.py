"""The checks of power and phase: the combs, the drive, a probe, and a power sweep."""
