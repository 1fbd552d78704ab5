"""Each rank's independent writes of whole blocks, through HDF5's MPI-IO driver."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
from mpi4py import MPI

from hpcpot.errors import HpcpotError
from hpcpot.parallel.failure import closed_together
from hpcpot.tables.layout import Columns, Table


class BlockWriter:
    def __init__(self, path: Path, file: h5py.File, fingerprint: str) -> None:
        self._path, self._file, self._fingerprint = path, file, fingerprint

    def write(self, table: Table, block: int, columns: Columns) -> None:
        for name in table.columns:
            if not np.isfinite(columns[name]).all():
                raise HpcpotError(f"block {block} of {table.path} has a {name} that is not finite")
        group = self._file[table.path]
        try:
            for name in table.columns:
                group[name][table.rows(block)] = columns[name]
            checksum = table.checksum(self._fingerprint, block, columns)
            group["block_checksum"][block] = np.uint64(checksum)
        except OSError as error:
            raise write_failure(self._path, error) from None


def write_failure(path: Path, cause: object) -> HpcpotError:
    return HpcpotError(
        f"cannot write to {path}: {cause}. Is the disk or quota full? "
        "Finished blocks are kept, and running the job again resumes it"
    )


@contextmanager
def open_for_writing(path: Path, fingerprint: str, comm: MPI.Intracomm) -> Iterator[BlockWriter]:
    """Collective."""
    if not h5py.get_config().mpi:
        raise HpcpotError("this h5py was built without MPI; `make setup` builds one with it")
    if not all(comm.allgather(os.access(path, os.R_OK | os.W_OK))):
        raise HpcpotError(
            f"cannot write to {path} from every rank: it must be writable, and on a file "
            "system that all nodes share"
        )
    file = h5py.File(path, "r+", driver="mpio", comm=comm, libver=("earliest", "v108"))
    with closed_together(file.close):
        yield BlockWriter(path, file, fingerprint)
