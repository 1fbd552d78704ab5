"""The keys that job kinds share. docs/reference/jobs.md is their reference."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from hpcpot import limits
from hpcpot.errors import InputError, print_warning
from hpcpot.inputs.job_file import Keys, choose
from hpcpot.inputs.orbitals import make_atom, orbitals_digest, read_orbital_tables
from hpcpot.parallel import Communicator
from hpcpot.physics.atoms.atom import Atom
from hpcpot.physics.atoms.species import Species
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.physics.integrals.resolution import (
    DEFAULT_TOLERANCE,
    LOOSEST_TOLERANCE,
    TIGHTEST_TOLERANCE,
)
from hpcpot.runner.advice import Adviser
from hpcpot.runner.settings import OrbitalSettings, Settings, from_json
from hpcpot.tables.layout import Header
from hpcpot.units import BOHR_PER_UNIT

_Job = TypeVar("_Job", bound="Job")
_UNIT_SPELLINGS = {"å": "angstrom", "ångström": "angstrom", "angstroms": "angstrom"}


def length_unit(name: object) -> str:
    """Return the standard name of a length unit, however the job spells it."""
    return choose(_UNIT_SPELLINGS.get(str(name).strip().lower(), name), BOHR_PER_UNIT)


def _one_or_many(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _closed_shell_species(value: object) -> list[str]:
    names = _one_or_many(value)
    if not isinstance(names, list) or not 1 <= len(names) <= limits.SPECIES:
        raise InputError(f'give one name, such as "Ne", or a list of up to {limits.SPECIES}')
    species = sorted({Species.parse(str(name)) for name in names})
    for atom in species:
        atom.shells()
    return [str(atom) for atom in species]


LengthUnit = Annotated[str, BeforeValidator(length_unit)]
SpeciesNames = Annotated[list[str], BeforeValidator(_closed_shell_species)]
Names = Annotated[list[str], BeforeValidator(_one_or_many)]
Tolerance = Annotated[float, Field(ge=TIGHTEST_TOLERANCE, le=LOOSEST_TOLERANCE)]
Length = Annotated[float, Field(ge=1e-9, le=limits.LONGEST_DISTANCE)]


@dataclass(frozen=True)
class JobSource:
    """A job's keys before validation, with where they came from and how the job is to run."""

    keys: Mapping[str, Any]
    path: Path
    output: Path | None  # from the command line
    comm: Communicator | None
    overwrite: bool = False  # so that nothing is taken from a file that is already there
    quiet: bool = False  # for a job that is read a second time

    def tell(self, text: str) -> None:
        """Print on one rank what the job was understood to say."""
        if not (self.quiet or (self.comm and self.comm.rank)):
            print(text, flush=True)

    def warn(self, text: str) -> None:
        if not (self.quiet or (self.comm and self.comm.rank)):
            print_warning(text)


class Job(Keys):
    kind: str
    title: str = Field("", max_length=1000)
    output: str | None = Field(None, min_length=1)
    length_unit: LengthUnit

    @property
    def bohr_per_unit(self) -> float:
        return BOHR_PER_UNIT[self.length_unit]

    @property
    def adviser(self) -> Adviser:
        return Adviser(self.length_unit)

    @classmethod
    def of(cls: type[_Job], header: Header) -> _Job:
        """Return the job that made a table file, in its own units."""
        return from_json(cls, header.job)

    def header(self, settings: Settings) -> Header:
        """Return the header of the table file that this job writes with these settings."""
        return Header(self.title, self.model_dump(exclude_none=True), settings.as_json())

    def output_path(self, source: JobSource) -> Path:
        if source.output:
            return source.output
        return beside(source.path, self.output) if self.output else Path(source.path.stem + ".h5")


class FrozenOrbitalJob(Job):
    orbitals: Names = Field(default_factory=list)
    tolerance: Tolerance = DEFAULT_TOLERANCE


class SpeciesJob(FrozenOrbitalJob):
    species: SpeciesNames


class JobAtoms:
    """A job's species with their orbitals, which are solved only when they are needed."""

    def __init__(self, job: FrozenOrbitalJob, path: Path, species: list[Species]) -> None:
        self.species, self.names = species, tuple(map(str, species))
        self._tables = read_orbital_tables([beside(path, name) for name in job.orbitals], species)
        digest = orbitals_digest(self._tables)
        self.settings = OrbitalSettings(
            kind=job.kind, species=list(self.names), tolerance=job.tolerance, orbitals=digest
        )

    @cached_property
    def solved(self) -> list[Atom]:
        """The Hartree-Fock atoms, in the order of `species`."""
        return [make_atom(species, self._tables) for species in self.species]


class Steps(Keys):
    """Evenly spaced values."""

    min: Annotated[float, Field(gt=0, le=1e9)]
    max: Annotated[float, Field(gt=0, le=1e9)]
    points: Annotated[int, Field(ge=1, le=limits.CRYSTAL_POINTS)]

    @model_validator(mode="after")
    def _ordered(self) -> "Steps":
        return self.check_order()

    def check_order(self) -> "Steps":
        """Refuse ends that are reversed, or that do not suit the number of points."""
        if self.min > self.max:
            raise InputError(f"the range is reversed: min {self.min:g}, max {self.max:g}")
        if (self.min == self.max) != (self.points == 1):
            raise InputError("min must equal max if points is 1, and must be below it otherwise")
        return self

    def values(self, scale: float = 1.0) -> list[float]:
        """Return the evenly spaced values, each times `scale`."""
        return [scale * float(x) for x in np.linspace(self.min, self.max, self.points)]


class LengthRange(Keys):
    min: Length
    max: Length
    step: Length
    taper: Length | None = None

    @model_validator(mode="after")
    def _ordered(self) -> "LengthRange":
        if self.min >= self.max:
            raise InputError(f"the range is reversed or empty: min {self.min:g}, max {self.max:g}")
        return self

    def in_bohr(self, scale: float) -> BondRange:
        """Return the range in bohr, given the bohr per unit. The default taper is 1 bohr."""
        taper = 1.0 if self.taper is None else self.taper * scale
        return BondRange(self.min * scale, self.max * scale, self.step * scale, taper)


def beside(job_path: Path, name: str) -> Path:
    """Return the path that a job names, which is relative to the job file."""
    try:
        return job_path.parent / Path(name).expanduser()
    except RuntimeError:
        raise InputError(f"{job_path}: the home folder in {name} is unknown") from None
