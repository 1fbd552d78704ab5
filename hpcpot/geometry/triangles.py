"""The grid of triangles, in the perimetric coordinates of Coolidge and James (1937).

    r12 = x1 + x2,   r13 = x1 + x3,   r23 = x2 + x3,   every x >= 0

Each such point is a real triangle, x = 0 is a straight one, and swapping two atoms swaps their x.
On an even grid in x all sides are multiples of one step, so few bond lengths serve a whole table.
Arrays of sides have the columns r12, r13, r23.
"""

from collections.abc import Hashable, Sequence
from itertools import combinations, product

import numpy as np

from hpcpot.arrays import Flags, Floats, Integers
from hpcpot.geometry.ranges import FEWEST_STEPS, BondRange, steps_to_cover

SIDE_ENDS = ((0, 1), (0, 2), (1, 2))
# A block is a cube of this many lengths on each side: about 100 triangles from 18 bonds.
_TILE = 6
_TILE_OFFSETS = np.array(list(product(range(_TILE), repeat=3)))


def perimetric(sides: Floats) -> Floats:
    return sides.sum(axis=-1, keepdims=True) / 2 - sides[..., ::-1]


def triangle_positions(r12: float, r13: float, r23: float) -> Floats:
    along = (r12**2 + r13**2 - r23**2) / (2 * r12)
    return np.array([[0, 0, 0], [r12, 0, 0], [along, max(r13**2 - along**2, 0) ** 0.5, 0]])


def corner_angles(sides: Floats) -> Floats:
    """From the half-angle formula, which keeps its digits in a nearly straight triangle."""
    x = np.maximum(perimetric(sides), 0)
    others = np.roll(x, 1, axis=-1) * np.roll(x, 2, axis=-1)
    return np.asarray(2 * np.arctan2(np.sqrt(others), np.sqrt(x * x.sum(axis=-1, keepdims=True))))


def like_atoms(kinds: Sequence[Hashable]) -> list[tuple[int, int]]:
    return [(i, j) for i, j in combinations(range(3), 2) if kinds[i] == kinds[j]]


class TriangleGrid:
    """Triangles with no side below `min` and two up to the cutoff, once for like atoms.

    The step is the largest that divides `min` and does not exceed the one asked for.
    """

    def __init__(self, lengths: BondRange, kinds: Sequence[Hashable]) -> None:
        self.shortest = max(steps_to_cover(lengths.min, lengths.step), 1)
        self.step = lengths.min / self.shortest
        self.longest = max(steps_to_cover(lengths.cutoff, self.step), self.shortest + FEWEST_STEPS)
        self._like_atoms = like_atoms(kinds)

    @property
    def bond_lengths(self) -> int:
        return 2 * self.longest - self.shortest + 1

    @property
    def approximate_size(self) -> int:
        """The number of triangles of three like atoms, from the volume they fill."""
        low, high = self.shortest, self.longest
        return (high * (high**2 - low**2) * 3 - 2 * (high**3 - low**3)) // 12

    def tiles(self) -> tuple[Integers, Integers]:
        """The corner of each block that holds triangles, and how many it holds."""
        starts = np.arange(self.shortest, 2 * self.longest + 1, _TILE)
        corners, counts = [], []
        for first, second in product(starts, repeat=2):
            if min(first, second) <= self.longest:
                thirds = starts[
                    np.abs(starts - max(first, second)) < min(first, second) + 2 * _TILE
                ]
                row = np.column_stack(np.broadcast_arrays(first, second, thirds))
                found = self._holds(row[:, None] + _TILE_OFFSETS).sum(axis=1)
                corners.append(row[found > 0])
                counts.append(found[found > 0])
        return np.concatenate(corners), np.concatenate(counts)

    def sides(self, corner: Integers) -> Floats:
        steps = corner + _TILE_OFFSETS
        return steps[self._holds(steps)] * self.step

    def _holds(self, steps: Integers) -> Flags:
        perimeter, longest = steps.sum(axis=-1), steps.max(axis=-1)
        middle = perimeter - longest - steps.min(axis=-1)
        holds = (perimeter % 2 == 0) & (2 * longest <= perimeter) & (middle <= self.longest)
        for i, j in self._like_atoms:
            holds &= steps[..., 2 - i] >= steps[..., 2 - j]
        return holds


def scattered_triangles(lengths: BondRange, count: int) -> Floats:
    """Off-grid triangles with two sides up to `max`, spread evenly over the angle between them.

    They draw on few lengths, because a new bond costs as much as dozens of triangles.
    """
    bonds = lengths.scattered(16)
    long_sides = BondRange(lengths.max, 2 * lengths.max, lengths.step, lengths.taper).scattered(12)
    third = np.concatenate([bonds, long_sides])
    candidates = np.array([s for s in product(bonds, bonds, third) if 2 * max(s) <= sum(s)])
    golden = (np.sqrt(5) - 1) / 2
    picks = np.unique((np.arange(count) * golden % 1 * len(candidates)).astype(int))
    # Each atom takes its turn as the apex, which matters when the species differ.
    return np.array([np.roll(candidates[pick], turn) for turn, pick in enumerate(picks)])
