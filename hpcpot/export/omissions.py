"""Warnings about the parts of a potential that LAMMPS cannot represent, with their size."""

import numpy as np

from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.potential.calculator import ManyBodyCalculator
from hpcpot.potential.model import Model
from hpcpot.properties.pure_solid import PureSolid
from hpcpot.properties.solid import atoms_of
from hpcpot.properties.threshold import WARNING_THRESHOLD
from hpcpot.units import ANGSTROM, GPA

_RATTLE = 0.08  # the longest shift of an atom, in neighbour distances: a solid near melting


def missing_pressure(model: Model, volume: float) -> list[str]:
    """Return a warning if the potential depends on the volume, which LAMMPS's pressure ignores."""
    if not model.depends_on_volume:
        return []
    solid = PureSolid(model, model.species[0], model.reference.pure_lattice)
    state = solid.unrelaxed(volume)
    slope = sum(term.derivatives(volume)[1] for term in model.volume_terms)
    slope += sum(part.energy_by_volume[0] for part in state.sums if part.term.depends_on_volume)
    return [
        "LAMMPS's pressure lacks the potential's dependence on the volume, and is "
        f"{GPA * slope:+.3g} GPa off in {solid.lattice} {solid.element}. Use NVE or NVT at the "
        "exported volume, never NPT."
    ]


def missing_forces(whole: Model, exported: Model) -> list[str]:
    """Return a warning if an embedding term stands in poorly for V4 in a dense, hot crystal."""
    if not (standing_in := [term for term in exported.embeddings if not term.beyond_exact]):
        return []
    volumes, structure = exported.reference.volumes, exported.reference.structure
    volume, names = volumes[len(volumes) // 8], exported.species
    crystal = (structure or Crystal.lattice("fcc")).scaled_to(volume)
    bonds = crystal.closest_by_kinds().items()
    room = min(r - whole.shortest((names[a], names[b])) for (a, b), r in bonds) / 2
    atoms, name = atoms_of(crystal, names), "-".join(names)
    atoms, name = (atoms, name) if structure else (atoms.repeat(2), f"fcc {names[0]}")
    shifts = np.random.default_rng(0).normal(size=(len(atoms), 3))
    longest = ANGSTROM * min(_RATTLE * crystal.closest, room)
    atoms.positions += longest * shifts / np.linalg.norm(shifts, axis=1).max()
    exact, approximate = (
        ManyBodyCalculator(model.for_any_structure(), extrapolate=True).get_forces(atoms)
        for model in (whole, exported)
    )
    if (share := np.linalg.norm(approximate - exact) / np.linalg.norm(exact)) < WARNING_THRESHOLD:
        return []
    return [
        f"LAMMPS has no table for V4, and the {standing_in[0].name} stands in for it only "
        f"roughly. In rattled {name} at {volume:.4g} bohr^3 per atom, its "
        f"forces are {100 * share:.2g}% off those of the ASE calculator, rms. Use the calculator "
        "where that matters."
    ]
