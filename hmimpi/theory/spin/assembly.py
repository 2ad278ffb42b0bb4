"""A level's spin coefficients: the three-body Breit-Pauli values, times factors from the clamped-nuclei curves."""

import math
from functools import partial

from hmimpi.common.ion import Ion, Nucleus
from hmimpi.theory.lamb_shift import HYDROGEN_BETHE, lamb_strength
from hmimpi.theory.spin.breit_pauli import breit_pauli, contact_coupling
from hmimpi.theory.spin.coefficient_errors import error_columns
from hmimpi.theory.spin.coefficients import SpinCoefficients
from hmimpi.theory.vibration.calculations import Calculations, Needs
from hmimpi.theory.vibration.motion import Motion
from hmimpi.theory.vibration.stored_values import Arrays, ThreeBodyValues

NEEDS = Needs(curves=("hyperfine_s", "hyperfine_s_nr"), three_body=("orbit_e",))


def compute_coefficients(
    ion: Ion, nuclei: tuple[Nucleus, Nucleus], calculations: Calculations
) -> list[SpinCoefficients]:
    """One entry for each level of one N."""
    motion, estimate = calculations.motion, calculations.estimate(partial(_coefficients, ion, nuclei))
    columns = estimate.best | error_columns(ion, nuclei, calculations, estimate)
    entries = []
    for i, v in enumerate(motion.v.tolist()):
        row = {name: column[i].item() + 0.0 for name, column in columns.items()}  # no -0.0
        entries.append(SpinCoefficients(ion.name, motion.N, v, **row))
    return entries


def atomic_splitting(ion: Ion, nucleus: Nucleus) -> float:
    """The atom's splitting in Hz, at the molecule's order: Fermi's, with the reduced mass and Breit's factor."""
    gamma = math.sqrt(1 - ion.alpha**2)
    contact = (1 + 1 / nucleus.mass) ** -3 / math.pi
    return abs(contact_coupling(ion, nucleus)) * contact * (nucleus.spin + 1 / 2) / (gamma * (2 * gamma - 1))


def _coefficients(ion: Ion, nuclei: tuple[Nucleus, Nucleus], motion: Motion, three_body: ThreeBodyValues) -> Arrays:
    """The coefficients: the Breit-Pauli values, times factors for relativity and the Lamb shift.

    Each factor is a Dirac curve over a Schrödinger one, each averaged with the wavefunction of its own energy.
    The Lamb shift stretches the bond and raises the contact density, effects that nearly cancel. What the
    atom has beyond all that comes from its measured splitting.
    """
    curves, strength, nr = motion.curves, lamb_strength(ion.alpha, HYDROGEN_BETHE), motion.nr
    rel = motion.on_dirac_curve(strength * curves.density)
    K_nr = -curves.p2 / 2 - curves.energy_nr - curves.c_perp  # R dE/dR by the virial theorem
    lamb = strength * (curves.lamb_contact * curves.hyperfine_s_nr) @ nr
    contact = (curves.hyperfine_s @ rel + lamb) / (curves.hyperfine_s_nr @ nr)
    dipolar = (curves.hyperfine_a @ rel) / (curves.hyperfine_a_nr @ nr)

    leading = breit_pauli(ion, nuclei, three_body)
    values = leading | {f"{name}_bp": value for name, value in leading.items()}
    values["ce"] = leading["ce"] * ((curves.spin_rotation / curves.R**2) @ rel) / ((K_nr / curves.R**2) @ nr)
    for a, nucleus in zip("12", nuclei, strict=True):
        measured = nucleus.splitting / atomic_splitting(ion, nucleus) if nucleus.splitting and nucleus.g else 1.0
        values[f"b{a}"] = leading[f"b{a}"] * contact * measured
        values[f"d{a}"] = leading[f"d{a}"] * dipolar
    values |= {name: ion.alpha**2 * three_body[name] for name in ("sigma1_s", "sigma1_t", "sigma2_s", "sigma2_t")}
    return values | {
        "g_rot": -float(ion.constants.m_p) * three_body.orbital,
        "chi_s": three_body.chi_s,
        "chi_t": three_body.chi_t,
    }
