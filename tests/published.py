"""Values that hmimpi did not compute. All use CODATA 2018.

"The paper" is Kullie, Nogueira and Karr, Phys. Rev. A 112, 052813 (2025).
"""

import csv
from decimal import Decimal, getcontext
from pathlib import Path

getcontext().prec = 50

DATA = Path(__file__).parent / "data"
C = Decimal("137.035999084")


def table(name, ion):
    with (DATA / name).open() as file:
        return {(int(row["N"]), int(row["v"])): row for row in csv.DictReader(file) if row["ion"] == ion}


def from_deviation(millionths):
    """g from the paper's (1 - g/2) x 1e6."""
    return 2 - 2 * Decimal(millionths) / 10**6


def atom(Z):
    """The exact Dirac ground state of one nucleus (g: Breit, 1928)."""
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
