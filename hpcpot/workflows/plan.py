"""What a job kind tells the runner."""

import resource
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from hpcpot.tables.layout import Columns, Header, Table


@dataclass(frozen=True)
class Work:
    """A table, and how to compute one of its blocks on any rank."""

    table: Table
    compute: Callable[[int], Columns]
    point_cost: float = 1.0  # relative to the job's other tables, for the time left


@dataclass(frozen=True)
class Estimate:
    core_seconds: float
    bytes_per_rank: int


class Plan(Protocol):
    """Building a plan is quick, and gives the same tables and blocks on any number of ranks."""

    header: Header
    output: Path

    def stages(self) -> Sequence[Sequence[Work]]:
        """A stage starts when those before it are finished and can be read from `output`."""

    def try_out(self) -> None:
        """Raise an InputError for what would otherwise fail only in the middle of the run."""

    def estimate(self) -> Estimate:
        """From timing a sample of the work on this machine."""

    def summary(self) -> list[str]:
        """Lines about the finished file."""


def tables_of(plan: Plan) -> list[Table]:
    return [work.table for stage in plan.stages() for work in stage]


def peak_bytes() -> int:
    """The most memory this process has held so far."""
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
