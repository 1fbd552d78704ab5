"""The triplets of a fitted potential. With a switch s, an atom with two bonds has

    f = s(a) s(b) [ (1 - 2 s(c) / 3) V3(a, b, c) + sum c_nml T_n(a) T_m(b) T_l(cos angle) ]

The first part adds up to V3 while two sides are short. T are Chebyshev's polynomials, and their
sum stands for the triplets that are cut, and for higher orders. See shapes.py for the methods.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations_with_replacement
from math import ceil, floor

import numpy as np
from numpy.polynomial.chebyshev import chebval3d

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled
from hpcpot.dynamics.frames import values_of
from hpcpot.dynamics.terms import ReducedTriplet
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.physics.metals.observables import ENERGY, STRESS
from hpcpot.potential.apex_spline import ApexSpline, ApexTriplet, summed_v3
from hpcpot.potential.bond_sums import switch
from hpcpot.potential.calculator import ManyBodyCalculator
from hpcpot.potential.model import Model
from hpcpot.potential.neighbours import Bonds, neighbour_bonds
from hpcpot.potential.terms import BodyTerm
from hpcpot.units import ANGSTROM

_TAPER = 0.2  # of the cutoff
# Of the shortest side. A closed shell's V3 then falls by a quarter from knot to knot.
_STEP = 1 / 22
_MOST_INTERVALS = 68  # LAMMPS fails on a longer line


class TripletShape:
    def __init__(
        self,
        model: Model,
        volume: float,
        cutoff: float,
        polynomials: tuple[int, int] = (4, 7),
        given: BondRange | None = None,
        squeeze: float = 1.0,
    ) -> None:
        """`polynomials` counts those of a bond and of the angle. `given` has a step and taper.

        `squeeze` multiplies the cosine. Below 1 it keeps straight triplets, and so a perfect
        crystal, from the polynomials' steep ends, which a spline cannot follow.
        """
        self._model, self._volume, self._squeeze = model, volume, squeeze
        start = min(map(model.shortest, combinations_with_replacement(model.species, 2)))
        self._bond, self._third = even_knots(start, cutoff, given.step if given else _STEP * start)
        start, cutoff = self._bond[[0, -1]].tolist()
        taper = given.taper if given else _TAPER * cutoff
        self._lengths = BondRange(start, cutoff - taper, 0.1, taper)
        # At [centre, end, end, n, m, l]. Swapping the two bonds gives the same column.
        shape = (len(model.species),) * 3 + (polynomials[0], *polynomials)
        places = np.arange(np.prod(shape)).reshape(shape)
        first = np.minimum(places, places.transpose(0, 2, 1, 4, 3, 5))
        self._columns = np.unique(first, return_inverse=True)[1].reshape(shape)
        self.size = int(self._columns.max()) + 1
        self.roughness, self.degrees = np.eye(self.size), np.zeros(self.size)
        self.degrees[self._columns] = np.indices(shape)[3:].sum(axis=0)

    def rows(self, cell: Crystal) -> Floats:
        count, lengths = len(cell.kinds), self._lengths
        rows = np.zeros((7 + 3 * count, self.size))
        structure = cell.positions, cell.cell, np.ones(3, bool)
        for bonds in neighbour_bonds(*structure, lengths.cutoff, once=False):
            ends = lengths.min, lengths.cutoff, lengths.taper
            _add_rows(rows, bonds, cell.kinds, self._columns, *ends, self._squeeze)
        rows[ENERGY] /= count
        rows[STRESS] /= count * cell.volume
        fixed = values_of(self._calculator, cell, self._model.species)
        return np.column_stack([fixed.rows, rows])

    def terms(self, coefficients: Floats, fixed: bool = True) -> Iterator[BodyTerm]:
        def correction(atoms: tuple[str, ...], sides: Floats) -> Floats:
            own = coefficients[self._columns[tuple(map(self._model.species.index, atoms))]]
            (a, b, c), start, cutoff = sides.T, self._lengths.min, self._lengths.cutoff
            cosine = self._squeeze * (a**2 + b**2 - c**2) / (2 * a * b)
            # The cube holds sides that make no triangle, where the polynomials would soar.
            cosine = np.sign(cosine) * np.minimum(
                np.abs(cosine), 1 + 0.5 * np.tanh(2 * np.abs(cosine) - 2).clip(0)
            )
            x, y = ((2 * r - start - cutoff) / (cutoff - start) for r in (a, b))
            return np.asarray(
                self._lengths.switch(a) * self._lengths.switch(b) * chebval3d(x, y, cosine, own)
            )

        species = self._model.species
        spline = ApexSpline.through(correction, species, self._bond, self._third)
        return self._terms(self._fixed + spline if fixed else spline)

    @cached_property
    def _fixed(self) -> ApexSpline:
        def share(atoms: tuple[str, ...], sides: Floats) -> Floats:
            a, b, c = self._lengths.switch(sides).T
            return np.asarray(
                a * b * (1 - 2 / 3 * c) * summed_v3(self._model, atoms, sides, self._volume)
            )

        return ApexSpline.through(share, self._model.species, self._bond, self._third)

    @cached_property
    def _calculator(self) -> ManyBodyCalculator:
        return ManyBodyCalculator(Model(self._model.species, list(self._terms(self._fixed))))

    def _terms(self, spline: ApexSpline) -> Iterator[BodyTerm]:
        for species in combinations_with_replacement(self._model.species, 3):
            yield ReducedTriplet(species, ApexTriplet(spline, species))


def even_knots(start: float, cutoff: float, step: float) -> tuple[Floats, Floats]:
    """In whole thousandths of an angstrom, since LAMMPS tests their steps and cutoffs exactly."""
    low, high = floor(1000 * ANGSTROM * start), round(1000 * ANGSTROM * cutoff)
    found = []
    for end in (high, 2 * high):
        intervals = min(ceil((end - low) / (1000 * ANGSTROM * step)), _MOST_INTERVALS)
        steps = ceil((end - low) / intervals) * np.arange(intervals, -1, -1)
        found.append((end - steps) / (1000 * ANGSTROM))
    return found[0], found[1]


@compiled
def _add_rows(
    rows: Floats, bonds: Bonds, kinds: Integers, columns: Integers,
    start: float, cutoff: float, taper: float, squeeze: float,
) -> None:  # fmt: skip
    """The energy and the virial are those of the whole cell."""
    orders = columns.shape[3:]
    radial, angular = np.empty((len(bonds.lengths), 2, orders[0])), np.empty((2, orders[2]))
    for b, r in enumerate(bonds.lengths):
        _chebyshev(radial[b], (2 * r - start - cutoff) / (cutoff - start))
        on, rising = switch(r, cutoff, taper)
        radial[b, 1] = radial[b, 1] * 2 / (cutoff - start) * on + radial[b, 0] * rising
        radial[b, 0] *= on
    units = bonds.vectors / bonds.lengths.reshape(-1, 1)
    # Of one bond, with all others of its centre: the slopes along it and across it.
    slopes = np.empty((4, rows.shape[1]))
    for centre, i in enumerate(bonds.centres):
        own = range(bonds.starts[centre], bonds.starts[centre + 1])
        for j in own:
            slopes[:] = 0
            for k in own:
                if k == j:
                    continue
                cosine = (
                    units[j, 0] * units[k, 0]
                    + units[j, 1] * units[k, 1]
                    + units[j, 2] * units[k, 2]
                )
                _chebyshev(angular, squeeze * cosine)
                place = columns[kinds[i], kinds[bonds.others[j]], kinds[bonds.others[k]]]
                for n, m, l in np.ndindex(orders):
                    column, both = place[n, m, l], radial[j, 0, n] * radial[k, 0, m]
                    turning = squeeze * both * angular[1, l] / bonds.lengths[j]
                    rows[0, column] += both * angular[0, l] / 2
                    slopes[3, column] += (
                        radial[j, 1, n] * radial[k, 0, m] * angular[0, l] - turning * cosine
                    )
                    for x in range(3):
                        slopes[x, column] += turning * units[k, x]
            for x in range(3):
                pull = slopes[x] + slopes[3] * units[j, x]
                rows[7 + 3 * i + x] += pull
                rows[7 + 3 * bonds.others[j] + x] -= pull
                rows[1 + x] += pull * bonds.vectors[j, x]
                rows[4 + (x + 2) % 3] += pull * bonds.vectors[j, (x + 1) % 3]


@compiled
def _chebyshev(values: Floats, x: float) -> None:
    """At [derivative, degree]."""
    values[0, 0], values[0, 1], values[1, 0], values[1, 1] = 1.0, x, 0.0, 1.0
    for n in range(2, values.shape[1]):
        values[0, n] = 2 * x * values[0, n - 1] - values[0, n - 2]
        values[1, n] = 2 * values[0, n - 1] + 2 * x * values[1, n - 1] - values[1, n - 2]
