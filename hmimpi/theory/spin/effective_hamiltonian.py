"""The effective Hamiltonian of one level, as the operator that each coefficient multiplies.

    H  = ce N.s + sum_a [c_a N.I_a + b_a I_a.s - 6 d_a Q(I_a, s) - 3 q_a Q(I_a, I_a)] - 6 d12 Q(I_1, I_2)
         - mu.B - B.chi.B/2
    mu = -mu_B g.s + g_rot mu_N N + sum_a g_a mu_N (1 - sigma_a).I_a

Q(A, B) = Q_ij A_i B_j, and each of the tensors g, sigma and chi is X_s delta_ij + 3 X_t Q_ij/n_N.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from hmimpi.common.clebsch_gordan import tensor_norm
from hmimpi.theory.spin.spin_space import SpinOperator, SpinSpace, Vector, dot


def operators(space: SpinSpace) -> tuple[dict[str, SpinOperator], dict[str, Vector], dict[str, SpinOperator]]:
    """The parts of H without a field, of mu, and of chi_zz."""
    N, s, (I1, I2) = space.N, space.s, space.I
    anisotropy = 3 / tensor_norm(space.rotation) if space.rotation else 0.0

    def Q(A: Vector, B: Vector) -> SpinOperator:
        return dot(A, [dot(row, B) for row in space.Q])

    def tensor(A: Vector) -> Vector:
        return [anisotropy * dot(row, A) for row in space.Q]

    hyperfine = {"ce": dot(N, s), "d12": -6 * Q(I1, I2)}
    moment = {"g_s": s, "g_t": tensor(s), "g_rot": N}
    for a, I_a in (("1", I1), ("2", I2)):
        hyperfine |= {f"c{a}": dot(N, I_a), f"b{a}": dot(I_a, s), f"d{a}": -6 * Q(I_a, s), f"q{a}": -3 * Q(I_a, I_a)}
        moment |= {f"g{a}": I_a, f"sigma{a}_s": I_a, f"sigma{a}_t": tensor(I_a)}
    return hyperfine, moment, {"chi_s": space.one, "chi_t": anisotropy * space.Q[2][2]}


def magnetons(g1: float, g2: float, m_p: float) -> dict[str, float]:
    """What each coefficient of mu is counted in, over mu_B."""
    shielded = {f"sigma{a}_{part}": -g / m_p for a, g in ((1, g1), (2, g2)) for part in "st"}
    return {"g_s": -1.0, "g_t": -1.0} | dict.fromkeys(("g_rot", "g1", "g2"), 1 / m_p) | shielded


@dataclass(frozen=True)
class OperatorBlocks:
    """The matrices of those operators in the blocks of M_F, stacked in the order of `names`.

    `powers` are those of the field that go with them. `raising` has mu_x + i mu_y for the parts of the moment.
    """

    names: list[str]
    powers: np.ndarray
    along: list[SpinOperator]
    matrices: np.ndarray
    raising: np.ndarray


@cache
def blocks_of(space: SpinSpace) -> OperatorBlocks:
    hyperfine, moment, susceptibility = operators(space)
    along = hyperfine | {name: vector[2] for name, vector in moment.items()} | susceptibility
    return OperatorBlocks(
        names=list(along),
        powers=np.repeat([0, 1, 2], [len(hyperfine), len(moment), len(susceptibility)]),
        along=list(along.values()),
        matrices=np.array([space.in_blocks(operator) for operator in along.values()]),
        raising=np.array([space.in_blocks(x + 1j * y, step=1) for x, y, _ in moment.values()]),
    )
