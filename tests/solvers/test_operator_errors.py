"""The stated errors of matrix elements and sums, for seeded operators on atoms, against radial integrals."""

import math
import random
from functools import cache

import numpy as np
import pytest
from published import C
from scipy.special import digamma, gammainc
from support import slow

import hmimpi
from hmimpi import HmimpiError, matrix_element
from hmimpi.operators import ALPHA

c = float(C)
solved = cache(hmimpi.solve_dirac)


class Atom:
    """The 1s state of nucleus 1, whose density is spherical. x is Z r."""

    def __init__(self, Z, rng, tolerance):
        self.Z, self.power = Z, 2 * math.sqrt(1 - (Z / c) ** 2)
        self.state = solved(f"{rng.choice([0.3, 2, 7])}/{Z}", (Z, 0), tolerance=tolerance)

    def mean(self, f, *kinks):
        """Of a function of x, such as an operator's average over the angles."""
        edges = sorted({*np.geomspace(1e-12, 0.1, 12), *np.arange(0.2, 30, 0.2), *(x for x in kinks if x > 0)})
        nodes, weights = np.polynomial.legendre.leggauss(30)
        half = np.diff(edges)[:, None] / 2
        x = np.array(edges[:-1])[:, None] + half * (1 + nodes)
        return np.sum(half * weights * f(x) * 2 * (2 * x) ** self.power * np.exp(-2 * x)) / math.gamma(self.power + 1)


def peaked(atom, rng, on_axis=False):
    """A Gaussian anywhere, on the axis or off it."""
    distance, width = rng.uniform(0.1, 3), 10 ** rng.uniform(-1.5, 0.2 if on_axis else -0.3)
    angle = rng.choice([0, math.pi, rng.random() * 3][: 3 - on_axis])
    x0, z0, Z = distance * math.sin(angle) * (0 < angle < 3), distance * math.cos(angle), atom.Z
    width = max(width, x0 / 15)

    def averaged(x):
        return (
            width**2
            / (4 * x * distance)
            * (np.exp(-(((x - distance) / width) ** 2)) - np.exp(-(((x + distance) / width) ** 2)))
        )

    def operator(at):
        across = (Z * at.x - x0) ** 2 + (Z * at.y) ** 2 if x0 else (Z * at.rho) ** 2
        return np.exp(-(across + (Z * at.z1 - z0) ** 2) / width**2)

    return operator, atom.mean(averaged, *(distance + width * np.arange(-6, 7)))


def oscillating(atom, rng):
    k, across = 10 ** rng.uniform(0, 1.4), rng.random() < 0.3
    k = min(k, 3) if across else k
    return lambda at: np.exp(1j * k * atom.Z * (at.x if across else at.z1)), atom.mean(
        lambda x: np.sin(k * x) / (k * x)
    )


def stepped(atom, rng):
    edge = 10 ** rng.uniform(-1.5, 0.5)
    if rng.random() < 0.5:
        return lambda at: atom.Z * at.r1 < edge, gammainc(atom.power + 1, 2 * edge)
    return lambda at: atom.Z * at.z1 > edge, atom.mean(lambda x: np.maximum(1 - edge / x, 0) / 2, edge, 1.3 * edge)


def nearly_divergent(atom, rng):
    rest, with_logarithm = 10 ** rng.uniform(-1.7, 0), rng.random() < 0.3
    n = atom.power + 1 - max(rest, 0.3 * with_logarithm)
    exact = 2**n * math.gamma(atom.power + 1 - n) / math.gamma(atom.power + 1)
    if with_logarithm:
        return lambda at: np.log(atom.Z * at.r1) / (atom.Z * at.r1) ** n, exact * (
            digamma(atom.power + 1 - n) - math.log(2)
        )
    return lambda at: (atom.Z * at.r1) ** -n, exact


def growing(atom, rng):
    n = rng.uniform(1, 6)
    return lambda at: (atom.Z * at.r1) ** n, math.gamma(atom.power + 1 + n) / math.gamma(atom.power + 1) / 2**n


