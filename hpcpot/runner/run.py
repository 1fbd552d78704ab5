"""Running any plan: lock the output, resume it, share the missing blocks, stop cleanly."""

from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Protocol

from hpcpot.arrays import Flags, Floats
from hpcpot.errors import InputError
from hpcpot.parallel import Communicator
from hpcpot.parallel.failure import on_every_rank, on_root
from hpcpot.parallel.stopping import Interrupted, StopRequest
from hpcpot.runner.checkpoint import confirm_written, prepare_output, resolve_output
from hpcpot.runner.plan import CollectiveWork, Plan, costed_tables
from hpcpot.runner.stages import run_rounds, run_tasks
from hpcpot.tables.layout import Table
from hpcpot.tables.lock import OutputLock
from hpcpot.tables.writer import open_for_writing, require_shared_writing


class Progress(Protocol):
    """What a run reports to. Its methods are called on rank 0 only."""

    def note(self, text: str) -> None: ...

    def start(self, points: int, done: int, cost: float, cost_left: float) -> None:
        """Begin with the job's points, those already done, its whole cost and the cost left."""

    def advance(self, points: int, cost: float) -> None:
        """Count a saved block, with its points and its cost."""


def run_plan(
    plan: Plan,
    comm: Communicator,
    stop: StopRequest,
    progress: Progress,
    overwrite: bool = False,
) -> str | None:
    """Run a plan on all ranks, and return why it stopped early, or None if the file is complete."""
    require_shared_writing(comm.size)
    if not all(comm.allgather(plan.header.fingerprint == comm.bcast(plan.header.fingerprint))):
        raise InputError("the ranks read different jobs; was a file changed during the start?")
    path = on_root(comm, partial(resolve_output, plan.output))
    with ExitStack() as held:
        on_root(comm, partial(_lock, path, held, progress))
        if on_root(comm, lambda: overwrite or not path.exists()):
            for line in plan.settle(comm):
                if line and not comm.rank:
                    progress.note(line)
                # Nothing is saved yet, so a run that stopped for its walltime would never advance.
                if reason := next(filter(None, comm.allgather(stop.urgent and stop.reason)), None):
                    return reason
            # On every rank, since each must solve the atoms and load the kernels anyway.
            reasons = on_every_rank(comm, partial(_try_out, plan, stop))
            if any(reasons):
                return next(filter(None, reasons))
        done = on_root(comm, partial(prepare_output, plan, path, overwrite, progress.note))
        costs = {t.path: (t, cost) for stage in plan.stages() for t, cost in costed_tables(stage)}
        on_root(comm, partial(_announce, costs, done, progress))

        def on_saved(table: Table, block: int) -> None:
            rows = table.rows(block)
            progress.advance(rows.stop - rows.start, costs[table.path][1][block])

        for stage in plan.stages():
            tables = [table for table, _ in costed_tables(stage) if not done[table.path].all()]
            if not tables:
                continue
            with open_for_writing(path, plan.header.fingerprint, comm) as writer:
                if isinstance(stage, CollectiveWork):
                    reason = run_rounds(stage, done, writer, comm, stop, on_saved)
                else:
                    reason = run_tasks(stage, done, writer, comm, stop, on_saved)
            if reason:
                return reason
            comm.Barrier()  # every rank's blocks are in the file before any rank reads it
            confirm_written(path, tables, comm)
    return None


def _lock(path: Path, held: ExitStack, progress: Progress) -> None:
    lock = OutputLock(path)
    held.callback(lock.release)
    if not lock.enforced:
        progress.note(f"warning: {path.parent} has no file locks, so a second run goes unnoticed")


def _try_out(plan: Plan, stop: StopRequest) -> str | None:
    """Return the reason to stop if an urgent signal came first, while the file is untouched."""
    try:
        with stop.interruptible():
            plan.try_out()
    except Interrupted:
        return stop.reason
    return None


def _announce(
    costs: Mapping[str, tuple[Table, Floats]], done: Mapping[str, Flags], progress: Progress
) -> None:
    missing = {
        name: int(table.block_sizes[~done[name]].sum()) for name, (table, _) in costs.items()
    }
    points = sum(table.points for table, _ in costs.values())
    cost_left = sum(cost[~done[name]].sum() for name, (_, cost) in costs.items())
    whole = sum(cost.sum() for _, cost in costs.values())
    progress.start(points, points - sum(missing.values()), whole, cost_left)
