import numpy as np
import pytest
from scipy.spatial.distance import pdist

from hpcpot.physics.bond_angles import BondAngles
from hpcpot.physics.embedding import Embedding, stretches_of
from hpcpot.physics.geometry.ranges import BondRange

FORM = Embedding(
    [BondRange(0, 0, 1, 9)] * 2, np.array([2.0, 3.0]), np.array([0.3, 0.8]), np.zeros((2, 1))
)
STRETCHES = stretches_of(np.array([0.9, 1.2]))
KINDS = [0, 1, 1]
CORNERS = np.array([[0, 0, 0], [3.0, 0, 0], [-1.0, 3.5, 0]])


def test_the_first_degree_is_the_product_of_two_dipoles():
    coefficients, expected = np.zeros((2, 3, 3)), 0.0
    coefficients[:, 1, 1] = 0.7, -0.2  # the two unlike densities, for each kind of atom
    for atom, kind in enumerate(KINDS):
        bonds = np.delete(CORNERS - CORNERS[atom], atom, axis=0)
        r = np.linalg.norm(bonds, axis=1)
        densities = FORM.densities(r / STRETCHES[kind, np.delete(KINDS, atom)])
        slow, fast = densities @ (bonds / r[:, None])
        expected += coefficients[kind, 1, 1] * (slow @ fast - densities.prod(axis=0).sum())
    energy = BondAngles(FORM, STRETCHES, 2).energies(coefficients, KINDS, pdist(CORNERS)[None])
    assert energy == pytest.approx([expected], rel=1e-12)


def test_the_sums_are_the_factors_of_the_coefficients():
    angles, random = BondAngles(FORM, STRETCHES, 4), np.random.default_rng(0)
    sides = pdist(CORNERS) + 0.2 * random.normal(size=(5, 3))
    weights, coefficients = random.random(5), random.normal(size=(2, 3, 5))
    total = np.sum(angles.sums(KINDS, sides, weights) * coefficients)
    assert total == pytest.approx(weights @ angles.energies(coefficients, KINDS, sides))
