"""The steps of a run: their kinds, their order, the equipment that takes them, and their figures."""
