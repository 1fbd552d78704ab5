"""Reading a table file, also while a run writes to it. Only checksums tell what is done."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from hpcpot.arrays import Flags, Floats, Integers
from hpcpot.errors import HpcpotError, InputError
from hpcpot.tables.layout import FORMAT, FORMAT_VERSION, UNWRITTEN, VERDICT, Header, Table
from hpcpot.units import BOHR_PER_UNIT

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_BYTES_PER_READ = 10_000_000
_ROWS_WORTH_A_SEEK = 2000
_CHECKSUM_TYPE = {"block_checksum": "<u8"}
# What h5py and json raise on a header or layout that is not what it should be.
_BAD_LAYOUT = (OSError, KeyError, ValueError, TypeError, RuntimeError, IndexError, AttributeError)


@dataclass(frozen=True)
class BlockStates:
    done: Flags
    damaged: Flags  # once finished, but no longer matching the checksum


class TableReader:
    """An open table file. Its layout is checked at once, so later only a read can show damage."""

    def __init__(self, path: Path, file: h5py.File, identity: os.stat_result) -> None:
        """`identity` tells the open file from one that has since taken its name."""
        self.path, self.identity, self._file = path, identity, file
        self._finished: set[str] = set()
        attributes = file.attrs
        if str(attributes.get("format")) != FORMAT:
            raise InputError(f"{path} is an HDF5 file, but not one of hpcpot's")
        if attributes["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {attributes['format_version']}, from hpcpot "
                f"{attributes['program_version']}; this hpcpot reads up to {FORMAT_VERSION}"
            )
        job, settings = json.loads(attributes["job"]), json.loads(attributes["settings"])
        self.program_version = attributes["program_version"]
        self.header = Header(attributes["title"], job, settings)
        if self.header.fingerprint != attributes["fingerprint"]:
            raise ValueError("its settings do not match their fingerprint")
        if "kind" in settings and job["length_unit"] not in BOHR_PER_UNIT:
            raise ValueError("its job has no known unit of length")
        self.tables = {name: self._describe(name) for name in json.loads(attributes["tables"])}
        self._verdict = file.get(VERDICT)  # the first release laid out none
        if self._verdict is not None and (self._verdict.ndim, self._verdict.dtype) != (1, "u1"):
            raise ValueError(f"its {VERDICT} is not a row of bytes")

    def verify(self, table: Table, blocks: range | None = None) -> BlockStates:
        """Return which blocks are done and which are damaged, of all or of a range of them."""
        group, fingerprint = self._file[table.path], self.header.fingerprint
        blocks = range(len(table.block_sizes)) if blocks is None else blocks
        # Checksums are written last and read first, so a block in progress never looks damaged.
        stored = self._rows(group["block_checksum"], slice(blocks.start, blocks.stop))
        written, done = stored != UNWRITTEN, np.zeros(len(stored), dtype=bool)
        stride = max(_BYTES_PER_READ // (table.row_bytes * int(table.block_sizes.max())), 1)
        for first in range(0, len(stored), stride):
            if not written[first : first + stride].any():
                continue
            part = blocks[first : first + stride]
            starts = table.block_starts[part.start : part.stop + 1]
            stretch = slice(starts[0], starts[-1])
            chunk = {name: self._rows(group[name], stretch) for name in table.columns}
            for i in np.flatnonzero(written[first : first + stride]).tolist():
                rows = slice(starts[i] - starts[0], starts[i + 1] - starts[0])
                columns = {name: values[rows] for name, values in chunk.items()}
                checksum = table.checksum(fingerprint, part[i], columns)
                done[first + i] = checksum == int(stored[first + i])
        return BlockStates(done, ~done & written)

    def read(self, table: Table) -> dict[str, Floats]:
        """Return all columns of a finished table."""
        self.require_finished(table)
        return {name: self.read_rows(table, name, slice(None)) for name in table.columns}

    def is_finished(self, table: Table) -> bool:
        """Return whether all blocks match their checksums. A finished table is verified once."""
        if table.path not in self._finished and self.verify(table).done.all():
            self._finished.add(table.path)
        return table.path in self._finished

    def require_finished(self, table: Table) -> None:
        if not self.is_finished(table):
            states = self.verify(table)
            state = "damaged" if states.damaged.any() else "not finished"
            raise InputError(
                f"{self.path} is {state}: {table.path} has {table.block_sizes[states.done].sum()} "
                f"of {table.points} points; run its job again to complete it"
            )

    def has(self, name: str) -> bool:
        """Return whether the file has a table of this name."""
        return any(table.name == name for table in self.tables.values())

    def columns(self, name: str) -> dict[str, Floats]:
        """Return the columns of the finished table of this name, in a file that has only one."""
        return self.read(next(table for table in self.tables.values() if table.name == name))

    def read_rows(self, table: Table, column: str, rows: slice) -> Floats:
        """Return some rows of a column that the caller knows to be finished."""
        return self._rows(self._file[table.path][column], rows)

    def read_scattered(self, table: Table, column: str, rows: Integers) -> Floats:
        """Return finished rows in any order. Rows that lie near each other are read together."""
        dataset = self._file[table.path][column]
        distinct, index = np.unique(rows, return_inverse=True)
        runs = np.split(distinct, np.flatnonzero(np.diff(distinct) > _ROWS_WORTH_A_SEEK) + 1)
        parts = [self._rows(dataset, slice(run[0], run[-1] + 1))[run - run[0]] for run in runs]
        return np.concatenate(parts)[index]

    def offsets(self) -> dict[str, int] | None:
        """Return the first byte of each dataset that takes blocks, or None if they are repacked."""
        offsets = {}
        for table in self.tables.values():
            for name, number in (dict.fromkeys(table.columns, "<f8") | _CHECKSUM_TYPE).items():
                dataset = self._file[table.path][name]
                offset = dataset.id.get_offset() if dataset.size else 0
                if offset is None or dataset.dtype != number:
                    return None
                offsets[f"{table.path}/{name}"] = offset
        return offsets

    def verdict_room(self) -> tuple[int | None, bytes]:
        """Return the offset of the room for a verdict, if it can be written, and what it holds."""
        if self._verdict is None:
            return None, b""
        return self._verdict.id.get_offset(), self._rows(self._verdict, slice(None)).tobytes()

    def _rows(self, dataset: h5py.Dataset, rows: slice) -> Floats:
        try:
            return np.asarray(dataset[rows])
        except OSError as error:
            raise _damaged(self.path, error) from None

    def _describe(self, path: str) -> Table:
        group = self._file[path]
        name, species = path.split("/")
        coordinates, values = (
            {column: group[column].attrs["units"] for column in group.attrs[role]}
            for role in ("coordinates", "values")
        )
        starts = np.append(group["block_start"][:], len(group[next(iter(values))]))
        if starts[0] != 0 or (np.diff(starts) <= 0).any():
            raise ValueError(f"the block boundaries of {path} are out of order")
        lengths = dict.fromkeys(coordinates | values, starts[-1])
        for column, length in (lengths | {"block_checksum": len(starts) - 1}).items():
            dataset = group[column]
            if dataset.shape[0] != length or dataset.dtype.kind not in "fiu":
                raise ValueError(f"{path}/{column} is not a column of {length} numbers")
        shapes = {column: group[column].shape[1:] for column in values}
        return Table(name, tuple(species.split(",")), coordinates, values, starts, shapes)


@contextmanager
def open_tables(path: Path) -> Iterator[TableReader]:
    """Yield a reader of the file. A file that is damaged raises an InputError."""
    with ExitStack() as opened:
        try:
            stream = opened.enter_context(path.open("rb", buffering=0))
            start = stream.read(len(_SIGNATURE))
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        if start != _SIGNATURE:
            what = "empty or truncated" if _SIGNATURE.startswith(start) else "not an HDF5 file"
            raise InputError(f"{path} is {what}, so it is not an hpcpot table")
        try:
            # Through Python's own file, HDF5 neither locks it nor minds that it is open elsewhere.
            file = opened.enter_context(h5py.File(stream, "r"))
            reader = TableReader(path, file, os.fstat(stream.fileno()))
        except HpcpotError:
            raise
        except _BAD_LAYOUT as error:
            raise _damaged(path, error) from None
        yield reader  # what the caller raises is no fault of the file


def _damaged(path: Path, error: Exception) -> InputError:
    what = "truncated" if "truncated" in str(error) else "truncated or damaged"
    return InputError(f"{path} is {what}: {error}")


def read_table(path: Path, table: Table) -> dict[str, Floats]:
    """Return all columns of one finished table."""
    with open_tables(path) as reader:
        return reader.read(table)
