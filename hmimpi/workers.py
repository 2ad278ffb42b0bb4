"""What a rank group computes for each kind of task, as the columns of its row."""

from collections.abc import Mapping
from dataclasses import asdict
from decimal import Decimal
from functools import cached_property

from mpi4py import MPI

from hmimpi.digits import split_decimal
from hmimpi.parallel.job import Task
from hmimpi.plans.scan import ScanPlan
from hmimpi.plans.study import StudyPlan
from hmimpi.store.layout import CHECK_COLUMNS, DIRAC_COLUMNS
from hmimpi.threebody.levels import ThreeBody
from hmimpi.twocentre.dirac import DiracState, solve_dirac
from hmimpi.twocentre.meshes import coarser
from hmimpi.twocentre.nuclei import Nuclei
from hmimpi.twocentre.schroedinger import solve_schroedinger


class ScanWorker:
    """Solves each task twice. The change to the coarser resolution becomes the error estimate."""

    def __init__(self, plan: ScanPlan, comm: MPI.Comm) -> None:
        self._plan, self._comm = plan, comm

    def __call__(self, task: Task) -> dict[str, float]:
        return self._level(task.row) if task.table == "levels" else self._distance(task.row)

    def _distance(self, row: int) -> dict[str, float]:
        plan, comm, c = self._plan, self._comm, self._plan.constants.alpha_inverse
        nuclei, mesh = Nuclei(plan.distances[row], plan.charges), plan.meshes[row]
        # Each energy is the estimate for the next solve.
        rough_nr = solve_schroedinger(comm, nuclei, coarser(mesh))
        fine_nr = solve_schroedinger(comm, nuclei, mesh, rough_nr.energy)
        estimate = rough_nr.energy * (1 - rough_nr.energy / (2 * float(c) ** 2))  # as for an atom
        rough = solve_dirac(comm, nuclei, coarser(mesh), c, plan.precision, estimate)
        fine = solve_dirac(comm, nuclei, mesh, c, plan.precision, float(rough.energy))
        return (
            {"R": float(nuclei.R), **asdict(mesh)}
            | _with_deltas(asdict(fine_nr), asdict(rough_nr), rename={"energy": "energy_nr"})
            | _two_words(fine, DIRAC_COLUMNS)
            | {f"{name}_delta": float(getattr(rough, name) - getattr(fine, name)) for name in DIRAC_COLUMNS}
            | {"residual": max(fine.residual, fine_nr.residual)}
        )

    def _level(self, row: int) -> dict[str, float]:
        N, v = self._plan.levels[row]
        fine, rough = (problem.level(N, v) for problem in self._three_body)
        return {"N": N, "v": v, "residual": fine.residual} | _with_deltas(asdict(fine), asdict(rough), rename={})

    @cached_property
    def _three_body(self) -> list[ThreeBody]:
        """Built at a group's first level, and kept for the others."""
        plan = self._plan
        assert plan.three_body, "a plan with levels has a basis"
        resolutions = plan.three_body, plan.three_body.coarser()
        return [ThreeBody(self._comm, plan.float_masses, float(plan.constants.g_e), each) for each in resolutions]


class StudyWorker:
    """Solves the Dirac equation on one grid."""

    def __init__(self, plan: StudyPlan, comm: MPI.Comm) -> None:
        self._plan, self._comm = plan, comm

    def __call__(self, task: Task) -> dict[str, float]:
        plan, grid = self._plan, self._plan.grids[task.row]
        state = solve_dirac(self._comm, grid.nuclei, grid.mesh, plan.alpha_inverse, plan.precision)
        return (
            {"R": float(grid.nuclei.R), **asdict(grid.mesh)}
            | _two_words(state, (*DIRAC_COLUMNS, "g_margenau"))
            | {name: getattr(state, name) for name in (*CHECK_COLUMNS, "residual")}
        )


def _two_words(state: DiracState, names: tuple[str, ...]) -> dict[str, float]:
    columns = {}
    for name in names:
        value: Decimal = getattr(state, name)
        columns[name], columns[f"{name}_low"] = split_decimal(value)
    return columns


def _with_deltas(fine: Mapping[str, float], rough: Mapping[str, float], rename: Mapping[str, str]) -> dict[str, float]:
    columns = {}
    for name in fine.keys() - {"residual"}:
        column = rename.get(name, name)
        columns[column], columns[f"{column}_delta"] = fine[name], rough[name] - fine[name]
    return columns
