"""Compute an ion's curves and three-body levels in parallel, into one HDF5 file.

  mpirun -n K python -m hmimpi.scan INPUT

The same command again does only the tasks left. SIGUSR1 stops it cleanly, with status 75.
`python -m hmimpi.post` turns the file into g factors.
"""

import sys
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from hmimpi.cli.job_flags import job_parser, make_job, read_job, scan_output
from hmimpi.common.status import say
from hmimpi.jobs.inputs import schemas
from hmimpi.jobs.parallel import stopping
from hmimpi.jobs.parallel.launch import launch

# The numerical libraries are imported inside the functions, once `launch` has set them up.
if TYPE_CHECKING:
    from mpi4py import MPI

    from hmimpi.jobs.plans.job import Job
    from hmimpi.jobs.plans.scan_plan import ScanPlan


def main(argv: Sequence[str]) -> int:
    stopping.listen()
    return launch(partial(_prepare, argv), _execute)


def _prepare(argv: Sequence[str], ranks: int) -> "tuple[ScanPlan, Job] | None":
    parser = job_parser(
        "scan", __doc__, "FILE.h5", "the result file, or a folder/ for it (default: the input's name with .h5)"
    )
    flags, document = read_job(parser, argv, schemas.SCAN)

    from hmimpi.jobs.parallel.dryrun import print_plan
    from hmimpi.jobs.plans.scan_choices import plan_scan
    from hmimpi.jobs.plans.task_lists import scan_tasks

    plan = plan_scan(document)
    job = make_job("scan", scan_tasks(plan), scan_output(flags), document, flags)
    for remark in plan.remarks:
        say(remark)
    if not flags.dry_run:
        return plan, job
    title = f"scan of {plan.ion.name}, {plan.ion_as_used.constants_label}, {plan.precision} precision"
    print_plan(title, job, ranks, flags.ranks, flags.rank_memory)
    return None


def _execute(world: "MPI.Intracomm", prepared: "tuple[ScanPlan, Job]") -> int:
    from hmimpi.jobs.parallel.runner import run_job
    from hmimpi.jobs.task_workers import ScanWorker

    plan, job = prepared
    return run_job(world, job, partial(ScanWorker, plan))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
