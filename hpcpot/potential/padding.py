"""Filling a cube's nodes outside the table, since a tensor-product spline needs them all.

These nodes only set the spline's end conditions: no value is ever returned from among them. They
come from a regularised fit of Gaussians to the table, which joins it smoothly and dies away
outside. Continuing polynomials instead is unstable in the corner of equilateral triangles.

A cube has some 17 nodes for each distinct triangle, so it is worked on slice by slice. Nodes are
at [axis, node], in steps.
"""

from functools import cache
from itertools import product

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.ndimage import distance_transform_edt

from hpcpot.arrays import Floats, Integers
from hpcpot.physics.geometry.triangles import TriangleGrid

_CENTRES = 1200
_REGULARISATION = 1e-11
_EDGE_STEPS = 2
_ROWS_AT_ONCE = 12  # of the fit's matrix, so that they stay in the processor's cache


class Padding:
    """The fit of Gaussians, which needs the table's `values` only at its `choose_centres`."""

    def __init__(self, grid: TriangleGrid, centres: Integers, values: Floats) -> None:
        self._orders = grid.symmetries
        steps, width = np.arange(grid.nodes_a_side), max(grid.shortest / 3, 2)
        self._gaussian = np.exp(-0.5 * (np.subtract.outer(steps, steps) / width) ** 2)
        kernel = _REGULARISATION * np.eye(len(values))
        columns = [self._gaussian.take(axis, 1) for axis in centres]
        for start, order in product(range(0, len(values), _ROWS_AT_ONCE), self._orders):
            rows = slice(start, start + _ROWS_AT_ONCE)
            x, y, z = (columns[to][centres[axis, rows]] for axis, to in enumerate(order))
            kernel[rows] += x * y * z
        weights = np.tile(cho_solve(cho_factor(kernel), values), len(self._orders))
        i, j, k = np.hstack([centres[order] for order in self._orders])
        self._layers = {at: (j[i == at], k[i == at], weights[i == at]) for at in np.unique(i)}

    def filled(self, corner: Integers, rows: Integers, values: Floats) -> Floats:
        """Return the cube, or a box in it. `rows` points into `values`, or is -1 off the table."""
        if rows.min() >= 0:
            return np.asarray(values[rows])
        # Each order breaks ties in its own way, so their mean keeps the symmetry.
        images = {tuple(corner[order]): rows.transpose(order) for order in self._orders}
        nearest = {image: _nearest_rows(turned) for image, turned in images.items()}

        # Carrying the fit's misfit outwards lets a denser table be more accurate at its edge too.
        cube, misfit = self._fit(corner, len(rows)), np.empty(len(values))
        for part, part_rows in zip(cube, rows, strict=True):
            held = part_rows >= 0
            misfit[part_rows[held]] = values[part_rows[held]] - part[held]
        misfit /= len(self._orders)
        for order in self._orders:
            turned_back = nearest[tuple(corner[order])].transpose(np.argsort(order))
            for part, nearest_rows in zip(cube, turned_back, strict=True):
                part += misfit.take(nearest_rows)
        for part, part_rows in zip(cube, rows, strict=True):
            part[part_rows >= 0] = values[part_rows[part_rows >= 0]]
        return cube

    def _fit(self, corner: Integers, size: int) -> Floats:
        x, y, z = (self._gaussian[start : start + size] for start in corner)
        layers = np.empty((len(self._layers), len(y), len(z)))
        for layer, (j, k, weights) in zip(layers, self._layers.values(), strict=True):
            layer[:] = (y[:, j] * weights) @ z[:, k].T
        return np.tensordot(x[:, list(self._layers)], layers, 1)


def choose_centres(grid: TriangleGrid) -> Integers:
    """Return distinct nodes, more of them at the table's edge and among small triangles."""
    chosen, ranking, seen = np.empty((3, 0), np.int16), np.empty(0), 0
    for nodes in grid.distinct_nodes():
        lots = np.arange(seen + 1, seen + nodes.shape[1] + 1) * (np.sqrt(5) - 1) / 2 % 1
        seen += len(lots)
        sizes = nodes.sum(axis=0) ** 2
        hopeful = lots * sizes <= (ranking[-1] if len(ranking) == _CENTRES else np.inf)
        nodes, lots, sizes = nodes[:, hopeful], lots[hopeful], sizes[hopeful]
        deep = grid.covers(*(nodes[:, None] + _edge_offsets()[..., None])).all(axis=0)
        ranking = np.append(ranking, lots * np.where(deep, 3, 1) * sizes)
        best = np.argsort(ranking, kind="stable")[:_CENTRES]
        chosen, ranking = np.hstack([chosen, nodes])[:, best], ranking[best]
    return chosen


@cache
def _edge_offsets() -> Integers:
    offsets = np.indices((2 * _EDGE_STEPS + 1,) * 3, np.int16).reshape(3, -1) - _EDGE_STEPS
    return np.asarray(offsets[:, np.abs(offsets).sum(axis=0) <= _EDGE_STEPS])


def _nearest_rows(rows: Integers) -> Integers:
    """Return, for each node, the row of the nearest node that the table has."""
    nearest = distance_transform_edt(rows < 0, return_distances=False, return_indices=True)
    nearest_rows = np.empty_like(rows, order="C")
    for i, part in enumerate(nearest_rows):
        part[:] = rows[tuple(nearest[:, i])]
    return nearest_rows
