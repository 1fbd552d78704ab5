"""The job kinds, by name. A kind's folder has the first of these parts, and any of the others:

    plan           the class that is named here, a `Plan`
    model          TERMS, a `Catalogue`; and read(reader, pair, without), which gives a `Model`.
                   read_up_to_triplets is the same for LAMMPS, if other terms then replace V4
    error_sources  error_sources(reader, model, dynamics), the ways in which it may be wrong
    report         sections(reader, units), its own sections of the report
    upf            upf_files(reader, cutoff, species, volume) and separable_files(reader, species,
                   polarised), for the formats upf and upf-separable of `hpcpot export`

Each part is loaded only when it is needed, so that a run never waits for a plotting library.
"""

from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from hpcpot.errors import InputError, naming
from hpcpot.inputs.job_file import choose, read_job
from hpcpot.parallel import Communicator
from hpcpot.runner.job_keys import JobSource
from hpcpot.runner.plan import Plan

KINDS = {
    "closed-shell": "ClosedShellPlan",
    "crystal": "CrystalPlan",
    "cluster": "ClusterPlan",
    "troitskaya": "TroitskayaPlan",
    "electron-ion": "ElectronIonPlan",
    "kohn-sham": "KohnShamPlan",
    "metal": "MetalPlan",
}


def part_of(kind: str, part: str) -> ModuleType | None:
    """Return a module of a kind's folder, such as "model", or None if the kind has none."""
    if kind not in KINDS:
        raise InputError(f"the job kind {kind!r} is unknown to this release of hpcpot")
    name = f"{__package__}.{kind.replace('-', '_')}.{part}"
    return import_module(name) if find_spec(name) else None


def plan_job(
    path: Path,
    overrides: Sequence[str] = (),
    output: Path | None = None,
    comm: Communicator | None = None,
    overwrite: bool = False,
) -> Plan:
    """Return the plan of a job file. If `comm` is given, all its ranks must call this."""
    job = read_job(path, overrides)
    with naming(f"{path}: kind"):
        job["kind"] = choose(job.get("kind", "closed-shell"), KINDS)
    plan_class = getattr(part_of(job["kind"], "plan"), KINDS[job["kind"]])
    return plan_class(JobSource(job, path, output, comm, overwrite))
