"""The tables of the result files: which results of which solvers make a task's row."""

from decimal import Decimal

from hmimpi.common.description import Columns, Quantity, describe
from hmimpi.jobs.plans.scan_plan import ScanPlan
from hmimpi.jobs.store.layout import ORIGIN, TableLayout
from hmimpi.jobs.store.row_values import columns_of
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.twocentre.clamped_results import (
    DiracState,
)

#: What the runner notes of every task.
COST = {
    "seconds": Quantity("s", "the task's elapsed time"),
    "ranks": Quantity("1", "the size of its group", int),
    "memory_peak": Quantity("byte", "the peak resident size so far of the group's largest rank"),
    "memory_total": Quantity("byte", "the sum of those peaks over the group"),
}
_PLACE = {"R": Quantity("bohr", "the distance of the nuclei", Decimal)} | describe(Mesh)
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

GRIDS = TableLayout(_PLACE | columns_of(DiracState) | _RESIDUAL | COST | ORIGIN, optional=frozenset({"gap"}))


def scan_tables(plan: ScanPlan) -> dict[str, TableLayout]:
    """The layout of each table of a scan's file, by name. Each value comes with its change to a coarser resolution."""
    tables = {}
    for name, results in plan.results.items():
        solved = {key: each for result in results for key, each in columns_of(result, compared=True).items()}
        tables[name] = TableLayout(_TASK_COLUMNS[name] | solved | COST | ORIGIN)
    return tables
