"""A metal's tables in several ions: the corrections for two and three, and the cores' energies."""

from dataclasses import asdict, replace
from functools import lru_cache
from itertools import product

import numpy as np

from hpcpot.arrays import Floats
from hpcpot.errors import InputError
from hpcpot.kinds.closed_shell.body_tables import BodyTables, PairTables, TripletTables
from hpcpot.kinds.electron_ion.keys import Scattering, ThreeIons, TwoIons
from hpcpot.kinds.electron_ion.metal import Metal
from hpcpot.physics.atoms.atom import Atom
from hpcpot.physics.closed_shell.many_body import FrozenAtoms
from hpcpot.physics.electron_ion.three_ions import isosceles, three_ion_correction
from hpcpot.physics.electron_ion.two_ions import DISTANCES, check_scattering, two_ion_correction
from hpcpot.physics.geometry.ranges import BondRange
from hpcpot.runner.advice import Dimension
from hpcpot.runner.job_keys import Job
from hpcpot.runner.plan import Work
from hpcpot.tables.layout import Columns

_BODIES = {"triplets": TripletTables, "pairs": PairTables}
_SECONDS_PER_TRIPLET = 0.0004  # times the squared number of shells


def two_ion_work(metal: Metal, keys: TwoIons, job: Job) -> Work:
    """Return the table of the two-ion correction, by distance and momentum transfer."""
    distances, k, q = _scattering("two_ions", keys, job)

    def compute(rows: slice) -> Columns:
        d = distances[rows.start // len(q)]
        correction = two_ion_correction(metal.atom(), d, k + q, k, metal.mu, keys.order)
        transfers = dict(zip(("qx", "qy", "qz"), q.T, strict=True))
        return {"d": np.full(len(q), d), **transfers, **asdict(correction)}

    coordinates = {"d": "bohr"} | dict.fromkeys(("qx", "qy", "qz"), "1/bohr")
    values = dict.fromkeys(("exact", "series", "field"), "hartree bohr^3")
    table = metal.table("two_ion", coordinates, values, len(distances) * len(q), len(q))
    return metal.work(table, compute, 0.15 * table.points)


def three_ion_work(metal: Metal, keys: ThreeIons, job: Job) -> Work:
    """Return the table of the three-ion correction, by triangle and momentum transfer."""
    distances, k, q = _scattering("three_ions", keys, job)
    triangles = list(product(keys.angles, distances))

    def compute(rows: slice) -> Columns:
        angle, d = triangles[rows.start // len(q)]
        correction = three_ion_correction(metal.atom(), isosceles(d, angle), k + q, k, metal.mu)
        columns = {"angle": np.full(len(q), angle), "d": np.full(len(q), d)}
        columns |= dict(zip(("qx", "qy", "qz"), q.T, strict=True))
        for name, values in correction._asdict().items():
            columns |= {name: values.real, f"{name}_imaginary": values.imag}
        return columns

    coordinates = {"angle": "degree", "d": "bohr"} | dict.fromkeys(("qx", "qy", "qz"), "1/bohr")
    names = "overlap", "overlap_imaginary", "field", "field_imaginary"
    values = dict.fromkeys(names, "hartree bohr^3")
    table = metal.table("three_ion", coordinates, values, len(triangles) * len(q), len(q))
    return metal.work(table, compute, 1.5 * len(triangles))


def _scattering(section: str, keys: Scattering, job: Job) -> tuple[list[float], Floats, Floats]:
    """Return the distances in bohr, k and the transfers, and refuse any beyond the limits."""
    distances, k, q = keys.values(job.bohr_per_unit), np.array(keys.k), np.array(keys.q)
    for key, distance in ((f"{section}.min", distances[0]), (f"{section}.max", distances[-1])):
        if text := job.adviser.out_of_range(key, distance, DISTANCES, Dimension.LENGTH):
            raise InputError(text)
    check_scattering(k + q, k)
    return distances, k, q


def core_bodies(metal: Metal, ranges: dict[str, BondRange], tolerance: float) -> list[BodyTables]:
    """Return the frozen-orbital V2 and V3 of the metal's cores, as far as the job has ranges."""

    def model() -> FrozenAtoms:
        return _frozen(metal.atom(), min(lengths.min for lengths in ranges.values()), tolerance)

    kinds = ((kind, ranges[key]) for key, kind in _BODIES.items() if key in ranges)
    return [kind((metal.ion,) * kind.order, lengths, model) for kind, lengths in kinds]


def core_work(metal: Metal, body: BodyTables) -> Work:
    """Return a table of the cores, renamed so that none takes it for the metal's potential."""
    grid = body.grid
    table = replace(
        grid.table, name=f"core_{grid.table.name}", species=(metal.ion.element,) * body.order
    )
    cost = grid.point_cost * _SECONDS_PER_TRIPLET * len(metal.ion.shells()) ** 2
    return replace(grid, table=table, point_cost=cost)


# A rank meets the metals one after the other, and each one's bonds may fill the cache.
@lru_cache(maxsize=1)
def _frozen(ion: Atom, closest: float, tolerance: float) -> FrozenAtoms:
    return FrozenAtoms([ion], closest, tolerance)
