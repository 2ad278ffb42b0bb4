"""The Breit-Pauli spin couplings, the rotational moment, the shielding and the susceptibility.

Particle i has the charge Z_i, the velocity u_i and the moment gamma_i s_i; gamma'_i = gamma_i - Z_i/(2 m_i) has
Thomas's precession taken off. With y_j = Z_j c_j/m_j + d/M:

    V_i     = sum_j Z_j r_ij x (gamma_i u_j - gamma'_i u_i)/r_ij^3,    W_ij = gamma_i y_j - gamma'_i y_i
    sigma_i = (alpha^2/gamma_i) [-1/2 sum_j Z_j <(r_ij.W_ij 1 - W_ij r_ij)/r_ij^3> + <V_i G O_Z>]
    chi     = -1/4 sum_j m_j <y_j^2 1 - y_j y_j> - 1/2 <O_Z G O_Z>
"""

import math
from dataclasses import dataclass

import numpy as np

from hmimpi.common.clebsch_gordan import tensor_norm
from hmimpi.common.ion import Nucleus
from hmimpi.solvers.threebody.basis import Basis
from hmimpi.solvers.threebody.level_results import SpinLevel
from hmimpi.solvers.threebody.vectors import CrossProduct, Dyad, Positions
from hmimpi.solvers.threebody.wavefunction import Wavefunction


@dataclass(frozen=True)
class _Site:
    """One nucleus's operators over its gamma: V_a, the first part of sigma_a, and r_a r_a/r_a^5."""

    orbit: CrossProduct
    shield: Dyad
    dipole: Dyad


class SpinTerms:
    """Construction and the call are collective."""

    def __init__(self, basis: Basis, x: Positions, nuclei: tuple[Nucleus, Nucleus], m_p: float) -> None:
        masses = [nucleus.mass for nucleus in nuclei]
        y_e, y = x.drift - x.c_e, [x.drift + c / m for c, m in zip(x.c, masses, strict=True)]

        def site(i: int) -> _Site:
            ratio = 1 - m_p / (masses[i] * nuclei[i].g) if nuclei[i].g else 1.0  # gamma'/gamma
            # Nuclei of one mass have only half of the quadrature, which needs the mean over both places.
            places = (0, 1) if masses[0] == masses[1] else (i,)
            v, shield, dipole = np.zeros((3, *x.axis.shape)), [], []
            for a in places:
                b, to_other, to_electron = 1 - a, (1 - 2 * a) * x.axis / len(places), x.field[a] / len(places)
                v[0] += to_electron
                v[1 + a] += ratio * (to_other - to_electron) / masses[a]
                v[1 + b] -= to_other / masses[b]
                shield += [(-to_electron / 2, y_e - ratio * y[a]), (to_other / 2, y[b] - ratio * y[a])]
                dipole.append((to_electron / basis.distances[a] ** 2, x.r[a]))
            # The dipole's integral converges only if cut off on spheres about the nucleus, as Duffy's rule does.
            return _Site(CrossProduct(basis, *v), Dyad.of(basis, shield), Dyad.of(basis, dipole, trace=False))

        self._sites = {nucleus: site(a) for a, nucleus in enumerate(nuclei[: len(set(nuclei))])}
        self._nuclei, self._at_nuclei = nuclei, basis.at_nuclei
        self._axis = Dyad.of(basis, [(x.axis, x.axis)], trace=False)
        self._size = Dyad.of(basis, [(y_e, y_e), *((m * y_a, y_a) for m, y_a in zip(masses, y, strict=True))])

    def __call__(self, wave: Wavefunction) -> SpinLevel:
        N, R = wave.channel.N, wave.channel.hamiltonian.R[:, 0]

        def tensor(dyad: Dyad) -> float:
            return 1.5 * wave.mean(dyad, -3)[1] / tensor_norm(N) if N else 0.0

        def shielded(site: _Site) -> tuple[float, float, float, float]:
            orbit = wave.image(site.orbit, -3)
            scalar, anisotropy = wave.transverse(site.shield, -1) + wave.second_order(orbit)
            return wave.per_rotation(orbit), tensor(site.dipole), scalar, anisotropy

        sites = {nucleus: shielded(site) for nucleus, site in self._sites.items()}
        values: dict[str, float] = {}
        for a, (nucleus, functions) in enumerate(zip(self._nuclei, self._at_nuclei, strict=True), start=1):
            values |= zip((f"orbit{a}", f"dipole{a}", f"sigma{a}_s", f"sigma{a}_t"), sites[nucleus], strict=True)
            amplitude = wave.psi[:, wave.channel.columns[0]] @ functions
            values[f"contact{a}"] = wave.inner(amplitude / R**3, amplitude) / (2 * math.pi)
        chi = -wave.transverse(self._size, 2) / 4 - wave.second_order(wave.zeeman) / 2
        return SpinLevel(
            orbit_e=wave.per_rotation(wave.spin_orbit),
            dipole12=tensor(self._axis),
            orbital=wave.per_rotation(wave.zeeman),
            chi_s=chi[0],
            chi_t=chi[1],
            **values,
        )
