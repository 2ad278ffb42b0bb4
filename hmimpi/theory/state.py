"""One rovibrational level, with its g and its energy. This module imports only the standard library."""

import math
from dataclasses import dataclass, replace
from typing import Annotated

from hmimpi.common.arguments import real_number
from hmimpi.common.clebsch_gordan import tensor_norm
from hmimpi.common.constants import MU_B_UNCERTAINTY
from hmimpi.common.description import Quantity, marked
from hmimpi.common.quantum_numbers import quantum_number
from hmimpi.errors import InputError, LevelUnavailable
from hmimpi.solvers.threebody.level_results import LevelValues
from hmimpi.theory.columns import GValue, Part, Term, error_of, stored

#: What stands beside the improved g in a file.
UNREVIEWED = (
    "The improved g is hmimpi's own result and has not been peer reviewed. Its contact operator and its alpha^6 "
    "constants are quoted from memory, and not checked against their sources; docs/self-energy.md says what tests them."
)
#: What stands beside a corrected energy in a file.
UNREVIEWED_ENERGY = (
    "The corrected energies follow published theory up to order alpha^4, and hmimpi's own model at order alpha^5. "
    "They have not been peer reviewed. The recoil term and the operators of that model are quoted from memory, and not "
    "checked against their sources."
)
#: What stands beside a decay rate or a polarisability in a file.
UNREVIEWED_MOMENTS = (
    "Rates, line strengths and polarisabilities are hmimpi's own, from the adiabatic curves, and not peer reviewed."
)

_Paper = Annotated[float, Part.PAPER]
_Added = Annotated[float | None, Part.PAPER]  # of the paper too, but earlier results lack it
_Improved = Annotated[float | None, Part.IMPROVED]
_Energy = Annotated[float | None, Part.ENERGY]
_Moment = Annotated[float | None, Part.MOMENTS]

_RECOIL, _HIGHER = "alpha^2, relativistic with recoil", "alpha^4 and up, relativistic"
_ESTIMATE = Term(5, "alpha^5, radiative", 10, 2, estimated=True)
_RADIATIVE_RECOIL = Term(3, "alpha^3, recoil", 12, 2)
_FIXED = Term(5, "alpha^5, clamped nuclei", 12, 2)
_SHIFT = Term(5, "alpha^5, through the vibration", 12, 2)
_SCALED = Term(6, "alpha^6, scaled from hydrogen", 12, 2)


def _g(meaning: str) -> GValue:
    return GValue("1", meaning)


def _de(order: int, label: str, power: int) -> Term:
    return Term(order, label, power, decimals=15 - power)


def _hartree(meaning: str) -> Quantity:
    return Quantity("hartree", meaning)


def _unc(meaning: str) -> Quantity:
    return Quantity("1", meaning)


