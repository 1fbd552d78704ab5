"""Settings of the process that shorten what every rank spends on loading and on memory."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_REUSED_BYTES = 30_000_000


@contextmanager
def lasting_objects() -> Iterator[None]:
    """What is made here stays to the end, so the collector need not search it, even at exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def reuse_freed_memory() -> None:
    """glibc returns memory to the system until it has seen a larger block freed (mallopt(3)).

    Each bond's grids would then be paged in anew. This block is never touched.
    """
    bytes(_REUSED_BYTES)
