"""Values that hmimpi did not compute. All use CODATA 2018.

"The paper" is Kullie, Nogueira and Karr, Phys. Rev. A 112, 052813 (2025).
"""

import csv
from decimal import Decimal, localcontext
from pathlib import Path

DATA = Path(__file__).parent / "data"
C = Decimal("137.035999084")


def table(name, ion):
    with (DATA / name).open() as file:
        return {(int(row["N"]), int(row["v"])): row for row in csv.DictReader(file) if row["ion"] == ion}


def from_deviation(millionths):
    """g from the paper's (1 - g/2) x 1e6."""
    with localcontext(prec=50):
        return 2 - 2 * Decimal(millionths) / 10**6


def atom(Z):
    """The exact Dirac ground state of one nucleus (g: Breit, 1928)."""
    with localcontext(prec=50):
        gamma = (1 - (Z / C) ** 2).sqrt()
        return {"energy": C**2 * (gamma - 1), "g_par": 2 * (1 + 2 * gamma) / 3, "g_perp": 2 * (1 + 2 * gamma) / 3}


# H2+ at R = 2. Schrödinger E: Fernández and Garcia, arXiv:2107.01228. Dirac E: Kullie and Schiller,
# arXiv:2204.07087. g: the paper.
SCHROEDINGER_ENERGY = -1.102634214494946461508968945318
H2PLUS = {
    "energy": Decimal("-1.10264158103257716412"),
    "g_par": from_deviation("19.77046253105778604"),
    "g_perp": from_deviation("21.06094035185435"),
}
# The paper's finest grid with nu = 4, and the same for c = 137.03602.
G_PERP_WITH_NU_4 = from_deviation("21.060940351854232")
H2PLUS_OLD_C = {"g_par": from_deviation("19.7704564958733512"), "g_perp": from_deviation("21.06093392273998")}

# The paper's table of large R: g_par, g_perp and Margenau's g.
LARGE_R = {
    50: ("1.99996449903508654", "1.9999644985397285816", None),
    100: ("1.99996449867042536", "1.9999644986088512218", None),
    500: ("1.99996449862469098", "1.9999644986242005373", "1.9999644986243636666"),
    1000: ("1.99996449862439765", "1.9999644986243361505", "1.9999644986243567500"),
    1500: ("1.99996449862436820", "1.9999644986243500269", "1.9999644986243560967"),
}

# The paper's Delta(rel - nrel) of H2+ in units of 1e-10, indexed [N][v].
REL_NREL = [(-5.33, -4.80), (-5.30, -4.78), (-5.26, -4.74), (-5.19, -4.67), (-5.10, -4.59)]

# The paper's comparison for H2+, v = 0, with g_e = 2, in units of 1e-6, indexed [N]:
# 1 - g_par/2, 1 - g_perp/2, 1 - g_s/2 and g_t/2. The rows with recoil are from Karr, Phys. Rev. A 104, 032822.
COMPARISON = {
    "dirac": [(19.52743, 20.77697, 20.36046, 0.0), (19.50927, 20.75706, 20.34113, -0.52611)],
    "nonrecoil": [(19.52718, 20.77671, 20.36020, 0.0), (19.50902, 20.75680, 20.34088, -0.52611)],
    "recoil": [(20.3552762, 0.0), (20.3359500, -0.5286804)],
}

# HD+, v = 0, N = 0, measured: König et al., arXiv:2602.17522.
MEASURED_HDPLUS = 2.00227854096, 4.0e-10

# Unpublished, from a separate serial program: Z = 90 twice at R = 2/90, to the digits shown; the
# Schrödinger quantities at R = 2; and the Dirac averages of two levels (ion, N, v), good to 1e-13.
Z90 = {"energy": Decimal("-9504.75664843"), "g_par": Decimal("1.6735143306"), "g_perp": Decimal("1.6554491888")}
SCHROEDINGER = {
    "p2": 1.2041165142,
    "pz2": 0.2809513630,
    "b_par": 0.4615825756,
    "b_perp": 0.3712669693,
    "c_perp": 0.0418475689,
    "stretch": 0.1030497675,
    "rotation": 0.2869562668,
}
DENSITY = 0.41933855
CONVERGED = {
    ("H2+", 0, 0): {"dirac_par": 1.99996094514237, "dirac_perp": 1.99995844607456},
    ("HD+", 4, 10): {"dirac_par": 1.99996667431073, "dirac_perp": 1.99996552044619},
}

# HD+, v = 0, N = 0, measured, in Hz: König et al., as above.
MEASURED_HYPERFINE = {"b1": (925395758, 41), "b2": (142287821, 22)}
# ce of H2+, v = 0, by N, measured, in Hz: Doran, Beyer and Merkt, arXiv:2411.03128.
MEASURED_SPIN_ROTATION = {2: (42.21e6, 0.04e6), 4: (41.26e6, 0.08e6), 6: (40.04e6, 0.08e6)}
# The density at a proton in H2+, v = 0, by N: Aznabayev, Bekbaev and Korobov, arXiv:1810.07929, as quoted by
# ThreeBodyFC.jl.
CONTACT_DENSITY = {0: 0.20673647629, 1: 0.20649132016}
# The one-loop self-energy of hydrogen 1S at order alpha (Z alpha)^4, as the paper quotes it from Pachucki,
# Jentschura and Yerokhin (2004).
HYDROGEN_L, HYDROGEN_K = 32 / 9, -10.236524

