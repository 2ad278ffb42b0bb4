"""What the self-energy's solvers return. Planning and reports import this without PETSc."""

from dataclasses import dataclass
from typing import Annotated

from hmimpi.common.description import Quantity, Value


@dataclass(frozen=True)
class SelfEnergy:
    """The sums of `sums.py`, in atomic units. Each is divided by D = Σ Z_a ψ²(a), which leaves smoother curves."""

    bethe: Annotated[Value, Quantity("ln hartree", "β, the Bethe logarithm")]
    contact_par: Annotated[Value, Quantity("D", "M_δ, along the axis")]
    contact_perp: Annotated[Value, Quantity("D", "M_δ, across it")]
    curvature_par: Annotated[Value, Quantity("D", "V_bb, along the axis")]
    curvature_perp: Annotated[Value, Quantity("D", "V_bb, across it")]
    current_perp: Annotated[Value, Quantity("D", "P, across the axis; along it P is 0")]
    logarithm_par: Annotated[Value, Quantity("D", "N, along the axis")]
    logarithm_perp: Annotated[Value, Quantity("D", "N, across it")]


@dataclass(frozen=True)
class Anomaly:
    """The derivatives of `anomaly.py`. They hold X, as their term of order α⁴."""

    anomaly_par: Annotated[
        Value, Quantity("1", "dg/dκ − 2 along the axis, for an anomalous moment κ in the Dirac equation")
    ]
    anomaly_perp: Annotated[Value, Quantity("1", "the same across it")]


@dataclass(frozen=True)
class LambExcess:
    """What `excess.py` gives for the energy's term of order α⁵."""

    lamb_excess: Annotated[Value, Quantity("1", "the excess of the coefficient of α⁵ D ln α⁻² over hydrogen's")]
