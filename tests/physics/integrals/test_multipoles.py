import numpy as np
import pytest
from ase.build import bulk
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from hpcpot.physics.integrals.harmonics import azimuthal, polar
from hpcpot.physics.integrals.multipoles import (
    MULTIPOLES,
    coulomb_energies,
    lattice_energy,
    multipole_index,
    multipoles_of,
    sphere_charges,
    turned,
)


def test_ewalds_sum_gives_madelungs_constant():
    monopoles = np.outer([1, -1], np.eye(MULTIPOLES)[0]) / np.sqrt(4 * np.pi)
    salt = bulk("NaCl", "rocksalt", a=10.0)
    energy = lattice_energy(monopoles, salt.positions, salt.cell.array)
    assert 5 * energy == pytest.approx(-1.747564595, rel=1e-8)


def test_a_lattice_of_quadrupoles_equals_its_direct_sum():
    """Its terms fall as r^-5, and each cubic shell around a site nearly cancels."""
    cell, position = np.diag([5.0, 5.0, 5.0]), np.zeros((1, 3))
    one = np.eye(MULTIPOLES)[[multipole_index(2, 0)]]
    steps = np.indices((17,) * 3).reshape(3, -1).T - 8
    direct = coulomb_energies(one, one, steps @ cell).sum() / 2
    assert lattice_energy(one, position, cell) == pytest.approx(direct, rel=2e-3)


def multipoles_by_definition(charges, points):
    (x, y, z), r = points.T, np.linalg.norm(points, axis=1)
    cos, sin, phi = z / r, np.hypot(x, y) / r, np.arctan2(y, x)
    orders = [(l, m) for l in range(5) for m in range(-l, l + 1)]
    values = [r**l * polar(l, abs(m), cos, sin)[l] * azimuthal(m, phi) for l, m in orders]
    return np.array([values @ charges])


def test_two_clouds_miss_their_coulomb_energy_only_in_the_fifth_order():
    random = np.random.default_rng(0)
    charges, points = random.normal(size=(2, 6)), random.normal(size=(2, 6, 3))
    misses = []
    for apart in np.outer([100, 200], [0.3, -0.5, 0.6]):
        exact = charges[0] @ (1 / cdist(points[0], points[1] + apart)) @ charges[1]
        both = map(multipoles_by_definition, charges, points)
        misses.append(coulomb_energies(*both, apart[None])[0] - exact)
    assert misses[0] / misses[1] == pytest.approx(2**6, rel=0.15)


def test_multipoles_turn_with_their_cloud_and_come_back_from_the_sphere():
    random = np.random.default_rng(1)
    charges, points = random.normal(size=6), random.normal(size=(6, 3))
    mirror = -Rotation.random(random_state=random).as_matrix()
    before, after = (multipoles_by_definition(charges, one) for one in (points, points @ mirror))
    assert turned(before[None], mirror[None])[0] == pytest.approx(after, abs=1e-9)
    assert multipoles_of(sphere_charges(before)) == pytest.approx(before, abs=1e-9)
