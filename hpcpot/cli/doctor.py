"""`hpcpot doctor` tries BLAS, MPI, HDF5 and PETSc once each, on all ranks that were started."""

import platform
import shutil
from argparse import Namespace
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import scipy.linalg  # noqa: F401 (loads the BLAS that is reported)
from threadpoolctl import threadpool_info

from hpcpot import __version__
from hpcpot.errors import HpcpotError
from hpcpot.parallel import Communicator
from hpcpot.parallel.alone import Alone
from hpcpot.parallel.linkage import require_same_mpi
from hpcpot.parallel.stack import REMEDY
from hpcpot.parallel.stopping import StopRequest
from hpcpot.parallel.world import start_petsc


def execute(arguments: Namespace, comm: Communicator, stop: StopRequest) -> int:
    lines = {"hpcpot": f"{__version__}, Python {platform.python_version()}"}
    lines |= {name: version(name) for name in ("numpy", "scipy", "numba", "ase")}
    problems = 0
    for name, probe in (("BLAS", _blas), ("MPI", _mpi), ("HDF5", _hdf5), ("PETSc", _petsc)):
        try:
            lines[name] = probe(comm)
        except (HpcpotError, ImportError, OSError, RuntimeError) as error:
            lines[name] = f"PROBLEM: {error}"
            problems += 1
    if comm.rank == 0:
        for name, line in lines.items():
            print(f"{name:<8}{line}")
        print(f"{REMEDY}." if problems else "The stack is complete.")
    return int(problems > 0)


def _blas(comm: Communicator) -> str:
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    libraries = {f"{p['internal_api']} {p['version']}, threads: {p['num_threads']}" for p in pools}
    return "; ".join(sorted(libraries)) or "not identified"


def _mpi(comm: Communicator) -> str:
    if isinstance(comm, Alone):
        raise HpcpotError(f"it does not load ({comm.cause}), so jobs run in one process")
    from mpi4py import MPI

    library, release = MPI.get_vendor()
    launcher = shutil.which("mpirun") or "no mpirun on PATH"
    return (
        f"{library} {'.'.join(map(str, release))}, mpi4py {version('mpi4py')}, "
        f"ranks: {comm.allreduce(1)}, {launcher}"
    )


def _hdf5(comm: Communicator) -> str:
    described = f"{h5py.version.hdf5_version}, h5py {h5py.version.version}"
    if not h5py.get_config().mpi:
        raise HpcpotError(f"{described}, built without MPI, so jobs run in one process")
    from mpi4py import MPI

    require_same_mpi("h5py", h5py.h5p)
    # Each rank tries its own file, since nodes need not share a temporary folder.
    with (
        TemporaryDirectory() as folder,
        h5py.File(Path(folder, "probe.h5"), "w", driver="mpio", comm=MPI.COMM_SELF) as file,
    ):
        file["rank"] = comm.rank
    return f"{described}, parallel"


def _petsc(comm: Communicator) -> str:
    petsc = start_petsc(comm)
    vector = petsc.Vec().createMPI((1, None), comm=comm)
    vector.set(1)
    ranks = round(abs(vector.sum()))
    vector.destroy()
    release = ".".join(map(str, petsc.Sys.getVersion()))
    return f"{release}, petsc4py {version('petsc4py')}, ranks: {ranks}"