# Unpublished, from separate serial programs. Spin coefficients by (ion, N, v), in kHz or their own units.
SPIN = {
    ("HD+", 0, 0): {"b1_bp": "925455.955", "b1": "925395.75", "b2_bp": "142272.788", "b2": "142287.815"},
    ("HD+", 1, 0): {
        **{"ce_bp": "31984.646", "ce": "31985.504", "b1_bp": "924629.475", "b1": "924569.309"},
        **{"b2_bp": "142145.918", "b2": "142160.929", "d1_bp": "8611.112", "d1": "8611.498"},
        **{"d2_bp": "1321.767", "d2": "1321.827", "c1": "-31.3447", "c2": "-4.8095", "d12": "-3.0573", "q2": "5.6603"},
        **{"g_rot": "0.7323833", "chi_s": "-0.3828347", "chi_t": "-0.0356164"},
        **{"sigma1_s": "11.307945e-6", "sigma1_t": "-0.527811e-6", "sigma2_s": "11.323610e-6"},
        "sigma2_t": "-0.527506e-6",
    },
    ("H2+", 1, 0): {
        **{"ce_bp": "42416.319", "ce": "42417.454", "b1_bp": "922991.802", "b2": "922931.744", "d1_bp": "8565.983"},
        **{"d2": "8566.366", "c1": "-41.6816", "d12": "-19.8373", "g_rot": "0.9201460", "chi_s": "-0.3843906"},
        **{"chi_t": "-0.0359688", "sigma1_s": "11.294224e-6", "sigma2_t": "-0.524766e-6"},
    },
}
# Spin flips at 4.02 T, in Hz, with the labels of the lower sublevel.
LINES = [
    ("HD+", 0, {"m_s": -0.5, "M_N": 0, "m_1": 0.5, "m_2": 0}, 113122786407),
    ("H2+", 1, {"m_s": -0.5, "M_N": 0, "I": 1, "M_I": 1}, 113619688912),
]
# The self-energy of H2+ at R = 2, along the axis and across it, and its Bethe logarithm.
SELF_ENERGY = {
    "M_delta": ("6.876097", "6.774051"),
    "V_bb": ("1.424496", "1.922534"),
    "P": ("0", "-0.053591"),
    "N": ("15.1631", "13.1839"),
    "X": ("1.4271", "1.0787"),
    "L": ("0.854578", "0.621550"),
    "K": ("-2.8361", "-2.3547"),
}
BETHE = 2.31936
# In 1e-12, by (ion, N, v).
IMPROVED = {
    ("HD+", 0, 0): {"dg3_recoil_s": -25.14, "dg5_fixed_s": 85.48, "dg5_shift_s": 104.32},
    ("H2+", 1, 0): {
        **{"dg3_recoil_s": -33.53, "dg5_fixed_s": 85.67, "dg5_shift_s": 103.30},
        **{"dg3_recoil_t": 0.85, "dg5_fixed_t": -15.39, "dg5_shift_t": 3.89},
    },
}

# Unpublished, from a separate serial program, in kHz: the nonrelativistic frequency from (v, N) to (v', N'), the five
# corrections and the sum; and two whole energies.
FREQUENCIES = {
    ("H2+", 0, 0, 1, 0): (65687511052.7, 1091081.6, -37.8, -276543.9, -1952.7, 121.3, 65688323721.1),
    ("HD+", 0, 0, 0, 1): (1314886776.50, 48421.04, -4.76, -9378.14, -65.65, 3.91, 1314925752.90),
    ("HD+", 0, 0, 1, 1): (58604301249.7, 1003681.3, -126.8, -250977.6, -1771.5, 109.9, 58605052164.9),
    ("HD+", 0, 3, 9, 3): (415260910672.2, 5667052.9, -830.6, -1640441.7, -11670.2, 730.4, 415264925513.1),
}
GROUND_ENERGIES = {"H2+": -3929023653304, "HD+": -3934017061598}
# From the same, in atomic units: H2+ (0, 0); and at clamped nuclei, by R.
OPERATORS = {"p4": 6.28566006, "D_a": 0.2067364763, "S_e": -1.17011763, "S_n": -4.6019343, "Q_a": -0.13442623}
BETHE_LOGARITHMS = {1: 2.3697653, 2: 2.3193617, 4: 2.3087066}
LAMB_EXCESS = {1: -0.562, 2: -0.441, 4: -0.023}
MOMENTS = {2: (1.530648, 5.077649, 1.757649, -3.38819), 4: (5.293586, 70.0473, 3.96437, -19.4846)}
# By (ion, v, N), in 1/s and in atomic units.
DECAY_RATES = {
    **{("HD+", 0, 1): 6.699e-3, ("HD+", 1, 0): 18.318, ("HD+", 9, 3): 82.61},
    **{("H2+", 0, 2): 9.726e-12, ("H2+", 1, 0): 5.214e-7},
}
POLARISABILITIES = {("HD+", 0, 0): 395.29, ("HD+", 0, 1): 3.992, ("H2+", 0, 0): 3.1713}

# HD+ from (v, 0) to (v', 1), in 1/s: Olivares Pilón and Baye, Phys. Rev. A 88, 032502, as quoted by others.
DIPOLE_RATES = {(1, 0): 18.3121, (2, 0): 2.01840, (2, 1): 32.0868, (3, 0): 0.302344, (3, 1): 5.19059, (3, 2): 42.0638}
# In 1/cm, for CODATA 2014: Korobov, Hilico and Karr, Phys. Rev. Lett. 118, 233001, as quoted by others.
IONISATION_ENERGIES = {"H2+": 131058.1219937, "HD+": 131224.6841650}
