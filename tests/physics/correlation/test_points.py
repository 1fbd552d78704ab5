"""Counterpoise sums, the places of the points, and the interpolation between them."""

from collections import Counter
from itertools import combinations, permutations

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from hpcpot.physics.correlation import points
from hpcpot.physics.correlation.composite import PartSurface, PointValues, Recipe, at_limit
from hpcpot.physics.correlation.counterpoise import Level, weighted_calculations
from hpcpot.physics.correlation.process import Prior, Process
from hpcpot.physics.geometry.clusters import crystal_clusters
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.physics.long_range.dispersion import leading_dispersion

CHEAP, ARGON = Level("ccsd(t)", 2), ("Ar",) * 3
PRIOR = Prior(ARGON, points.closest_sides(ARGON))


def smooth(sides):
    """Of the size and range of argon's correction, and with angles that matter."""
    a, b, c = sides.T
    cosines = (a * a + b * b - c * c) * (a * a + c * c - b * b) * (b * b + c * c - a * a)
    return 20 * np.exp(-0.7 * (a + b + c)) * (0.3 + cosines / (a * b * c) ** 2)


def triangles(count=300):
    return np.random.default_rng(1).uniform(4.6, 9, (count, 3))


@pytest.mark.parametrize(
    ("species", "sides", "count"),
    [
        (("He", "He"), (4.0,), 2),
        (("He", "Ne"), (4.0,), 3),
        (ARGON, (5.0, 5.0, 5.0), 3),
        (ARGON, (5.0, 10.0, 5.0), 5),
        (("He", "Ne", "Ne"), (4.0, 5.0, 5.0), 7),
        (("Ar",) * 4, tuple(points.quadruplet_points(("Ar",) * 4, 3)[2]), 8),
    ],
)
def test_the_weights_leave_only_the_highest_order(species, sides, count):
    weights, total = weighted_calculations(species, sides, CHEAP), 0.0
    for calculation, weight in weights.items():
        assert pdist(calculation.positions) == pytest.approx(sides)
        for size in range(1, len(calculation.present) + 1):
            for part in map(list, combinations(calculation.present, size)):
                charge = sum(ord(species[atom][0]) for atom in part)
                total += weight * charge / (1 + pdist(calculation.positions[part]).sum())
    assert total == pytest.approx(sum(ord(name[0]) for name in species) / (1 + sum(sides)))
    assert len(weights) == count


@pytest.mark.parametrize("species", [("He", "Ar"), ARGON, ("He", "Ne", "Xe")])
def test_more_points_begin_with_fewer_and_are_distinct_real_shapes(species):
    place = points.pair_points if len(species) == 2 else points.triplet_points
    many = place(species, 60)
    assert np.array_equal(many[:7], place(species, 7))
    assert len(np.unique(many, axis=0)) == 60
    if len(species) == 3:
        assert (many > points.closest_sides(species) - 0.006).all()
        assert (2 * many.max(axis=1) <= many.sum(axis=1) + 1e-9).all()


def test_the_quadruplets_are_counted_as_fcc_has_them():
    found = crystal_clusters(Crystal.lattice("fcc").normalised(), 4, 1.01)
    squares = np.sort((found.vectors_csx**2).sum(axis=-1).round())
    counts = Counter()
    for shape, count in points.FCC_SHAPES.items():
        counts[tuple(sorted(map(float, shape)))] += count
    assert counts == Counter(map(tuple, squares))


def test_a_correction_is_accurate_symmetric_and_knows_its_error():
    sides = points.triplet_points(ARGON, 40)
    fit = PartSurface(PRIOR, sides, PointValues(smooth(sides), np.zeros(40)))
    found, right = fit.energy(triangles()), smooth(triangles())
    assert np.linalg.norm(found - right) < 0.03 * np.linalg.norm(right)
    assert np.mean(abs(found - right) < fit.interpolation_error(triangles())) > 0.9
    for order in permutations(range(3)):
        assert fit.energy(triangles()[:, order]) == pytest.approx(found, rel=1e-6, abs=1e-13)
    far = np.full((1, 3), 30.0)
    assert abs(fit.energy(far)) < 0.05 * leading_dispersion(ARGON, far)


def test_errors_at_points_left_out_are_those_of_a_fit_without_them():
    sides = points.triplet_points(ARGON, 12)
    errors, _ = Process(PRIOR, sides, smooth(sides)).left_out()
    for n in (0, 5, 11):
        others = np.delete(sides, n, axis=0)
        missed = Process(PRIOR, others, smooth(others))(sides[[n]]) - smooth(sides[[n]])
        assert errors[n] == pytest.approx(missed[0], rel=1e-2)


def test_energies_that_converge_as_the_inverse_cube_reach_their_limit():
    recipe, sides = Recipe(ARGON, CHEAP, 30, 6), points.triplet_points(ARGON, 30)
    limit = smooth(sides) + leading_dispersion(ARGON, sides)
    energies = {
        level: np.column_stack([3 * smooth(sides), 0 * limit, limit * (1 - 2 / level.cardinal**3)])[
            :n
        ]
        for level, n in recipe.counts.items()
    }
    found = at_limit(recipe, PRIOR, sides, smooth(sides), energies)
    assert found["relaxation"].energy == pytest.approx(2 * smooth(sides))
    assert found["correlation"].energy == pytest.approx(smooth(sides), abs=1e-10)
