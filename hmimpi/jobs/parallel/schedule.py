"""The schedule: which group of MPI ranks does which task, within the nodes' memory.

The schedule is fixed before the work starts, so no rank ever waits for another group's answer: whether
one-sided MPI makes progress while its target computes depends on the MPI build.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from hmimpi.common.process_limits import ProcessLimit, size
from hmimpi.common.status import say
from hmimpi.errors import InputError
from hmimpi.jobs.parallel import memory
from hmimpi.jobs.plans.job import Task

# The share of a node's memory that a schedule may fill without a look at the others, since estimates can be low.
_COMFORTABLE = 0.66
# Seconds: how much longer a job may take for the sake of that margin.
_AFFORDABLE_DELAY = 30.0


@dataclass(frozen=True)
class Group:
    """Neighbouring ranks, and their tasks, longest first."""

    ranks: range
    tasks: tuple[Task, ...]

    @cached_property
    def seconds(self) -> float:
        """The estimated time of all its tasks."""
        return sum(task.cost.seconds_on(len(self.ranks)) for task in self.tasks)

    def bytes_on(self, first: bool) -> float:
        """The peak bytes of the group's first rank if `first`, else of any other.

        That is the largest three-body set-up, which stays in memory, plus the largest other task.
        """
        set_ups = [task.cost for task in self.tasks if task.cost.has_set_up]
        others = [task.cost for task in self.tasks if not task.cost.has_set_up]
        return sum(
            max((cost.bytes_on(len(self.ranks), first) for cost in costs), default=0) for costs in (set_ups, others)
        )

    def require_indices(self) -> None:
        """Raise InputError if a task's sparse matrix would overflow 32-bit indices on a rank of this group."""
        for task in self.tasks:
            memory.require_indices(task.cost.entries, len(self.ranks))


@dataclass(frozen=True)
class Node:
    """A machine: its ranks, its memory in bytes, the part of that which Slurm granted, and each rank's `ulimit`."""

    ranks: Sequence[int]
    memory: float
    granted: float = math.inf
    each_rank: ProcessLimit = ProcessLimit()


