"""What a job can take over from the file that is already at its output. Nothing is written here.

A finished row is kept if its task is still wanted and its table is up to date. Any other is computed again.
"""

import json
import os
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hmimpi.errors import InputError
from hmimpi.jobs.plans.job import Job, Task, TaskList
from hmimpi.jobs.plans.revisions import is_outdated
from hmimpi.jobs.plans.study_plan import StudyPlan
from hmimpi.jobs.plans.task_lists import replanned_tasks, stored_tasks
from hmimpi.jobs.store.layout import Status, TableLayout
from hmimpi.jobs.store.reading import ResultFile, read_results

_ADVICE = "Choose another output with -o, or replace it with --overwrite"


@dataclass(frozen=True)
class Resumption:
    """The tasks that are `left` to do, and the finished rows that are `carried` into the new file, by (table, row)."""

    left: tuple[Task, ...]
    carried: dict[tuple[str, int], np.ndarray] = field(default_factory=dict)
    has_same_settings: bool = False
    remarks: tuple[str, ...] = ()
    dropped: int = 0  #: finished rows that are not carried, for whose sake a copy of the file is kept

    @property
    def is_complete(self) -> bool:
        """Whether the existing file already has all results, with the same settings."""
        return self.has_same_settings and not self.left


def continued_plan(job: Job, plan: StudyPlan) -> StudyPlan:
    """The plan in a study's file if that was made from the same input, and else the given one.

    The stored meshes may differ from those that this release would begin with: an earlier release chose them, or a
    series was refined to reach its tolerance.
    """
    with suppress(InputError):  # `resume` says what is wrong with the file
        if not job.overwrite and (header := read_results(job.path).header).kind == job.header.kind:
            is_same = not _changed_keys(replanned_tasks(job.path, header), job.work)
            return StudyPlan.from_settings(json.loads(header.settings)) if is_same else plan
    return plan


def require_file(job: Job) -> None:
    """Raise InputError if the job's output exists and is no regular file, such as a folder or a device."""
    if os.path.exists(job.path) and not job.path.is_file():  # noqa: PTH110 - Path.exists raises in a closed folder
        hint = "; end it with / to put the file in that folder" if job.path.is_dir() else ""
        raise InputError(f"the output {job.path} is not a regular file{hint}")


def resume(job: Job) -> Resumption:
    """Compare the job with any file at its output, and find the tasks left to do and the rows to keep.

    Raises InputError for a file that the job must leave alone, or cannot write.
    """
    if job.overwrite or not job.path.exists() or job.path.stat().st_size == 0:
        resumed = Resumption(job.work.tasks)
    else:
        try:
            resumed = _take_over(job, read_results(job.path))
        except InputError as error:
            raise InputError(f"{error}. {_ADVICE}") from None
    if resumed.is_complete or not job.path.exists() or os.access(job.path, os.W_OK):
        return resumed
    if resumed.has_same_settings and all(task.is_control for task in resumed.left):
        return replace(resumed, left=())
    raise InputError(f"cannot write {job.path}: it is read-only")


def _take_over(job: Job, results: ResultFile) -> Resumption:
    if results.header.kind != job.header.kind:
        raise InputError(f"{job.path} holds a {results.header.kind}, not a {job.header.kind}")
    stored = stored_tasks(job.path, results)
    _require_known(job, results, stored)
    same_settings = not _changed_keys(stored, job.work)
    extended = not same_settings and _is_extended(job, results, stored)

    wanted = {(task.table, task.key): task for task in job.work.tasks}
    finished = [task for task in stored.tasks if results.status(task.table, task.row) == Status.DONE]
    carried, reasons = {}, Counter[str]()
    for task in finished:
        row, layout = results.tables[task.table][task.row], job.work.tables.get(task.table)
        outdated = layout and _why_outdated(task.table, layout, row)
        if task.is_control and not task.key.is_that_of(row):
            continue
        if not outdated and (successor := wanted.get((task.table, task.key))):
            carried[task.table, successor.row] = row
        elif task.is_control:
            continue
        elif outdated:
            reasons[f"of the table {task.table} are redone: {outdated}"] += 1
        else:
            reasons["are not in this input" if extended else "are redone: this release has other defaults"] += 1

    asked = sum(not task.is_control for task in finished)
    remarks = [f"kept {asked - reasons.total()} of its {asked} finished tasks"] if extended else []
    remarks += [f"{count} finished tasks {reason}" for reason, count in reasons.items()]
    left = tuple(task for task in job.work.tasks if (task.table, task.row) not in carried)
    return Resumption(left, carried, same_settings, tuple(remarks), reasons.total())


def _why_outdated(table: str, layout: TableLayout, row: np.ndarray) -> str | None:
    """The reason why a finished row has to be computed again, if there is one."""
    if is_outdated(table, row):
        return "their solver has since been corrected"
    return None if layout.columns.keys() - layout.optional <= set(row.dtype.names or ()) else "they lack newer columns"


def _require_known(job: Job, results: ResultFile, stored: TaskList) -> None:
    """Raise InputError if the file has settings, tables or columns that this release does not know.

    A later release wrote such a file, and rewriting it would lose them.
    """
    unknown = _flatten(json.loads(results.header.settings)).keys() - _flatten(stored.settings).keys()
    for name, rows in results.tables.items():
        layout = stored.tables.get(name)
        unknown |= set(rows.dtype.names or ()) - set(layout.row_type.names or ()) if layout else {name}
    if unknown:
        raise InputError(f"{job.path} is from a later hmimpi, with {min(unknown)}; upgrade this one")


def _is_extended(job: Job, results: ResultFile, stored: TaskList) -> bool:
    """Whether the job changes the file's settings, in a way that --extend permits. Raises InputError for any other.

    The file's input is planned again by this release, so that a changed default does not count.
    """
    earlier = replanned_tasks(job.path, results.header)
    changed = _changed_keys(earlier, job.work)
    old, new = _flatten(earlier.settings), _flatten(job.work.settings)
    fixed = [key for key in changed if key.startswith(stored.fixed_settings) and old.get(key) is not None]
    if fixed or (changed and not job.extend):
        key = (fixed or changed)[0]
        difference = f"{key} is {_brief(old.get(key))} there and {_brief(new.get(key))} here"
        hint = "That is another problem, which --extend cannot take" if fixed else "--extend keeps the unchanged tasks"
        raise InputError(f"{job.path} was made with other settings: {difference}. {hint}")
    return bool(changed)


def _changed_keys(before: TaskList, after: TaskList) -> list[str]:
    """The keys, such as fem.order, of the settings that differ: those that a user sets before those derived."""
    old, new = _flatten(before.settings), _flatten(after.settings)
    return [key for key in new | old if old.get(key) != new.get(key)]


def _flatten(settings: dict[str, Any]) -> dict[str, Any]:
    """Nested settings as one dict with keys such as fem.order, and with each value as JSON would store it."""
    flat: dict[str, Any] = {}
    for name, value in json.loads(json.dumps(settings, default=str)).items():
        flat |= {f"{name}.{key}": each for key, each in value.items()} if isinstance(value, dict) else {name: value}
    return flat


def _brief(value: Any) -> str:
    if not isinstance(value, list):
        return "not set" if value is None else str(value)
    if len(value) > 2 and all(each == value[0] for each in value):
        return str(value[0])
    if len(value) > 6:
        return f"[{value[0]}, ..., {value[-1]}] ({len(value)} values)"
    return f"[{', '.join(map(str, value))}]"
