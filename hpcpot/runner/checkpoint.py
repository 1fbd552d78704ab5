"""Finding out what an output file still needs."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hpcpot.arrays import Flags
from hpcpot.errors import InputError
from hpcpot.parallel.failure import on_every_rank
from hpcpot.runner.job_keys import JobSource
from hpcpot.runner.plan import Plan, tables_of
from hpcpot.tables.extension import extend_file
from hpcpot.tables.layout import Header, Table, create_file, flattened
from hpcpot.tables.reader import TableReader, open_tables
from hpcpot.tables.writer import write_failure

if TYPE_CHECKING:
    from mpi4py import MPI

_UNTOUCHED = "It is left untouched: choose another --output, or replace it with --overwrite"


def resolve_output(output: Path) -> Path:
    """Return the output's real path, so that two names for one file share one lock."""
    try:
        path = output.resolve()
        if path.exists() and not path.is_file():
            raise InputError(f"the output {output} is not a file")
        if not path.parent.is_dir():
            raise InputError(f"the folder {output.parent} for the output does not exist")
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot use {output} as the output: {error}") from None
    return path


def stored_header(source: JobSource, output: Path) -> Header | None:
    """Return the header of the file that a job would resume, if there is one of its kind."""
    # The run tells what is wrong with a file that does not open.
    with suppress(InputError, OSError):
        if output.is_file() and not source.overwrite:
            with open_tables(output) as reader:
                if reader.header.settings["kind"] == source.keys["kind"]:
                    return reader.header
    return None


def prepare_output(
    plan: Plan, path: Path, overwrite: bool, note: Callable[[str], None]
) -> dict[str, Flags]:
    """Create or resume the file, and return which blocks of each table are done."""
    if overwrite or not path.exists():
        create_file(path, plan.header, tables_of(plan))
    with _advising_another_output(), open_tables(path) as reader:
        added, grown = _changes(plan, path, reader)
        restated = plan.restated(reader.header)
    if added or grown:
        plan.try_out()  # while a finished file is still finished
    with _advising_another_output():
        if added or grown or restated:
            outdated = (plan.derived, plan.moved) if grown else ((), {})
            extend_file(path, plan.header, tables_of(plan), *outdated)
            gains = [f"the tables of {', '.join(added)}"] * bool(added) + ["more points"] * grown
            gains += restated
            note(f"{path} gains {' and '.join(gains)}; its finished blocks are kept")
        with open_tables(path) as reader:
            states = {name: reader.verify(table) for name, table in reader.tables.items()}
            repacked = reader.offsets() is None
        if repacked and not all(state.done.all() for state in states.values()):
            extend_file(path, plan.header, tables_of(plan))
            note(f"{path} was repacked, and is laid out anew; its finished blocks are kept")
    for name, state in states.items():
        if damaged := np.flatnonzero(state.damaged).tolist():
            listed = ", ".join(map(str, damaged[:10])) + (", ..." if len(damaged) > 10 else "")
            note(f"damaged blocks in {name} fail their checksum and are recomputed: {listed}")
    return {name: state.done for name, state in states.items()}


@contextmanager
def _advising_another_output() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{error}. {_UNTOUCHED}") from None


def confirm_written(path: Path, tables: Sequence[Table], comm: "MPI.Intracomm") -> None:
    """Read finished tables back on all ranks, since MPI-IO can lose a write without an error."""
    counts = on_every_rank(comm, partial(_lost_blocks, path, tables, comm.rank, comm.size))
    for table, lost in zip(tables, np.sum(counts, axis=0), strict=True):
        if lost:
            raise write_failure(path, f"{lost} blocks of {table.path} did not read back as written")


def _lost_blocks(path: Path, tables: Sequence[Table], rank: int, ranks: int) -> list[int]:
    """Return for each table how many blocks of this rank's share did not read back."""
    counts = [len(table.block_sizes) for table in tables]
    shares = [range(count * rank // ranks, count * (rank + 1) // ranks) for count in counts]
    if not any(shares):
        return [0] * len(tables)
    with open_tables(path) as reader:
        return [
            int((~reader.verify(*part).done).sum()) for part in zip(tables, shares, strict=True)
        ]


def _differences(keys: Sequence[str], stored: Header, wanted: Header) -> str:
    """Word the differences. Settings are in atomic units, so a job's key is shown as given."""
    jobs = [dict(flattened(header.job)) for header in (stored, wanted)]
    settings = [dict(flattened(header.settings)) for header in (stored, wanted)]
    units = {job["length_unit"] for job in jobs}
    texts = []
    for key in ["length_unit"] * (len(units) > 1) + [key for key in keys if key != "length_unit"]:
        is_given = jobs[0].get(key) != jobs[1].get(key)
        old, new = (values.get(key, "unset") for values in (jobs if is_given else settings))
        note = "" if is_given or units == {'"bohr"'} else "; lengths in bohr"
        texts.append(f"{key} ({old} in the file, {new} in the job{note})")
    return "; ".join(texts)


def _changes(plan: Plan, path: Path, reader: TableReader) -> tuple[list[str], bool]:
    """Return the sections that the file gains, and whether it grows; refuse other differences."""
    settings = plan.header.settings
    new = set(settings) - set(reader.header.settings)
    added = sorted(new.intersection(plan.additions))
    stored = dict(flattened(reader.header.settings))
    wanted = dict(flattened({key: value for key, value in settings.items() if key not in added}))
    grown = plan.outgrown(reader.header) | {
        key
        for key, count in wanted.items()
        if key.startswith(plan.growing) and int(count) > int(stored.get(key, -1))
    }
    differing = [
        key
        for key in sorted(stored | wanted)
        if stored.get(key) != wanted.get(key) and key not in grown
    ]
    if differing:
        differences = _differences(differing, reader.header, plan.header)
        raise InputError(f"{path} is from a different job: {differences}")
    lacking = {table.name for table in tables_of(plan) if table.path not in reader.tables}
    added = added or sorted(lacking.intersection(plan.later_tables))
    for table in tables_of(plan):
        if grown and table.name in plan.derived:
            continue
        in_file = reader.tables.get(table.path, table if added or grown else None)
        moved = plan.moved.get(table.name, 0)
        kept = slice(len(in_file.block_starts) - moved if in_file and grown else None)
        if not (
            in_file
            and in_file.columns == table.columns
            and np.array_equal(in_file.block_starts[kept], table.block_starts[kept])
        ):
            raise InputError(f"{path} is damaged: {table.path} is not laid out as its job says")
    return added, bool(grown)
