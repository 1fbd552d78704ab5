"""The blocks of a triplet table that are computed together.

Triangles that share two sides share their radial integrals. A tile has three of each kind, and a
cube of eight tiles has six. The batches follow from the table alone, and so do its values.
"""

from collections.abc import Callable, Sequence

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.physics.atoms.species import Species
from hpcpot.physics.geometry.triangles import TriangleGrid, tile_places
from hpcpot.tables.layout import Columns

# A rank that needs one block computes its whole batch. So batches must be many, and brief.
FEWEST_TILES = 400
_HEAVIEST_ATOM = 18  # argon


class TileBatches:
    def __init__(
        self, grid: TriangleGrid, atoms: Sequence[Species], compute: Callable[[Floats], Columns]
    ) -> None:
        self._grid, self._compute = grid, compute
        self._corners, self._counts = grid.tiles()
        light = max(atom.nuclear_charge for atom in atoms) <= _HEAVIEST_ATOM
        edge = 2 if light and len(self._counts) >= FEWEST_TILES else 1
        places = tile_places(self._corners) // edge
        self._batch_of = np.ravel_multi_index(tuple(places.T), tuple(places.max(axis=0) + 1))
        self._held: dict[int, dict[str, Floats]] = {}

    def blocks(self, block: int) -> list[int]:
        """Those of its batch."""
        return list(np.flatnonzero(self._batch_of == self._batch_of[block]).tolist())

    def holds(self, block: int) -> bool:
        return block in self._held

    def sides(self, block: int) -> Floats:
        """Those of its batch."""
        return np.vstack([self._grid.sides(self._corners[one]) for one in self.blocks(block)])

    def columns(self, block: int) -> Columns:
        if not self.holds(block):
            blocks, whole = self.blocks(block), self._compute(self.sides(block))
            self._held = {one: {} for one in blocks}
            for name, column in whole.items():
                parts = np.split(column, self._counts[blocks].cumsum()[:-1])
                for one, part in zip(blocks, parts, strict=True):
                    self._held[one][name] = part
        return self._held.pop(block)
