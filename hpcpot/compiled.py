"""Compilation of the few loops that NumPy cannot express quickly."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

# Sums may be reordered and fused, so that they vectorise; NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract"}


def compiled(function: Function) -> Function:
    """Compile on first use. The machine code is kept for later runs if any folder can hold it."""
    try:
        return cast(Function, numba.njit(cache=True, fastmath=_FAST_MATH)(function))
    except RuntimeError:  # a read-only install with a read-only home
        return cast(Function, numba.njit(fastmath=_FAST_MATH)(function))
