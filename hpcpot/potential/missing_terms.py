"""Terms that a table lacks. A model refuses the states in which one is large."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hpcpot.errors import InputError
from hpcpot.potential.terms import ROUNDING

if TYPE_CHECKING:
    from hpcpot.potential.model import Model

LARGEST_SHARE = 0.05  # of the pressure


@dataclass(frozen=True)
class MissingTerm:
    name: str  # as in "This table lacks ..."
    switch: str  # the word of --without by which the user accepts its absence
    # For a model and the number of atoms of each element: the volume in bohr^3 per atom below
    # which the term is over LARGEST_SHARE of the pressure, or 0.
    smallest_volume: Callable[["Model", Mapping[str, int]], float]
    remedy: str


def smallest_volume(model: "Model", atoms: Mapping[str, int]) -> float:
    """Return the least bohr^3 per atom that a model serves, for so many atoms of each element."""
    return max((term.smallest_volume(model, atoms) for term in model.missing), default=0.0)


def limit_text(model: "Model", atoms: Mapping[str, int]) -> str:
    """Return the sentences on which states the model refuses, and on the job that would serve."""
    term = max(model.missing, key=lambda term: term.smallest_volume(model, atoms))
    volume = model.units.volume_text(term.smallest_volume(model, atoms))
    return (
        f"This table lacks {term.name}, which would change the pressure of {'-'.join(atoms)} by "
        f"over {LARGEST_SHARE:.0%} below {volume} per atom. {term.remedy}. For an answer all the "
        f'same, give --without {term.switch}, or without="{term.switch}" in Python'
    )


def check_served(model: "Model", atoms: Mapping[str, int], volume: float) -> None:
    """Refuse a volume, in bohr^3 per atom, at which a term that the model lacks is large."""
    if volume < smallest_volume(model, atoms) * (1 - ROUNDING):
        state = model.units.volume_text(volume)
        raise InputError(f"{state} per atom is too dense. {limit_text(model, atoms)}")
