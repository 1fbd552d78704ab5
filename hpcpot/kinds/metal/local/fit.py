"""The local model's coefficients, by the Bayesian regression of physics/metals/fit.py.

Draws from their posterior make an ensemble. Its spread covers only what the cells leave open, and
not what the form cannot follow, so it is scaled to the force errors of the held-out cells.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.random import RandomState

from hpcpot.arrays import Floats
from hpcpot.dynamics.shapes import EmbeddingShape, PairShape
from hpcpot.dynamics.triplet_shape import TripletShape
from hpcpot.kinds.metal.local.shears import DEVIATOR
from hpcpot.physics.geometry.crystal import Crystal, neighbour_distance
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.physics.kohn_sham.result import Result
from hpcpot.physics.metals.fit import expected_errors, most_likely
from hpcpot.physics.metals.observables import (
    FORCES,
    STRESS,
    crystal_of,
    kohn_sham_rows,
    volume_rows,
)
from hpcpot.potential.model import Ensemble, Model

MEMBERS = 12  # their spread is then good to a fifth
DENSITY_CUTOFFS = 2.4, 1.9, 1.45  # in d
_PAIR_INTERVALS, _POLYNOMIALS, _SQUEEZE = 32, (6, 9), 0.7
# Prior widths, in units of d times the rms force of all cells.
_CONSTANT_WIDTH, _EMBEDDING_WIDTHS = 1e3, np.geomspace(0.1, 30, 4)
_PAIR_WIDTHS, _TRIPLET_WIDTHS = np.geomspace(1e-2, 1, 4), np.geomspace(1e-3, 0.3, 5)
_DEGREE_FALL = 0.75  # of a triplet's width, with each degree of its polynomials


def fit_local(
    theory: Model,
    volume: float,
    triplets: BondRange,
    cells: Sequence[Result],
    held_out: Sequence[bool],
    shears: Iterable[tuple[Crystal, Floats, float]],
) -> Model:
    """`shears` are those of shears.py."""
    distance, crystals = neighbour_distance(volume), list(map(crystal_of, cells))
    fitted = [one for one, out in zip(crystals, held_out, strict=True) if not out]
    reach = max(term.lengths.cutoff for term in theory.body_terms)
    shapes = (
        EmbeddingShape(theory, fitted, [distance * x for x in DENSITY_CUTOFFS], np.ones(1)),
        PairShape(theory, volume, reach, _PAIR_INTERVALS),
        TripletShape(
            theory, volume, triplets.cutoff, _POLYNOMIALS, spline_range(triplets), _SQUEEZE
        ),
    )
    exact = list(map(kohn_sham_rows, cells))
    force = float(np.sqrt(np.nanmean(np.concatenate([rows[FORCES] for rows in exact]) ** 2)))

    def columns(crystal: Crystal) -> Floats:
        """The theory's with a minus sign, and then each function's."""
        parts = [shape.rows(crystal) for shape in shapes]
        # A finite cutoff shifts every cell's pressure alike. That shift is fitted, and dropped.
        shift = volume_rows(len(crystal.kinds), np.zeros(1), np.array([1 / crystal.volume]))
        fixed = sum(part[:, 0] for part in parts)
        return np.column_stack([-fixed, *(part[:, 1:] for part in parts), shift])

    blocks, weighted = [], []
    for crystal, rows, out in zip(crystals, exact, held_out, strict=True):
        blocks.append(columns(crystal))
        blocks[-1][:, 0] += rows
        noise = expected_errors(rows, force, distance, crystal.volume)
        weighted += [(blocks[-1] / noise[:, None])[np.isfinite(rows)]] * (not out)
    for crystal, stress, error in shears:
        weighted.append(DEVIATOR @ columns(crystal)[STRESS] / error)
        weighted[-1][:, 0] += stress / error

    target, design = np.split(np.vstack(weighted).T, [1])
    priors = [force * distance * widths for widths in _priors(shapes[0].size, shapes[2].degrees)]
    coefficients, root = most_likely(design, target[0], priors)
    draws = root @ RandomState(0).randn(len(root), MEMBERS)

    forces = [block[FORCES] for block in blocks]
    checked = np.vstack([rows for rows, out in zip(forces, held_out, strict=True) if out])
    checked = checked[np.isfinite(checked[:, 0])]
    misses = checked[:, 0] - checked[:, 1:] @ coefficients
    draws *= np.sqrt(np.mean(misses**2) / np.mean((checked[:, 1:] @ draws) ** 2))
    spreads = (np.vstack(forces)[:, 1:] @ draws).reshape(-1, 3 * MEMBERS)

    def model(values: Floats, fixed: bool) -> Model:
        parts = np.split(values, np.cumsum([shape.size for shape in shapes]))
        terms = [term for n in range(3) for term in shapes[n].terms(parts[n], fixed)]
        return replace(theory, terms=terms)

    largest = float(np.sqrt(np.mean(spreads**2, axis=1).max()))
    ensemble = Ensemble([model(one, fixed=False) for one in draws.T], largest)
    return replace(model(coefficients, fixed=True), ensemble=ensemble)


def spline_range(triplets: BondRange) -> BondRange:
    """Large terms of the fit cancel, so a shear modulus needs finer knots than V3's own table."""
    return replace(triplets, step=triplets.step / 2.5)


def _priors(embedding_size: int, degrees: Floats) -> list[Floats]:
    """The pair's correction falls as Friedel oscillations do, over knots that are even in ln r."""
    falling = np.minimum(np.geomspace(8, 1 / 30, _PAIR_INTERVALS), 1)
    return [
        np.concatenate(
            [
                [_CONSTANT_WIDTH],
                np.full(embedding_size - 1, f),
                pair * falling,
                triplet * _DEGREE_FALL**degrees,
                [_CONSTANT_WIDTH],
            ]
        )
        for f, pair, triplet in product(_EMBEDDING_WIDTHS, _PAIR_WIDTHS, _TRIPLET_WIDTHS)
    ]
