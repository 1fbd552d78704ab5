"""Running any plan: lock the output, resume it, share the missing blocks, stop cleanly."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Protocol

import numpy as np
from mpi4py import MPI

from hpcpot.arrays import Flags
from hpcpot.errors import InputError
from hpcpot.parallel.failure import on_root
from hpcpot.parallel.stopping import Interrupted, StopRequest
from hpcpot.parallel.tasks import share_tasks
from hpcpot.tables.lock import OutputLock
from hpcpot.tables.writer import open_for_writing
from hpcpot.workflows.checkpoint import confirm_written, prepare_output, resolve_output
from hpcpot.workflows.plan import Plan, Work

Task = tuple[Work, int]


class Progress(Protocol):
    """Called on rank 0 only."""

    def note(self, text: str) -> None: ...

    def start(self, points: int, done: int, cost_left: float) -> None: ...

    def advance(self, points: int, cost: float) -> None: ...


def run_plan(
    plan: Plan, comm: MPI.Intracomm, stop: StopRequest, progress: Progress, overwrite: bool = False
) -> str | None:
    """Collective. Returns why the run stopped early, or None when the file is complete."""
    if not all(comm.allgather(plan.header.fingerprint == comm.bcast(plan.header.fingerprint))):
        raise InputError("the ranks read different jobs; was a file changed during the start?")
    path = on_root(comm, partial(resolve_output, plan.output))
    with ExitStack() as held:
        on_root(comm, partial(_lock, path, held, progress))
        done = on_root(comm, partial(_prepare, plan, path, overwrite, stop, progress))
        if done is None:
            return on_root(comm, lambda: stop.reason)
        stages = [_missing_blocks(stage, done) for stage in plan.stages()]
        if comm.rank == 0:
            _announce(plan, [task for tasks in stages for task in tasks], progress)
        for tasks in filter(None, stages):
            if reason := _run_stage(plan, path, tasks, comm, stop, progress):
                return reason
            names = sorted({work.table.path for work, _ in tasks})
            on_root(comm, partial(confirm_written, path, names))
    return None


def _lock(path: Path, held: ExitStack, progress: Progress) -> None:
    lock = OutputLock(path)
    held.callback(lock.release)
    if not lock.enforced:
        progress.note(f"warning: {path.parent} has no file locks, so a second run goes unnoticed")


def _prepare(
    plan: Plan, path: Path, overwrite: bool, stop: StopRequest, progress: Progress
) -> dict[str, Flags] | None:
    """None if an urgent signal came first. The file is then either absent or whole."""
    try:
        if overwrite or not path.exists():
            with stop.interruptible():
                plan.try_out()
    except Interrupted:
        return None
    return prepare_output(plan, path, overwrite, progress.note)


def _missing_blocks(stage: Sequence[Work], done: Mapping[str, Flags]) -> list[Task]:
    return [
        (work, int(block)) for work in stage for block in np.flatnonzero(~done[work.table.path])
    ]


def _size(task: Task) -> tuple[int, float]:
    work, block = task
    rows = work.table.rows(block)
    return rows.stop - rows.start, (rows.stop - rows.start) * work.point_cost


def _announce(plan: Plan, tasks: list[Task], progress: Progress) -> None:
    points = sum(work.table.points for stage in plan.stages() for work in stage)
    sizes = [_size(task) for task in tasks]
    progress.start(points, points - sum(size[0] for size in sizes), sum(size[1] for size in sizes))


def _run_stage(
    plan: Plan,
    path: Path,
    tasks: list[Task],
    comm: MPI.Intracomm,
    stop: StopRequest,
    progress: Progress,
) -> str | None:
    with open_for_writing(path, plan.header.fingerprint, comm) as writer:
        reason = share_tasks(
            comm,
            len(tasks),
            compute=lambda i: tasks[i][0].compute(tasks[i][1]),
            save=lambda i, columns: writer.write(tasks[i][0].table, tasks[i][1], columns),
            stop=stop,
            on_finished=lambda i: progress.advance(*_size(tasks[i])),
        )
    comm.Barrier()  # every rank's blocks are in the file before any rank reads it
    return reason
