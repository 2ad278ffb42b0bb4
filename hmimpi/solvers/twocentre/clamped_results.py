"""What the clamped-nuclei solvers return. Planning and reports import this without PETSc.

⟨f⟩ is the integral over all space, and D_a = z_a ∂ρ − ρ ∂z rotates about nucleus a (D: about the midpoint).
"""

from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated

from hmimpi.common.description import Quantity, Value, describe

#: Hartree. The response along the axis has this added to the gap to the ungerade level, which closes as exp(-R).
LEAST_GAP = 1e-8


class OverGap:
    """Marks a curve that grows as one over that gap. The gap is taken out before the curve is interpolated."""


@dataclass(frozen=True)
class DiracValues:
    """What `dirac.py` is solved for."""

    energy: Annotated[Decimal, Quantity("hartree", "the Dirac energy, without the rest mass and Z1 Z2/R")]
    g_par: Annotated[Decimal, Quantity("1", "the Dirac g along the axis")]
    g_perp: Annotated[Decimal, Quantity("1", "the Dirac g across the axis")]


@dataclass(frozen=True)
class DiracState(DiracValues):
    """A state on one mesh. The checks are differences that vanish for the exact state."""

    g_margenau: Annotated[Decimal, Quantity("1", "Margenau's g, exact for an atom only; 0 for an excited state")]
    check_par: Annotated[Value, Quantity("1", "the paper's formula for g_par, minus g_par")]
    check_perp: Annotated[Value, Quantity("1", "the paper's formula for g_perp, minus g_perp")]
    check_identity: Annotated[Value, Quantity("1", "the difference of the two integrals in the paper's g_perp")]
    gap: Annotated[Value, Quantity("hartree", "to the nearest level of its m and parity; 0 for the ground state")]
    residual: float


@dataclass(frozen=True)
class SchroedingerState:
    """The expectation values of `schroedinger.py`."""

    energy_nr: Annotated[Value, Quantity("hartree", "the Schrödinger energy, without Z1 Z2/R")]
    p2: Annotated[Value, Quantity("bohr^-2", "⟨(∇ψ)²⟩")]
    pz2: Annotated[Value, Quantity("bohr^-2", "⟨(∂z ψ)²⟩")]
    b_par: Annotated[Value, Quantity("bohr^-1", "½ Σ Z_a ⟨ψ² ρ²/r_a³⟩")]
    b_perp: Annotated[Value, Quantity("bohr^-1", "½ Σ Z_a ⟨ψ² (ρ²/2 + z z_a)/r_a³⟩")]
    c_perp: Annotated[Value, Quantity("bohr^-1", "−½ Σ Z_a ⟨y D_a ψ/r_a³⟩, where (H − E) y = Dψ with m = 1")]
    density: Annotated[Value, Quantity("bohr^-3", "Σ Z_a ψ² at nucleus a")]
    stretch: Annotated[Value, Quantity("bohr^-2", "⟨(∂R ψ)²⟩, at a fixed position of the electron")]
    rotation: Annotated[Value, Quantity("1", "⟨(Dψ)²⟩")]
    residual: float


@dataclass(frozen=True)
class DiracSpin:
    """The couplings of `hyperfine.py`, for two unit charges."""

    hyperfine_s: Annotated[Value, Quantity("alpha^2 gamma_a", "the scalar of the Dirac hyperfine tensor")]
    hyperfine_a: Annotated[Value, Quantity("alpha^2 gamma_a", "its anisotropy, A∥ − A⊥")]
    spin_rotation: Annotated[Value, Quantity("hartree", "the Dirac K, where ce = α² K/(μ R²)")]


@dataclass(frozen=True)
class SchroedingerSpin:
    """The Schrödinger couplings from the same integrals, whose errors of quadrature then cancel in the ratios."""

    hyperfine_s_nr: Annotated[Value, Quantity("alpha^2 gamma_a", "the scalar of the Schrödinger hyperfine tensor")]
    hyperfine_a_nr: Annotated[Value, Quantity("alpha^2 gamma_a", "its anisotropy")]
    lamb_contact: Annotated[Value, Quantity("1", "L: a potential λ Σ δ(r_a) raises D_a by λ L more than in the atom")]


@dataclass(frozen=True)
class FirstOrder:
    """What the three-body wavefunction already holds of the Dirac energy."""

    relativistic: Annotated[Value, Quantity("alpha^2 hartree", "E2 = −⟨(E − V)(∇ψ)²⟩/4, the Dirac energy's order α²")]


@dataclass(frozen=True)
class Moments:
    """The moments of `moments.py`, for two unit charges. Beyond R = 20, `LEAST_GAP` limits the two that grow."""

    theta: Annotated[Value, Quantity("bohr^2", "the quadrupole moment about the midpoint")]
    alpha_par: Annotated[Value, Quantity("bohr^3", "the polarisability along the axis, up to R = 20"), OverGap()]
    alpha_perp: Annotated[Value, Quantity("bohr^3", "the polarisability across the axis")]
    lean: Annotated[Value, Quantity("bohr", "d1: the electron leans by k d1 to the heavier nucleus"), OverGap()]


DIRAC_COLUMNS = tuple(describe(DiracValues))
CHECK_COLUMNS = tuple(name for name in describe(DiracState) if name.startswith("check_"))


def note_on(energy: Decimal, why_no_g: str | None = None) -> str | None:
    """What a reader of one mesh's result must know, if anything."""
    unbound = "the level is not bound on this mesh, since E > 0; it needs a finer mesh or a larger d_max"
    return "; ".join([unbound] * (energy >= 0) + [f"no g: {why_no_g}"] * bool(why_no_g)) or None
