"""The grid of triangles, in perimetric coordinates.

    r12 = x1 + x2,   r13 = x1 + x3,   r23 = x2 + x3,   every x >= 0

Each such point is a real triangle, x = 0 is a straight one, and swapping two atoms swaps their x.
On an even grid in x all sides are multiples of one step, so few bond lengths serve a whole table.
Arrays of sides have the columns r12, r13, r23.
"""

from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from itertools import permutations, product

import numpy as np

from hpcpot.arrays import Flags, Floats, Integers
from hpcpot.physics.geometry.ranges import FEWEST_STEPS, BondRange, steps_to_cover

SIDE_ENDS = ((0, 1), (0, 2), (1, 2))
# A block is a cube of this many lengths on each side: about 100 triangles from 18 bonds.
_TILE = 6
_TILES_AT_ONCE = 4096


def perimetric(sides: Floats) -> Floats:
    """Return x1, x2 and x3 for each row of sides."""
    return sides.sum(axis=-1, keepdims=True) / 2 - sides[..., ::-1]


def triangle_positions(r12: Floats | float, r13: Floats | float, r23: Floats | float) -> Floats:
    """Return the corners at [..., atom, axis], in the plane z = 0."""
    along, positions = (r12**2 + r13**2 - r23**2) / (2 * r12), np.zeros((*np.shape(r12), 3, 3))
    positions[..., 1, 0], positions[..., 2, 0] = r12, along
    positions[..., 2, 1] = np.sqrt(np.maximum(r13**2 - along**2, 0))
    return positions


