"""Dispersion coefficients of any rare gases, from their dipole spectra (Casimir and Polder, 1948).

    alpha(iw) = sum f / (E^2 + w^2)
    C6 = 3/pi int alpha_A alpha_B dw,    C9 = 3/pi int alpha_A alpha_B alpha_C dw

The strengths f and the energies E, in hartree, are the pseudo-spectra of Kumar and Thakkar (2010).
Helium's two lines have its sum of strengths and the alpha, C6 and C9 of Yan et al. (1996).
"""

from functools import cache

import numpy as np
from scipy.integrate import quad

# fmt: off
_STRENGTHS_AND_ENERGIES = {
    "He": (
        (1.00224, 0.997759),
        (0.907616, 2.44771),
    ),
    "Ne": (
        (0.172761, 0.0705592, 0.239565, 0.590543, 1.10197, 1.80237, 2.34931, 1.71152,
         1.90122, 0.0601847),
        (0.618514, 0.72516, 0.827158, 1.02722, 1.39273, 2.10855, 3.68085, 8.11069,
         47.4204, 596.639),
    ),
    "Ar": (
        (0.318677, 0.050281, 0.584382, 1.45663, 2.30431, 1.46024, 0.833644, 5.6876,
         4.96822, 0.336019),
        (0.432014, 0.461341, 0.548086, 0.679814, 0.89009, 1.22282, 2.92264, 10.4118,
         43.9529, 913.39),
    ),
    "Kr": (
        (0.230481, 0.204092, 0.797974, 1.66947, 2.45289, 1.93397, 1.05176, 12.05,
         14.8626, 0.746743),
        (0.36913, 0.39553, 0.480849, 0.595979, 0.79365, 1.15661, 2.76628, 8.56933,
         54.6172, 2537.59),
    ),
    "Xe": (
        (0.276315, 0.36049, 1.0118, 1.97196, 2.43455, 1.5987, 6.57194, 8.39325, 30.3664,
         1.01457),
        (0.310093, 0.358976, 0.413159, 0.508407, 0.674362, 0.990276, 3.02203, 6.13092,
         56.2237, 4901.45),
    ),
}
# fmt: on


@cache
def dipole_coefficient(species: tuple[str, ...]) -> float:
    """Return C6 of two atoms, C9 of three or C12 of four, in atomic units."""
    spectra = [np.array(_STRENGTHS_AND_ENERGIES[name]) for name in species]

    def product(frequency: float) -> float:
        return float(np.prod([(f / (energy**2 + frequency**2)).sum() for f, energy in spectra]))

    return float(3 / np.pi * quad(product, 0, np.inf)[0])
