"""What a job kind tells the runner."""

import resource
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpcpot.arrays import Flags, Floats
from hpcpot.parallel import Communicator
from hpcpot.parallel.shared_cache import SharedCache
from hpcpot.tables.layout import Columns, Header, Table


@dataclass(frozen=True)
class Work:
    """A table, and how to compute one of its blocks on any rank."""

    table: Table
    compute: Callable[[int], Columns]
    point_cost: float = 1.0  # relative to the job's other tables, to share them out
    # Blocks of one group are computed together across tables, since they share cached bonds.
    cache_group: Callable[[int], int] = lambda _: 0
    # The blocks that one rank takes together, in an order that keeps caches warm.
    batches: Sequence[Sequence[int]] | None = None
    # Called with a batch's first block, if the host has other ranks to help fill the caches.
    prepare: Callable[[int, SharedCache], None] | None = None


class Task(NamedTuple):
    work: Work
    blocks: list[int]
    cost: float


Rounds = Generator[tuple[int, Sequence[Columns]] | None, None, None]


@dataclass(frozen=True)
class CollectiveWork:
    """Tables with equally many blocks, which all ranks compute in step. It is a stage on its own.

    `rounds(comm, missing blocks)` yields equally often on every rank: a block's number with its
    columns for each table, or None from a rank that has nothing in that round.
    """

    tables: Sequence[Table]
    rounds: Callable[[Communicator, list[int]], Rounds]
    point_cost: float = 1.0
    block_costs: Sequence[float] | None = None  # in place of point_cost, where rows tell nothing


Stage = Sequence[Work] | CollectiveWork


@dataclass(frozen=True)
class Estimate:
    core_seconds: float
    bytes_per_rank: int


class Plan(ABC):
    """Building a plan is quick, and gives the same tables and blocks on any number of ranks."""

    header: Header
    output: Path
    # Settings that add tables and change no other, so that a file without them can gain them.
    additions: Sequence[str] = ()
    later_tables: Sequence[str] = ()  # which a file from an earlier release lacks, and gains
    # Beginnings of dotted settings that count rows. A file may gain them, or have them raised: its
    # tables then grow at their ends, and those named in `derived` are computed anew.
    growing: tuple[str, ...] = ()
    derived: Sequence[str] = ()
    moved: Mapping[str, int] = {}  # how many last blocks of a table follow its new ones, by name

    @abstractmethod
    def stages(self) -> Sequence[Stage]:
        """Return the stages. Each starts when those before it can be read from `output`."""

    @abstractmethod
    def try_out(self) -> None:
        """Raise an InputError for what would otherwise fail only in the middle of the run.

        Every rank calls it, and it must not communicate.
        """

    @abstractmethod
    def estimate(self) -> Estimate:
        """Return the job's cost, from timing a sample of its work on this machine."""

    @abstractmethod
    def summary(self) -> list[str]:
        """Return the lines that describe the finished file."""

    def settle(self, comm: Communicator) -> Iterator[str | None]:
        """Find the settings that the job leaves open, on all ranks, before its file is created.

        It yields equally often on every rank: a line to print, or None.
        """
        yield from ()

    def wants_warnings(self) -> bool:
        """Return whether a finished run should take the time to look for its model's warnings."""
        return False

    def is_quick_to_judge(self) -> bool:
        """Whether a run that does not want the warnings should still store them for `load`."""
        return False

    def outgrown(self, stored: Header) -> set[str]:
        """Return the settings, beside `growing`, that differ only since the job has more rows."""
        return set()

    def restated(self, stored: Header) -> list[str]:
        """Return what the job now says otherwise than its file, though no table depends on it."""
        return []


def costed_tables(stage: Stage) -> list[tuple[Table, Floats]]:
    """Return each table of a stage, with the costs of its blocks."""
    if not isinstance(stage, CollectiveWork):
        return [(work.table, work.point_cost * work.table.block_sizes) for work in stage]
    if stage.block_costs is None:
        return [(table, stage.point_cost * table.block_sizes) for table in stage.tables]
    return [(table, np.array(stage.block_costs) / len(stage.tables)) for table in stage.tables]


def tasks_of(stage: Sequence[Work], done: Mapping[str, Flags] | None = None) -> list[Task]:
    """Return the tasks that are not `done`, ordered so that neighbours share most cached work."""
    tasks = []
    for work, (table, costs) in zip(stage, costed_tables(stage), strict=True):
        for batch in work.batches or [[block] for block in range(len(costs))]:
            if blocks := [block for block in batch if not (done and done[table.path][block])]:
                tasks.append(Task(work, blocks, sum(costs[block] for block in blocks)))
    return sorted(tasks, key=lambda task: task.work.cache_group(task.blocks[0]))


def merged_stages(*plans: Sequence[Sequence[Work]]) -> list[list[Work]]:
    """Return the stages of independent plans side by side, the n-th of each in one stage."""
    return [list(chain(*stages)) for stages in zip_longest(*plans, fillvalue=())]


def tables_of(plan: Plan) -> list[Table]:
    return [table for stage in plan.stages() for table, _ in costed_tables(stage)]


def peak_bytes() -> int:
    """Return the most memory that this process has held so far."""
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
