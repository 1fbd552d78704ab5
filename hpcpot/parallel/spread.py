"""Work that is too brief to checkpoint, dealt out evenly."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from hpcpot.parallel import Communicator

Item = TypeVar("Item")
Result = TypeVar("Result")


def spread(
    comm: Communicator | None, function: Callable[[Item], Result], items: Sequence[Item]
) -> list[Result]:
    """Return `function` of every item, in order, on every rank. Without `comm`, work alone."""
    if comm is None:
        return [function(item) for item in items]
    shares = comm.allgather([function(item) for item in items[comm.rank :: comm.size]])
    return [shares[i % comm.size][i // comm.size] for i in range(len(items))]
