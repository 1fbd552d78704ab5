"""Tasks go to whichever rank is free. Rank 0 works too, and hands them out from a thread."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from hpcpot.arrays import Floats
from hpcpot.errors import HpcpotError
from hpcpot.parallel import Communicator
from hpcpot.parallel.failure import GRACE_SECONDS, abort, attempt, explained
from hpcpot.parallel.shares import Shares, next_budget
from hpcpot.parallel.stopping import Interrupted, StopRequest

_POLL_SECONDS = 0.002
Result = TypeVar("Result")


@dataclass(frozen=True)
class _Report:
    finished: range = range(0)
    seconds: float = 0.0
    stop_reason: str | None = None
    error: HpcpotError | None = None


def share_tasks(
    comm: Communicator,
    costs: Floats,
    compute: Callable[[int], Result],
    save: Callable[[int, Result], None],
    stop: StopRequest,
    on_finished: Callable[[int], None],
    flush: Callable[[], None] = lambda: None,
    hosts: Sequence[str] | None = None,
) -> str | None:
    """Compute and save one task for each cost, and return why it stopped early, if it did.

    Collective, as is any error. `on_finished` is called on rank 0, and `flush` on each rank as
    soon as it has no more tasks. `save` and `flush` may use MPI-IO, except on rank 0.
    For `hosts`, see `Shares`.
    """
    # MPI is started for one thread at a time.
    mpi_lock = threading.Lock()
    shares = Shares(costs, comm.size, hosts)
    dispatcher = None if comm.rank else _Dispatcher(comm, shares, stop, on_finished, mpi_lock)

    def next_tasks(report: _Report) -> range:
        if dispatcher:
            with mpi_lock:
                return dispatcher.answer(0, report)
        return comm.sendrecv(report, dest=0, source=0)

    report = _Report(stop_reason=stop.reason)
    while tasks := next_tasks(report):
        started, saved, failure = time.monotonic(), 0, None
        try:
            for task in tasks:
                with stop.interruptible():
                    result = compute(task)
                save(task, result)
                saved += 1
                if stop.reason:
                    break
        except Interrupted:
            pass
        except Exception as error:
            failure = explained(error, comm.rank)
        report = _Report(tasks[:saved], time.monotonic() - started, stop.reason, failure)

    _, unsaved = attempt(flush, comm.rank)
    outcome: _Report = comm.bcast(dispatcher.outcome() if dispatcher else None)
    for first in filter(None, [outcome.error, *comm.allgather(unsaved)]):
        raise first
    return outcome.stop_reason


class _Dispatcher:
    def __init__(
        self,
        comm: Communicator,
        shares: Shares,
        stop: StopRequest,
        on_finished: Callable[[int], None],
        mpi_lock: threading.Lock,
    ) -> None:
        self._comm, self._stop, self._on_finished, self._lock = comm, stop, on_finished, mpi_lock
        self._shares, self._unfinished = shares, shares.tasks
        self._working_ranks = comm.size
        self._stop_reason: str | None = None
        self._error: HpcpotError | None = None
        self._failed_at = 0.0
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def answer(self, rank: int, report: _Report) -> range:
        """Return a rank's next tasks, or none when it is to leave."""
        error = report.error
        self._unfinished -= len(report.finished)
        try:
            for task in report.finished:
                self._on_finished(task)
        except Exception as caught:
            error = explained(caught, 0)
        if error and not self._error:
            self._error, self._failed_at = error, time.monotonic()
        self._stop_reason = self._stop_reason or report.stop_reason or self._stop.reason
        tasks = range(0)
        if not (self._error or self._stop_reason):
            budget = next_budget(self._shares.cost(report.finished), report.seconds)
            tasks = self._shares.take(rank, budget)
        self._working_ranks -= not tasks
        return tasks

    def outcome(self) -> _Report:
        self._thread.join()
        return _Report(
            stop_reason=self._stop_reason if self._unfinished else None, error=self._error
        )

    def _serve(self) -> None:
        if self._comm.size == 1:
            return
        from mpi4py import MPI

        status = MPI.Status()
        try:
            while self._working_ranks:
                with self._lock:
                    while message := self._comm.improbe(status=status):
                        rank = status.source
                        self._comm.send(self.answer(rank, message.recv()), dest=rank)
                    if self._error and time.monotonic() > self._failed_at + GRACE_SECONDS:
                        abort(self._comm, self._error)
                time.sleep(_POLL_SECONDS)
        except Exception as error:  # without this thread every other rank would wait for ever
            abort(self._comm, explained(error, 0))
