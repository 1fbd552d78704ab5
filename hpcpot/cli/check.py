"""`hpcpot check` validates a job, and prints its tables and its estimated cost."""

from argparse import Namespace

from hpcpot.cli.progress import clock
from hpcpot.kinds.registry import plan_job
from hpcpot.runner.plan import tables_of
from hpcpot.tables.layout import file_size


def execute(arguments: Namespace) -> int:
    plan = plan_job(arguments.job, arguments.set, arguments.output)
    estimate = plan.estimate()
    tables = sorted(tables_of(plan), key=lambda table: table.path)
    print(f"{arguments.job} is valid, and writes {plan.output}")
    width = max(len(table.path) for table in tables)
    print(f"{'table':<{width}}{'points':>10}{'tasks':>8}")
    for table in tables:
        print(f"{table.path:<{width}}{table.points:>10}{len(table.block_sizes):>8}")
    print(f"estimated time       {clock(estimate.core_seconds)} on one core of this machine")
    print(f"estimated memory     {estimate.bytes_per_rank / 1e6:.0f} MB for each MPI process")
    print(f"estimated file size  {file_size(tables) / 1e6:.2f} MB")
    return 0
