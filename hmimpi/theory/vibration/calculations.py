"""The numerical error of whatever follows from a scan: repeat the sum with each ingredient made worse."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmimpi.common.radial_grid import RadialGrid
from hmimpi.theory.vibration.interpolation import SampledCurves, curves_at
from hmimpi.theory.vibration.motion import AdiabaticCurve, Motion
from hmimpi.theory.vibration.stored_values import Arrays, ThreeBodyValues, compared_columns

#: What lives at the nuclei can converge so slowly that a change is less than the error left. It counts so many times.
SLOW_CONVERGENCE = 2.0
# A basis converges so fast that each change far exceeds its error, if its energy changes by less than the first of
# these, in hartree, and its density at a nucleus by less than the second, relatively.
_SETTLED_ENERGY, _SETTLED_DENSITY = 2e-12, 1e-7
# The same for the interpolation, and the change of the curve of E.
_SETTLED_CURVE = 1e-9
# Hartree: what rounding does to a difference of two adiabatic energies.
_ROUNDED_ENERGY = 2e-14


class Needs(NamedTuple):
    """The columns that a calculation reads and that a file may lack; one stands for all that came with it."""

    curves: tuple[str, ...] = ()
    three_body: tuple[str, ...] = ()


class Ingredients(NamedTuple):
    """What a level's values are computed from."""

    motion: Motion
    three_body: ThreeBodyValues


@dataclass(frozen=True)
class Variations:
    """The best values, and for each ingredient that was made worse, how they change."""

    best: Arrays
    changes: dict[str, Arrays]

    def error(self, *names: str) -> np.ndarray:
        """The largest error among those of the values that exist. Each one's is the sum of its changes."""
        present = [name for name in names if name in self.best]
        return np.max([sum(np.abs(change[name]) for change in self.changes.values()) for name in present], axis=0)


@dataclass(frozen=True, eq=False)
class Calculations:
    """The levels of one N: the best nuclear motion and three-body values, and by name those with one thing worse."""

    motion: Motion
    three_body: ThreeBodyValues
    worse: dict[str, Ingredients]

    def has(self, needs: Needs) -> bool:
        """Whether the file holds those columns."""
        return self.motion.curves.has(*needs.curves) and self.three_body.has(*needs.three_body)

    def estimate(self, compute: Callable[[Motion, ThreeBodyValues], Arrays]) -> Variations:
        best = compute(self.motion, self.three_body)
        others = {cause: compute(*ingredients) for cause, ingredients in self.worse.items()}
        return Variations(
            best, {cause: {name: other[name] - best[name] for name in best} for cause, other in others.items()}
        )


def calculations_by_rotation(
    tables: Sequence[SampledCurves], levels: np.ndarray, mu: float, grid: RadialGrid, three_body_grid: RadialGrid
) -> Iterator[Calculations]:
    """The calculations for each N in the rows `levels`. Averages are taken on `grid`."""
    cases = [
        (grid, curves_at(tables, grid.R)),
        (grid, curves_at(tables, grid.R, coarse_meshes=True)),
        (grid, curves_at(tables, grid.R, truncated=1)),
    ]
    # The error of a radial step oscillates with the step, so two three-body grids may agree by chance.
    # The averages on the very points of the three-body grid share its error.
    shared = three_body_grid.within(tables[0].rows["R"][0], tables[0].rows["R"][-1])
    cases += [(other, curves_at(tables, other.R)) for other in (grid.coarser(), shared) if other]
    if np.abs(cases[2][1].energy - cases[0][1].energy).max() > _SETTLED_CURVE:  # lost terms may cancel in an average
        cases.insert(3, (grid, curves_at(tables, grid.R, truncated=2)))
    problems = [(curves, AdiabaticCurve.of(points, mu, curves)) for points, curves in cases]

    for N in map(int, np.unique(levels["N"])):
        rows = levels[levels["N"] == N]
        fine, rough = (ThreeBodyValues(**compared_columns(rows, coarse)) for coarse in (False, True))
        best, on_coarser_meshes, truncated, *others = (
            Motion(curves, adiabatic, N, rows["v"]) for curves, adiabatic in problems
        )
        motions = {"mesh": on_coarser_meshes, "curve": truncated}
        motions |= {f"other {i}": each for i, each in enumerate(others) if each.adiabatic.grid.points > rows["v"].max()}
        worse = {cause: Ingredients(motion, fine) for cause, motion in motions.items()}
        worse["basis"] = Ingredients(best, rough)
        on_shared = others[-1] if shared and shared.points > rows["v"].max() else best
        if spoilt := _with_wavefunction_error(fine, rough, on_shared.energies - best.energies):
            worse["wavefunction"] = Ingredients(best, spoilt)
        yield Calculations(best, fine, worse)


def _with_wavefunction_error(
    fine: ThreeBodyValues, rough: ThreeBodyValues, radial: np.ndarray
) -> ThreeBodyValues | None:
    """Three-body values perturbed by the wavefunction's error, for a basis so poor that two may agree by chance.

    That error shows in the density at a nucleus, which converges slowest, and squared in the variational energy.
    `radial` is what the basis's grid does to the adiabatic energies.
    """
    change = np.abs(rough.energy - fine.energy)
    energy = np.maximum(np.maximum(change, np.abs(radial)) - _SETTLED_ENERGY, 0)
    densities = [np.abs(rough[name] / fine[name] - 1) for name in ("contact1", "density1") if fine.has(name)]
    error = np.max([2.5 * np.sqrt(energy), *(each - _SETTLED_DENSITY for each in densities)], axis=0)
    missed = 2 * energy + np.maximum(2 * np.abs(radial) - change - _ROUNDED_ENERGY, 0)
    values = {name: value * (1 + error) for name, value in vars(fine).items()} | {"energy": fine.energy + missed}
    return ThreeBodyValues(**values) if error.any() or missed.any() else None
