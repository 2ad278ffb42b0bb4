"""A job as the parallel machinery sees it: tasks with costs, and a file with a row for each."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hmimpi.jobs.store.layout import Header, TableLayout

# The share of a task's time that more ranks do not shorten.
_SERIAL_FRACTION = 0.1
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

    def seconds_on(self, ranks: int) -> float:
        """The task's elapsed time on a group of that size."""
        return self.seconds * (_SERIAL_FRACTION + (1 - _SERIAL_FRACTION) / min(ranks, self.parts))

    def bytes_on(self, ranks: int, first: bool = True) -> float:
        """The memory of the first rank, or of another, in a group of that size."""
        if ranks == 1:
            return self.replicated + self.shared
        own = self.replicated + self.spread + _HALO * self.shared / min(ranks, self.parts)
        return own + self.gathered if first else own


@dataclass(frozen=True)
class Task:
    """What one group computes at a time, and the row that holds its result."""

    table: str
    row: int
    label: str
    cost: Cost
    key: Hashable = None  #: its own settings: two tasks of one table with equal keys have the same result
    is_control: bool = False  #: whether it only checks the tasks that were asked for, so that a job can do without it


@dataclass(frozen=True)
class TaskList:
    """All that a plan asks for. `fixed_settings` are the beginnings of the keys that --extend may not change."""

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
