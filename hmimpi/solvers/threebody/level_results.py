"""What the three-body solver returns. Planning and reports import this without PETSc."""

from dataclasses import dataclass
from typing import Annotated

from hmimpi.common.description import Quantity, Value


@dataclass(frozen=True)
class LevelValues:
    """The expectation values of `gterm.py`."""

    energy: Annotated[Value, Quantity("hartree", "the nonrelativistic three-body energy")]
    p2: Annotated[Value, Quantity("bohr^-2", "⟨p_e²⟩")]
    scalar: Annotated[Value, Quantity("alpha^2", "dg2_s")]
    tensor: Annotated[Value, Quantity("alpha^2", "dg2_t")]
    ungerade: Annotated[Value, Quantity("1", "the probability that the electron is in an ungerade state")]


@dataclass(frozen=True)
class SpinLevel:
    """The expectation values of `spin_terms.py`. Nucleus 1 is the lighter one."""

    orbit_e: Annotated[Value, Quantity("bohr^-3", "[V_e]")]
    orbit1: Annotated[Value, Quantity("bohr^-3", "[V_1]/γ_1")]
    orbit2: Annotated[Value, Quantity("bohr^-3", "[V_2]/γ_2")]
    contact1: Annotated[Value, Quantity("bohr^-3", "D_1, the electron's density at nucleus 1")]
    contact2: Annotated[Value, Quantity("bohr^-3", "D_2")]
    dipole1: Annotated[Value, Quantity("bohr^-3", "t_e1")]
    dipole2: Annotated[Value, Quantity("bohr^-3", "t_e2")]
    dipole12: Annotated[Value, Quantity("bohr^-3", "t_12")]
    orbital: Annotated[Value, Quantity("1", "[O_Z]")]
    sigma1_s: Annotated[Value, Quantity("alpha^2", "the scalar shielding of nucleus 1")]
    sigma1_t: Annotated[Value, Quantity("alpha^2", "its tensor part")]
    sigma2_s: Annotated[Value, Quantity("alpha^2", "the scalar shielding of nucleus 2")]
    sigma2_t: Annotated[Value, Quantity("alpha^2", "its tensor part")]
    chi_s: Annotated[Value, Quantity("atomic", "the scalar susceptibility")]
    chi_t: Annotated[Value, Quantity("atomic", "its tensor part")]


@dataclass(frozen=True)
class Momentum:
    """What the radiative recoil needs beside `LevelValues.p2`."""

    p2_tensor: Annotated[Value, Quantity("bohr^-2", "the tensor part of ⟨p_e^i p_e^j⟩")]


@dataclass(frozen=True)
class EnergyValues:
    """The expectation values of `energy_operators.py`. Nucleus 1 is the lighter one."""

    p4: Annotated[Value, Quantity("bohr^-4", "⟨p_e⁴⟩")]
    density1: Annotated[Value, Quantity("bohr^-3", "D_1, the electron's density at the lighter nucleus")]
    density2: Annotated[Value, Quantity("bohr^-3", "D_2, the electron's density at the heavier nucleus")]
    recoil_q: Annotated[Value, Quantity("bohr^-3", "Σ Q_a/m_a")]
    retardation_e: Annotated[Value, Quantity("bohr^-3", "Σ S(p_e, P_a; r_a)/m_a")]
    retardation_n: Annotated[Value, Quantity("bohr^-3", "S(P_1, P_2; R)")]
