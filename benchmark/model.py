"""A model of the schedule on more ranks than this machine has, from task times measured on one."""

import json
import sys
import time
from dataclasses import replace
from pathlib import Path

from mpi4py import MPI

from hmimpi.jobs.parallel.schedule import schedule
from hmimpi.jobs.plans.job import Task
from hmimpi.jobs.plans.scan_plan import ScanPlan
from hmimpi.jobs.plans.task_lists import scan_tasks
from hmimpi.jobs.store.reading import read_results
from hmimpi.jobs.task_workers import ScanWorker


def makespan(tasks: list[Task], seconds: dict[Task, float], set_up: float, ranks: int) -> float:
    """The real schedule, with measured times shortened on a group as `Cost.seconds_on` assumes.

    A group with a level pays the three-body set-up once, and in full.
    """
    return max(
        sum(replace(task.cost, seconds=seconds[task]).seconds_on(len(group.ranks)) for task in group.tasks)
        + set_up * any(task.table == "levels" for task in group.tasks)
        for group in schedule(tasks, ranks, None)
    )


def describe(path: Path) -> str:
    """`path` is a scan made on one rank."""
    results = read_results(path)
    plan = ScanPlan.from_settings(json.loads(results.header.settings))
    tasks = list(scan_tasks(plan).tasks)
    seconds = {task: float(results.tables[task.table]["seconds"][task.row]) for task in tasks}
    start = time.perf_counter()
    ScanWorker(plan, MPI.COMM_SELF, MPI.COMM_SELF)
    set_up = time.perf_counter() - start
    times = " | ".join(f"{makespan(tasks, seconds, set_up, ranks):.2f}" for ranks in (1, 16, 64, 256))
    return f"| {plan.ion.name} | {set_up:.2f} | {max(seconds.values()):.2f} | {times} |"


if __name__ == "__main__":
    print("| ion | set-up | longest task | 1 rank | 16 | 64 | 256 |")
    print("| --- " * 7 + "|")
    for name in sys.argv[1:]:
        print(describe(Path(name)))
