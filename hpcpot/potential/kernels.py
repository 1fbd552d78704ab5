"""The ways in which the calculator sums a term. Each puts it in the form of a compiled loop."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import product
from math import factorial
from typing import TypeVar

import numpy as np
from scipy.interpolate import make_interp_spline

from hpcpot.arrays import Floats, Integers
from hpcpot.errors import HpcpotError
from hpcpot.physics.atoms.species import Species
from hpcpot.potential.bond_sums import PairTable, TripletTable, pair_sums, triplet_sums
from hpcpot.potential.closed_forms import TripleDipole
from hpcpot.potential.neighbours import Bonds
from hpcpot.potential.splines import TripletSpline
from hpcpot.potential.terms import BodyTerm, pairs_of

_PAIR_STEP = 0.01  # quintic pieces this short repeat any V2 to about 1e-13 hartree
_Form = TypeVar("_Form")


def _start(term: BodyTerm) -> float:
    return term.lengths.min


class Kernel(ABC):
    """The sum of some terms at one volume, or of their `derivative` by the volume.

    An atom's kind is its place in `species`.
    """

    atoms: int  # in the `species` of its terms
    once = False  # it gets each bond once, or else from both ends
    merges = False  # all its terms in one pass, or else those of one name

    def __init__(
        self,
        terms: Sequence[BodyTerm],
        species: Sequence[Species],
        volume: float | None,
        derivative: int,
    ) -> None:
        self._terms, self._species = terms, species
        self._binding = min(terms, key=_start)
        self._functions = [term.at(volume, derivative) for term in terms]
        self.cutoff = float(max(term.lengths.cutoff for term in terms))
        for term in terms:
            if len(term.species) != self.atoms:
                raise self._cannot_sum(term)
        self._prepare()
        self._floors = self._higher_floors()

    def check(self, bonds: Bonds, kinds: Integers) -> None:
        """Refuse a bond that is too short for any term, even if the other terms allow it."""
        for (i, j), (floor, term) in self._floors.items():
            if len(near := np.flatnonzero(bonds.lengths < floor)):
                centres = bonds.centres[np.searchsorted(bonds.starts, near, side="right") - 1]
                near = near[(kinds[centres] == i) & (kinds[bonds.others[near]] == j)]
                term.check_shortest(bonds.lengths[near].min(initial=np.inf), self._names(i, j))

    def check_fitted_range(self, kinds: Integers) -> str | None:
        """Refuse the structure just summed if it is beyond a fit, or return a warning about it."""
        return None

    @abstractmethod
    def _prepare(self) -> None: ...

    @abstractmethod
    def sum(self, bonds: Bonds, kinds: Integers, energies: Floats) -> Floats:
        """Add to the atoms' energies in hartree, and return the slope by each bond's vector."""

    def _names(self, *kinds: int) -> tuple[str, ...]:
        return tuple(map(str, sorted(self._species[kind] for kind in kinds)))

    def _higher_floors(self) -> dict[tuple[int, ...], tuple[float, BodyTerm]]:
        floors: dict[tuple[int, ...], tuple[float, BodyTerm]] = {}
        for kinds, term in product(product(range(len(self._species)), repeat=2), self._terms):
            floor = term.floors.get(pair := self._names(*kinds), term.lengths.min)
            highest, _ = floors.get(kinds, (self._binding.lengths.min, term))
            if pair in pairs_of(term.species) and floor > highest:
                floors[kinds] = floor, term
        return floors

    def _by_species(self, form: type[_Form]) -> dict[tuple[str, ...], _Form]:
        functions: dict[tuple[str, ...], _Form] = {}
        for term, function in zip(self._terms, self._functions, strict=True):
            if not isinstance(function, form) or term.species in functions:
                raise self._cannot_sum(term)
            functions[term.species] = function
        return functions

    def _cannot_sum(self, term: BodyTerm) -> HpcpotError:
        return HpcpotError(f"{type(self).__name__} cannot sum the term {term.name}")


class PairKernel(Kernel):
    """The sum of any functions of the distance."""

    atoms, once, merges = 2, True, True

    def _prepare(self) -> None:
        count = len(self._species)
        points = int((self.cutoff - self._binding.lengths.min) / _PAIR_STEP) + 6
        starts, steps = np.empty((2, count, count))
        polynomials = np.empty((count, count, points - 1, 6))
        for (i, first), (j, second) in product(enumerate(self._species), repeat=2):
            with_terms = zip(self._terms, self._functions, strict=True)
            functions = [
                function for term, function in with_terms if term.species == self._names(i, j)
            ]
            starts[i, j] = max(
                [self._binding.lengths.min, *(part.lengths.min for part in functions)]
            )
            r, steps[i, j] = np.linspace(starts[i, j], self.cutoff, points, retstep=True)
            # The calculator adds the Coulomb energy of ions apart, without a cutoff.
            energy = sum(function(r) for function in functions) - first.charge * second.charge / r
            spline = make_interp_spline(r, energy, k=5)
            for n in range(6):
                polynomials[i, j, :, n] = spline(r[:-1], n) * steps[i, j] ** n / factorial(n)
        self._table = PairTable(starts, 1 / steps, polynomials)

    def sum(self, bonds: Bonds, kinds: Integers, energies: Floats) -> Floats:
        self._binding.check_shortest(bonds.lengths.min(initial=np.inf))
        return pair_sums(bonds, kinds, self._table, energies)


class _TripletKernel(Kernel):
    atoms = 3
    _table: TripletTable

    def sum(self, bonds: Bonds, kinds: Integers, energies: Floats) -> Floats:
        slopes, shortest = triplet_sums(bonds, kinds, self._table, energies)
        self._binding.check_shortest(shortest)
        return slopes


class TripletSplineKernel(_TripletKernel):
    """The sum of a `TripletSpline` for some tuples of species, all on one grid.

    Several splines of one tuple have one decay rate, and are summed as a single spline.
    """

    def _prepare(self) -> None:
        splines: dict[tuple[str, ...], TripletSpline] = {}
        strictest: dict[tuple[str, ...], BodyTerm] = {}
        for term, spline in zip(self._terms, self._functions, strict=True):
            if not isinstance(spline, TripletSpline):
                raise self._cannot_sum(term)
            if other := splines.get(term.species):
                if (other.decay_rate, other.step) != (spline.decay_rate, spline.step):
                    raise self._cannot_sum(term)
                spline = other.with_coefficients(other.coefficients + spline.coefficients)
            splines[term.species] = spline
            strictest[term.species] = max(strictest.get(term.species, term), term, key=_start)
        self._binding, shape = min(strictest.values(), key=_start), (len(self._species),) * 3
        even = {species: spline.on_even_knots() for species, spline in splines.items()}
        species, first = next(iter(splines.items()))
        cubes, rates = np.zeros(shape + even[species].shape), np.full(shape, np.nan)
        for kinds in np.ndindex(shape):
            if (species := self._names(*kinds)) in splines:
                order = sorted(range(3), key=lambda atom: self._species[kinds[atom]])
                cubes[kinds] = even[species].transpose(np.argsort(order))
                rates[kinds] = splines[species].decay_rate
        taper, unused = float(first.lengths.taper), np.zeros((0, 0))
        self._table = TripletTable(self.cutoff, taper, first.step, cubes, rates, unused)


class TripleDipoleKernel(_TripletKernel):
    """The sum of a `TripleDipole` for each tuple of species, all with one switch."""

    def _prepare(self) -> None:
        forms, count = self._by_species(TripleDipole), len(self._species)
        c9, dampings = np.zeros((count,) * 3), np.zeros((count, count))
        for kinds in np.ndindex(c9.shape):
            if (species := self._names(*kinds)) not in forms:
                raise self._cannot_sum(self._binding)
            side = pairs_of(species).index(self._names(*kinds[:2]))
            c9[kinds], dampings[kinds[:2]] = forms[species].c9, forms[species].dampings[side]
        taper, no_cubes = float(self._binding.lengths.taper), np.zeros((0,) * 6)
        self._table = TripletTable(self.cutoff, taper, 1.0, no_cubes, c9, dampings)
