"""A frozen atom: its shells' radial functions, wherever they came from."""

from collections.abc import Callable
from dataclasses import dataclass
from math import factorial

import numpy as np
from scipy.interpolate import PPoly, make_interp_spline

from hpcpot.arrays import Floats
from hpcpot.atoms.species import Shell, Species

_MESH_SPACING = 0.008
_DEGREE = 5


def radial_mesh(nuclear_charge: int, end: float) -> Floats:
    """Knots that are even inside the 1s shell and logarithmic outside it."""
    scale = 0.5 / nuclear_charge
    stop = np.arcsinh(end / scale)
    return scale * np.sinh(np.linspace(0, stop, int(stop / _MESH_SPACING)))


class RadialFunctions:
    """Splines through `values_rn` on `mesh`, held at their last value beyond it."""

    def __init__(self, mesh: Floats, values_rn: Floats) -> None:
        self.mesh = mesh
        spline = make_interp_spline(mesh, values_rn, k=_DEGREE)
        taylor = [spline(mesh[:-1], nu) / factorial(nu) for nu in range(_DEGREE, -1, -1)]
        self._pieces = PPoly(np.array(taylor), mesh)

    def __call__(self, r: Floats | float) -> Floats:
        return np.asarray(self._pieces(np.minimum(r, self.mesh[-1])))


@dataclass(frozen=True, eq=False)
class Atom:
    """`radial(r)[..., i]` is R(r) of `shells[i]`, normalised with the weight r^2."""

    species: Species
    shells: tuple[Shell, ...]
    radial: RadialFunctions
    energy: float
    orbital_energies: tuple[float, ...]

    @property
    def decay_rate(self) -> float:
        """Far out, every Hartree-Fock orbital falls about as exp(-decay_rate r)."""
        return float(np.sqrt(-2 * max(self.orbital_energies)))

    def reach(self, amplitude: float) -> float:
        """The radius beyond which r R(r) of every shell is below `amplitude`."""
        mesh = self.radial.mesh
        largest = mesh * np.abs(self.radial(mesh)).max(axis=1)
        return float(mesh[np.flatnonzero(largest > amplitude)[-1]])


def tabulate_orbitals(
    radial: Callable[[Floats], Floats], nuclear_charge: int, end: float
) -> RadialFunctions:
    mesh = radial_mesh(nuclear_charge, end)
    values = radial(mesh[1:])
    # `radial` may divide by r, so the value at the nucleus is continued from its neighbours.
    values = np.vstack([make_interp_spline(mesh[1:9], values[:8], k=7)(0.0), values])
    values[-1] = 0
    return RadialFunctions(mesh, values)
