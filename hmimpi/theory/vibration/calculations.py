"""The numerical error of whatever follows from a scan: repeat the sum with each ingredient made worse."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hmimpi.common.radial_grid import RadialGrid
from hmimpi.theory.vibration.interpolation import SampledCurves, curves_at
from hmimpi.theory.vibration.motion import AdiabaticCurve, Motion
from hmimpi.theory.vibration.stored_values import Arrays, ThreeBodyValues, compared_columns

#: What lives at the nuclei can converge so slowly that a change is less than the error left. It counts so many times.
SLOW_CONVERGENCE = 2.0


@dataclass(frozen=True, eq=False)
class Calculations:
    """The levels of one N: the best nuclear motion and three-body values, and pairs in which one thing is worse."""

    motion: Motion
    three_body: ThreeBodyValues
    coarser_meshes: tuple[Motion, ThreeBodyValues]
    coarser_basis: tuple[Motion, ThreeBodyValues]
    truncated_curves: tuple[Motion, ThreeBodyValues]
    other_grids: list[tuple[Motion, ThreeBodyValues]]

    def estimate(self, compute: Callable[[Motion, ThreeBodyValues], Arrays]) -> tuple[Arrays, Arrays]:
        """The best values, and the sum of each one's changes. That is the error of the worse calculation."""
        best = compute(self.motion, self.three_body)
        worse = self.coarser_meshes, self.truncated_curves, *self.other_grids, self.coarser_basis
        others = [compute(*pair) for pair in worse]
        return best, {name: np.sum([np.abs(other[name] - best[name]) for other in others], axis=0) for name in best}


def calculations_by_rotation(
    tables: Sequence[SampledCurves], levels: np.ndarray, mu: float, grid: RadialGrid, three_body_grid: RadialGrid
) -> Iterator[Calculations]:
    """The calculations for each N in the rows `levels`. Averages are taken on `grid`."""
    cases = [
        (grid, curves_at(tables, grid.R)),
        (grid, curves_at(tables, grid.R, coarse_meshes=True)),
        (grid, curves_at(tables, grid.R, truncated=True)),
    ]
    # The error of a radial step oscillates with the step, so two three-body grids may agree by chance.
    # The averages on the very points of the three-body grid share its error.
    shared = three_body_grid.within(tables[0].rows["R"][0], tables[0].rows["R"][-1])
    cases += [(other, curves_at(tables, other.R)) for other in (grid.coarser(), shared) if other]
    problems = [(curves, AdiabaticCurve.of(points, mu, curves)) for points, curves in cases]

    for N in map(int, np.unique(levels["N"])):
        rows = levels[levels["N"] == N]
        fine, rough = (ThreeBodyValues(compared_columns(rows, coarse)) for coarse in (False, True))
        best, on_coarser_meshes, truncated, *others = (
            Motion(curves, adiabatic, N, rows["v"]) for curves, adiabatic in problems
        )
        usable = [motion for motion in others if motion.adiabatic.grid.points > rows["v"].max()]
        yield Calculations(
            best,
            fine,
            (on_coarser_meshes, fine),
            (best, rough),
            (truncated, fine),
            [(motion, fine) for motion in usable],
        )
