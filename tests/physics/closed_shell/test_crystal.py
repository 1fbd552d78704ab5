import numpy as np
import pytest
from ase.build import bulk

from hpcpot.physics.closed_shell.crystal import crystal_energy, exact_energy, neighbourhoods
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.physics.geometry.symmetry import equivalent_sites
from hpcpot.physics.lowdin.kspace import periodic_p
from tests.support.models import fcc, solid

D = 3.99136


POLAR = [[0.1, 0.2, 0], [0.9, 0.8, 0.5], [0.55, 0.7, 0.13], [0.45, 0.3, 0.63]]


def energy_of(neon, crystal):
    p = periodic_p(crystal, neon.overlaps, neon.smallest_p)
    return crystal_energy(neon, crystal, neighbourhoods(neon, crystal, p))


def test_the_energy_does_not_depend_on_the_cell():
    neon, primitive = solid("Ne", D, 1e-5), fcc(D)
    cubic = bulk("X", "fcc", a=D * 2**0.5, cubic=True)
    cubic.rotate(37, (1, 2, 3), rotate_cell=True)
    skewed = np.array([[1, 0, 0], [3, 2, 0], [-2, 1, 1]]) @ primitive.cell
    expected = energy_of(neon, primitive)
    doubled = Crystal.of(skewed, np.array([[0, 0, 0], primitive.cell[1]]), np.zeros(2, int))
    assert energy_of(neon, doubled) == pytest.approx(expected, abs=1e-6 * expected.sum())
    # Screening looks at P in the fixed axes, so rotating the crystal counts within the tolerance.
    rotated = Crystal.of(cubic.cell.array, cubic.positions + 0.3, np.zeros(4, int))
    assert energy_of(neon, rotated) == pytest.approx(expected, abs=1e-5 * expected.sum())


@pytest.mark.parametrize(
    ("fractions", "distinct"), [(POLAR, 2), ([[0, 0, 0], [0.4, 0.55, 0.3]], 1)]
)
def test_like_sites_are_computed_once(monkeypatch, fractions, distinct):
    """A screw axis relates the atoms of the first cell, and an inversion those of the second."""
    cell = np.diag([6.5, 6.9, 3.6 * len(fractions)])
    crystal, helium = (
        Crystal(cell, fractions @ cell, np.zeros(len(fractions), int)),
        solid("He", 3.0, 1e-4),
    )
    assert len(dict(equivalent_sites(crystal))) == distinct
    shared = exact_energy(helium, crystal)
    apart = [(site, np.eye(3)) for site in range(len(fractions))]
    monkeypatch.setattr("hpcpot.physics.closed_shell.crystal.equivalent_sites", lambda _: apart)
    assert shared == pytest.approx(exact_energy(helium, crystal), rel=1e-7)
