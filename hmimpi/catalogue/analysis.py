"""From a scan's file to its states: the serial stage that `post` and `lookup` share."""

import json
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hmimpi.catalogue.contents import Catalogue
from hmimpi.common.arguments import first_few
from hmimpi.common.description import describe
from hmimpi.common.quantum_numbers import Omission
from hmimpi.common.radial_grid import reduced_mass
from hmimpi.errors import HmimpiError, InputError
from hmimpi.jobs.plans.job import Task, TaskList
from hmimpi.jobs.plans.revisions import is_outdated, revision_of
from hmimpi.jobs.plans.scan_plan import ScanPlan
from hmimpi.jobs.plans.task_lists import stored_tasks
from hmimpi.jobs.store.layout import Status
from hmimpi.jobs.store.reading import ResultFile, read_results
from hmimpi.theory.columns import Part
from hmimpi.theory.energy import polarisability
from hmimpi.theory.energy.emission_curves import EmissionCurves
from hmimpi.theory.levels import compute_states
from hmimpi.theory.spin import assembly
from hmimpi.theory.spin.coefficients import SpinCoefficients
from hmimpi.theory.state import WHERE_THE_MODEL_HOLDS, State, columns_of_part
from hmimpi.theory.vibration.calculations import calculations_by_rotation
from hmimpi.theory.vibration.interpolation import SampledCurves, curves_at
from hmimpi.theory.vibration.motion import AdiabaticCurve

_IN_EVERY_RELEASE = ("distances", "levels")  # a file of release 1.0 is finished without the other tables
_NEED_SELF_ENERGY = (Part.IMPROVED, Part.ENERGY)


@dataclass(frozen=True)
class Analysis:
    """The post-processed contents of a scan's file: its plan, its tables and the levels that follow from them."""

    plan: ScanPlan
    distances: np.ndarray  #: the rows of that table which converged
    curves: list[SampledCurves]  #: the tables against R of which every row converged
    catalogue: Catalogue
    failures: list[str]  #: a line for each task that did not converge
    lacking: list[str]  #: the outputs that the plan asks for, and for which the file does not hold all that is needed


def analyse(path: Path) -> Analysis:
    """Read a scan's file and compute its levels. Raises HmimpiError, saying how to finish it, if it has tasks left."""
    results = read_results(path)
    if results.header.kind != "scan":
        raise InputError(f"{path} holds a convergence study; `converge` with its input prints that")
    settings = json.loads(results.header.settings)
    plan, work = ScanPlan.from_settings(settings), stored_tasks(path, results)
    _require_finished(path, results, work.tasks)
    failures = [
        f"{task.label} did not converge: {results.failures[task.table, task.row]}"
        for task in work.tasks
        if (task.table, task.row) in results.failures
    ]
    done = {name: rows[rows["status"] == Status.DONE] for name, rows in results.tables.items() if name in work.tables}
    curves = [
        SampledCurves(done[name], spectral)
        for name, spectral in (("distances", plan.chebyshev), ("self_energy", True))
        if name in done and len(done[name]) == len(results.tables[name])
    ]

    entries, spins = _levels(plan, results, done, curves)
    states = tuple(entry for entry in entries if isinstance(entry, State))
    omitted = [*plan.omitted, *(entry for entry in entries if isinstance(entry, Omission))]
    omitted.sort(key=lambda each: (each.N, each.v_first))
    origin: dict[str, Any] = {"input": results.header.input, "settings": settings, "versions": results.versions}
    origin["revisions"] = {name: _revision(name, rows) for name, rows in done.items()}
    catalogue = Catalogue(
        plan.ion.name, states, tuple(omitted), origin, tuple(spins), _emission_curves(plan, curves) if states else None
    )
    lacking = _lacking(plan, catalogue)
    if lacking and not failures and _is_current(work, done):
        raise AssertionError(f"State describes {', '.join(lacking)}, which nothing computes")
    return Analysis(plan, done["distances"], curves, catalogue, failures, lacking)


