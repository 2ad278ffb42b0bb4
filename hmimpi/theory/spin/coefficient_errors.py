"""The uncertainties of a level's spin coefficients: numerical, stated for the theory, and from the model's limits."""

import math

import numpy as np

from hmimpi.common.clebsch_gordan import clebsch_gordan
from hmimpi.common.ion import Ion, Nucleus
from hmimpi.theory.spin.breit_pauli import contact_coupling, quadrupole_coupling
from hmimpi.theory.spin.coefficients import THEORY_UNCERTAINTIES
from hmimpi.theory.vibration.calculations import SLOW_CONVERGENCE, Calculations, Variations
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


def error_columns(ion: Ion, nuclei: tuple[Nucleus, Nucleus], calculations: Calculations, values: Variations) -> Arrays:
    """Each coefficient's `_num` and `_unc`, and the columns from which a line's further uncertainties follow."""
    # Two resolutions may agree on a coefficient by chance. So none counts as better than some plain averages are.
    probes = calculations.estimate(_probes)
    floor = np.max([probes.error(name) / np.abs(value) for name, value in probes.best.items()], axis=0)
    of_the_level, columns = _limits_of_the_model(ion, nuclei, calculations, values.best)
    for names, relative in THEORY_UNCERTAINTIES.items():
        for name in names:
            size = np.abs(values.best[name])
            numerical = SLOW_CONVERGENCE * np.maximum(values.error(name), floor * size) + _NOISE * size
            if name.endswith("_t") and calculations.motion.N:  # a small difference of the terms of its scalar
                numerical = np.maximum(numerical, columns[f"{name[:-1]}s_num"])
            columns[f"{name}_num"] = numerical
            columns[f"{name}_unc"] = np.sqrt((relative * size) ** 2 + numerical**2 + of_the_level.get(name, 0.0) ** 2)
    return columns


def _probes(motion: Motion, _: ThreeBodyValues) -> Arrays:
    """Plain averages that feel the meshes as the spin-rotation factor does, and the radial grids at either end."""
    curves = motion.curves
    return {"perp": curves.perp @ motion.rel, "inner": curves.R**-3 @ motion.nr, "outer": curves.R**2 @ motion.nr}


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
    of_the_level, scales = {"ce": mixing * values["ce"]}, [abs(contact_coupling(ion, nucleus)) for nucleus in nuclei]
    dipole = np.abs(calculations.three_body.dipole1 + calculations.three_body.dipole2) / 2
    for a, nucleus, scale in zip("12", nuclei, scales, strict=True):
        relative = np.hypot(scale * shifts / mean, mixing)
        of_the_level[f"b{a}"] = scale * mean * np.hypot(relative, 0 if nucleus.splitting else _UNCALIBRATED)
        # The tensor's share of those shifts is linear in its own size, where the contact term's is quadratic.
        of_the_level[f"d{a}"] = 2 * relative * (3 / (8 * math.pi) * scale * dipole)
        if nucleus.quadrupole is None:
            of_the_level[f"q{a}"] = quadrupole_coupling(ion, nucleus, calculations.three_body, a)

    # No ungerade level lies lower than the bottom of its well, under the lower dissociation limit.
    threshold = -0.5 / (1 + 1 / nuclei[1].mass) - _UNGERADE_WELL
    least_gap = np.maximum(gap[:, None], threshold - calculations.three_body.energy)
    strongest = np.argmax(couplings**2 / distances, axis=0), np.arange(motion.v.size)
    return of_the_level, {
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
