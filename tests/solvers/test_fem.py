"""The tuned kernels against their plain formulas, and exact integrals."""

from contextlib import ExitStack
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from clamped import solve_alone
from mpi4py import MPI
from published import C

from hmimpi.common.digits import number
from hmimpi.errors import NotConverged
from hmimpi.solvers.fem import condensed, precision
from hmimpi.solvers.fem.cells import cell_matrices, interior_first
from hmimpi.solvers.fem.condensed import Condensed
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.fem.precision import DOUBLE, EXTENDED, eigh, matmul, power, sliced, to_decimal, words
from hmimpi.solvers.fem.shapes import Shapes, gauss_rule, tabulate
from hmimpi.solvers.fem.space import Domain, Field
from hmimpi.solvers.twocentre.dirac import Minmax
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.problem import DiracProblem

PI = Decimal("3.14159265358979323846264338327950288")


def dirac(charges, mesh):
    nuclei = Nuclei(Decimal(2), tuple(map(Decimal, charges)))
    return Minmax(Domain(MPI.COMM_SELF, mesh, nuclei.R, nuclei.mirrored, DOUBLE), DiracProblem(nuclei))


def test_decimal_text_reaches_extended_precision_without_a_float():
    assert abs(to_decimal(number(C, EXTENDED)) - C) < Decimal("1e-29") < abs(Decimal(float(C)) - C)


@pytest.fixture
def fifty_digits():
    with localcontext(prec=50):
        yield


def test_gauss_rule_is_exact_to_30_digits(fifty_digits):
    x, weights = gauss_rule(16)
    power = x * 0 + 1
    for k in range(16):
        assert abs(to_decimal((weights * power).sum()) - Decimal(2) / (2 * k + 1)) < Decimal("1e-30")
        power = power * x * x


def test_sliced_product_equals_the_exact_one():
    rng = np.random.default_rng(1)
    a, b = (
        (rng.normal(size=shape) * 10.0 ** rng.integers(-3, 1, shape)).astype(EXTENDED) / 3
        for shape in ((5, 40), (40, 4))
    )

    def exact(array):
        return np.vectorize(Fraction)(words(array)).sum(axis=-1)

    assert np.abs(exact(matmul(sliced(a, -1), sliced(b, -2))) - exact(a) @ exact(b)).max() < 1e-29


@pytest.mark.parametrize("p", ["-2.7e-5", "-0.26", "-0.97", "0"])
def test_the_quick_power_keeps_30_digits(fifty_digits, p):
    x, p = np.exp(np.random.default_rng(4).uniform(-45, 12, 200).astype(EXTENDED) / 0.9), number(Decimal(p), EXTENDED)
    for base, result in zip(x, power(x, p), strict=True):
        assert abs(to_decimal(result) / to_decimal(base) ** to_decimal(p) - 1) < 2e-30


@pytest.mark.parametrize("axis", [-1, 0, 1])
def test_shape_functions_span_the_polynomials_with_true_derivatives(axis):
    x = gauss_rule(13)[0].astype(float)
    values, slopes = tabulate(Shapes(7, 13, axis, 5 * abs(axis)), DOUBLE)
    polynomials = np.polynomial.legendre.legfit(x, values, 7)
    assert np.linalg.matrix_rank(polynomials) == 8
    derivatives = np.polynomial.legendre.legval(x, np.polynomial.legendre.legder(polynomials)).T
    assert derivatives == pytest.approx(slopes, abs=1e-11 * np.abs(slopes).max())


@pytest.mark.parametrize(("cells", "mirrored"), [(12, False), (12, True), (13, True)])
@pytest.mark.parametrize("nu", [2, 6])
def test_the_map_integrates_the_overlap_of_two_atoms(cells, mirrored, nu):
    """The integral of exp(-r_1 - r_2) is pi exp(-R) (1 + R + R^2/3)."""
    domain = Domain(MPI.COMM_SELF, Mesh(cells, 20, nu, 50), Decimal(2), mirrored, EXTENDED)
    overlap = to_decimal(domain.integral(np.exp(-domain.geometry.r[0] - domain.geometry.r[1])))
    assert abs(overlap - PI * Decimal(-2).exp() * 13 / 3) < Decimal("1e-27")


