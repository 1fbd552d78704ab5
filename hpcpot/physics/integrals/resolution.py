"""From a tolerance to the sizes of all grids and series. The aim, for each V2, V3 or V4, is

    error < tolerance (the sum of the cluster's pair repulsions + 0.001 hartree).

A size grows with `digits` = -log10(tolerance) where its error falls exponentially, and as a power
of the tolerance where it falls as a power. Each trades that error against time. The factors are
empirical, from convergence studies on He to Xe and their ions, and the tests hold them to the aim:
see docs/theory/closed-shells.md#tolerance.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from math import ceil, log10

import numpy as np

from hpcpot import limits
from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.physics.atoms.atom import Atom

DEFAULT_TOLERANCE = 1e-6
TIGHTEST_TOLERANCE = 1e-8
LOOSEST_TOLERANCE = 1e-4
ENERGY_FLOOR = 1e-3


@dataclass(frozen=True)
class Resolution:
    """Sizes for clusters of the given atoms in which no two are nearer than `closest`."""

    tolerance: float
    closest: float
    decay_rate: float  # of the most compact atom's tail
    contact: float  # the distance beyond which two of the atoms count as not touching
    has_d_shell: bool
    crowded: bool  # among four or more atoms, P charges each one, however far from a given bond

    @classmethod
    def for_atoms(
        cls, atoms: Collection[Atom], closest: float, tolerance: float, crowded: bool = False
    ) -> "Resolution":
        # A far vertex drops terms with two such amplitudes, whose product is 1e-4 tolerances.
        contact = max(atom.reach(1e-2 * tolerance**0.5) for atom in atoms)
        decay_rate = max(atom.decay_rate for atom in atoms)
        has_d_shell = any(shell.l == 2 for atom in atoms for shell in atom.shells)
        resolution = cls(tolerance, closest, decay_rate, contact, has_d_shell, crowded)
        nodes = 2 * contact / resolution.panel_width * resolution.order
        waves = max(resolution.source_lmax(atom, contact) for atom in atoms)
        if nodes > limits.RADIAL_NODES or waves > limits.PARTIAL_WAVES:
            raise InputError(
                "the shortest distance is too close for atoms that reach "
                f"{contact / closest:.0f} times as far: the integrals would need {nodes:.0f} "
                f"radial nodes and {waves} partial waves (limits {limits.RADIAL_NODES} and "
                f"{limits.PARTIAL_WAVES})"
            )
        return resolution

    @property
    def digits(self) -> float:
        return -log10(self.tolerance)

    @property
    def order(self) -> int:
        """Nodes in each panel of the radial grid that all bonds share."""
        return ceil(self.digits + 1)

    @property
    def fine_order(self) -> int:
        """Nodes in each panel of a bond's own grid, which resolves the neighbour's core."""
        return ceil(self.digits + 3)

    @property
    def panel_width(self) -> float:
        """A tail falls by at most e^2 across a panel, and the shortest bond spans two or more."""
        return min(2 / self.decay_rate, self.closest / 2)

    @property
    def negligible_amplitude(self) -> float:
        """An orbital is left out where r R(r) is below this."""
        return self.tolerance

    @property
    def negligible_term(self) -> float:
        """A part of a three- or four-centre term is left out below this times the square of P.

        It lies well below the tolerance because many such parts add up. V4 needs less still: what
        is left out tends to one sign, and a crystal has hundreds of tiny quadruplets an atom.
        """
        return (1e-4 if self.crowded else 0.003) * self.tolerance

    @property
    def negligible_potential(self) -> float:
        """A combination of an atom's source potentials counts as zero where it is below this.

        A larger value leaves fewer combinations for the high waves to meet.
        """
        return 0.01 * self.tolerance

    @property
    def smallest_mode(self) -> float:
        """The norm, relative to a bond's largest, below which a pair density is left out.

        A mode costs time at every vertex. The error is of second order in the dropped norm when a
        bond meets itself, and of first order at worst; the power lies between those two cases.
        """
        return self.tolerance**0.75

    @property
    def exchange_lmax(self) -> int:
        """The last partial wave of a pair density.

        Fewer serve than for orbitals, since Coulomb's kernel damps wave L as 1 / L^2.
        """
        return ceil(7 * (self.digits - 2) + 4 * self.has_d_shell)

    def source_lmax(self, centre: Atom, distance: float) -> int:
        """The last partial wave of a neighbour's orbitals.

        A neutral centre hardly feels distant neighbours. A charged one does, and has to tell apart
        two that stand side by side. The angle between those shrinks as `narrowness` grows.
        Rounding up to a multiple of 8 lets bonds share their cached tables.
        """
        lmax = 12 * (self.digits - 2) + 8 * self.has_d_shell
        if centre.species.charge or self.crowded:
            narrowness = max(min(distance, self.contact) / self.closest, 1)
            lmax *= narrowness * (1.5 if centre.species.charge else 1)
        return 8 * ceil(lmax / 8)

    @property
    def spheroidal_lmax(self) -> int:
        """The last Theta_lm(eta) in a bond's potential."""
        return ceil(3.5 * self.digits)

    @property
    def table_steps(self) -> int:
        """Along each axis of a bond's potential, a cubic spline whose error falls as steps^-4."""
        return ceil(1.3 * self.tolerance**-0.25)

    @property
    def ring_layers(self) -> int:
        """Spheroids of rings. A four-centre integral costs layers x rings along x points."""
        return ceil(1.3 * self._ring_scale)

    @property
    def ring_points(self) -> int:
        """Around each ring. Bonds that cross, as in compressed helium, need the most."""
        return 2 * ceil(1.15 * self._ring_scale)

    def rings_along(self, half_length: float) -> int:
        """Return the rings on each spheroid. A longer bond needs more, for an atom beside it."""
        return ceil(1.7 * self._ring_scale * (2 * half_length / self.closest) ** 0.5)

    @property
    def _ring_scale(self) -> float:
        """Point charges converge as a power, since the other bond's nuclei lie in their tail."""
        return float(self.tolerance**-0.15)

    def window(self, lmax: int) -> Floats:
        return window(lmax, self.digits)


@lru_cache(maxsize=1024)
def window(lmax: int, sharpness: float) -> Floats:
    """Weights that are 1 for half the waves, then fall as the integral of a Kaiser window.

    Cutting the series off sharply would let one neighbour's cusp ring all around the sphere.
    More `sharpness` lowers that ringing, and widens the peak at the cusp itself.
    """
    steps = np.zeros(lmax + 1)
    steps[lmax // 2 :] = np.kaiser(lmax + 1 - lmax // 2, sharpness)
    return np.cumsum(steps[::-1])[::-1] / steps.sum()
