"""What a local functional F has of several pseudoatoms beyond all their smaller sets.

    overlap = int sum over subsets A of the others of (-1)^(others left out) F(base + sum over A)

`base` is the density about which F is expanded, and `others` are the atoms' densities. With an
atom's own density over its cell, this sums the series of Gurskii and Krawczyk (1998) for V2 and V3
(their equations 24 and 25). `GasOverlaps` takes the uniform gas instead, over all space. The
integrand is zero wherever one of the densities is, so a ball about one atom is then enough.
"""

from typing import NamedTuple

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.compiled import compiled
from hpcpot.physics.atoms.radial_grid import unit_interval
from hpcpot.physics.metals.electron_gas import FUNCTIONALS, Functional
from hpcpot.physics.metals.pseudoatom import Pseudoatom
from hpcpot.physics.metals.quadrature import balls
from hpcpot.physics.metals.radial import Profile

# Radii and polar angles of the ball, which each row of a table pays for. With fewer angles, V3 gets
# ripples as a core passes the points.
_RADIAL, _POLAR = 24, 36
# The error of F falls as the square of this number; the table, 512 kB, should stay in the cache.
_TABLE_STEPS = 2**15
_MOST_PEAKS = 4.4  # four atoms' extreme densities, and a tenth more for the spline between nodes
_BEND_STEP = 1e-3  # of the uniform density, in a second difference: truncation against rounding


class Lookup(NamedTuple):
    """A functional in straight pieces, which are even in the root of the density above `low`."""

    low: float
    scale: float
    offsets: Floats
    slopes: Floats

    @classmethod
    def of(cls, functional: Functional, uniform: float, profile: Profile) -> "Lookup":
        """Return the table for all the densities that four atoms can make."""
        low = uniform + _MOST_PEAKS * min(profile.values.min(), 0)
        top = np.sqrt(uniform + _MOST_PEAKS * max(profile.values.max(), 0) - low)
        nodes = low + np.linspace(0, top, _TABLE_STEPS + 1) ** 2
        values = functional(nodes)
        slopes = np.diff(values) / np.diff(nodes)
        return cls(low, _TABLE_STEPS / top, values[:-1] - slopes * nodes[:-1], slopes)


@compiled
def overlap(table: Lookup, base: Floats, others: Floats, weights: Floats) -> float:
    """Return the overlap of the formula above, in hartree. `others` has a row for each atom."""
    total, count = 0.0, len(others)
    sums, signs = np.empty(2**count), np.full(2**count, (-1.0) ** count)
    for atom in range(count):
        signs[2**atom : 2 ** (atom + 1)] = -signs[: 2**atom]
    for point in range(len(weights)):
        sums[0], size = base[point], 1
        for atom in range(count):
            density = others[atom, point]
            if density == 0:
                break
            for subset in range(size):
                sums[size + subset] = sums[subset] + density
            size *= 2
        else:
            here = 0.0
            for subset in range(size):
                here += signs[subset] * _value(table, sums[subset])
            total += weights[point] * here
    return total


@compiled
def by_order(table: Lookup, base: Floats, others: Floats, weights: Floats) -> Floats:
    """Return the overlaps with none to three others, each summed over all such sets."""
    totals = np.zeros(4)
    for point in range(len(weights)):
        near, origin = others[:, point][others[:, point] != 0], base[point]
        alone, sum1, sum2, sum3, n = _value(table, origin), 0.0, 0.0, 0.0, len(near)
        for i in range(n):
            sum1 += _value(table, origin + near[i]) - alone
            for j in range(i):
                sum2 += _value(table, origin + near[i] + near[j]) - alone
                for k in range(j):
                    sum3 += _value(table, origin + near[i] + near[j] + near[k]) - alone
        pairs = sum2 - (n - 1) * sum1
        triples = sum3 - (n - 2) * pairs - (n - 1) * (n - 2) / 2 * sum1
        totals += weights[point] * np.array([alone, sum1, pairs, triples])
    return totals


@compiled
def _value(table: Lookup, density: float) -> float:
    piece = np.uint64(np.sqrt(density - table.low) * table.scale)
    return table.offsets[piece] + table.slopes[piece] * density


class GasOverlaps:
    """Overlaps over all space, about the uniform gas, so that no cell or structure enters.

    The part that is quadratic in the density is left out: `Pseudoatom.second_order_pair` has it,
    with the true response.
    """

    def __init__(self, atom: Pseudoatom, volume: float) -> None:
        self._uniform = atom.valence / volume
        self._profile = profile = atom.profile(volume, neutral=True)
        nodes, weights = unit_interval(_RADIAL)
        shells = profile.radius * nodes, 4 * np.pi * profile.radius**3 * nodes**2 * weights
        self._balls = balls(*shells, _POLAR)
        self._tables = [
            Lookup.of(self._beyond_quadratic(functional), self._uniform, profile)
            for functional in FUNCTIONALS.values()
        ]

    def __call__(self, positions: Floats) -> Floats:
        """Return the kinetic and xc parts of V2, V3 or V4. Two or three atoms must lie in z = 0."""
        points = self._balls[len(positions) < 4]
        densities = self._profile.between(positions - positions[0], points.positions)
        uniform = np.full(len(points.weights), self._uniform)
        return np.array([overlap(t, uniform, densities, points.weights) for t in self._tables])

    def _beyond_quadratic(self, functional: Functional) -> Functional:
        step = _BEND_STEP * self._uniform
        bend = np.diff(functional(self._uniform + step * np.arange(-1, 2)), 2)[0] / step**2
        return lambda density: functional(density) - bend / 2 * (density - self._uniform) ** 2
