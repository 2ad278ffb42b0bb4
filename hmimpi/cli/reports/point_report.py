"""The result of `point`, as text or JSON. `peaks` holds each rank's peak memory in bytes."""

import json
from collections.abc import Sequence
from dataclasses import asdict

from hmimpi.cli.notation import aligned, grouped, with_uncertainty
from hmimpi.common.digits import fixed
from hmimpi.common.process_limits import MIB, size
from hmimpi.jobs.workers.single_point import Point
from hmimpi.solvers.twocentre.clamped_results import CHECK_COLUMNS, DIRAC_COLUMNS, note_on
from hmimpi.solvers.twocentre.orbital import GROUND

_VALUES = (*DIRAC_COLUMNS, "g_margenau")


def as_json(point: Point, seconds: float, peaks: Sequence[int]) -> str:
    state, nuclei, precision, names = point.state, point.problem.nuclei, point.problem.precision, _with_values(point)
    content = (
        {"n_g": point.mesh.n_g}
        | {name: fixed(getattr(state, name), precision) if name in names else None for name in _VALUES}
        | {f"{name}_error": point.errors.get(name) for name in DIRAC_COLUMNS}
        | {name: getattr(state, name) for name in (*CHECK_COLUMNS, "residual")}
        | {"R": str(nuclei.R), "charges": [str(Z) for Z in nuclei.charges]}
        | {"alpha_inverse": str(point.problem.alpha_inverse), "precision": precision, **asdict(point.mesh)}
        | {"seconds": round(seconds, 3), "peak_memory_mib": [round(peak / MIB) for peak in peaks]}
        | {"state": point.problem.orbital.label(nuclei), "gap": None if point.problem.orbital == GROUND else state.gap}
        | {"note": note_on(state.energy, point.why_no_g)}
        | {"radii": [str(radius) for radius in nuclei.radii], "nucleus": nuclei.shape if any(nuclei.radii) else None}
    )
    return json.dumps(content)


def as_text(point: Point, seconds: float, peaks: Sequence[int]) -> str:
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
    if orbital != GROUND:
        gap = "" if point.why_no_g else f", roughly {state.gap:.0e} hartree from the nearest level of its kind"
        rows.append(["state", orbital.label(nuclei) + gap])
    rows.append(["mesh", f"{point.mesh}, N_g = {point.mesh.n_g}, {precision} precision"])
    rows.append(["energy", f"{value('energy')} hartree"])
    rows += [["g", f"none: {point.why_no_g}"]] if point.why_no_g else [[g, value(g)] for g in ("g_par", "g_perp")]
    if orbital == GROUND:
        rows.append(["Margenau", f"{value('g_margenau')} (exact for an atom only)"])
    checks = f"the paper's formulas minus ours: g_par {state.check_par:.0e}"
    if orbital.k > 1:
        rows.append(["checks", checks])
    else:
        rows.append(["checks", f"{checks}, g_perp {state.check_perp:.0e}"])
        rows.append(["", f"its two perpendicular integrals differ by {state.check_identity:.0e}"])
    rows.append(["residual", f"{state.residual:.0e}"])
    rows.append(["cost", f"{seconds:.1f} s; peak memory of each rank: {', '.join(map(size, peaks))}"])
    if unbound := note_on(state.energy):
        rows.append(["warning", unbound])
    if not point.errors:
        rows.append(["note", "these are the digits of this one mesh; `converge` shows how many are converged"])
    if orbital != GROUND and not point.errors:
        rows.append(["", "g can be wholly wrong, unless this mesh's error in E is far below the gap"])
    if orbital != GROUND or nuclei.extended:
        rows.append(["status", "Dirac values, without the anomaly or QED. Our own, not peer reviewed (docs/states.md)"])
    return aligned(rows, left=[0, 1])


def _with_values(point: Point) -> tuple[str, ...]:
    return ("energy",) if point.why_no_g else _VALUES if point.problem.orbital == GROUND else DIRAC_COLUMNS
