"""A level's spin coefficients: the three-body Breit-Pauli values, times factors from the clamped-nuclei curves."""

import math
from functools import partial

import numpy as np

from hmimpi.common.clebsch_gordan import clebsch_gordan
from hmimpi.common.constants import BOHR_IN_FM
from hmimpi.common.ion import Ion, Nucleus
from hmimpi.theory.lamb_shift import HYDROGEN_BETHE, lamb_strength
from hmimpi.theory.spin.coefficients import THEORY_UNCERTAINTIES, SpinCoefficients
from hmimpi.theory.vibration.calculations import SLOW_CONVERGENCE, Calculations
from hmimpi.theory.vibration.interpolation import ungerade_gap
from hmimpi.theory.vibration.motion import Motion
from hmimpi.theory.vibration.stored_values import Arrays, ThreeBodyValues

# What the solvers' tolerances leave of a coefficient, relatively.
_NOISE = 1e-8
# Without an atom's measured splitting: the radiative, recoil and nuclear terms that it stands for. They
# are up to 1.4e-4 in the three isotopes.
_UNCALIBRATED = 3e-4
# Hartree: the depth of the ungerade curve's well.
_UNGERADE_WELL = 6.1e-5


def compute_coefficients(
    ion: Ion, nuclei: tuple[Nucleus, Nucleus], calculations: Calculations
) -> list[SpinCoefficients]:
    """One entry for each level of one N."""
    motion = calculations.motion
    columns, changes = calculations.estimate(partial(_coefficients, ion, nuclei))
    # Two resolutions may agree on a coefficient by chance. So none counts as better than some plain averages are.
    probes, probe_changes = calculations.estimate(_probes)
    floor = np.max([probe_changes[name] / np.abs(probes[name]) for name in probes], axis=0)
    own, limits = _limits_of_the_model(ion, nuclei, calculations, columns)
    for names, relative in THEORY_UNCERTAINTIES.items():
        for name in names:
            size = np.abs(columns[name])
            numerical = SLOW_CONVERGENCE * np.maximum(changes[name], floor * size) + _NOISE * size
            if name.endswith("_t") and motion.N:  # a small difference of the terms that make up its scalar
                numerical = np.maximum(numerical, columns[f"{name[:-1]}s_num"])
            columns[f"{name}_num"] = numerical
            columns[f"{name}_unc"] = np.sqrt((relative * size) ** 2 + numerical**2 + own.get(name, 0.0) ** 2)
    columns |= limits
    entries = []
    for i, v in enumerate(motion.v.tolist()):
        row = {name: column[i].item() + 0.0 for name, column in columns.items()}  # no -0.0
        entries.append(SpinCoefficients(ion.name, motion.N, v, **row))
    return entries


def atomic_splitting(ion: Ion, nucleus: Nucleus) -> float:
    """The atom's splitting in Hz, at the molecule's order: Fermi's, with the reduced mass and Breit's factor."""
    gamma = math.sqrt(1 - ion.alpha**2)
    contact = (1 + 1 / nucleus.mass) ** -3 / math.pi
    return abs(_contact_coupling(ion, nucleus)) * contact * (nucleus.spin + 1 / 2) / (gamma * (2 * gamma - 1))


def _probes(motion: Motion, _: ThreeBodyValues) -> Arrays:
    """Plain averages that feel the meshes as the spin-rotation factor does, and the radial grids at either end."""
    curves = motion.curves
    return {"perp": curves.perp @ motion.rel, "inner": curves.R**-3 @ motion.nr, "outer": curves.R**2 @ motion.nr}


def _gamma(ion: Ion, nucleus: Nucleus) -> float:
    return nucleus.g / (2 * float(ion.constants.m_p))


def _contact_coupling(ion: Ion, nucleus: Nucleus) -> float:
    """b_a/D_a = -(8 pi/3) alpha^2 gamma_e gamma_a, in Hz."""
    return 4 * math.pi / 3 * ion.alpha**2 * ion.g_e * _gamma(ion, nucleus) * float(ion.constants.hartree)


def _quadrupole_coupling(ion: Ion, nucleus: Nucleus, level: ThreeBodyValues, a: str) -> np.ndarray:
    """q_a for 1 fm^2, in Hz."""
    gradient = float(ion.constants.hartree) / BOHR_IN_FM**2 * (level[f"dipole{a}"] - level.dipole12)
    return gradient / (nucleus.spin * (2 * nucleus.spin - 1)) if nucleus.spin >= 1 else 0 * gradient


def _breit_pauli(ion: Ion, nuclei: tuple[Nucleus, Nucleus], level: ThreeBodyValues) -> Arrays:
    """The Breit-Pauli coefficients, in Hz."""
    unit, gamma_e = ion.alpha**2 * float(ion.constants.hartree), -ion.g_e / 2
    gammas = [_gamma(ion, nucleus) for nucleus in nuclei]
    values = {"ce": unit * level.orbit_e, "d12": unit * gammas[0] * gammas[1] * level.dipole12}
    for a, nucleus, gamma in zip("12", nuclei, gammas, strict=True):
        values[f"c{a}"] = unit * gamma * level[f"orbit{a}"]
        values[f"b{a}"] = _contact_coupling(ion, nucleus) * level[f"contact{a}"]
        values[f"d{a}"] = unit * gamma_e * gamma * level[f"dipole{a}"]
        values[f"q{a}"] = (nucleus.quadrupole or 0) * _quadrupole_coupling(ion, nucleus, level, a)
    return values


