"""Points and weights about one atom: int f d^3r = sum weights f(positions).

A ball is Gauss's rule in the radius and in the cosine to the x axis, times even steps about that
axis. A Wigner-Seitz cell is cut into pyramids, each mapped from a cube (Duffy's transformation).
The cell in every orientation is a ball whose radial weight is the share of each sphere that lies
in the cell.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.spatial import HalfspaceIntersection
from scipy.spatial.distance import cdist

from hpcpot.arrays import Floats
from hpcpot.physics.atoms.radial_grid import unit_interval

_POLAR_OUT_OF_PLANE = 48  # V4 is a small difference of many terms, and needs more angles than V3
_SAME = 1e-6  # far above the rounding of a corner, and far below any edge


@dataclass(frozen=True)
class Points:
    positions: Floats
    weights: Floats


def balls(r: Floats, shell_volumes: Floats, polar: int) -> dict[bool, Points]:
    """Return a ball's points, keyed by whether all atoms lie in z = 0, where half is enough."""
    return {
        True: _ball(r, shell_volumes, polar, True),
        False: _ball(r, shell_volumes, _POLAR_OUT_OF_PLANE, False),
    }


def _ball(r: Floats, shell_volumes: Floats, polar: int, mirrored: bool) -> Points:
    cosines, bands = leggauss(polar)
    count = polar // 2 if mirrored else polar
    phi = (np.arange(count) + 0.5) * np.pi / (polar // 2)
    sines = np.sqrt(1 - cosines**2)[:, None]
    directions = np.broadcast_arrays(cosines[:, None], sines * np.cos(phi), sines * np.sin(phi))
    positions = r[:, None, None, None] * np.stack(directions, axis=-1)
    weights = np.outer(shell_volumes, bands.repeat(count) / (2 * count))
    return Points(positions.reshape(-1, 3), weights.ravel())


def wigner_seitz_cell(neighbours: Floats, order: int) -> Points:
    """Return Gauss points in pyramids from the atom to its cell's faces.

    They suit a function with the crystal's symmetry: pyramids with the same surroundings are taken
    once, with their joint weight.
    """
    planes = np.column_stack([neighbours, -(neighbours**2).sum(axis=1) / 2])
    corners = HalfspaceIntersection(planes, np.zeros(3)).intersections
    corners = corners[np.unique(corners.round(6) + 0.0, axis=0, return_index=True)[1]]
    faces = (corners[np.abs(corners @ plane[:3] + plane[3]) < _SAME] for plane in planes)
    triangles = np.array([sector for face in faces if len(face) > 2 for sector in _sectors(face)])
    surroundings = np.sort(cdist(triangles.mean(axis=1), neighbours), axis=1)
    alike = (cdist(surroundings, surroundings) < _SAME).argmax(axis=1)
    first, counts = np.unique(alike, return_counts=True)
    triangles = triangles[first]

    (out, out_weights), (across, across_weights) = unit_interval(2 * order), unit_interval(order)
    u, v, w = (x.ravel() for x in np.meshgrid(out, across, across, indexing="ij"))
    shares = u[:, None] * np.column_stack([1 - v, v * (1 - w), v * w])
    weights = (
        np.einsum("i,j,k->ijk", out_weights, across_weights, across_weights).ravel() * u**2 * v
    )
    sizes = counts * np.abs(np.linalg.det(triangles))
    return Points((shares @ triangles).reshape(-1, 3), np.outer(sizes, weights).ravel())


def spherical_average(points: Points, count: int) -> tuple[Floats, Floats]:
    """Return Gauss's radii and weights for these points, taken in every orientation."""
    r = np.linalg.norm(points.positions, axis=1)
    # The QR factors orthonormalise the polynomials in r; the nodes are the eigenvalues of r.
    powers = np.polynomial.legendre.legvander(2 * r / r.max() - 1, count - 1)
    basis, _ = np.linalg.qr(np.sqrt(points.weights)[:, None] * powers)
    radii, vectors = np.linalg.eigh(basis.T @ (r[:, None] * basis))
    return radii, points.weights.sum() * vectors[0] ** 2


def _sectors(face: Floats) -> Iterator[list[Floats]]:
    """Triangles of a face's centre, a corner, and the middle of an edge."""
    centre = face.mean(axis=0)
    x, y = np.linalg.svd(face - centre)[2][:2] @ (face - centre).T
    ring = face[np.argsort(np.arctan2(y, x))]
    for start, end in zip(ring, np.roll(ring, 1, axis=0), strict=True):
        yield from ([centre, corner, (start + end) / 2] for corner in (start, end))
