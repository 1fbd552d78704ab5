"""Gauss-Legendre panels, and the finite elements that live on them.

The potential V(r) Y_lm of a density n(r) Y_lm follows from Poisson's equation for u = r V:

    -u'' + l (l + 1) u / r^2 = 4 pi r n,    u(0) = 0,    u' = -l u / r at the last edge.

In the elements' basis the left side is a matrix C C^T, so a Coulomb energy is the dot product of
two vectors C^-1 (r n). `coulomb_factor` gives them. Axis f counts the elements' functions.
"""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from scipy.linalg import cholesky, solve_triangular

from hpcpot.arrays import Floats, Integers

gauss_rule = cache(leggauss)


def graded_edges(first: float, ratio: float, widest: float, end: float) -> Floats:
    """Return panel edges from 0 to at least `end`: geometric from `first`, then `widest` apart."""
    edges = [0.0, min(first, widest)]
    while edges[-1] < end:
        edges.append(min(edges[-1] * ratio, edges[-1] + widest))
    return np.array(edges)


@cache
def _legendre_from_values(order: int) -> Floats:
    return np.linalg.inv(legvander(gauss_rule(order)[0], order - 1))


class Panels:
    """A composite Gauss rule with `order` nodes between neighbouring edges."""

    def __init__(self, edges: Floats, order: int) -> None:
        self.edges = edges
        self.order = order
        self.widths = np.diff(edges)
        x, weights = gauss_rule(order)
        self.nodes: Floats = (edges[:-1, None] + np.outer(self.widths, (x + 1) / 2)).ravel()
        self.weights: Floats = np.outer(self.widths, weights / 2).ravel()

    def locate(self, points: Floats) -> tuple[Integers, Floats]:
        """Return each point's panel, and its place in that panel from -1 to 1."""
        panel = np.searchsorted(self.edges, points, "right") - 1
        panel = np.clip(panel, 0, len(self.widths) - 1)
        return panel, 2 * (points - self.edges[panel]) / self.widths[panel] - 1

    def interpolation(self, points: Floats) -> Floats:
        """Return the matrix from values at the nodes to those at `points`, zero past the end."""
        panel, x = self.locate(points)
        lagrange = legvander(x, self.order - 1) @ _legendre_from_values(self.order)
        lagrange[points > self.edges[-1]] = 0
        matrix = np.zeros((len(points), len(self.widths), self.order))
        matrix[np.arange(len(points)), panel] = lagrange
        return matrix.reshape(len(points), -1)


class FiniteElements:
    """Continuous piecewise polynomials u(r) with u(0) = 0.

    Each panel adds its integrated Legendre polynomials and the hat at its outer edge, so the
    last function is the only one that is not zero at the end of the grid.
    """

    def __init__(self, edges: Floats, degree: int) -> None:
        self.degree = degree
        # degree + 1 nodes would do for the overlap; the others are for 1 / r^2 and for potentials.
        self.rule = Panels(edges, degree + 6)
        r, weights = self.rule.nodes, self.rule.weights
        values, slopes = self.values(r), self.slopes(r)
        self.overlap: Floats = values.T * weights @ values
        self._stiffness = slopes.T * weights @ slopes
        self._centrifugal = values.T * (weights / r**2) @ values

    def values(self, r: Floats) -> Floats:
        """Return the basis functions at [r, f]."""
        panel, x = self.rule.locate(r)
        legendre = legvander(x, self.degree)
        bubbles = legendre[:, 2:] - legendre[:, :-2]
        return self._scatter(panel, np.column_stack([(1 - x) / 2, bubbles, (1 + x) / 2]))

    def laplacian(self, l: int) -> Floats:
        """Return the matrix of -d^2/dr^2 + l(l + 1)/r^2."""
        return self._stiffness + l * (l + 1) * self._centrifugal

    def coulomb_factor(self, l: int, values_rf: Floats) -> Floats:
        """Return F with F F^T = 4 pi/(2l + 1) r r' r_<^l / r_>^(l + 1), at `values_rf`'s points.

        It solves Poisson's equation variationally, so the error is of second order. The
        factorisation runs inwards: a charge has no components farther out than itself.
        """
        operator = self.laplacian(l)
        operator[-1, -1] += l / self.rule.edges[-1]  # joins the outer multipole field
        lower = cholesky(operator[::-1, ::-1], lower=True)
        factor = solve_triangular(lower, values_rf.T[::-1], lower=True)[::-1].T
        return np.sqrt(4 * np.pi) * factor

    def slopes(self, r: Floats) -> Floats:
        """Return the derivatives of the basis functions at [r, f]."""
        panel, x = self.rule.locate(r)
        bubbles = legvander(x, self.degree - 1)[:, 1:] * (2 * np.arange(1, self.degree) + 1)
        half = np.full(len(r), 0.5)
        local = np.column_stack([-half, bubbles, half])
        return self._scatter(panel, local * (2 / self.rule.widths[panel])[:, None])

    def _scatter(self, panel: Integers, local: Floats) -> Floats:
        matrix = np.zeros((len(panel), len(self.rule.widths) * self.degree + 1))
        columns = panel[:, None] * self.degree + np.arange(self.degree + 1)
        np.put_along_axis(matrix, columns, local, axis=1)
        return matrix[:, 1:]


def unit_interval(count: int) -> tuple[Floats, Floats]:
    """Return the Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = gauss_rule(count)
    return (nodes + 1) / 2, weights / 2
