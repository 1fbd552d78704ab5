import numpy as np
import pytest
from scipy.special import sph_harm_y

from hpcpot.physics.integrals.tilts import tilt_matrices


def test_tilts_equal_the_overlap_of_rotated_harmonics():
    angles, l = np.array([0.0, 0.7, -2.1, np.pi]), 31
    cos, weights = np.polynomial.legendre.leggauss(l + 1)
    phi = np.arange(2 * l + 2)[:, None] * np.pi / (l + 1)
    x, y, z = np.broadcast_arrays(
        np.sqrt(1 - cos**2) * np.cos(phi), np.sqrt(1 - cos**2) * np.sin(phi), cos
    )

    def harmonics(x, z, orders):
        """SciPy's, less its sign of Condon and Shortley. Sines are the imaginary parts."""
        m = np.arange(orders + 1)[:, None, None]
        values = sph_harm_y(l, m, np.arccos(np.clip(z, -1, 1)), np.arctan2(y, x))
        return (-1) ** m * np.where(m, 2**0.5, 1) * values

    for angle, tilts in zip(angles, tilt_matrices(l, 6, 4, angles), strict=True):
        first = harmonics(x, z, 6) * weights * np.pi / (l + 1)
        c, s = np.cos(angle), np.sin(angle)
        second = harmonics(c * x - s * z, s * x + c * z, 4)
        for family, part in enumerate((np.real, np.imag)):
            exact = np.einsum("mpt,npt->mn", part(first), part(second))
            assert tilts[..., family, l] == pytest.approx(exact, abs=1e-11)
