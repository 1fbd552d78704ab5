"""W's lowest states outside the core, with or without the core's polarisation.

The polarised core adds V(r) of polarisation.py, as the electron gas screens it. Exchange,
orthogonalisation and recoil weaken it near the core. For each l, that is taken as a multiple of
|V|^(3/2), which falls as the recoil's r^-6, with the size that gamma2.py gives in the lowest state.
"""

from functools import cached_property

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.physics.atoms.atom import Atom
from hpcpot.physics.electron_ion.gamma2 import ExcitedCore, Gamma2
from hpcpot.physics.electron_ion.levels import CoreField
from hpcpot.physics.electron_ion.polarisation import CorePolarisation
from hpcpot.physics.geometry.ranges import BondRange

MOMENTA = range(3)
_LAST_MULTIPOLE = 8
# The least depth of a frozen d shell below the ion's valence s level, in hartree. Cu and Ag have
# 0.6, and Zn and Cd 0.9: their d bands overlap the conduction band. In has 1.2, and Ga 1.3.
_LEAST_D_GAP = 1.0
_TAIL = BondRange(0.0, 5.0, 1.0, 2.5)  # bohr. Beyond it the gas leaves next to nothing


def shallow_d_shell(ion: Atom) -> str | None:
    """Return why the ion's d shell is no core, or None if it has none or that lies deep enough."""
    if ion.shells[-1].l != 2:
        return None
    gap = CoreField(ion, 0).virtual_states(0)[0][0] - ion.orbital_energies[-1]
    if gap >= _LEAST_D_GAP:
        return None
    return (
        f"the d shell of {ion.species} lies only {gap:.2f} hartree below its valence level, so it "
        "takes part in the bonds and is no core. Take a pseudopotential file with the d electrons "
        "in its valence"
    )


class ValenceStates:
    def __init__(self, ion: Atom) -> None:
        self.ion, self.field = ion, CoreField(ion, MOMENTA[-1])
        self._states = [self.field.virtual_states(l) for l in MOMENTA]

    def states(self, l: int, volume: float | None = None) -> tuple[Floats, Floats]:
        """Return the levels, and r R(r) at the nodes. A volume per atom polarises the core."""
        if volume is None:
            return self._states[l]
        r, shape = self.field.fock.r, np.abs(self._plain_r) ** 1.5
        plasma_frequency = np.sqrt(4 * np.pi * self.ion.species.charge / volume)
        change = self.shifts[l][1].second_order - self.plain_shift(l)
        potential = self._polarisation.potential(r, plasma_frequency)
        potential += shape * change / self._mean(l, shape)
        return self.field.virtual_states(l, potential * _TAIL.switch(r))

    def plain_shift(self, l: int) -> float:
        """Return the shift of the free ion's lowest level by V(r) alone, in hartree."""
        return self._mean(l, self._plain_r)

    @cached_property
    def shifts(self) -> list[tuple[Gamma2, Gamma2]]:
        """Return the shift of the free ion's lowest level of each l, without and with recoil."""
        last_wave = _LAST_MULTIPOLE + int(self.field.fock.l_n.max())
        core = ExcitedCore.of(CoreField(self.ion, last_wave))
        return [core.one_electron(l, u_rv[:, 0], e[0]) for l, (e, u_rv) in enumerate(self._states)]

    def _mean(self, l: int, potential_r: Floats) -> float:
        return float(self.field.fock.weights * potential_r @ self._states[l][1][:, 0] ** 2)

    @cached_property
    def _polarisation(self) -> CorePolarisation:
        return CorePolarisation(self.ion, _LAST_MULTIPOLE)

    @cached_property
    def _plain_r(self) -> Floats:
        return self._polarisation.potential(self.field.fock.r)
