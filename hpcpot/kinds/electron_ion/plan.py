"""The job kind "electron-ion": the potentials of Vavrukh and Muliava (1996) for simple metals."""

from time import process_time

from hpcpot.errors import naming
from hpcpot.inputs.job_file import validate
from hpcpot.kinds.electron_ion.cores import core_bodies, core_work, three_ion_work, two_ion_work
from hpcpot.kinds.electron_ion.electrons import two_electron_work
from hpcpot.kinds.electron_ion.keys import ElectronIonJob
from hpcpot.kinds.electron_ion.levels import Comparison, level_work
from hpcpot.kinds.electron_ion.listings import listings
from hpcpot.kinds.electron_ion.metal import Metal
from hpcpot.kinds.electron_ion.settings import ElectronIonSettings, ThreeIonSettings, TwoIonSettings
from hpcpot.kinds.electron_ion.stored import level_grid, read_metals
from hpcpot.kinds.electron_ion.valence import valence_work
from hpcpot.physics.closed_shell.bond_cache import CACHE_BYTES
from hpcpot.physics.electron_ion.metals import metal_ion
from hpcpot.runner.job_keys import JobAtoms, JobSource
from hpcpot.runner.plan import Estimate, Plan, Work, peak_bytes
from hpcpot.runner.table_ranges import table_ranges
from hpcpot.tables.reader import open_tables


class _MetalPlan:
    def __init__(self, job: ElectronIonJob, source: JobSource, atoms: JobAtoms, index: int) -> None:
        metal = Metal(job, atoms.species[index], lambda: atoms.solved[index])
        comparison = Comparison(metal, job.bohr_per_unit, source.path)
        self.settings = comparison.settings
        self.bodies = core_bodies(metal, table_ranges(job, source.path), job.tolerance)
        self.electron_work = [
            *metal.potential_work(job.momenta),
            *level_work(metal),
            comparison.work(),
        ]
        if job.two_ions:
            self.electron_work.insert(0, two_ion_work(metal, job.two_ions, job))
        if job.valence:
            self.electron_work += valence_work(metal)
        if job.two_electrons:
            self.electron_work += two_electron_work(metal, job.two_electrons)
        if job.three_ions:
            self.electron_work.append(three_ion_work(metal, job.three_ions, job))
        self.work = [*(core_work(metal, body) for body in self.bodies), *self.electron_work]
        self.cost = sum(work.point_cost * work.table.points for work in self.work)

    def estimate_seconds(self) -> float:
        total = 0.0
        for body in self.bodies:
            # That estimate includes points off the grid, which are not computed here.
            points = body.grid.table.points
            total += body.estimate_seconds() * points / (points + body.check.table.points)
        for work in self.electron_work:
            seconds = []
            # The first block also pays for what the others share.
            for block in range(len(sizes := work.table.block_sizes))[:2]:
                start = process_time()
                work.compute(block)
                seconds.append(process_time() - start)
            total += seconds[0] + seconds[-1] * (len(sizes) - 1)
        return total


class ElectronIonPlan(Plan):
    additions = ("valence", "two_electrons", "three_ions")

    def __init__(self, source: JobSource) -> None:
        job = validate(ElectronIonJob, source.keys, source.path)
        self.output, self._comm = job.output_path(source), source.comm
        atoms = JobAtoms(job, source.path, [metal_ion(name) for name in job.species])
        ranges = table_ranges(job, source.path)
        with naming(source.path):
            self._metals = [_MetalPlan(job, source, atoms, i) for i in range(len(job.species))]

        two_ions = three_ions = None
        if two := job.two_ions:
            two_ions = TwoIonSettings(two.values(job.bohr_per_unit), two.k, two.q, two.order)
        if three := job.three_ions:
            distances = three.values(job.bohr_per_unit)
            three_ions = ThreeIonSettings(distances, three.k, three.q, three.angles)
        settings = ElectronIonSettings(
            **vars(atoms.settings),
            momenta=job.momenta,
            metals={e: m.settings for e, m in zip(job.species, self._metals, strict=True)},
            pairs=ranges.get("pairs"),
            triplets=ranges.get("triplets"),
            two_ions=two_ions,
            three_ions=three_ions,
            two_electrons=job.two_electrons,
            valence=bool(job.valence),
        )
        self.header = job.header(settings)

    def stages(self) -> list[list[Work]]:
        return [[work for metal in reversed(self._metals) for work in metal.work]]

    def try_out(self) -> None:
        of_rank = slice(self._comm.rank, None, self._comm.size) if self._comm else slice(None)
        for metal in sorted(self._metals, key=lambda metal: metal.cost)[of_rank]:
            for body in metal.bodies:
                body.try_tightest()

    def estimate(self) -> Estimate:
        """Time the costliest metal, and scale the others from it."""
        self.try_out()
        costliest = max(self._metals, key=lambda metal: metal.cost)
        seconds = costliest.estimate_seconds() * sum(m.cost for m in self._metals) / costliest.cost
        return Estimate(seconds, peak_bytes() + CACHE_BYTES * bool(costliest.bodies))

    def summary(self) -> list[str]:
        with open_tables(self.output) as reader:
            metals = read_metals(reader)
            (header, rows), further = level_grid(metals), list(listings(metals))
        cells = (
            [f"{x:.5f}" if isinstance(x, float) else x for x in row] for row in (header, *rows)
        )
        lines = ["in hartree and bohr:", *("".join(f"{x:>16}" for x in row) for row in cells)]
        return lines + [line for listing in further for line in ("", *listing.lines())]
