"""One atom as the integrals see it: its orbitals, and the potentials of their products.

The product of two of its orbitals is a short sum of multipole sources s = (n, n', L, M),

    a a' = sum_s products[a a', s] R_n R_n' Y_LM,

so any integral (a a'|..) follows from the potentials v_s(r) Y_LM of those sources, where

    v_s(r) = 4 pi / (2L + 1) int r_<^L / r_>^(L + 1) R_n R_n' r'^2 dr'.

`products` holds Gaunt coefficients. Sources that differ only in M share a radial potential v_p. One
more source, the last, is the whole atom: its potential is V_0, that of the nucleus and all
electrons, equation (10) of Troitskaya et al. (2009). Potentials are energies of an electron.
"""

from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from scipy.sparse import csr_array

from hpcpot.arrays import Floats
from hpcpot.physics.atoms.atom import Atom, RadialFunctions
from hpcpot.physics.atoms.radial_grid import Panels
from hpcpot.physics.integrals.harmonics import gaunt, polar
from hpcpot.physics.integrals.multipoles import MULTIPOLES, multipole_index


class OuterShells:
    """A site's last `size` orbitals, from the shell `first` on. Their channels count from there."""

    def __init__(self, site: "Site", first: int) -> None:
        self.m_a, self.m_c = site.m_a[site.shell_a >= first], site.m_c[site.shell_c >= first]
        self.size = len(self.m_a)
        self.channel_a = site.channel_a[-self.size :] - site.channel_a[-self.size :].min()


