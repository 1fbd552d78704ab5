"""Starting MPI and PETSc."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import cast
from uuid import uuid4

from hpcpot.errors import HpcpotError, InputError
from hpcpot.parallel import Communicator
from hpcpot.parallel.alone import Alone
from hpcpot.parallel.launcher import Launch
from hpcpot.parallel.linkage import require_same_mpi


def start_mpi() -> Communicator:
    """Return the communicator of all ranks, or `Alone` for a single process without MPI."""
    launch = Launch.detect()
    try:
        import mpi4py

        mpi4py.rc.thread_level = "serialized"
        with _on_its_own(launch) if launch.variable is None else nullcontext():
            from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        cause = str(error).splitlines()[0]
        if launch.size == 1:
            sys.modules.pop("mpi4py", None)  # ASE would try MPI again
            return cast(Communicator, Alone(cause))
        raise HpcpotError(
            f"MPI does not load ({cause}), so only one process can run; `make setup` installs it"
        ) from None

    if MPI.COMM_WORLD.size == 1 < launch.size:
        if launch.rank:
            time.sleep(3)  # the first exit ends all copies, so the one that explains goes first
        library = MPI.get_vendor()[0]
        raise InputError(
            f"the launcher started {launch.size} processes ({launch.variable}), but each is rank 0 "
            f"of 1: it does not match mpi4py's library, {library}. Use that library's mpirun, or "
            "srun with the right --mpi option"
        )
    return MPI.COMM_WORLD


@contextmanager
def _on_its_own(launch: Launch) -> Iterator[None]:
    """Configure Open MPI for a process without a launcher, so that no child inherits it."""
    scratch = Path(os.environ.get("TMPDIR") or "/tmp", f"ompi.hpcpot.{uuid4().hex[:12]}")
    settings = {
        # No daemon, which a kill would leave behind.
        "OMPI_MCA_ess_singleton_isolated": "1",
        # Such processes would share one folder, and the first to end would remove it.
        "OMPI_MCA_orte_top_session_dir": str(scratch),
    }
    added = {name: value for name, value in settings.items() if name not in os.environ}
    hidden = {name: os.environ.pop(name) for name in launch.misleading}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]
        os.environ.update(hidden)


def exit_if_mpirun_is_ending(comm: Communicator, terminated: bool, code: int) -> None:
    """Exit at once if Open MPI's mpirun was terminated.

    It then passes SIGTERM to all ranks, ignores MPI_Finalize, and kills them after 1 s.
    """
    if all(comm.allgather(terminated and Launch.detect().is_open_mpi)):
        sys.stdout.flush()
        comm.Barrier()
        os._exit(code)


def require_petsc(comm: object = None) -> None:
    """Refuse unless PETSc loads, is real in double precision, and uses mpi4py's MPI."""
    if isinstance(comm, Alone) or find_spec("petsc4py") is None:
        raise HpcpotError("large clusters need MPI and petsc4py, which `make setup` builds")
    import numpy as np
    import petsc4py.lib

    try:
        module = petsc4py.lib.ImportPETSc()  # without starting it
    except ImportError as error:
        raise HpcpotError(f"PETSc does not load ({error}); load the set-up's modules") from None
    if module.ScalarType != np.float64:
        raise HpcpotError(
            f"this PETSc computes in {np.dtype(module.ScalarType).name}, but large clusters need "
            "real numbers in double precision. Remove .venv and run `make setup PETSC_DIR=...`"
        )
    if "mpi4py.MPI" in sys.modules:
        require_same_mpi("PETSc", module)


def start_petsc(comm: Communicator) -> ModuleType:
    """Start PETSc, away from the program's arguments and signals, and return its module."""
    require_petsc(comm)
    import petsc4py

    petsc4py.init(["hpcpot", "-no_signal_handler"], comm=comm)
    from petsc4py import PETSc

    return PETSc
