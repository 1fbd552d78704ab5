"""P and (I + S)^-1/2 of a large cluster, with I + S as a distributed sparse PETSc matrix.

Each rank assembles its own rows. To compute rows of the results, it fetches the part of I + S
around their atoms. No rank holds anything that grows as the square of the cluster.

P = 1 - 1/x and `inverse_root` = x^-1/2 are Chebyshev series in x = I + S (chebyshev.py), between
the ends of its spectrum from the iteration of Lanczos (1950).
"""

from dataclasses import dataclass
from itertools import chain
from mmap import ACCESS_COPY, mmap

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal
from scipy.sparse import bsr_array, csr_array
from scipy.spatial import KDTree

from hpcpot.arrays import Floats, Integers
from hpcpot.parallel import Communicator
from hpcpot.parallel.world import start_petsc
from hpcpot.physics.integrals.overlaps import OverlapTable
from hpcpot.physics.lowdin.chebyshev import MatrixFunctions
from hpcpot.physics.lowdin.dense import SMALLEST_EIGENVALUE, refuse_near_singular

# Each is one product with I + S. The series' interval is 3% wider, for what they leave unconverged.
_LANCZOS_STEPS = 80
_ATOMS_PER_ASSEMBLY = 32
_PARTS_OF_A_PATCH = 32  # each is held four times over on its way from PETSc


@dataclass(frozen=True)
class Row:
    """An atom's blocks [neighbour, own orbital, neighbour's orbital], its own included."""

    neighbours: Integers
    p: Floats
    inverse_root: Floats
    beyond_reach: float  # the largest element left out