def default_group_size(tasks: Sequence[Task], ranks: int) -> int:
    """The group size that gives the longest task about the same share of all `ranks` as it has of the total work.

    That task then ends with the rest. The size is at most its `useful_ranks`, beyond which more ranks gain little.
    """
    if not tasks:
        return 1
    tasks = [task for task in tasks if not task.is_control] or tasks  # smaller groups would need more memory a rank
    longest = max((task.cost for task in tasks), key=lambda cost: cost.seconds)
    share = longest.seconds / sum(task.cost.seconds for task in tasks)
    return max(1, min(ranks // int(1 / share + 1e-9), longest.useful_ranks))


def schedule(tasks: Sequence[Task], ranks: int, group_size: int | None, stride: int = 1) -> list[Group]:
    """Split the `ranks` into groups, and give each task, longest first, to the group that would finish it first.

    A `group_size` of None means `default_group_size`; the last group may be smaller. With a `stride` of n, only every
    n-th group gets tasks. The others stay idle, and hold no memory.
    """
    step = min(group_size or default_group_size(tasks, ranks), ranks)
    members = [range(start, min(start + step, ranks)) for start in range(0, ranks, step)]
    shares: list[list[Task]] = [[] for _ in members]
    heaps: dict[int, list[tuple[float, int]]] = {}  # for each size of group, (seconds of work so far, group)
    for number in range(0, len(members), stride):
        heaps.setdefault(len(members[number]), []).append((0.0, number))
    for task in sorted(tasks, key=lambda task: -task.cost.seconds):
        end, number, n = min((heap[0][0] + task.cost.seconds_on(n), heap[0][1], n) for n, heap in heaps.items())
        heapq.heapreplace(heaps[n], (end, number))
        shares[number].append(task)
    return [Group(group, tuple(share)) for group, share in zip(members, shares, strict=True)]


def schedule_within_memory(tasks: Sequence[Task], nodes: Sequence[Node], group_size: int | None) -> list[Group]:
    """Distribute the tasks over rank groups so that they fit in the nodes' memory, or raise InputError.

    The usual schedule serves if it fills at most two thirds of every limit. Else it is the fastest that fits, or one up
    to 30 s slower that leaves more memory free. If only Slurm's grant is too small, which many sites do not enforce, it
    warns and takes the schedule that needs the least.
    """
    ranks = sum(len(node.ranks) for node in nodes)
    usual = schedule(tasks, ranks, group_size)
    if not tasks or _fullest(_loads(usual, nodes)).share <= _COMFORTABLE:
        return usual
    options = [
        _Option(groups, max(group.seconds for group in groups), _loads(groups, nodes))
        for groups in _alternatives(tasks, ranks, group_size)
    ]
    if fitting := sorted((option for option in options if option.share <= 1), key=lambda option: option.seconds):
        quick = [option for option in fitting if option.seconds <= fitting[0].seconds + _AFFORDABLE_DELAY]
        return min(quick, key=lambda option: max(option.share, _COMFORTABLE)).groups
    if possible := [option for option in options if option.enforced.share <= 1]:
        smallest = min(possible, key=lambda option: option.share)
        say(f"warning: {_fullest(smallest.loads)}, so the job may be killed. Ask for more with --mem-per-cpu")
        return smallest.groups
    least = min((option.enforced for option in options), key=lambda load: load.share)
    remedy = least.remedy or max((task.cost for task in tasks), key=lambda cost: cost.bytes_on(1)).remedy
    raise InputError(f"{least}. Use {remedy}; --no-memory-check starts it anyway")


@dataclass(frozen=True)
class _Load:
    """The bytes that a schedule needs, against one limit. `where` and `remedy` are phrases for the error message."""

    needed: float
    available: float
    where: str
    remedy: str = ""
    is_enforced: bool = True

    @property
    def share(self) -> float:
        return self.needed / max(self.available, 1)

    def __str__(self) -> str:
        return f"this needs about {size(self.needed)} of memory {self.where} {size(max(self.available, 0))}"


@dataclass(frozen=True)
class _Option:
    groups: list[Group]
    seconds: float
    loads: list[_Load]

    @property
    def share(self) -> float:
        return _fullest(self.loads).share

    @property
    def enforced(self) -> _Load:
        return _fullest([load for load in self.loads if load.is_enforced])


def _alternatives(tasks: Sequence[Task], ranks: int, group_size: int | None) -> Iterator[list[Group]]:
    """Schedules with fewer groups at work, and with groups of other sizes unless the user has chosen one."""
    powers = [2**n for n in range(ranks.bit_length())]
    sizes = [group_size] if group_size else sorted({default_group_size(tasks, ranks), *powers, ranks})
    for each in sizes:
        for stride in (stride for stride in [*powers, ranks] if stride == 1 or stride * each < 2 * ranks):
            yield schedule(tasks, ranks, each, stride)


def _loads(groups: Sequence[Group], nodes: Sequence[Node]) -> list[_Load]:
    of_rank: list[float] = []
    for group in groups:
        of_rank += [group.bytes_on(first=True)] + [group.bytes_on(first=False)] * (len(group.ranks) - 1)
    loads = []
    for node in nodes:
        rank_bytes, idle, limit = (
            [of_rank[rank] for rank in node.ranks],
            memory.BASE_PRIVATE * len(node.ranks),
            node.each_rank,
        )
        fewer = "fewer ranks on each node" if idle > sum(rank_bytes) else ""
        loads.append(_Load(idle + sum(rank_bytes), node.memory, "on a node that has", fewer))
        loads.append(_Load(idle + sum(rank_bytes), node.granted, "on a node where Slurm granted", is_enforced=False))
        if limit.flag:
            where = f"on one rank. {limit}, of which the libraries leave"
            loads.append(_Load(max(rank_bytes), limit.room, where, "a higher limit, more ranks, or a smaller problem"))
    return loads


def _fullest(loads: Sequence[_Load]) -> _Load:
    return max(loads, key=lambda load: load.share)
