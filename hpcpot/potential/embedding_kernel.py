"""The calculator's sum of an embedding term."""

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled
from hpcpot.potential.bond_sums import switch
from hpcpot.potential.density_limit import check_densities
from hpcpot.potential.kernels import Kernel
from hpcpot.potential.neighbours import Bonds
from hpcpot.potential.terms import EmbeddingTerm


class EmbeddingKernel(Kernel):
    atoms = 1

    def _prepare(self) -> None:
        names = list(map(str, self._species))
        by_element = {
            term.species[0]: term for term in self._terms if isinstance(term, EmbeddingTerm)
        }
        if len(by_element) != len(self._terms) or not by_element.keys() >= set(names):
            raise self._cannot_sum(self._binding)
        self._embeddings = [by_element[name] for name in names]
        forms = [term.function for term in self._embeddings]
        self._limits = np.array([term.density_limit for term in self._embeddings])
        self._lowest = np.array([form.fitted[0] for form in forms])
        self._densities = np.zeros(0)  # each atom's first, in the structure last summed
        self._stretches = np.array([[by_element[a].stretches[b] for b in names] for a in names])
        self.cutoff = max(term.reach for term in by_element.values())
        ends = [np.transpose([(r.cutoff, r.taper) for r in form.ranges_k]) for form in forms]
        self._tables = np.array(
            [[form.scales_k, form.rates_k, *end] for form, end in zip(forms, ends, strict=True)]
        )
        self._coefficients = np.array([form.coefficients_kp for form in forms])

    def sum(self, bonds: Bonds, kinds: Integers, energies: Floats) -> Floats:
        slopes, embedded, densities = _embedded_sums(
            bonds, kinds, self._stretches, self._tables, self._coefficients
        )
        energies[bonds.centres] += embedded
        if len(self._densities) != len(kinds):
            self._densities = np.zeros(len(kinds))
        self._densities[bonds.centres] = densities
        return slopes

    def check_fitted_range(self, kinds: Integers) -> str | None:
        term, densities = self._embeddings[0], self._densities
        check_densities(term, densities / self._limits[kinds])
        dilute = densities < self._lowest[kinds]
        if term.holds_when_dilute or not dilute.any():
            return None
        return (
            f"The term {term.name} is used outside the densities of its fit: {dilute.sum()} of the "
            f"{len(kinds)} atoms have too few or too distant neighbours, and their energies and "
            "forces are extrapolated."
        )


@compiled
def _embedded_sums(
    bonds: Bonds, kinds: Integers, stretches: Floats, tables: Floats, coefficients: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the derivative by each bond's vector, and each centre's energy and first density.

    `tables` is at [kind, (scale, rate, cutoff, taper), k], and `coefficients` at [kind, k, power].
    """
    by_length, parts, part_slopes = np.zeros((3, len(bonds.lengths)))
    energies, densities = np.zeros((2, len(bonds.centres)))
    for n, i in enumerate(bonds.centres):
        kind, rows = kinds[i], range(bonds.starts[n], bonds.starts[n + 1])
        for k in range(tables.shape[2] - 1, -1, -1):
            scale, rate, cutoff, taper = tables[kind, :, k]
            c, density = coefficients[kind, k], 0.0
            for b in rows:
                stretch = stretches[kind, kinds[bonds.others[b]]]
                r, parts[b], part_slopes[b] = bonds.lengths[b] / stretch, 0.0, 0.0
                if r < cutoff:
                    (on, rising), size = switch(r, cutoff, taper), scale * np.exp(-rate * r)
                    parts[b], part_slopes[b] = size * on, size * (rising - rate * on) / stretch
                    density += parts[b]
            (energy, slope), densities[n] = _polynomial(c, density), density
            for b in rows:
                if parts[b]:
                    dimer, dimer_slope = _polynomial(c, parts[b])
                    energy -= dimer - c[0]
                    by_length[b] += (slope - dimer_slope) * part_slopes[b]
            energies[n] += energy
    return (by_length / bonds.lengths).reshape(-1, 1) * bonds.vectors, energies, densities


@compiled
def _polynomial(coefficients: Floats, x: float) -> tuple[float, float]:
    value = slope = 0.0
    for power in range(len(coefficients) - 1, -1, -1):
        value, slope = value * x + coefficients[power], slope * x + value
    return value, slope
