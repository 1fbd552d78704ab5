"""What a closure's forces should be in hot solids and liquids, of which no exact cell tells.

Fitted to small, cool cells alone, its densities would cancel there, and give large forces here.
So it is also drawn toward the higher orders that are known, or else toward zero.
"""

from collections.abc import Sequence

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.dynamics.frames import Composition, HotState, compositions, hot_states
from hpcpot.dynamics.shapes import embedding_rows
from hpcpot.physics.closure.embedding import Embedding, stretches_of
from hpcpot.physics.closure.fit import HotForces
from hpcpot.physics.metals.observables import FORCES
from hpcpot.potential.model import Model

_VOLUMES = 5


def hot_frames(model: Model) -> list[HotState]:
    """Of the job's own lattice or structure, over its volumes."""
    span = model.volumes[0], model.volumes[-1]
    every = (
        [Composition("", model.structure, span)] if model.structure else compositions(model, None)
    )
    return hot_states(model, every, _VOLUMES, frames=1)


def hot_forces(
    states: Sequence[HotState], beside_v4: tuple[list[Embedding], Floats] | None
) -> list[HotForces]:
    """`beside_v4` is the closure on top of V4, with its sizes, if this one stands for both."""

    def of(state: HotState) -> HotForces:
        (frame,) = state.frames

        def design(form: Embedding, stretches: Floats) -> Floats:
            return embedding_rows(form, stretches, frame.crystal)[FORCES] / state.force

        known = np.zeros(frame.values.forces.size)
        if beside_v4:
            forms, sizes = beside_v4
            known += (frame.values.forces - frame.up_to_triplets.forces).ravel() / state.force
            coefficients = np.array([form.coefficients_kp for form in forms])
            known += np.tensordot(design(forms[0], stretches_of(sizes)), coefficients, 3)
        return HotForces(state.volume, design, known)

    return list(map(of, states))
