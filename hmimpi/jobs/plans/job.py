"""A job as the parallel machinery sees it: tasks with costs, and a file with a row for each."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hmimpi.jobs.store.layout import Header, TableLayout

#: A group pays if it is so many times quicker than a quarter of its ranks.
PAYING_GAIN = 1.5
#: The share of a task's time that more ranks do not shorten, where that was not measured.
SERIAL_FRACTION = 0.1
# How much more memory a distributed matrix and its factor take than those of one rank.
_HALO = 1.08


@dataclass(frozen=True)
class Cost:
    """The estimated time and memory of one task."""

    seconds: float  #: on one rank
    shared: float  #: bytes that a group's ranks divide among them
    replicated: float  #: bytes that each rank needs
    parts: int  #: the most ranks that the task can keep busy
    spread: float = 0  #: bytes that each rank of a group needs on top, however large the group is
    gathered: float = 0  #: bytes that its first rank needs on top of that
    has_set_up: bool = False  #: whether its memory is that of a set-up, which a group holds through its other tasks
    entries: float = 0  #: of the largest sparse matrix
    remedy: str = "fewer cells, a lower order, or more nodes"  #: what makes it fit in less memory
    serial: float = SERIAL_FRACTION  #: the share of its time that more ranks do not shorten

    @property
    def useful_ranks(self) -> int:
        """The largest group that pays for this task: from 1 to `parts` ranks, by Amdahl's law.

        A group of n ranks pays if it is at least `PAYING_GAIN` times as fast as one of n/4.
        """
        paying = (4 - PAYING_GAIN) / (PAYING_GAIN - 1) * (1 - self.serial) / self.serial
        return max(1, min(int(paying), self.parts))

    def seconds_on(self, ranks: int) -> float:
        """The task's elapsed time on a group of that size."""
        return self.seconds * (self.serial + (1 - self.serial) / min(ranks, self.parts))

    def bytes_on(self, ranks: int, first: bool = True) -> float:
        """The bytes that one rank needs in a group of `ranks`: the group's first rank if `first`, else any other."""
        if ranks == 1:
            return self.replicated + self.shared
        rank_bytes = self.replicated + self.spread + _HALO * self.shared / min(ranks, self.parts)
        return rank_bytes + self.gathered if first else rank_bytes


@dataclass(frozen=True)
class Task:
    """One unit of work for a rank group. Its result goes to the index `row` of the result file's `table`."""

    table: str
    row: int
    label: str
    cost: Cost
    key: Any = None  #: its own settings: two tasks of one table with equal keys have the same result
    is_control: bool = False  #: whether it only checks the tasks that were asked for, so that a job can do without it


@dataclass(frozen=True)
class TaskList:
    """All that a plan asks for: its `settings` as the file stores them, the file's `tables`, and the `tasks`.

    `fixed_settings` are the prefixes of those keys of the settings which --extend may not change.
    """

    settings: dict[str, Any]
    tables: dict[str, TableLayout]
    tasks: tuple[Task, ...]
    fixed_settings: tuple[str, ...]

    @property
    def row_counts(self) -> Counter[str]:
        return Counter(task.table for task in self.tasks)


@dataclass(frozen=True)
class Job:
    """A list of tasks, the file for their results, and how the user wants them run."""

    header: Header
    work: TaskList
    path: Path
    group_size: int | None  #: None leaves it to the schedule
    overwrite: bool
    extend: bool
    check_memory: bool
    stop_file: Path | None
    smallest_first: bool  #: the order in which a group works through its own tasks

    def with_work(self, work: TaskList) -> "Job":
        return replace(self, work=work, header=Header.of(self.header.kind, work.settings, self.header.input))
