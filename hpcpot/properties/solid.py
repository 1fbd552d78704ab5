"""A model on one crystal structure, at any volume: what `PureSolid` and `Compound` share.

In the quasi-harmonic approximation, with the free energy F of `phonons`,

    P(V, T) = -dE/dV - dF(V, T)/dV
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce
from operator import add

import numpy as np
from ase import Atoms
from ase.data import atomic_masses
from ase.dft.kpoints import BandPath

from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.inputs.structures.masses import masses_text
from hpcpot.physics.atoms.species import Species
from hpcpot.physics.geometry.crystal import Crystal
from hpcpot.potential.density_limit import densest_volume, limiting_term
from hpcpot.potential.missing_terms import check_served, limit_text, smallest_volume
from hpcpot.potential.model import Model
from hpcpot.potential.terms import ROUNDING, BodyTerm
from hpcpot.properties.elastic import Response, relaxation
from hpcpot.properties.lattice_sums import LatticeSum, lattice_sums
from hpcpot.properties.phonons import ForceConstants, free_energies
from hpcpot.units import ANGSTROM, ELECTRON_MASSES

PATH_POINTS = 160
_VOLUME_STEP = 2e-3  # relative, for dF/dV: far above the noise of the differenced force constants


def atomic_mass(name: str) -> float:
    """Return the standard atomic weight of a species, in electron masses."""
    return float(atomic_masses[Species.parse(name).nuclear_charge] * ELECTRON_MASSES)


def atoms_of(crystal: Crystal, species: Sequence[str]) -> Atoms:
    """Return a crystal for ASE, in angstrom. `species` names its kinds."""
    symbols = [species[kind] for kind in crystal.kinds]
    return Atoms(symbols, ANGSTROM * crystal.positions, cell=ANGSTROM * crystal.cell, pbc=True)


@dataclass(frozen=True)
class State:
    """The static crystal at one volume."""

    model: Model
    crystal: Crystal

    @cached_property
    def sums(self) -> list[LatticeSum]:
        """The lattice sum of each body term."""
        return lattice_sums(self.model.body_terms, self.crystal, self.model.species)

    @cached_property
    def force_constants(self) -> ForceConstants:
        return ForceConstants(self.sums, self.crystal)

    @cached_property
    def by_term(self) -> dict[str, Response]:
        """The response of each term, by its name, with all tuples of species added up."""
        volume = self.crystal.volume
        parts: dict[str, Response] = {}
        for lattice_sum in self.sums:
            part, name = Response.of_lattice_sum(lattice_sum), lattice_sum.term.name
            parts[name] = parts[name] + part if name in parts else part
        for term in self.model.volume_terms:
            parts[term.name] = Response.of_volume_alone(volume, *term.derivatives(volume))
        return parts

    @cached_property
    def clamped(self) -> Response:
        """The response with the atoms following a strain rigidly. Only shear moduli differ."""
        return reduce(add, self.by_term.values())

    @cached_property
    def total(self) -> Response:
        """The response with the sublattices free to shift."""
        if len(self.crystal.kinds) == 1 or self.model.stand_ins:
            return self.clamped
        return self.clamped + relaxation(self.sums, self.force_constants)

    def release_sums(self) -> None:
        """Keep what has been summed, but not the clusters behind it, which fill the memory."""
        vars(self).pop("sums", None)

    def response_of(self, terms: Sequence[BodyTerm]) -> Response | None:
        """Return the response of any terms, or None if none concerns the model's species."""
        applying = [term for term in terms if set(term.species) <= set(self.model.species)]
        sums = lattice_sums(applying, self.crystal, self.model.species)
        return reduce(add, map(Response.of_lattice_sum, sums)) if applying else None


