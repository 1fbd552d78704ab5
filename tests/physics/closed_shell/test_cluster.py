"""Every term of a small cluster: against analytic integrals, and under symmetry."""

from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from hpcpot.physics.closed_shell.cluster_stack import ClusterStack
from hpcpot.physics.closed_shell.every_term import cluster_energies
from hpcpot.physics.closed_shell.many_body import FrozenAtoms
from hpcpot.physics.geometry.triangles import triangle_positions
from tests.support.models import frozen, parse, random_cluster, toy_atom, toy_energy, toy_terms


@pytest.mark.parametrize(
    ("names", "sides"),
    [
        (["Ca2+", "O", "H-"], (3.1, 3.7, 4.2)),
        (["Ca2+", "Ca2+", "Ca2+"], (3.0, 3.0, 3.0)),
        (["O", "Ca2+", "Ca2+"], (3.0, 3.5, 6.5)),
        (["Ca2+", "Ca2+", "H-"], (3.0, 7.5, 7.5)),
        (["Ca2+", "O", "Ca2+"], (3.0, 13.0, 14.5)),
    ],
)
def test_gaussian_atoms_match_analytic_integrals(names, sides):
    """With s, p and d shells and nothing approximate in the peer, this tests every term."""
    positions = Rotation.random(random_state=3).apply(triangle_positions(*sides))
    model = FrozenAtoms([toy_atom(name) for name in set(names)], min(sides), 1e-8)
    expected = toy_energy(names, positions)
    charges = [a.charge * b.charge for a, b in combinations(parse(names), 2)]
    allowed = 1e-8 * abs(expected - np.sum(np.divide(charges, sides)))
    assert model.interaction(parse(names), positions) == pytest.approx(expected, abs=allowed)


@pytest.mark.parametrize("seed", [0, 1])
def test_four_gaussian_atoms_match_analytic_integrals_power_by_power(seed):
    names = ["Ca2+", "O", "H-", "Ca2+"]
    positions = random_cluster(np.random.default_rng(seed), 4, 3.0, 5.5)
    model = FrozenAtoms([toy_atom(name) for name in set(names)], 3.0, 1e-7, crowded=True)
    expected = toy_terms(names, positions)
    charges = [a.charge * b.charge for a, b in combinations(parse(names), 2)]
    allowed = 1e-7 * abs(expected.sum() - np.sum(charges / pdist(positions)))
    (terms,) = cluster_energies(ClusterStack(model.bonds, parse(names), positions[None]))
    assert terms.sum() == pytest.approx(toy_energy(names, positions), abs=allowed)
    assert terms == pytest.approx(expected, abs=allowed)
    assert np.abs(expected).min() > 100 * allowed


def test_each_term_begins_with_its_power_of_the_overlap():
    """As the atoms part, S falls exponentially, and all else only as a power of the distance."""
    corners = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / 8**0.5
    model, neon = frozen(["Ne"], 6.0, 1e-7, crowded=True), parse(["Ne"] * 4)
    both = ClusterStack(model.bonds, neon, np.multiply.outer([6.0, 8.0], corners))
    near, far = cluster_energies(both)
    powers = np.log(far / near) / np.diff(np.log([np.linalg.norm(one) for one in both.overlap()]))
    assert np.rint(powers).tolist() == [2, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("names", [["Ne", "Ne", "Ne"], ["He", "Na+", "Ar"], ["Kr", "Ne", "Kr"]])
def test_rotation_reflection_translation_and_permutation_change_nothing(names):
    random, model = np.random.default_rng(5), frozen(names, 4.0)
    straight = triangle_positions(4.0, 9.0, 5.0)
    for positions in (random_cluster(random, 3, 4.0, 7.0), straight):
        energy = model.interaction(parse(names), positions)
        for _ in range(5):
            order = random.permutation(3)
            moved = Rotation.random(random_state=random).apply(positions) * random.choice([-1, 1])
            moved = moved[order] + random.normal(0, 10, 3)
            species = parse([names[i] for i in order])
            assert model.interaction(species, moved) == pytest.approx(energy, abs=1e-12)
