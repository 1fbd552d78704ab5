"""The terms whose sum is a potential.

    E = N sum(volume terms)(volume per atom) + sum over pairs, triplets, ... of the body terms

A new term is one subclass of `BodyTerm` or `VolumeTerm` in its job kind's `Catalogue`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from copy import copy
from itertools import combinations
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.physics.embedding import Embedding
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.potential.across_volumes import AcrossVolumes

if TYPE_CHECKING:
    from hpcpot.potential.kernels import Kernel

ROUNDING = 1e-9
# Relative. It balances the differences' truncation against their rounding, both near 1e-8.
_VOLUME_STEP = 1e-4


class Function(Protocol):
    """An energy of distances or rows of sides. It fades out at the cutoff, and checks no range."""

    @property
    def lengths(self) -> BondRange: ...

    def __call__(self, distances: Floats, /) -> Floats: ...


def pairs_of(species: Sequence[str]) -> list[tuple[str, ...]]:
    """Return the pairs of a cluster's species, in the order of its sides."""
    return list(combinations(species, 2))


class Term(ABC):
    name: str
    source: str  # how it was obtained, for every output to say
    computed = True  # by hpcpot
    beyond_exact = False  # it is no part of the file's exact energies, even if computed
    switches: tuple[str, ...] = ()  # the words of --without that leave it out

    @classmethod
    @abstractmethod
    def found_in(cls, file: Any) -> Iterable["Term"]:
        """Return the terms of this class that a table file has, as its job kind presents it."""

    @property
    def origin(self) -> str:
        """The words that say whether hpcpot computed the term, and how it was obtained."""
        return f"{'computed' if self.computed else 'taken from the literature'}: {self.source}"


class BodyTerm(Term):
    """Part of the energy of each cluster of these species."""

    kernel: type["Kernel"]  # sums it in the calculator
    below_range = ""  # what ends the refusal of a distance that is too short
    summed_with: str | None = None  # the name of a term that shares its pass over the atoms
    is_effective = False  # it stands for higher orders in a solid, and is no part of V2, V3 or V4
    is_summed = True  # or else only tabulated, since the other terms hold its energy already

    def __init__(self, species: Sequence[str], function: Function | AcrossVolumes) -> None:
        self.species, self.function = tuple(species), function
        # Where two of its species must stay farther apart than `lengths.min`.
        self.floors: dict[tuple[str, ...], float] = {}

    @property
    def order(self) -> int:
        """The number of atoms in its clusters."""
        return len(self.species)

    @property
    def lengths(self) -> BondRange:
        """The range of its bonds, in bohr."""
        return self.function.lengths

    @property
    def depends_on_volume(self) -> bool:
        return isinstance(self.function, AcrossVolumes)

    def at(self, volume: float | None, derivative: int = 0) -> Function:
        """Return its function at a volume in bohr^3 per atom, or a derivative by that volume.

        Only a term that depends on the volume has derivatives.
        """
        if isinstance(self.function, AcrossVolumes):
            return self.function.at(volume, derivative)
        return self.function

    def with_function(self, function: Function) -> "BodyTerm":
        other = copy(self)
        other.function = function
        return other

    def check_shortest(self, distance: float, pair: tuple[str, ...] = ()) -> None:
        """Refuse a distance, in bohr, that is below the term's range for a pair of species."""
        if distance < (start := self.floors.get(pair, self.lengths.min)) * (1 - ROUNDING):
            raise InputError(
                f"the distance {distance:.10g} bohr is below the V{self.order} table, "
                f"which starts at {start:.10g} bohr{' for ' * bool(pair)}{'-'.join(pair)} "
                f"(term {self.name}){self.below_range}"
            )


class EmbeddingTerm(BodyTerm):
    """The energy of one element's atoms in the densities of their neighbours. No dimer has any.

    `function` is for neighbours of the same element. Another's densities are stretched.
    """

    function: Embedding
    margin = 1.0  # the factor by which it may be used above the densities in `function.fitted`
    holds_when_dilute = False  # below those densities
    remedy = "Run a job with a smaller volumes.min"

    def __init__(
        self,
        element: str,
        function: Embedding,
        order: int,
        stretches: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__([element], function)
        self._order, self.stretches = order, stretches or {element: 1.0}

    @property
    def density_limit(self) -> float:
        """The highest first density that a uniform state may have."""
        return self.margin * float(self.function.fitted[1])

    def toward(self, neighbour: str) -> Embedding:
        """Return its function for neighbours of an element."""
        return self.function.stretched(self.stretches[neighbour])

    @property
    def reach(self) -> float:
        """The cutoff for the largest neighbour, in bohr."""
        return self.lengths.cutoff * max(self.stretches.values())

    @property
    def order(self) -> int:
        """The lowest body order that it stands for."""
        return self._order


class VolumeTerm(Term):
    """Energy per atom that is known as a function of the volume per atom alone."""

    order = 1  # the lowest body order that it holds
    lattice: str | None = None  # set for a lattice sum, which holds for no other structure
    stands_in = False  # for a V2 or V3 that the file has no table of

    def __init__(self, energy: Callable[[float], float], span: tuple[float, float]) -> None:
        self.energy, self.span = energy, span

    def covers(self, volume: float) -> bool:
        return self.span[0] * (1 - ROUNDING) <= volume <= self.span[1] * (1 + ROUNDING)

    def derivatives(self, volume: float) -> Floats:
        """Return the energy and its first two derivatives, or refuse a volume out of range."""
        if not self.covers(volume):
            raise InputError(
                f"the volume {volume:.6g} bohr^3 per atom is outside the table, which covers "
                f"{self.span[0]:.6g} to {self.span[1]:.6g} (term {self.name})"
            )
        return volume_derivatives(self.energy, volume)


def volume_derivatives(energy: Callable[[float], float], volume: float) -> Floats:
    """Return the energy and its first two derivatives by the volume, by central differences."""
    step = _VOLUME_STEP * volume
    below, here, above = (energy(volume + n * step) for n in (-1, 0, 1))
    return np.array([here, (above - below) / (2 * step), (above + below - 2 * here) / step**2])


_Class = TypeVar("_Class", bound=type[Term])


class Catalogue:
    """The classes of term that a job kind's files can hold, in the order of every output."""

    def __init__(self) -> None:
        self.classes: list[type[Term]] = []

    def add(self, term: _Class) -> _Class:
        """Register a class of term, as its decorator."""
        self.classes.append(term)
        return term

    @property
    def switches(self) -> list[str]:
        """The words of --without that its terms know."""
        return [switch for term in self.classes for switch in term.switches]

    def found_in(self, file: object, without: Collection[str]) -> list[Term]:
        """Return all terms that a file has, but for those that `without` switches off."""
        wanted = (kind for kind in self.classes if set(kind.switches).isdisjoint(without))
        return [term for kind in wanted for term in kind.found_in(file)]
