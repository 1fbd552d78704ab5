"""Filling a cube's nodes outside the table, since a tensor-product spline needs them all.

These nodes only set the spline's end conditions: no value is ever returned from among them. They
come from a regularised fit of Gaussians to the table, which joins it smoothly and dies away
outside. Continuing polynomials instead is unstable in the corner of equilateral triangles.

A cube has some 17 nodes for each distinct triangle, so it is worked on slice by slice.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.ndimage import distance_transform_edt

from hpcpot.arrays import Floats, Integers

_CENTRES = 1200
_REGULARISATION = 1e-11
_EDGE_STEPS = 2


class PaddedCube:
    """It has the values at `nodes` [axis, row] and at their images. `width` is in steps."""

    def __init__(
        self,
        size: int,
        nodes: Integers,
        values: Floats,
        symmetries: Sequence[tuple[int, ...]],
        width: float,
    ) -> None:
        self.size, self._values = size, values
        self._orders = [list(order) for order in symmetries]
        self._row_at = np.full((size,) * 3, -1, np.int32)
        for order in self._orders:
            self._row_at[tuple(nodes[order])] = np.arange(len(values))

        steps, centres = np.arange(size), self._choose_centres(nodes)
        self._gaussian = np.exp(-0.5 * (np.subtract.outer(steps, steps) / width) ** 2)
        kernel = _REGULARISATION * np.eye(centres.shape[1])
        for order in self._orders:
            term = np.ones(kernel.shape)
            for axis, to in enumerate(order):
                term *= self._gaussian[centres[axis]][:, centres[to]]
            kernel += term
        weights = cho_solve(cho_factor(kernel), values[self._row_at[tuple(centres)]])
        i, j, k = np.hstack([centres[order] for order in self._orders])
        weights = np.tile(weights, len(self._orders))
        self._layers = {at: (j[i == at], k[i == at], weights[i == at]) for at in np.unique(i)}

    def box(self, corner: Integers, size: int) -> Floats:
        """A smaller cube within it, or all of it."""
        spans = [slice(start, start + size) for start in corner]
        rows = self._row_at[tuple(spans)]
        if rows.min() >= 0:
            return np.asarray(self._values[rows])
        # Each order breaks ties in its own way, so their mean keeps the symmetry.
        images = {tuple(corner[order]): rows.transpose(order) for order in self._orders}
        nearest = {image: _nearest_rows(turned) for image, turned in images.items()}

        # Carrying the fit's misfit outwards lets a denser table be more accurate at its edge too.
        cube, misfit = self._fit(spans), np.empty(len(self._values))
        for part, own in zip(cube, rows, strict=True):
            misfit[own[own >= 0]] = self._values[own[own >= 0]] - part[own >= 0]
        for order in self._orders:
            turned_back = nearest[tuple(corner[order])].transpose(np.argsort(order))
            for part, own in zip(cube, turned_back, strict=True):
                part += misfit[own] / len(self._orders)
        for part, own in zip(cube, rows, strict=True):
            part[own >= 0] = self._values[own[own >= 0]]
        return cube

    def _fit(self, spans: list[slice]) -> Floats:
        x, y, z = (self._gaussian[span] for span in spans)
        layers = np.empty((len(self._layers), len(y), len(z)))
        for layer, (j, k, weights) in zip(layers, self._layers.values(), strict=True):
            layer[:] = (y[:, j] * weights) @ z[:, k].T
        return np.tensordot(x[:, list(self._layers)], layers, 1)

    def _choose_centres(self, nodes: Integers) -> Integers:
        """Distinct nodes, scattered more densely at the table's edge and among small triangles."""
        shape = self._row_at.shape
        places = np.ravel_multi_index(tuple(nodes), shape)
        for order in self._orders:
            np.minimum(places, np.ravel_multi_index(tuple(nodes[order]), shape), out=places)
        places.sort()
        nodes = np.array(np.unravel_index(places, shape), dtype=np.int16)
        deep = ((nodes >= _EDGE_STEPS) & (nodes < self.size - _EDGE_STEPS)).all(axis=0)
        for offset in np.argwhere(np.ones((2 * _EDGE_STEPS + 1,) * 3)) - _EDGE_STEPS:
            if np.abs(offset).sum() <= _EDGE_STEPS:
                shift = offset @ [self.size**2, self.size, 1]
                deep &= self._row_at.take(places + shift, mode="clip") >= 0
        lots = np.arange(1, len(places) + 1) * (np.sqrt(5) - 1) / 2 % 1
        chosen = np.argsort(lots * np.where(deep, 3, 1) * nodes.sum(axis=0) ** 2, kind="stable")
        return nodes[:, chosen[:_CENTRES]]


def _nearest_rows(rows: Integers) -> Integers:
    """For each node, the row of the nearest node that the table has."""
    nearest = distance_transform_edt(rows < 0, return_distances=False, return_indices=True)
    found = np.empty_like(rows, order="C")
    for i, part in enumerate(found):
        part[:] = rows[tuple(nearest[:, i])]
    return found
