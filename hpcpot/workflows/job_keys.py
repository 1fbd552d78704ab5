"""The keys that job kinds share. docs/jobs.md is their reference."""

from pathlib import Path
from typing import Annotated

from ase.units import Bohr
from pydantic import BeforeValidator, Field, model_validator

from hpcpot import limits
from hpcpot.atoms.species import Species
from hpcpot.errors import InputError
from hpcpot.geometry.ranges import BondRange
from hpcpot.inputs.job_file import Section, choose
from hpcpot.integrals.resolution import LOOSEST_TOLERANCE, TIGHTEST_TOLERANCE

_BOHR_PER_UNIT = {"bohr": 1.0, "angstrom": 1 / Bohr, "nm": 10 / Bohr, "pm": 0.01 / Bohr}
_UNIT_SPELLINGS = {"å": "angstrom", "ångström": "angstrom", "angstroms": "angstrom"}


def _length_unit(name: object) -> str:
    return choose(_UNIT_SPELLINGS.get(str(name).strip().lower(), name), _BOHR_PER_UNIT)


def _one_or_many(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _closed_shell_species(value: object) -> list[str]:
    names = _one_or_many(value)
    if not isinstance(names, list) or not 1 <= len(names) <= limits.SPECIES:
        raise InputError(f'give one name, such as "Ne", or a list of up to {limits.SPECIES}')
    species = sorted({Species.parse(str(name)) for name in names})
    for one in species:
        one.shells()
    return [str(one) for one in species]


LengthUnit = Annotated[str, BeforeValidator(_length_unit)]
SpeciesNames = Annotated[list[str], BeforeValidator(_closed_shell_species)]
Paths = Annotated[list[str], BeforeValidator(_one_or_many)]
Tolerance = Annotated[float, Field(ge=TIGHTEST_TOLERANCE, le=LOOSEST_TOLERANCE)]
Length = Annotated[float, Field(ge=1e-9, le=limits.LONGEST_DISTANCE)]


class Job(Section):
    kind: str
    title: str = Field("", max_length=1000)
    output: str | None = Field(None, min_length=1)
    length_unit: LengthUnit

    def output_path(self, job_path: Path, chosen: Path | None) -> Path:
        if chosen:
            return chosen
        return beside(job_path, self.output) if self.output else Path(job_path.stem + ".h5")


class LengthRange(Section):
    min: Length
    max: Length
    step: Length
    taper: Length | None = None

    @model_validator(mode="after")
    def _ordered(self) -> "LengthRange":
        if self.min >= self.max:
            raise InputError(f"the range is reversed or empty: min {self.min:g}, max {self.max:g}")
        return self

    def in_bohr(self, unit: str) -> BondRange:
        scale = _BOHR_PER_UNIT[unit]
        taper = 1.0 if self.taper is None else self.taper * scale
        return BondRange(self.min * scale, self.max * scale, self.step * scale, taper)


def beside(job_path: Path, name: str) -> Path:
    """A path in a job is relative to the job file."""
    try:
        return job_path.parent / Path(name).expanduser()
    except RuntimeError:
        raise InputError(f"{job_path}: the home folder in {name} is unknown") from None
