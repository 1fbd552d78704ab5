"""A warning for lengths that look written in another unit than the job names."""

from collections.abc import Sequence

import numpy as np
from ase.data import vdw_radii

from hpcpot.physics.atoms.species import Species
from hpcpot.physics.electron_ion.metals import ambient_volume
from hpcpot.runner.advice import Dimension
from hpcpot.runner.job_keys import Job, JobSource
from hpcpot.units import ANGSTROM, BOHR_PER_UNIT

# The shortest distance that a job usually has, over the atoms' distance with no pressure. An
# angstrom taken for a bohr, or the reverse, is a factor of 1.9.
_USUAL_SHARES = {"pairs": (0.33, 0.9), "triplets": (0.4, 1.0), "volumes": (0.55, 1.1)}
_USUAL_METAL_SHARES = (0.65, 1.35)


def check_closed_shells(
    source: JobSource, job: Job, species: Sequence[Species], shortest: dict[str, float]
) -> None:
    """Warn of an unusual shortest distance. `shortest` has one for each section, in bohr."""
    sizes = 2 * vdw_radii[[atom.nuclear_charge for atom in species]] / ANGSTROM
    if any(atom.charge for atom in species) or np.isnan(sizes).any():
        return
    for key, distance in shortest.items():
        low, high = _USUAL_SHARES[key]
        is_given = "min" in source.keys.get(key, {})
        if is_given and not low * sizes.min() <= distance <= high * sizes.max():
            _warn(source, job, key, distance, float(sizes.mean()))
            return


def check_metal(source: JobSource, job: Job, element: str, volumes: Sequence[float]) -> None:
    """Warn of unusual volumes per atom, given in bohr^3, by the neighbour distance of fcc."""
    if ambient := ambient_volume(element):
        distance, usual = np.cbrt(2**0.5 * np.array([np.median(volumes), ambient]))
        if not _USUAL_METAL_SHARES[0] <= distance / usual <= _USUAL_METAL_SHARES[1]:
            _warn(source, job, "volumes", distance, usual)


def _warn(source: JobSource, job: Job, key: str, distance: float, usual: float) -> None:
    # The unit that brings the job's number nearest to a slightly compressed solid.
    bohr = {unit: size for unit, size in BOHR_PER_UNIT.items() if unit != job.length_unit}
    number = distance / job.bohr_per_unit
    meant = min(bohr, key=lambda unit: abs(np.log(number * bohr[unit] / (0.7 * usual))))
    given, expected = (job.adviser.quantity(r, Dimension.LENGTH) for r in (distance, usual))
    source.warn(
        f"{source.path}: [{key}] puts atoms {given} apart, where {expected} is usual with no "
        f'pressure. length_unit is "{job.length_unit}": did you mean "{meant}"?'
    )
