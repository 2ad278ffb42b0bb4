"""The term of g of order alpha^2, with recoil, and what that of order alpha^3 needs."""

from hmimpi.solvers.threebody.basis import Basis
from hmimpi.solvers.threebody.level_results import LevelValues, Momentum
from hmimpi.solvers.threebody.vectors import CrossProduct, Dyad, Positions
from hmimpi.solvers.threebody.wavefunction import Wavefunction


class GTerm:
    """Delta g_ij/alpha^2 = A + B + C, where

    A = -g_e <p_e^2>/2 delta_ij
    B = 1/2 sum_a <(r_a.w_a delta_ij - w_a^i r_a^j)/r_a^3>,    w_a = (g_e - 1) c_e + g_e c_a/m_a + d/M
    C = 2 <O_so^i G O_Z^j>,                                    2 O_so = sum_a r_a x [(g_e - 1) p_e - g_e P_a/m_a]/r_a^3
    """

    def __init__(self, basis: Basis, x: Positions, masses: tuple[float, float], g_e: float) -> None:
        (e1, e2), (m1, m2) = x.field, masses
        w = [(g_e - 1) * x.c_e + g_e * c / m + x.drift for c, m in zip(x.c, masses, strict=True)]
        self._g_e, self._field_term = g_e, Dyad.of(basis, list(zip(x.field, w, strict=True)))
        self._momentum = Dyad.of_momentum(basis)
        self.spin_orbit = CrossProduct(basis, (g_e - 1) * (e1 + e2) / 2, -g_e * e1 / (2 * m1), -g_e * e2 / (2 * m2))

    def __call__(self, wave: Wavefunction) -> LevelValues:
        """The level's energy and its term of order alpha^2 in g. Collective."""
        H = wave.channel.hamiltonian
        F = {L: wave.psi[:, here] for L, here in wave.channel.columns.items()}
        p2 = sum(wave.inner(F[L] / H.R**2, F[L] @ H.p2[L]) for L in F)
        odd = [F[L][:, sector] for L in F for sector in H.sectors[L][1:]]
        B = wave.transverse(self._field_term, -1) / 2
        C = 2 * wave.second_order(wave.spin_orbit)
        return LevelValues(
            energy=wave.energy,
            p2=p2,
            scalar=-self._g_e * p2 / 2 + B[0] + C[0],
            tensor=B[1] + C[1],
            ungerade=float(sum(wave.inner(part, part) for part in odd)),
        )

    def momentum(self, wave: Wavefunction) -> Momentum:
        """The electron's momentum tensor, for the radiative recoil. Collective."""
        return Momentum(wave.mean(self._momentum, -2)[1])
