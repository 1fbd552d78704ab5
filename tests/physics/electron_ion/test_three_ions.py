"""The three-ion correction a2^(2)."""

from itertools import combinations

import numpy as np
import pytest

from hpcpot.physics.electron_ion.three_ions import isosceles, three_ion_correction
from tests.physics.electron_ion.cases import ion
from tests.physics.electron_ion.gaussian_ion import gaussian_ion, w_from_pyscf

pytestmark = pytest.mark.slow
K, K_PRIME = np.array([0.1, 0, -0.2]), np.array([-0.15, 0.2, 0.15])


def test_against_pyscf():
    places, mu = np.array([[1.3, 0.2, 0.1], [-0.7, 0.0, -1.2], [-0.6, -0.2, 1.3]]), -0.2
    expected = sum(
        (-1) ** (count + 1) * w_from_pyscf(members, K_PRIME, K, mu) / 6
        for count in (1, 2, 3)
        for members in combinations(places, count)
    )
    found = three_ion_correction(gaussian_ion(), places, K_PRIME[None], K, mu)
    assert abs(found.overlap) > 0.05 * abs(found.field)
    assert abs(found.overlap + found.field - expected) < 1e-3 * abs(found.overlap)


def test_the_field_is_of_first_order_in_the_overlap_and_the_rest_of_second():
    near, far = (
        three_ion_correction(ion("Li+"), isosceles(d, 60), K_PRIME[None], K) for d in (3.0, 4.5)
    )
    overlap, field = np.log(np.abs(np.divide(near, far))).ravel()
    assert field / 1.5 == pytest.approx(ion("Li+").decay_rate, rel=0.3)
    assert overlap > 1.4 * field
