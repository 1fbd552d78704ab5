"""A shared-memory cache: what one rank has built, kept for the other ranks of its host.

The cache is a nameless file of records, so it ends with the last process that has it open. A rank
claims a key while it builds, by a lock on a byte of its own. No MPI is needed after the opening,
and a cache that is full or cannot be locked only leaves each rank to build for itself.
"""

import errno
import fcntl
import hashlib
import os
import struct
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hpcpot.parallel import Communicator

BYTES_PER_RANK = 100_000_000
_MEMORY_FOLDER = Path("/dev/shm")
_HEADER = struct.Struct("16sq")  # a key's digest, and the length of its data
_RECORDS = 0  # the byte whose lock guards the records; claims lie beyond it


class Claimed(Exception):
    """Another rank is building the entry that was asked for."""


class SharedCache:
    """A cache in the file `path`, which needs to exist only until the cache is open."""

    def __init__(self, path: str, capacity: int) -> None:
        self._file = os.open(path, os.O_RDWR | os.O_APPEND)
        self._capacity, self._end, self._full = capacity, 0, False
        self._places: dict[bytes, tuple[int, int]] = {}  # length and offset

    def fetch(self, key: str, build: Callable[[], bytes], wait: bool = True) -> bytes | None:
        """Return the key's data, built by the first rank to ask, or None if there is no room."""
        digest = hashlib.sha256(key.encode()).digest()[:16]
        with suppress(OSError):
            if digest not in self._places and not self._full:
                with self._locked(1 + int.from_bytes(digest[:7], "little"), wait):
                    with self._locked(_RECORDS):
                        self._catch_up()
                    if digest not in self._places:
                        return self._add(digest, build())
            if digest in self._places:
                return os.pread(self._file, *self._places[digest])
        return None

    def close(self) -> None:
        """Close the cache, and give up any claim."""
        os.close(self._file)

    def _add(self, digest: bytes, data: bytes) -> bytes:
        record, self._full = _HEADER.pack(digest, len(data)) + data, True
        with suppress(OSError), self._locked(_RECORDS):
            self._catch_up()
            if self._end + len(record) <= self._capacity:
                os.ftruncate(self._file, self._end)  # of a record that found no room
                self._full = os.write(self._file, record) < len(record)
        return data

    def _catch_up(self) -> None:
        size = os.fstat(self._file).st_size
        while (start := self._end + _HEADER.size) <= size:
            digest, length = _HEADER.unpack(os.pread(self._file, _HEADER.size, self._end))
            if start + length > size:
                break
            self._places[digest], self._end = (length, start), start + length

    @contextmanager
    def _locked(self, byte: int, wait: bool = True) -> Iterator[None]:
        try:
            fcntl.lockf(self._file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB), 1, byte)
        except OSError as error:
            if not wait and error.errno in (errno.EAGAIN, errno.EACCES):
                raise Claimed from None
            raise
        try:
            yield
        finally:
            fcntl.lockf(self._file, fcntl.LOCK_UN, 1, byte)


def open_shared_cache(comm: Communicator) -> SharedCache | None:
    """Open the host's cache on all ranks. Return None for a lone rank, or if none opens."""
    if comm.size == 1:
        return None
    from mpi4py import MPI

    host, path, cache = comm.Split_type(MPI.COMM_TYPE_SHARED), None, None
    if host.rank == 0 and host.size > 1:
        with suppress(OSError):
            folder = _MEMORY_FOLDER if _MEMORY_FOLDER.is_dir() else None
            descriptor, path = tempfile.mkstemp(prefix="hpcpot-cache-", dir=folder)
            os.close(descriptor)
    if path := host.bcast(path):
        with suppress(OSError):
            cache = SharedCache(path, BYTES_PER_RANK * host.size)
        host.Barrier()
        if host.rank == 0:
            Path(path).unlink(missing_ok=True)
    host.Free()
    return cache
