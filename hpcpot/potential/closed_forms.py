"""Functions that have a formula, and so can be given any cutoff.

Each is the formula times the switch s of its `BondRange`. In a uniform medium of unit density,
the switch takes from each atom

    pairs      2 pi  int r^2 V2 (1 - s) dr
    triplets   8 pi^2 int abc V3 (1 - s) da db dc   over the sides a < b < c
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import fixed_quad

from hpcpot.arrays import Floats
from hpcpot.physics.atoms.radial_grid import unit_interval
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.physics.long_range.dispersion import axilrod_teller


@dataclass(frozen=True)
class Formula(ABC):
    lengths: BondRange

    @abstractmethod
    def __call__(self, distances: Floats, /) -> Floats: ...

    @abstractmethod
    def left_out(self) -> float:
        """Return the energy per atom that the switch removes from a medium of unit density."""


@dataclass(frozen=True)
class PairFormula(Formula):
    formula: Callable[[Floats], Floats]

    def __call__(self, r: Floats) -> Floats:
        return self.formula(np.minimum(r, self.lengths.cutoff)) * self.lengths.switch(r)

    def left_out(self) -> float:
        def shell(r: Floats) -> Floats:
            return 2 * np.pi * r**2 * self.formula(r) * (1 - self.lengths.switch(r))

        fading, _ = fixed_quad(shell, self.lengths.max, self.lengths.cutoff, n=16)
        beyond, _ = fixed_quad(lambda u: shell(1 / u) / u**2, 0, 1 / self.lengths.cutoff, n=8)
        return float(fading + beyond)


@dataclass(frozen=True)
class TripleDipole(Formula):
    c9: float
    dampings: tuple[float, ...]  # of each side

    def __call__(self, sides: Floats) -> Floats:
        within = np.minimum(sides, 2 * self.lengths.cutoff)
        return axilrod_teller(self.c9, self.dampings, within) * self.lengths.two_bonds_on(sides)

    def left_out(self) -> float:
        """Return it without the damping, which so long a triangle does not need."""
        nodes, weights = unit_interval(12)
        start, taper, cutoff = self.lengths.max, self.lengths.taper, self.lengths.cutoff
        middle = np.concatenate([start + taper * nodes, cutoff / nodes])
        widths = np.concatenate([taper * weights, cutoff * weights / nodes**2])
        b, share, excess = (x.ravel() for x in np.meshgrid(middle, nodes, nodes, indexing="ij"))
        sides = np.column_stack([share * b, b, b + excess * share * b])
        measure = np.einsum("i,j,k->ijk", widths, weights, weights).ravel() * share * b**2
        energy = axilrod_teller(self.c9, np.inf, sides) * (1 - self.lengths.two_bonds_on(sides))
        return float(8 * np.pi**2 * measure @ (sides.prod(axis=1) * energy))
