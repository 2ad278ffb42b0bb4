"""Each operator of the spin Hamiltonian, against the form in which the literature writes it."""

import math
from functools import reduce

import numpy as np
import pytest
from support import SPIN_NAMES

from hmimpi import spin_structure

FIELD, N, SPINS = 3.0, 2, {"m_s": 0.5, "M_N": 2, "m_1": 0.5, "m_2": 1}
TENSOR_NORM = math.sqrt(N * (N + 1) * (2 * N - 1) * (2 * N + 3))


def momentum(label, basis):
    """The x, y and z matrices of one angular momentum, from its ladder."""
    j, m = SPINS[label], np.array([state[label] for state in basis])
    up = np.array([[bra == ket | {label: ket[label] + 1} for ket in basis] for bra in basis])
    up = up * np.sqrt(j * (j + 1) - m * (m + 1))
    return np.array([(up + up.T) / 2, (up - up.T) / 2j, np.diag(m)])


def dot(A, B):
    return reduce(np.add, A @ B)


@pytest.fixture(scope="module")
def level():
    """HD+ with N = 2, and every coefficient 0. Its tables give only the constants."""
    return spin_structure("HD+", 0, N).replace(**dict.fromkeys([*SPIN_NAMES, "g_s", "g_t", "g1", "g2"], 0))


@pytest.fixture(scope="module")
def expected(level):
    s, L, I1, I2 = (momentum(label, level.basis()) for label in SPINS)
    L2, mu_N = N * (N + 1), level.mu_B / 1836.15267343

    def tensor(A, B):
        return 2 * L2 * dot(A, B) - 3 * (dot(L, A) @ dot(L, B) + dot(L, B) @ dot(L, A))

    def quadrupole(spin):
        return L2 * dot(spin, spin) - 1.5 * dot(L, spin) - 3 * dot(L, spin) @ dot(L, spin)

    def anisotropic(A):
        """The z component of T.A, for the tensor whose zz component is [3 M^2 - N (N + 1)]/n_N."""
        return (1.5 * (L[2] @ dot(L, A) + dot(L, A) @ L[2]) - L2 * A[2]) / TENSOR_NORM

    diamagnetic = -level.hartree * (FIELD / 235051.756758) ** 2 / 2  # CODATA 2018's atomic unit of the field
    return {
        **{"ce": dot(L, s), "c1": dot(L, I1), "c2": dot(L, I2), "b1": dot(I1, s), "b2": dot(I2, s)},
        **{"d1": tensor(I1, s), "d2": tensor(I2, s), "d12": tensor(I1, I2), "q1": quadrupole(I1), "q2": quadrupole(I2)},
        **{"g_s": level.mu_B * FIELD * s[2], "g_t": level.mu_B * FIELD * anisotropic(s), "g_rot": -mu_N * FIELD * L[2]},
        **{"g1": -mu_N * FIELD * I1[2], "sigma1_s": mu_N * FIELD * I1[2], "sigma1_t": mu_N * FIELD * anisotropic(I1)},
        **{"g2": -mu_N * FIELD * I2[2], "sigma2_s": mu_N * FIELD * I2[2], "sigma2_t": mu_N * FIELD * anisotropic(I2)},
        "chi_s": diamagnetic * np.eye(len(s[0])),
        "chi_t": diamagnetic * (3 * L[2] @ L[2] - L2 * np.eye(len(s[0]))) / TENSOR_NORM,
    }


@pytest.mark.parametrize("name", [*SPIN_NAMES, "g_s", "g_t", "g1", "g2"])
def test_each_coefficient_multiplies_its_operator(level, expected, name):
    start = level.replace(**{f"g{name[5]}": 1}) if name.startswith("sigma") else level
    matrix = start.replace(**{name: 1}).hamiltonian(FIELD) - start.hamiltonian(FIELD)
    size = np.abs(expected[name]).max()
    assert size > 0.1 or name == "q1", "only a spin of 1/2 has no quadrupole operator"
    assert np.abs(matrix - expected[name]).max() < 1e-9 * max(size, 1)