def _coefficients(ion: Ion, nuclei: tuple[Nucleus, Nucleus], motion: Motion, level: ThreeBodyValues) -> Arrays:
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

    leading = _breit_pauli(ion, nuclei, level)
    values = leading | {f"{name}_bp": value for name, value in leading.items()}
    values["ce"] = leading["ce"] * ((curves.spin_rotation / curves.R**2) @ rel) / ((K_nr / curves.R**2) @ nr)
    for a, nucleus in zip("12", nuclei, strict=True):
        measured = nucleus.splitting / atomic_splitting(ion, nucleus) if nucleus.splitting and nucleus.g else 1.0
        values[f"b{a}"] = leading[f"b{a}"] * contact * measured
        values[f"d{a}"] = leading[f"d{a}"] * dipolar
    values |= {name: ion.alpha**2 * level[name] for name in ("sigma1_s", "sigma1_t", "sigma2_s", "sigma2_t")}
    return values | {
        "g_rot": -float(ion.constants.m_p) * level.orbital,
        "chi_s": level.chi_s,
        "chi_t": level.chi_t,
    }


def _limits_of_the_model(
    ion: Ion, nuclei: tuple[Nucleus, Nucleus], calculations: Calculations, values: Arrays
) -> tuple[Arrays, Arrays]:
    """The uncertainties that are a level's own, and the columns from which `lines` takes two that need the field.

    The effective Hamiltonian leaves out second-order shifts from other v, from N +- 2 and from ungerade states.
    The factors know only the gerade curve, and may be wrong by 2 alpha^2 times the amplitude of the other.
    """
    motion, hartree = calculations.motion, float(ion.constants.hartree)
    curves = motion.curves
    density = curves.hyperfine_s_nr * 3 / (8 * math.pi)  # at one nucleus: b(R) is that times the contact coupling
    mean = density @ motion.nr

    other_v = motion.second_order(density) / 2
    couplings, distances = _rotational_neighbours(motion)
    gap = ungerade_gap(curves.R)
    ungerade = mean**2 * (1 / gap @ motion.nr) / 2
    shifts = np.linalg.norm([other_v, np.sum(couplings**2 / distances, axis=0), ungerade], axis=0) / hartree

    mixing = 2 * ion.alpha**2 * np.sqrt(calculations.three_body.ungerade)
    own, scales = {"ce": mixing * values["ce"]}, [abs(_contact_coupling(ion, nucleus)) for nucleus in nuclei]
    dipole = np.abs(calculations.three_body.dipole1 + calculations.three_body.dipole2) / 2
    for a, nucleus, scale in zip("12", nuclei, scales, strict=True):
        relative = np.hypot(scale * shifts / mean, mixing)
        own[f"b{a}"] = scale * mean * np.hypot(relative, 0 if nucleus.splitting else _UNCALIBRATED)
        # The tensor's share of those shifts is linear in its own size, where the contact term's is quadratic.
        own[f"d{a}"] = 2 * relative * (3 / (8 * math.pi) * scale * dipole)
        if nucleus.quadrupole is None:
            own[f"q{a}"] = _quadrupole_coupling(ion, nucleus, calculations.three_body, a)

    # No ungerade level lies lower than the bottom of its well, under the lower dissociation limit.
    threshold = -0.5 / (1 + 1 / nuclei[1].mass) - _UNGERADE_WELL
    least_gap = np.maximum(gap[:, None], threshold - calculations.three_body.energy)
    strongest = np.argmax(couplings**2 / distances, axis=0), np.arange(motion.v.size)
    return own, {
        "admixture": (math.hypot(*scales) * mean / hartree) ** 2 * np.sum(motion.nr / least_gap**2, axis=0) / 2,
        "neighbour_gap": hartree * distances[strongest],
        "neighbour_coupling": max(scales) * couplings[strongest],
    }


def _rotational_neighbours(motion: Motion) -> tuple[np.ndarray, np.ndarray]:
    """The anisotropy's matrix elements, as densities, and the gaps, to all levels with N +- 2: indexed [that, v].

    The shift from each is its element squared over its gap, (A_par - A_perp)^2 <N 0; 2 0|N' 0>^2/(18 (E' - E)).
    """
    N = motion.N
    anisotropy = motion.curves.hyperfine_a_nr * 3 / (8 * math.pi)
    couplings, distances = [], []
    for other in (each for each in (N - 2, N + 2) if each >= 0):
        other_energies, other_f = motion.adiabatic.levels(other)
        angular = clebsch_gordan(N, 0, 2, 0, other) / math.sqrt(18)
        couplings.append(np.abs(angular * other_f.T * anisotropy @ motion.functions))
        distances.append(np.abs(other_energies[:, None] - motion.energies))
    return np.concatenate(couplings), np.concatenate(distances)
