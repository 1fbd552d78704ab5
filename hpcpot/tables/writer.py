"""Each rank's independent writes of whole blocks.

Ranks write through parallel HDF5, with two exceptions that write the same bytes themselves.
Rank 0 does, because its other thread needs MPI to hand out tasks meanwhile. All ranks do where
MPI-IO would lock the file for each column of each block: they gather blocks, and lock once.
"""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from hpcpot.errors import HpcpotError
from hpcpot.parallel import Communicator
from hpcpot.parallel.failure import closed_together, on_root
from hpcpot.parallel.linkage import require_same_mpi
from hpcpot.tables.file_system import mpi_io_locks_each_write
from hpcpot.tables.layout import Columns, Table
from hpcpot.tables.plain_file import Piece, PlainFile
from hpcpot.tables.reader import open_tables

# Longer means fewer locks, and more work lost to a kill. The bytes bound a rank's memory.
GATHER_SECONDS = 10.0
_GATHER_BYTES = 16_000_000


class BlockWriter:
    """Blocks wait until one comes `gather_seconds` after the last save, or until `flush`."""

    def __init__(
        self,
        path: Path,
        fingerprint: str,
        save: Callable[[Sequence[Piece]], None],
        gather_seconds: float = 0.0,
    ) -> None:
        self._path, self._fingerprint, self._save = path, fingerprint, save
        self._gather_seconds = gather_seconds
        self._columns: list[Piece] = []
        self._checksums: list[Piece] = []
        self._bytes, self._saved_at = 0, time.monotonic()

    def write(self, table: Table, block: int, columns: Columns) -> None:
        """Queue one block with its checksum, and refuse values that are not finite."""
        rows, pieces = table.rows(block), []
        for name in table.columns:
            if not np.isfinite(columns[name]).all():
                raise HpcpotError(f"block {block} of {table.path} has a {name} that is not finite")
            shape = rows.stop - rows.start, *table.shapes.get(name, ())
            values = np.array(columns[name], "<f8").reshape(shape)
            pieces.append(Piece(f"{table.path}/{name}", rows.start, values))
        checksum = np.array([table.checksum(self._fingerprint, block, columns)], "<u8")
        self._columns += pieces
        self._checksums.append(Piece(f"{table.path}/block_checksum", block, checksum))
        self._bytes += sum(piece.rows.nbytes for piece in pieces)
        if time.monotonic() - self._saved_at >= self._gather_seconds or self._bytes > _GATHER_BYTES:
            self.flush()

    def flush(self) -> None:
        """Save the waiting blocks. Checksums go last, so that a block which has one is whole."""
        pieces = _joined(self._columns) + _joined(self._checksums)
        self._columns, self._checksums, self._bytes = [], [], 0
        if pieces:
            with _explaining_failure(self._path):
                self._save(pieces)
        self._saved_at = time.monotonic()


def _joined(pieces: Sequence[Piece]) -> list[Piece]:
    """Return the pieces, with neighbours in a dataset joined into one."""
    runs: list[list[Piece]] = []
    end = None
    for piece in sorted(pieces, key=lambda piece: piece[:2]):
        if piece[:2] != end:
            runs.append([])
        runs[-1].append(piece)
        end = piece.dataset, piece.first_row + len(piece.rows)
    return [run[0]._replace(rows=np.concatenate([piece.rows for piece in run])) for run in runs]


def write_failure(path: Path, cause: object) -> HpcpotError:
    """Return the error that tells the user of a failed write."""
    return HpcpotError(
        f"cannot write to {path}: {cause}. Is the disk or quota full? "
        "Finished blocks are kept, and running the job again resumes it"
    )


@contextmanager
def _explaining_failure(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise write_failure(path, error) from None


def require_shared_writing(ranks: int) -> None:
    """Refuse several ranks unless h5py was built with mpi4py's MPI library."""
    if ranks > 1 and not h5py.get_config().mpi:
        raise HpcpotError(
            f"this h5py was built without MPI, so {ranks} ranks cannot write one file. Run the job "
            "in one process, or build a parallel h5py with `make setup`"
        )
    if ranks > 1:
        require_same_mpi("h5py", h5py.h5p)


@contextmanager
def open_for_writing(path: Path, fingerprint: str, comm: Communicator) -> Iterator[BlockWriter]:
    """Yield a writer on every rank, for the caller to flush. That of rank 0 never calls MPI."""
    if not all(comm.allgather(os.access(path, os.R_OK | os.W_OK))):
        raise HpcpotError(
            f"cannot write to {path} from every rank: it must be writable, and on a file "
            "system that all nodes share"
        )
    # One host may be the server of the others.
    locking = comm.size > 1 and any(comm.allgather(mpi_io_locks_each_write(path)))
    offsets = on_root(comm, partial(dataset_offsets, path))
    with ExitStack() as opened:
        save: Callable[[Sequence[Piece]], None]
        if comm.size > 1 and not locking:
            file = h5py.File(path, "r+", libver=("earliest", "v108"), driver="mpio", comm=comm)
            opened.enter_context(closed_together(file.close))
            save = partial(_save_through_hdf5, file)
        if comm.rank == 0 or locking:
            with _explaining_failure(path):
                plain = PlainFile(path, offsets, locking)
            # NFS can report a full disk as late as this.
            opened.callback(_explaining_failure(path)(plain.close))
            save = plain.write
        yield BlockWriter(path, fingerprint, save, GATHER_SECONDS * locking)


def dataset_offsets(path: Path) -> dict[str, int]:
    """Return the first byte of each dataset that takes blocks."""
    with open_tables(path) as reader:
        offsets = reader.offsets()
    if offsets is None:
        raise HpcpotError(f"{path} has been repacked, so no more blocks can be written to it")
    return offsets


def _save_through_hdf5(file: h5py.File, pieces: Sequence[Piece]) -> None:
    """MPI-IO holds no write back, so there is no flush, which would be collective."""
    for dataset, first_row, rows in pieces:
        file[dataset][first_row : first_row + len(rows)] = rows
