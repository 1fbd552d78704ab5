"""P as blocks between atoms, and the small array steps that its compiled sums share."""

from typing import NamedTuple

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled


class AtomBlocks(NamedTuple):
    """That of the atoms i and j is blocks[block_of[i, j]], padded to the largest atom."""

    block_of: Integers
    blocks: Floats

    @classmethod
    def of(cls, matrix: Floats, sizes: Integers) -> "AtomBlocks":
        count, size = len(sizes), sizes.max()
        used = np.flatnonzero(np.arange(size) < sizes[:, None])
        padded = np.zeros((count * size, count * size))
        padded[used[:, None], used] = matrix
        blocks = padded.reshape(count, size, count, size).swapaxes(1, 2).reshape(-1, size, size)
        return cls(np.arange(count**2).reshape(count, count), np.ascontiguousarray(blocks))


@compiled
def gathered(block_of: Integers, blocks: Floats, atoms: Integers, sizes: Integers) -> Floats:
    """The matrix of these atoms. `sizes` are those of all."""
    total = sizes[atoms].sum()
    matrix, row = np.empty((total, total)), 0
    for one in atoms:
        column = 0
        for other in atoms:
            own = blocks[block_of[one, other]]
            for i in range(sizes[one]):
                for j in range(sizes[other]):
                    matrix[row + i, column + j] = own[i, j]
            column += sizes[other]
        row += sizes[one]
    return matrix


@compiled
def block(matrix: Floats, row: int, rows: int, column: int, columns: int) -> Floats:
    part = np.empty((rows, columns))
    for i in range(rows):
        for j in range(columns):
            part[i, j] = matrix[row + i, column + j]
    return part


@compiled
def dot(first: Floats, second: Floats) -> float:
    """Over the length of `first`; too short for BLAS to pay."""
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@compiled
def crossed_sum(left_cby: Floats, right_bcy: Floats, modes: int) -> float:
    """The sum of their products. Each has its last two axes as one."""
    total = 0.0
    for b in range(len(right_bcy)):
        for c in range(len(left_cby)):
            total += dot(left_cby[c, b * modes : (b + 1) * modes], right_bcy[b, c * modes :])
    return total
