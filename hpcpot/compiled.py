"""Compilation of the few loops that NumPy cannot express quickly.

Numba's public interface chooses the folder of its cache, but not how ranks share the files in it.
So this replaces private parts, and tests/test_compiled.py fails if a replacement has no effect.
"""

import hashlib
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., object])

# Sums may be reordered and fused, so that they vectorise; NaN and infinity keep their meaning.
# Callees are inlined. A call would reach whichever copy the process loaded first, and those of a
# run that compiles round differently from those in the cache.
_OPTIONS = {"fastmath": {"reassoc", "contract"}, "forceinline": True}
# From a file that another host replaced while it was read, or that a crash cut short.
_UNREADABLE = (OSError, EOFError, UnpicklingError)
_UNKNOWN_CACHE = (
    f"hpcpot does not know the cache of Numba {numba.__version__}, so every run compiles its "
    "kernels anew. An older Numba starts sooner."
)


def compiled(function: Function) -> Function:
    """Compile on first use. The machine code is kept for later runs if any folder can hold it."""
    try:
        kernel = numba.njit(cache=True, **_OPTIONS)(function)
        kernel._cache._cache_file = _SharedCacheFiles(kernel._cache._cache_file, function)
        kernel._cache.load_overload = partial(_load_kernel, kernel._cache._load_overload)
        return cast(Function, kernel)
    except RuntimeError:
        pass  # no folder is writable
    except AttributeError:
        warnings.warn(_UNKNOWN_CACHE, stacklevel=1)
    return cast(Function, numba.njit(**_OPTIONS)(function))


def _load_kernel(load: Callable[[object, object], object], types: object, target: object) -> object:
    """Numba would first import all of its compiler, though saved code needs only its allocator.

    Code that hashes strings would need more.
    """
    rtsys.initialize(target)
    return load(types, target)


class _SharedCacheFiles:
    """Numba's files for one kernel, which any number of ranks can save at once without a lock.

    Numba numbers the files in the order of saving, so two ranks can leave one signature pointing
    at another's code. Here the key, which holds the signature and the CPU, names the file. At
    worst an entry drops out of the index, and the next run adds it.
    """

    def __init__(self, files: Any, function: Any) -> None:
        self._function = function
        self._load, self._load_index, self.flush = files.load, files._load_index, files.flush
        self._name = files._data_name
        self._save = files._save_data
        self._save_index = files._save_index

    def load(self, key: object) -> object:
        with suppress(*_UNREADABLE):
            return self._load(self._with_sources(key))
        return None

    def save(self, key: object, code: object) -> None:
        """A rank that finds the folder full goes on without saving."""
        key = self._with_sources(key)
        name = self._name(int(hashlib.sha256(repr(key).encode()).hexdigest()[:15], 16))
        with suppress(OSError):
            self._save(name, code)
            index = {}
            with suppress(*_UNREADABLE):
                index = self._load_index()
            self._save_index(index | {key: name})

    def _with_sources(self, key: object) -> object:
        """Numba notices a change in the kernel's own file, but not in its callees or options."""
        return key, tuple(sorted(map(_digest, {__file__, *_source_files(self._function)})))


def _source_files(function: Any) -> set[str]:
    used = (function.__globals__.get(name) for name in function.__code__.co_names)
    ours = (value for value in used if type(value).__module__.startswith("numba."))
    callees = [kernel.__wrapped__ for kernel in ours if hasattr(kernel, "__wrapped__")]
    return {function.__code__.co_filename}.union(*map(_source_files, callees))


@cache
def _digest(path: str) -> str:
    with suppress(OSError):
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    return ""
