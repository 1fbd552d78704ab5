"""`hpcpot run` computes a job's tables, or resumes them."""

import time
from argparse import Namespace
from contextlib import suppress

from hpcpot.cli.loading import lasting_objects
from hpcpot.cli.progress import ProgressDisplay, clock
from hpcpot.errors import InputError, print_warning
from hpcpot.kinds.registry import plan_job
from hpcpot.parallel import Communicator
from hpcpot.parallel.stack import REMEDY, missing_parts
from hpcpot.parallel.stopping import StopRequest
from hpcpot.runner.plan import Plan
from hpcpot.runner.run import run_plan

STOPPED_EARLY = 75


def execute(arguments: Namespace, comm: Communicator, stop: StopRequest) -> int:
    started = time.monotonic()
    stop.walltime = arguments.walltime or stop.walltime
    with lasting_objects():
        plan = plan_job(arguments.job, arguments.set, arguments.output, comm, arguments.overwrite)
    ranks = f"{comm.size} ranks" if comm.size > 1 else "1 rank"
    display = ProgressDisplay(f"{plan.header.title or arguments.job} -> {plan.output}, on {ranks}")
    if comm.size == 1 and (missing := missing_parts(comm)):
        display.note(f"note: this installation lacks {'; '.join(missing)}. {REMEDY}")
    try:
        reason = run_plan(plan, comm, stop, display, arguments.overwrite)
    finally:
        display.end_bar()
    if comm.rank == 0 and reason:
        again = "run the job again" + " without --overwrite" * arguments.overwrite
        display.note(f"stopped by {reason}; the finished work is saved, so {again} to resume")
    elif comm.rank == 0:
        for line in plan.summary():
            display.note(line)
        display.note(f"{plan.output} is complete ({clock(time.monotonic() - started)})")
        _judge(plan)
    return STOPPED_EARLY if reason else 0


def _judge(plan: Plan) -> None:
    """Store the finished file's warnings, and print them if the plan wants that."""
    if not ((is_wanted := plan.wants_warnings()) or plan.is_quick_to_judge()):
        return
    from hpcpot.kinds.reading import table_warnings

    if is_wanted:
        for text in table_warnings(plan.output):
            print_warning(text)
    else:
        with suppress(InputError):  # a table too short for any crystal is still a finished job
            table_warnings(plan.output)
