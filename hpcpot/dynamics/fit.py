"""The reduced potential for given cutoffs. It minimises, summed over the hot states of the fit,

    (force error / rms force)^2 + (energy error / kT)^2 + (1.5 stress error / pressure scale)^2

so that a dilute state counts as much as a dense one. An error of kT / 100 in the latent heat moves
the melting point by 1%. The scale is |P| + 5 kT / V, which stays finite at zero pressure.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve

from hpcpot.arrays import Floats
from hpcpot.dynamics.frames import FrameValues, HotState
from hpcpot.dynamics.shapes import EmbeddingShape, PairShape
from hpcpot.dynamics.triplet_shape import TripletShape
from hpcpot.physics.metals.observables import ENERGY, FORCES, STRESS
from hpcpot.potential.model import Model
from hpcpot.potential.terms import BodyTerm

_STRESS_WEIGHT = 1.5
# Against the mean square of a part's columns. It holds what no frame reaches, and costs little.
_DAMPING = 1e-7

# A local metal has no short part to keep: its large terms cancel, and a cut would part them.
# So it is fitted afresh, in a richer form. The densities' cutoffs are shares of the pairs'.
_AFRESH_DENSITIES, _AFRESH_POLYNOMIALS, _AFRESH_SQUEEZE = (1, 0.7), (6, 9), 0.7

_Shape = PairShape | EmbeddingShape | TripletShape


class Reaches(NamedTuple):
    pairs: float
    triplets: float  # 0 for none


class StateErrors(NamedTuple):
    """The first is relative and rms. The others are means, per atom and in atomic units."""

    force: float
    energy: float
    pressure: float

    @classmethod
    def of(cls, state: HotState, found: Sequence[FrameValues]) -> "StateErrors":
        misses = [one.rows - own.values.rows for one, own in zip(found, state.frames, strict=True)]
        return cls.from_rows(state, np.array(misses))

    @classmethod
    def from_rows(cls, state: HotState, misses: Floats) -> "StateErrors":
        force = np.sqrt(np.mean(misses[:, FORCES] ** 2)) / state.force
        return cls(
            float(force), float(misses[:, ENERGY].mean()), -float(misses[:, STRESS][:, :3].mean())
        )


class Solution(NamedTuple):
    coefficients: Floats
    errors: list[StateErrors]
    cut_errors: list[StateErrors]  # of a second fit, to the terms up to V3: what the cutoffs cost


def pressure_scale(state: HotState) -> float:
    return abs(state.pressure) + 5 * state.temperature / state.volume


class Fitter:
    def __init__(self, model: Model, states: Sequence[HotState]) -> None:
        self._model, self._states, self._afresh = model, states, bool(model.ensemble)
        self._frames = [(state, frame) for state in states for frame in state.frames]
        volumes = [state.volume for state in states]
        self._volume = (min(volumes) + max(volumes)) / 2
        both = [(frame.values.rows, frame.up_to_triplets.rows) for _, frame in self._frames]
        self._wanted = np.hstack(both).T
        self._weights = np.concatenate([_weights(s, f.values) for s, f in self._frames])
        self._pairs, self._triplets = cache(self._pair_rows), lru_cache(3)(self._triplet_rows)
        self.solve = cache(self._solve)

    def terms(self, cutoffs: Reaches) -> list[BodyTerm]:
        shapes = [shape for shape, _ in self._parts(cutoffs)]
        parts = np.split(
            self.solve(cutoffs).coefficients, np.cumsum([one.size for one in shapes])[:-1]
        )
        both = zip(shapes, parts, strict=True)
        return [term for one, own in both for term in one.terms(own, fixed=not self._afresh)]

    def _solve(self, cutoffs: Reaches) -> Solution:
        parts = self._parts(cutoffs)
        wanted = self._wanted - sum(rows[:, :1] for _, rows in parts if not self._afresh)
        design = np.hstack([rows[:, 1:] for _, rows in parts])
        weighted = self._weights[self._weights > 0, None] * design[self._weights > 0]
        normal = weighted.T @ weighted
        sizes = np.split(normal.diagonal(), np.cumsum([shape.size for shape, _ in parts])[:-1])
        damping = [
            _DAMPING * own.mean() * shape.roughness.T @ shape.roughness
            for (shape, _), own in zip(parts, sizes, strict=True)
        ]
        normal += block_diag(*damping)
        scales = 1 / np.sqrt(normal.diagonal())[:, None]
        right = scales * (design.T @ (self._weights[:, None] ** 2 * wanted))
        coefficients = scales * solve(scales * normal * scales.T, right, assume_a="sym")
        return Solution(coefficients[:, 0], *map(self._errors, (design @ coefficients - wanted).T))

    def _errors(self, misses: Floats) -> list[StateErrors]:
        counts = [len(one.frames) * len(one.frames[0].values.rows) for one in self._states]
        return [
            StateErrors.from_rows(state, own.reshape(len(state.frames), -1))
            for state, own in zip(
                self._states, np.split(misses, np.cumsum(counts)[:-1]), strict=True
            )
        ]

    def _parts(self, cutoffs: Reaches) -> list[tuple[_Shape, Floats]]:
        triplets = [self._triplets(cutoffs.triplets)] if cutoffs.triplets else []
        return [*self._pairs(cutoffs.pairs), *triplets]

    def _pair_rows(self, cutoff: float) -> list[tuple[_Shape, Floats]]:
        model, cells = self._model, [frame.crystal for _, frame in self._frames]
        sizes = np.array([self._largest_volume(kind) for kind in range(len(model.species))])
        cutoffs = [cutoff * share for share in (_AFRESH_DENSITIES if self._afresh else [1])]
        embedding = EmbeddingShape(model, cells, cutoffs, np.cbrt(sizes / sizes.max()))
        return [self._rows(PairShape(model, self._volume, cutoff)), self._rows(embedding)]

    def _largest_volume(self, kind: int) -> float:
        """Of the pure element; in a compound, all count alike."""
        name = self._model.species[kind]
        return max((one.volume for one in self._states if one.composition == name), default=1.0)

    def _triplet_rows(self, cutoff: float) -> tuple[_Shape, Floats]:
        model, volume = self._model, self._volume
        if self._afresh:
            richer = TripletShape(model, volume, cutoff, _AFRESH_POLYNOMIALS, None, _AFRESH_SQUEEZE)
            return self._rows(richer)
        return self._rows(TripletShape(model, volume, cutoff))

    def _rows(self, shape: _Shape) -> tuple[_Shape, Floats]:
        return shape, np.vstack([shape.rows(frame.crystal) for _, frame in self._frames])


def _weights(state: HotState, values: FrameValues) -> Floats:
    forces = np.full(values.forces.size, 1 / (state.force * np.sqrt(values.forces.size)))
    stress = np.full(6, _STRESS_WEIGHT / pressure_scale(state))
    weights = np.concatenate([[1 / state.temperature], stress, forces])
    return np.asarray(weights * (not state.held_out))
