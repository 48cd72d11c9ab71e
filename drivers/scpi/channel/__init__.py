"""The private channel of a run, and the parts that take its sweeps."""
