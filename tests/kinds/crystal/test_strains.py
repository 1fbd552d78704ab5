"""The moduli that come from [strains], with a stand-in for the exact energy whose own are known."""

from types import SimpleNamespace

import numpy as np
import pytest

from hpcpot.kinds.crystal import strains
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.potential.model import Model
from hpcpot.potential.terms import BodyTerm
from hpcpot.properties.all_orders import missing_hcp_excess, missing_shear
from hpcpot.properties.lattice_sums import lattice_sums
from hpcpot.properties.pure_solid import PureSolid

VOLUMES = np.linspace(36, 44, 5)


class Repulsion(BodyTerm):
    name = "repulsion"

    def __init__(self, rate):
        def function(r):
            return np.exp(-rate * (r - 3.8)) * function.lengths.switch(r)

        function.lengths = BondRange(1.0, 13.0, 0.1, 2.0)
        super().__init__(["He"] * 2, function)

    @classmethod
    def found_in(cls, file):
        return []


@pytest.mark.parametrize("lattice", ["fcc", "bcc", "hcp"])
def test_they_correct_one_potential_to_another(monkeypatch, lattice):
    true, rough = (
        PureSolid(Model(["He"], [Repulsion(rate)]), "He", lattice) for rate in (1.5, 2.0)
    )

    def energy(_, crystal):
        return lattice_sums(true.model.body_terms, crystal)[0].energy

    monkeypatch.setattr(strains, "exact_energy", energy)
    unused = SimpleNamespace(screened_for=float)
    (work,) = strains.StrainTables(
        strains.StrainKeys(), lattice, VOLUMES, ("He",), lambda _: unused
    ).works
    rows = list(map(work.compute, range(work.table.points)))
    columns = {key: np.concatenate([row[key] for row in rows]) for key in rows[0]}
    exact = strains.exact_crystal(SimpleNamespace(columns=lambda _: columns), lattice, None)

    right, state = (solid.unrelaxed(39.0) for solid in (true, rough))
    bulk = right.clamped.bulk_modulus - state.clamped.bulk_modulus
    found = (state.clamped + missing_shear(exact, state)).moduli
    found = found + bulk * np.multiply.outer(np.eye(3), np.eye(3))
    size = right.clamped.voigt(4, 4)
    assert np.abs(found - right.clamped.moduli).max() < 3e-3 * size
    assert np.abs(missing_shear(exact, state).moduli).max() > 0.1 * size

    def excess(solid):
        hcp, fcc = (solid.on_lattice(n).unrelaxed(39.0) for n in ("hcp", "fcc"))
        return hcp.clamped.energy - fcc.clamped.energy

    corrected = excess(rough) + missing_hcp_excess(exact, rough, 39.0)
    assert corrected == pytest.approx(excess(true), rel=1e-3)
