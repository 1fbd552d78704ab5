"""The tables of [valence]: what polarisation does to the levels, and the separable potentials."""

from functools import lru_cache

import numpy as np

from hpcpot.kinds.electron_ion.metal import Metal
from hpcpot.physics.electron_ion.coupled_response import coupled_polarisability
from hpcpot.physics.electron_ion.gamma2 import Gamma2
from hpcpot.physics.electron_ion.separable import RADII, separable_potential
from hpcpot.physics.electron_ion.valence import MOMENTA, ValenceStates
from hpcpot.runner.plan import Work
from hpcpot.tables.layout import Columns, Table

_valence = lru_cache(maxsize=1)(ValenceStates)  # a rank meets the metals one after the other


def valence_work(metal: Metal) -> list[Work]:
    """Return the tables of the level shifts by polarisation, and of the separable potentials."""

    def shifts(_: slice) -> Columns:
        valence, alpha = _valence(metal.atom()), coupled_polarisability(metal.atom())
        rows = [
            (l, valence.plain_shift(l), *printed, with_recoil.second_order, alpha)
            for l, (printed, with_recoil) in enumerate(valence.shifts)
        ]
        return dict(zip(("l", *units), np.transpose(rows), strict=True))

    def potential(polarised: int) -> Columns:
        volume = metal.volumes[metal.usual] if polarised else None
        separable = separable_potential(_valence(metal.atom()), volume)
        projectors, couplings = np.zeros((len(MOMENTA), len(RADII))), np.zeros(len(MOMENTA))
        for channel in separable.projectors:
            projectors[channel.l], couplings[channel.l] = (
                channel.r_times_p_ir[0],
                channel.coupling_ij[0, 0],
            )
        row = vars(separable) | {"polarised": polarised, "cutoff": separable.cutoff, "r": RADII}
        row |= {"local": separable.local_r, "projector": projectors, "coupling": couplings}
        return {name: np.array([row[name]], float) for name in table.columns}

    units = dict.fromkeys(("plain", *Gamma2._fields, "with_recoil"), "hartree")
    units["coupled_polarisability"] = "bohr^3"
    values = {"radius": "bohr", "cutoff": "hartree", "r": "bohr", "local": "hartree"}
    values |= {"projector": "bohr^-1/2"}
    values |= dict.fromkeys(("coupling", "wanted_levels", "levels"), "hartree")
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(("r", "local"), RADII.shape)
    shapes |= {"projector": (len(MOMENTA), len(RADII)), "coupling": (len(MOMENTA),)}
    shapes |= dict.fromkeys(("wanted_levels", "levels"), (len(MOMENTA), 3))
    table = Table(
        "separable", (metal.ion.element,), {"polarised": "1"}, values, np.arange(3), shapes
    )
    return [
        metal.work(metal.table("level_shifts", {"l": "1"}, units, len(MOMENTA)), shifts, 0.7),
        Work(table, potential, 0.3 * len(metal.ion.shells())),
    ]
