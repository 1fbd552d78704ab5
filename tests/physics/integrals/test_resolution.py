"""The grids and series keep V2, V3 and V4 within the stated tolerance."""

from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from hpcpot.errors import InputError
from tests.support.models import frozen, parse, random_cluster


def tolerance_used(names, closest, count, tolerance):
    """The largest error of V2 or V3, as a share of what docs/theory/closed-shells.md allows."""
    species, random = parse(names), np.random.default_rng(len("".join(names)))
    loose, tight = frozen(names, closest, tolerance), frozen(names, closest, 1e-8)
    shapes = [
        (closest,) * 3,
        (closest, closest, 2 * closest),
        (closest, 2.2 * closest, 2.2 * closest),
    ]
    shapes += [pdist(random_cluster(random, 3, closest, 3 * closest)) for _ in range(count)]
    worst = 0.0
    for sides in shapes:
        pairs = list(zip(combinations(species, 2), sides, strict=True))
        repulsion = sum(abs(tight.v2(a, b, r) - a.charge * b.charge / r) for (a, b), r in pairs)
        errors = [loose.v2(a, b, r) - tight.v2(a, b, r) for (a, b), r in pairs]
        errors.append(loose.v3(species, sides) - tight.v3(species, sides))
        worst = max(worst, np.abs(errors).max() / (tolerance * (repulsion + 1e-3)))
    return worst


@pytest.mark.parametrize(
    ("names", "closest", "tolerance"),
    [(["Ne"] * 3, 3.4, 1e-6), (["Ar", "He", "Ne"], 3.8, 1e-4), (["Na+"] * 3, 3.2, 1e-6)],
)
def test_error_stays_within_tolerance(names, closest, tolerance):
    assert tolerance_used(names, closest, 1, tolerance) < 1


@pytest.mark.validate(part="integrals")
@pytest.mark.parametrize("tolerance", [1e-4, 1e-5, 1e-6, 1e-7])
@pytest.mark.parametrize(
    ("names", "closest"),
    [
        ("He He He", 2.0),
        ("Ne Ne Ne", 3.0),
        ("Ne Ne Ne", 5.5),
        ("Ar Ar Ar", 4.2),
        ("Kr Kr Kr", 5.0),
        ("Xe Xe Xe", 5.4),
        ("He Xe Ne", 3.8),
        ("Al3+ Al3+ Al3+", 2.5),
        ("K+ K+ K+", 4.5),
        ("Li+ F- Ar", 3.2),
        ("Cl- Na+ Cl-", 4.5),
        ("Mg Be He", 4.5),
    ],
)
def test_error_stays_within_tolerance_for_many_species(names, closest, tolerance):
    used = tolerance_used(names.split(), closest, 3, tolerance)
    print(f"\n{names} from {closest} bohr at {tolerance:g}: {used:.2f} of the tolerance")
    assert used < 1


@pytest.mark.validate(part="integrals")
@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, 1e-7])
@pytest.mark.parametrize(
    ("names", "d"),
    [("He He He He", 2.4), ("Ne Ne Ne Ne", 3.6), ("Ar Ne Kr He", 4.6), ("Na+ F- Na+ F-", 4.2)],
)
def test_v4_stays_within_tolerance(names, d, tolerance):
    species, random = parse(names.split()), np.random.default_rng(0)
    loose, tight = (frozen(names.split(), d, one, crowded=True) for one in (tolerance, 1e-8))
    square = d * np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0.0]])
    line = d * np.outer(np.arange(4.0), [0, 0, 1])
    used = []
    for positions in (square, line, *(random_cluster(random, 4, d, f * d) for f in (1.3, 2.5))):
        pairs = zip(combinations(species, 2), pdist(positions), strict=True)
        repulsion = sum(abs(tight.v2(a, b, r) - a.charge * b.charge / r) for (a, b), r in pairs)
        error = loose.many_body(species, positions) - tight.many_body(species, positions)
        used.append(abs(error) / (tolerance * (repulsion + 1e-3)))
    print(f"\nV4 of {names} from {d} bohr at {tolerance:g}: {max(used):.2f} of the tolerance")
    assert max(used) < 1


def test_too_short_a_distance_is_refused_in_words_that_suit_any_unit():
    with pytest.raises(InputError, match=r"too close for atoms that reach \d+ times") as refusal:
        frozen(["H-"], 0.5)
    assert "bohr" not in str(refusal.value)
