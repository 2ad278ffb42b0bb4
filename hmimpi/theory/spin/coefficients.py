"""The coefficients of one level's spin Hamiltonian. This module imports only the standard library."""

from dataclasses import dataclass
from typing import Annotated

from hmimpi.common.description import Quantity

_BreitPauli = Annotated[float, Quantity("as X", "X in the Breit–Pauli approximation, with the exact g_e")]
_Total = Annotated[float, Quantity("as X", "the total uncertainty of X")]
_Numerical = Annotated[float, Quantity("as X", "the numerical error of X, which that includes")]

#: The relative uncertainties of the theory. Each is one unknown, common to its coefficients in all levels and ions.
THEORY_UNCERTAINTIES = {
    ("b1", "b2"): 3.9e-7,  # alpha^3: radiative and recoil terms that do not scale with the contact density
    ("ce",): 6e-6,  # the Lamb shift's effect on the electronic state
    ("d1", "d2"): 25e-6,  # covers a difference from published values, whose cause is not known
    ("c1", "c2"): 5e-4,  # these three: order alpha^2, second-order hyperfine terms, the quadrupole moment
    ("d12",): 5e-4,
    ("q1", "q2"): 5e-4,
    ("g_rot",): 5e-5,
    ("sigma1_s", "sigma1_t", "sigma2_s", "sigma2_t"): 2e-4,
    ("chi_s", "chi_t"): 2e-4,
}
#: What each of those is called in a budget, by its first coefficient.
THEORY_NAMES = {
    "b1": "Fermi contact theory",
    "ce": "spin-rotation theory",
    "d1": "dipolar coupling theory",
    "c1": "nuclear spin-rotation theory",
    "d12": "nuclear dipolar coupling theory",
    "q1": "quadrupole coupling theory",
    "g_rot": "rotational g theory",
    "sigma1_s": "shielding theory",
    "chi_s": "susceptibility theory",
}


@dataclass(frozen=True)
class SpinCoefficients:
    """The columns of spin.csv. Nucleus 1 is the lighter one."""

    ion: Annotated[str, Quantity("", "the ion's name")]
    N: Annotated[int, Quantity("1", "the rotational quantum number")]
    v: Annotated[int, Quantity("1", "the vibrational quantum number")]
    ce: Annotated[float, Quantity("Hz", "electron spin–rotation, N·s")]
    ce_bp: _BreitPauli
    ce_unc: _Total
    ce_num: _Numerical
    c1: Annotated[float, Quantity("Hz", "spin–rotation of nucleus 1, N·I_1")]
    c1_bp: _BreitPauli
    c1_unc: _Total
    c1_num: _Numerical
    c2: Annotated[float, Quantity("Hz", "that of nucleus 2")]
    c2_bp: _BreitPauli
    c2_unc: _Total
    c2_num: _Numerical
    b1: Annotated[float, Quantity("Hz", "Fermi contact of nucleus 1, I_1·s")]
    b1_bp: _BreitPauli
    b1_unc: _Total
    b1_num: _Numerical
    b2: Annotated[float, Quantity("Hz", "that of nucleus 2")]
    b2_bp: _BreitPauli
    b2_unc: _Total
    b2_num: _Numerical
    d1: Annotated[float, Quantity("Hz", "dipolar coupling of nucleus 1 and the electron")]
    d1_bp: _BreitPauli
    d1_unc: _Total
    d1_num: _Numerical
    d2: Annotated[float, Quantity("Hz", "that of nucleus 2")]
    d2_bp: _BreitPauli
    d2_unc: _Total
    d2_num: _Numerical
    d12: Annotated[float, Quantity("Hz", "dipolar coupling of the nuclei")]
    d12_bp: _BreitPauli
    d12_unc: _Total
    d12_num: _Numerical
    q1: Annotated[float, Quantity("Hz", "quadrupole coupling of nucleus 1")]
    q1_bp: _BreitPauli
    q1_unc: _Total
    q1_num: _Numerical
    q2: Annotated[float, Quantity("Hz", "that of nucleus 2")]
    q2_bp: _BreitPauli
    q2_unc: _Total
    q2_num: _Numerical
    g_rot: Annotated[float, Quantity("1", "the rotational g, in nuclear magnetons")]
    g_rot_unc: _Total
    g_rot_num: _Numerical
    sigma1_s: Annotated[float, Quantity("1", "the scalar shielding of nucleus 1")]
    sigma1_s_unc: _Total
    sigma1_s_num: _Numerical
    sigma1_t: Annotated[float, Quantity("1", "its tensor part")]
    sigma1_t_unc: _Total
    sigma1_t_num: _Numerical
    sigma2_s: Annotated[float, Quantity("1", "the scalar shielding of nucleus 2")]
    sigma2_s_unc: _Total
    sigma2_s_num: _Numerical
    sigma2_t: Annotated[float, Quantity("1", "its tensor part")]
    sigma2_t_unc: _Total
    sigma2_t_num: _Numerical
    chi_s: Annotated[float, Quantity("atomic", "the scalar susceptibility")]
    chi_s_unc: _Total
    chi_s_num: _Numerical
    chi_t: Annotated[float, Quantity("atomic", "its tensor part")]
    chi_t_unc: _Total
    chi_t_num: _Numerical
    admixture: Annotated[float, Quantity("1", "a bound on the share of ungerade states that hyperfine terms mix in")]
    neighbour_gap: Annotated[float, Quantity("Hz", "the distance to the level with N ± 2 that disturbs this one most")]
    neighbour_coupling: Annotated[float, Quantity("Hz", "the size of the hyperfine coupling to it")]


def coefficients_note(splittings_used: str) -> str:
    """What stands beside these coefficients in a file. `splittings_used` is that of the `Ion`."""
    measured = {
        "all": "the atoms' measured splittings enter them",
        "one": "only one atom's measured splitting enters them",
        "none": "no measured splitting enters them",
    }
    return f"The hyperfine coefficients are hmimpi's own, not peer reviewed; {measured[splittings_used]}."
