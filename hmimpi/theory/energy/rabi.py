"""How fast one travelling beam drives a component: Omega/2 pi in Hz and its uncertainty, from W/cm^2."""

import math

from hmimpi.common.constants import CODATA, SPEED_OF_LIGHT
from hmimpi.theory.energy.transition import Transition

# J s, exact. Then the intensity in W/cm^2 of a wave whose peak field is one atomic unit.
_PLANCK, _ATOMIC_INTENSITY = 6.62607015e-34, 3.50944506e16
# Omega^2 over a dipole line's, by |Delta M|, in the geometry that drives each best.
_GEOMETRY = {"dipole": (1, 1), "quadrupole": (5 / 4, 5 / 3, 5 / 6)}

#: The factor on the tensor part of two photons that change M.
CIRCULAR = math.sqrt(3 / 2)

Rabi = tuple[float | None, float | None]

#: The light for which each kind's Rabi frequencies hold.
POLARISATIONS = {
    "dipole": "linear along the field for Delta M = 0, and circular about it for +-1",
    "quadrupole": "for Delta M = 0, at 45 degrees to the field and polarised in their plane; for +-1, along the field "
    "and circular; for +-2, across the field and polarised across it",
    "two-photon": "linear along the field for Delta M = 0, and circular about it for +-2; +-1 needs two polarisations",
}


def one_photon_rabi(line: Transition, intensity: float, strength: float, delta_m: int) -> Rabi:
    """Omega^2 = 3 lambda^3 I A_c/(2 pi h c) for a dipole, where A_c is the component's own Einstein coefficient."""
    if line.einstein_a is None:
        return None, None
    rate = line.einstein_a * strength * (2 * line.upper_N + 1) / (2 * line.N + 1)
    square = 3 * line.wavelength_m**3 * 1e4 * intensity * rate / (2 * math.pi * _PLANCK * SPEED_OF_LIGHT)
    rabi = math.sqrt(square * _GEOMETRY[line.via][abs(delta_m)]) / (2 * math.pi)
    return rabi, rabi * (line.einstein_a_unc or 0) / line.einstein_a / 2


def two_photon_rabi(line: Transition, intensity: float, scalar: float, tensor: float, delta_m: int) -> Rabi:
    """Omega = E0^2 |Q|/2. `scalar` and `tensor` are the component's amplitudes, which add before they are squared."""
    tensor *= CIRCULAR if delta_m else 1
    parts = [(scalar, line.two_photon_s, line.two_photon_s_unc), (tensor, line.two_photon_t, line.two_photon_t_unc)]
    if abs(delta_m) == 1 or any(Q is None for amplitude, Q, _ in parts if amplitude):
        return None, None
    hertz = intensity / _ATOMIC_INTENSITY / 2 * float(CODATA[2018].hartree)  # the editions agree to eleven digits
    element = sum(amplitude * (Q or 0) for amplitude, Q, _ in parts)
    return hertz * abs(element), hertz * sum(abs(amplitude) * (unc or 0) for amplitude, _, unc in parts)
