"""The job kinds, by name."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from hpcpot.errors import InputError
from hpcpot.inputs.job_file import choose, read_job
from hpcpot.workflows.closed_shell import ClosedShellPlan
from hpcpot.workflows.plan import Plan

_KINDS: dict[str, Callable[[Mapping[str, Any], Path, Path | None], Plan]] = {
    "closed-shell": ClosedShellPlan,
}


def plan_job(path: Path, overrides: Sequence[str] = (), output: Path | None = None) -> Plan:
    job = read_job(path, overrides)
    try:
        job["kind"] = choose(job.get("kind", "closed-shell"), _KINDS)
    except InputError as error:
        raise InputError(f"{path}: kind: {error}") from None
    return _KINDS[job["kind"]](job, path, output)