class TriangleGrid:
    """Triangles with no side below `min` and two up to the cutoff, once for like atoms.

    The step is the largest that divides `min` and does not exceed the one asked for. A node is a
    triangle's x in steps, and arrays of them are at [axis, node].
    """

    def __init__(self, lengths: BondRange, kinds: Sequence[Hashable]) -> None:
        self.shortest = max(steps_to_cover(lengths.min, lengths.step), 1)
        self.step = lengths.min / self.shortest
        self.longest = max(steps_to_cover(lengths.cutoff, self.step), self.shortest + FEWEST_STEPS)
        self.nodes_a_side = self.longest + 1
        self.like_atoms = [(i, j) for i, j in SIDE_ENDS if kinds[i] == kinds[j]]
        orders = map(list, permutations(range(3)))
        self.symmetries = [order for order in orders if [kinds[i] for i in order] == list(kinds)]

    @property
    def bond_lengths(self) -> int:
        """Return how many distinct side lengths the grid has."""
        return 2 * self.longest - self.shortest + 1

    @property
    def approximate_size(self) -> int:
        """Return the number of triangles of three like atoms, from the volume that they fill."""
        low, high = self.shortest, self.longest
        return (high * (high**2 - low**2) * 3 - 2 * (high**3 - low**3)) // 12

    def tiles(self) -> tuple[Integers, Integers]:
        """Return the corner of each block that holds triangles, and how many it holds."""
        return self._tiles

    def sides(self, corner: Integers) -> Floats:
        """Return the sides in bohr of the triangles in the block with this corner."""
        return (corner + np.argwhere(self._holds(corner[None])[0])) * self.step

    def covers(self, x1: Integers, x2: Integers, x3: Integers) -> Flags:
        """Return whether the grid has these nodes, or their images."""
        a, b, c = x1 + x2, x1 + x3, x2 + x3
        real = (x1 >= 0) & (x2 >= 0) & (x3 >= 0)
        apart = np.minimum(np.minimum(a, b), c) >= self.shortest
        return np.asarray(real & apart & (_median(a, b, c) <= self.longest))

    def distinct_nodes(self) -> Iterator[Integers]:
        """Yield the nodes in rising order, one x1 at a time, and once for like atoms."""
        steps = np.arange(self.nodes_a_side, dtype=np.int16)
        for first in steps[:, None]:
            x = first, steps[:, None], steps
            held = self.covers(*x)
            for i, j in self.like_atoms:
                held &= x[i] <= x[j]
            x2, x3 = np.nonzero(held)
            yield np.array([first.repeat(len(x2)), x2, x3], np.int16)

    def rows_at(self, nodes: Integers) -> Integers:
        """Return the rows in which the table has these nodes, or their images."""
        x = nodes.astype(int)
        for i, j in self.like_atoms:
            x[i], x[j] = np.minimum(x[i], x[j]), np.maximum(x[i], x[j])
        places, offsets = np.divmod(x.sum(axis=0) - x[::-1] - self.shortest, _TILE)
        (corners, counts), shape = self.tiles(), (2 * self.nodes_a_side,) * 3
        keys = np.ravel_multi_index(tuple((corners.T - self.shortest) // _TILE), shape)
        wanted, tile_of = np.unique(np.ravel_multi_index(tuple(places), shape), return_inverse=True)
        tiles = np.searchsorted(keys, wanted)
        holds = self._holds(corners[tiles])
        within = holds.reshape(len(tiles), -1).cumsum(axis=1).reshape(holds.shape) - 1
        return np.asarray((counts.cumsum() - counts)[tiles][tile_of] + within[(tile_of, *offsets)])

    @cached_property
    def _tiles(self) -> tuple[Integers, Integers]:
        starts = np.arange(self.shortest, 2 * self.longest + 1, _TILE)
        a, b, c = axes = np.ix_(starts, starts, starts)
        longest = np.maximum(np.maximum(a, b), c)
        possible = (_median(a, b, c) <= self.longest) & (2 * longest < a + b + c + 2 * _TILE)
        for i, j in self.like_atoms:
            possible &= axes[2 - i] >= axes[2 - j]
        corners = starts[np.argwhere(possible)]
        parts = np.array_split(corners, len(corners) // _TILES_AT_ONCE + 1)
        counts = np.concatenate([self._holds(part).sum(axis=(1, 2, 3)) for part in parts])
        return corners[counts > 0], counts[counts > 0]

    def _holds(self, corners: Integers) -> Flags:
        """Return which triangles are in the table, at [tile, step in r12, in r13, in r23]."""
        offsets = np.ix_(*[np.arange(_TILE)] * 3)
        starts = corners.T[..., None, None, None]
        steps = [
            (start + offset).astype(np.int16) for start, offset in zip(starts, offsets, strict=True)
        ]
        a, b, c = steps
        holds = (((a + b) & 1) == (c & 1)) & (abs(a - b) <= c) & (c <= a + b)
        holds &= _median(a, b, c) <= self.longest
        for i, j in self.like_atoms:
            holds &= steps[2 - i] >= steps[2 - j]
        return np.asarray(holds)


def _median(a: Integers, b: Integers, c: Integers) -> Integers:
    return np.asarray(np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c)))


def tile_places(corners: Integers) -> Integers:
    """Return each block's integer place in the grid of blocks."""
    return np.asarray((corners - corners.min()) // _TILE)


def compact_order(places: Integers) -> Integers:
    """Return the blocks' order along a Z curve, on which any stretch draws on few lengths."""
    digits = [(places[:, axis] >> bit) & 1 for bit in range(16) for axis in (2, 1, 0)]
    return np.asarray(np.lexsort(digits))


def scattered_triangles(lengths: BondRange, count: int) -> Floats:
    """Return off-grid triangles with two sides up to `max`, spread evenly over their angle.

    They draw on few lengths, because a new bond costs as much as dozens of triangles.
    """
    bonds = lengths.scattered(16)
    long_sides = BondRange(lengths.max, 2 * lengths.max, lengths.step, lengths.taper).scattered(12)
    third = np.concatenate([bonds, long_sides])
    candidates = np.array([s for s in product(bonds, bonds, third) if 2 * max(s) <= sum(s)])
    golden = (np.sqrt(5) - 1) / 2
    picks = np.unique((np.arange(count) * golden % 1 * len(candidates)).astype(int))
    # The apex moves from atom to atom, which matters when the species differ.
    return np.array([np.roll(candidates[pick], shift) for shift, pick in enumerate(picks)])