def _require_finished(path: Path, results: ResultFile, tasks: Sequence[Task]) -> None:
    expected = [task for task in tasks if task.table in (*results.tables, *_IN_EVERY_RELEASE)]
    if missing := [task for task in expected if results.status(task.table, task.row) == Status.PENDING]:
        named = first_few([task.label for task in missing], separator="; ")
        raise HmimpiError(
            f"{path} is unfinished: {len(missing)} of {len(expected)} tasks are missing "
            f"({named}). To finish it, run its scan again, "
            f"on any number of ranks: mpirun -n K python -m hmimpi.scan INPUT -o {shlex.quote(str(path))}"
        )


def _levels(
    plan: ScanPlan, results: ResultFile, done: dict[str, np.ndarray], curves: list[SampledCurves]
) -> tuple[list[State | Omission], list[SpinCoefficients]]:
    if len(done["distances"]) < len(plan.distances):
        return [Omission(N, v, v, "it needs a distance that did not converge") for N, v in plan.levels], []
    entries: list[State | Omission] = [
        Omission(N, v, v, f"it did not converge: {results.failures['levels', row]}")
        for row, (N, v) in enumerate(plan.levels)
        if results.status("levels", row) != Status.DONE
    ]
    spins: list[SpinCoefficients] = []
    if not (plan.averaging and plan.three_body):
        return entries, spins

    ion, mu = plan.ion, reduced_mass(plan.ion.float_masses)
    for calculations in calculations_by_rotation(curves, done["levels"], mu, plan.averaging, plan.three_body.grid):
        entries += (states := compute_states(ion, calculations))
        if ion.nuclei and calculations.has(assembly.NEEDS):
            coefficients = assembly.compute_coefficients(ion, ion.nuclei, calculations)
            spins += [spin for spin, state in zip(coefficients, states, strict=True) if isinstance(state, State)]
    return entries, spins


def _emission_curves(plan: ScanPlan, tables: list[SampledCurves]) -> EmissionCurves | None:
    if (grid := plan.averaging) and (curves := curves_at(tables, grid.R)).has(*polarisability.NEEDS.curves):
        potential = AdiabaticCurve.of(grid, reduced_mass(plan.ion.float_masses), curves).potential
        moments = curves.theta, curves.lean, curves.alpha_par, curves.alpha_perp
        return EmissionCurves(grid.R_min, grid.R_max, *(each.tolist() for each in (potential, *moments)))
    return None


def _lacking(plan: ScanPlan, catalogue: Catalogue) -> list[str]:
    """The outputs that the plan asks for and the catalogue lacks: whole calculations first, then single columns."""
    if not catalogue.states:
        return []
    lacking = []
    if plan.has_spin and not catalogue.spins:
        lacking.append("the spin structure (spin.csv, `lines`, `identify` and `fit`)")
    empty = [name for name in describe(State) if all(getattr(state, name) is None for state in catalogue.states)]
    for part in Part:
        columns = columns_of_part(part)
        if set(columns) <= set(empty):
            lacking += [part.value] if plan.self_energy or part not in _NEED_SELF_ENERGY else []
            empty = [name for name in empty if name not in columns]
    return lacking + [name for name in empty if name not in WHERE_THE_MODEL_HOLDS]


def _is_current(work: TaskList, done: dict[str, np.ndarray]) -> bool:
    """Whether a file has all the columns that a scan with the self-energy stores today."""
    return "self_energy" in done and all(work.tables[name].row_type == rows.dtype for name, rows in done.items())


def _revision(table: str, rows: np.ndarray) -> int:
    """The solver revision to record for a table: the oldest among its outdated `rows`, or the current one if none is.

    A row is outdated if a later correction of the solver concerns it.
    """
    return min((int(row["revision"]) for row in rows if is_outdated(table, row)), default=revision_of(table))
