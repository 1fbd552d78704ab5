"""MPI: starting it, sharing tasks, stopping on a signal, and failing together."""

from typing import TYPE_CHECKING

# Importing mpi4py's class would start MPI, which `world.start_mpi` must do first, or do without.
if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm as Communicator
else:
    Communicator = object

__all__ = ["Communicator"]
