"""The Breit-Pauli spin coefficients, from the three-body expectation values."""

import math

import numpy as np

from hmimpi.common.constants import BOHR_IN_FM
from hmimpi.common.ion import Ion, Nucleus
from hmimpi.theory.vibration.stored_values import Arrays, ThreeBodyValues


def _gamma(ion: Ion, nucleus: Nucleus) -> float:
    return nucleus.g / (2 * float(ion.constants.m_p))


def contact_coupling(ion: Ion, nucleus: Nucleus) -> float:
    """b_a/D_a = -(8 pi/3) alpha^2 gamma_e gamma_a, in Hz."""
    return 4 * math.pi / 3 * ion.alpha**2 * ion.g_e * _gamma(ion, nucleus) * float(ion.constants.hartree)


def quadrupole_coupling(ion: Ion, nucleus: Nucleus, three_body: ThreeBodyValues, a: str) -> np.ndarray:
    """q_a for 1 fm^2, in Hz."""
    gradient = float(ion.constants.hartree) / BOHR_IN_FM**2 * (three_body[f"dipole{a}"] - three_body.dipole12)
    return gradient / (nucleus.spin * (2 * nucleus.spin - 1)) if nucleus.spin >= 1 else 0 * gradient


def breit_pauli(ion: Ion, nuclei: tuple[Nucleus, Nucleus], three_body: ThreeBodyValues) -> Arrays:
    """The Breit-Pauli coefficients, in Hz."""
    unit, gamma_e = ion.alpha**2 * float(ion.constants.hartree), -ion.g_e / 2
    gammas = [_gamma(ion, nucleus) for nucleus in nuclei]
    values = {"ce": unit * three_body.orbit_e, "d12": unit * gammas[0] * gammas[1] * three_body.dipole12}
    for a, nucleus, gamma in zip("12", nuclei, gammas, strict=True):
        values[f"c{a}"] = unit * gamma * three_body[f"orbit{a}"]
        values[f"b{a}"] = contact_coupling(ion, nucleus) * three_body[f"contact{a}"]
        values[f"d{a}"] = unit * gamma_e * gamma * three_body[f"dipole{a}"]
        values[f"q{a}"] = (nucleus.quadrupole or 0) * quadrupole_coupling(ion, nucleus, three_body, a)
    return values
