"""Real spherical harmonics Y_lm = Theta_l|m|(theta) Phi_m(phi), and integrals of their products.

Phi_m is cos(m phi) for m >= 0 and sin(|m| phi) for m < 0. Each factor is normalised on its own,
and there is no Condon-Shortley sign, so Y_1,-1, Y_10 and Y_11 point along y, z and x.

Theta is `polar`, and Phi `azimuthal`. With e_l = sqrt((l^2 - m^2) / (4 l^2 - 1)), which is `step`,

    e_l Theta_lm = cos(theta) Theta_(l-1),m - e_(l-1) Theta_(l-2),m.

Products are integrated by rules that are exact for them. What is left below 1e-11 is rounding, and
is set to zero so that the selection rules hold exactly.
"""

from functools import cache, lru_cache
from math import sqrt

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled
from hpcpot.physics.atoms.radial_grid import gauss_rule

MAX_SHELL_L = 2
# A neighbour's orbital times the product of two of the centre's orbitals.
MAX_M = 3 * MAX_SHELL_L


def polar(lmax: int, m: int, cos: Floats, sin: Floats) -> Floats:
    """Theta_lm for l = 0..lmax on the first axis; zero where l < m."""
    return _polar(int(lmax), int(m), cos.ravel(), sin.ravel()).reshape(lmax + 1, *cos.shape)


@compiled
def _polar(lmax: int, m: int, cos: Floats, sin: Floats) -> Floats:
    theta = np.zeros((lmax + 1, len(cos)))
    if m > lmax:
        return theta
    theta[m] = sqrt(0.5)
    for order in range(1, m + 1):
        for i in range(len(cos)):
            theta[m, i] *= sqrt(1 + 0.5 / order) * sin[i]
    previous = 0.0
    for l in range(m + 1, lmax + 1):
        step = sqrt((l * l - m * m) / (4 * l * l - 1))
        above, middle, below, scale = theta[l], theta[l - 1], theta[l - 2], 1 / step
        for i in range(len(cos)):
            above[i] = (cos[i] * middle[i] - previous * below[i]) * scale
        previous = step
    return theta


def azimuthal(m: int, phi: Floats) -> Floats:
    if m == 0:
        return np.full(phi.shape, 1 / np.sqrt(2 * np.pi))
    return (np.cos(m * phi) if m > 0 else np.sin(-m * phi)) / np.sqrt(np.pi)


@cache
def _azimuthal_triples() -> Floats:
    count = 3 * MAX_M + 1
    phi = 2 * np.pi * np.arange(count) / count
    values = np.array([azimuthal(m, phi) for m in range(-MAX_M, MAX_M + 1)])
    triples = np.einsum("ax,bx,cx->abc", values, values, values) * 2 * np.pi / count
    return np.where(np.abs(triples) > 1e-12, triples, 0)


def azimuthal_triple(m1: Integers | int, m2: Integers | int, m3: Integers | int) -> Floats:
    """The integral of Phi_m1 Phi_m2 Phi_m3, broadcast over the arguments."""
    return _azimuthal_triples()[m1 + MAX_M, m2 + MAX_M, m3 + MAX_M]


@cache
def product_orders(m1: int, m2: int) -> list[int]:
    """The one or two m whose Phi_m make up Phi_m1 Phi_m2."""
    return [m for m in range(-MAX_M, MAX_M + 1) if azimuthal_triple(m1, m2, m)]


@lru_cache(maxsize=1024)
def polar_product(l: int, m: int, m_in: int, m_out: int, lmax: int) -> Floats:
    """The matrix [L_out, L_in] that multiplies a series in Theta_L,m_in by Theta_lm.

    The result is a series in Theta_L,m_out up to lmax; the input runs up to lmax + l.
    """
    cos, weights = gauss_rule(lmax + MAX_M)
    sin = np.sqrt(1 - cos**2)
    factor = polar(l, m, cos, sin)[l] * weights
    matrix = polar(lmax, m_out, cos, sin) * factor @ polar(lmax + l, m_in, cos, sin).T
    return np.where(np.abs(matrix) > 1e-11, matrix, 0)


@cache
def gaunt(l1: int, m1: int, l2: int, m2: int, l3: int, m3: int) -> float:
    """The integral of three real harmonics over the sphere."""
    around = azimuthal_triple(m1, m2, m3)
    if not around or l2 > l1 + l3:
        return 0.0
    return float(around * polar_product(l1, abs(m1), abs(m2), abs(m3), l3)[l3, l2])
