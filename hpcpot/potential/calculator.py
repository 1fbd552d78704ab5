"""A potential's energy, forces and stress for ASE."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from ase import Atoms
from ase.calculators.calculator import Calculator, all_changes
from ase.stress import full_3x3_to_voigt_6_stress

from hpcpot.arrays import Flags, Floats, Integers
from hpcpot.errors import DoubtfulResult, InputError
from hpcpot.physics.atoms.species import Species
from hpcpot.potential.bond_sums import add_forces
from hpcpot.potential.kept_bonds import KeptBonds
from hpcpot.potential.kernels import Kernel
from hpcpot.potential.missing_terms import check_served
from hpcpot.potential.model import Model
from hpcpot.potential.neighbours import Bonds, neighbour_bonds
from hpcpot.potential.terms import BodyTerm
from hpcpot.potential.uniformity import uneven_density
from hpcpot.units import ANGSTROM, EV

# Uncertainties cost a dozen calls, so dynamics gets them only now and then.
_CALLS_BETWEEN_CHECKS, _BEYOND_SEEN = 200, 2.0


class _Part(NamedTuple):
    kernel: Kernel
    by_volume: bool  # it sums the derivative
    bonds: Callable[[Floats, Floats, Flags], Iterator[Bonds]]


@dataclass
class _Sums:
    energies: Floats
    forces: Floats
    virial: Floats  # the derivative of the energy by strain


class ManyBodyCalculator(Calculator):
    implemented_properties: tuple[str, ...] = (
        "energy",
        "free_energy",
        "energies",
        "forces",
        "stress",
    )

    def __init__(self, model: Model, skin: float = 0.0, extrapolate: bool = False) -> None:
        """Make a calculator. A `skin`, in bohr, lets it keep its neighbour lists between calls.

        With `extrapolate` it neither refuses nor warns of a structure outside its fit. That is
        for code which makes a fit, or measures its errors.
        """
        super().__init__()
        self._model, self._skin, self._extrapolate = model, skin, extrapolate
        changes = model.ensemble.changes if model.ensemble else ()
        self._changes = [type(self)(change, extrapolate=True) for change in changes]
        if self._changes:
            self.implemented_properties = (*self.implemented_properties, "uncertainties")
        self._parts: tuple[object, list[_Part]] = (None, [])
        self._calls = self._atom_count = 0
        self._warned_of: set[str] = set()
        # ASE copies the parameters into trajectories and databases.
        self.parameters["sources"] = model.sources

    def _get_name(self) -> str:
        return "hpcpot"

    def calculate(
        self, atoms: Atoms | None = None, properties: Any = None, system_changes: Any = all_changes
    ) -> None:
        super().calculate(atoms, properties, system_changes)
        atoms, self.results = self.atoms, {}
        if not (np.isfinite(atoms.positions).all() and np.isfinite(atoms.cell.array).all()):
            raise InputError("a position or cell vector is not finite")
        sums = _Sums(np.zeros(len(atoms)), np.zeros((len(atoms), 3)), np.zeros((3, 3)))
        if len(atoms):
            self._add_terms(atoms, sums)
        energy = EV * float(sums.energies.sum())
        self.results = {"energy": energy, "free_energy": energy, "energies": EV * sums.energies}
        self.results["forces"] = EV / ANGSTROM * sums.forces
        if atoms.cell.volume > 0:
            stress = EV * sums.virial / atoms.cell.volume
            self.results["stress"] = full_3x3_to_voigt_6_stress(stress)

    def get_property(
        self, name: str, atoms: Atoms | None = None, allow_calculation: bool = True
    ) -> Any:
        """The uncertainties stay out of `results`, where ASE allows only its own properties."""
        if name != "uncertainties" or not self._changes:
            return super().get_property(name, atoms, allow_calculation)
        if super().get_property("forces", atoms, allow_calculation) is None:
            return None
        return self._uncertainties(self.atoms)

    def _uncertainties(self, atoms: Atoms) -> Floats:
        squares = np.square([change.get_forces(atoms) for change in self._changes])
        uncertainties = np.sqrt(squares.mean(axis=(0, 2)))
        seen = EV / ANGSTROM * (self._model.ensemble.largest_seen if self._model.ensemble else 0)
        if outside := np.count_nonzero(uncertainties > _BEYOND_SEEN * seen):
            self._warn_once(
                "uncertainties",
                f"This structure lies outside what the fit's cells cover: the forces on {outside} "
                f"of its {len(atoms)} atoms are uncertain by up to {uncertainties.max():.2g} "
                f"eV/angstrom, against at most {seen:.2g} in those cells.",
            )
        return np.asarray(uncertainties)

    def _check_range(self, atoms: Atoms, species: Sequence[Species], kinds: Integers) -> None:
        """Refuse a structure that is too dense, and warn of one that is otherwise unusual."""
        if self._model.missing and atoms.pbc.all():
            volume = atoms.cell.volume / len(atoms) / ANGSTROM**3
            counts = dict(zip(map(str, species), np.bincount(kinds).tolist(), strict=True))
            check_served(self._model, counts, volume)
        for kernel, *_ in self._parts[1]:
            if text := kernel.check_fitted_range(kinds):
                self._warn_once("densities", text)
        if self._model.depends_on_volume and "voids" not in self._warned_of:
            for text in uneven_density(atoms.positions / ANGSTROM, atoms.cell.array / ANGSTROM):
                self._warn_once("voids", text)
        resized = len(atoms) != self._atom_count
        self._calls, self._atom_count = 0 if resized else self._calls + 1, len(atoms)
        due = self._calls % _CALLS_BETWEEN_CHECKS == 0 and "uncertainties" not in self._warned_of
        if self._changes and due:
            self._uncertainties(atoms)

    def _warn_once(self, subject: str, text: str) -> None:
        """Warn once for each subject, since dynamics would otherwise repeat it at every step."""
        if not (self._extrapolate or subject in self._warned_of):
            warnings.warn(text, DoubtfulResult, stacklevel=2)
            self._warned_of.add(subject)

    def _add_terms(self, atoms: Atoms, sums: _Sums) -> None:
        species, kinds = self._species(atoms)
        volume = None
        if self._model.depends_on_volume:
            if not atoms.pbc.all():
                raise InputError(
                    "a metal's potential needs a cell that is periodic in 3 directions"
                )
            volume = atoms.cell.volume / len(atoms) / ANGSTROM**3
            for volume_term in self._model.volume_terms:
                energy, slope, _ = volume_term.derivatives(volume)
                sums.energies += energy
                sums.virial += len(atoms) * volume * slope * np.eye(3)
        if self._parts[0] != (species, volume):
            self._parts = (species, volume), self._make_parts(species, volume)
        for part in self._parts[1]:
            if part.by_volume and volume:
                slopes = _Sums(np.zeros(len(atoms)), np.zeros((len(atoms), 3)), np.zeros((3, 3)))
                _add_bonds(atoms, kinds, part, slopes)
                sums.virial += volume * slopes.energies.sum() * np.eye(3)
            else:
                _add_bonds(atoms, kinds, part, sums)
        if any(kind.charge for kind in species):
            _add_coulomb(atoms, np.array([kind.charge for kind in species])[kinds], sums)
        if not self._extrapolate:
            self._check_range(atoms, species, kinds)

    def _species(self, atoms: Atoms) -> tuple[list[Species], Integers]:
        known = [Species.parse(name) for name in self._model.species]
        numbers, first, kinds = np.unique(atoms.numbers, return_index=True, return_inverse=True)
        species = []
        for number, index in zip(numbers, first, strict=True):
            matches = [candidate for candidate in known if candidate.nuclear_charge == number]
            if len(matches) != 1:
                raise InputError(
                    f"this table has {'several species' if matches else 'no potential'} for "
                    f"{atoms[index].symbol}; it has {', '.join(self._model.species)}"
                )
            species += matches
        return species, kinds

    def _make_parts(self, species: Sequence[Species], volume: float | None) -> list[_Part]:
        groups: dict[tuple[type[Kernel], int, str], list[BodyTerm]] = defaultdict(list)
        for term in self._model.body_terms:
            if not set(term.species) <= set(map(str, species)):
                continue
            for derivative in range(1 + term.depends_on_volume):
                name = "" if term.kernel.merges else term.summed_with or term.name
                groups[term.kernel, derivative, name].append(term)
        parts = []
        for (kind, derivative, _), terms in groups.items():
            kernel = kind(terms, species, volume, derivative)
            bonds = (
                KeptBonds(kernel.cutoff, kernel.once, self._skin)
                if self._skin
                else partial(neighbour_bonds, cutoff=kernel.cutoff, once=kernel.once)
            )
            parts.append(_Part(kernel, bool(derivative), bonds))
        return parts


def _add_bonds(atoms: Atoms, kinds: Integers, part: _Part, sums: _Sums) -> None:
    kernel = part.kernel
    for bonds in part.bonds(atoms.positions / ANGSTROM, atoms.cell.array / ANGSTROM, atoms.pbc):
        kernel.check(bonds, kinds)
        slopes = kernel.sum(bonds, kinds, sums.energies)
        add_forces(bonds, slopes, sums.forces)
        sums.virial += slopes.T @ bonds.vectors


def _add_coulomb(atoms: Atoms, charges: Integers, sums: _Sums) -> None:
    if atoms.pbc.any():
        raise InputError("ions are supported in free clusters only: there is no Ewald sum")
    positions = atoms.positions / ANGSTROM
    for i, charge in enumerate(charges):
        vectors = np.delete(positions[i] - positions, i, axis=0)
        lengths = np.linalg.norm(vectors, axis=1)
        energies = charge * np.delete(charges, i) / lengths
        pushes = (energies / lengths**2)[:, None] * vectors
        sums.energies[i] += energies.sum() / 2
        sums.forces[i] += pushes.sum(axis=0)
        sums.virial -= pushes.T @ vectors / 2
