"""Compiled sums of V2 and V3 over bonds, in the forms of `splines` and `closed_forms`.

Each adds to the atoms' energies, and returns the derivative of the energy by each bond's vector.
"""

from typing import NamedTuple

import numpy as np

from hpcpot.arrays import Floats, Integers
from hpcpot.compiled import compiled
from hpcpot.potential.neighbours import Bonds

Six = tuple[float, float, float, float, float, float]
ValueAndSlopes = tuple[float, float, float, float]


class PairTable(NamedTuple):
    starts: Floats  # [kind, kind]
    per_steps: Floats  # [kind, kind]
    polynomials: Floats  # [kind, kind, interval, power of the place within it]


class TripletTable(NamedTuple):
    """A spline if it has `cubes`, and otherwise a `TripleDipole`."""

    cutoff: float
    taper: float
    step: float
    cubes: Floats  # [kind, kind, kind, x1, x2, x3]: coefficients of even quintic B-splines
    constants: Floats  # [kind, kind, kind]: the spline's decay rate, or C9; NaN for no term
    dampings: Floats  # [kind, kind]


@compiled
def pair_sums(bonds: Bonds, kinds: Integers, table: PairTable, energies: Floats) -> Floats:
    """Sum V2 over bonds that are listed once, and return the derivative by each bond's vector."""
    slopes, c = np.empty_like(bonds.vectors), table.polynomials
    for n, i in enumerate(bonds.centres):
        energy, p = 0.0, kinds[i]
        for b in range(bonds.starts[n], bonds.starts[n + 1]):
            j, r = bonds.others[b], bonds.lengths[b]
            q = kinds[j]
            per_step = table.per_steps[p, q]
            place = (r - table.starts[p, q]) * per_step
            k = min(int(place), c.shape[2] - 1)
            t, value, slope = place - k, c[p, q, k, 5], 0.0
            for power in range(4, -1, -1):
                value, slope = value * t + c[p, q, k, power], slope * t + value
            energy += value / 2
            energies[j] += value / 2
            for x in range(3):
                slopes[b, x] = slope * per_step / r * bonds.vectors[b, x]
        energies[i] += energy
    return slopes


@compiled
def triplet_sums(
    bonds: Bonds, kinds: Integers, table: TripletTable, energies: Floats
) -> tuple[Floats, float]:
    """Sum V3, and return the derivative by each bond's vector and the shortest side met.

    With the switches a and b of an atom's two bonds and c of the third side, that atom takes the
    share ab (1 - 2c/3) of the triangle. The three shares add up to `BondRange.two_bonds_on`.
    """
    slopes, v, shortest = np.zeros_like(bonds.vectors), bonds.vectors, np.inf
    cubes, constants, is_spline = table.cubes, table.constants, table.cubes.size > 0
    dampings = table.dampings
    for n, i in enumerate(bonds.centres):
        energy = 0.0
        for j in range(bonds.starts[n], bonds.starts[n + 1]):
            r12 = bonds.lengths[j]
            a, da = switch(r12, table.cutoff, table.taper)
            for k in range(j + 1, bonds.starts[n + 1]):
                dx, dy, dz = v[k, 0] - v[j, 0], v[k, 1] - v[j, 1], v[k, 2] - v[j, 2]
                r13, r23 = bonds.lengths[k], np.sqrt(dx * dx + dy * dy + dz * dz)
                p, q, s = kinds[i], kinds[bonds.others[j]], kinds[bonds.others[k]]
                if np.isnan(constants[p, q, s]):
                    continue
                shortest = min(shortest, r12, r13, r23)
                if is_spline:
                    e, e12, e13, e23 = _spline(
                        cubes[p, q, s], constants[p, q, s], table.step, r12, r13, r23
                    )
                else:
                    damping = dampings[p, q], dampings[p, s], dampings[q, s]
                    e, e12, e13, e23 = _triple_dipole(constants[p, q, s], damping, r12, r13, r23)
                b, db = switch(r13, table.cutoff, table.taper)
                c, dc = switch(r23, table.cutoff, table.taper)
                c, dc = 1 - 2 / 3 * c, -2 / 3 * dc
                energy += a * b * c * e
                f12 = b * c * (a * e12 + da * e) / r12
                f13 = a * c * (b * e13 + db * e) / r13
                f23 = a * b * (c * e23 + dc * e) / r23
                for x in range(3):
                    across = f23 * (v[k, x] - v[j, x])
                    slopes[j, x] += f12 * v[j, x] - across
                    slopes[k, x] += f13 * v[k, x] + across
        energies[i] += energy
    return slopes, shortest


