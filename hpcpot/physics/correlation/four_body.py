"""Relaxation and correlation of V4, as an energy per atom of fcc at the neighbour distance d.

    E(d) = D(d) + sum over shapes s of n_s [V4_s(d) - D_s(d)]

V4_s is the ab initio four-body energy of a shape less its frozen-orbital one, and fcc has n_s of
that shape to an atom. D_s is the four-body dispersion (Bade, 1957), and D its sum over the whole
lattice, which so stands for the shapes that are not computed:

    D_s = -C12 / 3 sum over the three rings ijkl of tr(T_ij T_jk T_kl T_li)

C12 is 3/pi int alpha(iw)^4 dw, and T = f_3(b r) (1 - 3 r r / r^2) / r^3 is the dipole tensor with
the damping of dispersion.py. Each bracket falls exponentially, times a straight line if its shape
has two points. An embedding energy that is cubic and higher in its density carries E to any other
structure.
"""

from dataclasses import replace

import numpy as np
from scipy.special import gammainc

from hpcpot.arrays import Floats
from hpcpot.physics.correlation.points import FCC_SHAPES, QUADRUPLETS
from hpcpot.physics.embedding import Embedding
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.physics.long_range.dispersion import DISPERSION
from hpcpot.physics.long_range.spectra import dipole_coefficient

BONDS = np.geomspace(1.05, 2.4, 25)  # at which E is given, in closest distances
_DECAY = 1.25  # of a bracket, over b; the rings of helium and argon have 1 to 1.5
_LATTICE_REACH = 3.5  # in neighbour distances; D is then within 1%
# In closest distances. The density's fourth power falls as a bracket does, and its wide taper keeps
# the crystal's shells from showing in the moduli.
_DENSITY_RATE, _DENSITY_RANGE = 2.4, BondRange(0.0, 1.0, 1.0, 2.5)
_POWERS = np.arange(3, 8)


def four_body_dispersion(gas: str, positions: Floats) -> float:
    """Return D of the quadruplets that hold the first atom, in hartree."""
    vectors = positions[:, None] - positions
    r = np.linalg.norm(vectors, axis=2)[..., None, None] + np.eye(len(positions))[..., None, None]
    tensors = np.eye(3) - 3 * vectors[..., None] * vectors[..., None, :] / r**2
    tensors *= gammainc(4, DISPERSION[gas].damping * r) / r**3
    tensors[np.diag_indices(len(positions))] = 0
    # Two paths from the first atom to another close a ring, unless they share their middle atom.
    paths = tensors[0, :, None] @ tensors[:, 1:]
    rings = (np.sum(paths.sum(axis=0) ** 2) - np.sum(paths**2)) / 2
    return float(-dipole_coefficient((gas,) * 4) / 3 * rings)


def fcc_energies(
    gas: str, positions: Floats, energies: Floats, bonds: Floats, has_dispersion: bool
) -> Floats:
    """Return E in hartree per atom at each bond, from the first of QUADRUPLETS and their V4."""

    def dispersion(atoms: Floats) -> float:
        return four_body_dispersion(gas, atoms) if has_dispersion else 0.0

    neighbours, rate = _fcc_neighbours(), _DECAY * DISPERSION[gas].damping
    total = np.array([dispersion(bond * neighbours) / 4 for bond in bonds])
    lengths = np.linalg.norm(positions[:, 1:] - positions[:, :1], axis=2).min(axis=1)
    brackets = (energies - [*map(dispersion, positions)]) * np.exp(rate * lengths)
    shapes = np.array([shape for _, shape in QUADRUPLETS[: len(energies)]])
    for shape in np.unique(shapes).tolist():
        chosen = shapes == shape
        line = np.polyfit(lengths[chosen], brackets[chosen], chosen.sum() - 1)
        total += FCC_SHAPES[shape] * np.polyval(line, bonds) * np.exp(-rate * bonds)
    return total


def embedding_through(energies: Floats) -> Embedding:
    """Return the embedding that gives fcc these energies at BONDS, for a closest distance of 1."""
    form = Embedding([_DENSITY_RANGE], np.ones(1), np.array([_DENSITY_RATE]), np.zeros((1, 1)))
    lengths = np.linalg.norm(_fcc_neighbours()[1:], axis=1)
    parts = np.array([form.densities(bond * lengths)[0] for bond in BONDS])
    scale = 1 / parts[0].sum()
    powers = (scale * parts[..., None]) ** _POWERS
    design = (scale * parts.sum(axis=1, keepdims=True)) ** _POWERS - powers.sum(axis=1)
    # Errors count against the pair repulsion, which falls about as the density's cube.
    weights = 1 / (design[:, :1] + 1e-3)
    coefficients = np.zeros((1, _POWERS[-1] + 1))
    coefficients[0, _POWERS] = np.linalg.lstsq(weights * design, weights[:, 0] * energies, None)[0]
    return replace(form, scales_k=np.array([scale]), coefficients_kp=coefficients, fitted=(0, 1))


def _fcc_neighbours() -> Floats:
    """Return the positions of an atom of fcc and of those around it, for a bond of 1."""
    return Crystal.lattice("fcc").normalised().around(0, _LATTICE_REACH).offsets