@dataclass(frozen=True)
class State:
    """A level (v, N). The described attributes are the columns of states.csv, in their order.

    One with a default is None in results from before it existed, or that were computed without it.
    """

    ion: Annotated[str, Quantity("", "the ion's name")]
    N: Annotated[int, Quantity("1", "the rotational quantum number")]
    v: Annotated[int, Quantity("1", "the vibrational quantum number")]
    energy: Annotated[float, stored(LevelValues, "energy")]

    g_s: Annotated[_Paper, _g("the scalar g factor, positive: the mean over M")]
    g_s_unc: Annotated[_Paper, _unc("its total uncertainty")]
    g_t: Annotated[_Paper, _g("g(v, N, M) = g_s + [3M² − N(N+1)] g_t / √(N(N+1)(2N−1)(2N+3))")]
    g_t_unc: Annotated[_Paper, _unc("its total uncertainty")]
    dg2_s: Annotated[_Paper, _g("order α², from the three-body wavefunction, with recoil"), Term(2, _RECOIL, 5, 7)]
    dg3_s: Annotated[_Paper, _g("order α³, radiative"), Term(3, "alpha^3, radiative", 8, 4)]
    dg4_s: Annotated[_Paper, _g("order α⁴ and above, relativistic"), Term(4, _HIGHER, 10, 2)]
    dg5_s: Annotated[_Paper, _g("order α⁵, radiative, as the paper estimates it"), _ESTIMATE]
    dg2_t: Annotated[_Paper, _g("the tensor part of order α²"), Term(2, _RECOIL, 6, 6)]
    dg3_t: Annotated[_Paper, _g("that of order α³"), Term(3, "alpha^3, radiative", 9, 3)]
    dg4_t: Annotated[_Paper, _g("that of order α⁴ and above"), Term(4, _HIGHER, 11, 1)]
    dirac_par: Annotated[_Paper, _g("the Dirac g along the axis, averaged over the level")]
    dirac_perp: Annotated[_Paper, _g("the same across the axis")]
    dg2_nonrecoil_s: Annotated[_Paper, _g("order α² in the adiabatic approximation, with the exact g_e")]
    dg2_nonrecoil_t: Annotated[_Paper, _g("its tensor part")]
    rel_nrel: Annotated[_Paper, _g("the Dirac g_s averaged on the Dirac curve, minus that on the Schrödinger curve")]
    numerical_unc: Annotated[_Paper, _unc("a bound on the numerical error of g_s, and of every column of g above")]
    mixing_unc: Annotated[_Paper, _unc("the part of the uncertainty that is due to the mixing of gerade and ungerade")]
    mu_B: float
    g_e: float
    constants: str

    dg3_recoil_s: Annotated[_Improved, _g("the recoil correction to dg3_s"), _RADIATIVE_RECOIL] = None
    dg3_recoil_t: Annotated[_Improved, _g("that to dg3_t"), _RADIATIVE_RECOIL] = None
    dg5_fixed_s: Annotated[_Improved, _g("order α⁵ at clamped nuclei: self-energy, vacuum polarisation"), _FIXED] = None
    dg5_fixed_t: Annotated[_Improved, _g("its tensor part"), _FIXED] = None
    dg5_shift_s: Annotated[_Improved, _g("order α⁵ through the vibration; with the last, for dg5_s"), _SHIFT] = None
    dg5_shift_t: Annotated[_Improved, _g("its tensor part"), _SHIFT] = None
    dg6_s: Annotated[_Improved, _g("order α⁶ and nuclear size, scaled from hydrogen"), _SCALED] = None
    g_s_improved: Annotated[_Improved, _g("g_s with those terms: hmimpi's own result, not peer reviewed")] = None
    g_s_improved_unc: Annotated[_Improved, _unc("its total uncertainty")] = None
    g_t_improved: Annotated[_Improved, _g("g_t with those terms: hmimpi's own result, not peer reviewed")] = None
    g_t_improved_unc: Annotated[_Improved, _unc("its total uncertainty")] = None
    higher_order_unc: Annotated[_Improved, _unc("the part of g_s_improved_unc for order α⁶")] = None
    recoil_unc: Annotated[_Improved, _unc("its part for recoil at orders α⁴ and α⁵")] = None
    contact_t_unc: Annotated[_Improved, _unc("the part of g_t_improved_unc for the contact operator")] = None
    numerical_improved_unc: Annotated[_Improved, _unc("a bound on the numerical error of the improved columns")] = None

    de2: Annotated[
        _Energy, _hartree("the energy's term of order α²: relativistic, with recoil"), _de(2, _RECOIL, 6)
    ] = None
    de_size: Annotated[_Energy, _hartree("that of the nuclei's size"), _de(0, "the nuclei's size", 10)] = None
    de3: Annotated[
        _Energy, _hartree("that of order α³: the Lamb shift, with recoil"), _de(3, "alpha^3, Lamb shift", 6)
    ] = None
    de4: Annotated[_Energy, _hartree("that of order α⁴"), _de(4, "alpha^4", 8)] = None
    de5: Annotated[
        _Energy, _hartree("that of order α⁵: hydrogen's, and hmimpi's own model of the rest"), _de(5, "alpha^5", 10)
    ] = None
    energy_qed: Annotated[_Energy, _hartree("`energy` plus its terms")] = None
    energy_qed_unc: Annotated[_Energy, _hartree("its total uncertainty, most of which cancels in a transition")] = None

    decay_rate: Annotated[_Moment, Quantity("1/s", "by dipole and quadrupole emission, to all lower levels")] = None
    polarisability_s: Annotated[_Moment, Quantity("bohr^3", "the static scalar polarisability")] = None
    polarisability_t: Annotated[_Moment, Quantity("bohr^3", "its tensor part, which adds to it as g_t to g_s")] = None
    decay_rate_unc: Annotated[_Moment, Quantity("1/s", "its uncertainty; without a value, its possible size")] = None
    polarisability_s_unc: Annotated[_Moment, Quantity("bohr^3", "the same for polarisability_s")] = None
    polarisability_t_unc: Annotated[_Moment, Quantity("bohr^3", "the same for polarisability_t")] = None

    energy_qed_num: Annotated[_Energy, _hartree("a bound on the numerical error of energy_qed and of each term")] = None
    energy_mesh_change: Annotated[_Energy, _hartree("the change of energy_qed on the coarser meshes")] = None
    energy_curve_change: Annotated[_Energy, _hartree("its change with a truncated interpolation in R")] = None
    energy_basis_change: Annotated[_Energy, _hartree("its change in the coarser three-body basis")] = None
    energy_mixing_unc: Annotated[_Energy, _hartree("the part of energy_qed_unc for ungerade states")] = None
    de3_bethe: Annotated[_Energy, _hartree("the part of de3 from the Bethe logarithm's excess over the atom's")] = None
    de5_excess: Annotated[_Energy, _hartree("the part of de5 from the molecule's `lamb_excess`")] = None
    nuclear_kinetic: Annotated[_Energy, _hartree("the nuclei's kinetic energy, which is −Σ m_a ∂E/∂m_a")] = None
    density1: Annotated[_Energy, Quantity("bohr^-3", "the electron's density at the lighter nucleus")] = None
    density2: Annotated[_Energy, Quantity("bohr^-3", "that at the heavier one")] = None
    energy_num: Annotated[float | None, error_of(LevelValues, "energy")] = None
    nonrecoil_par: Annotated[_Added, Quantity("1", "g along the axis to order α², with g_e = 2, averaged")] = None
    nonrecoil_perp: Annotated[_Added, Quantity("1", "the same across the axis")] = None
    dg5_s_unc: Annotated[_Added, _unc("the uncertainty of dg5_s: all of its a40 term, as in the paper")] = None

    def improved(self) -> "State":
        """A copy whose g_s, g_t and their uncertainties are the improved ones, for `g` and `larmor_hz`.

        They are hmimpi's own result, and have not been peer reviewed.
        """
        if self.g_s_improved is None:
            raise LevelUnavailable(
                "these results have no improved g: they are from an earlier hmimpi, or were computed without it"
            )
        return replace(self, **{name: getattr(self, better) for name, better in _IMPROVED_SUMS.items()})

    def g(self, M: int | None = None) -> float:
        """g(v, N, M) = g_s + [3 M^2 - N (N + 1)]/sqrt(N (N + 1)(2 N - 1)(2 N + 3)) g_t.

        Without M it is the mean over M, which is g_s.
        """
        return self.g_s + tensor_weight(self.N, M) * self.g_t

    def g_unc(self, M: int | None = None) -> float:
        """The uncertainty of `g(M)`. Those of g_s and g_t count as independent, as they do in a line."""
        return math.hypot(self.g_s_unc, tensor_weight(self.N, M) * self.g_t_unc)

    def larmor_hz(self, field: float, M: int | None = None) -> float:
        """The electron's Larmor frequency g mu_B B/h in a field (tesla), without hyperfine structure."""
        return self.g(M) * self.mu_B * real_number("the field", field, "tesla", low=0)

    def larmor_hz_unc(self, field: float, M: int | None = None) -> float:
        """The uncertainty of `larmor_hz`, from g and from mu_B/h, whose share is the larger. The field is exact."""
        return self.larmor_hz(field, M) * math.hypot(self.g_unc(M) / self.g(M), MU_B_UNCERTAINTY)


_IMPROVED_SUMS = {
    "g_s": "g_s_improved",
    "g_s_unc": "g_s_improved_unc",
    "g_t": "g_t_improved",
    "g_t_unc": "g_t_improved_unc",
}
#: The columns that are None in a level for which the adiabatic model fails.
WHERE_THE_MODEL_HOLDS = ("decay_rate", "polarisability_s", "polarisability_t")
#: The calculation that gives each column, but for the stored ones.
PARTS = marked(State, Part)


def tensor_weight(N: int, M: int | None) -> float:
    """The factor of a tensor part in the sublevel M; for None, its mean over M, which is 0."""
    if M is None:
        return 0.0
    M = quantum_number("M", M, signed=True)
    if abs(M) > N:
        raise InputError(f"M = {M} is impossible for N = {N}: it runs from -N to N")
    return (3 * M**2 - N * (N + 1)) / tensor_norm(N) if N else 0.0


def columns_of_part(part: Part) -> list[str]:
    """The columns that a calculation gives."""
    return [name for name, its_part in PARTS.items() if its_part is part]
