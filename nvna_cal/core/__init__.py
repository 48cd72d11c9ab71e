"""The maths: numpy only, no I/O."""
