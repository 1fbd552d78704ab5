"""The job kind "closed-shell": V2, V3 and V4 tables of frozen Hartree-Fock atoms."""

from hpcpot.errors import InputError
from hpcpot.inputs.job_file import Problems, validate
from hpcpot.kinds.closed_shell.correlation.tables import CorrelationTables
from hpcpot.kinds.closed_shell.interpolation_error import error_summary, spline_errors
from hpcpot.kinds.closed_shell.long_range import LongRangeTables
from hpcpot.kinds.closed_shell.potential_tables import PotentialTables
from hpcpot.kinds.closed_shell.quadruplet_keys import frozen_range
from hpcpot.kinds.closed_shell.sections import PotentialPlan
from hpcpot.kinds.closed_shell.theory import JobDraft, PotentialJob
from hpcpot.physics.atoms.species import Species
from hpcpot.properties.threshold import WARNING_THRESHOLD
from hpcpot.runner.job_keys import JobAtoms, JobSource, SpeciesJob
from hpcpot.runner.plan import Stage, tables_of
from hpcpot.runner.table_ranges import table_ranges
from hpcpot.runner.unit_slips import check_closed_shells

_MOST_POINTS_TO_JUDGE = 100_000  # up to here, judging adds about 5% to the run on one rank


class ClosedShellJob(PotentialJob, SpeciesJob):
    @classmethod
    def read(cls, source: JobSource) -> "ClosedShellJob":
        """Return the job with all that it leaves out filled in."""
        for key in {"closure", "strains"}.intersection(source.keys):
            raise InputError(
                f'{source.path}: [{key}] needs exact energies, and so kind = "crystal"'
            )
        job = validate(cls, source.keys, source.path)
        draft = JobDraft(job, source, job.species, None)
        draft.keys.setdefault("pairs", {})
        draft.fill_tables()
        draft.fill("quadruplets", {})
        return draft.finished(cls)


class ClosedShellPlan(PotentialPlan):
    _potential: PotentialTables

    def __init__(self, source: JobSource) -> None:
        job, path = ClosedShellJob.read(source), source.path
        self.output = job.output_path(source)
        atoms = self._atoms = JobAtoms(job, path, [Species.parse(name) for name in job.species])
        ranges = table_ranges(job, path, len(atoms.species))
        check_closed_shells(source, job, atoms.species, {k: r.min for k, r in ranges.items()})
        with Problems() as problems:
            with problems.noted():
                quadruplets = frozen_range(job.quadruplets, job, ranges, path)
            if job.long_range:
                with problems.noted():
                    closest = min(lengths.min for lengths in ranges.values())
                    self._long_range = LongRangeTables(
                        job.long_range, job, path, atoms.names, closest
                    )
            if job.correlation:
                pair = self._long_range.choice.pair if self._long_range else "computed"
                self._correlation = CorrelationTables(
                    job, source, atoms, ranges.get("triplets"), pair
                )
        self._potential = PotentialTables(atoms, ranges, job.tolerance, quadruplets)
        self.header = job.header(self._potential_settings())

    def stages(self) -> list[Stage]:
        formulas = [self._long_range.work()] if self._long_range else []
        correlation = self._correlation.stages() if self._correlation else []
        return [*self._potential.stages(self.output), *formulas, *correlation]

    def try_out(self) -> None:
        if self._correlation:
            self._correlation.try_out()
        self._potential.try_out()

    def wants_warnings(self) -> bool:
        """Ask only if a warning is likely, since a dense table's spline is a slow serial step."""
        mixed = self._long_range and len(self._atoms.names) > 1
        if self._correlation or mixed:
            return True
        return any(share > WARNING_THRESHOLD for *_, share in spline_errors(self.output))

    def is_quick_to_judge(self) -> bool:
        return sum(table.points for table in tables_of(self)) <= _MOST_POINTS_TO_JUDGE

    def summary(self) -> list[str]:
        return error_summary(self.output) + super().summary()
