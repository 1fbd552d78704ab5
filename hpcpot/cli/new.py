"""`hpcpot new` writes a job for a material, and prints its cost and the next commands."""

import os
import re
import shlex
from argparse import Namespace
from pathlib import Path

from hpcpot.cli.progress import clock
from hpcpot.cli.saving import check_replaceable, save_files
from hpcpot.errors import InputError
from hpcpot.kinds.registry import plan_job
from hpcpot.templates.materials import template_for
from hpcpot.templates.template import JobRequest


def execute(arguments: Namespace) -> int:
    stem = re.sub(r"[-+, ]+", "-", Path(arguments.material.strip()).stem.lower())
    output = arguments.output or Path(f"{stem}.toml")
    _check_free(output, arguments.overwrite)
    pressures = tuple(arguments.pressure) if arguments.pressure else None
    accurate = arguments.quality == "accurate"
    request = JobRequest(
        arguments.material,
        output,
        pressures,
        arguments.temperature,
        accurate,
        arguments.lattice,
        arguments.pseudopotential,
    )
    template = template_for(request, print)
    for path in template.files:
        _check_free(path, arguments.overwrite)
    files = template.files | {output: template.text}
    save_files(files.items())
    for path in files:
        print(f"wrote {path}" + f": {template.title}" * (path == output), flush=True)
    for note in template.notes:
        print(note, flush=True)

    plan = plan_job(output)
    cost = plan.estimate()
    print(f"estimated time    {clock(cost.core_seconds)} on one core of this machine")
    print(f"estimated memory  {cost.bytes_per_rank / 1e6:.0f} MB for each MPI process")
    heat = f"--temperature {request.kelvin:g}" if request.kelvin else ""
    print(f"next:  mpirun hpcpot run {shlex.quote(str(output))}")
    words = shlex.quote(str(plan.output)), heat, template.options
    print(f"then:  hpcpot properties {' '.join(filter(None, words))}")
    return 0


def _check_free(path: Path, overwrite: bool) -> None:
    check_replaceable(path)
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists; choose another --output, or give --overwrite")
