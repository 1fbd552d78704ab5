"""One rank's failure ends all ranks soon, and is reported once."""

import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn, TypeVar

from hpcpot.errors import HpcpotError
from hpcpot.parallel import Communicator

# How long a failed rank waits for the others before it has MPI kill them.
GRACE_SECONDS = 3.0
Result = TypeVar("Result")
_closings_after_failure: list[Callable[[], object]] = []


def explained(error: Exception, rank: int) -> HpcpotError:
    """Return an HpcpotError as it is, and wrap any other with its rank and traceback."""
    if isinstance(error, HpcpotError):
        return error
    trace = "".join(traceback.format_exception(error)).rstrip()
    return HpcpotError(f"rank {rank} failed with {type(error).__name__}: {error}\n{trace}")


def report(error: HpcpotError) -> None:
    """Print the error to standard error."""
    sys.stdout.flush()
    print(f"hpcpot: error: {error}", file=sys.stderr, flush=True)


def abort(comm: Communicator, error: HpcpotError) -> NoReturn:
    """Print the error, and have MPI end all ranks with its exit code."""
    report(error)
    comm.Abort(error.exit_code)
    os._exit(error.exit_code)


def attempt(action: Callable[[], Result], rank: int) -> tuple[Result | None, HpcpotError | None]:
    """Return the action's result and None, or None and its explained error."""
    try:
        return action(), None
    except Exception as caught:
        return None, explained(caught, rank)


def on_root(comm: Communicator, action: Callable[[], Result]) -> Result:
    """Rank 0 acts, and all ranks return its result or raise its error."""
    result, error = comm.bcast(attempt(action, 0) if comm.rank == 0 else None)
    if error:
        raise error
    return result


def on_every_rank(comm: Communicator, action: Callable[[], Result]) -> list[Result]:
    """All ranks act, and return everyone's results or raise the first error among them."""
    results, errors = zip(*comm.allgather(attempt(action, comm.rank)), strict=True)
    for first in filter(None, errors):
        raise first
    return list(results)


@contextmanager
def closed_together(close: Callable[[], object]) -> Iterator[None]:
    """Call the collective `close` on exit, or after an error once all ranks have failed."""
    try:
        yield
    except GeneratorExit:  # a generator that all ranks leave early
        close()
        raise
    except Exception:
        _closings_after_failure.append(close)
        raise
    close()


def run_together(comm: Communicator, main: Callable[[], int]) -> int:
    """Return the exit code of `main`. If only some ranks fail, kill the rest, lest they hang."""
    failed_ranks = comm.Dup()
    try:
        return main()
    except Exception as caught:
        error = explained(caught, comm.rank)
    everyone, deadline = failed_ranks.Ibarrier(), time.monotonic() + GRACE_SECONDS
    while not everyone.Test():
        if time.monotonic() > deadline:
            abort(comm, error)
        time.sleep(0.01)
    if comm.rank == 0:
        report(error)
    while _closings_after_failure:
        with suppress(OSError):
            _closings_after_failure.pop(0)()
    return int(failed_ranks.bcast(error.exit_code))
