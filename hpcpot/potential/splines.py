"""Quintic splines through the pair and triplet tables.

They interpolate V2 exp(rate r) and V3 exp(rate (x1 + x2 + x3)), which vary far less than V2 and V3.
A table that is not `steep` has the rate 0.
"""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, Self

import numpy as np
from scipy.interpolate import BSpline, NdBSpline, make_interp_spline

from hpcpot.arrays import Floats, Integers
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.physics.geometry.triangles import TriangleGrid, perimetric
from hpcpot.potential.padding import Padding, choose_centres

_DEGREE = 5
_HEADROOM = 10  # more would flatten further, but lift the noise of the smallest values too
_LARGEST_EXPONENT = 300


class _LinearInTable:
    """A spline whose coefficients are linear in its table, so that several can be blended."""

    _spline: Any

    @property
    def coefficients(self) -> Floats:
        return self._spline.c

    def with_coefficients(self, coefficients: Floats) -> Self:
        other = copy(self)
        other._spline = type(self._spline)(self._spline.t, coefficients, _DEGREE)
        return other


class PairSpline(_LinearInTable):
    """V2 in hartree. The Coulomb energy of two ions is neither interpolated nor tapered."""

    def __init__(
        self, lengths: BondRange, r: Floats, energy: Floats, charges: int = 0, steep: bool = True
    ) -> None:
        self.lengths, self._charges = lengths, charges
        short_range = energy - charges / r
        self._decay_rate = decay_rate(r, short_range) if steep else 0.0
        self._spline = make_interp_spline(r, short_range * np.exp(self._decay_rate * r), k=_DEGREE)

    def __call__(self, r: Floats) -> Floats:
        short_range = self.untapered(np.minimum(r, self.lengths.cutoff))
        return np.asarray(short_range * self.lengths.switch(r) + self._charges / r)

    def untapered(self, r: Floats) -> Floats:
        """Return V2 in hartree without the taper and the Coulomb energy, up to the cutoff."""
        return np.asarray(self._spline(r) * np.exp(-self._decay_rate * r))


class TripletSpline(_LinearInTable):
    """A tensor-product spline in perimetric coordinates, symmetric in like atoms."""

    def __init__(
        self,
        lengths: BondRange,
        kinds: Sequence[str],
        sides: Floats,
        energy: Floats,
        steep: bool = True,
        rate: float | None = None,
    ) -> None:
        """A given `rate` lets the coefficients of several splines be added."""
        self.lengths = lengths
        grid = self._grid = TriangleGrid(lengths, kinds)
        x = perimetric(sides)
        if rate is None:
            rate = decay_rate(x.sum(axis=1), energy) if steep else 0.0
        self.decay_rate = rate
        nodes = np.rint(x / grid.step).astype(np.int16).T
        flattened = energy * np.exp(self.decay_rate * x.sum(axis=1))
        del x
        rows = np.full((grid.nodes_a_side,) * 3, -1, np.int32)
        for order in grid.symmetries:
            rows[tuple(nodes[order])] = np.arange(len(energy))
        centres, corner = choose_centres(grid), np.zeros(3, int)
        padding = Padding(grid, centres, flattened[rows[tuple(centres)]])
        cube = padding.filled(corner, rows, flattened)
        # The padding's rounding, 1e-6 of its size, would make sums depend on the atoms' order.
        for axes in grid.like_atoms:
            _mirror(np.moveaxis(cube, axes, (0, 1)))
        self._spline = cube_spline(cube, grid.step, corner)

    @property
    def step(self) -> float:
        """The spacing of the nodes, in bohr."""
        return self._grid.step

    def __call__(self, sides: Floats) -> Floats:
        sides = sides.copy()
        # Like atoms are put in one order, which makes the symmetry hold to the last bit.
        for i, j in self._grid.like_atoms:
            sides[:, [2 - j, 2 - i]] = np.sort(sides[:, [2 - j, 2 - i]], axis=1)
        two_bonds_on = self.lengths.two_bonds_on(sides)
        inside = two_bonds_on > 0
        energy = np.zeros(len(sides))
        energy[inside] = two_bonds_on[inside] * self.untapered(sides[inside])
        return energy

    def untapered(self, sides: Floats) -> Floats:
        """Return V3 in hartree without the taper, for triangles with two sides in the cutoff."""
        x = perimetric(sides)
        return np.asarray(np.exp(-self.decay_rate * x.sum(axis=1)) * self._spline(x))

    def through(self, energy: Callable[[Floats], Floats]) -> "TripletSpline":
        """Return the spline of a formula in the sides, with this one's grid, rate and taper.

        A formula also has values outside the table, so it needs no padding.
        """
        count = self._grid.nodes_a_side
        cube, x = np.zeros((count, count**2)), self.step * np.indices((1, count, count))
        x = x.reshape(3, -1).T
        for number, layer in enumerate(cube):
            x[:, 0] = number * self.step
            half_perimeter = x.sum(axis=1)
            sides = np.maximum(half_perimeter[:, None] - x[:, ::-1], self.step / 2)
            layer[:] = energy(sides) * np.exp(self.decay_rate * half_perimeter)
        spline = cube_spline(cube.reshape((count,) * 3), self.step, np.zeros(3, int))
        return self.with_coefficients(spline.c)

    def on_even_knots(self) -> Floats:
        """Return the coefficients of the same spline in B-splines that all have one shape."""
        cube, change = self.coefficients, to_even_knots(self._spline.t[0], _DEGREE, self.step)
        for _ in range(3):
            cube = np.tensordot(cube, change, (0, 1))
        return cube


def _mirror(cube: Floats) -> None:
    """Copy the half in which the first index is the smaller onto the other half."""
    for i in range(len(cube)):
        cube[i + 1 :, i] = cube[i, i + 1 :]


def to_even_knots(knots: Floats, degree: int, step: float | None = None) -> Floats:
    """Return the matrix from a spline's coefficients to those of B-splines of one shape."""
    step = step or knots[degree + 1] - knots[degree]
    even = knots[0] + step * np.arange(-degree, round((knots[-1] - knots[0]) / step) + degree + 1)
    x = np.linspace(knots[0], knots[-1], 8 * len(knots))[:-1]
    old, new = (BSpline.design_matrix(x, t, degree).toarray() for t in (knots, even))
    return np.asarray(np.linalg.lstsq(new, old, rcond=None)[0])


def cube_spline(box: Floats, step: float, corner: Integers) -> NdBSpline:
    """Return the spline through the values in `box`, which become its coefficients in place."""
    size = len(box)
    cardinal = make_interp_spline(np.arange(size) * step, np.eye(size), k=_DEGREE)
    for part in box:
        part[:] = cardinal.c @ part @ cardinal.c.T
    for part in box.swapaxes(0, 1):
        part[:] = cardinal.c @ part
    return NdBSpline(tuple(cardinal.t + start * step for start in corner), box, _DEGREE)


def decay_rate(length: Floats, energy: Floats) -> float:
    """Return the steepest rate, per bohr, whose removal lifts no value far above the largest."""
    size = np.maximum(np.abs(energy), np.finfo(float).tiny)
    beyond = length - length[size.argmax()]
    room = np.log(_HEADROOM * size.max()) - np.log(size)
    no_overflow = _LARGEST_EXPONENT / length.max()
    return float(np.min(room[beyond > 0] / beyond[beyond > 0], initial=no_overflow))