class Solid(ABC):
    """A crystal whose shape relaxes at each volume. Volumes are in bohr^3 per atom."""

    model: Model  # with only the species and terms that apply
    form: Crystal  # the primitive cell before it relaxes, of any size
    element: str  # the chemical formula
    lattice: str  # its name, or the space group
    mass: float | Floats  # of the atoms of `form`, in electron masses
    cauchy_index: int | None = None  # the j of the relation C1j - C44 = 2P, if it has one
    is_costly = False  # each state takes a relaxation of the atoms, so few are asked for

    @abstractmethod
    def state(self, volume: float) -> State:
        """Return the relaxed crystal."""

    @abstractmethod
    def cell_parameters(self, volume: float) -> dict[str, float]:
        """Return the relaxed cell's lengths in bohr, with its angles or c/a, by their JSON keys."""

    @abstractmethod
    def moduli(self, total: Response) -> dict[str, float]:
        """Return the bulk modulus and the elastic constants in GPa, by their JSON keys."""

    @abstractmethod
    def band_path(self, state: State) -> BandPath:
        """Return the path through the Brillouin zone along which phonons are shown."""

    @abstractmethod
    def check_covers(self, volume: float) -> None:
        """Refuse a volume that is outside the range of any term."""

    @abstractmethod
    def for_any_structure(self) -> "Solid":
        """Return the same solid without the terms that are only sums over its lattice."""

    @property
    @abstractmethod
    def elements(self) -> list[str]:
        """The element that goes with each entry of `mass`."""

    @property
    @abstractmethod
    def span(self) -> tuple[float, float]:
        """The smallest and the largest volume that every term covers, with room to relax."""

    @property
    @abstractmethod
    def bound_span(self) -> tuple[float, float]:
        """The volumes from the start of the tables to about where the crystal comes apart."""

    @property
    @abstractmethod
    def job_volumes(self) -> Sequence[float]:
        """The volumes of the model's job, if they are meant for this solid."""

    @property
    def notes(self) -> list[str]:
        """Sentences on how its range, masses and cell differ from what a reader would assume."""
        notes = [f"{self.served_text}."] if self.served_volume else []
        if not self.has_standard_masses:
            atoms = masses_text(self.elements, np.atleast_1d(self.mass))
            notes.append(f"The atoms are {atoms}, after the structure file.")
        return notes

    @property
    def has_standard_masses(self) -> bool:
        return bool(np.allclose(self.mass, list(map(atomic_mass, self.elements)), rtol=1e-6))

    @cached_property
    def densest_volume(self) -> float:
        """The smallest volume that the embedding terms can vouch for."""
        return densest_volume(self.model, self.unrelaxed(1.0).crystal)

    @property
    def served_volume(self) -> float:
        """The smallest volume at which the terms that its table lacks are small."""
        return smallest_volume(self.model, Counter(self.elements))

    @property
    def served_text(self) -> str:
        """The sentences on why it refuses smaller volumes than `served_volume`."""
        return limit_text(self.model, Counter(self.elements))

    def check_served(self, volume: float) -> None:
        """Refuse a volume per atom at which a term that its table lacks is large."""
        check_served(self.model, Counter(self.elements), volume)

    def unrelaxed(self, volume: float) -> State:
        """Return `form` scaled to a volume, with no check of the terms' ranges."""
        return State(self.model, self.form.scaled_to(volume))

    def check_density(self, volume: float) -> None:
        """Refuse a volume per atom at which an embedding term would be beyond its fit."""
        if volume < self.densest_volume * (1 - ROUNDING):
            term = limiting_term(self.model, self.unrelaxed(1.0).crystal)
            raise InputError(
                f"{self.lattice} {self.element} at {volume:.6g} bohr^3 per atom is too dense for "
                f"the term {term.name}, whose fit holds from {self.densest_volume:.4g} bohr^3. "
                f"{term.remedy}"
            )

    def vibrations(self, volume: float, temperature: float) -> tuple[Floats, Floats]:
        """Return the free energy and the pressure of the vibrations at kT, in atomic units.

        Each has its zero-point and its thermal part, and is NaN for an unstable crystal.
        """
        if not (around := self._modes_around(volume)):
            return np.full(2, np.nan), np.full(2, np.nan)
        modes, slope_weights = around
        energies = np.array([free_energies(mesh, temperature) for mesh in modes])
        return energies[0], -slope_weights @ energies

    @cached_property
    def _modes_around(self) -> Callable[[float], tuple[list[Floats], Floats] | None]:
        return lru_cache(maxsize=None)(self._new_modes_around)

    def _new_modes_around(self, volume: float) -> tuple[list[Floats], Floats] | None:
        """Return the modes at a volume and at two beside it, and their weights in a slope."""
        state, step = self.state(volume), _VOLUME_STEP * volume
        is_stable = state.total.is_stable  # the mesh of phonons can miss so long a wave
        modes = [state.force_constants.modes(self.mass)] if is_stable else []
        state.release_sums()
        if not is_stable:
            return None
        low, high = self.span if self.model.depends_on_volume else (0, np.inf)
        steps = [1, 2] if volume - step < low else [-1, -2] if volume + step > high else [-1, 1]
        for crystal in (state.crystal.scaled_to(volume + n * step) for n in steps):
            modes.append(replace(state, crystal=crystal).force_constants.modes(self.mass))
        return modes, np.linalg.inv(np.vander([0, *steps], increasing=True))[1] / step
