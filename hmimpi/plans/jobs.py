"""A plan and the flags of its command, as a job for rank groups."""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any

from hmimpi.errors import InputError
from hmimpi.parallel.job import Job, Task
from hmimpi.plans.costs import dirac_cost, distance_cost, level_cost
from hmimpi.plans.scan import ScanPlan
from hmimpi.plans.study import StudyPlan
from hmimpi.settings.document import Document
from hmimpi.store.layout import Header


def scan_tasks(plan: ScanPlan) -> list[Task]:
    """One task for each level and one for each distance."""
    tasks = []
    if plan.three_body:
        cost = level_cost(plan.three_body, alike=plan.float_masses[0] == plan.float_masses[1])
        tasks += [Task("levels", row, f"level N = {N}, v = {v}", cost) for row, (N, v) in enumerate(plan.levels)]
    for row, (R, mesh) in enumerate(zip(plan.distances, plan.meshes, strict=True)):
        cost = distance_cost(mesh, plan.charges[0] == plan.charges[1], plan.precision)
        tasks.append(Task("distances", row, f"distance R = {R:.10g}", cost))
    return tasks


def scan_job(plan: ScanPlan, document: Document, flags: Namespace) -> Job:
    path = flags.output or Path(f"{document.path.stem}.h5")
    return _job("scan", plan.to_settings(), scan_tasks(plan), path, document, flags)


def study_job(plan: StudyPlan, document: Document, flags: Namespace) -> Job:
    tasks = [
        Task(
            "grids",
            row,
            f"grid R = {grid.nuclei.R:.10g}, {grid.mesh}",
            dirac_cost(grid.mesh, grid.nuclei.mirrored, plan.precision),
        )
        for row, grid in enumerate(plan.grids)
    ]
    folder = flags.output or Path(f"{document.path.stem}-results")
    return _job("study", plan.to_settings(), tasks, folder / "study.h5", document, flags)


def _job(
    kind: str, settings: dict[str, Any], tasks: list[Task], path: Path, document: Document, flags: Namespace
) -> Job:
    if os.path.realpath(path) == os.path.realpath(document.path):
        raise InputError(f"the output {path} is the input file")
    return Job(
        header=Header.of(kind, settings, document.text),
        tasks=tuple(tasks),
        path=path,
        group_size=flags.group_size or document.tables["parallel"].get("group_size"),
        overwrite=flags.overwrite,
        check_memory=not flags.no_memory_check,
        # A process only knows its peak memory so far, which is a grid's own if the grids grow.
        smallest_first=kind == "study",
    )
