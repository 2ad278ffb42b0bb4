"""Study how the Dirac energy and g tensor converge, over lists of cells, order, nu and d_max.

  mpirun -n K python -m hmimpi.converge INPUT

It prints a table, and writes study.h5, converge.csv, converge.tex and a plot to a folder. The same command again
does only the grids left. SIGUSR1 stops it cleanly, with status 75.
"""

import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from hmimpi.cli.job_flags import job_parser, make_job, read_job, study_output
from hmimpi.common.arguments import first_few
from hmimpi.common.status import STOPPED, say, status_of
from hmimpi.errors import HmimpiError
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
    from hmimpi.jobs.parallel.resume import continued_plan
    from hmimpi.jobs.plans.study_plan import plan_study
    from hmimpi.jobs.plans.task_lists import study_tasks

    plan = plan_study(document)
    job = make_job("study", study_tasks(plan), study_output(flags), document, flags)
    plan = continued_plan(job, plan)
    job = job.with_work(study_tasks(plan))
    if not flags.dry_run:
        return plan, job
    title = f"convergence study, 1/alpha = {plan.first.alpha_inverse}, {plan.first.precision} precision"
    print_plan(title, job, ranks, flags.ranks, flags.rank_memory)
    return None


def _execute(world: "MPI.Intracomm", prepared: "tuple[StudyPlan, Job]") -> int:
    from hmimpi.jobs.parallel.failure import on_root
    from hmimpi.jobs.parallel.runner import run_job
    from hmimpi.jobs.plans.task_lists import study_tasks
    from hmimpi.jobs.task_workers import StudyWorker

    plan, job = prepared
    status = run_job(world, job, partial(StudyWorker, plan))
    while plan.tolerance and not status and (finer := on_root(world, partial(_refined, plan, job))) != plan:
        plan, job = finer, replace(job.with_work(study_tasks(finer)), overwrite=False, extend=True)
        status = run_job(world, job, partial(StudyWorker, plan))
    return status if status == STOPPED else on_root(world, lambda: status_of(lambda: _report(plan, job))) or status


def _refined(plan: "StudyPlan", job: "Job") -> "StudyPlan":
    """The plan with a further grid for each series that has missed the tolerance, and can do better."""
    from hmimpi.catalogue.series import series_of
    from hmimpi.jobs.store.reading import read_results
    from hmimpi.solvers.twocentre.error_rule import needs_more_cells

    all_series = series_of(plan, read_results(job.path).tables)
    tolerance, checked = plan.tolerance or 0, (each for each in all_series if each.limits)
    missed = (each for each in checked if needs_more_cells(each.problem, each.limits, each.last, tolerance))
    return plan.refined({(each.problem, each.last.mesh) for each in missed})


def _report(plan: "StudyPlan", job: "Job") -> None:
    """Write the tables and the figures beside the study's file, and print the results."""
    from hmimpi.catalogue.series import series_of
    from hmimpi.cli.figures import drawing_failures
    from hmimpi.cli.folder import publish
    from hmimpi.cli.reports.study_report import study_tables, study_text
    from hmimpi.jobs.store.reading import read_results

    all_series = series_of(plan, read_results(job.path).tables)
    files, failures = study_tables(plan, all_series), list[str]()
    if any(series.limits or series.problem != all_series[0].problem for series in all_series):
        with drawing_failures(failures):
            from hmimpi.cli.figures.study_figure import draw_study  # Matplotlib is slow to import

            draw_study(files, all_series, plan)
    for remark in publish(job.path.parent, files) + failures:
        say(f"{job.path.parent}: {remark}")
    print(study_text(plan, all_series))
    if missed := [series.title for series in all_series if series.misses(plan.tolerance)]:
        limit = f"the tolerance {plan.tolerance:g} in {plan.first.precision} precision"
        raise HmimpiError(f"the errors stay above {limit}, for {first_few(missed, '; ')}")


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
