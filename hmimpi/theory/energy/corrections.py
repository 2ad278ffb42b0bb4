"""The relativistic, finite-size and QED terms of the energies of the levels of one N, in hartree.

The orders alpha^2 to alpha^4 are the theory of Korobov, Hilico and Karr, Phys. Rev. Lett. 118, 233001. That of order
alpha^5 is hmimpi's own model. The coefficients from order alpha^3 on are recalled, and were not checked against
their sources.
"""

import math
from functools import partial

import numpy as np

from hmimpi.common.ion import Ion
from hmimpi.theory.columns import EnergyValue, Part
from hmimpi.theory.energy.budget import size_shift, total_uncertainty
from hmimpi.theory.lamb_shift import HYDROGEN_BETHE, lamb_strength
from hmimpi.theory.state import columns_of_part
from hmimpi.theory.vibration.calculations import Calculations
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


def energy_columns(ion: Ion, calculations: Calculations) -> Arrays:
    """The columns of `Part.ENERGY`."""
    compute = partial(_energies, ion)
    columns, errors = calculations.estimate(compute)
    change = np.max([errors[name] for name in ("energy", *columns_of_part(Part.ENERGY, EnergyValue))], axis=0)
    worse = {
        "energy_mesh_change": calculations.coarser_meshes,
        "energy_curve_change": calculations.truncated_curves,
        "energy_basis_change": calculations.coarser_basis,
    }
    columns |= {name: compute(*pair)["energy_qed"] - columns["energy_qed"] for name, pair in worse.items()}
    columns["energy_qed_num"] = _NOISE + change
    del columns["energy"]
    return columns | {"energy_qed_unc": total_uncertainty(ion, columns)}


def _energies(ion: Ion, motion: Motion, level: ThreeBodyValues) -> Arrays:
    alpha, curves, nr, ell = ion.alpha, motion.curves, motion.nr, math.log(ion.alpha**-2)
    D = level.density1 + level.density2
    bethe = (curves.density * curves.bethe) @ nr / (curves.density @ nr)
    # <P_a^4>, as the squared norm of the nuclei's Laplacian on the adiabatic level.
    P4 = np.sum((2 * motion.adiabatic.mu * (motion.energies - motion.adiabatic.potential[:, None])) ** 2 * nr, axis=0)
    nuclear_motion = -(alpha**2) * P4 * sum(1 / (8 * m**3) for m in ion.float_masses)

    dE, U_lamb = curves.energy - curves.energy_nr, lamb_strength(alpha, curves.bethe) * curves.density
    dirac = (dE - alpha**2 * curves.relativistic) @ nr + motion.second_order(dE)
    # These two nearly cancel: take both or neither.
    excess = 3 / 4 * alpha**2 * (curves.lamb_excess * U_lamb) @ nr
    stretching = motion.second_order(dE + U_lamb) - motion.second_order(dE)
    molecular_bethe = -4 / 3 * alpha**3 * (curves.density * (curves.bethe - HYDROGEN_BETHE)) @ nr

    terms = {
        "de2": alpha**2 * _order_2(ion, level) + nuclear_motion,
        "de_size": size_shift(ion, level.density1, level.density2),
        "de3": alpha**3 * _order_3(ion, level, bethe),
        "de4": alpha**4 * D * _ORDER_4 + dirac,
        "de5": alpha**5 * D * (-(ell**2) + _ORDER_5_LOGARITHM * ell + _ORDER_5) + excess + stretching,
    }
    on_the_gerade_curve = np.sum(np.abs([nuclear_motion, molecular_bethe, dirac, excess, stretching]), axis=0)
    return terms | {
        "energy": level.energy,
        "energy_qed": level.energy + (terms["de2"] + terms["de_size"] + terms["de3"] + terms["de4"] + terms["de5"]),
        "de3_bethe": molecular_bethe,
        "de5_excess": excess,
        "energy_mixing_unc": level.ungerade * on_the_gerade_curve,
        "nuclear_kinetic": -level.energy - level.p2 / 2,  # by the virial theorem
        "density1": level.density1,
        "density2": level.density2,
    }


def _order_2(ion: Ion, level: ThreeBodyValues) -> np.ndarray:
    """-<p_e^4>/8 + pi D/2 + sum_a [S(p_e, P_a; r_a)/(2 m_a) + pi D_a/(2 m_a^2)] - S(P_1, P_2; R)/(2 m_1 m_2)

    The nucleus's own Darwin term is for spin 1/2 only: the deuteron's radius already holds it.
    """
    (m1, m2), densities = ion.float_masses, (level.density1, level.density2)
    total = -level.p4 / 8 + math.pi * sum(densities) / 2 + level.retardation_e / 2 - level.retardation_n / (2 * m1 * m2)
    for nucleus, D_a in zip(ion.nuclei or (), densities, strict=False):
        if nucleus.spin == 1 / 2:
            total = total + math.pi * D_a / (2 * nucleus.mass**2)
    return total


def _order_3(ion: Ion, level: ThreeBodyValues, bethe: np.ndarray) -> np.ndarray:
    """The Lamb shift, the recoil and the nucleus's self-energy, with b_a = beta - ln(1 + 1/m_a):

    sum_a {(4/3)(l - b_a - ln 2 + 19/30) D_a + [(2/3)(l/2 - 4 (b_a + ln 2) + 31/3) D_a - (14/3) Q_a]/m_a
           + (4/3)(l + ln m_a - b_a - ln 2) D_a/m_a^2}
    """
    ell, total = math.log(ion.alpha**-2), -14 / 3 * level.recoil_q
    for m, D_a in zip(ion.float_masses, (level.density1, level.density2), strict=True):
        b = bethe - math.log(1 + 1 / m)
        recoil, own = 2 / 3 * (ell / 2 - 4 * (b + _LN2) + 31 / 3), 4 / 3 * (ell + math.log(m) - b - _LN2)
        total = total + (lamb_strength(ion.alpha, b) / ion.alpha**3 + recoil / m + own / m**2) * D_a
    return total
