"""The g factor of each level with its uncertainties, or the reason why it has none."""

import math

import numpy as np

from hmimpi.gfactor.averages import Averages, average
from hmimpi.gfactor.curves import Curves
from hmimpi.plans.scan import ScanPlan
from hmimpi.radial import reduced_mass
from hmimpi.state import Omission, State

# What the solvers' tolerances and the rounding of g itself leave, at either resolution.
_NOISE = 3e-15
# Beyond this, 2% of the whole effect of binding, the change between two resolutions is no guide.
_LARGEST_ERROR = 1e-6
# Hartree: a tenth of the closest spacing of the levels that are computed.
_LARGEST_MISMATCH = 1e-4


def compute_states(plan: ScanPlan, distances: np.ndarray, levels: np.ndarray) -> list[State | Omission]:
    """One entry for each row of `levels`, from the finished tables of a scan."""
    grid, mu = plan.averaging, reduced_mass(plan.float_masses)
    assert grid and plan.three_body, "a plan with levels has its grids"
    fine, rough, short = Curves.from_rows(distances), Curves.from_rows(distances, coarse=True), grid.coarser()
    best = fine.at(grid.R, plan.chebyshev)
    # Each source of error in turn is made worse: the finite elements, the interpolation, the radial grid.
    worse = [
        (rough.at(grid.R, plan.chebyshev), grid),
        (fine.at(grid.R, plan.chebyshev, coarse=True), grid),
        (fine.at(short.R, plan.chebyshev), short),
    ]
    # The error of a radial step oscillates with the step, so two three-body grids may agree by chance.
    # The averages on the very points of the three-body grid share its error.
    shared = plan.three_body.grid.within(fine.R[0], fine.R[-1])
    worse.append((fine.at(shared.R, plan.chebyshev), shared))
    entries: list[State | Omission] = []
    for N in map(int, np.unique(levels["N"])):
        rows = levels[levels["N"] == N]
        v, terms = rows["v"], (rows["scalar"], rows["tensor"])
        rough_terms = (rows["scalar"] + rows["scalar_delta"], rows["tensor"] + rows["tensor_delta"])
        result = average(best, grid, plan.constants, mu, N, v, terms)
        others = [average(curves, on, plan.constants, mu, N, v, terms) for curves, on in worse if on.points > v.max()]
        others.append(average(best, grid, plan.constants, mu, N, v, rough_terms))
        changes = [sum(np.abs(other.g[name] - result.g[name]) for other in others) for name in result.g]
        numerical = _NOISE + np.max(changes, axis=0)
        entries += [_entry(plan, row, result, i, float(numerical[i])) for i, row in enumerate(rows)]
    return entries


def _entry(plan: ScanPlan, row: np.ndarray, averages: Averages, i: int, numerical: float) -> State | Omission:
    N, v = int(row["N"]), int(row["v"])
    mismatch = abs(averages.energy[i] - row["energy"])
    # The nonadiabatic shift itself goes as mu^-3/2, and matters here for very light nuclei only.
    if not mismatch < _LARGEST_MISMATCH + reduced_mass(plan.float_masses) ** -1.5:
        reason = f"its adiabatic and three-body energies differ by {mismatch:.0e} hartree"
    elif not numerical < _LARGEST_ERROR:
        reason = f"the numerical error of g is about {numerical:.0e}"
    else:
        g = {name: float(values[i]) for name, values in averages.g.items()}
        return State(
            ion=plan.ion,
            N=N,
            v=v,
            energy=float(row["energy"]),
            **g,
            **_uncertainties(plan, g, float(averages.self_energy_estimate[i]), float(row["ungerade"]), numerical),
            mu_B=float(plan.constants.mu_B),
            g_e=float(plan.constants.g_e),
            constants=plan.constants_label,
        )
    return Omission(N, v, v, f"the grid does not resolve it: {reason}; refine [fem], [scan] or [three_body]")


def _uncertainties(
    plan: ScanPlan, g: dict[str, float], self_energy: float, ungerade: float, numerical: float
) -> dict[str, float]:
    """Four parts in quadrature. The first two are the paper's, which scales them by dg3_t/dg3_s for g_t.

    The adiabatic terms are averages over the gerade curve. They may be wrong by all of their size for
    the share of the time that the three-body wavefunction spends in ungerade states.
    """
    radiative_recoil = 2 * g["dg3_s"] / min(float(plan.constants.m_p), *plan.float_masses)
    qed = math.hypot(self_energy, radiative_recoil)
    mixing = ungerade * (abs(g["dg3_s"]) + abs(g["dg4_s"]) + abs(g["dg5_s"]))
    tensor_share = g["dg3_t"] / g["dg3_s"] if g["dg3_s"] else 1.0  # g_e = 2 has no such term
    return {
        "g_s_unc": math.hypot(qed, mixing, numerical),
        "g_t_unc": math.hypot(tensor_share * qed, mixing, numerical) if g["dg2_t"] else 0.0,
        "numerical_unc": numerical,
        "mixing_unc": mixing,
    }
