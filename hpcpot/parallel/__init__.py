"""MPI: starting it, sharing tasks, stopping on a signal, and failing together."""
