"""The tables of a cluster's P: its blocks between nearby atoms, and how good they are."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from hpcpot import limits
from hpcpot.arrays import Floats, Integers
from hpcpot.errors import HpcpotError, InputError
from hpcpot.inputs.free_cluster import FreeCluster
from hpcpot.parallel import Communicator
from hpcpot.parallel.failure import closed_together, on_every_rank
from hpcpot.physics.closed_shell.site_energy import FrozenSolid
from hpcpot.physics.lowdin.distributed import DistributedOverlap, Patch, spatial_order
from hpcpot.runner.advice import Adviser, Dimension, first_accepted, lower_to, raise_to
from hpcpot.runner.plan import CollectiveWork, Rounds
from hpcpot.tables.layout import Columns, Table, even_blocks
from hpcpot.tables.reader import TableReader, read_table

_ATOMS_PER_BLOCK = 64
_BLOCKS_PER_PATCH = 16
_QUALITY = ("residual", "beyond_reach", "smallest_eigenvalue", "largest_eigenvalue")
# Measured on compressed neon, for each stored element of P.
_SECONDS_PER_ELEMENT, _BYTES_PER_HALO_ELEMENT = 1.5e-6, 15


class LowdinTables:
    """The tables of P. Atoms are worked on in spatial order, but stored by the user's numbers."""

    def __init__(
        self,
        cluster: FreeCluster,
        solid: Callable[[], FrozenSolid],
        reach: float,
        tolerance: float,
        with_root: bool,
        adviser: Adviser,
    ) -> None:
        self._solid, self._reach, self._tolerance = solid, reach, tolerance
        self._adviser, self._closest = adviser, cluster.closest
        self.order = spatial_order(cluster.positions)
        self.place_of = np.argsort(self.order)
        self.kinds, self.tree = cluster.kinds[self.order], KDTree(cluster.positions[self.order])

        self._size = max(species.electrons for species in cluster.species) // 2
        if not self._can_store(reach):
            shorter = first_accepted(min(reach, np.ptp(self.tree.data)), 0.9, self._can_store)
            raise InputError(
                f"P would take more than the limit of {limits.STORED_P_BYTES / 1e9:g} GB; "
                + adviser.instruction(lower_to("reach", shorter or 0.0, Dimension.LENGTH))
            )
        lengths = self.tree.query_ball_point(self.tree.data, reach, return_length=True)
        self._row_starts = np.cumsum([0, *lengths])
        self._first_atoms = even_blocks(len(lengths), _ATOMS_PER_BLOCK)

        names = tuple(map(str, cluster.species))
        values = dict.fromkeys(["p", "inverse_root"] if with_root else ["p"], "1")
        shapes = dict.fromkeys(values, (self._size, self._size))
        starts = self._row_starts[self._first_atoms]
        self._table = Table("lowdin", names, {"atom": "1", "other": "1"}, values, starts, shapes)
        quality, blocks = dict.fromkeys(_QUALITY, "1"), np.arange(len(starts))
        self._quality = Table("lowdin_quality", names, {"atom": "1"}, quality, blocks)
        self.work = CollectiveWork([self._table, self._quality], self._rounds)

    def _can_store(self, reach: float) -> bool:
        sampled = self.tree.query_ball_point(self.tree.data[::100], reach, return_length=True)
        return 8 * self._size**2 * sampled.mean() * len(self.kinds) <= limits.STORED_P_BYTES

    def stored_row(self, reader: TableReader, atom: int) -> tuple[Integers, Floats]:
        """Return an atom's neighbours and its blocks of P with them, all atoms in spatial order."""
        rows = slice(*self._row_starts[atom : atom + 2])
        others = reader.read_rows(self._table, "other", rows).astype(int)
        return self.place_of[others], reader.read_rows(self._table, "p", rows)

    def estimate(self) -> tuple[float, int]:
        """Return the core-seconds, and the bytes that one rank alone would hold."""
        elements = self._table.points * self._size**2
        halo = min(8 * _ATOMS_PER_BLOCK * _BLOCKS_PER_PATCH / len(self.kinds), 1)
        return _SECONDS_PER_ELEMENT * elements, int(elements * (3 + _BYTES_PER_HALO_ELEMENT * halo))

    def summary(self, output: Path) -> list[str]:
        """Return lines on the spectrum of I + S and on the accuracy of P."""
        quality = {name: column.max() for name, column in read_table(output, self._quality).items()}
        reach = self._adviser.quantity(self._reach, Dimension.LENGTH)
        return [
            f"spectrum of I + S: {quality['smallest_eigenvalue']:.4f} to "
            f"{quality['largest_eigenvalue']:.4f}",
            f"largest residual of (I + S) P - S: {quality['residual']:.1e}; "
            f"largest element beyond {reach}: {quality['beyond_reach']:.1e}",
        ]

    def _rounds(self, comm: Communicator, missing: list[int]) -> Rounds:
        overlap = DistributedOverlap(
            comm, self._solid().overlaps, self.kinds, self.tree.data, self._tolerance
        )
        shares = np.array_split(missing, comm.size)
        with closed_together(overlap.destroy):
            for turn in range(len(shares[0])):
                blocks = shares[comm.rank][turn : turn + _BLOCKS_PER_PATCH].tolist()
                if turn % _BLOCKS_PER_PATCH == 0:
                    patch = None  # frees the last one first
                    atoms = np.array(
                        [atom for block in blocks for atom in self._atoms_of(block)], int
                    )
                    patch = overlap.around(atoms, self._reach)
                result = quality = None
                if blocks and patch:
                    columns, quality = self._block(patch, blocks[0], overlap.spectrum)
                    result = blocks[0], [columns, quality]
                on_every_rank(comm, partial(self._refuse_inaccurate, quality))
                yield result

    def _atoms_of(self, block: int) -> range:
        return range(*self._first_atoms[block : block + 2])

    def _block(self, patch: Patch, block: int, spectrum: tuple[float, float]) -> list[Columns]:
        atoms = self._atoms_of(block)
        rows = [patch.row(atom) for atom in atoms]
        columns = {
            name: np.concatenate([getattr(row, name) for row in rows])
            for name in self._table.values
        }
        counts = [len(row.neighbours) for row in rows]
        others = np.concatenate([row.neighbours for row in rows])
        columns["atom"] = self.order[np.repeat(atoms, counts)].astype(float)
        columns["other"] = self.order[others].astype(float)
        # The residual costs as much as several rows, so the most crowded atom stands for its block.
        probe = int(np.argmax(counts))
        quality = (
            patch.residual(atoms[probe], rows[probe]),
            max(row.beyond_reach for row in rows),
            *spectrum,
        )
        figures = zip(("atom", *_QUALITY), (self.order[atoms[probe]], *quality), strict=True)
        return [columns, {name: np.array([float(value)]) for name, value in figures}]

    def _refuse_inaccurate(self, quality: Columns | None) -> None:
        if quality and (largest := quality["beyond_reach"][0]) > self._tolerance:
            # P falls about exponentially with the distance, but only from one shell to the next.
            decades = np.log(self._tolerance) / np.log(min(largest, 0.1))
            longer = raise_to("reach", decades * (self._reach + self._closest), Dimension.LENGTH)
            raise InputError(
                f"P is still {largest:.1e} beyond "
                f"{self._adviser.quantity(self._reach, Dimension.LENGTH)}, above the tolerance. "
                + self._adviser.remedy(longer)
            )
        if quality and quality["residual"][0] > 3 * self._tolerance:
            raise HpcpotError(
                f"P misses the tolerance: its residual is {quality['residual'][0]:.1e}"
            )
