"""A first look at an ion's levels, on the Born-Oppenheimer curve: which exist, and what they need."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from hmimpi.common.quantum_numbers import Omission
from hmimpi.common.radial_grid import RadialGrid, reduced_mass
from hmimpi.solvers.threebody.resolution import Resolution
from hmimpi.solvers.twocentre.separated import ground_energy

#: Hartree. Closer to dissociation a level spreads beyond what the three-body basis can describe.
LEAST_BINDING = 3e-4
# The probability that the program's own range of R leaves out, and the most that a user's may.
_NEGLIGIBLE_TAIL, _LARGEST_TAIL = 1e-14, 1e-6


@dataclass(frozen=True)
class LevelExtent:
    """The ranges of R, in bohr, over which one level's wavefunction matters."""

    N: int
    v: int
    turning_points: tuple[float, float]
    reach: tuple[float, float]  #: all but a negligible tail
    core: tuple[float, float]  #: what a range of R must at least hold
    wavenumber: float  #: the largest classical one in ln R


def survey(
    masses: tuple[float, float], rotations: Iterable[int], vibrations: Sequence[int]
) -> tuple[list[LevelExtent], list[Omission]]:
    """The ranges of R of the wanted levels that can be computed, and an `Omission` with the reason for the others.

    `masses` are the nuclei's, in electron masses. Each N of `rotations` is wanted with each v of the ascending
    `vibrations`.
    """
    mu = reduced_mass(masses)
    grid = RadialGrid.with_step(min(0.2, mu / 4000), 100.0, math.pi / (1.3 * math.sqrt(2 * mu) + 30))
    potential = ground_energy(grid.R) + 1 / grid.R + 0.5
    lower_threshold = -abs(1 / masses[0] - 1 / masses[1]) / 4  # the electron stays with the heavier nucleus
    extents, omissions = [], []
    bound = grid.points
    for N in sorted(rotations):
        usable = 0
        if bound:  # once none is left, a higher N has none either
            energies, vectors = grid.levels(potential, mu, N)
            bound = int(np.sum(energies < 0))
            usable = int(np.sum(energies < lower_threshold - LEAST_BINDING))
        for v in (v for v in vibrations if v < usable):
            squares = 2 * mu * grid.R**2 * (energies[v] - potential) - N * (N + 1)
            allowed = grid.R[squares > 0]
            reach, core = (_range(grid, vectors[:, v], tail) for tail in (_NEGLIGIBLE_TAIL, _LARGEST_TAIL))
            extents.append(LevelExtent(N, v, (allowed[0], allowed[-1]), reach, core, math.sqrt(squares.max())))
        if wide := [v for v in vibrations if usable <= v < bound]:
            reason = f"within {LEAST_BINDING:.0e} hartree of dissociation, too wide for the grid; no setting would help"
            omissions.append(Omission(N, wide[0], wide[-1], reason))
        if unbound := [v for v in vibrations if v >= bound]:
            reason = "does not exist as a bound level: above the dissociation limit"
            omissions.append(Omission(N, unbound[0], unbound[-1], reason))
    return extents, omissions


def resolution_for(masses: tuple[float, float], extents: Sequence[LevelExtent]) -> Resolution:
    """Choose the three-body basis for the levels with these `extents`. `masses` are the nuclei's, in electron masses.

    It is so fine that even the coarser basis, which estimates the errors, gives g to 1e-13 and energies to a few kHz.
    """
    R_min, R_max = min(s.reach[0] for s in extents), max(s.reach[1] for s in extents)
    wavenumber = max(s.wavenumber for s in extents) + 5.5 * (2 * reduced_mass(masses)) ** 0.25
    grid = RadialGrid.with_step(_round(R_min, math.floor), _round(R_max, math.ceil), math.pi / wavenumber)
    # The electron's decay rate in xi is p = R sqrt(-E/2). Its range over the levels sets the basis.
    R = np.array([min(s.turning_points[0] for s in extents), max(s.turning_points[1] for s in extents)])
    R[1] += 0.15 * (R_max - R[1])
    inner, outer = R * np.sqrt(-ground_energy(R) / 2)
    spread = math.sqrt(outer / inner)
    # Levels near dissociation would pull beta up, and cost the lower ones the digits of their energies.
    widening = min(max(spread - 2.1, 0), 0.8)
    return Resolution(
        grid,
        degree=math.ceil(10.5 + 3.7 * spread + 3 * widening),
        beta=round((1.15 - 0.19 * widening) * math.sqrt(inner * outer), 1),
        L_max=3 if max(s.N for s in extents) <= 10 else 4,
    )


def _range(grid: RadialGrid, wavefunction: np.ndarray, tail: float) -> tuple[float, float]:
    density = wavefunction**2
    inside = (np.cumsum(density) > tail) & (np.cumsum(density[::-1])[::-1] > tail)
    return grid.R[inside][0], grid.R[inside][-1]


def _round(value: float, direction: Callable[[float], int]) -> float:
    """Round up or down to two digits, so that the plan does not depend on a machine's rounding."""
    exponent = math.floor(math.log10(value)) - 1
    return float(f"{direction(value / 10**exponent)}e{exponent}")
