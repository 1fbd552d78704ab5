"""The two-centre terms of a bond: a constant, a part linear in P and a part quadratic in P.

P is the block of the two atoms, first atom first, with z pointing from the first to the second.
Each end A, with the other as B, contributes

    E0 / 2 - 2 sum P_ab <a|U^A|b> - 2 sum P_bb' <b|U^A|b'>
    + sum (aa'|a''b) [8 P_aa' P_a''b - 4 P_aa'' P_a'b] + sum (aa'|bb') [2 P_aa' P_bb' - P_ab P_a'b']
    + sum (ab|a'b')_half [8 P_ab P_a'b' - 2 P_aa' P_bb' - 2 P_ab' P_a'b]

where the integers count the equal integrals that each one stands for.
"""

from collections.abc import Iterator

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.closed_shell.forms import Placement, QuadraticForm, Term
from hpcpot.integrals.grids import SharedGrid
from hpcpot.integrals.resolution import Resolution
from hpcpot.integrals.site import Site
from hpcpot.integrals.two_centre import TwoCentreIntegrals, integrate_bond


class Bond:
    def __init__(
        self, first: SharedGrid, second: SharedGrid, distance: float, resolution: Resolution
    ) -> None:
        forward = integrate_bond(first, second.site, distance, resolution)
        backward = forward
        if first is not second:
            backward = integrate_bond(second, first.site, distance, resolution)
        self.expansions = forward[1], backward[1]

        split, size = first.site.size, first.site.size + second.site.size
        upper, lower = np.arange(split), np.arange(split, size)
        upright = Placement(upper, np.ones(split)), Placement(lower, np.ones(size - split))
        mirrored = Placement(lower, _mirror(second.site)), Placement(upper, _mirror(first.site))

        self.overlap = np.zeros((size, size))
        self._constant = 0.0
        self._linear = np.zeros((size, size))
        quadratic: list[Term] = []
        for grid, (integrals, _), (a, b) in (
            (first, forward, upright),
            (second, backward, mirrored),
        ):
            _add(self.overlap, integrals.overlap_ab / 2, a, b)
            _add(self.overlap, integrals.overlap_ab.T / 2, b, a)
            hybrid = grid.site.expand(integrals.sources_sab)
            self._add_low_orders(integrals, hybrid, a, b)
            quadratic += _quadratic_terms(grid.site, integrals, hybrid, a, b)
        self._quadratic = QuadraticForm(size, quadratic)

    @property
    def nbytes(self) -> int:
        expansions = {id(expansion): expansion.nbytes for expansion in self.expansions}
        return self._quadratic.nbytes + sum(expansions.values())

    def energy(self, p: Floats) -> float:
        return self._constant + float(np.vdot(self._linear, p)) + self._quadratic(p)

    def _add_low_orders(
        self, integrals: TwoCentreIntegrals, hybrid: Floats, a: Placement, b: Placement
    ) -> None:
        exchange = integrals.half_exchange_abab
        self._constant += float(integrals.electrostatic / 2 - 2 * np.einsum("abab", exchange))
        _add(self._linear, -2 * (integrals.sources_sab[-1] - np.einsum("accb->ab", hybrid)), a, b)
        _add(self._linear, -2 * (integrals.sources_sbb[-1] - np.einsum("abad->bd", exchange)), b, b)
        # This end's half of the exchange integrals also belongs to the other end's <a|U^B|a'>.
        _add(self._linear, 2 * np.einsum("abcb->ac", exchange), a, a)


def _quadratic_terms(
    centre: Site, integrals: TwoCentreIntegrals, hybrid: Floats, a: Placement, b: Placement
) -> Iterator[Term]:
    coulomb = centre.expand(integrals.sources_sbb)
    exchange = integrals.half_exchange_abab
    yield 8 * hybrid - 4 * hybrid.swapaxes(1, 2), (a, a, a, b)
    yield 2 * coulomb - 2 * exchange.swapaxes(1, 2), (a, a, b, b)
    yield 8 * exchange - 2 * exchange.swapaxes(1, 3) - coulomb.swapaxes(1, 2), (a, b, a, b)


def _mirror(site: Site) -> Floats:
    """The orbitals' signs under z -> -z."""
    return (-1.0) ** (site.l_n[site.shell_a] + np.abs(site.m_a))


def _add(matrix: Floats, block: Floats, rows: Placement, columns: Placement) -> None:
    matrix[np.ix_(rows.index, columns.index)] += block * np.outer(rows.sign, columns.sign)
