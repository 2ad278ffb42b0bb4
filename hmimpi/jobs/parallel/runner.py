"""Running a job: resume its file, work through the tasks left in rank groups, and account for them."""

import math
import os
import re
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

from mpi4py import MPI

from hmimpi._version import VERSION
from hmimpi.common.status import STOPPED, complain, say
from hmimpi.errors import HmimpiError, InputError, NotConverged
from hmimpi.jobs.parallel import stopping
from hmimpi.jobs.parallel.failure import on_root, together, wait
from hmimpi.jobs.parallel.libraries import versions
from hmimpi.jobs.parallel.memory import peak_bytes
from hmimpi.jobs.parallel.nodes import find_nodes
from hmimpi.jobs.parallel.progress import Progress
from hmimpi.jobs.parallel.resume import Resumption, require_file, resume
from hmimpi.jobs.parallel.row_writer import RowWriter, remove_leftovers, require_shared
from hmimpi.jobs.parallel.schedule import Group, Node, schedule, schedule_within_memory
from hmimpi.jobs.plans.job import Job, Task
from hmimpi.jobs.plans.revisions import revision_of
from hmimpi.jobs.store.atomic import contents, keep_copy, make_folder
from hmimpi.jobs.store.layout import Status
from hmimpi.jobs.store.lock import exclusive
from hmimpi.jobs.store.reading import read_results
from hmimpi.jobs.store.writing import JobFile, create

#: Computes the columns of a task's row, collectively on a group.
Worker = Callable[[Task], Mapping[str, float]]
#: Makes that for a group. If its tasks need a set-up, it also gets the team of ranks that shares the work of that.
MakeWorker = Callable[[MPI.Comm, MPI.Comm | None], Worker]

# The most ranks of neighbouring groups that form a team. More would gain little, and wait for the network.
_TEAM = 4
# 1.2.0 as the number 10200.
_RELEASE = sum(int(part) * unit for part, unit in zip(re.findall(r"\d+", VERSION), (10_000, 100, 1), strict=False))


def run_job(world: MPI.Intracomm, job: Job, make_worker: MakeWorker) -> int:
    """Do what is left of a job, and return the exit status. Collective."""
    path = Path(os.path.realpath(job.path))  # the lock and the rename must not stop at a symbolic link
    with ExitStack() as stack:
        nodes = find_nodes(world)
        groups, file = on_root(world, lambda: _begin(stack, job, path, nodes))
        stopped = False
        if file:
            my_group = next(group for group in groups if world.rank in group.ranks)
            writes = world.rank == my_group.ranks.start and bool(my_group.tasks)
            together(world, lambda: require_shared(file, world.rank) if writes or world.rank == 0 else None)
            stopped = _work(world, job, file, [task for group in groups for task in group.tasks], my_group, make_worker)
            on_root(world, file.require_in_place)
        return on_root(world, lambda: _final_status(job, path, stopped))


def _begin(stack: ExitStack, job: Job, path: Path, nodes: Sequence[Node]) -> tuple[list[Group], JobFile | None]:
    """Lock the output until `stack` closes, schedule the tasks that it lacks, and create the file for them.

    Returns the rank groups and that file, which is None if the existing one is already complete.
    """
    require_file(job)
    make_folder(path.parent)
    try:
        stack.enter_context(exclusive(path))
        remove_leftovers(path)
    except OSError as error:
        raise InputError(f"cannot write in {path.parent}: {error.strerror}") from None
    found = contents(path)
    resumed, ranks = resume(job), sum(len(node.ranks) for node in nodes)
    groups = usual = schedule(resumed.left, ranks, job.group_size)
    if job.check_memory:
        groups = schedule_within_memory(resumed.left, nodes, job.group_size)
        for group in groups:
            group.require_indices()
    file = _prepare_file(job, path, resumed, found)
    asked, left = (sum(not task.is_control for task in tasks) for tasks in (job.work.tasks, resumed.left))
    controls = len(resumed.left) - left
    say(
        f"{job.path}: {left} of {asked} tasks to do{f', and {controls} to check them' * bool(controls)}; "
        f"ranks: {ranks}, groups: {len(groups)}, group size: {len(groups[0].ranks)}"
    )
    if groups != usual:
        working = sum(len(group.ranks) for group in groups if group.tasks)
        say(f"{job.path}: memory is short for the usual groups, so the tasks go to {working} of the {ranks} ranks")
    return groups, file


