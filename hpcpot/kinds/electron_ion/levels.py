"""The small tables of a metal: its levels, its core's polarisation, and potentials to compare."""

from pathlib import Path

import numpy as np

from hpcpot.inputs.pseudopotential import read_pseudopotential
from hpcpot.kinds.electron_ion.metal import Metal
from hpcpot.kinds.electron_ion.settings import ComparedPotential, IonSettings
from hpcpot.physics.electron_ion.comparison import (
    ashcroft_radius,
    averaged_pseudopotential,
    krasko_gurskii_parameters,
)
from hpcpot.physics.electron_ion.levels import CoreField
from hpcpot.physics.electron_ion.polarisation import CorePolarisation
from hpcpot.physics.pseudopotentials.gth_constants import ELEMENTS, built_in_gth
from hpcpot.physics.pseudopotentials.models import ashcroft, krasko_gurskii
from hpcpot.runner.job_keys import beside
from hpcpot.runner.plan import Work
from hpcpot.tables.layout import Columns

_VALENCE_MOMENTA = range(3)
_COMPARED_RADII = np.geomspace(0.005, 12, 1000)
_PARAMETERS = {"ashcroft_radius": "bohr", "krasko_gurskii_a": "1", "krasko_gurskii_radius": "bohr"}


def level_work(metal: Metal) -> list[Work]:
    """Return the tables of the core levels, the valence levels and the core's polarisation."""
    shells = metal.ion.shells()

    def core(_: slice) -> Columns:
        n, l = np.array([(shell.n, shell.l) for shell in shells], dtype=float).T
        return {"n": n, "l": l, "energy": CoreField(metal.atom()).core_levels()}

    def valence(_: slice) -> Columns:
        field = CoreField(metal.atom(), _VALENCE_MOMENTA[-1])
        levels = np.array([field.valence_level(l) for l in _VALENCE_MOMENTA])
        return {"l": np.array(_VALENCE_MOMENTA, dtype=float), "energy": levels}

    def polarisation(_: slice) -> Columns:
        excited = CorePolarisation(metal.atom())
        alpha = np.full(len(metal.r), excited.polarisability)
        return {"r": metal.r, "potential": excited.potential(metal.r), "polarisability": alpha}

    energy, induced = {"energy": "hartree"}, {"potential": "hartree", "polarisability": "bohr^3"}
    cores = metal.table("core_levels", {"n": "1", "l": "1"}, energy, len(shells))
    valences = metal.table("valence_levels", {"l": "1"}, energy, len(_VALENCE_MOMENTA))
    radial = metal.table("polarisation", {"r": "bohr"}, induced, len(metal.r))
    return [
        metal.work(cores, core, 0.01),
        metal.work(valences, valence, 0.01),
        metal.work(radial, polarisation, 0.2),
    ]


class Comparison:
    """The curves of the paper's figure 6. Model parameters that the job leaves out are derived."""

    def __init__(self, metal: Metal, bohr_per_unit: float, job_path: Path) -> None:
        self._metal, keys, element = metal, metal.keys, metal.ion.element
        self._radius = keys.ashcroft_radius and keys.ashcroft_radius * bohr_per_unit
        given = keys.krasko_gurskii
        self._krasko_gurskii = [given.a, given.radius * bohr_per_unit] if given else None
        self._peer = built_in_gth(element) if element in ELEMENTS else None
        if keys.pseudopotential:
            self._peer = read_pseudopotential(beside(job_path, keys.pseudopotential), element)

    @property
    def settings(self) -> IonSettings:
        """All the settings of the metal."""
        metal, volumes = self._metal, self._metal.volumes.tolist()
        peer = ComparedPotential(self._peer.digest, self._peer.valence) if self._peer else None
        return IonSettings(
            metal.mu, volumes[metal.usual], volumes, self._radius, self._krasko_gurskii, peer
        )

    def work(self) -> Work:
        """Return the table of the potentials that the Fermi average is compared with."""
        curves = ["ashcroft", "krasko_gurskii"]
        curves += ["norm_conserving", "norm_conserving_local"] if self._peer else []
        values = dict.fromkeys(curves, "hartree") | _PARAMETERS
        table = self._metal.table("comparison", {"r": "bohr"}, values, len(_COMPARED_RADII))
        return self._metal.work(table, lambda _: self._curves(), 0.1)

    def _parameters(self) -> tuple[float, float, float]:
        element, level = self._metal.ion.element, CoreField(self._metal.atom()).valence_level(0)
        radius = self._radius or ashcroft_radius(element, level)
        a, decay_length = self._krasko_gurskii or krasko_gurskii_parameters(element, level)
        return radius, a, decay_length

    def _curves(self) -> Columns:
        metal, r, parameters = self._metal, _COMPARED_RADII, self._parameters()
        columns = {
            name: np.full(len(r), x) for name, x in zip(_PARAMETERS, parameters, strict=True)
        }
        element = metal.ion.element
        columns["ashcroft"] = ashcroft(element, parameters[0]).local_potential(r)
        columns["krasko_gurskii"] = krasko_gurskii(element, *parameters[1:]).local_potential(r)
        if peer := self._peer:
            k_fermi = metal.fermi_momenta[metal.usual]
            columns["norm_conserving"] = averaged_pseudopotential(peer, r, k_fermi)
            columns["norm_conserving_local"] = peer.local_potential(r)
        return {"r": r, **columns}
