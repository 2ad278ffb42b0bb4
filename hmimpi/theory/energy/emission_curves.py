"""The curves that states.json keeps, so that the strength of any transition follows without the scan's file."""

from dataclasses import dataclass


@dataclass(frozen=True)
class EmissionCurves:
    """The adiabatic potential, and the curves of `Moments`, at points that are uniform in ln R.

    The polarisabilities are None if the file lacks them.
    """

    R_min: float
    R_max: float
    potential: list[float]
    theta: list[float]
    lean: list[float]

    alpha_par: list[float] | None = None
    alpha_perp: list[float] | None = None
