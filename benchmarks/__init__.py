"""Speed and memory beside a peer, all on one thread a process."""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
