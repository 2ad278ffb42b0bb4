"""From a scan's input to its plan: deciding whatever the input leaves open."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from hmimpi.common.ion import UNIT_CHARGES
from hmimpi.common.quantum_numbers import Omission
from hmimpi.common.radial_grid import RadialGrid
from hmimpi.jobs.inputs.document import Document
from hmimpi.jobs.inputs.schemas import charges_of, ion_of
from hmimpi.jobs.plans.scan_plan import ScanPlan, chebyshev_points, with_self_energy
from hmimpi.jobs.plans.survey import LevelExtent, resolution_for, survey
from hmimpi.solvers.fem.mesh import MeshRequest
from hmimpi.solvers.threebody.resolution import Resolution
from hmimpi.solvers.twocentre.mesh_choice import CURVES, FULL, choose_mesh
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.problem import DiracProblem

#: The fewest distances through which curves are interpolated for an average.
MIN_DISTANCES = 10


@dataclass(frozen=True)
class _Levels:
    """A plan's levels as (N, v), those left out, their three-body basis, and the radial grid for their averages.

    The defaults are for a scan without levels.
    """

    levels: tuple[tuple[int, int], ...] = ()
    omitted: tuple[Omission, ...] = ()
    three_body: Resolution | None = None
    averaging: RadialGrid | None = None


def plan_scan(document: Document) -> ScanPlan:
    """The plan of a scan's input, with every setting that it leaves open decided. Raises InputError for a bad one."""
    charges = charges_of(document)
    states = _states(document) if charges == UNIT_CHARGES else {}
    ion = ion_of(document, needs_masses=bool(states))
    if states:
        distances, levels = _plan_levels(document, ion.float_masses, states)
    else:
        distances, levels = _distances(document, 0.2 / float(max(charges)), 20 / float(max(charges))), _Levels()

    fem = dict(document.tables["fem"])
    precision = fem.pop("precision", "double")
    quality = CURVES if precision == "double" else replace(FULL[precision], fineness=None)
    plan = ScanPlan(
        ion=ion,
        states=states,
        distances=distances,
        chebyshev="R" not in document.tables["scan"],
        precision=precision,
        meshes=tuple(choose_mesh(DiracProblem(Nuclei(R, charges)), quality, MeshRequest(**fem)) for R in distances),
        self_energy=(),
        **vars(levels),
    )
    return with_self_energy(plan, document.tables["self_energy"])


def _plan_levels(
    document: Document, masses: tuple[float, float], states: dict[str, Any]
) -> tuple[tuple[Decimal, ...], _Levels]:
    """The scan's distances, and the plan for those wanted `states` that lie within the input's ranges of R.

    `masses` are in electron masses. Raises InputError for too few distances, or if no level can be computed.
    """
    extents, omitted = survey(masses, states["N"], states.get("v") or range(states["v_max"] + 1))
    _require_levels(document, extents, omitted)
    needed = resolution_for(masses, extents).grid
    distances = _distances(document, needed.R_min, needed.R_max)
    if len(distances) < MIN_DISTANCES:
        key = "scan.R" if "R" in document.tables["scan"] else "scan.points"
        raise document.error(key, f"must give at least {MIN_DISTANCES} distances for the averages of [states]")

    basis, (R_min, R_max) = document.tables["three_body"], (float(distances[0]), float(distances[-1]))
    ranges = {"scan": (R_min, R_max), "three_body": (float(basis.get("R_min", 0)), float(basis.get("R_max", "inf")))}
    extents, outside = _contained(extents, ranges)
    omitted = sorted(omitted + outside, key=lambda omission: (omission.N, omission.v_first))
    _require_levels(document, extents, omitted)

    default = resolution_for(masses, extents)
    averaging = RadialGrid.with_step(
        max(R_min, default.grid.R_min), min(R_max, default.grid.R_max), default.grid.step / 1.25
    )
    levels = tuple((extent.N, extent.v) for extent in extents)
    return distances, _Levels(levels, tuple(omitted), _override(default, basis), averaging)