@pytest.mark.parametrize(("charges", "cells"), [((1, 1), 3), ((1, 1), 4), ((3, 1), 3)])
def test_sum_factorised_cell_matrices_equal_the_plain_quadrature(charges, cells):
    problem = dirac(charges, Mesh(cells, 4, 4, 10))
    space, form = problem.space, problem.form(np.float64(-1))
    rows = np.concatenate(interior_first(2, 4))
    basis = [
        Field(space, np.broadcast_to(unit.reshape(space.shape[1:]), space.shape)) for unit in np.eye(rows.size)[rows]
    ]
    plain = 0
    for weight, operator in form:
        values = np.array([function(operator) for function in basis])
        plain = plain + np.einsum("iext,ext,jext->eij", values, weight * space.domain.geometry.volume, values)
    for tuned, expected in zip(cell_matrices(space, form), plain, strict=True):
        assert tuned == pytest.approx(expected, abs=1e-13 * np.abs(expected).max())


def test_the_condensed_solve_inverts_the_matrix_free_action():
    problem = dirac((2, 1), Mesh(3, 5, 4, 10))
    space, form = problem.space, problem.form(np.float64(-4))
    load = space.load([(np.exp(-space.domain.geometry.r[0]), problem.f1), (space.domain.geometry.z, problem.f2)])
    with ExitStack() as stack:
        factor = Condensed.of(stack, space, form)
        x, size = factor.solve(load)
        assert size**2 == pytest.approx(Field(space, x).quadratic(form), rel=1e-10)
        assert factor.solve(load - Field(space, x).action(form))[1] < 1e-10 * size


@pytest.mark.parametrize(("shift", "below"), [(-1.1027, 0), (-1.1026, 1), (-0.3, 2), (-0.23, 3), (-0.2, 4)])
@pytest.mark.parametrize("mesh", [Mesh(4, 8, 4, 30), Mesh(1, 16, 2, 30)])
def test_the_negative_pivots_count_the_levels_below_a_shift(shift, below, mesh):
    problem = dirac((1, 1), mesh)
    with ExitStack() as stack:
        assert Condensed.of(stack, problem.space, problem.form(np.float64(shift))).below == below


@pytest.mark.parametrize("coupling", [0.1, 1e-8, 1e-14, 1e-28, 0])
def test_small_eigenproblems_are_solved_in_extended_precision(coupling):
    rng = np.random.default_rng(0)
    for size in range(1, 8):
        a, m = (coupling * (each + each.T).astype(EXTENDED) / size for each in rng.normal(size=(2, size, size)))
        A, M = a + np.diag(rng.integers(0, 2, size) * 1.0), m + np.eye(size)
        values, vectors = eigh(A, M)
        assert np.abs(vectors.T @ A @ vectors - np.diag(values)).max() < 1e-29
        assert all(np.diff(values) >= 0)
        assert np.abs(vectors.T @ M @ vectors - np.eye(size)).max() < 1e-29


def test_rotations_that_have_not_converged_are_an_error(monkeypatch):
    matrix = (1 / (1 + np.add.outer(*[np.arange(5.0)] * 2))).astype(precision.EXTENDED)
    unit = np.eye(5).astype(precision.EXTENDED)
    assert precision.eigh(matrix, unit)[0].astype(float) == pytest.approx(np.linalg.eigvalsh(matrix.astype(float)))
    monkeypatch.setattr(precision, "svd_jacobi", partial(precision.svd_jacobi, max_iter=2))
    with pytest.raises(NotConverged, match="Jacobi"):
        precision.eigh(matrix, unit)


def test_mumps_gets_a_wider_margin_if_it_asks_for_one(monkeypatch):
    def energy(*margins):
        monkeypatch.setattr(condensed, "_MARGINS", margins)
        return solve_alone(DiracProblem(Nuclei(Decimal(2), (1, 1))), Mesh(12, 6, 4, 20)).energy

    calls, call_mumps = [], Condensed._call_mumps

    def tight_at_first(self, stack, margin):
        calls.append(margin)
        solver, factor = call_mumps(self, stack, margin)
        return solver, SimpleNamespace(getMumpsInfog=lambda _: -9) if margin < 50 else factor

    expected = energy(10)
    monkeypatch.setattr(Condensed, "_call_mumps", tight_at_first)
    assert energy(10, 100, 400) == pytest.approx(expected, abs=Decimal("1e-14"))
    assert set(calls) == {10, 100}
    with pytest.raises(NotConverged, match=r"INFOG\(1\) = -9"):
        energy(10, 20)
