"""The job kind "kohn-sham": energies, forces, stress and densities of cells of one metal."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from ase.build import bulk
from pydantic import Field

from hpcpot.errors import InputError
from hpcpot.inputs.frames import read_frames
from hpcpot.inputs.job_file import validate
from hpcpot.inputs.structure import Structure
from hpcpot.inputs.structures.options import StructureKeys
from hpcpot.inputs.understood import announce
from hpcpot.kinds.kohn_sham.cells import CellStage
from hpcpot.kinds.kohn_sham.keys import BandJob, BandSource
from hpcpot.kinds.kohn_sham.limits import MOST_CELLS
from hpcpot.kinds.kohn_sham.settling import BandPlan
from hpcpot.kinds.kohn_sham.tables import read_cells
from hpcpot.physics.geometry.crystal import IDEAL_C_OVER_A
from hpcpot.physics.kohn_sham.problem import Cell
from hpcpot.physics.kohn_sham.result import Result
from hpcpot.physics.kohn_sham.scf import CONVERGED_TO
from hpcpot.runner.job_keys import JobSource, Names, Steps, beside
from hpcpot.runner.plan import CollectiveWork, Estimate
from hpcpot.runner.unit_slips import check_metal
from hpcpot.tables.reader import open_tables
from hpcpot.units import GPA

_LATTICES = ("fcc", "bcc", "hcp", "sc")


class KohnShamJob(StructureKeys, BandJob):
    structures: Names = Field(default_factory=list, max_length=MOST_CELLS)
    volumes: Steps | None = None
    c_over_a: float | None = Field(None, ge=0.8, le=3)


class KohnShamPlan(BandPlan):
    def _build(self, source: JobSource) -> None:
        job = self._with_stored_settings(validate(KohnShamJob, source.keys, source.path), source)
        self.output = job.output_path(source)
        if not (job.structures or job.espresso):
            raise InputError(f"{source.path}: give structures, or pw.x save folders as espresso")
        named, files = _structures(job, source.path)
        elements = sorted({element for _, structure in named for element in structure.elements})
        bands = BandSource(job, source, elements[0] if elements else None)
        if job.volumes:
            check_metal(source, job, bands.element, job.volumes.values(job.bohr_per_unit**3))
        cells: list[Cell] = []
        for name, structure in named:
            if others := sorted(set(structure.elements) - {bands.element}):
                raise InputError(
                    f"{source.path}: {name} has {', '.join(others)}, but all atoms must be "
                    f"{bands.element}"
                )
            cells.append(bands.cell(structure.translations, structure.positions, name))
        for path, frames in files.items():
            announce(path, frames, source.tell, source.warn)
        self._names = [name for name, _ in named] + job.espresso
        self._bands, self._volumes = bands, [cell.volume / len(cell.positions) for cell in cells]
        self._cells = CellStage(bands, cells)
        self.header = job.header(self._cells.settings)

    def stages(self) -> list[CollectiveWork]:
        return [self._cells.work]

    def try_out(self) -> None:
        self._cells.try_out()

    def estimate(self) -> Estimate:
        return self._cells.estimate()

    def summary(self) -> list[str]:
        with open_tables(self.output) as reader:
            results = read_cells(reader)
        lines = [
            f"hpcpot's cells are self-consistent to about {CONVERGED_TO['free']:g} hartree an "
            f"electron in the free energy, and {CONVERGED_TO['parts']:g} in its parts",
            "per atom, in hartree and bohr",
            f"cell atoms{'volume':>10}{'free energy':>14}{'sigma -> 0':>14}{'kinetic':>12}"
            f"{'P, GPa':>10}{'max force':>11}",
        ]
        return lines + [f"{i:>4}{_line(r)}  {self._names[i]}" for i, r in enumerate(results)]


def _line(result: Result) -> str:
    atoms, energies = len(result.cell.positions), result.energies
    pressure = "-" if result.stress is None else f"{-np.trace(result.stress) / 3 * GPA:.3f}"
    force = "-" if result.forces is None else f"{np.linalg.norm(result.forces, axis=1).max():.5f}"
    return (
        f"{atoms:>6}{result.cell.volume / atoms:>10.3f}{energies.free / atoms:>14.7f}"
        f"{energies.sigma0 / atoms:>14.7f}{energies.kinetic / atoms:>12.5f}"
        f"{pressure:>10}{force:>11}"
    )


def _structures(
    job: KohnShamJob, path: Path
) -> tuple[list[tuple[str, Structure]], dict[Path, list[Structure]]]:
    """Return the named structures, with a lattice at every volume, and the frames of each file."""
    lattices = [name for name in job.structures if name.strip().lower() in _LATTICES]
    if bool(lattices) != bool(job.volumes):
        raise InputError(
            f"{path}: [volumes] goes with a lattice in structures ({', '.join(_LATTICES)}); "
            "give both or neither"
        )
    if job.c_over_a and "hcp" not in (name.strip().lower() for name in lattices):
        raise InputError(f"{path}: c_over_a is for hcp only")
    named: list[tuple[str, Structure]] = []
    files: dict[Path, list[Structure]] = {}
    for name in job.structures:
        if name in lattices:
            named += _lattice(job, name.strip().lower())
        else:
            frames = files[beside(path, name)] = _frames(job, name, path)
            for number, frame in enumerate(frames, 1):
                named.append((f"{name}, structure {number}" if len(frames) > 1 else name, frame))
        if len(named) > MOST_CELLS:
            raise InputError(f"{path} has more cells than the limit of {MOST_CELLS}")
    if not files:
        job.refuse_file_options(path)
    return named, files


def _lattice(job: KohnShamJob, name: str) -> Iterator[tuple[str, Structure]]:
    ratio = (job.c_over_a or IDEAL_C_OVER_A) if name == "hcp" else None
    atoms = bulk("X", name, a=1.0, covera=ratio)
    for volume in job.volumes.values(job.bohr_per_unit**3) if job.volumes else []:
        scale = (volume * len(atoms) / atoms.get_volume()) ** (1 / 3)
        yield name, Structure([], scale * atoms.positions, scale * atoms.cell.array)


def _frames(job: KohnShamJob, name: str, job_path: Path) -> list[Structure]:
    path = beside(job_path, name)
    if not path.suffix and not path.exists():
        raise InputError(
            f"{job_path}: structures: {name!r} is neither {', '.join(_LATTICES)} nor a file"
        )
    return read_frames(path, MOST_CELLS, job.file_options)
