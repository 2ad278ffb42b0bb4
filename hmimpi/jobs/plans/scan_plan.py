"""The plan of a scan: the distances with their meshes, and the levels with their basis."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from hmimpi.common.ion import NO_SPINS, POINT_CURVES, UNIT_CHARGES, Ion
from hmimpi.common.quantum_numbers import Omission
from hmimpi.common.radial_grid import RadialGrid
from hmimpi.jobs.inputs.kinds import MESH
from hmimpi.solvers.fem.mesh import Mesh, MeshRequest
from hmimpi.solvers.scan_results import SCAN_RESULTS
from hmimpi.solvers.threebody.resolution import Resolution
from hmimpi.solvers.twocentre.mesh_choice import SELF_ENERGY, choose_mesh
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.orbital import GROUND
from hmimpi.solvers.twocentre.problem import DiracProblem

NO_QED_SUM = "charges other than 1 give curves against R only: the QED sum and the levels need unit charges"


@dataclass(frozen=True)
class ScanPlan:
    """Everything that decides a scan's results. The levels are (N, v)."""

    ion: Ion
    states: dict[str, Any]
    distances: tuple[Decimal, ...]
    chebyshev: bool  #: whether the distances are Chebyshev points in ln R, or a user's list
    precision: str
    meshes: tuple[Mesh, ...]
    levels: tuple[tuple[int, int], ...]
    omitted: tuple[Omission, ...]
    three_body: Resolution | None
    averaging: RadialGrid | None
    self_energy: tuple[tuple[Decimal, Mesh], ...]  #: its own distances, which are Chebyshev points, and their meshes

    def problem(self, R: Decimal) -> DiracProblem:
        """The Dirac problem at one of the distances."""
        return DiracProblem(Nuclei(R, self.ion.charges), GROUND, self.ion.constants.alpha_inverse, self.precision)

    @property
    def ion_as_used(self) -> Ion:
        """The ion without its radii if the scan has no self-energy, since nothing else uses them."""
        return self.ion if self.self_energy else replace(self.ion, given_radii=None)

    @property
    def warnings(self) -> list[str]:
        unused = [] if self.ion_as_used == self.ion else [f"ion.radii is not used. {POINT_CURVES}"]
        return self.ion_as_used.warnings + unused

    @property
    def remarks(self) -> list[str]:
        """Notes for the user: suspicious values of the ion, and the results that this scan will not deliver."""
        remarks = [f"warning: {warning}" for warning in self.warnings]
        remarks += [NO_QED_SUM] if self.ion.charges != UNIT_CHARGES else []
        remarks += [NO_SPINS] if self.levels and not self.has_spin else []
        remarks += self.ion.energy_gaps if self.self_energy else []
        return remarks + [f"left out: {omission}" for omission in self.omitted]

    @property
    def has_spin(self) -> bool:
        """Whether the scan computes the spin structure."""
        return bool(self.levels and self.ion.nuclei)

    @cached_property
    def results(self) -> dict[str, list[type]]:
        """For each table of the file, the result classes whose fields are its columns."""
        wanted = {"always": True, "levels": self.levels, "spins": self.has_spin, "self_energy": self.self_energy}
        tables: dict[str, list[type]] = {}
        for result, storage in SCAN_RESULTS.items():
            if wanted[storage.purpose]:
                tables.setdefault(storage.table, []).append(result)
        return tables

    def to_settings(self) -> dict[str, Any]:
        """The plan as a result file stores it: nested like the input, each setting before those derived from it."""
        basis = asdict(self.three_body) if self.three_body else None
        return self.ion.to_settings() | {
            "states": self.states,
            "scan": {"R": self.distances, "chebyshev": self.chebyshev},
            "fem": {"precision": self.precision} | _mesh_settings(self.meshes),
            "three_body": basis and basis.pop("grid") | basis,
            "averaging": self.averaging and asdict(self.averaging),
            "self_energy": {"R": [R for R, _ in self.self_energy]}
            | _mesh_settings([mesh for _, mesh in self.self_energy]),
            "levels": self.levels,
            "omitted": [asdict(omission) for omission in self.omitted],
        }

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "ScanPlan":
        """The inverse of `to_settings`, after a trip through JSON, where decimals are text."""
        fem, basis = settings["fem"], settings["three_body"]
        plan = cls(
            ion=Ion.from_settings(settings),
            states=settings["states"],
            distances=tuple(map(Decimal, settings["scan"]["R"])),
            chebyshev=settings["scan"]["chebyshev"],
            precision=fem["precision"],
            meshes=_stored_meshes(fem),
            levels=tuple(map(tuple, settings["levels"])),
            omitted=tuple(Omission(**omission) for omission in settings["omitted"]),
            three_body=basis
            and Resolution(
                RadialGrid(basis["R_min"], basis["R_max"], basis["points"]),
                basis["degree"],
                basis["beta"],
                basis["L_max"],
            ),
            averaging=settings["averaging"] and RadialGrid(**settings["averaging"]),
            self_energy=(),
        )
        if stored := settings.get("self_energy"):
            return replace(plan, self_energy=tuple(zip(map(Decimal, stored["R"]), _stored_meshes(stored), strict=True)))
        return with_self_energy(plan, {})  # a file from before there was any


def _mesh_settings(meshes: Sequence[Mesh]) -> dict[str, Any]:
    return {key: [getattr(mesh, key) for mesh in meshes] for key in ("nu", "order", "d_max", "cells")}


def _stored_meshes(stored: dict[str, Any]) -> tuple[Mesh, ...]:
    return tuple(map(Mesh, stored["cells"], stored["order"], stored["nu"], stored["d_max"]))


def with_self_energy(plan: ScanPlan, table: dict[str, Any]) -> ScanPlan:
    """The plan with the self-energy's distances and meshes, from the input's [self_energy] `table`.

    They span the range of R of the averages. A plan without levels, or with `compute = false`, stays as it is.
    """
    if not (plan.averaging and plan.three_body and table.get("compute", True)):
        return plan
    grids = plan.averaging, plan.three_body.grid
    R_min = max(min(grid.R_min for grid in grids), float(plan.distances[0]))
    R_max = min(max(grid.R_max for grid in grids), float(plan.distances[-1]))
    points = math.ceil(9.5 + 0.7 * min(R_max, 40) + 3 * max(math.log(0.5 / R_min), 0))  # for 3e-14 in g
    distances = chebyshev_points(R_min, R_max, table.get("points", points))
    request = MeshRequest(**{key: value for key, value in table.items() if key in MESH})
    meshes = (choose_mesh(DiracProblem(Nuclei(R, UNIT_CHARGES)), SELF_ENERGY, request) for R in distances)
    return replace(plan, self_energy=tuple(zip(distances, meshes, strict=True)))


def chebyshev_points(R_min: float, R_max: float, points: int) -> tuple[Decimal, ...]:
    """`points` distances from `R_min` to `R_max` inclusive, as Chebyshev points in ln R, rounded to ten digits."""
    width = math.log(R_max / R_min)
    fractions = (1 - np.cos(np.linspace(0, np.pi, points))) / 2
    return tuple(Decimal(f"{R:.10g}") for R in R_min * np.exp(width * fractions))