class DistributedOverlap:
    """I + S, spread over the ranks. Every method is collective.

    Atoms near each other should be near in the list; see `spatial_order`.
    Call `destroy` on every rank: PETSc's destruction is collective, and Python's collector is not.
    """

    def __init__(
        self,
        comm: Communicator,
        table: OverlapTable,
        kinds: Integers,
        positions: Floats,
        tolerance: float,
    ) -> None:
        self._petsc, self._comm, self._size = start_petsc(comm), comm, table.size
        self._positions, self._tree = positions, KDTree(positions)
        # A patch also holds the atoms through which its outermost ones couple strongly.
        self._margin = table.reach(1e-3)
        self.own_atoms = np.array_split(np.arange(len(kinds)), comm.size)[comm.rank]
        # Each row drops many overlaps, so each must lie well below the tolerance.
        self._overlap_reach = table.reach(tolerance / 20)
        self._assemble(table, kinds)
        self.spectrum = self._spectrum_ends()
        if self.spectrum[0] < SMALLEST_EIGENVALUE:
            self.destroy()
        refuse_near_singular(self.spectrum[0])
        # Lanczos approaches the ends from inside. Rounding keeps the series equal on any ranks.
        low, high = 0.97 * self.spectrum[0], 1.03 * self.spectrum[1]
        interval = np.floor(1000 * low) / 1000, np.ceil(1000 * high) / 1000
        self._series = MatrixFunctions(
            [lambda x: 1 - 1 / x, lambda x: x**-0.5], interval, tolerance
        )

    def destroy(self) -> None:
        self._metric.destroy()

    def reach(self, smallest: float, at_least: float) -> float:
        """Return a distance beyond which P is below `smallest` for each rank's middle atom."""
        probes, reach = self.own_atoms[len(self.own_atoms) // 2 :][:1], at_least
        while True:
            patch = self.around(probes, reach)
            if all(self._comm.allgather(all(patch.row(a).beyond_reach < smallest for a in probes))):
                return reach
            reach *= 1.2

    def around(self, atoms: Integers, reach: float, spare: float = 0.0) -> "Patch":
        """Return the patch for the rows of `atoms`, and of all atoms within `spare` of them.

        The atoms may differ between ranks, or be none.
        """
        chosen = np.zeros(len(self._positions), dtype=bool)
        if len(atoms):
            distances, _ = KDTree(self._positions[atoms]).query(
                self._positions, distance_upper_bound=reach + spare + self._margin
            )
            chosen = np.isfinite(distances)
        halo = np.flatnonzero(chosen).astype(self._petsc.IntType)
        return Patch(self._series, self._fetch_in_parts(halo), halo, self._tree, reach)

    def _fetch_in_parts(self, halo: Integers) -> bsr_array:
        near = self._tree.query_ball_point(
            self._positions[halo], self._overlap_reach, return_length=True
        )
        # Room for whole rows, of which only what is filled takes memory. It is mapped, since some
        # MPI libraries keep malloc from returning any, and a later patch may not fit in the gap.
        pages = mmap(-1, 8 * self._size**2 * int(near.sum() + 1), access=ACCESS_COPY)
        blocks = np.frombuffer(pages).reshape(-1, self._size, self._size)
        columns, starts = np.empty(len(blocks), halo.dtype), [0]
        for rows in np.array_split(halo, _PARTS_OF_A_PATCH):
            part = self._fetch(rows, halo)
            place = slice(starts[-1], starts[-1] + len(part.indices))
            blocks[place], columns[place] = part.data, part.indices
            starts += (place.start + part.indptr[1:]).tolist()
        shape = (len(halo) * self._size,) * 2
        return bsr_array((blocks[: starts[-1]], columns[: starts[-1]], starts), shape=shape)

    def _fetch(self, rows: Integers, columns: Integers) -> bsr_array:
        petsc, size = self._petsc, self._size
        sets = [
            petsc.IS().createBlock(size, atoms, comm=petsc.COMM_SELF) for atoms in (rows, columns)
        ]
        (local,) = self._metric.createSubMatrices(sets[:1], sets[1:])
        starts, places, values = local.getValuesCSR()
        for handle in (local, *sets):
            handle.destroy()
        shape = len(rows) * size, len(columns) * size
        return csr_array((values, places, starts), shape=shape).tobsr((size, size))

    def _assemble(self, table: OverlapTable, kinds: Integers) -> None:
        overlap_reach = self._overlap_reach
        owned, positions, index = self.own_atoms, self._positions, self._petsc.IntType
        total = self._tree.query_ball_point(positions[owned], overlap_reach, return_length=True)
        local = KDTree(positions[owned]).query_ball_point(
            positions[owned], overlap_reach, return_length=True
        )
        rows = (len(owned) * self._size, len(kinds) * self._size)
        counts = local.astype(index), (total - local).astype(index)
        self._metric = self._petsc.Mat().createBAIJ(
            (rows, rows), self._size, counts, comm=self._comm
        )
        # A rank without rows would otherwise differ in this option, and assembly would hang.
        self._metric.setOption(self._petsc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, True)
        for start in range(0, len(owned), _ATOMS_PER_ASSEMBLY):
            atoms = owned[start : start + _ATOMS_PER_ASSEMBLY]
            lists = self._tree.query_ball_point(positions[atoms], overlap_reach, return_sorted=True)
            lengths = list(map(len, lists))
            i, j = np.repeat(atoms, lengths), np.fromiter(chain(*lists), index)
            blocks = np.tile(np.eye(self._size), (len(i), 1, 1))
            apart = i != j
            blocks[apart] = table.blocks(
                kinds[i[apart]], kinds[j[apart]], (positions[j] - positions[i])[apart]
            )
            for atom, entries in zip(
                atoms, np.split(np.arange(len(i)), np.cumsum(lengths)), strict=False
            ):
                self._metric.setValuesBlocked([atom], j[entries], blocks[entries].swapaxes(0, 1))
        self._metric.assemble()

    def _spectrum_ends(self) -> tuple[float, float]:
        """Return the extreme eigenvalues (Lanczos 1950), from the same start on any ranks."""
        current, following = self._metric.createVecs()
        previous = current.duplicate()
        previous.set(0)
        current.setArray(np.sin(np.arange(*current.getOwnershipRange()) ** 2.0 + 1))
        current.normalize()
        diagonal, beside = [], [0.0]
        for _ in range(min(_LANCZOS_STEPS, current.getSize())):
            self._metric.mult(current, following)
            diagonal.append(following.dot(current))
            following.maxpy([-diagonal[-1], -beside[-1]], [current, previous])
            beside.append(following.normalize())
            if beside[-1] < 1e-10:
                break
            previous, current, following = current, following, previous
        for vector in (previous, current, following):
            vector.destroy()
        ritz = eigvalsh_tridiagonal(np.array(diagonal), np.array(beside[1:-1]))
        return round(float(ritz[0]), 6), round(float(ritz[-1]), 6)


class Patch:
    """The part of I + S around some atoms, on one rank."""

    def __init__(
        self, series: MatrixFunctions, metric: bsr_array, halo: Integers, tree: KDTree, reach: float
    ) -> None:
        self._metric, self._halo, self._tree, self._reach = metric, halo, tree, reach
        self._row = series.on(metric)

    def row(self, atom: int) -> Row:
        """Return the atom's blocks of P and of (I + S)^-1/2 with its neighbours."""
        reached, blocks = self._row(int(np.searchsorted(self._halo, atom)))
        others = self._halo[reached]
        centre = self._tree.data[atom]
        neighbours = np.array(self._tree.query_ball_point(centre, self._reach, return_sorted=True))
        inside = np.isin(others, neighbours)
        kept = np.zeros((2, len(neighbours), *blocks.shape[2:]))
        kept[:, np.searchsorted(neighbours, others[inside])] = blocks[:, inside]
        return Row(neighbours, kept[0], kept[1], float(np.abs(blocks[:, ~inside]).max(initial=0)))

    def residual(self, atom: int, row: Row) -> float:
        """Return the largest element of (I + S) P - S in the atom's largest column, unscreened."""
        orbital = np.abs(row.p).sum(axis=(0, 2)).argmax()
        diagonal = np.searchsorted(self._halo, atom), orbital
        complement = np.zeros((len(self._halo), row.p.shape[-1]))
        complement[diagonal] = 1
        complement[np.searchsorted(self._halo, row.neighbours)] -= row.p[:, orbital]
        product = (self._metric @ complement.ravel()).reshape(complement.shape)
        product[diagonal] -= 1
        return float(np.abs(product).max())


def spatial_order(positions: Floats) -> Integers:
    """Return an order of the atoms in which every run of them is compact."""
    return np.asarray(KDTree(positions, leafsize=8).indices)
