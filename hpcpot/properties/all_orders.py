"""Elastic constants and the enthalpy of hcp with all body orders, from exact energies under strain.

    all orders = the model + exact - the model's terms that the exact energy stands for

The difference is taken at the ideal c/a, and is too small to move that ratio or the sublattices.
The pressure and the bulk modulus need none, since the rest of the series makes them exact.
"""

import numpy as np

from hpcpot.physics.geometry.shears import shear_modes
from hpcpot.potential.exact_crystal import ExactCrystal
from hpcpot.potential.model import Model
from hpcpot.potential.terms import BodyTerm, volume_derivatives
from hpcpot.properties.elastic import Response
from hpcpot.properties.lattice_sums import lattice_sums
from hpcpot.properties.pure_solid import PureSolid
from hpcpot.properties.solid import Solid, State


def with_exact_shear(solid: Solid, state: State) -> tuple[dict[str, Response], Response]:
    """Return each term's response, and the total. The rest of the series takes what they lack."""
    parts, exact, sums = state.by_term, solid.model.reference.exact, solid.model.volume_terms
    if not (exact and sums):
        return parts, state.total
    ideal = solid.unrelaxed(state.crystal.volume) if solid.lattice == "hcp" else state
    missing, rest = missing_shear(exact, ideal), max(sums, key=lambda term: term.order).name
    return parts | {rest: parts[rest] + missing}, state.total + missing


def frequency_miss(lattice: str, series: Response, exact: Response) -> float:
    """Return the series' largest relative error in the frequency of a pure shear wave."""
    shears = np.array([mode.direction for mode in shear_modes(lattice)])
    approximate, true = (
        np.einsum("mij,ijkl,mkl->m", shears, x.moduli, shears) for x in (series, exact)
    )
    return float(np.abs(approximate / true - 1).max() / 2)


def missing_shear(exact: ExactCrystal, ideal: State) -> Response:
    """Return the moduli that the model lacks in the crystal at its ideal shape."""
    volume, identity = ideal.crystal.volume, np.eye(3)
    names = dict.fromkeys(term.name for term in within_exact(ideal.model))
    parts = [ideal.by_term[name] for name in names]
    if exact.replaced_pair:
        parts += map(Response.of_lattice_sum, lattice_sums([exact.replaced_pair], ideal.crystal))
    model, missing = np.sum([part.moduli for part in parts], axis=0), np.zeros((3, 3, 3, 3))
    for mode, slope, bend in zip(
        shear_modes(exact.lattice), exact.slopes, exact.bends, strict=True
    ):
        a = mode.direction
        missing += (bend(volume) / volume - np.einsum("ij,ijkl,kl", a, model, a)) * mode.projector
        if not mode.even:  # a change of volume then brings a shear stress
            energy, by_volume, _ = volume_derivatives(slope, volume)
            mixed = by_volume - energy / volume - np.einsum("ij,ijkk", a, model) / 3
            missing += mixed * (np.multiply.outer(a, identity) + np.multiply.outer(identity, a))
    return Response(0.0, 0.0, missing)


def missing_hcp_excess(exact: ExactCrystal, solid: PureSolid, volume: float) -> float:
    """Return what the model lacks of the energy of hcp less that of fcc, in hartree per atom."""
    terms = within_exact(solid.model)
    terms += [exact.replaced_pair] if exact.replaced_pair else []
    crystals = (solid.on_lattice(name).unrelaxed(volume).crystal for name in ("hcp", "fcc"))
    hcp, fcc = (sum(part.energy for part in lattice_sums(terms, crystal)) for crystal in crystals)
    return exact.hcp_less_fcc(volume) - (hcp - fcc)


def within_exact(model: Model) -> list[BodyTerm]:
    """Return the body terms whose energy is part of the file's exact energies."""
    return [term for term in model.body_terms if term.computed and not term.beyond_exact]
