"""The calculator's sum of an embedding term."""

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled
from hpcpot.physics.closure.embedding import Embedding
from hpcpot.potential.bond_sums import switch
from hpcpot.potential.kernels import Kernel
from hpcpot.potential.neighbours import Bonds
from hpcpot.potential.terms import EmbeddingTerm
from hpcpot.units import EV

# In hartree. Below it an atom is as good as free, and its density cannot matter.
_NO_ENERGY = 1e-12


class EmbeddingKernel(Kernel):
    atoms = 1

    def _prepare(self) -> None:
        names = list(map(str, self._species))
        own = {term.species[0]: term for term in self._terms if isinstance(term, EmbeddingTerm)}
        if len(own) != len(self._terms) or not own.keys() >= set(names):
            raise self._cannot_sum(self._binding)
        self._forms = [own[name].function for name in names]
        self._stretches = np.array([[own[a].stretches[b] for b in names] for a in names])
        self.cutoff = max(term.reach for term in own.values())
        self._tables = np.array(
            [
                [
                    form.scales_k,
                    form.rates_k,
                    *zip(*((r.cutoff, r.taper) for r in form.ranges_k), strict=True),
                ]
                for form in self._forms
            ]
        )
        self._coefficients = np.array([form.coefficients_kp for form in self._forms])

    def sum(self, bonds: Bonds, kinds: Integers, energies: Floats) -> Floats:
        slopes, own, density = _embedded_sums(
            bonds, kinds, self._stretches, self._tables, self._coefficients
        )
        energies[bonds.centres] += own
        for kind, form in enumerate(self._forms):
            mine = kinds[bonds.centres] == kind
            self._judge(form, density[mine], own[mine] - form.constant)
        return slopes

    def _judge(self, form: Embedding, density: Floats, energies: Floats) -> None:
        low, high = form.fitted
        outside = ((density < low) | (density > high)) & (
            (np.abs(energies) > _NO_ENERGY) | bool(form.constant)
        )
        if outside.any():
            worst = np.flatnonzero(outside)[np.abs(energies[outside]).argmax()]
            self.doubt = (
                f"The {self._binding.name} is used outside the densities of its fit, {low:.3g} to "
                f"{high:.3g}. It gives {1000 * EV * energies[worst]:.2g} meV to an atom at "
                f"{density[worst]:.3g}, and all of that is in doubt. Widen the job's [volumes]."
            )


@compiled
def _embedded_sums(
    bonds: Bonds, kinds: Integers, stretches: Floats, tables: Floats, coefficients: Floats
) -> tuple[Floats, Floats, Floats]:
    """The slopes, and each centre's energy and first density.

    `tables` is at [kind, (scale, rate, cutoff, taper), k], and `coefficients` at [kind, k, power].
    """
    by_length, parts, part_slopes = np.zeros((3, len(bonds.lengths)))
    energies, densities = np.zeros((2, len(bonds.centres)))
    for n, i in enumerate(bonds.centres):
        own, rows = kinds[i], range(bonds.starts[n], bonds.starts[n + 1])
        for k in range(tables.shape[2] - 1, -1, -1):
            (scale, rate, cutoff, taper), c, density = tables[own, :, k], coefficients[own, k], 0.0
            for b in rows:
                stretch = stretches[own, kinds[bonds.others[b]]]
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
