"""Which element, lattice and volumes of a model the user means."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcpot import limits
from hpcpot.errors import InputError
from hpcpot.inputs.structure import Structure
from hpcpot.physics.atoms.species import Species
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.potential.model import Model
from hpcpot.potential.terms import ROUNDING
from hpcpot.properties.at_pressure import volumes_at
from hpcpot.properties.compound import Compound
from hpcpot.properties.pure_solid import PureSolid
from hpcpot.properties.solid import Solid
from hpcpot.units import ANGSTROM

_VOLUMES, _COSTLY_VOLUMES = 20, 8


@dataclass(frozen=True)
class Request:
    """What the user asks for. Whatever is left out follows from the model's job."""

    species: str | None = None
    lattice: str | None = None
    volumes: Sequence[float] | None = None  # the smallest, the largest, and their number
    kelvin: float = 0.0
    structure: Structure | None = None
    pressures: Sequence[float] | None = None  # in GPa, in place of the volumes

    def compound(self, model: Model) -> Compound | None:
        """Return the user's structure, or else the job's, unless a pure solid is asked for."""
        if self.structure and (self.species or self.lattice):
            raise InputError("--structure goes with neither --species nor --lattice")
        if self.structure:
            return Compound(model, _crystal_of(self.structure, model.species))
        if model.reference.structure and not (self.species or self.lattice or model.stand_ins):
            return Compound(model, model.reference.structure)
        return None

    def resolve(self, model: Model) -> tuple[Solid, list[float], float]:
        """Return the solid, its volumes in bohr^3 per atom, and the temperature in kelvin."""
        solid = self.compound(model) or choose_solid(model, self.species, self.lattice)
        volumes = _volume_grid(*self.volumes) if self.volumes else default_volumes(solid)
        if self.volumes:
            _check_covered(solid, volumes)
        solid.check_served(volumes[0])
        if self.pressures:
            if len(self.pressures) > limits.PROPERTY_VOLUMES:
                raise InputError(f"--pressures takes at most {limits.PROPERTY_VOLUMES}")
            volumes = volumes_at(solid, self.pressures, self.kelvin, volumes)
        return solid, volumes, self.kelvin


def choose_solid(model: Model, species: str | None = None, lattice: str | None = None) -> PureSolid:
    """Return an element on a lattice, by default the job's, or refuse what the model lacks."""
    lattice = lattice or model.reference.lattice
    if model.stand_ins and not (lattice and lattice == model.reference.lattice):
        model.for_any_structure()
    if not model.terms:
        raise InputError("this table holds no interatomic potential")
    if model.stand_ins and len(model.reference.volumes) < limits.FEWEST_VOLUMES:
        raise InputError(
            f"an equation of state needs {limits.FEWEST_VOLUMES} volumes in the job, or its "
            "sections [pairs] and [triplets]"
        )
    if species is None and len(model.species) > 1:
        names = ", ".join(model.species)
        raise InputError(f"this is a mixture; choose with --species: {names}; or give --structure")
    element = Species.parse(species or model.species[0])
    if str(element) not in model.species:
        raise InputError(f"this table has no {element}; it has {', '.join(model.species)}")
    if element.charge:
        raise InputError(f"{element} is an ion, and makes no crystal on its own")
    if not lattice:
        raise InputError("this job's structure is from a file; choose a --lattice")
    return PureSolid(model, str(element), lattice, _mass_in_job(model, element))


def _mass_in_job(model: Model, element: Species) -> float | None:
    """Return the element's mean mass in the job's structure file, if that states masses."""
    if not (structure := model.reference.structure) or structure.masses is None:
        return None
    return float(structure.masses[structure.kinds == model.species.index(str(element))].mean())


def _crystal_of(structure: Structure, species: Sequence[str]) -> Crystal:
    if not species:
        raise InputError("this table holds no interatomic potential")
    if missing := sorted(set(structure.elements) - set(species)):
        raise InputError(f"this table has no neutral {missing[0]}; it has {', '.join(species)}")
    return structure.crystal(np.array([species.index(name) for name in structure.elements]))


def _volume_grid(low: float, high: float, count: float) -> list[float]:
    if not (0 < low <= high < 1e9 and count in range(1, limits.PROPERTY_VOLUMES + 1)):
        raise InputError(
            "--volumes takes a smallest and a largest volume per atom, in bohr^3, and a number of "
            f"points from 1 to {limits.PROPERTY_VOLUMES}"
        )
    if (low == high) != (count == 1):
        raise InputError("--volumes: the two volumes are equal for one point, and only then")
    return [float(volume) for volume in np.linspace(low, high, int(count))]


def _check_covered(solid: Solid, volumes: list[float]) -> None:
    """Refuse volumes outside the tables, with a hint, since the job may be in other units."""
    for volume in (volumes[0], volumes[-1]):
        try:
            solid.check_covers(volume)
        except InputError as error:
            raise InputError(
                f"{error}. A volume on the command line is in bohr^3 whatever the job's "
                f"length_unit; {volume:g} cubic angstrom would be {volume / ANGSTROM**3:.5g}"
            ) from None


def typical_volume(model: Model, wanted: float | None) -> float:
    """Return the wanted volume in bohr^3 per atom, checked, or else one well inside the tables."""
    solid = PureSolid(model, model.species[0], model.reference.pure_lattice)
    volumes = default_volumes(solid)
    volume = volumes[len(volumes) // 2] if wanted is None else wanted
    if model.depends_on_volume and wanted is None:
        volume = (volumes[0] + volumes[-1]) / 2
    for term in model.volume_terms:
        term.derivatives(volume)
    solid.check_density(volume)
    solid.check_served(volume)
    if volume < solid.span[0] * (1 - ROUNDING):
        raise InputError(f"--volume is below the table's range, from {solid.span[0]:.4g} bohr^3")
    return volume


def default_volumes(solid: Solid) -> list[float]:
    """Return the job's volumes if they are meant for this solid, or else all that it can have.

    Those at which a missing term is large are left out, unless none would remain.
    """
    if volumes := list(solid.job_volumes):
        return [volume for volume in volumes if volume >= solid.served_volume] or volumes
    low, high = solid.bound_span
    if low < solid.served_volume < high:
        low = solid.served_volume
    count = _COSTLY_VOLUMES if solid.is_costly else _VOLUMES
    return [float(volume) for volume in np.geomspace(low, high, count)]