def _states(document: Document) -> dict[str, Any]:
    """The levels asked for, as a dict: "v_max", the list "N", and a list "v" unless every v up to v_max is wanted.

    It is empty for an input with [scan] and no [states], which asks for curves alone. Raises InputError unless v and N
    each have either a list or a maximum.
    """
    table = document.tables["states"]
    if not table and document.tables["scan"]:
        return {}
    for name, meaning in (("v", "vibrational"), ("N", "rotational")):
        if name in table and f"{name}_max" in table:
            raise document.error(f"states.{name}", f"and states.{name}_max cannot both be given")
        if name not in table and f"{name}_max" not in table:
            advice = f"give the highest {meaning} level to compute, or a list states.{name}"
            raise document.error(f"states.{name}_max", f"is missing; {advice}")
    v = list(table.get("v") or range(table["v_max"] + 1))
    gaps = {"v": v} if len(v) <= v[-1] else {}
    return {"v_max": v[-1], **gaps, "N": list(table.get("N") or range(table["N_max"] + 1))}


def _distances(document: Document, R_min: float, R_max: float) -> tuple[Decimal, ...]:
    """The scan's distances in bohr: the input's list scan.R, or else Chebyshev points in ln R.

    `R_min` and `R_max` are the defaults of those keys. Raises InputError for keys of [scan] that do not go together.
    """
    table = document.tables["scan"]
    if "R" in table:
        if len(table) > 1:
            raise document.error("scan.R", "is a list of distances, and excludes R_min, R_max and points")
        return table["R"]
    R_min, R_max = float(table.get("R_min", R_min)), float(table.get("R_max", R_max))
    if R_max < 1.01 * R_min:
        raise document.error("scan.R_max", f"({R_max:g}) must be at least 1% above scan.R_min ({R_min:g})")
    return chebyshev_points(R_min, R_max, table.get("points", math.ceil(12 + 10 * math.log(R_max / R_min))))


def _contained(
    extents: list[LevelExtent], ranges: dict[str, tuple[float, float]]
) -> tuple[list[LevelExtent], list[Omission]]:
    """Split levels into those that the scan's ranges of R cover, and an `Omission` for each of the others.

    A level is covered if its `core`, the range of R that holds nearly all of its wavefunction, lies within each of the
    `ranges`. Those map the name of an input's table to its (R_min, R_max), in bohr.
    """
    inside, outside = [], []
    for extent in extents:
        low, high = extent.core
        if tables := [name for name, (R_min, R_max) in ranges.items() if low < R_min or high > R_max]:
            reason = f"the grid does not contain it: [{tables[0]}] must reach from R = {low:.2f} to {high:.2f}"
            reason += ", which R_min and R_max set"
            outside.append(Omission(extent.N, extent.v, extent.v, reason))
        else:
            inside.append(extent)
    return inside, outside


def _require_levels(document: Document, extents: list[LevelExtent], omitted: list[Omission]) -> None:
    if not extents:
        raise document.error("states", f"has no level that can be computed. {omitted[0]}")


def _override(resolution: Resolution, table: dict[str, Any]) -> Resolution:
    """A three-body resolution with the keys of the input's [three_body] `table` applied.

    A new range of R keeps the grid's step, unless the table also sets `points`.
    """
    grid, rest = resolution.grid, {key: table[key] for key in ("degree", "L_max") if key in table}
    R_min, R_max = float(table.get("R_min", grid.R_min)), float(table.get("R_max", grid.R_max))
    if "points" in table:
        grid = RadialGrid(R_min, R_max, table["points"])
    elif (R_min, R_max) != (grid.R_min, grid.R_max):
        grid = RadialGrid.with_step(R_min, R_max, grid.step)
    return replace(resolution, grid=grid, beta=float(table.get("beta", resolution.beta)), **rest)
