"""The calculator's sum of an `ApexSpline` whose knots are evenly spaced."""

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled
from hpcpot.potential.apex_spline import ApexTriplet
from hpcpot.potential.kernels import Kernel
from hpcpot.potential.neighbours import Bonds
from hpcpot.potential.splines import to_even_knots

Four = tuple[float, float, float, float]


class ApexKernel(Kernel):
    """It leaves short bonds to the pair term, which starts no sooner."""

    atoms = 3

    def _prepare(self) -> None:
        spline, *_ = (term.spline for term in self._by_species(ApexTriplet).values())
        axes = spline.bond, spline.bond, spline.third
        names, changes = list(map(str, self._species)), [to_even_knots(knots, 3) for knots in axes]
        cubes = np.array([[[spline.cube(a, b, c) for c in names] for b in names] for a in names])
        for change in changes:
            cubes = np.tensordot(cubes, change, (3, 1))
        self._cubes = np.ascontiguousarray(cubes)
        self._axes = np.array([[knots[0], 1 / (knots[4] - knots[3])] for knots in axes[1:]])

    def sum(self, bonds: Bonds, kinds: Integers, energies: Floats) -> Floats:
        return _apex_sums(bonds, kinds, self._cubes, self._axes, energies)


@compiled
def _apex_sums(
    bonds: Bonds, kinds: Integers, cubes: Floats, axes: Floats, energies: Floats
) -> Floats:
    """`axes` has the start and the inverse step of the bonds' knots, and of the third side's."""
    slopes, v = np.zeros_like(bonds.vectors), bonds.vectors
    for n, i in enumerate(bonds.centres):
        energy = 0.0
        for j in range(bonds.starts[n], bonds.starts[n + 1]):
            r12 = bonds.lengths[j]
            x, a, da = _cubics((r12 - axes[0, 0]) * axes[0, 1], cubes.shape[3])
            for k in range(j + 1, bonds.starts[n + 1]):
                dx, dy, dz = v[k, 0] - v[j, 0], v[k, 1] - v[j, 1], v[k, 2] - v[j, 2]
                r13, r23 = bonds.lengths[k], np.sqrt(dx * dx + dy * dy + dz * dz)
                y, b, db = _cubics((r13 - axes[0, 0]) * axes[0, 1], cubes.shape[4])
                z, c, dc = _cubics((r23 - axes[1, 0]) * axes[1, 1], cubes.shape[5])
                p, q, s = kinds[i], kinds[bonds.others[j]], kinds[bonds.others[k]]
                f12 = f13 = f23 = 0.0
                for m in range(4):
                    plane = plane13 = plane23 = 0.0
                    for l in range(4):
                        line = line23 = 0.0
                        for o in range(4):
                            value = cubes[p, q, s, np.uint64(x + m), np.uint64(y + l), np.uint64(z + o)]  # fmt: skip  # noqa: E501
                            line, line23 = line + c[o] * value, line23 + dc[o] * value
                        plane, plane13 = plane + b[l] * line, plane13 + db[l] * line
                        plane23 += b[l] * line23
                    energy, f12 = energy + a[m] * plane, f12 + da[m] * plane
                    f13, f23 = f13 + a[m] * plane13, f23 + a[m] * plane23
                f12 = f12 * axes[0, 1] / r12
                f13 = f13 * axes[0, 1] / r13
                f23 = f23 * axes[1, 1] / r23
                for axis in range(3):
                    across = f23 * (v[k, axis] - v[j, axis])
                    slopes[j, axis] += f12 * v[j, axis] - across
                    slopes[k, axis] += f13 * v[k, axis] + across
        energies[i] += energy
    return slopes


@compiled
def _cubics(place: float, count: int) -> tuple[int, Four, Four]:
    """Return the interval, and the four cubic B-splines on it with their slopes."""
    interval = max(min(int(place), count - 4), 0)
    t = place - interval
    u = 1 - t
    values = (
        u**3 * (1 / 6),
        2 / 3 - t * t * (1 - t / 2),
        2 / 3 - u * u * (1 - u / 2),
        t**3 * (1 / 6),
    )
    return interval, values, (-u * u / 2, t * (1.5 * t - 2), u * (2 - 1.5 * u), t * t / 2)
