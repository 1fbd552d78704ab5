"""Interatomic potentials from first principles. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hpcpot.kinds.reading import load
    from hpcpot.potential.potential import Potential

__version__ = "0.3.0"
__all__ = ["Potential", "load"]


def __getattr__(name: str) -> object:
    # Imported late, so that the command can catch signals and set BLAS threads before NumPy.
    if name in __all__:
        from hpcpot.kinds import reading

        return getattr(reading, name)
    raise AttributeError(f"module 'hpcpot' has no attribute {name!r}")
