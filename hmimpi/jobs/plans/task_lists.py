"""The tasks of a plan, or of the settings stored in a result file, and the tables that take their rows."""

import json
from decimal import Decimal
from functools import cache, partial
from pathlib import Path

from hmimpi.common.description import Columns, Quantity, describe
from hmimpi.errors import InputError
from hmimpi.jobs.inputs import schemas
from hmimpi.jobs.inputs.document import parse_document
from hmimpi.jobs.plans.costs import dirac_cost, distance_cost, level_cost, self_energy_cost
from hmimpi.jobs.plans.job import Task, TaskList
from hmimpi.jobs.plans.scan_choices import plan_scan
from hmimpi.jobs.plans.scan_plan import ScanPlan
from hmimpi.jobs.plans.study_plan import StudyPlan, plan_study
from hmimpi.jobs.store.layout import ORIGIN, Header, TableLayout, columns_of
from hmimpi.jobs.store.reading import ResultFile
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.twocentre.clamped_results import DiracState

#: What the runner notes of every task.
COST = {
    "seconds": Quantity("s", "the task's elapsed time"),
    "ranks": Quantity("1", "the size of its group", int),
    "memory_peak": Quantity("byte", "the peak resident size so far of the group's largest rank"),
    "memory_total": Quantity("byte", "the sum of those peaks over the group"),
}
_PLACE = {"R": Quantity("bohr", "the distance of the nuclei", Decimal)} | describe(Mesh)
_GRADED = {"graded": Quantity("1", "1 if the cells are graded, else 0; the settings then hold their edges", int)}
_RESIDUAL = {"residual": Quantity("1", "the true residual of the eigenproblem, relative")}
# The columns of each table that are no result of a solver.
_TASK_COLUMNS: dict[str, Columns] = {
    "distances": _PLACE | _RESIDUAL,
    "levels": {
        "N": Quantity("1", "the rotational quantum number", int),
        "v": Quantity("1", "the vibrational one", int),
        "residual": Quantity("hartree", "the norm of (H − E) ψ"),
    },
    "self_energy": _PLACE,
}

GRIDS = TableLayout(_PLACE | columns_of(DiracState) | _RESIDUAL | _GRADED | COST | ORIGIN, frozenset({"gap", "graded"}))


def scan_tables(plan: ScanPlan) -> dict[str, TableLayout]:
    """The layout of each table of a scan's file, by name. Each value comes with its change to a coarser resolution."""
    tables = {}
    for name, results in plan.results.items():
        solved = {key: each for result in results for key, each in columns_of(result, compared=True).items()}
        tables[name] = TableLayout(_TASK_COLUMNS[name] | solved | COST | ORIGIN)
    return tables


def scan_tasks(plan: ScanPlan) -> TaskList:
    """One task for each level, for each distance, and for each distance of the self-energy."""
    ion, tasks = plan.ion, []
    if plan.three_body:
        cost_of = cache(partial(level_cost, plan.three_body, ion.float_masses[0] == ion.float_masses[1]))
        for row, (N, v) in enumerate(plan.levels):
            key = N, v, plan.three_body, ion.nuclei
            tasks.append(Task("levels", row, f"level v = {v}, N = {N}", cost_of(N), key))
    for row, (R, mesh) in enumerate(zip(plan.distances, plan.meshes, strict=True)):
        tasks.append(Task("distances", row, f"distance R = {R:.10g}", distance_cost(plan.problem(R), mesh), (R, mesh)))
    for row, (R, mesh) in enumerate(plan.self_energy):
        tasks.append(Task("self_energy", row, f"self-energy R = {R:.10g}", self_energy_cost(mesh), (R, mesh)))
    fixed = "ion.", "constants.", "masses", "fem.precision"
    return TaskList(plan.to_settings(), scan_tables(plan), tuple(tasks), fixed)


def study_tasks(plan: StudyPlan) -> TaskList:
    """One task for each grid, companion and control."""
    tasks = []
    for table, grids in plan.tables.items():
        for row, grid in enumerate(grids):
            is_control, (problem, mesh) = table == "controls", grid
            label = f"{'control' if is_control else 'grid'} {problem.prefix}R = {problem.nuclei.R:.10g}, {mesh}"
            tasks.append(Task(table, row, label, dirac_cost(*grid), grid, is_control))
    fixed = "constants.", "study.charges", "study.radii", "study.nucleus", "fem.precision"
    return TaskList(plan.to_settings(), dict.fromkeys(plan.tables, GRIDS), tuple(tasks), fixed)


def stored_tasks(path: Path, results: ResultFile) -> TaskList:
    """The tasks that a file's stored settings describe, one for each row. `path` is for the message.

    Raises InputError if a table has another number of rows.
    """
    settings = json.loads(results.header.settings)
    if results.header.kind == "scan":
        work = scan_tasks(ScanPlan.from_settings(settings))
    else:
        work = study_tasks(StudyPlan.from_settings(settings))
    counts = work.row_counts
    if any(len(rows) != counts[name] for name, rows in results.tables.items() if name in work.tables):
        raise InputError(f"{path} is damaged: its tables do not match its settings")
    return work


def replanned_tasks(path: Path, header: Header) -> TaskList:
    """The tasks that this release would plan for a file's stored input; an earlier one may have had other defaults."""
    is_scan = header.kind == "scan"
    document = parse_document(path, header.input, schemas.SCAN if is_scan else schemas.STUDY)
    document.tables["fem"]["precision"] = json.loads(header.settings)["fem"]["precision"]  # a flag may have set it
    return scan_tasks(plan_scan(document)) if is_scan else study_tasks(plan_study(document))