@compiled
def add_forces(bonds: Bonds, slopes: Floats, forces: Floats) -> None:
    """Add to `forces` those that follow from the energy's derivative by each bond's vector."""
    for n, i in enumerate(bonds.centres):
        for b in range(bonds.starts[n], bonds.starts[n + 1]):
            for x in range(3):
                forces[i, x] += slopes[b, x]
                forces[bonds.others[b], x] -= slopes[b, x]


@compiled
def switch(r: float, cutoff: float, taper: float) -> tuple[float, float]:
    """Return the factor that fades a bond from 1 to 0 over the taper, and its slope per bohr."""
    t = min(max((cutoff - r) / taper, 0.0), 1.0)
    return t**3 * (10 - 15 * t + 6 * t**2), -30 * (t * (1 - t)) ** 2 / taper


@compiled
def _spline(
    cube: Floats, rate: float, step: float, r12: float, r13: float, r23: float
) -> ValueAndSlopes:
    half, last = (r12 + r13 + r23) / 2, len(cube) - 6
    i, u, du = _basis((half - r23) / step, last)
    j, v, dv = _basis((half - r13) / step, last)
    k, w, dw = _basis((half - r12) / step, last)
    e = e1 = e2 = e3 = 0.0
    for a in range(6):
        plane = plane2 = plane3 = 0.0
        for b in range(6):
            line = line3 = 0.0
            for c in range(6):
                value = cube[np.uint64(i + a), np.uint64(j + b), np.uint64(k + c)]
                line, line3 = line + w[c] * value, line3 + dw[c] * value
            plane = plane + v[b] * line
            plane2 = plane2 + dv[b] * line
            plane3 = plane3 + v[b] * line3
        e, e1, e2, e3 = e + u[a] * plane, e1 + du[a] * plane, e2 + u[a] * plane2, e3 + u[a] * plane3
    decay = np.exp(-rate * half)
    common, scale = decay * ((e1 + e2 + e3) / step - rate * e) / 2, decay / step
    return decay * e, common - scale * e3, common - scale * e2, common - scale * e1


@compiled
def _basis(place: float, last: int) -> tuple[int, Six, Six]:
    """Return the interval, and the six quintic B-splines on it with their slopes."""
    interval = min(int(place), last)
    t = place - interval
    a, b, c, da, db, dc = _rising(1 - t)
    f, e, d, df, de, dd = _rising(t)
    return interval, (a, b, c, d, e, f), (-da, -db, -dc, dd, de, df)


@compiled
def _rising(t: float) -> Six:
    """Return the first three pieces of the B-spline, and their slopes."""
    return (
        t**5 * (1 / 120),
        (1 + t * (5 + t * (10 + t * (10 + t * (5 - 5 * t))))) * (1 / 120),
        (26 + t * (50 + t * (20 + t * (-20 + t * (-20 + 10 * t))))) * (1 / 120),
        t**4 * (1 / 24),
        (1 + t * (4 + t * (6 + t * (4 - 5 * t)))) * (1 / 24),
        (10 + t * (8 + t * (-12 + t * (-16 + 10 * t)))) * (1 / 24),
    )


@compiled
def _triple_dipole(
    c9: float, damping: tuple[float, float, float], r12: float, r13: float, r23: float
) -> ValueAndSlopes:
    f, df = _damped_cube(damping[0], r12)
    g, dg = _damped_cube(damping[1], r13)
    h, dh = _damped_cube(damping[2], r23)
    a, b, c = r12 * r12, r13 * r13, r23 * r23
    p, q, s, scale = b + c - a, a + c - b, a + b - c, 3 / (8 * a * b * c)
    cosines, size = scale * p * q * s, c9 * f * g * h
    common = scale * (p * q + p * s + q * s)
    return (
        size * (1 + cosines),
        size * ((1 + cosines) * df + 2 * r12 * (common - 2 * scale * q * s - cosines / a)),
        size * ((1 + cosines) * dg + 2 * r13 * (common - 2 * scale * p * s - cosines / b)),
        size * ((1 + cosines) * dh + 2 * r23 * (common - 2 * scale * p * q - cosines / c)),
    )


@compiled
def _damped_cube(damping: float, r: float) -> tuple[float, float]:
    """Return f_3(b r) / r^3, and its logarithmic slope."""
    x, inverse = damping * r, 1 / r
    decay = np.exp(-x)
    damped = 1 - decay * (1 + x * (1 + x * (1 / 2 + x / 6)))
    return damped * inverse**3, damping * decay * x**3 / (6 * damped) - 3 * inverse
