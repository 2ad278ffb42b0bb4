"""The paper's g for the levels of one N: its terms averaged over the vibration, their sum and its uncertainty."""

from functools import partial

import numpy as np

from hmimpi.common.ion import Ion
from hmimpi.theory.columns import Part
from hmimpi.theory.gfactor import paper_terms
from hmimpi.theory.gfactor.paper_terms import Tensor
from hmimpi.theory.terms import checked_columns, sums_of
from hmimpi.theory.vibration.calculations import Calculations
from hmimpi.theory.vibration.motion import Motion
from hmimpi.theory.vibration.stored_values import Arrays, ThreeBodyValues

#: What the solvers' tolerances and the rounding of g itself leave, at either resolution.
NOISE = 3e-15


def paper_columns(ion: Ion, calculations: Calculations) -> Arrays:
    """The columns of `Part.PAPER`.

    The uncertainty has four parts in quadrature. The first two are the paper's, which scales them by dg3_t/dg3_s
    for g_t. The adiabatic terms are averages over the gerade curve. They may be wrong by all of their size for the
    share of the time that the three-body wavefunction spends in ungerade states.
    """
    estimate = calculations.estimate(partial(paper_g, ion))
    g, numerical = estimate.best, NOISE + estimate.error(*checked_columns(Part.PAPER))
    motion = calculations.motion
    self_energy = paper_terms.self_energy_estimate(motion.curves, ion.alpha) @ motion.nr
    radiative_recoil = 2 * g["dg3_s"] / min(float(ion.constants.m_p), *ion.float_masses)
    qed = np.hypot(self_energy, radiative_recoil)
    mixing = calculations.three_body.ungerade * (np.abs(g["dg3_s"]) + np.abs(g["dg4_s"]) + np.abs(g["dg5_s"]))
    tensor_share = g["dg3_t"] / g["dg3_s"] if ion.g_e != 2 else 1.0  # g_e = 2 has no such term
    tensor = np.linalg.norm([tensor_share * qed, mixing, numerical], axis=0)
    return g | {
        "g_s_unc": np.linalg.norm([qed, mixing, numerical], axis=0),
        "g_t_unc": tensor if motion.N else np.zeros_like(tensor),
        "numerical_unc": numerical,
        "mixing_unc": mixing,
        "dg5_s_unc": np.abs(self_energy),
    }


def paper_g(ion: Ion, motion: Motion, three_body: ThreeBodyValues) -> Arrays:
    """The terms and sums of the paper's g.

    The term of order alpha^4 is what the Dirac g adds to the alpha^2 term with g_e = 2. Each of the two
    is averaged with the wavefunction of its own curve: the difference of those is of the same order.
    """
    alpha, g_e, curves, N, nr, rel = ion.alpha, ion.g_e, motion.curves, motion.N, motion.nr, motion.rel
    dirac_curve = Tensor(curves.par, curves.perp)
    dirac = dirac_curve.average(rel)
    leading = paper_terms.order_2(curves, alpha, 2.0).average(nr)
    dg2_nonrecoil = paper_terms.order_2(curves, alpha, g_e).average(nr)
    dg3 = paper_terms.order_3(curves, alpha, g_e).average(nr)
    dg4 = Tensor(dirac.par - leading.par, dirac.perp - leading.perp)

    g = {
        "dg2_s": alpha**2 * three_body.scalar,
        "dg3_s": dg3.scalar(),
        "dg4_s": dg4.scalar(),
        "dg5_s": paper_terms.order_5(curves, alpha) @ nr,
        "dg2_t": alpha**2 * three_body.tensor,
        "dg3_t": dg3.tensor(N),
        "dg4_t": dg4.tensor(N),
        "dirac_par": 2 + dirac.par,
        "dirac_perp": 2 + dirac.perp,
        "dg2_nonrecoil_s": dg2_nonrecoil.scalar(),
        "dg2_nonrecoil_t": dg2_nonrecoil.tensor(N),
        "nonrecoil_par": 2 + leading.par,
        "nonrecoil_perp": 2 + leading.perp,
        "rel_nrel": dirac_curve.scalar() @ (rel - nr),
    }
    return g | sums_of(Part.PAPER, g | {"g_e": g_e})
