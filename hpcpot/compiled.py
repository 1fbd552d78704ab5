"""Compilation of the few loops that NumPy cannot express quickly."""

import fcntl
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

# Sums may be reordered and fused, so that they vectorise; NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract"}


def compiled(function: Function) -> Function:
    """Compile on first use. The machine code is kept for later runs if any folder can hold it."""
    try:
        kernel = numba.njit(cache=True, fastmath=_FAST_MATH)(function)
        lock = Path(kernel.stats.cache_path, "numba.lock")
        kernel._cache.save_overload = partial(_save_alone, lock, kernel._cache.save_overload)
    except (RuntimeError, AttributeError):  # no writable folder, or a Numba with another cache
        kernel = numba.njit(fastmath=_FAST_MATH)(function)
    return cast(Function, kernel)


def _save_alone(lock: Path, save: Callable[..., None], *arguments: object) -> None:
    """Two ranks that save at once can leave one signature pointing at another's code.

    A rank that finds the cache busy or full just goes on without saving.
    """
    with suppress(OSError), lock.open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        save(*arguments)
