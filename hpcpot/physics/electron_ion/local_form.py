"""The Fermi average of real_space.py as a local pseudopotential for plane waves.

    form_factor(q) = w(q) erfc(6 (q / g - 1)) / 2,      g = sqrt(2 cutoff) = `longest_wave_vector`

The average holds the bare nucleus, so its Fourier transform w(q) falls only as 1/q^2. The filter is
hpcpot's own; its ripples in real space die out as a Gaussian.
"""

from collections.abc import Callable
from math import ceil, sqrt

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import erfc

from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.physics.atoms.hartree_fock import solve_atom
from hpcpot.physics.atoms.radial_grid import Panels, graded_edges
from hpcpot.physics.atoms.species import Species
from hpcpot.physics.electron_ion.levels import LOCAL_BOX, lowest_local_levels
from hpcpot.physics.electron_ion.metals import fermi_momenta, metal_ion
from hpcpot.physics.electron_ion.real_space import fermi_average, radii
from hpcpot.physics.pseudopotentials.pseudopotential import coulomb_form_factor

CUTOFFS = (5.0, 500.0)  # hartree
# In units of g. The filter is 1e-17 at `_END`, 2 g, the largest transfer between two plane waves.
# A later edge would move the levels less, but make a potential that the cutoff does not converge.
# A narrower filter would ring farther.
_EDGE, _WIDTH = 1.0, 1 / 6
_END = _EDGE + 6 * _WIDTH
_MOMENTUM_STEP = 0.02  # per bohr, of a quintic spline: a small part of 1 / (the core's radius)
_ORDER, _RADIANS_PER_PANEL = 12, 8.0  # nine Gauss points to a wave


class LocalForm:
    """A potential through `values` at `r`, that of the nucleus inside and of the ion outside."""

    def __init__(self, ion: Species, r: Floats, values: Floats) -> None:
        self.ion, self.end = ion, float(r[-1])
        excess = np.append(-ion.electrons, r * values + ion.charge)
        self._excess_charge = make_interp_spline(np.append(0, r), excess, k=5)

    def potential(self, r: Floats) -> Floats:
        """Return the potential in hartree, for r > 0."""
        excess = np.where(r < self.end, self._excess_charge(np.minimum(r, self.end)), 0)
        return (excess - self.ion.charge) / r

    def short_range(self, q: Floats) -> Floats:
        """Return w(q) + 4 pi z/q^2, in hartree bohr^3."""
        widest = _RADIANS_PER_PANEL / max(q.max(), _RADIANS_PER_PANEL)
        rule = Panels(graded_edges(0.5 / self.ion.nuclear_charge, 1.5, widest, self.end), _ORDER)
        r = rule.nodes
        return _sine_transform(rule, self.potential(r) + self.ion.charge / r, q)

    def lowest_levels(self) -> list[float]:
        """Return the lowest s, p and d levels, in hartree."""
        return lowest_local_levels(self.potential, range(3))


class FilteredForm:
    """A local form without the Fourier components that `cutoff`, in hartree, cannot hold."""

    def __init__(self, form: LocalForm, cutoff: float) -> None:
        if not CUTOFFS[0] <= cutoff <= CUTOFFS[1]:
            raise InputError(
                f"the cutoff is {cutoff:g} hartree; the range is {CUTOFFS[0]:g} to {CUTOFFS[1]:g}"
            )
        self.valence = form.ion.charge
        self.longest_wave_vector = sqrt(2 * cutoff)
        self._end = _END * self.longest_wave_vector
        self._reach = form.end
        q = np.linspace(0, self._end, ceil(self._end / _MOMENTUM_STEP))
        self._short_range = make_interp_spline(q, form.short_range(q), k=5)

    def form_factor(self, q: Floats) -> Floats:
        """Return the filtered w(q) in hartree bohr^3; at q = 0, the limit of w + 4 pi z/q^2."""
        q = np.asarray(q, dtype=float)
        whole = self._short_range(q.clip(0, self._end)) + coulomb_form_factor(self.valence, q)
        window = erfc((q / self.longest_wave_vector - _EDGE) / _WIDTH) / 2
        return np.where(q < self._end, window * whole, 0)

    def potential(self, r: Floats) -> Floats:
        """Return the filtered potential in hartree, for r >= 0."""
        panels = ceil(self._end * self._reach / _RADIANS_PER_PANEL)
        rule = Panels(np.linspace(0, self._end, panels + 1), _ORDER)
        inside = r < self._reach
        values = -self.valence / np.maximum(r, self._reach)
        values[inside] = _sine_transform(rule, self.form_factor(rule.nodes), r[inside])
        values[inside] /= (2 * np.pi) ** 3
        return values

    def lowest_levels(self) -> list[float]:
        """Return the lowest s, p and d levels, in hartree."""
        edges = graded_edges(2 / self.longest_wave_vector, 1.4, 4.0, LOCAL_BOX)
        return lowest_local_levels(self.potential, range(3), edges)


def filtered_form_factor(
    element: str, volume: float, cutoff: float
) -> tuple[int, Callable[[Floats], Floats]]:
    """Return a metal's valence and filtered w(q), for mu = 0, at a volume per atom in bohr^3."""
    ion = metal_ion(element)
    r = radii(ion.nuclear_charge)
    k_fermi = fermi_momenta(ion, np.array([volume], dtype=float))
    values = fermi_average(solve_atom(ion), r, k_fermi).total()[:, 0]
    return ion.charge, FilteredForm(LocalForm(ion, r, values), cutoff).form_factor


def _sine_transform(rule: Panels, values: Floats, points: Floats) -> Floats:
    """The Fourier transform of a spherical function that is given at the nodes of `rule`."""
    weighted = 4 * np.pi * rule.weights * rule.nodes**2 * values
    return np.array([weighted @ np.sinc(point / np.pi * rule.nodes) for point in points])