def _prepare_file(job: Job, path: Path, resumed: Resumption, found: bytes) -> JobFile | None:
    for remark in resumed.remarks:
        say(f"{job.path}: {remark}")
    if resumed.dropped:
        say(f"{job.path}: {keep_copy(path).name} still has those {resumed.dropped} tasks")
    if resumed.is_complete:
        return None
    return create(path, job.header, job.work.tables, job.work.row_counts, resumed.carried, versions(), found)


def _work(
    world: MPI.Intracomm,
    job: Job,
    file: JobFile,
    left: Sequence[Task],
    my_group: Group,
    make_worker: MakeWorker,
) -> bool:
    """Do the tasks of this rank's group and wait for the others. Returns whether any group stopped on request.

    `left` holds the tasks of all groups, for the progress display.
    """
    group = world.Split(my_group.ranks.start, world.rank)
    writes = group.rank == 0 and bool(my_group.tasks)
    writers = world.Split(0 if writes else MPI.UNDEFINED, world.rank)
    writer = RowWriter(writers, file, job.header, list(job.work.tables)) if writes else None
    progress, notices, stopped = Progress(left), [], False

    def listen() -> None:
        while world.rank == 0 and (message := world.improbe()):
            progress.advance(*message.recv())

    sets_up = any(task.cost.has_set_up for task in my_group.tasks)
    team = world.Split(my_group.ranks.start // _TEAM if sets_up else MPI.UNDEFINED, world.rank)
    worker = make_worker(group, team if sets_up else None)
    for task in reversed(my_group.tasks) if job.smallest_first else my_group.tasks:
        if stopped := group.allreduce(stopping.is_requested(job.stop_file), op=MPI.LOR):
            break
        row, failure = _attempt(group, worker, task)
        if writer:
            writer.write(task.table, task.row, row | {"release": _RELEASE, "revision": revision_of(task.table)})
            notices.append(world.issend((task, failure), dest=0))
        listen()

    # A synchronous send ends only once it is received, so none is under way after the barrier.
    for notice in notices:
        wait(notice, listen)
    wait(world.Ibarrier(), listen)
    if world.rank == 0:
        progress.close()
    if writer:
        writer.close()
    return world.allreduce(stopped, op=MPI.LOR)


def _attempt(group: MPI.Comm, worker: Worker, task: Task) -> tuple[dict[str, object], str]:
    """Run a task on a `group`. Returns the columns of its row, and why it did not converge ("" if it did)."""
    start = time.perf_counter()
    try:
        values, failure = worker(task), ""
        if not all(map(math.isfinite, values.values())):
            raise NotConverged("a result is not a finite number")
    except NotConverged as error:
        values, failure = {}, str(error)
    except Exception as error:
        error.add_note(f"(in {task.label}; finished tasks are kept)")
        raise
    peaks = group.allgather(peak_bytes())
    return {
        **values,
        "status": Status.FAILED if failure else Status.DONE,
        "message": failure.encode(),
        "seconds": time.perf_counter() - start,
        "ranks": group.size,
        "memory_peak": max(peaks),
        "memory_total": sum(peaks),
    }, failure


def _final_status(job: Job, path: Path, stopped: bool) -> int:
    """Read the file back, print the job's last message, and return the exit status.

    Raises HmimpiError if rows are missing although the job was not `stopped` on request.
    """
    try:
        with path.open("rb") as file:
            os.fsync(file.fileno())
    except OSError as error:
        raise HmimpiError(f"cannot write {job.path}: {error.strerror}") from None
    results = read_results(path)
    asked = [task for task in job.work.tasks if not task.is_control]
    count, failed = len(asked), sum((task.table, task.row) in results.failures for task in asked)
    pending = sum(results.status(task.table, task.row) == Status.PENDING for task in asked)
    if stopped:
        once = f" once {job.stop_file} is gone" if stopping.has_stop_file(job.stop_file) else ""
        say(f"{job.path}: stopped on request with {pending + failed} tasks left; the same command carries on{once}")
        return STOPPED
    if pending:
        raise HmimpiError(f"{pending} rows did not reach {job.path}; is the disk full? The same command redoes them")
    if failed:
        # A status, not an exception: `converge` still reports the grids that did converge.
        return complain(HmimpiError(f"{failed} of {count} tasks did not converge; {job.path} holds the others"))
    say(f"{job.path}: all {count} tasks are done")
    return 0
