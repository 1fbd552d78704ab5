"""Integrals over directions, in real harmonics."""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from hpcpot.arrays import Floats
from hpcpot.physics.electron_ion.waves import coupled, harmonics


def sphere_rule(lmax: int) -> tuple[Floats, Floats]:
    """Return directions and weights that are exact for products of two harmonics up to `lmax`."""
    cos, weights = leggauss(lmax + 1)
    phi = 2 * np.pi * np.arange(2 * lmax + 1) / (2 * lmax + 1)
    sin = np.sqrt(1 - cos**2)[:, None]
    axes = np.broadcast_arrays(sin * np.cos(phi), sin * np.sin(phi), cos[:, None])
    return np.stack(axes, axis=-1).reshape(-1, 3), np.repeat(weights, len(phi)) * phi[1]


@cache
def gaunt_block(a: int, b: int, k: int) -> Floats:
    """Return <Y_a|C_k|Y_b> at their three m. The sum over m of C_k C_k is Legendre's P_k."""
    lmax = max((a + b + k + 1) // 2, a, b, k, 1)
    weights, values = _on_sphere(lmax)
    first, second, third = (values[l**2 : (l + 1) ** 2] for l in (a, b, k))
    return (first[:, None] * second * weights) @ third.T / np.sqrt((k + 0.5) / 2 / np.pi)


def coulomb_angles(a: int, b: int, c: int, d: int) -> dict[int, Floats]:
    """Return the factor of each radial integral R_k in (ab|cd), at the four m."""
    return {
        k: np.tensordot(gaunt_block(a, b, k), gaunt_block(c, d, k), (2, 2))
        for k in coupled(a, b)
        if k in coupled(c, d)
    }


@cache
def _on_sphere(lmax: int) -> tuple[Floats, Floats]:
    directions, weights = sphere_rule(lmax)
    return weights, harmonics(lmax, directions)
