"""The adiabatic Einstein coefficients, against those of three-body wavefunctions."""

import numpy as np
import pytest
from three_body_moments import rates_in

from hmimpi.catalogue.sources import catalogue_of
from hmimpi.common.radial_grid import RadialGrid
from hmimpi.solvers.threebody.resolution import Resolution
from hmimpi.theory.energy.transition import multipoles_of


@pytest.mark.parametrize(
    ("ion", "rank", "resolution", "pairs"),
    [
        ("HD+", 1, (7.5, 56, 14, 2.0), [((1, 0), (0, 1)), ((9, 1), (8, 0)), ((9, 1), (0, 0)), ((9, 1), (9, 0))]),
        ("HD+", 2, (6.0, 44, 13, 1.9), [((3, 2), (3, 0)), ((3, 2), (1, 0))]),
        ("H2+", 2, (7.0, 50, 15, 2.0), [((6, 8), (3, 10)), ((3, 8), (1, 10)), ((6, 2), (0, 0))]),
        pytest.param("HD+", 1, (22, 100, 21, 2.6), [((v, 1), (v - 2, 0)) for v in (17, 19)], marks=pytest.mark.slow),
    ],
)
def test_the_uncertainty_of_a_rate_covers_its_distance_from_the_three_body_one(
    paper_ions, ion, rank, resolution, pairs
):
    """(3, 8) to (1, 10) of H2+ is weak by chance, and 5% off."""
    R_max, points, degree, beta = resolution
    catalogue = catalogue_of(ion, None if R_max > 10 else paper_ions[ion].source)
    exact = rates_in(catalogue.described.float_masses, Resolution(RadialGrid(0.55, R_max, points), degree, beta, 2))
    multipoles = multipoles_of(catalogue.described, catalogue.curves)
    for upper, lower in pairs:
        A, error = (
            each[lower[0], 0]
            for each in multipoles.rates(catalogue.described, rank, upper[1], np.array([upper[0]]), lower[1])
        )
        assert error / 50 < abs(A - exact(rank, upper, lower)) < 1.5 * error, (upper, lower)
