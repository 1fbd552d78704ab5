"""Atoms near melting, by the Monte Carlo method of Metropolis et al. (1953) with a pair potential.

The temperature follows from Lindemann's rule, with the mean curvature that an atom feels:

    kT = share d^2 <laplacian of its energy> / 3,    d the neighbour distance of fcc

The share at melting is 0.0018 for Lennard-Jones atoms, and about 0.003 for soft ones.
"""

import numpy as np
from numpy.random import RandomState

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled
from hpcpot.physics.geometry.crystal import neighbour_distance

PAIR_POINTS = 2000
# It keeps atoms within the tables: in kT at their start, and its width as a share of that.
_WALL, _WALL_WIDTH = 60.0, 0.02
_ACCEPTED, _SWEEPS_AT_ONCE = 0.35, 10


class Walk:
    """`pairs` is at [kind, kind, even steps in r up to `reach`], and flat below the `floors`."""

    def __init__(
        self,
        cell: Floats,
        positions: Floats,
        kinds: Integers,
        pairs: Floats,
        floors: Floats,
        reach: float,
    ) -> None:
        self.cell, self.positions, self._kinds = cell, positions.copy(), kinds
        self.distance = neighbour_distance(abs(np.linalg.det(cell)) / len(kinds))
        self._pairs, self._reach, self._random = pairs, reach, RandomState(0)
        r, step = np.linspace(0, reach, PAIR_POINTS, retstep=True)
        excess = 1 + (1 - r / floors[..., None]) / _WALL_WIDTH
        self._wall, self._too_near = _WALL * np.maximum(excess, 0), (excess > 0.9) * 1.0
        slopes = np.gradient(pairs, step, axis=2)
        laplacian = np.gradient(slopes, step, axis=2) + 2 * slopes / np.maximum(r, step)
        self._laplacian, self._step = laplacian * (excess < 0.5), 0.03 * self.distance

    def lindemann(self, share: float) -> float:
        """kT for the present positions."""
        return share * self.distance**2 * self._mean(self._laplacian) / 3

    @property
    def within_tables(self) -> bool:
        return self._mean(self._too_near) == 0

    def run(self, temperature: float, sweeps: int) -> None:
        table = self._pairs / temperature + self._wall
        for _ in range(sweeps // _SWEEPS_AT_ONCE):
            draws = self._random.rand(_SWEEPS_AT_ONCE * len(self._kinds), 4)
            accepted = _moves(*self._arguments(table), self._step, draws)
            self._step *= np.exp(accepted / len(draws) - _ACCEPTED)

    def _mean(self, table: Floats) -> float:
        return float(_atom_sums(*self._arguments(table)).mean())

    def _arguments(self, table: Floats) -> tuple[Floats, Floats, Integers, Floats, float]:
        return self.positions, self.cell, self._kinds, table, (PAIR_POINTS - 1) / self._reach


@compiled
def _moves(
    positions: Floats, cell: Floats, kinds: Integers, table: Floats, per_step: float,
    step: float, draws: Floats,
) -> int:  # fmt: skip
    inverse, accepted, squares = np.linalg.inv(cell), 0, np.empty(len(kinds))
    fractions = (positions @ inverse).T.copy()
    for n in range(len(draws)):
        i, move = n % len(kinds), step * (2 * draws[n, :3] - 1)
        change, old = (
            -_atom_sum(fractions, i, cell, kinds, table, per_step, squares),
            fractions[:, i].copy(),
        )
        for x in range(3):
            fractions[x, i] += (
                move[0] * inverse[0, x] + move[1] * inverse[1, x] + move[2] * inverse[2, x]
            )
        change += _atom_sum(fractions, i, cell, kinds, table, per_step, squares)
        if change < -np.log(1 - draws[n, 3]):
            positions[i] += move
            accepted += 1
        else:
            fractions[:, i] = old
    return accepted


@compiled
def _atom_sums(
    positions: Floats, cell: Floats, kinds: Integers, table: Floats, per_step: float
) -> Floats:
    fractions, squares = (positions @ np.linalg.inv(cell)).T.copy(), np.empty(len(kinds))
    return np.array(
        [_atom_sum(fractions, i, cell, kinds, table, per_step, squares) for i in range(len(kinds))]
    )


@compiled
def _atom_sum(
    fractions: Floats, i: int, cell: Floats, kinds: Integers, table: Floats, per_step: float,
    places: Floats,
) -> float:  # fmt: skip
    """Over the nearest image of each other atom."""
    for j in range(len(kinds)):
        a, b, c = (
            fractions[0, j] - fractions[0, i],
            fractions[1, j] - fractions[1, i],
            fractions[2, j] - fractions[2, i],
        )
        a, b, c, square = a - np.rint(a), b - np.rint(b), c - np.rint(c), 0.0
        for x in range(3):
            square += (a * cell[0, x] + b * cell[1, x] + c * cell[2, x]) ** 2
        places[j] = np.sqrt(square) * per_step
    total, own = 0.0, table[kinds[i]]
    for j in range(len(kinds)):
        k = int(places[j])
        if k < PAIR_POINTS - 1 and j != i:
            total += own[kinds[j], k] + (places[j] - k) * (own[kinds[j], k + 1] - own[kinds[j], k])
    return total
