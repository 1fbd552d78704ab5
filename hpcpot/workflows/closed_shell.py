"""The job kind "closed-shell": V2 and V3 tables of frozen Hartree-Fock atoms."""

from dataclasses import asdict
from functools import cached_property
from itertools import combinations_with_replacement

from hpcpot import limits
from hpcpot.atoms.species import Species
from hpcpot.closed_shell.bond_cache import CACHE_BYTES
from hpcpot.closed_shell.many_body import FrozenAtoms
from hpcpot.errors import InputError
from hpcpot.geometry.ranges import BondRange, steps_to_cover
from hpcpot.geometry.triangles import TriangleGrid
from hpcpot.inputs.job_file import validate
from hpcpot.tables.layout import Header
from hpcpot.workflows.body_tables import BodyTables, PairTables, TripletTables
from hpcpot.workflows.interpolation_error import error_summary, error_work
from hpcpot.workflows.job_keys import (
    FrozenOrbitalJob,
    JobAtoms,
    JobSource,
    LengthRange,
    SpeciesNames,
)
from hpcpot.workflows.plan import Estimate, Work, peak_bytes

_SPLINE_BYTES_PER_NODE = 70


class ClosedShellJob(FrozenOrbitalJob):
    species: SpeciesNames
    pairs: LengthRange
    triplets: LengthRange | None = None


class ClosedShellPlan:
    def __init__(self, source: JobSource) -> None:
        path = source.path
        job = validate(ClosedShellJob, source.keys, path)
        self.output = job.output_path(source)
        self._tolerance = job.tolerance
        self._atoms = JobAtoms(job, path, [Species.parse(name) for name in job.species])

        self._ranges = {"pairs": job.pairs.in_bohr(job.bohr_per_unit)}
        if job.triplets:
            self._ranges["triplets"] = job.triplets.in_bohr(job.bohr_per_unit)
        for key, lengths in self._ranges.items():
            if problem := _beyond_limits(key, lengths, len(self._atoms.species)):
                raise InputError(f"{path}: {key}: {problem}")

        settings = self._atoms.settings | {
            key: asdict(lengths) for key, lengths in self._ranges.items()
        }
        self.header = Header(job.title, job.model_dump(exclude_none=True), settings)

        self._bodies: list[BodyTables] = []
        for key, kind in (("triplets", TripletTables), ("pairs", PairTables)):
            if key in self._ranges:
                tuples = combinations_with_replacement(self._atoms.species, kind.order)
                self._bodies += [kind(t, self._ranges[key], lambda: self._model) for t in tuples]

    def stages(self) -> list[list[Work]]:
        # The small blocks of V2 come last, where they even out the ranks' finishing times.
        energies = [work for body in self._bodies for work in (body.check, body.grid)]
        return [energies, error_work(self.output, [body.check.table for body in self._bodies])]

    def try_out(self) -> None:
        for body in self._bodies:
            body.try_tightest()

    def estimate(self) -> Estimate:
        self.try_out()
        memory = peak_bytes()
        seconds = sum(body.estimate_seconds() for body in self._bodies)
        bonds = sum(body.bond_lengths for body in self._bodies)
        memory += min(bonds * self._model.bonds.mean_bond_bytes, CACHE_BYTES)
        memory += _SPLINE_BYTES_PER_NODE * sum(body.spline_nodes for body in self._bodies)
        return Estimate(seconds, memory)

    def summary(self) -> list[str]:
        return error_summary(self.output)

    @cached_property
    def _model(self) -> FrozenAtoms:
        closest = min(lengths.min for lengths in self._ranges.values())
        return FrozenAtoms(self._atoms.solved, closest, self._tolerance)


def _beyond_limits(key: str, lengths: BondRange, species: int) -> str | None:
    if lengths.min < limits.SHORTEST_DISTANCE:
        return f"min is {lengths.min:.3g} bohr, below the limit of {limits.SHORTEST_DISTANCE}"
    if key == "pairs":
        points = steps_to_cover(lengths.cutoff - lengths.min, lengths.step) + 1
        counts = [(points, limits.PAIR_POINTS, "points")]
    else:
        grid = TriangleGrid(lengths, "AAA")
        counts = [
            (grid.longest, limits.TRIPLET_STEPS, "steps from zero to the cutoff"),
            (grid.approximate_size * species**3, limits.TRIPLET_POINTS, "points"),
        ]
    for count, limit, what in counts:
        if count > limit:
            return f"the grid has {count:,} {what}, beyond the limit of {limit:,}; raise its step"
    return None
