"""Embedding functions: for each species, polynomials in the densities of an `Embedding`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.fitting.bases.basis import Basis, CellBonds
from hpcpot.fitting.bases.terms import FittedEmbedding
from hpcpot.physics.embedding import Embedding, stretches_of
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.potential.model import Model
from hpcpot.potential.terms import BodyTerm, EmbeddingTerm

COUNT_POWERS = range(2, 7)  # the first power of a density is a pair term
_MARGINS = 0.9, 1.05  # on the densities of a few hot frames, which a long run goes beyond


class EmbeddingBasis(Basis):
    """Each density has a range, a rate per bohr, and the powers of it that are fitted.

    `sizes` are the species' relative ones. Each density is scaled to reach 1 in `crystals`.
    """

    def __init__(
        self,
        species: Sequence[str],
        sizes: Floats,
        densities: Sequence[tuple[BondRange, float, Sequence[int]]],
        crystals: Sequence[Crystal],
    ) -> None:
        ranges, rates, powers = zip(*densities, strict=True)
        self._species, self._stretches, self._crystals = species, stretches_of(sizes), crystals
        every_power = np.arange(max(map(max, powers)) + 1)
        self._used_kp = np.array([np.isin(every_power, used) for used in powers])
        self.powers = np.tile(self._used_kp.nonzero()[1], len(species))
        self.size = len(self.powers)
        self.form = Embedding(ranges, np.ones(len(rates)), np.array(rates), 0.0 * self._used_kp)
        self.form = replace(self.form, scales_k=1 / self._atom_densities(crystals).max(axis=1))

    @classmethod
    def of_neighbour_counts(
        cls, model: Model, sizes: Floats, cutoffs: Sequence[float], crystals: Sequence[Crystal]
    ) -> "EmbeddingBasis":
        """Return the basis whose densities each count the neighbours within a cutoff, smoothly.

        A metal's energy is not counted from free atoms, so it also gets a constant.
        """
        start = min(term.lengths.min for term in model.body_terms)
        ranges = [BondRange(start, 0.3 * cutoff, 0.1, 0.7 * cutoff) for cutoff in cutoffs]
        densities = [(lengths, 0.0, [*COUNT_POWERS]) for lengths in ranges]
        densities[0][2].extend([] if model.from_free_atoms else [0])
        return cls(model.species, sizes, densities, crystals)

    @property
    def roughness(self) -> Floats:
        """A constant is left free."""
        return np.eye(self.size)[self.powers > 0]

    def columns(self, crystal: Crystal) -> Floats:
        bonds, of_bond, of_atom = self._densities(crystal)
        k, p = self._used_kp.nonzero()
        bond_powers, atom_powers = (
            np.vander(x.ravel(), p.max() + 1, True).reshape(*x.shape, p.max() + 1)
            for x in (of_bond, of_atom)
        )
        bond_powers[..., 0] = 0  # a constant counts once
        stretch = self._stretches[bonds.kinds]
        rising = p[:, None] * (
            atom_powers[k, :, p - 1][:, bonds.centres] - bond_powers[k, :, p - 1]
        )
        rising *= (self.form.density_slopes(bonds.lengths / stretch) / stretch)[k]
        is_kind = np.eye(len(self._species))
        atoms, centres = is_kind[crystal.kinds], is_kind[bonds.kinds[0]]
        energies = atom_powers[k, :, p] @ atoms - bond_powers[k, :, p] @ centres
        slopes = centres[:, :, None] * rising.T[:, None]
        return bonds.columns(energies.T.ravel(), slopes.reshape(-1, self.size))

    def functions(self, coefficients: Floats, crystals: Sequence[Crystal]) -> Iterator[Embedding]:
        """Yield each species' function, with the range of its first density in `crystals`."""
        densities = self._atom_densities(crystals)[0]
        kinds = np.concatenate([crystal.kinds for crystal in crystals])
        for kind, part in enumerate(np.split(coefficients, len(self._species))):
            coefficients_kp, seen = np.zeros(self._used_kp.shape), densities[kinds == kind]
            coefficients_kp[self._used_kp] = part
            yield replace(
                self.form, coefficients_kp=coefficients_kp, fitted=(seen.min(), seen.max())
            )

    def terms(self, coefficients: Floats) -> Iterator[BodyTerm]:
        functions = [
            replace(function, fitted=tuple(np.multiply(_MARGINS, function.fitted)))
            for function in self.functions(coefficients, self._crystals)
        ]
        return embedding_terms(
            FittedEmbedding, self._species, functions, self._stretches.diagonal(), 3
        )

    def _densities(self, crystal: Crystal) -> tuple[CellBonds, Floats, Floats]:
        """Return the bonds, and the densities at [k, bond] and at [k, atom]."""
        bonds = CellBonds(crystal, self.form.lengths.cutoff * self._stretches.max())
        parts = self.form.densities(bonds.lengths / self._stretches[bonds.kinds])
        sums = [np.bincount(bonds.centres, part, len(crystal.kinds)) for part in parts]
        return bonds, parts, np.array(sums)

    def _atom_densities(self, crystals: Sequence[Crystal]) -> Floats:
        return np.hstack([self._densities(crystal)[2] for crystal in crystals])


def embedding_terms(
    kind: type[EmbeddingTerm],
    species: Sequence[str],
    functions: Sequence[Embedding],
    sizes: Floats,
    order: int,
) -> Iterator[BodyTerm]:
    """Yield each species' term, from functions of the distances over their stretches."""
    for name, function, size, row in zip(
        species, functions, sizes, stretches_of(sizes), strict=True
    ):
        stretches = dict(zip(species, (row / size).tolist(), strict=True))
        yield kind(name, function.stretched(size), order, stretches)
