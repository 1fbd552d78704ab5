"""How dense a state may be for a fitted embedding term, whose polynomials soar beyond their fit.

Each atom's first density counts as a share of its term's `density_limit`. A state is refused if the
mean share is over 1, if a whole region or sublattice is well over it, or if any atom is far over.
"""

import numpy as np
from scipy.optimize import brentq

from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.potential.model import Model
from hpcpot.potential.terms import ROUNDING, EmbeddingTerm

# A uniform crystal of helium has 2% of error in its pressure at the first of these shares.
# Single atoms of a hot liquid at a job's smallest volume reach about 1.2.
REGION_LIMIT, ATOM_LIMIT = 1.1, 1.45
_REGION_ATOMS = 12  # an atom's neighbours; fewer dense atoms are a thermal fluctuation
_REGION_SHARE = 1 / 8  # of a small cell, whose few atoms each stand for a sublattice


def overload(shares: Floats) -> float:
    """Return the worst of the three ratios to their limits; a sound state has at most 1."""
    excess = shares[shares > 1] - 1
    region = max(len(excess), min(_REGION_ATOMS, _REGION_SHARE * len(shares)))
    in_region = (1 + excess.sum() / region) / REGION_LIMIT
    return float(max(shares.mean(), in_region, shares.max() / ATOM_LIMIT))


def check_densities(term: EmbeddingTerm, shares: Floats) -> None:
    """Refuse a state whose atoms have these shares of the density limit, if it is too dense."""
    if (ratio := overload(shares)) > 1 + ROUNDING:
        raise InputError(
            f"this structure is too dense for the term {term.name}: the density at its atoms is "
            f"{100 * (ratio - 1):.2g}% above what the fit can vouch for. {term.remedy}"
        )


def densest_volume(model: Model, shape: Crystal) -> float:
    """Return the smallest volume per atom, in bohr^3, at which a crystal of this shape is sound.

    Its kinds count the model's species. Without an embedding term the answer is 0.
    """
    groups = model.embeddings_by_name.values()
    return max((_densest_volume(model, terms, shape) for terms in groups), default=0.0)


def limiting_term(model: Model, shape: Crystal) -> EmbeddingTerm:
    """Return the embedding term that sets `densest_volume`."""
    groups = model.embeddings_by_name.values()
    return max(groups, key=lambda terms: _densest_volume(model, terms, shape))[0]


def _densest_volume(model: Model, embedding: list[EmbeddingTerm], shape: Crystal) -> float:
    by_element = {term.species[0]: term for term in embedding}
    terms = [by_element[name] for name in model.species]
    # Closer atoms than these are below the other tables.
    closest = min(model.shortest((name, name)) for name in model.species)
    crystal = shape.scaled_to(shape.volume * (closest / shape.closest) ** 3)
    stretches = np.array([[a.stretches[b.species[0]] for b in terms] for a in terms])
    bonds = [term.function.bonds_of(crystal, stretches) for term in terms]
    atoms = [(terms[kind], bonds[kind][site]) for site, kind in enumerate(crystal.kinds)]

    def excess(scale: float) -> float:
        shares = [t.function.densities(scale * r)[0].sum() / t.density_limit for t, r in atoms]
        return overload(np.array(shares)) - 1

    if excess(1.0) <= 0:
        return 0.0
    beyond_reach = max(term.reach for term in terms) / crystal.closest
    return float(crystal.volume * brentq(excess, 1.0, beyond_reach, xtol=1e-12) ** 3)
