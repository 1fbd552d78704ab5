"""The job kind "cluster": P, site energies and the total for the atoms in a structure file."""

import hashlib
from dataclasses import dataclass
from functools import cache, cached_property, partial
from time import process_time

import numpy as np
from pydantic import Field
from scipy.spatial import KDTree

from hpcpot.errors import InputError
from hpcpot.inputs.free_cluster import FreeCluster
from hpcpot.inputs.job_file import validate
from hpcpot.inputs.structures.options import StructureKeys
from hpcpot.inputs.understood import announce
from hpcpot.kinds.cluster.lowdin import LowdinTables
from hpcpot.parallel.world import require_petsc
from hpcpot.physics.closed_shell.finite import (
    dense_rows,
    has_many_lengths,
    multipole_share,
    neighbourhood,
)
from hpcpot.physics.closed_shell.site_energy import FrozenSolid, site_energy
from hpcpot.physics.integrals.multipoles import SPHERE_POINTS, multipoles_of, sphere_charges
from hpcpot.runner.job_keys import FrozenOrbitalJob, JobAtoms, JobSource, Length, Names, beside
from hpcpot.runner.plan import Estimate, Plan, Stage, Work, peak_bytes
from hpcpot.runner.settings import OrbitalSettings
from hpcpot.tables.layout import Columns, Table, even_blocks
from hpcpot.tables.reader import open_tables, read_table

_DEFAULT_REACH = 5.5  # in shortest distances; compressed neon's P falls to 1e-6 within 5
_SITE_COST = 3e5  # in units of one block of P
_SITES_PER_FAR_BLOCK = 256
_SAMPLE_ORBITALS = 2000


class ClusterJob(StructureKeys, FrozenOrbitalJob):
    structure: str = Field(min_length=1)
    ions: Names = Field(default_factory=list)
    reach: Length | None = None
    energies: bool = True
    inverse_root: bool = False


@dataclass(frozen=True, kw_only=True)
class ClusterSettings(OrbitalSettings):
    structure: str  # a digest of the atoms' species and positions
    reach: float
    energies: bool
    inverse_root: bool


class ClusterPlan(Plan):
    def __init__(self, source: JobSource) -> None:
        job = self._job = validate(ClusterJob, source.keys, source.path)
        self.output = job.output_path(source)
        cluster = self._cluster = FreeCluster.read(
            beside(source.path, job.structure), job.ions, "ions", job.file_options
        )
        if len(cluster.kinds) < 2:
            raise InputError(f"{cluster.path} has one atom, and a cluster needs two")
        announce(cluster.path, [cluster.structure], source.tell, source.warn)
        self._atoms = JobAtoms(job, source.path, cluster.species)
        reach = job.reach * job.bohr_per_unit if job.reach else _DEFAULT_REACH * cluster.closest

        numbers = np.column_stack([cluster.kinds, cluster.positions])
        settings = ClusterSettings(
            **vars(self._atoms.settings),
            structure="file " + hashlib.sha256(numbers.tobytes()).hexdigest()[:16],
            reach=reach,
            energies=job.energies,
            inverse_root=job.inverse_root,
        )
        self.header = job.header(settings)
        self._lowdin = LowdinTables(
            cluster, lambda: self._solid, reach, job.tolerance, job.inverse_root, job.adviser
        )

        count, names, atom = len(cluster.kinds), self._atoms.names, {"atom": "1"}
        parts, shapes = {"energy": "hartree", "charges": "e"}, {"charges": (SPHERE_POINTS,)}
        self._near = Table("site_parts", names, atom, parts, np.arange(count + 1), shapes)
        values = {"energy": "hartree", "nuclear_charge": "e", "position": "bohr"}
        starts = even_blocks(count, _SITES_PER_FAR_BLOCK)
        self._sites = Table("sites", names, atom, values, starts, {"position": (3,)})
        self._total = Table("total", names, {"atoms": "1"}, {"energy": "hartree"}, np.array([0, 1]))
        self._near_parts = cache(partial(read_table, self.output, self._near))

    def stages(self) -> list[Stage]:
        if not self._job.energies:
            return [self._lowdin.work]
        in_order = self._lowdin.order[:, None].tolist()
        return [
            self._lowdin.work,
            [Work(self._near, self._near_part, _SITE_COST, batches=in_order)],
            [Work(self._sites, self._site_energies, 0.0)],
            [Work(self._total, self._total_energy, 0.0)],
        ]

    def try_out(self) -> None:
        require_petsc()
        self._cluster.refuse_touching_images(self._solid.model.bonds.resolution.contact)

    def estimate(self) -> Estimate:
        """Time one site halfway to the surface, with P from the atoms around it."""
        self.try_out()
        seconds, held = self._lowdin.estimate()
        if self._job.energies:
            kinds, positions = self._lowdin.kinds, self._lowdin.tree.data
            radii = np.linalg.norm(positions - positions.mean(axis=0), axis=1)
            site = np.argsort(radii)[len(radii) // 2]
            near = np.argsort(np.linalg.norm(positions - positions[site], axis=1))
            near = near[: max(_SAMPLE_ORBITALS // self._solid.overlaps.size, 2)]
            rows = dense_rows(self._solid, kinds[near], positions[near])
            around = neighbourhood(self._solid, kinds[near], KDTree(positions[near]), 0, rows)
            site_energy(self._solid, around)
            start = process_time()
            site_energy(self._solid, around)
            seconds += (process_time() - start) * len(kinds)
        return Estimate(seconds, peak_bytes() + held)

    def summary(self) -> list[str]:
        lines = self._lowdin.summary(self.output)
        if self._job.energies:
            total = read_table(self.output, self._total)["energy"][0]
            count = len(self._cluster.kinds)
            lines.append(f"energy of {count} atoms: {total:.9g} hartree, {total / count:.9g} each")
        return lines

    @cached_property
    def _solid(self) -> FrozenSolid:
        closest = self._cluster.closest
        tabulated = has_many_lengths(self._cluster.positions, closest)
        return FrozenSolid(self._atoms.solved, closest, self._job.tolerance, tabulated)

    def _near_part(self, atom: int) -> Columns:
        lowdin = self._lowdin
        with open_tables(self.output) as reader:
            rows = partial(lowdin.stored_row, reader)
            around = neighbourhood(
                self._solid, lowdin.kinds, lowdin.tree, lowdin.place_of[atom], rows
            )
        site = site_energy(self._solid, around)
        energy = np.array([site.near.sum()])
        return {
            "atom": np.array([float(atom)]),
            "energy": energy,
            "charges": sphere_charges(site.multipoles[None]),
        }

    def _site_energies(self, block: int) -> Columns:
        cluster, parts = self._cluster, self._near_parts()
        atoms = np.arange(len(cluster.kinds))[self._sites.rows(block)]
        multipoles = multipoles_of(parts["charges"])
        far = [multipole_share(multipoles, cluster.positions, atom) for atom in atoms]
        charges = np.array([float(species.nuclear_charge) for species in cluster.species])
        return {
            "atom": atoms.astype(float),
            "energy": parts["energy"][atoms] + far,
            "nuclear_charge": charges[cluster.kinds[atoms]],
            "position": cluster.positions[atoms],
        }

    def _total_energy(self, _: int) -> Columns:
        energies = read_table(self.output, self._sites)["energy"]
        return {"atoms": np.array([float(len(energies))]), "energy": energies.sum(keepdims=True)}
