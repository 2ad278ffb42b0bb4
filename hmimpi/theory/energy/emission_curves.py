"""The curves that states.json keeps, so that any Einstein coefficient follows without the scan's file."""

from dataclasses import dataclass


@dataclass(frozen=True)
class EmissionCurves:
    """The adiabatic potential, and `theta` and `lean` of `Moments`, at points that are uniform in ln R."""

    R_min: float
    R_max: float
    potential: list[float]
    theta: list[float]
    lean: list[float]
