"""The two-centre terms of a bond: a constant, a part linear in P and a part quadratic in P.

P is the block of the two atoms, first atom first, with z pointing from the first to the second.
Each end A, with the other as B, contributes half of E0, and

    W2 = -2 sum P_ab <a|U^A|b> - sum (aa'|bb') P_ab P_a'b'
    W4 = -2 sum P_bb' <b|U^A|b'> + sum (aa'|a''b) [8 P_aa' P_a''b - 4 P_aa'' P_a'b]
         + 2 sum (aa'|bb') P_aa' P_bb' + sum (ab|a'b')_half [8 P_ab P_a'b' - 2 P_ab' P_a'b]
    W6 = -2 sum (ab|a'b')_half P_aa' P_bb'

where the integers count the equal integrals that each one stands for.
"""

from collections.abc import Iterator

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.closed_shell.forms import Placement, QuadraticForm, Term
from hpcpot.closed_shell.powers import E0, POWERS, W2, W4, W6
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
        self._linear = np.zeros((POWERS, size, size))
        quadratic: dict[int, list[Term]] = {W2: [], W4: [], W6: []}
        for grid, (integrals, _), (a, b) in (
            (first, forward, upright),
            (second, backward, mirrored),
        ):
            _add(self.overlap, integrals.overlap_ab / 2, a, b)
            _add(self.overlap, integrals.overlap_ab.T / 2, b, a)
            hybrid = grid.site.expand(integrals.sources_sab)
            self._add_low_orders(integrals, hybrid, a, b)
            for power, term in _quadratic_terms(grid.site, integrals, hybrid, a, b):
                quadratic[power].append(term)
        self._quadratic = {power: QuadraticForm(size, terms) for power, terms in quadratic.items()}

    @property
    def nbytes(self) -> int:
        expansions = {id(expansion): expansion.nbytes for expansion in self.expansions}
        return sum(form.nbytes for form in self._quadratic.values()) + sum(expansions.values())

    def add_terms(self, terms: Floats, p: Floats) -> None:
        terms += self._linear.reshape(POWERS, -1) @ p.ravel()
        terms[E0] += self._constant
        for power, form in self._quadratic.items():
            terms[power] += form(p)

    def _add_low_orders(
        self, integrals: TwoCentreIntegrals, hybrid: Floats, a: Placement, b: Placement
    ) -> None:
        exchange = integrals.half_exchange_abab
        self._constant += float(integrals.electrostatic / 2 - 2 * np.einsum("abab", exchange))
        _add(
            self._linear[W2], -2 * (integrals.sources_sab[-1] - np.einsum("accb->ab", hybrid)), a, b
        )
        _add(
            self._linear[W4],
            -2 * (integrals.sources_sbb[-1] - np.einsum("abad->bd", exchange)),
            b,
            b,
        )
        # This end's half of the exchange integrals also belongs to the other end's <a|U^B|a'>.
        _add(self._linear[W4], 2 * np.einsum("abcb->ac", exchange), a, a)


def _quadratic_terms(
    centre: Site, integrals: TwoCentreIntegrals, hybrid: Floats, a: Placement, b: Placement
) -> Iterator[tuple[int, Term]]:
    coulomb = centre.expand(integrals.sources_sbb)
    exchange = integrals.half_exchange_abab
    yield W2, (-coulomb.swapaxes(1, 2), (a, b, a, b))
    yield W4, (8 * hybrid - 4 * hybrid.swapaxes(1, 2), (a, a, a, b))
    yield W4, (2 * coulomb, (a, a, b, b))
    yield W4, (8 * exchange - 2 * exchange.swapaxes(1, 3), (a, b, a, b))
    yield W6, (-2 * exchange.swapaxes(1, 2), (a, a, b, b))


def _mirror(site: Site) -> Floats:
    """The orbitals' signs under z -> -z."""
    return (-1.0) ** (site.l_n[site.shell_a] + np.abs(site.m_a))


def _add(matrix: Floats, block: Floats, rows: Placement, columns: Placement) -> None:
    matrix[np.ix_(rows.index, columns.index)] += block * np.outer(rows.sign, columns.sign)
