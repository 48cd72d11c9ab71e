import os

# Our matrices are too small for threads to help, and they would take the processors from the other tests.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
