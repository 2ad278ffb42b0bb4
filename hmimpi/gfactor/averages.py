"""The terms of g for the levels of one N: the curves averaged over the vibration, and their sum."""

from dataclasses import dataclass

import numpy as np

from hmimpi.constants import Constants
from hmimpi.gfactor import terms
from hmimpi.gfactor.curves import Curves
from hmimpi.radial import RadialGrid


@dataclass(frozen=True)
class Averages:
    """Arrays over v. `g` holds the columns of states.csv that are terms or sums of g."""

    g: dict[str, np.ndarray]
    self_energy_estimate: np.ndarray
    energy: np.ndarray  #: on the adiabatic Schrödinger curve


def average(
    curves: Curves,
    grid: RadialGrid,
    constants: Constants,
    mu: float,
    N: int,
    v: np.ndarray,
    three_body: tuple[np.ndarray, np.ndarray],
) -> Averages:
    """`curves` are given on `grid`; `three_body` is the scalar and the tensor term over alpha^2, for each v.

    The term of order alpha^4 is what the Dirac g adds to the alpha^2 term with g_e = 2. Each of the two
    is averaged with the wavefunction of its own curve: the difference of those is of the same order.
    """
    alpha, g_e = 1 / float(constants.alpha_inverse), float(constants.g_e)
    nuclear = 1 / grid.R + terms.adiabatic_correction(curves, mu)
    energies, f_nr = grid.levels(curves.energy_nr + nuclear, mu, N)
    f_rel = grid.levels(curves.energy + nuclear, mu, N)[1]
    nr, rel = f_nr[:, v] ** 2, f_rel[:, v] ** 2

    dirac_curve = terms.Tensor(curves.par, curves.perp)
    dirac = dirac_curve.average(rel)
    leading = terms.order_2(curves, alpha, 2.0).average(nr)
    dg2_nonrecoil = terms.order_2(curves, alpha, g_e).average(nr)
    dg3 = terms.order_3(curves, alpha, g_e).average(nr)
    dg4 = terms.Tensor(dirac.par - leading.par, dirac.perp - leading.perp)

    scalar = {
        "dg2_s": alpha**2 * three_body[0],
        "dg3_s": dg3.scalar(),
        "dg4_s": dg4.scalar(),
        "dg5_s": terms.order_5(curves, alpha) @ nr,
    }
    tensor = {"dg2_t": alpha**2 * three_body[1], "dg3_t": dg3.tensor(N), "dg4_t": dg4.tensor(N)}
    derived = {
        "g_s": g_e + np.sum(list(scalar.values()), axis=0),
        "g_t": np.sum(list(tensor.values()), axis=0),
        "dirac_par": 2 + dirac.par,
        "dirac_perp": 2 + dirac.perp,
        "dg2_nonrecoil_s": dg2_nonrecoil.scalar(),
        "dg2_nonrecoil_t": dg2_nonrecoil.tensor(N),
        "rel_nrel": dirac_curve.scalar() @ (rel - nr),
    }
    return Averages(scalar | tensor | derived, terms.self_energy_estimate(curves, alpha) @ nr, energies[v])
