"""The physical constants, and the nuclei and ions that have a name.

They stand here as decimal text because `scipy.constants` changes edition with SciPy's version.
"""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from hmimpi.common.digits import WIDE


@dataclass(frozen=True)
class Constants:
    """One edition of the physical constants.

    Masses are in electron masses, and a nucleus's g is its moment in nuclear magnetons over its spin. The fields
    without a default are from a CODATA adjustment. docs/spin.md says how far the others are checked.
    """

    alpha_inverse: Decimal
    g_e: Decimal
    m_p: Decimal
    m_d: Decimal
    m_t: Decimal
    mu_B: Decimal  #: over h, in Hz/T
    hartree: Decimal  #: over h, in Hz
    g_p: Decimal
    g_d: Decimal
    g_triton: Decimal
    r_p: Decimal  #: the nuclei's rms charge radii, in fm
    r_d: Decimal
    r_t: Decimal = Decimal("1.7591")  #: Angeli and Marinova (2013), as quoted by others
    Q_d: Decimal = Decimal("0.285699")  #: fm^2; Puchalski, Komasa and Pachucki (2020)
    # The measured hyperfine splittings of the atoms, in Hz, as quoted by others.
    nu_H: Decimal = Decimal("1420405751.768")  #: Hellwig et al. (1970)
    nu_D: Decimal = Decimal("327384352.522")  #: Wineland and Ramsey (1972)
    nu_T: Decimal = Decimal("1516701470.773")  #: Mathur et al. (1967)


CODATA = {
    2018: Constants(
        alpha_inverse=Decimal("137.035999084"),
        g_e=Decimal("2.00231930436256"),
        m_p=Decimal("1836.15267343"),
        m_d=Decimal("3670.48296788"),
        m_t=Decimal("5496.92153573"),
        mu_B=Decimal("1.39962449361e10"),
        hartree=Decimal("6.579683920502e15"),
        g_p=Decimal("5.5856946893"),
        g_d=Decimal("0.8574382338"),
        g_triton=Decimal("5.957924931"),
        r_p=Decimal("0.8414"),
        r_d=Decimal("2.12799"),
    ),
    2022: Constants(
        alpha_inverse=Decimal("137.035999177"),
        g_e=Decimal("2.00231930436092"),
        m_p=Decimal("1836.152673426"),
        m_d=Decimal("3670.482967655"),
        m_t=Decimal("5496.92153551"),
        mu_B=Decimal("1.39962449171e10"),
        hartree=Decimal("6.5796839204999e15"),
        g_p=Decimal("5.5856946893"),
        g_d=Decimal("0.8574382335"),
        g_triton=Decimal("5.957924930"),
        r_p=Decimal("0.84075"),
        r_d=Decimal("2.12778"),
    ),
}
DEFAULT_CODATA = 2018
#: The relative standard uncertainty of mu_B/h: 3.0e-10 in the first edition, 3.1e-10 in the second.
MU_B_UNCERTAINTY = 3.1e-10
#: The relative uncertainty that a user's own mass gets in a cyclotron frequency: the proton's in the first edition.
MASS_UNCERTAINTY = 6e-11
#: The standard uncertainty of g_e: 3.5e-13 in the first edition, 3.6e-13 in the second.
G_E_UNCERTAINTY = 3.6e-13
#: The relative one of the hartree over h: 1.9e-12 in the first edition, and less in the second.
HARTREE_UNCERTAINTY = 1.9e-12
#: The standard uncertainties of the masses and the radii, in their own units.
NUCLEAR_UNCERTAINTIES = {
    2018: {"m_p": 1.1e-7, "m_d": 1.3e-7, "m_t": 2.7e-7, "r_p": 0.0019, "r_d": 0.00074, "r_t": 0.0363},
    2022: {"m_p": 3.2e-8, "m_d": 6.3e-8, "m_t": 2.1e-7, "r_p": 0.00064, "r_d": 0.00027, "r_t": 0.0363},
}
SPEED_OF_LIGHT = 299_792_458.0  #: in m/s
BOHR_IN_FM = 52917.721  #: for the size corrections of light ions, which need no more digits
FM_IN_BOHR = WIDE.divide(1, Decimal("52917.7210903"))  #: for lengths that a user gives in fm (CODATA 2018)


class Species(NamedTuple):
    """A nucleus with a name: its spin, and the names in `Constants` of its other properties."""

    name: str
    spin: float
    mass: str
    g: str
    splitting: str
    radius: str
    quadrupole: str | None = None


_P = Species("proton", 0.5, "m_p", "g_p", "nu_H", "r_p")
_D = Species("deuteron", 1, "m_d", "g_d", "nu_D", "r_d", "Q_d")
_T = Species("triton", 0.5, "m_t", "g_triton", "nu_T", "r_t")
IONS = {"H2+": (_P, _P), "HD+": (_P, _D), "D2+": (_D, _D), "HT+": (_P, _T), "DT+": (_D, _T), "T2+": (_T, _T)}


def known_ion(name: str) -> str | None:
    """The key in `IONS` of a name as people type it (hd+, HD^+, H_2^{+}, H₂⁺, DH+, hdplus), or None."""
    text = re.sub(r"[\s^_{}$]", "", unicodedata.normalize("NFKC", name)).upper()
    atoms = re.fullmatch(r"([HDT])([HDT2])(?:\+|PLUS)", text)
    if not atoms:
        return None
    light, heavy = sorted(atoms[1] + atoms[2].replace("2", atoms[1]), key="HDT".index)
    return f"{light}{'2' if light == heavy else heavy}+"


def file_stem(ion: str) -> str:
    """The name of an ion's example input and shipped table: HD+ has hdplus."""
    return ion.lower().replace("+", "plus")
