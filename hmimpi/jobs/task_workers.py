"""What a rank group computes for each kind of task, as the columns of its row."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from operator import attrgetter
from typing import Any

from mpi4py import MPI

from hmimpi.jobs.plans.job import Task
from hmimpi.jobs.plans.scan_plan import ScanPlan
from hmimpi.jobs.plans.study_plan import StudyPlan
from hmimpi.jobs.store.layout import values_of
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.selfenergy.anomaly import anomaly
from hmimpi.solvers.selfenergy.photon_energies import photon_energies
from hmimpi.solvers.selfenergy.self_energy_results import Anomaly
from hmimpi.solvers.selfenergy.sums import solve_self_energy
from hmimpi.solvers.threebody.level_results import EnergyValues, LevelValues, Momentum, SpinLevel
from hmimpi.solvers.threebody.level_solver import ThreeBody
from hmimpi.solvers.twocentre.clamped_results import (
    DiracSpin,
    DiracState,
    DiracValues,
    FirstOrder,
    Moments,
    SchroedingerSpin,
    SchroedingerState,
)
from hmimpi.solvers.twocentre.dirac import dirac_ground_state, find_start, solve_on_mesh
from hmimpi.solvers.twocentre.ground_state import GroundState
from hmimpi.solvers.twocentre.hyperfine import dirac_spin, schroedinger_spin
from hmimpi.solvers.twocentre.mesh_choice import coarser
from hmimpi.solvers.twocentre.moments import moments
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.problem import DiracProblem
from hmimpi.solvers.twocentre.schroedinger import expectation_values, relativistic_energy, schroedinger_ground_state

#: Results at one resolution, by the class that describes their columns.
Results = dict[type, Any]

# How each result of `SCAN_RESULTS` follows from a wavefunction.
_FROM_SCHROEDINGER: dict[type, Callable[[GroundState], Any]] = {
    SchroedingerState: expectation_values,
    SchroedingerSpin: schroedinger_spin,
    Moments: moments,
    FirstOrder: lambda state: FirstOrder(relativistic_energy(state)),
}
_FROM_DIRAC: dict[type, Callable[[GroundState], Any]] = {DiracSpin: dirac_spin, Anomaly: anomaly}
_FROM_THREE_BODY: dict[type, Callable[[ThreeBody], Any]] = {
    LevelValues: attrgetter("g_term"),
    SpinLevel: attrgetter("spin_terms"),
    Momentum: attrgetter("g_term.momentum"),
    EnergyValues: attrgetter("energy_terms"),
}


class ScanWorker:
    """Solves each task of a scan at two resolutions, and gives its row. Their difference is the error estimate.

    `comm` is the rank group. One with levels to solve also gets a `team`: the neighbouring ranks with which it builds
    the three-body basis, collectively.
    """

    def __init__(self, plan: ScanPlan, comm: MPI.Comm, team: MPI.Comm | None) -> None:
        self._plan, self._comm, ion, basis = plan, comm, plan.ion, plan.three_body
        bases = [basis, basis.coarser()] if basis and team else []
        self._three_body = [
            ThreeBody(comm, ion.float_masses, ion.g_e, each, ion.nuclei, float(ion.constants.m_p), team)
            for each in bases
        ]

    def __call__(self, task: Task) -> dict[str, float]:
        solve = {"levels": self._level, "distances": self._distance, "self_energy": self._self_energy}[task.table]
        return solve(task.row)

    def _distance(self, row: int) -> dict[str, float]:
        problem, mesh = self._plan.problem(self._plan.distances[row]), self._plan.meshes[row]
        rough = self._clamped(problem, coarser(mesh), None)
        fine = self._clamped(problem, mesh, rough)
        residual = max(fine[DiracValues].residual, fine[SchroedingerState].residual)
        return (
            {"R": float(problem.nuclei.R), "residual": residual}
            | values_of(Mesh, mesh)
            | self._compared("distances", fine, rough)
        )

    def _clamped(self, problem: DiracProblem, mesh: Mesh, rough: Results | None) -> Results:
        """Solve the Schrödinger and the Dirac equation on one mesh, and return the results by their class.

        The first guesses of the energies come from `rough`, the results on a coarser mesh. Without those, the Dirac
        guess is the Schrödinger energy plus its correction of order alpha^2.
        """
        comm, wanted = self._comm, self._plan.results["distances"]
        with ExitStack() as stack:
            guess = rough[SchroedingerState].energy_nr if rough else None
            state = schroedinger_ground_state(stack, comm, problem.nuclei, mesh, guess)
            solved = {kind: solve(state) for kind, solve in _FROM_SCHROEDINGER.items() if kind in wanted}
            if rough:
                estimate = float(rough[DiracValues].energy)
            else:
                first_order = solved.get(FirstOrder) or _FROM_SCHROEDINGER[FirstOrder](state)
                estimate = float(state.energy) + first_order.relativistic / problem.c**2
        with ExitStack() as stack:
            solved[DiracValues], wavefunction = dirac_ground_state(stack, comm, problem, mesh, estimate)
            return solved | {kind: solve(wavefunction()) for kind, solve in _FROM_DIRAC.items() if kind in wanted}

    def _self_energy(self, row: int) -> dict[str, float]:
        R, mesh = self._plan.self_energy[row]
        nuclei = Nuclei(R, self._plan.ion.charges)
        fine, rough = (
            {
                type(result): result
                for result in solve_self_energy(self._comm, nuclei, each, photon_energies(nuclei, coarse))
            }
            for each, coarse in ((mesh, False), (coarser(mesh), True))
        )
        return {"R": float(R)} | values_of(Mesh, mesh) | self._compared("self_energy", fine, rough)

    def _level(self, row: int) -> dict[str, float]:
        N, v = self._plan.levels[row]
        solved, wave = [], None
        for problem in reversed(self._three_body):
            wave = problem.solve(N, v, rough=wave)
            solved.append({kind: _FROM_THREE_BODY[kind](problem)(wave) for kind in self._plan.results["levels"]})
        rough, fine = solved
        assert wave
        return {"N": N, "v": v, "residual": wave.residual} | self._compared("levels", fine, rough)

    def _compared(self, table: str, fine: Results, rough: Results) -> dict[str, float]:
        """A row's columns: each value X of the `fine` results, and X_delta, the `rough` value minus the fine one."""
        parts = (values_of(kind, fine[kind], rough[kind]) for kind in self._plan.results[table])
        return {name: value for part in parts for name, value in part.items()}


class StudyWorker:
    """Solves the Dirac equation for each task of a study, and gives its row. A problem's grids share a first guess."""

    def __init__(self, plan: StudyPlan, comm: MPI.Comm, _team: MPI.Comm | None) -> None:
        self._plan, self._comm = plan, comm
        self._start = cache(partial(find_start, comm))

    def __call__(self, task: Task) -> dict[str, float]:
        problem, mesh = self._plan.tables[task.table][task.row]
        control = self._plan.tables["controls"][self._plan.control_rows[problem]]
        state, _ = solve_on_mesh(self._comm, problem, mesh, self._start(*control))
        place = {"R": float(problem.nuclei.R), "residual": state.residual} | values_of(Mesh, mesh)
        return place | values_of(DiracState, state) | {"graded": mesh.graded}
