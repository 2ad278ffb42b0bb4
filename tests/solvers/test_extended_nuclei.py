"""Nuclei of finite size, against independent calculations and exact limits."""

import math
from dataclasses import replace
from decimal import Decimal

import numpy as np
import published
import pytest
import radial
from clamped import solve_alone
from mpi4py import MPI
from published import C
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import erf
from support import slow

import hmimpi
from hmimpi.common.constants import FM_IN_BOHR
from hmimpi.common.digits import PI, number
from hmimpi.dirac.refinement import solve_point
from hmimpi.errors import NotConverged
from hmimpi.jobs.inputs.kinds import DISTANCE
from hmimpi.solvers.fem.precision import EXTENDED
from hmimpi.solvers.twocentre.charge_shapes import SHAPES
from hmimpi.solvers.twocentre.folding import inner_potentials
from hmimpi.solvers.twocentre.mesh_choice import CURVES, choose_mesh
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.orbital import GROUND, Orbital
from hmimpi.solvers.twocentre.problem import DiracProblem

FM = float(FM_IN_BOHR)


def nuclei(R, charges, radii, shape="fermi"):
    return Nuclei(DISTANCE(R), *(tuple(Decimal(str(each)) for each in pair) for pair in (charges, radii)), shape)


def point(where, precision="double", orbital=GROUND, c=C):
    return solve_point(MPI.COMM_SELF, DiracProblem(where, orbital, c, precision))


def unit_potential(r, radius, shape):
    return inner_potentials(nuclei(1, (1, 0), (radius, 0), shape), r.dtype)[0](r)


def test_the_potential_of_a_gaussian_is_the_error_function():
    r, a = np.geomspace(1e-9, 200, 500) * FM, math.sqrt(2 / 3) * 5.8569 * FM
    assert unit_potential(r, Decimal("5.8569"), "gaussian") == pytest.approx(erf(r / a) / r, rel=2e-15)


def test_it_has_the_digits_of_extended_precision():
    a = np.sqrt(number(2, EXTENDED) / 3) * number(3 * FM_IN_BOHR, EXTENDED)
    x = np.linspace(0.001, 8, 50).astype(EXTENDED)
    total = term = 1 + 0 * x
    for n in range(1, 300):  # erf(x)/x, without cancellation
        term = term * 2 * x * x / (2 * n + 1)
        total = total + term
    exact = 2 / np.sqrt(number(PI, EXTENDED)) * np.exp(-x * x) * total / a
    assert np.abs((unit_potential(a * x, Decimal(3), "gaussian") / exact - 1).astype(float)).max() < 1e-26


@pytest.mark.parametrize("radius", [2, 6, 20])
@pytest.mark.parametrize("shape", [*SHAPES, "a further one"])
def test_every_shape_has_the_radius_that_was_asked_for(monkeypatch, shape, radius):
    """By Poisson's equation, the mean square radius is 6 times the integral of r^2 (1/r - potential)."""
    monkeypatch.setitem(SHAPES, "a further one", lambda r, width: (1 + (r / width) ** 2) * np.exp(-((r / width) ** 2)))

    def missing(r):
        return r - r**2 * FM * unit_potential(np.array([r * FM]), Decimal(radius), shape)[0]

    assert 6 * quad(missing, 0, 40 + 6 * radius, limit=200)[0] == pytest.approx(radius**2, rel=1e-10)


@pytest.mark.parametrize(
    ("where", "values"),
    [
        (nuclei("0.02", (92, 0), (5.8571, 0)), "-4853.89762481 1.656120180944 1.656120180944"),
        (nuclei("0.01", (160, 0), (7, 0), "gaussian"), "-27879.4556261 0.522891500185 0.522891500185"),
        (nuclei("35 fm", (92, 92), (5.8569,) * 2), "-37449.696 0.43882653 0.43145584"),
        *slow(
            (nuclei("0.1", (20, 0), (3.4776, 0), "gaussian"), "-201.075988195 1.985723316762 1.985723316762"),
            (nuclei("0.05", (0, 92), (0, 5.8569), "gaussian"), "-4853.96884408 1.656107585395 1.656107585395"),
            (nuclei("2/92", (92, 92), (5.8569,) * 2, "gaussian"), "-9957.8494923 1.658963760029 1.640230877400"),
            (nuclei("2/92", (92, 92), (5.8569,) * 2), "-9957.77589 1.658973123 1.640239870"),
            (nuclei("100 fm", (92, 92), (5.8569,) * 2, "gaussian"), "-26085.039441 0.80319703909 0.78598691944"),
            (nuclei(2, (1, 1), (0.8414,) * 2), "-1.102641580810416 1.999960459074969 1.999957878119327"),
        ),
    ],
)
def test_against_independent_solvers(where, values):
    """Theirs are good to about one unit of the last digit."""
    found = point(where)
    for name, value in zip(("energy", "g_par", "g_perp"), map(Decimal, values.split()), strict=True):
        unit = 10.0 ** value.as_tuple().exponent
        assert abs(getattr(found.state, name) - value) <= found.errors[name] + 1.2 * unit, name
    assert found.errors["g_par"] <= 2e-15


