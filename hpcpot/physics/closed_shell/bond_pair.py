"""The four-centre terms of the bonds AB and CD. All belong to W4:

    sum (ab|cd) [16 P_ab P_cd - 4 P_ac P_bd - 4 P_ad P_bc]

The integers count the eight equal integrals that (ab|cd) stands for. This is the last term in
equation (27) of Troitskaya et al. (2009), for one of the three ways to pair four atoms.
"""

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.compiled import compiled
from hpcpot.physics.closed_shell.blocks import block, crossed_sum, dot


@compiled
def bond_pair_energy(
    coulomb_xy: Floats, first_abx: Floats, second_cdy: Floats, p: Floats, a: int, c: int
) -> float:
    """(ab|cd) is never formed: P goes into its two factors, which are far smaller.

    P has the orbitals of A, B, C and D, in this order; a to d are their numbers.
    """
    b, d, modes = len(first_abx) // a, len(second_cdy) // c, coulomb_xy.shape[1]
    at_c, at_d = a + b, a + b + c
    left_aby = first_abx @ coulomb_xy
    direct_y = block(p, 0, a, a, b).ravel() @ left_aby
    energy = 16 * dot(direct_y, block(p, at_c, c, at_d, d).ravel() @ second_cdy)

    left_cby = block(p, at_c, c + d, 0, a) @ left_aby.reshape(a, -1)  # and left_dby below it
    right_bdy = block(p, a, b, at_c, c) @ second_cdy.reshape(c, -1)
    energy -= 4 * crossed_sum(left_cby[c:], right_bdy, modes)
    p_bd, right_by = block(p, a, b, at_d, d), np.empty((b, modes))
    for one in range(c):
        np.dot(p_bd, second_cdy[one * d : (one + 1) * d], right_by)
        energy -= 4 * dot(left_cby[one], right_by.ravel())
    return float(energy)
