"""The improved g of the levels of one N: the paper's terms but for its estimate dg5, and those of `qed_terms.py`."""

import math
from functools import partial

import numpy as np

from hmimpi.common.constants import BOHR_IN_FM, G_E_UNCERTAINTY
from hmimpi.common.ion import Ion
from hmimpi.theory.columns import Part
from hmimpi.theory.gfactor import qed_terms
from hmimpi.theory.gfactor.paper import NOISE, paper_g
from hmimpi.theory.gfactor.paper_terms import Tensor
from hmimpi.theory.lamb_shift import lamb_strength
from hmimpi.theory.terms import checked_columns, sums_of
from hmimpi.theory.vibration.calculations import SLOW_CONVERGENCE, Calculations, Needs
from hmimpi.theory.vibration.motion import Motion
from hmimpi.theory.vibration.stored_values import Arrays, ThreeBodyValues

NEEDS = Needs(curves=("anomaly_par", "bethe"), three_body=("p2_tensor",))


def improved_columns(ion: Ion, calculations: Calculations, paper: Arrays) -> Arrays:
    """The columns of `Part.IMPROVED`. `paper` holds those of the paper's theory."""
    estimate = calculations.estimate(partial(_improved_g, ion))
    g, change = estimate.best, estimate.error(*checked_columns(Part.IMPROVED))
    size = np.abs(g["dg5_fixed_s"]) + np.abs(g["dg5_shift_s"])
    # Until two resolutions agree on the first digits of the new terms, none of those is known.
    numerical = NOISE + SLOW_CONVERGENCE * change + np.where(change > 0.03 * size, 3 * size, 0)

    motion, curves = calculations.motion, calculations.motion.curves
    order_5 = {each: g[f"dg5_fixed_{each}"] + g[f"dg5_shift_{each}"] for each in "st"}
    recoil = {each: 4 / ion.float_masses[0] * (np.abs(paper[f"dg4_{each}"]) + np.abs(order_5[each])) for each in "st"}
    higher = np.abs(g["dg6_s"]) / 2
    # Hydrogen confirms only the isotropic part of the high energies' contact operator.
    V_bb = Tensor(curves.density * curves.curvature_par, curves.density * curves.curvature_perp)
    contact = ion.alpha**5 / math.pi * np.abs(V_bb.average(motion.nr).tensor(motion.N))

    scalar = [higher, recoil["s"], np.full_like(higher, G_E_UNCERTAINTY), paper["mixing_unc"], numerical]
    tensor = [higher * order_5["t"] / order_5["s"], recoil["t"], contact, paper["mixing_unc"], numerical]
    return g | {
        "g_s_improved_unc": np.linalg.norm(scalar, axis=0),
        "g_t_improved_unc": np.linalg.norm(tensor, axis=0) if motion.N else np.zeros_like(higher),
        "higher_order_unc": higher,
        "recoil_unc": recoil["s"],
        "contact_t_unc": contact,
        "numerical_improved_unc": numerical,
    }


def _improved_g(ion: Ion, motion: Motion, three_body: ThreeBodyValues) -> Arrays:
    """The new terms and the sums.

    `shift` is what the Lamb shift does to the lower orders by bending the curve, and the Dirac curve to kappa's.
    """
    alpha, kappa, curves, N, nr = ion.alpha, ion.g_e / 2 - 1, motion.curves, motion.N, motion.nr
    paper = paper_g(ion, motion, three_body)
    shifted = motion.on_dirac_curve(lamb_strength(alpha, curves.bethe) * curves.density)
    dirac = Tensor(curves.par, curves.perp).average(shifted - motion.rel)
    anomalous = qed_terms.anomalous(curves, alpha).average(shifted - nr)
    shift = Tensor(dirac.par + kappa * anomalous.par, dirac.perp + kappa * anomalous.perp)
    fixed = qed_terms.order_5_fixed(curves, alpha).average(nr)

    g = {
        # alpha^2 kappa <p_e^2 delta_ij - p_e^i p_e^j> on the three-body wavefunction, less the same at clamped nuclei.
        "dg3_recoil_s": alpha**2 * kappa * 2 * three_body.p2 / 3 - paper["dg3_s"],
        "dg3_recoil_t": -(alpha**2) * kappa * three_body.p2_tensor - paper["dg3_t"],
        "dg5_fixed_s": fixed.scalar(),
        "dg5_fixed_t": fixed.tensor(N),
        "dg5_shift_s": shift.scalar(),
        "dg5_shift_t": shift.tensor(N),
        "dg6_s": qed_terms.order_6(curves, alpha, ion.mean_square_radius / BOHR_IN_FM**2) @ nr,
    }

    return g | sums_of(Part.IMPROVED, paper | g | {"g_e": ion.g_e})
