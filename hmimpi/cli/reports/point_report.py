"""The result of `point`, as text or JSON. `peaks` holds each rank's peak memory in bytes."""

import json
from collections.abc import Sequence
from dataclasses import asdict

from hmimpi.cli.notation import aligned, grouped, with_uncertainty
from hmimpi.common.digits import fixed
from hmimpi.common.process_limits import MIB, size
from hmimpi.jobs.workers.single_point import Point
from hmimpi.solvers.twocentre.clamped_results import CHECK_COLUMNS, DIRAC_COLUMNS


def as_json(point: Point, seconds: float, peaks: Sequence[int]) -> str:
    state = point.state
    content = (
        {"n_g": point.mesh.n_g}
        | {name: fixed(getattr(state, name), point.precision) for name in (*DIRAC_COLUMNS, "g_margenau")}
        | {f"{name}_error": point.errors.get(name) for name in DIRAC_COLUMNS}
        | {name: getattr(state, name) for name in (*CHECK_COLUMNS, "residual")}
        | {"R": str(point.nuclei.R), "charges": [str(Z) for Z in point.nuclei.charges]}
        | {"alpha_inverse": str(point.alpha_inverse), "precision": point.precision, **asdict(point.mesh)}
        | {"seconds": round(seconds, 3), "peak_memory_mib": [round(peak / MIB) for peak in peaks]}
    )
    return json.dumps(content)


def as_text(point: Point, seconds: float, peaks: Sequence[int]) -> str:
    state, (Z1, Z2) = point.state, point.nuclei.charges

    def value(name: str) -> str:
        number = getattr(state, name)
        return with_uncertainty(number, point.errors[name]) if point.errors else grouped(fixed(number, point.precision))

    rows = [
        ["problem", f"R = {point.nuclei.R:.12g} bohr, charges {Z1} and {Z2}, 1/alpha = {point.alpha_inverse}"],
        ["mesh", f"{point.mesh}, N_g = {point.mesh.n_g}, {point.precision} precision"],
        ["energy", f"{value('energy')} hartree"],
        ["g_par", value("g_par")],
        ["g_perp", value("g_perp")],
        ["Margenau", f"{value('g_margenau')} (exact for an atom only)"],
        ["checks", f"the paper's formulas minus ours: g_par {state.check_par:.0e}, g_perp {state.check_perp:.0e}"],
        ["", f"its two perpendicular integrals differ by {state.check_identity:.0e}"],
        ["residual", f"{state.residual:.0e}"],
        ["cost", f"{seconds:.1f} s; peak memory of each rank: {', '.join(map(size, peaks))}"],
    ]
    if not point.errors:
        rows.append(["note", "these are the digits of this one mesh; `converge` shows how many are converged"])
    return aligned(rows, left=[0, 1])