KINDS = (peaked, oscillating, stepped, nearly_divergent, growing)
CASES = [(Z, tolerance) for Z in (1, 30, 80, 104, 118) for tolerance in (None, 1e-3, 1e-6, 1e-9)]


def shares_of_error(cases):
    """How many of its errors each value lies from the exact one. A refusal gives none."""
    for name, compute, exact in cases:
        try:
            found = compute()
        except HmimpiError as error:
            print(name, error)
            continue
        print(name, found, exact, f"{abs(found.value - exact) / found.error:.2g}")
        yield abs(found.value - exact) / found.error


@pytest.mark.parametrize(("Z", "tolerance", "rounds"), [(92, 1e-5, 1), *slow(*((*case, 3) for case in CASES))])
def test_the_error_of_a_matrix_element_covers(Z, tolerance, rounds):
    rng = random.Random(f"{Z} {tolerance}")
    atom, cases = Atom(Z, rng, tolerance), []
    for kind in KINDS * rounds:
        operator, exact = kind(atom, rng)
        cases.append((kind.__name__, lambda f=operator: matrix_element(atom.state, f, atom.state), exact))
    shares = list(shares_of_error(cases))
    assert max(shares) <= 1
    assert len(shares) >= (1 if tolerance is None else 0.7) * len(cases)


@pytest.mark.parametrize(("seed", "count"), [(0, 5), *slow((1, 60), (2, 60))])
def test_the_error_covers_a_peak_at_which_two_coarse_meshes_happen_to_agree(seed, count):
    """The difference of the two meshes alone falls short in one case of twenty."""
    rng = random.Random(seed)
    for _ in range(count):
        atom = Atom(rng.choice([1, 30, 80, 118]), rng, rng.choice([1e-2, 1e-3, 1e-4, 1e-6]))
        operator, exact = peaked(atom, rng, on_axis=True)
        found = matrix_element(atom.state, operator, atom.state)
        assert abs(found.value - exact) <= found.error


def commutator_case(atom, rng, shape):
    """For B = [H, F] = -i c alpha.grad F, the sum is exactly <A><F> - <A F>. A and F are functions of x."""
    Z, k, edge, n = atom.Z, rng.uniform(1, 6), rng.uniform(0.3, 2), rng.uniform(-1.5, 2)
    F, slope = {
        "peaked": (lambda x: np.exp(-((k * (x - edge)) ** 2)), lambda x: -2 * k**2 * (x - edge) * F(x)),
        "oscillating": (lambda x: np.cos(k * x), lambda x: -k * np.sin(k * x)),
        "stepped": (lambda x: np.minimum(x, edge), lambda x: x < edge),
    }[shape]

    def B(at):
        factor = -1j * c * Z * slope(Z * at.r1) / at.r1
        return [(factor * each, matrix) for each, matrix in zip((at.x, at.y, at.z1), ALPHA, strict=True)]

    power = 2**-n * math.gamma(atom.power + 1 + n) / math.gamma(atom.power + 1)
    exact = power * (atom.mean(F, edge) - F(0.0)) - atom.mean(lambda x: x**n * (F(x) - F(0.0)), edge)
    return shape, lambda: atom.state.second_order(lambda at: (Z * at.r1) ** n, B), exact


@pytest.mark.parametrize(
    ("Z", "tolerance"), [(20, 1e-4), *slow((1, None), (1, 1e-5), (60, 1e-7), (92, 1e-3), (118, 1e-6))]
)
def test_the_error_of_a_second_order_sum_covers(Z, tolerance):
    rng = random.Random(f"{Z} {tolerance}")
    atom = Atom(Z, rng, tolerance)
    shares = list(shares_of_error(commutator_case(atom, rng, shape) for shape in ("peaked", "oscillating", "stepped")))
    assert max(shares) <= 1
    assert len(shares) >= 2
