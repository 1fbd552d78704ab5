"""Computing and saving the missing blocks of one stage."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from functools import partial
from socket import gethostname

import numpy as np

from hpcpot.arrays import Flags
from hpcpot.parallel import Communicator
from hpcpot.parallel.failure import on_every_rank, on_root
from hpcpot.parallel.shared_cache import open_shared_cache
from hpcpot.parallel.stopping import StopRequest
from hpcpot.parallel.tasks import share_tasks
from hpcpot.runner.plan import CollectiveWork, Work, tasks_of
from hpcpot.tables.layout import Columns, Table
from hpcpot.tables.writer import BlockWriter

# It is called on rank 0 with each table and block that has been saved.
OnSaved = Callable[[Table, int], None]


def run_tasks(
    stage: Sequence[Work],
    done: Mapping[str, Flags],
    writer: BlockWriter,
    comm: Communicator,
    stop: StopRequest,
    on_saved: OnSaved,
) -> str | None:
    """Share a stage's missing blocks among the ranks. Return why they stopped early, or None."""
    tasks = tasks_of(stage, done)
    uses_cache = any(task.work.prepare for task in tasks)
    cache = open_shared_cache(comm) if uses_cache else None
    hosts = comm.allgather(gethostname()) if uses_cache else None

    def compute(i: int) -> list[Columns]:
        work, blocks, _ = tasks[i]
        if cache and work.prepare:
            work.prepare(blocks[0], cache)
        return [work.compute(block) for block in blocks]

    def save(i: int, results: list[Columns]) -> None:
        for block, columns in zip(tasks[i].blocks, results, strict=True):
            writer.write(tasks[i].work.table, block, columns)

    def tell(i: int) -> None:
        for block in tasks[i].blocks:
            on_saved(tasks[i].work.table, block)

    def leave() -> None:
        if cache:  # at once, since a dropped block may have left a claim that others wait for
            cache.close()
        writer.flush()

    costs = np.array([task.cost for task in tasks])
    return share_tasks(
        comm, costs, compute, save=save, stop=stop, on_finished=tell, flush=leave, hosts=hosts
    )


def run_rounds(
    stage: CollectiveWork,
    done: Mapping[str, Flags],
    writer: BlockWriter,
    comm: Communicator,
    stop: StopRequest,
    on_saved: OnSaved,
) -> str | None:
    """Compute a stage's missing blocks on all ranks in step. Return why it stopped, or None."""
    missing = np.flatnonzero(~np.all([done[table.path] for table in stage.tables], axis=0)).tolist()
    left = len(missing)

    def save(result: tuple[int, Sequence[Columns]] | None) -> tuple[int | None, str | None]:
        if result is None:
            return None, stop.reason
        block, parts = result
        for table, columns in zip(stage.tables, parts, strict=True):
            writer.write(table, block, columns)
        writer.flush()  # ranks wait for each other here, so none could save after a failure
        return block, stop.reason

    def tell(blocks: list[int]) -> None:
        for table, block in ((table, block) for table in stage.tables for block in blocks):
            if not done[table.path][block]:
                on_saved(table, block)

    # Closed here, where all ranks leave together, and not whenever each one's collector runs.
    with closing(stage.rounds(comm, missing)) as rounds:
        for result in rounds:
            reports = on_every_rank(comm, partial(save, result))
            saved = [block for block, _ in reports if block is not None]
            on_root(comm, partial(tell, saved))
            left -= len(saved)
            if left and (reason := next((reason for _, reason in reports if reason), None)):
                return reason
    return None
