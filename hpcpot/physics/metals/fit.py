"""The corrections to E0, V2 and V3 that fit the energies, stresses and forces of many cells.

Gurskii and Krawczyk (1998) fit one constant to one kinetic energy (their equation 13). Here the
same idea is Bayesian linear regression about the pseudoatom's potentials. The coefficients minimise

    misfit = sum_i (y_i - sum_a A_ia c_a)^2 + sum_a (c_a / w_a)^2

where y (`target`) is what those potentials leave of each Kohn-Sham value, and A (`design`,
transposed) is what each function of corrections.py gives it. Both are divided by the value's
expected error. The prior `widths` w, one each for E0, V2 and V3, keep the corrections small where
no cell constrains them. Of a grid of widths, those are taken that minimise

    (number of values) ln misfit + ln det(1 + w A^T A w).

That is -2 ln of the marginal likelihood, at the likeliest common scale of errors and widths:
MacKay (1992), doi:10.1162/neco.1992.4.3.415. Wide priors lower the first term, and raise the
second.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from hpcpot.arrays import Floats
from hpcpot.parallel.spread import spread
from hpcpot.physics.kohn_sham.result import Result
from hpcpot.physics.metals.corrections import Corrections
from hpcpot.physics.metals.observables import (
    FORCES,
    VolumeTable,
    basis_rows,
    crystal_of,
    kohn_sham_rows,
    rms,
    table_rows,
    volume_rows,
)

if TYPE_CHECKING:
    from mpi4py import MPI

# Prior widths, in units of d times the rms force of all cells. E0 has no first guess, so its width
# is too wide to bind. The others go in steps of about 3, and each pair costs one factorisation.
_E0_WIDTH = 1e3
_PAIR_WIDTHS, _TRIPLET_WIDTHS = np.geomspace(1e-3, 0.3, 6), np.geomspace(1e-4, 0.03, 6)

# The expected errors. They are judgements, tried on sodium's held-out cells; a factor on all of
# them only shifts the grid of widths.
# The model's error grows with a cell's own rms force. Without this share, hot cells would rule.
_SHARE_OF_OWN_FORCE = 0.02
# Shares of the rms force of all cells, which stand for the noise of the k-points. Lower ones hold
# quiet cells, and so phonons and lattice energies, more tightly, at the cost of hot cells.
_FORCE_FLOOR, _ENERGY_FLOOR = 0.004, 0.012
# An energy's error is the work of a force's error over this path, in d. A shorter one favours a
# cell's one energy over its many forces.
_ENERGY_PATH = 0.04
# A stress's error makes the energy's error over a strain of one part in this many.
_INVERSE_STRAIN = 12


@dataclass(frozen=True)
class Coefficients:
    e0: Floats
    pair: Floats
    triplet: Floats


def fit_cells(
    cells: Sequence[Result],
    basis: Corrections,
    pairs: VolumeTable,
    triplets: VolumeTable,
    comm: "MPI.Intracomm | None" = None,
) -> tuple[Coefficients, Coefficients]:
    """The corrections to these V2 and V3; and those to V2, if it must do without V3.

    Collective if `comm` is given.
    """
    force = rms(np.concatenate([kohn_sham_rows(cell)[FORCES] for cell in cells]))

    def weighted_columns(cell: Result) -> list[Floats]:
        crystal, rows = crystal_of(cell), kohn_sham_rows(cell)
        energies, slopes = basis.e0(crystal.volume)
        # A finite cutoff shifts every cell's pressure alike. That shift is fitted, and dropped.
        shift = 0.0, 1 / crystal.volume
        columns = [
            rows[:, None],
            table_rows(crystal, 2, pairs),
            table_rows(crystal, 3, triplets),
            volume_rows(len(crystal.kinds), *map(np.append, (energies, slopes), shift)),
            basis_rows(crystal, 2, pairs.lengths, basis.pair),
            basis_rows(crystal, 3, triplets.lengths, basis.triplet),
        ]
        noise = expected_errors(rows, force, basis.distance, crystal.volume)
        return [(block / noise[:, None])[np.isfinite(rows)] for block in columns]

    blocks = spread(comm, weighted_columns, cells)
    (kohn_sham, pair_theory, triplet_theory), design = np.split(np.block(blocks).T, [3])
    sizes, unit = [block.shape[1] for block in blocks[0][3:]], force * basis.distance

    def solve(missing: Floats, triplet_widths: Sequence[float] | Floats) -> Coefficients:
        choices = product([_E0_WIDTH], _PAIR_WIDTHS, triplet_widths)
        found, _ = most_likely(design, missing, [unit * np.repeat(one, sizes) for one in choices])
        e0, pair, triplet = np.split(found, np.cumsum(sizes)[:-1])
        return Coefficients(e0[:-1], pair, triplet)

    beyond_pairs = kohn_sham - pair_theory
    return solve(beyond_pairs - triplet_theory, _TRIPLET_WIDTHS), solve(beyond_pairs, [0.0])


def expected_errors(rows: Floats, typical_force: float, distance: float, volume: float) -> Floats:
    """For each of a cell's rows. A cell near equilibrium is held to more than a hot one."""
    own = _SHARE_OF_OWN_FORCE * rms(rows[FORCES])
    force = _FORCE_FLOOR * typical_force + own
    energy = _ENERGY_PATH * distance * (_ENERGY_FLOOR * typical_force + own)
    stress = _INVERSE_STRAIN * energy / volume
    return np.repeat([energy, stress, force], [1, 6, len(rows[FORCES])])


def most_likely(design: Floats, target: Floats, priors: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The coefficients under the prior widths that make the data most probable, and R.

    Their covariance is R R^T.
    """
    normal, projected = design @ design.T, design @ target

    def posterior(widths: Floats) -> tuple[float, Floats, Floats, Floats, float]:
        factor = cholesky(np.outer(widths, widths) * normal + np.eye(len(widths)))
        scaled = cho_solve((factor, False), widths * projected)
        misfit = np.sum((target - (widths * scaled) @ design) ** 2) + scaled @ scaled
        evidence = len(target) * np.log(misfit) + 2 * np.log(np.diag(factor)).sum()
        return evidence, widths, scaled, factor, misfit / len(target)

    _, widths, scaled, factor, variance = min(map(posterior, priors), key=lambda result: result[0])
    root = np.sqrt(variance) * widths[:, None] * solve_triangular(factor, np.eye(len(widths)))
    return widths * scaled, root