class Site:
    """Axes: n shells, a orbitals (n, m), c channels (n, |m|), p radial potentials, s sources."""

    def __init__(self, atom: Atom) -> None:
        self.atom = atom
        self.l_n = np.array([shell.l for shell in atom.shells])
        self.lmax = int(self.l_n.max())

        orbitals = [(n, m) for n, l in enumerate(self.l_n) for m in range(-l, l + 1)]
        channels = [(n, m) for n, m in orbitals if m >= 0]
        self.size = len(orbitals)
        self.shell_a, self.m_a = np.array(orbitals).T.copy()
        self.shell_c, self.m_c = np.array(channels).T.copy()
        self.channel_a = np.array([channels.index((n, abs(m))) for n, m in orbitals])
        self.outer = [OuterShells(self, n) for n in range(len(self.l_n))]

        self._radial_products = [
            (n, k, l)
            for n, k in combinations_with_replacement(range(len(self.l_n)), 2)
            for l in range(abs(self.l_n[n] - self.l_n[k]), self.l_n[n] + self.l_n[k] + 1, 2)
        ]
        self.shells_p = np.array(self._radial_products).T[:2]
        self.l_p = np.array([l for _, _, l in self._radial_products] + [0])
        sources = [(p, m) for p, l in enumerate(self.l_p) for m in range(-l, l + 1)]
        self.potential_s, self.m_s = np.array(sources).T.copy()
        self.l_s = self.l_p[self.potential_s]
        self.products = self._expand_products()

        # Six nodes integrate the product of two quintic pieces exactly.
        self._rule = Panels(atom.radial.mesh, 6)
        self._radial_rn = atom.radial(self._rule.nodes)
        self._multipoles = self._tabulate_multipoles()
        self._unscreened_charge = self._tabulate_unscreened_charge()

    def channels(self, r: Floats, cos: Floats, sin: Floats) -> Floats:
        """R_n(r) Theta_l|m| of each channel, on the first axis."""
        radial = np.moveaxis(self.atom.radial(r), -1, 0)
        thetas = [polar(self.lmax, m, cos, sin) for m in range(self.lmax + 1)]
        values = np.empty((len(self.m_c), *np.broadcast_shapes(r.shape, cos.shape)))
        for channel, n, m in zip(values, self.shell_c, self.m_c, strict=True):
            np.multiply(radial[n], thetas[m][self.l_n[n]], out=channel)
        return values

    def potentials(self, r: Floats) -> Floats:
        """v_p(r) at [r, p], for every r > 0."""
        beyond = np.minimum(self._multipoles.mesh[-1] / r, 1)[:, None] ** (self.l_p[:-1] + 1)
        whole = self.penetration(r) - self.atom.species.charge / r
        return np.column_stack([self._multipoles(r) * beyond, np.sqrt(4 * np.pi) * whole])

    def penetration(self, r: Floats | float) -> Floats:
        """V_0 less the ion's point charge: the part that falls exponentially."""
        return -self._unscreened_charge(r) / r

    def expand(self, integrals_sij: Floats) -> Floats:
        """(a a'|i j) from the sources' integrals (s|i j)."""
        flat = self.products @ integrals_sij.reshape(len(integrals_sij), -1)
        return flat.reshape(self.size, self.size, *integrals_sij.shape[1:])

    @cached_property
    def products_saa(self) -> Floats:
        return np.ascontiguousarray(self.products.toarray().T).reshape(-1, self.size, self.size)

    @cached_property
    def exposure_c(self) -> Floats:
        """A shell's overlap with any smooth function goes as its radius to the power 3/2."""
        radii = (self._rule.weights * self._rule.nodes**3) @ self._radial_rn**2
        return np.asarray((radii / radii.max())[self.shell_c] ** 1.5)

    @cached_property
    def repulsion(self) -> Floats:
        """The one-centre integrals (a a'|a'' a''')."""
        r, weights = self._rule.nodes, self._rule.weights
        radial = self.potentials(r).T * (weights * r**2) @ self._product_densities()
        p = self.potential_s[:-1]
        same_harmonic = np.equal.outer(self.l_s, self.l_s) & np.equal.outer(self.m_s, self.m_s)
        coupling = np.zeros(same_harmonic.shape)
        coupling[:-1, :-1] = radial[np.ix_(p, p)]
        half = (self.products @ (coupling * same_harmonic)).T
        return self.expand(half.reshape(-1, self.size, self.size))

    @cached_property
    def far_strengths(self) -> Floats:
        """Outside the atom, v_p(r) is this over r^(L + 1)."""
        far = self.atom.radial.mesh[-1]
        return np.asarray(self.potentials(np.array([far]))[0] * far ** (self.l_p + 1))

    @cached_property
    def multipoles(self) -> Floats:
        """The moments [multipole, a a'] of the products."""
        moments = np.zeros((len(self.m_s), MULTIPOLES))
        for s, (p, l, m) in enumerate(zip(self.potential_s, self.l_s, self.m_s, strict=True)):
            moments[s, multipole_index(l, m)] = self.far_strengths[p] * (2 * l + 1) / (4 * np.pi)
        return np.asarray(self.products @ moments).T

    def _expand_products(self) -> csr_array:
        products = np.zeros((self.size, self.size, len(self.m_s)))
        for s, (p, m) in enumerate(zip(self.potential_s[:-1], self.m_s, strict=False)):
            n, k, l = self._radial_products[p]
            for a in np.flatnonzero(self.shell_a == n):
                for b in np.flatnonzero(self.shell_a == k):
                    coefficient = gaunt(self.l_n[n], self.m_a[a], self.l_n[k], self.m_a[b], l, m)
                    products[a, b, s] = products[b, a, s] = coefficient
        return csr_array(products.reshape(self.size**2, -1))

    def _product_densities(self) -> Floats:
        first, second = self.shells_p
        return self._radial_rn[:, first] * self._radial_rn[:, second]

    def _tabulate_multipoles(self) -> RadialFunctions:
        r, mesh, l = self._rule.nodes[:, None], self._rule.edges[:, None], self.l_p[:-1]
        densities = self._product_densities()
        values = self._integral_beyond(densities * r ** (1.0 - l)) * mesh**l
        within = np.cumsum(self._panel_integrals(densities * r ** (l + 2)), axis=0)
        values[1:] += within / mesh[1:] ** (l + 1)
        return RadialFunctions(self._rule.edges, 4 * np.pi / (2 * l + 1) * values)

    def _tabulate_unscreened_charge(self) -> RadialFunctions:
        """Integrated from outside in, so that the tail is no difference of large numbers."""
        r, mesh = self._rule.nodes, self._rule.edges
        charge = (self._radial_rn * r[:, None]) ** 2 @ (2 * (2 * self.l_n + 1))
        outside = self._integral_beyond(np.column_stack([charge, charge / r]))
        return RadialFunctions(mesh, outside[:, 0] - mesh * outside[:, 1])

    def _panel_integrals(self, values_rp: Floats) -> Floats:
        weighted = values_rp * self._rule.weights[:, None]
        return weighted.reshape(-1, self._rule.order, values_rp.shape[1]).sum(axis=1)

    def _integral_beyond(self, values_rp: Floats) -> Floats:
        inward = np.cumsum(self._panel_integrals(values_rp)[::-1], axis=0)[::-1]
        return np.vstack([inward, np.zeros(values_rp.shape[1])])
