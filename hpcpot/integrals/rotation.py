"""Turning real harmonics from one frame into another. A frame's rows are its x, y and z axes."""

from math import atan2, cos, gamma, sin, sqrt

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled

# Y_2m is proportional to r.T Q_m r; the five Q_m are orthonormal.
_QUADRATIC_FORMS = np.array(
    [
        np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]]) / sqrt(2),
        np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0]]) / sqrt(2),
        np.array([[-1, 0, 0], [0, -1, 0], [0, 0, 2]]) / sqrt(6),
        np.array([[0, 0, 1], [0, 0, 0], [1, 0, 0]]) / sqrt(2),
        np.array([[1, 0, 0], [0, -1, 0], [0, 0, 0]]) / sqrt(2),
    ]
)


@compiled
def _dot(u: Floats, v: Floats) -> float:
    return float(u[0] * v[0] + u[1] * v[1] + u[2] * v[2])


@compiled
def bond_frames(first_bond: Floats, second_bond: Floats) -> tuple[Floats, float]:
    """Two frames with z along either bond and y in common, and the angle between the bonds."""
    frames = np.zeros((2, 3, 3))
    x, y, z = frames[0, 0], frames[0, 1], frames[0, 2]
    length = sqrt(_dot(first_bond, first_bond))
    for i in range(3):
        z[i], x[i] = first_bond[i] / length, second_bond[i]
    if _remove_component(x, z) <= 1e-12 * sqrt(_dot(second_bond, second_bond)):
        x[:] = 0
        x[0 if abs(z[0]) < 0.5 else 1] = 1
    # A second pass, because rounding spoils the first in a nearly straight triplet.
    length = _remove_component(x, z)
    for i in range(3):
        x[i] /= length
    angle = atan2(_dot(x, second_bond), _dot(z, second_bond))
    for i in range(3):
        y[i] = frames[1, 1, i] = z[i - 2] * x[i - 1] - z[i - 1] * x[i - 2]
        frames[1, 0, i] = cos(angle) * x[i] - sin(angle) * z[i]
        frames[1, 2, i] = sin(angle) * x[i] + cos(angle) * z[i]
    return frames, angle


@compiled
def _remove_component(vector: Floats, unit: Floats) -> float:
    """Make `vector` normal to `unit`, and return its remaining length."""
    along = _dot(vector, unit)
    for i in range(3):
        vector[i] -= along * unit[i]
    return sqrt(_dot(vector, vector))


@compiled
def orbital_rotation(l_n: Integers, frame_n: Integers, frames: Floats) -> Floats:
    """Its rows write the orbitals of shell n, taken in frames[frame_n], in the fixed axes."""
    size, lmax = 0, 0
    for l in l_n:
        size, lmax = size + 2 * l + 1, max(lmax, l)
    blocks = np.zeros((len(frames), 3, 5, 5))
    for f in range(len(frames)):
        blocks[f, 0, 0, 0] = 1
        for m, n in np.ndindex(3, 3):
            blocks[f, 1, m, n] = frames[f, (m + 1) % 3, (n + 1) % 3]
        for m, i, j in np.ndindex(5 if lmax == 2 else 0, 3, 3):
            if _QUADRATIC_FORMS[m, i, j]:
                for n, p, q in np.ndindex(5, 3, 3):
                    turned = _QUADRATIC_FORMS[m, i, j] * frames[f, i, p] * frames[f, j, q]
                    blocks[f, 2, m, n] += turned * _QUADRATIC_FORMS[n, p, q]
    rotation = np.zeros((size, size))
    start = 0
    for shell, l in enumerate(l_n):
        for m, n in np.ndindex(2 * l + 1, 2 * l + 1):
            rotation[start + m, start + n] = blocks[frame_n[shell], l, m, n]
        start += 2 * l + 1
    return rotation


@compiled
def turned(matrix: Floats, index: Integers, rotation: Floats) -> Floats:
    """The rows and columns `index` of a matrix, in the rotated orbitals."""
    block = np.empty(rotation.shape)
    for i, j in np.ndindex(block.shape):
        block[i, j] = matrix[index[i], index[j]]
    return rotation @ block @ rotation.T


@compiled
def add_turned_back(matrix: Floats, local: Floats, index: Integers, rotation: Floats) -> None:
    """The reverse of `turned`, added to `matrix`."""
    block = rotation.T @ local @ rotation
    for i, j in np.ndindex(block.shape):
        matrix[index[i], index[j]] += block[i, j]


@compiled
def _wigner_d(m: int, n: int, lmax: int, angle: float) -> Floats:
    """d^L_mn(angle) for L = 0..lmax, by the upward recurrence of the Jacobi polynomials."""
    d = np.zeros(lmax + 1)
    first, minus, plus = max(abs(m), abs(n)), abs(m - n), abs(m + n)
    sign = (-1.0) ** minus if m > n else 1.0
    binomial = gamma(2.0 * first + 1) / (gamma(minus + 1.0) * gamma(plus + 1.0))
    d[first] = sign * sqrt(binomial) * sin(angle / 2) ** minus * cos(angle / 2) ** plus
    cosine, below = cos(angle), 0.0
    for l in range(first, lmax):
        above = sqrt(((l + 1) ** 2 - m * m) * ((l + 1) ** 2 - n * n)) / (l + 1)
        shift = m * n / (l * (l + 1)) if l else 0.0
        d[l + 1] = ((2 * l + 1) * (cosine - shift) * d[l] - below * d[l - 1]) / above
        below = above
    return d


@compiled
def tilt_matrices(lmax: int, first_m: int, second_m: int, angle: float) -> Floats:
    """<Y_lm | Y_ln'> at [first_m + m, second_m + n, l].

    The primed frame is turned by `angle` about y, which never mixes cosine and sine harmonics.
    """
    tilt = np.zeros((2 * first_m + 1, 2 * second_m + 1, lmax + 1))
    for m in range(first_m + 1):
        for n in range(second_m + 1):
            scale = (-1.0) ** (m + n) * (1.0 if m else sqrt(0.5)) * (1.0 if n else sqrt(0.5))
            same, opposite = _wigner_d(m, n, lmax, angle), _wigner_d(m, -n, lmax, angle)
            mirror = (-1.0) ** n
            for l in range(lmax + 1):
                tilt[first_m + m, second_m + n, l] = scale * (same[l] + mirror * opposite[l])
                if m and n:
                    tilt[first_m - m, second_m - n, l] = scale * (same[l] - mirror * opposite[l])
    return tilt
