"""The two-ion correction a2^(1)."""

import numpy as np
import pytest
from scipy.linalg import fractional_matrix_power

from hpcpot.physics.electron_ion.momentum import MomentumPotential
from hpcpot.physics.electron_ion.two_ions import IonPair, lowdin_coefficients, two_ion_correction
from tests.physics.electron_ion.cases import ion
from tests.physics.electron_ion.gaussian_ion import gaussian_ion, w_from_pyscf

ALONG, STILL = np.array([[0, 0, 1.0]]), np.zeros(3)


@pytest.mark.parametrize("name", ["Na+", pytest.param("Y3+", marks=pytest.mark.slow)])
def test_one_ion_on_the_pair_grid_gives_w(name):
    """(1 - Pi) F (1 - Pi) taken term by term is the W of the tables."""
    k, k_prime, d, mu = np.array([0.2, 0, 0.4]), np.array([[-0.3, 0.5, 1.1]]), 5.0, 0.3
    pair = IonPair(ion(name), d, k_prime, k)
    parts = MomentumPotential(ion(name), 1, 2).between(k_prime, k[None])
    expected = (parts.total(mu) - parts.hartree) * np.cos((k_prime - k)[:, 2] * d / 2)
    assert pair.short_range(pair.first_ion, mu) == pytest.approx(expected, rel=1e-6)


def test_correction_against_pyscf():
    k, k_prime, d, mu = np.array([0.1, 0, -0.2]), np.array([-0.15, 0.2, 0.15]), 2.4, -0.2
    ends = [(0, 0, -d / 2), (0, 0, d / 2)]
    both, first, second = (
        w_from_pyscf(places, k_prime, k, mu) for places in (ends, ends[:1], ends[1:])
    )
    correction = two_ion_correction(gaussian_ion(), d, k_prime[None], k, mu)
    assert abs(correction.exact) > 0.1 * abs(correction.field)
    assert correction.exact + correction.field == pytest.approx(
        [(both - first - second) / 2], rel=1e-5
    )


def test_correction_is_hermitian():
    k, k_prime = np.array([0, 0.3, 0.2]), np.array([0.4, 0, -0.9])
    forward = two_ion_correction(ion("Li+"), 3.0, k_prime[None], k)
    assert two_ion_correction(ion("Li+"), 3.0, k[None], k_prime).exact == pytest.approx(
        forward.exact
    )


@pytest.mark.parametrize("name", ["Li+", "Na+"])
def test_overlap_part_falls_exponentially_and_the_field_as_a_point_charge(name):
    """It falls as one orbital's tail, times a power. Momenta across the bond do not oscillate."""
    atom, q, d = ion(name), np.array([[0.2, 0, 0]]), np.array([6.0, 8.0, 10.0, 12.0])
    corrections = [two_ion_correction(atom, one, q, STILL) for one in d]
    rates = -np.diff(np.log(np.abs([one.exact[0] for one in corrections]))) / np.diff(d)
    assert rates == pytest.approx([atom.decay_rate] * 3, rel=0.25)
    projector = MomentumPotential(atom, 1, 1).between(q, STILL[None]).projector
    assert corrections[-1].field == pytest.approx(projector / d[-1], rel=0.01)


def test_series_is_the_printed_one():
    s = np.random.default_rng(2).uniform(-0.1, 0.1, (4, 4))
    s = s + s.T
    assert lowdin_coefficients(s, 2) == pytest.approx(np.eye(4) - s / 2 + 3 / 8 * s @ s)
    assert lowdin_coefficients(s) == pytest.approx(fractional_matrix_power(np.eye(4) + s, -0.5))


def test_series_converges_to_the_exact_correction():
    corrections = [
        two_ion_correction(ion("Na+"), 2.2, ALONG, STILL, order=n) for n in (2, 4, 8, 16)
    ]
    errors = np.abs([one.series[0] / one.exact[0] - 1 for one in corrections])
    assert errors[0] > 1e-3 and (np.diff(errors) < 0).all() and errors[-1] < 1e-9
