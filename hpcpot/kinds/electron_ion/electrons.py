"""A metal's tables for two electrons: R0, a4, and the term of C4 in gamma2."""

from functools import lru_cache

import numpy as np

from hpcpot.kinds.electron_ion.keys import TwoElectrons
from hpcpot.kinds.electron_ion.metal import Metal
from hpcpot.physics.atoms.atom import Atom
from hpcpot.physics.electron_ion.gamma2 import ExcitedCore, Gamma2, check_two_electrons
from hpcpot.physics.electron_ion.levels import CoreField
from hpcpot.physics.electron_ion.opw import OrthogonalisedWaves
from hpcpot.physics.electron_ion.polarisation import LAST_MULTIPOLE, CorePolarisation
from hpcpot.runner.plan import Work
from hpcpot.tables.layout import Columns


def two_electron_work(metal: Metal, keys: TwoElectrons) -> list[Work]:
    """Return the tables of the form factor R0 and of the interaction of two electrons."""
    (transfers, probes), k, other = keys.axes(), np.array(keys.k), np.array(keys.other)
    along = np.array(keys.direction) / np.linalg.norm(keys.direction)
    momenta = [(k + q * along, other - q * along, other, k) for q in transfers]
    for four in momenta:
        check_two_electrons(*four)

    def form_factor(rows: slice) -> Columns:
        number = rows.start // len(probes)
        waves = OrthogonalisedWaves(metal.atom())
        change = waves.form_factor(momenta[number][0], k, np.outer(probes, along))
        return {"q": np.full(len(probes), transfers[number]), "p": probes, "change": change}

    def interaction(rows: slice) -> Columns:
        four, (excited, plain) = momenta[rows.start], _cores(metal.atom())
        row = {
            "q": transfers[rows.start],
            "a4": OrthogonalisedWaves(metal.atom()).two_electron(*four),
        }
        row |= {"plain": plain.two_electron(*four)} | excited.two_electron(*four)._asdict()
        return {name: np.array([value]) for name, value in row.items()}

    count, axes = len(transfers), dict.fromkeys(("q", "p"), "1/bohr")
    rows = count * len(probes)
    factors = metal.table("form_factor", axes, {"change": "bohr^3"}, rows, len(probes))
    values = dict.fromkeys(("a4", "plain", *Gamma2._fields), "hartree bohr^6")
    both = metal.table("two_electron", {"q": "1/bohr"}, values, count, 1)
    return [
        metal.work(factors, form_factor, 0.01 * count),
        metal.work(both, interaction, count / 2),
    ]


# A rank meets the metals one after the other.
@lru_cache(maxsize=1)
def _cores(ion: Atom) -> tuple[ExcitedCore, CorePolarisation]:
    return ExcitedCore.of(CoreField(ion, LAST_MULTIPOLE)), CorePolarisation(ion)
