"""A job's [pairs] and [triplets], in bohr and within the limits."""

from pathlib import Path

from hpcpot import limits
from hpcpot.inputs.job_file import Problems
from hpcpot.physics.geometry.ranges import BondRange, steps_to_cover
from hpcpot.physics.geometry.triangles import TriangleGrid
from hpcpot.runner.job_keys import Job


def table_ranges(job: Job, path: Path, species: int = 1) -> dict[str, BondRange]:
    ranges = {}
    with Problems() as problems:
        for key in ("pairs", "triplets"):
            if section := getattr(job, key):
                ranges[key] = section.in_bohr(job.bohr_per_unit)
                if problem := _beyond_limits(key, ranges[key], species):
                    problems.add(f"{path}: {key}: {problem}")
    return ranges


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
