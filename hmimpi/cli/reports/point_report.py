"""The result of `point` as text and as JSON."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from hmimpi.common.digits import fixed
from hmimpi.common.notation import aligned, grouped, with_uncertainty
from hmimpi.common.process_limits import size
from hmimpi.dirac.refinement import Point
from hmimpi.dirac.solution_file import record_json
from hmimpi.solvers.twocentre.clamped_results import note_on

if TYPE_CHECKING:
    from hmimpi.dirac.elements import Estimate


def as_json(point: Point, properties: "Mapping[str, Estimate] | None") -> str:
    more = {"properties": {name: vars(each) for name, each in properties.items()}} if properties else {}
    return record_json({**point.record, **more})


def as_text(point: Point, properties: "Mapping[str, Estimate] | None") -> str:
    state, problem = point.state, point.problem
    nuclei, precision, orbital = problem.nuclei, problem.precision, problem.orbital
    Z1, Z2 = nuclei.charges

    def value(name: str) -> str:
        number = getattr(state, name)
        if name == "g_perp" and orbital.k > 1:
            return "0 (exact for m > 1/2)"
        return with_uncertainty(number, point.errors[name]) if point.errors else grouped(fixed(number, precision))

    distance = f"R = {nuclei.R:.12g} bohr{nuclei.distance_text}"
    rows = [["problem", f"{distance}, charges {Z1} and {Z2}, 1/alpha = {problem.alpha_inverse}"]]
    if any(nuclei.radii):
        rows.append(["nuclei", nuclei.sizes_text])
    if not problem.is_ground:
        gap = "" if point.why_no_g else f", roughly {state.gap:.0e} hartree from the nearest level of its kind"
        rows.append(["state", problem.label + gap])
    rows.append(["mesh", f"{point.mesh}, N_g = {point.mesh.n_g}, {precision} precision"])
    rows.append(["energy", f"{value('energy')} hartree"])
    rows += [["g", f"none: {point.why_no_g}"]] if point.why_no_g else [[g, value(g)] for g in ("g_par", "g_perp")]
    if problem.is_ground:
        rows.append(["Margenau", f"{value('g_margenau')} (exact for an atom only)"])
    checks = f"the paper's formulas minus ours: g_par {state.check_par:.0e}"
    if orbital.k > 1:
        rows.append(["checks", checks])
    else:
        rows.append(["checks", f"{checks}, g_perp {state.check_perp:.0e}"])
        rows.append(["", f"its two perpendicular integrals differ by {state.check_identity:.0e}"])
    rows.append(["residual", f"{state.residual:.0e}"])
    rows.append(["cost", f"{point.seconds:.1f} s; peak memory of each rank: {', '.join(map(size, point.peaks))}"])
    if unbound := note_on(state.energy):
        rows.append(["warning", unbound])
    if not point.errors:
        rows.append(["note", "these are the digits of this one mesh; `converge` shows how many are converged"])
    if not problem.is_ground and not point.errors:
        rows.append(["", "g can be wholly wrong, unless this mesh's error in E is far below the gap"])
    if not problem.is_ground or nuclei.extended:
        rows.append(["status", "Dirac values, without the anomaly or QED. Our own, not peer reviewed (docs/states.md)"])
    if not properties:
        return aligned(rows, left=[0, 1])
    table = aligned([[name, str(each)] for name, each in properties.items()], left=[0, 1])
    notice = "In atomic units; the ending _2 is for nucleus 2. Our own, not peer reviewed (docs/operators.md)"
    return "\n\n".join([aligned(rows, left=[0, 1]), table, notice])