@pytest.mark.parametrize(
    ("R", "Z", "radius", "shape", "precision"),
    [
        (2, 92, "5.8569", "fermi", "double"),
        *slow(
            ("0.02", 92, "5.8569", "fermi", "extended"),
            (2, 82, "5.5012", "fermi", "extended"),
            ("0.1", 118, "6.4", "gaussian", "extended"),
            (1, 20, "3.4776", "fermi", "extended"),
        ),
    ],
)
def test_one_heavy_ion_has_all_the_digits_of_the_radial_equations(R, Z, radius, shape, precision):
    found = point(nuclei(R, (Z, 0), (radius, 0), shape), precision)
    exact = radial.one_s(Z, radius, shape, guess=round(found.state.energy, 2))
    print(exact, found.state, found.errors)
    assert abs(found.state.energy - exact["energy"]) <= found.errors["energy"] + 1e-23 * Z**2
    for name in ("g_par", "g_perp"):
        assert abs(getattr(found.state, name) - exact["g"]) <= found.errors[name] + 1e-23
        assert found.errors[name] <= {"double": 1.5e-15, "extended": 1e-20}[precision]


@pytest.mark.slow
@pytest.mark.parametrize(("Z", "radius", "g"), [(82, 5.5012, "1.735399939865"), (92, 5.8571, "1.656120181266")])
def test_against_the_g_of_others(Z, radius, g):
    """From the repository Hrishikesh57/Master-Thesis-Weak_Int on GitHub, whose 1/alpha is inferred."""
    found = point(nuclei("0.02", (Z, 0), (radius, 0)), "extended", c=Decimal("137.035999139"))
    assert abs(found.state.g_par - Decimal(g)) <= found.errors["g_par"] + 1e-12 < 2e-10


@pytest.mark.parametrize(("Z", "precision"), [(1, "double"), *slow((1, "extended"), (3, "double"))])
def test_the_size_shift_of_a_light_atom_is_of_first_order(Z, precision):
    s, coupling = 0.8414 * FM, Z / float(C)
    found, exact = point(nuclei(f"2/{Z}", (Z, 0), (0.8414, 0)), precision).state, published.atom(Z)
    relativistic = coupling**2 * (1 - math.log(Z * s))  # as (Z s)^(2 gamma), and a term of order 1
    excess = float(found.energy - exact["energy"]) / (2 / 3 * Z**4 * s**2) - 1
    assert relativistic / 2 < excess < 1.2 * relativistic


@pytest.mark.parametrize("radius", [1e-12, *slow(1e-2, 1e-4, 1e-6)])
def test_a_radius_that_tends_to_zero_gives_the_points_result(radius):
    found, exact = point(nuclei("2/92", (92, 0), (radius, 0))), published.atom(92)
    shift = (radius / 5.8569) ** (2 * math.sqrt(1 - (92 / float(C)) ** 2)) * (-4853.96884408 - float(exact["energy"]))
    assert float(found.state.energy - exact["energy"]) == pytest.approx(shift, rel=0.03, abs=found.errors["energy"])
    assert abs(found.state.g_par - exact["g_par"]) < 4 * shift / float(C) ** 2 + found.errors["g_par"]


@pytest.mark.slow
def test_a_size_parts_the_levels_that_a_point_nucleus_leaves_equal():
    """2p with j = 1/2 feels the nucleus less than 2s, and has Lande's 2/3 less a relativistic part."""
    where = nuclei("0.04", (92, 0), (5.8569, 0), "gaussian")
    p, s = (point(where, orbital=Orbital(n=n)) for n in (2, 3))
    assert float(p.state.g_par) == pytest.approx(0.577, abs=1e-3)
    assert float(s.state.g_par) == pytest.approx(1.9107, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("radius", "shape", "fm"), [(0, "fermi", 38.42), (5.8569, "fermi", 34.72), (5.8569, "gaussian", 34.76)]
)
def test_the_critical_distance_of_two_uranium_nuclei(radius, shape, fm):
    """The first two are those of Mironova et al., arXiv:1411.2519, and the last that of an independent solver."""

    def above_the_edge(distance):
        problem = DiracProblem(nuclei(f"{distance:.9f} fm", (92, 92), (radius, radius), shape))
        state = solve_alone(problem, choose_mesh(problem, replace(CURVES, fineness=0.9)))
        return float(state.energy + 2 * C**2)

    distances = fm + np.array([0.02, 0.12, 0.22])
    critical = brentq(np.polynomial.Polynomial.fit(distances, list(map(above_the_edge, distances)), 2), 30, 40)
    print(f"{shape if radius else 'points'}: {critical:.4f} fm")
    assert critical == pytest.approx(fm, abs=0.005)
    with pytest.raises(NotConverged, match="has dived"):
        above_the_edge(critical - 0.005)


@pytest.mark.parametrize(("radius", "shape"), [(0.84, "gaussian"), (2.1, "fermi")])
def test_a_solution_names_the_shape_that_was_used(radius, shape):
    assert hmimpi.solve_dirac(2, radii=(0, radius), cells=2, order=4).nucleus == shape
