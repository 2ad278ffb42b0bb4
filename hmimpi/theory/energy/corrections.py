"""The relativistic, finite-size and QED terms of the energies of the levels of one N, in hartree.

The orders alpha^2 to alpha^4 are the theory of Korobov, Hilico and Karr, Phys. Rev. Lett. 118, 233001. That of order
alpha^5 is hmimpi's own model. Hydrogen's coefficients agree with a third party's transcription of CODATA 2018. The
molecular form of the recoil term, and the operators behind the excess epsilon, are quoted from memory, and not checked
against their sources.
"""

import math
from functools import partial

import numpy as np

from hmimpi.common.ion import Ion
from hmimpi.theory.columns import Part
from hmimpi.theory.energy.budget import size_shift, total_uncertainty
from hmimpi.theory.lamb_shift import HYDROGEN_BETHE, lamb_strength
from hmimpi.theory.terms import checked_columns, sums_of
from hmimpi.theory.vibration.calculations import Calculations, Needs
from hmimpi.theory.vibration.motion import Motion
from hmimpi.theory.vibration.stored_values import Arrays, ThreeBodyValues

# What rounding leaves of a three-body energy.
_NOISE = 5e-15
_LN2 = math.log(2)
# Hydrogen 1S, over D. At order alpha^4: self-energy, vacuum polarisation, and two loops.
_ORDER_4 = 4 * math.pi * (139 / 128 - _LN2 / 2) + 5 * math.pi / 48 + 0.538941 / math.pi
# At order alpha^5, the logarithm's coefficient and the rest: self-energy, Uehling, Wichmann-Kroll, and two loops.
_ORDER_5_LOGARITHM = 28 / 3 * _LN2 - 21 / 20 - 2 / 15
_ORDER_5 = -30.29024 - 0.618724 + 0.0557 - 21.554 / math.pi


NEEDS = Needs(curves=("relativistic", "lamb_excess"), three_body=("p4",))


def energy_columns(ion: Ion, calculations: Calculations) -> Arrays:
    """The columns of `Part.ENERGY`."""
    estimate = calculations.estimate(partial(_energies, ion))
    columns = {name: values for name, values in estimate.best.items() if name != "energy"}
    columns |= {f"energy_{cause}_change": estimate.changes[cause]["energy_qed"] for cause in ("mesh", "curve", "basis")}
    columns["energy_qed_num"] = _NOISE + estimate.error("energy", *checked_columns(Part.ENERGY))
    return columns | {"energy_qed_unc": total_uncertainty(ion, columns)}


def _energies(ion: Ion, motion: Motion, three_body: ThreeBodyValues) -> Arrays:
    alpha, curves, nr, ell = ion.alpha, motion.curves, motion.nr, math.log(ion.alpha**-2)
    D = three_body.density1 + three_body.density2
    bethe = (curves.density * curves.bethe) @ nr / (curves.density @ nr)
    # <P_a^4>, as the squared norm of the nuclei's Laplacian on the adiabatic level.
    P4 = np.sum((2 * motion.adiabatic.mu * (motion.energies - motion.adiabatic.potential[:, None])) ** 2 * nr, axis=0)
    nuclear_motion = -(alpha**2) * P4 * sum(1 / (8 * m**3) for m in ion.float_masses)

    dE, U_lamb = curves.energy - curves.energy_nr, lamb_strength(alpha, curves.bethe) * curves.density
    dE_twice = motion.second_order(dE)
    dirac = (dE - alpha**2 * curves.relativistic) @ nr + dE_twice
    # These two nearly cancel: take both or neither.
    excess = 3 / 4 * alpha**2 * (curves.lamb_excess * U_lamb) @ nr
    stretching = motion.second_order(dE + U_lamb) - dE_twice
    molecular_bethe = -4 / 3 * alpha**3 * (curves.density * (curves.bethe - HYDROGEN_BETHE)) @ nr

    terms = {
        "de2": alpha**2 * _order_2(ion, three_body) + nuclear_motion,
        "de_size": size_shift(ion, three_body.density1, three_body.density2),
        "de3": alpha**3 * _order_3(ion, three_body, bethe),
        "de4": alpha**4 * D * _ORDER_4 + dirac,
        "de5": alpha**5 * D * (-(ell**2) + _ORDER_5_LOGARITHM * ell + _ORDER_5) + excess + stretching,
    }
    on_the_gerade_curve = np.sum(np.abs([nuclear_motion, molecular_bethe, dirac, excess, stretching]), axis=0)
    columns = terms | {
        "energy": three_body.energy,
        "de3_bethe": molecular_bethe,
        "de5_excess": excess,
        "energy_mixing_unc": three_body.ungerade * on_the_gerade_curve,
        "nuclear_kinetic": -three_body.energy - three_body.p2 / 2,  # by the virial theorem
        "density1": three_body.density1,
        "density2": three_body.density2,
    }
    return columns | sums_of(Part.ENERGY, columns)


def _order_2(ion: Ion, three_body: ThreeBodyValues) -> np.ndarray:
    """-<p_e^4>/8 + pi D/2 + sum_a [S(p_e, P_a; r_a)/(2 m_a) + pi D_a/(2 m_a^2)] - S(P_1, P_2; R)/(2 m_1 m_2)

    The nucleus's own Darwin term is for spin 1/2 only: the deuteron's radius already holds it.
    """
    (m1, m2), densities = ion.float_masses, (three_body.density1, three_body.density2)
    total = (
        -three_body.p4 / 8
        + math.pi * sum(densities) / 2
        + three_body.retardation_e / 2
        - three_body.retardation_n / (2 * m1 * m2)
    )
    for nucleus, D_a in zip(ion.nuclei or (), densities, strict=False):
        if nucleus.spin == 1 / 2:
            total = total + math.pi * D_a / (2 * nucleus.mass**2)
    return total


def _order_3(ion: Ion, three_body: ThreeBodyValues, bethe: np.ndarray) -> np.ndarray:
    """The Lamb shift, the recoil and the nucleus's self-energy, with b_a = beta - ln(1 + 1/m_a):

    sum_a {(4/3)(l - b_a - ln 2 + 19/30) D_a + [(2/3)(l/2 - 4 (b_a + ln 2) + 31/3) D_a - (14/3) Y_a]/m_a
           + (4/3)(l + ln m_a - b_a - ln 2) D_a/m_a^2}
    """
    ell, total = math.log(ion.alpha**-2), -14 / 3 * three_body.recoil_q
    for m, D_a in zip(ion.float_masses, (three_body.density1, three_body.density2), strict=True):
        b = bethe - math.log(1 + 1 / m)
        recoil, of_nucleus = 2 / 3 * (ell / 2 - 4 * (b + _LN2) + 31 / 3), 4 / 3 * (ell + math.log(m) - b - _LN2)
        total = total + (lamb_strength(ion.alpha, b) / ion.alpha**3 + recoil / m + of_nucleus / m**2) * D_a
    return total
