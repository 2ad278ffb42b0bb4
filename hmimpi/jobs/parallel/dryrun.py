"""--dry-run: a job's plan, checked and printed instead of run."""

import os
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

from hmimpi.common.process_limits import MIB, size, tightest_limit
from hmimpi.common.status import say
from hmimpi.errors import InputError
from hmimpi.jobs.parallel import memory
from hmimpi.jobs.parallel.resume import require_file, resume
from hmimpi.jobs.parallel.schedule import Node, schedule, schedule_within_memory
from hmimpi.jobs.plans.job import Job
from hmimpi.jobs.store.atomic import require_writable
from hmimpi.jobs.store.lock import in_use


def print_plan(title: str, job: Job, launched: int, planned: int | None, rank_gib: float | None) -> None:
    """Print the tasks left, the groups and their memory. Raises InputError where the job itself would be refused.

    The plan is for the `planned` number of ranks (--ranks), or else for the number `launched`. Without `planned`, a job
    on one rank must also fit in this machine. `rank_gib` is the most memory that any rank may need, in GiB.
    """
    path, ranks = Path(os.path.realpath(job.path)), planned or launched
    require_file(job)
    require_writable(path.parent)
    resumed = resume(job)
    tasks, groups = resumed.left, schedule(resumed.left, ranks, job.group_size)
    place = {task: number for number, group in enumerate(groups) for task in group.tasks}
    print(f"{title}\n{'group':>5}  {'seconds':>8}  task (times are rough, for one core)")
    for task in tasks:
        print(f"{place[task]:>5}  {task.cost.seconds:>8.2f}  {task.label}")

    kinds = ", ".join(f"{count} in {table}" for table, count in Counter(task.table for task in tasks).items())
    done = len(job.work.tasks) - len(tasks)
    sizes = " and ".join(f"{count} of size {n}" for n, count in Counter(len(g.ranks) for g in groups).items())
    idle = sum(len(group.ranks) for group in groups if not group.tasks)
    print(f"tasks: {len(tasks)} ({kinds or 'none left'})" + (f"; {job.path} holds the other {done}" if done else ""))
    print(f"ranks: {ranks}" + (f", of which {idle} have no task" if idle else ""))
    print(f"groups: {sizes}")
    others, first = (memory.BASE_RESIDENT + max(group.bytes_on(first) for group in groups) for first in (False, True))
    leader = f"; {size(first)} on a group's first" if first > 1.1 * others else ""
    print(f"memory: about {size(others if leader else first)} a rank{leader}")
    print(f"time: about {max(group.seconds for group in groups):.1f} s, beside start-up and set-up")

    for remark in resumed.remarks:
        say(f"note: {remark}")
    if resumed.dropped:
        say(f"note: the job will keep a copy of the file for those {resumed.dropped} tasks")
    if in_use(path):
        say(f"warning: {job.path} is in use by another job, which must end before this one starts")
    if missing := [name for name in ("mpi4py", "petsc4py", "slepc4py", "xprec") if not find_spec(name)]:
        say(f"warning: the job needs {', '.join(missing)}, which this Python does not have")
    if not job.check_memory:
        return
    if not planned and ranks == 1:
        once_started = tightest_limit(memory.START_DATA, memory.START_MAPPED)
        here = Node([0], memory.machine_bytes(), memory.granted_bytes(1), once_started)
        schedule_within_memory(tasks, [here], job.group_size)
    for group in groups:
        group.require_indices()
    if rank_gib and first > (limit := rank_gib * 1024 * MIB):
        floor = memory.BASE_RESIDENT + max((task.cost.bytes_on(task.cost.parts) for task in tasks), default=0)
        cure = "Larger groups would do" if floor < limit else f"No group brings that under {size(floor)}"
        raise InputError(
            f"a group's first rank needs about {size(first)}, more than --rank-memory. {cure}: every rank holds "
            "MUMPS's maps of all unknowns, and the first also their ordering and the last front"
        )
