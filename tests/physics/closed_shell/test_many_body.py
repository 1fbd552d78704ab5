import weakref
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hpcpot.physics.atoms.hartree_fock import solve_atom
from hpcpot.physics.closed_shell.many_body import FrozenAtoms
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.physics.geometry.shapes import crystal_shapes
from hpcpot.physics.geometry.triangles import triangle_positions
from tests.support.models import frozen, parse, random_cluster


def test_v4_keeps_its_value_when_moved_and_vanishes_as_an_atom_leaves():
    names, random = ["Ne", "He", "Ne", "Ar"], np.random.default_rng(4)
    model, positions = frozen(names, 3.8, crowded=True), random_cluster(random, 4, 3.8, 5.5)
    v4 = model.many_body(parse(names), positions)
    assert abs(v4) > 1e-6
    for order in (random.permutation(4) for _ in range(3)):
        moved = Rotation.random(random_state=random).apply(positions)[order] + 3
        assert model.many_body(parse([names[i] for i in order]), moved) == pytest.approx(
            v4, abs=1e-11
        )
    positions[0] += 25
    assert abs(model.many_body(parse(names), positions)) < 1e-10


def test_v3_vanishes_as_one_atom_leaves():
    model, neon = frozen(["Ne"], 3.6), parse(["Ne"] * 3)
    sizes = [abs(model.v3(neon, (3.6, r, r + 1))) for r in (4, 6, 8, 10)]
    assert all(after < before / 10 for before, after in pairwise(sizes))
    assert all(abs(model.v3(neon, (3.6, r, r + 1))) < 1e-11 for r in (13, 20, 50, 1e4))


def test_a_leaving_ion_feels_the_pairs_quadrupole():
    model, species = frozen(["Ne", "Li+"], 3.5), parse(["Ne", "Ne", "Li+"])
    side_on = [model.v3(species, (3.5, r, r)) * r**3 for r in (100, 200)]
    end_on = model.v3(species, (3.5, 198.25, 201.75)) * 200**3
    assert side_on[0] == pytest.approx(side_on[1], rel=5e-3)
    assert end_on == pytest.approx(-2 * side_on[1], rel=5e-3)


def test_a_dropped_model_frees_its_bonds_at_once():
    model = FrozenAtoms([solve_atom(*parse(["He"]))], 3.0, 1e-4)
    model.many_body(parse(["He"] * 3), triangle_positions(3, 4, 5))
    bonds = weakref.ref(model.bonds)
    del model
    assert bonds() is None


def test_the_tiny_v4_of_a_loose_crystal_add_up():
    """Their sum is 1e-8 hartree, over hundreds of quadruplets whose errors tend to one sign."""
    shapes = crystal_shapes(Crystal.lattice("fcc").normalised(), 4, 1.5)
    positions, counts = np.array([5.88 * s.positions for s in shapes]), [s.count for s in shapes]
    usual, tight = (
        frozen(["Ne"], 3.9, tolerance, crowded=True).of_shapes(parse(["Ne"] * 4), positions)
        for tolerance in (1e-6, 1e-7)
    )
    assert np.dot(counts, usual) == pytest.approx(np.dot(counts, tight), rel=0.02)
