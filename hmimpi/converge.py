"""Study how the Dirac energy and g tensor converge, over lists of cells, order, nu and d_max.

  mpirun -n K python -m hmimpi.converge INPUT

It prints a table, and writes study.h5, converge.csv, converge.tex and a plot to a folder. The same command again
does only the grids left. SIGUSR1 stops it cleanly, with status 75.
"""

import sys
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from hmimpi.cli.job_flags import job_parser, make_job, read_job, study_output
from hmimpi.common.status import STOPPED, status_of
from hmimpi.jobs.inputs import schemas
from hmimpi.jobs.parallel import stopping
from hmimpi.jobs.parallel.launch import launch

# The numerical libraries are imported inside the functions, once `launch` has set them up.
if TYPE_CHECKING:
    from mpi4py import MPI

    from hmimpi.jobs.plans.job import Job
    from hmimpi.jobs.plans.study_plan import StudyPlan


def main(argv: Sequence[str]) -> int:
    stopping.listen()
    return launch(partial(_prepare, argv), _execute)


def _prepare(argv: Sequence[str], ranks: int) -> "tuple[StudyPlan, Job] | None":
    parser = job_parser("converge", __doc__, "DIR", "the folder (default: the input's name with -results)")
    flags, document = read_job(parser, argv, schemas.STUDY)

    from hmimpi.jobs.parallel.dryrun import print_plan
    from hmimpi.jobs.plans.study_plan import plan_study
    from hmimpi.jobs.plans.task_lists import study_tasks

    plan = plan_study(document)
    job = make_job("study", study_tasks(plan), study_output(flags), document, flags)
    if not flags.dry_run:
        return plan, job
    title = f"convergence study, 1/alpha = {plan.alpha_inverse}, {plan.precision} precision"
    print_plan(title, job, ranks, flags.ranks, flags.rank_memory)
    return None


def _execute(world: "MPI.Intracomm", prepared: "tuple[StudyPlan, Job]") -> int:
    from hmimpi.jobs.parallel.failure import on_root
    from hmimpi.jobs.parallel.runner import run_job
    from hmimpi.jobs.store.reading import read_results
    from hmimpi.jobs.workers.task_workers import StudyWorker

    plan, job = prepared
    status = run_job(world, job, partial(StudyWorker, plan))

    def report() -> None:
        from hmimpi.cli.reports.study_report import report_study

        print(report_study(plan, read_results(job.path).tables, job.path.parent))

    return status if status == STOPPED else on_root(world, lambda: status_of(report)) or status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
